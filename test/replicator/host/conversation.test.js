import assert from 'node:assert/strict';
import { copyFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { referenceTo } from '../../../src/fact/record.ts';
import { readServerFrames, writeFrames } from '../../../src/protocol/frames.ts';
import { unpackFacts } from '../../../src/protocol/packed-facts.ts';
import { MemoryStore } from '../../../src/replicator/memory/memory-store.ts';
import { fetchFrom, tokenFor, trustingIdentity } from '../../../src/replicator/service/in-page.ts';
import { Service } from '../../../src/replicator/service/service.ts';
import {
  caller,
  connect,
  fact,
  keysOf,
  newDevice,
  newSite,
  postOf,
  POSTS,
  recordsIn,
  saveFrame,
  watchFrame,
} from '../../support/replicator-calls.js';
import { freshStore, startReplicator, STORES } from '../../support/replicator.js';

for (const store of STORES) {
  describe(`the conversation on ${store}`, () => {
    let replicator, anyone;
    before(async () => (anyone = caller((replicator = await startReplicator({ store })))));
    after(() => replicator.close());

    it('delivers the backlog inline, then pushes only what is new', async () => {
      const site = newSite();
      const [first, second] = [postOf(site, 'first'), postOf(site, 'second')];
      const [writer, reader] = await Promise.all([connect(replicator), connect(replicator)]);
      assert.ok((await writer.request(saveFrame(1, [site, first]))).receipt.commit > 0);
      const backlog = await reader.request(watchFrame(1, site));
      assert.deepEqual([recordsIn([backlog]), backlog.current, backlog.decision], [[site, first], true, undefined]);
      await writer.request(saveFrame(2, [second]));
      const { records, named } = unpackFacts((await reader.next({ id: 1 })).facts);
      assert.deepEqual([records, named], [[second], [referenceTo(site)]]);

      const resumed = await writer.request(watchFrame(3, site, { bookmark: backlog.bookmark, live: false }));
      assert.deepEqual(recordsIn([resumed]), [second]);
      assert.deepEqual(recordsIn([await reader.request({ kind: 'load', id: 2, references: [referenceTo(second)] })]), [
        site,
        second,
      ]);
    });

    it('names earlier versions by hash, and answers notices and checks', async () => {
      const [site, other] = [newSite(), newSite()];
      const place = (to, ...prior) => fact('Place', { site, to, prior });
      const first = place(site);
      const client = await connect(replicator);
      await client.request(saveFrame(1, [site, other, first]));
      const { cursor, check } = await client.request({ kind: 'notices', id: 2, live: true });
      assert.equal(check, 'all');
      const [, quiet] = await anyone.poll([{ kind: 'notices', id: 1, since: cursor }]);
      assert.deepEqual([quiet.kind, quiet.check], ['notices', undefined]);

      const waiting = anyone.poll([{ kind: 'notices', id: 1, since: cursor, live: true }], '?wait');
      const { receipt } = await client.request(saveFrame(3, [place(other, first)]));
      const notice = await client.next({ id: 2 });
      assert.deepEqual([notice.at, notice.check.Place.includes(first.hash.slice(0, 2))], [receipt, true]);
      assert.deepEqual((await waiting).at(-1).check, notice.check);

      const facts = { Place: [place(other, first), first, place(other)].map(({ hash }) => hash.slice(0, 8)).join('') };
      const { states } = await client.request({ kind: 'check', id: 4, receipt, facts });
      assert.deepEqual(states, { Place: { 1: { replaced: ['site'] }, 2: { status: 'unknown' } } });
      const loaded = await client.request({ kind: 'load', id: 5, references: [referenceTo(place(other, first))] });
      assert.ok(loaded.facts.some(([, hash, fields]) => hash === first.hash && fields === null));
      const old = await client.request({ kind: 'load', id: 6, references: [referenceTo(first)] });
      assert.deepEqual([old.at, old.states], [receipt, { 1: { replaced: ['site'] } }]);
      assert.deepEqual((await client.request(saveFrame(7, [first]))).check, [1]);

      await client.request({ kind: 'check', id: 8, receipt: { ...receipt, id: 'lost' }, facts });
      assert.deepEqual(
        client.frames.slice(-2).map(({ kind }) => kind),
        ['restored', 'checked'],
      );
      for (const bad of [[], { Place: 'short' }, { Place: '!'.repeat(8) }, { Place: 'a'.repeat(8 * 5001) }]) {
        assert.equal((await client.request({ kind: 'check', id: 9, facts: bad })).code, 'invalid-request');
      }
      assert.equal((await client.request(saveFrame(10, [first], { replaced: [[1, 7]] }))).code, 'invalid-request');
    });

    it('tells a script of release 0.1.0 to try again later, and stores nothing of it', async () => {
      const site = newSite();
      const client = await connect(replicator, null);
      client.send({ kind: 'hello' }, saveFrame(1, [site]));
      await client.closed;
      const [{ id, code, retryAfter }, ...more] = client.frames;
      assert.deepEqual([id, code, retryAfter > 0, more, await anyone.load([site])], [undefined, 'unreachable', true, [], []]);
    });

    it('names what another watch has sent, and sends nothing for one that has ended', async () => {
      const [site, marker] = [newSite(), newSite()];
      await anyone.save(site, postOf(site, 'shared'));
      const client = await connect(replicator);
      await client.request(watchFrame(1, site, { live: false }));
      const again = unpackFacts((await client.request(watchFrame(2, site))).facts);
      assert.deepEqual([again.records, keysOf(again.named)], [[], keysOf([site, postOf(site, 'shared')])]);
      client.send({ kind: 'stop', id: 2 });
      await client.request(watchFrame(3, marker));
      await anyone.save(postOf(site, 'unwatched'));
      await anyone.save(marker);
      await client.next({ id: 3 });
      assert.deepEqual(
        client.frames.map(({ id }) => id),
        [undefined, 1, 2, 3, 3],
      );
    });

    it('sends a large backlog in pages, and marks only the last as current', async () => {
      const site = newSite();
      const posts = Array.from({ length: 6000 }, (_, index) => postOf(site, `${index}`.padEnd(400)));
      await anyone.save(site, posts);
      const client = await connect(replicator);
      client.send(watchFrame(1, site));
      await client.next({ current: true });
      assert.ok(client.frames.length > 2);
      assert.deepEqual(keysOf(recordsIn(client.frames)), keysOf([site, ...posts]));
    });

    it('applies saves in order, and fails only the request that is at fault', async () => {
      const [site, absent] = [newSite(), newSite()];
      const client = await connect(replicator);
      client.send(
        saveFrame(1, [site]),
        saveFrame(2, [postOf(absent, 'orphan')]),
        saveFrame(3, [{ ...postOf(site, 'a'), fields: {} }]),
        watchFrame(4, site, { specification: '(site: Site) {' }),
        watchFrame(5, site, { bookmark: 'no such' }),
        watchFrame(6, site, { given: [] }),
        { kind: 'later', id: 7 },
        saveFrame(8, [postOf(site, 'after')]),
      );
      const answers = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map((id) => client.next({ id })));
      assert.deepEqual(
        answers.map(({ kind, code = kind }) => code),
        [
          'saved',
          'missing-predecessor',
          'invalid-fact',
          'invalid-specification',
          'invalid-request',
          'invalid-request',
          'invalid-request',
          'saved',
        ],
      );
      assert.deepEqual(answers[1].missing, [referenceTo(absent)]);
    });

    it('holds the same conversation over plain HTTP', async () => {
      const site = newSite();
      const saved = await anyone.poll([saveFrame(1, [site])]);
      assert.deepEqual(
        saved.map(({ kind }) => kind),
        ['welcome', 'saved'],
      );
      const { bookmark, current } = (await anyone.poll([watchFrame(1, site)])).at(-1);
      assert.equal(current, true);

      const body = writeFrames([{ kind: 'hello', version: 2 }, watchFrame(1, site, { bookmark }), watchFrame(2, newSite())]);
      const held = await fetch(`${replicator.url}/sync?wait`, { method: 'POST', body });
      let text = '';
      let saving;
      for await (const piece of held.body.pipeThrough(new TextDecoderStream())) {
        text += piece;
        if (text.match(/"current"/g)?.length === 2) saving ??= anyone.save(postOf(site, 'news'));
      }
      await saving;
      const failed = await anyone.poll([watchFrame(1, newSite()), watchFrame(2, site, { given: [] })], '?wait');
      assert.deepEqual(failed.map(({ kind }) => kind).sort(), ['error', 'facts', 'welcome']);
      assert.deepEqual(recordsIn(readServerFrames(text)), [postOf(site, 'news')]);
    });
  });
}

describe('the conversation', () => {
  it('beats on a silent socket, ends a poll with no news, and closes a socket that never says hello', async (t) => {
    const replicator = await startReplicator({ limits: { heartbeatSeconds: 0.05 } });
    t.after(replicator.close);
    await (await connect(replicator)).next({ kind: 'beat' });
    assert.deepEqual(recordsIn(await caller(replicator).poll([watchFrame(1, newSite())], '?wait')), []);
    const impatient = await startReplicator({ limits: { stallSeconds: 0.05, heartbeatSeconds: 0.05 } });
    t.after(impatient.close);
    assert.match((await (await connect(impatient, null)).next({ kind: 'error' })).message, /hello/);
  });

  it('notices a restored backup by a receipt and by a bookmark', async (t) => {
    const site = newSite();
    const [db, backup] = [await freshStore(), await freshStore()];
    const early = await startReplicator({ db });
    await caller(early).save(site);
    await early.close();
    copyFileSync(db, backup);
    const late = await startReplicator({ db });
    const [, { receipt }] = await caller(late).poll([saveFrame(1, [postOf(site, 'lost')])]);
    const [, { bookmark }] = await caller(late).poll([watchFrame(1, site)]);
    const unharmed = await connect(late, { receipt });
    await unharmed.request(watchFrame(1, site, { bookmark }));
    assert.deepEqual(
      unharmed.frames.map(({ kind }) => kind),
      ['welcome', 'facts'],
    );
    await late.close();

    const restored = await startReplicator({ db: backup });
    t.after(restored.close);
    await caller(restored).save(postOf(site, 'in its place'));
    await (await connect(restored, { receipt })).next({ kind: 'restored' });
    const frames = await caller(restored).poll([watchFrame(1, site, { bookmark })]);
    assert.deepEqual([frames[1].kind, recordsIn(frames)], ['restored', [site, postOf(site, 'in its place')]]);
  });

  it('carries decisions, refusals, salvage and purges under a policy', async (t) => {
    const replicator = await startReplicator({
      model:
        'Site(number: int) Post(site: Site, text: string) Member(site: Site, user: Jinaga.User) Note(site: Site) ' +
        'Gone(post: Post) Reply(post: Post)',
      policy: `allow Site by everyone allow Member by everyone allow Gone by everyone allow Post by site/Member/user
        allow Reply by everyone  share Site/Post with Member/user  purge Post when Gone`,
    });
    t.after(replicator.close);
    const [ann, site] = [await newDevice(replicator), newSite()];
    const client = await connect(replicator, { token: await ann.token() });
    const { description, user } = await client.next({ kind: 'welcome' });
    assert.deepEqual([user, description.open, description.conversation], [ann.key, false, 2]);

    assert.equal((await client.request(saveFrame(1, [site, postOf(site, 'early')]))).code, 'refused');
    assert.equal((await client.request(saveFrame(2, [site, postOf(site, 'early')], { salvage: true }))).kind, 'saved');
    const notes = await client.request(watchFrame(3, site, { specification: POSTS.replace('Post', 'Note') }));
    assert.equal(notes.decision.decision, 'denied');
    assert.match(notes.decision.reason, /share .*Note/);
    assert.equal((await client.request(watchFrame(4, site))).decision.decision, 'reactive');

    await ann.save(site, fact('Member', { site, user: ann.user }), postOf(site, 'admitted'));
    const granted = await client.next({ id: 4, current: true });
    assert.deepEqual([granted.decision, keysOf(recordsIn([granted]))], [undefined, keysOf([site, postOf(site, 'admitted')])]);
    await ann.save(fact('Reply', { post: postOf(site, 'admitted') }));
    await client.request({ kind: 'notices', id: 5, live: true });
    const { hash } = postOf(site, 'admitted');
    await ann.save(fact('Gone', { post: postOf(site, 'admitted') }));
    assert.deepEqual((await client.next({ id: 5 })).check.Post, [hash.slice(0, 2)]);
    const { states } = await client.request({ kind: 'check', id: 6, facts: { Post: hash.slice(0, 8) } });
    assert.equal(states.Post[0].status, 'purged');
  });

  it("runs with no server, for a user of the test's choice", async () => {
    const service = await Service.open({ store: new MemoryStore(), identity: () => trustingIdentity });
    const headers = { authorization: `Bearer ${tokenFor('a sample key')}` };
    const login = await fetchFrom(service, new Request('http://page.test/jinaga/login', { headers }));
    assert.equal((await login.json()).userFact.fields.publicKey, 'a sample key');
    const site = newSite();
    const post = (frame) =>
      fetchFrom(
        service,
        new Request('http://page.test/jinaga/sync', {
          method: 'POST',
          body: writeFrames([{ kind: 'hello', version: 2 }, frame]),
        }),
      );
    await (await post(saveFrame(1, [site]))).text();
    assert.deepEqual(recordsIn(readServerFrames(await (await post(watchFrame(1, site))).text())), [site]);
    await service.close();
  });
});
