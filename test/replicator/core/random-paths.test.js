import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf, predecessorsOf } from '../../../src/fact/record.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { collect, noticesSince, sortedKeys, STORES, Subscriber, testDatabase } from '../../support/core.js';
import { withAncestors } from '../../support/feed-tuples.js';
import { purgedFrom, shareOf } from '../../support/policy-reference.js';
import { randomArrival, randomModel, randomRecords } from '../../support/random-graph.js';
import { randomPathPolicy } from '../../support/random-policy.js';
import { forSeeds } from '../../support/random.js';

const SEEDS = { memory: Number(process.env.SEEDS ?? 30), SQLite: 5, PostgreSQL: 2 };

const priorsOf = ({ predecessors }) => predecessors.prior ?? [];

/** Leaves out the versions that name another owner's as prior, which a replicator refuses, and what builds on them. */
function wellFormed(records) {
  const kept = new Map();
  for (const record of records) {
    const isOwn = (prior) => kept.get(keyOf(prior)).predecessors.a.hash === record.predecessors.a.hash;
    if (predecessorsOf(record).every((to) => kept.has(keyOf(to))) && priorsOf(record).every(isOwn))
      kept.set(keyOf(record), record);
  }
  return [...kept.values()];
}

function isNoticed(check, fact) {
  const buckets = check === 'all' ? check : check?.[fact.type];
  return buckets === 'all' || [fact, ...predecessorsOf(fact)].some(({ hash }) => buckets?.includes(hash.slice(0, 2)));
}

/** The states of some facts by key, asked for as a device does. */
async function checked(core, caller, facts) {
  const types = [...new Set(facts.map(({ type }) => type))];
  const byType = types.map((type) => [type, facts.filter((fact) => fact.type === type)]);
  const { states } = await core.check(
    caller,
    new Map(byType.map(([type, some]) => [type, some.map(({ hash }) => hash.slice(0, 8))])),
  );
  return new Map(byType.flatMap(([type, some]) => some.map((fact, index) => [keyOf(fact), states[type]?.[index] ?? {}])));
}

/** A feed of the current versions, or of all facts, of one type below each of its possible predecessors. */
function feedsOfType(core, { name, members }, records) {
  const [{ type: above }] = members;
  const next = `!E { n: ${name} [ n->prior: ${name} = x n->a: ${above} = x->a: ${above} ] }`;
  const isMutable = members.some((member) => member.name === 'prior');
  const specification = parseSpecification(`(o: ${above}) { x: ${name} [ x->a: ${above} = o ${isMutable ? next : ''} ] }`);
  return records.filter(({ type }) => type === above).map((given) => core.feed(specification, [given]));
}

for (const store of STORES) {
  describe(`random policies in paths on ${store}`, () => {
    it('shares exactly the rows of the rules, and tells each device of every change to what it holds', (context) =>
      forSeeds(SEEDS[store], async (random) => {
        const types = randomModel(random);
        const records = randomArrival(random, wellFormed(randomRecords(random, types, 36)));
        const users = records.filter(({ type }) => type === 'Jinaga.User');
        const database = await testDatabase(context, store);
        let core, policy, text;
        const changePolicy = async () => {
          await core?.close();
          ({ policy, text } = randomPathPolicy(random, types, { purge: random.chance(0.3) }));
          core = await database.open({ policy, limits: { pageFacts: random.pick([2, 100]) } });
        };
        await changePolicy();

        const feeds = random.shuffled(types.slice(1).flatMap((type) => feedsOfType(core, type, records))).slice(0, 4);
        const devices = [undefined, ...users].map((caller) => ({
          caller,
          subscribers: feeds.map((feed) => new Subscriber(caller, feed)),
          everShared: new Set(),
          states: new Map(),
        }));
        let stored = [];
        const [gone, replaced, senders] = [new Set(), new Set(), new Map()];

        const compare = async () => {
          for (const key of purgedFrom(policy, stored)) gone.add(key);
          for (const fact of stored) if (gone.has(keyOf(fact))) for (const prior of priorsOf(fact)) replaced.add(keyOf(prior));
          stored = stored.filter((fact) => !gone.has(keyOf(fact)));
          const isReplaced = (fact) =>
            replaced.has(keyOf(fact)) || stored.flatMap(priorsOf).some((prior) => keyOf(prior) === keyOf(fact));
          for (const device of devices) {
            const { caller, everShared, states, subscribers } = device;
            const keys = shareOf(policy, stored, caller, replaced);
            const share = stored.filter((fact) => keys.has(keyOf(fact)));
            for (const key of keys) everShared.add(key);
            assert.deepEqual(sortedKeys(await collect(core.load(caller, records))), sortedKeys(share), text);

            const now = await checked(core, caller, records);
            const isSent = (fact) => caller && senders.get(keyOf(fact)) === caller;
            for (const fact of records.filter((each) => each !== caller)) {
              const key = keyOf(fact);
              const state = now.get(key);
              const isSameOwner = (other) => other.type === fact.type && other.predecessors.a.hash === fact.predecessors.a.hash;
              if (!everShared.has(key) && !isSent(fact)) assert.deepEqual(state, { status: 'unknown' }, text);
              else if (gone.has(key)) assert.match(state.status, /purged|withdrawn/, text);
              else if (keys.has(key))
                assert.deepEqual([state.status, state.replaced], [undefined, isReplaced(fact) ? ['a'] : undefined], text);
              else if (isReplaced(fact) && share.some((other) => isSameOwner(other) && !isReplaced(other))) {
                assert.deepEqual([state.status, state.replaced], [undefined, ['a']], text);
              } else assert.equal(state.status, everShared.has(key) ? 'withdrawn' : 'unknown', text);
            }

            if (random.chance(0.3)) continue;
            const { cursor, check } = await noticesSince(core, caller, device.cursor);
            device.cursor = cursor;
            for (const fact of records.filter((each) => states.has(keyOf(each)))) {
              const [had, has] = [states.get(keyOf(fact)), now.get(keyOf(fact))];
              const isInView = had.status !== 'withdrawn' && had.status !== 'purged' && !had.replaced;
              const isGone =
                has.status === 'purged' ? had.status !== 'purged' : isInView && has.status === 'withdrawn' && !had.status;
              const typesOf = ({ withheld = [] }) => withheld.map(({ type }) => type);
              const hasNewVerdict =
                isInView &&
                !has.replaced &&
                keys.has(keyOf(fact)) &&
                !had.status &&
                typesOf(has).some((type) => !typesOf(had).includes(type));
              if (isGone || hasNewVerdict) assert.ok(isNoticed(check, fact), `${JSON.stringify([had, has, fact])}\n${text}`);
              // An ordinary edit makes no notice, so the device goes on with what it knew.
              if (isNoticed(check, fact) || keys.has(keyOf(fact))) states.set(keyOf(fact), has);
            }
            for (const fact of stored)
              if (!states.has(keyOf(fact)) && (keys.has(keyOf(fact)) || isSent(fact)))
                states.set(keyOf(fact), now.get(keyOf(fact)));

            for (const subscriber of subscribers) {
              const { specification, given } = subscriber.feed;
              assert.deepEqual(
                (await subscriber.catchUp(core)).filter((fact) => !keys.has(keyOf(fact))),
                [],
                text,
              );
              const isRow = (fact) =>
                fact.type === specification.matches[0].type && keyOf(fact.predecessors.a) === keyOf(given[0]);
              const rows = share.filter((fact) => isRow(fact) && !isReplaced(fact));
              assert.deepEqual(
                rows.filter((fact) => !subscriber.facts.has(keyOf(fact))),
                [],
                text,
              );
            }
          }
        };

        for (let start = 0, end; start < records.length; start = end) {
          end = start + random.between(1, 6);
          const [batch, sender] = [records.slice(start, end), random.pick(users)];
          for (const fact of batch) {
            if (predecessorsOf(fact).some((reference) => gone.has(keyOf(reference)))) gone.add(keyOf(fact));
          }
          const fresh = batch.filter((fact) => !gone.has(keyOf(fact)));
          await core.save(sender, withAncestors(records, fresh));
          for (const fact of fresh) senders.set(keyOf(fact), sender);
          stored.push(...fresh);
          await compare();
          if (random.chance(0.12)) {
            await changePolicy();
            await compare();
          }
        }
        assert.deepEqual(database.errors, []);
        await core.close();
      }));
  });
}
