import assert from 'node:assert/strict';
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import {
  anotherTab,
  appears,
  button,
  comment,
  disappears,
  draft,
  field,
  heading,
  holds,
  link,
  linkDevice,
  publish,
  retitle,
  SAMPLE_TITLE,
  startBlog,
  synced,
} from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';

const blog = await startBlog();
after(() => blog.close());

/** The browser logs each request that finds no server. */
const CACHING = { serviceWorkers: 'allow', expected: /net::ERR_|WebSocket connection/ };

const hasCopy = (page) => page.waitForFunction(() => navigator.serviceWorker.controller);
const status = (page, text) => page.locator('fact-status').getByText(text);

describe('the blog offline', () => {
  it('opens every page after one visit, and later sends what was written', async (test) => {
    const page = await blog.visitor(test, CACHING);
    await Promise.all([appears(link(page, SAMPLE_TITLE)), hasCopy(page)]);
    // Facts show as they arrive, a moment before they are stored. A view is ready only once they are.
    await appears(page.locator('#posts[state=ready]'));
    await page.waitForFunction(() => !document.querySelector('#posts fact-property:not([state=ready])'));

    await blog.whileStopped(async () => {
      await page.reload();
      await appears(status(page, 'Offline.'));
      await link(page, SAMPLE_TITLE).click();
      await appears(heading(page, 'Three things to try'));
      await comment(page, 'Written offline');
      await link(page.getByRole('article'), 'Sample site').click();
      await link(page, 'Sample content').first().click();
      await appears(link(page.getByRole('region', { name: 'Written' }), SAMPLE_TITLE));
      await link(page, 'Favorites').click();
      await appears(page.getByText('Nothing here has reached this device yet.'));
      await link(page, 'Profile').click();
      await appears(button(page, 'Link another device'));
      await draft(page, 'No network', 'Still *here*');
      await button(page, 'Publish').click();
      await appears(button(page, 'Withdraw'));
      await link(page, 'Desk').click();
      await appears(link(page, 'No network'));
      await appears(page.getByText('Not sent yet'));
      await appears(status(page, 'waiting to be sent'));
    });

    await appears(status(page, 'Up to date'));
    const reader = await blog.visitor(test);
    await appears(link(reader, 'No network'));
    await link(reader, SAMPLE_TITLE).click();
    await appears(reader.getByText('Written offline'));
  });

  it('shows two linked devices the same conflict afterwards, and one choice ends it on both', async (test) => {
    const devices = await Promise.all([blog.visitor(test, CACHING), blog.visitor(test, CACHING)]);
    const [laptop, phone] = devices;
    const onBoth = (step) => Promise.all(devices.map(step));
    await linkDevice(laptop, phone);
    await draft(laptop, 'Shared draft');
    await link(phone, 'Desk').click();
    await link(phone, 'Shared draft').click();
    await holds(field(phone, 'Title'), 'Shared draft');
    await onBoth(hasCopy);

    await blog.whileStopped(() => Promise.all([retitle(laptop, 'From the laptop'), retitle(phone, 'From the phone')]));

    await onBoth((page) => appears(button(page, 'Keep From the laptop')));
    await onBoth((page) => appears(button(page, 'Keep From the phone')));
    // Each field keeps what was typed on its device, and the previews agree on the winner.
    assert.deepEqual(await onBoth((page) => field(page, 'Title').inputValue()), ['From the laptop', 'From the phone']);
    const previewed = (page) => heading(page.getByRole('region', { name: 'Preview' }), /^From the/);
    const [winner, other] = await onBoth((page) => previewed(page).innerText());
    assert.equal(winner, other);

    const desk = await anotherTab(laptop, '/desk.html');
    await appears(desk.getByText('Conflict'));

    const loser = winner === 'From the laptop' ? 'From the phone' : 'From the laptop';
    await button(phone, `Keep ${loser}`).click();
    await onBoth((page) => disappears(page.getByText('The title was changed on two devices.')));
    await onBoth((page) => holds(field(page, 'Title'), loser));
    await onBoth((page) => appears(previewed(page).getByText(loser)));
    await disappears(desk.getByText('Conflict'));
  });

  it('keeps a post hidden that one device withdrew while another published it offline, and shows the conflict', async (test) => {
    const devices = await Promise.all([blog.visitor(test, CACHING), blog.visitor(test, CACHING)]);
    const [laptop, phone] = devices;
    await linkDevice(laptop, phone);
    await draft(laptop, 'Regretted', 'First words');
    const address = await publish(laptop);
    await phone.goto(laptop.url());
    await appears(button(phone, 'Withdraw'));
    const watching = await blog.visitor(test, { ...CACHING, url: address });
    await appears(watching.getByText('First words'));

    await blog.whileStopped(async () => {
      await field(phone, 'Body').fill('Second words');
      await button(phone, 'Publish changes').click();
      await appears(phone.getByText('Not sent yet'));
      await button(laptop, 'Withdraw').click();
      await appears(button(laptop, 'Publish'));
    });

    for (const page of devices) await appears(page.getByText('published on one device and withdrawn on another'));
    await appears(heading(watching, 'This post is not here'));
    const newcomer = await blog.visitor(test, { url: address });
    await appears(heading(newcomer, 'This post is not here'));

    await button(laptop, 'Keep it withdrawn').click();
    await disappears(button(phone, 'Keep it withdrawn'));
    await button(phone, 'Publish').click();
    await appears(watching.getByText('Second words'));
  });

  it('tells a revoked device that its Publish has gone nowhere', async (test) => {
    const [laptop, phone] = await Promise.all([blog.visitor(test), blog.visitor(test, { expected: /status of 401/ })]);
    await linkDevice(laptop, phone);
    await draft(phone, 'Too late');
    await synced(phone);
    await laptop.evaluate(async () => {
      const { client } = document.querySelector('fact-client');
      await client.revokeLink((await client.links()).find(({ current }) => !current).id);
    });
    await appears(status(phone, 'revoked'));
    await button(phone, 'Publish').click();
    await appears(phone.getByRole('alert').getByText(/saved on this device only.*revoked/));
    await appears(phone.getByText('Not sent yet'));
    await disappears(phone.getByText('Published', { exact: true }));
  });

  it("shows a visitor none of the browser's errors when the replicator or the model does not answer", async (test) => {
    const page = await blog.visitor(test, {
      url: '/demos.html',
      // On a rendered page the posts would stay, so this asks for the page that a static host would send.
      extraHTTPHeaders: { 'Factline-Source': '1' },
      expected: /net::ERR_|could not be|not in the model|needs a model/i,
    });
    await page.routeWebSocket(/jinaga/, (socket) => socket.close());
    for (const [lost, notice] of [
      [/jinaga/, 'Nothing here has reached this device yet.'],
      [/\.model$/, 'The posts cannot be shown just now.'],
    ]) {
      await page.route(lost, (route) => route.abort());
      await page.goto('/');
      await Promise.all([appears(status(page, 'Offline.')), appears(page.getByText(notice))]);
      assert.doesNotMatch(await page.locator('body').innerText(), /fetch/i);
    }
  });

  it('takes up a new build at the next visit, and then opens that one', { timeout: 180_000 }, async (test) => {
    const page = await blog.visitor(test, CACHING);
    await Promise.all([appears(link(page, SAMPLE_TITLE)), hasCopy(page)]);

    const former = readdirSync(blog.site).find((name) => /^factline-markdown.*js$/.test(name));
    const next = 'factline-markdown-nextHash.js';
    const replaceIn = (name, from, to) =>
      writeFileSync(join(blog.site, name), readFileSync(join(blog.site, name), 'utf8').replaceAll(from, to));
    renameSync(join(blog.site, former), join(blog.site, next));
    for (const name of readdirSync(blog.site).filter((each) => each.endsWith('.js'))) replaceIn(name, former, next);
    for (const name of ['index.html', 'post.html']) replaceIn(name, '>Factline Blog</a>', '>Next build</a>');

    await page.reload();
    await appears(link(page, 'Next build'));
    await eventually(() => page.evaluate(async (name) => Boolean(await caches.match(name)), former), false);

    await blog.whileStopped(async () => {
      await link(page, SAMPLE_TITLE).click();
      await appears(heading(page, 'Three things to try'));
      await appears(link(page, 'Next build'));
    });
  });

  it('gives way to another site at the same address', { timeout: 180_000 }, async (test) => {
    const page = await blog.visitor(test, { ...CACHING, expected: /status of 404/, url: '/blog/' });
    await Promise.all([appears(link(page, SAMPLE_TITLE)), hasCopy(page)]);
    rmSync(join(blog.site, 'blog/post.html'));
    writeFileSync(join(blog.site, 'blog/index.html'), '<h1>Another site</h1>');

    await page.reload();
    await appears(heading(page, 'Another site'));
    await eventually(() => page.evaluate(async () => Boolean(await navigator.serviceWorker.getRegistration())), false);
    assert.equal((await page.goto('/blog/post.html')).status(), 404);
  });
});
