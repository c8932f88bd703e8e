// Reads the tables of Jinaga's server. Their names have no schema, so the connection's `search_path` finds them.

import type pg from 'pg';
import { FactlineError } from '../../text/error.ts';
import { storageError } from './postgres-errors.ts';
import { connectFirst } from './postgres-tls.ts';

export interface JinagaFactRow {
  readonly type: string;
  readonly hash: string;
  /** Its fields and predecessors. */
  readonly data: object | null;
  /** In milliseconds since 1970. */
  readonly seen: number;
  readonly signatures: { publicKey: string; signature: string }[] | null;
}

export interface JinagaLoginRow {
  readonly provider: string;
  readonly subject: string;
  readonly publicKey: string;
  readonly privateKey: string | null;
}

type Query = (text: string) => Promise<pg.QueryResultRow[]>;

const CONNECT_MILLISECONDS = 10_000;
const BATCH_ROWS = 1000;

const FACTS = `
  SELECT fact_type.name AS type, fact.hash, fact.data, round(extract(epoch FROM fact.date_learned) * 1000)::float8 AS seen,
    (SELECT json_agg(json_build_object('publicKey', public_key.public_key, 'signature', signature.signature))
      FROM signature JOIN public_key USING (public_key_id)
      WHERE signature.fact_id = fact.fact_id AND signature.signature IS NOT NULL) AS signatures
  FROM fact JOIN fact_type USING (fact_type_id) ORDER BY fact.fact_id`;

const LOGINS = `
  SELECT provider, user_identifier AS subject, public_key AS "publicKey", private_key AS "privateKey" FROM "user"
  WHERE provider IS NOT NULL AND user_identifier IS NOT NULL AND public_key IS NOT NULL`;

export async function hasJinagaTables(query: Query): Promise<boolean> {
  const tables = ['fact', 'fact_type', 'ancestor', 'signature', 'public_key', '"user"'];
  return (await query(`SELECT WHERE ${tables.map((name) => `to_regclass('${name}') IS NOT NULL`).join(' AND ')}`)).length > 0;
}

export async function hasJinagaFacts(query: Query): Promise<boolean> {
  if (!(await hasJinagaTables(query))) return false;
  // Tables that this user may not read cannot be shown to be empty.
  const [{ readable }] = await query("SELECT has_table_privilege('fact', 'SELECT') AS readable");
  return !readable || (await query('SELECT FROM fact LIMIT 1')).length > 0;
}

/** The database as it is at one moment. It is only read, so Jinaga's server can go on running. */
export class JinagaDatabase {
  readonly #client: pg.Client;

  static async open(url: string): Promise<JinagaDatabase> {
    const settings = { connectionTimeoutMillis: CONNECT_MILLISECONDS, application_name: 'factline import' };
    const database = new JinagaDatabase((await connectFirst(url, settings).catch(failToRead)).client);
    try {
      await database.#query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
      if (await hasJinagaTables((text) => database.#query(text))) return database;
      const message =
        "The database that --from-jinaga names has no tables of Jinaga's server. Check its name. If the tables are in a " +
        'schema of their own, end the address with ?options=-csearch_path%3DSCHEMA.';
      throw new FactlineError('not-found', message);
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  private constructor(client: pg.Client) {
    this.#client = client;
  }

  /** In the order of their ids, which mostly puts predecessors first. */
  facts(): AsyncIterable<JinagaFactRow[]> {
    return this.#batches('facts', FACTS);
  }

  logins(): AsyncIterable<JinagaLoginRow[]> {
    return this.#batches('logins', LOGINS);
  }

  close(): Promise<void> {
    return this.#client.end();
  }

  async *#batches<Row>(cursor: string, query: string): AsyncGenerator<Row[]> {
    await this.#query(`DECLARE ${cursor} NO SCROLL CURSOR FOR ${query}`);
    for (let rows; (rows = await this.#query(`FETCH ${BATCH_ROWS} FROM ${cursor}`)).length > 0;) yield rows as Row[];
  }

  async #query(text: string): Promise<pg.QueryResultRow[]> {
    return (await this.#client.query(text).catch(failToRead)).rows;
  }
}

const REMEDIES: Readonly<Record<string, string>> = {
  '3D000': 'There is no database of that name. Check the address.',
  '42501': "This user may not read its tables. Use the address that Jinaga's server has, or grant SELECT on them.",
};

function failToRead(cause: unknown): never {
  const { code, message } = storageError(cause);
  throw new FactlineError(code, `Jinaga's database cannot be read. ${REMEDIES[Object(cause).code] ?? message}`, { cause });
}
