import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createRecord } from '../../src/fact/hash.ts';
import { BUDGET, FeedUses } from '../../src/sync/feeds/feed-uses.ts';
import { DAY } from '../../src/sync/feeds/stored-uses.ts';
import { sharedDatabase } from '../support/shared-database.js';
import { board, connect, note, NOTES, PATIENT, REPLIES, reply, serve, sorted, stored, until, write } from '../support/sync.js';

const MODEL = `
  Board(name: string)
  Note(board: Board, text: string)
  Note.Deleted(note: Note)
  Note.Colour(note: Note, value: string, prior: Note.Colour[])
  Reply(note: Note, text: string)
`;
const [daily, rare] = [board, { type: 'Board', name: 'rare' }];
/** Takes the device over its budget, with no need to send so much. The replicator does not know it, so it stays. */
const BALLAST = createRecord('Ballast', { text: 'x'.repeat(BUDGET) }, {});

const textsOf = (observer) => sorted(observer.results.get().map((row) => row.text ?? row));

/** A device whose clock the test sets, a replicator, and another device that writes. */
async function setUp(test, { isOverBudget = true } = {}) {
  const replicator = await serve(test);
  const database = sharedDatabase();
  const looks = test.mock.method(FeedUses.prototype, 'letGo');
  const device = { replicator, database, writer: connect(test, replicator), day: 0 };
  /** Opens a tab. Its `settle` ends the pause after which it looks for facts to let go of. */
  device.open = (options) => {
    const due = [];
    const after = (milliseconds, run) => (milliseconds === 4000 ? (due.push(run), () => {}) : PATIENT.after(milliseconds, run));
    const platform = { now: () => Date.now() + device.day * DAY, after, openChannel: undefined };
    const client = connect(test, replicator, { model: MODEL, storage: database.storage, platform, ...options });
    client.settle = async () => {
      await until(client.status.connection, 'online');
      for (const run of due.splice(0)) run();
      await Promise.all(looks.mock.calls.map(({ result }) => result));
    };
    return client;
  };
  /** Reads each of the views on a day, gives the device its chance to let go, and leaves. */
  device.visit = async (day, views, options) => {
    device.day = day;
    const client = device.open(options);
    await Promise.all(views.map((view) => client.subscribe(...view).loaded));
    await client.settle();
    const notes = await stored(client, 'Note');
    await client.close();
    return notes;
  };
  if (isOverBudget) await device.open({ replicator: undefined }).device.store.receive([BALLAST]);
  return device;
}

describe('a device over its budget', () => {
  it('lets go of what no view has used for 30 days, never takes that for absent, and fetches it again', async (test) => {
    const device = await setUp(test);
    await write(device.writer, note('often'), note('seldom', rare));
    const [often, seldom] = [daily, rare].map((each) => [NOTES, each]);
    assert.deepEqual(await device.visit(0, [often, seldom]), ['often', 'seldom']);
    assert.deepEqual(await device.visit(29, [often]), ['often', 'seldom']);
    assert.deepEqual(await device.visit(31, []), ['often']);

    await device.replicator.stop();
    const client = device.open();
    const [kept, gone] = [often, seldom].map((view) => client.subscribe(...view));
    assert.deepEqual(await Promise.all([kept.cached, gone.cached]), [true, false]);
    await until(gone.state, 'stale');
    assert.deepEqual([textsOf(kept), gone.status.get().isKnown], [['often'], false]);
    await device.replicator.start();
    await until(gone.state, 'ready');
    assert.deepEqual(textsOf(gone), ['seldom']);
  });

  it('keeps its own writes with their ancestors, deletions and later versions, and doubts what else they had', async (test) => {
    const device = await setUp(test);
    const [mine, deleted, theirs] = ['mine', 'deleted', 'theirs'].map((text) => note(text, rare));
    const red = { type: 'Note.Colour', note: mine, value: 'red', prior: [] };
    await write(device.writer, theirs, note('other', rare));
    const first = device.open();
    await first.query(NOTES, rare);
    await write(first, red, deleted, reply(theirs, 'my reply'));
    await first.close();
    await write(
      device.writer,
      reply(mine, 'their reply'),
      { type: 'Note.Deleted', note: deleted },
      { ...red, value: 'blue', prior: [red] },
    );
    const views = [
      ['Note[!.Deleted]', rare],
      ['.Colour', mine],
      [REPLIES, mine],
    ];
    await device.visit(0, views);
    assert.deepEqual(await device.visit(31, []), ['deleted', 'mine', 'theirs']);

    await device.replicator.stop();
    const client = device.open();
    const [notes, colour, replies] = views.map((view) => client.subscribe(...view));
    await Promise.all([notes, colour, replies].map(({ loaded }) => loaded.catch(() => {})));
    assert.deepEqual(await stored(client, 'Reply'), ['my reply']);
    assert.deepEqual([textsOf(notes), notes.state.get()], [['mine', 'theirs'], 'stale']);
    assert.deepEqual(
      colour.results.get().map((row) => row.value ?? row),
      ['blue'],
    );
    assert.equal(replies.status.get().isKnown, false);
  });

  it('keeps the rows of a window that is in use, and lets go of those that have left it', async (test) => {
    const device = await setUp(test);
    const latest = ['Note[!.Deleted]', daily, { sort: '-text', limit: 2, keep: 'shown' }];
    await write(device.writer, ...['a', 'b', 'c'].map((text) => note(text)));
    await device.visit(0, [latest]);
    await write(device.writer, ...['d', 'e', 'f'].map((text) => note(text)));
    const before = await device.visit(20, [latest]);
    assert.ok(before.includes('c'));
    const after = await device.visit(31, []);
    assert.deepEqual([after.includes('c'), after.slice(-2)], [false, ['e', 'f']]);

    await write(device.writer, ...['d', 'e', 'f'].map((text) => ({ type: 'Note.Deleted', note: note(text) })));
    const observer = device.open().subscribe(...latest);
    await until(observer.state, 'ready');
    assert.deepEqual(textsOf(observer), ['b', 'c']);
  });

  it('makes a tab that has been idle all that time fetch its view again, without showing it as empty', async (test) => {
    const device = await setUp(test);
    await write(device.writer, note('seldom', rare));
    const idle = device.open();
    const observer = idle.watch(NOTES, rare);
    await observer.loaded;
    await idle.settle();
    const states = [];
    observer.subscribe(() => states.push(observer.state.get()));
    // The tab is frozen: it hears of no write until the other has let go.
    device.database.hints = false;
    assert.deepEqual(await device.visit(31, []), []);
    await idle.stored();
    await until(observer.results, (rows) => states.length > 1 && rows.length > 0);
    assert.deepEqual([textsOf(observer), states.includes('empty')], [['seldom'], false]);
  });

  it("keeps everything with keep: 'all', also against other pages", async (test) => {
    const device = await setUp(test);
    await write(device.writer, note('often'), note('seldom', rare));
    await device.visit(0, [[NOTES, daily]], { keep: 'all' });
    await device.visit(0, [[NOTES, rare]]);
    assert.deepEqual(await device.visit(400, [], { keep: 'all' }), ['often', 'seldom']);
    assert.deepEqual(await device.visit(400, []), ['often']);
  });
});

describe('a device within its budget', () => {
  it('lets go of nothing', async (test) => {
    const device = await setUp(test, { isOverBudget: false });
    await write(device.writer, note('seldom', rare));
    await device.visit(0, [[NOTES, rare]]);
    assert.deepEqual(await device.visit(400, []), ['seldom']);
  });
});
