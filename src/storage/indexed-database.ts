import { openDB, type IDBPDatabase } from 'idb';
import { FactlineError, messageOf } from '../text/error.ts';
import { FORMAT_VERSION, TABLES, type Database, type DatabaseListener, type Transaction } from './database.ts';
import { followLifecycle } from './lifecycle.ts';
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

/** The tables in IndexedDB. It reconnects by itself, and tells the other tabs of each write. */
export class IndexedDatabase implements Database {
  readonly isLasting = true;
  readonly #name: string;
  readonly #listener: DatabaseListener;
  readonly #stopFollowing: () => void;
  #connection: Promise<IDBPDatabase> | undefined;
  #channel: BroadcastChannel | undefined;
  #everOpened = false;
  #protected = false;
  #standIn: Database | undefined;

  constructor(name: string, listener: DatabaseListener) {
    this.#name = name;
    this.#listener = listener;
    // An open connection would block upgrades while the page is frozen, and a message would evict it from the cache.
    this.#stopFollowing = followLifecycle(
      () => this.#sleep(),
      () => this.#everOpened && listener.hint(),
    );
  }

  async transact<Result>(writes: boolean, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    for (let attempt = 0; !this.#standIn; attempt++) {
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
          this.#standIn = new MemoryDatabase();
          this.#listener.unavailable(cause);
        }
      }
    }
    return this.#standIn.transact(writes, work);
  }

  prepare(): void {
    (this.#connection ??= this.#connect()).catch(() => {});
  }

  protect(): void {
    if (!this.#protected) globalThis.navigator?.storage?.persist?.().catch(() => {});
    this.#protected = true;
  }

  close(): void {
    this.#stopFollowing();
    this.#sleep();
  }

  async #attempt<Result>(writes: boolean, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const connection = await (this.#connection ??= this.#connect());
    const transaction = connection.transaction(TABLES, writes ? 'readwrite' : 'readonly', { durability: 'strict' });
    let firstFailure: unknown;
    const noted = <Value>(request: Promise<Value>): Promise<Value> => {
      request.catch((error) => (firstFailure ??= error));
      return request;
    };
    const done = noted(transaction.done);
    const table = (name: (typeof TABLES)[number]) => transaction.objectStore(name);
    let result: Result;
    try {
      const working = work({
        get: (name, key) => noted(table(name).get(key)),
        list: (name, after, most) =>
          noted(table(name).getAll(after === undefined ? null : IDBKeyRange.lowerBound(after, true), most)),
        put: (name, key, value) => noted(table(name).put!(value, key)),
        delete: (name, key) => noted(table(name).delete!(key)),
        clear: (name) => noted(table(name).clear!()),
      });
      // Chromium may abort a transaction and never answer the request that the work is waiting for.
      result = await Promise.race([working, done.then(() => working)]);
      if (writes) await done;
    } catch (error) {
      // Whichever of the transaction and its requests failed first has the cause. The others have a mere AbortError.
      const cause = transaction.error ?? firstFailure ?? error;
      try {
        transaction.abort();
      } catch {
        // It has ended already.
      }
      throw cause;
    }
    if (writes) this.#channel?.postMessage(0);
    return result;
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
      upgrade: (created) => TABLES.forEach((table) => created.createObjectStore(table)),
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

  #sleep(): void {
    this.#disconnect();
    // A write under way will end unannounced. Whoever reads now waits for it.
    this.#channel?.postMessage(0);
    this.#channel?.close();
    this.#channel = undefined;
  }
}
