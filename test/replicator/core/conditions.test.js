import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { record, STORES, testCore, testDatabase } from '../../support/core.js';

const MODEL = `
  Event(organiser: Jinaga.User, seats: int, closes: datetime)
  Signup(event: Event, user: Jinaga.User, n: int)
  Signup.Cancelled(signup: Signup)
  Club(name: string)
  Club.Open(club: Club, value: bool, prior: Club.Open[])
  Notice(clubs: Club[], n: int)
  Entry(club: Club, code: string, id: guid)
  Vote(club: Club, n: int)
  Visit(club: Club, user: Jinaga.User, n: int)`;
const RULES = `
  allow Event by organiser
  allow Signup by user
    if count(event/Signup[!.Cancelled]) < event/seats else 'This event is full.'
    if $now < event/closes else 'Sign-up has closed.'
  allow Signup by event/organiser
  allow Signup.Cancelled by signup/user
  allow Club by everyone
  allow Club.Open by everyone
  allow Notice by everyone if clubs/.Open and count(clubs) <= 2 else 'Closed.'
  allow Entry by everyone if code = 'open sesame' /* the door code */ and club/.Open
  allow Vote by everyone if club/.Open
  allow Visit by everyone if !club/Visit[user = $me]
  share Event with everyone
  share Club { .Open } with everyone`;

const policyOf = (text, model = MODEL) =>
  parsePolicy([
    { name: 'a.model', text: model },
    { name: 'a.policy', text },
  ]);
const policy = policyOf(RULES);
const userNamed = (publicKey) => record('Jinaga.User', { publicKey });
const [organiser, ann, ben] = ['organiser', 'ann', 'ben'].map(userNamed);
const eventOf = (seats, closes = '2999-01-01T00:00:00.000Z') => record('Event', { seats, closes }, { organiser });
const signup = (event, user, n = 0) => record('Signup', { n }, { event, user });
const open = (club, value, ...prior) => record('Club.Open', { value }, { club, prior });
const FULL = { code: 'refused', message: 'This event is full.', sentence: 'This event is full.' };

for (const kind of STORES) {
  describe(`allow … if, on ${kind}`, () => {
    it('gives exactly the seats that there are to saves that share a transaction, and frees a cancelled one', async (test) => {
      const core = await testCore(test, kind, { policy });
      const event = eventOf(3);
      await core.save(organiser, [organiser, event]);
      const users = Array.from({ length: 12 }, (_, index) => userNamed(`user ${index}`));
      const outcomes = await Promise.allSettled(users.map((user) => core.save(user, [user, signup(event, user)])));
      assert.deepEqual(
        outcomes.map(({ reason }) => reason?.sentence),
        users.map((_, index) => (index < 3 ? undefined : FULL.sentence)),
      );

      assert.equal((await core.save(users[0], [signup(event, users[0])])).stored, 0);
      await core.save(users[0], [record('Signup.Cancelled', {}, { signup: signup(event, users[0]) })]);
      await assert.rejects(core.save(ann, [ann, signup(event, ann), signup(event, ann, 1)]), FULL);
      await core.save(ben, [ben, signup(event, ben)]);
      await assert.rejects(core.save(ann, [ann, signup(event, ann)]), FULL);
      await core.save(organiser, [signup(event, organiser)]);
    });

    it("goes by the replicator's clock, and acknowledges a resend after the closing time", async (test) => {
      const core = await testCore(test, kind, { policy });
      const closes = Date.now() + 3_600_000;
      const event = eventOf(5, new Date(closes).toISOString());
      await core.save(organiser, [organiser, event]);
      await core.save(ann, [ann, signup(event, ann)]);
      test.mock.method(Date, 'now', () => closes);
      await core.save(ann, [signup(event, ann)]);
      await assert.rejects(core.save(ben, [ben, signup(event, ben)]), { sentence: 'Sign-up has closed.' });
      const late = signup(event, ben);
      assert.deepEqual((await core.save(ben, [ben, late], { salvage: true })).skipped, [{ type: 'Signup', hash: late.hash }]);
    });

    it('does not let a fact that a salvage skips take a seat', async (test) => {
      const core = await testCore(test, kind, { policy });
      const event = eventOf(1);
      await core.save(organiser, [organiser, event]);
      const [misfit, forged, first, second] = [
        signup(event, ann, 'one'),
        signup(event, organiser),
        signup(event, ann, 1),
        signup(event, ann, 2),
      ];
      const { skipped } = await core.save(ann, [ann, misfit, forged, first, second], { salvage: true });
      assert.deepEqual(
        skipped.map(({ hash }) => hash),
        [misfit, forged, second].map(({ hash }) => hash),
      );
    });
  });
}

describe('allow … if', () => {
  const [chess, choir, darts] = ['chess', 'choir', 'darts'].map((name) => record('Club', { name }));
  async function withClubs(test) {
    const core = await testCore(test, 'memory', { policy });
    await core.save(undefined, [chess, choir, darts, open(chess, true), open(choir, true), open(darts, false)]);
    return core;
  }

  it('counts the seats of two processes together', async (test) => {
    const database = await testDatabase(test, 'PostgreSQL');
    const cores = [await database.open({ policy }), await database.open({ policy })];
    const event = eventOf(10);
    await cores[0].save(organiser, [organiser, event]);
    const users = Array.from({ length: 50 }, (_, index) => userNamed(`user ${index}`));
    const outcomes = await Promise.allSettled(
      users.map((user, index) => cores[index % 2].save(user, [user, signup(event, user)])),
    );
    assert.equal(outcomes.filter(({ status }) => status === 'fulfilled').length, 10);
    assert.equal(outcomes.filter(({ reason }) => reason?.sentence === FULL.sentence).length, 40);
  });

  it('tells a caller whom the rule does not admit nothing of its conditions, or of what is stored', async (test) => {
    const core = await testCore(test, 'memory', { policy });
    const event = eventOf(1);
    await core.save(organiser, [organiser, event]);
    await core.save(ann, [ann, signup(event, ann)]);
    for (const n of [0, 1]) await assert.rejects(core.save(ben, [ben, signup(event, ann, n)]), /do not admit this user/);
  });

  it('must hold for each fact of an array, while an aggregate reads the whole array', async (test) => {
    const core = await withClubs(test);
    const post = (...clubs) => core.save(undefined, [record('Notice', { n: 0 }, { clubs })]);
    await post(chess, choir);
    await assert.rejects(post(chess, darts), /Closed\./);
    await assert.rejects(post(), /Closed\./);
    await core.save(undefined, [open(darts, true, open(darts, false))]);
    await assert.rejects(post(chess, choir, darts), /Closed\./);
  });

  it('must hold whichever candidate of a conflict wins', async (test) => {
    const core = await withClubs(test);
    await core.save(undefined, [open(chess, false), open(darts, true)]);
    for (const club of [chess, darts]) await assert.rejects(core.save(undefined, [record('Vote', { n: 0 }, { club })]));
  });

  it('names a condition with no else without its texts, and takes a resend only of what cannot be guessed', async (test) => {
    const core = await withClubs(test);
    const entry = (code) => record('Entry', { code, id: '0a3b8c3e-6f4d-4c53-9d7e-2f1f6f0c9b11' }, { club: chess });
    const vote = (n) => record('Vote', { n }, { club: chess });
    await assert.rejects(core.save(undefined, [entry('guess')]), {
      message: /its rule: if code = '…' and club\/\.Open$/,
      sentence: undefined,
    });
    await core.save(undefined, [entry('open sesame'), vote(0), open(chess, false, open(chess, true))]);
    await core.save(undefined, [entry('open sesame')]);
    for (const n of [0, 1]) await assert.rejects(core.save(undefined, [vote(n)]), /if club\/\.Open/);
  });

  it('reads the caller as $me, and fails for one who is not signed in', async (test) => {
    const core = await withClubs(test);
    const visit = (n) => record('Visit', { n }, { club: chess, user: ann });
    await core.save(ann, [ann, visit(0)]);
    await assert.rejects(core.save(ann, [visit(1)]), { code: 'refused' });
    await assert.rejects(core.save(undefined, [visit(1)]), { code: 'refused' });
  });

  it('counts a stored misfit against a caller, and never for one', async (test) => {
    const core = await withClubs(test);
    const hall = record('Club', { name: 'hall' });
    const misfits = [
      record('Club.Open', { value: true }, { club: [hall, darts], prior: [] }),
      record('Visit', { n: 0 }, { club: [chess], user: ann }),
    ];
    await core.import([[hall, ann, ...misfits].map((each) => ({ kind: 'fact', record: each }))]);
    await assert.rejects(core.save(undefined, [record('Vote', { n: 0 }, { club: hall })]), { code: 'refused' });
    await assert.rejects(core.save(ann, [record('Visit', { n: 1 }, { club: chess, user: ann })]), { code: 'refused' });
  });

  it('is not applied to an import', async (test) => {
    const core = await testCore(test, 'memory', { policy });
    const event = eventOf(1);
    const records = [organiser, ann, ben, event, signup(event, ann), signup(event, ben)];
    assert.equal((await core.import([records.map((each) => ({ kind: 'fact', record: each }))])).stored, 6);
    await assert.rejects(core.save(ann, [signup(event, ann, 1)]), FULL);
  });

  it('explains its mistakes', () => {
    assert.throws(() => policyOf('allow Vote by everyone if club/.Open else Closed'), /sentence for the visitor in quotes/);
    assert.throws(() => policyOf('allow Vote by everyone if club/.Opn'), /Did you mean "\.Open"/);
    assert.throws(() => policyOf('share Vote with everyone if club/.Open'), /"if" belongs at the end of an allow rule/);
    assert.throws(() => policyOf('allow Vote by everyone if n > 0', ''), /needs the model/);
    assert.throws(() => policyOf('share Event[$now < closes] with everyone'), /cannot read \$now/);
  });
});
