// What `npm start` and `npm run dev` share: the built `factline serve`, set up for the demos.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { assembleDemoPolicies, assembleDemoSite } from './demo-site.js';
import { buildFrameworkDemosMeanwhile } from './framework-demos.js';
import { giveUp, readJson, root } from './project.js';
import { samplePosts } from './sample-posts.js';

const { env } = process;
const { bin, exports } = readJson(join(root, 'package.json'));
const scratch = mkdtempSync(join(tmpdir(), 'factline-demos-'));
process.once('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

export const command = join(root, bin.factline);
export const siteFolder = join(scratch, 'site');
export const policyFolder = join(scratch, 'policies');

/** A browser keeps its user and its facts by port, so the same few are tried in the same order. */
async function choosePort() {
  for (let port = 8080; port < 8090; port++) {
    const server = createServer().listen(port, '127.0.0.1');
    const isFree = await once(server, 'listening').catch(() => false);
    if (isFree) return once(server.close(), 'close').then(() => port);
  }
  return 0;
}

/** Only the demo's own database gets the sample, never one that the user names. */
async function demoDatabase() {
  const file = join(root, '.factline/demo.db');
  mkdirSync(dirname(file), { recursive: true });
  const { createClient } = await import(pathToFileURL(join(root, exports['./client'].default)));
  const input = await samplePosts(createClient);
  const { status, stderr } = spawnSync(process.execPath, [command, 'import', '--db', file], { input });
  if (status !== 0) giveUp(`The sample posts could not be stored. ${stderr}`.trim());
  return file;
}

/** Builds if need be, lays out the demos, and gives the arguments of `factline`. The user's own override the defaults. */
export async function prepareDemos(given) {
  const { status } = spawnSync(process.execPath, [join(root, 'scripts/build.js'), '--if-stale'], { stdio: 'inherit' });
  if (status !== 0) process.exit(1);

  const args = ['serve', ...given];
  const isGiven = (...flags) => given.some((arg) => flags.includes(arg.split('=')[0]));
  if (!isGiven('--port')) args.push('--port', env.PORT || String(await choosePort()));
  if (!isGiven('--db') && !env.JINAGA_POSTGRESQL) args.push('--db', await demoDatabase());
  if (!isGiven('--policies', '--open') && !env.JINAGA_POLICIES) args.push('--policies', assembleDemoPolicies(policyFolder));
  if (!isGiven('--static')) {
    args.push('--static', assembleDemoSite(siteFolder, join(root, 'dist')));
    buildFrameworkDemosMeanwhile(siteFolder);
  }
  return args;
}
