import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';
import { eventsOf, mutationsDuring, warningsDuring, whenTrue } from '../support/element-pages.js';

const model = `
  Site(name: string)
  Post(site: Site, author: Jinaga.User, number: int, body: string)
  Post.Title(post: Post, value: string, prior: Post.Title[])
  Post.Deleted(post: Post)
  Comment(post: Post, number: int)
  Like(post: Post, user: Jinaga.User)
  Like.Removed(like: Like)`;

const site = { type: 'Site', name: 'a' };
/** A hundred and twenty posts of this length come to more than is fetched whole. */
const LONG = 9000;
const postOf = (length) => (number) => ({ type: 'Post', site, author: testUser('ann'), number, body: 'x'.repeat(length) });
const title = (post, value) => ({ type: 'Post.Title', post, value, prior: [] });
const comment = (post, number) => ({ type: 'Comment', post, number });
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

const inSite = (markup, attributes = '') => `<fact-scope fact="Site[name = 'a']" ${attributes}>${markup}</fact-scope>`;
const ROW = `<fact-property spec=".Title">Untitled</fact-property> <fact-property spec="count(Comment)"></fact-property>
  <fact-list spec="Comment" sort="-number" limit="1"><template><i fact-text="[[number]]"></i></template></fact-list>`;
const front = (attributes = '', row = ROW) => `<input id="q" aria-label="Search"><fact-scope input="#q">
  <fact-list id="posts" spec="Post[!.Deleted][.Title ~ $q]" sort="-number" limit="2" ${attributes}>
    <ul><template><li>${row}</li></template></ul></fact-list></fact-scope>`;

/** A visitor of a site whose post `n` has the comments 1 to `n` modulo 4. */
async function visit(markup, { posts = 120, length = LONG, ...options } = {}) {
  const post = postOf(length);
  const facts = upTo(posts).flatMap((n) => [title(post(n), `Title ${n}.`), ...upTo(n % 4).map((each) => comment(post(n), each))]);
  const replicator = await createTestReplicator({ model, facts });
  const client = await createTestClient({ replicator, user: 'bob', ...options });
  const page = await mount(markup, client);
  await settled();
  const $ = (selector) => page.querySelector(selector);
  const after = async (work) => (await work, settled());
  return {
    replicator,
    client,
    page,
    post,
    $,
    after,
    shown: () => [...page.querySelectorAll('li')].map(({ innerText }) => innerText.replace(/\s+/g, ' ').trim()),
    stored: async (type) => (await client.export()).filter((record) => record.type === type).length,
    search: (value) => after(Object.assign($('#q'), { value }).dispatchEvent(new Event('input', { bubbles: true }))),
  };
}

describe('a page of a large site', () => {
  it('fetches only its rows, their values and their lists, page by page, and follows them', async () => {
    const { $, shown, stored, after, replicator, post } = await visit(inSite(front()));
    expect([shown(), $('#posts').state, $('#posts').hasMore]).to.eql([['Title 120. 0', 'Title 119. 3 3'], 'ready', true]);
    expect([await stored('Post'), await stored('Comment')]).to.eql([3, 4]);
    await after($('#posts').showMore());
    expect(shown().slice(2)).to.eql(['Title 118. 2 2', 'Title 117. 1 1']);
    expect(await stored('Post')).to.equal(5);
    await after(replicator.seed([{ type: 'Post.Deleted', post: post(119) }, comment(post(120), 7), post(121)]));
    expect(shown()).to.eql(['Untitled 0', 'Title 120. 1 7', 'Title 118. 2 2', 'Title 117. 1 1']);
  });

  it('searches on the replicator, keeps its rows meanwhile, and leaves no request of an earlier search open', async () => {
    const { page, shown, stored, search, client } = await visit(inSite(front()));
    const { length } = client.device.replication.feeds;
    const removals = await mutationsDuring(page, () => search('title 12'));
    expect(shown()).to.eql(['Title 120. 0', 'Title 112. 0']);
    expect(
      removals.flatMap(({ removedNodes }) => [...removedNodes]).filter(({ localName }) => localName === 'li'),
    ).to.have.length(1);
    await search('title 33');
    expect([shown(), client.device.replication.feeds.length]).to.eql([['Title 33. 1 1'], length]);
    expect(await stored('Post')).to.be.below(8);
  });

  it('goes on paging as it is scrolled, one page at a time', async () => {
    const { page, shown, stored } = await visit(
      inSite(front('more="scroll"', '<p style="height: 300vh" fact-text="[[number]]"></p>')),
    );
    page.querySelector('li:last-of-type').scrollIntoView({ block: 'end' });
    await whenTrue(page, () => shown().length > 2);
    await settled();
    scrollTo(0, 0);
    expect([shown(), await stored('Post')]).to.eql([['120', '119', '118', '117'], 5]);
  });

  it('shows offline what it has, with its own writes, but no row that it cannot judge', async () => {
    const { $, shown, search, after, replicator, client, post } = await visit(inSite(front()));
    await replicator.seed([{ type: 'Post.Deleted', post: post(500) }]);
    await client.get('Post', client.hash(post(500)));
    await after(replicator.goOffline());
    await after(client.facts([title(post(121), 'Mine'), comment(post(119), 9)]));
    expect([shown(), $('#posts').state]).to.eql([['Mine 0', 'Title 120. 0'], 'stale']);
    await search('119');
    expect([shown(), $('#posts').state]).to.eql([['Title 119. 4 9'], 'stale']);
    await after(replicator.goOnline());
    expect([shown(), $('#posts').state]).to.eql([['Title 119. 4 9'], 'ready']);
  });

  it('lets an action over a list reach every row, or says that it cannot', async () => {
    const action = '<fact-action spec="Post[!.Deleted]" create="Like"><button>Like all</button></fact-action>';
    const { $, page, stored, after, replicator } = await visit(inSite(front() + action));
    const errors = eventsOf(page, 'fact-error');
    await after(replicator.goOffline());
    await warningsDuring(() => after($('fact-action button').click()));
    expect([await stored('Like'), errors.map(({ detail }) => detail.error.code)]).to.eql([0, ['unreachable']]);
    await after(replicator.goOnline());
    await after($('fact-action button').click());
    expect(await stored('Like')).to.equal(120);
  });

  it('knows what a row has and lacks below a fact that a scope describes', async () => {
    const row = `<fact-scope fact="Like"><b fact-text="[[count(.Removed)]]"></b></fact-scope>
      <fact-if spec="Like[user = $me]"><template>liked</template><template slot="else">not liked</template></fact-if>`;
    const { shown, stored, after, client, post } = await visit(inSite(front('', row)));
    expect(shown()).to.eql(['0 not liked', '0 not liked']);
    await after(client.fact({ type: 'Like', post: post(119), user: testUser('bob') }));
    expect([shown(), await stored('Post')]).to.eql([['0 not liked', '0 liked'], 3]);
  });
});

describe('what a page keeps', () => {
  for (const [when, markup, options] of [
    ['a small site', inSite(front()), { posts: 20 }],
    ['a tiny site', inSite(front()), { posts: 20, length: 1 }],
    ['keep="all" on a list', inSite(front('keep="all"')), {}],
    ['keep="all" on a scope', inSite(front(), 'keep="all"'), {}],
    ["the option keep: 'all'", inSite(front()), { keep: 'all' }],
  ]) {
    it(`is everything for ${when}, so it searches and pages offline`, async () => {
      const { $, shown, search, after, replicator } = await visit(markup, options);
      await after(replicator.goOffline());
      await search('title 1');
      await after($('#posts').showMore());
      expect(shown()).to.have.length(4);
      await search('title 3.');
      expect(shown().at(-1)).to.match(/^Title \d*3\. [13] [13]$/);
    });
  }

  it('does not wait for a list that needs a user who has not signed in', async () => {
    const own = '<fact-list spec="Post[author = $me]" limit="1"></fact-list>';
    const { shown } = await visit(inSite(own + front()), { posts: 3, length: 1, user: null });
    expect(shown()).to.eql(['Title 3. 3 3', 'Title 2. 2 2']);
  });

  it('is only what it shows under keep="shown", however small the site', async () => {
    const { shown, stored } = await visit(inSite(front('keep="shown"')), { posts: 20, length: 1 });
    expect([shown(), await stored('Post')]).to.eql([['Title 20. 0', 'Title 19. 3 3'], 3]);
  });

  it('changes nothing on the screen when the rest of a small site arrives', async () => {
    const { page, client, replicator, after } = await visit('', { posts: 20 });
    const texts = [];
    const observer = new MutationObserver(() =>
      texts.push(page.querySelector('li:last-of-type')?.textContent.replace(/\s+/g, '')),
    );
    observer.observe(page, { subtree: true, childList: true, characterData: true });
    await after((page.innerHTML = inSite(front())));
    observer.disconnect();
    expect(texts.slice(texts.indexOf('Title19.33'))).to.satisfy((rest) => rest.every((text) => text === 'Title19.33'));
    expect((await client.export()).length).to.be.above((await replicator.export()).length - 2);
  });
});
