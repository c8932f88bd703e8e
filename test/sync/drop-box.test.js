import assert from 'node:assert/strict';
import { it } from 'node:test';
import { createClient } from '../../src/client/index.ts';
import { connect, serve, write } from '../support/sync.js';

const DROP_BOX = {
  model: 'Box(owner: Jinaga.User, id: guid) Letter(box: Box, text: string) Draft(owner: Jinaga.User, text: string)',
  policy: 'allow Box by owner  allow Letter by everyone  allow Draft by owner  share Box { Letter } with owner',
};
const LETTERS = '(b: Box) { l: Letter [ l->box: Box = b ] } => l.text';

it("a client writes and imports under someone else's fact with a guid, which it may not read", async (test) => {
  const replicator = await serve(test, DROP_BOX);
  const [owner, visitor, importer] = [1, 2, 3].map(() => connect(test, replicator));
  const { userFact } = await owner.login();
  const box = { type: 'Box', owner: userFact, id: crypto.randomUUID() };
  const letter = (text) => ({ type: 'Letter', box, text });
  await write(owner, box);
  await write(visitor, letter('first'));
  await write(visitor, letter('second'));

  // The forged draft makes the importer split its batches, until the user and the box are sent alone.
  const source = createClient();
  for (const fact of [box, { type: 'Draft', owner: userFact, text: 'forged' }, letter('imported')]) await source.fact(fact);
  await importer.import(await source.export());
  await importer.synced();
  await source.close();

  assert.deepEqual((await owner.query(LETTERS, box)).sort(), ['first', 'imported', 'second']);
  const refusedTypes = (client) => client.status.refused.get().flatMap(({ facts }) => facts.map(({ type }) => type));
  assert.deepEqual([refusedTypes(visitor), refusedTypes(importer)], [[], ['Draft']]);
});
