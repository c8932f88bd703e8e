import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chmodSync, chownSync, cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort } from './free-port.js';
import { findPostgres, isRoot, required } from './programs.js';

/** Names the cluster that `npm test` starts for all test files. */
export const SHARED_CLUSTER = 'FACTLINE_TEST_POSTGRES';

/** Runs SQL on a connection of its own, and resolves to the rows. */
export async function runSql(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

async function createDatabase(clusterUrl) {
  const name = `test_${randomBytes(8).toString('hex')}`;
  await runSql(clusterUrl, `CREATE DATABASE ${name}`);
  return Object.assign(new URL(clusterUrl), { pathname: name }).href;
}

/** PostgreSQL and PgBouncer refuse to run as root. */
export function serverAccount() {
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return isRoot ? { uid: id('-u'), gid: id('-g') } : {};
}

class Cluster {
  #programs = required(findPostgres(), 'PostgreSQL');
  #folder = mkdtempSync(join(tmpdir(), 'factline-postgres-'));
  #data = join(this.#folder, 'data');
  #log = join(this.#folder, 'log');
  #spawnOptions = { ...serverAccount(), cwd: this.#folder, env: { ...process.env, LC_ALL: 'C' } };
  #password = randomBytes(16).toString('hex');
  #port;
  #settings;

  constructor(port, settings) {
    this.#port = port;
    this.#settings = settings;
    // Ahead of other listeners, and by way of `exit`, so that a test that is timed out leaves no server behind.
    process.prependListener('exit', this.destroy);
    for (const signal of ['SIGINT', 'SIGTERM']) if (!process.listenerCount(signal)) process.once(signal, exitOnSignal);
  }

  /** The URL of the maintenance database, as the superuser. */
  get url() {
    return `postgres://postgres:${this.#password}@127.0.0.1:${this.#port}/postgres`;
  }

  freshDatabase() {
    return createDatabase(this.url);
  }

  async initialize() {
    const passwordFile = join(this.#folder, 'password');
    writeFileSync(passwordFile, this.#password);
    if (isRoot) chownSync(this.#folder, this.#spawnOptions.uid, this.#spawnOptions.gid);
    const access = ['--username=postgres', '--auth=password', `--pwfile=${passwordFile}`];
    await this.#run('initdb', ...access, '--encoding=UTF8', '--no-locale', '--no-sync');
    this.#configure();
  }

  /** Stops the server, and copies its files to a folder from which `startCluster` can start others. */
  async saveTo(folder) {
    await this.stop();
    cpSync(this.#folder, folder, { recursive: true });
  }

  restore(folder) {
    cpSync(folder, this.#folder, { recursive: true });
    this.#password = readFileSync(join(this.#folder, 'password'), 'utf8');
    chmodSync(this.#data, 0o700);
    for (const name of isRoot ? ['.', ...readdirSync(this.#folder, { recursive: true })] : []) {
      chownSync(join(this.#folder, name), this.#spawnOptions.uid, this.#spawnOptions.gid);
    }
    this.#configure();
  }

  /** Starts again after `stop`, on the same port and with the same data. */
  async start() {
    await this.#run('pg_ctl', 'start', '--wait', `--log=${this.#log}`);
  }

  /** The mode `immediate` is a crash: the next start recovers from the write-ahead log. */
  async stop(mode = 'fast') {
    await this.#run('pg_ctl', 'stop', '--wait', `--mode=${mode}`);
  }

  async restart(mode) {
    await this.stop(mode);
    await this.start();
  }

  /** Stops the server and deletes its data. Happens by itself when the process exits. */
  destroy = () => {
    process.off('exit', this.destroy);
    spawnSync(join(this.#programs, 'pg_ctl'), ['stop', '--mode=immediate', '-D', this.#data], this.#spawnOptions);
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  };

  #configure() {
    const settings = { listen_addresses: '127.0.0.1', port: this.#port, unix_socket_directories: '', ...this.#settings };
    const lines = Object.entries(settings).map(([name, value]) => `${name} = '${value}'\n`);
    writeFileSync(join(this.#data, 'postgresql.conf'), lines.join(''), { flag: 'a' });
  }

  async #run(program, ...args) {
    try {
      await promisify(execFile)(join(this.#programs, program), [...args, '-D', this.#data], this.#spawnOptions);
    } catch (cause) {
      const log = existsSync(this.#log) ? readFileSync(this.#log, 'utf8').slice(-2000) : '';
      throw new Error(`${cause.message}\n${log}`, { cause });
    }
  }
}

function exitOnSignal() {
  process.exit(1);
}

/**
 * Starts a throw-away cluster on loopback, for a test that stops or restarts it. `settings` go into postgresql.conf.
 * It does not wait for the disk, which only a power cut could show; a benchmark passes `{ fsync: 'on' }`.
 * It is empty, or a copy of what `saveTo` has put in the folder `saved`.
 */
export async function startCluster(settings, saved) {
  const cluster = new Cluster(await freePort(), { fsync: 'off', max_connections: 300, ...settings });
  await (saved ? cluster.restore(saved) : cluster.initialize());
  await cluster.start();
  return cluster;
}

let clusterUrl;

/** The URL of a new, empty database: in the cluster of `npm test`, or else in one that lasts as long as this process. */
export async function freshDatabase() {
  clusterUrl ??= process.env[SHARED_CLUSTER] ?? startCluster().then(({ url }) => url);
  return createDatabase(await clusterUrl);
}
