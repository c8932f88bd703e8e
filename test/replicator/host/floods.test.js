// The real command runs with its default limits and a small heap. During each flood from one address, a visitor from
// another must be served, and the process must stay under a cap on all its memory.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { after, before, describe, it } from 'node:test';
import { eventually } from '../../support/eventually.js';
import {
  assertRefused,
  caller,
  connect,
  fact,
  newDevice,
  newSite,
  postOf,
  recordsIn,
  saveFrame,
  watchFrame,
} from '../../support/replicator-calls.js';
import { folderOf, freshStore, spawnReplicator } from '../../support/replicator.js';

const MB = 1024 * 1024;
const MEMORY_CAP = 600 * MB;
const TIME_CAP = { timeout: 120_000 };
const POLICIES = folderOf({
  'a.model': 'Site(number: int) Post(site: Site, text: string) Note(owner: Jinaga.User, text: string)',
  'a.policy': 'allow Site by everyone  allow Post by everyone  allow Note by owner  share Site { Post } with everyone',
});

const numbers = (length) => Array.from({ length }, (_, number) => number);
const from = (address) => ({ 'x-forwarded-for': address });

/** Runs `open` for each number, a hundred at a time, and returns what succeeded. */
async function openMany(length, open) {
  const opened = [];
  for (let start = 0; start < length; start += 100) {
    const results = await Promise.allSettled(numbers(100).map((offset) => open(start + offset)));
    opened.push(...results.flatMap(({ value }) => value ?? []));
  }
  return opened;
}

describe('factline serve in a heap of 192 MB', () => {
  let replicator;
  before(async () => {
    const flags = ['--policies', POLICIES, '--trust-proxy', 'loopback', '--db', await freshStore()];
    replicator = await spawnReplicator(flags, { env: { NODE_OPTIONS: '--max-old-space-size=192' } });
  });
  after(() => replicator.stop('SIGKILL'));

  const socketFrom = (address, token) => connect(replicator, { token }, { headers: from(address) });
  const closeAfter = (t, clients) => t.after(() => clients.forEach(({ socket }) => socket.terminate()));

  /** A new user opens a feed, saves a post of 100 kB, and sees it arrive. */
  async function assertServed(t) {
    const [device, site] = [await newDevice(replicator), newSite()];
    const visitor = await socketFrom('198.51.100.1', await device.token());
    assert.equal((await visitor.request(watchFrame(1, site))).current, true);
    const post = postOf(site, 'x'.repeat(100_000));
    assert.equal((await visitor.request(saveFrame(2, [site, post]))).kind, 'saved');
    await visitor.until(() => recordsIn(visitor.frames).some(({ hash }) => hash === post.hash));
    visitor.socket.close();
    const memory = 1024 * execFileSync('ps', ['-o', 'rss=', '-p', replicator.child.pid], { encoding: 'utf8' });
    t.diagnostic(`${Math.round(memory / MB)} MB resident`);
    assert.ok(memory < MEMORY_CAP, `It holds ${memory} bytes.`);
  }

  it('takes 1,000 of 5,000 sockets, and bounds the messages that they never finish', TIME_CAP, async (t) => {
    const flood = await openMany(5000, () => socketFrom('192.0.2.1'));
    closeAfter(t, flood);
    assert.equal(flood.length, 1000);
    await assertServed(t);
    const fragment = Buffer.alloc(500_000, ' ');
    for (const { socket } of flood) await new Promise((resolve) => socket.send(fragment, { fin: false }, resolve));
    await eventually(() => flood.filter(({ socket }) => socket.readyState === socket.OPEN).length < 200, true);
    await assertServed(t);
  });

  it('keeps 1,000 of 3,000 connections that send nothing', TIME_CAP, async (t) => {
    const flood = await openMany(3000, async () => {
      const line = connectTcp(replicator.port, '127.0.0.1').on('error', () => {});
      await once(line.resume(), 'connect');
      return line;
    });
    t.after(() => flood.forEach((line) => line.destroy()));
    await eventually(() => flood.filter((line) => !line.destroyed).length <= 1000, true);
    await assertServed(t);
  });

  it('serves a visitor while three addresses hold all the connections that the heap allows', TIME_CAP, async (t) => {
    const flood = await openMany(2700, (number) => socketFrom(`192.0.2.${10 + (number % 3)}`));
    closeAfter(t, flood);
    assert.match(replicator.output.stdout, /"status":429.*"192\.0\.2\.10"/);
    await assertServed(t);
  });

  it('serves a visitor while one address holds all the memory for feeds', TIME_CAP, async (t) => {
    const flood = await Promise.all(numbers(3).map(() => socketFrom('192.0.2.2')));
    closeAfter(t, flood);
    for (const client of flood) {
      client.send(...numbers(5000).map((id) => watchFrame(id, newSite())));
      await client.until(() => client.frames.length > 5000);
    }
    assert.match(flood[2].frames.find(({ kind }) => kind === 'error').message, /open feeds/);
    await assertServed(t);
  });

  it('stops one key at 200 MB', TIME_CAP, async (t) => {
    const device = await newDevice(replicator);
    const flooder = caller(replicator, await device.token(), from('192.0.2.3'));
    const send = (number) =>
      flooder.post('/save', { facts: [fact('Note', { owner: device.user }, { text: `${number}`.padEnd(1.9 * MB) })] });
    for (const number of numbers(105)) {
      const [{ status }] = await Promise.all([send(number), number === 50 && assertServed(t)]);
      assert.equal(status, 201);
    }
    assertRefused(await send(105), 429, /user-bytes=209715200/);
    await assertServed(t);
  });

  it('lets one user import 100,000 facts, and 200 devices work behind the same address', TIME_CAP, async (t) => {
    const [teacher, site] = [await newDevice(replicator), newSite()];
    const importer = await socketFrom('192.0.2.4', await teacher.token());
    for (const batch of numbers(100)) {
      const notes = numbers(1000).map((number) =>
        fact('Note', { owner: teacher.user }, { text: `${batch} ${number}`.padEnd(200) }),
      );
      assert.equal((await importer.request(saveFrame(batch, notes))).kind, 'saved');
    }
    const pupils = await openMany(200, async (number) => {
      const token = await (await newDevice(replicator)).token();
      assert.equal((await caller(replicator, token, from('192.0.2.4')).get('/login')).status, 200);
      const pupil = await socketFrom('192.0.2.4', token);
      await pupil.request(watchFrame(1, site));
      assert.equal((await pupil.request(saveFrame(2, [site, postOf(site, `${number}`)]))).kind, 'saved');
      return pupil;
    });
    closeAfter(t, [importer, ...pupils]);
    assert.equal(pupils.length, 200);
    const postsOf = ({ frames }) => new Set(recordsIn(frames).flatMap(({ type, hash }) => (type === 'Post' ? hash : [])));
    for (const pupil of pupils) await pupil.until(() => postsOf(pupil).size === 200);
    await assertServed(t);
  });
});
