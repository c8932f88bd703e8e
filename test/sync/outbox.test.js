import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, it } from 'node:test';
import { createClient } from '../../src/client/index.ts';
import { freePort } from '../support/free-port.js';
import { freshStore, spawnReplicator } from '../support/replicator.js';
import { post, resultsWhen, title } from '../support/sample-blog.js';
import { scratchFolder } from '../support/scratch.js';
import { sharedDatabase } from '../support/shared-database.js';
import {
  BOARD,
  board,
  connect,
  FORBIDDEN,
  forbidden,
  framesThrough,
  note,
  NOTES,
  REPLIES,
  reply,
  secret,
  SECRETS,
  serve,
  sorted,
  startProxy,
  stored,
  until,
  WIRES,
} from '../support/sync.js';

const notesOn = async (test, replicator, of = board) => sorted(await connect(test, replicator).query(NOTES, of));
const refusedTexts = (client) => client.status.refused.get().map(({ facts }) => facts.map(({ text }) => text));
const child = (parent, text) => ({ type: 'Forbidden.Child', parent, text });

/** A client whose replicator is away until `start` is called. */
async function offline(test, options, clientOptions) {
  const replicator = await serve(test, options);
  await replicator.stop();
  return { replicator, client: connect(test, replicator, clientOptions) };
}

describe('the outbox', () => {
  it('keeps writes through an outage and a restart of the client, and counts them', async (test) => {
    const { storage } = sharedDatabase();
    const { replicator, client } = await offline(test, {}, { storage });
    await client.fact(board);
    await client.facts([note('a'), note('b')]);
    assert.equal(client.status.pending.get(), 3);
    await until(client.status.connection, 'offline');
    await client.close();

    const again = connect(test, replicator, { storage });
    await until(again.status.pending, 3);
    const synced = again.synced();
    await replicator.start();
    await synced;
    assert.equal(again.status.pending.get(), 0);
    assert.deepEqual(await notesOn(test, replicator), ['a', 'b']);
  });

  it('sends an edit without its history', async (test) => {
    const proxy = await startProxy(test, await serve(test));
    const client = connect(test, proxy);
    let version = title(post(1), 'first');
    for (let edit = 0; edit < 300; edit++) version = title(post(1), `edit ${edit}`, version);
    version = await client.fact(version);
    await client.synced();
    await client.fact(title(post(1), 'one more', version));
    await client.synced();
    assert.deepEqual(
      framesThrough(proxy, 'save')
        .at(-1)
        .facts.map((entry) => entry[2]?.value),
      [undefined, undefined, 'one more'],
    );
  });

  it('gets 5,000 facts through a proxy that takes 200 kB, and sets aside the one that is larger', async (test) => {
    const { replicator } = await offline(test);
    const proxy = await startProxy(test, replicator, ({ body }, response) => body.length > 200_000 && response.sendStatus(413));
    const client = connect(test, proxy);
    const huge = note('語'.repeat(100_000));
    const facts = Array.from({ length: 5000 }, (_, number) => note(`é ${number} 語`));
    facts.splice(2500, 0, huge, reply(huge, 'under the huge one'));
    await Promise.all(facts.map((fact) => client.fact(fact)));
    await replicator.start();
    await client.synced();
    assert.equal((await notesOn(test, replicator)).length, 5000);
    assert.deepEqual(refusedTexts(client), [[huge.text], ['under the huge one']]);
    assert.match(client.status.refused.get()[0].reason, /413/);
    assert.equal(client.status.pending.get(), 0);
  });

  for (const [wire, platform] of Object.entries(WIRES)) {
    it(`splits an import to fit the replicator's limits, and refuses a group that cannot, over ${wire}`, async (test) => {
      const replicator = await serve(test, { limits: { requestBytes: 20_000, factBytes: 5000 } });
      const source = createClient();
      const many = (prefix) => Array.from({ length: 400 }, (_, number) => note(`${prefix} ${number}`));
      await source.facts([...many('imported'), note('x'.repeat(6000))]);
      const client = connect(test, replicator, { platform });
      await client.import(await source.export());
      await client.facts(many('grouped'));
      await client.fact(note('last'));
      await client.synced();
      assert.equal((await notesOn(test, replicator)).length, 401);
      assert.deepEqual(
        client.status.refused.get().map(({ code, facts }) => [code, facts.length]),
        [
          ['limit-exceeded', 1],
          ['limit-exceeded', 400],
        ],
      );
    });

    it(`sends again what a restored backup lacks, over ${wire}`, async (test) => {
      const replicator = await serve(test, BOARD);
      const [writer, reader] = [1, 2].map(() => connect(test, replicator, { platform }));
      const observer = reader.subscribe(NOTES, board);
      await writer.fact(note('in the backup'));
      await writer.synced();
      await replicator.stop();
      const backup = scratchFolder('backup');
      cpSync(dirname(replicator.db), backup, { recursive: true });
      await replicator.start();
      const { userFact } = await writer.login();
      await writer.facts([note('lost'), secret(userFact, 'lost too')]);
      await writer.synced();
      await resultsWhen(observer, (texts) => texts.length === 2);

      await replicator.stop();
      await until(writer.status.connection, 'offline');
      await replicator.start({ db: join(backup, basename(replicator.db)) });
      await writer.synced();
      assert.deepEqual(await notesOn(test, replicator), ['in the backup', 'lost']);
      await writer.fact(note('after'));
      await resultsWhen(observer, (texts) => texts.length === 3);
      const linked = connect(test, replicator);
      await linked.link((await writer.createLinkCode()).code);
      assert.deepEqual(await linked.query(SECRETS, userFact), ['lost too']);
    });
  }

  it('keeps on the device, and lists, what a replicator refuses when it is sent again', async (test) => {
    const replicator = await serve(test);
    const client = connect(test, replicator);
    await client.facts([forbidden('once allowed'), note('fine')]);
    await client.synced();
    await replicator.stop();
    await until(client.status.connection, 'offline');
    await replicator.start({ ...BOARD, db: await freshStore() });
    await client.synced();
    assert.deepEqual(await notesOn(test, replicator), ['fine']);
    assert.deepEqual([await stored(client, 'Forbidden'), refusedTexts(client)], [['once allowed'], [['once allowed']]]);
  });

  it('sends what was written with no replicator, and then to one at another address', async (test) => {
    const { storage } = sharedDatabase();
    const alone = createClient({ storage });
    await alone.fact(note('alone'));
    await alone.close();
    for (const replicator of [await serve(test), await serve(test)]) {
      const client = connect(test, replicator, { storage });
      await client.synced();
      assert.deepEqual(await notesOn(test, replicator), ['alone']);
      await client.close();
    }
  });

  it('sends a fact that came from an earlier replicator, once it is written here too', async (test) => {
    const [first, second] = [await serve(test), await serve(test)];
    const writer = connect(test, first);
    await writer.facts([note('taken along'), note('left behind')]);
    await writer.synced();
    const { storage } = sharedDatabase();
    const before = connect(test, first, { storage });
    await before.query(NOTES, board);
    await before.close();
    const after = connect(test, second, { storage });
    await after.query(NOTES, board);
    await after.fact(note('taken along'));
    await after.synced();
    assert.deepEqual(await notesOn(test, second), ['taken along']);
  });

  it('sends ancestors that the replicator lacks, in parts if they are many', async (test) => {
    const [first, second] = [await serve(test), await serve(test, { limits: { requestBytes: 20_000 } })];
    const writer = connect(test, first);
    const answer = (value, to) => ({ type: 'Answer', to, value });
    let latest = answer('first', post(1));
    for (let count = 0; count < 300; count++) latest = answer(`answer ${count}`, latest);
    await writer.fact(latest);
    await writer.synced();
    const { storage } = sharedDatabase();
    const reader = connect(test, first, { storage });
    const fetched = await reader.get(latest.type, writer.hash(latest));
    await reader.close();

    const moved = connect(test, second, { storage });
    const last = await moved.fact(answer('last', fetched));
    await moved.synced();
    assert.equal((await connect(test, second).get(last.type, moved.hash(last))).to.value, 'answer 299');
  });

  it('loses no acknowledged write when the replicator is killed', async (test) => {
    const args = ['--open', '--db', await freshStore(), '--port', String(await freePort())];
    let replicator = await spawnReplicator(args);
    test.after(() => replicator.stop('SIGKILL'));
    const clients = Object.values(WIRES).map((platform) => connect(test, replicator, { platform }));
    const observer = connect(test, replicator).subscribe(NOTES, board);
    const writing = clients.map(async (client, writer) => {
      for (let number = 0; number < 60; number++) {
        await client.fact(note(`${writer} ${number}`));
        if (number % 3 === 0) await client.synced();
      }
      await client.synced();
    });
    await resultsWhen(observer, (texts) => texts.length > 20);
    await replicator.stop('SIGKILL');
    replicator = await spawnReplicator(args);
    await Promise.all(writing);
    await resultsWhen(observer, (texts) => texts.length === 120);
    assert.equal((await notesOn(test, replicator)).length, 120);
  });
});

describe('a refusal', () => {
  it('sets aside the group and its successors, durably, and lets the rest flow on', async (test) => {
    const { storage } = sharedDatabase();
    const { replicator, client } = await offline(test, BOARD, { storage });
    const observer = client.watch(FORBIDDEN, board);
    for (const fact of [note('A'), forbidden('B'), child(forbidden('B'), 'C'), note('D')]) await client.fact(fact);
    await resultsWhen(observer, (texts) => texts.length === 1);
    await replicator.start();
    await client.synced();
    assert.deepEqual(await notesOn(test, replicator), ['A', 'D']);
    assert.deepEqual([observer.results.get(), await stored(client, 'Forbidden.Child'), client.status.pending.get()], [[], [], 0]);
    assert.deepEqual(refusedTexts(client), [['B'], ['C']]);
    assert.match(client.status.refused.get()[0].reason, /Forbidden/);
    await assert.rejects(client.logout(), { code: 'unsent-facts' });
    await client.close();

    const again = connect(test, replicator, { storage });
    const [first, second] = await until(again.status.refused, (refused) => refused.length === 2);
    const elsewhere = createClient();
    await elsewhere.import(second.export());
    assert.deepEqual(await stored(elsewhere, 'Forbidden.Child'), ['C']);

    await first.retry();
    await again.synced();
    assert.deepEqual(refusedTexts(again), [['C'], ['B']]);
    await again.status.refused.get()[1].discard();
    assert.deepEqual(refusedTexts(again), [['C']]);
  });

  it('delivers a write that is tried again once the policy allows it, even if what it stands on was discarded', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    await client.fact(forbidden('B'));
    const written = await client.fact(child(forbidden('B'), 'C'));
    await replicator.start();
    await client.synced();
    await client.status.refused.get()[0].discard();
    await replicator.stop();
    await replicator.start({ policy: undefined });
    await client.status.refused.get()[0].retry();
    await client.synced();
    assert.deepEqual(refusedTexts(client), []);
    assert.deepEqual(await connect(test, replicator).get(written.type, client.hash(written)), written);
    await client.logout();
  });

  it('takes a whole group or none of it, with the later groups that stand on it', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    await client.fact(board);
    await client.facts([note('with the forbidden'), forbidden('B')]);
    await client.facts([reply(note('with the forbidden'), 'reply'), note('with the reply')]);
    await client.fact(note('apart'));
    await replicator.start();
    await client.synced();
    assert.deepEqual([await notesOn(test, replicator), await stored(client, 'Note')], [['apart'], ['apart']]);
    assert.deepEqual(refusedTexts(client), [
      ['with the forbidden', 'B'],
      ['reply', 'with the reply'],
    ]);
  });

  it('keeps an ancestor that came with the refused write only while another write needs it', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    const [needed, unneeded, doomed] = ['needed', 'unneeded', 'doomed'].map((name) => ({ type: 'Board', name }));
    for (const of of [needed, unneeded, doomed]) await client.fact(forbidden(of.name, of));
    await client.fact(note('fine', needed));
    await client.fact(forbidden('doomed again', doomed));
    await replicator.start();
    await client.synced();
    assert.deepEqual(await notesOn(test, replicator, needed), ['fine']);
    assert.deepEqual(
      (await client.export()).map(({ fields }) => fields.name ?? fields.text),
      ['needed', 'fine'],
    );
    assert.deepEqual(refusedTexts(client), [['needed'], ['unneeded'], ['doomed'], ['doomed again']]);
  });

  it('sends an ancestor of a refused write that was later written as such, or lists it too', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    const [allowed, banned] = [note('allowed'), forbidden('banned')];
    await client.facts([forbidden('A'), reply(allowed, 'B')]);
    await client.fact(child(banned, 'C'));
    for (const fact of [allowed, banned, allowed]) await client.fact(fact);
    await client.fact(child(banned, 'D'));
    await replicator.start();
    await client.synced();
    assert.deepEqual(await notesOn(test, replicator), ['allowed']);
    assert.deepEqual(refusedTexts(client), [['A', 'B'], ['C'], ['banned'], ['D']]);
    assert.deepEqual([await stored(client, 'Note'), client.status.pending.get()], [['allowed'], 0]);
  });

  it('refuses a group together with a fact in it that was stored before', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    await client.fact(child(forbidden('P'), 'C'));
    await client.facts([forbidden('P'), note('N')]);
    await replicator.start();
    await client.synced();
    assert.deepEqual([refusedTexts(client), await notesOn(test, replicator)], [[['C'], ['P', 'N']], []]);
  });

  it('keeps listed what an entry has gained since it was read', async (test) => {
    const client = connect(test, await serve(test, BOARD));
    const source = createClient();
    await source.facts(['1', '2', '3', '4'].map((text) => forbidden(text)));
    const early = until(client.status.refused, (refused) => refused.length > 0);
    await client.import(await source.export());
    const [stale] = await early;
    await client.synced();
    await stale.discard();
    assert.deepEqual([...stale.facts.map(({ text }) => text), ...refusedTexts(client).flat()], ['1', '2', '3', '4']);
  });

  it('sends a user that a refused write left behind, once that is written as such', async (test) => {
    const client = connect(test, await serve(test, BOARD));
    const stranger = { type: 'Jinaga.User', publicKey: 'a stranger' };
    for (const fact of [secret(stranger, 'S'), stranger]) {
      await client.fact(fact);
      await client.synced();
    }
    assert.deepEqual(
      client.status.refused.get().map(({ facts }) => facts[0].type),
      ['Secret', 'Jinaga.User'],
    );
  });

  it('keeps the ancestors of a refused write for a later one that needs them through another', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    const fresh = { type: 'Board', name: 'fresh' };
    await client.facts([forbidden('A'), reply(note('between', fresh), 'B')]);
    await client.fact(forbidden('C', fresh));
    await client.fact(reply(note('between', fresh), 'fine'));
    await replicator.start();
    await client.synced();
    assert.deepEqual([refusedTexts(client), await notesOn(test, replicator, fresh)], [[['A', 'B'], ['C']], ['between']]);
  });

  it('lets an ancestor go with the import that last needed it, and can still export the first write whole', async (test) => {
    const { replicator, client } = await offline(test, BOARD);
    const source = createClient();
    await source.fact(child(forbidden('parent'), 'imported'));
    await client.fact(child(forbidden('parent'), 'written'));
    await client.import((await source.export()).slice(-1));
    await replicator.start();
    await client.synced();
    assert.deepEqual([refusedTexts(client), await client.export()], [[['written'], ['imported']], []]);
    await client.status.refused.get()[1].discard();
    assert.equal(await createClient().import(client.status.refused.get()[0].export()), 3);
  });

  it('keeps the part of a refused group that the replicator has from another device', async (test) => {
    const replicator = await serve(test, BOARD);
    const [other, client] = [connect(test, replicator), connect(test, replicator)];
    await other.fact(note('shared'));
    await other.synced();
    await client.facts([note('shared'), forbidden('B')]);
    await client.synced();
    assert.deepEqual([await stored(client, 'Note'), refusedTexts(client)], [['shared'], [['B']]]);
  });

  it('takes from an import only the refused facts and their successors, as one entry', async (test) => {
    const replicator = await serve(test, BOARD);
    const source = createClient();
    await source.facts([reply(note('a'), 'r'), child(forbidden('B'), 'C'), forbidden('E'), note('d')]);
    const client = connect(test, replicator);
    await client.import(await source.export());
    await client.synced();
    assert.deepEqual(await notesOn(test, replicator), ['a', 'd']);
    assert.deepEqual(await connect(test, replicator).query(REPLIES, note('a')), ['r']);
    assert.deepEqual([refusedTexts(client).map(sorted), client.status.pending.get()], [[['B', 'C', 'E']], 0]);
  });
});
