import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { buildModel, SpecificationParser } from 'jinaga';
import { toSpecification } from '../../src/specification/to-specification.ts';
import { MOST_LABELS, parseSpecification, readSpecification } from '../../src/specification/parse.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { typesOf } from '../../src/specification/names.ts';
import { Scanner } from '../../src/text/scanner.ts';
import { site } from '../fact/samples.js';
import { writeRequest } from '../support/whole-texts.js';

const { cases, invalid } = JSON.parse(readFileSync(new URL('../vectors/queries.json', import.meta.url), 'utf8'));
const texts = cases.map(({ specification }) => specification);

function stockParser(text) {
  const parser = new SpecificationParser(text);
  parser.skipWhitespace();
  return parser;
}

test('parses and prints each vector as the jinaga package parses it', () => {
  for (const text of texts) {
    const stock = stockParser(text).parseSpecification();
    const tree = parseSpecification(text);
    const escaped = stockParser(text.replace(/\bme\b/g, '_me')).parseSpecification();
    assert.deepEqual(stockParser(printSpecification(tree)).parseSpecification(), escaped);
    assert.deepEqual(toSpecification(stock), tree);
  }
});

for (const { name, specification } of invalid) {
  test(`refuses, with a position: ${name}`, () => {
    assert.throws(() => parseSpecification(specification), { code: 'invalid-specification', message: /\(line 1, column \d+/ });
  });
}

test('suggests the nearest label, and refuses a repeated name', () => {
  const text = '(site: Site, user: User) {\r\n  post: Post [ post->site: Site = stie ] }';
  assert.throws(() => parseSpecification(text), /Did you mean "site"\? \(line 2, column 35/);
  assert.throws(() => parseSpecification('(a: A, a: B) { }'), /already in use/);
  assert.throws(() => parseSpecification('(a: A) { } => { x = a x = #a }'), /Two members/);
});

test('labels may start with E, and are printed so that a stock server reads them', () => {
  const tree = parseSpecification('(me: A, _E: A) { E: B [ E->a: A = me E->b: A = _E E { Ex: C [ Ex->b: B = E ] } ] } => E');
  const parser = stockParser(writeRequest(tree, [site, site]));
  const declared = parser.parseDeclaration([]).map(({ name }) => name);
  const { given, matches } = parser.parseSpecification();
  assert.deepEqual(
    declared,
    given.map(({ label }) => label.name),
  );
  assert.deepEqual([...declared, matches[0].unknown.name, matches[0].conditions.length], ['_me', '__E', '_E', 3]);
});

test('tells where types, roles and fields stand', () => {
  const text = '(s: Site) { p: Post [ p->owner: Site = s ] } => p.title';
  const offsets = new Map();
  const {
    matches: [match],
    projection,
  } = parseSpecification(text, offsets);
  assert.equal(offsets.get(match).type, text.indexOf('Post'));
  assert.deepEqual(offsets.get(match.conditions[0].left[0]), { name: text.indexOf('owner'), type: text.lastIndexOf('Site') });
  assert.equal(offsets.get(projection).name, text.indexOf('title'));
});

test('refuses what is too deep or too long', () => {
  const series = (count, write) => Array.from({ length: count }, (_, n) => write(n)).join(' ');
  const chain = (count) => `(a0: A) { ${series(count, (n) => `a${n + 1}: A [ a${n + 1} = a${n} ]`)} }`;
  const nest = (depth) => `(a0: A) { } ${series(depth, () => '=> { x = { }')} ${'}'.repeat(depth)}`;
  const conditions = `(a0: A [ ${series(10_000, (n) => `E { a${n + 1}: A [ a${n + 1} = a${n}`)}`;
  assert.equal(parseSpecification(chain(MOST_LABELS - 1)).matches.length, MOST_LABELS - 1);
  assert.doesNotThrow(() => parseSpecification(nest(32)));
  for (const text of [chain(MOST_LABELS), nest(33), conditions, `(a: A) { b: A [ b${'->p: A'.repeat(10_000)} = a ] }`]) {
    assert.throws(() => parseSpecification(text), { code: 'limit-exceeded' });
  }
  assert.throws(() => readSpecification(new Scanner(nest(3), 'invalid-request', { deepest: 2 })), { code: 'limit-exceeded' });
});

test("accepts what the jinaga package's builder makes", () => {
  const [Site, Post, Deleted] = ['Site', 'Post', 'Deleted'].map(
    (Type) =>
      class {
        static Type = Type;
      },
  );
  const model = buildModel((builder) =>
    builder
      .type(Site)
      .type(Post, (type) => type.predecessor('site', Site))
      .type(Deleted, (type) => type.predecessor('post', Post)),
  );
  const built = model.given(Site).match((given) =>
    given
      .successors(Post, (post) => post.site)
      .notExists((post) => post.successors(Deleted, (deleted) => deleted.post))
      .select((post) => ({ at: post.at })),
  );
  assert.deepEqual(toSpecification(built), parseSpecification(built.toDescriptiveString(0)));
});

test('refuses what is no specification, and remembers only recent texts', () => {
  for (const source of [undefined, null, 5, {}, { given: [], matches: [], projection: {} }]) {
    assert.throws(() => toSpecification(source), { code: 'invalid-specification' });
  }
  const first = toSpecification(texts[0]);
  assert.equal(toSpecification(texts[0]), first);
  for (let n = 0; n < 500; n++) toSpecification(`(a${n}: A) { }`);
  assert.notEqual(toSpecification(texts[0]), first);
});

test("finds every type of a tree, and none in a property's default", () => {
  const tree = parseSpecification('(a: A [ E { b: B [ b->a: A = a ] } ]) { } => { x = { c: C [ c->d: D->a: A = a ] } }');
  assert.deepEqual([...typesOf(tree)].sort(), ['A', 'B', 'C', 'D']);
  const current = { kind: 'current', owner: { name: 'o', type: 'O' }, winner: true };
  const single = { kind: 'single', matches: [{ name: 'p', type: 'P', conditions: [current] }], fallback: { type: 'No' } };
  assert.deepEqual([...typesOf(single)], ['P', 'O']);
});
