// Turns the `allow` rules of a type into queries that tell whether the current user may write a described fact.
//
// A rule starts at the new fact, which does not exist yet. So each of its steps from there is replaced by the path that
// gives that member. What then remains is an ordinary query, which is live and works offline like any other.

import { FactlineError } from '../../text/error.ts';
import { asExpression, mapNodes } from '../conditions.ts';
import { namesIn, renamed } from '../names.ts';
import { ME, type Query, type Scope } from '../scope.ts';
import type { Condition, Expression, Match, PathCondition, Selection, Specification, ValueProjection } from '../tree.ts';
import { factsFrom, type Description } from './description.ts';
import { queryOf } from './scopes.ts';
import { factSelection } from './selection-builder.ts';

/** An `allow` rule without its `if`. `by` has the new fact as its given, and projects the users whom it admits. */
export interface PublishedRule {
  readonly type: string;
  readonly by: 'everyone' | Specification;
}

/** What is known of a fact that is yet to be written. */
export interface Outline {
  readonly type: string;
  readonly scope: Scope;
  /** By the member's name, or by the names that lead to it, such as `site/creator`. */
  readonly members: ReadonlyMap<string, Expression>;
}

/** The rule's labels get this prefix, which no label of a scope has. */
const PREFIX = 'can ';

function membersOf({ members, candidates }: Description, before = ''): [string, Expression][] {
  return members.flatMap(({ member: { kind, name, type }, source }): [string, Expression][] => {
    if (source.kind === 'description') return membersOf(source.description, `${before}${name}/`);
    if (source.kind === 'query' && (kind === 'field' || factsFrom(source))) return [[before + name, source.query.expression]];
    if (source.kind !== 'last') return [];
    const versions = candidates!.expression as Selection;
    const { label } = versions.projection as ValueProjection;
    if (kind === 'field') return [[before + name, { ...versions, projection: { kind, label, field: name } }]];
    const step: Match = {
      name: `${label} ${name}`,
      type,
      conditions: [{ kind: 'path', left: [], label, right: [{ name, type }] }],
    };
    return [[before + name, { ...factSelection(step.name), matches: [...versions.matches, step] }]];
  });
}

export function outlineOf(description: Description): Outline {
  return { type: description.type.name, scope: description.scope, members: new Map(membersOf(description)) };
}

const isPath = (condition: Condition): condition is PathCondition => condition.kind === 'path';

/** Takes out the matches that only name the new fact again in order to test it, as in `.[stars > 3]/author`. */
function withoutAliases({ given: [root], matches, projection }: Specification) {
  const aliases = new Set([root.name]);
  const tests: Condition[] = [...root.conditions];
  const steps = matches.filter(({ name, conditions: [first, ...others] }) => {
    const { left, label, right } = first as PathCondition;
    if (left.length + right.length > 0 || !aliases.has(label)) return true;
    aliases.add(name);
    tests.push(...others);
    return false;
  });
  const filters = tests.flatMap((test): Condition[] =>
    test.kind === 'filter' || test.kind === 'existential' ? [{ kind: 'filter', test: asExpression(test) }] : [],
  );
  return renamed({ steps, filters, projection }, (name) => (aliases.has(name) ? PREFIX : PREFIX + name));
}

/** The users whom a rule admits. A condition on something unknown is left out, and with no known way to users it gives nothing. */
function usersOf(by: Specification, { members }: Outline): Selection | undefined {
  const bound = new Set<Match>();
  const { steps, filters, projection } = mapNodes(withoutAliases(by), (node) => {
    if (node.kind === 'selection' && node.projection.kind === 'field' && node.projection.label === PREFIX) {
      return members.get(node.projection.field) ?? node;
    }
    if (node.kind !== 'path' || node.label !== PREFIX) return node;
    for (let taken = 1; taken <= node.right.length; taken++) {
      const source = members.get(
        node.right
          .slice(0, taken)
          .map(({ name }) => name)
          .join('/'),
      );
      if (source?.kind !== 'selection') continue;
      for (const match of source.matches) bound.add(match);
      return { ...node, label: (source.projection as ValueProjection).label, right: node.right.slice(taken) };
    }
    return node;
  });
  const unknown = new Set([PREFIX]);
  const isKnown = (part: object): boolean => ![...namesIn(part)].some((name) => unknown.has(name));
  const matches = [...bound];
  for (const match of steps) {
    const known = match.conditions.filter(isKnown);
    if (!known.some(isPath)) unknown.add(match.name);
    else
      matches.push({
        ...match,
        conditions: isPath(known[0]) ? known : [...known.filter(isPath), ...known.filter((each) => !isPath(each))],
      });
  }
  if (!isKnown(projection)) return undefined;
  const last = matches.pop()!;
  matches.push({ ...last, conditions: [...last.conditions, ...filters.filter(isKnown)] });
  return { ...factSelection((projection as ValueProjection).label), matches };
}

/** The user may write the fact if one of these queries is true. It gives `true` if everyone may. */
export function compilePermission(outline: Outline, rules: readonly PublishedRule[]): readonly Query[] | true {
  const writers = rules.filter(({ type }) => type === outline.type).map(({ by }) => by);
  if (writers.includes('everyone')) return true;
  const admitted = (writers as Specification[]).flatMap((by) => usersOf(by, outline) ?? []);
  if (admitted.length === 0 && writers.length > 0) {
    const [first] = (writers[0] as Specification).matches.flatMap(({ conditions }) =>
      conditions.filter(isPath).flatMap(({ right }) => right),
    );
    const cause = `Who may write a ${outline.type} depends on its "${first?.name}"`;
    throw new FactlineError('invalid-path', `${cause}, and nothing gives that. Assign it a fact, or put one in scope.`);
  }
  return admitted.map((left) => queryOf(outline.scope, { kind: 'comparison', operator: '=', left, right: factSelection(ME) }));
}
