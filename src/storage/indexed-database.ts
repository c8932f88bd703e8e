import { openDB, type IDBPDatabase } from 'idb';
import { FactlineError, messageOf } from '../text/error.ts';
import { FORMAT_VERSION, TABLES, type Database, type DatabaseListener, type Transaction } from './database.ts';
import { followLifecycle } from './page-lifecycle.ts';
import { MemoryDatabase } from './memory-database.ts';

/** Milliseconds before each new attempt, when the connection is lost or will not open. */
const RETRY_DELAYS = [0, 50, 200, 600];

function explain(name: string, error: unknown): FactlineError | undefined {
  if (error instanceof FactlineError) return error;
  const kind = (error as Error | null)?.name;
  if (kind === 'QuotaExceededError') {
    return new FactlineError('storage-full', 'Storage full: free some space on this device, then try again.', { cause: error });
  }
  if (kind === 'VersionError') {
    const message = `The database "${name}" is in a newer format than this Factline reads, and was left untouched. Reload the page to update it.`;
    return new FactlineError('newer-format', message);
  }
  return undefined;
}

/** Returns false if the transaction has ended already, or is being committed. */
function abort(transaction: { abort(): void }): boolean {
  try {
    transaction.abort();
    return true;
  } catch {
    return false;
  }
}

/** The browser's answer, once this page has asked it to keep the site's data. */
let protection: Promise<boolean> | undefined;

/** Whether the browser has promised not to evict this site's data. */
export async function isProtected(): Promise<boolean> {
  return (await (protection ?? globalThis.navigator?.storage?.persisted?.().catch(() => false))) ?? false;
}

/** The tables in IndexedDB. It reconnects by itself, and tells the other tabs of each write. */
export class IndexedDatabase implements Database {
  readonly isPersistent = true;
  readonly #name: string;
  readonly #listener: DatabaseListener;
  readonly #stopFollowing: () => void;
  /** For each transaction that has not ended, a function that gives it up. */
  readonly #open = new Set<() => void>();
  /** Is set while the page is in the back/forward cache, and resolves when it is shown again. */
  #comingBack: Promise<void> | undefined;
  #comeBack: (() => void) | undefined;
  #connection: Promise<IDBPDatabase> | undefined;
  #channel: BroadcastChannel | undefined;
  #everOpened = false;
  #protected = false;
  #fallback: Database | undefined;

  constructor(name: string, listener: DatabaseListener) {
    this.#name = name;
    this.#listener = listener;
    // An open connection would block upgrades while the page is frozen, and a message would evict it from the cache.
    this.#stopFollowing = followLifecycle(
      (isCached) => {
        if (isCached) this.#suspend();
        this.#sleep();
      },
      () => {
        this.#resume();
        if (this.#everOpened) listener.hint();
      },
    );
  }

  async transact<Result>(writes: boolean, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    for (let attempt = 0; !this.#fallback; attempt++) {
      if (this.#comingBack) await this.#comingBack;
      try {
        return await this.#attempt(writes, work);
      } catch (cause) {
        if (cause instanceof FactlineError && this.#everOpened) throw cause;
        this.#disconnect();
        const known = explain(this.#name, cause);
        if (known) throw known;
        if (attempt < RETRY_DELAYS.length) {
          await new Promise((resolve) => setTimeout(resolve, RETRY_DELAYS[attempt]));
        } else if (this.#everOpened) {
          const message = `This device's storage failed (${messageOf(cause)}). Try again, or reload the page.`;
          throw new FactlineError('storage-failed', message, { cause });
        } else {
          this.#fallback = new MemoryDatabase();
          this.#listener.unavailable(cause);
        }
      }
    }
    return this.#fallback.transact(writes, work);
  }

  prepare(): void {
    (this.#connection ??= this.#connect()).catch(() => {});
  }

  protect(): void {
    if (!this.#protected) protection = globalThis.navigator?.storage?.persist?.().catch(() => false);
    this.#protected = true;
  }

  close(): void {
    if (this.#comingBack) return void this.#comingBack.then(() => this.close());
    this.#stopFollowing();
    this.#sleep();
  }

  async #attempt<Result>(writes: boolean, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const connection = await (this.#connection ??= this.#connect());
    if (this.#comingBack) throw new Error('The page has been left.');
    const transaction = connection.transaction(TABLES, writes ? 'readwrite' : 'readonly', { durability: 'strict' });
    let firstFailure: unknown;
    const noted = <Value>(request: Promise<Value>): Promise<Value> => {
      request.catch((error) => (firstFailure ??= error));
      return request;
    };
    const done = noted(this.#follow(transaction));
    const table = (name: (typeof TABLES)[number]) => transaction.objectStore(name);
    let result: Result;
    try {
      const working = work({
        get: (name, key) => noted(table(name).get(key)),
        list: (name, after, most) =>
          noted(table(name).getAll(after === undefined ? null : IDBKeyRange.lowerBound(after, true), most)),
        put: (name, key, value) => noted(table(name).put!(value, key)),
        delete: (name, key) => noted(table(name).delete!(key)),
        clear(name, spared) {
          if (spared === undefined) return noted(table(name).clear!());
          const around = [IDBKeyRange.upperBound(spared, true), IDBKeyRange.lowerBound(spared, true)];
          return Promise.all(around.map((range) => noted(table(name).delete!(range))));
        },
      });
      // Chromium may abort a transaction and never answer the request that the work is waiting for.
      result = await Promise.race([working, done.then(() => working)]);
      if (writes) await done;
    } catch (error) {
      // Whichever of the transaction and its requests failed first has the cause. The others have a mere AbortError.
      const cause = transaction.error ?? firstFailure ?? error;
      abort(transaction);
      throw cause;
    }
    if (writes) this.#channel?.postMessage(0);
    return result;
  }

  /** Settles when a transaction ends. WebKit reports no abort on a connection that is closing, so giving up rejects by itself. */
  #follow(transaction: { done: Promise<void>; abort(): void }): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.#open.delete(giveUp);
        if (abort(transaction)) reject(new DOMException('The page has been left.', 'AbortError'));
      };
      this.#open.add(giveUp);
      void transaction.done.then(resolve, reject).then(() => this.#open.delete(giveUp));
    });
  }

  async #connect(): Promise<IDBPDatabase> {
    if (!this.#channel && globalThis.BroadcastChannel) {
      this.#channel = new BroadcastChannel(`factline ${this.#name}`);
      this.#channel.onmessage = () => this.#listener.hint();
    }
    const giveWay = (): void => {
      this.#disconnect();
      this.#listener.hint();
    };
    const connection = await openDB(this.#name, FORMAT_VERSION, {
      // All that format 1 stored is valid in format 2, which only adds tables. Another program's database gets none.
      upgrade(database, stored) {
        const has = (table: string): boolean => database.objectStoreNames.contains(table);
        if (stored === 0 || has('chunks')) for (const table of TABLES) if (!has(table)) database.createObjectStore(table);
      },
      blocking: giveWay,
      terminated: giveWay,
    });
    if (!TABLES.every((table) => connection.objectStoreNames.contains(table))) {
      connection.close();
      const message = `The database "${this.#name}" belongs to something other than Factline. Give "database" another name.`;
      throw new FactlineError('storage-failed', message);
    }
    this.#everOpened = true;
    return connection;
  }

  #disconnect(): void {
    this.#connection?.then(
      (connection) => connection.close(),
      () => {},
    );
    this.#connection = undefined;
  }

  /**
   * WebKit puts a page in the back/forward cache in the middle of a transaction, which then blocks every later page. So it is
   * given up, and run again if the page comes back. The journal has the user's writes meanwhile.
   */
  #suspend(): void {
    this.#comingBack ??= new Promise((resolve) => (this.#comeBack = resolve));
    for (const giveUp of this.#open) giveUp();
  }

  #resume(): void {
    this.#comeBack?.();
    this.#comingBack = this.#comeBack = undefined;
  }

  #sleep(): void {
    this.#disconnect();
    // A write under way can no longer be announced when it commits, so it is announced now. A tab that reads will wait for it.
    this.#channel?.postMessage(0);
    this.#channel?.close();
    this.#channel = undefined;
  }
}
