import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { after, afterEach, before, beforeEach, describe, it } from 'node:test';
import { assertAccessible } from '../support/axe.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { anotherTab, appears, button, disappears, field, holds, link, LONG_WORD } from '../support/demo-blog.js';
import { eventually } from '../support/eventually.js';
import { startStaticServer } from '../support/static-server.js';

/** A name that leads to loopback, and that the browser does not take for a secure context. */
const INSECURE_HOST = 'insecure.test';

describe('TodoMVC, on a static host with one copy of the bundle', () => {
  let server, browser, device, page;

  before(async () => {
    const folders = [await bundleFolder(), fileURLToPath(new URL('../../demo', import.meta.url))];
    server = await startStaticServer({ folders });
    browser = await launchBrowser({ args: [`--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1`] });
  });
  after(() => Promise.all([server.close(), browser.close()]));
  beforeEach(async () => {
    device = await newDevice(browser);
    page = await device.open(`${server.url}/todomvc/`);
  });
  afterEach(async () => {
    await device.close();
    assert.deepEqual(device.errors, []);
  });

  const box = (name) => page.getByRole('checkbox', { name, exact: true });
  const count = (text) =>
    appears(page.getByRole('status').filter({ hasText: new RegExp(`^\\s*${text.replaceAll(' ', '\\s+')}\\s*$`) }));
  const editor = () => field(page, 'Edit the todo');

  async function add(...titles) {
    for (const title of titles) {
      await field(page, 'New todo').fill(title);
      await field(page, 'New todo').press('Enter');
      await holds(field(page, 'New todo'), '');
    }
  }

  function lists(titles, tab = page) {
    const shown = (expected) =>
      `${[...document.querySelectorAll('li > fact-property')].map((each) => each.textContent)}` === expected;
    return tab.waitForFunction(shown, `${titles}`);
  }

  async function edit(title, text, key) {
    await page.getByText(title, { exact: true }).dblclick();
    await editor().fill(text);
    await editor().press(key);
    await disappears(editor());
  }

  it('adds trimmed todos in order, counts them, and keeps them for a reload and a second tab', async () => {
    await appears(field(page, 'New todo'));
    assert.equal(await link(page, 'All').count(), 0);
    await add('  One  ');
    await count('1 item left');
    const other = await anotherTab(page);
    await add('Two');
    await count('2 items left');
    await lists(['One', 'Two'], other);
    await page.reload();
    await lists(['One', 'Two']);
  });

  it('toggles one and all, and clears the completed', async () => {
    await add('One', 'Two', 'Three');
    assert.equal(await button(page, 'Clear completed').count(), 0);
    await box('Mark all as complete').check();
    await count('0 items left');
    await box('Done: Two').uncheck();
    await count('1 item left');
    await eventually(() => box('Mark all as complete').isChecked(), false);
    assert.equal(await page.locator('li.completed').count(), 2);
    await assertAccessible(page);
    await button(page, 'Clear completed').click();
    await lists(['Two']);
    await box('Done: Two').check();
    await count('0 items left');
    await eventually(() => box('Mark all as complete').isChecked(), true);
    await button(page, 'Delete: Two').click();
    await disappears(link(page, 'All'));
  });

  it('edits in place: Enter and leaving save, Escape cancels, and an empty text deletes', async () => {
    await add('One', 'Two', 'Three', 'Four');
    await edit('One', ' First ', 'Enter');
    await edit('Two', 'Second', 'Tab');
    await edit('Three', 'Dropped', 'Escape');
    await edit('Four', '  ', 'Enter');
    await lists(['First', 'Second', 'Three']);
  });

  it('shows both of two edits that overlap, and keeps the one that is chosen', async () => {
    await add('One');
    const other = await anotherTab(page);
    await page.getByText('One', { exact: true }).dblclick();
    await editor().fill(LONG_WORD);
    await other.getByText('One', { exact: true }).dblclick();
    await field(other, 'Edit the todo').fill('Uno');
    await other.keyboard.press('Enter');
    await lists(['Uno'], other);
    await editor().press('Enter');
    for (const tab of [page, other]) for (const title of [LONG_WORD, 'Uno']) await appears(button(tab, `Keep ${title}`));
    await assertAccessible(page);
    await button(page, 'Keep Uno').click();
    await disappears(button(other, 'Keep Uno'));
    await lists(['Uno'], other);
  });

  it('filters by the URL, also after a reload and the back button', async () => {
    await add('One', 'Two');
    await box('Done: One').check();
    await link(page, 'Active').click();
    await lists(['Two']);
    await link(page, 'Completed').click();
    await lists(['One']);
    await page.reload();
    await lists(['One']);
    assert.deepEqual(await page.locator('[aria-current=page]').allTextContents(), ['Completed']);
    await page.goBack();
    await lists(['Two']);
    await box('Done: Two').click();
    await lists([]);
    await link(page, 'All').click();
    await lists(['One', 'Two']);
  });

  it('works on a page that is not a secure context, where what needs a user says why it cannot', async () => {
    await page.goto(`${server.url.replace('127.0.0.1', INSECURE_HOST)}/todomvc/`);
    assert.equal(await page.evaluate(() => isSecureContext), false);
    await add('One');
    await page.reload();
    await lists(['One']);
    const reason = await page.evaluate(() =>
      document
        .querySelector('fact-client')
        .client.login()
        .catch(({ message }) => message),
    );
    assert.match(reason, /secure context.*HTTPS/);
  });
});
