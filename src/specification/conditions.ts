// Forms of conditions that rules and the replicator need to recognize or to build.

import { PRIOR } from '../model/fact-type.ts';
import type {
  Condition,
  ExistentialCondition,
  Expression,
  ForEach,
  Label,
  Match,
  PathCondition,
  Role,
  Selection,
} from './tree.ts';

/** Jinaga's way to say that a version is current: no version of the same owner names it as prior. */
export function notReplaced({ name, type }: Label, owner: Role, next: string): ExistentialCondition {
  const conditions: PathCondition[] = [
    { kind: 'path', left: [{ name: PRIOR, type }], label: name, right: [] },
    { kind: 'path', left: [owner], label: name, right: [owner] },
  ];
  return { kind: 'existential', exists: false, matches: [{ name: next, type, conditions }] };
}

/** Whether a condition says that no later version names the fact `label` as prior. It need not mention an owner. */
export function testsReplacement(condition: Condition, label: string): condition is ExistentialCondition {
  if (condition.kind !== 'existential' || condition.exists || condition.matches.length > 1) return false;
  const [{ type, conditions }] = condition.matches;
  const { left, label: from, right } = conditions[0] as PathCondition;
  const isPrior = left.length === 1 && left[0].name === PRIOR && left[0].type === type;
  return isPrior && from === label && right.length === 0 && conditions.every(({ kind }) => kind === 'path');
}

/** Whether a condition says that the fact `label` is a current version of its owner. */
export function testsCurrent(condition: Condition, { name }: Pick<Label, 'name'>): boolean {
  return testsReplacement(condition, name) && condition.matches[0].conditions.length === 2;
}

/** Whether a match finds successors, of which there may be none or many. */
export function stepsDown({ conditions }: Match): boolean {
  return conditions.length > 0 && conditions.every((condition) => condition.kind !== 'path' || condition.left.length > 0);
}

export function withPathsOnly(match: Match): Match {
  return { ...match, conditions: match.conditions.filter(({ kind }) => kind === 'path') };
}

export function factsAt(matches: readonly Match[]): Selection {
  return { kind: 'selection', matches, projection: { kind: 'fact', label: matches.at(-1)!.name }, distinct: true };
}

/** An existential condition or a filter as an expression that is true when it holds. */
export function asExpression(condition: Condition): Expression {
  if (condition.kind === 'filter') return condition.test;
  const { exists, matches } = condition as ExistentialCondition;
  return exists ? factsAt(matches) : { kind: 'not', of: factsAt(matches) };
}

/** The conditions of a match that ask about other facts or about values, as expressions. */
export function testsOf({ conditions }: Match): Expression[] {
  return conditions.filter(({ kind }) => kind === 'existential' || kind === 'filter').map(asExpression);
}

/** The facts for which a value is worked out. */
export function factsOfEach({ matches, label }: ForEach): Selection {
  return { kind: 'selection', matches, projection: { kind: 'fact', label }, distinct: true };
}

/**
 * The outermost selections in an expression. It knows no kind of operator, so it also serves those added later. What is
 * read for each of some facts comes with the steps to those facts before its own.
 */
export function selectionsIn(node: unknown): Selection[] {
  if (typeof node !== 'object' || node === null) return [];
  const expression = node as Expression;
  if (expression.kind !== 'each')
    return expression.kind === 'selection' ? [expression] : Object.values(node).flatMap(selectionsIn);
  const inner = selectionsIn(expression.value).map((each) => ({ ...each, matches: [...expression.matches, ...each.matches] }));
  return [factsOfEach(expression), ...inner];
}

/** Whether any part of a tree reads `$now` or `$today`, so that its value can change with no new fact. */
export function readsClock(node: unknown): boolean {
  return (
    typeof node === 'object' && node !== null && ((node as Expression).kind === 'clock' || Object.values(node).some(readsClock))
  );
}

/** Whether a list has a condition on values, and so may have far fewer rows than its feeds would bring. */
export function compares(expression: Expression): boolean {
  return JSON.stringify(expression).includes('"kind":"comparison"');
}

/** A copy of a part of a tree. `change` sees each node, the inner ones first, and returns it or another. */
export function mapNodes<Tree>(tree: Tree, change: (node: Condition | Expression) => object): Tree {
  return JSON.parse(JSON.stringify(tree), (_, node) => (node?.kind ? change(node) : node));
}

/**
 * If a part of a tree uses the fact `label` only to step to one of its predecessors or further, this gives the roles of
 * those steps, and the same tree with `label` standing for the fact at their end. `mayTake` can stop it earlier.
 */
export function startAbove<Tree>(
  tree: Tree,
  label: Label,
  mayTake: (holder: string, role: Role) => boolean = () => true,
): { roles: Role[]; tree: Tree } {
  const uses: (readonly Role[])[] = [];
  mapNodes(tree, (node) => {
    if ('label' in node && node.label === label.name) uses.push(node.kind === 'path' ? node.right : []);
    return node;
  });
  const roles: Role[] = [];
  for (const [index, role] of (uses[0] ?? []).entries()) {
    const isCommon = uses.every((use) => use[index]?.name === role.name && use[index].type === role.type);
    if (!isCommon || !mayTake((roles.at(-1) ?? label).type, role)) break;
    roles.push(role);
  }
  const shorten = (node: Condition | Expression) =>
    node.kind === 'path' && node.label === label.name ? { ...node, right: node.right.slice(roles.length) } : node;
  return { roles, tree: mapNodes(tree, shorten) };
}
