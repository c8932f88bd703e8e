import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { sharedDatabase } from '../support/shared-database.js';
import { board, connect, serve, until, write } from '../support/sync.js';

const MODEL = `
  Board(name: string)
  Note(board: Board, number: int, text: string)
  Note.Deleted(note: Note)
`;
const LATEST = ['Note[!.Deleted]', board, { sort: '-number', limit: 3 }];

const note = (number) => ({ type: 'Note', board, number, text: 'x'.repeat(4000) });
const numbersOf = (rows) => rows.map(({ number }) => number);

describe('a device that keeps everything', () => {
  it('starts from an extract, offline and online, and then takes in what is new', async (test) => {
    const replicator = await serve(test);
    const { storage } = sharedDatabase();
    const open = () => connect(test, replicator, { model: MODEL, storage, keep: 'all', platform: { openChannel: undefined } });
    const writer = connect(test, replicator);
    await write(writer, ...Array.from({ length: 300 }, (_, number) => note(number)));
    const first = open();
    await first.subscribe(...LATEST).loaded;
    await first.subscribe('Note[!.Deleted]', board).loaded;
    await first.close();

    await replicator.stop();
    const client = open();
    const latest = client.subscribe(...LATEST);
    await until(latest.state, 'stale');
    assert.deepEqual(numbersOf(latest.results.get()), [299, 298, 297]);
    await replicator.start();
    await until(latest.state, 'ready');
    assert.ok(client.device.store.storedOf('Note').length < 50);

    await write(writer, note(300), { type: 'Note.Deleted', note: note(298) });
    await until(latest.results, (rows) => numbersOf(rows).join() === '300,299,297');
    await write(client, note(301), note(5));
    assert.deepEqual(numbersOf(latest.results.get()), [301, 300, 299]);
    assert.equal((await client.export()).filter(({ type }) => type === 'Note').length, 302);
  });
});
