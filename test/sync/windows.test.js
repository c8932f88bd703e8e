import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import WebSocket from 'ws';
import { Binding } from '../../src/engine/binding.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { compileQuery } from '../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE } from '../../src/specification/path/scopes.ts';
import { MemoryDatabase } from '../../src/storage/memory-database.ts';
import { eventually } from '../support/eventually.js';
import { connect as openSocket } from '../support/replicator-calls.js';
import { startReplicator, STORES } from '../support/replicator.js';
import { sharedDatabase } from '../support/shared-database.js';
import { connect, serve, until, WIRES, write } from '../support/sync.js';

const model = `
  Room(owner: Jinaga.User, name: string)
  Room.Member(room: Room, user: Jinaga.User, round?: int)
  Room.Member.Ended(member: Room.Member)
  Message(room: Room, number: int, text: string, price: decimal)
  Message.Deleted(message: Message)
  Message.Score(message: Message, value: int, prior: Message.Score[])
  Tip(room: Room, number: int)`;
const policy = `
  allow Room by owner
  allow Room.Member by room/owner
  allow Room.Member.Ended by member/room/owner
  allow Message by room/owner or room/Room.Member[!.Ended]/user
  allow Message.Deleted by message/room/owner or message/room/Room.Member[!.Ended]/user
  allow Message.Score by message/room/owner
  allow Tip by everyone
  share Room/Message[!.Deleted] with owner or Room.Member[!.Ended]/user
  share Room/Message[number = 3] { .Score } with owner or Room.Member[!.Ended]/user
  share Room/Message[!.Deleted] { .Score } with owner
  share Room/Tip[number > 0] with owner or Room.Member[!.Ended]/user`;

/** With its facts, a room comes to more than is fetched whole. */
const MESSAGES = 1000;
const message = (room, number, text = `Message ${number}.`.padEnd(number < 900 ? 1200 : 100, ' and so on')) => ({
  type: 'Message',
  room,
  number,
  text,
  price: '0.1',
});
const STANDING = 'Message[!.Deleted]';
const LATEST = { sort: '-number', limit: 50 };
const numbersOf = (rows) => rows.map(({ number }) => number);
const downFrom = (first, length) => Array.from({ length }, (_, index) => first - index);
const showing = (observer, first) => until(observer.results, (rows) => rows[0]?.number === first);

/** A device that counts its bytes in both directions. With `drops`, it does not hear that its saves have arrived. */
function device(test, replicator, options) {
  const line = { bytes: 0, frames: [], drops: false };
  const open = (url) => {
    const socket = new WebSocket(url).on('error', () => {});
    const [send, emit] = [socket.send.bind(socket), socket.emit.bind(socket)];
    socket.send = (text) => ((line.bytes += text.length), send(text));
    socket.emit = (event, data, ...rest) => {
      if (event !== 'message') return emit(event, data, ...rest);
      const frames = String(data).trim().split('\n');
      line.bytes += data.length;
      line.frames.push(...frames.map((frame) => JSON.parse(frame)));
      line.onFrames?.();
      const kept = frames.filter((frame) => !line.drops || JSON.parse(frame).kind !== 'saved');
      return emit(event, Buffer.from(kept.join('\n')), ...rest);
    };
    return (line.socket = socket);
  };
  return { line, client: connect(test, replicator, { model, ...options, platform: { openSocket: open } }) };
}

async function roomOf(owner, name, count) {
  const room = { type: 'Room', owner: (await owner.login()).userFact, name };
  await write(owner, room, ...Array.from({ length: count }, (_, index) => message(room, index + 1)));
  return room;
}

async function admit(owner, room, client) {
  const member = { type: 'Room.Member', room, user: (await client.login()).userFact };
  await write(owner, member);
  return member;
}

for (const store of STORES) {
  describe(`the windows of a large room on ${store}`, () => {
    const ends = [];
    let [first, second, owner, room] = [];
    /** The number of the latest message. Each test may add some. */
    let last = MESSAGES;
    before(async () => {
      first = await startReplicator({ store, policy, model });
      // On PostgreSQL, the members use another process than the owner.
      second = store === 'postgres' ? await startReplicator({ db: first.db, policy, model }) : first;
      owner = connect({ after: (end) => ends.push(end) }, first, { model });
      room = await roomOf(owner, 'large', MESSAGES);
    });
    after(async () => {
      for (const end of ends) await end();
      for (const replicator of new Set([first, second])) await replicator.close();
    });
    const member = async (test, options) => {
      const opened = device(test, second, options);
      return { ...opened, grant: await admit(owner, room, opened.client) };
    };

    it('cost about the rows that they show, page by page, and stay live', async (test) => {
      const { client, line } = await member(test);
      const latest = client.subscribe(STANDING, room, LATEST);
      const heard = [];
      latest.subscribe((rows) => heard.push(rows.length));
      await latest.loaded;
      assert.deepEqual(
        [numbersOf(latest.results.get()), latest.state.get(), latest.hasMore.get()],
        [downFrom(last, 50), 'ready', true],
      );
      assert.deepEqual(heard, [0, 50]);
      assert.ok(line.bytes < 25_000, `${line.bytes} bytes`);

      line.bytes = 0;
      latest.showMore();
      await until(latest.results, (rows) => rows.length === 100);
      assert.deepEqual(numbersOf(latest.results.get()), downFrom(last, 100));
      assert.ok(line.bytes < 25_000, `${line.bytes} bytes`);

      line.bytes = 0;
      const added = message(room, last + 1);
      await write(owner, added);
      await showing(latest, last + 1);
      assert.ok(line.bytes < 5000, `${line.bytes} bytes`);
      await write(owner, { type: 'Message.Deleted', message: added });
      await until(latest.results, (rows) => rows[0].number === last && rows.length === 100);
    });

    it('give totals for a few kilobytes, and keep them live', async (test) => {
      const { client, line } = await member(test);
      line.bytes = 0;
      const totals = [`count(${STANDING})`, `sum(${STANDING}/price)`].map((path) => client.subscribe(path, room));
      await Promise.all(totals.map(({ loaded }) => loaded));
      assert.deepEqual(
        totals.map(({ results }) => results.get()),
        [[MESSAGES], ['100']],
      );
      assert.ok(line.bytes < 5000, `${line.bytes} bytes`);

      const highest = client.subscribe(`max(${STANDING}/number)`, room);
      const added = message(room, 5000);
      await write(owner, added);
      await Promise.all([
        until(totals[1].results, ([sum]) => sum === '100.1'),
        until(highest.results, ([most]) => most === 5000),
      ]);
      await write(owner, { type: 'Message.Deleted', message: added });
      await Promise.all([until(totals[1].results, ([sum]) => sum === '100'), until(highest.results, ([most]) => most === last)]);
    });

    it('search, with or without a limit', async (test) => {
      const { client, line } = await member(test);
      const search = (q, options) => client.query('Message[text ~ $q]', room, { variables: { q }, sort: 'number', ...options });
      assert.deepEqual(numbersOf(await search('message 97', { limit: 3 })), [97, 197, 297]);
      assert.deepEqual(numbersOf(await search('975.')), [975]);
      assert.deepEqual(await search("no' or '"), []);
      assert.ok(line.bytes < 20_000, `${line.bytes} bytes`);
    });

    it('place a row by what the caller may read of its sort key', async (test) => {
      const { client } = await member(test);
      const score = (number, value) => ({ type: 'Message.Score', message: message(room, number), value, prior: [] });
      await write(owner, score(3, 1), score(7, 2));
      const best = (reader) => reader.query(STANDING, room, { sort: '-.Score, number', limit: 3, keep: 'shown' });
      assert.deepEqual(
        [numbersOf(await best(owner)), numbersOf(await best(client))],
        [
          [7, 3, 1],
          [3, 1, 2],
        ],
      );
    });

    it('give a stranger nothing, and end for a member who is removed', async (test) => {
      const stranger = device(test, second).client;
      assert.deepEqual(await stranger.query(STANDING, room, LATEST), []);
      assert.deepEqual(await stranger.query('count(Message)', room), [0]);

      const { client, grant } = await member(test);
      const views = [client.subscribe(STANDING, room, LATEST), client.subscribe('count(Message)', room)];
      await Promise.all(views.map(({ loaded }) => loaded));
      await write(owner, { type: 'Room.Member.Ended', member: grant });
      await Promise.all(views.map(({ state }) => until(state, 'denied')));
      assert.deepEqual(
        views.map(({ results }) => results.get()),
        [[], []],
      );
    });

    it('stay windows for a page that was open before its user was admitted, and again after a removal', async (test) => {
      const { client, line } = device(test, second);
      const [latest, count] = [client.subscribe(STANDING, room, LATEST), client.subscribe(`count(${STANDING})`, room)];
      await Promise.all([latest.loaded, count.loaded]);
      const counts = new Set();
      count.subscribe(([value = 0]) => counts.add(value));
      for (const round of [1, 2]) {
        line.bytes = 0;
        const grant = { type: 'Room.Member', room, user: (await client.login()).userFact, round };
        await write(owner, grant);
        await Promise.all([showing(latest, last), until(count.results, ([value]) => value === MESSAGES)]);
        assert.deepEqual([latest.state.get(), count.state.get(), [...counts]], ['ready', 'ready', [0, MESSAGES]]);
        assert.ok(line.bytes < 40_000, `${line.bytes} bytes`);
        await write(owner, { type: 'Room.Member.Ended', member: grant });
        await Promise.all([until(latest.state, 'denied'), until(count.state, 'denied')]);
      }
    });

    it('stay windows for a user who was admitted between two visits', async (test) => {
      const database = new MemoryDatabase();
      const earlier = device(test, second, { storage: () => database }).client;
      await earlier.subscribe(STANDING, room, LATEST).loaded;
      const user = (await earlier.login()).userFact;
      await earlier.close();
      await write(owner, { type: 'Room.Member', room, user });
      const { client, line } = device(test, second, { storage: () => database });
      await showing(client.subscribe(STANDING, room, LATEST), last);
      await client.query('count(Tip)', room);
      assert.ok(line.bytes < 40_000, `${line.bytes} bytes`);
    });

    it('leave a feed whole that another view of the page needs', async (test) => {
      const { client } = device(test, second);
      const [latest, all] = [client.subscribe(STANDING, room, LATEST), client.subscribe(STANDING, room)];
      await Promise.all([latest.loaded, all.loaded]);
      await admit(owner, room, client);
      await Promise.all([showing(latest, last), until(all.results, (rows) => rows.length === MESSAGES)]);
    });

    it('leave a feed whole that another tab needs, whichever asked first', async (test) => {
      for (const options of [
        [undefined, LATEST],
        [LATEST, undefined],
      ]) {
        const { storage } = sharedDatabase();
        const views = [];
        let client;
        for (const each of options) {
          client = connect(test, second, { model, storage });
          views.push(client.subscribe(STANDING, room, each));
          await views.at(-1).loaded;
        }
        await admit(owner, room, client);
        const [latest, all] = options[0] ? views : views.toReversed();
        await Promise.all([showing(latest, last), until(all.results, (rows) => rows.length === MESSAGES)]);
      }
    });

    it('stay windows after an admission over plain HTTP too', async (test) => {
      const client = connect(test, second, { model, platform: WIRES['plain HTTP'] });
      const latest = client.subscribe(STANDING, room, LATEST);
      await latest.loaded;
      await admit(owner, room, client);
      await showing(latest, last);
      assert.ok((await client.export()).length < MESSAGES / 2);
    });

    it('count an own write at once and only once, also when its acknowledgement is lost', async (test) => {
      const { client, line } = await member(test);
      const [latest, count] = [client.subscribe(STANDING, room, LATEST), client.subscribe(`count(${STANDING})`, room)];
      await Promise.all([latest.loaded, count.loaded]);
      const counts = [];
      count.subscribe(([value]) => counts.push(value));

      line.drops = true;
      const pushed = new Promise((resolve) => {
        line.onFrames = () => line.frames.some(({ window }) => window?.results?.[''].totals?.[0] === MESSAGES + 1) && resolve();
      });
      await client.fact(message(room, ++last, 'My own'));
      assert.deepEqual([numbersOf(latest.results.get()), count.results.get()], [downFrom(last, 50), [MESSAGES + 1]]);
      await pushed;
      line.drops = false;
      line.socket.terminate();
      await client.synced();
      await Promise.all([until(count.state, 'ready'), until(latest.state, 'ready')]);
      assert.deepEqual([counts, numbersOf(latest.results.get())], [[MESSAGES, MESSAGES + 1], downFrom(last, 50)]);
    });
  });
}

describe('a window', () => {
  it('opens offline as it last was, with own writes laid over it', async (test) => {
    const replicator = await serve(test, { policy, model });
    const databases = new Map();
    const storage = (name) => databases.get(name) ?? databases.set(name, new MemoryDatabase()).get(name);
    const owner = connect(test, replicator, { model });
    const room = await roomOf(owner, 'offline', 6);
    const visit = () => {
      const client = connect(test, replicator, { model, storage, keep: 'shown' });
      const paths = [`count(${STANDING})`, `sum(${STANDING}/price)`, `max(${STANDING}/number)`];
      return {
        client,
        views: [client.subscribe(STANDING, room, { ...LATEST, limit: 2 }), ...paths.map((path) => client.subscribe(path, room))],
      };
    };
    const shown = ({ views: [list, ...totals] }) => [
      numbersOf(list.results.get()),
      ...totals.map(({ results }) => results.get()[0]),
    ];
    const joining = connect(test, replicator, { model, storage });
    await admit(owner, room, joining);
    await joining.close();
    const online = visit();
    await Promise.all(online.views.map(({ loaded }) => loaded));
    await online.client.close();

    await replicator.stop();
    const offline = visit();
    await Promise.all(offline.views.map(({ results }) => until(results, (rows) => rows.length > 0)));
    assert.deepEqual(
      [shown(offline), offline.views.map(({ state }) => state.get())],
      [[[6, 5], 6, '0.6', 6], Array(4).fill('stale')],
    );
    await offline.client.facts([{ type: 'Message.Deleted', message: message(room, 6) }]);
    assert.deepEqual(shown(offline), [[5, 4], 5, '0.5', 6]);
    await offline.client.facts([message(room, 8), message(room, 9)]);
    assert.deepEqual(shown(offline), [[9, 8], 7, '0.7', 9]);
    await assert.rejects(offline.client.query('count(Tip)', room), { code: 'unreachable' });

    await replicator.start();
    await offline.client.synced();
    await Promise.all(offline.views.map(({ state }) => until(state, 'ready')));
    assert.deepEqual(shown(offline), [[9, 8], 7, '0.7', 9]);
  });

  it('follows $me to the next user, after a sign-out and after a link', async (test) => {
    const replicator = await serve(test, { model, policy: 'allow Room by owner\nshare Room with owner' });
    const client = connect(test, replicator, { model, keep: 'shown' });
    const count = client.subscribe('count($me/Room)');
    const shown = async () => {
      await client.stored();
      await until(count.state, 'ready');
      return count.results.get();
    };
    await roomOf(client, 'first', 0);
    assert.deepEqual(await shown(), [1]);

    await client.logout();
    for (const name of ['second', 'third']) await roomOf(client, name, 0);
    assert.deepEqual(await shown(), [2]);

    const other = connect(test, replicator, { model });
    await roomOf(other, 'other', 0);
    await client.link((await other.createLinkCode()).code);
    assert.deepEqual(await shown(), [1]);
  });

  it('shows the next user nothing of its last answer, also if two tags ask for it', async (test) => {
    const replicator = await serve(test, { policy, model });
    const [database, owner] = [new MemoryDatabase(), connect(test, replicator, { model })];
    const open = () => connect(test, replicator, { model, storage: () => database, keep: 'shown' });
    const [room, first] = [await roomOf(owner, 'private', 3), open()];
    await admit(owner, room, first);
    await first.close();
    // As on a page, the views start at once, and so before the code for sync has loaded.
    const client = open();
    const [, node] = [room.owner, room].map((fact) => client.queries.describeAtOnce(toRecord(fact)));
    const scope = factScope(PAGE_SCOPE, 'Room');
    const context = { bindings: new Binding(scope.labels[0].name, node), live: true };
    const counts = [`count(${STANDING})`, `count( ${STANDING} )`].map((path) =>
      client.queries.observeValue(compileQuery(path, scope, client.model, 'value'), context),
    );
    const shown = () => counts.map((count) => count.read()?.items[0].value);
    await eventually(shown, [3, 3]);
    await client.logout();
    assert.ok(!shown().includes(3));
  });

  it('still counts an own write that the rules never share', async (test) => {
    const client = connect(test, await serve(test, { policy, model }), { model, keep: 'shown' });
    const room = await roomOf(client, 'tips', 1);
    const count = client.subscribe('count(Tip)', room);
    await count.loaded;
    await write(client, { type: 'Tip', room, number: 1 }, { type: 'Tip', room, number: 0 });
    await until(count.state, 'ready');
    assert.deepEqual(count.results.get(), [2]);
  });

  it('is sorted by an own write that the rules never share', async (test) => {
    const replicator = await serve(test, { policy: `${policy}\nallow Message.Score by everyone`, model });
    const [owner, member] = [connect(test, replicator, { model }), connect(test, replicator, { model, keep: 'shown' })];
    const room = await roomOf(owner, 'scored', 5);
    await admit(owner, room, member);
    const scoreOf = (number, value) => ({ type: 'Message.Score', message: message(room, number), value, prior: [] });
    await write(owner, scoreOf(3, 1));
    await write(member, scoreOf(1, 2));
    const best = member.subscribe(STANDING, room, { sort: '-.Score, -number', limit: 1 });
    await Promise.all([showing(best, 1), until(best.state, 'ready')]);
    assert.deepEqual(numbersOf(best.results.get()), [1]);
  });

  it('gives the same answer whatever the facts that the caller may not read', async (test) => {
    const replicator = await serve(test, { policy, model, limits: { rows: 5000 } });
    const owner = connect(test, replicator, { model });
    const { client: reader, line } = device(test, replicator, { keep: 'shown' });
    const room = await roomOf(owner, 'guessed', 30);
    await admit(owner, room, reader);
    const costly = 'room/Message/room/Message/room/Message/room/Message';
    const guess = () =>
      Promise.all([
        reader.query('Tip', room, { sort: `number = -7 ? count(${costly}) : 0`, limit: 1 }),
        reader.query(`Tip/${costly}`, room, { limit: 1 }),
        reader.query(`count(Tip/${costly})`, room),
      ]);
    await write(owner, { type: 'Tip', room, number: -7 });
    assert.deepEqual(await guess(), [[], [], [0]]);
    assert.equal(line.frames.filter(({ window }) => window?.results).length, 3);
  });

  it('gives way to feeds that were held back, if they are needed after all', async (test) => {
    const replicator = await serve(test, { policy, model });
    const [owner, { client, line }] = [connect(test, replicator, { model }), device(test, replicator)];
    const room = await roomOf(owner, 'searched', 0);
    await write(owner, ...downFrom(1001, 1001).map((number) => message(room, number, 'x'.repeat(1000))));
    const found = client.subscribe('Message[number > 0]', room);
    await found.loaded;
    await admit(owner, room, client);
    await until(found.results, (rows) => rows.length === 1001);
    assert.ok(line.frames.some(({ isLarge }) => isLarge));
  });

  it('shares one download of its feeds with a view that needs them whole', async (test) => {
    const replicator = await serve(test, { policy, model });
    const [owner, { client, line }] = [connect(test, replicator, { model }), device(test, replicator)];
    const room = await roomOf(owner, 'small', 3);
    await admit(owner, room, client);
    const latest = client.subscribe('Message', room, LATEST);
    await latest.loaded;
    const all = client.subscribe('Message', room);
    await all.loaded;
    line.frames.length = 0;
    await write(owner, message(room, 4));
    await Promise.all([showing(latest, 4), until(all.results, (rows) => rows.length === 4)]);
    await client.query('Tip', room);
    assert.equal(line.frames.filter((frame) => JSON.stringify(frame).includes('Message 4.')).length, 1);
  });

  it('that is not live replaces a row which has left by the news of another view', async (test) => {
    const replicator = await serve(test, { policy, model });
    const [owner, member] = [connect(test, replicator, { model }), connect(test, replicator, { model, keep: 'shown' })];
    const room = await roomOf(owner, 'watched', 5);
    await admit(owner, room, member);
    const [watched, count] = [member.watch(STANDING, room, { sort: '-number', limit: 1 }), member.subscribe('count(Tip)', room)];
    await Promise.all([watched.loaded, count.loaded]);
    await write(owner, ...[5, 4].map((number) => ({ type: 'Message.Deleted', message: message(room, number) })));
    await Promise.all([showing(watched, 3), until(watched.state, 'ready')]);
    assert.deepEqual(numbersOf(watched.results.get()), [3]);
  });

  it('is refused if it is malformed or costs too much, and the connection goes on', async (test) => {
    const replicator = await serve(test, { limits: { specificationBytes: '8kB' } });
    const client = connect(test, replicator, { model });
    const room = await roomOf(client, 'open', MESSAGES);
    // The writer has every message, and would start on the billion steps itself.
    const reader = connect(test, replicator, { model });
    const cubed = reader.query('Message[count(room/Message[count(room/Message) > 0]) > 0]', room, { limit: 1 });
    await assert.rejects(cubed, { code: 'limit-exceeded', message: /too many steps/ });

    const line = await openSocket(replicator);
    test.after(() => line.socket.close());
    const path = { kind: 'path', left: [{ name: 'room', type: 'Room' }], label: 's1', right: [] };
    const rows = (change) => ({
      kind: 'selection',
      matches: [{ name: 'm', type: 'Message', conditions: [path] }],
      projection: { kind: 'fact', label: 'm' },
      distinct: true,
      ...change,
    });
    const list = (change) => ({ lists: [{ expression: rows(), label: 's2', limit: 1, ...change }] });
    const deep = Array.from({ length: 300 }).reduce((of) => ({ kind: 'not', of }), rows());
    let id = 0;
    const ask = (window) =>
      line.request({
        kind: 'watch',
        id: ++id,
        given: [client.reference('Room', client.hash(room))],
        window: { given: [{ name: 's1', type: 'Room' }], ...window },
      });
    for (const [window, message] of [
      [{ lists: [] }, /object is missing/],
      [list({ limit: 10_001 }), /up to 10000/],
      [list({ language: 'no such language' }), /language/],
      [list({ expression: rows({ projection: { kind: 'fact', label: 'other' } }) }), /not in scope/],
      [list({ expression: rows({ matches: [{ name: 'm', type: 'Message', conditions: [] }] }) }), /a path/],
      [list({ expression: { kind: 'literal', value: 1 } }), /only a device/],
      [{ ...list(), given: [] }, /one fact of the right type/],
      [{ lists: [], value: { kind: 'script' } }, /unknown kind/],
      [{ lists: [], value: deep }, /specification-levels/],
      [{ ...list(), variables: { q: 'x'.repeat(9000) } }, /specification-bytes/],
    ]) {
      assert.match((await ask(window)).message, message);
    }
    assert.equal((await ask(list())).window.results[''].rows.length, 1);
  });

  it('names a mistake in the options of a path', (test) => {
    const client = connect(test, { url: undefined }, { model });
    const room = { type: 'Room', owner: { type: 'Jinaga.User', publicKey: 'a' }, name: 'a' };
    assert.throws(() => client.subscribe('Message', room, { limt: 5 }), /Did you mean "?limit/);
    assert.throws(() => client.subscribe('Message', room, { limit: -1 }), /whole number/);
    assert.throws(() => client.subscribe('Message', room, () => {}), /subscribe to its observer/);
    assert.throws(() => client.subscribe('Mesage', room), /Message/);
  });
});
