import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { ESLint } from 'eslint';

const eslint = new ESLint();

async function complaints(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.map(({ message }) => message).join('\n');
}

describe('the linter', () => {
  for (const [file, code, complaint] of [
    ['src/fact/a.ts', "import '../model/b.ts';", /fact cannot import from model/],
    ['src/fact/a.ts', "export * from '../model/b.ts';", /fact cannot import from model/],
    ['src/fact/a.ts', "export type { B } from '../model/b.ts';", /fact cannot import from model/],
    ['src/fact/a.ts', "export type B = import('../model/b.ts').B;", /fact cannot import from model/],
    ['src/fact/a.ts', "import './../fact/../model/b.ts';", /fact cannot import from model/],
    ['src/client/a.ts', "await import('../../components/b.ts');", /client cannot import from components/],
    ['src/client/a.ts', 'await import(`../${String(1)}.ts`);', /with a literal/],
    ['src/client/a.ts', "import '../replicator/core/b.ts';", /client cannot import from replicator/],
    ['src/client/a.ts', "import '../../test/support/b.js';", /none of the layers/],
    ['src/engine/a.ts', "import '../policy/b.ts';", /engine cannot import from policy/],
    ['src/replicator/http/a.ts', "import '../../storage/b.ts';", /replicator cannot import from storage/],
    ['src/replicator/http/a.ts', "import 'idb';", /cannot use idb/],
    ['src/replicator/http/a.ts', 'indexedDB.open("a");', /nothing of the browser/],
    ['src/replicator/core/a.ts', "import 'node:crypto';", /needs Node/],
    ['src/replicator/memory/a.ts', "import '../sql/b.ts';", /needs Node/],
    ['src/replicator/core/a.ts', 'Buffer.from("a");', /Browsers load this file/],
    ['src/testing/a.ts', "import '../replicator/index.ts';", /needs Node/],
    ['src/sync/a.ts', "import 'ws';", /needs Node/],
    ['src/sync/a.ts', "await import('ws');", /needs Node/],
    ['components/a.ts', "await import('fs');", /needs Node/],
    ['src/replicator/cli/a.ts', "import 'jinaga';", /for tests only/],
    ['src/text/error.ts', "import './scanner.ts';", /circle: src.text.error.ts → src.text.scanner.ts → src.text.error.ts/],
    ['src/fact/record.ts', "export type { Fact } from './to-object.ts';", /closes a circle/],
    ['src/fact/hash.ts', "await import('./export-stream.ts');", /closes a circle/],
    ['src/fact/a.ts', 'export interface Position { a: 1 }', /src.text.error.ts also exports a type named Position/],
    ['components/a.ts', 'export class Scanner {}', /also exports a type named Scanner/],
    ['src/sync/a.ts', "import '../storage/b.ts';", /internal to src.storage/],
    ['src/client/a.ts', "export type { B } from '../sync/tabs/b.ts';", /internal to src.sync/],
    ['components/a.ts', "await import('../src/client/b.ts');", /internal to src.client/],
    ['src/replicator/service/a.ts', "import '../core/b.ts';", /internal to src.replicator.core/],
    ['scripts/a.js', "import '../test/support/b.js';", /scripts use no tests/],
    ['src/client/a.ts', 'document.title = "a";', /touch the DOM/],
    ['src/sync/a.ts', 'globalThis.document.title = "a";', /touch the DOM/],
  ]) {
    it(`rejects ${code} in ${file}`, async () => assert.match(await complaints(file, code), complaint));
  }

  for (const [file, code] of [
    ['src/model/a.ts', "import '../fact/b.ts';"],
    ['src/client/a.ts', "await import('../sync/platform.ts');"],
    ['src/storage/a.ts', "import './b.ts';"],
    ['src/fact/a.ts', "export type { Position } from '../text/error.ts';"],
    ['src/storage/a.ts', 'indexedDB.open("a");'],
    ['src/replicator/http/a.ts', "import 'node:http'; import '../core/core.ts'; process.exitCode = 1;"],
    ['src/testing/a.ts', "import '../replicator/memory/b.ts'; document.title = 'a';"],
    ['components/a.ts', "import '../src/client/index.ts'; document.title = 'a';"],
  ]) {
    it(`accepts ${code} in ${file}`, async () => assert.equal(await complaints(file, code), ''));
  }
});
