import { splitFilePart } from '../../fact/file-value.ts';
import { memberOf, ownerOf, type FactType, type Member, type PredecessorMember } from '../../model/fact-type.ts';
import type { Model } from '../../model/model.ts';
import type { Query, Scope } from '../scope.ts';
import type { CurrentCondition, Match, PathCondition, Selection } from '../tree.ts';
import { cached } from '../cache.ts';
import { compileQuery } from './compile.ts';
import { queryOf } from './scopes.ts';
import { factSelection, valueMemberOf } from './selection-builder.ts';

/** A mutable property that a path leads to, with what an edit of it needs. */
export interface Property {
  readonly type: FactType;
  readonly ownerRole: PredecessorMember;
  /** The member that the path reads. There is none when it names no member and the property has several. */
  readonly member: Member | undefined;
  /** The fact that it is a property of, which is there also before its first version. */
  readonly owner: Query;
  readonly candidates: Query;
  /** Every version. A device may have to download the earlier ones. */
  readonly history: Query;
}

function selectionOfLast(matches: readonly Match[]): Selection {
  return { ...factSelection(matches.at(-1)!.name), matches };
}

/** Widens a step to the winner into a step to every candidate. */
export function candidatesOf({ matches }: Pick<Selection, 'matches'>): Selection {
  const last = matches.at(-1)!;
  const [path, current] = last.conditions as [PathCondition, CurrentCondition];
  return selectionOfLast(matches.with(-1, { ...last, conditions: [path, { ...current, winner: false }] }));
}

/** The property that `.Title`, `author/.Name` or `.Place/column` stands for; nothing for any other kind of path. */
export function compileProperty(text: string, scope: Scope, model: Model | undefined): Property | undefined {
  return cached(scope, model, 'property', text, () => {
    const { expression } = compileQuery(text, scope, model, 'facts');
    if (expression.kind !== 'selection') return undefined;
    const { matches, projection } = expression;
    const index = matches.findLastIndex(({ conditions }) => conditions[1]?.kind === 'current');
    if (index < 0) return undefined;
    const [version, next, ...further] = matches.slice(index);
    const type = model!.get(version.type)!;
    const ownerRole = ownerOf(type)!;
    const path = version.conditions[0] as PathCondition;
    const step = next?.conditions[0] as PathCondition | undefined;
    const endsOnRole = step?.left.length === 0 && step.right.length === 1 && further.length === 0;
    const ends = step ? endsOnRole && projection.kind === 'fact' : projection.kind === 'fact' || projection.kind === 'field';
    if (!ends || path.left[0].name !== ownerRole.name) return undefined;

    const name = projection.kind === 'field' ? projection.field : step?.right[0].name;
    if (name && !memberOf(type, name) && splitFilePart(name)) return undefined;
    const before = matches.slice(0, index);
    const owner =
      path.right.length > 0
        ? selectionOfLast([...before, { ...version, type: ownerRole.type, conditions: [{ ...path, left: [] }] }])
        : { ...factSelection(path.label), matches: before };
    return {
      type,
      ownerRole,
      member: name ? memberOf(type, name) : valueMemberOf(type),
      owner: queryOf(scope, owner),
      candidates: queryOf(scope, candidatesOf({ matches: [...before, version] })),
      history: queryOf(scope, selectionOfLast([...before, { ...version, conditions: [path] }])),
    };
  });
}
