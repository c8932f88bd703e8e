import type pg from 'pg';
import { invalidOption } from '../../text/error.ts';

/** On a busy pooler, one round could meet the same server processes by chance. */
const ROUNDS = 3;

/**
 * Throws unless each of the two clients has a server process to itself. A pooler in transaction mode either gives both
 * the one that was free last, or gives one client several in turn. The test sets nothing, so it leaves nothing behind.
 */
export async function requireOwnSessions(one: pg.Client, other: pg.Client): Promise<void> {
  const seen = new Map([one, other].map((client) => [client, new Set<number>()]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const client of [one, one, other])
      seen.get(client)!.add((await client.query('SELECT pg_backend_pid() AS id')).rows[0].id);
  }
  const ids = [...seen.values()].flatMap((own) => [...own]);
  if (ids.length === 2 && ids[0] !== ids[1]) return;
  invalidOption(
    'The address of PostgreSQL leads to a pooler in transaction or statement mode, such as PgBouncer. There the replicator ' +
      "would not hear of other processes' commits and revocations, and its settings would reach other clients. " +
      'Connect directly, or through a pooler in session mode (pool_mode = session).',
  );
}
