import assert from 'node:assert/strict';
import { test } from 'node:test';
import { GraphDeserializer, GraphSerializer } from 'jinaga';
import { writeGraph } from '../../src/fact/graph-format.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { readGraph } from '../support/whole-texts.js';
import { post, signedBlog } from './samples.js';

const envelopes = signedBlog.map(({ signatures = [], ...fact }) => ({ fact, signatures }));

test('reads what the jinaga package writes', () => {
  let text = '';
  new GraphSerializer((chunk) => (text += chunk)).serialize(envelopes);
  assert.deepEqual(readGraph(text), signedBlog);
});

test('writes what the jinaga package reads, predecessors first and each fact once', async () => {
  const lines = writeGraph([...signedBlog, ...signedBlog].reverse())
    .split('\n')
    .slice(0, -1);
  const read = [];
  await new GraphDeserializer(async () => lines.shift() ?? null).read(async (batch) => read.push(...batch));
  assert.deepEqual(read, envelopes);
});

test('writes the ancestors of a linked record, and refuses to leave one out', () => {
  const linked = toRecord({ type: 'B', a: { type: 'A' } });
  assert.deepEqual(
    readGraph(writeGraph([linked])).map(({ type }) => type),
    ['A', 'B'],
  );
  assert.throws(() => writeGraph([post]), { code: 'missing-predecessor', message: /Blog.Site/ });
});

test('a repeated block takes a place of its own', () => {
  const [, again, , successor] = readGraph('"A"\n{}\n{}\n\n"A"\n{}\n{}\n\n\n"B"\n{}\n{}\n\n"C"\n{"a":1}\n{}\n\n');
  assert.equal(successor.predecessors.a.type, again.type);
});

for (const [text, message] of [
  ['A\n{}\n{}\n\n', /line 1.*fact's type/],
  ['\n"A"\n{"a":0}\n{}\n\n', /line 3, in the block "A".*earlier fact/],
  ['"A"\n{}\n{}\n\n"B"\n{"a":"length"}\n{}\n\n', /line 6.*earlier fact/],
  ['"A"\n{}\n', /line 3.*"fields"/],
  ['"A"\n{}\n{}\nPK0\n"x"\n\n', /line 4.*declared earlier/],
  ['PK1\n"key"\n\n', /line 1.*PK0/],
]) {
  test(`names the line of the mistake in ${JSON.stringify(text)}`, () => {
    assert.throws(() => readGraph(text, 'invalid-request'), { code: 'invalid-request', message });
  });
}
