// Applications that share an origin, and name no database.

import assert from 'node:assert/strict';
import { after, describe, it } from 'node:test';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { freshStore } from '../support/replicator.js';
import { startStaticServer } from '../support/static-server.js';
import { connect, jwtFor, providerFolder, serve } from '../support/sync.js';

const [browser, bundle] = await Promise.all([launchBrowser(), bundleFolder()]);
after(() => browser.close());

const modelOf = (type) => `${type}.Book(name: string) ${type}(book: ${type}.Book, author: Jinaga.User, text: string)`;
const rulesFor = (type) => ({
  model: modelOf(type),
  policy: `allow ${type}.Book by everyone\nallow ${type} by author\nshare ${type}.Book/${type} with everyone`,
});
const textsQuery = (type) => `(b: ${type}.Book) { x: ${type} [ x->book: ${type}.Book = b ] } => x.text`;
const bookOf = (type) => ({ type: `${type}.Book`, name: 'book' });

/** A page that lists and writes facts of one type. `isEarlier` makes it use the database as the last release did. */
function html({
  type,
  replicator,
  tokenUrl,
  isEarlier,
  before = '',
  model = `<fact-model hidden>${modelOf(type)}</fact-model>`,
}) {
  const attributes = { replicator: replicator?.url, 'token-url': tokenUrl, database: isEarlier && 'factline' };
  const named = Object.entries(attributes).map(([name, value]) => (value ? `${name}="${value}"` : ''));
  const tags = `<fact-scope fact="${type}.Book[name = 'book']">
    <fact-list spec="${type}" sort="text"><ul><template><li><fact-property spec="text"></fact-property></li></template></ul></fact-list>
  </fact-scope>`;
  return `<!doctype html><title>${type}</title><script type="module" src="/factline.js"></script>
    ${before}<fact-client ${named.join(' ')}></fact-client>${model && model + tags}`;
}

/** Gives `visit(path, page)`, which serves that page at the path and opens it, always in the same browser profile. */
async function origin(test) {
  const [site, device] = await Promise.all([startStaticServer({ folders: [bundle] }), newDevice(browser)]);
  test.after(() => device.close().then(site.close));
  async function visit(path, options) {
    site.pages[path.split('?')[0]] = html(options);
    const page = await device.open(site.url + path);
    const client = await page.evaluateHandle(() => document.querySelector('fact-client').client);
    const { type } = options;
    const tab = {
      close: () => client.evaluate((client) => client.close()).then(() => page.close()),
      user: () => client.evaluate(async (client) => (await client.login()).userFact.publicKey),
      write: (text) =>
        client.evaluate(async (client, fact) => void (await client.fact({ ...fact, author: (await client.login()).userFact })), {
          type,
          book: bookOf(type),
          text,
        }),
      /** Resolves to the number of refused writes. */
      synced: () => client.evaluate((client) => client.synced().then(() => client.status.refused.get().length)),
      logout: (force) => client.evaluate((client, force) => client.logout({ force }).catch(({ code }) => code), force),
      query: () => client.evaluate((client, [text, book]) => client.query(text, book), [textsQuery(type), bookOf(type)]),
      async shows(...texts) {
        await page.waitForSelector('fact-list:not([state=loading])', { state: 'attached' });
        await eventually(() => page.locator('li').allTextContents(), texts);
      },
      async writeAndClose(text) {
        await tab.write(text);
        await tab.close();
      },
    };
    return tab;
  }
  /** Opens a page that writes as it starts, and that is gone before any database has opened. */
  async function writeAndLeave(path, { type, replicator }, text) {
    site.pages[path] = `<!doctype html><title>${type}</title><script type="module">
      import { createClient } from '/factline.js';
      // An upgrade waits for as long as the earlier connection stays open.
      const path = location.pathname;
      const open = indexedDB.open.bind(indexedDB);
      globalThis.held = open(path, 1);
      indexedDB.open = () => open(path, 2);
      const author = { type: 'Jinaga.User', publicKey: 'sample' };
      createClient(${JSON.stringify({ replicator: replicator?.url })}).fact({ ...${JSON.stringify({ type, book: bookOf(type), text })}, author });
    </script>`;
    const page = await device.open(site.url + path);
    await page.goto('about:blank');
  }
  return { visit, writeAndLeave, pages: site.pages };
}

const textsOn = async (test, replicator, type, options) =>
  (await connect(test, replicator, options).query(textsQuery(type), bookOf(type))).sort();

describe('a page with no replicator beside a synced one', () => {
  for (const type of ['Diary', 'Note']) {
    it(`keeps its facts of the type ${type} to itself, also after a restore and a sign-out`, async (test) => {
      const [{ visit }, replicator] = await Promise.all([origin(test), serve(test)]);
      const diary = await visit('/diary.html', { type });
      await diary.write('private');
      const notes = await visit('/notes.html', { type: 'Note', replicator });
      await notes.write('public');
      await diary.write('private too');
      await notes.synced();
      await replicator.stop();
      await replicator.start({ db: await freshStore() });
      await eventually(() => textsOn(test, replicator, 'Note'), ['public']);
      assert.deepEqual(await textsOn(test, replicator, 'Diary'), []);
      await notes.synced();

      const user = await diary.user();
      await notes.logout();
      await diary.shows('private', 'private too');
      assert.deepEqual([await diary.user(), (await notes.user()) === user], [user, false]);
      await notes.write('later');
      await diary.logout(true);
      await diary.shows();
      await notes.shows('later', 'public');
    });
  }
});

describe('two replicators', () => {
  for (const paths of [
    ['/a.html', '/b.html'],
    ['/app.html?team=a', '/app.html?team=b'],
  ]) {
    it(`get only their own facts from ${paths.join(' and ')}, although the model is the same`, async (test) => {
      const [{ visit }, ...replicators] = await Promise.all([origin(test), serve(test), serve(test)]);
      const open = (index) => visit(paths[index], { type: 'Note', replicator: replicators[index] });
      await replicators[0].stop();
      for (const index of [0, 1]) await (await open(index)).writeAndClose(paths[index]);
      await replicators[0].start();
      for (const index of [0, 1]) {
        const tab = await open(index);
        await tab.synced();
        await tab.shows(paths[index]);
        assert.deepEqual(await textsOn(test, replicators[index], 'Note'), [paths[index]]);
      }
    });
  }
});

describe('a write in the first moments of a page that is left at once', () => {
  it("is kept, and reaches its own application's other pages and no others", async (test) => {
    const [{ visit, writeAndLeave }, replicator] = await Promise.all([origin(test), serve(test)]);
    await writeAndLeave('/add-private.html', { type: 'Note' }, 'private');
    await writeAndLeave('/add-public.html', { type: 'Note', replicator }, 'public');
    const notes = await visit('/notes.html', { type: 'Note', replicator });
    await notes.shows('public');
    await (await visit('/diary.html', { type: 'Note' })).shows('private');
    await notes.synced();
    assert.deepEqual(await textsOn(test, replicator, 'Note'), ['public']);
  });
});

describe('two clients on one page', () => {
  it('keep apart when only one names a replicator, also at the next visit', async (test) => {
    const [{ visit }, replicator] = await Promise.all([origin(test), serve(test)]);
    const before = '<fact-client><p>A diary with no replicator.</p></fact-client>';
    await (await visit('/', { type: 'Note', replicator, before })).writeAndClose('private');
    const tab = await visit('/', { type: 'Note', replicator, before });
    await tab.shows();
    assert.deepEqual([await tab.query(), await textsOn(test, replicator, 'Note')], [['private'], []]);
  });
});

describe('adding the replicator line', () => {
  it("sends what the application's pages wrote, as the same user, and nothing of another application", async (test) => {
    const [{ visit, pages }, replicator] = await Promise.all([origin(test), serve(test, rulesFor('Note'))]);
    pages['/notes.model'] = modelOf('Note');
    const model = '<fact-model src="/notes.model"></fact-model>';
    const diary = await visit('/diary.html', { type: 'Diary' });
    await diary.write('private');
    const withNoModel = await visit('/add.html', { type: 'Note', model: '' });
    await withNoModel.write('first');
    const before = await visit('/', { type: 'Note', model });
    await before.shows('first');
    await before.writeAndClose('second');

    const notes = await visit('/', { type: 'Note', model, replicator });
    assert.equal(await notes.synced(), 0);
    assert.deepEqual(await textsOn(test, replicator, 'Note'), ['first', 'second']);
    await diary.shows('private');
    await eventually(() => withNoModel.query(), ['first', 'second']);
    await withNoModel.write('third');
    await notes.shows('first', 'second', 'third');
    await notes.close();
    await (await visit('/', { type: 'Note', model })).shows('first', 'second', 'third');
  });

  it("gives the facts to a provider's user", async (test) => {
    const [{ visit, pages }, replicator] = await Promise.all([origin(test), serve(test, { authentication: providerFolder() })]);
    pages['/token'] = await jwtFor('alice');
    await (await visit('/', { type: 'Note' })).writeAndClose('before');
    await (await visit('/', { type: 'Note', replicator, tokenUrl: '/token' })).synced();
    await eventually(() => textsOn(test, replicator, 'Note', { token: () => jwtFor('bob') }), ['before']);
  });

  it('sends nothing of an application that had the same address before', async (test) => {
    const [{ visit }, replicator] = await Promise.all([origin(test), serve(test)]);
    await (await visit('/', { type: 'Diary' })).writeAndClose('private');
    await (await visit('/', { type: 'Note', replicator })).synced();
    assert.deepEqual(await textsOn(test, replicator, 'Diary'), []);
    await (await visit('/', { type: 'Diary' })).shows('private');
  });
});

describe('a replicator at a new address', () => {
  for (const firstPath of ['/', '/never-seen.html']) {
    it(`gets all that was written, from the same user, when the first visit is to ${firstPath}`, async (test) => {
      const [{ visit }, old, moved] = await Promise.all([origin(test), ...[1, 2].map(() => serve(test, rulesFor('Note')))]);
      const before = await visit('/', { type: 'Note', replicator: old });
      await before.write('sent');
      await before.synced();
      const user = await before.user();
      await old.stop();
      await before.writeAndClose('unsent');
      await (await visit(firstPath, { type: 'Note', replicator: moved })).close();
      const tab = await visit('/', { type: 'Note', replicator: moved });
      assert.deepEqual([await tab.synced(), await tab.user()], [0, user]);
      assert.deepEqual(await textsOn(test, moved, 'Note'), ['sent', 'unsent']);
    });
  }
});

describe('two applications with no replicator', () => {
  it('sign out apart', async (test) => {
    const { visit } = await origin(test);
    const [diary, notes] = [await visit('/diary.html', { type: 'Diary' }), await visit('/notes.html', { type: 'Note' })];
    await diary.write('private');
    await notes.write('note');
    assert.equal(await notes.logout(), 'unsent-facts');
    await notes.logout(true);
    await notes.shows();
    await diary.write('more');
    await diary.shows('more', 'private');
  });
});

describe('a database that applications shared in the last release', () => {
  it('gives a synced page what that application wrote, and keeps the rest', async (test) => {
    const [{ visit }, replicator] = await Promise.all([origin(test), serve(test, rulesFor('Note'))]);
    await (await visit('/diary.html', { type: 'Diary', isEarlier: true })).writeAndClose('private');
    await (await visit('/notes.html', { type: 'Note', isEarlier: true })).writeAndClose('note');
    assert.equal(await (await visit('/notes.html', { type: 'Note', replicator })).synced(), 0);
    assert.deepEqual(await textsOn(test, replicator, 'Note'), ['note']);
    await (await visit('/diary.html', { type: 'Diary' })).shows('private');
  });

  it("does not send another application's unsent writes from a page with no model", async (test) => {
    const [{ visit }, replicator] = await Promise.all([origin(test), serve(test)]);
    const notes = (isEarlier) => visit('/notes.html', { type: 'Note', replicator, isEarlier, model: '' });
    const earlier = await notes(true);
    await earlier.write('sent');
    await earlier.synced();
    await replicator.stop();
    await earlier.writeAndClose('unsent');
    await (await visit('/diary.html', { type: 'Diary', isEarlier: true })).writeAndClose('private');
    await replicator.start();

    const tab = await notes();
    await tab.synced();
    await tab.query();
    await tab.synced();
    assert.deepEqual(
      [await textsOn(test, replicator, 'Note'), await textsOn(test, replicator, 'Diary')],
      [['sent', 'unsent'], []],
    );
    await (await visit('/diary.html', { type: 'Diary' })).shows('private');
  });

  for (const first of ['diary', 'notes']) {
    it(`is sorted out when the ${first} page opens first, and what was refused comes back`, async (test) => {
      const [{ visit }, replicator] = await Promise.all([origin(test), serve(test, rulesFor('Note'))]);
      const diary = (isEarlier) => visit('/diary.html', { type: 'Diary', isEarlier });
      const notes = (isEarlier) => visit('/notes.html', { type: 'Note', replicator, isEarlier });
      await (await diary(true)).writeAndClose('refused');
      const earlier = await notes(true);
      await earlier.write('sent');
      assert.equal(await earlier.synced(), 1);
      const user = await earlier.user();
      await replicator.stop();
      await earlier.writeAndClose('unsent');
      await (await diary(true)).writeAndClose('waiting');
      await replicator.start();

      if (first === 'diary') await (await diary()).shows('refused', 'waiting');
      const tab = await notes();
      assert.deepEqual([await tab.synced(), await tab.user()], [0, user]);
      assert.deepEqual(await textsOn(test, replicator, 'Note'), ['sent', 'unsent']);
      const later = await diary();
      await later.shows('refused', 'waiting');
      assert.equal(await later.user(), user);
    });
  }
});
