// The demo blog on a real `factline serve`, and what its users do there.
import assert from 'node:assert/strict';
import { assembleDemoPolicies, assembleDemoSite } from '../../scripts/demo-site.js';
import { samplePosts } from '../../scripts/sample-posts.js';
import { createClient } from '../../src/client/index.ts';
import { launchBrowser, newDevice, takenOver } from './browser.js';
import { bundleFolder } from './bundle.js';
import { freePort } from './free-port.js';
import { freshStore, runCommand, spawnReplicator } from './replicator.js';
import { scratchFolder } from './scratch.js';

export const SAMPLE_TITLE = 'Welcome to a blog made of tags';

/** Serves what `npm start` serves, from the folder `site`. `stop` and `start` keep the port and the database. */
export async function startBlog() {
  const db = await freshStore();
  const seeding = runCommand(['import', '--db', db], { input: await samplePosts(createClient) });
  const [seeded, bundle, browser] = await Promise.all([seeding, bundleFolder(), launchBrowser()]);
  assert.equal(seeded.code, 0, seeded.stderr);
  const site = assembleDemoSite(scratchFolder('site'), bundle);
  const args = ['--db', db, '--static', site, '--policies', assembleDemoPolicies(scratchFolder('policies'))];
  args.push('--port', String(await freePort()), '--limit', 'render-seconds=60');
  let server = await spawnReplicator(args);
  const { origin } = server;

  return {
    origin,
    site,
    stop: () => server.stop(),
    start: async () => void (server = await spawnReplicator(args)),
    async whileStopped(work) {
      await this.stop();
      try {
        await work();
      } finally {
        await this.start();
      }
    },
    close: () => Promise.all([browser.close(), server.stop()]),

    /** A new user's first tab. When `test` ends, their browser must have logged no error but the `expected` ones. */
    async visitor(test, { url = origin, expected = /(?!)/, ...options } = {}) {
      const device = await newDevice(browser, { baseURL: origin, serviceWorkers: 'block', ...options });
      test.after(async () => {
        await device.close();
        assert.deepEqual(
          device.errors.filter((error) => !expected.test(error)),
          [],
        );
      });
      const page = await device.open(url);
      if (await page.locator('[data-fact-rendered]').count()) await takenOver(page);
      return page;
    },
  };
}

/** No line of any page has room for it. */
export const LONG_WORD = 'Unbroken'.repeat(6);

export const button = (place, name) => place.getByRole('button', { name, exact: true });
export const link = (place, name) => place.getByRole('link', { name, exact: true });
export const heading = (place, name) => place.getByRole('heading', { name, exact: true });
export const field = (place, name) => place.getByRole('textbox', { name, exact: true });

export const appears = (locator) => locator.waitFor();
export const disappears = (locator) => locator.waitFor({ state: 'hidden' });

export async function holds(control, text) {
  await control.page().waitForFunction(([element, text]) => element.value === text, [await control.elementHandle(), text]);
}

export function synced(page) {
  return page.evaluate(() => document.querySelector('fact-client').client.synced());
}

/** Every fact that the device holds. */
export function factsOn(page) {
  return page.evaluate(() => document.querySelector('fact-client').client.export());
}

export async function anotherTab(page, url = page.url()) {
  const tab = await page.context().newPage();
  await tab.goto(url);
  return tab;
}

/** Starts a post on the front page, and stays in its editor. */
export async function draft(page, title, body) {
  await page.goto('/');
  await field(page, 'Title').fill(title);
  await button(page, 'Start writing').click();
  await page.waitForURL(/edit\.html/);
  await holds(field(page, 'Title'), title);
  if (body) await field(page, 'Body').fill(body);
}

/** Publishes the post in the editor, and gives its public address. */
export async function publish(page) {
  await button(page, 'Publish').click();
  await appears(button(page, 'Withdraw'));
  await synced(page);
  return page.url().replace('edit.html', 'post.html');
}

export async function retitle(page, title) {
  await field(page, 'Title').fill(title);
  await field(page, 'Title').press('Enter');
  await appears(heading(page.getByRole('region', { name: 'Preview' }), title));
}

export async function comment(page, text) {
  await field(page, 'Your comment').fill(text);
  await button(page, 'Post comment').click();
  await holds(field(page, 'Your comment'), '');
}

/** Makes the second device the user of the first, by a one-time code. */
export async function linkDevice(first, second) {
  await Promise.all([first, second].map((page) => link(page, 'Profile').click()));
  await button(first, 'Link another device').click();
  await button(second, 'Enter a code').click();
  await field(second, 'Code from your other device').fill(await first.locator('.fact-code').textContent());
  await button(second, 'Link this device').click();
  await appears(second.getByText('This device is linked.'));
}

/** A PNG of noise, which no format can compress, as a file to choose. */
export async function noisyPicture(page, side) {
  const data = await page.evaluate((side) => {
    const canvas = Object.assign(document.createElement('canvas'), { width: side, height: side });
    const image = new ImageData(side, side);
    for (let index = 0; index < image.data.length; index++) image.data[index] = index % 4 === 3 ? 255 : Math.random() * 256;
    canvas.getContext('2d').putImageData(image, 0, 0);
    return canvas.toDataURL().split(',')[1];
  }, side);
  return { name: 'photo.png', mimeType: 'image/png', buffer: Buffer.from(data, 'base64') };
}
