import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { collect, record, STORES, Subscriber, testCore, testDatabase } from '../../support/core.js';
import { history, owner, post, POSTS, posts, site, title, TITLES } from './blog.js';

const lines = (count, write) => Array.from({ length: count }, (_, at) => write(at)).join('\n');

for (const store of STORES) {
  describe(`feeds on ${store}`, () => {
    it('knows a feed and its bookmarks after a restart', async (context) => {
      const database = await testDatabase(context, store);
      const before = await database.open();
      const subscriber = new Subscriber(undefined, before.feed(POSTS, [site], { isStock: true }));
      await before.save(undefined, [owner, site, post(1)]);
      await before.registerFeed(subscriber.feed);
      await subscriber.catchUp(before);
      await before.close();

      const after = await database.open();
      await after.save(undefined, [post(2)]);
      assert.deepEqual(await after.findFeed(subscriber.feed.id), subscriber.feed);
      assert.deepEqual(await subscriber.catchUp(after), [post(2)]);
      assert.notEqual(after.feed(POSTS, [record('Site')]).id, subscriber.feed.id);
      assert.equal(await after.findFeed('\0unknown'), undefined);
    });

    it('forgets a feed that is long unused, and keeps one that is in use', async (context) => {
      const database = await testDatabase(context, store);
      const core = await database.open({ limits: { feedMilliseconds: 1000 } });
      const [used, unused] = [POSTS, TITLES].map((specification) => core.feed(specification, [site]));
      context.mock.timers.enable({ apis: ['Date'], now: Date.now() });
      await Promise.all([core.registerFeed(used), core.registerFeed(unused)]);
      for (let step = 0; step < 3; step++) {
        context.mock.timers.tick(900);
        assert.ok(await core.findFeed(used.id));
      }
      context.mock.timers.reset();
      assert.equal(await core.findFeed(unused.id), undefined, 'Its row is gone, and not merely out of date.');
    });

    it('refuses a malformed bookmark, and starts again on that of another feed', async (context) => {
      const core = await testCore(context, store);
      await core.save(undefined, [owner, site, post(1)]);
      const feed = core.feed(POSTS, [site]);
      for (const bookmark of ['x', '6.5.2', '9.0.1.a.b', `${'9'.repeat(30)}.0.1.a.b`, '-1.0.1.a.b', '1.0.1.a.b\n']) {
        await assert.rejects(core.page(undefined, feed, bookmark), { code: 'invalid-request' });
      }
      const { bookmark } = await core.page(undefined, core.feed(TITLES, [site]), '');
      assert.equal((await core.page(undefined, feed, bookmark)).references.length, 2);
    });

    it('pushes a given that arrives later, and facts that concern only one of two givens', async (context) => {
      const core = await testCore(context, store);
      const specification = parseSpecification('(u: Jinaga.User, s: Site) { p: Post [ p->site: Site = s ] }');
      const subscriber = await new Subscriber(undefined, core.feed(specification, [owner, site])).follow(core);
      for (const fact of [owner, site, post(1)]) {
        await core.save(undefined, [fact]);
        await subscriber.untilItHas(fact);
      }
      assert.deepEqual(subscriber.received, [owner, site, post(1)]);
    });

    it('passes over a long stretch of other facts without an empty page', async (context) => {
      const core = await testCore(context, store, { limits: { rows: 20, pageFacts: 10 } });
      const others = Array.from({ length: 5500 }, (_, number) => record('Other', { number }));
      await core.save(undefined, [owner, site, ...posts(30), ...others, post(30)]);
      const subscriber = new Subscriber(undefined, core.feed(POSTS, [site]));
      await subscriber.catchUp(core);
      assert.deepEqual(subscriber.records, [owner, site, ...posts(31)]);
    });

    it('pages through all that one fact releases, also when each page comes from another process', async (context) => {
      const database = await testDatabase(context, store);
      const cores = await Promise.all([1, 2].map(() => database.open({ limits: { pageFacts: 4 } })));
      const deleted = record('Post.Deleted', {}, { post: post(1) });
      const titles = Array.from({ length: 15 }, (_, number) => title(post(1), `Title ${number}`));
      const subscriber = new Subscriber(undefined, cores[0].feed(TITLES, [site]));
      await cores[0].save(undefined, [owner, site, post(1), deleted, ...titles]);
      assert.equal((await subscriber.catchUp(cores[0])).length, 4);
      await cores[0].save(undefined, [record('Post.Deleted.Restored', {}, { deleted })]);
      for (let turn = 0; turn === 0 || subscriber.page.more; turn++) await subscriber.catchUp(cores[turn % 2], 1);
      assert.deepEqual(
        subscriber.records.filter(({ type }) => type === 'Post.Title'),
        titles,
      );
    });

    it('reads nothing for a subscriber that does not ask, and lets it go on later', async (context) => {
      const database = await testDatabase(context, store);
      const core = await database.open();
      const stop = new AbortController();
      const pages = core.subscribe(undefined, core.feed(POSTS, [site]), '', stop.signal)[Symbol.asyncIterator]();
      assert.deepEqual((await pages.next()).value.references, []);
      for (const fact of [owner, site, ...posts(5)]) await core.save(undefined, [fact]);
      assert.equal((await pages.next()).value.references.length, 6);
      const waiting = pages.next();
      stop.abort();
      assert.equal((await waiting).done, true);
    });

    it('loads a long history in few lookups', async (context) => {
      const database = await testDatabase(context, store);
      const versions = history(post(1), 3000);
      await (await database.open()).save(undefined, [owner, site, post(1), ...versions]);
      const core = await database.open();
      database.lookups = 0;
      assert.deepEqual((await collect(core.loadWhole(undefined, versions.slice(-1)))).slice(3), versions);
      assert.ok(database.lookups < 30, `${database.lookups} lookups`);
    });

    it('answers a specification of more joins than a SQL statement may have', async (context) => {
      const core = await testCore(context, store);
      const chain = [record('Link')];
      while (chain.length <= 200) chain.push(record('Link', {}, { previous: chain.at(-1) }));
      await core.save(undefined, chain);
      const manyLabels = `(l0: Link) { ${lines(200, (at) => `l${at + 1}: Link [ l${at + 1}->previous: Link = l${at} ]`)} } => #l200`;
      const longPath = `(l: Link) { x: Link [ x${lines(200, () => '->previous: Link')} = l ] } => #x`;
      for (const specification of [manyLabels, longPath].map((text) => parseSpecification(text))) {
        assert.deepEqual(await core.read(undefined, specification, [chain[0]]), [chain[200].hash]);
        assert.equal((await new Subscriber(undefined, core.feed(specification, [chain[0]])).catchUp(core)).length, 201);
      }
    });

    it('refuses a query whose rows or results multiply past the limit', async (context) => {
      const core = await testCore(context, store, { limits: { rows: 20_000 } });
      const doubling = [record('Pair')];
      while (doubling.length < 60) doubling.push(record('Pair', {}, { left: doubling.at(-1), right: doubling.at(-1) }));
      await core.save(undefined, [owner, site, ...posts(40), ...doubling]);
      const product = parseSpecification(`(s: Site) { ${lines(12, (at) => `p${at}: Post [ p${at}->site: Site = s ]`)} }`);
      await assert.rejects(core.read(undefined, product, [site]), { code: 'limit-exceeded' });
      await assert.rejects(new Subscriber(undefined, core.feed(product, [site])).catchUp(core), { code: 'limit-exceeded' });
      await assert.rejects(core.read(undefined, parseSpecification('(p: Pair) { } => p'), doubling.slice(-1)), {
        code: 'limit-exceeded',
      });
    });

    it('refuses a query that runs out of time', async (context) => {
      const core = await testCore(context, store, { limits: { milliseconds: 0 } });
      await core.save(undefined, [owner, site, post(1)]);
      await assert.rejects(core.read(undefined, POSTS, [site]), { code: 'limit-exceeded', message: /0 ms/ });
    });
  });
}
