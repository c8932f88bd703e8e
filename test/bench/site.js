import { cpSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { launchProfile } from '../support/browser.js';
import { scratchFolder } from '../support/scratch.js';
import { startStaticServer } from '../support/static-server.js';

const CONTENDERS = ['factline', 'dexie', 'jinaga', 'floor'];

/** The records that a page fetches at a time. */
const PART = 50_000;

export const BUNDLE = process.env.BENCH_BUNDLE ?? fileURLToPath(new URL('../../dist', import.meta.url));

/**
 * Serves a page for each contender. The pages are cross-origin isolated, which gives them a fine clock. Another server
 * may serve them too, from `folder`: pass its origin to `device`.
 */
export async function startSite() {
  const folder = scratchFolder('bench');
  await build({
    entryPoints: CONTENDERS.map((name) => fileURLToPath(new URL(`pages/${name}.js`, import.meta.url))),
    outdir: join(folder, 'pages'),
    bundle: true,
    minify: true,
    format: 'esm',
    define: { global: 'globalThis', 'process.env.NODE_ENV': '"production"' },
  });
  cpSync(BUNDLE, folder, { recursive: true, filter: (path) => path !== join(BUNDLE, 'lib') });
  for (const name of CONTENDERS) {
    writeFileSync(join(folder, `${name}.html`), `<!doctype html><body><script type="module" src="/pages/${name}.js"></script>`);
  }
  const server = await startStaticServer({
    folders: [folder],
    headers: { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' },
  });
  return { ...server, folder, device: (contender, url = server.url) => new Device({ ...server, url }, contender) };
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

  async visit(use) {
    const profile = await launchProfile({ folder: this.#folder });
    try {
      const page = await profile.open(`${this.#server.url}/${this.#contender}.html`);
      await page.waitForFunction(() => globalThis.bench);
      // A browser goes on starting up for a while after its first page, and would take a core from the measurement.
      await page.waitForTimeout(700);
      const result = await use(tabOf(page, this.#server));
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

function tabOf(page, server) {
  const call = (name, ...values) => page.evaluate(([method, given]) => globalThis.bench[method](...given), [name, values]);
  return {
    page,
    call,
    show: (view) => call('show', view),
    edit: (options) => call('edit', options),

    async ingest(records, singly) {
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
