// An application that has its own Lit and @lit-labs/signals, beside the script and bundled with the package.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { build } from 'esbuild';
import { root } from '../../scripts/project.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { buildPackage, bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { startStaticServer } from '../support/static-server.js';

const APP = `
  import { html, LitElement } from 'lit';
  import { computed, SignalWatcher, watch } from '@lit-labs/signals';

  const { client } = document.querySelector('fact-client');
  const notes = client.watch('(board: Board) { note: Note [ note->board: Board = board ] } => note.text', { type: 'Board' });
  const define = (tag, render) => customElements.define(tag, class extends SignalWatcher(LitElement) { render = render; });
  define('note-texts', () => html\`\${notes.results.get().toSorted().join()} of \${document.querySelector('fact-property').value}\`);
  const count = computed(() => notes.results.get().length);
  define('note-count', () => html\`\${count.get()}\`);
  customElements.define('note-watch', class extends LitElement { render = () => html\`\${watch(notes.results)}\`; });
`;

const page = (scripts, body) => `<!doctype html><meta charset="utf-8">
  ${scripts.map((src) => `<script type="module" src="${src}"></script>`).join('')}
  <fact-client></fact-client><fact-model>Board() Note(board: Board, text: string)</fact-model>
  <fact-scope fact="Board"><fact-property spec="count(Note)"></fact-property></fact-scope>${body}`;

const PANELS = '<fact-status></fact-status><fact-account></fact-account><fact-inspector></fact-inspector>';

let browser, folders, pages;

async function bundled(contents) {
  const options = { bundle: true, format: 'esm', write: false, nodePaths: [join(root, 'node_modules')] };
  return (await build({ stdin: { contents, resolveDir: root }, ...options })).outputFiles[0].text;
}

before(async () => {
  await buildPackage();
  const importPackage = `import 'factline';`;
  folders = [await bundleFolder()];
  pages = {
    '/app.js': await bundled(APP),
    '/package.js': await bundled(importPackage),
    '/app-with-package.js': await bundled(importPackage + APP),
  };
  browser = await launchBrowser();
});

after(() => browser?.close());

/** `policies` are the only Trusted Types policies that the page allows. */
async function visit(test, policies, scripts, body) {
  const headers = {
    'Content-Security-Policy': `default-src 'self'; require-trusted-types-for 'script'; trusted-types ${policies}`,
  };
  const site = await startStaticServer({ folders, headers, pages: { ...pages, '/': page(scripts, body) } });
  const device = await newDevice(browser);
  test.after(() => device.close().then(site.close));
  const tab = await device.open(site.url);
  return {
    tab,
    errors: device.errors,
    shows: (tag, text) => eventually(() => tab.locator(tag).evaluate(({ shadowRoot }) => shadowRoot.textContent), text),
    write: (text) =>
      tab.locator('fact-client').evaluate(async ({ client }, text) => {
        await client.fact({ type: 'Note', board: { type: 'Board' }, text });
      }, text),
  };
}

describe("an application's own Lit element", () => {
  it('follows observers and properties from the package, also through watch() and computed()', async (test) => {
    const body = '<note-texts></note-texts><note-watch></note-watch><note-count></note-count>';
    const { shows, write, errors } = await visit(test, 'lit-html', ['/app-with-package.js'], body);
    await write('a');
    await Promise.all([shows('note-texts', 'a of 1'), shows('note-watch', 'a'), shows('note-count', '1')]);
    await write('b');
    await shows('note-texts', 'a,b of 2');
    assert.deepEqual(errors, []);
  });

  it('follows them beside the script, also after it has left the page and come back', async (test) => {
    const body = '<note-texts></note-texts><note-watch></note-watch>';
    const { tab, shows, write, errors } = await visit(test, 'lit-html', ['/factline.js', '/app.js'], body);
    await write('a');
    await Promise.all([shows('note-texts', 'a of 1'), shows('note-watch', 'a')]);
    const element = await tab.locator('note-texts').elementHandle();
    await element.evaluate((each) => each.remove());
    await write('b');
    await element.evaluate((each) => document.body.append(each));
    await shows('note-texts', 'a,b of 2');
    await write('c');
    await shows('note-texts', 'a,b,c of 3');
    assert.deepEqual(errors, []);
  });

  it('is told why its computed() cannot follow them beside the script', async (test) => {
    const { write, errors } = await visit(test, 'lit-html', ['/factline.js', '/app.js'], '<note-count></note-count>');
    await write('a');
    await eventually(() => errors.length, 1);
    assert.match(errors[0], /<note-count> uses another copy of @lit-labs\/signals.*get\(\) in render\(\)/);
  });
});

describe('the panels', () => {
  for (const script of ['/factline.js', '/package.js']) {
    it(`of ${script} need no Trusted Types policy`, async (test) => {
      const { tab, write, errors } = await visit(test, "'none'", [script], PANELS);
      await write('Hello');
      await tab.getByRole('button', { name: 'Sign out', exact: true }).click();
      await tab.getByRole('group', { name: 'Before you sign out' }).waitFor();
      await tab.getByRole('button', { name: 'Note Hello' }).click();
      await tab.locator('fact-inspector dd', { hasText: '"Hello"' }).waitFor();
      assert.deepEqual(errors, []);
    });
  }
});
