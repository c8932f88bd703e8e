import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { before, describe, it } from 'node:test';
import { parseAst } from 'rollup/parseAst';
import { bundleFolder } from '../support/bundle.js';

describe('the bundle for a script tag', () => {
  let folder;
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  const staticImports = (file) => parseAst(read(file)).body.flatMap(({ source }) => source?.value ?? []);

  before(async () => {
    folder = await bundleFolder();
  });

  it('starts with one request', () => assert.deepEqual(staticImports('factline.js'), []));

  it('has chunks that import only each other, so that factline.js may have any address', () => {
    const scripts = readdirSync(folder).filter((file) => file.endsWith('.js'));
    const imported = scripts.flatMap(staticImports);
    assert.ok(imported.length > 0 && !imported.includes('./factline.js'));
    assert.deepEqual(
      imported.filter((path) => !scripts.includes(path.replace(/^\.\//, ''))),
      [],
    );
  });

  it('exports what the package does but for the typed builders, and nothing that only its chunks need', async () => {
    const { specifiers } = parseAst(read('factline.js')).body.find(({ type }) => type === 'ExportNamedDeclaration');
    const builders = ['collection', 'field', 'hash', 'itself', 'property', 'specificationFor'];
    assert.deepEqual(
      [...specifiers.map(({ exported }) => exported.name), ...builders].sort(),
      Object.keys(await import('../../components/index.ts')).sort(),
    );
  });

  it("holds Lit's production build", () => assert.doesNotMatch(read('factline.js'), /Lit is in dev mode/));

  it('maps back to the source', () => {
    const before = read('factline.js').split('facts() takes an array')[0].split('\n');
    const map = new SourceMap(JSON.parse(read('factline.js.map')));
    assert.match(map.findEntry(before.length - 1, before.at(-1).length).originalSource, /src\/client\/client\.ts$/);
  });

  it('comes with the licences of what it holds', () => assert.match(read('factline.licenses.txt'), /^idb .*\(ISC\)/m));
});
