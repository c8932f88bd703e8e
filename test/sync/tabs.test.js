import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { FIRST_WAIT, TICK } from '../../src/sync/tabs/election.ts';
import { resultsWhen } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';
import { BOARD, board, connect, forbidden, hurried, note, NOTES, PATIENT, serve, sorted, until, WIRES } from '../support/sync.js';

/** Tabs of one device that has no Web Locks. A tab that is `cut` neither hears the others nor is heard. */
function deviceWithoutLocks(test, replicator) {
  const { storage } = sharedDatabase();
  const channels = new Set();
  const sockets = [];
  return {
    openSockets: () => sockets.filter(({ readyState, OPEN }) => readyState <= OPEN),
    openTab() {
      const tab = { cut: false, sockets: [] };
      const openChannel = () => {
        const channel = {
          tab,
          postMessage(message) {
            for (const other of channels) {
              if (other !== channel && !tab.cut && !other.tab.cut)
                setImmediate(other.onmessage, { data: structuredClone(message) });
            }
          },
          close: () => channels.delete(channel),
        };
        channels.add(channel);
        return channel;
      };
      const openSocket = (url) => {
        const socket = WIRES['a socket'].openSocket(url);
        for (const list of [sockets, tab.sockets]) list.push(socket);
        return socket;
      };
      // A later tab waits for the leader's answer, however busy the machine is.
      const timers = { [TICK]: hurried(10), [FIRST_WAIT]: hurried(channels.size > 0 ? 0.01 : 1) };
      const after = (milliseconds, run) => (timers[milliseconds] ?? PATIENT).after(milliseconds, run);
      return Object.assign(tab, {
        client: connect(test, replicator, { storage, platform: { openChannel, openSocket, after, locks: undefined } }),
      });
    },
  };
}

async function twoTabs(test, options) {
  const replicator = await serve(test, options);
  const device = deviceWithoutLocks(test, replicator);
  const leader = device.openTab();
  await until(leader.client.status.connection, 'online');
  const follower = device.openTab();
  await until(follower.client.status.connection, 'online');
  return { replicator, device, leader, follower };
}

describe('tabs without Web Locks', () => {
  it('share one connection, one outbox and one status', async (test) => {
    const { replicator, device, leader, follower } = await twoTabs(test, BOARD);
    const observer = follower.client.subscribe(NOTES, board);
    await connect(test, replicator).fact(note('from afar'));
    await follower.client.fact(note('from the follower'));
    await follower.client.fact(forbidden('no'));
    await follower.client.synced();
    await resultsWhen(observer, (texts) => texts.length === 2);
    assert.deepEqual(sorted(await connect(test, replicator).query(NOTES, board)), ['from afar', 'from the follower']);
    assert.equal(device.openSockets().length, 1);

    const [entry] = await until(leader.client.status.refused, (refused) => refused.length === 1);
    await entry.discard();
    await until(follower.client.status.refused, (refused) => refused.length === 0);
    await replicator.stop();
    await until(follower.client.status.connection, 'offline');
    await leader.client.fact(note('waits'));
    await until(follower.client.status.pending, 1);
  });

  it('hand the connection on when the leader closes', async (test) => {
    const { replicator, leader, follower } = await twoTabs(test);
    const observer = follower.client.subscribe(NOTES, board);
    await observer.loaded;
    await leader.client.close();
    await connect(test, replicator).fact(note('after the change'));
    await resultsWhen(observer, (texts) => texts.length === 1);
  });

  it('replace a leader that falls silent, and end with one again when it is back', async (test) => {
    const { replicator, device, leader, follower } = await twoTabs(test);
    leader.cut = true;
    await connect(test, replicator).fact(note('elsewhere'));
    await resultsWhen(follower.client.subscribe(NOTES, board), (texts) => texts.length === 1);
    await follower.client.fact(note('with two leaders'));
    await follower.client.synced();
    const closed = device.openSockets().map((socket) => new Promise((resolve) => socket.on('close', resolve)));
    leader.cut = false;
    await Promise.race(closed);
    assert.deepEqual(sorted(await leader.client.query(NOTES, board)), ['elsewhere', 'with two leaders']);
    assert.deepEqual([device.openSockets().length, leader.client.status.pending.get()], [1, 0]);
  });
});
