// Functions that take a portable specification apart, or change its form and keep its meaning.

import type { Condition, ExistentialCondition, Match, Projection, Role, Specification } from './tree.ts';

/** Matches with paths only, and apart from them the negative conditions, each with the label that it qualifies. */
export interface Block {
  readonly matches: readonly Match[];
  readonly negatives: readonly { readonly label: string; readonly condition: ExistentialCondition }[];
}

export const NO_PROJECTION: Projection = { kind: 'object', members: [] };

export function existentialsOf({ conditions }: Match): ExistentialCondition[] {
  return conditions.filter((condition) => condition.kind === 'existential');
}

/** Whether some of these flattened matches can bind a fact that is no ancestor of an earlier one. */
export function findsSuccessors(matches: readonly Match[]): boolean {
  return matches.some(({ conditions }) => conditions.every((path) => path.kind === 'path' && path.left.length > 0));
}

/** The matches of all the child lists of a projection, each after those that it can see. */
export function listedMatches(projection: Projection): readonly Match[] {
  if (projection.kind === 'object') return projection.members.flatMap((member) => listedMatches(member.projection));
  return 'matches' in projection ? [...projection.matches, ...listedMatches(projection.projection)] : [];
}

/** Every role that a specification names, with the type of the fact that holds it. */
export function stepsOf({ given, matches, projection }: Specification): { holder: string; role: Role }[] {
  const types = new Map<string, string>();
  const along = (start: string, roles: readonly Role[]) =>
    roles.map((role, index) => ({ holder: roles[index - 1]?.type ?? start, role }));
  const visit = ({ name, type, conditions }: Match): ReturnType<typeof along> => {
    types.set(name, type);
    return conditions.flatMap((condition) => {
      if (condition.kind !== 'path') return condition.kind === 'existential' ? condition.matches.flatMap(visit) : [];
      return [...along(type, condition.left), ...along(types.get(condition.label)!, condition.right)];
    });
  };
  return [...given, ...matches, ...listedMatches(projection)].flatMap(visit);
}

/** Turns each `E` into further matches, so that a row includes the facts that make it true. Labels must be unique. */
export function flattenMatches(nested: readonly Match[]): Block {
  const matches: Match[] = [];
  const negatives: Block['negatives'][number][] = [];
  const add = ({ name, type, conditions }: Match): void => {
    matches.push({ name, type, conditions: conditions.filter(({ kind }) => kind === 'path') });
    for (const condition of conditions) {
      if (condition.kind !== 'existential') continue;
      if (condition.exists) condition.matches.forEach(add);
      else negatives.push({ label: name, condition });
    }
  };
  nested.forEach(add);
  return { matches, negatives };
}

/**
 * Gives every label a name of its own, by default a number in the order of appearance.
 * Each node is built afresh with its members in one order, so that equal shapes have equal JSON.
 */
export function renameLabels(
  { given, matches, projection }: Specification,
  nameFor: (index: number, type: string) => string = (index) => `f${index}`,
): Specification {
  let count = 0;
  const names = new Map<string, string>();
  const roles = (steps: readonly Role[]) => steps.map(({ name, type }) => ({ name, type }));

  /** Labels that are declared inside go out of scope afterwards. */
  function inBlock<T>(block: readonly Match[], then: (renamed: Match[]) => T): T {
    const hidden = block.map(({ name }) => [name, names.get(name)] as const);
    const result = then(block.map(renameMatch));
    for (const [name, outer] of hidden) if (outer) names.set(name, outer);
    return result;
  }

  function renameMatch({ name, type, conditions }: Match): Match {
    const renamed = nameFor(count++, type);
    names.set(name, renamed);
    return { name: renamed, type, conditions: conditions.map(renameCondition) };
  }

  function renameCondition(condition: Condition): Condition {
    if (condition.kind === 'path') {
      return { kind: 'path', left: roles(condition.left), label: names.get(condition.label)!, right: roles(condition.right) };
    }
    if (condition.kind !== 'existential') return condition;
    return inBlock(condition.matches, (inner) => ({ kind: 'existential', exists: condition.exists, matches: inner }));
  }

  function renameProjection(part: Projection): Projection {
    if (part.kind === 'object') {
      return { ...part, members: part.members.map((member) => ({ ...member, projection: renameProjection(member.projection) })) };
    }
    if ('label' in part) return { ...part, label: names.get(part.label)! };
    return inBlock(part.matches, (inner) => ({ ...part, matches: inner, projection: renameProjection(part.projection) }));
  }

  return {
    given: given.map(renameMatch) as Specification['given'],
    matches: matches.map(renameMatch),
    projection: renameProjection(projection),
  };
}

/** A text that is equal for matches that say the same of the fact labelled `owner`, whatever their own labels. */
export function shapeOf(owner: string, matches: readonly Match[]): string {
  const given = [{ name: owner, type: '', conditions: [] }];
  return JSON.stringify(renameLabels({ given, matches, projection: NO_PROJECTION }).matches);
}
