import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { createClient, factType, field, optional, property, specificationFor, User } from '../../src/client/index.ts';
import { runCommand, folderOf, freshStore, STORES } from '../support/replicator.js';
import { resultsWhen } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';
import { connect, serve, sorted, WIRES, write } from '../support/sync.js';

const Board = factType('Board', { owner: User, name: 'string' });
const Member = factType('Board.Member', { board: Board, user: User, round: 'int' });
const Ended = factType('Board.Member.Ended', { member: Member });
const Card = factType('Card', { board: Board, text: 'string' });
const Feedback = factType('Feedback', { board: Board, text: 'string' });
const Site = factType('Site', { name: 'string' });
const Post = factType('Post', { site: Site, text: 'string' });
const Deleted = factType('Post.Deleted', { post: Post, text: 'string' });
const Restored = factType('Post.Deleted.Restored', { deleted: Deleted });
const Purged = factType('Post.Purged', { post: Post });
const Title = factType('Post.Title', { post: Post, value: 'string', prior: 'Post.Title[]' });
const Body = factType('Post.Body', { post: Post, value: 'string', prior: 'Post.Body[]' });
const Comment = factType('Comment', { post: Post, text: 'string', quotes: optional(Title) });
const Favorite = factType('Favorite', { user: User, post: Post });

const APPLICATION = {
  model: `
    Board(owner: Jinaga.User, name: string)  Board.Member(board: Board, user: Jinaga.User, round: int)
    Board.Member.Ended(member: Board.Member)  Card(board: Board, text: string)  Feedback(board: Board, text: string)
    Site(name: string)  Post(site: Site, text: string)  Post.Purged(post: Post)
    Post.Deleted(post: Post, text: string)  Post.Deleted.Restored(deleted: Post.Deleted)
    Post.Title(post: Post, value: string, prior: Post.Title[])  Post.Body(post: Post, value: string, prior: Post.Body[])
    Comment(post: Post, text: string, quotes: Post.Title?)  Favorite(user: Jinaga.User, post: Post)`,
  policy: `
    allow Board by owner  allow Board.Member by board/owner  allow Board.Member.Ended by member/board/owner
    allow Card by board/owner or board/.Member[!.Ended]/user  allow Feedback by everyone
    share Board { Card } with owner or .Member[!.Ended]/user
    allow Site by everyone  allow Post by everyone  allow Post.Title by everyone  allow Post.Body by everyone
    allow Post.Deleted by everyone  allow Post.Deleted.Restored by everyone  allow Post.Purged by everyone
    allow Comment by everyone  allow Favorite by user
    share Site/Post[!.Deleted[!.Restored]] { .Title, history(.Body), Comment } with everyone
    share Favorite with user
    purge Post when .Purged`,
};

const standing = (post) => post.successors(Deleted).notExists((deleted) => deleted.successors(Restored));
const CARDS = specificationFor(Board, (board) => board.successors(Card).select(field('text')));
const FEEDBACK = specificationFor(Board, (board) => board.successors(Feedback).select(field('text')));
const POSTS = specificationFor(Site, (site) => site.successors(Post).notExists(standing).select(field('text')));
const COMMENTS = specificationFor(Post, (post) => post.successors(Comment).select(field('text')));
const FAVORITES = specificationFor(User, (me) =>
  me.successors(Favorite).predecessor('post').notExists(standing).select(field('text')),
);
const TITLE = specificationFor(Post, { title: property((post) => post.successors(Title), 'none') });
const candidatesOf = (Type) => specificationFor(Post, (post) => post.successors(Type).candidates().select(field('value')));
const historyOf = (Type) => specificationFor(Post, (post) => post.successors(Type).select(field('value')));

const site = Site({ name: 'site' });
const post = Post({ site, text: 'the post' });

function versions(Type, values, ...prior) {
  return values.map((value) => (prior = [Type({ post, value, prior })])[0]);
}

/** A device that can be closed and opened again, with a way to read all the text in its storage. */
function deviceAt(test, replicator, options) {
  const database = sharedDatabase();
  const open = (more) => connect(test, replicator, { storage: database.storage, ...options, ...more });
  return {
    open,
    offline: () => open({ platform: { openSocket: undefined, fetch: () => Promise.reject(new TypeError('offline')) } }),
    async storedText(client) {
      const chunks = await database.inspect((transaction) => transaction.list('chunks'), client.device.store.persistentName);
      return chunks.map(({ json }) => json).join();
    },
  };
}

const userOf = async (client) => (await client.login()).userFact;
const exported = async (client, type) =>
  sorted((await client.export()).filter((record) => record.type === type).map(({ fields }) => fields.text ?? fields.value));

async function boardWithMember(test, replicator, options) {
  const owner = connect(test, replicator);
  const device = deviceAt(test, replicator, options);
  const member = device.open();
  const board = Board({ owner: await userOf(owner), name: 'the board' });
  const grant = Member({ board, user: await userOf(member), round: 1 });
  await write(owner, grant, Card({ board, text: 'a secret plan' }));
  assert.deepEqual(await member.query(CARDS, board), ['a secret plan']);
  return { owner, device, member, board, grant };
}

for (const [wire, platform] of Object.entries(WIRES)) {
  describe(`what leaves a share, over ${wire}`, () => {
    it('leaves the views and the storage of a removed member, whose own writes are only hidden', async (test) => {
      const { owner, device, member, board, grant } = await boardWithMember(test, await serve(test, APPLICATION), { platform });
      await write(member, Card({ board, text: 'my card' }), Feedback({ board, text: 'my feedback' }));
      const cards = member.subscribe(CARDS, board);
      await resultsWhen(cards, (texts) => texts.length === 2);
      assert.match(await device.storedText(member), /a secret plan/);

      await write(owner, Ended({ member: grant }));
      await resultsWhen(cards, (texts) => texts.length === 0);
      assert.doesNotMatch(await device.storedText(member), /a secret plan/);
      assert.deepEqual(await exported(member, 'Card'), ['my card']);
      assert.deepEqual(await resultsWhen(member.watch(FEEDBACK, board), (texts) => texts.length > 0), ['my feedback']);

      await write(owner, Member({ ...grant, round: 2 }));
      assert.deepEqual(sorted(await resultsWhen(cards, (texts) => texts.length === 2)), ['a secret plan', 'my card']);
    });

    it('is gone from the very next query', async (test) => {
      const replicator = await serve(test, APPLICATION);
      const [writer, reader] = [connect(test, replicator), connect(test, replicator, { platform })];
      await write(writer, post, Comment({ post, text: 'a comment' }));
      assert.deepEqual([await reader.query(POSTS, site), await reader.query(COMMENTS, post)], [['the post'], ['a comment']]);
      await write(writer, Deleted({ post, text: 'why' }));
      assert.deepEqual([await reader.query(POSTS, site), await reader.export()], [[], []]);
    });
  });
}

for (const store of STORES) {
  it(`a member who was offline at the time lets go at the next visit, with no view open, on ${store}`, async (test) => {
    const { owner, device, member, board, grant } = await boardWithMember(test, await serve(test, { ...APPLICATION, store }));
    await member.close();
    await write(owner, Ended({ member: grant }));
    const back = device.open();
    await back.query(POSTS, site);
    assert.doesNotMatch(await device.storedText(back), /a secret plan|the board/);
    await back.close();
    assert.deepEqual(await device.offline().query(CARDS, board), []);
  });
}

it('a withdrawn fact that is written again leaves the views once more when that write is refused', async (test) => {
  const { owner, member, board, grant } = await boardWithMember(test, await serve(test, APPLICATION));
  const card = Card({ board, text: 'my card' });
  await write(member, card);
  await write(owner, Ended({ member: grant }));
  await assert.rejects(member.query(CARDS, board), { code: 'denied', message: /access to this has ended/ });
  await write(member, card, Card({ board, text: 'too late' }));
  assert.equal(member.status.refused.get().length, 1);
  const cards = member.watch(CARDS, board);
  await assert.rejects(cards.loaded, { code: 'denied' });
  assert.deepEqual([cards.results.get(), await exported(member, 'Card')], [[], ['my card']]);
});

it('a version that the replicator has stays when the one before it is refused', async (test) => {
  const replicator = await serve(test, {
    model: `${APPLICATION.model}  Post.Label(post: Post, author: Jinaga.User, value: string, prior: Post.Label[])`,
    policy: `${APPLICATION.policy}  allow Post.Label by author  share Post { .Label } with everyone`,
  });
  const Label = factType('Post.Label', { post: Post, author: User, value: 'string', prior: 'Post.Label[]' });
  const client = connect(test, replicator);
  await write(client, post);
  const forged = Label({ post, author: new User('nobody'), value: 'forged', prior: [] });
  const elsewhere = createClient();
  await elsewhere.fact(Label({ post, author: await userOf(client), value: 'mine', prior: [forged] }));
  const labels = client.subscribe(candidatesOf(Label), post);
  await labels.loaded;
  await client.import(await elsewhere.export());
  await client.synced();
  assert.deepEqual([labels.results.get(), await exported(client, 'Post.Label')], [['mine'], ['mine']]);
});

it('a refused edit uncovers no version that was replaced across a gap meanwhile', async (test) => {
  const replicator = await serve(test, APPLICATION);
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const openSocket = (url) => {
    const socket = WIRES['a socket'].openSocket(url);
    const send = socket.send.bind(socket);
    return Object.assign(socket, { send: (text) => (text.includes('"save"') ? released.then(() => send(text)) : send(text)) });
  };
  const [first, ...later] = versions(Title, ['1', '2', '3']);
  const [writer, editor] = [connect(test, replicator), connect(test, replicator, { platform: { openSocket } })];
  await write(writer, first);
  const candidates = editor.subscribe(candidatesOf(Title), post);
  await resultsWhen(candidates, (values) => values.includes('1'));
  await editor.fact({ type: 'Post.Title', post, value: 'mine', prior: [first], undeclared: true });
  await write(writer, ...later);
  await resultsWhen(candidates, (values) => values.includes('3'));
  release();
  assert.deepEqual(await resultsWhen(candidates, (values) => !values.includes('mine')), ['3']);
});

it("a removed member's own empty lists are empty, and not denied", async (test) => {
  const policy = APPLICATION.policy.replace('share Board { Card }', 'share Board { Card, .Member }');
  const { owner, member, grant } = await boardWithMember(test, await serve(test, { ...APPLICATION, policy }));
  await write(owner, Ended({ member: grant }));
  const mine = specificationFor(User, (me) => me.successors(Favorite));
  assert.deepEqual(await member.query(mine, await userOf(member)), []);
});

it('an erased value is not taken for absent when its owner is shown again', async (test) => {
  const replicator = await serve(test, APPLICATION);
  const device = deviceAt(test, replicator);
  const [author, reader] = [connect(test, replicator), device.open()];
  await write(author, ...versions(Title, ['the title']));
  await reader.query(TITLE, post);
  await write(reader, Comment({ post, text: 'mine' }));
  const deleted = Deleted({ post, text: 'why' });
  await write(author, deleted);
  assert.deepEqual(await reader.query(POSTS, site), []);
  await write(author, Restored({ deleted }));
  assert.deepEqual(await reader.query(POSTS, site), ['the post']);
  await reader.close();
  const title = device.offline().watch(TITLE, post);
  await assert.rejects(title.loaded);
  assert.deepEqual(await resultsWhen(title, (rows) => rows.length > 0), [{ title: undefined }]);
});

it('a changed policy takes back what it no longer shares', async (test) => {
  const replicator = await serve(test, APPLICATION);
  const device = deviceAt(test, replicator);
  const reader = device.open();
  await write(connect(test, replicator), Comment({ post, text: 'a comment' }));
  const comments = reader.subscribe(COMMENTS, post);
  await resultsWhen(comments, (texts) => texts.length === 1);
  await replicator.stop();
  await replicator.start({ policy: APPLICATION.policy.replace(', Comment }', ' }') });
  await resultsWhen(comments, (texts) => texts.length === 0);
  assert.doesNotMatch(await device.storedText(reader), /a comment/);
});

it('a purge erases its root too, also on a device from which the root was withdrawn', async (test) => {
  const replicator = await serve(test, APPLICATION);
  const device = deviceAt(test, replicator);
  const [author, moderator] = [device.open(), connect(test, replicator)];
  await write(author, post, Comment({ post, text: 'a comment' }));
  await write(moderator, Deleted({ post, text: 'why' }));
  await author.query(POSTS, site);
  assert.deepEqual(await exported(author, 'Post'), ['the post']);
  await write(moderator, Purged({ post }));
  await Promise.all([author.query(POSTS, site), moderator.query(POSTS, site)]);
  assert.doesNotMatch(await device.storedText(author), /the post|a comment/);
  assert.deepEqual([await exported(moderator, 'Post'), await exported(moderator, 'Post.Deleted')], [[], []]);
  await createClient().import(await moderator.export());
});

it("a purge erases an own write that has the hash of the purge's marker", async (test) => {
  const replicator = await serve(test, {
    model: `${APPLICATION.model}  Post.Pinned(post: Post)`,
    policy: `${APPLICATION.policy}  allow Post.Pinned by everyone`,
  });
  const author = connect(test, replicator);
  await write(author, { type: 'Post.Pinned', post });
  await write(author, Purged({ post }));
  await author.query(POSTS, site);
  const { store } = author.device;
  const counts = await store.read(undefined, () => ['Post.Pinned', 'Post.Purged'].map((type) => store.storedOf(type).length));
  assert.deepEqual(counts, [0, 1]);
});

describe('a verdict', () => {
  it('drops the favorite of a deleted post, for good and without the deletion', async (test) => {
    const replicator = await serve(test, APPLICATION);
    const device = deviceAt(test, replicator);
    const [author, reader] = [connect(test, replicator), device.open()];
    await write(author, post);
    const me = await userOf(reader);
    await write(reader, Favorite({ user: me, post }));
    const favorites = reader.subscribe(FAVORITES, me);
    await resultsWhen(favorites, (texts) => texts.length === 1);
    const deleted = Deleted({ post, text: 'a private reason' });
    await write(author, deleted);
    await resultsWhen(favorites, (texts) => texts.length === 0);
    assert.doesNotMatch(await device.storedText(reader), /a private reason/);
    assert.deepEqual(await device.offline().query(FAVORITES, me), []);
    await write(author, Restored({ deleted }));
    await resultsWhen(favorites, (texts) => texts.length === 1);
  });

  it('overrules my deletion when someone else restores the post, and not my next one', async (test) => {
    const replicator = await serve(test, APPLICATION);
    const device = deviceAt(test, replicator);
    const [me, other] = [device.open(), connect(test, replicator)];
    const deleted = Deleted({ post, text: 'first' });
    await write(me, post);
    await write(me, deleted);
    const posts = me.subscribe(POSTS, site);
    await posts.loaded;
    assert.deepEqual(await me.query(POSTS, site), []);
    await write(other, Restored({ deleted }));
    await resultsWhen(posts, (texts) => texts.length === 1);
    await me.close();
    const offline = device.offline();
    assert.deepEqual(await offline.query(POSTS, site), ['the post']);
    await offline.fact(Deleted({ post, text: 'second' }));
    assert.deepEqual(await offline.query(POSTS, site), []);
  });
});

for (const [mode, options] of Object.entries({ 'a policy': APPLICATION, '--open': {} })) {
  describe(`earlier versions, under ${mode}`, () => {
    it('are downloaded only by a view that reads them', async (test) => {
      const replicator = await serve(test, options);
      const device = deviceAt(test, replicator);
      const values = Array.from({ length: 30 }, (_, index) => `body ${index}`);
      await write(connect(test, replicator), ...versions(Body, values));
      const reader = device.open();
      assert.deepEqual(await reader.query(candidatesOf(Body), post), ['body 29']);
      assert.deepEqual(await exported(reader, 'Post.Body'), ['body 29']);
      const previous = specificationFor(Post, (it) =>
        it.successors(Body).current().predecessor('prior', Body).select(field('value')),
      );
      assert.deepEqual(await reader.query(previous, post), ['body 28']);
      assert.deepEqual(sorted(await reader.query(historyOf(Body), post)), sorted(values));
      assert.deepEqual(await reader.query(candidatesOf(Body), post), ['body 29']);
      await reader.close();
      const offline = device.offline();
      assert.deepEqual(
        [await offline.query(candidatesOf(Body), post), await offline.query(previous, post)],
        [['body 29'], ['body 28']],
      );
    });

    it('cost a new device nothing: after many autosaves of 20 kB it receives under 100 kB', async (test) => {
      const replicator = await serve(test, options);
      const texts = Array.from({ length: 200 }, (_, index) => `${index} ${'text '.repeat(4000)}`);
      await write(connect(test, replicator), ...versions(Body, texts));
      let bytes = 0;
      const openSocket = (url) => WIRES['a socket'].openSocket(url).on('message', (data) => (bytes += data.length));
      const reader = connect(test, replicator, { platform: { openSocket } });
      assert.deepEqual(await reader.query(candidatesOf(Body), post), texts.slice(-1));
      assert.ok(bytes > 20_000 && bytes < 100_000, `${bytes} bytes`);
    });

    it('make no false conflict on a device that missed some, while an offline edit makes a real one', async (test) => {
      const replicator = await serve(test, options);
      const [first, ...later] = versions(Title, ['1', '2', '3', '4']);
      const [writer, away, editing] = [connect(test, replicator), deviceAt(test, replicator), deviceAt(test, replicator)];
      await write(writer, first);
      for (const client of [away.open(), editing.open()]) {
        assert.deepEqual(await client.query(TITLE, post), [{ title: '1' }]);
        await client.close();
      }
      for (const version of later) await write(writer, version);

      const seen = [];
      const candidates = away.open().subscribe(candidatesOf(Title), post);
      candidates.subscribe((values) => seen.push(values.join()));
      await resultsWhen(candidates, (values) => values.includes('4'));
      assert.deepEqual(
        seen.filter((values) => !['', '1', '4'].includes(values)),
        [],
      );

      const offline = editing.offline();
      await offline.fact(versions(Title, ['mine'], first)[0]);
      await offline.close();
      await editing.open().synced();
      assert.deepEqual(sorted(await resultsWhen(candidates, (values) => values.length === 2)), ['4', 'mine']);
    });
  });
}

describe('after a restore from a backup', () => {
  async function backUp(replicator) {
    const file = `${folderOf({})}/backup.json`;
    assert.equal((await runCommand(['export', file, '--db', replicator.db])).code, 0);
    return async () => {
      const db = await freshStore();
      assert.equal((await runCommand(['import', file, '--db', db])).code, 0);
      await replicator.stop();
      await replicator.start({ db });
    };
  }

  it('an old version does not win, although the versions between are lost', async (test) => {
    const replicator = await serve(test, APPLICATION);
    const [first, ...later] = versions(Title, ['1', '2', '3']);
    const [writer, reader] = [connect(test, replicator), connect(test, replicator)];
    await write(writer, first);
    await reader.query(TITLE, post);
    const restore = await backUp(replicator);
    await write(writer, ...later);
    await writer.close();
    assert.deepEqual(await reader.query(TITLE, post), [{ title: '3' }]);
    await restore();
    const candidates = connect(test, replicator).subscribe(candidatesOf(Title), post);
    assert.deepEqual(await resultsWhen(candidates, (values) => values.join() === '3'), ['3']);
  });

  it('what is no longer granted is hidden, and not erased', async (test) => {
    const replicator = await serve(test, APPLICATION);
    const { owner, member, board, grant } = await boardWithMember(test, replicator);
    await write(owner, Ended({ member: grant }));
    const restore = await backUp(replicator);
    await write(owner, Member({ ...grant, round: 2 }), Card({ board, text: 'after the backup' }));
    await owner.close();
    const cards = member.subscribe(CARDS, board);
    await resultsWhen(cards, (texts) => texts.length === 2);
    await restore();
    await resultsWhen(cards, (texts) => texts.length === 0);
    assert.deepEqual(await exported(member, 'Card'), ['a secret plan', 'after the backup']);
  });
});
