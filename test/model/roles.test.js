import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createClient, createModel, factType, role, User } from '../../src/client/index.ts';
import { keyOf } from '../../src/fact/record.ts';
import { printModel } from '../../src/model/model.ts';
import { parsePolicy, readPolicy } from '../../src/policy/parse.ts';
import { checkFiles } from '../check/project.js';
import { openSite, Place } from '../specification/path/place.js';
import { collect, record, STORES, testDatabase } from '../support/core.js';

const TYPES = `Board(owner: Jinaga.User)
Board.Member(board: Board, user: Jinaga.User, level: string)
Board.Member.Ended(member: Board.Member)
Board.Deputy(board: Board, user: Jinaga.User, prior: Board.Deputy[])
Card(board: Board, text: string)
`;
const ROLES = `role reader of Board = editor | Board.Member[!.Ended]/user
role editor of Board = owner // and, while they last:
  | Board.Member[level = 'editor'][!.Ended]/user
role writer of Card = board/editor or board/.Deputy
`;

describe('a named role in a path', () => {
  const { graph, add } = openSite();
  const [ann, bob, cyd, dan] = ['ann', 'bob', 'cyd', 'dan'].map((publicKey) => add('Jinaga.User', { publicKey }));
  const board = add('Board', { owner: ann });
  const join = (user, level) => add('Board.Member', { board, user, level });
  join(ann, 'editor');
  join(bob, 'editor');
  join(cyd, 'viewer');
  add('Board.Member.Ended', { member: join(dan, 'editor') });
  add('Board.Deputy', { board, user: cyd, prior: [] });
  const card = add('Card', { board, text: 'One' });
  const at = (fact, model = createModel(ROLES, TYPES)) => new Place(graph, model).asUser(bob).at(fact);

  for (const [fact, text, expected] of [
    [board, 'editor/publicKey', ['ann', 'bob']],
    [board, 'count(reader)', [3]],
    [board, 'editor = $me', [true]],
    [board, 'reader[. != $me]/publicKey', ['ann', 'cyd']],
    [card, 'writer/publicKey', ['ann', 'bob', 'cyd']],
    [card, 'board[editor = $me]/Card/text', ['One']],
    [dan, 'count(Board.Member/board[reader = $me])', [1]],
  ]) {
    it(`${text} gives ${expected}`, () => assert.deepEqual(at(fact).values(text).sort(), expected));
  }

  it('needs no line ends, and survives printing', () => {
    const model = createModel(`role boss of Board = owner ${TYPES} role(name: string) ${ROLES}`.replace(/\/\/.*|\n/g, ' '));
    assert.ok(model.get('role'));
    assert.deepEqual(at(board, createModel(printModel(model))).values('count(boss | reader)'), [3]);
  });

  it('is a step in a script’s paths, and may depend on the day', async (context) => {
    const guests = 'Guest(board: Board, user: Jinaga.User, until: date)  role guest of Board = Guest[until >= $today]/user';
    const client = createClient({ storage: 'memory', model: [TYPES, ROLES, guests] });
    context.after(() => client.close());
    const [owner, early, late] = ['owner', 'early', 'late'].map((publicKey) => ({ type: 'Jinaga.User', publicKey }));
    const board = { type: 'Board', owner };
    await client.facts([
      { type: 'Guest', board, user: early, until: '2001-01-01' },
      { type: 'Guest', board, user: late, until: '2999-01-01' },
    ]);
    assert.deepEqual(await client.query('reader | guest', board, { sort: 'publicKey' }), [late, owner]);
    const files = [
      { name: 'a.model', text: TYPES + guests },
      { name: 'a.policy', text: 'share Board with guest' },
    ];
    assert.throws(() => parsePolicy(files), /a\.policy:1: .*\$today/);
  });

  it('can be declared in the typed form', () => {
    const Board = factType('Board', { owner: User });
    assert.deepEqual(at(board, createModel(role('boss', Board, 'owner'), Board)).values('boss'), [ann]);
  });

  it('gives way to a member of its name', () => {
    assert.deepEqual(at(board, createModel(TYPES, 'role owner of Board = Board.Member/user')).values('owner'), [ann]);
  });

  it('is suggested for a misspelled name, and names its own mistake where it is used', () => {
    assert.throws(() => at(board).values('editr'), /Did you mean "editor"/);
    const broken = createModel(TYPES, 'role boss of Board = ownr');
    assert.throws(() => at(card, broken).values('board/boss'), /role "boss" of Board.*Did you mean "owner".*column 7/);
  });
});

describe('a mistake in a named role', () => {
  const doubling = Array.from({ length: 40 }, (_, n) => `role r${n + 1} of Board = r${n} | r${n}`).join(' ');
  for (const [text, expected] of [
    ['role a of Board = owner | a', /circle: a, which uses a\./],
    [
      'role a of Board = b role b of Board = Card[c]/board/owner role c of Card = board/a',
      /a, which uses b, which uses c, which/,
    ],
    ['role a of Bord = owner', /"Bord", which no module declares. Did you mean "Board"/],
    ['role a of Board = Board.Member', /ends in Board.Member, but it must end in users/],
    ['role a of Board = Card/text', /ends in a value/],
    ['role a of Board = Board.Member[user = $me]/user', /cannot use \$me/],
    ['role a of Board = owner and owner', /Join paths with "\|"/],
    ['role a of Board = Board.Member[!.Ended/user', /never closed/],
    ['role a Board = owner', /Expected "of"/],
    ['role a of Board =', /Expected a step/],
    ['role everyone of Board = owner', /another name/],
    ['role a of Board = owner role a of Board = .Deputy', /already has a role "a" with another path/],
    [`role r0 of Board = owner ${doubling}`, /more than 256 parts/],
  ]) {
    it(`${text.slice(0, 60)} is reported at its line`, () => {
      const [mistake] = readPolicy([{ name: 'a.model', text: TYPES + text }]).mistakes;
      assert.match(mistake.message, expected);
      assert.equal(mistake.line, 6);
    });
  }

  it('is reported once, in its own file, and a repeated role is none', () => {
    const { mistakes } = readPolicy([
      { name: 'a.model', text: `${TYPES} role a of Board = b|owner` },
      { name: 'b.model', text: 'role a of Board = b | owner\nrole b of Board = ownr' },
    ]);
    assert.deepEqual(
      mistakes.map(({ file, line }) => [file, line]),
      [['b.model', 2]],
    );
  });

  it('is found by the checker, which also notes a role that a member hides', async () => {
    const page = (roles) => ({ 'index.html': `<fact-model>${TYPES}${roles}</fact-model>` });
    assert.match((await checkFiles(page('role a of Board = ownr'))).problems.join(), /^index.html:6: In the role "a"/);
    assert.match((await checkFiles(page('role owner of Board = .Deputy'))).notes.join(), /^index.html:6: .*Rename the role/);
  });
});

for (const store of STORES) {
  it(`a named role admits writers and readers on ${store}, and a change of it changes the shares`, async (context) => {
    const rules = `allow Board by owner  allow Board.Member by board/owner  allow Board.Member.Ended by member/board/owner
      allow Card by board/editor  share Board { Card, reader } with reader`;
    const policyWith = (roles) =>
      parsePolicy([
        { name: 'a.model', text: TYPES + roles },
        { name: 'a.policy', text: rules },
      ]);
    const [ann, bob, cyd] = ['ann', 'bob', 'cyd'].map((publicKey) => record('Jinaga.User', { publicKey }));
    const board = record('Board', {}, { owner: ann });
    const editor = record('Board.Member', { level: 'editor' }, { board, user: bob });
    const viewer = record('Board.Member', { level: 'viewer' }, { board, user: cyd });
    const card = (text) => record('Card', { text }, { board });
    const database = await testDatabase(context, store);
    let core = await database.open({ policy: policyWith(ROLES) });
    const reads = async (user) => (await collect(core.load(user, [card('One')]))).map(keyOf).includes(keyOf(card('One')));
    for (const user of [ann, bob, cyd]) await core.save(user, [user]);
    await core.save(ann, [board, editor, viewer]);
    await core.save(bob, [card('One')]);
    await assert.rejects(core.save(cyd, [card('Two')]), /Card/);
    assert.deepEqual([await reads(ann), await reads(bob), await reads(cyd)], [true, true, true]);

    await core.close();
    core = await database.open({ policy: policyWith(ROLES.replace('editor | Board.Member[!.Ended]/user', 'editor')) });
    assert.deepEqual([await reads(ann), await reads(bob), await reads(cyd)], [true, true, false]);
    await core.save(ann, [record('Board.Member.Ended', {}, { member: editor })]);
    await assert.rejects(core.save(bob, [card('Three')]), /Card/);
    assert.equal(await reads(bob), false);
  });
}
