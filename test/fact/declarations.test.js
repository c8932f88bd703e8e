import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SpecificationParser } from 'jinaga';
import { readDeclarations } from '../../src/fact/declarations.ts';
import { referenceTo } from '../../src/fact/record.ts';
import { Scanner } from '../../src/text/scanner.ts';
import { DECLARATIONS, site } from './samples.js';

const read = (text, predeclared) => readDeclarations(new Scanner(text, 'invalid-request'), predeclared);

test('gives the facts that the jinaga package gives', () => {
  const parser = new SpecificationParser(DECLARATIONS);
  parser.skipWhitespace();
  const expected = parser.parseDeclaration([]).map(({ name, declared }) => [name, referenceTo(declared.reference)]);
  assert.deepEqual(
    [...read(DECLARATIONS)].map(([name, fact]) => [name, referenceTo(fact)]),
    expected,
  );
});

test('stops at what follows, and knows predeclared names', () => {
  const scanner = new Scanner('let a: A = { owner: me } letter', 'invalid-request');
  assert.deepEqual(readDeclarations(scanner, [['me', site]]).get('a').predecessors, { owner: referenceTo(site) });
  assert.ok(scanner.peek('letter'));
});

test('a name may start with a keyword', () => {
  const { predecessors } = read('let nullable: A = {} let trueName: B = {} let c: C = { a: nullable, b: [trueName] }').get('c');
  assert.deepEqual([predecessors.a.type, predecessors.b[0].type], ['A', 'B']);
});

test('reads every value and key that an exporter can write', () => {
  const text = 'let a: A = { a: null, b: +1, c: 1E+21, d: [null, "x"], e: {"k": [1]}, größe: "\\u002B", "x y": true }';
  assert.deepEqual(read(text).get('a').fields, {
    a: null,
    b: 1,
    c: 1e21,
    d: [null, 'x'],
    e: { k: [1] },
    größe: '+',
    'x y': true,
  });
});

for (const [text, message] of [
  ['let site: A = {} let b: B = { s: stie }', /"b" names "stie".*Did you mean "site"\? \(line 1, column 34/],
  ['let a: A = {} let a: A = {}', /already declared/],
  ['let a: A = {} let b: B = a', /declared as a B, but this is a A/],
  [`let a: A = #${site.hash.slice(1)}`, /88 characters/],
  [`let a: A = #x${site.hash}`, /88 characters/],
  ['let a: A = { x: 1, x: 2 }', /two members/],
  ['let a: A = { x: 1e999 }', /field "x" of "a"/],
  ['let a: A = { x: "open }', /field "x" of "a"/],
  ['let a: A = { x: 1 y: 2 }', /Expected "," or "}" in "a"/],
  ['let null: A = {}', /is a value/],
]) {
  test(`refuses ${text.slice(0, 45)}`, () => assert.throws(() => read(text), { code: 'invalid-request', message }));
}
