import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { collect, record, STORES, testCore, testDatabase } from '../../support/core.js';

const MODEL = `
  Fund(name: string)
  Fund.Purged(fund: Fund)
  Fund.Givers(fund: Fund, value: int, prior: Fund.Givers[])
  Fund.Raised(fund: Fund, value: decimal, prior: Fund.Raised[])
  Fund.Largest(fund: Fund, value: double?, prior: Fund.Largest[])
  Gift(fund: Fund, n: int)
  Gift.Amount(gift: Gift, value: decimal, prior: Gift.Amount[])
  Gift.Cancelled(gift: Gift)
  Gift.Purged(gift: Gift)`;
const WRITES = `
  ${['Fund', 'Fund.Purged', 'Gift', 'Gift.Amount', 'Gift.Cancelled', 'Gift.Purged'].map((type) => `allow ${type} by everyone`).join('\n')}
  purge Gift when .Purged
  purge Fund when .Purged
  share Fund { .Givers, .Raised, .Largest } with everyone`;
const DERIVES = `
  derive Fund.Givers = count(Gift[!.Cancelled])
  derive Fund.Raised = sum(Gift[!.Cancelled]/.Amount)
  derive Fund.Largest = max(Gift[!.Cancelled]/.Amount)`;

const policyOf = (text) =>
  parsePolicy([
    { name: 'a.model', text: MODEL },
    { name: 'a.policy', text },
  ]);
const policy = policyOf(WRITES + DERIVES);
const fund = record('Fund', { name: 'roof' });
const gift = (n) => record('Gift', { n }, { fund });
const amount = (n, value, ...prior) => record('Gift.Amount', { value }, { gift: gift(n), prior });
const mark = (type, n) => record(`Gift.${type}`, {}, { gift: gift(n) });

/** What a stranger reads of each derived property. The share holds only current versions. */
function totalsIn(core) {
  const read = (name) =>
    core.read(undefined, parseSpecification(`(f: Fund) { v: Fund.${name} [ v->fund: Fund = f ] } => v.value`), [fund]);
  return Promise.all(['Givers', 'Raised', 'Largest'].map(read));
}

for (const kind of STORES) {
  describe(`derive, on ${kind}`, () => {
    it('follows saves, edits, markers and purges, for a reader who may not see them', async (test) => {
      const core = await testCore(test, kind, { policy });
      const after = async (...facts) => (await core.save(undefined, facts), totalsIn(core));
      assert.deepEqual(await after(fund), [[0], ['0'], []]);
      await Promise.all([core.save(undefined, [gift(1), amount(1, '0.1')]), core.save(undefined, [gift(2), amount(2, '0.2')])]);
      assert.deepEqual(await totalsIn(core), [[2], ['0.3'], [0.2]]);
      assert.deepEqual(await collect(core.load(undefined, [gift(1), amount(1, '0.1')])), []);
      assert.deepEqual(await after(gift(1), amount(1, '5', amount(1, '0.1')), amount(1, '0.1')), [[2], ['5.2'], [5]]);
      assert.deepEqual(await after(gift(1), mark('Cancelled', 1)), [[1], ['0.2'], [0.2]]);
      assert.deepEqual(await after(gift(2), mark('Purged', 2)), [[0], ['0'], [undefined]]);

      const { commit } = await core.health();
      await core.save(undefined, [gift(3), mark('Cancelled', 3)]);
      assert.equal((await core.health()).commit, commit + 2);
      assert.deepEqual(await after(gift(4), record('Fund.Purged', {}, { fund })), [[], [], []]);
    });

    it('works the values out for what is stored when the rule comes or changes', async (test) => {
      const database = await testDatabase(test, kind);
      await (
        await database.open({ policy: policyOf(WRITES) })
      ).save(undefined, [fund, gift(1), gift(2), amount(2, '7'), mark('Cancelled', 1)]);
      assert.deepEqual(await totalsIn(await database.open({ policy })), [[1], ['7'], [7]]);
      const changed = policyOf(WRITES + DERIVES.replace('count(Gift[!.Cancelled])', 'count(Gift)'));
      assert.deepEqual(await totalsIn(await database.open({ policy: changed })), [[2], ['7'], [7]]);
    });
  });
}

describe('derive', () => {
  it('takes no version from a caller, and replaces one from an import', async (test) => {
    const core = await testCore(test, 'memory', { policy });
    const forged = record('Fund.Givers', { value: 99 }, { fund, prior: [] });
    await core.save(undefined, [fund]);
    await assert.rejects(core.save(undefined, [forged]), { code: 'refused' });
    await core.import([[{ kind: 'fact', record: forged }]]);
    assert.deepEqual((await totalsIn(core))[0], [0]);
    await core.import([[{ kind: 'fact', record: gift(1) }]]);
    assert.deepEqual((await totalsIn(core))[0], [1]);
  });

  it('explains its mistakes', () => {
    const mistakes = {
      'derive Gift = 1': /Only a mutable property with one field/,
      'derive Fund.Givers = Gift': /Put count\(…\) around it/,
      'derive Fund.Givers = sum(Gift/.Amount)': /Declare it as decimal/,
      'derive Fund.Givers = count(Gift[$now > n])': /Remove \$me, \$now and \$today/,
      'derive Fund.Givers = 1 derive Fund.Givers = 2': /derived twice/,
      [`${DERIVES} allow Fund.Givers by everyone`]: /only the replicator writes it/,
      [`${DERIVES} allow Gift by everyone if fund/.Givers < 10`]: /this rule cannot read it/,
      'derive Fund.Givers = 1 derive Fund.Raised = .Givers': /this rule cannot read it/,
    };
    for (const [text, message] of Object.entries(mistakes)) assert.throws(() => policyOf(text), message);
  });
});
