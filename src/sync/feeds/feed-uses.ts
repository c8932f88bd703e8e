// Notes when each feed was last used, so that a device which is over its budget can let go of what the others have brought.

import { typeUsesOf } from '../../engine/type-uses.ts';
import type { Query } from '../../specification/scope.ts';
import type { Specification } from '../../specification/tree.ts';
import type { Transaction } from '../../storage/database.ts';
import { sizeOf, type Store } from '../../storage/store.ts';
import type { Feed } from './feed.ts';
import { DAY, EXCLUDING_TYPES, type FeedUse, NOTED_SINCE, UNUSED_FOR, useKey } from './stored-uses.ts';

/** A device whose facts take no more bytes than this lets go of nothing. */
export const BUDGET = 20_000_000;

export class FeedUses {
  readonly #store: Store;
  readonly #now: () => number;
  readonly #keepsAll: boolean;
  /** When each feed's use was last stored, by its key. */
  readonly #noted = new Map<string, number>();
  readonly #excluding = new Set<string>();

  /** What a client that `keepsAll` has used counts as used for good, so that no other page lets go of it either. */
  constructor(store: Store, now: () => number, keepsAll: boolean) {
    this.#store = store;
    this.#now = now;
    this.#keepsAll = keepsAll;
  }

  get isOverBudget(): boolean {
    return sizeOf(this.#store.head) > BUDGET;
  }

  /** Call it when the bookmarks may have been cleared. */
  forget(): void {
    this.#noted.clear();
    this.#excluding.clear();
  }

  /**
   * Stores the types by whose facts a list leaves rows out, such as deletions, so that those stay with their rows. It does so
   * at any size, since the view may not be opened again before the device is over its budget.
   */
  noteTypes(source: Query | Specification): void {
    if ('expression' in source && !/selection|union|each|groups|aggregate/.test(source.expression.kind)) return;
    const fresh = [...typeUsesOf(source).tested].filter((type) => !this.#excluding.has(type) && this.#excluding.add(type));
    if (fresh.length === 0) return;
    const read = async (transaction: Transaction): Promise<string[]> =>
      (await transaction.get('settings', EXCLUDING_TYPES)) ?? [];
    const add = async (transaction: Transaction): Promise<unknown> =>
      transaction.put('settings', EXCLUDING_TYPES, [...new Set([...(await read(transaction)), ...fresh])]);
    this.#store
      .run({ work: read })
      .then((known) => fresh.every((type) => known.includes(type)) || this.#store.run({ writes: true, work: add }))
      .catch(() => fresh.forEach((type) => this.#excluding.delete(type)));
  }

  /** Stores the use of each feed, at most once a day. */
  note(feeds: readonly Feed[]): void {
    const now = this.#now();
    const due = feeds.filter(({ key }) => key && now - (this.#noted.get(key) ?? -Infinity) >= DAY);
    if (due.length === 0) return;
    for (const { key } of due) this.#noted.set(key, now);
    const usedAt = this.#keepsAll ? Infinity : now;
    const work = async (transaction: Transaction): Promise<void> => {
      if ((await transaction.get('bookmarks', NOTED_SINCE)) === undefined) transaction.put('bookmarks', NOTED_SINCE, now);
      for (const { key, specification, window, given } of due) {
        const use: FeedUse = { bookmarkKey: window?.bookmarkKey ?? key, usedAt, specification, window, given };
        transaction.put('bookmarks', useKey(use), use);
      }
    };
    this.#store.run({ writes: true, work }).catch(() => {});
  }

  /** Lets go of what has not been used for long, if that is due. The code for it loads only then. */
  async letGo(): Promise<void> {
    if (this.#keepsAll || !this.isOverBudget) return;
    const now = this.#now();
    const since = await this.#store.run({ work: (transaction) => transaction.get<number>('bookmarks', NOTED_SINCE) });
    if (since !== undefined && now - since >= UNUSED_FOR) await (await import('./let-go.ts')).letGo(this.#store, now, since);
  }
}
