import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { JinagaBrowser, User } from 'jinaga';
import { providerFile, providerToken } from '../support/replicator-calls.js';
import { folderOf, startReplicator, STORES } from '../support/replicator.js';
import { Deleted, Post, secrets, Site, texts } from './jinaga-model.js';

const POLICY = `
authorization {
  any Jinaga.User
  (site: Site) { user: Jinaga.User [ user = site->creator: Jinaga.User ] } => user
  (post: Post) { user: Jinaga.User [ user = post->site: Site->creator: Jinaga.User ] } => user
  (deleted: Post.Deleted) { user: Jinaga.User [ user = deleted->post: Post->site: Site->creator: Jinaga.User ] } => user
}
distribution {
  share (site: Site) { post: Post [ post->site: Site = site !E { deleted: Post.Deleted [ deleted->post: Post = post ] } ] } => post
  with everyone
}`;

function stockClient({ url }, token) {
  const httpAuthenticationProvider = token && {
    getHeaders: async () => ({ Authorization: `Bearer ${token}` }),
    reauthenticate: async () => false,
  };
  return JinagaBrowser.create({ httpEndpoint: url, httpAuthenticationProvider });
}

/** Writes with one client, and follows with another through a query and then a subscription. */
async function assertShared(writer, reader, creator) {
  const site = await writer.fact(new Site(creator, 'example.com'));
  const first = await writer.fact(new Post(site, 'first'));
  assert.deepEqual(await reader.query(texts, site), [{ text: 'first' }]);

  const changes = [];
  let onChange;
  const note = (change) => {
    changes.push(change);
    onChange?.();
  };
  const observer = reader.subscribe(texts, site, ({ text }) => {
    note(`+${text}`);
    return () => note(`-${text}`);
  });
  try {
    await observer.loaded();
    for (const fact of [new Post(site, 'second'), new Deleted(first)]) {
      await Promise.all([new Promise((resolve) => (onChange = resolve)), writer.fact(fact)]);
    }
  } finally {
    observer.stop();
  }
  assert.deepEqual(changes, ['+first', '+second', '-first']);
  return site;
}

for (const store of STORES) {
  describe(`the unmodified jinaga client, on ${store}`, () => {
    it('saves, queries and subscribes', async (t) => {
      const replicator = await startReplicator({ store });
      t.after(replicator.close);
      await assertShared(stockClient(replicator), stockClient(replicator), new User('a sample key'));
      assert.deepEqual(
        replicator.log.filter(({ status }) => status >= 400),
        [],
      );
    });

    it('logs in, writes and subscribes under a Jinaga policy file', async (t) => {
      const replicator = await startReplicator({
        store,
        policy: POLICY,
        authentication: folderOf({ 'a.provider': providerFile() }),
      });
      t.after(replicator.close);
      const [ann, bob] = [
        stockClient(replicator, await providerToken('ann')),
        stockClient(replicator, await providerToken('bob')),
      ];
      const { userFact, profile } = await ann.login();
      assert.equal(profile.displayName, 'ann');
      const site = await assertShared(ann, bob, userFact);
      await assert.rejects(bob.fact(new Post(site, 'forged')), /Post|Forbidden/);
      await assert.rejects(bob.query(secrets, site), /Secret/);
    });
  });
}
