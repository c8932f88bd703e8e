import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { readJson, root } from '../../scripts/project.js';
import { freePort } from '../support/free-port.js';
import { run } from '../support/run.js';
import { scratchFolder } from '../support/scratch.js';
import { TutorialReader } from './tutorial-reader.js';

const QUIET_NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };

/** Installs the package outside the checkout, by the tutorial's first step. The reader can go on from there. */
export async function install(source) {
  const cwd = scratchFolder('notes');
  const port = await freePort();
  const reader = new TutorialReader(cwd, { FACTLINE: source, PORT: String(port), ...QUIET_NPM });
  await reader.follow(1);
  return { cwd, port, reader };
}

/** The tests that need the package's dependencies to have come with it. */
export function itRunsIn(cwd) {
  it('has every file that it names, and every entry can be imported in Node', async () => {
    const { exports, bin, customElements } = readJson(join(root, 'package.json'));
    const entries = Object.entries(exports).filter(([, target]) => target.types);
    const files = [...entries.flatMap(([, target]) => Object.values(target)), bin.factline, customElements, 'LICENSE'];
    const more = ['dist/html-data.json', 'dist/factline.js.map', 'dist/factline.licenses.txt', 'docs/tutorial.md'];
    assert.deepEqual(
      [...files, ...more].filter((file) => !existsSync(join(cwd, 'node_modules/factline', file))),
      [],
    );

    const imports = entries.map(([path]) => `await import('factline${path.slice(1)}');`).join('');
    const program = `${imports} console.log(typeof (await import('factline')).createClient);`;
    assert.equal(await run(process.execPath, ['--input-type=module', '-e', program], { cwd }), 'function\n');
  });

  it('has a command that tells its version', async () => {
    const { version } = readJson(join(root, 'package.json'));
    assert.ok((await run('npx', ['--no', '--', 'factline', '--version'], { cwd })).includes(version));
  });
}
