import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import { promisify } from 'node:util';
import { WebSocketServer } from 'ws';
import { Signal } from '../../src/client/index.ts';
import { flatten } from '../../src/fact/record.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { packFacts } from '../../src/protocol/packed-facts.ts';
import { resultsWhen } from '../support/sample-blog.js';
import {
  BOARD,
  board,
  connect,
  hurried,
  note,
  NOTES,
  pageEvents,
  secret,
  serve,
  startProxy,
  stored,
  until,
  WIRES,
} from '../support/sync.js';

const FAULTS = {
  401: (response) => response.sendStatus(401),
  '403 from a gateway': (response) => response.sendStatus(403),
  404: (response) => response.sendStatus(404),
  429: (response) => response.sendStatus(429),
  500: (response) => response.sendStatus(500),
  503: (response) => response.sendStatus(503),
  'a page of HTML': (response) => response.send('<h1>Welcome to the hotel</h1>\n'),
  'an empty 200': (response) => response.end(),
  204: (response) => response.sendStatus(204),
  'frames of rubbish': (response) => response.send('{"kind":"welcome"}\n{"kind":"facts","id":2,"facts":7}\n'),
  'a dropped connection': (response) => response.destroy(),
};

describe('a proxy in the way', () => {
  for (const [name, fault] of Object.entries(FAULTS)) {
    it(`that answers with ${name} loses nothing, and is waited out`, async (test) => {
      const proxy = await startProxy(test, await serve(test, BOARD));
      const client = connect(test, proxy);
      const observer = client.subscribe(NOTES, board);
      await observer.loaded;
      const { userFact } = await client.login();
      proxy.intercept = (_request, response) => fault(response) || true;
      await client.facts([note('through'), secret(userFact, 'signed')]);
      await until(client.status.connectionError, Boolean);
      await until(observer.state, 'stale');
      assert.deepEqual(await client.query(NOTES, board), ['through']);
      assert.ok(client.status.pending.get() > 0);

      proxy.intercept = undefined;
      await client.synced();
      assert.deepEqual([client.status.refused.get(), await connect(test, proxy).query(NOTES, board)], [[], ['through']]);
    });
  }

  it('that answers every OPTIONS itself does not hide who is behind it', async (test) => {
    const proxy = await startProxy(
      test,
      await serve(test),
      ({ method }, response) => method === 'OPTIONS' && response.sendStatus(204),
    );
    await connect(test, proxy).query(NOTES, board);
    assert.ok(proxy.requests.some(({ path }) => path.endsWith('/sync')));
  });

  it('that hides the replicator on a first visit does not get writes refused as anonymous', async (test) => {
    const proxy = await startProxy(test, await serve(test, BOARD), (_request, response) => response.sendStatus(404));
    const client = connect(test, proxy);
    await until(client.status.connection, 'online');
    proxy.intercept = undefined;
    await client.fact(secret((await client.login()).userFact, 'signed'));
    await client.synced();
    assert.deepEqual([client.status.refused.get(), await stored(client, 'Secret')], [[], ['signed']]);
  });

  it('that sits on the handshake is gone around by plain HTTP', async (test) => {
    const replicator = await serve(test);
    const client = connect(test, replicator, { platform: { openSocket: () => ({ close() {} }), ...hurried(5) } });
    await client.fact(note('around'));
    await client.synced();
    assert.deepEqual(await connect(test, replicator).query(NOTES, board), ['around']);
  });
});

describe('reconnecting', () => {
  it('waits longer each time, five seconds at most, and not at all when the device is back online', async (test) => {
    const replicator = await serve(test);
    const pauses = [];
    let isDown = true;
    const { onPageEvent, fire } = pageEvents();
    const enough = new Signal.State(false);
    const platform = {
      random: () => 0,
      fetch: (url, init) => (isDown ? Promise.reject(new TypeError('down')) : fetch(url, init)),
      onPageEvent,
      // Seven pauses pass at once, and the eighth never.
      after(milliseconds, run) {
        const isPause = isDown && milliseconds > 50 && milliseconds <= 5000;
        if (!isPause || pauses.push(milliseconds) < 8) return hurried(isPause ? 5000 : 1).after(milliseconds, run);
        enough.set(true);
        return () => {};
      },
    };
    const client = connect(test, replicator, { platform });
    await until(enough, true);
    assert.deepEqual(pauses, [100, 200, 400, 800, 1600, 3200, 5000, 5000]);
    isDown = false;
    fire('online');
    await until(client.status.connection, 'online');
  });

  it('waits as long as Retry-After says, in seconds or as a date, and a minute at most', async (test) => {
    const tomorrow = new Date(Date.now() + 86_400_000).toUTCString();
    for (const [header, wanted] of [
      ['30', 30_000],
      ['86400', 60_000],
      [tomorrow, 60_000],
      ['soon', 100],
    ]) {
      const waits = [];
      const platform = {
        random: () => 0,
        fetch: async () => new Response('Busy', { status: 503, headers: { 'Retry-After': header } }),
        after: (milliseconds) => waits.push(milliseconds) && (() => {}),
      };
      await until(connect(test, { url: 'http://127.0.0.1/jinaga' }, { platform }).status.connection, 'offline');
      assert.equal(waits.at(-1), wanted);
    }
  });

  it('says why an https page cannot reach an http replicator', async (test) => {
    globalThis.location = new URL('https://127.0.0.1/');
    test.after(() => delete globalThis.location);
    const platform = { fetch: () => Promise.reject(new TypeError('Failed to fetch')) };
    const { status } = connect(test, { url: 'http://127.0.0.1/jinaga' }, { platform });
    assert.match((await until(status.connectionError, Boolean)).message, /https page from calling http/);
  });

  it("says in its own words, and not the browser's, that a request got no answer", async (test) => {
    const platform = { fetch: () => Promise.reject(new TypeError('Failed to fetch')) };
    const { status } = connect(test, { url: 'http://127.0.0.1/jinaga' }, { platform });
    assert.equal((await until(status.connectionError, Boolean)).message, 'The server cannot be reached. Check the connection.');
  });

  it('gives up a socket that has gone silent', async (test) => {
    const replicator = await serve(test, { limits: { heartbeatSeconds: 0.2 } });
    const sockets = [];
    const openSocket = (url) => sockets[sockets.push(WIRES['a socket'].openSocket(url)) - 1];
    const observer = connect(test, replicator, { platform: { openSocket } }).subscribe(NOTES, board);
    await until(observer.state, 'empty');
    const silent = sockets.at(-1);
    silent.pause();
    test.after(() => silent.terminate());
    await connect(test, replicator).fact(note('heard on the next'));
    await resultsWhen(observer, (texts) => texts.length === 1);
  });

  it('leaves nothing to keep Node alive after close', async (test) => {
    const { url } = await serve(test);
    const script = `
      import { createClient } from ${JSON.stringify(new URL('../../src/client/index.ts', import.meta.url))};
      createClient({ replicator: process.argv[1] }).close();
      const clients = [process.argv[1], process.argv[1] + '/nowhere'].map((replicator) => createClient({ replicator }));
      for (const client of clients) await client.subscribe(${JSON.stringify(NOTES)}, ${JSON.stringify(board)}).loaded.catch(() => {});
      await Promise.all(clients.map((client) => client.close()));
      console.log(JSON.stringify(process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout')));`;
    const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, url]);
    assert.equal(stdout.trim(), '[]');
  });
});

describe('what a replicator sends', () => {
  const record = (fact) => flatten(toRecord(fact));

  /** Greets like a real replicator, and answers every other frame with what `answer` gives. */
  async function mockReplicator(test, answer) {
    const real = await serve(test);
    const description = await (await fetch(`${real.url}/factline`)).json();
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) => {
      socket.on('message', (text) => {
        for (const frame of String(text)
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line))) {
          const facts = ['watch', 'load'].includes(frame.kind) && packFacts(answer(frame));
          if (frame.kind === 'hello') socket.send(JSON.stringify({ kind: 'welcome', description }));
          const at = { commit: 1, id: 'first' };
          if (frame.kind === 'notices') socket.send(JSON.stringify({ kind: 'notices', id: frame.id, cursor: 'now', at }));
          if (facts) socket.send(JSON.stringify({ kind: 'facts', id: frame.id, facts, bookmark: 'past', current: true }));
        }
      });
    });
    await once(server, 'listening');
    const openSocket = () => WIRES['a socket'].openSocket(`ws://127.0.0.1:${server.address().port}`);
    const client = connect(test, real, { platform: { openSocket } });
    test.after(() => server.close());
    return client;
  }

  it('is not stored if its hash is wrong, and no bookmark passes it', async (test) => {
    let forged = { ...record(note('true')), fields: { text: 'forged' } };
    const bookmarks = [];
    const client = await mockReplicator(test, ({ bookmark }) => {
      bookmarks.push(bookmark);
      return [record(board), record(note('sound')), forged];
    });
    const observer = client.subscribe(NOTES, board);
    await assert.rejects(observer.loaded, { code: 'invalid-fact', message: /hash does not match/ });
    assert.deepEqual([await stored(client, 'Note'), observer.state.get()], [['sound'], 'error']);
    forged = record(note('true'));
    await until(observer.state, 'ready');
    assert.deepEqual([await stored(client, 'Note'), new Set(bookmarks)], [['sound', 'true'], new Set([undefined])]);
  });

  it('is completed by asking for the facts that it only names', async (test) => {
    const client = await mockReplicator(test, ({ kind }) => [record(kind === 'load' ? board : note('needs its board'))]);
    assert.deepEqual(await client.query(NOTES, board), ['needs its board']);
  });
});
