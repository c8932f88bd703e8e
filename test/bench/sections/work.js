// What a visitor costs the replicator, at two sizes. Sockets send what a real page has sent, so no browser takes a core.

import assert from 'node:assert/strict';
import { fact, newDevice } from '../../support/replicator-calls.js';
import { figure, inTurns, mapValues, RUNS, timed, within } from '../measure.js';
import { STORES, withServers } from '../network/servers.js';
import { pack, withSocket } from '../network/socket.js';
import { withFactline } from '../windows/factline.js';
import { withVisitor } from '../windows/visitor.js';
import { BLOG, ROOM } from '../windows/workloads.js';

const WARM_UPS = 10;
const TURNS = 4 * RUNS + 1;

/** A device that may read the application. Its user is stored already, so that its visit is no commit. */
async function newReader(server, workload) {
  const device = await newDevice(server);
  const room = fact('Chat.Room', {}, { name: 'main' });
  const joining = workload === ROOM ? [room, fact('Chat.Member', { room, user: device.user })] : [];
  await withSocket(server, device, (socket) => socket.save(pack([device.user, ...joining])));
  return device;
}

async function cpuOf(server) {
  const { userCPUTime, systemCPUTime } = await server.usage();
  return (userCPUTime + systemCPUTime) / 1000;
}

/** The milliseconds until every request has its answer, and those of the replicator's CPU. */
async function costOf(server, device, requests, rows) {
  const before = await cpuOf(server);
  let answers;
  const ask = async (socket) => (answers = await Promise.all(requests.map((frame) => socket.replay(frame))));
  const time = await timed(() => withSocket(server, device, ask));
  const lists = answers.flatMap(({ window }) => Object.values(window?.results ?? {}));
  assert.ok(
    lists.some((list) => list.rows?.length >= rows),
    'The replicator gave no window of rows.',
  );
  return { time, cpu: (await cpuOf(server)) - before };
}

/** The first visitor is the first since a write that changes the window. */
async function firstAndSecond(application, requests) {
  const { server, workload } = application;
  const write = await application.prepareWrite(application.items++);
  const [one, other] = [await newReader(server, workload), await newReader(server, workload)];
  await write();
  return {
    first: await costOf(server, one, requests, workload.rows),
    second: await costOf(server, other, requests, workload.rows),
  };
}

async function compare(browser, store, noun, large, small) {
  const { workload } = large;
  const [of, few] = [`${figure(large.items)} ${noun} on ${store}`, `${figure(small.items)} ${noun}`];
  const requests = await withVisitor(browser, large, (visitor) => visitor.open().then(() => visitor.requests));
  const applications = { Factline: large, [few]: small };
  const turns = await inTurns(
    WARM_UPS + TURNS,
    mapValues(applications, (each) => () => firstAndSecond(each, requests)),
  );
  const costs = (visitor, name) => mapValues(turns, (runs) => runs.slice(WARM_UPS).map((run) => run[visitor][name]));
  // The index is in memory, so it is built for the first visitor of each process.
  await large.server.stop();
  const build = await withServers([large.startAnother()], async (server) =>
    costOf(server, await newReader(server, workload), requests, workload.rows),
  );
  return [
    ...Object.entries({ first: 3, second: 1.5 }).flatMap(([visitor, factor]) => [
      {
        name: `The ${visitor} visitor of ${of}, CPU`,
        unit: 'ms',
        samples: costs(visitor, 'cpu'),
        targets: [within(factor, few)],
      },
      { name: 'The time to the answers', unit: 'ms', samples: costs(visitor, 'time'), targets: [within(factor, few)] },
    ]),
    { name: `Building the index of ${of}`, unit: 'ms', samples: { Factline: [build.time], CPU: [build.cpu] } },
  ];
}

export async function* work(site, browser) {
  for (const store of STORES) {
    for (const [workload, items, noun] of [
      [BLOG, 100_000, 'posts'],
      [ROOM, 200_000, 'messages'],
    ]) {
      yield* await withFactline(site, store, workload, items, (large) =>
        withFactline(site, store, workload, items / 100, (small) => compare(browser, store, noun, large, small)),
      );
    }
  }
}
