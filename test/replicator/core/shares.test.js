import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { keyOf, referenceTo } from '../../../src/fact/record.ts';
import { parsePolicy } from '../../../src/policy/parse.ts';
import { parseSpecification } from '../../../src/specification/parse.ts';
import {
  collect,
  followNotices,
  noticesSince,
  record,
  sortedKeys,
  STORES,
  Subscriber,
  testDatabase,
} from '../../support/core.js';
import { seededRandom } from '../../support/random.js';
import { scratchFolder } from '../../support/scratch.js';

const MODEL = `
  Site(owner: Jinaga.User)
  Site.Member(site: Site, user: Jinaga.User)
  Site.Member.Ended(member: Site.Member)
  Post(site: Site, author: Jinaga.User, kind: string)
  Post.Title(post: Post, value: string, prior: Post.Title[])
  Post.Status(post: Post, value: string, prior: Post.Status[])
  Post.Pinned(post: Post, comment: Comment?, note: string?, prior: Post.Pinned[])
  Post.Published(post: Post)
  Post.Flag(post: Post, number: int)
  Post.Deleted(post: Post, reason: string)
  Post.Deleted.Restored(deleted: Post.Deleted)
  Post.Purged(post: Post)
  Comment(post: Post, text: string)
  Comment.Purged(comment: Comment)
  Rating(post: Post, author: Jinaga.User, stars: int, prior: Rating[])
  Favorite(user: Jinaga.User, post: Post)`;
const TYPES = [...MODEL.matchAll(/^ +([\w.]+)\(/gm)].map(([, type]) => type);

/** Everyone may write whatever the rules do not mention. */
function policyOf(rules) {
  const open = [...TYPES, 'Jinaga.User'].filter((type) => !rules.includes(`allow ${type} by`));
  const text = `${rules}\n${open.map((type) => `allow ${type} by everyone`).join('\n')}`;
  return parsePolicy([
    { name: 'a.model', text: MODEL },
    { name: 'a.policy', text },
  ]);
}

const [ann, bob, eve] = ['ann', 'bob', 'eve'].map((publicKey) => record('Jinaga.User', { publicKey }));
const site = record('Site', {}, { owner: ann });
const postOf = (kind) => record('Post', { kind }, { site, author: ann });
const post = postOf('Secret heading');
const version =
  (name) =>
  (value, ...prior) =>
    record(`Post.${name}`, { value }, { post, prior });
const [title, status] = ['Title', 'Status'].map(version);
const mark = (name, fields) => record(`Post.${name}`, fields, { post });
const deleted = mark('Deleted', { reason: 'Rude' });
const restored = record('Post.Deleted.Restored', {}, { deleted });
const comment = record('Comment', { text: 'Hello' }, { post });
const favorite = record('Favorite', {}, { user: bob, post });
const member = record('Site.Member', {}, { site, user: bob });
const ended = record('Site.Member.Ended', {}, { member });
const [first, bucket, prefix] = [title('First'), ({ hash }) => hash.slice(0, 2), ({ hash }) => hash.slice(0, 8)];
const second = title('Second', first);
const third = title('Third', second);

const below = (more = '') => parseSpecification(`(p: Post) { t: Post.Title [ t->post: Post = p ${more} ] } => t.value`);
const HISTORY = below();
const CURRENT = below('!E { n: Post.Title [ n->prior: Post.Title = t n->post: Post = t->post: Post ] }');
const STANDING = parseSpecification(
  '(s: Site) { p: Post [ p->site: Site = s !E { d: Post.Deleted [ d->post: Post = p ] } ] } => p.kind',
);

for (const store of STORES) {
  async function open(context, rules, ...facts) {
    const database = await testDatabase(context, store);
    const blog = {
      database,
      async reopen(text) {
        await blog.core?.close();
        blog.core = await database.open({ policy: text === undefined ? undefined : policyOf(text) });
      },
      save: (caller, ...records) => blog.core.save(caller, records),
      /** Those of the facts that the caller can load. */
      async readable(caller, ...asked) {
        const keys = (await collect(blog.core.load(caller, asked))).map(keyOf);
        return asked.filter((fact) => keys.includes(keyOf(fact)));
      },
      stateOf: async (caller, fact) =>
        (await blog.core.check(caller, new Map([[fact.type, [prefix(fact)]]]))).states[fact.type]?.[0],
      feed: (caller, specification, given) => new Subscriber(caller, blog.core.feed(specification, [given])).catchUp(blog.core),
      decide: (caller, specification, given, isStock = false) =>
        blog.core.decide(caller, blog.core.feed(specification, [given], { isStock })),
    };
    await blog.reopen(rules);
    await blog.save(ann, ann, bob, eve, site, post, ...facts);
    return blog;
  }

  describe(`a rule in paths on ${store}`, () => {
    it('shares nothing of a row that fails a negative condition, and never its evidence', async (context) => {
      const blog = await open(context, 'share Post[!.Deleted[!.Restored]]/Comment with everyone', comment, deleted);
      assert.deepEqual(await blog.readable(eve, site, post, comment, deleted), []);
      await blog.save(ann, restored);
      assert.deepEqual(await blog.readable(eve, post, comment, deleted, restored), [post, comment]);
    });

    it('tests values, and holds a row back while any candidate of a conflict would fail', async (context) => {
      const [open1, draft] = [status('public'), status('draft')];
      const blog = await open(context, "share Post[.Status = 'public'] { .Title } with everyone", first, open1);
      assert.deepEqual(await blog.readable(eve, post, first, open1), [post, first, open1]);
      await blog.save(ann, draft);
      assert.deepEqual(await blog.readable(eve, post, first, open1, draft), []);
      const settled = status('public', open1, draft);
      await blog.save(ann, settled);
      assert.deepEqual(await blog.readable(eve, first, open1, draft, settled), [first, settled]);
    });

    it('judges the whole condition for each winner, not each of its parts', async (context) => {
      const blog = await open(context, "share Post[.Status = 'a' or .Status = 'b'] with everyone", status('a'), status('b'));
      assert.deepEqual(await blog.readable(eve, post), [post]);
    });

    it('does not take a candidate for the winner when it steps to it from another fact than its owner', async (context) => {
      const pinned = (to) => record('Post.Pinned', {}, { post, ...to, prior: [] });
      const blog = await open(context, 'share Comment[Post.Pinned] with everyone', comment, pinned({ comment }));
      assert.deepEqual(await blog.readable(eve, comment), [comment]);
      await blog.save(ann, pinned({}));
      assert.deepEqual(await blog.readable(eve, comment), []);
    });

    it('gives the candidates, and earlier versions only for history()', async (context) => {
      const blog = await open(
        context,
        'share Post { .Title } with everyone share Post { history(.Title) } with author',
        first,
        second,
      );
      assert.deepEqual(await blog.feed(eve, HISTORY, post), [ann, site, post, second]);
      assert.deepEqual(await blog.feed(ann, CURRENT, post), [ann, site, post, second]);
      assert.deepEqual(await blog.feed(ann, HISTORY, post), [ann, site, post, first, second]);
      const upward = parseSpecification('(t: Post.Title) { e: Post.Title [ e = t->prior: Post.Title ] } => e.value');
      assert.deepEqual(
        [await blog.core.read(eve, upward, [second]), await blog.feed(eve, upward, second)],
        [[], [ann, site, post, second]],
      );
      const [whole] = await blog.core.read(eve, parseSpecification('(t: Post.Title) { } => t'), [second]);
      assert.deepEqual(whole.prior, [referenceTo(first)]);
    });

    it('tests values after "with" and "by", where it does not find the new fact', async (context) => {
      const rules = "share Post with .[kind = 'mine']/author allow Post.Flag by post[count(.Flag) < 2]/author";
      const blog = await open(context, rules, postOf('mine'), mark('Flag', { number: 1 }), mark('Flag', { number: 2 }));
      assert.deepEqual(await blog.readable(ann, post, postOf('mine')), [postOf('mine')]);
      await assert.rejects(blog.save(ann, mark('Flag', { number: 3 })), { code: 'refused' });
    });
  });

  describe(`states and notices on ${store}`, () => {
    const PUBLIC = 'share Post[!.Deleted[!.Restored]][count(.Flag) < 2] { .Title } with everyone share Favorite with user';

    it('withdraws what a deletion takes away, and tells nothing of what was never shared', async (context) => {
      const blog = await open(context, PUBLIC, first, comment);
      const notices = await followNotices(context, blog.core, eve);
      await blog.save(ann, second);
      assert.equal(await notices.sinceLast(), undefined);
      assert.deepEqual(await blog.stateOf(eve, first), { replaced: ['post'] });
      await blog.save(ann, deleted);
      assert.deepEqual((await notices.next()).check['Post.Title'], [bucket(post)]);
      for (const fact of [post, first, second]) assert.deepEqual(await blog.stateOf(eve, fact), { status: 'withdrawn' });
      for (const fact of [comment, deleted, third]) assert.deepEqual(await blog.stateOf(eve, fact), { status: 'unknown' });
    });

    it('gives a verdict, and not the evidence, to whoever holds an excluded fact', async (context) => {
      const blog = await open(context, PUBLIC);
      await blog.save(bob, favorite);
      await blog.save(ann, deleted);
      assert.deepEqual(await blog.stateOf(bob, post), { withheld: [{ type: 'Post.Deleted' }] });
      assert.deepEqual((await blog.stateOf(ann, post)).withheld, [{ type: 'Post.Deleted', unless: [prefix(deleted)] }]);
      const { states } = await blog.core.page(bob, blog.core.feed(STANDING, [site]), '');
      assert.deepEqual([...states], [[keyOf(post), { withheld: [{ type: 'Post.Deleted' }] }]]);
      await assert.rejects(blog.core.read(bob, STANDING, [site]), { code: 'denied', message: /depends on a Post.Deleted/ });

      const notices = await followNotices(context, blog.core, ann);
      await blog.save(eve, deleted, restored);
      assert.deepEqual((await notices.next()).check['Post.Deleted'], [bucket(deleted)]);
      assert.deepEqual(await blog.stateOf(ann, deleted), { status: 'unknown', withheld: [{ type: 'Post.Deleted.Restored' }] });
      assert.equal(await blog.stateOf(bob, post), undefined);

      const ofBob = await followNotices(context, blog.core, bob);
      await blog.save(ann, mark('Flag', { number: 1 }));
      assert.equal(await ofBob.sinceLast(), undefined);
      await blog.save(ann, mark('Flag', { number: 2 }));
      assert.deepEqual((await ofBob.next()).check.Post, [bucket(post)]);
      assert.deepEqual(await blog.stateOf(bob, post), { withheld: [{ type: 'Post.Flag' }] });
    });

    it('ends a grant with one row, wherever the rule starts, and says that access has ended', async (context) => {
      const posts = Array.from({ length: 300 }, (_, number) => postOf(`${number}`));
      const blog = await open(context, 'share Post { .Deleted } with site/Site.Member[!.Ended]/user', member, ...posts);
      const notices = await followNotices(context, blog.core, bob);
      blog.database.rowsRead = 0;
      await blog.save(ann, ended);
      assert.ok(blog.database.rowsRead < 50, `${blog.database.rowsRead} rows`);
      assert.equal((await notices.next()).check, 'all');
      await blog.save(ann, postOf('later'), deleted);
      assert.deepEqual(
        [await blog.stateOf(bob, post), await blog.stateOf(bob, postOf('later'))],
        [{ status: 'withdrawn' }, { status: 'unknown' }],
      );
      assert.deepEqual(
        [(await blog.decide(bob, STANDING, site)).ended, (await blog.decide(eve, STANDING, site)).ended],
        [true, undefined],
      );
    });

    it('remembers what each policy shared, and not what a new one would have shared earlier', async (context) => {
      const blog = await open(context, 'share Post { Comment } with everyone', comment, member, first, ended);
      const { cursor } = await noticesSince(blog.core, bob);
      await blog.reopen('share Post { .Title } with site/Site.Member[!.Ended]/user share Site/Site.Member with everyone');
      assert.equal((await noticesSince(blog.core, bob, cursor)).check, 'all');
      await blog.reopen('');
      const states = await Promise.all([comment, member, first].map((fact) => blog.stateOf(bob, fact)));
      assert.deepEqual(
        states.map((state) => state.status),
        ['withdrawn', 'withdrawn', 'unknown'],
      );
    });

    it('tells the sender of a version that was never shared with them when it is replaced', async (context) => {
      const blog = await open(context, 'share Post with everyone share Post { .Title } with author');
      await blog.save(bob, first);
      const notices = await followNotices(context, blog.core, bob);
      await blog.save(ann, second);
      assert.deepEqual((await notices.next()).check, { 'Post.Title': [bucket(post)] });
      assert.deepEqual(await blog.stateOf(bob, first), { status: 'unknown', replaced: ['post'] });
    });

    it('with no policy, sends current versions only, and notices a move but no edit', async (context) => {
      const pinned = (to, ...prior) => record('Post.Pinned', {}, { post, comment: to, prior });
      const other = record('Comment', { text: 'Other' }, { post });
      const blog = await open(context, undefined, first, comment, other, pinned(comment));
      const notices = await followNotices(context, blog.core, undefined);
      await blog.save(undefined, second, third);
      assert.deepEqual(
        [await notices.sinceLast(), await blog.feed(undefined, CURRENT, post)],
        [undefined, [ann, site, post, third]],
      );
      await blog.save(undefined, pinned(other, pinned(comment)));
      assert.ok((await notices.next()).check['Post.Pinned'].includes(bucket(pinned(comment))));
      assert.deepEqual(await blog.stateOf(undefined, pinned(comment)), { replaced: ['post'] });
    });
  });

  describe(`a decision on ${store}`, () => {
    const typesIn = ({ unshared = [], untold = [] }) => [unshared, untold].map((missing) => missing.map(({ type }) => type));

    it('lets a page test for what verdicts tell of, but not show it', async (context) => {
      const blog = await open(context, 'share Site/Post[!.Deleted] with everyone');
      assert.deepEqual(typesIn(await blog.decide(eve, STANDING, site)), [['Post.Deleted'], []]);
    });

    it('does not take a rule that counts deletions for one that tells of each', async (context) => {
      const blog = await open(context, 'share Site/Post[count(.Deleted) < 3] with everyone');
      assert.deepEqual(typesIn(await blog.decide(eve, STANDING, site)), [['Post.Deleted'], ['Post.Deleted']]);
    });

    for (const rule of ['', 'share Post { .Deleted } with author', 'share Post.Deleted with post/author']) {
      it(`says when nothing could tell a caller of a deletion, with "${rule}"`, async (context) => {
        const blog = await open(context, `share Site/Post with everyone ${rule}`);
        for (const stranger of [undefined, eve]) {
          const [{ type, reason }] = (await blog.decide(stranger, STANDING, site)).untold;
          assert.deepEqual([type, /share .*/.exec(reason)[0]], ['Post.Deleted', 'share Site/Post/Post.Deleted with everyone']);
        }
        if (!rule) return;
        const subscriber = await new Subscriber(ann, blog.core.feed(STANDING, [site])).follow(blog.core);
        assert.equal(subscriber.page.decision.untold, undefined);
        await blog.save(bob, site, record('Post', { kind: 'guest' }, { site, author: bob }));
        await subscriber.until(() => subscriber.page.decision.untold);
      });
    }

    for (const [what, rule, specification, given] of [
      ['evidence', 'share Site/Post[!.Deleted] with everyone', STANDING, site],
      ['earlier versions', 'share Post { .Title } with everyone', CURRENT, post],
    ]) {
      it(`denies a stock client a feed without ${what}, and gives the line that serves it`, async (context) => {
        const blog = await open(context, rule, first, second);
        const { decision, reason } = await blog.decide(eve, specification, given, true);
        const feed = () => blog.core.feed(specification, [given], { isStock: true });
        assert.equal(decision, 'denied');
        await assert.rejects(blog.core.page(eve, feed(), ''), { code: 'denied' });
        assert.ok(!(await collect(blog.core.loadWhole(eve, [second]))).some(({ type }) => type === second.type));
        await blog.reopen(`${rule} ${/policy: (.*)/.exec(reason)[1]}`);
        assert.ok((await new Subscriber(eve, feed()).catchUp(blog.core)).length > 0);
      });
    }
  });

  describe(`a version whose prior is missing on ${store}`, () => {
    const RULES = 'share Post { .Title } with everyone allow Post.Title by post/author';

    for (const rules of [RULES, undefined]) {
      it(`is stored, and replaces that prior when it arrives ${rules ? 'under a' : 'with no'} policy`, async (context) => {
        const blog = await open(context, rules, third);
        assert.deepEqual(await blog.feed(eve, CURRENT, post), [ann, site, post, third]);
        await assert.rejects(blog.core.page(eve, blog.core.feed(HISTORY, [post], { isStock: true }), ''), { code: 'denied' });
        assert.deepEqual((await blog.save(ann, first, second)).check, [referenceTo(second)]);
        assert.deepEqual(await blog.core.read(eve, CURRENT, [post]), ['Third']);
        assert.deepEqual(await blog.stateOf(ann, second), { replaced: ['post'] });
        if (!rules) assert.deepEqual(await collect(blog.core.loadWhole(eve, [third])), [ann, site, post, first, second, third]);

        const copy = await (await testDatabase(context, store)).open({ policy: rules && policyOf(rules) });
        await copy.import(blog.core.export());
        assert.deepEqual(await copy.read(eve, CURRENT, [post]), ['Third']);
      });
    }

    it('replaces an older one if a device that may write it says so', async (context) => {
      const blog = await open(context, RULES, first, third);
      const claim = (caller) => blog.core.save(caller, [], { salvage: true, replaced: [[first, third]] });
      await claim(eve);
      assert.deepEqual((await blog.core.read(eve, CURRENT, [post])).sort(), ['First', 'Third']);
      const notices = await followNotices(context, blog.core, eve);
      await claim(ann);
      assert.deepEqual(await blog.core.read(eve, CURRENT, [post]), ['Third']);
      assert.deepEqual((await notices.next()).check, { 'Post.Title': [bucket(post)] });
    });

    it("gets the same answer when the prior is another owner's secret, which it neither replaces nor reveals", async (context) => {
      const blog = await open(context, 'share Post { history(.Title) } with author', first);
      const own = record('Post', { kind: 'own' }, { site, author: eve });
      await blog.save(eve, ann, site, own);
      const naming = (prior) => record('Post.Title', { value: 'Mine' }, { post: own, prior: [prior] });
      const answers = [
        await blog.save(eve, naming(first)),
        await blog.save(eve, naming(third)),
        await blog.save(eve, naming(second)),
      ];
      assert.deepEqual(
        answers.map(({ stored }) => stored),
        [1, 1, 1],
      );
      assert.equal(answers[1].receipt.commit * 2, answers[0].receipt.commit + answers[2].receipt.commit);
      assert.deepEqual([await blog.readable(eve, first), await blog.stateOf(ann, first)], [[], undefined]);
    });
  });

  describe(`a purge in paths on ${store}`, () => {
    const RULES = 'share Post { .Title, .Pinned, Comment } with everyone purge Post when .Purged purge Comment when .Purged';

    it("erases its root's fields, and moves whole to another store", async (context) => {
      const blog = await open(context, RULES, first);
      assert.deepEqual((await blog.save(ann, mark('Purged'))).check, [referenceTo(mark('Purged'))]);
      assert.deepEqual((await blog.save(ann, second, comment)).purged, [second, comment].map(referenceTo));
      const items = await collect(blog.core.export());
      assert.doesNotMatch(JSON.stringify(items), /Secret heading|First/);

      const copy = await (await testDatabase(context, store)).open({ policy: policyOf(RULES) });
      await copy.import([items]);
      assert.equal((await copy.save(ann, [ann, site, post, first])).stored, 0);
      assert.deepEqual(
        sortedKeys((await collect(copy.export())).map((item) => item.record ?? item.reference)),
        sortedKeys(items.map((item) => item.record ?? item.reference)),
      );

      const older = await open(context, RULES, first);
      await older.core.import([items]);
      assert.deepEqual(await older.readable(eve, post, first), []);
    });

    it('does not bring back the version before a purged one', async (context) => {
      const none = record('Post.Pinned', {}, { post, prior: [] });
      const blog = await open(context, RULES, comment, none, record('Post.Pinned', {}, { post, comment, prior: [none] }));
      await blog.save(ann, record('Comment.Purged', {}, { comment }));
      assert.deepEqual(await blog.readable(eve, none), []);
    });

    const purge = record('Comment.Purged', {}, { comment });
    const long = 'A note that is long enough to be stored as a difference. '.repeat(20);
    const pin = (note, roles, ...prior) => record('Post.Pinned', { note: long + note }, { post, ...roles, prior });
    const pinned = pin('Secret', { comment });
    const unpinned = pin('two', {}, pinned);
    const latest = pin('three', {}, unpinned);

    it('leaves the later versions of what it takes, whenever they arrive, also in an archive', async (context) => {
      const all = [comment, pinned, unpinned, latest];
      for (const saves of [
        [all, [purge]],
        [[...all, purge]],
        [all.slice(0, 3), [latest, purge]],
        [[comment, pinned, purge], [unpinned], [latest]],
        [[comment, purge], all],
      ]) {
        const blog = await open(context, RULES.replace('.Pinned', 'history(.Pinned)'), first);
        for (const facts of saves) await blog.save(ann, ...facts);
        const items = await collect(blog.core.export());
        const copy = await (await testDatabase(context, store)).open({ policy: policyOf(RULES) });
        for (const kind of ['purged', 'others'])
          await copy.import([items.filter((item) => (item.kind === 'purged' && !item.predecessors) === (kind === 'purged'))]);
        const versionsIn = async (core) => (await collect(core.load(eve, all))).filter(({ type }) => type === pinned.type);
        assert.deepEqual([await versionsIn(blog.core), await versionsIn(copy)], [[unpinned, latest], [latest]]);
        assert.ok(!JSON.stringify(items).includes(`${long}Secret`));
      }
    });

    it("lets go of the rest of a history that a rule in Jinaga's language shared", async (context) => {
      const rules = `distribution { share (p: Post) { v: Post.Pinned [ v->post: Post = p ] } with everyone }
        purge Comment when .Purged purge Post when .Purged`;
      const blog = await open(context, rules, comment, pinned, unpinned);
      await blog.save(ann, purge);
      assert.equal((await blog.readable(eve, site, unpinned)).length, 2);
      await blog.save(ann, mark('Purged'));
      assert.deepEqual(await blog.readable(eve, site), []);
    });
  });

  it(`does not let a hash in prior confirm or replace another user's private version on ${store}`, async (context) => {
    const secret = record('Rating', { stars: 1 }, { post, author: ann, prior: [] });
    const guess = record('Rating', { stars: 5 }, { post, author: eve, prior: [secret] });
    const growth = [];
    for (const stored of [[], [secret]]) {
      const blog = await open(context, 'allow Rating by author share Post with everyone share Rating with author', first);
      await blog.save(ann, ...stored);
      const before = await blog.save(eve, eve);
      growth.push((await blog.save(eve, guess)).receipt.commit - before.receipt.commit);
      assert.equal((await blog.core.statesOf(ann, [secret])).states.get(keyOf(secret))?.replaced, undefined);
    }
    assert.equal(growth[1], growth[0]);
  });

  it(`reads back every long version that it stores as a difference on ${store}`, async (context) => {
    const versions = autosaves(80, 'ä€😀\u0000"\ud800');
    const blog = await open(context, undefined, ...versions.slice(0, 40));
    for (const each of versions.slice(40)) await blog.save(undefined, each);
    await blog.reopen();
    assert.deepEqual((await blog.feed(undefined, HISTORY, post)).slice(3), versions);
    for (const at of [31, 32, 33, 79])
      assert.deepEqual((await collect(blog.core.load(undefined, [versions[at]]))).at(-1), versions[at]);
  });
}

/** Versions of a text of 20 kB that does not compress. Each has a few more words somewhere. */
function autosaves(count, typed) {
  const random = seededRandom(1);
  let text = Array.from({ length: 20_000 }, () => String.fromCharCode(random.between(97, 122))).join('');
  const versions = [];
  while (versions.length < count) {
    const at = random.below(text.length);
    text = `${text.slice(0, at)}${typed} ${versions.length}${text.slice(at + typed.length)}`;
    versions.push(title(text, ...versions.slice(-1)));
  }
  return versions;
}

it('keeps 2,000 autosaves of 20 kB in 10 MB, and sends a new device only the last', async (context) => {
  const folder = scratchFolder('autosaves');
  const database = await testDatabase(context, 'SQLite', join(folder, 'facts.db'));
  const core = await database.open({ policy: policyOf('share Post { history(.Title) } with author') });
  const versions = autosaves(2000, 'a few more words, as they are typed between two saves');
  await core.save(ann, [ann, site, post]);
  for (const each of versions) await core.save(ann, [each]);
  const bytes = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
  context.diagnostic(`${bytes} bytes, with the write-ahead log`);
  assert.ok(bytes < 10_000_000, `${bytes} bytes`);
  assert.deepEqual(await new Subscriber(ann, core.feed(CURRENT, [post])).catchUp(core), [ann, site, post, versions.at(-1)]);
});

it('counts as once shared only what the store shares after a long import', async (context) => {
  const database = await testDatabase(context, 'memory');
  const core = await database.open({ policy: policyOf('share Post[!.Deleted] with everyone') });
  await core.save(ann, [ann, site, postOf('earlier')]);
  const filler = Array.from({ length: 10_500 }, (_, number) => record('Filler', { number }));
  await core.import([[post, ...filler, deleted, postOf('later')].map((each) => ({ kind: 'fact', record: each }))]);
  const { states } = await core.statesOf(eve, [post, postOf('earlier'), postOf('later')]);
  assert.deepEqual([...states], [[keyOf(post), { status: 'unknown' }]]);
});
