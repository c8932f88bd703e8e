// A real S3 server, on loopback, with one empty bucket.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from './free-port.js';
import { findRclone, required } from './programs.js';
import { scratchFolder } from './scratch.js';

/** Resolves to `{ address, env, folder }`: what `--files` takes, the keys for it, and where the bucket's objects are on disk. */
export async function startS3(test) {
  const [home, port] = [scratchFolder('s3'), await freePort()];
  const env = { AWS_ACCESS_KEY_ID: 'sample', AWS_SECRET_ACCESS_KEY: 'a-secret-for-tests-alone' };
  mkdirSync(join(home, 'data/bucket'), { recursive: true });
  const flags = ['--addr', `127.0.0.1:${port}`, '--auth-key', Object.values(env).join(), '--config', ''];
  const server = spawn(required(findRclone(), 'rclone'), ['serve', 's3', join(home, 'data'), ...flags], {
    env: { HOME: home },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const ended = once(server, 'close');
  test.after(() => (server.kill('SIGKILL'), ended));
  let said = '';
  await new Promise((resolve, reject) => {
    server.stderr.on('data', (text) => (said += text).includes(`127.0.0.1:${port}`) && resolve());
    ended.then(() => reject(new Error(`rclone did not start: ${said}`)));
  });
  return { address: `s3://bucket/site?endpoint=http://127.0.0.1:${port}`, env, folder: join(home, 'data/bucket/site') };
}
