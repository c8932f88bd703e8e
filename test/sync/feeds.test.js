import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { deleted, post, POSTS_WITH_TITLES, resultsWhen, site, title } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';
import {
  BOARD,
  board,
  connect,
  FORBIDDEN,
  framesThrough,
  hurried,
  MINUTES,
  note,
  NOTES,
  serve,
  sorted,
  startProxy,
  stored,
  until,
  WIRES,
  write,
} from '../support/sync.js';

for (const [wire, platform] of Object.entries(WIRES)) {
  describe(`feeds over ${wire}`, () => {
    it('pushes to a subscriber, and leaves a watcher alone until it refreshes', async (test) => {
      const replicator = await serve(test);
      const [writer, subscriber, watcher] = [1, 2, 3].map(() => connect(test, replicator, { platform }));
      await write(writer, note('first'));
      const [live, once] = [subscriber.subscribe(NOTES, board), watcher.watch(NOTES, board)];
      await Promise.all([live.loaded, once.loaded]);
      assert.deepEqual([live.results.get(), once.results.get()], [['first'], ['first']]);
      assert.deepEqual([live.state.get(), subscriber.status.connection.get()], ['ready', 'online']);

      await write(writer, note('second'));
      await resultsWhen(live, (texts) => texts.length === 2);
      assert.deepEqual(once.results.get(), ['first']);
      await once.refresh();
      assert.deepEqual(sorted(once.results.get()), ['first', 'second']);
    });

    it('resumes by itself after a restart of the replicator, and is stale meanwhile', async (test) => {
      const replicator = await serve(test);
      const reader = connect(test, replicator, { platform });
      await write(reader, note('before'));
      const observer = reader.subscribe(NOTES, board);
      await observer.loaded;
      await replicator.stop();
      await until(reader.status.connection, 'offline');
      await until(observer.state, 'stale');
      assert.equal(observer.error.get().code, 'unreachable');
      await assert.rejects(observer.refresh(), { code: 'unreachable' });
      assert.deepEqual(await reader.query(NOTES, board), ['before']);

      await replicator.start();
      await write(connect(test, replicator), note('after'));
      await resultsWhen(observer, (texts) => texts.length === 2);
      await until(observer.state, 'ready');
      assert.equal(observer.error.get(), undefined);
    });

    it('follows a given that exists only on this device so far', async (test) => {
      const replicator = await serve(test);
      const observer = connect(test, replicator, { platform }).subscribe(NOTES, board);
      await observer.loaded;
      assert.equal(observer.state.get(), 'empty');
      await write(connect(test, replicator), note('late'));
      await resultsWhen(observer, (texts) => texts[0] === 'late');
    });

    it('tells a denial, with the line that would allow it, from an empty list, and fills a list on a later grant', async (test) => {
      const replicator = await serve(test, BOARD);
      const [writer, reader] = [connect(test, replicator), connect(test, replicator, { platform })];
      await write(writer, { type: 'Minutes', board, text: 'agreed' });
      const [denied, waiting] = [reader.subscribe(FORBIDDEN, board), reader.subscribe(MINUTES, board)];
      await assert.rejects(denied.loaded, { code: 'denied', message: /share Board.*\/Forbidden with Member\/user/ });
      await assert.rejects(reader.query(FORBIDDEN, board), { code: 'denied' });
      await waiting.loaded;
      assert.deepEqual([denied.state.get(), waiting.state.get()], ['denied', 'empty']);

      await write(writer, { type: 'Member', board, user: (await reader.login()).userFact });
      await resultsWhen(waiting, (texts) => texts[0] === 'agreed');
    });
  });
}

describe('feeds', () => {
  it('gets a fact by its hash, with its ancestors', async (test) => {
    const replicator = await serve(test, BOARD);
    const [writer, reader] = [connect(test, replicator), connect(test, replicator)];
    const minutes = { type: 'Minutes', board, text: 'private' };
    await write(writer, note('wanted'), minutes);
    assert.deepEqual(await reader.get('Note', writer.hash(note('wanted'))), note('wanted'));
    assert.equal(await reader.get('Note', writer.hash(note('never written'))), undefined);
    assert.equal(await reader.get('Minutes', writer.hash(minutes)), undefined);
  });

  it('is cached on a second visit, and then gets only what is new', async (test) => {
    const replicator = await serve(test);
    const proxy = await startProxy(test, replicator);
    const writer = connect(test, replicator);
    await write(writer, note('old'));
    const { storage } = sharedDatabase();
    const first = connect(test, proxy, { storage });
    const observer = first.watch(NOTES, board);
    assert.equal(await observer.cached, false);
    await observer.loaded;
    await first.close();

    await write(writer, note('new'));
    const again = connect(test, proxy, { storage }).watch(NOTES, board);
    assert.equal(await again.cached, true);
    await again.loaded;
    assert.deepEqual(sorted(again.results.get()), ['new', 'old']);
    assert.deepEqual(
      framesThrough(proxy, 'watch').map(({ bookmark }) => typeof bookmark),
      ['undefined', 'string'],
    );
  });

  it('stores no bookmark without its facts', async (test) => {
    const replicator = await serve(test);
    const device = sharedDatabase();
    const reader = connect(test, replicator, { storage: device.storage });
    const observer = reader.subscribe(NOTES, board);
    await observer.loaded;
    device.full = true;
    await write(connect(test, replicator), note('no room'));
    await until(reader.status.connectionError, (error) => error?.code === 'storage-full');
    device.full = false;
    await until(observer.state, 'ready');
    assert.deepEqual(await stored(reader, 'Note'), ['no room']);
  });

  it('shares equal requests, and makes as many for 200 rows as for 2', async (test) => {
    const counts = [];
    for (const rows of [2, 200]) {
      const replicator = await serve(test);
      const proxy = await startProxy(test, replicator);
      await write(connect(test, replicator), ...Array.from({ length: rows }, (_, number) => title(post(number), 'title')));
      const reader = connect(test, proxy);
      const observers = Array.from({ length: rows }, () => reader.subscribe(POSTS_WITH_TITLES, site));
      await Promise.all(observers.map(({ loaded }) => loaded));
      assert.equal(observers.at(-1).results.get().length, rows);
      counts.push(framesThrough(proxy, 'watch').length);
    }
    assert.deepEqual(counts, [2, 2]);
  });

  it('brings an item that was deleted and restored twice, with its children', async (test) => {
    const replicator = await serve(test);
    const deletions = [1, 2].map((time) => ({ ...deleted(post(1)), time }));
    await write(
      connect(test, replicator),
      title(post(1), 'kept'),
      ...deletions.map((deletion) => ({ type: 'Restored', deletion })),
    );
    const titles = `(s: Blog.Site) {
      p: Blog.Post [ p->site: Blog.Site = s
        !E { d: Blog.Post.Deleted [ d->post: Blog.Post = p !E { r: Restored [ r->deletion: Blog.Post.Deleted = d ] } ] } ]
      t: Blog.Post.Title [ t->post: Blog.Post = p ]
    } => t.value`;
    assert.deepEqual(await connect(test, replicator).query(titles, site), ['kept']);
  });

  it('ends each view that opens during a large first sync equal to a fresh query', async (test) => {
    const replicator = await serve(test);
    await write(
      connect(test, replicator),
      ...Array.from({ length: 1500 }, (_, number) => title(post(number), `title ${number}`)),
    );
    const reader = connect(test, replicator);
    const observers = [];
    for (let index = 0; index < 12; index++) {
      observers.push(reader[index % 2 ? 'watch' : 'subscribe'](POSTS_WITH_TITLES, site));
      await new Promise((resolve) => setTimeout(resolve, index * 3));
    }
    await Promise.all(observers.map(({ loaded }) => loaded));
    const text = (rows) => sorted(rows.map((row) => JSON.stringify(row)));
    const fresh = text(await reader.query(POSTS_WITH_TITLES, site));
    assert.equal(fresh.length, 1500);
    for (const observer of observers) assert.deepEqual(text(observer.results.get()), fresh);
  });

  it('shows cached rows and answers a query from the device while the replicator hangs', async (test) => {
    const proxy = await startProxy(test, await serve(test), () => true);
    const client = connect(test, proxy, { platform: hurried(10) });
    await client.fact(note('mine'));
    const observer = client.subscribe(NOTES, board);
    await observer.cached;
    assert.deepEqual([observer.results.get(), observer.state.get()], [['mine'], 'stale']);
    assert.deepEqual(await client.query(NOTES, board), ['mine']);
    await assert.rejects(observer.loaded, { code: 'unreachable', message: /not answering/ });
    proxy.intercept = undefined;
    await until(observer.state, 'ready');
  });

  it('asks once more when the replicator ends a feed that had worked', async (test) => {
    let socket, id;
    function openSocket(url) {
      socket = WIRES['a socket'].openSocket(url);
      return socket.on('message', (text) => (id = JSON.parse(text).id ?? id));
    }
    const observer = connect(test, await serve(test), { platform: { openSocket } }).subscribe(NOTES, board);
    await observer.loaded;
    socket.onmessage({ data: JSON.stringify({ kind: 'error', id, code: 'limit-exceeded', message: 'Too slow.' }) });
    await until(observer.state, 'error');
    await until(observer.state, 'empty');
  });

  it('asks again when its database is cleared under it', async (test) => {
    const replicator = await serve(test);
    await write(connect(test, replicator), note('kept'));
    const reader = connect(test, replicator);
    const observers = [reader.subscribe(NOTES, board), reader.watch(NOTES, board)];
    await Promise.all(observers.map(({ loaded }) => loaded));
    await reader.logout();
    for (const observer of observers) await until(observer.state, 'ready');
    assert.deepEqual(await stored(reader, 'Note'), ['kept']);
  });
});
