import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import { FactlineError, messageOf } from '../../text/error.ts';
import { getOrAdd } from '../core/contract.ts';
import type { Cell, Change, Lookup, RowReader, TableSchema, RowTransaction } from '../core/store/store.ts';
import { Compiler, type Dialect, findsNothing, hasEffect, type Statement } from './compiler.ts';

const LOCK_WAIT_MILLISECONDS = 15_000;
const LOCK_RETRY_MILLISECONDS = 5;
const ROWS_IN_A_BLOCK = 20;

const SQLITE: Dialect = {
  types: { integer: 'INTEGER', text: 'TEXT' },
  tableOptions: ({ key }) => (key.length > 1 ? ' WITHOUT ROWID' : ''),
  placeholder: (position) => `?${position}`,
  among: (list) => `IN (SELECT value FROM json_each(${list}))`,
  rows(bind, rows, columns) {
    const cells = columns.map((_, at) => `value ->> ${at}`).join(', ');
    return `SELECT ${cells} FROM json_each(${bind(rows.map((row) => columns.map(({ name }) => row[name])))})`;
  },
};

export const compiler = new Compiler(SQLITE);
const blockInserts = new Map<TableSchema, string>();

function hasCode(error: unknown, pattern: RegExp): boolean {
  return pattern.test(String(Object(error).code));
}

export function isLocked(error: unknown): boolean {
  return hasCode(error, /^SQLITE_BUSY/);
}

export function storageError(error: unknown, file: string): FactlineError {
  if (error instanceof FactlineError) return error;
  const options = { cause: error };
  if (hasCode(error, /^SQLITE_FULL/)) {
    return new FactlineError('storage-full', `There is no room left for ${file}. Free some disk space.`, options);
  }
  if (hasCode(error, /^SQLITE_(CORRUPT|NOTADB)/)) {
    const message = `${file} is damaged, or is no SQLite database. Restore it from a backup, or name another file.`;
    return new FactlineError('storage-corrupt', message, options);
  }
  const remedy = isLocked(error)
    ? 'Another process is writing to it; try again when that has finished.'
    : 'Check that the file and its folder can be written, and that the disk has room.';
  return new FactlineError('storage-failed', `SQLite failed on ${file}: ${messageOf(error)}. ${remedy}`, options);
}

export class SqliteConnection implements RowTransaction {
  readonly #file: string;
  readonly #database: Database.Database;
  readonly #prepared = new Map<string, Database.Statement>();
  readonly #lockWait: number;
  #isClosed = false;

  constructor(file: string, lockWait = LOCK_WAIT_MILLISECONDS) {
    this.#lockWait = lockWait;
    this.#file = file;
    this.#database = new Database(file, { timeout: 0 });
  }

  /** One text for the whole answer is several times faster than an object for each row from the driver. */
  select = (async (table: TableSchema, columns: readonly string[], lookup?: Lookup) => {
    if (findsNothing(lookup)) return [];
    const { text, values } = compiler.select(table, columns, lookup);
    const row = columns.map((name) => `'${name}', "${name}"`).join(', ');
    const statement = { text: `SELECT json_group_array(json_object(${row})) AS answer FROM (${text})`, values };
    return JSON.parse((await this.get(statement))!.answer as string);
  }) as RowReader['select'];

  async apply(changes: readonly Change[]): Promise<void> {
    for (const change of changes) {
      const rest = change.kind === 'insert' ? await this.#insertBlocks(change) : change;
      if (!hasEffect(rest)) continue;
      const { text, values } = compiler.change([rest]);
      await this.#retryingWhileLocked(() => this.#prepare(text).run(parameters(values)));
    }
  }

  get({ text, values }: Statement): Promise<Record<string, unknown> | undefined> {
    return this.#retryingWhileLocked(() => this.#prepare(text).get(parameters(values)) as Record<string, unknown> | undefined);
  }

  async execute(script: string): Promise<void> {
    await this.#retryingWhileLocked(() => this.#database.exec(script));
  }

  async transact<T>(work: (transaction: SqliteConnection) => Promise<T>): Promise<T> {
    await this.execute('BEGIN IMMEDIATE');
    try {
      const result = await work(this);
      await this.execute('COMMIT');
      return result;
    } catch (error) {
      // After some failures, a full disk among them, SQLite has rolled back by itself.
      await this.execute('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }

  close(): void {
    if (!this.#isClosed) this.#database.close();
    this.#isClosed = true;
    this.#prepared.clear();
  }

  /** Cells as parameters take half the time of rows as JSON. Returns what is left over after the last whole block. */
  async #insertBlocks(change: Exclude<Change, { kind: 'clear' }>): Promise<Change> {
    const { table } = change;
    const rows = change.rows as readonly Record<string, Cell>[];
    const text = getOrAdd(blockInserts, table, () => compiler.insertCells(table, ROWS_IN_A_BLOCK));
    const names = Object.keys(table.columns);
    let done = 0;
    while (rows.length - done >= ROWS_IN_A_BLOCK) {
      const cells: Cell[] = [];
      for (const row of rows.slice(done, (done += ROWS_IN_A_BLOCK))) for (const name of names) cells.push(row[name]);
      await this.#retryingWhileLocked(() => this.#prepare(text).run(cells));
    }
    return { ...change, rows: rows.slice(done) };
  }

  #prepare(text: string): Database.Statement {
    return getOrAdd(this.#prepared, text, () => this.#database.prepare(text));
  }

  /** SQLite's own wait for a lock would stop the whole process. */
  async #retryingWhileLocked<T>(call: () => T): Promise<T> {
    for (let waited = 0; ; waited += LOCK_RETRY_MILLISECONDS) {
      if (this.#isClosed) throw new FactlineError('closed', `${this.#file} has been closed.`);
      try {
        return call();
      } catch (error) {
        this.#prepared.clear();
        if (!isLocked(error) || waited >= this.#lockWait) throw storageError(error, this.#file);
      }
      await sleep(LOCK_RETRY_MILLISECONDS);
    }
  }
}

function parameters(values: Statement['values']): unknown[] {
  return values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
}
