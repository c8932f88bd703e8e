import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import pg from 'pg';
import { openCore } from '../../../src/replicator/core/core.ts';
import { COMMITS, TABLES } from '../../../src/replicator/core/store/schema.ts';
import { Compiler } from '../../../src/replicator/sql/compiler.ts';
import { openPostgres, POSTGRES, SETTINGS } from '../../../src/replicator/sql/postgres.ts';
import { collect, Subscriber, testDatabase } from '../../support/core.js';
import { freshDatabase, runSql } from '../../support/postgres.js';
import { findPostgres } from '../../support/programs.js';
import { run } from '../../support/run.js';
import { scratchFolder } from '../../support/scratch.js';
import { holdTimers } from '../held-timers.js';
import { blogPolicy, history, mark, owner, post, POSTS, posts, site, TITLES } from './blog.js';
import { startRelay } from './relay.js';
import { everyStatement } from './statements.js';

describe('the PostgreSQL store', () => {
  async function openDatabase(context) {
    const url = await freshDatabase();
    return Object.assign(await testDatabase(context, 'PostgreSQL', url), { url });
  }

  for (const [mode, policy] of Object.entries({ 'no policy': undefined, 'a policy': blogPolicy() })) {
    it(`gives every subscriber every fact of eight writers on two processes, with ${mode}`, async (context) => {
      const database = await openDatabase(context);
      const cores = await Promise.all([1, 2].map(() => database.open({ policy })));
      await cores[0].save(owner, [owner, site]);
      const subscriber = () => new Subscriber(owner, cores[0].feed(POSTS, [site]));
      const live = await Promise.all(cores.map((core) => subscriber().follow(core)));
      const polling = subscriber();
      const all = posts(200);
      let isWriting = true;
      const write = async (writer) => {
        for (let at = writer; at < all.length; at += 8)
          await cores[writer % 2].save(owner, [all[at], all[(at * 7) % all.length]]);
      };
      const writing = Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(write)).finally(() => (isWriting = false));
      for (let turn = 0; isWriting; turn++) await polling.catchUp(cores[turn % 2]);
      await writing;
      await polling.catchUp(cores[0]);
      await Promise.all(live.map((one) => one.untilItHas(...all)));
      assert.equal(polling.records.length, 202);
      assert.equal((await cores[1].health()).commit, 202);
    });
  }

  it('hears the commits and notices of other processes, also after losing its connection', async (context) => {
    const { url, open } = await openDatabase(context);
    const [writing, listening] = [await open(), await openPostgres(url)];
    context.after(() => listening.close());
    const next = (event) => new Promise((resolve) => listening.listen({ committed() {}, noticed() {}, [event]: resolve }));
    const hearsBoth = async (facts) => {
      const [commit, notice] = [next('committed'), next('noticed')];
      await writing.save(undefined, facts);
      await commit;
      await writing.notify("a device's name");
      assert.equal(await notice, "a device's name");
    };
    await hearsBoth([owner]);
    const missed = next('noticed');
    await runSql(
      url,
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
      WHERE application_name = 'factline listener' AND datname = current_database()`,
    );
    assert.equal(await missed, undefined);
    await hearsBoth([site]);
  });

  it('gives up connections that have died without a word, and makes new ones', async (context) => {
    const { url, open } = await openDatabase(context);
    const relay = await startRelay(context, url);
    // The polls are held too, so that the idle connections stay idle.
    const probes = holdTimers(context, (delay) => delay === 15_000 || delay === 1000);
    const core = await openCore({ store: await openPostgres(relay.url) });
    context.after(() => core.close());
    await core.save(undefined, [owner, site, post(1)]);
    const subscriber = await new Subscriber(undefined, core.feed(POSTS, [site])).follow(core);
    const nextNotice = () => new Promise((resolve) => core.onNotice(resolve));

    relay.silence();
    const missed = nextNotice();
    const held = [core.health(), core.save(undefined, [post(2)])].map((call) => assert.rejects(call, { code: 'storage-failed' }));
    // The first sends a probe, and the second ends the wait for its answer.
    await probes.fire();
    await probes.fire();
    await Promise.all(held);
    assert.equal(await missed, undefined);

    const [other, notice] = [await open(), nextNotice()];
    await other.notify('heard again');
    assert.equal(await notice, 'heard again');
    await core.save(undefined, [post(2)]);
    await subscriber.untilItHas(post(2));
  });

  it('starts feeds again when a backup is restored under a running process', async (context) => {
    const { url, open } = await openDatabase(context);
    const core = await open({ policy: blogPolicy() });
    await core.save(owner, [owner, site, post(1)]);
    const [programs, backup] = [findPostgres(), join(scratchFolder('backup'), 'backup.dump')];
    await run(join(programs, 'pg_dump'), ['--format=custom', '--file', backup, url]);
    const { receipt } = await core.save(owner, [post(2)]);
    const subscriber = await new Subscriber(owner, core.feed(POSTS, [site])).follow(core);
    await run(join(programs, 'pg_restore'), ['--clean', '--if-exists', '--single-transaction', '--dbname', url, backup]);

    await core.save(owner, [post(3)]);
    await subscriber.untilItHas(post(3));
    assert.equal(subscriber.page.restored, true);
    assert.equal(await core.knows(receipt), false);
    assert.deepEqual(await collect(core.load(owner, [post(2)])), []);
  });

  it('scans no table, even with plans that were made while it was empty', async (context) => {
    const { url, open } = await openDatabase(context);
    const core = await open({ policy: blogPolicy() });
    const scans = async () => {
      const others = 'SELECT FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()';
      // A backend reports its counts as it ends.
      while ((await runSql(url, others)).length > 0);
      return runSql(
        url,
        "SELECT relname, seq_tup_read FROM pg_stat_user_tables WHERE seq_tup_read > 0 AND relname <> 'factline_format'",
      );
    };
    await runSql(url, 'ANALYZE');
    await core.save(owner, [owner, site]);
    const subscriber = new Subscriber(owner, core.feed(TITLES, [site]));
    await core.registerFeed(subscriber.feed);
    for (const one of posts(8)) {
      await core.save(owner, [one, ...history(one, 60), mark('Published', one)]);
      await subscriber.catchUp(core);
    }
    await core.save(owner, [mark('Purged', post(1))]);
    await new Subscriber(undefined, subscriber.feed).catchUp(core);
    await core.close();
    assert.deepEqual(await scans(), []);
  });

  it('plans each lookup on the index of its own column', async (context) => {
    const { url, open } = await openDatabase(context);
    await open();
    const client = new pg.Client(url);
    await client.connect();
    context.after(() => client.end());
    await client.query(`${SETTINGS}; ANALYZE`);
    const lookups = [...everyStatement(new Compiler(POSTGRES))].filter(({ text }) => text.startsWith('SELECT'));
    for (const { text, values } of lookups) {
      const literals = values.map((value) => (Array.isArray(value) ? `'{${value}}'` : `'${value}'`));
      const results = await client.query(`DEALLOCATE ALL; PREPARE s AS ${text}; EXPLAIN EXECUTE s(${literals})`);
      const [, name, column] = /FROM (\w+) WHERE "(\w+)"/.exec(text);
      const index = TABLES.find((table) => table.name === name).key[0] === column ? 'pkey' : column;
      assert.match(JSON.stringify(results[2].rows), new RegExp(`using ${name}_${index} .*Index Cond`), text);
    }
  });

  it('commits nothing after a change that fails, and reports that one, whatever was sent behind it', async (context) => {
    const store = await openPostgres(await freshDatabase());
    context.after(() => store.close());
    const insert = (...heads) => [{ kind: 'insert', table: COMMITS, rows: heads.map((head) => ({ head, commitId: 'id' })) }];
    const heads = async (reader) =>
      (await reader.select(COMMITS, ['head'], { by: 'head', among: [1, 2] })).map(({ head }) => head);
    const failing = [
      (transaction) => transaction.apply(insert(1, 1)),
      (transaction) => transaction.apply(insert(1, 1)).then(() => heads(transaction)),
      (transaction) => transaction.apply(insert(1, 1)).then(() => transaction.apply(insert(2))),
      (transaction) => transaction.apply(insert(2)).then(() => transaction.apply(insert(1, 1))),
    ];
    for (const work of failing) await assert.rejects(store.transact(work), { code: 'storage-failed', message: /duplicate key/ });
    await assert.rejects(
      store.transact((transaction) => transaction.apply(insert(2)).then(() => assert.fail('Given up'))),
      /Given up/,
    );
    await store.transact((transaction) => transaction.apply(insert(1)));
    assert.deepEqual(await heads(store), [1]);
  });

  it('refuses a newer format and leaves it as it is', async (context) => {
    const { url, open } = await openDatabase(context);
    await (await open()).close();
    await runSql(url, 'UPDATE factline_format SET version = 99; DROP TABLE factline_seal');
    await assert.rejects(open(), { code: 'newer-format' });
    assert.deepEqual(await runSql(url, "SELECT version, to_regclass('factline_seal') AS seal FROM factline_format"), [
      { version: 99, seal: null },
    ]);
  });

  it('says what is wrong with an address, without repeating its password', async () => {
    const url = await freshDatabase();
    const wrong = (change) => openPostgres(Object.assign(new URL(url), change).href);
    await assert.rejects(openPostgres(url.replace('@', '/#@')), { message: /%23/ });
    await assert.rejects(openPostgres(url, { onlyToRead: true }), { code: 'not-found' });
    await assert.rejects(openPostgres(`${url}?options=-c default_transaction_read_only=on`), { message: /standby/ });
    await assert.rejects(wrong({ pathname: 'absent' }), { code: 'storage-failed', message: /Create the database/ });
    await assert.rejects(
      wrong({ password: 'guess' }),
      (error) => /Check the user/.test(error.message) && !/guess/.test(error.message),
    );
  });
});
