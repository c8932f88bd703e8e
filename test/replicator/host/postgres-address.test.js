import assert from 'node:assert/strict';
import { chmodSync, chownSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, it } from 'node:test';
import { openStore } from '../../../src/replicator/sql/open-store.ts';
import { freePort } from '../../support/free-port.js';
import { runSql, serverAccount, startCluster } from '../../support/postgres.js';
import { findPostgres, isRoot } from '../../support/programs.js';
import { caller, connect, newSite, postOf, watchFrame } from '../../support/replicator-calls.js';
import { folderOf, startReplicator } from '../../support/replicator.js';
import { run } from '../../support/run.js';
import { makeCertificate, startServer } from '../../support/servers.js';

const [own, foreign] = [makeCertificate('DNS:localhost'), makeCertificate('DNS:localhost')];
let cluster;

before(async () => {
  process.env.HOME = folderOf({});
  const { uid, gid } = serverAccount();
  if (isRoot) chownSync(own.key, uid, gid);
  const rules = folderOf({
    'hba.conf': 'hostnossl only_tls all all reject\nhostssl only_plain all all reject\nhost all all all password\n',
  });
  chmodSync(rules, 0o755);
  cluster = await startCluster({ ssl: 'on', ssl_cert_file: own.cert, ssl_key_file: own.key, hba_file: join(rules, 'hba.conf') });
  for (const name of ['either', 'only_tls', 'only_plain']) await runSql(cluster.url, `CREATE DATABASE ${name}`);
});

describe('TLS to PostgreSQL', () => {
  const addressOf = (place) => cluster.url.replace(/127\.0\.0\.1(:\d+).*/, (_, port) => place.replace('/', `${port}/`));
  let opened = 0;

  async function ours(url) {
    const name = `case${++opened}`;
    const store = await openStore(`${url}&application_name=${name}`).catch((error) => assert.match(error.code, /storage|option/));
    if (!store) return 'refused';
    const query = 'SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = $1';
    const rows = await runSql(cluster.url, query, [name]).finally(() => store.close());
    return rows.map(({ ssl }) => (ssl ? 'encrypted' : 'plain')).join();
  }

  const psqls = (url) =>
    run(join(findPostgres(), 'psql'), ['-XAtc', 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()', url]).then(
      (output) => (output.trim() === 't' ? 'encrypted' : 'plain'),
      () => 'refused',
    );

  it('connects, encrypts and refuses just where psql does', async () => {
    const cases = {
      '127.0.0.1/either?connect_timeout=9': 'encrypted',
      '127.0.0.1/either?sslmode=disable': 'plain',
      '127.0.0.1/either?sslmode=allow': 'plain',
      '127.0.0.1/only_tls?sslmode=allow': 'encrypted',
      '127.0.0.1/either?sslmode=prefer': 'encrypted',
      '127.0.0.1/only_plain?sslmode=prefer': 'plain',
      [`127.0.0.1/either?sslmode=prefer&sslrootcert=${foreign.cert}`]: 'plain',
      '127.0.0.1/either?sslmode=require': 'encrypted',
      '127.0.0.1/only_plain?sslmode=require': 'refused',
      [`127.0.0.1/either?sslmode=require&sslrootcert=${own.cert}`]: 'encrypted',
      [`127.0.0.1/either?sslmode=require&sslrootcert=${foreign.cert}`]: 'refused',
      '127.0.0.1/either?sslmode=verify-ca': 'refused',
      [`127.0.0.1/either?sslmode=verify-ca&sslrootcert=${own.cert}`]: 'encrypted',
      [`127.0.0.1/either?sslmode=verify-full&sslrootcert=${own.cert}`]: 'refused',
      [`localhost/either?sslmode=verify-full&sslrootcert=${own.cert}`]: 'encrypted',
      'localhost/either?sslmode=verify-full': 'refused',
      'localhost/either?sslmode=required': 'refused',
    };
    for (const [place, expected] of Object.entries(cases)) {
      assert.deepEqual([await ours(addressOf(place)), await psqls(addressOf(place))], [expected, expected], place);
    }
  });

  it("takes sslrootcert=system for the system's authorities, with the host's name checked", async (t) => {
    assert.equal(await ours(addressOf('localhost/either?sslrootcert=system')), 'refused');
    process.env.SSL_CERT_FILE = own.cert;
    t.after(() => delete process.env.SSL_CERT_FILE);
    assert.equal(await ours(addressOf('localhost/either?sslrootcert=system')), 'encrypted');
    assert.equal(await ours(addressOf('127.0.0.1/either?sslrootcert=system')), 'refused');
    await assert.rejects(
      openStore(addressOf('localhost/either?sslrootcert=system&sslmode=require')),
      /needs sslmode=verify-full/,
    );
  });
});

describe('behind PgBouncer', () => {
  async function pooled(t, settings) {
    const [url, port] = [new URL(await cluster.freshDatabase()), await freePort()];
    const folder = folderOf({
      'pool.ini': `[databases]\n${url.pathname.slice(1)} = host=127.0.0.1 port=${url.port} user=postgres password=${url.password}
[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any\n${settings}\n`,
    });
    chmodSync(folder, 0o755);
    await startServer(t, 'pgbouncer', [join(folder, 'pool.ini')], port, serverAccount());
    return Object.assign(url, { port }).href;
  }

  for (const settings of [
    'transaction',
    'transaction\nserver_round_robin = 1',
    'transaction\ndefault_pool_size = 1',
    'statement',
  ]) {
    it(`refuses to start, and leaves no setting behind, with pool_mode = ${settings.replace('\n', ', ')}`, async (t) => {
      const db = await pooled(t, `pool_mode = ${settings}`);
      await Promise.all([1, 2].map(() => runSql(db, 'SELECT pg_sleep(0.1)')));
      await assert.rejects(startReplicator({ db }), /pooler in transaction.*session mode/);
      const looks = await Promise.all(
        [1, 2].map(() => runSql(db, "SELECT current_setting('enable_seqscan') AS scan, pg_sleep(0.1)")),
      );
      assert.deepEqual(
        looks.flat().map(({ scan }) => scan),
        ['on', 'on'],
      );
    });
  }

  it("hears another process's commits in session mode", async (t) => {
    const db = await pooled(t, 'pool_mode = session');
    const [one, other] = [await startReplicator({ db }), await startReplicator({ db })];
    const [site, socket] = [newSite(), await connect(other)];
    await socket.request(watchFrame(1, site));
    await caller(one).save(site, postOf(site, 'through the pool'));
    await socket.until(() => JSON.stringify(socket.frames).includes('through the pool'));
    await Promise.all([one.close(), other.close()]);
  });
});
