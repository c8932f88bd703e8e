import assert from 'node:assert/strict';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { build } from 'esbuild';
import { root } from '../../scripts/project.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { folderOf, startReplicator } from '../support/replicator.js';
import { BROWSER_KINDS, EXAMPLES } from './kinds.js';
import { factsBy, MODEL } from './sample.js';

const site = folderOf({ 'seed.html': '<!doctype html>' });
cpSync(await bundleFolder(), site, { recursive: true, filter: (file) => !/[\\/]lib$/.test(file) });
const [replicator, browser] = await Promise.all([startReplicator({ static: site }), launchBrowser()]);
after(() => Promise.all([browser.close(), replicator.close()]));

const SCRIPT = '<script type="module" src="factline.js"></script>';
const inSite = (markup) => `<fact-scope fact="Blog.Site[domain = 'example.com']" as="board">${markup}</fact-scope>`;
const inPost = (markup) => inSite(`<fact-scope spec="Blog.Post">${markup}</fact-scope>`);
const withModel = (markup) => `${SCRIPT}<fact-model>${MODEL}</fact-model>${markup}`;

/** Opens the markup on a device that has the sample's facts. Whatever it logs as an error or a warning fails the test. */
async function open(test, markup) {
  const device = await newDevice(browser, { baseURL: replicator.origin });
  device.context.on('console', (message) => message.type() === 'warning' && device.errors.push(message.text()));
  test.after(async () => {
    await device.close();
    assert.deepEqual(device.errors, []);
  });
  const page = await device.open('/seed.html');
  const client = await page.evaluateHandle(async () => (await import('/factline.js')).createClient());
  const facts = factsBy(await client.evaluate(async (own) => (await own.login()).userFact));
  await client.evaluate(async (own, facts) => void (await own.facts(facts)), facts);
  writeFileSync(join(site, 'example.html'), markup.startsWith('<!doctype') ? markup : `<!doctype html>${markup}`);
  await page.goto(`/example.html?${crypto.randomUUID()}`);
  return page;
}

/** The start tags of the elements that are not defined, are loading, connecting or have failed, and of empty lists. */
const unwell = (page) =>
  page.locator('*').evaluateAll((all) =>
    all
      .filter(({ localName }) => localName.startsWith('fact-'))
      .filter(
        (each) =>
          !each.matches(':defined') ||
          /loading|error|denied/.test(each.state) ||
          each.items?.length === 0 ||
          (each.localName === 'fact-client' && each.client.status.connection.get() === 'connecting'),
      )
      .map((each) => each.cloneNode().outerHTML),
  );

async function loadPage(test, markup) {
  const page = await open(test, markup);
  await eventually(() => unwell(page), []);
  return page;
}

/** Bundles a program with its packages, and loads it beside the markup. */
async function loadProgram(test, code, markup) {
  await build({
    stdin: { contents: code, resolveDir: root },
    alias: { factline: '/factline.js', 'factline/client': '/factline.js' },
    external: ['/factline.js'],
    define: { 'process.env.NODE_ENV': '"development"' },
    bundle: true,
    format: 'esm',
    outfile: join(site, 'example.js'),
  });
  return loadPage(test, withModel(`${markup}<script type="module" src="example.js?${crypto.randomUUID()}"></script>`));
}

const HOOK_USER = `
  import { createElement, StrictMode } from 'react';
  import { createRoot } from 'react-dom/client';
  import { createClient } from 'factline/client';
  const client = (window.client = createClient());
  const columns = '(site: Blog.Site) { column: Column [ column->board: Blog.Site = site ] } => column.name';
  function Columns() {
    const { loading, data } = useSpecification(client, columns, { type: 'Blog.Site', domain: 'example.com' });
    return loading ? 'Loading' : 'Columns: ' + data.length;
  }
  createRoot(document.querySelector('main')).render(createElement(StrictMode, null, createElement(Columns)));`;

/** A program only defines something, so each has a use of its own here. */
const USES = {
  async 'docs/elements.md'(test, code) {
    const page = await loadProgram(test, code, inSite('<site-badge></site-badge>'));
    await eventually(
      () => page.locator('site-badge').evaluate((badge) => badge.shadowRoot?.textContent),
      'example.com: 0 unsent',
    );
  },
  async 'docs/from-jinaga.md'(test, code) {
    const page = await loadProgram(test, code + HOOK_USER, '<main></main>');
    await page.getByText('Columns: 1').waitFor();
    const column = { type: 'Column', board: { type: 'Blog.Site', domain: 'example.com' }, name: 'Another' };
    await page.evaluate((fact) => window.client.fact(fact), column);
    await page.getByText('Columns: 2').waitFor();
  },
};

/** The sample may have no rows for a page with a model of its own, so that page's form makes one. */
async function loadApplication(test, markup) {
  const page = await open(test, markup);
  if (markup.includes('<form')) {
    const input = page.locator('fact-form[state=ready] input').first();
    if ((await input.getAttribute('type')) === 'file') {
      await input.setInputFiles({ name: 'sample.txt', mimeType: 'text/plain', buffer: Buffer.from('Sample') });
      await input.evaluate(({ form }) => form.requestSubmit());
    } else {
      await input.fill('Sample');
      await page.keyboard.press('Enter');
    }
  }
  await eventually(() => unwell(page), []);
}

const CHECKS = {
  html: (test, { code }) =>
    code.includes('<fact-model') ? loadApplication(test, code) : loadPage(test, withModel(inSite(code))),
  'html, in a post': (test, { code }) => loadPage(test, withModel(inPost(code))),
  'script, in a browser': (test, { page, code }) => USES[page](test, code),
  async css(test, { code }) {
    const page = await open(test, `<style>${code}</style>`);
    const rules = await page.evaluate(() => [...document.styleSheets[0].cssRules].filter(({ style }) => style.length).length);
    assert.equal(rules, code.match(/{/g).length);
  },
};

describe("the manual's examples, in a browser", () => {
  for (const example of EXAMPLES.filter(({ kind }) => BROWSER_KINDS.includes(kind))) {
    it(`${example.place} (${example.kind})`, (test) => CHECKS[example.kind](test, example));
  }
});
