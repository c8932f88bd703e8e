// The two applications on Zero: PostgreSQL, `zero-cache`, and the application's own server for its queries.

import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { freePort } from '../../support/free-port.js';
import { startCluster } from '../../support/postgres.js';
import { scratchFolder } from '../../support/scratch.js';
import { inBatches } from '../network/socket.js';
import { installPeers } from '../peers/install.js';
import { buildPage } from '../site.js';
import { BLOG, nameOf, PEOPLE, personOf } from './workloads.js';

const SOURCE = fileURLToPath(new URL('../peers/zero', import.meta.url));

/** Zero needs Node 22 or later. */
export const ZERO_NODE = process.env.BENCH_ZERO_NODE ?? (parseInt(process.versions.node) >= 22 ? process.execPath : undefined);

/** Inserts rows, which are given by table, in one statement. */
function insert(database, rowsByTable) {
  const parts = Object.keys(rowsByTable).map(
    (table, index) =>
      `into_${table} AS (INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $${index + 1}))`,
  );
  return database.query(
    `WITH ${parts.join(', ')} SELECT`,
    Object.values(rowsByTable).map((rows) => JSON.stringify(rows)),
  );
}

function rowsOf(workload, numbers) {
  const items = numbers.map((number) => ({ id: randomUUID(), author_id: `${personOf(number)}`, ...workload.item(number) }));
  if (workload !== BLOG) return { message: items.map((item) => ({ ...item, room_id: 'main' })) };
  return {
    post: items.map((item) => ({ ...item, site_id: item.author_id, deleted: item.isDeleted })),
    comment: items.flatMap(({ id, author_id, comments }) =>
      comments.map((text) => ({ id: randomUUID(), post_id: id, author_id, text, deleted: false })),
    ),
  };
}

async function fill(database, workload, items) {
  await database.query(readFileSync(join(SOURCE, 'tables.sql'), 'utf8'));
  const people = Array.from({ length: PEOPLE }, (_, person) => ({ id: `${person}`, name: nameOf(person), deleted: false }));
  await insert(database, { person: people, site: people });
  for (const numbers of inBatches([...Array(items).keys()], 2000)) await insert(database, rowsOf(workload, numbers));
  await database.query('ANALYZE');
}

/** Starts a program in a process group of its own, and gives a function that ends the whole group. */
function startGroup(args, env) {
  const child = spawn(ZERO_NODE, args, { env, stdio: ['ignore', 2, 2], detached: true });
  const ended = once(child, 'exit');
  const kill = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid, 'SIGKILL');
  process.once('exit', kill);
  return { child, stop: () => (kill(), ended) };
}

/** Gives `use` the same members as `withFactline` that a visitor needs. */
export async function withZero(site, workload, items, use) {
  const modules = installPeers('zero', { ...process.env, PATH: dirname(ZERO_NODE) + delimiter + process.env.PATH });
  const folder = join(modules, '../application');
  cpSync(SOURCE, folder, { recursive: true });
  buildPage(site.folder, 'zero', [modules]);
  const cluster = await startCluster({ fsync: 'on', wal_level: 'logical' });
  const database = new pg.Client(cluster.url);
  const programs = [];
  try {
    await database.connect();
    await fill(database, workload, items);
    const [api, port, streamer] = [await freePort(), await freePort(), await freePort()];
    const cacheURL = `http://127.0.0.1:${port}`;
    programs.push(
      startGroup([join(folder, 'api.js'), api], {}),
      startGroup([join(modules, '@rocicorp/zero/out/zero/src/cli.js')], {
        NODE_ENV: 'production',
        NODE_OPTIONS: `--import ${JSON.stringify(join(folder, 'loopback.js'))}`,
        DO_NOT_TRACK: '1',
        ZERO_ENABLE_TELEMETRY: 'false',
        ZERO_LOG_LEVEL: 'error',
        ZERO_ADMIN_PASSWORD: randomUUID(),
        ZERO_UPSTREAM_DB: cluster.url,
        ZERO_REPLICA_FILE: join(scratchFolder('zero'), 'replica.db'),
        ZERO_PORT: port,
        ZERO_CHANGE_STREAMER_PORT: streamer,
        ZERO_CHANGE_STREAMER_ADDRESS: `127.0.0.1:${streamer}`,
        ZERO_QUERY_URL: `http://127.0.0.1:${api}/query`,
        // It takes a token that is no JWT only if both addresses are set. Nothing is written through it.
        ZERO_MUTATE_URL: `http://127.0.0.1:${api}/mutate`,
      }),
    );
    while (!(await fetch(`${cacheURL}/keepalive`).catch(() => {}))?.ok) {
      if (programs.some(({ child }) => child.exitCode !== null)) throw new Error('Zero did not start.');
      await sleep(200);
    }
    const users = new WeakMap();
    const go = (page, options) => {
      if (!users.has(page)) users.set(page, randomUUID());
      return page.goto(`${site.url}/zero.html?${new URLSearchParams({ cacheURL, userID: users.get(page), ...options })}`);
    };
    return await use({
      workload,
      items,
      open: (page) => go(page, { name: workload.name }),
      async join(page) {
        await go(page);
        await insert(database, { member: [{ id: randomUUID(), room_id: 'main', person_id: users.get(page) }] });
        await page.goto('about:blank');
      },
      prepareWrite: async (number) => () => insert(database, rowsOf(workload, [number])),
    });
  } finally {
    await Promise.all(programs.map(({ stop }) => stop()));
    await database.end();
    cluster.destroy();
  }
}
