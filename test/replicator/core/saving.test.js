import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { referenceTo } from '../../../src/fact/record.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { collect, record, STORES, testCore, testDatabase } from '../../support/core.js';
import { blogPolicy, comment, mark, owner, post, POSTS, posts, site, title } from './blog.js';

const { cases } = JSON.parse(readFileSync(new URL('../../vectors/hashes.json', import.meta.url), 'utf8'));
const signed = (fact, ...names) => ({ ...fact, signatures: names.map((name) => ({ publicKey: name, signature: `by ${name}` })) });

for (const store of STORES) {
  describe(`saving on ${store}`, () => {
    it('takes records in any order and more than once, and gives them back predecessors first', async (context) => {
      const core = await testCore(context, store);
      const facts = [owner, site, post(1), title(post(1), 'One')];
      const first = await core.save(undefined, [...facts, ...facts].reverse());
      assert.equal(first.stored, 4);
      assert.deepEqual(await core.save(undefined, facts), { receipt: first.receipt, stored: 0, check: facts.map(referenceTo) });
      assert.deepEqual(await collect(core.load(undefined, [facts[3], post(2)])), facts);
    });

    it('stores nothing of a save that lacks a predecessor, and names what to send', async (context) => {
      const core = await testCore(context, store);
      const lacking = core.save(undefined, [owner, site, title(post(1), 'One'), title(post(2), 'Two')]);
      const beside = core.save(undefined, [record('Other')]);
      await assert.rejects(lacking, { code: 'missing-predecessor', facts: [post(1), post(2)].map(referenceTo) });
      assert.equal((await beside).stored, 1);
      assert.deepEqual(await collect(core.load(undefined, [owner, site])), []);
    });

    it('keeps every string and value as it was sent', async (context) => {
      const core = await testCore(context, store);
      const odd = ['\0', '\ud800', "'; DROP TABLE factline_fact; --", '"\\{},', 'NULL', '__proto__', '', '𝒳'.repeat(5000)];
      const roots = odd.map((text) => record(text, Object.fromEntries([[text, text]])));
      const children = odd.map((text, at) => record(`${text}.Child`, {}, Object.fromEntries([[text, [roots[at], roots[at]]]])));
      const vectors = cases.map((one) => one.record).filter(({ predecessors }) => Object.keys(predecessors).length === 0);
      for (const fact of [...roots, ...children, ...vectors]) {
        await core.save(undefined, [fact]);
        assert.equal(JSON.stringify((await collect(core.load(undefined, [fact]))).at(-1).fields), JSON.stringify(fact.fields));
      }
      assert.deepEqual(await collect(core.load(undefined, children)), [...roots, ...children]);
    });

    it('tells long types apart, and facts of two types with one hash', async (context) => {
      const core = await testCore(context, store);
      const [first, second] = ['A', 'B'].map((end) => 'Long'.repeat(2000) + end);
      await core.save(undefined, [owner, site, record(first, {}, { site }), record(second, {}, { site })]);
      const specification = parseSpecification(`(s: Site) { x: ${second} [ x->site: Site = s ] } => x`);
      assert.deepEqual(
        (await core.read(undefined, specification, [site])).map(({ type }) => type),
        [second],
      );
    });

    it('keeps signatures, also those that come with a fact that is stored already', async (context) => {
      const core = await testCore(context, store);
      await core.save(undefined, [signed(owner, 'a')]);
      await core.save(undefined, [signed(owner, 'a', 'b'), signed(owner, 'b')]);
      const [{ signatures }] = await collect(core.load(undefined, [owner]));
      assert.deepEqual(new Set(signatures), new Set(signed(owner, 'a', 'b').signatures));
    });

    it('commits saves that arrive together at once, in the order of the calls', async (context) => {
      const core = await testCore(context, store);
      const saves = await Promise.all([owner, site, ...posts(50)].map((fact) => core.save(undefined, [fact])));
      assert.equal(new Set(saves.map(({ receipt }) => receipt.id)).size, 1);
      assert.equal(await core.knows(saves[0].receipt), true);
      assert.equal(await core.knows({ ...saves[0].receipt, id: 'another' }), false);
      assert.equal(await core.knows({ commit: 0.5, id: '' }), false);
    });

    it('finishes the saves that are under way when it closes, and takes no more', async (context) => {
      const database = await testDatabase(context, store);
      const core = await database.open();
      await Promise.all([core.save(undefined, [owner, site, post(1)]), core.close()]);
      await assert.rejects(core.save(undefined, [post(2)]), { code: 'closed' });
      assert.deepEqual(await (await database.open()).read(undefined, POSTS, [site]), [1]);
    });

    it('lets one of two processes claim a key, and one take it', async (context) => {
      const database = await testDatabase(context, store);
      const tables = (await Promise.all([database.open(), database.open()])).map((core) => core.table('codes'));
      const standing = await Promise.all([0, 1, 2, 3].map((at) => tables[at % 2].putIfAbsent('\0key', { at }, { group: 'g' })));
      assert.equal(new Set(standing.map(({ at }) => at)).size, 1);
      await tables[0].put('old', 1, { group: 'g', expires: Date.now() - 1 });
      assert.deepEqual(await tables[1].list('g'), [{ key: '\0key', value: standing[0] }]);
      const taken = await Promise.all([0, 1, 2, 3].map((at) => tables[at % 2].take('\0key')));
      assert.deepEqual(taken.filter(Boolean), [standing[0]]);
      assert.deepEqual([await tables[0].get('\0key'), await tables[0].get('old')], [undefined, undefined]);
    });

    it('moves whole to another store: facts, signatures, times, purge marks and tables', async (context) => {
      const policy = blogPolicy();
      const source = await testCore(context, store, { policy });
      const regretted = comment(post(2), owner, 'Regretted');
      await source.save(owner, [owner, signed(site, 'a'), post(1), post(2), regretted]);
      await source.save(owner, [mark('Purged', post(2))]);
      await source.table('links').put('device', { user: 'a' }, { group: 'a' });
      const items = JSON.parse(JSON.stringify(await collect(source.export())));

      const target = await testCore(context, STORES[(STORES.indexOf(store) + 1) % STORES.length], { policy });
      context.mock.timers.enable({ apis: ['Date'], now: Date.now() + 60_000 });
      assert.equal((await target.import(items.map((item) => [item]))).stored, 3);
      assert.deepEqual(await collect(target.export()), items);
      assert.deepEqual(await target.read(owner, POSTS, [site]).then((numbers) => numbers.sort()), [1]);
      assert.deepEqual(await target.table('links').list('a'), [{ key: 'device', value: { user: 'a' } }]);
      const { stored, purged, check } = await target.save(owner, [post(2), regretted]);
      assert.deepEqual([stored, purged, check], [0, [referenceTo(regretted)], [referenceTo(post(2))]]);
    });

    it('imports nothing when a late batch is at fault', async (context) => {
      const core = await testCore(context, store);
      const batches = [[owner, site], [title(post(1), 'One')]].map((facts) =>
        facts.map((fact) => ({ kind: 'fact', record: fact })),
      );
      await assert.rejects(core.import(batches), { code: 'missing-predecessor' });
      assert.deepEqual(await collect(core.export()), []);
      assert.equal((await core.save(undefined, [record('Other'), owner, site])).stored, 3);
      assert.deepEqual(await collect(core.load(undefined, [site])), [owner, site]);
    });
  });
}
