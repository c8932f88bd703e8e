import { realpathSync } from 'node:fs';
import { SqliteConnection } from './sqlite-connection.ts';

/**
 * Before 3.51.3, SQLite can lose a commit that one process makes while another runs a checkpoint (the "WAL-reset bug").
 * Its own locks allow that, so all our writes and checkpoints also take this one. It is a transaction on an empty
 * database beside the real one, which the system ends if the process dies.
 */
export class SqliteLock {
  readonly #connection: SqliteConnection;

  /** A `patient` lock waits for its turn. Any other fails at once when it is taken. */
  constructor(database: string, { patient }: { patient: boolean }) {
    this.#connection = new SqliteConnection(`${realpathSync(database)}-lock`, patient ? undefined : 0);
  }

  async hold<T>(work: () => Promise<T>): Promise<T> {
    // With its journal in memory, the lock needs no room on the disk.
    await this.#connection.execute('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE');
    try {
      return await work();
    } finally {
      // If the connection was closed meanwhile, the lock has gone with it.
      await this.#connection.execute('ROLLBACK').catch(() => undefined);
    }
  }

  close(): void {
    this.#connection.close();
  }
}

/** For a single write, such as setting up the tables. */
export async function whileLocked<T>(database: string, work: () => Promise<T>): Promise<T> {
  const lock = new SqliteLock(database, { patient: true });
  return lock.hold(work).finally(() => lock.close());
}
