import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { comparable, comparableResults } from '../support/comparable.js';
import { freePort } from '../support/free-port.js';
import { deleted, post, POSTS_WITH_TITLES, resultsWhen, site, title } from '../support/sample-blog.js';
import { startStockServer } from '../support/stock-server.js';
import {
  board,
  connect,
  FORBIDDEN,
  forbidden,
  hurried,
  MINUTES,
  note,
  NOTES,
  secret,
  SECRETS,
  sorted,
  startProxy,
  stored,
  until,
  write,
} from '../support/sync.js';

const POLICY = `
  authorization {
    any Jinaga.User
    any Board
    any Note
    any Minutes
    any Member
    (s: Secret) { u: Jinaga.User [ u = s->owner: Jinaga.User ] } => u
    (n: Entry) {
      m: Member [ m->board: Board = n->board: Board ]
      u: Jinaga.User [ u = m->user: Jinaga.User ]
    } => u
  }
  distribution {
    share (b: Board) { n: Note [ n->board: Board = b ] } with everyone
    share (g: Board) { n: Minutes [ n->board: Board = g ] }
    with (g: Board) { m: Member [ m->board: Board = g ] u: Jinaga.User [ u = m->user: Jinaga.User ] } => u
    share (u: Jinaga.User) { s: Secret [ s->owner: Jinaga.User = u ] } with (u: Jinaga.User) { } => u
  }`;

async function stock(test, options) {
  const server = await startStockServer(options);
  let closing;
  const close = () => (closing ??= server.close());
  test.after(close);
  return { ...server, close };
}

describe('our client against jinaga-server', () => {
  it('saves, queries, gets and subscribes, with no device token', async (test) => {
    const proxy = await startProxy(test, await stock(test));
    const [writer, reader] = [connect(test, proxy), connect(test, proxy)];
    const posts = Array.from({ length: 110 }, (_, number) => title(post(number), `é ${number}`));
    await write(writer, ...posts, deleted(post(0)));
    assert.deepEqual(await connect(test, proxy).get(posts[7].type, writer.hash(posts[7])), posts[7]);
    assert.equal((await reader.query(POSTS_WITH_TITLES, site)).length, 109);

    const observer = reader.subscribe(POSTS_WITH_TITLES, site);
    await observer.loaded;
    await write(writer, title(post(1), 'edited', posts[1]));
    await resultsWhen(observer, (rows) => rows.find(({ number }) => number === 1).titles.join() === 'edited');
    assert.equal(
      JSON.parse(proxy.requests.findLast(({ path, method }) => method === 'POST' && path.endsWith('/save')).body).facts.length,
      1,
    );
    assert.deepEqual(
      proxy.requests.filter(({ headers }) => headers.authorization),
      [],
    );
  });

  it('gets the answer of the query vectors', async (test) => {
    const { graphs, cases } = JSON.parse(readFileSync(new URL('../vectors/queries.json', import.meta.url), 'utf8'));
    const wrong = [];
    for (const [graph, records] of Object.entries(graphs)) {
      const server = await stock(test);
      const writer = connect(test, server);
      await writer.import(records);
      await writer.synced();
      for (const { name, given, specification, expected } of cases.filter((one) => one.graph === graph)) {
        const client = connect(test, server);
        const results = await client.query(specification, ...given.map(({ type, hash }) => client.reference(type, hash)));
        if (JSON.stringify(comparableResults(client, results)) !== JSON.stringify(comparable(expected))) wrong.push(name);
        await client.close();
      }
    }
    assert.deepEqual(wrong, []);
  });

  it('holds three streams at most, and polls the other feeds', async (test) => {
    let [open, most] = [0, 0];
    const countStreams = (request, response, next) => {
      if (request.get('accept')?.includes('feed-stream')) {
        most = Math.max(most, ++open);
        response.on('close', () => open--);
      }
      next();
    };
    const server = await stock(test, { middleware: [countStreams] });
    const boards = Array.from({ length: 10 }, (_, number) => ({ type: 'Board', name: `board ${number}` }));
    const [writer, reader] = [connect(test, server), connect(test, server)];
    const observers = boards.map((each) => reader.subscribe(NOTES, each));
    await Promise.all(observers.map(({ loaded }) => loaded));
    await write(writer, ...boards.map((each) => note('new', each)));
    for (const observer of observers) await resultsWhen(observer, (texts) => texts.length === 1);
    assert.equal(most, 3);
  });

  it('registers again after a restart, and resumes from its bookmark', async (test) => {
    const port = await freePort();
    const first = await stock(test, { port });
    const reader = connect(test, first);
    await write(connect(test, first), note('before'));
    const observer = reader.subscribe(NOTES, board);
    await observer.loaded;
    await first.close();
    const second = await stock(test, { database: first.database, port });
    await write(connect(test, second), note('after'));
    await resultsWhen(observer, (texts) => texts.length === 2);
    assert.deepEqual(
      second.requests.filter((request) => request.endsWith('?b=')),
      [],
    );
  });

  it('logs in, and meets refusals, denials and a later grant under a policy', async (test) => {
    const server = await stock(test, { policy: POLICY });
    const [alice, bob] = ['alice', 'bob'].map((name) => connect(test, server, { token: () => name }));
    const { userFact, profile } = await alice.login();
    assert.equal(profile.displayName, 'alice');
    const member = { type: 'Member', board, user: userFact };
    const minutes = { type: 'Minutes', board, text: 'agreed' };
    const facts = [
      note('A'),
      forbidden('B'),
      note('NUL \0'),
      secret(userFact, 'mine'),
      member,
      { type: 'Entry', board, text: 'by a member' },
      minutes,
    ];
    await Promise.all(facts.map((fact) => alice.fact(fact)));
    await alice.synced();
    assert.deepEqual(
      alice.status.refused.get().map(({ facts }) => facts[0].text),
      ['B', 'NUL \0'],
    );
    assert.deepEqual(await connect(test, server, { token: () => 'alice' }).query(SECRETS, userFact), ['mine']);
    assert.deepEqual(await bob.query(NOTES, board), ['A']);
    await assert.rejects(bob.query(FORBIDDEN, board), { code: 'denied' });

    const observer = bob.subscribe(MINUTES, board);
    await observer.loaded;
    assert.equal(observer.state.get(), 'empty');
    await write(alice, { ...member, user: (await bob.login()).userFact });
    await resultsWhen(observer, (texts) => texts[0] === 'agreed');
  });

  it('waits out 5xx and 429 without refusing anything, and halves on 413', async (test) => {
    const statuses = [500, 429, 500, 503];
    const proxy = await startProxy(test, await stock(test), ({ method, path, body }, response) => {
      if (method !== 'POST' || !path.endsWith('/save')) return false;
      return statuses.length > 0 ? response.sendStatus(statuses.shift()) : body.length > 5000 && response.sendStatus(413);
    });
    const client = connect(test, proxy);
    await Promise.all(Array.from({ length: 200 }, (_, number) => client.fact(note(`note ${number}`))));
    await client.synced();
    assert.deepEqual([client.status.refused.get(), (await connect(test, proxy).query(NOTES, board)).length], [[], 200]);
  });

  it('takes no answer of a portal or a catch-all route for a save', async (test) => {
    const answers = [
      (response) => response.sendStatus(204),
      (response) => response.end(),
      (response) => response.type('text').send('Success'),
      (response) => response.send('<h1>Sign in to the hotel</h1>'),
      (response) => response.redirect('/portal'),
    ];
    const proxy = await startProxy(test, await stock(test), ({ method, path }, response) => {
      if (path === '/portal') return response.json({ captive: true });
      return method === 'POST' && path.endsWith('/save') && answers.length > 0 && (answers.shift()(response) || true);
    });
    await write(connect(test, proxy, { platform: hurried(5) }), note('kept'));
    assert.deepEqual([answers, await connect(test, proxy).query(NOTES, board)], [[], ['kept']]);
  });

  it('goes on reading while saves keep failing, and says why they wait', async (test) => {
    const server = await stock(test);
    const proxy = await startProxy(
      test,
      server,
      ({ method, path }, response) => method === 'POST' && path.endsWith('/save') && response.status(500).send('Disk full'),
    );
    const client = connect(test, proxy);
    const observer = client.subscribe(NOTES, board);
    await client.fact(note('mine'));
    await until(client.status.connectionError, (error) => error?.message.includes('Disk full'));
    await write(connect(test, server), note('theirs'));
    await resultsWhen(observer, (texts) => texts.length === 2);
    await until(observer.state, 'ready');
    assert.equal(client.status.connection.get(), 'offline');
    proxy.intercept = undefined;
    await client.synced();
    assert.deepEqual([client.status.connection.get(), client.status.connectionError.get()], ['online', undefined]);
  });

  it('checks the hashes of what it loads', async (test) => {
    const server = await stock(test);
    await write(connect(test, server), note('true'), note('sound'));
    const proxy = await startProxy(test, server, async ({ path, body, headers }, response) => {
      if (!path.endsWith('/load')) return false;
      const answer = await fetch(server.origin + path, {
        method: 'POST',
        body,
        headers: { accept: headers.accept, 'content-type': headers['content-type'] },
      });
      return response.type('json').send((await answer.text()).replace('"true"', '"forged"'));
    });
    const reader = connect(test, proxy);
    const observer = reader.subscribe(NOTES, board);
    await assert.rejects(observer.loaded, { code: 'invalid-fact' });
    assert.deepEqual(await stored(reader, 'Note'), ['sound']);
    proxy.intercept = undefined;
    await until(observer.state, 'ready');
    assert.deepEqual(sorted(observer.results.get()), ['sound', 'true']);
  });
});
