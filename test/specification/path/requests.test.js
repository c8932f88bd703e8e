import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { flatten, keyOf } from '../../../src/fact/record.ts';
import { feedsOf } from '../../../src/specification/feeds.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { rowScope } from '../../../src/specification/path/scopes.ts';
import { printSpecification } from '../../../src/specification/print.ts';
import { comparable } from '../../support/comparable.js';
import { tuplesOf, withAncestors } from '../../support/feed-tuples.js';
import { naiveAnswer } from '../../support/naive-evaluator.js';
import { randomModel, randomRecords } from '../../support/random-graph.js';
import { randomGivens, randomSpecification } from '../../support/random-specification.js';
import { forSeeds } from '../../support/random.js';
import { startStockServer } from '../../support/stock-server.js';
import { writeRequest } from '../../support/whole-texts.js';
import { model, openSite, Place } from './place.js';
import { Page, randomPage } from './random-page.js';
import { requestsOf, requestsOfQuery } from '../../support/stock-requests.js';

const SEEDS = Number(process.env.PATH_SEEDS ?? 300);

/** Goes through the text, so that a request which Jinaga's language cannot say fails. */
function deliveredBy(records, { specification, givens }) {
  const feeds = feedsOf(parseSpecification(printSpecification(specification)));
  return feeds.flatMap((feed) => tuplesOf(records, feed, givens).flat());
}

/** Posts with every mix of a few events, a title that moved on, and cards that changed their column. */
function blogRecords() {
  const { add, addPost, addTask, me, other, site } = openSite();
  const records = [me, other, site];
  const keep = (fact) => (records.push(fact), fact);
  for (let mix = 0; mix < 32; mix++) {
    const post = keep(addPost(mix, mix % 3 ? me : other));
    if (mix & 1) keep(add('Blog.Post.Published', { post, title: '' }));
    const deleted = mix & 2 && keep(add('Blog.Post.Deleted', { post, deletedAt: '' }));
    if (deleted && mix & 4) keep(add('Blog.Post.Deleted.Restored', { deleted }));
    const favorite = mix & 8 && keep(add('Blog.Favorite', { user: mix % 5 ? me : other, post, createdAt: '' }));
    if (favorite && mix & 16) keep(add('Blog.Favorite.Removed', { favorite, removedAt: '' }));
    const version = keep(add('Blog.Post.Title', { post, value: 'old', prior: [] }));
    keep(add('Blog.Post.Pinned', { post, version }));
    if (mix % 3) keep(add('Blog.Post.Title', { post, value: 'new', prior: [version] }));
  }
  const [from, to] = ['from', 'to'].map((name) => keep(add('Column', { site, name })));
  for (const id of ['moved', 'stayed']) {
    const task = keep(addTask(id));
    const first = keep(add('Task.Place', { task, column: from, position: 0, prior: [] }));
    if (id === 'moved') keep(add('Task.Place', { task, column: to, position: 0, prior: [first] }));
  }
  return records.map(flatten);
}

const blog = blogRecords();
const RESTORABLE = '!.Deleted[!.Restored]';
const blogPages = [
  [`Blog.Post[${RESTORABLE}][.Published]`, '.Title'],
  [`Blog.Post[${RESTORABLE}][!Blog.Favorite[!.Removed]]`, '.Title'],
  [`Blog.Post[${RESTORABLE}]`, 'Blog.Favorite[user = $me][!.Removed]'],
  ['Blog.Post[author = $me][!.Deleted[.Restored]]', '.[Blog.Favorite[user = $me]]/.Title'],
  ["Blog.Post[.Title = 'new' or .Published]", '.Title'],
  ['Blog.Post', '.Title/Blog.Post.Pinned'],
  ['Blog.Post', '$me/Blog.Favorite[post = $row0]'],
  ['Blog.Post', '$me/Blog.Favorite/.Removed[favorite/post = $row0]'],
  ['Blog.Post', '$me/Blog.Favorite[.Removed[favorite/post = $row0]]'],
  ["Column[name = 'from']", 'Task.Place/task'],
].map(([outer, inner]) => {
  const [me, , root] = blog;
  const paths = [{ text: outer, type: outer.split('[')[0] }, { text: inner }];
  return new Page({ model, records: blog, me, root, paths });
});

function titleOf({ paths }) {
  return `shows ${paths[1].text} inside ${paths[0].text}`;
}

describe('the requests of an element', () => {
  const { home } = openSite();
  const inside = (place, text, type) => new Place(place.graph, place.model, rowScope(place.compile(text, 'facts'), type));
  const row = inside(home.withString('q', ''), 'Blog.Post[!.Deleted][.Published][.Title ~ $q]', 'Blog.Post');
  const requestsOf = (place, text) =>
    requestsOfQuery(place.compile(text)).map((request) => printSpecification(request).replace(/\s+/g, ' '));

  it('take the steps of its ancestors, positive conditions first, and leave filters out', () => {
    assert.deepEqual(
      requestsOf(row, 'author/.Name'),
      [
        '(s1: Blog.Site) { p1: Blog.Post [ p1->site: Blog.Site = s1 ' +
          'E { p2: Blog.Post.Published [ p2->post: Blog.Post = p1 ] } ' +
          '!E { p3: Blog.Post.Deleted [ p3->post: Blog.Post = p1 ] } ] ' +
          'p4: Jinaga.User.Name [ p4->user: Jinaga.User = p1->author: Jinaga.User ] }',
      ].map((text) => printSpecification(parseSpecification(text)).replace(/\s+/g, ' ')),
    );
  });

  it('are the same text for the same need', () => {
    assert.deepEqual(requestsOf(row, ".Title = 'a' or .Title = 'b'"), requestsOf(row, 'history(.Title)'));
  });

  it('are none for the fields and predecessors of a row', () => {
    assert.deepEqual(requestsOf(row, 'createdAt | site/domain | # | $q | author = $me'), []);
  });

  it('fetch a root whose fields it reads', () => {
    assert.deepEqual(
      requestsOfQuery(row.compile('$site/domain')).map(({ given, matches }) => [given[0].type, matches]),
      [['Blog.Site', []]],
    );
  });

  it('skip the ancestors that it does not read', () => {
    const [{ given, matches }] = requestsOfQuery(row.compile('$me/.Name'));
    assert.deepEqual([given.map(({ name }) => name), matches.length], [['me'], 1]);
  });
});

describe('a device fed only by requests', () => {
  for (const page of blogPages) {
    it(titleOf(page), () => {
      assert.ok(page.shown(page.open()).some(([, inner]) => inner.length > 0));
      page.assertSameOver(page.requests.flatMap((request) => deliveredBy(page.records, request)));
    });
  }

  it('shows random nested lists as the whole store would, whatever else it holds', () =>
    forSeeds(SEEDS, (random) => {
      const page = randomPage(random, random.between(1, 3));
      const delivered = page.requests.flatMap((request) => deliveredBy(page.records, request));
      page.assertSameOver(delivered);
      page.assertSameOver([...delivered, ...page.records.filter(() => random.chance(0.2))]);
    }));

  it('answers random specifications as the whole store would', () =>
    forSeeds(SEEDS, (random) => {
      const types = randomModel(random);
      const records = randomRecords(random, types, 30);
      const whole = randomSpecification(random, types);
      const references = randomGivens(random, whole, records);
      if (!references) return;
      const facts = references.map((reference) => records.find((record) => keyOf(record) === keyOf(reference)));
      const delivered = requestsOf(whole).flatMap((specification) => {
        const givens = specification.given.map(({ name }) => facts[whole.given.findIndex((label) => label.name === name)]);
        return [...givens, ...deliveredBy(records, { specification, givens })];
      });
      const held = withAncestors(records, [...delivered, ...records.filter(() => random.chance(0.1))]);
      assert.deepEqual(comparable(naiveAnswer(held, whole, facts)), comparable(naiveAnswer(records, whole, facts)));
    }));
});

describe('a device fed by a stock server', () => {
  let stock;
  before(async () => (stock = await startStockServer()));
  after(() => stock.close());

  async function ask(path, body, type = 'text/plain') {
    const headers = { accept: 'application/json', 'content-type': type };
    const response = await fetch(stock.url + path, { method: body ? 'POST' : 'GET', headers, body });
    const text = await response.text();
    assert.ok(response.ok, `${response.status} ${text} for ${body ?? path}`);
    return response.status === 200 ? JSON.parse(text) : undefined;
  }

  async function assertSynced(page) {
    await ask('/save', JSON.stringify({ facts: page.records.map(flatten) }), 'application/json');
    const keys = new Set();
    for (const { specification, givens } of page.requests) {
      const { feeds } = await ask('/feeds', writeRequest(specification, givens));
      for (const feed of feeds) {
        let answer = { bookmark: '' };
        do {
          answer = await ask(`/feeds/${feed}?b=${answer.bookmark}`);
          for (const reference of answer.references) keys.add(keyOf(reference));
        } while (answer.references.length > 0);
      }
    }
    page.assertSameOver(page.records.filter((record) => keys.has(keyOf(record))));
  }

  for (const page of blogPages) it(titleOf(page), () => assertSynced(page));

  it('shows random nested lists as the whole store would', () =>
    forSeeds(SEEDS / 30, (random, seed) => assertSynced(randomPage(random, 2, `seed-${seed}`))));
});
