// One replicator with a large store, and with many subscribers.

import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { fact, newDevice } from '../../support/replicator-calls.js';
import { folderOf } from '../../support/replicator.js';
import { atMost, percentile, repeat, timed, within } from '../measure.js';
import { POLICY, TITLES } from '../network/blog.js';
import { freshStore, startFactline, STORES, withServers } from '../network/servers.js';
import { pack, Socket, withSocket } from '../network/socket.js';
import { blogRecords } from '../records.js';

/** A site of so many posts has 10,002 facts, with its author. */
const POSTS = 2439;
const SITES = 100;
const RESUMES = { warmUps: 100, runs: 101 };
const SUBSCRIBERS = 2000;
const JOINING = 50;
const PUSHES = { warmUps: 5, runs: 20, inBurst: 25 };
const PATIENCE = 60_000;

/** A function that gives the next title of a blog's newest post each time. */
function editor(records) {
  let last = records.at(-1);
  let edits = 0;
  return () => (last = fact(last.type, { post: last.predecessors.post, prior: [last] }, { value: `Edit ${++edits}` }));
}

async function fill(servers, sites) {
  const sockets = await Promise.all(servers.map((server) => Socket.open(server)));
  let saving;
  for (let site = 0; site < sites; site++) {
    const packed = pack(blogRecords(POSTS, { domain: `site-${site}.example` }));
    await saving;
    saving = Promise.all(sockets.map((socket) => socket.save(packed)));
  }
  await saving;
  for (const socket of sockets) socket.close();
}

/** A function that saves one edit, and then times a watch that resumes from before it. */
async function resumer(socket, records) {
  const request = { specification: TITLES, given: records[1] };
  const nextTitle = editor(records);
  let bookmark = await socket.watch(request, () => {});
  return async () => {
    const title = nextTitle();
    await socket.save(pack([title]));
    const arrived = [];
    const time = await timed(async () => (bookmark = await socket.watch({ ...request, bookmark }, (hash) => arrived.push(hash))));
    assert.deepEqual(arrived, [title.hash]);
    return time;
  };
}

/** The feed is of one site. The small store holds that alone, and the large one 99 more of its kind. */
function resume(store, large, small) {
  const records = blogRecords(POSTS, { domain: 'site-0.example' });
  return withSocket(large, undefined, (one) =>
    withSocket(small, undefined, async (other) => {
      const [inLarge, inSmall] = [await resumer(one, records), await resumer(other, records)];
      const turn = async () => [await inLarge(), await inSmall()];
      await repeat(RESUMES.warmUps, turn);
      const turns = await repeat(RESUMES.runs, turn);
      return {
        name: `Resuming a feed with one new fact, among 1,000,000 on ${store}`,
        unit: 'ms',
        samples: { Factline: turns.map(([time]) => time), '10,000 facts': turns.map(([, time]) => time) },
        targets: [within(2, '10,000 facts')],
      };
    }),
  );
}

async function* resumes() {
  const [large, small] = await repeat(2, () => Promise.all(STORES.map(freshStore)));
  const start = (db) => startFactline({ db });
  // The replicators that are measured are new, so that filling leaves none of them warmer, and no fact in a cache.
  await withServers(large.map(start), (...servers) => fill(servers, SITES));
  await withServers(small.map(start), (...servers) => fill(servers, 1));
  for (const [index, store] of STORES.entries()) {
    yield await withServers([start(large[index]), start(small[index])], (...servers) => resume(store, ...servers));
  }
}

/** Subscribers who are each a user with a socket of their own. */
class Audience {
  #sockets = [];
  #awaited = new Map();

  async add(server, request) {
    const socket = await Socket.open(server, await newDevice(server));
    this.#sockets.push(socket);
    await socket.watch({ ...request, live: true }, (hash) => this.#awaited.get(hash)?.(socket));
  }

  /** Resolves to the time from now until each has the fact, and rejects if one never gets it. */
  delaysOf({ hash }) {
    const start = performance.now();
    const delays = new Map();
    return new Promise((resolve, reject) => {
      const missed = () => reject(new Error(`${this.#sockets.length - delays.size} subscribers missed a fact.`));
      const timer = setTimeout(missed, PATIENCE);
      this.#awaited.set(hash, (socket) => {
        if (delays.set(socket, performance.now() - start).size < this.#sockets.length) return;
        clearTimeout(timer);
        resolve([...delays.values()]);
      });
    });
  }

  close() {
    for (const socket of this.#sockets) socket.close();
  }
}

/** Edits one at a time, which are timed, and then a burst that does not wait for the subscribers. */
async function pushToAll(server) {
  const author = await newDevice(server);
  const records = blogRecords(10, { publicKey: author.key });
  const nextTitle = editor(records);
  const audience = new Audience();
  return withSocket(server, author, async (socket) => {
    await socket.save(pack(records));
    const join = () => audience.add(server, { specification: TITLES, given: records[1] });
    await repeat(SUBSCRIBERS / JOINING, () => Promise.all(Array.from({ length: JOINING }, join)));
    const push = async (title = nextTitle()) => (await Promise.all([audience.delaysOf(title), socket.save(pack([title]))]))[0];
    await repeat(PUSHES.warmUps, push);
    const delays = await repeat(PUSHES.runs, push);
    await Promise.all(Array.from({ length: PUSHES.inBurst }, (_, index) => sleep(index * 10).then(() => push())));
    return { delays: delays.flat(), peak: ((await server.usage()).maxRSS * 1024) / 1e6 };
  }).finally(() => audience.close());
}

async function* subscribers(store) {
  const starting = startFactline({ db: await freshStore(store), policies: folderOf({ 'blog.policy': POLICY }) });
  const { delays, peak } = await withServers([starting], pushToAll);
  yield {
    name: `A save to each of 2,000 subscribers on ${store}; none misses a fact`,
    unit: 'ms',
    samples: { Factline: delays, '99th percentile': [percentile(delays, 99)] },
  };
  yield { name: "The replicator's peak memory with them", unit: 'MB', samples: { Factline: [peak] }, targets: [atMost(512)] };
}

export async function* scale() {
  yield* resumes();
  for (const store of STORES) yield* subscribers(store);
}
