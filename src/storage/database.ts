/** The version of the stored format, which covers the tables and the form of their values. */
export const FORMAT_VERSION = 2;

export const TABLES = ['chunks', 'tombstones', 'outbox', 'refused', 'bookmarks', 'settings', 'files', 'pieces'] as const;

export type Table = (typeof TABLES)[number];

/** The keys of one table are all numbers or all strings. */
export type Key = number | string;

/**
 * Reads and writes that succeed or fail together. While it is open, await nothing but its own requests. A write need
 * not be awaited: if it fails, so does the transaction. Values that go in or come out must not be changed.
 */
export interface Transaction {
  get<Value>(table: Table, key: Key): Promise<Value | undefined>;
  /** Lists values in the order of their keys, starting just past `after`. */
  list<Value>(table: Table, after?: Key, most?: number): Promise<Value[]>;
  put(table: Table, key: Key, value: unknown): Promise<unknown>;
  delete(table: Table, key: Key): Promise<unknown>;
  /** Deletes every value, but for the one at `spared`. */
  clear(table: Table, spared?: Key): Promise<unknown>;
}

/** Key-value tables that several tabs may share. */
export interface Database {
  /** Whether it outlives the page. */
  readonly isPersistent?: boolean;
  /** Resolves once the work is durable, and rejects with a `FactlineError`. It may run the work more than once. */
  transact<Result>(writes: boolean, work: (transaction: Transaction) => Promise<Result>): Promise<Result>;
  /** Starts to open the database ahead of the first transaction, which reports any failure. */
  prepare?(): void;
  /** Asks the platform not to evict the data. */
  protect(): void;
  close(): void;
}

export interface DatabaseListener {
  /** Another tab may have changed the database. A hint may be lost, and may come when nothing has changed. */
  hint(): void;
  /** The database could not be opened, so memory is used in its place. */
  unavailable(cause: unknown): void;
}

export type OpenDatabase = (name: string, listener: DatabaseListener) => Database;
