// A phone with a slow processor and a slow network, which notes when a page's rows are painted and when its form works.

import { setTimeout as sleep } from 'node:timers/promises';
import { newDevice } from '../../support/browser.js';
import { slowLink } from './slow-link.js';

const SCREEN = { viewport: { width: 412, height: 823 }, isMobile: true, hasTouch: true };
const SLOWDOWN = 4;
const PATIENCE = { timeout: 120_000, polling: 250 };

/** Runs in the page before its scripts. */
function keepNotes(titles) {
  const notes = (globalThis.notes = { shift: 0, vanished: 0 });
  let hasRows = false;
  const observe = (type, take) => new PerformanceObserver((list) => list.getEntries().forEach(take)).observe({ type });
  observe('layout-shift', ({ value }) => (notes.shift += value));
  observe('element', ({ renderTime }) => (notes.rows ??= renderTime));
  new MutationObserver(() => {
    const headings = [...document.querySelectorAll('.posts h2')];
    const isRight = headings.map(({ textContent }) => textContent).join() === titles.join();
    if (!hasRows) headings[0]?.setAttribute('elementtiming', 'post');
    if (hasRows && !isRight) notes.vanished++;
    hasRows = isRight;
    if (document.querySelector('fact-form[state=ready]:defined, form[data-ready]')) notes.form ??= performance.now();
  }).observe(document, { subtree: true, childList: true, attributeFilter: ['state'] });
  document.addEventListener('fact-offline-ready', () => (notes.isKept = true));
}

/** Gives `use` a phone that has never seen the server, whose front page has rows with these titles. */
export async function withPhone(browser, server, titles, use) {
  const [link, device] = await Promise.all([slowLink(server.origin), newDevice(browser, SCREEN)]);
  await device.context.addInitScript(keepNotes, titles);
  let page;
  const phone = {
    get page() {
      return page;
    },
    /** Resolves to the page's notes, once they have these names. */
    async noted(...names) {
      await page.waitForFunction((names) => names.every((name) => globalThis.notes?.[name]), names, PATIENCE);
      return page.evaluate(() => globalThis.notes);
    },
    /** Opens a page in a new tab, in the place of the one before. */
    async open(path) {
      await page?.close();
      page = await device.context.newPage();
      await (await device.context.newCDPSession(page)).send('Emulation.setCPUThrottlingRate', { rate: SLOWDOWN });
      // A tab goes on starting up for a while.
      await sleep(500);
      await page.goto(link.origin + path, { waitUntil: 'commit' });
    },
    async goOffline() {
      link.close();
      await device.context.setOffline(true);
    },
  };
  try {
    return await use(phone);
  } finally {
    await device.close();
    link.close();
  }
}
