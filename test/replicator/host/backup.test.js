import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'node:test';
import { examplesIn } from '../../support/manual.js';
import { freshDatabase, runSql } from '../../support/postgres.js';
import { findPostgres } from '../../support/programs.js';
import { caller, fact, newSite, postOf, POSTS, providerFile, providerToken } from '../../support/replicator-calls.js';
import { folderOf, runCommand, spawnReplicator, startReplicator } from '../../support/replicator.js';
import { run } from '../../support/run.js';

const PATH = findPostgres() + delimiter + process.env.PATH;
const authentication = folderOf({ 'a.provider': providerFile(), 'allow-anonymous': '' });

function restoreByTheManual(start, cwd, env) {
  const { code } = examplesIn('docs/deployment.md').find(({ code }) => code.startsWith(start));
  return run('sh', ['-ec', code], { cwd, env: { PATH, ...env } });
}

/** Backs up while saves keep coming, and resolves to how many had been answered before it began, and in all. */
async function backUpUnderWrites(replicator, site, args, cwd) {
  const client = caller(replicator);
  let [saved, isDone] = [0, false];
  const saveNext = async () => void (await client.save(site, postOf(site, `${saved}`)), saved++);
  await client.save(Array.from({ length: 10 }, (_, index) => fact('Ballast', {}, { text: `${index}`.repeat(1_000_000) })));
  while (saved < 5) await saveNext();
  const backup = runCommand(['backup', ...args], { cwd, env: { PATH } }).finally(() => (isDone = true));
  while (!isDone) await saveNext();
  const { code, stderr } = await backup;
  assert.equal(code, 0, stderr);
  await saveNext();
  return { before: 5, all: saved };
}

async function assertRestored(t, db, site, { before, all }) {
  const restored = await startReplicator({ db });
  t.after(restored.close);
  const numbers = (await caller(restored).read(`${POSTS} => post.text`, site)).map(Number).sort((a, b) => a - b);
  assert.ok(numbers.length >= before && numbers.length < all, `${numbers.length} of ${all}`);
  assert.deepEqual(numbers, [...numbers.keys()]);
  await caller(restored).save(postOf(site, 'after the restore'));
}

describe('factline backup', () => {
  it('copies SQLite under steady writes, and the copy replaces the files of a crashed replicator', async (t) => {
    const [cwd, site] = [folderOf({}), newSite()];
    const replicator = await spawnReplicator(['--open', '--db', 'facts.db'], { cwd });
    const counts = await backUpUnderWrites(replicator, site, ['backup.db', '--db', 'facts.db'], cwd);
    await replicator.stop('SIGKILL');
    assert.deepEqual(
      readdirSync(cwd).filter((name) => name.startsWith('backup')),
      ['backup.db'],
    );
    assert.equal(statSync(join(cwd, 'backup.db')).mode & 0o777, 0o600);
    await restoreByTheManual('mkdir before-restore', cwd);
    await assertRestored(t, join(cwd, 'facts.db'), site, counts);
  });

  it('dumps PostgreSQL under steady writes, and another role restores the dump', async (t) => {
    const [cwd, site, replicator] = [folderOf({}), newSite(), await startReplicator({ store: 'postgres' })];
    t.after(replicator.close);
    const counts = await backUpUnderWrites(replicator, site, ['backup.dump', '--db', replicator.db], cwd);
    const target = new URL(await freshDatabase());
    const name = target.pathname.slice(1);
    await runSql(target.href, `CREATE ROLE ${name} LOGIN PASSWORD 'sample'; ALTER DATABASE ${name} OWNER TO ${name}`);
    const { href } = Object.assign(target, { username: name, password: 'sample' });
    await restoreByTheManual('pg_restore', cwd, { JINAGA_POSTGRESQL: href });
    await assertRestored(t, href, site, counts);
  });

  it('harms neither the database nor an earlier backup when it is misused', async (t) => {
    const [cwd, replicator] = [
      folderOf({ 'earlier.db': 'earlier', 'text.db': 'no database, '.repeat(99) }),
      await startReplicator(),
    ];
    t.after(replicator.close);
    const cases = [
      [[`${replicator.db}-wal`, '--db', replicator.db], /database itself/],
      [[replicator.db, '--db', 'text.db'], /may be in use/],
      [['earlier.db', '--db', 'text.db'], /no SQLite database/],
    ];
    for (const [args, message] of cases) assert.match((await runCommand(['backup', ...args], { cwd })).stderr, message);
    assert.deepEqual(readdirSync(cwd), ['earlier.db', 'text.db']);
    assert.equal(readFileSync(join(cwd, 'earlier.db'), 'utf8'), 'earlier');
    await caller(replicator).save(newSite());
  });
});

describe("a provider's user whom the store has lost", () => {
  async function userIn(name, options) {
    const replicator = await startReplicator({ authentication, ...options });
    return (
      await caller(replicator, await providerToken(name))
        .get('/login')
        .finally(replicator.close)
    ).json.userFact.hash;
  }

  it('is the same user again under the same secret, in this release and every later one', async () => {
    assert.equal(await userIn('ann'), 'iRG7/h7hXr33JIRDQrtxUhWlJeNwHUZdfa+FMwvMa1F7vJ3ihCo6CwG/YFFiuOxjkHbt1aWgdDb1mQ1V6QTPVA==');
    assert.equal(new Set([await userIn('ann'), await userIn('bob'), await userIn('ann', { secret: 'another' })]).size, 3);
  });
});
