import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { evaluate } from '../../../src/engine/evaluate.ts';
import { Graph } from '../../../src/engine/graph.ts';
import { createRecord } from '../../../src/fact/hash.ts';
import { keyOf, referenceTo } from '../../../src/fact/record.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { comparable } from '../../support/comparable.js';
import { record, STORES, Subscriber, testCore } from '../../support/core.js';
import { randomArrival, randomModel, randomRecords } from '../../support/random-graph.js';
import { randomGivens, randomSpecification } from '../../support/random-specification.js';
import { forSeeds } from '../../support/random.js';

const vectors = JSON.parse(readFileSync(new URL('../../vectors/queries.json', import.meta.url), 'utf8'));
const SEEDS = { memory: Number(process.env.SEEDS ?? 30), SQLite: 8, PostgreSQL: 4 };

/** The reference of a fact as `read` projects it, found by hashing it again. */
function projectedReference({ type, ...members }) {
  if (typeof type !== 'string') return undefined;
  const isRole = ([, value]) => typeof value === 'object' && value !== null;
  const entries = Object.entries(members);
  const roles = entries
    .filter(isRole)
    .map(([role, held]) => [role, Array.isArray(held) ? held.map(projectedReference) : projectedReference(held)]);
  return referenceTo(
    createRecord(type, Object.fromEntries(entries.filter((entry) => !isRole(entry))), Object.fromEntries(roles)),
  );
}

function engineAnswer(records, specification, given) {
  const graph = new Graph();
  graph.add(records);
  const nodes = given.map((reference) => graph.find(reference));
  return nodes.every((node) => node?.present)
    ? comparable(evaluate(graph, specification, nodes, (node) => ({ $fact: node })))
    : [];
}

for (const store of STORES) {
  describe(`queries on ${store}`, () => {
    for (const [name, records] of Object.entries(vectors.graphs)) {
      it(`answers the vectors of the graph ${name}, by reading and through feeds`, async (context) => {
        const core = await testCore(context, store, { limits: { pageFacts: 7 } });
        await core.save(undefined, records);
        for (const { name: title, given, specification: text, expected } of vectors.cases.filter(({ graph }) => graph === name)) {
          const specification = parseSpecification(text);
          assert.deepEqual(
            comparable(await core.read(undefined, specification, given), projectedReference),
            comparable(expected),
            title,
          );
          const subscriber = new Subscriber(undefined, core.feed(specification, given, { isStock: true }));
          await subscriber.catchUp(core);
          assert.deepEqual(engineAnswer(subscriber.records, specification, given), comparable(expected), title);
        }
      });
    }

    it('agrees with the engine on random graphs and specifications, for subscribers that poll, lag or are pushed to', (context) =>
      forSeeds(SEEDS[store], async (random) => {
        const core = await testCore(context, store, { limits: { pageFacts: random.pick([1, 3, 100]) } });
        const types = randomModel(random);
        const records = randomArrival(random, randomRecords(random, types, 40));
        const requests = Array.from({ length: 6 }, () => randomSpecification(random, types)).flatMap((specification) => {
          const given = randomGivens(random, specification, records);
          const subscriber = () => new Subscriber(undefined, core.feed(specification, given, { isStock: true }));
          return given ? [{ specification, given, polling: subscriber(), live: subscriber(), late: subscriber() }] : [];
        });
        await Promise.all(requests.map(({ live }) => live.follow(core)));
        for (let start = 0, end; start < records.length; start = end) {
          end = start + random.between(1, 8);
          await core.save(undefined, random.shuffled(records.slice(start, end)));
          for (const { polling } of requests) if (random.chance(0.5)) await polling.catchUp(core, random.between(1, 3));
        }
        // A long gap is read from the givens down, and a short one from the new facts up.
        await core.save(
          undefined,
          Array.from({ length: random.pick([0, 1000]) }, (_, index) => record('Other', { index })),
        );

        for (const { specification, given, polling, live, late } of requests) {
          const expected = engineAnswer(records, specification, given);
          assert.deepEqual(comparable(await core.read(undefined, specification, given), projectedReference), expected);
          await Promise.all([polling.catchUp(core), late.catchUp(core)]);
          await live.untilItHas(...late.records);
          for (const { records: held } of [polling, live, late])
            assert.deepEqual(engineAnswer(held, specification, given), expected);
          assert.deepEqual(
            late.records.filter((fact) => !polling.facts.has(keyOf(fact))),
            [],
          );
        }
        await core.close();
      }));
  });
}
