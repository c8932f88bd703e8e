// Runs the programs that stand beside a replicator, such as proxies and poolers, on loopback.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { eventually } from './eventually.js';
import { findServer, required } from './programs.js';
import { scratchFolder } from './scratch.js';

/** Resolves once the program listens on `port`. It is stopped when the test ends. */
export async function startServer(test, name, args, port, options) {
  const child = spawn(required(findServer(name), name), args, { stdio: ['ignore', 'ignore', 'pipe'], ...options });
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const ended = once(child, 'close');
  test.after(() => (child.kill('SIGTERM'), ended));
  await eventually(async () => {
    if (child.exitCode !== null) throw new Error(`${name} did not start: ${errors}`);
    const socket = connect(port, '127.0.0.1');
    return once(socket, 'connect')
      .then(Boolean, () => false)
      .finally(() => socket.destroy());
  }, true);
}

/** The files of a self-signed certificate, in a folder that other accounts may enter. `name` is as in `IP:127.0.0.1`. */
export function makeCertificate(name) {
  const folder = scratchFolder('tls');
  chmodSync(folder, 0o755);
  const [cert, key] = [join(folder, 'chain.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=sample'.split(' ');
  execFileSync('openssl', [...request, '-addext', `subjectAltName=${name}`, '-out', cert, '-keyout', key], { stdio: 'pipe' });
  return { folder, cert, key };
}
