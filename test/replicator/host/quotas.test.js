import assert from 'node:assert/strict';
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { describe, it } from 'node:test';
import { canonicalText } from '../../../src/fact/canonical.ts';
import { GRAPH_MEDIA_TYPE, writeGraph } from '../../../src/fact/graph-format.ts';
import { createReplicator } from '../../../src/replicator/index.ts';
import { eventually } from '../../support/eventually.js';
import {
  ask,
  assertRefused,
  caller,
  connect,
  fact,
  newDevice,
  newSite,
  POSTS,
  saveFrame,
} from '../../support/replicator-calls.js';
import { folderOf, startReplicator, STORES } from '../../support/replicator.js';

const KB = 1024;
const BOARDS = {
  model: `Board(owner: Jinaga.User, text: string)  Board.Deleted(board: Board)  Board.Like(board: Board, user: Jinaga.User)
    Member(board: Board, user: Jinaga.User)  Expulsion(member: Member, by: Jinaga.User, reason: string)
    Feedback(text: string)`,
  policy: `allow Board by owner  allow Board.Deleted by board/owner  allow Board.Like by user  allow Member by board/owner
    allow Expulsion by member/board/owner  allow Feedback by everyone
    share Board with owner or Member[!Expulsion]/user`,
};

let count = 0;
const textOf = (bytes) => `${++count}`.padEnd(bytes);
const boardOf = ({ user }, bytes = 0) => fact('Board', { owner: user }, { text: textOf(bytes) });
const from = (address) => ({ 'x-forwarded-for': address });
const statusOf = async (client, ...facts) => (await client.post('/save', { facts })).status;

async function start(t, limits, options) {
  const replicator = await startReplicator({ ...BOARDS, limits, ...options });
  t.after(replicator.close);
  return replicator;
}

/** Saves ever smaller facts until not even the smallest fits. */
async function useUp(client) {
  for (let bytes = 16 * KB; bytes >= 1;) {
    if ((await statusOf(client, fact('Feedback', {}, { text: textOf(bytes) }))) === 429) bytes /= 4;
  }
}

for (const store of [...STORES, 'memory']) {
  describe(`storage quotas on ${store}`, () => {
    const where = store === 'memory' ? { db: ':memory:' } : { store };

    it('holds a user to user-bytes on every route, stores nothing over it, and serves the next user', async (t) => {
      const replicator = await start(t, { userBytes: '50kB' }, where);
      const [ann, bob] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
      await ann.save(boardOf(ann, 40 * KB));
      const board = boardOf(ann, 20 * KB);
      const answers = [
        await ann.post('/save', { facts: [board] }),
        await ann.post('/save', writeGraph([ann.user, board]), { 'content-type': GRAPH_MEDIA_TYPE }),
        await ann.post('/write', `let board: Board = { owner: me, text: "${board.fields.text}" }`),
      ];
      for (const answer of answers) {
        assertRefused(answer, 429, /user-bytes=51200\. Try again in \d+ h/);
        assert.ok(answer.headers.get('retry-after') > 3600);
      }
      const socket = await connect(replicator, { token: await ann.token() });
      const frames = [
        await socket.request(saveFrame(1, [board])),
        await socket.request(saveFrame(2, [board], { salvage: true })),
        (await ann.poll([saveFrame(1, [board])])).at(-1),
      ];
      for (const { code, retryAfter, removalTypes } of frames) {
        assert.deepEqual([code, retryAfter > 0, removalTypes], ['limit-exceeded', true, ['Expulsion']]);
      }
      assert.deepEqual(await ann.load([board]), []);
      await bob.save(boardOf(bob, 40 * KB));
      assert.equal(replicator.log.filter(({ event }) => event === 'over-quota').length, 1);
    });

    it('charges nothing for a resend, or for a save that is refused', async (t) => {
      const replicator = await start(t, { userBytes: '50kB' }, where);
      const [ann, bob] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
      const [board, feedback] = [boardOf(ann, 20 * KB), fact('Feedback', {}, { text: textOf(20 * KB) })];
      await bob.get('/login');
      await ann.save(board, feedback, bob.user, fact('Member', { board, user: bob.user }));
      for (let round = 0; round < 4; round++) {
        await ann.save(ann.user, board, feedback);
        await bob.save(ann.user, board);
        assert.equal(await statusOf(bob, ann.user, boardOf(ann, 20 * KB)), 403);
        assert.equal((await bob.poll([saveFrame(1, [ann.user, boardOf(ann, 20 * KB)], { salvage: true })])).at(-1).kind, 'saved');
      }
      await bob.save(boardOf(bob, 48 * KB));
    });

    it('charges for a guess alike, whether it is stored or not', async (t) => {
      const replicator = await start(t, { userBytes: '30kB' }, where);
      const [ann, right, wrong] = await Promise.all([1, 2, 3].map(() => newDevice(replicator)));
      const [stored, absent] = ['yes', 'nay'].map((text) => fact('Feedback', {}, { text: text.padEnd(20 * KB) }));
      await ann.save(stored);
      const outcome = async (guesser, guess) => {
        const other = () => fact('Feedback', {}, { text: textOf(20 * KB) });
        return [await statusOf(guesser, guess, other()), await statusOf(guesser, guess), await statusOf(guesser, other())];
      };
      assert.deepEqual(await outcome(right, stored), [429, 201, 429]);
      assert.deepEqual(await outcome(wrong, absent), [429, 201, 429]);
    });

    it('still takes a deletion, an ended grant, a login and a link, but no other small write', async (t) => {
      const replicator = await start(t, { userBytes: '50kB', addressBytes: '50kB' }, where);
      const [ann, bob, newcomer] = await Promise.all([1, 2, 3].map(() => newDevice(replicator)));
      const board = boardOf(ann);
      const member = fact('Member', { board, user: bob.user });
      await bob.get('/login');
      await ann.save(board, bob.user, member);
      await useUp(ann);
      const deleted = fact('Board.Deleted', { board });
      assert.equal(await statusOf(ann, fact('Board.Like', { board, user: ann.user })), 429);
      assert.equal(await statusOf(ann, deleted, boardOf(ann)), 429);
      assert.equal(await statusOf(ann, fact('Expulsion', { member, by: ann.user }, { reason: textOf(2 * KB) })), 429);
      assert.deepEqual((await bob.load([board])).at(-1), board);
      await ann.save(fact('Expulsion', { member, by: ann.user }, { reason: 'Left the team.' }));
      assert.deepEqual(await bob.load([board]), []);
      await ann.save(deleted);
      assert.equal((await newcomer.get('/login')).status, 200);
      assert.equal((await newcomer.post('/links', (await ann.post('/link-codes')).json)).status, 200);
      await ann.feeds(POSTS, newSite());
    });
  });
}

describe('storage quotas', () => {
  it('holds new keys and anonymous callers to address-bytes, and refills over a day', async (t) => {
    const replicator = await start(t, { addressBytes: '50kB' }, { trustProxy: true });
    const [ann, bob] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
    const feedback = () => ({ facts: [fact('Feedback', {}, { text: '€'.repeat(10 * KB) + ++count })] });
    assert.equal((await ann.post('/save', feedback())).status, 201);
    for (const client of [bob, caller(replicator)]) assertRefused(await client.post('/save', feedback()), 429, /address-bytes/);
    assert.equal((await bob.post('/save', feedback(), from('192.0.2.1'))).status, 201);
    const later = performance.now() + 6 * 3_600_000;
    t.mock.method(performance, 'now', () => later);
    assert.equal((await bob.post('/save', feedback())).status, 201);
  });

  it('bounds removals and the definitions of feeds too, under --open as well', async (t) => {
    const limits = { addressBytes: '1kB' };
    const [marking, asking] = (await Promise.all([1, 2].map(() => start(t, limits, { policy: undefined })))).map((one) =>
      caller(one),
    );
    const site = newSite();
    await marking.save(site);
    const marks = () => Array.from({ length: 250 }, () => fact('Site.Closed', { site }, { id: crypto.randomUUID() }));
    await marking.save(marks());
    assertRefused(await marking.post('/save', { facts: marks() }), 429, /address-bytes=1024/);

    const longFeed = (letter) => ask(POSTS.replace('Post', letter.repeat(50 * KB)), site);
    const statuses = [];
    for (const letter of 'ABBC') statuses.push((await asking.post('/feeds', longFeed(letter))).status);
    assert.deepEqual(statuses, [200, 200, 200, 429]);
  });

  it('charges for a new signature on a stored fact, and not for one that is sent again', async (t) => {
    const anyone = caller(await start(t, { addressBytes: '50kB' }, { policy: undefined }));
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const site = newSite();
    const signature = sign('sha512', Buffer.from(canonicalText(site.fields, {})), privateKey).toString('base64');
    const pem = publicKey.export({ type: 'spki', format: 'pem' });
    const signed = (padding) => ({ ...site, signatures: [{ publicKey: pem + ' '.repeat(padding), signature }] });
    await anyone.save(site);
    for (let round = 0; round < 3; round++) await anyone.save(signed(30 * KB));
    assert.equal(await statusOf(anyone, signed(31 * KB)), 429);
  });
});

describe('limits on connections', () => {
  const open = (replicator, address) => connect(replicator, {}, { headers: from(address) });
  const healthFrom = async (replicator, address) => (await caller(replicator).get('/health', from(address))).status;

  it('counts the sockets, streams, long polls and unfinished requests of an address together', async (t) => {
    const options = { policy: undefined, trustProxy: true, static: folderOf({ 'index.html': 'home' }) };
    const replicator = await start(t, { addressConnections: 4 }, options);
    const anyone = caller(replicator);
    const stream = anyone.stream((await anyone.feeds(POSTS, newSite()))[0]);
    await stream.next();
    await connect(replicator);
    const lines = [
      'sync?wait HTTP/1.1\r\nHost: a\r\nContent-Length: 28\r\n\r\n{"kind":"hello","version":2}',
      'save HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{',
    ].map((request) =>
      connectTcp(replicator.port, '127.0.0.1')
        .on('error', () => {})
        .on('connect', function () {
          this.write(`POST /jinaga/${request}`);
        }),
    );
    await eventually(async () => (await anyone.get('/factline')).status, 429);
    const refused = await anyone.get('/factline');
    assertRefused(refused, 429, /address-connections=4/);
    assert.deepEqual([refused.headers.get('retry-after'), refused.headers.get('access-control-allow-origin')], ['5', '*']);
    assert.equal((await fetch(replicator.origin)).status, 429);
    await assert.rejects(connect(replicator), /429/);
    await open(replicator, '192.0.2.1');
    for (const line of lines) line.destroy();
    await eventually(async () => (await anyone.get('/factline')).status, 200);
  });

  it('makes room for a newcomer at the cost of the address that has the most', async (t) => {
    const replicator = await start(t, { connections: 3 }, { trustProxy: true });
    const oldest = await open(replicator, '192.0.2.1');
    await Promise.all([open(replicator, '192.0.2.1'), open(replicator, '192.0.2.1')]);
    assertRefused(await caller(replicator).get('/health', from('192.0.2.1')), 429, /limit connections=3/);
    await open(replicator, '192.0.2.2');
    assert.equal(await oldest.closed, 1006);
    assert.equal(await healthFrom(replicator, '192.0.2.2'), 429);
    await open(replicator, '192.0.2.3');
    assert.equal(await healthFrom(replicator, '192.0.2.4'), 429);
  });

  it('counts pipelined requests, and frees them all when their connection closes', async (t) => {
    const replicator = await start(t, { addressConnections: 3 });
    const poll = 'POST /jinaga/sync?wait HTTP/1.1\r\nHost: a\r\nContent-Length: 28\r\n\r\n{"kind":"hello","version":2}';
    const line = connectTcp(replicator.port, '127.0.0.1').on('error', () => {});
    line.resume().write(poll.repeat(50));
    await once(line, 'close');
    await eventually(() => new Promise((resolve) => replicator.server.getConnections((_, open) => resolve(open))), 0);
    for (let sockets = 0; sockets < 3; sockets++) await connect(replicator);
  });

  it('keeps counting an unfinished message when pongs come between its fragments', async (t) => {
    const replicator = await start(t, { memoryBytes: '1MB' }, { policy: undefined });
    const { socket } = await connect(replicator);
    socket.send(' '.repeat(1500 * KB), { fin: false });
    socket.pong();
    socket.ping();
    await once(socket, 'pong');
    assertRefused(await caller(replicator).post('/load', `{"references":[]}${' '.repeat(300 * KB)}`), 429, /memory-bytes/);
  });
});

describe('--trust-proxy', () => {
  async function addressSeen(t, trustProxy, header) {
    const replicator = await start(t, {}, { trustProxy, db: ':memory:' });
    for (let round = 0; round < 2; round++) await caller(replicator).get('/factline', from(header));
    const warnings = replicator.log.filter(({ event }) => event === 'forwarded-for-ignored');
    for (const { message } of warnings) assert.match(message, /X-Forwarded-For.*--trust-proxy/);
    return [replicator.log.at(-1).address, warnings.length];
  }

  it('takes a number of hops or a list of networks, and says once when it ignores the header', async (t) => {
    const header = '203.0.113.9, 192.0.2.1:4711, 10.1.2.3:80';
    const cases = [
      [undefined, '127.0.0.1', 1],
      [0, '127.0.0.1', 1],
      [true, '10.1.2.3', 0],
      [2, '192.0.2.1', 0],
      ['2', '192.0.2.1', 0],
      ['loopback, 10.0.0.0/8', '192.0.2.1', 0],
      [['127.0.0.1', 'uniquelocal'], '192.0.2.1', 0],
      ['10.0.0.0/8', '127.0.0.1', 1],
    ];
    for (const [trustProxy, ...expected] of cases) assert.deepEqual(await addressSeen(t, trustProxy, header), expected);
    assert.deepEqual(await addressSeen(t, true, 'unknown'), ['127.0.0.1', 0]);
  });

  it('names a mistake', () => {
    for (const trustProxy of ['yes', -1, '10.0.0.0/99']) {
      assert.throws(() => createReplicator({ open: true, trustProxy }), /--trust-proxy takes the number of proxies/);
    }
  });
});
