import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';
import { root } from '../../scripts/project.js';

test('the testing entry needs only the package’s own dependencies, and nothing of Node', async () => {
  // For a browser, an import of one of Node's modules fails the build.
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ['src/testing/index.ts'],
    bundle: true,
    platform: 'browser',
    format: 'esm',
    write: false,
    metafile: true,
  });
  const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const packages = Object.entries(metafile.inputs)
    .filter(([file]) => !file.includes('node_modules/'))
    .flatMap(([, { imports }]) => imports.flatMap(({ path }) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []));
  assert.ok(packages.includes('signal-polyfill'));
  assert.deepEqual(
    packages.filter((name) => !(name in dependencies)),
    [],
  );
});
