import type { CollectionProjection, Match, Projection, SingleProjection, Specification } from '../specification/tree.ts';
import { Binding, compareRows, factOf } from './binding.ts';
import type { FactNode } from './fact-node.ts';
import type { Graph } from './graph.ts';
import { rowsOf } from './rows.ts';
import { readValue } from './selection.ts';

export type NestedProjection = CollectionProjection | SingleProjection;

/** Decides how facts and nested lists appear in a result. */
export interface Presenter {
  fact(node: FactNode): unknown;
  nested(projection: NestedProjection): unknown;
}

export function project(projection: Projection, row: Binding | undefined, presenter: Presenter): unknown {
  switch (projection.kind) {
    case 'object':
      return Object.fromEntries(projection.members.map((member) => [member.name, project(member.projection, row, presenter)]));
    case 'collection':
    case 'single':
      return presenter.nested(projection);
    case 'fact':
      return presenter.fact(factOf(row, projection.label));
    case 'time':
      return new Date(factOf(row, projection.label).arrival.seenAt);
    default:
      return readValue(projection, factOf(row, projection.label));
  }
}

export function bindGivens({ given }: Specification, facts: readonly FactNode[]): Binding | undefined {
  return given.reduce<Binding | undefined>((outer, { name }, index) => new Binding(name, facts[index], outer), undefined);
}

/** A specification as one list. The conditions on a given become a match that binds the same fact again. */
export function asCollection({ given, matches, projection }: Specification): CollectionProjection {
  const guards = given
    .filter(({ conditions }) => conditions.length > 0)
    .map(({ name, type, conditions }): Match => {
      return { name, type, conditions: [{ kind: 'path', left: [], label: name, right: [] }, ...conditions] };
    });
  return { kind: 'collection', matches: [...guards, ...matches], projection };
}

/** Evaluates a specification once, and gives its results in no order. It does not check that the givens are present. */
export function evaluate(
  graph: Graph,
  specification: Specification,
  givens: readonly FactNode[],
  presentFact: (node: FactNode) => unknown = (node) => node,
): unknown[] {
  const read = (nested: NestedProjection, outer: Binding | undefined): unknown => {
    const present = (row: Binding | undefined): unknown =>
      project(nested.projection, row, { fact: presentFact, nested: (inner) => read(inner, row) });
    const rows = rowsOf(graph, nested.matches, outer);
    if (nested.kind === 'collection') return rows.map(present);
    return (rows.length > 0 ? present(rows.sort(compareRows)[0]) : undefined) ?? nested.fallback;
  };
  return read(asCollection(specification), bindGivens(specification, givens)) as unknown[];
}
