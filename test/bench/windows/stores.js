// Filling a large database takes minutes, so each is filled once and kept. A measurement gets a copy.

import { cpSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { startCluster } from '../../support/postgres.js';
import { newDevice } from '../../support/replicator-calls.js';
import { scratchFolder } from '../../support/scratch.js';
import { KEPT } from '../folders.js';
import { startFactline, withServers } from '../network/servers.js';
import { pack, Socket } from '../network/socket.js';
import { recordsOf } from '../records.js';
import { PEOPLE, personOf, RUN_LENGTH } from './workloads.js';

/** A new user with a socket, who writes the items of a workload. */
export async function newWriter(server, workload, person) {
  const device = await newDevice(server);
  const user = { type: 'Jinaga.User', publicKey: device.key };
  const first = workload.firstFacts(user, person);
  // The socket ends with the server. Its token is renewed, since filling may take longer than one lasts.
  let [socket, openedAt] = [undefined, -Infinity];
  const save = async (facts) => {
    if (performance.now() > openedAt + 120_000) [socket, openedAt] = [await Socket.open(server, device), performance.now()];
    return socket.save(pack(recordsOf(facts)));
  };
  await save(first);
  return { user, save, factsOf: (number) => workload.facts(first.at(-1), user, number) };
}

function fill(db, workload, items) {
  return withServers([startFactline({ db, policies: workload.policies })], async (server) => {
    const writers = [];
    while (writers.length < PEOPLE) writers.push(await newWriter(server, workload, writers.length));
    for (let start = 0; start < items; start += RUN_LENGTH) {
      const { save, factsOf } = writers[personOf(start)];
      await save(Array.from({ length: Math.min(RUN_LENGTH, items - start) }, (_, index) => factsOf(start + index)).flat());
    }
  });
}

const KINDS = {
  SQLite: {
    make: (folder, fillAt) => fillAt(join(folder, 'facts.db')),
    copy(saved) {
      const folder = scratchFolder('store');
      cpSync(saved, folder, { recursive: true });
      return { url: join(folder, 'facts.db'), destroy: () => rmSync(folder, { recursive: true }) };
    },
  },
  PostgreSQL: {
    async make(folder, fillAt) {
      const cluster = await startCluster({ max_wal_size: '200MB' });
      await fillAt(cluster.url);
      await cluster.saveTo(folder);
      cluster.destroy();
    },
    copy: (saved) => startCluster({ fsync: 'on' }, saved),
  },
};

/** The kept folder of a database with so many items. */
export async function filledStore(store, workload, items) {
  const folder = join(KEPT, 'stores', `${workload.name}-${items}-${store}`);
  if (existsSync(folder)) return folder;
  console.error(`Filling ${folder}, which later runs use again…`);
  const unfinished = `${folder}.unfinished`;
  rmSync(unfinished, { recursive: true, force: true });
  mkdirSync(unfinished, { recursive: true });
  await KINDS[store].make(unfinished, (db) => fill(db, workload, items));
  renameSync(unfinished, folder);
  return folder;
}

/** Gives `use` the value of `--db` for a copy of that database. */
export async function withStore(store, workload, items, use) {
  const copy = await KINDS[store].copy(await filledStore(store, workload, items));
  try {
    return await use(copy.url);
  } finally {
    copy.destroy();
  }
}
