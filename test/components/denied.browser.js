import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';
import { warningsDuring } from '../support/element-pages.js';

const model = `
  Site(name: string)
  Post(site: Site, author: Jinaga.User, text: string)
  Post.Published(post: Post)
  Post.Deleted(post: Post)
  Post.Flag(post: Post, reason: string)
  Favorite(user: Jinaga.User, post: Post)`;

const site = { type: 'Site', name: 'a' };
const post = (text) => ({ type: 'Post', site, author: testUser('ann'), text });
const facts = [
  { type: 'Post.Published', post: post('kept') },
  { type: 'Post.Published', post: post('gone') },
  { type: 'Post.Deleted', post: post('gone') },
  { type: 'Favorite', user: testUser('bob'), post: post('gone') },
];

const inSite = (markup) => `<fact-scope fact="Site[name = 'a']">${markup}</fact-scope>`;
const list = (spec, row = '') =>
  `<fact-list spec="${spec}" sort="text"><ul><template><li><b fact-text="[[text]]"></b> ${row}</li></template></ul></fact-list>`;
const either = (spec) => `<fact-if spec="${spec}"><template>yes</template><template slot="else">no</template></fact-if>`;
const rowsOf = (page) => [...page.querySelectorAll('li')].map(({ innerText }) => innerText.trim());
const STANDING = '(s: Site) { p: Post [ p->site: Site = s !E { d: Post.Deleted [ d->post: Post = p ] } ] } => p.text';

async function reader(policy, user = 'bob') {
  const replicator = await createTestReplicator({ model, policy, facts });
  const client = await createTestClient({ replicator, user });
  const open = async (markup) => {
    let page;
    await warningsDuring(async () => (page = await mount(markup, client)));
    return page;
  };
  return { replicator, client, open };
}

describe('a view under a policy', () => {
  it('is denied, with no rows, when nothing could tell of a deletion, and stays so offline', async () => {
    const { replicator, client, open } = await reader('share Site/Post with everyone');
    const failure = () => client.query(STANDING, site).then(expect.fail, (error) => error);
    for (const goOffline of [false, true]) {
      if (goOffline) replicator.goOffline();
      const page = await open(inSite(list('Post[!.Deleted]')));
      const { state, error, items } = page.querySelector('fact-list');
      expect([state, rowsOf(page), items]).to.eql(['denied', [], []]);
      expect(error.message).to.match(/share .*Post\.Deleted.* with everyone/);
      expect(await failure()).to.include({ code: 'denied' });
      page.remove();
      await settled();
    }
    const observer = client.subscribe(STANDING, site);
    await Promise.allSettled([observer.cached, observer.loaded]);
    await settled();
    expect([observer.state.get(), observer.results.get()]).to.eql(['denied', []]);
  });

  it('may test for what a rule tests for, but may not show, count or require it', async () => {
    const { open } = await reader('share Site/Post[!.Deleted][count(.Flag) < 3] with everyone');
    const states = {
      'Post[!.Deleted]': 'ready',
      'Post[count(.Flag) < 3]': 'ready',
      'Post[.Deleted]': 'denied',
      'Post[count(.Flag) > 2]': 'denied',
      'Post[!.Published]': 'denied',
    };
    const page = await open(
      inSite(
        Object.keys(states)
          .map((spec) => list(spec))
          .join(''),
      ),
    );
    expect([...page.querySelectorAll('fact-list')].map(({ state }) => state)).to.eql(Object.values(states));
    const row = `${either('.Deleted')} ${either('!.Deleted')} ${either('.Published')}<fact-property spec="count(.Deleted)"></fact-property>`;
    expect(rowsOf(await open(inSite(list('Post', row))))).to.eql(['kept no yes']);
  });

  it('takes a verdict for the fact in a test of existence', async () => {
    const { open } = await reader('share Site/Post[!.Deleted] { .Published } with everyone  share Favorite with user');
    const tests = ['.Deleted', '!.Deleted', '.Published[!post/.Deleted]'].map(either).join(' ');
    expect(rowsOf(await open(list('$me/Favorite/post', tests)))).to.eql(['gone yes no no']);
  });

  it('does not take a verdict for a fact whose own conditions fail', async () => {
    const { open } = await reader(
      'share Site/Post[!.Published/post/.Deleted] { .Published } with everyone  share Favorite with user',
    );
    expect(rowsOf(await open(list('$me/Favorite/post', either('.Published[!post/.Published/post/.Deleted]'))))).to.eql([
      'gone no',
    ]);
  });

  for (const user of ['bob', null]) {
    it(`is empty for ${user ?? 'a visitor'}, who was never admitted`, async () => {
      const { open } = await reader('share Post[!.Deleted] with author', user);
      expect((await open(inSite(list('Post[!.Deleted]')))).querySelector('fact-list').state).to.equal('empty');
    });
  }
});
