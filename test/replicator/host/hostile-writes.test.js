// A stranger's writes through every route, on every kind of replicator. test/replicator/core/writes.test.js has their kin.

import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createExportWriter } from '../../../src/fact/export-writer.ts';
import { GRAPH_MEDIA_TYPE } from '../../../src/fact/graph-format.ts';
import { keyOf } from '../../../src/fact/record.ts';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { readServerFrames, writeFrames } from '../../../src/protocol/frames.ts';
import { MemoryStore } from '../../../src/replicator/memory/memory-store.ts';
import { directOutput, fetchFrom, tokenFor, trustingIdentity } from '../../../src/replicator/service/in-page.ts';
import { Service } from '../../../src/replicator/service/service.ts';
import { ask, connect, fact, newDevice, saveFrame } from '../../support/replicator-calls.js';
import { startReplicator } from '../../support/replicator.js';

const model = `
  Club(owner: Jinaga.User)
  Club.Member(club: Club, user: Jinaga.User)
  Club.Note(club: Club, text: string(1..80))
  Club.Purged(club: Club)
  Club.Name(club: Club, value: string, prior: Club.Name[])
  Request(club: Club, user: Jinaga.User)
  Approval(request: Request)
  Vote(voter: Jinaga.User, stars: int(0..3))
  Remark(vote: Vote, author: Jinaga.User)`;
const policy = `
  allow Club by owner
  allow Club.Member by club/owner
  allow Club.Note by club/owner
  allow Club.Purged by club/owner
  allow Club.Name by club/owner
  allow Request by user
  allow Approval by request/club/owner
  allow Vote by voter
  allow Remark by author
  share Club with everyone
  share Club { Club.Note, .Name } with owner or Club.Member/user or Request[Approval]/user
  share Vote with voter
  purge Club when .Purged`;

/** Each gives `newUser()`, which resolves to `{ user, token }`, a `fetch` for the routes, and `converse(token, frame)`. */
const REPLICATORS = {
  SQLite: (test) => onLoopback(test, 'sqlite'),
  PostgreSQL: (test) => onLoopback(test, 'postgres'),
  async 'the replicator in a page'(test) {
    const files = [
      { name: 'a.model', text: model },
      { name: 'a.policy', text: policy },
    ];
    const service = await Service.open({
      store: new MemoryStore(),
      policy: parsePolicy(files),
      identity: () => trustingIdentity,
    });
    test.after(() => service.close());
    let users = 0;
    return {
      newUser: (publicKey = `user ${++users}`) => ({ user: fact('Jinaga.User', {}, { publicKey }), token: tokenFor(publicKey) }),
      fetch: (path, options) => fetchFrom(service, new Request(`http://localhost/jinaga${path}`, options)),
      async converse(token, frame) {
        const frames = [];
        const conversation = service.converse(
          'page',
          directOutput(
            (text) => frames.push(...readServerFrames(text)),
            () => {},
          ),
        );
        await conversation.receive(writeFrames([{ kind: 'hello', version: 2, token }, frame]));
        conversation.end();
        return frames.at(-1);
      },
    };
  },
};

async function onLoopback(test, store) {
  const replicator = await startReplicator({ store, model, policy });
  test.after(() => replicator.close());
  return {
    newUser: () => newDevice(replicator).then(async ({ user, token }) => ({ user, token: await token() })),
    fetch: (path, options) => fetch(replicator.url + path, options),
    async converse(token, frame) {
      const { request, socket } = await connect(replicator, { token });
      return request(frame).finally(() => socket.close());
    },
  };
}

function written(format, facts) {
  const writer = createExportWriter(format);
  return facts.map((each) => writer.write(each)).join('') + writer.end();
}

/** Each route saves facts that are listed with their ancestors. It resolves to why the last was not taken, or to nothing. */
function routesOf({ fetch, converse }) {
  const post = (path, token, body, type = 'text/plain') =>
    fetch(path, { method: 'POST', body, headers: { authorization: `Bearer ${token}`, 'content-type': type } });
  const byStatus = async (answer) => (answer.status === 201 ? undefined : `${answer.status} ${await answer.text()}`);
  const byFrame = ({ kind, code, message }) => (kind === 'saved' ? undefined : `${code} ${message}`);
  const routes = {
    JSON: (token, facts) => post('/save', token, JSON.stringify({ facts }), 'application/json').then(byStatus),
    graph: (token, facts) => post('/save', token, written('graph', facts), GRAPH_MEDIA_TYPE).then(byStatus),
    write: (token, facts) => post('/write', token, written('let', facts)).then(byStatus),
    socket: (token, facts) => converse(token, saveFrame(1, facts)).then(byFrame),
    async polling(token, facts) {
      const answer = await post('/sync', token, writeFrames([{ kind: 'hello', version: 2, token }, saveFrame(1, facts)]));
      return byFrame(readServerFrames(await answer.text()).at(-1));
    },
    async salvage(token, facts) {
      const { kind, skipped = [] } = await converse(token, saveFrame(1, facts, { salvage: true }));
      assert.equal(kind, 'saved');
      return skipped.some((each) => keyOf(each) === keyOf(facts.at(-1))) ? `skipped ${skipped.map(keyOf)}` : undefined;
    },
  };
  const read = async (token, ...question) => (await post('/read', token, ask(...question))).json();
  return { routes, read };
}

const NOTES = '(c: Club) { n: Club.Note [ n->club: Club = c ] } => n.text';
const NAMES = '(c: Club) { n: Club.Name [ n->club: Club = c ] } => n.value';
const STARS = '(u: Jinaga.User) { v: Vote [ v->voter: Jinaga.User = u ] } => v.stars';

for (const [name, open] of Object.entries(REPLICATORS)) {
  describe(`every route of ${name}`, () => {
    it('refuses what belongs to others and what does not fit, and answers a guess alike', async (test) => {
      const replicator = await open(test);
      const { routes, read } = routesOf(replicator);
      const [ann, eve] = [await replicator.newUser(), await replicator.newUser()];
      const [theirs, own] = [ann, eve].map(({ user }) => fact('Club', { owner: user }));
      const theirName = fact('Club.Name', { club: theirs, prior: [] }, { value: 'Chess' });
      const note = fact('Club.Note', { club: theirs }, { text: 'Private' });
      assert.equal(await routes.JSON(ann.token, [ann.user, theirs, theirName, note]), undefined);

      const club = [own, theirs];
      const request = fact('Request', { club, user: eve.user });
      const hostile = [
        [fact('Club.Member', { club, user: eve.user })],
        [fact('Club.Purged', { club })],
        [fact('Club.Name', { club, prior: [] }, { value: 'Mine' })],
        [request, fact('Approval', { request })],
        [fact('Club.Member', { club: own, user: theirs })],
        [fact('Club.Member', { user: eve.user })],
        [theirName, fact('Club.Name', { club: own, prior: [theirName] }, { value: 'Mine' })],
        ...[{ stars: 'many' }, { stars: 1e308 }, { stars: 4 }, {}, { stars: 1, again: 2 }].map((fields) => [
          fact('Vote', { voter: eve.user }, fields),
        ]),
        [fact('Club.Note', { club: own }, { text: '' })],
        [fact('Jinaga.User.Name', { user: eve.user, prior: [] }, { value: 'e'.repeat(201) })],
      ];
      const asEve = (save, facts) => save(eve.token, [ann.user, eve.user, theirs, own, ...facts]);
      for (const [route, save] of Object.entries(routes)) {
        assert.equal(await asEve(save, [fact('Club.Note', { club: own }, { text: route })]), undefined);
        for (const facts of hostile) {
          assert.match(`${await asEve(save, facts)}`, /^(403|refused|skipped) /, `${route}: ${JSON.stringify(facts.at(-1))}`);
        }
      }
      assert.deepEqual((await read(eve.token, NOTES, own)).sort(), Object.keys(routes).sort());
      assert.deepEqual([await read(eve.token, NOTES, theirs), await read(eve.token, STARS, eve.user)], [[], []]);
      assert.deepEqual([await read(ann.token, NOTES, theirs), await read(ann.token, NAMES, theirs)], [['Private'], ['Chess']]);

      const vote = fact('Vote', { voter: ann.user }, { stars: 2 });
      const remark = fact('Remark', { vote, author: eve.user });
      async function guess() {
        const answers = [];
        for (const save of Object.values(routes)) answers.push(await asEve(save, [vote]), await asEve(save, [vote, remark]));
        for (const save of [routes.JSON, routes.socket, routes.polling]) answers.push(await asEve(save, [remark]));
        return answers;
      }
      const whileAbsent = await guess();
      assert.ok(whileAbsent.every(Boolean));
      assert.equal(await routes.JSON(ann.token, [vote]), undefined);
      assert.deepEqual(await guess(), whileAbsent);
    });
  });
}
