import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../../scripts/project.js';

/** A user's environment: nothing of the npm script or the test runner that started this process. */
export const userEnvironment = (more) => ({
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_(registry|cache|userconfig))|NODE_TEST|JINAGA_|PORT$)/.test(name),
    ),
  ),
  ...more,
});

/** Resolves to what a program printed, and rejects with all of that unless it exits with 0. */
export function run(program, args, { env, ...options } = {}) {
  return new Promise((resolve, reject) => {
    execFile(program, args, { env: userEnvironment(env), timeout: 330_000, ...options }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve(stdout);
    });
  });
}

/** Runs a command that one of the project's packages has, such as `tsc`. */
export const runTool = (name, args, options) => run(process.execPath, [join(root, 'node_modules/.bin', name), ...args], options);
