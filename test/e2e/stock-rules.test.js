import assert from 'node:assert/strict';
import { it } from 'node:test';
import express from 'express';
import { checkFiles, STOCK_BLOG } from '../check/project.js';
import { BLOG_MODEL } from '../policy/blog.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { startStockServer } from '../support/stock-server.js';

const page = (body) => `<!doctype html><script type="module" src="factline.js"></script>
<fact-client replicator="/jinaga" token-url="/token"></fact-client><fact-model hidden src="blog.model"></fact-model>${body}`;

const PAGES = {
  'desk.html': page(`<fact-scope fact="Blog.Site[domain = 'example.com']">
    <a fact-href="read.html?site=[[#]]">Read</a>
    <fact-form create="Blog.Post"><form><input name=".Title"><button>Add</button></form></fact-form>
    <fact-list spec="Blog.Post[!.Deleted[!.Restored]]"><ul><template><li>
      <fact-property spec=".Title"></fact-property>
      <fact-action create=".Published[title = .Title]"><button>Publish</button></fact-action>
    </li></template></ul></fact-list>
  </fact-scope>`),
  'read.html': page(`<fact-scope param="q"><fact-scope type="Blog.Site" param="site">
    <fact-list id="public" spec="Blog.Post[.Published][!.Deleted[!.Restored]]"><ul><template><li>
      <fact-property spec=".Published/title"></fact-property>
    </li></template></ul></fact-list>
    <fact-list id="private" spec="Blog.Post[!.Deleted[!.Restored]]"><template>
      <fact-property spec=".Title"></fact-property>
    </template></fact-list>
  </fact-scope></fact-scope>`),
};

it('runs pages on a stock server under the rules that factline check prints', { timeout: 120_000 }, async (test) => {
  const { output: policy } = await checkFiles(
    { ...PAGES, 'blog.model': BLOG_MODEL, 'blog.policy': STOCK_BLOG['policies/blog.policy'] },
    (folder) => [folder, '--jinaga'],
  );
  const site = express.Router().use(express.static(await bundleFolder()));
  for (const [name, text] of Object.entries({ ...PAGES, 'blog.model': BLOG_MODEL }))
    site.get(`/${name}`, (_, response) => response.send(text));
  site.get('/token', (request, response) => response.type('text').send(request.get('user-agent')));
  const server = await startStockServer({ policy, middleware: [site] });
  const browser = await launchBrowser();
  test.after(() => browser.close().then(server.close));
  const [ann, bob] = await Promise.all(['ann', 'bob'].map((userAgent) => newDevice(browser, { userAgent })));

  const desk = await ann.open(`${server.origin}/desk.html`);
  for (const title of ['Draft', 'Finished']) {
    await desk.fill('input', title);
    await desk.getByRole('button', { name: 'Add' }).click();
    await desk.locator('li', { hasText: title }).waitFor();
  }
  await desk.locator('li', { hasText: 'Finished' }).getByRole('button').click();

  const reading = await bob.open(`${server.origin}/${await desk.getAttribute('a', 'href')}`);
  // That server gives no fact by its hash, so the reader's device must have met the site before.
  await desk.evaluate(() => document.querySelector('fact-client').client.synced());
  const records = await desk.evaluate(() => document.querySelector('fact-client').client.export());
  const known = records.filter(({ type }) => type === 'Jinaga.User' || type === 'Blog.Site');
  await reading.evaluate(
    (facts) =>
      document
        .querySelector('fact-client')
        .client.import(facts)
        .then(() => {}),
    known,
  );
  await reading.locator('#public li', { hasText: 'Finished' }).waitFor();
  await reading.waitForFunction(() => document.querySelector('#private').state === 'ready');
  assert.doesNotMatch(
    await reading.evaluate(async () => JSON.stringify(await document.querySelector('fact-client').client.export())),
    /Draft/,
  );
  assert.equal(await reading.locator('#private fact-property').count(), 1);
});
