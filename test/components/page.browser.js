import { expect } from '@open-wc/testing';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, comment, deleted, inSite, post, texts, title, titled } from '../support/blog.js';

describe('a page of tags', () => {
  it('shows stored facts and follows new ones', async () => {
    const [first, second] = titled('First', 'Second');
    const client = await createTestClient({ storage: 'indexeddb', facts: [first, second, comment(first.post, 'Hello')] });
    const page = await mount(
      `<fact-model hidden>${BLOG_MODEL}</fact-model>${inSite(`
      <fact-list spec="Blog.Post[!.Deleted]" sort="-createdAt" limit="20">
        <ul><template><li>
          <a fact-href="post.html?post=[[#]]"><fact-property spec=".Title">Untitled</fact-property></a>
          <fact-property spec="count(Blog.Comment)"></fact-property> comments
        </li></template></ul>
        <p slot="empty">No posts yet.</p>
      </fact-list>`)}`,
    );
    expect(texts(page)).to.eql(['Second 0 comments', 'First 1 comments']);
    expect(page.querySelector('a').getAttribute('href')).to.match(/^post\.html\?post=[\w-]{86}$/);
    expect(page.querySelector('p').hidden).to.be.true;

    await client.facts([post(2), title(first.post, 'Renamed', first), deleted(second.post)]);
    await settled(page);
    expect(texts(page)).to.eql(['Untitled 0 comments', 'Renamed 1 comments']);

    await client.facts([deleted(first.post), deleted(post(2))]);
    await settled(page);
    expect(texts(page)).to.eql([]);
    expect(page.querySelector('p').hidden).to.be.false;
  });
});
