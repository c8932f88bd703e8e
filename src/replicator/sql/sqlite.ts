import { mkdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FactlineError } from '../../text/error.ts';
import { SCHEMA_VERSION } from '../core/core.ts';
import type { RowReader, RowStore, RowStoreListener, RowTransaction } from '../core/store/store.ts';
import { checkFormat, FORMAT_TABLE, notSetUp, type OpenOptions, READ_FORMAT, readingVersion1, upgradeScript } from './format.ts';
import { compiler, isLocked, SqliteConnection, storageError } from './sqlite-connection.ts';
import { SqliteLock, whileLocked } from './sqlite-lock.ts';

const SCRUB_RETRY_MILLISECONDS = 1000;
const SETTINGS = 'PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY; PRAGMA cache_size = -16000';
/** Without a limit, the log would keep the size of the largest import. */
const WRITER_SETTINGS = `
  PRAGMA journal_mode = WAL; PRAGMA secure_delete = ON; PRAGMA cache_size = -32000;
  PRAGMA wal_autocheckpoint = 1000; PRAGMA journal_size_limit = 4194304`;

/** SQLite goes on committing to a file that was deleted or replaced, and the next start finds none of those commits. */
function guardFiles(file: string): () => void {
  const inodeOf = (path: string) => statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
  const opened = ['', '-wal'].map((ending) => realpathSync(file) + ending).map((path) => [path, inodeOf(path)] as const);
  return () => {
    const [moved] = opened.find(([path, inode]) => inodeOf(path) !== inode) ?? [];
    if (!moved) return;
    const message = `${moved} was moved, replaced or deleted while in use. Restart the replicator.`;
    throw new FactlineError('storage-failed', message);
  };
}

function notWhileLocked(error: unknown): false {
  if (isLocked(Object(error).cause)) return false;
  throw error;
}

/** Reads have a connection of their own, so that they never see a transaction that is under way. */
class SqliteStore implements RowStore {
  readonly select: RowReader['select'];
  readonly #reader: SqliteConnection;
  readonly #writer: SqliteConnection;
  readonly #file: string;
  /** They are made on first use, so that a store which is only read leaves no file behind. */
  #writeLock: SqliteLock | undefined;
  #checkpointLock: SqliteLock | undefined;
  readonly #requireFiles: () => void;
  readonly #listeners = new Set<RowStoreListener>();
  #hasWritten = false;
  #nextScrub: NodeJS.Timeout | undefined;

  constructor(file: string, reader: SqliteConnection, writer: SqliteConnection, version: number) {
    this.select = version === 1 ? readingVersion1(reader.select) : reader.select;
    this.#reader = reader;
    this.#writer = writer;
    this.#requireFiles = guardFiles(file);
    this.#file = file;
  }

  async transact<T>(work: (transaction: RowTransaction) => Promise<T>): Promise<T> {
    // Commits block the process, so saves that arrived together must get to queue up before the next one starts.
    await nextTurn();
    this.#hasWritten = true;
    this.#requireFiles();
    // SQLite's automatic checkpoint is a part of the commit, so the lock covers it.
    return (this.#writeLock ??= new SqliteLock(this.#file, { patient: true })).hold(() =>
      this.#writer.transact(async (transaction) => {
        const result = await work(transaction);
        this.#requireFiles();
        return result;
      }),
    );
  }

  async sizeInBytes(): Promise<number> {
    return ['', '-wal'].reduce((sum, ending) => sum + statSync(realpathSync(this.#file) + ending).size, 0);
  }

  /** The write-ahead log still has the pages as they were before the deletion. A backup under way holds on to it. */
  async scrub(): Promise<void> {
    clearTimeout(this.#nextScrub);
    this.#nextScrub = setTimeout(() => this.scrub().catch(() => undefined), SCRUB_RETRY_MILLISECONDS).unref();
    if (await this.#emptyLog()) clearTimeout(this.#nextScrub);
  }

  async notify(text: string): Promise<void> {
    for (const listener of this.#listeners) listener.noticed(text);
  }

  listen(listener: RowStoreListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** A log that cannot be emptied loses nothing: the next start reads it. */
  async close(): Promise<void> {
    clearTimeout(this.#nextScrub);
    if (this.#hasWritten) await this.#emptyLog().catch(() => undefined);
    this.#reader.close();
    this.#writer.close();
    this.#writeLock?.close();
    this.#checkpointLock?.close();
  }

  /** A checkpoint that is blocked says so in its row, and raises no error. */
  async #emptyLog(): Promise<boolean> {
    const checkpoint = () => this.#reader.get({ text: 'PRAGMA wal_checkpoint(TRUNCATE)', values: [] });
    return (this.#checkpointLock ??= new SqliteLock(this.#file, { patient: false }))
      .hold(checkpoint)
      .then((row) => !row!.busy, notWhileLocked);
  }
}

/** It is 0 for a database that has no tables of ours. */
async function versionOf(connection: SqliteConnection, file: string): Promise<number> {
  if (!(await connection.get({ text: 'SELECT 1 FROM sqlite_schema WHERE name = ?1', values: [FORMAT_TABLE] }))) return 0;
  return checkFormat((await connection.get({ text: READ_FORMAT, values: [] }))?.version as number | undefined, file);
}

/** Creates the file, its folder and its tables when they are not there. */
export async function openSqlite(path: string, { onlyToRead }: OpenOptions = {}): Promise<RowStore> {
  // The driver takes some names for the address of a server.
  const file = resolve(path);
  const opened: SqliteConnection[] = [];
  const connect = async () => {
    const connection = opened[opened.push(new SqliteConnection(file)) - 1];
    await connection.execute(SETTINGS);
    return connection;
  };
  try {
    mkdirSync(dirname(file), { recursive: true });
    const writer = await connect();
    const version = await versionOf(writer, file);
    if (onlyToRead && version === 0) throw notSetUp(file);
    if (!onlyToRead) await writer.execute(WRITER_SETTINGS);
    const upgrade = async () => {
      // Another process may have been quicker.
      const found = await versionOf(writer, file);
      if (found < SCHEMA_VERSION) await writer.execute(upgradeScript(compiler, found));
    };
    if (!onlyToRead && version < SCHEMA_VERSION) await whileLocked(file, () => writer.transact(upgrade));
    const reader = await connect();
    // The first read opens the log, whose file the store must find.
    await reader.get({ text: READ_FORMAT, values: [] });
    const store = new SqliteStore(file, reader, writer, onlyToRead ? version : SCHEMA_VERSION);
    // A crash may have come between a purge and its scrub.
    if (!onlyToRead) await store.scrub().catch(() => undefined);
    return store;
  } catch (error) {
    for (const connection of opened) connection.close();
    throw storageError(error, file);
  }
}
