import { type DownStep, isSameStep } from '../engine/down-steps.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { reachOf } from '../engine/reach.ts';
import { chunksOf, type Cut, type Extract, type ExtractPart, MOST_FACTS, putExtract } from './extract.ts';
import { addToFilter, emptyFilter, type HashFilter } from './hash-filter.ts';
import { closureOf } from './head.ts';
import type { Store } from './store.ts';

/** What a page reads. The graph must be able to answer it. */
interface Contents {
  readonly types: readonly string[];
  readonly steps: readonly DownStep[];
  readonly cuts: readonly Cut[];
  /** The rows of the cuts, and the facts that queries start from. */
  readonly facts: readonly FactNode[];
}

/** The steps show whether a fact is new, unless none leads to its type or it is a row past the edge of a cut. */
function needsFilter(type: string, { steps, cuts }: Pick<Extract, 'steps' | 'cuts'>): boolean {
  return !steps.some((step) => step.type === type) || cuts.some(({ step }) => step.type === type);
}

/** Gives the partial types the filters that a draft lacks, so that no write has to wait for one. */
export function completeFilters(store: Store): Promise<void> {
  return store.run({
    async work(transaction) {
      const { partial, head } = store;
      const lacking = partial.types.filter((type) => partial.lacksFilter(type) && needsFilter(type, partial));
      for (const type of lacking) await partial.readFilter(transaction, head, type);
    },
  });
}

function filterOf(store: Store, type: string): HashFilter | undefined {
  const stored = store.storedOf(type);
  const filter = store.isLoaded([type]) ? emptyFilter(stored.length) : store.partial.filters.get(type)?.slice();
  if (filter) for (const { shortKey } of stored) addToFilter(filter, shortKey);
  return filter;
}

function extractOf(store: Store, { cuts, facts, ...contents }: Contents): Extract | undefined {
  const { head, graph, partial } = store;
  const parentsOf = (type: string): readonly string[] => head.types.get(type)?.parents ?? [];
  const types = [...closureOf(contents.types, parentsOf)];
  const steps = contents.steps.filter((step, index, all) => all.findIndex((each) => isSameStep(each, step)) === index);
  // No step finds a hidden fact, or the successors of one that is not stored, but either may come into view again.
  const isOutOfReach = ({ type, id, present }: FactNode): boolean =>
    id > 0 ? !present : steps.some(({ from }) => from === type);
  const outOfReach = types.flatMap((type) => graph.table(type).nodes.filter(isOutOfReach));
  const count = types.reduce((sum, type) => sum + (partial.has(type) ? Infinity : store.storedOf(type).length), 0);
  // With more than half of the facts, it would gain too little.
  const most = Math.min(MOST_FACTS, count / 2);
  const found = reachOf(graph, [...facts, ...outOfReach], steps, most);
  if (found.size > most) return undefined;

  const stored = [...found].filter(({ id }) => id > 0).sort((left, right) => left.id - right.id);
  const byType = new Map(types.map((type) => [type, stored.filter((fact) => fact.type === type)]));
  const hasAll = (type: string): boolean =>
    store.isLoaded([type]) && byType.get(type)!.length > 0 && byType.get(type)!.length === store.storedOf(type).length;
  const whole = types.filter((type) => [...closureOf([type], parentsOf)].every(hasAll));
  const partOf = (type: string): ExtractPart => ({
    chunks: chunksOf(byType.get(type)!),
    filter: needsFilter(type, { steps, cuts }) ? filterOf(store, type) : undefined,
  });
  const parts = new Map(types.filter((type) => !whole.includes(type)).map((type) => [type, partOf(type)]));
  return { lastId: head.lastId, whole, parts, steps, cuts };
}

/** Stores an extract of the graph as it is now, in place of any with the same cuts. No write may be under way. */
export async function writeExtract(store: Store, contents: Contents): Promise<void> {
  const { generation } = store;
  const extract = extractOf(store, contents);
  if (!extract) return;
  await store.run({
    alone: true,
    writes: true,
    work(transaction, { head }) {
      // It must not bring back a copy of a fact that has been erased meanwhile.
      if (generation !== store.generation || head.lastTombstone > extract.lastId) return;
      head.extracts = putExtract(transaction, head, extract);
    },
  });
}
