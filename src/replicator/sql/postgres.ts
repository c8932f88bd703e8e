import { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { FactlineError } from '../../text/error.ts';
import { getOrAdd } from '../core/contract.ts';
import { digest, randomId, SCHEMA_VERSION, STATE, TABLES } from '../core/core.ts';
import type {
  Cell,
  Change,
  Lookup,
  RowReader,
  RowStore,
  RowStoreListener,
  TableSchema,
  RowTransaction,
} from '../core/store/store.ts';
import { Compiler, type Dialect, findsNothing, hasEffect, type Statement } from './compiler.ts';
import { checkFormat, readingVersion1, upgradeScript, FORMAT_TABLE, notSetUp, type OpenOptions, READ_FORMAT } from './format.ts';
import { hasJinagaFacts } from './jinaga-tables.ts';
import { storageError } from './postgres-errors.ts';
import { COMMIT_CHANNEL, NOTICE_CHANNEL, PostgresListener } from './postgres-listener.ts';
import { requireOwnSessions } from './postgres-pooler.ts';
import { connectFirst } from './postgres-tls.ts';

const READ_CONNECTIONS = 8;
const CONNECT_MILLISECONDS = 10_000;
const STATEMENT_MILLISECONDS = 120_000;
const CLOSE_MILLISECONDS = 2000;

/** Writers take turns, so facts are numbered in the order of their commits. The number is "Factline" in ASCII. */
const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(5071444007082094181)';

/**
 * Every statement goes by an index, but a plan that was made while a table was small, or not yet analysed, would scan
 * it for as long as the connection lasts. And a save may be answered only once it is on disk, whatever the default.
 * The keep-alives free the writers' lock within half a minute if the machine that holds it vanishes.
 */
export const SETTINGS = `
  SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;
  SET jit = off; SET plan_cache_mode = force_generic_plan; SET max_parallel_workers_per_gather = 0;
  SET lock_timeout = '15s'; SET idle_in_transaction_session_timeout = '5min';
  SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

const ARRAY_TYPES = { integer: 'bigint[]', text: 'text[]' };

/**
 * The driver is slow to write long arrays. JSON spells the same items as PostgreSQL does, unless it has an escape other
 * than for a quote or a backslash.
 */
function arrayOf(cells: readonly Cell[]): string | readonly Cell[] {
  const json = JSON.stringify(cells);
  return /\\[^"\\]/.test(json) ? cells : `{${json.slice(1, -1)}}`;
}

export const POSTGRES: Dialect = {
  types: { integer: 'bigint', text: 'text COLLATE "C"' },
  tableOptions: () => '',
  placeholder: (position) => `$${position}`,
  among: (list, type) => `= ANY(${list}::${ARRAY_TYPES[type]})`,
  rows(bind, rows, columns) {
    const arrays = columns.map(({ name, type }) => `${bind(arrayOf(rows.map((row) => row[name])))}::${ARRAY_TYPES[type]}`);
    return `SELECT * FROM unnest(${arrays.join(', ')})`;
  },
};

const compiler = new Compiler(POSTGRES);
const statementNames = new Map<string, string>();

/** All our numbers are safe integers. */
const types: pg.CustomTypesConfig = {
  getTypeParser: ((type: number) =>
    type === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(type)) as typeof pg.types.getTypeParser,
};

type SqliteConnection = pg.Pool | pg.PoolClient;

/**
 * A statement with a name is planned once for each connection. The name comes from the text, because a pooler may
 * give one process a connection on which another has prepared its statements.
 */
function named(statement: Statement): pg.QueryConfig {
  return { ...statement, name: getOrAdd(statementNames, statement.text, () => `factline_${digest(statement.text)}`) };
}

async function run(connection: SqliteConnection, query: pg.QueryConfig | string): Promise<pg.QueryResultRow[]> {
  try {
    return (await connection.query(query)).rows;
  } catch (error) {
    throw storageError(error);
  }
}

type Send = (query: pg.QueryConfig | string) => Promise<pg.QueryResultRow[]>;

/**
 * Statements that are sent without a pause between them go out in one packet, and need not be awaited: once one fails,
 * all the later ones reject with its error.
 */
function pipelineOn(client: pg.PoolClient): Send {
  let last: Promise<unknown> | undefined;
  return (query) => {
    const { stream } = client.connection;
    stream.cork();
    process.nextTick(() => stream.uncork());
    const [earlier, own] = [last, run(client, query)];
    const answer = Promise.allSettled([earlier, own]).then(async () => (await earlier, own));
    last = answer;
    answer.catch(() => undefined);
    return answer;
  };
}

function selectOn(query: (statement: Statement) => Promise<unknown[]>): RowReader['select'] {
  return (async (table: TableSchema, columns: readonly string[], lookup?: Lookup) =>
    findsNothing(lookup) ? [] : query(compiler.select(table, columns, lookup))) as RowReader['select'];
}

/** One round trip for all the changes. */
function together(texts: string[]): string {
  return texts.length === 1 ? texts[0] : `WITH ${texts.map((text, at) => `change${at} AS (${text})`).join(', ')} SELECT`;
}

function createPool(config: pg.PoolConfig, max: number): pg.Pool {
  const onConnect = async (client: pg.ClientBase) => {
    // A connection that breaks while it is in use fails its statement too, and is replaced on the next request.
    client.on('error', () => undefined);
    await client.query(SETTINGS);
  };
  return new pg.Pool({ ...config, max, onConnect, query_timeout: STATEMENT_MILLISECONDS }).on('error', () => undefined);
}

/** It is 0 for a database that has no tables of ours. */
async function versionOf(send: Send): Promise<number> {
  const [{ server_encoding: encoding }] = await send('SHOW server_encoding');
  if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
    throw new FactlineError('invalid-option', `The database's encoding is ${encoding}. Create one with ENCODING 'UTF8'.`);
  }
  const text = 'SELECT FROM pg_tables WHERE tablename = $1 AND schemaname = ANY(current_schemas(false))';
  if ((await send({ text, values: [FORMAT_TABLE] })).length === 0) return 0;
  return checkFormat((await send(READ_FORMAT))[0]?.version, 'The PostgreSQL database');
}

class PostgresStore implements RowStore {
  select = selectOn((statement) => this.#read(statement));
  readonly #self = randomId();
  readonly #readers: pg.Pool;
  /** Apart from the readers, so that saves do not wait behind long reads. */
  readonly #writer: pg.Pool;
  readonly #listener: PostgresListener;
  readonly #sockets = new Set<Socket>();
  #closing: Promise<void> | undefined;

  constructor(way: pg.ClientConfig) {
    const config = {
      ...way,
      types,
      stream: () => this.#newSocket(),
      keepAlive: true,
      connectionTimeoutMillis: CONNECT_MILLISECONDS,
      idleTimeoutMillis: 60_000,
      application_name: 'factline',
    };
    this.#readers = createPool(config, READ_CONNECTIONS);
    this.#writer = createPool({ ...config, pipeline: true }, 1);
    this.#listener = new PostgresListener(config, this.#self, () => this.#cutConnections());
  }

  async open({ onlyToRead, toImport }: OpenOptions): Promise<void> {
    const version = await versionOf((query) => run(this.#writer, query));
    if (!toImport) await this.#requireMoved(version);
    if (onlyToRead) {
      if (version === 0) throw notSetUp('The PostgreSQL database');
      if (version === 1) this.select = readingVersion1(this.select);
    } else if (version < SCHEMA_VERSION) {
      const upgrade = async (send: Send) => {
        // Another process may have been quicker.
        const found = await versionOf(send);
        if (found < SCHEMA_VERSION) await send(upgradeScript(compiler, found));
      };
      await this.#inTransaction(upgrade, () => 'COMMIT');
    }
    await this.#listener.connect();
  }

  transact<T>(work: (transaction: RowTransaction) => Promise<T>): Promise<T> {
    let [isNews, hasChanged] = [false, false];
    const commit = () => (isNews ? `NOTIFY ${COMMIT_CHANNEL}, '${this.#self}'; COMMIT` : 'COMMIT');
    return this.#inTransaction((send) => {
      const apply = async (all: readonly Change[]) => {
        const changes = all.filter(hasEffect);
        isNews ||= changes.some(({ table }) => table === STATE);
        if (changes.length === 0) return;
        const statement = compiler.change(changes, together);
        // A deletion is a join, and the best plan for it while a table is empty reads the whole table.
        const applied = send(changes.some(({ kind }) => kind === 'delete') ? statement : named(statement));
        // A save changes once, and its commit follows in the same packet. More changes wait, or they would pile up.
        if (hasChanged) await applied;
        hasChanged = true;
      };
      return work({ select: selectOn((statement) => send(named(statement))), apply });
    }, commit);
  }

  /** PostgreSQL reuses the space of deleted rows in its own time. */
  async scrub(): Promise<void> {}

  async sizeInBytes(): Promise<number> {
    const text = 'SELECT sum(pg_total_relation_size(to_regclass(name)))::bigint AS bytes FROM unnest($1::text[]) AS name';
    return (await run(this.#readers, { text, values: [TABLES.map(({ name }) => name)] }))[0].bytes;
  }

  async notify(text: string): Promise<void> {
    for (const listener of this.#listener.listeners) listener.noticed(text);
    await this.#read({ text: 'SELECT pg_notify($1, $2)', values: [NOTICE_CHANNEL, `${this.#self} ${text}`] });
  }

  listen(listener: RowStoreListener): () => void {
    this.#listener.listeners.add(listener);
    return () => this.#listener.listeners.delete(listener);
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** An empty store beside Jinaga's facts would give each user a new key, and none of their data. */
  async #requireMoved(version: number): Promise<void> {
    if (!(await hasJinagaFacts((query) => run(this.#writer, query)))) return;
    if (version > 0 && (await this.select(STATE, ['head']))[0]?.head) return;
    const message =
      "This is the database of Jinaga's server, and Factline has no facts in it yet. To move the facts and the users, " +
      'run "factline import --from-jinaga ADDRESS --db ADDRESS" with this address twice. Jinaga\'s tables stay as they are.';
    throw new FactlineError('invalid-option', message);
  }

  async #close(): Promise<void> {
    const ended = Promise.all([this.#listener.close(), this.#readers.end(), this.#writer.end()]);
    await Promise.race([ended, delay(CLOSE_MILLISECONDS, undefined, { ref: false })]);
    this.#cutConnections();
  }

  #newSocket(): Socket {
    const socket = new Socket();
    this.#sockets.add(socket);
    return socket.once('close', () => this.#sockets.delete(socket));
  }

  /** When one connection has died without a word, so have the others, and each would hold a request for minutes. */
  #cutConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  async #read(statement: Statement): Promise<unknown[]> {
    if (this.#closing) throw new FactlineError('closed', 'The connection to PostgreSQL has been closed.');
    return run(this.#readers, named(statement));
  }

  async #inTransaction<T>(work: (send: Send) => Promise<T>, commit: () => string): Promise<T> {
    const client = await this.#writer.connect().catch((error) => Promise.reject(storageError(error)));
    try {
      const send = pipelineOn(client);
      void send(BEGIN);
      const result = await work(send);
      await send(commit());
      client.release();
      return result;
    } catch (error) {
      // Ending the connection rolls back, whatever state it is in.
      client.release(true);
      throw error;
    }
  }
}

/** Finds out how to connect, and checks that sessions are the replicator's own before anything is set on one. */
async function probe(url: string): Promise<pg.ClientConfig> {
  const common = {
    connectionTimeoutMillis: CONNECT_MILLISECONDS,
    query_timeout: CONNECT_MILLISECONDS,
    application_name: 'factline',
  };
  const { client, way } = await connectFirst(url, common);
  const other = new pg.Client({ ...common, ...way }).on('error', () => undefined);
  try {
    await other.connect();
    await requireOwnSessions(client, other);
    return way;
  } finally {
    await Promise.allSettled([client.end(), other.end()]);
  }
}

/** Creates its tables when they are not there. Any number of processes may open one database at once. */
export async function openPostgres(url: string, options: OpenOptions = {}): Promise<RowStore> {
  const store = new PostgresStore(await probe(url).catch((error) => Promise.reject(storageError(error))));
  try {
    await store.open(options);
    return store;
  } catch (error) {
    await store.close();
    throw storageError(error);
  }
}
