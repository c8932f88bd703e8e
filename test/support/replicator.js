import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createReplicator } from '../../src/replicator/index.ts';
import { FRESH_BUILD } from './bundle.js';
import { freePort } from './free-port.js';
import { freshDatabase } from './postgres.js';
import { scratchFolder } from './scratch.js';

/** The built command starts in a fraction of the time, but only `npm test` knows that it is up to date. */
const COMMAND = process.env[FRESH_BUILD]
  ? [join(process.env[FRESH_BUILD], 'lib/src/cli/main.js')]
  : ['--import', import.meta.resolve('tsx'), fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url))];
const SECRET = 'a secret for tests alone';

export const STORES = ['sqlite', 'postgres'];

/** What `--db` takes for a new, empty store. */
export async function freshStore(kind = 'sqlite') {
  return kind === 'postgres' ? freshDatabase() : join(scratchFolder('store'), 'facts.db');
}

/** A new folder that holds these files: `{ name: text or bytes }`. */
export function folderOf(files) {
  const folder = scratchFolder('files');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/**
 * Starts a replicator in this process, and resolves to `{ url, origin, port, server, db, log, close }`, where `url` ends
 * in `/jinaga` and `log` is the array of its entries. It takes the options of `createReplicator`, and is open unless
 * given `policies`, or the text of a `policy` and its `model`. Pass an earlier one's `db` and `port` to restart it.
 */
export async function startReplicator({ store, policy, model = '', ...options } = {}) {
  const db = options.db ?? (await freshStore(store));
  const policies = policy === undefined ? options.policies : folderOf({ 'app.policy': policy, 'app.model': model });
  const log = [];
  const port = options.port ?? (await freePort());
  const defaults = { open: !policies, secret: SECRET, log: (entry) => log.push(entry) };
  return { ...(await createReplicator({ ...defaults, ...options, db, port, policies }).listen()), db, log };
}

/** Starts the `factline` command. `ended` resolves to `{ code, signal, stdout, stderr }`. */
export function spawnCommand(args, { env, cwd, input } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PORT$|JINAGA_|NODE_TEST)/.test(name));
  const child = spawn(process.execPath, [...COMMAND, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), FACTLINE_SECRET: SECRET, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  child.stdin.on('error', () => {}).end(input);
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  const ended = once(child, 'close').then(([code, signal]) => {
    process.off('exit', kill);
    return { code, signal, ...output };
  });
  return { child, output, ended };
}

export function runCommand(args, options) {
  return spawnCommand(args, options).ended;
}

/**
 * Runs `factline serve` as a child, on a free port unless `args` name one, and resolves to
 * `{ url, origin, port, child, output, ended, stop(signal) }`.
 */
export async function spawnReplicator(args, options) {
  const portFlag = options?.env?.PORT || args.includes('--port') ? [] : ['--port', `${await freePort()}`];
  const running = spawnCommand(['serve', ...portFlag, ...args], options);
  const { child, output, ended } = running;
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', function look() {
      const found = /^Replicator: (\S+)\n/m.exec(output.stdout);
      if (!found) return;
      child.stdout.off('data', look);
      resolve(found[1]);
    });
    ended.then(({ stderr }) => reject(new Error(`The replicator did not start: ${stderr}`)));
  });
  const { origin, port } = new URL(url);
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  return { ...running, url, origin, port: Number(port), stop };
}
