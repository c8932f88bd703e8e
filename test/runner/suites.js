// A suite is one Node process. `launch(tallyFile)` gives its arguments and environment; if `hasTests`, it must write
// `{ passed, failures }` to that file.

const MINUTE = 60_000;
const nodeReporter = new URL('node-reporter.js', import.meta.url).href;

export const nodeSuite = (file) => ({
  name: file,
  limit: 10 * MINUTE,
  hasTests: true,
  launch: (tallyFile) => ({
    args: [
      // With every core busy, a collector that runs less often and on one thread leaves more for the other suites.
      '--min-semi-space-size=32',
      '--single-threaded-gc',
      '--import=tsx',
      '--test-reporter=spec',
      '--test-reporter-destination=stdout',
      `--test-reporter=${nodeReporter}`,
      `--test-reporter-destination=${tallyFile}`,
      file,
    ],
  }),
});

/** One process drives the browsers in turn, so that it bundles each file once. */
export const browserSuite = (browsers, files) => ({
  name: `${files.length} browser test files in ${browsers.join(', ')}`,
  limit: browsers.length * 8 * MINUTE,
  hasTests: true,
  launch: (tallyFile) => ({
    args: ['node_modules/@web/test-runner/dist/bin.js', ...files],
    env: { BROWSERS: browsers.join(), FACTLINE_TEST_TALLY: tallyFile },
  }),
});

const check = (name, ...args) => ({ name, limit: 6 * MINUTE, launch: () => ({ args }) });

export const lint = check('ESLint', 'node_modules/eslint/bin/eslint.js', '--max-warnings=0', '.');
export const format = check('Prettier', 'node_modules/prettier/bin/prettier.cjs', '--check', '.');
export const types = check('tsc', 'node_modules/typescript/bin/tsc');
export const build = check('build', 'scripts/build.js');
