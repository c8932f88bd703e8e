import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { referenceTo } from '../../../src/fact/record.ts';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { printPolicy } from '../../../src/policy/print.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { collect, record, STORES, testCore, testDatabase } from '../../support/core.js';

const MODEL = `
  Club(owner: Jinaga.User)
  Club.Name(club: Club, value: string(1..20), prior: Club.Name[])
  Club.Member(club: Club, user: Jinaga.User)
  Club.Member.Ended(member: Club.Member)
  Club.Member.Ended.Undone(ended: Club.Member.Ended)
  Club.Note(club: Club, text: string)
  Club.Opened(club: Club)
  Club.Purged(club: Club)
  Request(club: Club, user: Jinaga.User)
  Request.Approved(request: Request)
  Notice(clubs: Club[])
  Notice.Seen(notice: Notice)
  Chat(members: Jinaga.User[], topic: string)
  Chat.Line(chat: Chat)
  Vote(voter: Jinaga.User, stars: int(0..3), on: date?, tip: decimal(0..)?)
  Vote.Purged(vote: Vote)
  Box(owner: Jinaga.User)
  Box.Slot(box: Box, id: guid)
  Offer(from: Jinaga.User, to: Jinaga.User)
  Offer.Sent(offer: Offer)
  Remark(author: Jinaga.User, vote: Vote?, slot: Box.Slot?, note: Club.Note?, about: Jinaga.User?)`;

const RULES = `
  allow Club by owner
  allow Club.Name by club/owner
  allow Club.Member by club/owner
  allow Club.Member.Ended by member/club/owner
  allow Club.Member.Ended.Undone by ended/member/club/owner
  allow Club.Note by club/owner or club/Club.Member[!.Ended[!.Undone]]/user
  allow Club.Opened by club/owner
  allow Club.Purged by club/owner
  allow Request by user
  allow Request.Approved by request/club/owner
  allow Notice by clubs/owner or clubs/Club.Member/user
  allow Notice.Seen by notice/clubs/owner
  allow Chat by members
  allow Chat.Line by chat/members
  allow Vote by voter
  allow Vote.Purged by vote/voter
  allow Box by owner
  allow Box.Slot by box/owner
  allow Offer by from
  allow Remark by author

  share Club { .Name, Notice } with everyone
  share Club { Club.Note } with owner or Club.Member[!.Ended[!.Undone]]/user or Request[.Approved]/user
  share Club[.Opened] { Club.Note } with everyone
  share Notice { .Seen } with clubs/Club.Member/user
  share Vote with voter
  share Offer[.Sent] with to
  purge Club when .Purged
  purge Vote when .Purged`;

const policyOf = (model, rules) =>
  parsePolicy([
    { name: 'a.model', text: model },
    { name: 'a.policy', text: rules },
  ]);
const inPaths = policyOf(MODEL, RULES);
const JINAGA_RULES = printPolicy(inPaths);
const [inJinagas, withNoModel] = [policyOf(MODEL, JINAGA_RULES), policyOf('', JINAGA_RULES)];

const users = ['ann', 'bob', 'eve'].map((publicKey) => record('Jinaga.User', { publicKey }));
const [ann, bob, eve] = users;
const [annsClub, bobsClub, evesClub] = users.map((owner) => record('Club', {}, { owner }));
const both = [evesClub, annsClub];
const note = (text, club = annsClub) => record('Club.Note', { text }, { club });
const member = (club, user) => record('Club.Member', {}, { club, user });
const name = (club, value, ...prior) => record('Club.Name', { value }, { club, prior });
const remark = (about) => record('Remark', {}, { author: eve, ...about });
const REFUSED = { code: 'refused' };

const canLoad = async (core, caller, fact) => (await collect(core.load(caller, [fact]))).length > 0;
const seed = (core, facts) => core.import([facts.map((each) => ({ kind: 'fact', record: each }))]);

async function openClubs(context, store, policy = inPaths) {
  const core = await testCore(context, store, { policy });
  await seed(core, [...users, annsClub, bobsClub, evesClub, note('secret'), name(annsClub, 'Chess')]);
  return core;
}

for (const store of STORES) {
  describe(`roles that hold several facts, on ${store}`, () => {
    for (const [form, policy] of Object.entries({
      'in paths': inPaths,
      "in Jinaga's language": inJinagas,
      'with no model': withNoModel,
    })) {
      it(`let no stranger act in someone else's club, ${form}`, async (context) => {
        const core = await openClubs(context, store, policy);
        const request = record('Request', {}, { club: both, user: eve });
        for (const attack of [
          [member(both, eve)],
          [member(both.toReversed(), eve)],
          [member([], eve)],
          [member([evesClub, eve], eve)],
          [member(eve, eve)],
          [record('Club.Member', {}, { user: eve })],
          [record('Club.Purged', {}, { club: both })],
          [record('Club', {}, { owner: [eve, ann] })],
          [record('Notice', {}, { clubs: both })],
          [record('Notice', {}, { clubs: [] })],
          [name(evesClub, 'Mine', name(annsClub, 'Chess'))],
          [request, record('Request.Approved', {}, { request })],
        ]) {
          await assert.rejects(core.save(eve, attack), REFUSED);
          assert.deepEqual((await core.save(eve, attack, { salvage: true })).skipped.at(-1), referenceTo(attack.at(-1)));
        }
        assert.deepEqual([await canLoad(core, eve, note('secret')), await canLoad(core, ann, note('secret'))], [false, true]);
        await core.save(ann, [name(annsClub, 'Go', name(annsClub, 'Chess'))]);
      });

      it(`admit a caller who gets through each, by whichever rule, ${form}`, async (context) => {
        const core = await openClubs(context, store, policy);
        await core.save(ann, [member(annsClub, eve)]);
        assert.equal((await core.save(eve, [record('Notice', {}, { clubs: [...both, evesClub] })])).stored, 1);
        await assert.rejects(
          core.save(eve, [record('Notice', {}, { clubs: [...both, bobsClub] })]),
          /"clubs" of Notice holds several/,
        );
      });
    }

    it('need only one where the model declares an array of users, or an array of an older fact', async (context) => {
      const [chat, notice] = [record('Chat', { topic: 'a' }, { members: [ann, bob] }), record('Notice', {}, { clubs: both })];
      const writes = [[chat, record('Chat.Line', {}, { chat })], [record('Notice.Seen', {}, { notice })]];
      const [declared, undeclared] = [await openClubs(context, store), await openClubs(context, store, withNoModel)];
      for (const core of [declared, undeclared]) await seed(core, [notice]);
      for (const facts of writes) {
        assert.equal((await declared.save(ann, facts)).stored, facts.length);
        const { code, message } = await undeclared.save(ann, facts).catch((error) => error);
        assert.equal(code, 'refused');
        const mended = await openClubs(context, 'memory', policyOf(message.slice(message.indexOf('\n')), JINAGA_RULES));
        await seed(mended, [notice]);
        assert.equal((await mended.save(ann, facts)).stored, facts.length);
      }
      await assert.rejects(undeclared.save(ann, [chat]), /\nChat\(members: Jinaga\.User\[\], topic: string\)$/);
    });

    it('admit a reader through each, as grants come and go, where no model declares them', async (context) => {
      const core = await openClubs(context, store, withNoModel);
      const notice = record('Notice', {}, { clubs: both });
      const seen = record('Notice.Seen', {}, { notice });
      await seed(core, [notice, seen, member(annsClub, bob)]);
      assert.equal(await canLoad(core, bob, seen), false);
      await core.save(eve, [member(evesClub, bob)]);
      assert.equal(await canLoad(core, bob, seen), true);

      const text = printPolicy(policyOf(MODEL, 'share Notice { .Seen } with clubs/Club.Member[!.Ended]/user or clubs/owner'));
      const other = await openClubs(context, store, policyOf('', text));
      await seed(other, [notice, seen, member(annsClub, bob), member(evesClub, bob)]);
      assert.deepEqual([await canLoad(other, bob, seen), await canLoad(other, eve, seen)], [true, false]);
      await seed(other, [record('Club.Member.Ended', {}, { member: member(annsClub, bob) })]);
      assert.equal(await canLoad(other, bob, seen), false);
    });
  });

  describe(`the shape of a new fact, on ${store}`, () => {
    it('must fit the model, and a refusal names the member', async (context) => {
      const core = await openClubs(context, store);
      const vote = (fields, roles) => record('Vote', fields, { voter: eve, ...roles });
      for (const [misfit, member] of [
        [vote({ stars: 'many' }), 'stars'],
        [vote({ stars: 1e308 }), 'stars'],
        [vote({ stars: 4 }), 'stars'],
        [vote({ stars: null }), 'stars'],
        [vote({ stars: [1] }), 'stars'],
        [vote({ stars: 1, on: '2026-02-30' }), 'on'],
        [vote({ stars: 1, tip: '1.50' }), 'tip'],
        [vote({ stars: 1, tip: '-0.01' }), 'tip'],
        [vote({}), 'stars'],
        [vote({}, { stars: eve }), 'stars'],
        [vote({ stars: 1, again: 2 }), 'again'],
        [vote({ stars: 1, voter: 2 }), 'voter'],
        [vote({ stars: 1 }, { again: [] }), 'again'],
        [vote({ stars: 1 }, { voter: [eve] }), 'voter'],
        [record('Chat', { topic: '' }, { members: eve }), 'members'],
        [name(evesClub, ''), 'value'],
        [record('Jinaga.User.Name', { value: 'a'.repeat(201) }, { user: eve }), 'value'],
      ]) {
        await assert.rejects(core.save(eve, [misfit]), { code: 'refused', message: new RegExp(`"${member}"`) });
      }
      assert.equal(
        (
          await core.save(eve, [
            vote({ stars: 3, on: '2026-02-28', tip: '1.5' }),
            record('Club.Name', { value: 'a' }, { club: evesClub }),
          ])
        ).stored,
        2,
      );
    });

    it('is not judged again when the caller sends a stored fact that they know', async (context) => {
      const core = await openClubs(context, store);
      const old = record('Club.Name', { value: 7, colour: 'red' }, { club: annsClub });
      await seed(core, [old]);
      assert.equal((await core.save(ann, [ann, annsClub, old, name(annsClub, 'New', old)])).stored, 1);
      const names = parseSpecification('(c: Club) { n: Club.Name [ n->club: Club = c ] } => n.value');
      assert.deepEqual((await core.read(ann, names, [annsClub])).sort(), ['Chess', 'New']);
    });
  });

  describe(`a stored fact with a wrong role, on ${store}`, () => {
    const ended = record('Club.Member.Ended', {}, { member: [member(annsClub, bob)] });
    const misfits = [
      member(both, eve),
      member(annsClub, bob),
      ended,
      record('Club.Member.Ended.Undone', {}, { ended: [ended] }),
      record('Club.Opened', {}, { club: both }),
      name(both, 'Taken', name(annsClub, 'Chess')),
    ];

    it('admits nobody, shares and purges nothing, and still counts in a negative condition', async (context) => {
      const core = await openClubs(context, store);
      await seed(core, [...misfits, record('Club.Purged', {}, { club: both })]);
      for (const user of [eve, bob]) {
        assert.equal(await canLoad(core, user, note('secret')), false);
        await assert.rejects(core.save(user, [note('new')]), REFUSED);
      }
      await core.save(ann, [note('new')]);
      assert.deepEqual([await canLoad(core, ann, note('secret')), await canLoad(core, ann, note('new'))], [true, true]);
    });

    it('loses what it had gained when the replicator starts with the model', async (context) => {
      const database = await testDatabase(context, store);
      const before = await database.open({ policy: withNoModel });
      await seed(before, [...users, ...both, note('secret'), name(annsClub, 'Chess'), ...misfits]);
      assert.deepEqual([await canLoad(before, eve, note('secret')), await canLoad(before, ann, misfits.at(-1))], [true, true]);
      const after = await database.open({ policy: inJinagas });
      assert.deepEqual([await canLoad(after, eve, note('secret')), await canLoad(after, ann, misfits.at(-1))], [false, false]);
    });
  });

  describe(`a guess, on ${store}`, () => {
    const vote = record('Vote', { stars: 2 }, { voter: ann });
    const box = record('Box', {}, { owner: ann });
    const slot = record('Box.Slot', { id: crypto.randomUUID() }, { box });
    const offer = record('Offer', {}, { from: ann, to: eve });
    const answerTo = (saving) =>
      saving.then(
        ({ stored, skipped }) => ({ stored, skipped }),
        ({ code, message, facts }) => ({ code, message, facts }),
      );

    it('gets the same answer whether the fact is stored, purged or absent', async (context) => {
      const forged = record('Remark', {}, { author: bob, slot });
      const answers = [];
      for (const facts of [[], [vote, box, slot, offer], [vote, record('Vote.Purged', {}, { vote })]]) {
        const core = await openClubs(context, store);
        await core.save(ann, facts);
        const list = [];
        for (const guess of [
          [vote],
          [ann, vote],
          [remark({ vote })],
          [vote, remark({ vote })],
          [record('Vote.Purged', {}, { vote })],
          [vote, record('Vote.Purged', {}, { vote })],
          [slot],
          [box, slot],
          [remark({ slot })],
          [slot, remark({ slot })],
          [box, slot, forged],
        ]) {
          for (const caller of [eve, undefined]) {
            for (const salvage of [false, true]) list.push(await answerTo(core.save(caller, guess, { salvage })));
          }
        }
        assert.ok(list.every(({ stored }) => !stored));
        const sent = parseSpecification('(o: Offer) { s: Offer.Sent [ s->offer: Offer = o ] }');
        answers.push([list, await core.decide(eve, core.feed(sent, [offer])), await collect(core.load(eve, [vote, offer]))]);
      }
      assert.deepEqual(answers[1], answers[0]);
      assert.deepEqual(answers[2], answers[0]);
    });

    it('under a purged fact is dropped alike, whether it was once stored or not', async (context) => {
      const core = await openClubs(context, store);
      const [asked, neverAsked] = [bob, eve].map((user) => record('Request', {}, { club: annsClub, user }));
      await core.save(bob, [asked]);
      await core.save(ann, [record('Club.Purged', {}, { club: annsClub })]);
      for (const guess of [asked, neverAsked])
        assert.deepEqual((await core.save(eve, [bob, guess])).purged, [referenceTo(guess)]);
    });

    it('does not let a stored grant vouch for itself', async (context) => {
      const policy = policyOf(MODEL, 'allow Club.Member by club/Club.Member/user  share Club with everyone');
      const core = await openClubs(context, store, policy);
      await seed(core, [member(annsClub, eve)]);
      await assert.rejects(core.save(eve, [member(annsClub, eve)]), REFUSED);
      assert.equal((await core.save(eve, [member(annsClub, bob)])).stored, 1);
    });

    it('may be built on if it is a user, or has a guid and is sent whole, but is never stored as an ancestor', async (context) => {
      const core = await openClubs(context, store, policyOf(MODEL, 'allow Remark by author'));
      const nobody = record('Jinaga.User', { publicKey: 'nobody' });
      const writes = [
        [nobody, remark({ about: nobody })],
        [ann, box, slot, remark({ slot })],
      ];
      for (const facts of writes) await assert.rejects(core.save(eve, facts), REFUSED);
      await seed(core, [nobody, box, slot]);
      for (const facts of [...writes, ...writes]) await core.save(eve, facts);
      assert.equal((await core.save(eve, [remark({ about: bob })])).stored, 1);
      assert.equal((await core.health()).commit, 14);
    });

    it("may be built on if it was in the caller's share, but not if it came after they left", async (context) => {
      const core = await openClubs(context, store);
      await core.save(ann, [member(annsClub, eve)]);
      await core.save(ann, [record('Club.Member.Ended', {}, { member: member(annsClub, eve) })]);
      await core.save(ann, [note('later')]);
      assert.equal(await canLoad(core, eve, note('secret')), false);
      assert.equal((await core.save(eve, [remark({ note: note('secret') })])).stored, 1);
      await assert.rejects(core.save(eve, [note('later'), remark({ note: note('later') })]), REFUSED);
    });
  });
}
