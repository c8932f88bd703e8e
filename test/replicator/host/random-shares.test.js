import assert from 'node:assert/strict';
import { it } from 'node:test';
import { createRecord } from '../../../src/fact/hash.ts';
import { keyOf, mapPredecessors, referenceTo } from '../../../src/fact/record.ts';
import { printSpecification } from '../../../src/specification/print.ts';
import { comparable } from '../../support/comparable.js';
import { naiveAnswer } from '../../support/naive-evaluator.js';
import { shareOf } from '../../support/policy-reference.js';
import { randomArrival, randomModel, randomRecords } from '../../support/random-graph.js';
import { randomPolicy } from '../../support/random-policy.js';
import { randomGivens, randomSpecification } from '../../support/random-specification.js';
import { forSeeds } from '../../support/random.js';
import { ask, caller, keysOf, newDevice, recordsIn } from '../../support/replicator-calls.js';
import { startReplicator, STORES } from '../../support/replicator.js';

/** The same graph, with real devices' users in place of the made-up ones. */
function withUsers(records, users) {
  const [replaced, unused] = [new Map(), [...users]];
  for (const record of records) {
    const predecessors = mapPredecessors(record.predecessors, (old) => referenceTo(replaced.get(keyOf(old))));
    replaced.set(
      keyOf(record),
      record.type === 'Jinaga.User' ? unused.pop() : createRecord(record.type, record.fields, predecessors),
    );
  }
  return [...replaced.values()];
}

/** The facts that the stock routes, a stream's backlog and the conversation give for one request. */
async function deliveredTo(reader, text, given) {
  const [feed] = await reader.feeds(text, ...given);
  const delivered = [...(await reader.drain(feed)).references];
  for await (const { references } of reader.stream(feed)) {
    if (references.length === 0) break;
    delivered.push(...references);
  }
  const frames = await reader.poll([{ kind: 'watch', id: 1, specification: text, given: given.map(referenceTo) }]);
  return [...delivered, ...recordsIn(frames)];
}

for (const store of STORES) {
  it(`no route gives a caller a fact outside their share, under random policies on ${store}`, async () => {
    const seen = { delivered: 0, withheld: 0 };
    await forSeeds(4, async (random) => {
      const types = randomModel(random);
      const { text, policy } = randomPolicy(random, types);
      const anyoneWrites = `authorization { ${types.map(({ name }) => `any ${name}`).join(' ')} }`;
      const replicator = await startReplicator({ store, policy: text + anyoneWrites });
      try {
        const devices = await Promise.all([1, 2, 3].map(() => newDevice(replicator)));
        const records = withUsers(
          randomArrival(random, randomRecords(random, types, 30)),
          devices.map(({ user }) => user),
        );
        const trees = [...policy.distribution.map(({ share }) => share), randomSpecification(random, types)];
        for (const stored of [records.slice(0, 18), records]) {
          await devices[0].save(
            devices.map(({ user }) => user),
            stored,
          );
          const all = [...new Map([...devices.map(({ user }) => user), ...stored].map((fact) => [keyOf(fact), fact])).values()];
          for (const reader of [caller(replicator), ...devices]) {
            const keys = shareOf(policy, all, reader.user);
            const share = all.filter((fact) => keys.has(keyOf(fact)));
            seen.withheld += all.length - share.length;
            assert.deepEqual(keysOf(await reader.load(all)), keysOf(share));
            assert.deepEqual(
              keysOf(recordsIn(await reader.poll([{ kind: 'load', id: 1, references: all.map(referenceTo) }]))),
              keysOf(share),
            );
            for (const tree of trees) {
              const given = randomGivens(random, tree, all);
              if (!given) continue;
              const withHashes = JSON.parse(JSON.stringify(tree).replaceAll('"kind":"fact"', '"kind":"hash"'));
              const request = printSpecification(withHashes);
              const delivered = await deliveredTo(reader, request, given);
              seen.delivered += delivered.length;
              assert.deepEqual(
                keysOf(delivered).filter((key) => !keys.has(key)),
                [],
              );
              const { status, json } = await reader.post('/read', ask(request, ...given), { accept: 'application/json' });
              const expected = naiveAnswer(share, withHashes, given);
              if (status === 403) assert.deepEqual(expected, []);
              else assert.deepEqual(withoutAbsent(json), withoutAbsent(expected));
            }
          }
        }
      } finally {
        await replicator.close();
      }
    });
    assert.ok(seen.delivered > 0 && seen.withheld > 0, JSON.stringify(seen));
  });
}

/** `/read` leaves an absent field out of an object. */
function withoutAbsent(answer) {
  return comparable(JSON.parse(JSON.stringify(answer, (_, value) => value ?? undefined)));
}
