import assert from 'node:assert/strict';
import { afterEach, test } from 'node:test';
import { cleanUp, createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';

const board = { type: 'Board', name: 'sample' };
const note = (text) => ({ type: 'Note', board, text });
const NOTES = '(board: Board) { note: Note [ note->board: Board = board ] } => note.text';

afterEach(cleanUp);

test('a test client works in Node', async () => {
  const client = await createTestClient({ user: 'ann', facts: [note('first')] });
  assert.deepEqual(await client.query(NOTES, board), ['first']);
  assert.equal(client.hash((await client.login()).userFact), client.hash(testUser('ann')));
  await assert.rejects(createTestClient({ replicator: '/jinaga' }), /is relative/);
  await assert.rejects(mount('<p></p>'), /needs a page/);
});

test('a test replicator works in Node, offline and online', async () => {
  const replicator = await createTestReplicator();
  const [writer, reader] = [await createTestClient({ replicator }), await createTestClient({ replicator })];
  const notes = reader.subscribe(NOTES, board);
  await settled();
  replicator.goOffline(writer);
  await writer.fact(note('offline'));
  await settled();
  assert.deepEqual(notes.results.get(), []);
  replicator.goOnline(writer);
  await settled();
  assert.deepEqual(notes.results.get(), ['offline']);
});
