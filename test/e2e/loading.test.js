import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import express from 'express';
import { blogRecords, recordsOf } from '../bench/records.js';
import {
  add,
  bundle,
  FORM,
  inClient,
  list,
  onBoard,
  pageOf,
  showing,
  startDevice,
  startSite,
  stateIs,
} from '../support/board-pages.js';
import { eventually } from '../support/eventually.js';
import { listenOnLoopback } from '../support/static-server.js';
import { BOARD, board, connect, note, NOTES, serve } from '../support/sync.js';

const MOTTO_TYPE = 'Board.Motto(board: Board, value: string, prior: Board.Motto[])';
/** Everyone may read the motto, and nobody may write it. */
const READ_ONLY_MOTTO = {
  ...BOARD,
  model: `${BOARD.model}\n${MOTTO_TYPE}`,
  policy: `${BOARD.policy}\nshare Board { .Motto } with everyone`,
};
const MOTTO = `<fact-model>${MOTTO_TYPE}</fact-model>
${onBoard('<fact-property id="motto" spec=".Motto" format="markdown" editable>None</fact-property><fact-conflict spec=".Motto"></fact-conflict>')}`;

describe('the script', () => {
  const script = (src) => `<script type="module" src="${src}"></script>`;
  const WAYS = {
    'under an address with a query': script('/factline.js?v=2'),
    twice: script('/factline.js?v=2') + script('/factline.js'),
  };
  for (const [how, scripts] of Object.entries(WAYS)) {
    it(`works when it is loaded ${how}, with the parts that it loads on demand`, async (test) => {
      const [replicator, device] = await Promise.all([serve(test, READ_ONLY_MOTTO), startDevice(test)]);
      const body = `${FORM}${list('board')}${MOTTO}<fact-status></fact-status><fact-account></fact-account>`;
      const site = await startSite(
        test,
        { '/': pageOf(replicator.url, body).replace(script('/factline.js'), scripts) },
        { 'Content-Security-Policy': `default-src 'self'; connect-src *; require-trusted-types-for 'script'` },
      );
      const page = await device.open(site.url);
      await add(page, '<b>a</b>');
      await showing(page, '<b>a</b>');
      await page.locator('fact-status[status=synced]').waitFor();
      const other = connect(test, replicator);
      assert.deepEqual(await other.query(NOTES, board), ['<b>a</b>']);
      await other.fact(note('b'));
      await showing(page, '<b>a</b>', 'b');

      await page.locator('#motto[tabindex]').click();
      await page.keyboard.type('**Bold**\n');
      await page.getByText('1 change was refused').waitFor();
      await page.getByRole('button', { name: 'Discard' }).click();
      await page.locator('fact-status[status=synced]').waitFor();
      await page.getByRole('button', { name: 'Link another device' }).click();
      await page.locator('.fact-code').waitFor();
      assert.deepEqual(device.errors, []);
    });
  }
});

describe('the script without type="module"', () => {
  it('makes the browser say that it is a module', async (test) => {
    const site = await startSite(test, { '/': '<!doctype html><script src="/factline.js"></script>' });
    const device = await startDevice(test);
    await device.open(site.url);
    await eventually(() => /outside a module/.test(device.errors.join()), true);
  });
});

describe('a part that is first needed offline', () => {
  const MODEL = '<fact-model>Board(name: string) Board.Motto(board: Board, value: string, prior: Board.Motto[])</fact-model>';
  const CONFLICT = '<fact-conflict spec=".Motto"></fact-conflict>';
  const mottos = ['*a*', '*b*'].map((value) => ({ type: 'Board.Motto', board, value, prior: [] }));

  async function goOffline(test, markup, parts) {
    const site = await startSite(test, {
      '/': `<!doctype html><script type="module" src="/factline.js"></script><fact-client id="device"></fact-client>${MODEL}${onBoard(markup)}`,
    });
    const device = await startDevice(test);
    const page = await device.open(site.url);
    const fetched = () =>
      page.evaluate(() =>
        performance
          .getEntriesByType('resource')
          .map(({ name }) => name)
          .join(),
      );
    await eventually(
      async () => (await Promise.all(parts.map(async (part) => (await fetched()).includes(part)))).every(Boolean),
      true,
    );
    // A part that has arrived may still be fetching the files that it imports.
    const scripts = (await fetched()).split(',').filter((url) => url.endsWith('.js'));
    await page.evaluate((urls) => Promise.all(urls.map((url) => import(url))).then(() => {}), scripts);
    await device.context.setOffline(true);
    await inClient(page, async (client, facts) => void (await client.facts(facts)), mottos);
    return { page, site };
  }

  it('is there if a template names it', async (test) => {
    const value = '<fact-property spec=".Motto" format="markdown" editable></fact-property>';
    const markup = `<fact-if spec=".Motto"><template>${CONFLICT}${value}</template></fact-if>`;
    const { page } = await goOffline(test, markup, ['conflict', 'markdown', 'editor']);
    await page.getByRole('button', { name: 'Keep *b*' }).click();
    await page.locator('em', { hasText: 'b' }).click();
    assert.equal(await page.locator('textarea').inputValue(), '*b*');
  });

  it('is there if a script adds its tag later', async (test) => {
    const { page, site } = await goOffline(test, '<script>/* The application. */</script>', ['conflict']);
    await page.locator('fact-scope').evaluate((scope, markup) => (scope.innerHTML = markup), CONFLICT);
    await page.getByRole('button', { name: 'Keep *b*' }).waitFor();
    assert.doesNotMatch(site.requests.join(), /markdown/);
  });

  it('is not fetched for a page that has no script and does not name it', async (test) => {
    const site = await startSite(test, { '/': `<!doctype html><script type="module" src="/factline.js"></script>${MODEL}` });
    const { context } = await startDevice(test);
    await context.clock.install();
    const page = await context.newPage();
    await page.goto(site.url);
    await stateIs(page, 'ready', 'fact-model');
    await context.clock.runFor('01:00');
    await page.evaluate(() => fetch('/'));
    assert.deepEqual(
      site.requests.filter((path) => path.endsWith('.js')),
      ['/factline.js'],
    );
  });
});

describe('a large import', () => {
  const POLICIES = { allows: `default-src 'self' 'wasm-unsafe-eval'`, forbids: `default-src 'self'` };
  for (const [how, policy] of Object.entries(POLICIES)) {
    it(`checks every hash on a page that ${how} WebAssembly`, async (test) => {
      const html = '<!doctype html><script type="module" src="/factline.js"></script><fact-client id="device"></fact-client>';
      const site = await startSite(test, { '/': html }, { 'Content-Security-Policy': policy });
      const page = await (await startDevice(test)).open(site.url);
      const long = { type: 'Note', text: 'ü😀'.repeat(20_000) };
      const records = [...blogRecords(400), ...recordsOf([long])];
      const forged = records.with(-2, { ...records.at(-2), fields: { value: 'Changed' } });
      const importing = (data) =>
        page.evaluate((text) => {
          const { client } = document.querySelector('#device');
          return client
            .import(text)
            .catch(({ message }) => message)
            .then(async (result) => [result, (await client.export()).length]);
        }, JSON.stringify(data));
      await page.evaluate(() => {
        const { instantiate } = WebAssembly;
        WebAssembly.instantiate = async (...given) => (globalThis.instance = await instantiate(...given));
      });

      const asked = page.waitForRequest(/wasm-hash/);
      const [message, stored] = await importing(forged);
      await asked;
      assert.equal(await page.evaluate(() => 'instance' in globalThis), how === 'allows');
      assert.match(message, new RegExp(`^Record ${records.length - 1} .* hash does not match`));
      assert.deepEqual([stored, await importing(records)], [0, [records.length, records.length]]);
    });
  }
});

describe('a form that is used before the script has come', () => {
  it('keeps what was entered, and shows the stored values in its other controls', async (test) => {
    const names = ['Left', 'Shown', 'Focused'];
    const model = names.map((name) => `Board.${name}(board: Board, value: string, prior: Board.${name}[])`).join(' ');
    const inputs = names.map((name) => `<input name=".${name}" aria-label="${name}">`).join('');
    const form = `<fact-form><form method="dialog">${inputs}<button>Save</button></form></fact-form>`;
    const site = await startSite(test, {
      '/': `<!doctype html><fact-client id="device"></fact-client><fact-model>Board(name: string) ${model}</fact-model>${onBoard(form)}`,
    });
    const page = await (await startDevice(test)).open(site.url);
    await page.getByLabel('Left').pressSequentially('one');
    await page.getByLabel('Focused').pressSequentially('two\n');
    await page.evaluate(
      async (facts) => {
        await import('/factline.js');
        await document.querySelector('#device').client.facts(facts);
      },
      names.map((name) => ({ type: `Board.${name}`, board, value: 'stored', prior: [] })),
    );
    await eventually(() => page.locator('input').evaluateAll((all) => all.map(({ value }) => value)), ['one', 'stored', 'two']);
  });
});

describe('a page as people save it', () => {
  it('names the same facts in any encoding that it declares, and otherwise says that it was misread', async (test) => {
    const html = (
      charset,
    ) => `<!doctype html>${charset && `<meta charset="${charset}">`}<script type="module" src="/factline.js"></script>
      <fact-model>\r\n\tBoard(name: string) /* Café */\r\n\r\n</fact-model>
      <fact-scope\r\n\tfact="Board[\r\n\t\tname = 'Café'\r\n]"><fact-property spec="\r\n\tname\r\n"></fact-property></fact-scope>`;
    const MISREAD = 'The page was read in the wrong encoding';
    const cases = [
      [Buffer.from(html('utf-8')), 'Café'],
      [Buffer.from(`\ufeff${html('')}`), 'Café'],
      [Buffer.from(`\ufeff${html('utf-8')}`, 'utf16le'), 'Café'],
      [Buffer.from(html('windows-1252'), 'latin1'), 'Café'],
      [Buffer.from(html('utf-8'), 'latin1'), MISREAD],
      [Buffer.from(html('')), MISREAD],
    ];
    const app = express()
      .use(express.static(bundle))
      .get('/:index', ({ params }, response) => {
        response.writeHead(200, { 'Content-Type': 'text/html' }).end(cases[params.index]?.[0]);
      });
    const [server, device] = await Promise.all([listenOnLoopback(app), startDevice(test)]);
    test.after(server.close);
    const page = await device.context.newPage();
    for (const [index, [, expected]] of cases.entries()) {
      await page.goto(`${server.url}/${index}`);
      await eventually(
        () => page.locator('fact-property').evaluate(({ value, error }) => value ?? error?.message.match(/>: ([^.]*)/)[1]),
        expected,
      );
    }
  });
});

describe('a page whose network goes while it loads', () => {
  it('gets its model, and then its parts, when that is back', async (test) => {
    const device = await startDevice(test);
    const site = await startSite(test, {
      '/': '<!doctype html><script type="module" src="/factline.js"></script><body>',
      '/board.model': BOARD.model,
    });
    const page = await device.open(site.url);
    const addOffline = async (markup) => {
      await device.context.setOffline(true);
      await page.evaluate((markup) => document.body.insertAdjacentHTML('beforeend', markup), markup);
    };
    await addOffline('<fact-model src="/board.model"></fact-model>');
    await stateIs(page, 'error', 'fact-model');
    await device.context.setOffline(false);
    await stateIs(page, 'ready', 'fact-model');

    const shown = () => page.locator('fact-property').innerHTML();
    await addOffline(onBoard('<fact-property spec="name" format="markdown"></fact-property>', '*a*'));
    await eventually(shown, '*a*');
    await device.context.setOffline(false);
    await eventually(shown, '<p><em>a</em></p>');
  });
});

describe('a page that streams in', () => {
  it('shows whole rows once, with real roles, and reports no mistake, wherever it pauses', async (test) => {
    const html = `<fact-client id="device"></fact-client><fact-model>${BOARD.model.replace('Note(', 'No|te(')}</fact-model>|${onBoard(`|
      <fact-form create="Note">|<form>|<input name="text" aria-label="Text">|</form></fact-form>
      <fact-list spec="Note" sort="text">|<ul>|<template><li>|<fact-property spec="text">De|fault</fact-property>|!</li></template>|</ul></fact-list>
      <fact-list spec="Note" sort="text"><table>|<tbody><template><tr><td fact-text="[[text]]"></td>|</tr></template></tbody></table></fact-list>
      <fact-list spec="Note" sort="text"><select aria-label="Note">|<template><option fact-text="[[text]]"></option></template></select></fact-list>
      <fact-if spec="!Note">|<template>None</template>|<template slot="else"><h2>So|me</h2></template></fact-if>
      <p>|<template shadowrootmode="open">|<b fact-text="[[name]]"></b></template></p>`)}`;
    let stream;
    const app = express()
      .use(express.static(bundle))
      .get('/', (_, response) => {
        stream = response.type('html');
        stream.write(
          '<!doctype html><html lang="en"><title>Board</title><script type="module" async src="/factline.js"></script><body>',
        );
      });
    const [server, device] = await Promise.all([listenOnLoopback(app), startDevice(test)]);
    test.after(server.close);
    const page = await device.context.newPage();
    await page.goto(server.url, { waitUntil: 'commit' });
    await page.evaluate(
      async (notes) => {
        const client = (await import('/factline.js')).createClient();
        await client.facts(notes);
        window.rows = [];
        new MutationObserver((records) => {
          for (const node of records.flatMap(({ addedNodes }) => [...addedNodes]))
            if (node.localName === 'li') window.rows.push(node.textContent);
        }).observe(document, { subtree: true, childList: true });
      },
      [note('a'), note('b')],
    );

    const markup = () =>
      page.evaluate(() => document.body.getHTML({ shadowRoots: [document.querySelector('p')?.shadowRoot].filter(Boolean) }));
    for (const piece of html.split('|')) {
      const before = await markup();
      stream.write(piece);
      await eventually(async () => (await markup()) !== before, true);
      // Whatever the piece made the elements load has come once this read has.
      await inClient(page, async (client) => void (await client.export()));
    }
    stream.end();
    await eventually(
      () => page.locator('body').ariaSnapshot(),
      `- textbox "Text"
- list:
  - listitem: a!
  - listitem: b!
- table:
  - rowgroup:
    - row "a":
      - cell "a"
    - row "b":
      - cell "b"
- combobox "Note":
  - option "a" [selected]
  - option "b"
- heading "Some" [level=2]
- paragraph: board`,
    );
    assert.deepEqual([await page.evaluate(() => window.rows), device.errors], [['a!', 'b!'], []]);
  });
});
