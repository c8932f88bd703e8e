import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf, predecessorsOf } from '../../../src/fact/record.ts';
import { feedsOf } from '../../../src/specification/feeds.ts';
import { comparable } from '../../support/comparable.js';
import { collect, sortedKeys, STORES, Subscriber, testDatabase } from '../../support/core.js';
import { tuplesOf, withAncestors } from '../../support/feed-tuples.js';
import { naiveAnswer } from '../../support/naive-evaluator.js';
import { mayWrite, purgedFrom, shareOf } from '../../support/policy-reference.js';
import { randomArrival, randomModel, randomRecords } from '../../support/random-graph.js';
import { randomPolicy } from '../../support/random-policy.js';
import { randomGivens, randomSpecification } from '../../support/random-specification.js';
import { forSeeds } from '../../support/random.js';

const SEEDS = { memory: Number(process.env.SEEDS ?? 15), SQLite: 6, PostgreSQL: 3 };

/** The same specification with hashes in place of facts, which both sides write alike. */
const withHashes = (specification) => JSON.parse(JSON.stringify(specification).replaceAll('"kind":"fact"', '"kind":"hash"'));

function randomWorld(random, options) {
  const types = randomModel(random);
  const records = randomArrival(random, randomRecords(random, types, 36));
  const users = records.filter(({ type }) => type === 'Jinaga.User');
  return { types, records, users, callers: [undefined, ...users], policy: randomPolicy(random, types, options).policy };
}

/** What a request asks for, in a store that holds only `records`. */
function askedFor(records, { specification, given }) {
  const givens = given.map((reference) => records.find((record) => keyOf(record) === keyOf(reference)));
  return [
    ...givens.filter(Boolean),
    ...feedsOf(specification, undefined, true).flatMap((feed) => tuplesOf(records, feed, givens).flat()),
  ];
}

for (const store of STORES) {
  describe(`random policies on ${store}`, () => {
    it('gives each caller all of their share that they ask for, and nothing else', (context) =>
      forSeeds(SEEDS[store], async (random) => {
        const { types, records, callers, policy: rules } = randomWorld(random, { purge: random.chance(0.3) });
        const policy = { ...rules, authorization: types.map(({ name }) => ({ type: name, by: 'everyone' })) };
        const database = await testDatabase(context, store);
        const options = { policy, limits: { pageFacts: random.pick([1, 4, 100]) } };
        let core = await database.open(options);

        const specifications = [
          ...policy.distribution.map(({ share }) => share),
          ...[1, 2].map(() => randomSpecification(random, types)),
        ];
        const feeds = specifications.flatMap((specification) => {
          const given = randomGivens(random, specification, records);
          return given ? [core.feed(withHashes(specification), given)] : [];
        });
        const [polling, live] = [1, 2].map(() => callers.flatMap((caller) => feeds.map((feed) => new Subscriber(caller, feed))));
        const followAll = () => Promise.all(live.map((subscriber) => subscriber.follow(core)));
        await followAll();

        let stored = [];
        const gone = new Set();
        const everShared = new Map(callers.map((caller) => [caller, new Set()]));
        for (let start = 0, end; start < records.length; start = end) {
          end = start + random.between(1, 7);
          const batch = records.slice(start, end);
          if (random.chance(0.15)) {
            await core.close();
            await Promise.all(live.map(({ ended }) => ended));
            const unguarded = await database.open();
            if (random.chance(0.5)) await unguarded.save(undefined, batch);
            await unguarded.close();
            core = await database.open(options);
            await followAll();
          }
          await core.save(undefined, withAncestors(records, batch));

          for (const fact of batch) {
            if (predecessorsOf(fact).some((reference) => gone.has(keyOf(reference)))) gone.add(keyOf(fact));
            else stored.push(fact);
          }
          for (const key of purgedFrom(policy, stored)) gone.add(key);
          stored = stored.filter((fact) => !gone.has(keyOf(fact)));

          for (const caller of callers) {
            const keys = shareOf(policy, stored, caller);
            const share = stored.filter((fact) => keys.has(keyOf(fact)));
            for (const key of keys) everShared.get(caller).add(key);
            assert.deepEqual(sortedKeys(await collect(core.load(caller, records))), sortedKeys(share));

            for (const subscriber of polling.filter((candidate) => candidate.caller === caller && random.chance(0.4))) {
              const { specification, given } = subscriber.feed;
              assert.deepEqual(
                (await subscriber.catchUp(core, random.between(1, 4))).filter((fact) => !keys.has(keyOf(fact))),
                [],
              );
              const expected = naiveAnswer(share, specification, given);
              // A read may be denied only if it has no rows, or if it tests for facts that no rule tells of.
              const mayBeDenied = ({ message }) => expected.length === 0 || /^No rule tells this caller/.test(message);
              const answer = await core
                .read(caller, specification, given)
                .catch((error) => (assert.ok(error.code === 'denied' && mayBeDenied(error), error), expected));
              assert.deepEqual(comparable(answer), comparable(expected));
            }
          }
        }

        for (const subscriber of [...polling, ...live]) {
          const keys = shareOf(policy, stored, subscriber.caller);
          const wanted = askedFor(
            stored.filter((fact) => keys.has(keyOf(fact))),
            subscriber.feed,
          );
          await (subscriber.ended ? subscriber.untilItHas(...wanted) : subscriber.catchUp(core));
          assert.deepEqual(
            wanted.filter((fact) => !subscriber.facts.has(keyOf(fact))),
            [],
          );
          assert.deepEqual(
            [...subscriber.facts.keys()].filter((key) => !everShared.get(subscriber.caller).has(key)),
            [],
          );
        }
        assert.deepEqual(sortedKeys((await collect(core.export())).flatMap(({ record }) => record ?? [])), sortedKeys(stored));
        assert.deepEqual(database.errors, []);
        await core.close();
      }));

    it('accepts exactly the facts that the rules admit, one at a time or many at once', (context) =>
      forSeeds(SEEDS[store], async (random) => {
        const { records, users, callers, policy } = randomWorld(random);
        const core = await (await testDatabase(context, store)).open({ policy });
        for (const user of users) await core.save(user, [user]);
        const stored = [...users];
        const isStored = (reference, among) => among.some((fact) => keyOf(fact) === keyOf(reference));
        const known = new Map(callers.map((caller) => [caller, new Set(caller ? [keyOf(caller)] : [])]));
        for (let attempt = 0; attempt < 25; attempt++) {
          const caller = random.pick(callers);
          const unstored = records.filter((fact) => !stored.includes(fact));
          const batch = withAncestors(records, random.shuffled(unstored.slice(0, 8)).slice(0, random.between(1, 3)));
          const accepted = [...stored];
          for (const each of callers) for (const key of shareOf(policy, stored, each)) known.get(each).add(key);
          const acknowledged = withAncestors(
            records,
            stored.filter((fact) => batch.includes(fact) && known.get(caller).has(keyOf(fact))),
          );
          const refused = batch.find((fact) => {
            if (users.includes(fact) || acknowledged.includes(fact)) return false;
            return !mayWrite(policy, accepted, fact, caller) || !(isStored(fact, accepted) || accepted.push(fact));
          });
          const saving = core.save(caller, batch);
          if (refused) {
            await assert.rejects(saving, { code: 'refused', facts: [{ type: refused.type, hash: refused.hash }] });
          } else {
            assert.equal((await saving).stored, accepted.length - stored.length);
            if (caller) for (const fact of accepted.slice(stored.length)) known.get(caller).add(keyOf(fact));
            stored.push(...accepted.slice(stored.length));
          }
        }
        assert.deepEqual(sortedKeys((await collect(core.export())).map(({ record }) => record)), sortedKeys(stored));
        await core.close();
      }));
  });
}
