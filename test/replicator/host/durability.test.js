import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { fetchFrom, trustingIdentity } from '../../../src/replicator/service/in-page.ts';
import { Service } from '../../../src/replicator/service/service.ts';
import { openStore } from '../../../src/replicator/sql/open-store.ts';
import { runSql, startCluster } from '../../support/postgres.js';
import {
  ask,
  caller,
  connect,
  keysOf,
  newSite,
  postOf,
  POSTS,
  recordsIn,
  saveFrame,
  watchFrame,
} from '../../support/replicator-calls.js';
import { freshStore, spawnReplicator, startReplicator, STORES } from '../../support/replicator.js';

/** Each opens a store, and makes its database give the error of a full disk between `fill` and `free`. */
const CRAMPED = {
  async sqlite(file) {
    const opened = await openStore(file);
    const allow = (pages) => opened.transact((connection) => connection.execute(`PRAGMA max_page_count = ${pages}`));
    return { opened, fill: () => allow(1), free: () => allow(1e9) };
  },
  async postgres(url) {
    const triggers = ['fact', 'entry'].map(
      (table) => `CREATE TRIGGER no_room BEFORE INSERT ON factline_${table} FOR EACH ROW EXECUTE FUNCTION no_room()`,
    );
    const noRoom = "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'";
    return {
      opened: await openStore(url),
      fill: () => runSql(url, [noRoom, ...triggers].join(';')),
      free: () => runSql(url, 'DROP FUNCTION no_room CASCADE'),
    };
  },
};

describe('a replicator under faults and load', () => {
  for (const store of STORES) {
    it(`loses no acknowledged fact on ${store} when it is killed during writes`, async (t) => {
      const db = await freshStore(store);
      const doomed = await spawnReplicator(['--open', '--db', db]);
      const site = newSite();
      await caller(doomed).save(site);
      const reader = await connect(doomed);
      await reader.request(watchFrame(1, site));
      const acknowledged = [];
      await Promise.allSettled(
        Array.from({ length: 4 }, async (_, writer) => {
          const socket = await connect(doomed);
          for (let id = 0; ; id++) {
            const post = postOf(site, `${writer}.${id}`);
            if (writer % 2) await caller(doomed).save(post);
            else assert.equal((await socket.request(saveFrame(id, [post]))).kind, 'saved');
            if (acknowledged.push(post) === 100) doomed.child.kill('SIGKILL');
          }
        }),
      );
      assert.equal((await doomed.ended).signal, 'SIGKILL');
      await reader.closed;

      const revived = await startReplicator({ db });
      t.after(revived.close);
      assert.deepEqual(keysOf(await caller(revived).load(acknowledged)), keysOf([site, ...acknowledged]));
      const resumed = await caller(revived).poll([watchFrame(1, site, { bookmark: reader.frames.at(-1).bookmark })]);
      const delivered = new Set(keysOf(recordsIn([...reader.frames, ...resumed])));
      assert.deepEqual(
        keysOf(acknowledged).filter((key) => !delivered.has(key)),
        [],
      );
    });
  }

  for (const [store, cramped] of Object.entries(CRAMPED)) {
    it(`says that ${store} has no room, also on /health, and is well again by itself when it has`, async (t) => {
      const db = await freshStore(store);
      const { opened, fill, free } = await cramped(db);
      const log = [];
      const service = await Service.open({ store: opened, identity: () => trustingIdentity, log: (entry) => log.push(entry) });
      t.after(() => service.close());
      const call = (path, body) =>
        fetchFrom(service, new Request(`http://page.test/jinaga${path}`, body && { method: 'POST', body }));
      const site = newSite();
      const save = (text) => call('/save', JSON.stringify({ facts: [site, postOf(site, text)] }));
      const lengths = async () =>
        (await (await call('/read', ask(`${POSTS} => post.text`, site))).json()).map(({ length }) => length);
      assert.equal((await save('a')).status, 201);

      await fill();
      for (const [answer, status] of [
        [await save('b'.repeat(50_000)), 507],
        [await call('/health'), 503],
      ]) {
        const { headers } = answer;
        assert.deepEqual(
          [answer.status, headers.get('retry-after'), headers.get('factline-error')],
          [status, '1', 'storage-full'],
        );
        assert.match(await answer.text(), /^The replicator's database has no room left\. [^/]*$/);
      }
      assert.ok(log.some(({ message }) => message?.includes(store === 'sqlite' ? db : 'PostgreSQL')));
      assert.deepEqual(await lengths(), [1]);

      await free();
      assert.equal((await call('/health')).status, 200);
      assert.equal((await save('b'.repeat(50_000))).status, 201);
      assert.deepEqual((await lengths()).sort(), [1, 50_000]);
    });
  }

  it('asks callers to try again while PostgreSQL is away, and goes on by itself when it is back', async (t) => {
    const cluster = await startCluster();
    const db = await cluster.freshDatabase();
    const [replicator, other] = [await startReplicator({ db }), await startReplicator({ db })];
    t.after(() => Promise.all([replicator.close(), other.close()]).finally(cluster.destroy));
    const [anyone, site] = [caller(replicator), newSite()];
    const [before, after] = [postOf(site, 'before'), postOf(site, 'after')];
    await anyone.save(site, before);
    const clients = await Promise.all([connect(replicator), connect(other)]);
    for (const client of clients) await client.request(watchFrame(1, site));

    await cluster.stop('immediate');
    assert.ok((await clients[0].request(saveFrame(2, [after]))).retryAfter > 0);
    for (const answer of [await anyone.get('/health'), await anyone.post('/save', { facts: [after] })]) {
      assert.deepEqual([answer.status, answer.headers.get('retry-after')], [503, '1']);
    }
    await cluster.start();
    assert.equal((await anyone.get('/health')).status, 200);
    assert.equal((await clients[0].request(saveFrame(3, [after]))).kind, 'saved');
    for (const client of clients) assert.deepEqual(recordsIn([await client.next({ id: 1 })]), [after]);
    assert.deepEqual(await anyone.load([before]), [site, before]);
    assert.match(JSON.stringify(replicator.log), /server is running/);
    assert.ok(!JSON.stringify(replicator.log).includes(new URL(cluster.url).password));
  });

  it('gives every subscriber every fact, with two processes on one PostgreSQL and eight writers', async (t) => {
    const db = await freshStore('postgres');
    const processes = await Promise.all([0, 1].map(() => spawnReplicator(['--open', '--db', db])));
    t.after(() => Promise.all(processes.map(({ stop }) => stop())));
    const site = newSite();
    const batches = Array.from({ length: 8 }, (_, writer) =>
      Array.from({ length: 25 }, (_, index) => postOf(site, `${writer}.${index}`)),
    );
    const expected = keysOf([site, ...batches.flat()]);
    const [feed] = await caller(processes[0]).feeds(POSTS, site);

    const bySocket = async (replicator) => {
      const client = await connect(replicator);
      client.send(watchFrame(1, site));
      await client.until(() => keysOf(recordsIn(client.frames)).length === expected.length);
      return recordsIn(client.frames);
    };
    const byStream = async (replicator) => {
      const seen = [];
      for await (const { references } of caller(replicator).stream(feed)) {
        seen.push(...references);
        if (keysOf(seen).length === expected.length) return seen;
      }
    };
    const byPollingEachInTurn = async () => {
      const frames = [];
      for (let turn = 0; keysOf(recordsIn(frames)).length < expected.length; turn++) {
        const { bookmark } = frames.findLast((frame) => frame.bookmark) ?? {};
        frames.push(...(await caller(processes[turn % 2]).poll([watchFrame(1, site, { bookmark })], '?wait')));
      }
      return recordsIn(frames);
    };
    const subscribers = [...processes.map(bySocket), ...processes.map(byStream), byPollingEachInTurn()];
    await Promise.all(
      batches.map(async (posts, writer) => {
        for (const post of posts) await caller(processes[writer % 2]).save(site, post);
      }),
    );
    for (const seen of await Promise.all(subscribers)) assert.deepEqual(keysOf(seen), expected);
  });
});
