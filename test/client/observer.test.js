import assert from 'node:assert/strict';
import { afterEach, beforeEach, describe, it } from 'node:test';
import { createClient, factType, field, property, Signal, specificationFor } from '../../src/client/index.ts';
import { deleted, post, POST_NUMBERS, POSTS_WITH_TITLES, site, title } from '../support/sample-blog.js';

describe('an observer', () => {
  let client;
  beforeEach(() => (client = createClient()));
  afterEach(() => client.close());

  async function watching(...parameters) {
    const observer = client.watch(...parameters);
    await observer.loaded;
    return observer;
  }

  it('calls back as rows and nested rows come and go', async () => {
    const events = [];
    const first = await client.fact(title(post(1), 'a'));
    await watching(POSTS_WITH_TITLES, site, (row) => {
      events.push(`+${row.number}`);
      row.titles.onAdded((value) => {
        events.push(`+${value}`);
        return () => events.push(`-${value}`);
      });
      return async () => events.push(`-${row.number}`);
    });
    await client.fact(title(post(1), 'b', first));
    await client.fact(deleted(post(1)));
    assert.deepEqual(events, ['+1', '+a', '-a', '+b', '-b', '-1']);
  });

  it('takes the removal function from an async callback', async () => {
    let left;
    const leaving = new Promise((resolve) => (left = resolve));
    await client.fact(post(1));
    await watching(POST_NUMBERS, site, async (number) => () => left(number));
    await client.fact(deleted(post(1)));
    assert.equal(await leaving, 1);
  });

  it('says nothing of a row that came and went in one write', async () => {
    const seen = [];
    await watching(POST_NUMBERS, await client.fact(site), (number) => void seen.push(number));
    await client.facts([post(1), deleted(post(1)), post(2)]);
    assert.deepEqual(seen, [2]);
  });

  it('goes on when a callback throws', async (test) => {
    const logged = test.mock.method(console, 'error', () => {});
    const seen = [];
    await watching(POST_NUMBERS, site, (number) => {
      if (number === 1) throw new Error('A mistake in the application');
      seen.push(number);
    });
    await client.facts([post(1), post(2)]);
    assert.deepEqual([seen, logged.mock.callCount()], [[2], 1]);
  });

  it('keeps the objects of the rows that did not change', async () => {
    await client.facts([title(post(1), 'a'), title(post(2), 'b')]);
    const observer = await watching(POSTS_WITH_TITLES, site);
    const before = observer.results.get();
    await client.fact({ type: 'Elsewhere' });
    assert.equal(observer.results.get(), before);
    await client.fact(title(post(2), 'c', title(post(2), 'b')));
    const after = observer.results.get();
    assert.equal(after[0], before[0]);
    assert.deepEqual(after[1], { number: 2, titles: ['c'] });
  });

  it('drives signals', async () => {
    const observer = client.watch(POST_NUMBERS, site);
    const summary = new Signal.Computed(() => `${observer.state.get()} ${observer.results.get().length}`);
    let notified = 0;
    const watcher = new Signal.subtle.Watcher(() => notified++);
    watcher.watch(summary);
    assert.equal(summary.get(), 'loading 0');
    await observer.loaded;
    assert.equal(summary.get(), 'empty 0');
    watcher.watch();
    await client.fact(post(1));
    assert.deepEqual([summary.get(), notified, observer.error.get()], ['ready 1', 2, undefined]);
  });

  it('makes a mutable property in a row a signal of its own', async () => {
    const Site = factType('Blog.Site', { domain: 'string' });
    const Post = factType('Blog.Post', { site: Site, number: 'int' });
    const Title = factType('Blog.Post.Title', { post: Post, value: 'string', prior: 'Blog.Post.Title[]' });
    const row = specificationFor(Post, { number: field('number'), title: property((p) => p.successors(Title), 'Untitled') });
    const rows = [];
    await client.facts([post(1), post(2)]);
    await watching(
      specificationFor(Site, (s) => s.successors(Post).select(row)),
      site,
      (added) => void rows.push(added),
    );
    const reads = [];
    const titles = rows.map((each) => new Signal.Computed(() => reads.push(each.number) && each.title));
    assert.deepEqual(
      titles.map((signal) => signal.get()),
      ['Untitled', 'Untitled'],
    );
    await client.fact(title(post(2), 'b'));
    assert.deepEqual(
      titles.map((signal) => signal.get()),
      ['Untitled', 'b'],
    );
    assert.deepEqual(reads, [1, 2, 2]);
  });

  it('is a store for Svelte, React and RxJS', async () => {
    const observer = await watching(POST_NUMBERS, site);
    const [plain, reactive] = [[], []];
    const { subscribe } = observer;
    const unsubscribe = subscribe((results) => plain.push(results));
    const subscription = observer['@@observable']().subscribe({ next: (results) => reactive.push(results) });
    await client.fact(post(1));
    unsubscribe();
    subscription.unsubscribe();
    await client.fact(post(2));
    assert.deepEqual(
      [plain, reactive],
      [
        [[], [1]],
        [[], [1]],
      ],
    );
  });

  it('knows whether this device had loaded it before', async () => {
    assert.equal(await client.watch(POST_NUMBERS, site).cached, false);
    assert.equal(await client.watch(POST_NUMBERS, site).cached, true);
    assert.equal(await client.watch(POST_NUMBERS, { ...site, domain: 'other.example' }).cached, false);
  });

  it('stays loading while a given is null', async () => {
    const observer = client.subscribe(POST_NUMBERS, null);
    await client.fact(post(1));
    await observer.refresh();
    assert.deepEqual([observer.state.get(), observer.results.get()], ['loading', []]);
    assert.deepEqual(await client.query(POST_NUMBERS, null), []);
  });

  it('holds nothing and calls nothing once stopped', async () => {
    const events = [];
    await client.fact(post(1));
    const observer = await watching(POST_NUMBERS, site, (number) => events.push(number) && (() => events.push(-number)));
    observer.stop();
    await client.facts([post(2), deleted(post(1))]);
    assert.deepEqual([events, observer.results.get()], [[1], []]);
  });

  it('refuses the wrong givens at once', () => {
    assert.throws(() => client.watch(POST_NUMBERS), /takes \(s: Blog\.Site\), but 0 givens/);
    assert.throws(() => client.watch(POST_NUMBERS, post(1)), /"s" must be a Blog\.Site, but a Blog\.Post/);
  });
});
