// A board of notes in real pages, on a real replicator. A file that imports this gets one browser for all its tests.

import { after } from 'node:test';
import { launchBrowser, newDevice } from './browser.js';
import { bundleFolder } from './bundle.js';
import { eventually } from './eventually.js';
import { findChromium } from './programs.js';
import { startStaticServer } from './static-server.js';
import { BOARD, serve } from './sync.js';

// The headless shell has no back/forward cache, so these pages get the whole browser.
export const [browser, bundle] = await Promise.all([
  launchBrowser({ executablePath: findChromium(), ignoreDefaultArgs: ['--disable-back-forward-cache'] }),
  bundleFolder(),
]);
after(() => browser.close());

export const onBoard = (markup, name = 'board') => `<fact-scope fact="Board[name = '${name}']">${markup}</fact-scope>`;

export const listOf = (spec, attributes = '') =>
  `<fact-list spec="${spec}" sort="text" ${attributes}><ul><template><li><fact-property spec="text"></fact-property></li></template></ul></fact-list>`;

export const list = (name) => onBoard(listOf('Note'), name);

export const FORM = onBoard('<fact-form create="Note"><form><input name="text"><button>Add</button></form></fact-form>');

export const pageOf = (replicator, body, attributes = '') => `<!doctype html><html lang="en"><title>Board</title>
<script type="module" src="/factline.js"></script>
<fact-client id="device" replicator="${replicator}" ${attributes}></fact-client>
<fact-model hidden>${BOARD.model}</fact-model>
${body}`;

export async function startSite(test, pages, headers) {
  const site = await startStaticServer({ pages, headers, folders: [bundle] });
  test.after(site.close);
  return site;
}

/** A profile that notes which of its tabs have a socket open, and the frames that they have sent. */
export async function startDevice(test) {
  const device = await newDevice(browser);
  const [sockets, frames] = [new Map(), []];
  device.context.on('page', (page) => {
    page.on('websocket', (socket) => {
      sockets.set(socket, page);
      socket.on('close', () => sockets.delete(socket));
      socket.on('framesent', ({ payload }) =>
        frames.push(
          ...payload
            .trim()
            .split('\n')
            .map((line) => JSON.parse(line)),
        ),
      );
    });
  });
  test.after(device.close);
  return { ...device, sockets, frames };
}

export async function setUp(test, options, body = FORM + list('board')) {
  const [replicator, device] = await Promise.all([serve(test, options), startDevice(test)]);
  const site = await startSite(test, { '/': pageOf(replicator.url, body), '/away': '<p>Away</p>' });
  return { replicator, site, device };
}

export const inClient = (page, work, argument) =>
  page.evaluate(`(${work})(document.querySelector('#device').client, ${JSON.stringify(argument)})`);

export const showing = (page, ...texts) =>
  eventually(() => page.evaluate(() => Array.from(document.querySelectorAll('li'), (row) => row.textContent)), texts);

export const statusIs = (page, name, value) =>
  eventually(() => inClient(page, (client, name) => client?.status[name].get(), name), value);

export const stateIs = (page, state, selector = 'fact-list') =>
  eventually(() => page.evaluate((selector) => document.querySelector(selector).state, selector), state);

export async function add(page, text) {
  await page.fill('input', text);
  await page.evaluate(() => document.querySelector('form').requestSubmit());
}

export async function openOnline(device, url) {
  const page = await device.open(url);
  await statusIs(page, 'connection', 'online');
  return page;
}
