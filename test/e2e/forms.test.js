import assert from 'node:assert/strict';
import { after, afterEach, before, describe, it } from 'node:test';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { startStaticServer } from '../support/static-server.js';

const PAGE = `<!doctype html><html><meta charset="utf-8"><title>Notes</title><script type="module" src="factline.js"></script>
<fact-model hidden>
  Book(name: string)
  Book.Motto(book: Book, value: string, prior: Book.Motto[])
  Book.Due(book: Book, value: datetime, prior: Book.Due[])
  Book.Day(book: Book, value: date, prior: Book.Day[])
  Book.Price(book: Book, value: double, prior: Book.Price[])
  Book.Weight(book: Book, value: double, prior: Book.Weight[])
  Note(book: Book, author: Jinaga.User, createdAt: datetime)
  Note.Text(note: Note, value: string, prior: Note.Text[])
  Note.Deleted(note: Note, deletedAt: datetime)
</fact-model>
<fact-scope fact="Book[name = 'Sample']">
  <fact-form create="Note" id="add"><form><input name=".Text"> <button>Add</button></form></fact-form>
  <fact-list spec="Note[!.Deleted]" sort="createdAt">
    <ul><template><li>
      <fact-action create=".Deleted"><button>Delete</button></fact-action>
      <fact-property spec=".Text" editable="dblclick" when-empty=".Deleted">Blank</fact-property>
    </li></template></ul>
  </fact-list>
  <fact-form autosave="blur"><form><input name=".Motto"></form></fact-form>
  <fact-form id="details">
    <form><input name=".Due" type="datetime-local"> <input name=".Day" type="date"> <input name=".Price"> <input name=".Weight" type="number"> <button>Save</button></form>
  </fact-form>
  <fact-property id="motto" spec=".Motto"></fact-property> <fact-property id="due" spec=".Due"></fact-property>
  <fact-property id="day" spec=".Day" format="date"></fact-property>
  <fact-property id="price" spec=".Price"></fact-property> <fact-property id="weight" spec=".Weight"></fact-property>
</fact-scope>`;

const STRICT = "default-src 'self'; require-trusted-types-for 'script'";

describe('forms under a real keyboard and pointer', () => {
  let browser, server, device;

  before(async () => {
    browser = await launchBrowser();
    server = await startStaticServer({
      pages: { '/': PAGE, '/blank': '<!doctype html><title>Blank</title>' },
      folders: [await bundleFolder()],
      headers: { 'content-security-policy': STRICT },
    });
  });
  afterEach(async () => {
    await device.close();
    assert.deepEqual(device.errors, []);
  });
  after(() => Promise.all([browser.close(), server.close()]));

  async function open(options, script) {
    device = await newDevice(browser, options);
    if (script) await device.context.addInitScript(script);
    const page = await device.open(server.url);
    await page.waitForSelector('#details[state=ready]');
    return page;
  }

  const field = (page, name) => page.locator(`[name=".${name}"]`);
  const notes = (page) => page.locator('li fact-property').allTextContents();
  const shown = (page, selector, text) => page.locator(selector).getByText(text, { exact: true }).waitFor();

  /** Writes are stored in order, so once a last note shows, so does everything before it. */
  async function notesBeforeLast(page, last = 'Last') {
    await field(page, 'Text').pressSequentially(`${last}\n`);
    await shown(page, 'ul', last);
    return (await notes(page)).slice(0, -1);
  }

  it('stores each entry of a quick typist once, with no network', async () => {
    const page = await open();
    // The editor is the last part to be fetched.
    await notesBeforeLast(page, 'First');
    await page.waitForSelector('li fact-property[tabindex]');
    await device.context.setOffline(true);
    await field(page, 'Text').pressSequentially('one\ntwo\n three \none\n');
    assert.deepEqual(await notesBeforeLast(page), ['First', 'one', 'two', 'three', 'one']);
  });

  it('takes a double click as one, on a submit button and on an action', async () => {
    const page = await open();
    for (const text of ['one', 'two']) {
      await field(page, 'Text').fill(text);
      await page.getByText('Add').dblclick({ delay: 80 });
    }
    await shown(page, 'ul', 'two');
    await page.getByText('Delete', { exact: true }).first().dblclick({ delay: 80 });
    assert.deepEqual(await notesBeforeLast(page), ['two']);
  });

  it('does not submit on the Enter of an input method', async () => {
    const page = await open();
    const session = await device.context.newCDPSession(page);
    await field(page, 'Text').focus();
    await session.send('Input.imeSetComposition', { text: 'にほん', selectionStart: 3, selectionEnd: 3 });
    await page.keyboard.press('Enter');
    await session.send('Input.insertText', { text: '日本' });
    await page.keyboard.press('Enter');
    assert.deepEqual(await notesBeforeLast(page), ['日本']);
  });

  it('edits in place by pointer and by keyboard, and deletes what is emptied', async () => {
    const page = await open();
    await field(page, 'Text').pressSequentially('one\ntwo\n');
    await page.getByRole('button', { name: 'one' }).dblclick();
    await page.keyboard.type('first\n');
    await page.locator('fact-property:focus', { hasText: 'first' }).waitFor();
    for (const key of ['Tab', 'Tab', 'Space', 'Delete', 'Tab']) await page.keyboard.press(key);
    assert.deepEqual(await notesBeforeLast(page), ['first']);
  });

  it('reads and shows times in the zone of the user, and refuses one that the clocks skip', async () => {
    const page = await open({ timezoneId: 'America/New_York' });
    await field(page, 'Due').fill('2030-03-10T02:30');
    await page.getByText('Save').click();
    await page.getByRole('alert').getByText('The clocks skip').waitFor();
    await field(page, 'Due').fill('2030-07-04T22:30');
    await page.getByText('Save').click();
    await shown(page, '#due', '2030-07-05T02:30:00.000Z');
    await page.waitForSelector('#details[state=ready]');
    assert.equal(await field(page, 'Due').inputValue(), '2030-07-04T22:30');
  });

  it('reads numbers in the language of the user', async () => {
    const page = await open({ locale: 'de-DE' });
    await field(page, 'Price').pressSequentially('1.234\n');
    await page.getByRole('alert').getByText('two ways').waitFor();
    await field(page, 'Price').fill('1,234');
    await page.keyboard.press('Enter');
    await shown(page, '#price', '1.234');
  });

  it('takes a fraction, with a decimal comma, in a number input whose browser would drop the comma', async () => {
    const page = await open({ locale: 'en-US' });
    await field(page, 'Weight').pressSequentially('1,5\n');
    await page.waitForSelector('#weight[state=ready]');
    assert.equal(await page.textContent('#weight'), '1.5');
    await field(page, 'Weight').clear();
    await field(page, 'Weight').pressSequentially('1,234\n');
    await page.getByRole('alert').getByText('two ways').waitFor();
  });

  it('stores the number that is typed or pasted into a number input, or refuses it', async () => {
    const page = await open({ locale: 'en-US' });
    const input = field(page, 'Weight');
    const outcomes = [
      ['12,500.00', '12500'],
      ['1.234.567,5', '1234567.5'],
      ['12,34,567', '1234567'],
      ['−5', '-5'],
      ['$1 200.50', '1200.5'],
      ['٤٢٫٥', '42.5'],
      ['.5', '0.5'],
      ['1e3', '1000'],
      ['1/2', /in place of "1\/2"/],
      ['12,500', /two ways/],
      ['12k', /in place of "12k"/],
      ['1.2.3', /in place of "1.2.3"/],
    ];
    for (const write of [(text) => page.keyboard.type(text), (text) => page.keyboard.insertText(text)]) {
      for (const [text, outcome] of outcomes) {
        await input.selectText();
        await write(text);
        await page.keyboard.press('Enter');
        if (outcome instanceof RegExp) await page.getByRole('alert').getByText(outcome).waitFor();
        else await page.locator('#weight').getByText(outcome, { exact: true }).waitFor();
      }
    }
    await input.clear();
    for (const key of ['2', '5', 'ArrowLeft', ',', 'Enter']) await page.keyboard.press(key);
    await shown(page, '#weight', '2.5');
  });

  for (const timezoneId of ['Pacific/Auckland', 'America/Los_Angeles']) {
    it(`stores and shows the day that is picked in ${timezoneId}`, async () => {
      const page = await open({ timezoneId, locale: 'en-US' });
      await field(page, 'Day').fill('2026-03-05');
      await page.getByText('Save').click();
      await shown(page, '#day', 'Mar 5, 2026');
      assert.equal(await page.locator('#day').evaluate(({ value }) => value), '2026-03-05');
    });
  }

  it('autosaves what was typed as soon as the page begins to leave', async () => {
    const page = await open();
    await field(page, 'Motto').pressSequentially('Carry on');
    await page.route('**/next.html', (route) => route.fulfill({ status: 204 }));
    await page.evaluate("location.assign('next.html')");
    await shown(page, '#motto', 'Carry on');
  });

  /** Keeps every other tab from storing anything, until the tab that it gives is closed. */
  async function holdStorage() {
    const holder = await device.open(`${server.url}/blank`);
    await holder.evaluate(async () => {
      const connection = await new Promise(
        (resolve) => (indexedDB.open('factline').onsuccess = ({ target }) => resolve(target.result)),
      );
      const table = connection.transaction('settings', 'readwrite').objectStore('settings');
      const hold = () => new Promise((resolve) => (table.count().onsuccess = () => resolve(void hold())));
      await hold();
    });
    return holder;
  }

  for (const [how, leave] of Object.entries({ reloaded: (page) => page.reload(), closed: (page) => page.close() })) {
    it(`loses no text, and writes none twice, when the page is ${how} before anything is stored`, async () => {
      const page = await open();
      await notesBeforeLast(page);
      const holder = await holdStorage();
      await field(page, 'Text').pressSequentially('one\ntwo\n');
      await field(page, 'Motto').pressSequentially('Carry');
      await field(page, 'Price').focus();
      await field(page, 'Motto').press('End');
      await page.keyboard.type(' on');
      await leave(page);
      await holder.close();
      const next = page.isClosed() ? await device.open(server.url) : page;
      await shown(next, '#motto', 'Carry on');
      assert.deepEqual(await notes(next), ['Last', 'one', 'two']);
      assert.equal(await next.getAttribute('#motto', 'state'), 'ready');
      await next.waitForFunction(() => !Object.keys(localStorage).some((key) => key.includes('stash')));
    });
  }

  it('makes one fact when it is submitted again while the next page is on its way', async () => {
    const page = await open();
    // An answer with no content leaves the page where it is.
    await page.route('**/note.html*', (route) => route.fulfill({ status: 204 }));
    await page.locator('#add form').evaluate((form) => form.setAttribute('action', 'note.html?note=[[#]]'));
    const [request] = await Promise.all([page.waitForRequest('**/note.html*'), field(page, 'Text').pressSequentially('one\n')]);
    assert.match(request.url(), /note=[\w-]{86}$/);
    await page.keyboard.press('Enter');
    await field(page, 'Text').clear();
    assert.deepEqual(await notesBeforeLast(page), ['one']);
  });

  it('keeps the text and says why on a page that cannot make a user', async () => {
    const page = await open({}, 'delete Crypto.prototype.subtle');
    await field(page, 'Text').pressSequentially('Kept\n');
    await page.getByRole('alert').getByText('secure context').waitFor();
    assert.equal(await field(page, 'Text').inputValue(), 'Kept');
  });
});
