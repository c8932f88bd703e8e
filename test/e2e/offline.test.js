import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import express from 'express';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { listenOnLoopback } from '../support/static-server.js';

const [bundle, browser] = await Promise.all([bundleFolder(), launchBrowser()]);
after(() => browser.close());

const pageOf = (body, { script = 'factline.js', client = '<fact-client offline></fact-client>' } = {}) =>
  `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><link rel="stylesheet" href="style.css">
  <script type="module" src="${script}"></script>${client}<fact-model src="app.model"></fact-model>${body}`;

const siteOf = (release, options) => ({
  'index.html': pageOf(
    `<h1>Front ${release}</h1><template><a fact-href="note.html?note=[[#]]"></a></template>
    <a href="guide">Guide</a><a href="gone.html">Gone</a><a href="sign-out">Sign out</a>`,
    options,
  ),
  'note.html': pageOf(
    `<h1>Note ${release}</h1><fact-scope fact="Note[text = '*Marked*']">
    <fact-property spec="text" format="markdown"></fact-property></fact-scope>`,
    options,
  ),
  'guide/index.html': '<h1>Guide</h1>',
  'style.css': '@import "more.css";',
  'more.css': `h1 { order: ${release} }`,
  'app.model': 'Note(text: string)',
});

/** A static host with the site under /app/. While `host.isDown`, it cuts every connection. */
async function visit(t, files, { bundleAt = '/app', path = '' } = {}) {
  const host = { files, isDown: false, cookies: {} };
  const app = express().use((request, response, next) => {
    const name = request.path.replace('/app/', '').replace(/(^|\/)$/, '$1index.html');
    if (host.isDown) return request.socket.destroy();
    host.cookies[name] = request.headers.cookie;
    if (name === 'guide') return response.redirect('/app/guide/');
    if (typeof host.files[name] === 'number') return response.sendStatus(host.files[name]);
    if (!(name in host.files)) return next();
    response.set('Cache-Control', 'max-age=600').cookie('session', 'mine');
    response.type(name.replace(/.*\./, '')).send(host.files[name]);
  });
  const server = await listenOnLoopback(app.use(bundleAt, express.static(bundle)));
  const device = await newDevice(browser, { baseURL: `${server.url}/app/` });
  t.after(() => Promise.all([device.close(), server.close()]));
  await device.context.addInitScript(() => {
    const next = (type) => new Promise((resolve) => addEventListener(type, ({ detail }) => resolve(detail?.message ?? 'ready')));
    window.outcome = Promise.race([next('fact-offline-ready'), next('fact-error')]);
  });
  return { host, page: await device.open(`./${path}`) };
}

const outcome = (page) => page.evaluate(() => window.outcome);
const shown = (page) => page.locator('h1').evaluate((heading) => `${heading.textContent}, ${getComputedStyle(heading).order}`);
const traces = (page) =>
  page.evaluate(async () => (await navigator.serviceWorker.getRegistrations()).length + (await caches.keys()).length);

async function goDown(host, page) {
  await page.waitForFunction(() => navigator.serviceWorker.controller);
  host.isDown = true;
}

describe('<fact-client offline>', () => {
  it('opens the linked pages under a sub-path after one visit, with the parts that load on demand', async (t) => {
    const { host, page } = await visit(t, siteOf(1));
    assert.equal(await outcome(page), 'ready');
    assert.deepEqual(
      [host.cookies['index.html'], 'sign-out' in host.cookies, host.cookies['sign-out']],
      ['session=mine', true, undefined],
    );
    await goDown(host, page);
    await page.goto('note.html?note=any');
    assert.deepEqual([await shown(page), await page.locator('em').textContent()], ['Note 1, 1', 'Marked']);
    await page.goto('index.html');
    assert.equal(await shown(page), 'Front 1, 1');
    await page.goto('guide');
    assert.match(`${page.url()} ${await shown(page)}`, /\/app\/guide\/ Guide/);
  });

  it('shows a new release at the next visit, and keeps it only once all of it has come', async (t) => {
    const { host, page } = await visit(t, siteOf(1));
    await outcome(page);
    await page.waitForFunction(() => navigator.serviceWorker.controller);
    for (const [files, kept] of [
      [{ ...siteOf(2), 'app.model': 503 }, 'Note 1, 1'],
      [siteOf(2), 'Note 2, 2'],
    ]) {
      Object.assign(host, { files, isDown: false });
      const failed =
        files['app.model'] === 503 && page.waitForEvent('console', (line) => /app\.model could not/.test(line.text()));
      await page.goto('./');
      assert.equal(await shown(page), 'Front 2, 2');
      await (failed || outcome(page));
      await goDown(host, page);
      await page.goto('note.html');
      assert.equal(await shown(page), kept);
    }
  });

  it('removes the worker and its copy once no page has the attribute', async (t) => {
    const { host, page } = await visit(t, siteOf(1), { path: 'note.html' });
    await outcome(page);
    await page.goto('./');
    await outcome(page);
    assert.equal(await traces(page), 2);
    host.files = siteOf(1, { client: '<fact-client></fact-client>' });
    await page.reload();
    await eventually(() => traces(page), 0);
  });

  it('follows the property on a tag that a script has made', async (t) => {
    const { page } = await visit(t, siteOf(1, { client: '' }));
    await page.evaluate(() => document.body.append(Object.assign(document.createElement('fact-client'), { offline: true })));
    assert.deepEqual([await outcome(page), await traces(page)], ['ready', 2]);
    await page.evaluate(() => (document.querySelector('fact-client').offline = false));
    await eventually(() => traces(page), 0);
  });

  it('says where the worker must be when the script is in a folder, and then uses it', async (t) => {
    const { host, page } = await visit(t, siteOf(1, { script: 'lib/factline.js' }), { bundleAt: '/app/lib' });
    assert.match(await outcome(page), /Serve Factline's factline-worker\.js as http:\S+\/app\/factline-worker\.js/);
    host.files['factline-worker.js'] = readFileSync(join(bundle, 'factline-worker.js'));
    await page.reload();
    assert.equal(await outcome(page), 'ready');
    await goDown(host, page);
    await page.goto('note.html');
    assert.equal(await page.locator('em').textContent(), 'Marked');
  });
});
