// Faults that take a particular order of events.

import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setImmediate as nextTask } from 'node:timers/promises';
import { createClient, Signal } from '../../src/client/index.ts';
import { moveWrites } from '../../src/sync/outbox/move-writes.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { Store } from '../../src/storage/store.ts';
import { ReplicatorConnection } from '../../src/sync/transport/connection.ts';
import { SyncTask, SHORT_WAIT } from '../../src/sync/task.ts';
import { realPlatform } from '../../src/sync/platform.ts';
import { freshStore } from '../support/replicator.js';
import { sharedDatabase } from '../support/shared-database.js';
import {
  BOARD,
  board,
  connect,
  forbidden,
  jwtFor,
  note,
  NOTES,
  pageEvents,
  providerFolder,
  REPLIES,
  reply,
  serve,
  stored,
  until,
} from '../support/sync.js';

describe('the outbox', () => {
  it('sends a write that shared a transaction with its own reading', async (test) => {
    const replicator = await serve(test);
    const writes = [];
    const { storage } = sharedDatabase();
    // While each transaction is under way, another write queues up for the next.
    const busyStorage = (...parameters) => {
      const database = storage(...parameters);
      async function transact(...work) {
        if (writes.length > 0 && writes.length < 20) writes.push(client.fact(note(`note ${writes.length}`)));
        await nextTask();
        return database.transact(...work);
      }
      return { ...database, transact };
    };
    const client = connect(test, replicator, { storage: busyStorage });
    await client.subscribe(NOTES, board).loaded;
    writes.push(client.fact(note('first')));
    for (const write of writes) await write;
    await client.synced();
    assert.equal((await connect(test, replicator).query(NOTES, board)).length, 20);
  });
});

describe('synced()', () => {
  it('does not take the failure of an earlier attempt for a sign that the replicator is still away', async (test) => {
    const replicator = await serve(test);
    const fail = new Signal.State();
    const failingLate = (url, init) =>
      fetch(url, init).catch((error) =>
        init.method === 'GET' ? new Promise((_, reject) => fail.set(() => reject(error))) : Promise.reject(error),
      );
    const client = connect(test, replicator, { platform: { fetch: failingLate } });
    await client.fact(note('lost'));
    await client.synced();
    await replicator.stop();
    await until(fail, Boolean);
    await replicator.start({ db: await freshStore() });
    const synced = client.synced();
    await nextTask();
    fail.get()();
    await synced;
    assert.equal(client.status.connection.get(), 'online');
    assert.deepEqual(await connect(test, replicator).query(NOTES, board), ['lost']);
  });
});

describe('a refusal', () => {
  it('leaves an ancestor of a later group that the replicator has too, and what stands on that', async (test) => {
    const replicator = await serve(test, BOARD);
    const second = { type: 'Board', name: 'second' };
    const other = connect(test, replicator);
    await other.fact(note('from another device', second));
    await other.synced();

    const { storage } = sharedDatabase();
    const alone = createClient({ storage });
    const parent = await alone.fact(forbidden('parent'));
    await alone.facts([{ type: 'Forbidden.Child', parent, text: 'child' }, note('with the child', second)]);
    await alone.close();
    const client = connect(test, replicator, { storage });
    const observer = client.subscribe(NOTES, second);
    await Promise.all([observer.loaded, client.synced()]);
    assert.deepEqual(observer.results.get(), ['from another device']);
  });

  it('leaves a fact of a later, failing group that the replicator has too, and what stands on that', async (test) => {
    const replicator = await serve(test, BOARD);
    const second = { type: 'Board', name: 'second' };
    const other = connect(test, replicator);
    await other.fact(note('from another device', second));
    await other.synced();

    const { storage } = sharedDatabase();
    const alone = createClient({ storage });
    const parent = await alone.fact(forbidden('parent'));
    await alone.facts([{ type: 'Forbidden.Child', parent, text: 'child' }, second]);
    await alone.close();
    const client = connect(test, replicator, { storage });
    const observer = client.subscribe(NOTES, second);
    await Promise.all([observer.loaded, client.synced()]);
    assert.deepEqual(observer.results.get(), ['from another device']);
    assert.deepEqual(
      client.status.refused.get().map(({ facts }) => facts.map(({ text }) => text)),
      [['parent'], ['child']],
    );
  });

  it('leaves an ancestor that a received fact stands on, though the replicator no longer shows it', async (test) => {
    const replicator = await serve(test, BOARD);
    const { storage } = sharedDatabase();
    const alone = createClient({ storage });
    await alone.fact(forbidden('names the board first'));
    await alone.device.store.receive([toRecord(note('received'))]);
    await alone.fact(reply(note('received'), 'must arrive'));
    await alone.close();
    await connect(test, replicator, { storage }).synced();
    assert.deepEqual(await connect(test, replicator).query(REPLIES, note('received')), ['must arrive']);
  });
});

describe('the database of nobody', () => {
  const notesIn = async (storage, database) => stored(createClient({ storage, database }), 'Note');

  it('is not taken for that of a user whose login ends just after the wait for it', async (test) => {
    const replicator = await serve(test, { ...BOARD, authentication: providerFolder() });
    const device = sharedDatabase();
    let endWait;
    const after = (milliseconds, run) => {
      if (milliseconds !== SHORT_WAIT || endWait) return realPlatform.after(milliseconds, run);
      endWait = run;
      return () => {};
    };
    const storage = (name, listener) => {
      if (name !== 'factline') endWait();
      return device.storage(name, listener);
    };
    const client = connect(test, replicator, { token: () => jwtFor('alice'), storage, platform: { after } });
    await until(client.status.connection, 'online');
    await client.fact(note('private'));
    await client.synced();
    assert.deepEqual([await stored(client, 'Note'), await notesIn(device.storage)], [['private'], []]);
  });

  it('gives what a closed tab left in it to the user of a tab that is looked at', async (test) => {
    const replicator = await serve(test, { ...BOARD, authentication: providerFolder() });
    const { storage } = sharedDatabase();
    const { onPageEvent, fire } = pageEvents();
    const client = connect(test, replicator, { token: () => jwtFor('alice'), storage, platform: { onPageEvent } });
    const observer = client.subscribe(NOTES, board);
    await observer.loaded;
    const otherTab = createClient({ storage });
    await otherTab.fact(note('left behind'));
    await otherTab.close();
    fire('wake');
    assert.deepEqual(await until(observer.results, (texts) => texts.length > 0), ['left behind']);
  });

  it('keeps nothing when a tab writes to it while another moves its facts to a user', async () => {
    const { storage } = sharedDatabase();
    const otherTab = createClient({ storage });
    await otherTab.fact(note('first'));
    const [from, to] = ['factline', 'user'].map((name) => new Store(storage, name));
    let second;
    to.listen(() => (second ??= otherTab.fact(note('second'))));
    await moveWrites(from, to);
    await second;
    await moveWrites(from, to);
    assert.deepEqual([await notesIn(storage), await notesIn(storage, 'user')], [[], ['first', 'second']]);
  });
});

describe('a write that a restored replicator does not take again', () => {
  it('is listed also if another device wrote it first, and is sent when it is written once more', async (test) => {
    const policy = BOARD.policy.replace('allow Minutes by everyone', 'allow Minutes by board/Member/user');
    const replicator = await serve(test, { ...BOARD, policy: `${policy}\nshare Board/Minutes with everyone` });
    const [first, client] = [connect(test, replicator), connect(test, replicator)];
    const MINUTES = '(b: Board) { m: Minutes [ m->board: Board = b ] } => m.text';
    const minutes = (text) => ({ type: 'Minutes', board, text });
    const join = async (member) => {
      await member.fact({ type: 'Member', board, user: (await member.login()).userFact });
      await member.synced();
    };
    await join(first);
    await first.facts([minutes('written here too'), minutes('only received')]);
    await first.synced();
    await first.close();
    await client.query(MINUTES, board);
    await client.facts([minutes('written here too'), note('own')]);
    await client.synced();

    await replicator.stop();
    await until(client.status.connection, 'offline');
    await replicator.start({ db: await freshStore() });
    const listed = () =>
      client.synced().then(() => client.status.refused.get().flatMap(({ facts }) => facts.map(({ text }) => text)));
    assert.deepEqual(await listed(), ['written here too']);
    await client.status.refused.get()[0].discard();
    await client.fact(minutes('only received'));
    assert.deepEqual(await listed(), ['only received']);

    await join(client);
    await client.fact(minutes('written here too'));
    await client.synced();
    const reader = connect(test, replicator);
    await join(reader);
    assert.deepEqual(await reader.query(MINUTES, board), ['written here too']);
  });

  it('is listed, stays on the device, and goes through on a retry once its grant is back', async (test) => {
    const policy = BOARD.policy.replace('allow Minutes by everyone', 'allow Minutes by board/Member/user');
    const replicator = await serve(test, { ...BOARD, policy });
    const client = connect(test, replicator);
    const { userFact: user } = await client.login();
    await client.fact({ type: 'Secret', owner: user, text: 'enrols the user' });
    await client.synced();
    const grant = async () => {
      const granter = connect(test, replicator);
      await granter.fact({ type: 'Member', board, user });
      await granter.synced();
      await granter.close();
    };
    await grant();
    await client.fact({ type: 'Minutes', board, text: 'agreed' });
    await client.synced();

    await replicator.stop();
    await until(client.status.connection, 'offline');
    await replicator.start({ db: await freshStore() });
    await client.synced();
    const [lost, ...others] = client.status.refused.get();
    assert.deepEqual([lost.facts.map(({ text }) => text), others], [['agreed'], []]);
    assert.match(lost.reason, /restore/);
    assert.deepEqual(await stored(client, 'Minutes'), ['agreed']);

    await lost.retry();
    await client.synced();
    assert.equal(client.status.refused.get().length, 1);

    await grant();
    await client.status.refused.get()[0].retry();
    await client.synced();
    assert.deepEqual(client.status.refused.get(), []);
    const linked = connect(test, replicator);
    await linked.link((await client.createLinkCode()).code);
    assert.ok(await linked.get('Minutes', client.hash(lost.facts[0])));
  });
});

const DESCRIPTION = { factline: 1, time: 1, heartbeat: 20_000, limits: { requestBytes: 1e6 }, purge: [] };

/** A connection with a new token for each hello, on a wire that only keeps what is `sent`. */
function bareConnection(test) {
  const bare = { task: new SyncTask(realPlatform), tokens: 0, sent: [], welcomed: [] };
  test.after(() => bare.task.end());
  bare.connection = new ReplicatorConnection(bare.task, {
    requestBytes: Infinity,
    token: async () => `token ${++bare.tokens}`,
    onWelcome: (_description, _user, token) => bare.welcomed.push(token),
    openTransport({ onFrames }) {
      bare.welcome = (expires) => onFrames([{ kind: 'welcome', description: DESCRIPTION, expires }]);
      return (frames) => bare.sent.push(...frames.map(({ kind }) => kind));
    },
  });
  return bare;
}

describe('a renewal of the token', () => {
  it('lets no save follow its hello before the welcome, however close the two come', async (test) => {
    for (let lead = 0; lead < 8; lead++) {
      const { connection, welcome, sent } = bareConnection(test);
      await connection.greet();
      welcome();
      void connection.greet();
      for (let turn = 0; turn < lead; turn++) await undefined;
      connection.save([]).catch(() => {});
      await nextTask();
      assert.equal(sent.at(-1), 'hello');
    }
  });

  it('is not taken for the token that a welcome answers', async (test) => {
    const { connection, welcome, welcomed } = bareConnection(test);
    await connection.greet();
    await connection.greet();
    welcome();
    assert.deepEqual(welcomed, ['token 1']);
  });
});

describe('a connection that goes silent', () => {
  it('ends, though its token is renewed again and again', async (test) => {
    test.mock.timers.enable({ apis: ['setTimeout'] });
    const bare = bareConnection(test);
    await bare.connection.greet();
    bare.welcome(20_000);
    for (let second = 0; second < 60; second++) {
      test.mock.timers.tick(1000);
      await nextTask();
    }
    assert.ok(bare.tokens > 2);
    assert.equal(bare.task.reason?.code, 'unreachable');
  });
});
