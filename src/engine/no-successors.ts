import { mapNodes, readsClock, selectionsIn, stepsDown } from '../specification/conditions.ts';
import type { Expression } from '../specification/tree.ts';
import { Graph } from './graph.ts';
import { isTrue } from './item.ts';
import { itemsOf } from './live-value.ts';

const NOTHING: Expression = { kind: 'union', parts: [] };

/** Whether a test passes when there are no successors at all. If that depends on fields or the time, it gives a test of those. */
export function withNoSuccessors(test: Expression): boolean | Expression {
  const rest = mapNodes(test, (node) => {
    if ((node.kind === 'selection' || node.kind === 'each') && node.matches.some(stepsDown)) return NOTHING;
    const isSettled = node.kind === 'existential' && node.matches.some(stepsDown);
    return isSettled ? { kind: 'filter', test: { kind: 'literal', value: !node.exists } } : node;
  });
  return selectionsIn(rest).length > 0 || readsClock(rest) ? rest : isTrue(itemsOf(new Graph(), rest, undefined));
}
