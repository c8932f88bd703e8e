import assert from 'node:assert/strict';
import { afterEach, beforeEach, describe, it } from 'node:test';
import { createClient } from '../../src/client/index.ts';
import { deleted, post, POST_NUMBERS, POSTS_WITH_TITLES, resultsWhen, site, title } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';

const range = (length) => Array.from({ length }, (_, index) => index);
const ascending = (numbers) => numbers.toSorted((left, right) => left - right);

describe('storage in chunks', () => {
  let device, tabs;
  const openTab = () => tabs[tabs.push(createClient({ storage: device.storage })) - 1];
  const chunks = () => device.inspect((transaction) => transaction.list('chunks'));
  beforeEach(() => ([device, tabs] = [sharedDatabase(), []]));
  afterEach(() => Promise.all(tabs.map((tab) => tab.close())));

  it('merges single writes into few chunks, while another tab reads along or falls behind', async () => {
    const [writer, reader] = [openTab(), openTab()];
    const observer = reader.watch(POST_NUMBERS, site);
    for (const number of range(1500)) {
      device.hints = number % 400 < 100;
      await (number % 7 === 0 ? reader : writer).fact(post(number));
    }
    await observer.refresh();
    assert.ok((await chunks()).length < 30);
    assert.deepEqual(ascending(observer.results.get()), range(1500));
    assert.deepEqual(ascending(await openTab().query(POST_NUMBERS, site)), range(1500));
  });

  const BULK = {
    texts: (number) => ({ text: `${number} `.repeat(400) }),
    numbers: (number) => Object.fromEntries(range(100).map((place) => [`at${place}`, (number + place) / 7])),
  };
  for (const [kind, fieldsOf] of Object.entries(BULK)) {
    it(`ends a chunk of ${kind} at about 512 kB`, async () => {
      await openTab().facts(range(1000).map((number) => ({ type: 'Reading', ...fieldsOf(number) })));
      const sizes = (await chunks()).map(({ json, digests }) => (json.length + digests.length) / 1024);
      assert.ok(sizes.length > 1 && sizes.slice(0, -1).every((size) => size >= 512 && size < 600), `${sizes} kB`);
    });
  }

  it('stores a fact once when two tabs write it at the same moment', async () => {
    await Promise.all([openTab().fact(post(1)), openTab().fact(post(1))]);
    assert.equal((await chunks()).length, 2);
    assert.deepEqual(await openTab().query(POST_NUMBERS, site), [1]);
  });

  it('finds a damaged id, which would take facts out of their outbox entry', async () => {
    await openTab().facts([1, 2, 3].map(post));
    const [, chunk] = await chunks();
    const [shapes, arrivals, values] = JSON.parse(chunk.json);
    values[values.length / 3] = 9;
    const damaged = { ...chunk, json: JSON.stringify([shapes, arrivals, values]) };
    await device.inspect((transaction) => transaction.put('chunks', 4, damaged));
    await assert.rejects(openTab().query(POST_NUMBERS, site), { code: 'storage-corrupt' });
  });

  it('commits a burst of writes together, each with its own outbox entry', async () => {
    const tab = openTab();
    await Promise.all(range(200).map((number) => tab.fact(post(number))));
    assert.ok(device.commits < 200, `${device.commits} commits`);
    assert.equal((await device.inspect((transaction) => transaction.list('outbox'))).length, 200);
  });

  it('loads only the types that a view needs, and frees them after it has stopped', async (test) => {
    await openTab().facts([post(1), { type: 'Photo', data: 'large' }]);
    test.mock.timers.enable({ apis: ['setTimeout'] });
    const tab = openTab();
    const typesInMemory = () =>
      [...tab.device.store.graph.tables.keys()].filter((type) => type.startsWith('Blog') || type === 'Photo');
    const observer = tab.watch(POST_NUMBERS, site);
    await Promise.all([observer.cached, observer.loaded, tab.synced()]);
    assert.deepEqual(typesInMemory().sort(), ['Blog.Post', 'Blog.Post.Deleted', 'Blog.Site']);
    observer.stop();
    test.mock.timers.tick(60_000);
    assert.deepEqual(typesInMemory(), []);
    await tab.facts([post(1), post(2)]);
    assert.deepEqual(ascending(await tab.query(POST_NUMBERS, site)), [1, 2]);
  });

  it('shows a write at once, and takes it back when it cannot be stored', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const observer = tab.watch(POST_NUMBERS, site);
    await Promise.all([observer.cached, observer.loaded]);
    const shown = [];
    observer.subscribe((results) => shown.push(ascending(results)));
    device.full = true;
    await assert.rejects(tab.facts([post(2), deleted(post(1))]), { code: 'storage-full' });
    assert.deepEqual(shown, [[1], [2], [1]]);
    assert.equal(tab.status.storage.get().code, 'storage-full');
    device.full = false;
    await tab.fact(post(2));
    assert.deepEqual([ascending(await openTab().query(POST_NUMBERS, site)), tab.status.storage.get()], [[1, 2], undefined]);
  });

  it('takes many facts out newest first, so that each is found at the end of its list', async () => {
    const device = sharedDatabase();
    const client = createClient({ storage: device.storage });
    const left = [];
    await client.watch(POST_NUMBERS, site, (number) => () => left.push(number)).cached;
    await client.facts([1, 2, 3].map(post));
    device.full = true;
    await assert.rejects(client.facts([4, 5, 6].map(post)));
    device.full = false;
    await client.logout({ force: true });
    assert.deepEqual(left, [6, 5, 4, 3, 2, 1]);
    await client.close();
  });

  it('erases removed facts from the chunks and from other tabs, with descendants that were not loaded', async () => {
    await openTab().facts([title(post(1), 'a secret'), title(post(2), 'public')]);
    const observer = openTab().watch(POSTS_WITH_TITLES, site);
    await observer.loaded;
    const remover = openTab();
    const { store } = remover.device;
    await store.remove(['Blog.Post'], () => [store.graph.find({ type: 'Blog.Post', hash: remover.hash(post(1)) })]);
    assert.deepEqual(await resultsWhen(observer, (rows) => rows.length === 1), [{ number: 2, titles: ['public'] }]);
    assert.ok(!(await chunks()).some(({ json }) => json.includes('a secret')));
  });
});
