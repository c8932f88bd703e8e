// Chooses what goes into an extract, from the lists and the queries that a page has open.

import { FactNode } from '../engine/fact-node.ts';
import { writeExtract } from '../storage/extract-writer.ts';
import { type Cut, type ListEdge, type Reading, SPARE_ROWS, type Store } from '../storage/store.ts';
import type { CutList } from './cut-list.ts';

export { completeFilters } from '../storage/extract-writer.ts';

/** What an extract needs to know of an active query. */
export interface OpenQuery {
  readonly isLoaded: boolean;
  readonly me: FactNode | undefined;
  readonly options: { readonly reading?: Reading };
}

/** Gives the list's cut with its facts, or nothing if the list cannot have one just now. */
function cutOf({ graph }: Store, list: CutList): [Cut, FactNode[]] | undefined {
  const { plan, owner, reach } = list;
  if (!owner.id || reach === 'none') return undefined;
  const count = 2 * list.wanted + SPARE_ROWS;
  const rows = list.firstRows(count).map(({ item }) => item.fact!);
  const last = rows[count - 1];
  const edge: ListEdge | undefined = last
    ? { type: last.type, hash: last.hash, values: list.valuesOf(last) }
    : reach === 'all'
      ? undefined
      : reach;
  if (edge?.values.some((value) => value instanceof FactNode)) return undefined;
  // The later rows are known to lie past the edge, which saves reading their keys again.
  const later = new Set(rows.slice(count));
  const { facts } = graph.table(plan.step.type).index(plan.step.role).successorsOf(owner);
  const { key, step, keyTypes } = plan;
  return [
    { key, step, keyTypes, owner: owner.id, edge },
    [owner, ...facts.filter((fact) => !edge || (!later.has(fact) && list.isWithin(fact, edge)))],
  ];
}

/** Call it while nothing is being loaded or written, and the lists have been flushed. */
export async function saveExtract(store: Store, lists: readonly CutList[], queries: readonly OpenQuery[]): Promise<void> {
  const cuts = lists.flatMap((list) => [cutOf(store, list)].filter((cut) => cut !== undefined));
  const readings = queries.flatMap(({ isLoaded, options }) => (isLoaded && options.reading) || []);
  const roots = [
    ...readings.flatMap(({ roots }) => roots.map((root) => store.graph.nodeOf(root))),
    ...queries.map(({ me }) => me),
  ];
  if (cuts.length === 0) return;
  await writeExtract(store, {
    types: readings.flatMap(({ types }) => [...types]),
    steps: readings.flatMap(({ steps }) => steps),
    cuts: cuts.map(([cut]) => cut),
    facts: [...cuts.flatMap(([, facts]) => facts), ...roots.filter((root) => root !== undefined)],
  });
}
