import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { createRecord } from '../../src/fact/hash.ts';
import { keyOf, referenceTo } from '../../src/fact/record.ts';
import { feedsOf, MOST_FEEDS } from '../../src/specification/feeds.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { comparable } from '../support/comparable.js';
import { tuplesOf, withAncestors } from '../support/feed-tuples.js';
import { naiveAnswer } from '../support/naive-evaluator.js';
import { randomArrival, randomModel, randomRecords } from '../support/random-graph.js';
import { randomGivens, randomSpecification } from '../support/random-specification.js';
import { forSeeds, seededRandom } from '../support/random.js';

const vectors = JSON.parse(readFileSync(new URL('../vectors/queries.json', import.meta.url), 'utf8'));

/** What a device holds after reading each feed at the moments that `reads` picks while the store grows, and at the end. */
function received(arrivals, specification, givens, reads) {
  const held = new Set();
  for (const feed of feedsOf(specification)) {
    let bookmark = 0;
    for (let size = 1; size <= arrivals.length; size++) {
      if (size < arrivals.length && !reads()) continue;
      const store = arrivals.slice(0, size);
      const news = new Set(store.slice(bookmark));
      const ownGivens = feed.positions.map((position) => [givens[position]]);
      for (const tuple of [...ownGivens, ...tuplesOf(store, feed, givens)]) {
        if (tuple.some((record) => news.has(record))) tuple.forEach((record) => held.add(record));
      }
      bookmark = size;
    }
  }
  return withAncestors(arrivals, held);
}

const answer = (records, specification, givens) => comparable(naiveAnswer(records, specification, givens));
const fact = (type, predecessors = {}, fields = {}) =>
  createRecord(type, fields, Object.fromEntries(Object.entries(predecessors).map(([role, to]) => [role, referenceTo(to)])));

const RESTORABLE = `t: Task [ t->list: List = l
  !E { d: Deleted [ d->task: Task = t  !E { r: Restored [ r->deleted: Deleted = d ] } ] } ]`;
const NOTES = 'n: Note [ n->task: Task = t ]';

describe('feeds', () => {
  it('give a device the answer of every vector', () => {
    for (const [index, { name, graph, given, specification: text, expected }] of vectors.cases.entries()) {
      const random = seededRandom(index);
      const records = randomArrival(random, vectors.graphs[graph]);
      const givens = given.map((reference) => records.find((record) => keyOf(record) === keyOf(reference)));
      const specification = parseSpecification(text);
      const device = received(records, specification, givens, () => random.chance(2 / records.length));
      assert.deepEqual(answer(device, specification, given), comparable(expected), name);
    }
  });

  it('give the answer of the whole store, however facts arrive and whatever else the device holds', async () => {
    let answered = 0;
    await forSeeds(700, (random) => {
      const types = randomModel(random);
      const records = randomArrival(random, randomRecords(random, types, 18));
      const specification = randomSpecification(random, types);
      const givens = randomGivens(random, specification, records);
      if (!givens) return;
      const expected = answer(records, specification, givens);
      const device = received(records, specification, givens, () => random.chance(0.2));
      const others = withAncestors(records, [...device, ...records.filter(() => random.chance(0.3))]);
      assert.deepEqual(answer(device, specification, givens), expected);
      assert.deepEqual(answer(others, specification, givens), expected);
      if (expected.length > 0) answered++;
    });
    assert.ok(answered > 150, `only ${answered} cases had rows`);
  });

  for (const [place, text] of [
    ['later matches', `(l: List) { ${RESTORABLE} ${NOTES} } => n`],
    ['child lists', `(l: List) { ${RESTORABLE} } => { notes = { ${NOTES} } => n }`],
  ]) {
    const list = fact('List');
    const task = fact('Task', { list });
    const [first, second] = [1, 2].map((at) => fact('Deleted', { task }, { at }));
    const note = fact('Note', { task });
    const history = [list, task, first, note, second, fact('Restored', { deleted: first })];
    const specification = parseSpecification(text);

    it(`hold back the ${place} of a row that is still deleted`, () => {
      assert.ok(!received(history, specification, [list], () => true).includes(note));
    });

    it(`deliver the older ${place} of a row once it is restored`, () => {
      const restored = [...history, fact('Restored', { deleted: second })];
      assert.ok(received(restored, specification, [list], () => true).includes(note));
    });
  }

  it('follow each of several ways to undo a deletion', () => {
    const list = fact('List');
    const task = fact('Task', { list });
    const deleted = fact('Deleted', { task });
    const history = [list, task, deleted, fact('Note', { task }), fact('Overruled', { deleted })];
    const overruled = '!E { o: Overruled [ o->deleted: Deleted = d ] }';
    const either = RESTORABLE.replace(/\] \} \]$/, `${overruled} ] } ]`);
    const specification = parseSpecification(`(l: List) { ${either} ${NOTES} } => n`);
    assert.deepEqual(new Set(received(history, specification, [list], () => true)), new Set(history));
  });

  it('have a text that ignores labels and projected values', () => {
    const texts = (text) => feedsOf(parseSpecification(text)).map((feed) => feed.text);
    const plain = texts('(l: List) { t: Task [ t->list: List = l ] } => t');
    assert.deepEqual(texts('(a: List) { b: Task [ b->list: List = a ] } => { name = b.name }'), plain);
    assert.notDeepEqual(texts('(l: List) { t: Task [ t->other: List = l ] } => t'), plain);
  });

  it('merge when equal, and skip steps to predecessors', () => {
    const lists = `a = { ${NOTES} } b = { ${NOTES} } => #n c = { u: User [ u = t->owner: User ] }`;
    assert.equal(feedsOf(parseSpecification(`(l: List) { t: Task [ t->list: List = l ] } => { ${lists} }`)).length, 2);
  });

  it('keep only the givens that they use, and still deliver every given', () => {
    const feeds = feedsOf(parseSpecification('(u: User, l: List) { t: Task [ t->list: List = l ] }'));
    assert.deepEqual(
      feeds.map(({ positions, matches }) => [positions, matches.length]),
      [
        [[1], 1],
        [[0], 0],
      ],
    );
  });

  it('grow by one for each level of nested conditions', () => {
    let condition = '';
    for (let level = 30; level > 0; level--) condition = `!E { x${level}: T [ x${level}->p: T = x${level - 1} ${condition} ] }`;
    assert.equal(feedsOf(parseSpecification(`(g: T) { x0: T [ x0->p: T = g ${condition} ] }`)).length, 31);
  });

  it('are refused past the limit', () => {
    const matches = Array.from({ length: 20 }, (_, index) => RESTORABLE.replace(/\bt\b/g, `t${index}`));
    assert.throws(() => feedsOf(parseSpecification(`(l: List) { ${matches.join(' ')} }`)), {
      code: 'limit-exceeded',
      message: new RegExp(`more than ${MOST_FEEDS} feeds`),
    });
  });
});
