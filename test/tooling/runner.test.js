import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { runSuite } from '../runner/run-suite.js';
import { browserSuite, nodeSuite } from '../runner/suites.js';
import { scratchFolder } from '../support/scratch.js';

function runNodeFile(code, options) {
  const file = join(scratchFolder(), 'planted.mjs');
  writeFileSync(file, `import { describe, it } from 'node:test';\n${code}`);
  return runSuite({ ...nodeSuite(file), ...options });
}

describe('the tally of a Node test file', () => {
  it('counts tests, and not the suites around them', async () => {
    const { passed, failures } = await runNodeFile(`describe('all', () => {
      it('good', () => {}); it('bad', () => { throw new Error(); }); it.skip('unrun'); it.todo('unwritten');
    });`);
    assert.equal(passed, 1);
    assert.deepEqual(failures, ['bad', 'unrun (skipped)', 'unwritten (skipped)']);
  });

  for (const [fault, code, failure, options] of [
    ['holds no test', '', /ran no test|ended before/],
    ['exits half-way', `it('a', () => {}); it('b', () => process.exit(0));`, /ended before/],
    ['crashes', `it('a', () => process.kill(process.pid, 'SIGKILL'));`, /SIGKILL/],
    ['leaves a test waiting', `it('waiting', () => new Promise(() => {}));`, /waiting/],
    ['never ends', `it('a', () => { for (;;); });`, /was stopped after/, { limit: 1000 }],
  ]) {
    it(`holds a failure when the file ${fault}`, async () => {
      assert.match((await runNodeFile(code, options)).failures.join(), failure);
    });
  }
});

describe('the tally of browser test files', () => {
  it('fails unexpected errors, skipped tests and files that do not load, and nothing else', async () => {
    const files = ['mixed', 'broken'].map((name) => `test/tooling/planted/${name}.js`);
    const { passed, failures } = await runSuite(browserSuite(['chromium'], files));
    assert.equal(passed, 3);
    assert.deepEqual(
      failures
        .map((failure) => failure.replace(/^.*[\\/](\w+)\.js in Chromium/, '$1'))
        .sort()
        .slice(1),
      [
        'mixed: expects an error in vain',
        'mixed: is left out (skipped)',
        'mixed: leaves a rejection unhandled',
        'mixed: logs an error',
      ],
    );
    assert.equal(failures.filter((failure) => failure.includes('broken.js')).length, 1);
  });
});

describe('a program that the tests need and the system lacks', () => {
  it('is named before it is installed', () => {
    // The PATH holds only stand-ins, so nothing is really installed.
    const folder = scratchFolder();
    const standIn = (name, script) => writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    standIn('sh', 'exec /bin/sh "$@"');
    standIn('sudo', 'shift; exec "$@"');
    standIn('apt-get', 'echo "apt-get $*" >&2');
    const installer = new URL('../runner/install-programs.js', import.meta.url);
    const script = `import('${installer}').then(({ installPrograms }) => installPrograms(['webkit']))`;
    const { stdout, status } = spawnSync('/bin/sh', ['-c', '"$0" -e "$1" 2>&1', process.execPath, script], {
      env: { PATH: folder },
      encoding: 'utf8',
    });
    assert.match(
      stdout,
      /^The tests need .* as root:\n {2}webkit2gtk-driver xvfb xauth\napt-get .* update\napt-get .* install .* xauth\n/,
    );
    assert.equal(status, 1, 'The stand-in installs nothing, so the run must stop.');
  });
});

describe('npm test', () => {
  it('hands its arguments to the runner', () => {
    const { stdout, stderr } = spawnSync('npm', ['test', '--silent', '--', 'no-such-file'], {
      encoding: 'utf8',
      timeout: 60_000,
    });
    assert.match(stdout + stderr, /No test file has no-such-file in its path/);
  });
});
