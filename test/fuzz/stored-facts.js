// Facts at rest: the texts of exports, and a device's chunks.

import assert from 'node:assert/strict';
import { createClient } from '../../src/client/index.ts';
import { readDeclarations } from '../../src/fact/declarations.ts';
import { readExport } from '../../src/fact/export-reader.ts';
import { readExportStream } from '../../src/fact/export-stream.ts';
import { isRecord, referenceTo } from '../../src/fact/record.ts';
import { HEAD_KEY } from '../../src/storage/head.ts';
import { Scanner } from '../../src/text/scanner.ts';
import { blog, DECLARATIONS, EXPORT_TEXTS, inPieces, signedBlog } from '../fact/samples.js';
import { post, POSTS_WITH_TITLES, site, title } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';
import { writeExport } from '../support/whole-texts.js';

/** Whatever was read is written as JSON, whose reader checks its shape and its hash. */
function assertSound(records) {
  const again = () => assert.deepEqual([...readExport(writeExport(records))].map(referenceTo), records.map(referenceTo));
  assert.doesNotThrow(again);
}

/** A whole text and a stream must agree. */
async function readBothWays(text) {
  const bytes = Buffer.from(text);
  const streamed = [];
  try {
    for await (const record of readExportStream(inPieces(bytes, 97))) streamed.push(record);
  } catch (error) {
    assert.throws(() => [...readExport(bytes)], { code: error.code });
    throw error;
  }
  assert.doesNotThrow(() => assert.deepEqual([...readExport(bytes)], streamed));
  assertSound(streamed);
}

/** The chunks of one device, a line for each: a site, two posts and three titles. */
async function chunkTarget() {
  const device = sharedDatabase();
  const writer = createClient({ storage: device.storage });
  await writer.facts([title(post(1), 'b', title(post(1), 'a')), { ...title(post(2), 'c'), more: true }]);
  await writer.close();
  const stored = () => device.inspect((transaction) => transaction.list('chunks'));
  const sound = await stored();
  const { types } = await device.inspect((transaction) => transaction.get('settings', HEAD_KEY));
  const keys = [...types.values()].flatMap(({ chunks }) => chunks.map(([key]) => key)).sort((left, right) => left - right);
  // A tab stamps facts with the time, which would make each run another one.
  const sample = sound.map(({ json }) => json.replace(/\d{13}/g, '1700000000000')).join('\n');

  async function read(text) {
    const lines = text.split('\n');
    const damaged = sound.map((chunk, index) => ({ ...chunk, json: lines[index] ?? '' }));
    await device.inspect((transaction) => damaged.forEach((chunk, index) => transaction.put('chunks', keys[index], chunk)));
    const tab = createClient({ storage: device.storage });
    try {
      await tab.query(POSTS_WITH_TITLES, site);
      await tab.export();
    } finally {
      await tab.close();
      assert.deepEqual(await stored(), damaged);
    }
  }
  return { samples: [sample], read };
}

export const STORED_FACTS = {
  declarations: {
    samples: [
      DECLARATIONS,
      EXPORT_TEXTS.let,
      'let a: "A B" = { a: null, b: +1, c: 1E+21, d: [null, "x"], e: {"k": [1]}, "x y": true }',
    ],
    read(text) {
      const scanner = new Scanner(text, 'invalid-request');
      assertSound([...readDeclarations(scanner).values()].filter(isRecord));
      if (!scanner.atEnd) scanner.fail('Expected a declaration.');
    },
  },
  graph: { samples: [writeExport(blog, 'graph'), writeExport(signedBlog, 'graph')], read: readBothWays },
  export: { samples: Object.values(EXPORT_TEXTS), read: readBothWays },
  chunks: await chunkTarget(),
};
