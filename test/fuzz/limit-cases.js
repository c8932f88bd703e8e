// Input at the limits of the parsers. limits.test.js runs this with little memory and time, so each case is named first.

import assert from 'node:assert/strict';
import { createClient } from '../../src/client/index.ts';
import { checkRecord } from '../../src/fact/check-record.ts';
import { readExport } from '../../src/fact/export-reader.ts';
import { readExportStream } from '../../src/fact/export-stream.ts';
import { createModel } from '../../src/model/model.ts';
import { readServerFrames } from '../../src/protocol/frames.ts';
import { unpackFacts } from '../../src/protocol/packed-facts.ts';
import { feedsOf } from '../../src/specification/feeds.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { compileTemplate } from '../../src/specification/path/compile.ts';
import { describedRecord } from '../../src/specification/path/described-record.ts';
import { compileDescription } from '../../src/specification/path/description.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { blogPolicy } from '../policy/blog.js';
import { model, openSite, Place } from '../specification/path/place.js';
import { requestsOf, requestsOfQuery } from '../support/stock-requests.js';

const MILLION = 1_000_000;
const series = (count, write, between = ' ') => Array.from({ length: count }, (_, n) => write(n)).join(between);

async function refuses(name, read, message) {
  console.log(name);
  await assert.rejects(async () => read(), { name: 'FactlineError', message });
}

async function gives(name, read, expected) {
  console.log(name);
  assert.deepEqual(await read(), expected);
}

/** `read` makes and reads an input of some size. At the limit it works; just past it, and far past it, it is refused. */
async function limit(name, most, read, expected, message, far = most * 100) {
  await gives(`${name}: ${most}`, () => read(most), expected);
  for (const size of [most + 1, far]) await refuses(`${name}: ${size}`, () => read(size), message);
}

/** What the replicator does with a request. */
const take = (request) => feedsOf(parseSpecification(printSpecification(request)));

const client = createClient();
const root = { type: 'A' };
let newest = root;
for (let count = 0; count < 1023; count++) newest = { type: 'A', p: newest };
await client.fact(newest);

async function rows(text) {
  requestsOf(parseSpecification(text)).forEach(take);
  return (await client.query(text, root)).length;
}

const successor = (n, conditions = '') => `a${n + 1}: A [ a${n + 1}->p: A = a${n} ${conditions}`;
const NESTING = /more than 32 levels/;
await limit('labels', 256, (size) => rows(`(a0: A) { ${series(size - 1, (n) => successor(n, ']'))} }`), 1, /256 labels/);
await limit('steps', 1024, (size) => rows(`(a: A) { b: A [ b${'->p: A'.repeat(size - 1)} = a ] }`), 1, /1024 steps/);
for (const test of ['E', '!E']) {
  const nest = (size) => `(a0: A [ ${series(size, (n) => `${test} { ${successor(n)}`)} ${'] }'.repeat(size)} ]) { }`;
  await limit(`${test} in ${test}`, 32, (size) => rows(nest(size)), 1, NESTING);
}
const lists = (size) => `(a0: A) { } ${series(size, (n) => `=> { x = { ${successor(n, ']')} }`)} ${'}'.repeat(size)}`;
await limit('lists in lists', 32, (size) => rows(lists(size)), 1, NESTING);
await client.close();

const { add, addPost, graph, home } = openSite();
const first = addPost(1);
add('Blog.Post.Title', { post: first, value: 'a', prior: [] });
add('Blog.Post.Published', { post: first, title: 'a' });
const post = home.at(first, 'post');

function items(text, place = post) {
  const query = place.compile(text);
  requestsOfQuery(query).forEach(take);
  return place.read(query).length;
}

const PARTS = /more than 256 parts/;
const LENGTH = /longer than 64 kB/;
await limit('the length of a path', 65_536, (size) => items(`'${'a'.repeat(size - 2)}'`), 1, LENGTH);
await limit(
  "the length of Jinaga's language in a page",
  65_536,
  (size) => items('(p: Blog.Post) { } => p'.padEnd(size)),
  1,
  LENGTH,
);
await limit('parentheses', 31, (size) => items(`${'('.repeat(size)}#${')'.repeat(size)}`), 1, NESTING);
await limit('negations', 31, (size) => items(`${'!'.repeat(size)}#`), 1, NESTING);
await limit('conditions', 31, (size) => items(`${'.Title[post/'.repeat(size)}.Title${']'.repeat(size)}`), 1, NESTING);
await limit('operands', 256, (size) => items(series(size, () => '1', ' or ')), 1, PARTS, 10_000);
await limit('steps there and back', 127, (size) => items(`site${'/Blog.Post/site'.repeat(size)}`), 1, PARTS, 4000);
await limit('doubling unions', 5, (size) => items(`.${'/(.|.)'.repeat(size)}`), 1, PARTS);
await limit('bindings', 128, (size) => compileTemplate('[[#]]'.repeat(size), post.scope, model).length, 128, PARTS);

function underUnions(size) {
  let place = post;
  for (let depth = 0; depth < size; depth++) [place] = place.rows('.Published/post | site/Blog.Post');
  return items('.Published', place);
}
await limit('requests, which double with each list', 8, underUnions, 1, /more than 256 requests/, 40);

const chain = new Place(graph, createModel('Link(before: Link?, n: int?)'));
function described(size) {
  const text = `${'Link[before = '.repeat(size)}Link[n = 1]${']'.repeat(size)}`;
  return describedRecord(compileDescription(text, chain.scope, chain.model), { read: (query) => chain.read(query) }).type;
}
await limit('descriptions in descriptions', 31, described, 'Link', NESTING);

const shares = (text) => blogPolicy(`share Blog.Post ${text} with everyone`).distribution.length;
await limit('braces in a rule', 32, (size) => shares(`${'{ . '.repeat(size)}${'}'.repeat(size)}`), 1, NESTING);
const allows = (size) =>
  blogPolicy(`allow Blog.Post by ${series(size, () => '(author | author)', ' and ')}`).authorization.length;
await limit('alternatives, which double with each "and"', 6, allows, 66, /more than 64 alternatives/, 40);
const parts = (size) =>
  `(a: A) { } => { ${series(size, (n) => `x${n} = { b: B [ b->a: A = a !E { c: C [ c->b: B = b ] } ] }`)} }`;
const restorable = (n) => successor(n, `!E { d: D [ d->a: A = a${n + 1} !E { r: R [ r->d: D = d ] } ] } ]`);
await gives('254 feeds, of two shapes', () => feedsOf(parseSpecification(parts(127))).length, 2);
await refuses('feeds', () => feedsOf(parseSpecification(`(a0: A) { ${series(85, restorable)} }`)), /more than 256 feeds/);

await gives('many types', () => createModel(series(20_000, (n) => `T${n}(next: T${n + 1})`)).types.length, 20_002);
await gives('many members', () => createModel(`A(${series(50_000, (n) => `m${n}: int`, ',')})`).get('A').members.length, 50_000);
await refuses('a mistake after many lines', () => createModel(`${'\n'.repeat(16 * MILLION)}A(,)`), /line 16000001, column 3/);
await refuses('a name of many parts', () => createModel('a.'.repeat(MILLION)), /Expected "\("/);
await refuses('comments that never end', () => blogPolicy('/* '.repeat(MILLION)), /comment never ends/);
await refuses('text that never ends', () => blogPolicy(`allow Blog.Post by '${'a'.repeat(16 * MILLION)}`), /text never ends/);
await refuses(
  'space after a mistake',
  () => blogPolicy(`x\n${' '.repeat(MILLION)}share${'\n'.repeat(MILLION)}!`),
  /No rule starts/,
);

const imported = (text) => [...readExport(text)].length;
const nested = (size) => '['.repeat(size) + ']'.repeat(size);
await limit('a declared field', 32, (size) => imported(`let a: A = { x: ${nested(size)} }`), 1, /at most 32 levels/, 100_000);
await limit("a graph's field", 32, (size) => imported(`"A"\n{}\n{"x":${nested(size)}}\n`), 1, /at most 32 levels/, 100_000);
await limit('digits', 308, (size) => imported(`let a: A = { x: ${'9'.repeat(size)} }`), 1, /finite numbers/, MILLION);
await refuses('an escaped quote that never ends', () => imported(`["${'\\"'.repeat(MILLION)}`), /cut short/);
await refuses('a place past all numbers', () => imported('"A"\n{"p":1e308}\n{}\n'), /earlier fact/);

const WIDTH = /predecessors take over 33554432 characters/;
const long = 'A'.repeat(100_000);
const hash = client.hash(root);
await refuses('declared predecessors', () => imported(`let a: ${long} = {} let b: B = { p: [${'a,'.repeat(100_000)}] }`), WIDTH);
await refuses("a graph's predecessors", () => imported(`"A"\n{}\n{}\n\n"B"\n{"p":[${'0,'.repeat(MILLION)}0]}\n{}\n`), WIDTH);
await gives('many predecessors', () => imported(`"A"\n{}\n{}\n\n"B"\n{"p":[${'0,'.repeat(20_000)}0]}\n{}\n`), 2);
const [wide] = unpackFacts([
  [long, hash],
  ['B', hash, {}, { p: Array(100_000).fill(0) }],
]).records;
await refuses("a frame's predecessors", () => checkRecord(wide, 'A fact'), WIDTH);
await refuses('a frame of brackets', () => readServerFrames(nested(100_000)), /not a frame/);

/** Streams more than the heap can hold, unless it is refused first. */
async function streamed(start, pieceAt) {
  function* pieces() {
    yield Buffer.from(start);
    for (let n = 0; n < 150; n++) yield Buffer.from(pieceAt(n));
  }
  const types = new Set();
  for await (const { type } of readExportStream(pieces())) types.add(type);
  return [...types];
}
const [spaces, blocks] = [' '.repeat(MILLION), '"A"\n{}\n{}\n'.repeat(MILLION / 10)];
const declaration = (n) => `let aFactWithALongName${n}: A.Type.With.A.Long.Name = { n: ${n} }${spaces}`;
await gives('declarations that are not kept', () => streamed('', declaration), ['A.Type.With.A.Long.Name']);
await refuses('a graph with no empty lines', () => streamed('', () => blocks), /an empty line follows each fact/);
await refuses('a record that never ends', () => streamed('[{"type":"', () => spaces), /does not end within 33554432/);
const record = JSON.stringify({ type: 'A', hash, fields: {}, predecessors: {} });
const padded = (n) => (n < 33 ? spaces : n === 33 ? `${record.slice(1)}]` : '');
await gives('a record of 33 million characters', () => streamed('[{', padded), ['A']);

console.log('All cases held.');
