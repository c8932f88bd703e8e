import assert from 'node:assert/strict';
import { after, afterEach, before, beforeEach, describe, it } from 'node:test';
import { Dehydration } from 'jinaga';
import { BLOG_MODEL, blogFacts, expectedRows } from '../support/blog-workload.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { startStaticServer } from '../support/static-server.js';

const HEAD = '<!doctype html><html lang="en"><title>Blog</title><script type="module" src="factline.js"></script>';

const APPLICATION = `${HEAD}
<fact-model hidden>
  ${BLOG_MODEL}
  Blog.Comment(post: Blog.Post, author: Jinaga.User, text: string, createdAt: datetime)
</fact-model>
<fact-scope fact="Blog.Site[domain = 'example.com']">
  <fact-form create="Blog.Post">
    <form><input name=".Title" required> <button>Add</button></form>
  </fact-form>
  <fact-list spec="Blog.Post[!.Deleted]" sort="-createdAt" limit="20">
    <ul><template><li>
      <a fact-href="post.html?post=[[#]]"><fact-property spec=".Title">Untitled</fact-property></a>
      <fact-property spec="count(Blog.Comment)"></fact-property> comments
      <fact-action create=".Deleted"><button>Delete</button></fact-action>
    </li></template></ul>
    <p slot="empty">No posts yet.</p>
  </fact-list>
</fact-scope>`;

const WHOLE_LIST = `${HEAD}
<fact-client></fact-client>
<fact-model hidden>${BLOG_MODEL}</fact-model>
<fact-scope fact="Blog.Site[domain = 'example.com']">
  <fact-list spec="Blog.Post[!.Deleted]" sort="-createdAt">
    <ul><template><li><fact-property spec=".Title"></fact-property> <fact-property spec="createdAt"></fact-property></li></template></ul>
  </fact-list>
</fact-scope>`;

/** The records that the jinaga package makes of objects, which come predecessors first. */
function jinagaRecords(facts) {
  // One dehydration for each post, as it searches all that it has seen for every object.
  const groups = [];
  for (const fact of facts) {
    if (fact.type.startsWith('Blog.Post.')) groups.at(-1).push(fact);
    else groups.push([fact]);
  }
  const records = groups.flatMap((group) => {
    const dehydration = new Dehydration();
    group.forEach((fact) => dehydration.dehydrate(fact));
    return dehydration.factRecords();
  });
  return [...new Map(records.map((record) => [record.hash + record.type, record])).values()];
}

describe('a page of tags on one device, under a strict content security policy', () => {
  let server, browser, device;

  before(async () => {
    const headers = { 'Content-Security-Policy': "default-src 'self'; require-trusted-types-for 'script'" };
    const pages = { '/': APPLICATION, '/all': WHOLE_LIST };
    [server, browser] = await Promise.all([
      startStaticServer({ pages, headers, folders: [await bundleFolder()] }),
      launchBrowser(),
    ]);
  });
  after(() => Promise.all([server.close(), browser.close()]));
  beforeEach(async () => (device = await newDevice(browser)));
  afterEach(async () => {
    await device.close();
    assert.deepEqual(device.errors, []);
  });

  async function importInto(page, records) {
    server.pages['/export.json'] = JSON.stringify(records);
    await page.evaluate(async () =>
      document.querySelector('fact-client').client.import(await (await fetch('/export.json')).text()),
    );
  }

  async function rowsOnceLast(page, count, last) {
    await page.locator(`li:nth-of-type(${count})`).filter({ hasText: last }).waitFor({ timeout: 120_000 });
    return page.evaluate(() => [...document.querySelectorAll('li')].map((row) => row.textContent));
  }

  it('adds, deletes and keeps posts, shows markup as text, and is followed by a second tab', async () => {
    const [page, other] = [await device.open(server.url), await device.open(server.url)];
    await page.getByText('No posts yet.').waitFor();
    const markup = '<img src=x onerror=alert(1)>';
    for (const title of ['First', markup, 'Third']) {
      await page.getByRole('textbox').fill(title);
      await page.getByRole('button', { name: 'Add' }).click();
      await other.getByRole('link', { name: title }).waitFor();
    }
    await other.getByRole('listitem').filter({ hasText: 'First' }).getByRole('button').click();
    await page.getByRole('link', { name: 'First' }).waitFor({ state: 'detached' });
    await page.reload();
    await eventually(() => page.getByRole('link').allTextContents(), ['Third', markup]);
    assert.match(await page.getByRole('link').first().getAttribute('href'), /^post\.html\?post=[\w-]{86}$/);
    await page.getByRole('listitem').first().filter({ hasText: '0 comments' }).waitFor();
    assert.equal(await page.getByText('No posts yet.').isVisible(), false);
  });

  it('imports and shows a blog of 41,002 facts that the jinaga package made', async () => {
    const records = jinagaRecords(blogFacts(10_000));
    assert.equal(records.length, 41_002);
    const page = await device.open(`${server.url}/all`);
    await importInto(page, records);
    const expected = expectedRows(10_000);
    assert.deepEqual(await rowsOnceLast(page, 9000, expected.at(-1)), expected);
    await page.reload();
    assert.deepEqual(await rowsOnceLast(page, 9000, expected.at(-1)), expected);
  });

  it('imports and shows a property with 10,000 edits', async () => {
    const [post] = blogFacts(2)
      .filter(({ type }) => type === 'Blog.Post')
      .slice(1);
    const versions = [];
    for (let edit = 1; edit <= 10_000; edit++) {
      versions.push({ type: 'Blog.Post.Title', post, value: `Edit ${edit}`, prior: versions.slice(-1) });
    }
    const page = await device.open(`${server.url}/all`);
    await importInto(page, jinagaRecords([post, ...versions]));
    await page.reload();
    assert.deepEqual(await rowsOnceLast(page, 1, 'Edit'), [`Edit 10000 ${post.createdAt}`]);
  });
});
