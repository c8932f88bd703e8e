// The rows of a list in their order, whatever their conditions. So one index serves every search and every limit and, if
// its paths are plain, every caller too.

import { firstOf } from '../../../engine/item.ts';
import { FactNode } from '../../../engine/fact-node.ts';
import { sortOrder, type ValueOrder } from '../../../engine/values.ts';
import { compareText } from '../../../fact/canonical.ts';
import { partsOf, rowId, type WindowList, type WindowRequest } from '../../../protocol/window.ts';
import { selectionsIn, withPathsOnly } from '../../../specification/conditions.ts';
import type { Expression, Label, ValueProjection } from '../../../specification/tree.ts';
import { getOrAdd, slicesOf } from '../collections.ts';
import type { Upkeep, WindowCache } from './cache.ts';
import { onlyDescend, type RowReads, RowSource } from './row-source.ts';
import { holdersOf, PUBLIC } from './sight.ts';
import type { Labelled, WindowWork } from './work.ts';

/** Rows are read in batches of this many. */
export const BATCH = 1000;
const ENTRY_BYTES = 160;

export interface IndexEntry {
  readonly id: number;
  readonly rowId: string;
  readonly keys: readonly unknown[];
  /** The audiences that hold the row. A caller's rows are picked by these, so no lookup's time tells of anybody else's. */
  readonly holders: readonly string[];
  /** For each fact of its keys that some of those audiences lack, the audiences that hold it. */
  readonly keyHolders: readonly (readonly string[])[] | undefined;
}

interface Entries {
  readonly all: readonly IndexEntry[];
  /** Those that have `keyHolders`. */
  readonly uneven: readonly IndexEntry[];
  readonly bytes: number;
}

const bytesOf = (entries: readonly IndexEntry[]): number =>
  entries.reduce((sum, { keys }) => keys.reduce<number>((bytes, key) => bytes + 2 * String(key).length, sum + ENTRY_BYTES), 0);

const covers = (holders: readonly string[], others: readonly string[]): boolean =>
  holders === PUBLIC || others.every((audience) => holders.includes(audience));

/** The sort keys of a list, as what is read for each of its rows. */
export function keysOf({ label, keys = [] }: WindowList): RowReads {
  return {
    label,
    byType: (type) => keys.flatMap(({ expressions }) => (Object.hasOwn(expressions, type) ? expressions[type] : [])),
  };
}

export class SortIndex {
  readonly #source: RowSource;
  readonly #reads: RowReads;
  readonly #orders: readonly ValueOrder[];
  /** Whether a key reads any fact but the row's own. */
  readonly #takesSteps: boolean;
  /** Whether it is made from the whole store. The cost of any other key could tell a caller of values that they may not read. */
  readonly #isForAll: boolean;
  readonly #key: string;

  constructor(list: WindowList, scope: readonly Label[], request: WindowRequest) {
    const { expression, keys = [], language } = list;
    const parts = partsOf(expression)!.map(({ matches, projection }): Expression => ({
      kind: 'selection',
      matches: matches.map(withPathsOnly),
      projection: { kind: 'fact', label: (projection as ValueProjection).label },
      distinct: true,
    }));
    this.#reads = keysOf(list);
    this.#source = new RowSource({ kind: 'union', parts }, scope, this.#reads, request);
    this.#takesSteps = selectionsIn(keys).some(({ matches }) => matches.length > 0);
    const isPlain = (key: Expression): boolean =>
      key.kind === 'aggregate' ? isPlain(key.of) : key.kind === 'selection' && onlyDescend(key.matches, list.label);
    this.#isForAll = this.#source.onlyDescends && keys.every(({ expressions }) => Object.values(expressions).every(isPlain));
    this.#orders = keys.map(({ valueType, descending }): ValueOrder => {
      const order = sortOrder(valueType, { language, timeZone: request.timeZone });
      return descending ? (left, right) => order(right, left) : order;
    });
    const isText = ({ valueType = 'string' }): boolean => valueType === 'string' || valueType === 'guid';
    this.#key = JSON.stringify([keys.map((key) => [key.descending, key.valueType]), keys.some(isText) && language]);
  }

  readonly compare = (left: IndexEntry, right: IndexEntry): number => {
    for (let index = 0; index < this.#orders.length; index++) {
      const order = this.#orders[index](left.keys[index], right.keys[index]);
      if (order !== 0) return order;
    }
    return compareText(left.rowId, right.rowId) || left.id - right.id;
  };

  /** How many of the entries come before this one, or are the same. */
  countThrough(entries: readonly IndexEntry[], entry: IndexEntry): number {
    let [low, high] = [0, entries.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.compare(entries[middle], entry) <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The entries in the caller's order. A row of which they may not read the keys is placed by what they may read. */
  async entriesFor(work: WindowWork, cache: WindowCache, facts: Labelled): Promise<readonly IndexEntry[]> {
    const { sight } = work;
    const { all, uneven } = await cache.get(work, this.#upkeep(facts));
    const unread = uneven.filter(
      ({ holders, keyHolders }) => sight.sees(holders) && !keyHolders!.every((each) => sight.sees(each)),
    );
    if (unread.length === 0) return all;
    const ids = new Set(unread.map(({ id }) => id));
    return this.#merged(
      all.filter(({ id }) => !ids.has(id)),
      await this.#read(work, facts, [...ids]),
    );
  }

  #upkeep(facts: Labelled): Upkeep<Entries> {
    const source = this.#source;
    const isUneven = ({ keyHolders }: IndexEntry) => keyHolders;
    return {
      key: `index ${source.keyAt(facts)} ${this.#key}`,
      types: source.types,
      isForAll: this.#isForAll,
      build: async (work) => {
        const all = await this.#read(work, facts, await source.allRows(work, facts));
        return { all, uneven: all.filter(isUneven), bytes: bytesOf(all) };
      },
      update: async (work, entries, changes, { former, later }) => {
        const ids = await later.step(({ graph }, budget) => source.rowsConcerned(graph, budget, facts, changes));
        if (ids.size === 0) return entries;
        const fresh = await this.#read(work, facts, [...ids]);
        const isConcerned = ({ id }: IndexEntry): boolean => ids.has(id);
        const old = [...ids].some((id) => id <= former.snapshot.state.head) ? entries.all.filter(isConcerned) : [];
        return {
          all: this.#merged(old.length > 0 ? entries.all.filter((entry) => !isConcerned(entry)) : entries.all, fresh),
          uneven: [...entries.uneven.filter((entry) => !isConcerned(entry)), ...fresh.filter(isUneven)],
          bytes: entries.bytes - bytesOf(old) + bytesOf(fresh),
        };
      },
      bytesOf: ({ bytes }) => bytes,
    };
  }

  /** It compares only the fresh entries with the others, of which there may be very many. */
  #merged(entries: readonly IndexEntry[], fresh: readonly IndexEntry[]): IndexEntry[] {
    const merged = new Array<IndexEntry>(entries.length + fresh.length);
    let [from, to] = [0, 0];
    for (const entry of fresh) {
      for (const end = this.countThrough(entries, entry); from < end;) merged[to++] = entries[from++];
      merged[to++] = entry;
    }
    while (from < entries.length) merged[to++] = entries[from++];
    return merged;
  }

  /** The entries of some rows, in order. */
  async #read(work: WindowWork, facts: Labelled, ids: readonly number[]): Promise<IndexEntry[]> {
    const lists = new Map<string, readonly string[]>([[PUBLIC.join(), PUBLIC]]);
    let runs: IndexEntry[][] = [];
    for (const batch of slicesOf(ids, BATCH)) runs.push((await this.#readBatch(work, facts, batch, lists)).sort(this.compare));
    // Sorting all at once would keep other requests waiting for too long.
    while (runs.length > 1) {
      const longer: IndexEntry[][] = [];
      for (const pair of slicesOf(runs, 2))
        longer.push(await work.step(async () => pair[0].concat(pair[1] ?? []).sort(this.compare)));
      runs = longer;
    }
    return runs[0] ?? [];
  }

  /** `lists` lets entries with the same holders share one array. */
  #readBatch(work: WindowWork, facts: Labelled, ids: readonly number[], lists: Map<string, readonly string[]>) {
    const source = this.#source;
    return work.step(async (view, budget): Promise<IndexEntry[]> => {
      const { excerpt, rows } = await source.gather(view, budget, facts, ids);
      const { nodes, itemsOf } = await work.load(excerpt, view, budget, source);
      const isOpen = !work.context.policy;
      if (!isOpen) await work.snapshot.shares.fetch(excerpt.facts);
      const listOf = (id: number): readonly string[] => {
        const holders = isOpen ? PUBLIC : holdersOf(work.snapshot, id);
        return getOrAdd(lists, holders.join(), () => holders);
      };
      const listsOf = (some: Iterable<number>) => [...new Set([...some].map(listOf))];
      const [ofRows, ofAll] = [listsOf(rows), listsOf(excerpt.facts)];
      const isEven = !this.#isForAll || !this.#takesSteps || ofRows.every((row) => ofAll.every((each) => covers(each, row)));

      const entries: IndexEntry[] = [];
      const labelled = source.outerOf(facts);
      for (const id of rows) {
        const [node, holders] = [nodes.get(id)!, listOf(id)];
        if (holders.length === 0) continue;
        const keys = this.#reads.byType(node.type).map((key) => {
          const value = firstOf(itemsOf(key, labelled.set(this.#reads.label, id)), key)?.value;
          return value instanceof FactNode ? value.hash : value;
        });
        const read = isEven ? [] : [...(await source.gather(view, budget, facts, [id])).excerpt.facts];
        const keyHolders = listsOf(read.filter((each) => nodes.has(each))).filter((each) => !covers(each, holders));
        entries.push({ id, rowId: rowId(node), keys, holders, keyHolders: keyHolders.length > 0 ? keyHolders : undefined });
      }
      return entries;
    });
  }
}
