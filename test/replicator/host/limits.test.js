import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { describe, it } from 'node:test';
import { GRAPH_MEDIA_TYPE } from '../../../src/fact/graph-format.ts';
import { referenceTo } from '../../../src/fact/record.ts';
import { writeFrames } from '../../../src/protocol/frames.ts';
import { createReplicator } from '../../../src/replicator/index.ts';
import { eventually } from '../../support/eventually.js';
import {
  ask,
  assertRefused,
  caller,
  connect,
  fact,
  newDevice,
  newSite,
  postOf,
  POSTS,
  recordsIn,
  saveFrame,
  watchFrame,
} from '../../support/replicator-calls.js';
import { folderOf, startReplicator } from '../../support/replicator.js';
import { holdTimers } from '../held-timers.js';

const MB = 1024 * 1024;
const SITES = { model: 'Site(number: int)', policy: 'allow Site by everyone' };

async function start(t, limits, options) {
  const replicator = await startReplicator({ limits, ...options });
  t.after(replicator.close);
  return [replicator, caller(replicator)];
}

describe('limits', () => {
  it('refuses a body of unknown length before it ends, and a message by closing the socket', async (t) => {
    const [replicator] = await start(t, { 'request-bytes': '1kB' });
    const body = new ReadableStream({ start: (stream) => stream.enqueue(new Uint8Array(2000)) });
    const stopping = new AbortController();
    const response = await fetch(`${replicator.url}/save`, { method: 'POST', body, duplex: 'half', signal: stopping.signal });
    assertRefused({ status: response.status, text: await response.text() }, 413, /request-bytes=1024/);
    stopping.abort();
    const client = await connect(replicator);
    client.socket.send(' '.repeat(2000));
    assert.equal(await client.closed, 1009);
  });

  it('refuses a small body that would expand into a huge one', async (t) => {
    const [replicator, anyone] = await start(t, { requestBytes: MB });
    const type = 'T'.repeat(100_000);
    const many = (item) => Array(20_000).fill(item);
    assertRefused(
      await anyone.post('/save', `"${type}"\n{}\n{}\n\n"B"\n{"a":[${many(0)}]}\n{}\n\n`, { 'content-type': GRAPH_MEDIA_TYPE }),
      413,
      /predecessors/,
    );
    assertRefused(await anyone.post('/write', `let a: ${type} = {} let b: B = { a: [${many('a')}] }`), 413, /predecessors/);
    const { hash } = newSite();
    const facts = [
      [type, hash],
      ['B', hash, {}, { a: many(0) }],
    ];
    assert.equal((await (await connect(replicator)).request({ kind: 'save', id: 1, facts })).code, 'limit-exceeded');
  });

  it('bounds an answer that doubles with each version', async (t) => {
    const [, anyone] = await start(t, { answerBytes: MB });
    const versions = [fact('Version')];
    while (versions.length < 60) versions.push(fact('Version', { left: versions.at(-1), right: versions.at(-1) }));
    await anyone.save(versions);
    const read = (version) => anyone.post('/read', ask('(last: Version) { } => last', version));
    assertRefused(await read(versions[15]), 413, /answer-bytes/);
    assertRefused(await read(versions.at(-1)), 400, /rows/);
  });

  it('counts requests by address, and believes a proxy only when told to', async (t) => {
    const statuses = async (replicator, ...addresses) => {
      const found = [];
      for (const address of addresses)
        found.push((await caller(replicator).post('/load', { references: [] }, { 'x-forwarded-for': address })).status);
      return found;
    };
    const [direct, anyone] = await start(t, { addressRate: 1 });
    assert.deepEqual(await statuses(direct, '192.0.2.1', '192.0.2.2'), [200, 429]);
    assert.ok((await anyone.get('/login')).headers.get('retry-after') > 0);
    await assert.rejects(connect(direct), /429/);
    assert.equal((await anyone.get('/health')).status, 200);
    const [proxied] = await start(t, { addressRate: 1 }, { trustProxy: true });
    assert.deepEqual(
      await statuses(proxied, '192.0.2.1', '192.0.2.2', '192.0.2.9, 192.0.2.1', '2001:db8::1', '2001:db8::2'),
      [200, 200, 429, 200, 429],
    );
  });

  it('counts requests and frames by user, and says when to try again', async (t) => {
    const [replicator] = await start(t, { userRate: 2 });
    const [ann, bob] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
    const client = await connect(replicator, { token: await ann.token() });
    assert.equal((await client.request(saveFrame(1, [newSite()]))).kind, 'saved');
    assert.ok((await client.request(saveFrame(2, [newSite()]))).retryAfter > 0);
    assertRefused(await ann.get('/login'), 429, /user-rate/);
    await bob.save(newSite());
  });

  for (const limit of ['address-users', 'new-users']) {
    it(`holds new device users to ${limit}, but not readers, known users or an open replicator`, async (t) => {
      const [replicator] = await start(t, { [limit]: 1 }, SITES);
      const [ann, bob] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
      await Promise.all([ann.save(newSite()), ann.save(newSite())]);
      assert.deepEqual(await bob.load([]), []);
      assertRefused(await bob.post('/save', { facts: [newSite()] }), 429, new RegExp(limit));
      await ann.save(newSite());
      const [open] = await start(t, { [limit]: 1 });
      for (const device of await Promise.all([newDevice(open), newDevice(open)])) await device.save(newSite());
    });
  }

  it('refuses a save whose many tiny facts need too much memory, and takes them in parts', async (t) => {
    const [, anyone] = await start(t, { memoryBytes: MB });
    const declarations = Array.from({ length: 2000 }, (_, number) => `let p${number}: P = { number: ${number} }`);
    assertRefused(await anyone.post('/write', declarations.join(' ')), 413, /memory-bytes=1048576\. Make it smaller/);
    assert.equal((await anyone.post('/write', declarations.slice(1000).join(' '))).status, 201);
  });

  it('asks a live watch to try again when a push runs out of time, and it misses nothing', async (t) => {
    const [replicator, anyone] = await start(t, { querySeconds: 3600 });
    const [client, site] = [await connect(replicator), newSite()];
    await anyone.save(site);
    const { bookmark } = await client.request(watchFrame(1, site));
    let [now, step] = [performance.now(), 3_601_000];
    t.mock.method(performance, 'now', () => (now += step));
    await anyone.save(postOf(site, 'pushed'));
    const { message, retryAfter } = await client.next({ id: 1 });
    step = 0;
    assert.match(message, /query-seconds/);
    assert.equal(retryAfter, 1000);
    assert.deepEqual(recordsIn([await client.request(watchFrame(2, site, { bookmark }))]), [postOf(site, 'pushed')]);
  });

  it('refuses further feeds while the open ones hold their memory, and takes them when those end', async (t) => {
    const [replicator, anyone] = await start(t, { memoryBytes: 2000 });
    const client = await connect(replicator);
    await client.request(watchFrame(1, newSite()));
    const { message, retryAfter } = await client.request(watchFrame(2, newSite()));
    assert.match(message, /open feeds.*memory-bytes=2000/);
    assert.equal(retryAfter, 1000);
    await anyone.save(newSite());
    client.send({ kind: 'stop', id: 1 });
    await client.request(saveFrame(3, [newSite()]));
    assert.equal((await client.request(watchFrame(4, newSite()))).current, true);
  });

  it('drops a reader that never reads, says so, frees what it held, and serves the others', async (t) => {
    const [drops, stallSeconds] = [new EventEmitter(), 77];
    const log = (entry) => entry.event === 'dropped' && drops.emit('drop', entry);
    const [replicator, anyone] = await start(t, { stallSeconds, memoryBytes: 20 * MB }, { log });
    const site = newSite();
    const posts = Array.from({ length: 8 }, (_, index) => postOf(site, `${index}`.padEnd(1.9 * MB)));
    for (const post of posts) await anyone.save(site, post);
    const texts = ask(`${POSTS} => post.text`, site);
    const stalls = holdTimers(t, (delay) => delay === stallSeconds * 1000);
    async function untilDropped(open) {
      const accepted = once(replicator.server, 'connection');
      const reader = await open();
      const [line] = await accepted;
      const dropped = once(drops, 'drop');
      await eventually(async () => {
        if (line.writableLength > 0) await stalls.fire();
        return line.destroyed;
      }, true);
      assert.match((await dropped)[0].message, /stall-seconds=77/);
      reader.destroy();
    }
    const idle = (route, body) => () => {
      const reader = connectTcp(replicator.port, '127.0.0.1')
        .pause()
        .on('error', () => {});
      reader.write(`POST /jinaga${route} HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
      return reader;
    };

    await untilDropped(async () => {
      const { socket, send } = await connect(replicator);
      socket.pause();
      send(watchFrame(1, site));
      return { destroy: () => socket.terminate() };
    });
    await untilDropped(idle('/sync', writeFrames([{ kind: 'hello', version: 2 }, watchFrame(1, site)])));
    await untilDropped(idle('/load', JSON.stringify({ references: posts.map(referenceTo) })));
    await untilDropped(idle('/read', texts));
    assert.equal((await anyone.post('/read', texts)).status, 200);
  });

  it("drops the reader of a feed's stream that takes nothing, and ends its subscription", async (t) => {
    const log = [];
    const replicator = await createReplicator({
      db: ':memory:',
      open: true,
      limits: { memoryBytes: 2000 },
      log: (entry) => log.push(entry),
    });
    const { url, server } = await replicator.listen(0);
    t.after(replicator.close);
    const anyone = caller({ url });
    const [feed] = await anyone.feeds(POSTS, newSite());
    const stalls = holdTimers(t, (delay) => delay === 30_000);
    // It would take a hundred thousand references to fill the kernel's buffers.
    const written = new Promise((resolve) =>
      server.once('request', (_request, response) => (response.write = () => void resolve())),
    );
    const broken = assert.rejects(anyone.stream(feed).next());
    await written;
    await stalls.fire();
    await broken;
    assert.match(log.at(-1).message, /stall-seconds/);
    assert.deepEqual((await anyone.stream(feed).next()).value.references, []);
  });

  it('drops a reader of a static file that never reads', async (t) => {
    const [replicator] = await start(t, { stallSeconds: 0.05 }, { static: folderOf({ 'large.bin': Buffer.alloc(16 * MB) }) });
    const reader = connectTcp(replicator.port, '127.0.0.1')
      .pause()
      .on('error', () => {});
    t.after(() => reader.destroy());
    reader.write('GET /large.bin HTTP/1.1\r\nHost: a\r\n\r\n');
    const [, response] = await once(replicator.server, 'request');
    await once(response, 'close');
    assert.deepEqual([response.statusCode, response.writableEnded], [200, false]);
  });

  it('drops a socket that answers no ping', async (t) => {
    const [replicator] = await start(t);
    t.mock.timers.enable({ apis: ['setInterval'] });
    const [silent, lively] = await Promise.all([connect(replicator, {}, { autoPong: false }), connect(replicator)]);
    await Promise.all([silent, lively].map((client) => client.next({ kind: 'welcome' })));
    t.mock.timers.tick(20_000);
    await lively.request(saveFrame(1, [newSite()]));
    const later = performance.now() + 31_000;
    t.mock.method(performance, 'now', () => later);
    t.mock.timers.tick(20_000);
    assert.equal(await silent.closed, 1006);
    assert.equal((await lively.request(saveFrame(2, [newSite()]))).kind, 'saved');
  });
});
