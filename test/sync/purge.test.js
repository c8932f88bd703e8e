import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createClient } from '../../src/client/index.ts';
import { eventually } from '../support/eventually.js';
import { resultsWhen } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';
import { BOARD, connect, note, REPLIES, reply, serve, stored, until } from '../support/sync.js';

const RULE = '(n: Note) { p: Note.Purged [ p->note: Note = n ] }';
const purged = (of) => ({ type: 'Note.Purged', note: of });
const [gone, kept] = [note('gone'), note('kept')];
const FACTS = [reply(gone, 'to be forgotten'), reply(kept, 'to be kept')];
const chunksOf = async (device) => JSON.stringify(await device.inspect((transaction) => transaction.list('chunks')));

describe('a purge on a device', () => {
  it("follows the client's own rules with no replicator, and what it removed does not come back", async () => {
    const device = sharedDatabase();
    const client = createClient({ storage: device.storage, purge: RULE });
    await client.facts(FACTS);
    assert.match(await chunksOf(device), /to be forgotten/);
    await client.fact(purged(gone));
    assert.deepEqual([await stored(client, 'Reply'), await stored(client, 'Note')], [['to be kept'], ['gone', 'kept']]);
    await client.facts([...FACTS, reply(gone, 'late')]);
    assert.deepEqual(await stored(client, 'Reply'), ['to be kept']);
    assert.doesNotMatch(await chunksOf(device), /to be forgotten|late/);
    await client.close();
  });

  it('is not caused by a marker with a wrong role', async (test) => {
    const misfit = purged([gone, kept]);
    const writer = createClient();
    await writer.facts([...FACTS, misfit]);
    const exported = await writer.export();
    const replicator = await serve(test, { ...BOARD, policy: `${BOARD.policy}\npurge Note when .Purged` });
    const { storage } = sharedDatabase();
    const open = connect(test, await serve(test), { storage });
    await open.import(exported);
    await open.synced();
    await open.close();
    // The marker has been acknowledged, and this client knows its shape only from the replicator.
    const client = connect(test, replicator, { storage });
    await client.fact(note('after'));
    await client.synced();
    assert.deepEqual(await stored(client, 'Reply'), ['to be forgotten', 'to be kept']);

    const alone = createClient({ model: BOARD.model, purge: RULE });
    await alone.import(exported);
    await alone.fact(purged(gone));
    assert.deepEqual(await stored(alone, 'Reply'), ['to be kept']);
    await Promise.all([writer.close(), alone.close()]);
  });

  it('is made up for once a full disk has room again', async () => {
    const device = sharedDatabase();
    const [other, client] = [createClient({ storage: device.storage }), createClient({ storage: device.storage, purge: RULE })];
    await client.facts([...FACTS, purged(gone)]);
    await stored(client, 'Reply');
    device.hints = false;
    await other.fact(reply(gone, 'late'));
    device.full = true;
    await stored(client, 'Reply');
    await until(client.status.storage, Boolean);
    device.full = false;
    await client.fact(note('unrelated'));
    assert.deepEqual(await stored(client, 'Reply'), ['to be kept']);
  });

  it('applies a new rule, in the path form, to what is stored already', async () => {
    const { storage } = sharedDatabase();
    await createClient({ storage }).facts([...FACTS, purged(gone)]);
    const client = createClient({ storage, model: BOARD.model, purge: ['purge Note when .Purged'] });
    assert.deepEqual(await stored(client, 'Reply'), ['to be kept']);
  });

  it("follows the replicator's rules, also on a device that never asks for the fact that purges", async (test) => {
    const replicator = await serve(test, { ...BOARD, policy: `${BOARD.policy}\npurge Note when .Purged` });
    const device = sharedDatabase();
    const [writer, reader] = [connect(test, replicator), connect(test, replicator, { storage: device.storage })];
    await writer.facts(FACTS);
    const observer = reader.subscribe(REPLIES, gone);
    await resultsWhen(observer, (texts) => texts.length === 1);
    await writer.fact(purged(gone));
    await writer.synced();
    assert.deepEqual(await stored(writer, 'Reply'), ['to be kept']);
    await resultsWhen(observer, (texts) => texts.length === 0);
    await reader.fact(FACTS[0]);
    await reader.synced();
    assert.deepEqual(await stored(reader, 'Reply'), []);
    assert.doesNotMatch(await chunksOf(device), /to be forgotten/);
  });

  for (const by of ['the replicator', 'the option']) {
    it(`leaves a card where it has been moved to when ${by} purges a column that it was in`, async (test) => {
      const model =
        'Card(name: string) Column(name: string) Column.Purged(column: Column) Place(card: Card, column: Column, prior: Place[])';
      const purge = 'purge Column when .Purged';
      const allow = ['Card', 'Column', 'Column.Purged', 'Place'].map((type) => `allow ${type} by everyone`).join(' ');
      const replicator =
        by === 'the option' ? {} : await serve(test, { model, policy: `${allow} share Card/Place with everyone ${purge}` });
      const client = connect(test, replicator, { model, purge: replicator.url ? undefined : purge });
      const [card, column] = ['Card', 'Column'].map((type) => (name) => ({ type, name }));
      const place = (name, ...prior) => ({ type: 'Place', card: card('card'), column: column(name), prior });
      const current = client.subscribe(
        `(c: Card) { p: Place [ p->card: Card = c !E { n: Place [ n->prior: Place = p n->card: Card = p->card: Card ] } ]
          k: Column [ k = p->column: Column ] } => k.name`,
        card('card'),
      );
      await client.fact(place('done', place('doing', place('to do'))));
      await client.synced();
      await client.fact({ type: 'Column.Purged', column: column('doing') });
      const countPlaces = async () => (await client.export()).filter(({ type }) => type === 'Place').length;
      await eventually(countPlaces, 2);
      await resultsWhen(current, (names) => String(names) === 'done');
    });
  }

  it('destroys nothing when the replicator refuses the fact that purges', async (test) => {
    const replicator = await serve(test, { ...BOARD, policy: BOARD.policy.replace('allow Note.Purged by everyone', '') });
    const client = connect(test, replicator, { purge: RULE });
    await client.facts(FACTS);
    await client.fact(purged(gone));
    await client.synced();
    assert.deepEqual([await stored(client, 'Reply'), client.status.refused.get().length], [['to be forgotten', 'to be kept'], 1]);
  });
});
