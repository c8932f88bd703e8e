import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dehydrateReference } from 'jinaga';
import { urlHash } from '../../src/fact/hash.ts';
import { isRecord, referenceTo } from '../../src/fact/record.ts';
import { reference } from '../../src/fact/reference.ts';
import { toObject } from '../../src/fact/to-object.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { User, UserName } from '../../src/model/user.ts';
import { forSeeds } from '../support/random.js';
import { site } from './samples.js';

test("objects hash as the jinaga package's do", () =>
  forSeeds(100, (random) => {
    const facts = [new UserName(new User('key\r\n'), 'Zoë')];
    const values = [
      () => random.pick(['', 'é"\n', 0, -0, 1e21, 0.1, false, null, undefined, new Date(5), new URL('https://a.test')]),
      () => random.pick(facts),
      () => [null, random.pick(facts), random.pick(facts), undefined].slice(random.below(5)),
    ];
    for (let count = 0; count < 6; count++) {
      const keys = ['a', 'B', '10', '9', 'hash', 'fields', 'length', 'a"b'].filter(() => random.chance(0.4));
      const fact = Object.fromEntries([['type', `T${count % 2}`], ...keys.map((key) => [key, random.pick(values)()])]);
      facts.push(fact);
      assert.deepEqual(referenceTo(toRecord(fact)), referenceTo(dehydrateReference(fact)));
    }
  }));

test('a class gives its static Type', () => {
  class Site {
    static Type = 'Blog.Site';
    domain = 'a.test';
  }
  assert.deepEqual(toRecord(new Site()), toRecord({ type: 'Blog.Site', domain: 'a.test' }));
});

test('a reference stands for its fact, in either spelling of the hash', () => {
  const whole = toRecord({ type: 'Post', site: { type: site.type, ...site.fields } });
  for (const hash of [site.hash, urlHash(site.hash)]) {
    const record = toRecord({ type: 'Post', site: reference(site.type, hash) });
    assert.equal(record.hash, whole.hash);
    assert.deepEqual(toObject(record).site, referenceTo(site));
    assert.equal(isRecord(toRecord(toObject(record).site)), false);
  }
  assert.deepEqual(toRecord(referenceTo(site)).fields, { hash: site.hash });
  assert.throws(() => reference('Blog.Site', 'abc'), { code: 'invalid-fact', message: /"abc"/ });
});

const cycle = { type: 'A' };
cycle.next = { type: 'B', back: [cycle] };
for (const [name, fact, message] of [
  ['no type', { domain: 'a' }, /static Type/],
  ['nothing', undefined, /static Type/],
  ['a cycle', cycle, /own predecessors/],
  ['NaN', { type: 'A', n: NaN }, /"n" of A is NaN/],
  ['a bigint', { type: 'A', n: 1n }, /"n" of A is a bigint/],
  ['an invalid date', { type: 'A', at: new Date('never') }, /"at" of A is an invalid date/],
  ['a nested object without a type', { type: 'A', b: { type: 'B', c: {} } }, /"c" of B holds something/],
  ['an array of scalars', { type: 'A', tags: [''] }, /"tags" of A holds something/],
]) {
  test(`refuses ${name}`, () => assert.throws(() => toRecord(fact), { code: 'invalid-fact', message }));
}

test('an object that was changed after it was hashed gets its new hash', () => {
  const post = { type: 'Post', site: { type: 'Site', domain: 'a' }, tags: [] };
  const title = { type: 'Title', post };
  assert.equal(toRecord(title), toRecord(title));
  for (const change of [
    () => (post.site.domain = 'b'),
    () => (post.site.type = 'Place'),
    () => delete post.site.domain,
    () => post.tags.push({ type: 'Tag' }),
    () => (post.tags = post.tags[0]),
  ]) {
    const before = toRecord(title).hash;
    change();
    assert.notEqual(toRecord(title).hash, before);
    assert.equal(toRecord(title).hash, toRecord(structuredClone(title)).hash);
  }
});

test('one more edit reads a fixed number of earlier ones', () => {
  let reads = 0;
  let prior = [];
  for (let edit = 0; edit < 1000; edit++) {
    prior = [
      {
        type: 'Title',
        prior,
        get value() {
          return ++reads && edit;
        },
      },
    ];
    toRecord(prior[0]);
  }
  assert.ok(reads < 10_000, `${reads} reads`);
});

test('a history far deeper than the call stack goes both ways', () => {
  let fact = { type: 'Title', prior: [] };
  for (let edit = 1; edit < 30_000; edit++) fact = { type: 'Title', prior: [fact] };
  let length = 0;
  for (let each = toObject(toRecord(fact)); each; each = each.prior[0]) length++;
  assert.equal(length, 30_000);
});

test('an object made from a record is frozen, made once, and leads back to it without its hash', () => {
  const record = {
    type: 'A',
    get hash() {
      return assert.fail('The hash was read.');
    },
    fields: JSON.parse('{"type":"other","__proto__":1,"list":[[1]]}'),
    predecessors: { sites: [site] },
  };
  const object = toObject(record);
  assert.deepEqual(Object.entries(object), [
    ['type', 'A'],
    ['__proto__', 1],
    ['list', [[1]]],
    ['sites', [{ type: site.type, ...site.fields }]],
  ]);
  assert.ok([object, object.sites, object.sites[0], object.list[0]].every(Object.isFrozen));
  assert.equal(toObject(record), object);
  assert.equal(toRecord(object), record);
});

test('a member named __proto__ is hashed like any other', () => {
  const [one, two] = [1, 2].map((value) => toRecord(JSON.parse(`{"type":"A","__proto__":${value}}`)));
  assert.notEqual(one.hash, two.hash);
});
