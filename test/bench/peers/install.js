// The peers in these folders are no dependencies of the project. Each folder's are installed when a section first needs them.

import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KEPT } from '../folders.js';

/** Gives the `node_modules` that holds a folder's packages. `env` is npm's environment. */
export function installPeers(name, env = process.env) {
  const wanted = readFileSync(new URL(`${name}/package.json`, import.meta.url), 'utf8');
  const folder = join(KEPT, 'peers', name);
  const done = join(folder, 'installed.json');
  if (!existsSync(done) || readFileSync(done, 'utf8') !== wanted) {
    console.error(`Installing the packages of test/bench/peers/${name} in ${folder}…`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), wanted);
    execSync('npm install --ignore-scripts --no-audit --no-fund --loglevel=error', { cwd: folder, env, stdio: ['ignore', 2, 2] });
    writeFileSync(done, wanted);
  }
  return join(folder, 'node_modules');
}
