import assert from 'node:assert/strict';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import {
  add,
  bundle,
  FORM,
  inClient,
  list,
  openOnline,
  pageOf,
  setUp,
  showing,
  startDevice,
  startSite,
  stateIs,
  statusIs,
} from '../support/board-pages.js';
import { BOARD, board, connect, jwtFor, note, NOTES, providerFolder, serve, sorted, startProxy } from '../support/sync.js';

const SECRETS = `<fact-list spec="$me/Secret"><ol><template><li><fact-property spec="text"></fact-property></li></template></ol></fact-list>`;

describe('tabs and profiles', () => {
  it('carries writes between profiles, and those made offline when the network is back', async (test) => {
    const { site, device } = await setUp(test);
    const other = await startDevice(test);
    const [here, there] = await Promise.all([openOnline(device, site.url), openOnline(other, site.url)]);
    await add(here, 'a');
    await showing(there, 'a');
    assert.deepEqual([...device.errors, ...other.errors], []);

    await device.context.setOffline(true);
    await statusIs(here, 'connection', 'offline');
    await add(here, 'b');
    await add(there, 'c');
    await Promise.all([showing(here, 'a', 'b'), showing(there, 'a', 'c'), statusIs(here, 'pending', 1)]);
    await stateIs(here, 'stale');
    await device.context.setOffline(false);
    await Promise.all([showing(here, 'a', 'b', 'c'), showing(there, 'a', 'b', 'c'), statusIs(here, 'pending', 0)]);
  });

  it('gives five new tabs one user and one connection, which passes on when its tab closes', async (test) => {
    const { replicator, site, device } = await setUp(test, BOARD);
    const writer = connect(test, replicator);
    const texts = [];
    let isOpening = true;
    const writing = (async () => {
      while (isOpening) {
        await writer.fact(note(texts[texts.push(`note ${100_000 + texts.length}`) - 1]));
        await writer.synced();
      }
    })();
    const tabs = await Promise.all([1, 2, 3, 4, 5].map(() => openOnline(device, site.url)));
    isOpening = false;
    await writing;
    await Promise.all(tabs.map((tab) => showing(tab, ...texts)));
    const users = await Promise.all(
      tabs.map((tab) => inClient(tab, async (client) => (await client.login()).userFact.publicKey)),
    );
    assert.deepEqual([new Set(users).size, device.sockets.size, device.errors], [1, 1, []]);

    const [leader] = device.sockets.values();
    await leader.close();
    await writer.fact(note('z'));
    await Promise.all(tabs.filter((tab) => tab !== leader).map((tab) => showing(tab, ...texts, 'z')));
  });

  const FREEZES = {
    'is frozen': [
      ['Page.setWebLifecycleState', { state: 'frozen' }],
      ['Page.setWebLifecycleState', { state: 'active' }],
    ],
    'stops without a word': [['Debugger.pause'], ['Debugger.resume']],
  };
  for (const [how, [freeze, thaw]] of Object.entries(FREEZES)) {
    it(`takes over from a leader that ${how}, and duplicates nothing when that wakes`, async (test) => {
      const { replicator, site, device } = await setUp(test);
      const leader = await openOnline(device, site.url);
      const visible = await openOnline(device, site.url);
      const session = await device.context.newCDPSession(leader);
      await session.send('Debugger.enable');
      await add(leader, 'a');
      await showing(visible, 'a');
      await inClient(leader, (client) => client.synced());
      const paused = freeze[0] === 'Debugger.pause' && once(session, 'Debugger.paused');
      await Promise.all([session.send(...freeze), paused]);

      await add(visible, 'b');
      const elsewhere = connect(test, replicator);
      await elsewhere.fact(note('c'));
      await showing(visible, 'a', 'b', 'c');
      await inClient(visible, (client) => client.synced());
      assert.deepEqual(sorted(await elsewhere.query(NOTES, board)), ['a', 'b', 'c']);

      await session.send(...thaw);
      await add(leader, 'd');
      await Promise.all([showing(leader, 'a', 'b', 'c', 'd'), showing(visible, 'a', 'b', 'c', 'd')]);
      await inClient(leader, (client) => client.synced());
      assert.deepEqual([await inClient(leader, async (client) => (await client.export()).length), device.errors], [5, []]);
    });
  }

  it('says that storage is blocked while the leader is stopped in mid-write, and then sends both writes once', async (test) => {
    const { replicator, site, device } = await setUp(test);
    const leader = await openOnline(device, site.url);
    const visible = await openOnline(device, site.url);
    const session = await device.context.newCDPSession(leader);
    await session.send('Debugger.enable');
    await leader.evaluate(`{
      const { put } = IDBObjectStore.prototype;
      IDBObjectStore.prototype.put = function (...values) {
        const request = put.apply(this, values);
        if (this.name === 'outbox') { debugger; }
        return request;
      };
    }`);
    const paused = once(session, 'Debugger.paused');
    const writing = inClient(leader, async (client, fact) => void (await client.fact(fact)), note('a'));
    await paused;
    await add(visible, 'b');
    await visible.waitForFunction(
      () => document.querySelector('#device').client.status.storage.get()?.code === 'storage-blocked',
      undefined,
      { polling: 20 },
    );

    await session.send('Debugger.disable');
    await writing;
    await Promise.all([showing(leader, 'a', 'b'), showing(visible, 'a', 'b')]);
    await inClient(visible, (client) => client.synced());
    assert.deepEqual(sorted(await connect(test, replicator).query(NOTES, board)), ['a', 'b']);
    assert.equal(await inClient(visible, async (client) => (await client.export()).length), 3);
  });

  it('comes back from the back/forward cache with what it missed, and syncs again', async (test) => {
    const { replicator, site, device } = await setUp(test);
    const page = await openOnline(device, site.url);
    // Playwright loses track of a page that returns from the cache, so this one is driven through the protocol.
    const session = await device.context.newCDPSession(page);
    const run = async (expression) =>
      (await session.send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true })).result.value;
    await session.send('Page.enable');
    const misses = [];
    session.on('Page.backForwardCacheNotUsed', (event) => misses.push(...event.notRestoredExplanations));
    await inClient(page, (client) => client.synced());
    await page.goto(`${site.url}/away`);
    const other = await openOnline(device, site.url);
    await add(other, 'a');
    await showing(other, 'a');
    await other.close();

    const navigated = once(session, 'Page.frameNavigated');
    // A script that goes back may lose its page before it has answered.
    const { entries, currentIndex } = await session.send('Page.getNavigationHistory');
    await session.send('Page.navigateToHistoryEntry', { entryId: entries[currentIndex - 1].id });
    assert.deepEqual([(await navigated)[0].type, misses], ['BackForwardCacheRestore', []]);
    await connect(test, replicator).fact(note('b'));
    const rows = "[...document.querySelectorAll('li')].map((row) => row.textContent).join()";
    assert.equal(await run(`new Promise((resolve) => setInterval(() => ${rows} === 'a,b' && resolve(${rows}), 20))`), 'a,b');
  });

  it('fetches everything again when the database is deleted under the page', async (test) => {
    const { replicator, site, device } = await setUp(test);
    const writer = connect(test, replicator);
    await writer.fact(note('a'));
    const page = await device.open(site.url);
    await showing(page, 'a');
    await page.evaluate(() => new Promise((resolve) => (indexedDB.deleteDatabase('factline').onsuccess = resolve)));
    await writer.fact(note('b'));
    // A read of the whole database cannot miss that it is gone.
    await inClient(page, (client) => client.export());
    await showing(page, 'a', 'b');
    await stateIs(page, 'ready');
    await inClient(page, (client) => client.synced());
    await replicator.stop();
    await page.reload();
    await showing(page, 'a', 'b');
  });

  it('updates thirty lists in each of eight tabs over HTTP/1.1, with no WebSocket, and still saves and loads pages', async (test) => {
    const replicator = await serve(test, { static: bundle });
    const names = [...Array(8).keys()].map((tab) => [...Array(30).keys()].map((number) => `${tab} ${number}`));
    const proxy = await startProxy(test, replicator, ({ path }, response) => {
      const tab = /^\/tab(\d)$/.exec(path)?.[1];
      return tab && response.send(pageOf('/jinaga', FORM + names[tab].map(list).join('')));
    });
    const device = await startDevice(test);
    const tabs = [];
    for (const tab of names.keys()) tabs.push(await openOnline(device, `${proxy.origin}/tab${tab}`));
    const writer = connect(test, replicator);
    await writer.facts(names.flat().map((name) => note(name, { type: 'Board', name })));
    await Promise.all(tabs.map((tab, index) => showing(tab, ...names[index])));
    await add(tabs[3], 'saved');
    await tabs[3].waitForFunction(() => document.querySelector('input').value === '', undefined, { polling: 20 });
    await inClient(tabs[3], (client) => client.synced());
    assert.deepEqual(await writer.query(NOTES, board), ['saved']);
    await tabs[7].reload();
    await showing(tabs[7], ...names[7]);
  });

  it('signs all tabs out after a warning, and shows and sends the next user none of it', async (test) => {
    const replicator = await serve(test, { ...BOARD, authentication: providerFolder() });
    const site = await startSite(test, {
      '/': pageOf(replicator.url, SECRETS, 'token-url="/token"'),
      '/token': await jwtFor('alice'),
    });
    const device = await startDevice(test);
    const [first, second] = [await openOnline(device, site.url), await openOnline(device, site.url)];
    const write = (page, text) =>
      inClient(
        page,
        async (client, text) => void (await client.fact({ type: 'Secret', owner: (await client.login()).userFact, text })),
        text,
      );
    await replicator.stop();
    await statusIs(first, 'connection', 'offline');
    await write(first, 'unsent');
    await second.reload();
    await showing(second, 'unsent');
    assert.equal(await inClient(first, (client) => client.logout().catch(({ code }) => code)), 'unsent-facts');
    await inClient(first, (client) => client.logout({ force: true }));
    await Promise.all([showing(first), showing(second)]);

    await replicator.start();
    site.pages['/token'] = await jwtFor('bob');
    await write(first, "bob's");
    await Promise.all([showing(first, "bob's"), showing(second, "bob's")]);
    await inClient(first, (client) => client.synced());
    site.pages['/token'] = await jwtFor('alice');
    await first.reload();
    await stateIs(first, 'empty');
  });
});
