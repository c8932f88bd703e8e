import assert from 'node:assert/strict';
import { it } from 'node:test';
import { createClient } from '../../src/client/index.ts';
import { keyOf, predecessorsOf } from '../../src/fact/record.ts';
import { comparable, comparableResults } from '../support/comparable.js';
import { naiveAnswer } from '../support/naive-evaluator.js';
import { randomArrival, randomModel, randomRecords } from '../support/random-graph.js';
import { randomGivens, randomSpecification } from '../support/random-specification.js';
import { forSeeds } from '../support/random.js';
import { sharedDatabase } from '../support/shared-database.js';

const SEEDS = Number(process.env.ENGINE_SEEDS ?? 250);

function withoutDescendants(records, root) {
  const gone = new Set([keyOf(root)]);
  for (const record of records) if (predecessorsOf(record).some((p) => gone.has(keyOf(p)))) gone.add(keyOf(record));
  return records.filter((record) => !gone.has(keyOf(record)));
}

/** Rebuilds the results from the `added` callbacks alone. */
function mirror(rows) {
  const copy = (value) => {
    if (value?.onAdded) {
      const nested = [];
      value.onAdded(mirror(nested));
      return nested;
    }
    if (typeof value !== 'object' || value.type) return value;
    return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, copy(member)]));
  };
  return (row) => {
    const copied = copy(row);
    rows.push(copied);
    return () => rows.splice(rows.indexOf(copied), 1);
  };
}

it('a live view equals a fresh query, and that a naive evaluator, through random arrivals and removals', async () => {
  let nonEmpty = 0;
  await forSeeds(SEEDS, async (random) => {
    const types = randomModel(random);
    const records = randomRecords(random, types, 24);
    const specification = { tree: randomSpecification(random, types, { current: true }) };
    const given = randomGivens(random, specification.tree, records);
    if (!given) return;
    const { storage } = sharedDatabase();
    const tabs = [createClient({ storage }), createClient({ storage })];
    const [client] = tabs;
    const givens = given.map(({ type, hash }) => client.reference(type, hash));
    const mirrored = [];
    const observer = client.watch(specification, ...givens, mirror(mirrored));
    await observer.loaded;

    let stored = [];
    for (let step = 0; step < 16; step++) {
      const tab = random.pick(tabs);
      if (stored.length > 0 && random.chance(0.3)) {
        const root = random.pick(stored);
        const { store } = tab.device;
        await store.remove([root.type], () => [store.graph.find(root)]);
        stored = withoutDescendants(stored, root);
      } else {
        const batch = randomArrival(random, records)
          .filter((record) => !stored.includes(record))
          .slice(0, random.between(1, 7));
        await tab.import(random.shuffled(batch));
        stored = [...stored, ...batch];
      }
      const expected = comparable(naiveAnswer(stored, specification.tree, given));
      assert.deepEqual(comparableResults(client, await client.query(specification, ...givens)), expected);
      assert.deepEqual(comparableResults(client, observer.results.get()), expected);
      assert.deepEqual(comparableResults(client, mirrored), expected);
      if (expected.length > 0) nonEmpty++;
    }
    const reopened = createClient({ storage });
    assert.deepEqual((await reopened.export()).map(keyOf).sort(), stored.map(keyOf).sort());
    await Promise.all([...tabs, reopened].map((tab) => tab.close()));
  });
  assert.ok(nonEmpty > SEEDS, `only ${nonEmpty} answers had rows`);
});
