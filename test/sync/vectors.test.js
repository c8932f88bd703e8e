import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { comparable, comparableResults } from '../support/comparable.js';
import { STORES } from '../support/replicator.js';
import { connect, serve } from '../support/sync.js';

const { graphs, cases } = JSON.parse(readFileSync(new URL('../vectors/queries.json', import.meta.url), 'utf8'));

for (const store of STORES) {
  for (const [graph, records] of Object.entries(graphs)) {
    it(`gives an empty client the answer of each vector on the graph "${graph}", from ${store}`, async (test) => {
      const replicator = await serve(test, { store });
      const writer = connect(test, replicator);
      await writer.import(records);
      await writer.synced();
      for (const { name, given, specification, expected } of cases.filter((one) => one.graph === graph)) {
        const client = connect(test, replicator);
        const results = await client.query(specification, ...given.map(({ type, hash }) => client.reference(type, hash)));
        assert.deepEqual(comparableResults(client, results), comparable(expected), name);
        await client.close();
      }
    });
  }
}
