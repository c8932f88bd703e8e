// An application that imports single tags from the package, and bundles them.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { build } from 'esbuild';
import { readJson, root } from '../../scripts/project.js';
import { TAGS } from '../../src/markup/tags.ts';
import { startDevice, startSite } from '../support/board-pages.js';
import { buildPackage } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';

await buildPackage();

/** Gives the bundle's files by their addresses, and the names of the modules in its first. */
async function bundled(contents) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: root },
    entryNames: 'app',
    outdir: '/',
    absWorkingDir: root,
    bundle: true,
    splitting: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  const { outputs } = metafile;
  const loaded = new Set(Object.keys(outputs).filter((file) => file.endsWith('app.js')));
  for (const file of loaded)
    for (const { kind, path } of outputs[file].imports) if (kind === 'import-statement') loaded.add(path);
  const inputs = [...loaded].flatMap((file) => Object.entries(outputs[file].inputs));
  return {
    files: Object.fromEntries(outputFiles.map(({ path, text }) => [path, text])),
    modules: inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([name]) => name),
  };
}

const tagsIn = (modules) => modules.flatMap((name) => /components\/(fact-\w+)\.js$/.exec(name)?.[1] ?? []).sort();

describe('the entries of single tags', () => {
  it('are there for every tag', () => {
    const entries = Object.keys(readJson(join(root, 'package.json')).exports).filter((name) => name.startsWith('./fact-'));
    assert.deepEqual(entries.map((name) => name.slice(2)).sort(), Object.keys(TAGS).sort());
  });

  it('bring only the tag and those that may stand around it, and the client brings none', async () => {
    const property = await bundled(`import 'factline/fact-property';`);
    assert.deepEqual(tagsIn(property.modules), ['fact-client', 'fact-model', 'fact-property', 'fact-scope']);
    const { modules } = await bundled(`export { parseModel } from 'factline/client';`);
    assert.ok(modules.some((name) => name.endsWith('model/model.js')));
    assert.deepEqual(
      modules.filter((name) => /components|storage|lit/.test(name)),
      [],
    );
  });

  it('work in any order, and name the import of a tag that was left out', async (test) => {
    const { files } = await bundled(['property', 'form', 'list'].map((tag) => `import 'factline/fact-${tag}';`).join(''));
    const site = await startSite(test, {
      ...files,
      '/': `<!doctype html><script type="module" src="/app.js"></script>
        <fact-client database="single"></fact-client><fact-model>Board() Note(board: Board, text: string)</fact-model>
        <fact-scope fact="Board">
          <fact-form create="Note"><form><input name="text"></form></fact-form>
          <fact-list spec="Note"><template><fact-property spec="text"></fact-property></template></fact-list>
          <fact-status></fact-status>
        </fact-scope>`,
    });
    const device = await startDevice(test);
    const page = await device.open(site.url);
    await page.locator('input').pressSequentially('Tea\n');
    await eventually(() => page.locator('fact-list').innerText(), 'Tea');
    const databases = await page.evaluate(async () => (await indexedDB.databases()).map(({ name }) => name));
    assert.deepEqual(databases, ['single']);
    await eventually(
      () => device.errors.map((error) => /import '[^']+'/.exec(error)?.[0] ?? error),
      ["import 'factline/fact-status'"],
    );
  });
});
