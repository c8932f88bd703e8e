import { USER_TYPE } from '../../model/fact-type.ts';
import type { Model } from '../../model/model.ts';
import type { Query } from '../scope.ts';
import type { Selection } from '../tree.ts';
import { cached } from '../cache.ts';
import { conditionsOf, SelectionBuilder } from './selection-builder.ts';
import { compileDescription, factsFrom, zoneOfDays, type Description } from './description.ts';
import { refuse } from './reader.ts';
import { factScope, innerName, queryOf, rowScope } from './scopes.ts';

export interface Toggle {
  /** The facts that match the description and are not undone. */
  readonly on: Query;
  /** Describes the fact that undoes one of them, in `rowScope(on, type)`. */
  readonly undo: Description;
}

/** Narrows facts to those with the given members. Times, guids and whatever comes from a last version do not count. */
function matching(
  builder: SelectionBuilder,
  facts: Selection,
  description: Description,
  members = description.members,
): Selection {
  return builder.where(facts, (fact, label) =>
    members.flatMap(({ member, source }) => {
      const left = builder.toMember(fact, member);
      if (source.kind === 'description') return conditionsOf(matching(builder, left, source.description), label);
      if (source.kind !== 'query') return [];
      const reading = member.type === 'datetime' ? { timeZone: zoneOfDays(description) } : builder.readingOf(left);
      return conditionsOf({ kind: 'comparison', operator: '=', left, right: source.query.expression, ...reading }, label);
    }),
  );
}

export function compileToggle(description: Description, undoText: string, model: Model | undefined): Toggle {
  return cached(description, model, 'toggle', undoText, () => {
    const { scope, type, members } = description;
    // The description's own queries become part of this one, so these steps need labels that differ from theirs.
    const builder = new SelectionBuilder(scope, model, `${innerName(scope)}t`);
    const anchors = members.flatMap((entry) => {
      const facts = factsFrom(entry.source);
      return facts ? [{ entry, facts }] : [];
    });
    // Start from a predecessor other than a user if there is one, since a user has many more successors.
    const { entry, facts } =
      anchors.find(({ entry }) => entry.member.type !== USER_TYPE) ??
      anchors[0] ??
      refuse(`A toggle finds its ${type.name} through a predecessor. Put one in scope.`);
    const described = matching(
      builder,
      builder.toSuccessors(facts, type, entry.member),
      description,
      members.filter((other) => other !== entry),
    );

    const undoing = compileDescription(undoText, factScope(scope, type.name), model).type;
    const role =
      undoing.members.find((member) => member.type === type.name) ??
      refuse(`${undoing.name} cannot undo a ${type.name}. Give it one as a predecessor.`);
    const notUndone = builder.where(described, (fact, label) =>
      conditionsOf({ kind: 'not', of: builder.toSuccessors(fact, undoing, role) }, label),
    );
    const on = queryOf(scope, notUndone);
    return { on, undo: compileDescription(undoText, rowScope(on, type.name), model) };
  });
}
