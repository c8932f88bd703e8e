import { cpSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { expectedRows } from '../support/blog-workload.js';
import { launchProfile } from '../support/browser.js';
import { scratchFolder } from '../support/scratch.js';
import { startStaticServer } from '../support/static-server.js';
import { clocked } from './clock.js';
import { BUNDLE } from './folders.js';
import { installPeers } from './peers/install.js';

/** The records that a page fetches at a time. */
const PART = 50_000;

/** The pages whose packages are installed apart, with their folder in `peers/`. */
const PEERS = { tanstack: 'device', tinybase: 'device' };

/** Bundles a script of `pages/` into the site's folder, unless it is there. */
export function buildPage(folder, name, nodePaths = []) {
  if (existsSync(join(folder, `${name}.html`))) return;
  buildSync({
    entryPoints: [fileURLToPath(new URL(`pages/${name}.js`, import.meta.url))],
    outdir: join(folder, 'pages'),
    bundle: true,
    minify: true,
    format: 'esm',
    nodePaths,
    define: { global: 'globalThis', 'process.env.NODE_ENV': '"production"' },
  });
  const scripts = [...(name.endsWith('factline') ? ['/factline.js'] : []), `/pages/${name}.js`];
  const tags = scripts.map((path) => `<script type="module" src="${path}"></script>`);
  writeFileSync(join(folder, `${name}.html`), `<!doctype html><html lang="en"><meta charset="utf-8">${tags.join('')}<body>`);
}

/**
 * Serves a page for each contender. The pages are cross-origin isolated, which gives them a fine clock. Another server
 * may serve them too, from `folder`: pass its origin to `device`.
 */
export async function startSite() {
  const folder = scratchFolder('bench');
  for (const name of readdirSync(BUNDLE)) if (name.startsWith('factline')) cpSync(join(BUNDLE, name), join(folder, name));
  const server = await startStaticServer({
    folders: [folder],
    headers: { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' },
  });
  const device = (contender, url = server.url) => {
    buildPage(folder, contender, PEERS[contender] && [installPeers(PEERS[contender])]);
    return new Device({ ...server, url }, contender);
  };
  return { ...server, folder, device };
}

/** One contender's profile on disk. Each visit is a new browser process. */
class Device {
  #server;
  #contender;
  #folder = scratchFolder('profile');

  constructor(server, contender) {
    this.#server = server;
    this.#contender = contender;
  }

  /** The size of its IndexedDB folder in megabytes. */
  get disk() {
    const folder = join(this.#folder, 'Default', 'IndexedDB');
    const files = readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)));
    return files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0) / 1e6;
  }

  /** Another device that holds the same, for a visit that changes it. */
  copy() {
    const copy = new Device(this.#server, this.#contender);
    cpSync(this.#folder, copy.#folder, { recursive: true, verbatimSymlinks: true });
    return copy;
  }

  /** Gives `use` a blank tab. The options are those of `launchProfile`. */
  async visit(use, options) {
    const profile = await launchProfile({ folder: this.#folder, ...options });
    try {
      const [page] = profile.context.pages();
      // A browser goes on starting up for a while after its first tab, and would take a core from the measurement.
      await page.waitForTimeout(700);
      const result = await use(tabOf(page, this.#server, `${this.#server.url}/${this.#contender}.html`));
      if (profile.errors.length > 0) throw new Error(`${this.#contender}: ${profile.errors.join('\n')}`);
      return result;
    } finally {
      await profile.close();
    }
  }

  /** Stores records in a visit of their own, and resolves to `{ time, longestTask }`. */
  ingest(records, singly = false) {
    return this.visit((tab) => tab.ingest(records, singly));
  }
}

function tabOf(page, server, url) {
  const call = (name, ...values) => page.evaluate(([method, given]) => globalThis.bench[method](...given), [name, values]);
  const open = async (query = '') => {
    await page.goto(url + query);
    await page.waitForFunction(() => globalThis.bench);
  };
  return {
    page,
    call,
    open,

    /** Goes to the page with a view of the blog, and resolves to the time from navigation until its rows are in the DOM. */
    async show(view) {
      const rows = expectedRows(view.posts).slice(0, view.limit);
      const expected = { first: rows[0], last: rows.at(-1), count: rows.length };
      const query = `?${new URLSearchParams({ view: JSON.stringify({ ...view, expected }) })}`;
      return clocked(page, () => open(query).then(() => call('shown')));
    },

    edit: (options) => clocked(page, () => call('edit', options)),
    step: (...step) => clocked(page, () => call('step', ...step)),

    async ingest(records, singly) {
      await open();
      const total = { time: 0, longestTask: 0 };
      for (let start = 0; start < records.length; start += PART) {
        server.pages['/records.json'] = JSON.stringify(records.slice(start, start + PART));
        const { time, longestTask } = await call('ingest', `/records.json?${start}`, singly);
        Object.assign(total, { time: total.time + time, longestTask: Math.max(total.longestTask, longestTask) });
      }
      return total;
    },

    /** The JavaScript heap and its array buffers after a collection, in megabytes. */
    async heap() {
      const session = await page.context().newCDPSession(page);
      await session.send('HeapProfiler.collectGarbage');
      const { usedSize, backingStorageSize = 0 } = await session.send('Runtime.getHeapUsage');
      return (usedSize + backingStorageSize) / 1e6;
    },
  };
}
