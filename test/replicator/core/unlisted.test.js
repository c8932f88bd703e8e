import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf } from '../../../src/fact/record.ts';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { collect, record, testCore, testDatabase } from '../../support/core.js';

const MODEL = `
  Club(name: string)
  Club.Admin(club: Club, user: Jinaga.User)
  Invite(club: Club, id: guid)
  Invite.Purged(invite: Invite)
  Member(invite: Invite, club: Club, name: string)`;
const WRITES = ['Club', 'Club.Admin', 'Invite', 'Invite.Purged', 'Member'].map((type) => `allow ${type} by everyone\n`).join('');
const BY_LINK = 'share Invite with anyone knowing id\n';

const policyOf = (text) =>
  parsePolicy([
    { name: 'a.model', text: MODEL },
    { name: 'a.policy', text: WRITES + text },
  ]);
const [owner, ann] = ['owner', 'ann'].map((publicKey) => record('Jinaga.User', { publicKey }));
const club = record('Club', { name: 'chess' });
const secret = { type: 'Invite', member: 'id', value: '5b0c5d52-3f0e-4d0a-8a55-0d6f3c1e7a42' };
const invite = record('Invite', { id: secret.value }, { club });
const member = record('Member', { name: 'guest' }, { invite, club });
const FACTS = [owner, club, invite, member];

const typesFor = async (core, caller) => (await collect(core.load(caller, FACTS))).map(({ type }) => type).join(' ');

describe('an unlisted fact', () => {
  const SHARES = {
    'share Member with everyone': 'Club Member',
    'share Club/Invite/Member with everyone': 'Club Member',
    'share Invite/club with everyone': 'Club',
    'share Club[Invite] with everyone': 'Club',
    "share Member[invite/id != ''] with everyone": 'Club Member',
    'distribution { share (c: Club) { m: Member [ m->club: Club = c ] } with everyone }': 'Club Member',
    'share Member { invite } with everyone': 'Club Invite Member',
    'share Club/Invite with everyone': 'Club Invite',
  };
  it('is shared only by a rule that lists it, and leaves when a policy makes it unlisted', async (test) => {
    for (const [rule, types] of Object.entries(SHARES)) {
      const core = await testCore(test, 'memory', { policy: policyOf(BY_LINK + rule) });
      await core.save(owner, FACTS);
      assert.equal(await typesFor(core, undefined), types, rule);

      const database = await testDatabase(test, 'memory');
      await (await database.open({ policy: policyOf(rule) })).save(owner, FACTS);
      assert.equal(await typesFor(await database.open({ policy: policyOf(BY_LINK + rule) }), undefined), types, rule);
    }
  });

  it('brings the rows behind it to a feed when it enters a share after them', async (test) => {
    const policy = policyOf(`${BY_LINK} share Member with everyone  share Club/Invite with Club.Admin/user`);
    const core = await testCore(test, 'memory', { policy });
    const others = Array.from({ length: 50 }, (_, index) => record('Member', { name: `${index}` }, { invite, club }));
    await core.save(owner, [...FACTS, ...others]);
    const text = '(c: Club) { i: Invite [ i->club: Club = c ] m: Member [ m->invite: Invite = i ] }';
    const feed = core.feed(parseSpecification(text), [club]);
    const before = await core.page(ann, feed, '');
    assert.deepEqual(before.references.map(keyOf), [keyOf(club)]);
    await core.save(ann, [ann, record('Club.Admin', {}, { club, user: ann })]);
    const after = await core.page(ann, feed, before.bookmark);
    assert.deepEqual(after.references.map(keyOf).sort(), [invite, member, ...others].map(keyOf).sort());
  });

  it('opens nothing once it is purged, and leaves its link to no other fact', async (test) => {
    const core = await testCore(test, 'memory', { policy: policyOf(`${BY_LINK} purge Invite when .Purged`) });
    const guest = { user: undefined, secrets: [secret] };
    await core.save(owner, FACTS);
    assert.deepEqual([keyOf(await core.find(secret)), await typesFor(core, guest)], [keyOf(invite), 'Club Invite']);
    await core.save(owner, [record('Invite.Purged', {}, { invite })]);
    assert.equal(await typesFor(core, guest), '');
    const other = record('Club', { name: 'other' });
    await core.save(ann, [ann, other, record('Invite', invite.fields, { club: other })]);
    assert.equal(await core.find(secret), undefined);
  });
});
