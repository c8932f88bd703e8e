import assert from 'node:assert/strict';
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { launchBrowser, newDevice, takenOver } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { inSite, pageOf, startSite } from '../support/rendered-site.js';

const POSTS = 'Post[.Published][!.Deleted]';
const MARKDOWN =
  '# A heading\n\nSee [it](#a-heading), `code` and ~~this~~.\n\n- [x] done\n\n| a |\n|--:|\n| 1 |\n\n```js\n\nlet a;\n```';

const PAGE = pageOf(
  inSite(`<input id="search" aria-label="Search"><fact-scope input="#search" param="q">
  <fact-list id="posts" spec="${POSTS}[.Title ~ $q]" sort="-on" limit="3" as="post"><main><template>
    <article class="post" fact-class="[[kind]]" fact-data-kind="[[kind]]">
      <h2><a fact-href="post.html?post=[[#]]" fact-text="[[.Title]]"></a></h2>
      <fact-property spec="price" format="currency" currency="EUR" lang="de"></fact-property>
      <fact-property spec="on" format="date"></fact-property>
      <fact-property spec="link">No <i>link</i></fact-property>
      <fact-property spec="count(Comment) * 2"></fact-property>
      <div><fact-property spec=".Body" format="markdown">No <i>body</i></fact-property></div>
      <fact-if spec="Comment"><template>Discussed</template><template slot="else"><em>Quiet</em></template></fact-if>
      <fact-list spec="Comment" sort="text" template="comment"><p slot="empty">No comments</p></fact-list>
      <textarea aria-label="Reply"></textarea>
    </article>
    <hr>
  </template></main><p slot="empty">None</p><p slot="loading">Wait</p></fact-list></fact-scope>
  <fact-list spec="${POSTS}" group="kind"><table><tbody><template>
    <tr><th fact-text="[[$key]]"></th><td><fact-property spec="sum($rows/price)" format="number"></fact-property></td></tr>
  </template></tbody></table></fact-list>
  <fact-scope spec="${POSTS}[kind = 'essay']"><title fact-text="[[.Title]]"></title></fact-scope>
  <fact-scope spec="${POSTS}[kind = 'essay']"><meta name="description" fact-content="On [[.Title]]"></fact-scope>
  <template id="comment"><q fact-text="[[text]] on [[$post/.Title]]"></q></template>`),
);

const [site, browser, bundle] = await Promise.all([startSite({ 'index.html': PAGE }), launchBrowser(), bundleFolder()]);
after(() => Promise.all([site.close(), browser.close()]));
for (const name of readdirSync(bundle).filter((each) => each.startsWith('factline')))
  cpSync(join(bundle, name), join(site.folder, name));
await site.post('Oldest post');
const plain = await site.post('Plain <b>post</b>', { link: 'somewhere' });
await site.post('Long post', { kind: 'essay', body: MARKDOWN, comments: ['Second', 'First'] });
const newest = await site.post('Newest post', { price: '0.25' });

/** The page as an outline, without the marks of either renderer, the content of templates, or spaces. It runs in the page. */
function outline() {
  const write = (node) => {
    if (node instanceof Text) return node.data.trim() ? [node.data.trim()] : [];
    if (!(node instanceof Element) || node.matches('script, template, title, meta, fact-model, fact-client')) return [];
    const attributes = [...node.attributes].filter(({ name }) => !name.startsWith('data-fact-') && node.id !== 'search');
    const tag = [node.localName, ...attributes.map(({ name, value }) => `${name}=${value}`).sort()].join(' ');
    return [`<${tag}>`, ...[...node.childNodes].flatMap(write), `</${node.localName}>`];
  };
  const body = document.body.cloneNode(true);
  body.normalize();
  return [document.title, document.querySelector('#search').value, ...write(body)];
}

async function deviceFor(test, options) {
  const device = await newDevice(browser, options);
  test.after(async () => {
    await device.close();
    assert.deepEqual(device.errors, []);
  });
  return device;
}

/** Opens the page and holds its script back until `start` is called. */
async function beforeScript(device, query = '') {
  const page = await device.context.newPage();
  let start;
  const isLetThrough = new Promise((resolve) => (start = resolve));
  await page.route('**/factline.js', (route) => isLetThrough.then(() => route.continue()));
  await page.goto(site.origin + query, { waitUntil: 'commit' });
  await page.locator('#comment').waitFor({ state: 'attached' });
  return { page, start: () => (start(), takenOver(page)) };
}

/** Notes each element that leaves the screen, each text that changes, and each shift of the layout. It runs in the page. */
function watchChanges() {
  const changes = (window.changes = []);
  const note = ({ type, target, oldValue, removedNodes }) => {
    if (type === 'characterData' && target.data !== oldValue) changes.push(`${oldValue} became ${target.data}`);
    for (const node of removedNodes)
      if (node instanceof Element && !node.matches('template, meta, title')) changes.push(node.outerHTML);
  };
  new MutationObserver((records) => records.forEach(note)).observe(document.body, {
    subtree: true,
    childList: true,
    characterDataOldValue: true,
  });
  new PerformanceObserver(() => changes.push('shift')).observe({ type: 'layout-shift' });
}

const descriptionsOn = (page) =>
  page.locator('head meta[name=description]').evaluateAll((all) => all.map(({ content }) => content));
const titlesOn = (page) => page.locator('h2').allTextContents();

describe('a rendered page', () => {
  it('has the same HTML as the script makes by itself, before the script takes over and after', async (test) => {
    const [device, unrendered] = [await deviceFor(test), await deviceFor(test, { extraHTTPHeaders: { 'Factline-Source': '1' } })];
    for (const query of ['', '?q=long']) {
      const { page, start } = await beforeScript(device, query);
      const rendered = await page.evaluate(outline);
      assert.ok(rendered.includes('First on Long post'));
      const alone = await unrendered.open(site.origin + query);
      await eventually(() => alone.evaluate(outline), rendered);
      await start();
      await eventually(() => page.evaluate(outline), rendered);
    }
  });

  it('is taken over with no change on the screen, no lost typing and no second download, and is then live', async (test) => {
    const { page, start } = await beforeScript(await deviceFor(test));
    let received = '';
    page.on('websocket', (socket) => socket.on('framereceived', ({ payload }) => (received += payload)));
    const reply = page.getByLabel('Reply').nth(1);
    await reply.fill('Typed early');
    await page.evaluate(watchChanges);
    await start();
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
    assert.deepEqual(await page.evaluate(() => window.changes), []);
    assert.deepEqual(await reply.evaluate((box) => [box.value, box.matches(':focus')]), ['Typed early', true]);
    assert.match(received, /"Post.Title"/);
    assert.deepEqual(await descriptionsOn(page), ['On Long post']);
    assert.doesNotMatch(received, /Newest post|A heading/);

    await page.getByLabel('Search').fill('oldest');
    await eventually(() => titlesOn(page), ['Oldest post']);
    assert.equal(await page.locator('hr').count(), 1);
    await page.locator('body meta').evaluate((meta) => meta.setAttribute('fact-content', 'About [[.Title]]'));
    await eventually(() => descriptionsOn(page), ['About Long post']);
    await page.locator('body meta').evaluate((meta) => meta.parentElement.remove());
    await eventually(() => descriptionsOn(page), []);
  });

  it('keeps its rows when the replicator cannot be reached', async (test) => {
    const device = await newDevice(browser);
    test.after(() => device.close());
    await device.context.route('**/jinaga/**', (route) => route.abort());
    const page = await device.open(site.origin);
    await page.waitForFunction(() => document.querySelector('#posts').error);
    assert.deepEqual(await titlesOn(page), ['Newest post', 'Long post', 'Plain <b>post</b>']);
  });

  it('never shows what the device has from an earlier visit, and catches up with what has changed since it was sent', async (test) => {
    const device = await deviceFor(test);
    const earlier = await device.open(site.origin);
    await takenOver(earlier);
    await earlier.close();
    await site.write({ ...newest.version, value: 'Renamed post', prior: [newest.version] });
    const again = await beforeScript(device);
    await again.page.evaluate(watchChanges);
    await again.start();
    assert.deepEqual(await again.page.evaluate(() => window.changes), []);

    const { page, start } = await beforeScript(await deviceFor(test));
    await site.write({ type: 'Post.Deleted', post: newest.post }, { type: 'Comment', post: plain.post, text: 'Late' });
    await start();
    await eventually(() => titlesOn(page), ['Long post', 'Plain <b>post</b>', 'Oldest post']);
    await eventually(() => page.locator('fact-if').allInnerTexts(), ['Discussed', 'Discussed', 'Quiet']);
    assert.equal(await page.locator('hr').count(), 3);
  });
});
