// Each server runs in a process of its own, and all share one PostgreSQL cluster that waits for the disk.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { startCluster } from '../../support/postgres.js';
import { scratchFolder } from '../../support/scratch.js';
import { BUNDLE } from '../folders.js';

export const STORES = ['SQLite', 'PostgreSQL'].filter((store) => store === (process.env.BENCH_STORE ?? store));

let cluster;

export async function freshStore(store) {
  if (store === 'SQLite') return join(scratchFolder('store'), 'facts.db');
  return (await (cluster ??= startCluster({ fsync: 'on' }))).freshDatabase();
}

async function startServer(program, command, options, nodeFlags = []) {
  const given = Object.entries(options).filter(([, value]) => value);
  const flags = given.map(([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`));
  const child = fork(program, [...command, ...flags], {
    execArgv: [...nodeFlags, '--import', import.meta.resolve('./usage.js')],
    env: { ...process.env, FACTLINE_SECRET: 'a secret for the benchmark alone' },
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const ended = once(child, 'exit');
  let url;
  for await (const line of createInterface(child.stdout)) if ((url = /^Replicator: (\S+)$/.exec(line)?.[1])) break;
  if (!url) throw new Error(`${program} did not start.`);
  child.stdout.resume();
  return {
    url,
    origin: new URL(url).origin,
    /** Its `process.resourceUsage()`. */
    async usage() {
      child.send('usage');
      return (await once(child, 'message'))[0];
    },
    async stop() {
      child.kill();
      await ended;
    },
  };
}

/** The built `factline serve`. The options are its flags; it is open unless given `policies`. */
export function startFactline(options, { nodeFlags, limits = [] } = {}) {
  const command = join(BUNDLE, 'lib/src/cli/main.js');
  // One address plays thousands of devices here, and one user writes hundreds of thousands of facts.
  const raised = ['address-connections=10000', 'address-users=10000', 'user-bytes=10GB', 'address-bytes=10GB', ...limits];
  return startServer(
    command,
    ['serve', ...raised.map((limit) => `--limit=${limit}`)],
    { port: '0', open: !options.policies, ...options },
    nodeFlags,
  );
}

/** `jinaga-server` on the empty database `db`. It is open unless given the text of a `policy`. */
export function startStock(options) {
  const program = fileURLToPath(new URL('stock-process.js', import.meta.url));
  return startServer(program, [], options);
}

/** Gives `use` the servers once all have started, and stops them afterwards. */
export async function withServers(starting, use) {
  const servers = await Promise.all(starting);
  try {
    return await use(...servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
