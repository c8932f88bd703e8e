import { type DownStep, isSameStep } from '../engine/down-steps.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { encodeChunks } from './chunk.ts';
import { type Cut, type Extract, extractKey, type ExtractPart } from './extract.ts';
import { addToFilter, emptyFilter, type HashFilter } from './hash-filter.ts';
import { closureOf } from './head.ts';
import type { Store } from './store.ts';

/** A page that reads more facts than this, or more than half of those of its types, gets no extract. */
const MOST_FACTS = 50_000;
/** A database keeps only so many extracts, and drops the oldest. */
const MOST_EXTRACTS = 16;

/** What a page reads. The graph must be able to answer it. */
interface Contents {
  readonly types: readonly string[];
  readonly steps: readonly DownStep[];
  readonly cuts: readonly Cut[];
  /** The rows of the cuts, and the facts that queries start from. */
  readonly facts: readonly FactNode[];
}

/** The facts with their ancestors and all that the steps lead to, unless those are more than `most`. */
function gather(
  { graph }: Store,
  facts: readonly FactNode[],
  steps: readonly DownStep[],
  most: number,
): Set<FactNode> | undefined {
  const found = new Set(facts);
  for (const fact of found) {
    for (const parent of fact.parents) found.add(parent);
    for (const { type, role } of steps.filter(({ from }) => from === fact.type)) {
      const index = graph.table(type).index(role);
      const successors = index.hasSuccessors(fact) ? index.successorsOf(fact).facts : [];
      if (successors.length > most) return undefined;
      for (const successor of successors) found.add(successor);
    }
    if (found.size > most) return undefined;
  }
  return found;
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
  const found = gather(store, [...facts, ...outOfReach], steps, Math.min(MOST_FACTS, count / 2));
  if (!found) return undefined;

  const stored = [...found].filter(({ id }) => id > 0).sort((left, right) => left.id - right.id);
  const byType = new Map(types.map((type) => [type, stored.filter((fact) => fact.type === type)]));
  const hasAll = (type: string): boolean =>
    store.isLoaded([type]) && byType.get(type)!.length > 0 && byType.get(type)!.length === store.storedOf(type).length;
  const whole = types.filter((type) => [...closureOf([type], parentsOf)].every(hasAll));
  const partOf = (type: string): ExtractPart => ({
    chunks: [...encodeChunks(byType.get(type)!, ({ id }) => id)],
    filter:
      steps.some((step) => step.type === type) && !cuts.some(({ step }) => step.type === type)
        ? undefined
        : filterOf(store, type),
  });
  const parts = new Map(types.filter((type) => !whole.includes(type)).map((type) => [type, partOf(type)]));
  return { lastId: head.lastId, whole, parts, steps, cuts };
}

/** Stores an extract of the graph as it is now, in place of any with the same cuts. No write may be under way. */
export async function writeExtract(store: Store, contents: Contents): Promise<void> {
  const { generation } = store;
  const extract = extractOf(store, contents);
  if (!extract) return;
  const cuts = [...new Set(extract.cuts.map(({ key }) => key))].sort();
  await store.run({
    alone: true,
    writes: true,
    work(transaction, { head }) {
      // It must not bring back a copy of a fact that has been erased meanwhile.
      if (generation !== store.generation || head.lastTombstone > extract.lastId) return;
      const all = [cuts, ...(head.extracts ?? []).filter((other) => extractKey(other) !== extractKey(cuts))];
      for (const dropped of all.splice(MOST_EXTRACTS)) transaction.delete('settings', extractKey(dropped));
      transaction.put('settings', extractKey(cuts), extract);
      head.extracts = all;
    },
  });
}
