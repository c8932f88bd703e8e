// Walks a list's index, and judges rows in order until it has enough. After a commit it judges only those that changed.

import type { WindowList, WindowRequest } from '../../../protocol/window.ts';
import type { Label } from '../../../specification/tree.ts';
import { Budget } from '../limits/budget.ts';
import type { WindowCache } from './cache.ts';
import { type RowDelivery, deliveryOf } from './delivery.ts';
import { RowSource } from './row-source.ts';
import { BATCH, type IndexEntry, keysOf, SortIndex } from './sort-index.ts';
import type { Labelled, WindowWork } from './work.ts';

/** A list with no limit gets a window only if it has at most so many rows. */
const MOST_UNLIMITED = 1000;
const [ROW_BYTES, FACT_BYTES] = [400, 50];

export interface WindowRow {
  readonly entry: IndexEntry;
  readonly type: string;
  /** The facts with which a device can judge and place the row itself. */
  readonly delivery: RowDelivery;
}

export interface FoundRows {
  readonly rows: readonly WindowRow[];
  /** The next row, if there is one. Every entry up to it has been judged. */
  readonly next: WindowRow | undefined;
}

export class FirstRows {
  readonly list: WindowList;
  readonly source: RowSource;
  readonly #index: SortIndex;
  readonly #limit: number;

  constructor(list: WindowList, scope: readonly Label[], request: WindowRequest) {
    this.list = list;
    this.source = new RowSource(list.expression, scope, keysOf(list), request);
    this.#index = new SortIndex(list, scope, request);
    this.#limit = list.limit ?? MOST_UNLIMITED;
  }

  at(outer: WindowWork, cache: WindowCache, facts: Labelled): Promise<FoundRows> {
    const { source, list } = this;
    return cache.get<FoundRows>(outer, {
      key: `rows ${source.keyAt(facts)} ${JSON.stringify([this.#limit, list.language, list.keys?.map((key) => [key.descending, key.valueType])])}`,
      types: source.types,
      build: (work) => this.#walk(work, cache, facts),
      update: async (work, former, changes, { later }) => {
        const changed = await later.step(({ graph }, budget) => source.rowsConcerned(graph, budget, facts, changes));
        return changed.size > 0 ? this.#walk(work, cache, facts, { ...former, changed }) : former;
      },
      bytesOf: ({ rows }) => rows.reduce((sum, { delivery }) => sum + ROW_BYTES + FACT_BYTES * delivery.facts.size, 0),
    });
  }

  async #walk(
    work: WindowWork,
    cache: WindowCache,
    facts: Labelled,
    former?: FoundRows & { readonly changed: ReadonlySet<number> },
  ): Promise<FoundRows> {
    const entries = await this.#index.entriesFor(work, cache, facts);
    const judged = !former ? 0 : former.next ? this.#index.countThrough(entries, former.next.entry) : entries.length;
    const passed = new Map([...(former?.rows ?? []), ...(former?.next ? [former.next] : [])].map((row) => [row.entry.id, row]));
    const scan = new Budget(work.context.limits);
    const rows: WindowRow[] = [];
    const lacking = (): number => this.#limit + 1 - rows.length;
    for (let at = 0, size = Math.min(lacking(), BATCH); at < entries.length && lacking() > 0; size = Math.min(2 * size, BATCH)) {
      const batch: IndexEntry[] = [];
      for (; at < entries.length && batch.length < size; at++) {
        const entry = entries[at];
        const isSettled = at < judged && !former!.changed.has(entry.id);
        if (!isSettled) passed.delete(entry.id);
        if (isSettled ? passed.has(entry.id) : work.sight.sees(entry.holders)) batch.push(entry);
      }
      await scan.takeTurn();
      const open = batch.flatMap(({ id }) => (passed.has(id) ? [] : id));
      const items = await this.source.judge(work, facts, open);
      for (const entry of batch.filter(({ id }) => passed.has(id) || items.has(id)).slice(0, lacking())) {
        rows.push(passed.get(entry.id) ?? (await this.#rowOf(work, facts, entry)));
      }
    }
    return { rows: rows.slice(0, this.#limit), next: rows[this.#limit] };
  }

  #rowOf(work: WindowWork, facts: Labelled, entry: IndexEntry): Promise<WindowRow> {
    return work.step(async (view, budget) => {
      const { excerpt } = await this.source.gather(view, budget, facts, [entry.id]);
      return { entry, type: view.graph.fact(entry.id).type, delivery: await deliveryOf(view, excerpt.facts) };
    });
  }
}
