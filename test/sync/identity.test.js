import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { decodeJwt } from 'jose';
import { createClient, Signal } from '../../src/client/index.ts';
import { SHORT_WAIT } from '../../src/sync/task.ts';
import { resultsWhen } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';
import { startStaticServer } from '../support/static-server.js';
import {
  BOARD,
  board,
  connect,
  forbidden,
  framesThrough,
  hurried,
  jwtFor,
  note,
  NOTES,
  PATIENT,
  providerFolder,
  secret,
  SECRETS,
  serve,
  sorted,
  startProxy,
  stored,
  until,
  WIRES,
} from '../support/sync.js';

const withProvider = (test, options) => serve(test, { ...BOARD, authentication: providerFolder(options) });
const as = (name) => ({ token: () => jwtFor(name) });

async function secretsOf(client) {
  return sorted(await client.query(SECRETS, (await client.login()).userFact));
}

async function writeSecret(client, text) {
  await client.fact(secret((await client.login()).userFact, text));
}

describe('a device key', () => {
  it('is a user offline, whose writes are accepted later', async (test) => {
    const replicator = await serve(test, BOARD);
    await replicator.stop();
    const client = connect(test, replicator);
    const { userFact } = await client.login();
    await client.fact(secret(userFact, 'offline'));
    await replicator.start();
    await client.synced();
    assert.deepEqual([client.status.refused.get(), (await client.login()).userFact], [[], userFact]);
    assert.deepEqual(await connect(test, replicator).query(SECRETS, userFact), []);
  });

  it("signs tokens by the replicator's clock, and puts none in a URL", async (test) => {
    const proxy = await startProxy(test, await serve(test, BOARD));
    const client = connect(test, proxy, { platform: { now: () => Date.now() + 86_400_000 } });
    await writeSecret(client, 'from tomorrow');
    await client.synced();
    assert.deepEqual(client.status.refused.get(), []);
    const { iat, exp, url } = decodeJwt(framesThrough(proxy, 'hello')[0].token);
    assert.deepEqual([iat <= Date.now() / 1000, exp - iat, url], [true, 300, proxy.url]);
    assert.deepEqual(
      proxy.requests.filter(({ path }) => path.includes('eyJ')),
      [],
    );
  });

  it('renews its token on the open socket before that runs out', async (test) => {
    const [renewals, tokens] = [[], []];
    let sockets = 0;
    const platform = {
      after: (milliseconds, run) =>
        milliseconds > 200_000 ? renewals.push(run) && (() => {}) : PATIENT.after(milliseconds, run),
      openSocket(url) {
        const socket = WIRES['a socket'].openSocket(url);
        const send = socket.send.bind(socket);
        sockets++;
        socket.send = (text) => {
          tokens.push(...(text.match(/eyJ[\w.-]+/g) ?? []));
          send(text);
        };
        return socket;
      },
    };
    const client = connect(test, await serve(test, BOARD), { platform });
    await writeSecret(client, 'before');
    await client.synced();
    renewals.pop()();
    while (tokens.length < 2) await secretsOf(client);
    await writeSecret(client, 'after');
    await client.synced();
    assert.deepEqual([sockets, new Set(tokens).size, client.status.refused.get()], [1, 2, []]);
  });

  it('sends no token to a replicator that does not take device keys', async (test) => {
    const proxy = await startProxy(test, await withProvider(test, { anonymous: true }));
    const client = connect(test, proxy);
    await client.login();
    await client.fact(note('anonymous'));
    await client.synced();
    assert.deepEqual(
      proxy.requests.filter(({ headers, body }) => headers.authorization || body.includes('token')),
      [],
    );
    await assert.rejects(client.createLinkCode(), { code: 'no-user' });
  });

  it('stays the same user, with its bookmarks, after a refusal', async (test) => {
    const proxy = await startProxy(test, await serve(test, BOARD));
    const client = connect(test, proxy);
    await client.query(NOTES, board);
    await client.fact(board);
    await client.fact(forbidden('no'));
    await client.synced();
    await client.query(NOTES, board);
    assert.deepEqual(
      framesThrough(proxy, 'watch').map(({ bookmark }) => typeof bookmark),
      ['undefined', 'string'],
    );
  });

  it('links another device with a code that works once, until the link is revoked', async (test) => {
    const replicator = await serve(test, BOARD);
    const { storage } = sharedDatabase();
    const [first, second, third] = [connect(test, replicator), connect(test, replicator, { storage }), connect(test, replicator)];
    await writeSecret(first, 'first');
    await first.synced();
    await writeSecret(second, 'before the link');
    const { code } = await first.createLinkCode();
    const { userFact } = await second.link(code.toLowerCase(), 'tablet');
    assert.deepEqual(userFact, (await first.login()).userFact);
    await assert.rejects(third.link(code), { code: 'unauthenticated' });

    await writeSecret(second, 'second');
    await second.synced();
    assert.deepEqual(
      [await secretsOf(first), await secretsOf(second)],
      [
        ['first', 'second'],
        ['first', 'second'],
      ],
    );
    assert.deepEqual(second.status.refused.get(), []);
    assert.deepEqual((await createClient({ storage }).login()).userFact, userFact);

    const link = (await first.links()).find(({ name }) => name === 'tablet');
    await first.revokeLink(link.id);
    await until(second.status.connection, 'unauthenticated');
    await assert.rejects(second.login(), { code: 'unauthenticated' });
    await second.logout();
    await until(second.status.connection, 'online');
    assert.deepEqual(await secretsOf(second), []);
  });
});

describe("a provider's user", () => {
  it('has a database of their own, and what is written before the first login is theirs', async (test) => {
    const replicator = await withProvider(test);
    const { storage } = sharedDatabase();
    const alice = connect(test, replicator, { storage, ...as('alice') });
    await alice.fact(note('at once'));
    assert.equal((await alice.login()).profile.displayName, 'alice');
    await alice.synced();
    await replicator.stop();
    await writeSecret(alice, 'unsent');
    await alice.close();

    await replicator.start();
    const bob = connect(test, replicator, { storage, ...as('bob') });
    assert.deepEqual(await bob.export(), []);
    await bob.synced();
    assert.deepEqual(await secretsOf(connect(test, replicator, as('alice'))), []);
    await connect(test, replicator, { storage, ...as('alice') }).synced();
    assert.deepEqual(await secretsOf(connect(test, replicator, as('alice'))), ['unsent']);
  });

  it('is remembered for an offline start, but not for another user, nor after a 401', async (test) => {
    const replicator = await withProvider(test);
    const { storage } = sharedDatabase();
    const alice = connect(test, replicator, { storage, ...as('alice') });
    await writeSecret(alice, 'mine');
    await alice.close();

    for (const token of [() => jwtFor('alice', -60), () => 'rubbish', () => null]) {
      const refused = connect(test, replicator, { storage, token });
      await assert.rejects(refused.login(), { code: 'unauthenticated' });
      await until(refused.status.connection, 'unauthenticated');
      await refused.close();
    }
    await replicator.stop();
    for (const token of [as('alice').token, () => Promise.reject(new Error('offline'))]) {
      assert.deepEqual(await secretsOf(connect(test, replicator, { storage, token })), ['mine']);
    }
    const bob = connect(test, replicator, { storage, ...as('bob') });
    await assert.rejects(bob.login(), { code: 'unreachable' });
    assert.deepEqual(await bob.export(), []);
  });

  it('stays closed when the provider fails or hangs while the device is online, and opens once it gives a token', async (test) => {
    const replicator = await withProvider(test);
    const { storage } = sharedDatabase();
    const alice = connect(test, replicator, { storage, ...as('alice') });
    await writeSecret(alice, 'mine');
    await alice.close();

    let token = () => Promise.reject(new Error('Your session has ended.'));
    const client = connect(test, replicator, { storage, token: () => token() });
    assert.deepEqual(await stored(client, 'Secret'), []);
    await assert.rejects(client.login(), { code: 'unauthenticated', message: /session has ended/ });
    await until(client.status.connection, 'unauthenticated');
    token = as('alice').token;
    assert.deepEqual(await secretsOf(client), ['mine']);
    await client.close();

    let waits = 0;
    const after = (milliseconds, run) =>
      (milliseconds === SHORT_WAIT && waits++ === 0 ? hurried(100) : PATIENT).after(milliseconds, run);
    const hanging = connect(test, replicator, { storage, token: () => new Promise(() => {}), platform: { after } });
    assert.deepEqual(await stored(hanging, 'Secret'), []);
  });

  it('stays closed when the provider asks for a login, even if the replicator is away', async (test) => {
    const replicator = await withProvider(test, { anonymous: true });
    const { storage } = sharedDatabase();
    const alice = connect(test, replicator, { storage, ...as('alice') });
    await writeSecret(alice, 'mine');
    await alice.close();
    const token = () => Promise.reject(Object.assign(new Error('Login required'), { error: 'login_required' }));
    const visitor = connect(test, replicator, { storage, token });
    await until(visitor.status.connection, 'online');
    await visitor.close();
    await replicator.stop();
    assert.deepEqual(await stored(connect(test, replicator, { storage, token }), 'Secret'), []);
  });

  for (const [wire, platform] of Object.entries(WIRES)) {
    it(`keeps the queue through a 401, and sets aside only what is forbidden after the sign-in, over ${wire}`, async (test) => {
      const replicator = await withProvider(test);
      let seconds = -60;
      const client = connect(test, replicator, { platform, token: () => jwtFor('alice', seconds) });
      for (const fact of [note('A'), forbidden('B'), { type: 'Forbidden.Child', parent: forbidden('B'), text: 'C' }, note('D')]) {
        await client.fact(fact);
      }
      await until(client.status.connection, 'unauthenticated');
      assert.deepEqual([client.status.pending.get(), client.status.refused.get()], [5, []]);
      const synced = client.synced();
      seconds = 3600;
      await synced;
      assert.deepEqual(sorted(await connect(test, replicator, as('bob')).query(NOTES, board)), ['A', 'D']);
      assert.deepEqual(
        client.status.refused.get().map(({ facts }) => facts[0].text),
        ['B', 'C'],
      );
    });

    it(`renews a token before it runs out, with no break, over ${wire}`, async (test) => {
      const replicator = await withProvider(test);
      const asked = new Signal.State(0);
      const token = () => {
        asked.set(asked.get() + 1);
        return jwtFor('alice', 3600 + asked.get());
      };
      const client = connect(test, replicator, { token, platform: { ...platform, after: renewingAtOnce } });
      const observer = client.subscribe(NOTES, board);
      await observer.loaded;
      const states = new Set();
      void until(observer.state, (state) => !states.add(state));
      await until(asked, (count) => count >= 5);
      await connect(test, replicator, as('bob')).fact(note('after the renewals'));
      await resultsWhen(observer, (texts) => texts.length === 1);
      assert.ok(!states.has('stale'));
    });
  }

  it("does not send one user's facts with the token of the next", async (test) => {
    const replicator = await withProvider(test);
    let name = 'alice';
    const client = connect(test, replicator, { token: () => jwtFor(name) });
    await client.login();
    await until(client.status.connection, 'online');
    await replicator.stop();
    // An attempt that has alice's token already would be right to send her fact, if it lasted until the restart.
    await until(client.status.connection, 'offline');
    await client.fact(note("alice's"));
    assert.equal(client.status.pending.get(), 2);
    name = 'bob';
    await replicator.start();
    await until(client.status.pending, 0);
    await until(client.status.connection, 'online');
    assert.deepEqual([await client.query(NOTES, board), (await client.login()).profile.displayName], [[], 'bob']);
    name = 'alice';
    await client.login();
    await client.synced();
    assert.deepEqual(await connect(test, replicator, as('bob')).query(NOTES, board), ["alice's"]);
  });

  it('is warned of unsent facts at a sign-out; then all tabs follow, and the next user sees and sends none', async (test) => {
    const replicator = await withProvider(test);
    const { storage } = sharedDatabase();
    let name = 'alice';
    const [first, second] = [1, 2].map(() => connect(test, replicator, { storage, token: () => jwtFor(name) }));
    await Promise.all([first.login(), second.login()]);
    const observer = second.subscribe(NOTES, board);
    await replicator.stop();
    await until(first.status.connection, 'offline');
    await first.fact(note('unsent'));
    await resultsWhen(observer, (texts) => texts.length === 1);
    await assert.rejects(first.logout(), { code: 'unsent-facts' });
    await first.logout({ force: true });
    await resultsWhen(observer, (texts) => texts.length === 0);

    await replicator.start();
    await Promise.all([first, second].map(({ status }) => until(status.connection, 'unauthenticated')));
    name = 'bob';
    await first.login();
    await first.fact(note("bob's"));
    await first.synced();
    await resultsWhen(observer, (texts) => texts.length === 1);
    assert.deepEqual(
      [await stored(second, 'Note'), await connect(test, replicator, as('carol')).query(NOTES, board)],
      [["bob's"], ["bob's"]],
    );
  });

  it('gives what was refused while nobody was signed in to the next user who is', async (test) => {
    const replicator = await withProvider(test, { anonymous: true });
    const owner = (await connect(test, replicator, as('alice')).login()).userFact;
    let token = null;
    const client = connect(test, replicator, { token: () => token });
    await client.fact(secret(owner, 'too early'));
    await client.synced();
    assert.equal(client.status.refused.get().length, 1);
    token = await jwtFor('alice');
    await client.login();
    await client.synced();
    assert.deepEqual([await secretsOf(connect(test, replicator, as('alice'))), client.status.refused.get()], [['too early'], []]);
  });

  it('takes the token from an address, as text or as JSON', async (test) => {
    const replicator = await withProvider(test);
    const token = await jwtFor('alice');
    const pages = {
      '/text': `${token}\n`,
      '/json': JSON.stringify({ access_token: token }),
      '/null': JSON.stringify({ token: null }),
      '/page': '<p>Please sign in</p>',
    };
    const site = await startStaticServer({ pages });
    test.after(site.close);
    const login = (path) => connect(test, replicator, { tokenUrl: site.url + path }).login();
    for (const path of ['/text', '/json']) assert.equal((await login(path)).profile.displayName, 'alice');
    const nobody = connect(test, await withProvider(test, { anonymous: true }), { tokenUrl: `${site.url}/null` });
    assert.equal(await until(nobody.status.connection, (state) => state !== 'connecting'), 'online');
    await assert.rejects(login('/page'), { message: /no token/ });
    await assert.rejects(login('/missing'), { message: /missing answered 404/ });
  });
});

describe('the options of replication', () => {
  it('names a mistake at once', () => {
    for (const options of [
      { replicator: 'ws://127.0.0.1/jinaga' },
      { replicator: '/jinaga' },
      { replicator: 'http://127.0.0.1', token: 'text' },
    ]) {
      assert.throws(() => createClient(options), { code: 'invalid-option' });
    }
  });
});

/** Of all the timers, only the one for renewing a token of an hour is this long. */
function renewingAtOnce(milliseconds, run) {
  return (milliseconds > 3_000_000 ? hurried(50_000) : PATIENT).after(milliseconds, run);
}
