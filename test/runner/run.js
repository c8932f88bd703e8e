// Builds, then runs every test, or those whose path holds one of the arguments. `--checks` adds ESLint, Prettier and tsc.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { FRESH_BUILD } from '../support/bundle.js';
import { installPrograms } from './install-programs.js';
import { filesUnder, giveUp, root } from '../../scripts/project.js';
import { runSuite } from './run-suite.js';
import { browserSuite, build, format, lint, nodeSuite, types } from './suites.js';

const WHOLE_RUN_LIMIT_MS = 60 * 60_000;

const { values, positionals } = parseArgs({ options: { checks: { type: 'boolean' } }, allowPositionals: true });
const browsers = (process.env.BROWSERS || 'chromium').split(/[\s,]+/);
const files = filesUnder('test').filter((file) => !positionals.length || positionals.some((part) => file.includes(part)));
const browserFiles = files.filter((file) => file.endsWith('.browser.js'));
const nodeFiles = files.filter((file) => file.endsWith('.test.js'));
if (!browserFiles.length && !nodeFiles.length) giveUp(`No test file has ${positionals.join(' or ')} in its path.`);

const installed = installPrograms(['chromium', 'postgres', 'pgbouncer', 'nginx', 'caddy', 'openssl', 'rclone', ...browsers]);
await import('../../scripts/install-packages.js');
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

const deadline = Date.now() + WHOLE_RUN_LIMIT_MS;
const total = { passed: 0, failures: [] };

async function run(suite) {
  await suite.needs;
  const start = Date.now();
  const { passed, failures, output } =
    start < deadline
      ? await runSuite({ ...suite, limit: Math.min(suite.limit, deadline - start) })
      : { passed: 0, failures: ['was not reached in time'], output: '' };
  const seconds = ((Date.now() - start) / 1000).toFixed(1).padStart(6);
  const count = suite.hasTests ? ` (${passed} of ${passed + failures.length})` : '';
  console.log(`${failures.length ? 'FAIL' : 'ok  '} ${seconds} s  ${suite.name}${count}`);
  if ((failures.length || suite === build) && output) console.log(output.trimEnd().replace(/^/gm, '    | '));
  total.passed += passed;
  total.failures.push(...failures.map((failure) => `${suite.name}: ${failure}`));
}

async function runAll(suites) {
  const queue = suites.values();
  const work = async () => {
    for (const suite of queue) await run(suite);
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), 6) }, work));
}

// Imported late, because it needs a package that may only just have been installed.
const { SHARED_CLUSTER, startCluster } = await import('../support/postgres.js');
const programs = installed.then(() => startCluster()).then(({ url }) => (process.env[SHARED_CLUSTER] = url));
await runAll(values.checks ? [build, lint, format, types] : [build]);
process.env[FRESH_BUILD] = join(root, 'dist');

// What needs no browser and no database server runs while those are installed. Among the rest the longest go first, so
// that no core idles at the end.
const needsOnlyNode = (file) =>
  /^test\/(client|engine|fact|fuzz|model|policy|simulation|storage|text|package\/(git-url|framework))\b/.test(file);
const isLong = (file) => /^test\/(e2e|package|simulation)\//.test(file);
nodeFiles.sort((a, b) => isLong(b) - isLong(a));
const later = [
  ...(browserFiles.length ? [browserSuite(browsers, browserFiles)] : []),
  ...nodeFiles.filter((file) => !needsOnlyNode(file)).map(nodeSuite),
];
await runAll([...nodeFiles.filter(needsOnlyNode).map(nodeSuite), ...later.map((suite) => ({ ...suite, needs: programs }))]);
await programs;

for (const failure of total.failures) console.log(`Failed: ${failure}`);
console.log(`${total.passed} passed, ${total.failures.length} failed`);
process.exitCode = total.failures.length ? 1 : 0;
