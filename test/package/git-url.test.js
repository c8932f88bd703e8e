import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, it } from 'node:test';
import { root } from '../../scripts/project.js';
import { buildPackage } from '../support/bundle.js';
import { install, itRunsIn } from './installed.js';
import { gitUrl } from './sources.js';

function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return new Map(paths.map((path) => [relative(folder, path), readFileSync(path, 'utf8')]));
}

const { cwd } = await install(await gitUrl());

describe('the package, installed from a git URL', () => {
  it('has the very build that npm pack ships, which the tutorial is followed on', async () => {
    await buildPackage();
    const [installed, built] = [join(cwd, 'node_modules/factline/dist'), join(root, 'dist')].map(contentsOf);
    assert.ok(built.has('factline.js'));
    const names = new Set([...installed.keys(), ...built.keys()]);
    assert.deepEqual(
      [...names].filter((name) => installed.get(name) !== built.get(name)),
      [],
    );
  });

  itRunsIn(cwd);
});
