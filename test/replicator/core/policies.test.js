import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { keyOf, referenceTo } from '../../../src/fact/record.ts';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import { followNotices, collect, record, STORES, Subscriber, testDatabase } from '../../support/core.js';
import {
  blogPolicy,
  comment,
  COMMENTS,
  ended,
  history,
  mark,
  member,
  owner,
  post,
  POSTS,
  posts,
  reader,
  site,
  stranger,
  title,
  TITLES,
} from './blog.js';

const policy = blogPolicy();
const draft = title(post(1), 'A draft');

async function openBlog(context, store, options) {
  const database = await testDatabase(context, store);
  const core = await database.open({ policy, ...options });
  for (const user of [owner, reader, stranger]) await core.save(user, [user]);
  await core.save(owner, [site, post(1), draft]);
  return { database, core };
}

const canLoad = async (core, caller, fact) => (await collect(core.load(caller, [fact]))).length > 0;

for (const store of STORES) {
  describe(`authorization on ${store}`, () => {
    it('names the refused fact, stores nothing, and lets no signature stand in for the user', async (context) => {
      const { core } = await openBlog(context, store);
      const forged = { ...post(2), signatures: [{ publicKey: 'owner', signature: 'valid elsewhere' }] };
      const allowed = comment(post(1), stranger, 'Hello');
      const refusal = { code: 'refused', message: /"Post" .* do not admit this user/, facts: [referenceTo(forged)] };
      await core.save(owner, [mark('Published', post(1))]);
      await assert.rejects(core.save(stranger, [owner, site, post(1), allowed, forged]), refusal);
      await assert.rejects(core.save(undefined, [owner, site, forged]), { code: 'refused', message: /Sign in/ });
      await assert.rejects(core.save(owner, [record('Unknown')]), { code: 'refused', message: /No rule/ });
      assert.equal((await core.health()).commit, 7);
    });

    it('gives one verdict on a grant and its uses, wherever the upload is split', async (context) => {
      const { core } = await openBlog(context, store, {
        policy: blogPolicy('allow Post.Published by post/site/Site.Member[!.Ended]/user'),
      });
      for (let split = 0; split <= 5; split++) {
        const ownSite = record('Site', { domain: `${split}` }, { owner });
        const grant = record('Site.Member', { number: 0 }, { site: ownSite, user: owner });
        const [early, late] = [1, 2].map((number) => post(number, ownSite, reader));
        await core.save(owner, [reader, ownSite, early, late]);
        const upload = [grant, mark('Published', early), ended(grant), post(3, ownSite), mark('Published', late)];
        const saving = core.save(owner, upload.slice(0, split)).then(() => core.save(owner, upload.slice(split)));
        await assert.rejects(saving, { code: 'refused', facts: [referenceTo(upload[4])] });
      }
    });

    it('lets no grant authorize itself', async (context) => {
      const { core } = await openBlog(context, store, { policy: blogPolicy('allow Site.Member by site/Site.Member/user') });
      await assert.rejects(core.save(stranger, [owner, site, member(stranger)]), { code: 'refused' });
    });

    it('salvages what it can of a resend', async (context) => {
      const { core } = await openBlog(context, store);
      const facts = [owner, site, post(2), comment(post(2), reader, 'Lost'), post(1), comment(post(1), reader, 'Kept')];
      await core.save(owner, [mark('Published', post(1))]);
      assert.equal((await core.save(reader, facts, { salvage: true })).stored, 1);
      assert.deepEqual(await core.read(undefined, COMMENTS, [post(1)]), ['Kept']);
    });

    it('signs for the caller only the new facts that a rule admitted', async (context) => {
      const { core } = await openBlog(context, store);
      const signature = { publicKey: 'owner', signature: '' };
      await core.save(owner, [post(1), post(2)], { signature });
      const loaded = await collect(core.load(owner, [post(1), post(2)]));
      assert.deepEqual(
        loaded.filter(({ signatures }) => signatures),
        [{ ...post(2), signatures: [signature] }],
      );
    });

    it('treats a predecessor that the caller can only name as one that is not stored', async (context) => {
      const { core } = await openBlog(context, store);
      const answers = [post(1), post(9)].map((named) =>
        core.save(stranger, [comment(named, stranger, 'Hi')]).catch((error) => error),
      );
      const [onStored, onUnknown] = await Promise.all(answers);
      assert.equal(onStored.code, 'missing-predecessor');
      assert.equal(onStored.message.replace(/\S{88}/g, ''), onUnknown.message.replace(/\S{88}/g, ''));
      const remark = comment(post(1), stranger, 'Hi');
      await assert.rejects(core.save(stranger, [post(1), remark]), { code: 'missing-predecessor' });
      await assert.rejects(core.save(stranger, [owner, site, post(1), remark]), { code: 'refused' });
    });

    it('lets a caller name what they sent, though no rule shares it with them', async (context) => {
      const { core } = await openBlog(context, store, { policy: blogPolicy('') });
      assert.equal((await core.save(owner, [title(post(1), 'Edited', draft)])).stored, 1);
      assert.equal(await canLoad(core, owner, draft), false);
    });
  });

  describe(`shares on ${store}`, () => {
    it('keeps a draft from every way of reading, and pushes it once it is published', async (context) => {
      const { core } = await openBlog(context, store);
      const upward = parseSpecification('(t: Post.Title) { p: Post [ p = t->post: Post ] } => p');
      const subscriber = await new Subscriber(undefined, core.feed(TITLES, [site])).follow(core);
      assert.deepEqual(await core.read(stranger, upward, [draft]), []);
      assert.deepEqual((await core.page(stranger, core.feed(upward, [draft]), '')).references, []);
      assert.equal(await canLoad(core, stranger, draft), false);
      assert.deepEqual(subscriber.records, []);
      await core.save(owner, [post(2), mark('Published', post(1))]);
      assert.deepEqual((await subscriber.untilItHas(draft)).records, [owner, site, post(1), draft]);
    });

    it('takes back a deleted post with all that is in its braces, and gives it again on a restore', async (context) => {
      const { core } = await openBlog(context, store);
      const deleted = mark('Deleted', post(1));
      await core.save(owner, [mark('Published', post(1)), deleted]);
      assert.deepEqual(await Promise.all([post(1), deleted, draft].map((fact) => canLoad(core, undefined, fact))), [
        false,
        false,
        false,
      ]);
      const subscriber = await new Subscriber(undefined, core.feed(TITLES, [site])).follow(core);
      await core.save(owner, [record('Post.Deleted.Restored', {}, { deleted })]);
      await subscriber.untilItHas(draft);
    });

    it('delivers older facts on a late grant, stops when it ends, and goes on when it is renewed', async (context) => {
      const { core } = await openBlog(context, store, { limits: { pageFacts: 3 } });
      await core.save(owner, posts(10));
      const subscriber = await new Subscriber(reader, core.feed(POSTS, [site])).follow(core);
      await core.save(owner, [reader, member(reader)]);
      await subscriber.untilItHas(...posts(10));
      await core.save(owner, [ended(member(reader)), post(10)]);
      assert.deepEqual(await core.read(reader, POSTS, [site]), []);
      assert.equal(subscriber.facts.has(keyOf(post(10))), false);
      await core.save(owner, [reader, member(reader, 1)]);
      await subscriber.untilItHas(post(10));
    });

    it('checks admission again on each page of a backlog', async (context) => {
      const { core } = await openBlog(context, store, { limits: { pageFacts: 3 } });
      await core.save(owner, [reader, member(reader), ...posts(10)]);
      const subscriber = new Subscriber(reader, core.feed(POSTS, [site]));
      await subscriber.catchUp(core, 1);
      await core.save(owner, [ended(member(reader))]);
      assert.deepEqual(await subscriber.catchUp(core), []);
    });

    it('delivers rows whose evidence has left the share', async (context) => {
      const { core } = await openBlog(context, store, {
        policy: blogPolicy('share Site/Post { .Title } with everyone\nshare Site/Post[!.Deleted] { Comment } with everyone'),
      });
      const uncommented = parseSpecification(`(s: Site) {
        p: Post [ p->site: Site = s !E { c: Comment [ c->post: Post = p ] } ] t: Post.Title [ t->post: Post = p ] }`);
      await core.save(owner, [comment(post(1), owner, 'In the way')]);
      const subscriber = await new Subscriber(undefined, core.feed(uncommented, [site])).follow(core);
      assert.equal(subscriber.facts.has(keyOf(draft)), false);
      await core.save(owner, [mark('Deleted', post(1))]);
      await subscriber.untilItHas(draft);
    });

    it('starts a feed again for another user, and under another policy', async (context) => {
      const { database, core } = await openBlog(context, store);
      const feed = core.feed(POSTS, [site]);
      const { bookmark, references } = await core.page(stranger, feed, '');
      assert.deepEqual(references, []);
      assert.equal((await core.page(owner, feed, bookmark)).references.length, 2);

      const progress = [];
      const next = await database.open({
        policy: blogPolicy('share Site/Post with everyone'),
        onProgress: (...done) => progress.push(done),
      });
      assert.deepEqual(progress, [[7, 7]]);
      assert.equal((await next.page(stranger, feed, bookmark)).references.length, 2);
      assert.equal(await canLoad(next, owner, draft), false);
      for (const stale of [() => core.save(owner, [post(2)]), () => canLoad(core, owner, draft)]) {
        await assert.rejects(stale, { code: 'storage-failed', message: /changed the policy/ });
      }
    });

    it('says why an answer is empty', async (context) => {
      const { core } = await openBlog(context, store, { policy: blogPolicy('share Site/Post with Site.Member/user') });
      const decide = async (caller, specification, given) => {
        const { decision, code } = await core.decide(caller, core.feed(specification, [given]));
        return `${decision} ${code}`;
      };
      assert.equal(await decide(undefined, POSTS, site), 'reactive not-authenticated');
      assert.equal(await decide(reader, POSTS, site), 'reactive principal-excluded');
      assert.equal(await decide(reader, COMMENTS, post(1)), 'denied no-matching-rule');
      await assert.rejects(core.read(reader, COMMENTS, [post(1)]), {
        code: 'denied',
        message: /share Site\/Post\/Comment with Site.Member\/user/,
      });

      const emptySite = record('Site', { domain: 'empty.example' }, { owner });
      const subscriber = await new Subscriber(reader, core.feed(POSTS, [emptySite])).follow(core);
      await core.save(owner, [reader, emptySite, record('Site.Member', { number: 0 }, { site: emptySite, user: reader })]);
      // The site is not in the reader's share until it has a post, so nothing may tell them that it exists.
      assert.equal(await decide(reader, POSTS, emptySite), 'reactive principal-excluded');
      await core.save(owner, [record('Site.Member', { number: 0 }, { site: emptySite, user: owner })]);
      assert.equal(await decide(owner, POSTS, emptySite), 'authorized undefined');
      await core.save(owner, [post(1, emptySite)]);
      await subscriber.until(() => subscriber.page.decision.decision === 'authorized');
    });

    it('does not deny a type that is shared only as an ancestor, in a policy with no model', async (context) => {
      const text = `authorization { any Jinaga.User any Site any Post }
        distribution { share (u: Jinaga.User) { p: Post [ p->author: Jinaga.User = u ] } with everyone }`;
      const core = await (await testDatabase(context, store)).open({ policy: parsePolicy([{ name: 'a.policy', text }]) });
      await core.save(undefined, [owner, site, post(1)]);
      const sites = parseSpecification('(u: Jinaga.User) { s: Site [ s->owner: Jinaga.User = u ] }');
      assert.equal((await core.decide(undefined, core.feed(sites, [owner]))).decision, 'authorized');
    });
  });

  describe(`purge on ${store}`, () => {
    const purged = mark('Purged', post(1));
    const storedTypes = async (core) => (await collect(core.export())).flatMap((item) => item.record?.type ?? []).slice(4);
    const stateOf = async (core, caller, fact) => (await core.statesOf(caller, [fact])).states.get(keyOf(fact));
    const prefix = ({ hash }) => hash.slice(0, 8);

    it('removes descendants, and lets neither them nor late ones come back', async (context) => {
      const { database, core } = await openBlog(context, store);
      await core.save(owner, [...history(post(1), 20), purged]);
      assert.deepEqual(await storedTypes(core), ['Post.Purged']);
      const late = [[draft], [title(post(1), 'Edited', draft)], [title(post(1), 'Late')], [owner, site, post(1), draft]];
      for (const facts of late) await core.save(owner, facts);
      await (await database.open()).save(undefined, [draft]);
      assert.deepEqual(await storedTypes(core), ['Post.Purged']);
      assert.equal(await canLoad(core, owner, draft), false);
    });

    it('tells those who held the root, whatever they ask for, and nobody else', async (context) => {
      const { core } = await openBlog(context, store);
      await core.save(owner, [reader, member(reader)]);
      const [ofOwner, ofMember, ofStranger] = await Promise.all(
        [owner, reader, stranger].map((user) => followNotices(context, core, user)),
      );
      await core.save(owner, [purged]);
      for (const notices of [ofOwner, ofMember]) assert.deepEqual((await notices.next()).check.Post, [post(1).hash.slice(0, 2)]);
      assert.equal(await ofStranger.sinceLast(), undefined);
      assert.deepEqual(await stateOf(core, owner, post(1)), { status: 'purged', markers: [prefix(purged)] });
      assert.deepEqual(await stateOf(core, owner, purged), { status: 'withdrawn' });
      assert.deepEqual(await stateOf(core, reader, post(1)), { status: 'purged', markers: [] });
      assert.deepEqual(await stateOf(core, reader, draft), { status: 'purged' });
      assert.deepEqual(await stateOf(core, stranger, post(1)), { status: 'unknown' });
    });

    it('tells a member whose membership goes with the purge', async (context) => {
      const closing = 'share Site/Post with Site.Member/user\npurge Site when Post/.Purged';
      const { core } = await openBlog(context, store, { policy: blogPolicy(closing) });
      await core.save(owner, [reader, member(reader)]);
      const [ofStranger, ofMember] = await Promise.all([stranger, reader].map((user) => followNotices(context, core, user)));
      await core.save(owner, [purged]);
      assert.equal((await ofMember.next()).check, 'all');
      assert.equal(await ofStranger.sinceLast(), undefined);
      assert.equal((await stateOf(core, reader, site)).status, 'purged');
    });

    it('applies a new rule to what is stored already', async (context) => {
      const { database, core } = await openBlog(context, store, { policy: blogPolicy('') });
      await core.save(owner, [purged, title(post(1), 'After')]);
      await core.close();
      const restarted = await database.open({ policy });
      assert.deepEqual(await storedTypes(restarted), ['Post.Purged']);
      assert.equal((await stateOf(restarted, owner, post(1))).status, 'purged');
    });
  });
}
