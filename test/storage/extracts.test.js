import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createClient } from '../../src/client/index.ts';
import { Binding } from '../../src/engine/binding.ts';
import { sortOrder } from '../../src/engine/values.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { compileQuery, compileSort } from '../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE, rowScope } from '../../src/specification/path/scopes.ts';
import { MemoryDatabase } from '../../src/storage/memory-database.ts';
import { forSeeds, seededRandom } from '../support/random.js';

const MODEL = `
  Site(name: string)
  Post(site: Site, author: Jinaga.User, number: int, day: int, text: string)
  Post.Title(post: Post, value: string, prior: Post.Title[])
  Post.Body(post: Post, value: string, prior: Post.Body[])
  Post.Deleted(post: Post, number: int)
  Post.Restored(deleted: Post.Deleted)
  Comment(post: Post, author: Jinaga.User, number: int)
  Jinaga.User.Name(user: Jinaga.User, value: string, prior: Jinaga.User.Name[])
`;
const SITE_SCOPE = factScope(PAGE_SCOPE, 'Site');
const [SITE, OTHER_SITE] = ['ours', 'theirs'].map((name) => ({ type: 'Site', name }));
const STANDING = 'Post[!.Deleted[!Post.Restored]]';
const CELLS = ['number', '.Title', 'count(Comment)', 'author/.Name', 'Comment/author/.Name'];
const LIMIT = 3;
/** With these, 300 posts are large enough for an extract. */
const FILLING = 'x'.repeat(3500);

/** A blog that grows at random, as the objects that an application would write. */
class Blog {
  posts = [];
  written = [];
  #random;
  #count = 0;
  #latest = new Map();
  #users = Array.from({ length: 40 }, (_, number) => ({ type: 'Jinaga.User', publicKey: `sample key ${number}` }));

  constructor(random) {
    this.#random = random;
  }

  start() {
    const some = (count, make) => Array.from({ length: count }, make).flat();
    const anyPost = () => this.#random.pick(this.posts);
    return [
      ...some(30, () => this.name()),
      ...some(300, () => this.post(FILLING)),
      ...some(100, () => this.comment(anyPost())),
      ...some(30, () => this.deletion(anyPost())),
    ];
  }

  post(text = '') {
    const { chance, pick, below } = this.#random;
    const number = this.#count++;
    const post = { type: 'Post', site: chance(0.9) ? SITE : OTHER_SITE, author: pick(this.#users), number, day: below(60), text };
    this.posts.push(post);
    return [post, ...this.title(post)];
  }

  title = (post) => this.#version('Post.Title', 'post', post);
  body = (post) => this.#version('Post.Body', 'post', post);
  name = () => this.#version('Jinaga.User.Name', 'user', this.#random.pick(this.#users));
  comment = (post, author = this.#random.pick(this.#users)) => [{ type: 'Comment', post, author, number: this.#count++ }];

  deletion(post) {
    this.deleted = { type: 'Post.Deleted', post, number: this.#count++ };
    return [this.deleted];
  }

  #version(type, role, owner) {
    const latest = this.#latest.get(owner) ?? this.#latest.set(owner, {}).get(owner);
    const prior = latest[type] && this.#random.chance(0.8) ? [latest[type]] : [];
    return [(latest[type] = { type, [role]: owner, value: `Text ${this.#random.below(500)}`, prior })];
  }
}

/** One database, and the clients that open it. Each hears of the others' writes, as tabs do. */
class Device {
  database = new MemoryDatabase();
  /** Counts the large ones only. */
  chunksRead = 0;
  #listeners = new Set();
  #clients = new Set();

  client(model = MODEL) {
    const storage = (_, listener) => {
      this.#listeners.add(listener);
      const counting = (transaction) => ({
        ...transaction,
        get: async (table, key) => {
          const value = await transaction.get(table, key);
          this.chunksRead += value?.json?.length > 20_000;
          return value;
        },
      });
      return {
        transact: async (writes, work) => {
          const result = await this.database.transact(writes, (transaction) => work(counting(transaction)));
          if (writes) for (const other of this.#listeners) if (other !== listener) other.hint();
          return result;
        },
        protect() {},
        close: () => this.#listeners.delete(listener),
      };
    };
    const client = createClient({ model: model ?? undefined, storage });
    this.#clients.add(client);
    return client;
  }

  async idle() {
    do await nextTurn();
    while ([...this.#clients].some(({ device }) => device.store.busy));
  }

  settings() {
    return this.database.transact(false, (transaction) => transaction.list('settings'));
  }

  close() {
    return Promise.all([...this.#clients].map((client) => client.close()));
  }
}

/** Holds the observers that a list with values in its rows would hold. With `isWhole` it does without extracts. */
class Page {
  count = LIMIT;
  /** The numbers of the rows, each time that they have changed. */
  history = [];
  #cells = new Map();
  #held = [];

  constructor(device, { spec = STANDING, sort = '-number', cells = CELLS, isWhole = false }) {
    const client = (this.client = device.client());
    const { queries, model } = client;
    this.store = client.device.store;
    this.#held.push(queries.observeFact(toRecord(SITE), { live: true }));
    const context = { bindings: new Binding(SITE_SCOPE.labels[0].name, queries.describeAtOnce(toRecord(SITE))), live: true };
    const query = compileQuery(spec, SITE_SCOPE, model, 'facts');
    const row = rowScope(query, 'Post');
    const keys = compileSort(sort, row, model);
    this.cellQueries = cells.map((text) => compileQuery(text, row, model, 'value'));
    this.list = queries.observeList(query, context, {
      keys: keys.map((key) => ({ ...key, expressionFor: () => key.query.expression, order: sortOrder(key.valueType, {}) })),
      keyQueries: keys.map((key) => key.query),
      wanted: () => this.count + 1,
      isInRow: isWhole,
    });
    this.#held.push(this.list, ...this.cellQueries.map((cell) => queries.preload({ query: cell, innerLists: [] }, context)));
    this.list.watch({ signalChanged: () => this.#render() });
  }

  get rows() {
    return this.list.read()?.rows.slice(0, this.count) ?? [];
  }

  get numbers() {
    return this.rows.map(({ item }) => item.fact.field('number'));
  }

  get shown() {
    const textOf = (cell) => cell.read()?.sorted.map(({ value }) => value);
    const rows = this.rows.map((row) => this.#cells.get(row).map(textOf));
    return { state: this.list.status.get().state, hasMore: this.list.read().size > this.count, rows };
  }

  get isPartial() {
    return this.store.partial.has('Post');
  }

  more() {
    this.count += LIMIT;
    this.list.read().want(this.count + 1);
    this.#render();
  }

  async close() {
    for (const observer of [...this.#held, ...[...this.#cells.values()].flat()]) observer.stop();
    await this.client.close();
  }

  #render() {
    this.history.push(this.numbers);
    for (const row of this.rows.filter((each) => !this.#cells.has(each))) {
      const context = { bindings: row.bindings, live: true };
      this.#cells.set(
        row,
        this.cellQueries.map((cell) => this.client.queries.observeValue(cell, context)),
      );
    }
  }
}

async function open(device, view = {}) {
  const page = new Page(device, view);
  await device.idle();
  return page;
}

/** A device with a blog, on which the page has been open once. */
async function visited(test, view, random = seededRandom(1)) {
  const [device, blog] = [new Device(), new Blog(random)];
  test.after(() => device.close());
  const writer = device.client();
  await writer.facts((blog.written = blog.start()));
  const first = await open(device, view);
  await first.client.device.extracts.save();
  await first.close();
  return { device, blog, writer };
}

const erase = ({ device: { store } }, fact) => store.remove([fact.type], () => [store.stored(toRecord(fact))].filter(Boolean));

describe('an extract', () => {
  it('opens a page without the chunks of its large types, and shows what whole types show', async (test) => {
    const { device } = await visited(test);
    device.chunksRead = 0;
    const page = await open(device);
    assert.equal(device.chunksRead, 0);
    assert.ok(page.store.storedOf('Post').length < 50);
    assert.deepEqual(page.shown, (await open(device, { isWhole: true })).shown);
  });

  it('is drafted at the first start, from the chunks that hold the first rows', async (test) => {
    const [device, blog] = [new Device(), new Blog(seededRandom(1))];
    test.after(() => device.close());
    await device.client().facts([...blog.start(), ...blog.start()]);
    const view = { cells: ['number', '.Title', 'count(Comment)', 'author/.Name'] };
    const page = await open(device, view);
    assert.ok(page.isPartial);
    assert.equal(page.store.head.types.get('Post').chunks.length, 5);
    assert.ok(device.chunksRead <= 3, `it read ${device.chunksRead} large chunks`);
    assert.deepEqual(page.shown, (await open(device, { ...view, isWhole: true })).shown);
  });

  it('is tried only once for a page that reads nearly everything', async (test) => {
    const view = { cells: ['count(site/Post)'] };
    const { device } = await visited(test, view);
    device.chunksRead = 0;
    const page = await open(device, view);
    assert.equal(page.isPartial, false);
    assert.equal(device.chunksRead, page.store.head.types.get('Post').chunks.length);
  });

  it('is drafted rightly where a field has values of the wrong type', async (test) => {
    const [device, blog] = [new Device(), new Blog(seededRandom(1))];
    test.after(() => device.close());
    const facts = blog.start();
    const misfit = { ...blog.posts.findLast(({ site }) => site === SITE), number: 1e6 + 0.5 };
    await device.client(null).facts([...facts, misfit]);
    const view = { sort: 'number' };
    const page = await open(device, view);
    assert.ok(page.isPartial);
    assert.deepEqual(page.numbers, [undefined, ...(await open(device, { ...view, isWhole: true })).numbers.slice(1)]);
  });

  it('takes the usual writes and one request for more without loading anything', async (test) => {
    const { device, blog } = await visited(test);
    const [page, whole] = [await open(device), await open(device, { isWhole: true })];
    const top = () => blog.posts[blog.posts.findIndex(({ number }) => number === page.numbers[0])];
    const { author } = top();
    for (let round = 0; round < 30; round++) {
      const post = { ...top(), number: 1000 + round };
      blog.posts.push(post);
      await page.client.facts([post, ...blog.title(post), ...blog.body(post)]);
      await page.client.facts(blog.title(top()));
      await page.client.facts(blog.comment(top(), author));
      if (round % 2) await page.client.facts(blog.deletion(top()));
    }
    for (const each of [page, whole]) each.more();
    await device.idle();
    assert.ok(page.isPartial);
    assert.deepEqual(page.shown, whole.shown);
    assert.equal((await device.client().export()).filter(({ type }) => type === 'Post').length, 330);
  });

  it('tells new facts from stored ones in a type that the page does not read', async (test) => {
    const view = { cells: ['number'] };
    const { device, blog } = await visited(test, view);
    const page = await open(device, view);
    const post = blog.posts.find(({ number }) => number === page.numbers[0]);
    const countTitles = async () => (await device.client().export()).filter(({ type }) => type === 'Post.Title').length;
    const before = await countTitles();
    await page.client.fact({ type: 'Post.Title', post, value: 'New', prior: [] });
    assert.ok(page.isPartial);
    await page.client.fact(blog.written.find((fact) => fact.type === 'Post.Title' && fact.post === post));
    assert.equal(await countTitles(), before + 1);
  });

  it('passes over what other pages write about rows that it lacks, and is renewed after many writes', async (test) => {
    const { device, blog, writer } = await visited(test);
    for (const post of blog.posts.slice(0, 210)) await writer.facts(blog.title(post));
    const page = await open(device);
    await page.client.device.extracts.save();
    assert.ok(page.isPartial);
    device.chunksRead = 0;
    assert.deepEqual((await open(device)).shown, page.shown);
    assert.equal(device.chunksRead, 0);
    assert.deepEqual(page.shown, (await open(device, { isWhole: true })).shown);
  });

  it('gives way to whole types when an edit brings another row to the top', async (test) => {
    const view = { sort: '.Title' };
    const { device, blog, writer } = await visited(test, view);
    const page = await open(device, view);
    const post = blog.posts.find((each) => each.site === SITE && !page.store.stored(toRecord(each)));
    const prior = await writer.query(
      '(post: Post) { title: Post.Title [ title->post: Post = post ] } => title',
      await writer.fact(post),
    );
    assert.ok(page.isPartial);
    await page.close();
    await writer.fact({ type: 'Post.Title', post, value: 'A first', prior });
    const { history } = await open(device, view);
    assert.deepEqual(new Set(history.flatMap((numbers) => numbers[0] ?? [])), new Set([post.number]));
  });

  it('is not made for a list whose order depends on facts above its rows', async (test) => {
    const view = { sort: 'author/.Name' };
    const { device } = await visited(test, view);
    assert.equal((await open(device, view)).isPartial, false);
  });

  it('keeps no copy of an erased fact', async (test) => {
    const { device, blog, writer } = await visited(test);
    const post = blog.posts.findLast(({ site }) => site === SITE);
    await writer.fact({ type: 'Post.Title', post, value: 'A secret', prior: [] });
    const page = await open(device, { sort: '-number, day' });
    await page.client.device.extracts.save();
    const hasCopy = async () =>
      (await device.settings()).some(({ parts }) => parts && JSON.stringify([...parts.values()]).includes('A secret'));
    assert.ok(await hasCopy());
    await erase(writer, post);
    assert.equal(await hasCopy(), false);
  });

  it('is passed over if it is damaged', async (test) => {
    const { device } = await visited(test);
    const extract = (await device.settings()).find(({ parts }) => parts);
    extract.parts.get('Post.Title').chunks[0][1].json = '[';
    assert.deepEqual((await open(device)).shown, (await open(device, { isWhole: true })).shown);
  });

  const VIEWS = [
    { sort: '-number' },
    { sort: 'day', cells: ['number', 'author/.Name'] },
    { sort: '-.Title' },
    { sort: '-count(Comment), day' },
    { spec: "Post[day > 5][author/.Name < 'Text 4' or day > 30]", sort: '-day' },
  ];
  for (const view of VIEWS) {
    it(`shows what whole types show through any changes: ${JSON.stringify(view)}`, async (test) => {
      let partialSteps = 0;
      await forSeeds(Number(process.env.SEEDS ?? 2), async (random) => {
        const { device, blog, writer } = await visited(test, view, random);
        let page = await open(device, view);
        const whole = await open(device, { ...view, isWhole: true });
        const other = await open(device, view);
        const shownPost = () => blog.posts.find(({ number }) => number === random.pick(whole.numbers));
        const somePost = () => (random.chance(0.8) && shownPost()) || random.pick(blog.posts);
        const write = async (facts) => {
          blog.written.push(...facts);
          await random.pick([page.client, page.client, other.client, writer]).facts(facts);
        };
        const hide = ({ device: { store } }, fact, hidden) =>
          store.run({
            writes: true,
            types: () => [fact.type],
            work: (_, changes) => store.stored(toRecord(fact)) && changes.override(store.stored(toRecord(fact)), hidden),
          });
        const changes = [
          () => write(blog.post()),
          () => write(blog.title(somePost())),
          () => write(blog.body(somePost())),
          () => write(blog.comment(somePost())),
          () => write(blog.name()),
          () => write(whole.numbers.flatMap(() => blog.deletion(somePost()))),
          () => write([{ type: 'Post.Restored', deleted: blog.deleted }]),
          () => write([random.pick(blog.written)]),
          () => random.chance(0.3) && erase(random.pick([page.client, writer]), random.pick([somePost(), blog.deleted])),
          () => random.chance(0.3) && hide(writer, blog.written.at(-1), random.pick([{ hidden: 'unshared' }, undefined])),
          () => Array.from({ length: random.pick([1, 1, 9]) }, () => [page, whole].forEach((each) => each.more())),
        ];
        for (let step = 0; step < 25; step++) {
          const restarts = !page.isPartial || random.chance(0.2);
          if (restarts && random.chance(0.6)) await page.client.device.extracts.save();
          const before = whole.numbers;
          page.history = [];
          await random.pick(changes)();
          await device.idle();
          if (restarts) {
            await page.close();
            page = await open(device, view);
            whole.count = LIMIT;
          }
          partialSteps += page.isPartial;
          assert.deepEqual(page.shown, whole.shown);
          const isRight = (numbers) => [before, whole.numbers].some((all) => numbers.every((each, at) => each === all[at]));
          assert.ok(page.history.every(isRight), `step ${step} showed ${page.history.join(' and ')}`);
        }
        const { store } = whole;
        await store.read(undefined, () => {});
        const keys = [...store.head.types.keys()].flatMap((type) => store.storedOf(type).map(({ hash }) => hash + type));
        assert.equal(new Set(keys).size, keys.length);
        await device.close();
      });
      assert.ok(partialSteps > 12, `only ${partialSteps} steps used an extract`);
    });
  }
});
