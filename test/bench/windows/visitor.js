// A new visitor in a real browser. It notes every state that the page's rows pass through, and counts the bytes of sync.

import { setTimeout as sleep } from 'node:timers/promises';
import { newDevice } from '../../support/browser.js';
import { newestRows, ROOM } from './workloads.js';

/** A page is idle when sync has been silent for so many milliseconds. */
const IDLE = 1500;
const PATIENCE = 300_000;

/** Runs in the page before its scripts. `cells` has a selector for each cell of a row. */
function recordRows(cells) {
  const textOf = (element) => element?.textContent.trim().replace(/\s+/g, ' ') ?? '';
  const states = (globalThis.states = []);
  new MutationObserver(() => {
    const items = [...document.querySelectorAll('main li')];
    const rows = JSON.stringify(items.map((item) => cells.map((cell) => textOf(item.querySelector(cell)))));
    if (rows !== states.at(-1)?.rows) states.push({ rows, time: performance.now() });
  }).observe(document, { subtree: true, childList: true, characterData: true });
}

class Visitor {
  #sent = [];
  /** Error frames and closed sockets, which may explain a page that never shows its rows. */
  #troubles = [];
  #bytes = 0;
  #lastTraffic = 0;

  #application;

  constructor(page, application) {
    this.page = page;
    this.#application = application;
    const count = (bytes) => {
      this.#bytes += bytes;
      this.#lastTraffic = performance.now();
    };
    page.on('websocket', (socket) => {
      socket.on('close', () => this.#troubles.push('A socket closed.'));
      socket.on('framereceived', ({ payload }) => {
        count(Buffer.byteLength(payload));
        this.#troubles.push(...(String(payload).match(/^\{"kind":"error".*/gm) ?? []));
      });
      socket.on('framesent', ({ payload }) => this.#sent.push(String(payload)) && count(Buffer.byteLength(payload)));
    });
    page.on('requestfinished', async (request) => {
      const sizes = new URL(request.url()).pathname.startsWith('/jinaga/') && (await request.sizes().catch(() => {}));
      if (sizes) count(sizes.requestBodySize + sizes.responseBodySize);
    });
  }

  /** The frames by which a Factline page has asked for what it now follows, as a device that has nothing would send them. */
  get requests() {
    const open = new Map();
    for (const line of this.#sent.join('').split('\n').filter(Boolean)) {
      const { id, bookmark: _bookmark, since: _since, ...frame } = JSON.parse(line);
      if (frame.kind === 'stop') open.delete(id);
      else if (frame.live) open.set(id, frame);
    }
    return [...open.values()];
  }

  /** Resolves to the time since navigation at which the page came to show these rows. */
  async shows(rows) {
    const isShown = (text) => globalThis.states.at(-1)?.rows === text && globalThis.states.at(-1).time;
    const time = await this.page
      .waitForFunction(isShown, JSON.stringify(rows), { timeout: PATIENCE, polling: 50 })
      .catch(async (cause) => {
        const shown = await this.page.evaluate(() => globalThis.states.at(-1)?.rows);
        throw new Error(`The page shows ${shown}, not ${JSON.stringify(rows)}. ${this.#troubles.join('\n')}`, { cause });
      });
    return time.jsonValue();
  }

  /**
   * Does something after which the page must show these rows, and waits until it is idle. It gives the kilobytes in both
   * directions, the time since navigation, and how many states on the way had a cell with the wrong text.
   */
  async measure(act, rows) {
    const before = this.#bytes;
    await act();
    const time = await this.shows(rows);
    do await sleep(IDLE / 3);
    while (performance.now() < this.#lastTraffic + IDLE);
    await this.shows(rows);
    const states = await this.page.evaluate(() => globalThis.states.map((state) => JSON.parse(state.rows)));
    const isWrong = (state) => state.some((cells, row) => cells.some((text, cell) => text && text !== rows[row]?.[cell]));
    return { kilobytes: (this.#bytes - before) / 1000, time, wrong: states.filter(isWrong).length };
  }

  /** Opens the application's first page, and gives what `measure` gives. */
  open() {
    const { workload, items, open } = this.#application;
    return this.measure(() => open(this.page), newestRows(workload, items, workload.rows));
  }

  nextPage() {
    const { workload, items } = this.#application;
    return this.measure(() => this.page.click('.more'), newestRows(workload, items, 2 * workload.rows));
  }

  /** The milliseconds from the start of another's write of one more item until the page shows it. */
  async push(rowsOf) {
    const application = this.#application;
    while (!application.workload.cells(application.items)) application.items++;
    const write = await application.prepareWrite(application.items++);
    const rows = rowsOf(application.items);
    const origin = await this.page.evaluate(() => performance.timeOrigin);
    const start = Date.now();
    await write();
    return origin + (await this.shows(rows)) - start;
  }
}

/** Gives `use` a new visitor of an application, who has joined it if it is the room. */
export async function withVisitor(browser, application, use) {
  const { workload } = application;
  const device = await newDevice(browser, { serviceWorkers: 'block' });
  try {
    await device.context.addInitScript(recordRows, workload.cellSelectors);
    const page = await device.context.newPage();
    if (workload === ROOM) await application.join(page);
    const result = await use(new Visitor(page, application));
    if (device.errors.length > 0) throw new Error(device.errors.join('\n'));
    return result;
  } finally {
    await device.close();
  }
}
