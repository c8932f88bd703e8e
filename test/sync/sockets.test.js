import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Signal } from '../../src/client/index.ts';
import { PROBE_TIMEOUT } from '../../src/sync/transport/websocket.ts';
import { resultsWhen } from '../support/sample-blog.js';
import { board, connect, note, NOTES, pageEvents, PATIENT, serve, startProxy, until, WIRES } from '../support/sync.js';

/** A client that has been idle for a while, and whose wait for the answer to a beat ends only by `giveUp.get()()`. */
async function idleClient(test) {
  const replicator = await serve(test);
  const [sockets, sent, page, giveUp] = [[], [], pageEvents(), new Signal.State()];
  let time = Date.now();
  const platform = {
    onPageEvent: page.onPageEvent,
    now: () => time,
    openSocket(url) {
      const socket = WIRES['a socket'].openSocket(url);
      const send = socket.send.bind(socket);
      socket.send = (text) => {
        sent.push(JSON.parse(text.split('\n')[0]).kind);
        if (!socket.isPaused) send(text);
      };
      sockets.push(socket);
      return socket;
    },
    after(milliseconds, run) {
      if (milliseconds !== PROBE_TIMEOUT) return PATIENT.after(milliseconds, run);
      giveUp.set(run);
      return () => giveUp.set(undefined);
    },
  };
  const client = connect(test, replicator, { platform });
  const observer = client.subscribe(NOTES, board);
  await observer.loaded;
  const idle = () => (time += 10_000);
  idle();
  sent.length = 0;
  // The half-open socket neither sends nor hears, and never closes.
  const cut = () => sockets.at(-1).pause();
  return { replicator, client, observer, page, giveUp, sockets, sent, idle, cut };
}

describe('a socket whose network has gone', () => {
  const OCCASIONS = {
    'a write': ({ client }) => client.fact(note('mine')).then(() => client.synced()),
    'a query': async ({ client }) => assert.deepEqual(await client.query(NOTES, board), ['missed']),
    'a wake of the page': ({ page }) => page.fire('wake'),
    'a new network': ({ page }) => page.fire('online'),
  };

  for (const [name, occasion] of Object.entries(OCCASIONS)) {
    it(`is found out at ${name}, and replaced with no error shown`, async (test) => {
      const idle = await idleClient(test);
      const writer = connect(test, idle.replicator);
      const errors = [];
      void until(idle.client.status.connectionError, (error) => error && !errors.push(error));
      idle.cut();
      await writer.fact(note('missed'));
      await writer.synced();
      const done = occasion(idle);
      (await until(idle.giveUp, Boolean))();
      await done;
      await resultsWhen(idle.observer, (texts) => texts.includes('missed'));
      assert.deepEqual([errors, idle.sockets.length], [[], 2]);
      idle.sockets[0].terminate();
    });
  }

  it('is told from one that is slow: the beat goes first, and none waits behind a request', async (test) => {
    const { client, observer, page, giveUp, sockets, sent, idle } = await idleClient(test);
    await client.fact(note('first', { ...board, name: 'not pushed back' }));
    await client.synced();
    assert.deepEqual([sent, giveUp.get()], [['beat', 'save'], undefined]);

    idle();
    const beatHeard = new Promise((resolve) => sockets[0].on('message', (text) => /"beat"/.test(text) && resolve()));
    const { send } = sockets[0];
    sockets[0].send = (text) => /"watch"/.test(text) || send(text);
    void observer.refresh().catch(() => {});
    await beatHeard;
    idle();
    page.fire('wake');
    assert.equal(giveUp.get(), undefined);
  });
});

describe('a long poll whose network has gone', () => {
  it('is replaced when the page wakes', async (test) => {
    const replicator = await serve(test);
    const isSwallowed = new Signal.State(false);
    const proxy = await startProxy(test, replicator, ({ path, body }) => {
      if (isSwallowed.get() || !path.endsWith('?wait') || !body.includes('"watch"')) return false;
      isSwallowed.set(true);
      return true;
    });
    const page = pageEvents();
    // The poll's own time is never up.
    const after = (milliseconds, run) => (milliseconds >= 40_000 ? () => {} : PATIENT.after(milliseconds, run));
    const platform = { onPageEvent: page.onPageEvent, after };
    const observer = connect(test, proxy, { platform }).subscribe(NOTES, board);
    await until(isSwallowed, true);
    await connect(test, replicator).fact(note('missed'));
    page.fire('wake');
    assert.deepEqual(await resultsWhen(observer, (texts) => texts.length > 0), ['missed']);
  });
});

describe('a proxy that closes the socket on a large message', () => {
  for (const code of [1009, 1006]) {
    it(`with code ${code} does not hold up the outbox`, async (test) => {
      const replicator = await serve(test);
      function openSocket(url) {
        const socket = WIRES['a socket'].openSocket(url);
        const send = socket.send.bind(socket);
        socket.send = (text) => (text.length > 100_000 ? setImmediate(() => socket.onclose({ code })) : send(text));
        return socket;
      }
      const client = connect(test, replicator, { platform: { openSocket } });
      await client.fact(note('x'.repeat(200_000)));
      await client.fact(note('behind it'));
      await client.synced();
      assert.equal((await connect(test, replicator).query(NOTES, board)).length, 2);
    });
  }
});
