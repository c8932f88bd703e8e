import assert from 'node:assert/strict';
import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, it } from 'node:test';
import Database from 'libsql';
import { openCore } from '../../../src/replicator/core/core.ts';
import { ENTRIES } from '../../../src/replicator/core/store/schema.ts';
import { openStore } from '../../../src/replicator/sql/open-store.ts';
import { compiler } from '../../../src/replicator/sql/sqlite-connection.ts';
import { openSqlite } from '../../../src/replicator/sql/sqlite.ts';
import { FactlineError } from '../../../src/text/error.ts';
import { collect, Subscriber, testDatabase } from '../../support/core.js';
import { scratchFolder } from '../../support/scratch.js';
import { holdTimers } from '../held-timers.js';
import { blogPolicy, mark, owner, post, POSTS, site, title } from './blog.js';
import { everyStatement } from './statements.js';

const newFile = () => join(scratchFolder('sqlite'), 'facts.db');
const holdsSecret = (file) =>
  readdirSync(dirname(file)).some((name) => readFileSync(join(dirname(file), name)).includes('a secret'));

describe('the SQLite store', () => {
  it('scans no table', async () => {
    const file = newFile();
    await (await openSqlite(file)).close();
    const database = new Database(file);
    for (const { text, values } of everyStatement(compiler)) {
      const plan = database.prepare(`EXPLAIN QUERY PLAN ${text}`).all(values.map((value) => JSON.stringify(value)));
      assert.match(plan.map(({ detail }) => detail).join('\n'), /SEARCH factline_/, text);
      assert.doesNotMatch(plan.map(({ detail }) => detail).join('\n'), /SCAN factline_/, text);
    }
  });

  it('refuses a newer format, and a file that is no database, and changes neither', async () => {
    const [newer, foreign] = [newFile(), newFile()];
    await (await openSqlite(newer)).close();
    new Database(newer).exec('UPDATE factline_format SET version = 99; PRAGMA wal_checkpoint(TRUNCATE)');
    writeFileSync(foreign, 'Some notes that were never a database.\n'.repeat(100));
    for (const [file, code] of [
      [newer, 'newer-format'],
      [foreign, 'storage-corrupt'],
    ]) {
      const bytes = readFileSync(file);
      await assert.rejects(openSqlite(file), { code, message: /facts\.db/ });
      assert.deepEqual(readFileSync(file), bytes);
    }
  });

  it('says what is wrong with a place that cannot hold a database', async () => {
    await assert.rejects(openStore(scratchFolder('sqlite')), { code: 'storage-failed', message: /can be written/ });
    await assert.rejects(openStore('mysql://user:secret@127.0.0.1/facts'), (error) => !error.message.includes('secret'));
  });

  it('reports a full disk, keeps all that it acknowledged, and goes on when there is room', async (context) => {
    const file = newFile();
    const store = await openSqlite(file);
    await store.transact((connection) => connection.execute('PRAGMA max_page_count = 75'));
    const cramped = await openCore({ store });
    const acknowledged = [owner, site, post(1)];
    await cramped.save(undefined, acknowledged);
    const large = (number) => title(post(1), `${number} ${'x'.repeat(20_000)}`);
    await assert.rejects(
      async () => {
        for (let number = 0; number < 100; number++)
          acknowledged.push(await cramped.save(undefined, [large(number)]).then(() => large(number)));
      },
      { code: 'storage-full' },
    );
    const refused = large(acknowledged.length - 3);
    assert.deepEqual(await collect(cramped.load(undefined, [...acknowledged, refused])), acknowledged);
    await cramped.close();

    const roomy = await (await testDatabase(context, 'SQLite', file)).open();
    assert.equal((await roomy.save(undefined, [...acknowledged, refused])).stored, 1);
  });

  it('reports damage that saves run into, also as its health', async (context) => {
    const file = newFile();
    await (await openSqlite(file)).close();
    const [{ rootpage }] = new Database(file).prepare("SELECT rootpage FROM sqlite_schema WHERE name = 'factline_edge'").all();
    const damaged = newFile();
    writeFileSync(damaged, readFileSync(file).fill(0xff, (rootpage - 1) * 4096, rootpage * 4096));
    const core = await (await testDatabase(context, 'SQLite', damaged)).open();
    for (const attempt of [() => core.save(undefined, [owner, site]), () => core.health()]) {
      await assert.rejects(attempt, { code: 'storage-corrupt', message: /Restore it/ });
    }
    await core.save(undefined, [owner]);
    assert.equal((await core.health()).commit, 1);
  });

  it('writes nothing more of a transaction that SQLite has rolled back after a failed read', async (context) => {
    const store = await openSqlite(newFile());
    const core = await openCore({ store });
    context.after(() => core.close());
    const transact = store.transact.bind(store);
    const failing = (connection) => ({
      apply: (changes) => connection.apply(changes),
      async select(table, columns, lookup) {
        if (lookup.by !== 'id' || table !== ENTRIES) return connection.select(table, columns, lookup);
        await connection.execute('ROLLBACK');
        throw new FactlineError('storage-failed', 'disk I/O error');
      },
    });
    context.mock.method(store, 'transact', (work) => transact((connection) => work(failing(connection))));
    const together = [core.save(undefined, [owner]), core.table('codes').take('any')];
    await Promise.all(together.map((job) => assert.rejects(job, { code: 'storage-failed' })));
    assert.deepEqual(await collect(core.export()), []);
  });

  it('leaves no trace of a purged fact in its files', async (context) => {
    const file = newFile();
    const core = await (await testDatabase(context, 'SQLite', file)).open({ policy: blogPolicy() });
    const secrets = [title(post(1), 'a secret'), title(post(1), 'a secret '.repeat(5000))];
    await core.save(owner, [owner, site, post(1), ...secrets]);
    await collect(core.load(owner, secrets));
    assert.equal(holdsSecret(file), true);
    await core.save(owner, [mark('Purged', post(1))]);
    assert.equal(holdsSecret(file), false);
  });

  it('wipes a purged fact later if a backup is reading at the time', async (context) => {
    const file = newFile();
    const core = await (await testDatabase(context, 'SQLite', file)).open({ policy: blogPolicy() });
    await core.save(owner, [owner, site, post(1), title(post(1), 'a secret')]);
    const retries = holdTimers(context, () => true);
    const backup = new Database(file);
    backup.exec('BEGIN; SELECT * FROM factline_state');
    await core.save(owner, [mark('Purged', post(1))]);
    await retries.fire();
    assert.equal(holdsSecret(file), true);
    backup.exec('COMMIT');
    await retries.fire();
    assert.equal(holdsSecret(file), false);
  });

  it('acknowledges no save once its file has been replaced or its log deleted', async (context) => {
    const mishaps = [(file) => rmSync(`${file}-wal`), (file) => renameSync(`${file}.copy`, file)];
    for (const mishap of mishaps) {
      const file = newFile();
      await (await openSqlite(file)).close();
      copyFileSync(file, `${file}.copy`);
      const core = await (await testDatabase(context, 'SQLite', file)).open();
      await core.save(undefined, [owner]);
      mishap(file);
      await assert.rejects(core.save(undefined, [site]), { code: 'storage-failed', message: /facts\.db.* in use\. Restart/ });
      await assert.rejects(core.health(), { code: 'storage-failed' });
    }
  });

  it('lets no write meet a checkpoint, by a lock that covers both', async (context) => {
    const file = newFile();
    const store = await openSqlite(file);
    context.after(() => store.close());
    const other = new Database(`${file}-lock`, { timeout: 0 });
    const write = (transaction) => transaction.execute('PRAGMA user_version = 7');
    await store.transact(async (transaction) => {
      assert.throws(() => other.exec('BEGIN IMMEDIATE'), { code: 'SQLITE_BUSY' });
      await write(transaction);
    });

    other.exec('BEGIN IMMEDIATE');
    await store.scrub();
    assert.notEqual(readFileSync(`${file}-wal`).length, 0);
    const order = [];
    const waiting = store.transact(async () => order.push('written'));
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
    order.push('released');
    other.exec('ROLLBACK');
    await waiting;
    assert.deepEqual(order, ['released', 'written']);
    await store.scrub();
    assert.equal(readFileSync(`${file}-wal`).length, 0);
  });

  it("adds no tables to another program's database when it only reads", async () => {
    const file = newFile();
    new Database(file).exec('CREATE TABLE notes (text)');
    const bytes = readFileSync(file);
    await assert.rejects(openSqlite(file, { onlyToRead: true }), { code: 'not-found' });
    assert.deepEqual(readFileSync(file), bytes);
  });

  it('notices that an older copy has been put back, even once it has as many facts again', async (context) => {
    const [file, backup] = [newFile(), newFile()];
    const database = await testDatabase(context, 'SQLite', file);
    const saveAndClose = async (facts, subscriber) => {
      const core = await database.open();
      const { receipt } = await core.save(undefined, facts);
      await subscriber?.catchUp(core);
      await core.close();
      return { receipt, feed: core.feed(POSTS, [site]) };
    };
    const early = await saveAndClose([owner, site, post(1)]);
    copyFileSync(file, backup);
    const subscriber = new Subscriber(undefined, early.feed);
    const lost = await saveAndClose([post(2)], subscriber);
    copyFileSync(backup, file);

    const restored = await database.open();
    await restored.save(undefined, [post(3)]);
    assert.deepEqual([await restored.knows(early.receipt), await restored.knows(lost.receipt)], [true, false]);
    assert.deepEqual((await subscriber.catchUp(restored)).at(-1), post(3));
    assert.equal(subscriber.page.restored, true);
  });

  it('pushes what another process has written to the file', async (context) => {
    const database = await testDatabase(context, 'SQLite');
    const [serving, importing] = [await database.open({ policy: blogPolicy() }), await database.open()];
    const subscriber = await new Subscriber(owner, serving.feed(POSTS, [site])).follow(serving);
    await importing.import([[owner, site, post(1)].map((record) => ({ kind: 'fact', record }))]);
    await subscriber.untilItHas(post(1));
  });
});
