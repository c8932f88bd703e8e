// A store keeps rows, finds them by an indexed column, and changes them atomically.
// Only the core knows what the rows mean, so all stores behave alike.

import { FactlineError } from '../../../text/error.ts';

/** Numbers are safe integers. Text is well-formed and free of NUL, since users' text is stored as JSON. */
export type Cell = string | number | null;

export type Column<Row> = keyof Row & string;

export interface TableSchema<Row = Record<string, Cell>> {
  readonly name: string;
  /** A `?` allows null. */
  readonly columns: Readonly<Record<Column<Row>, 'integer' | 'integer?' | 'text' | 'text?'>>;
  readonly key: readonly Column<Row>[];
  /** Lookups go by one of these, or by the first column of the key. Rows with null there are not indexed. */
  readonly indexes: readonly Column<Row>[];
}

/** A table whose rows have a known type. */
export interface TableOf<Row> extends TableSchema {
  /** Never set. It only carries the type. */
  readonly row?: Row;
  readonly all: readonly Column<Row>[];
}

interface LookupBase<Row> {
  readonly by: Column<Row>;
  /** The value of the key's second column, when the lookup goes by its first. */
  readonly and?: Cell;
  /** Any so many of the rows will do. */
  readonly limit?: number;
}

/** Rows whose column is among some distinct values, or is above `after` and at most `through`. */
export type Lookup<Row = Record<string, Cell>> = LookupBase<Row> &
  ({ readonly among: readonly Cell[] } | { readonly after: number; readonly through: number });

/** `insert` adds rows whose keys are new, `put` may replace rows, and `delete` reads only the columns of the key. */
export type Change =
  | { readonly kind: 'insert' | 'put' | 'delete'; readonly table: TableSchema; readonly rows: readonly object[] }
  | { readonly kind: 'clear'; readonly table: TableSchema };

export interface RowReader {
  /** In no order. With no lookup, the whole table. The caller does not change the rows. */
  select<Row, Name extends Column<Row>>(
    table: TableOf<Row>,
    columns: readonly Name[],
    lookup?: Lookup<NoInfer<Row>>,
  ): Promise<Pick<Row, Name>[]>;
}

/** Reads see the transaction's own changes. */
export interface RowTransaction extends RowReader {
  /** No row is changed twice in one call. */
  apply(changes: readonly Change[]): Promise<void>;
}

export interface RowStoreListener {
  /** Another process may have committed. */
  committed(): void;
  /** With no text: notices may have been missed. */
  noticed(text: string | undefined): void;
}

/** Its own reads see committed rows only. Failures are `storage-full`, `storage-failed` or `storage-corrupt`. */
export interface RowStore extends RowReader {
  /**
   * Runs the reads and changes of `work` while those of no other transaction of any process run, and resolves when the
   * changes are durable. A change that fails may say so only at the next step, or at the end.
   * If `work` throws, nothing has changed. The caller runs one transaction at a time.
   */
  transact<T>(work: (transaction: RowTransaction) => Promise<T>): Promise<T>;
  /** Wipes the traces of deleted rows from the store's files, where it can. */
  scrub(): Promise<void>;
  /** The room that it takes on disk, if it is on one. */
  sizeInBytes?(): Promise<number>;
  notify(text: string): Promise<void>;
  /** Returns the way to stop listening. */
  listen(listener: RowStoreListener): () => void;
  close(): Promise<void>;
}

export function isStorageFailure(error: unknown): error is FactlineError {
  return error instanceof FactlineError && error.code.startsWith('storage-');
}
