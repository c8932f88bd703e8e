import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { buildFrameworkDemos, FRAMEWORKS } from '../../scripts/framework-demos.js';
import { root } from '../../scripts/project.js';
import { assertAccessible } from '../support/axe.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { buildPackage } from '../support/bundle.js';
import { LONG_WORD } from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';
import { scratchFolder } from '../support/scratch.js';
import { startStaticServer } from '../support/static-server.js';
import { PAGES } from './frameworks/pages.js';

await buildPackage();
const site = scratchFolder('frameworks');
await buildFrameworkDemos(site);
const folders = { '/': join(root, 'dist'), '/apps': site, '/vue-dist': join(root, 'node_modules/vue/dist') };
const server = await startStaticServer({ pages: PAGES, folders });
const browser = await launchBrowser();
after(() => Promise.all([browser.close(), server.close()]));

async function deviceFor(test) {
  const device = await newDevice(browser, { baseURL: server.url });
  test.after(async () => {
    await device.close();
    assert.deepEqual(device.errors, []);
  });
  return device;
}

const atHome = (page) => page.getByRole('region', { name: 'At home' });
const inTheShop = (page) => page.getByRole('region', { name: 'In the shop' });

/** Aisles and their items, in order. Vue and React leave a template's nodes in the page, where they are no rows. */
const rowsOf = (card) =>
  card
    .locator('h3, li fact-property')
    .evaluateAll((all) => all.filter((each) => !each.closest('template')).map((each) => each.textContent));

async function shows(page, rows) {
  for (const card of [atHome(page), inTheShop(page)]) await eventually(() => rowsOf(card), rows);
}

async function enter(page, name, text) {
  const field = page.getByRole('textbox', { name, exact: true });
  await field.fill(text);
  await field.press('Enter');
  await eventually(() => field.inputValue(), '');
}

const ROWS = ['Bakery', 'Rye <b>bread</b>', 'Fruit', 'Pears', '{{ apples }}'];

async function plan(page) {
  await enter(page, 'New aisle', 'Fruit');
  await enter(page, 'New item in Fruit', 'Pears');
  await enter(page, 'New aisle', 'Bakery');
  await enter(page, 'New item in Bakery', 'Rye <b>bread</b>');
  await enter(page, 'New item in Fruit', '{{ apples }}');
  await shows(page, ROWS);
}

for (const framework of FRAMEWORKS) {
  describe(`the shopping list in ${framework}`, () => {
    it("writes and follows facts in our templates and in the framework's own loop", async (test) => {
      const page = await (await deviceFor(test)).open(`/apps/${framework}/`);
      await page.getByText('Start with an aisle').waitFor();
      await plan(page);

      await page.getByRole('checkbox', { name: 'Pears' }).check();
      await page.getByText('1 of 3 in the basket').waitFor();
      await page.getByRole('combobox', { name: 'Aisle' }).selectOption({ label: 'Bakery' });
      await enter(page, 'Forgotten item', 'Buns');
      // The aisle is chosen after the typing, and then stays for the next item.
      await page.getByRole('textbox', { name: 'Forgotten item' }).fill('Figs');
      await page.getByRole('combobox', { name: 'Aisle' }).selectOption({ label: 'Fruit' });
      await inTheShop(page).getByRole('button', { name: 'Add' }).click();
      await page.getByRole('checkbox', { name: 'Figs' }).waitFor();
      await enter(page, 'Forgotten item', LONG_WORD);
      await atHome(page).getByText('Pears').click();
      await page.getByRole('textbox', { name: 'Edit Name' }).fill('Plums');
      await page.keyboard.press('Enter');
      await page.getByRole('button', { name: 'Remove {{ apples }}' }).click();
      const rows = ['Bakery', 'Rye <b>bread</b>', 'Buns', 'Fruit', 'Plums', 'Figs', LONG_WORD];
      await shows(page, rows);

      await enter(page, 'New aisle', `Tins${LONG_WORD}`);
      await page.reload();
      await shows(page, [...rows, `Tins${LONG_WORD}`]);
      await page.getByRole('checkbox', { name: 'Plums', checked: true }).waitFor();
      await page.getByText('1 of 5 in the basket').waitFor();
      await assertAccessible(page);
    });
  });
}

it('gives the same live rows in plain HTML, in Vue compiled and in-page, in Angular and in React', async (test) => {
  const device = await deviceFor(test);
  const apps = [];
  for (const framework of FRAMEWORKS) apps.push(await device.open(`/apps/${framework}/`));
  await plan(apps.at(-1));
  const pages = [];
  for (const path of Object.keys(PAGES)) pages.push(await device.open(path));

  let rows = ROWS;
  for (const [index, item] of ['Pears', '{{ apples }}', 'Rye <b>bread</b>', undefined].entries()) {
    for (const app of apps) await shows(app, rows);
    for (const page of pages) await eventually(() => rowsOf(atHome(page)), rows);
    if (item) await pages[index].getByRole('button', { name: `Remove ${item}` }).click();
    rows = rows.filter((row) => row !== item);
  }
});
