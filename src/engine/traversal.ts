import { PRIOR } from '../fact/versions.ts';
import { ME } from '../specification/scope.ts';
import type { Condition, CurrentCondition, Match, PathCondition, Role } from '../specification/tree.ts';
import { factOf, lookUp, type Binding } from './binding.ts';
import type { FactNode } from './fact-node.ts';
import { FactSet } from './fact-set.ts';
import type { Graph } from './graph.ts';
import { followRoles, PredecessorSet, SuccessorSet } from './steps.ts';

export type LiveCondition = Exclude<Condition, PathCondition>;

/** How the facts of one match are found. */
export interface Traversal {
  /** The path that is followed: to predecessors along its right side, and then to successors along its left side. */
  readonly anchor: PathCondition;
  /** The steps to successors. Each has the type of the successors, and the role in which they name the fact before. */
  readonly descent: readonly Role[];
  /** This is set when there is one such step, from an owner to its mutable property. `CurrentVersions` then has the answer. */
  readonly current: CurrentCondition | undefined;
  /** The other paths. They only lead to predecessors, so whether a fact meets them never changes. */
  readonly joins: readonly PathCondition[];
  /** The conditions that a fact can start or stop meeting. */
  readonly conditions: readonly LiveCondition[];
}

const traversals = new WeakMap<Match, Traversal>();

/**
 * Estimates how many facts a path leads to. A path to predecessors leads to the fewest. A path to successors leads to fewer
 * the more recently its label was bound.
 */
function breadthOf(path: PathCondition, row: Binding | undefined): number {
  if (path.left.length === 0) return 0;
  if (path.label === ME) return Infinity;
  let distance = 1;
  for (; row && row.name !== path.label; row = row.outer) distance++;
  return distance + path.right.length;
}

function chooseTraversal(match: Match, row: Binding | undefined): Traversal {
  const paths = match.conditions.filter((condition) => condition.kind === 'path');
  const anchor = paths.reduce((best, path) => (breadthOf(path, row) < breadthOf(best, row) ? path : best));
  const { left } = anchor;
  const current = match.conditions
    .filter((condition) => condition.kind === 'current')
    .find(({ owner }) => left.length === 1 && left[0].name === owner.name && left[0].type === owner.type);
  return {
    anchor,
    descent: left.map(({ name }, index) => ({ name, type: index === 0 ? match.type : left[index - 1].type })).reverse(),
    current,
    joins: paths.filter((path) => path !== anchor),
    conditions: match.conditions.filter((other): other is LiveCondition => other.kind !== 'path' && other !== current),
  };
}

export function traversalOf(match: Match, row: Binding | undefined): Traversal {
  let traversal = traversals.get(match);
  if (!traversal) traversals.set(match, (traversal = chooseTraversal(match, row)));
  return traversal;
}

export function currentVersions(graph: Graph, type: string, { owner, winner }: CurrentCondition, of: FactNode): FactSet {
  const versions = graph.table(type).currentVersions(owner.name, of);
  return winner ? versions.winner : versions.candidates;
}

function stepDown(graph: Graph, traversal: Traversal, { type, name }: Role, from: FactNode): FactSet {
  if (traversal.current) return currentVersions(graph, type, traversal.current, from);
  return graph.table(type).index(name).successorsOf(from);
}

/** The facts that a match can bind under a row, kept up to date. */
export function sourceOf(graph: Graph, traversal: Traversal, row: Binding | undefined): FactSet {
  const { anchor, descent } = traversal;
  if (anchor.among) return lookUp(row, anchor.label) as FactSet;
  const start = factOf(row, anchor.label);
  // Most paths are one step to successors, and are followed for each row, so this case allocates nothing.
  if (anchor.right.length === 0 && descent.length === 1) return stepDown(graph, traversal, descent[0], start);
  if (descent.length === 0 && anchor.right.some(({ name }) => name === PRIOR)) return new PredecessorSet(start, anchor.right);
  return walk(graph, traversal, followRoles(start, anchor.right));
}

function walk(graph: Graph, traversal: Traversal, starts: FactNode[]): FactSet {
  const stepOn = (list: FactSet, step: Role, index: number): FactSet =>
    index === 0 && starts.length === 1
      ? stepDown(graph, traversal, step, starts[0])
      : new SuccessorSet(list, (from) => stepDown(graph, traversal, step, from));
  return traversal.descent.reduce(stepOn, new FactSet(starts));
}

/** The fact whose successors the first match looks for, if it has no such successor now. */
export function startWithoutSuccessors(graph: Graph, matches: readonly Match[], row: Binding): FactNode | undefined {
  const { anchor, descent } = traversalOf(matches[0], row);
  if (anchor.right.length > 0 || descent.length === 0) return undefined;
  const start = factOf(row, anchor.label);
  return graph.table(descent[0].type).index(descent[0].name).hasSuccessors(start) ? undefined : start;
}

export function joinsAll(fact: FactNode, paths: readonly PathCondition[], row: Binding | undefined): boolean {
  return paths.every(({ left, label, right }) => {
    const others = followRoles(factOf(row, label), right);
    return followRoles(fact, left).some((reached) => others.includes(reached));
  });
}
