import { expect } from '@open-wc/testing';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { BLOG_MODEL, comment, deleted, inSite, post, texts, title } from '../support/blog.js';
import { pageOn, postList } from '../support/element-pages.js';

const POSTS = 400;
const ROW = `<li><fact-property spec=".Title"></fact-property> <fact-property spec="count(Blog.Comment)"></fact-property></li>`;
const newest = (count, last = POSTS - 1) => Array.from({ length: count }, (_, index) => `Post ${last - index} 1`);

/** Gives a way to open new clients on an IndexedDB database that holds a blog of more than 1 MB. */
async function largeBlog() {
  const facts = Array.from({ length: POSTS }, (_, n) => [title(post(n), `Post ${n}`), comment(post(n), 'x'.repeat(3000))]).flat();
  const options = { model: BLOG_MODEL, storage: 'indexeddb' };
  const writer = await createTestClient({ ...options, facts });
  return { writer, reopen: () => createTestClient({ ...options, database: writer.device.store.persistentName }) };
}

describe('a cold start on a large database', () => {
  it('loads few facts, follows writes, and keeps its rows in place when it has to load the rest', async () => {
    const { writer, reopen } = await largeBlog();
    const client = await reopen();
    const { page, write, $, $$ } = await pageOn(client, inSite(postList('sort="-createdAt" limit="10"', ROW)));
    const loaded = () => client.device.store.storedOf('Blog.Post').length;
    expect(texts(page)).to.eql(newest(10));

    await write(deleted(post(POSTS - 1)));
    await writer.facts([title(post(POSTS), 'From another tab'), title(post(0), 'Far down')]);
    await client.stored();
    $('fact-list').showMore();
    await settled(page);
    expect(texts(page)).to.eql(['From another tab 0', ...newest(19, POSTS - 2)]);
    expect(loaded()).to.be.below(60);

    const rows = $$('li');
    for (let pages = 2; pages < 8; pages++) {
      $('fact-list').showMore();
      await settled(page);
    }
    expect(texts(page)).to.eql(['From another tab 0', ...newest(79, POSTS - 2)]);
    expect([loaded(), $('fact-list').state, $('fact-list').hasMore]).to.eql([POSTS + 1, 'ready', true]);
    expect($$('li').slice(0, 20)).to.have.ordered.members(rows);
  });

  it('gives a tag that needs more than the list read its whole answer', async () => {
    const client = await (await largeBlog()).reopen();
    const { page } = await pageOn(client, inSite(postList('sort="-createdAt" limit="3"', ROW)));
    expect(client.device.store.isLoaded(['Blog.Post'])).to.equal(false);
    const total = await mount(inSite('<fact-property spec="count(Blog.Post/Blog.Comment)"></fact-property>'));
    expect([total.textContent, texts(page)]).to.eql([String(POSTS), newest(3)]);
  });
});
