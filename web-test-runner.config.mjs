import { fileURLToPath } from 'node:url';
import { esbuildPlugin } from '@web/dev-server-esbuild';
import { chromeLauncher, defaultReporter } from '@web/test-runner';
import { tallyReporter } from './test/runner/browser-reporter.js';
import { bundleTests } from './test/runner/bundle-tests.js';
import { freePort } from './test/support/free-port.js';
import { chromiumFlags, findHeadlessChromium, findFirefox, required } from './test/support/programs.js';
import { WebKitLauncher } from './test/support/webkit-launcher.js';

const START_LIMIT_MS = 120_000;
const tallyFile = process.env.FACTLINE_TEST_TALLY;

const installed = (name, executablePath, options) =>
  Object.assign(
    chromeLauncher({ launchOptions: { executablePath: required(executablePath, name), timeout: START_LIMIT_MS, ...options } }),
    { name },
  );

const launchers = {
  chromium: () => installed('Chromium', findHeadlessChromium(), { args: chromiumFlags }),
  firefox: () => installed('Firefox', findFirefox(), { browser: 'firefox' }),
  webkit: () => new WebKitLauncher(),
};

function launcherFor(name) {
  if (!launchers[name]) throw new Error(`BROWSERS names "${name}". Choose from ${Object.keys(launchers).join(', ')}.`);
  return launchers[name]();
}

const failOnLoggedErrors = {
  name: 'fail-on-logged-errors',
  // On the file's own first line, so that line numbers in stack traces stay right.
  transform: ({ path, body, state }) =>
    path.endsWith('.browser.js') && !state.isBundle ? `import '/test/support/logged-errors.js';${body}` : undefined,
};

export default {
  files: 'test/**/*.browser.js',
  // For "localhost" and "127.0.0.1" the runner listens on every interface. This spelling binds loopback alone.
  hostname: '127.1',
  port: await freePort(),
  browsers: (process.env.BROWSERS || 'chromium').split(/[\s,]+/).map(launcherFor),
  // Only the page in front has focus and unthrottled timers.
  concurrency: 1,
  concurrentBrowsers: 1,
  nodeResolve: true,
  plugins: [
    ...(process.argv.includes('--watch') ? [] : [bundleTests()]),
    esbuildPlugin({ ts: true, tsconfig: fileURLToPath(new URL('tsconfig.json', import.meta.url)) }),
    failOnLoggedErrors,
  ],
  reporters: [defaultReporter(), ...(tallyFile ? [tallyReporter(tallyFile)] : [])],
  filterBrowserLogs: ({ args }) => !String(args[0]).startsWith('Lit is in dev mode'),
  browserStartTimeout: START_LIMIT_MS,
  testsStartTimeout: START_LIMIT_MS,
  testsFinishTimeout: 300_000,
  testFramework: { config: { timeout: 30_000, forbidOnly: Boolean(process.env.CI) } },
};
