import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createClient } from '../../src/client/index.ts';
import { referenceTo } from '../../src/fact/record.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { eventually } from '../support/eventually.js';
import { ask, assertRefused, caller, fact, newDevice, recordsIn } from '../support/replicator-calls.js';
import { STORES } from '../support/replicator.js';
import { sharedDatabase } from '../support/shared-database.js';
import { connect, jwtFor, providerFolder, serve, until, WIRES, write } from '../support/sync.js';

const model = `
  Board(owner: Jinaga.User, id: guid)
  Board.Invite(board: Board, role: string, id: guid)
  Board.Invite.Revoked(invite: Board.Invite)
  Board.Member(invite: Board.Invite, board: Board, user: Jinaga.User, role: string, at: int)
  Board.Member.Ended(member: Board.Member)
  Card(board: Board, text: string)
  Doc(owner: Jinaga.User, id: guid)
  Doc.Closed(doc: Doc)
  Remark(doc: Doc, text: string)
  Reply(remark: Remark, text: string)`;
const policy = `
  allow Board by owner
  allow Board.Invite by board/owner
  allow Board.Invite.Revoked by invite/board/owner
  allow Board.Member by user
    if invite/board = board and invite/role = role
    if !invite/.Revoked else 'This link no longer works.'
    if !board/Board.Member[user = $me]/.Ended else 'You were removed from this board.'
  allow Board.Member.Ended by member/board/owner
  allow Card by board/owner | board/Board.Member[role = 'editor'][!.Ended]/user
  share Board { Board.Invite { .Revoked } } with owner
  share Board { Card, Board.Member { .Ended } } with owner | Board.Member[!.Ended]/user
  share Board.Invite[!.Revoked] with anyone knowing id

  allow Doc by owner
  allow Doc.Closed by doc/owner
  allow Remark by everyone
  allow Reply by everyone
  share Doc[!.Closed] { Remark { Reply } } with anyone knowing id`;
const BOARDS = { model, policy };

const CARDS = '(b: Board) { c: Card [ c->board: Board = b ] } => c.text';
const INVITES = '(b: Board) { i: Board.Invite [ i->board: Board = b ] } => i.id';
const MEMBERS = '(b: Board) { m: Board.Member [ m->board: Board = b ] } => m';
const REMARKS = '(d: Doc) { r: Remark [ r->doc: Doc = d ] } => r';

const reasonsOf = (client) => client.status.refused.get().map(({ reason }) => reason);
const memberBy = (invite, user, at = 0) => ({ type: 'Board.Member', invite, board: invite.board, user, role: invite.role, at });

async function openBoard(test, replicator) {
  const owner = connect(test, replicator);
  const board = { type: 'Board', owner: (await owner.login()).userFact, id: crypto.randomUUID() };
  const [forEditors, forViewers] = ['editor', 'viewer'].map((role) => ({
    type: 'Board.Invite',
    board,
    role,
    id: crypto.randomUUID(),
  }));
  await write(owner, forEditors, forViewers, { type: 'Card', board, text: 'first' });
  return { owner, board, forEditors, forViewers };
}

async function join(client, { id }, at) {
  const member = memberBy(await client.get('Board.Invite', { id }), (await client.login()).userFact, at);
  await write(client, member);
  return member;
}

describe('share … with anyone knowing id', () => {
  for (const [wire, platform] of Object.entries(WIRES)) {
    it(`lets a guest join by a link, and hands the links to no member, over ${wire}`, async (test) => {
      const replicator = await serve(test, BOARDS);
      const { owner, board, forEditors, forViewers } = await openBoard(test, replicator);
      const device = sharedDatabase();
      const [editor, viewer] = [
        connect(test, replicator, { platform }),
        connect(test, replicator, { platform, storage: device.storage }),
      ];
      assert.equal(await viewer.get('Board.Invite', { id: crypto.randomUUID() }), undefined);
      assert.equal(await viewer.get('Board.Invite', { id: 'cut off' }), undefined);
      assert.equal(await viewer.get('Board.Invite', owner.hash(forEditors)), undefined);
      await join(editor, forEditors);
      await join(viewer, { id: forViewers.id.toUpperCase() });
      assert.deepEqual([reasonsOf(editor), reasonsOf(viewer)], [[], []]);

      assert.deepEqual(await viewer.query(CARDS, board), ['first']);
      assert.deepEqual(await viewer.query(INVITES, board), [forViewers.id]);
      assert.equal((await owner.query(INVITES, board)).length, 2);
      assert.equal((await viewer.query(MEMBERS, board)).length, 2);
      await viewer.close();

      const reloaded = connect(test, replicator, { platform, storage: device.storage });
      const { invite } = (await reloaded.query(MEMBERS, board)).find(({ role }) => role === 'editor');
      assert.deepEqual({ ...invite }, { type: 'Board.Invite', hash: owner.hash(forEditors) });
      const exported = await reloaded.export();
      assert.equal(exported.filter(({ type }) => type === 'Board.Member').length, 2);
      assert.doesNotMatch(JSON.stringify(exported), new RegExp(forEditors.id));

      const user = (await reloaded.login()).userFact;
      await write(reloaded, { type: 'Board.Member', invite, board, user, role: 'editor', at: 1 });
      await write(reloaded, { ...memberBy(forViewers, user), role: 'editor' });
      await write(reloaded, memberBy({ ...forViewers, role: 'editor' }, user));
      await write(reloaded, { type: 'Card', board, text: 'by a viewer' });
      assert.equal(reasonsOf(reloaded).length, 4);
      assert.deepEqual(await owner.query(CARDS, board), ['first']);
    });
  }

  it('keeps a removed member out, and ends a revoked link without dropping its members', async (test) => {
    const replicator = await serve(test, BOARDS);
    const { owner, board, forEditors } = await openBoard(test, replicator);
    const [removed, staying, late] = [1, 2, 3].map(() => connect(test, replicator));
    const member = await join(removed, forEditors);
    await join(staying, forEditors);
    const seenByLate = await late.get('Board.Invite', { id: forEditors.id });
    const [cards, members] = [removed.subscribe(CARDS, board), staying.subscribe(MEMBERS, board)];
    await Promise.all([cards.loaded, members.loaded]);

    await write(owner, { type: 'Board.Member.Ended', member });
    await until(cards.state, 'denied');
    await write(removed, member);
    await join(removed, forEditors, 1);
    assert.deepEqual(reasonsOf(removed), ['You were removed from this board.']);

    await write(owner, { type: 'Board.Invite.Revoked', invite: forEditors });
    await write(late, memberBy(seenByLate, (await late.login()).userFact));
    assert.deepEqual(reasonsOf(late), ['This link no longer works.']);
    await eventually(() => staying.get('Board.Invite', { id: forEditors.id }), undefined);
    assert.equal(members.results.get().length, 2);
  });

  it('sends a write that waited on an invitation over a reload', async (test) => {
    const replicator = await serve(test, BOARDS);
    const { board, forEditors } = await openBoard(test, replicator);
    const { storage } = sharedDatabase();
    const guest = connect(test, replicator, { storage });
    const member = memberBy(await guest.get('Board.Invite', { id: forEditors.id }), (await guest.login()).userFact);
    await replicator.stop();
    await guest.facts([member, { type: 'Card', board, text: 'offline' }]);
    await guest.close();
    await replicator.start();

    const reloaded = connect(test, replicator, { storage });
    await reloaded.synced();
    assert.deepEqual(reasonsOf(reloaded), []);
    assert.deepEqual((await reloaded.query(CARDS, board)).sort(), ['first', 'offline']);
  });

  it('shares the parts in braces live with a visitor who is not signed in, until the condition fails', async (test) => {
    const replicator = await serve(test, { ...BOARDS, authentication: providerFolder({ anonymous: true }) });
    const owner = connect(test, replicator, { token: () => jwtFor('owner') });
    const visitor = connect(test, replicator, { token: () => undefined });
    const doc = { type: 'Doc', owner: (await owner.login()).userFact, id: crypto.randomUUID() };
    await write(owner, doc);
    const remarks = visitor.subscribe(REMARKS, doc);
    await write(owner, { type: 'Remark', doc, text: 'before' });
    assert.deepEqual(await visitor.query(REMARKS, doc), []);

    await visitor.get('Doc', { id: doc.id });
    await write(owner, { type: 'Remark', doc, text: 'after' });
    await until(remarks.results, ({ length }) => length === 2);
    await write(owner, { type: 'Doc.Closed', doc });
    await until(remarks.results, ({ length }) => length === 0);
    await eventually(async () => (await visitor.export()).filter(({ type }) => type !== 'Jinaga.User'), []);
  });

  it('gives a link to the first fact that had it', async (test) => {
    const replicator = await serve(test, BOARDS);
    const { owner, forViewers } = await openBoard(test, replicator);
    const squatter = await openBoard(test, replicator);
    await write(squatter.owner, { ...squatter.forViewers, id: forViewers.id });
    const open = () => connect(test, replicator).get('Board.Invite', { id: forViewers.id });
    assert.equal(owner.hash(await open()), owner.hash(forViewers));
    await write(owner, { type: 'Board.Invite.Revoked', invite: forViewers });
    assert.equal(await open(), undefined);
  });

  it('works on an open replicator and with none, and says which rule a policy lacks', async (test) => {
    const doc = { type: 'Doc', id: crypto.randomUUID() };
    const open = await serve(test);
    await write(connect(test, open), doc);
    const alone = createClient();
    test.after(() => alone.close());
    await alone.fact(doc);
    for (const client of [connect(test, open), alone]) assert.deepEqual({ ...(await client.get('Doc', { id: doc.id })) }, doc);
    await assert.rejects(
      connect(test, await serve(test, BOARDS)).get('Board', { id: doc.id }),
      /share Board with anyone knowing id/,
    );
  });

  for (const store of STORES) {
    it(`opens nothing by its hash on any route, on ${store}`, async (test) => {
      const replicator = await serve(test, { ...BOARDS, store });
      const [owner, editor, viewer] = await Promise.all([1, 2, 3].map(() => newDevice(replicator)));
      const board = fact('Board', { owner: owner.user }, { id: crypto.randomUUID() });
      const [forEditors, forViewers] = ['editor', 'viewer'].map((role) =>
        fact('Board.Invite', { board }, { role, id: crypto.randomUUID() }),
      );
      const memberOf = (invite, { user }) => fact('Board.Member', { invite, board, user }, { role: invite.fields.role, at: 0 });
      await owner.save(board, forEditors, forViewers);
      await editor.save(owner.user, board, forEditors, memberOf(forEditors, editor));
      await viewer.save(owner.user, board, forViewers, memberOf(forViewers, viewer));

      const throughMember =
        '(b: Board) { m: Board.Member [ m->board: Board = b ] i: Board.Invite [ i = m->invite: Board.Invite ] }';
      const texts = [MEMBERS, INVITES, `${throughMember} => i.id`, `${throughMember} => i`];
      const references = [forEditors, memberOf(forEditors, editor)].map(referenceTo);
      const frames = await viewer.poll([
        ...texts.map((specification, id) => ({ kind: 'watch', id, specification, given: [referenceTo(board)] })),
        { kind: 'load', id: 9, references },
      ]);
      assert.ok(recordsIn(frames).some(({ hash }) => hash === references[1].hash));
      const replies = [await viewer.post('/load', { references }), await viewer.get('/export')];
      for (const text of texts) replies.push(await viewer.post('/read', ask(text, board)));
      assert.match(replies[2].text, /editor/);
      assert.doesNotMatch(JSON.stringify([frames, replies]), new RegExp(forEditors.fields.id));
      const [feed] = await viewer.feeds(MEMBERS, board);
      assertRefused(await viewer.get(`/feeds/${feed}`), 403, /Board\.Invite, which is unlisted/);

      // Sending the editor's membership again proves nothing about its invitation.
      for (const facts of [[memberOf(forEditors, viewer)], [memberOf(forEditors, editor), memberOf(forEditors, viewer)]]) {
        assertRefused(await viewer.post('/save', { facts }), 400, /lacks its predecessor/);
      }
      const [, refusal] = await caller(replicator).poll([{ kind: 'find', id: 1, secret: { type: 'Doc' } }]);
      assert.equal(refusal.code, 'invalid-request');
    });
  }

  it('takes only a guid of a fact that does not change', () => {
    const read = (text) => () =>
      parsePolicy([
        { name: 'a.model', text: `${model} Doc.Link(doc: Doc, id: guid, prior: Doc.Link[])` },
        { name: 'a.policy', text },
      ]);
    assert.throws(read('share Board.Invite with anyone knowing role'), /"role" is no guid of Board\.Invite/);
    assert.throws(read('share Card with anyone knowing id'), /Add "id: guid" to Card/);
    assert.throws(read('share Doc.Link with anyone knowing id'), /is a mutable property/);
    assert.throws(read('allow Doc by anyone knowing id'), /stands alone after "with"/);
  });
});
