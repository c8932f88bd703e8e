import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createClient, factType } from '../../src/client/index.ts';
import { sortOrder } from '../../src/engine/values.ts';
import { isRank, lastRank } from '../../src/model/rank.ts';
import { ranksBetween } from '../../src/model/ranks-between.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { record, testCore } from '../support/core.js';
import { seededRandom } from '../support/random.js';

const assertRising = (ranks) => {
  assert.ok(ranks.every(isRank), ranks.join());
  assert.deepEqual(ranks, [...new Set(ranks)].sort());
};

describe('a rank', () => {
  it('fits wherever it is put, and stays short', () => {
    const random = seededRandom(7);
    const ranks = ['Zz', 'a0', 'a0V', 'a1'];
    for (let count = 0; count < 2000; count++) {
      const index = [0, ranks.length, random.below(ranks.length)][count % 3];
      ranks.splice(index, 0, ...ranksBetween(ranks[index - 1], ranks[index], 1 + (count % 2)));
    }
    assertRising(ranks);
    assert.ok(ranks.every(({ length }) => length < 32));
  });

  it('differs when two devices choose the same place', () => {
    assert.notEqual(ranksBetween('a0', 'a1', 1)[0], ranksBetween('a0', 'a1', 1)[0]);
  });

  it('is not made where there is no room', () => {
    assert.equal(ranksBetween('a0', 'a0', 1), undefined);
    assert.equal(ranksBetween('a0', `a0${'0'.repeat(125)}1`, 1), undefined);
    assert.equal(ranksBetween(undefined, `B${'0'.repeat(25)}`, 1), undefined);
    assert.equal(ranksBetween(`y${'z'.repeat(25)}`, undefined, 1), undefined);
  });

  it('goes last, also after a clock that is ahead, and whatever someone has stored', () => {
    for (const stored of ['a0', 'hzzzzzzzz', 'k00000000z0zV', `x${'z'.repeat(127)}`]) {
      const ranks = [stored];
      for (let count = 0; count < 70; count++) ranks.push(lastRank([...ranks, 'no rank', `y${'z'.repeat(127)}`]));
      assertRising(ranks);
    }
  });

  it('is sorted by code unit in every language, with absent ones last', () => {
    const ranks = ['Zz', 'a0', 'a10V', 'a9', 'aZ', 'aa', 'az', undefined];
    for (const language of ['en', 'da', 'tr']) {
      const order = sortOrder('rank', { language });
      const boxed = ranks.toReversed().map((rank) => [rank]);
      assert.deepEqual(boxed.sort(([one], [other]) => order(one, other)).flat(), ranks);
    }
  });

  it('is filled in when a script leaves it out', async (context) => {
    const Step = factType('Step', { text: 'string', rank: 'rank' });
    const client = createClient({ storage: 'memory', model: Step });
    context.after(() => client.close());
    const made = [Step({ text: 'a' }), Step({ text: 'b' })];
    await client.fact({ type: 'Step', text: 'c', rank: 'j0000000000' });
    const written = await client.facts(['d', 'e'].map((text) => ({ type: 'Step', text })));
    assertRising([...made, { rank: 'j0000000000' }, ...written].map(({ rank }) => rank));
    await assert.rejects(client.fact({ type: 'Step', text: 'f', rank: 1 }), /"rank" of Step must be a place in an order/);
  });

  it('is refused by the replicator unless it is well formed and short', async (context) => {
    const files = [
      { name: 'a.model', text: 'Step(rank: rank)' },
      { name: 'a.policy', text: 'allow Step by everyone' },
    ];
    const core = await testCore(context, 'SQLite', { policy: parsePolicy(files) });
    const save = (rank) => core.save(record('Jinaga.User', { publicKey: 'ann' }), [record('Step', { rank })]);
    for (const rank of ['a0', `a0${'V'.repeat(126)}`]) await save(rank);
    for (const rank of ['', 'a', 'b0', 'a00', 'a0é', 'a0 ', 'a0\n', '00', 1, `a0${'V'.repeat(127)}`]) {
      await assert.rejects(save(rank), /"rank" of Step must be/, String(rank));
    }
  });
});
