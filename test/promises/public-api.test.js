import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { filesUnder, root } from '../../scripts/project.js';
import { publicApi, reported } from './public-api.js';

const [promised, actual] = [reported(), await publicApi()];

/** For each page, the words and routes in its code blocks, code spans and headings. */
const pages = filesUnder('docs')
  .filter((file) => file.endsWith('.md'))
  .map((file) =>
    readFileSync(join(root, file), 'utf8')
      .match(/```[^]*?```|`[^`]+`|^#.*/gm)
      .join(' '),
  )
  .map((code) => new Set([...code.match(/[\w$-]+/g), ...(code.match(/\/[\w-]+(\/<id>)?/g) ?? [])]));

/** An attribute, a slot or a flag must stand on a page that names its tag or command too. */
function isDocumented(line) {
  const [owner, kind, name] = line.split(' ');
  const context = ['attribute', 'slot', 'flag'].includes(kind) ? owner.replace(/^factline-|[<>]/g, '') : name;
  return pages.some((words) => words.has(name) && words.has(context));
}

function assertNone(lines, advice) {
  assert.ok(lines.length === 0, `${advice}\n${lines.map((line) => `  ${line}`).join('\n')}`);
}

describe('the public API', () => {
  it('still has every name that was promised', () => {
    const gone = promised.filter((line) => !actual.includes(line));
    assertNone(gone, 'These are gone, which breaks their users. Put them back; only a major release may drop a line:');
  });

  it('has no name that is missing from the report', () => {
    const added = actual.filter((line) => !promised.includes(line));
    assertNone(added, 'These are new. Run `npm run api` to promise them, or mark them @internal:');
  });

  it('has an entry in docs/ for every name', () => {
    assertNone(
      promised.filter((line) => !isDocumented(line)),
      'No page under docs/ has these as code:',
    );
  });
});
