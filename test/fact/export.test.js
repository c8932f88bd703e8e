import assert from 'node:assert/strict';
import { describe, it, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { readExport } from '../../src/fact/export-reader.ts';
import { readExportStream } from '../../src/fact/export-stream.ts';
import { EXPORT_FORMATS } from '../../src/fact/export-writer.ts';
import { createRecord } from '../../src/fact/hash.ts';
import { predecessorsOf } from '../../src/fact/record.ts';
import { savedFiles } from '../support/saved-files.js';
import { writeExport } from '../support/whole-texts.js';
import { blog, EXPORT_TEXTS, hashVectors, inPieces, post, site } from './samples.js';

const read = (data) => [...readExport(data)];

async function stream(pieces) {
  const records = [];
  for await (const record of readExportStream(pieces)) records.push(record);
  return records;
}

for (const [format, text] of Object.entries(EXPORT_TEXTS)) {
  test(`reads ${format}, however it was saved, whole or in pieces`, async () => {
    assert.deepEqual(read(text), blog);
    for (const [name, bytes] of savedFiles(text)) {
      assert.deepEqual(read(bytes), blog, name);
      for (const size of [1, 7, 4096]) assert.deepEqual(await stream(inPieces(bytes, size)), blog, `${name} by ${size}`);
    }
  });
}

test('reads records that are already parsed, in any order', () => {
  assert.deepEqual(read(blog.toReversed()), blog.toReversed());
  assert.deepEqual(read({ facts: blog }), blog);
  assert.deepEqual(read(writeExport([])), []);
});

for (const format of EXPORT_FORMATS) {
  test(`${format} keeps awkward keys, types and values`, () => {
    const records = hashVectors.map(({ record }) => record).filter((record) => predecessorsOf(record).length === 0);
    records.push(createRecord('a "type"', {}, {}));
    assert.deepEqual(read(writeExport(records, format)), records);
  });

  test(`${format} gives its first record before the rest is parsed or has arrived`, async () => {
    const text = writeExport(
      Array.from({ length: 500 }, (_, n) => createRecord('A', { n }, {})),
      format,
    );
    assert.deepEqual(readExport(`${text.slice(0, -40)}"`).next().value.fields, { n: 0 });
    const pieces = inPieces(Buffer.from(text), 100);
    let taken = 0;
    const records = readExportStream({ [Symbol.iterator]: () => ({ next: () => ++taken && pieces.next() }) });
    assert.deepEqual((await records.next()).value.fields, { n: 0 });
    assert.ok(taken < 30, `${taken} pieces`);
  });
}

test('declarations refuse a field that would come back as a role', () => {
  assert.throws(() => writeExport([createRecord('A', { list: [] }, {})], 'let'), /"list" of A. Use JSON/);
});

test('a JSON export that is cut short anywhere is refused', () => {
  for (const text of [EXPORT_TEXTS.json.trim(), JSON.stringify({ facts: blog })]) {
    for (let end = 1; end < text.length; end += end < text.length - 10 ? 7 : 1) {
      assert.throws(() => read(text.slice(0, end)), { code: 'invalid-import' });
    }
  }
});

for (const [name, data, message] of [
  ['a changed record', JSON.stringify([site, { ...post, fields: {} }]), /^Record 2 \("Blog.Post".*does not match/],
  ['broken JSON', `[${JSON.stringify(site)},{"type":A}]`, /^Record 2 is cut short, or is not valid JSON/],
  ['an unknown name', `${EXPORT_TEXTS.let}let x: A = { a: f9 }`, /"x" names "f9".*\(line 24,/],
  ['curly quotes in JSON', EXPORT_TEXTS.json.replace('"type"', '“type”'), /^Record 1 .* Replace the character U\+201C/],
  ['no-break spaces in JSON', EXPORT_TEXTS['indented JSON'].replaceAll('  ', '\u00a0'), /^Record 1 .*U\+00A0/],
  ['curly quotes in a declaration', 'let a: A = {\n  text: “a” }', /U\+201C.*\(line 2,/],
  ['curly quotes in a graph', '"A"\n{}\n{"é":“a”}\n', /line 3.*U\+201C/],
  ['an accent that was decomposed', EXPORT_TEXTS.json.normalize('NFD'), /^Record 1 .*changed after it was written/],
  ['an empty file', '', /is empty/],
  ['a page', '<!doctype html>', /starts with "<!do/],
  ['Latin-1', Buffer.from(EXPORT_TEXTS.json, 'latin1'), /Save it in the encoding UTF-8/],
  ['UTF-32', Buffer.from('\xff\xfe\0\0[\0\0\0]\0\0\0', 'latin1'), /Save it in the encoding UTF-8/],
]) {
  test(`says what is wrong with ${name}`, async () => {
    assert.throws(() => read(data), { code: 'invalid-import', message });
    await assert.rejects(stream(inPieces(Buffer.from(data), 5)), { code: 'invalid-import', message });
  });
}

test('refuses what is no export at all', () => {
  for (const data of [undefined, null, 5, {}, { facts: 'abc' }]) assert.throws(() => read(data), /An export is an array/);
});

test('refuses a newer format before it gives any record', () => {
  for (const data of [
    { version: 2, facts: blog },
    { version: 2, chunks: [] },
  ]) {
    for (const form of [data, JSON.stringify(data)]) assert.throws(() => readExport(form).next(), { code: 'newer-format' });
  }
  assert.throws(() => read(JSON.stringify({ facts: blog, version: 2 })), { code: 'newer-format' });
});

describe('an export as people type or keep it', () => {
  const plain = 'let a: A = { url: "http://a//b" } let b: B = { a, all: [a] }';
  const hash = `//${'A'.repeat(84)}==`;
  const typed = [
    `// It's "open {`,
    'let a: A = { url: "http://a//b"; };// }',
    `let known: A = #${hash}; /* let c: C = {} */`,
    'let b: B = { a// one',
    '  ; all: [ // two',
    'a] } ; // the end',
  ].join('\n');

  async function streamed(bytes) {
    const records = [];
    for await (const record of readExportStream(Array.from(bytes, (byte) => Uint8Array.of(byte)))) records.push(record);
    return records;
  }

  it('may have comments and semicolons between declarations and members', async () => {
    assert.deepEqual([...readExport(typed)], [...readExport(plain)]);
    assert.deepEqual(await streamed(Buffer.from(typed)), [...readExport(plain)]);
  });

  for (const [kind, bytes, advice] of [
    ['JSON after a comment', Buffer.from('// saved today\n[]'), /JSON cannot have comments/],
    ['gzipped', gzipSync(plain), /compressed with gzip/],
    ['in UTF-16 with no BOM', Buffer.from(plain, 'utf16le'), /Save it in the encoding UTF-8/],
  ]) {
    it(`is told what to do when it is ${kind}`, async () => {
      assert.throws(() => [...readExport(bytes)], advice);
      await assert.rejects(streamed(bytes), advice);
    });
  }

  it('is told to be gzipped also after it was read as text', () => {
    assert.throws(() => [...readExport(gzipSync(plain).toString())], /compressed with gzip/);
  });
});
