import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { join } from 'node:path';
import { root } from '../../scripts/project.js';
import { bundle, inClient, showing, startDevice } from '../support/board-pages.js';
import { eventually } from '../support/eventually.js';
import { startStaticServer } from '../support/static-server.js';

const TURBO = '<script type="module" src="/npm/@hotwired/turbo/dist/turbo.es2017-esm.js"></script>';
const HTMX_2 = '<script src="/npm/htmx-2/dist/htmx.js"></script>';
const HTMX_4 = '<script src="/npm/htmx.org/dist/htmx.js"></script>';
const SHOELACE = '<script type="module" src="/npm/@shoelace-style/shoelace/cdn/shoelace-autoloader.js"></script>';

const PROPERTIES = { Title: 'string', Body: 'string', Done: 'bool', Size: 'int', Colour: 'string', Level: 'int' };
const MODEL = `Board(name: string) Note(board: Board, text: string) ${Object.entries(PROPERTIES)
  .map(([name, type]) => `Board.${name}(board: Board, value: ${type}, prior: Board.${name}[])`)
  .join(' ')}`;
const board = { type: 'Board', name: 'board' };
const STORED = { Title: 'Stored', Body: 'Text', Done: true, Size: 2, Colour: 'b', Level: 30 };
const FACTS = [
  ...Object.entries(STORED).map(([name, value]) => ({ type: `Board.${name}`, board, value, prior: [] })),
  ...['a', 'b'].map((text) => ({ type: 'Note', board, text })),
];

const PAGE = `<h1 fact-text="[[.Title]]" fact-title="[[.Title]]" fact-class="[['bound']]"></h1>
  <h2><fact-property spec=".Title" editable>None</fact-property></h2>
  <h3><fact-if spec="Note"><template>Some</template></fact-if></h3>
  <fact-list spec="Note" sort="text"><ul><template><li fact-text="[[text]]"></li></template></ul></fact-list>
  <fact-form><form><input name=".Title"><textarea name=".Body"></textarea><input type="checkbox" name=".Done">
    <fact-list spec="Note" sort="text"><select name=".Colour"><template><option fact-text="[[text]]"></option></template></select></fact-list>
    <button>Save</button></form></fact-form>
  <a href="/away">Away</a>`;

async function open(test, head, body = PAGE) {
  const html = (content) => `<!doctype html><html lang="en"><head><title>Board</title>${head}
    <meta name="turbo-refresh-method" content="morph"><script type="module" src="/factline.js"></script></head>
    <body hx-boost="true" hx-boost:inherited="true"><fact-client id="device"></fact-client><fact-model>${MODEL}</fact-model>
    <fact-scope fact="Board[name = 'board']">${content}</fact-scope></body></html>`;
  const site = await startStaticServer({
    pages: { '/': html(body), '/away': html('<p id="away">Away</p>') },
    folders: { '/': bundle, '/npm': join(root, 'node_modules') },
  });
  test.after(site.close);
  const device = await startDevice(test);
  const page = await device.open(site.url);
  await inClient(page, async (client, facts) => void (await client.facts(facts)), FACTS);
  return { page, site, device };
}

/** The latest value of each property. */
async function storedIn(page) {
  const records = await inClient(page, (client) => client.export());
  const replaced = records.flatMap(({ predecessors }) => predecessors.prior ?? []).map(({ hash }) => hash);
  const current = records.filter(({ type, hash }) => type.startsWith('Board.') && !replaced.includes(hash));
  return Object.fromEntries(current.map(({ type, fields }) => [type.slice(6), fields.value]));
}

const shownIn = (page) =>
  page.evaluate(() => [
    ...[...document.querySelectorAll('h1.bound[title], h2 [tabindex][state=ready], h3, li')].map(
      ({ textContent }) => textContent,
    ),
    ...[...document.querySelectorAll('form [name]')].map(({ type, checked, value }) => (type === 'checkbox' ? checked : value)),
  ]);
const SHOWN = ['Stored', 'Stored', 'Some', 'a', 'b', 'Stored', 'Text', true, 'b'];

describe('a page that Turbo morphs', () => {
  it('shows its values again, keeps what was typed, and saves nothing else', async (test) => {
    const { page, device } = await open(test, TURBO);
    await eventually(() => shownIn(page), SHOWN);
    await page.locator('textarea').fill('Typed');
    await page.locator('select').selectOption('a');
    await page.locator('h1').click();
    for (let round = 0; round < 2; round++) {
      await page.evaluate(() => {
        const loaded = new Promise((resolve) => addEventListener('turbo:load', resolve, { once: true }));
        addEventListener('turbo:morph', () => (window.morphs = (window.morphs ?? 0) + 1), { once: true });
        window.Turbo.visit(location.href, { action: 'replace' });
        return loaded.then(() => {});
      });
      await eventually(() => shownIn(page), SHOWN.with(6, 'Typed').with(8, 'a'));
    }
    await page.getByRole('button', { name: 'Save' }).click();
    await eventually(() => storedIn(page), { ...STORED, Body: 'Typed', Colour: 'a' });
    assert.deepEqual([await page.evaluate(() => window.morphs), device.errors], [2, []]);
  });
});

for (const [name, script] of Object.entries({ Turbo: TURBO, 'htmx 2': HTMX_2, 'htmx 4': HTMX_4 })) {
  describe(`a page with ${name}`, () => {
    it('sends no form to the server, and shows everything once after Back', async (test) => {
      const { page, site, device } = await open(test, script);
      await eventually(() => shownIn(page), SHOWN);
      await page.evaluate(() => (window.isSamePage = true));
      await page.locator('textarea').fill('Secret');
      await page.getByRole('button', { name: 'Save' }).click();
      await eventually(() => storedIn(page), { ...STORED, Body: 'Secret' });
      await page.getByRole('link').click();
      await page.locator('#away').waitFor();
      assert.equal(site.requests.filter((path) => path === '/').length, 1);
      await page.goBack();
      await eventually(() => shownIn(page), SHOWN.with(6, 'Secret'));
      await inClient(page, async (client, note) => void (await client.fact(note)), { type: 'Note', board, text: 'c' });
      await showing(page, 'a', 'b', 'c');
      assert.deepEqual([await page.evaluate(() => window.isSamePage), device.errors], [true, []]);
    });
  });
}

describe('an edit in place that is open', () => {
  it('is kept when the page is left', async (test) => {
    const { page, site } = await open(test, '');
    await page.locator('h2 [tabindex][state=ready]').click();
    await page.keyboard.type('Unfinished');
    await page.goto(`${site.url}/away`);
    await eventually(() => storedIn(page), { ...STORED, Title: 'Unfinished' });
  });
});

describe("Shoelace's controls", () => {
  const CONTROLS = `<sl-input name=".Title" required></sl-input><sl-textarea name=".Body"></sl-textarea>
    <sl-switch name=".Done">Done</sl-switch><sl-range name=".Level"></sl-range>
    <sl-radio-group name=".Size"><sl-radio value="1">Small</sl-radio><sl-radio value="2">Large</sl-radio></sl-radio-group>
    <sl-select name=".Colour"><fact-list spec="Note" sort="text"><template>
      <sl-option fact-value="[[text]]" fact-text="[[text]]"></sl-option></template></fact-list></sl-select>
    <sl-icon name="check" library="system"></sl-icon><sl-button type="submit">Save</sl-button>`;
  const valuesIn = (page) =>
    page.locator('form > [name^="."]').evaluateAll((all) => all.map(({ checked, value }) => checked ?? value));

  for (const attribute of ['', 'autosave']) {
    it(`are filled and saved by <fact-form ${attribute}>`, async (test) => {
      const { page, device } = await open(test, SHOELACE, `<fact-form ${attribute}><form>${CONTROLS}</form></fact-form>`);
      await eventually(() => valuesIn(page), ['Stored', 'Text', true, 30, '2', 'b']);
      await page.locator('sl-input input').fill('New');
      await page.locator('sl-textarea textarea').fill('Long');
      await page.locator('sl-switch').click();
      await page.getByText('Small').click();
      await page.locator('sl-select').click();
      await page.getByRole('option', { name: 'a' }).click();
      if (!attribute) await page.locator('sl-button').click();
      await eventually(() => storedIn(page), { ...STORED, Title: 'New', Body: 'Long', Done: false, Size: 1, Colour: 'a' });
      assert.deepEqual(device.errors, []);
    });
  }

  it('make a fact, are emptied afterwards, and are validated', async (test) => {
    const form = '<fact-form create="Note"><form><sl-input name="text" minlength="2"></sl-input></form></fact-form>';
    const { page } = await open(test, SHOELACE, form + /<fact-list.*<\/fact-list>/.exec(PAGE)[0]);
    await page.locator('sl-input input').pressSequentially('c\n');
    await page.locator('.fact-error').waitFor();
    await page.keyboard.type('d\n');
    await showing(page, 'a', 'b', 'cd');
    await eventually(() => page.locator('sl-input input').inputValue(), '');
  });
});
