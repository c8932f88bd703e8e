// Applies purge rules to the facts on a device.

import { Binding, factOf } from '../engine/binding.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { Graph } from '../engine/graph.ts';
import { rowsOf } from '../engine/rows.ts';
import { followRoles } from '../engine/steps.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import type { Model } from '../model/model.ts';
import { fitsRole } from '../model/validate.ts';
import type { Role, Specification } from '../specification/tree.ts';

/** For each row by which a rule marks the root, the facts of that row. A fact with a wrong role marks nothing. */
export function markersOf(graph: Graph, { given, matches }: Specification, root: FactNode, model?: Model): FactNode[][] {
  const fits = (fact: FactNode): boolean =>
    (model?.get(fact.type)?.members ?? []).every((member) => {
      const content = fact.role(member.name);
      return !content || member.kind === 'field' || fitsRole(member, content);
    });
  const reach = (start: FactNode, roles: readonly Role[]): FactNode[] =>
    roles.reduce((facts, role) => facts.filter(fits).flatMap((fact) => followRoles(fact, [role])), [start]);
  const holds = (row: Binding | undefined): boolean =>
    matches.every(({ name, conditions }) =>
      conditions.every((path) => {
        if (path.kind !== 'path') return true;
        const right = new Set(reach(factOf(row, path.label), path.right));
        return reach(factOf(row, name), path.left).some((fact) => right.has(fact));
      }),
    );
  const rows = rowsOf(graph, matches, new Binding(given[0].name, root));
  return rows.filter(holds).map((row) => matches.map(({ name }) => factOf(row, name)));
}

/**
 * The facts that the rules remove below some roots, each before its predecessors. A root with no marker loses nothing.
 * The graph must hold the types of the rules, and every type that may descend from a root. With `requiredParents`, a
 * later version does not count as a descendant of an earlier one.
 */
export function purgedFacts(
  graph: Graph,
  rules: readonly Specification[],
  roots: Iterable<FactNode>,
  model?: Model,
  through: 'parents' | 'requiredParents' = 'parents',
): FactNode[] {
  const keptBy = new Map<FactNode, Set<FactNode>>();
  for (const root of roots) {
    const markers = rules
      .filter(({ given }) => given[0].type === root.type)
      .flatMap((rule) => markersOf(graph, rule, root, model).flat());
    if (markers.length > 0) keptBy.set(root, new Set(predecessorsFirst([root, ...markers], ({ parents }) => parents)));
  }
  const rootsAbove = new Map<FactNode, FactNode[]>();
  const purged = new Set<FactNode>();
  for (const fact of graph.withDescendants(keptBy.keys()).reverse()) {
    const parents = fact[through];
    const above = [...new Set(parents.flatMap((parent) => rootsAbove.get(parent) ?? []))];
    if (parents.some((parent) => purged.has(parent)) || above.some((root) => !keptBy.get(root)!.has(fact))) purged.add(fact);
    else rootsAbove.set(fact, keptBy.has(fact) ? [...above, fact] : above);
  }
  return [...purged].reverse();
}
