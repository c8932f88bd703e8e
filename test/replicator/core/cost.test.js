// Work is counted in lookups and rows, which a busy machine does not change.

import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { openCore } from '../../../src/replicator/core/core.ts';
import { Dispatcher } from '../../../src/replicator/core/feeds/dispatcher.ts';
import { MemoryStore } from '../../../src/replicator/memory/memory-store.ts';
import { collect, record, Subscriber, testDatabase } from '../../support/core.js';
import { holdTimers } from '../held-timers.js';
import { blogPolicy, comment, history, mark, owner, post, POSTS, posts, site, TITLES, user } from './blog.js';

/** What `work` costs a process that has just started on a store of those facts. `prepare` is not counted. */
async function costOf(context, policy, facts, prepare, work) {
  const store = new MemoryStore();
  const seeding = await openCore({ store, policy });
  await seeding.save(owner, [owner, site, ...facts]);
  const database = await testDatabase(context, 'memory', store);
  const prepared = await prepare(seeding);
  await seeding.close();
  const core = await database.open({ policy });
  Object.assign(database, { lookups: 0, rowsRead: 0 });
  await work(core, prepared);
  return { lookups: database.lookups, rowsRead: database.rowsRead };
}

async function caughtUp(core, specification) {
  const subscriber = new Subscriber(owner, core.feed(specification, [site]));
  await subscriber.catchUp(core);
  return subscriber;
}

for (const [mode, policy] of Object.entries({ 'no policy': undefined, 'a policy': blogPolicy() })) {
  describe(`the cost of feeds with ${mode}`, () => {
    it('is the same for one new fact in a large feed as in a small one', async (context) => {
      const resume = (count) =>
        costOf(
          context,
          policy,
          posts(count),
          (core) => caughtUp(core, POSTS),
          async (core, subscriber) => {
            const fresh = post(-1);
            await core.save(owner, [fresh]);
            assert.deepEqual(await subscriber.catchUp(core), [fresh]);
          },
        );
      assert.deepEqual(await resume(1500), await resume(5));
    });

    it('is the same for an edit after many edits as after a few, and sends that edit alone', async (context) => {
      const edit = (length) => {
        const versions = history(post(1), length + 1);
        const facts = [post(1), mark('Published', post(1)), ...versions.slice(0, -1)];
        return costOf(
          context,
          policy,
          facts,
          (core) => caughtUp(core, TITLES),
          async (core, subscriber) => {
            await core.save(owner, versions.slice(-1));
            assert.deepEqual(await subscriber.catchUp(core), versions.slice(-1));
          },
        );
      };
      assert.deepEqual(await edit(1500), await edit(4));
    });

    it('is the same for the first sync of a small site in a large store as in a smaller one', async (context) => {
      const other = record('Site', { domain: 'other.example' }, { owner });
      const firstSync = (count) =>
        costOf(
          context,
          policy,
          [...posts(5), other, ...posts(count, other)],
          () => {},
          async (core) => {
            assert.equal((await caughtUp(core, POSTS)).records.length, 7);
          },
        );
      assert.deepEqual(await firstSync(1500), await firstSync(300));
    });

    it('is one evaluation for all subscribers with the same share, and none for those of other feeds', async (context) => {
      // A commit that takes long to trace wakes every subscriber, and the store is asked once a second.
      context.mock.method(performance, 'now', () => 0);
      holdTimers(context, (delay) => delay >= 1000);
      const database = await testDatabase(context, 'memory');
      const core = await database.open({ policy });
      await core.save(owner, [owner, site, post(1), mark('Published', post(1))]);
      const users = Array.from({ length: 50 }, (_, number) => user(`reader ${number}`));
      await Promise.all(users.map((one) => core.save(one, [one, comment(post(1), one, 'Hello')])));
      const open = (caller, given) =>
        core.subscribe(caller, core.feed(POSTS, [given]), '', new AbortController().signal)[Symbol.asyncIterator]();
      const streams = users.map((one) => open(one, site));
      const others = users.map((one, number) => open(one, record('Site', { number })));
      await Promise.all([...streams, ...others].map((stream) => stream.next()));
      const [pushes] = [streams, others].map((some) => some.map((stream) => stream.next()));
      await new Promise(setImmediate);

      database.lookups = 0;
      await core.save(owner, [post(2), mark('Published', post(2))]);
      const batches = await Promise.all(
        pushes.map(async (push) => (await (await push).value.records()[Symbol.asyncIterator]().next()).value),
      );
      assert.equal(new Set(batches).size, 1);
      assert.deepEqual((await collect(batches.slice(-1))).at(-1), post(2));
      assert.ok(database.lookups < 25, `${database.lookups} lookups`);
    });
  });
}

it('stops tracing a commit through many slow shapes, and wakes their subscribers instead', async (context) => {
  let now = 0;
  context.mock.method(performance, 'now', () => now);
  const slowPart = {
    async givensReached() {
      now += 45;
      return [];
    },
  };
  const graph = { between: async () => [], async fetch() {} };
  const epoch = {};
  const commit = (head) => ({ graph, epoch, state: { head, commitId: `${head}`, generation: '' } });
  const dispatcher = new Dispatcher(undefined);
  const woken = [];
  for (let id = 0; id < 5000; id++) {
    const feed = { given: [record('Site', { id })] };
    dispatcher.wait(undefined, feed, commit(1), () => woken.push(id), { id, parts: [slowPart] });
  }

  await dispatcher.trace(commit(2));
  const traced = now / 90;
  assert.ok(traced > 0 && traced < 20, `It traced ${traced} shapes.`);
  assert.deepEqual([woken[0], woken.length], [traced, 5000 - traced]);
});
