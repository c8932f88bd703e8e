import type { DownStep } from './down-steps.ts';
import type { FactNode } from './fact-node.ts';
import type { Graph } from './graph.ts';

/**
 * The facts with their ancestors and all that the steps lead to from any of those, which is at least what a query with such
 * steps reads. It stops early once it has more than `most`.
 */
export function reachOf(graph: Graph, facts: Iterable<FactNode>, steps: readonly DownStep[], most = Infinity): Set<FactNode> {
  const found = new Set(facts);
  for (const fact of found) {
    for (const parent of fact.parents) found.add(parent);
    for (const { from, type, role } of steps) {
      const index = from === fact.type && graph.table(type).index(role);
      for (const successor of index && index.hasSuccessors(fact) ? index.successorsOf(fact).facts : []) {
        if (found.add(successor).size > most) return found;
      }
    }
  }
  return found;
}
