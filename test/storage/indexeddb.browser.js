import { expect } from '@open-wc/testing';
import { deleteDB, openDB } from 'idb';
import { createClient, Signal } from '../../src/client/index.ts';
import { MemoryStore } from '../../src/replicator/memory/memory-store.ts';
import { fetchFrom, trustingIdentity } from '../../src/replicator/service/in-page.ts';
import { Service } from '../../src/replicator/service/service.ts';
import { FORMAT_VERSION } from '../../src/storage/database.ts';
import { nextTask } from '../../src/storage/slices.ts';
import { createTestClient, createTestReplicator } from '../../src/testing/index.ts';
import { post, POST_NUMBERS, resultsWhen, site } from '../support/sample-blog.js';

const NEWER_FORMAT = FORMAT_VERSION + 1;

const failureOf = (promise) =>
  promise.then(
    () => expect.fail('It did not fail'),
    (error) => error,
  );

function changeOf(signal) {
  return new Promise((resolve) => new Signal.subtle.Watcher(resolve).watch(signal)).then(() => signal.get());
}

function turnHidden(value) {
  Object.defineProperty(document, 'hidden', { value, configurable: true });
  document.dispatchEvent(new Event('visibilitychange'));
  delete document.hidden;
}

describe('storage in IndexedDB', () => {
  let database, tabs, restores;
  const openTab = (options) => tabs[tabs.push(createClient({ database, ...options })) - 1];

  function replace(prototype, name, replacement) {
    const original = prototype[name];
    prototype[name] = function (...parameters) {
      return replacement(() => original.apply(this, parameters), this, ...parameters);
    };
    restores.push(() => (prototype[name] = original));
  }

  function failOpens(count) {
    replace(IDBFactory.prototype, 'open', (open) => {
      if (count-- > 0) throw new DOMException('Internal error opening backing store', 'UnknownError');
      return open();
    });
  }

  beforeEach(() => ([database, tabs, restores] = [`test ${Math.random()}`, [], []]));
  afterEach(async () => {
    restores.reverse().forEach((restore) => restore());
    await Promise.all(tabs.map((tab) => tab.close()));
    await deleteDB(database);
  });

  it('keeps facts and the user from one visit to the next', async () => {
    const first = openTab();
    const { userFact } = await first.login();
    await first.fact(post(1));
    await first.close();
    const second = openTab();
    expect(await second.query(POST_NUMBERS, site)).to.deep.equal([1]);
    expect((await second.login()).userFact).to.deep.equal(userFact);
  });

  it('shows each tab the writes of the others', async () => {
    const observers = [1, 2, 3].map(() => openTab().watch(POST_NUMBERS, site));
    await Promise.all(tabs.flatMap((tab, index) => [0, 1, 2, 3].map((number) => tab.fact(post(index + number)))));
    for (const observer of observers) {
      expect((await resultsWhen(observer, (rows) => rows.length === 6)).toSorted()).to.deep.equal([0, 1, 2, 3, 4, 5]);
    }
  });

  it('catches up on waking, when the broadcast was lost', async () => {
    replace(BroadcastChannel.prototype, 'postMessage', () => {});
    const observer = openTab().watch(POST_NUMBERS, site);
    await observer.cached;
    await openTab().fact(post(1));
    expect(observer.results.get()).to.deep.equal([]);
    turnHidden(false);
    await resultsWhen(observer, (rows) => rows.length === 1);
  });

  it("starts no work as the page turns hidden, and keeps its connection through an element's own events", async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const calls = [];
    for (const name of ['transaction', 'close']) replace(IDBDatabase.prototype, name, (call) => (calls.push(name), call()));
    turnHidden(true);
    for (const type of ['freeze', 'resume']) document.body.dispatchEvent(new Event(type));
    await tab.device.store.busy;
    await nextTask();
    turnHidden(false);
    expect(calls).to.deep.equal([]);
  });

  it('says that there is no user, and syncs without one, where a key cannot be stored', async () => {
    replace(IDBObjectStore.prototype, 'put', (put, _store, value) => {
      if (value.privateKey) throw new DOMException('The object can not be cloned.', 'DataCloneError');
      return put();
    });
    const service = await Service.open({ store: new MemoryStore(), identity: () => trustingIdentity });
    const fetch = async (url, init) => {
      const response = await fetchFrom(service, new Request(url, init));
      return init.method === 'OPTIONS' ? Response.json({ ...(await response.json()), audience: 'devices' }) : response;
    };
    const tab = openTab({ replicator: '/jinaga', platform: { fetch, openSocket: undefined } });
    await tab.fact(post(1));
    await tab.synced();
    expect(await failureOf(tab.login()))
      .to.include({ code: 'no-user' })
      .and.have.property('message')
      .match(/cannot store a key/);
    expect(tab.status.storage.get()).to.equal(undefined);
    await tab.close();
    await service.close();
  });

  it('keeps the key that the browser cannot decrypt just now, and makes no other', async () => {
    const { userFact } = await openTab().login();
    replace(IDBObjectStore.prototype, 'get', (get, _store, key) =>
      key === 'device-key' ? Object.defineProperty(get(), 'result', { value: null }) : get(),
    );
    expect((await failureOf(openTab().login())).message).to.include('key cannot be read');
    restores.pop()();
    expect((await openTab().login()).userFact).to.deep.equal(userFact);
  });

  it('tells the other tabs of a write in the middle of which it goes to sleep', async () => {
    const channel = new BroadcastChannel(`factline ${database}`);
    const heard = new Promise((resolve) => (channel.onmessage = resolve));
    replace(IDBObjectStore.prototype, 'put', (put) => (dispatchEvent(new Event('freeze')), put()));
    await openTab().fact(post(1));
    await heard;
    channel.close();
  });

  it('holds no transaction open in the back/forward cache, and finishes its work when it comes back', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const interrupted = new Promise((resolve) =>
      replace(IDBObjectStore.prototype, 'get', (get, { transaction }) => {
        restores.pop()();
        queueMicrotask(() => {
          dispatchEvent(new PageTransitionEvent('pagehide', { persisted: true }));
          resolve(transaction);
        });
        return get();
      }),
    );
    const writing = tab.fact(post(2));
    // WebKit fires no event for this abort. A transaction that has ended refuses to give a store.
    const refusal = await interrupted.then((transaction) => transaction.objectStore('chunks')).catch((error) => error);
    dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }));
    expect(refusal.name).to.equal('InvalidStateError');
    await writing;
    await tab.fact(post(3));
    expect((await openTab().query(POST_NUMBERS, site)).toSorted()).to.deep.equal([1, 2, 3]);
  });

  it('writes with strict durability', async () => {
    const durabilities = new Set();
    replace(IDBDatabase.prototype, 'transaction', (begin, _, _tables, mode, options) => {
      if (mode === 'readwrite') durabilities.add(options.durability);
      return begin();
    });
    await openTab().fact(post(1));
    expect([...durabilities]).to.deep.equal(['strict']);
  });

  it('asks for persistent storage once, at the first write, and takes a failure of that calmly', async () => {
    let requests = 0;
    const persist = () => (requests++, Promise.reject(new TypeError('Storage is off.')));
    Object.defineProperty(navigator, 'storage', { value: { persist }, configurable: true });
    restores.push(() => delete navigator.storage);
    const tab = openTab();
    await tab.query(POST_NUMBERS, site);
    expect(requests).to.equal(0);
    await tab.fact(post(1));
    await tab.fact(post(2));
    expect(requests).to.equal(1);
  });

  it('stores a write once when the connection dies under it and the next two opens fail', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    let killed = false;
    replace(IDBObjectStore.prototype, 'put', (put, { transaction }) => {
      const request = put();
      if (!killed) [transaction.abort(), transaction.db.close()];
      killed = true;
      return request;
    });
    failOpens(2);
    await tab.fact(post(2));
    expect((await openTab().query(POST_NUMBERS, site)).toSorted()).to.deep.equal([1, 2]);
  });

  it('says so, and takes the write back, when it cannot reopen', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const observer = tab.watch(POST_NUMBERS, site);
    await observer.cached;
    dispatchEvent(new Event('freeze'));
    failOpens(Infinity);
    expect((await failureOf(tab.fact(post(2)))).code).to.equal('storage-failed');
    expect(observer.results.get()).to.deep.equal([1]);
  });

  it('stores neither fact nor outbox entry when the disk is full', async () => {
    const tab = openTab();
    replace(IDBObjectStore.prototype, 'put', (put, { name }) => {
      if (name === 'chunks') throw new DOMException('No space', 'QuotaExceededError');
      return put();
    });
    expect((await failureOf(tab.fact(post(1)))).message).to.match(/storage full/i);
    const connection = await openDB(database);
    expect([await connection.count('chunks'), await connection.count('outbox')]).to.deep.equal([0, 0]);
    connection.close();
  });

  it('says "storage full" when only the request says so, as in Safari', async () => {
    const full = new DOMException('No space', 'QuotaExceededError');
    replace(IDBObjectStore.prototype, 'put', (put, { name, transaction }) => {
      const request = put();
      if (name === 'settings') transaction.abort();
      return Object.defineProperty(request, 'error', { value: full });
    });
    expect((await failureOf(openTab().fact(post(1)))).code).to.equal('storage-full');
  });

  it('tries again when a transaction aborts and its request is never answered, as in Chromium', async () => {
    const tab = openTab();
    let aborted = false;
    replace(IDBObjectStore.prototype, 'get', (get, { transaction }) => {
      const request = get();
      if (aborted) return request;
      aborted = true;
      request.addEventListener('error', (event) => event.stopImmediatePropagation());
      transaction.abort();
      return request;
    });
    await tab.fact(post(1));
    expect(await tab.query(POST_NUMBERS, site)).to.deep.equal([1]);
  });

  it('opens a view that had failed, once storage works again', async () => {
    await openTab().fact(post(1));
    const tab = openTab();
    await tab.login();
    dispatchEvent(new Event('freeze'));
    failOpens(Infinity);
    const observer = tab.watch(POST_NUMBERS, site);
    expect((await failureOf(observer.loaded)).code).to.equal('storage-failed');
    restores.pop()();
    await tab.fact(post(2));
    await resultsWhen(observer, (rows) => rows.length === 2);
  });

  it('keeps unsent facts through a newer release that gives way again, and hangs on neither', async () => {
    await openTab().fact(post(1));
    const upgrade = indexedDB.open(database, NEWER_FORMAT);
    upgrade.onupgradeneeded = () => upgrade.transaction.abort();
    await new Promise((resolve) => (upgrade.onerror = (event) => resolve(event.preventDefault())));
    await tabs[0].fact(post(2));
    const connection = await openDB(database);
    expect(await connection.count('outbox')).to.equal(2);
    connection.close();
    expect((await openTab().query(POST_NUMBERS, site)).toSorted()).to.deep.equal([1, 2]);
  });

  describe('when a page ends before its write does', () => {
    const stashed = () => Object.keys(localStorage).filter((key) => key.includes(database));
    const numbersIn = async (tab) => (await tab.query(POST_NUMBERS, site)).toSorted();

    /** Writes in a tab that is leaving, and whose commits never happen. */
    async function writeAndLeave(write, tab = createClient({ database })) {
      await tab.query(POST_NUMBERS, site);
      failPuts();
      const writing = write(tab);
      dispatchEvent(new Event('pagehide'));
      await writing.finally(() => dispatchEvent(new Event('pageshow'))).finally(() => tab.close());
      restores.pop()();
    }

    function failPuts() {
      replace(IDBObjectStore.prototype, 'put', () => {
        throw new DOMException('No space', 'QuotaExceededError');
      });
    }

    afterEach(() => stashed().forEach((key) => localStorage.removeItem(key)));

    it('writes it, and those that waited for it, once at the next start', async () => {
      await writeAndLeave((tab) => tab.fact(post(1)).then(() => tab.facts([post(2), post(3)])));
      const both = [openTab(), openTab()];
      expect(await Promise.all(both.map(numbersIn))).to.deep.equal([
        [1, 2, 3],
        [1, 2, 3],
      ]);
      const connection = await openDB(database);
      expect([await connection.count('outbox'), stashed()]).to.deep.equal([2, []]);
      connection.close();
    });

    it('gives it to no other database, and to no client in memory', async () => {
      await writeAndLeave((tab) => tab.fact(post(1)));
      const others = [createClient({ database: `${database} 2` }), createClient({ database, storage: 'memory' })];
      expect(await Promise.all(others.map(numbersIn))).to.deep.equal([[], []]);
      await Promise.all(others.map((other) => other.close()));
      await deleteDB(`${database} 2`);
      expect(stashed()).to.have.length(1);
    });

    it("gives it to the provider's user who wrote it, and to no other", async () => {
      const replicator = await createTestReplicator();
      const signIn = (user) => createTestClient({ database, storage: 'indexeddb', replicator, user });
      await writeAndLeave((tab) => tab.fact(post(1)), await signIn('Ann'));
      const databasesWithPost = [];
      for (const user of ['Bob', 'Ann']) {
        const tab = await signIn(user);
        if ((await tab.export()).some(({ type }) => type === 'Blog.Post')) databasesWithPost.push(user);
        await tab.close();
      }
      expect([databasesWithPost, stashed()]).to.deep.equal([['Ann'], []]);
    });

    it('warns of it at a sign-out in another tab, and keeps none of it for the next user', async () => {
      const other = openTab();
      await other.login();
      await writeAndLeave((tab) => tab.fact(post(1)));
      expect((await failureOf(other.logout())).code).to.equal('unsent-facts');
      await writeAndLeave((tab) => tab.fact(post(2)));
      failPuts();
      await other.logout({ force: true });
      restores.splice(0).forEach((restore) => restore());
      expect([stashed(), await numbersIn(openTab())]).to.deep.equal([[], []]);
    });

    it('keeps nothing that the model refuses', async () => {
      const strict = createClient({ database, model: 'Blog.Site(domain: string)' });
      const refused = writeAndLeave((tab) => tab.fact(post(1)), strict);
      expect([(await failureOf(refused)).code, stashed()]).to.deep.equal(['invalid-fact', []]);
    });

    it('keeps it through a start that cannot store, and leaves a newer or damaged entry untouched', async () => {
      await writeAndLeave((tab) => tab.fact(post(1)));
      const [key] = stashed();
      localStorage.setItem(`${key}1`, `[${NEWER_FORMAT},"anything"]`);
      localStorage.setItem(`${key}2`, '[1,[{');
      failPuts();
      expect(await numbersIn(openTab())).to.deep.equal([]);
      restores.pop()();
      expect([await numbersIn(openTab()), stashed().sort()]).to.deep.equal([[1], [`${key}1`, `${key}2`]]);
    });
  });

  it('runs in memory, and says that nothing is kept, when storage will not open', async () => {
    failOpens(Infinity);
    const tab = openTab();
    await tab.fact(post(1));
    expect(await tab.query(POST_NUMBERS, site)).to.deep.equal([1]);
    expect(tab.status.storage.get().message).to.include('nothing is kept');
  });

  it('says that storage is blocked while another tab holds it, and then goes on', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const connection = await openDB(database);
    const { store } = connection.transaction('settings', 'readwrite');
    let holding = true;
    const held = (async () => {
      while (holding) await store.count();
    })();
    const writing = tab.fact(post(2));
    expect((await changeOf(tab.status.storage)).code).to.equal('storage-blocked');
    holding = false;
    await Promise.all([held, writing]);
    connection.close();
    expect(tab.status.storage.get()).to.equal(undefined);
  });

  it('starts again when the database is deleted under it', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const observer = tab.watch(POST_NUMBERS, site);
    await observer.cached;
    await deleteDB(database);
    await resultsWhen(observer, (rows) => rows.length === 0);
    await tab.fact(post(2));
    expect([observer.results.get(), await openTab().query(POST_NUMBERS, site)]).to.deep.equal([[2], [2]]);
  });

  it('gives way to a newer format, says so, and leaves it untouched', async () => {
    const tab = openTab();
    await tab.fact(post(1));
    const newer = await openDB(database, NEWER_FORMAT);
    const before = await newer.getAll('chunks');
    expect((await failureOf(tab.fact(post(2)))).code).to.equal('newer-format');
    expect((await failureOf(openTab().watch(POST_NUMBERS, site).loaded)).code).to.equal('newer-format');
    expect(await newer.getAll('chunks')).to.deep.equal(before);
    newer.close();
  });

  it("leaves another program's database of the same name alone", async () => {
    (await openDB(database, 1, { upgrade: (created) => created.createObjectStore('theirs') })).close();
    expect((await failureOf(openTab().fact(post(1)))).message).to.include('Give "database" another name');
  });
});
