import assert from 'node:assert/strict';
import { createPublicKey, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildFeeds, FeedCache, SpecificationParser } from 'jinaga';
import { decodeJwt } from 'jose';
import { canonicalText } from '../../src/fact/canonical.ts';
import { GraphReader } from '../../src/fact/graph-format.ts';
import { referenceTo } from '../../src/fact/record.ts';
import { jinagaFeedId, jinagaFeedsOf } from '../../src/specification/jinaga-feeds.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { renameLabels } from '../../src/specification/rewrite.ts';
import { launchBrowser, newDevice } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { runSql } from '../support/postgres.js';
import { caller, fact, keysOf, postOf, POSTS, providerFile, providerToken } from '../support/replicator-calls.js';
import { folderOf, freshStore, runCommand, startReplicator } from '../support/replicator.js';
import { startStaticServer } from '../support/static-server.js';
import { startStockServer } from '../support/stock-server.js';
import { board, connect, hurried, note, NOTES, sorted, write } from '../support/sync.js';

const CREATOR = '{ user: Jinaga.User [ user = site->creator: Jinaga.User ] } => user';
const POLICY = `
authorization {
  any Jinaga.User
  (site: Site) ${CREATOR}
  (post: Post) { user: Jinaga.User [ user = post->site: Site->creator: Jinaga.User ] } => user
  (secret: Secret) { user: Jinaga.User [ user = secret->site: Site->creator: Jinaga.User ] } => user
  (deleted: Post.Deleted) { user: Jinaga.User [ user = deleted->post: Post->site: Site->creator: Jinaga.User ] } => user
}
distribution {
  share (site: Site) { post: Post [ post->site: Site = site !E { deleted: Post.Deleted [ deleted->post: Post = post ] } ] } => post
  with everyone
  share (site: Site) { secret: Secret [ secret->site: Site = site ] } => secret
  with (site: Site) ${CREATOR}
}`;
const SECRETS = '(site: Site) { secret: Secret [ secret->site: Site = site ] }';

/** Lets the stock server take the same tokens as the replicator. */
function logInBySubject({ headers }, _response, next) {
  if (headers.authorization) headers.authorization = `Bearer ${decodeJwt(headers.authorization.slice('Bearer '.length)).sub}`;
  next();
}

async function stockServer(t, options) {
  const port = await freePort();
  const server = await startStockServer({ port, middleware: [logInBySubject], ...options });
  let closing;
  const close = () => (closing ??= server.close());
  t.after(close);
  return { ...server, port, close };
}

async function replicator(t, options) {
  const authentication = folderOf({ 'test.provider': providerFile({ provider: 'test' }), 'allow-anonymous': '' });
  const started = await startReplicator({ authentication, ...options });
  t.after(started.close);
  return started;
}

const importFrom = ({ database }, db, ...flags) => runCommand(['import', '--from-jinaga', database, '--db', db, ...flags]);

async function assertImported(stock, db, pattern) {
  const { code, stderr } = await importFrom(stock, db);
  assert.equal(code, 0, stderr);
  assert.match(stderr, pattern);
}

async function logIn(server, name) {
  const calls = caller(server, await providerToken(name));
  const { userFact: user } = (await calls.get('/login')).json;
  return { ...calls, user, site: fact('Site', { creator: user }, { domain: name }) };
}

/** Serves a page that has the stock client and the sample application as `app`. */
async function stockPage(t) {
  const contents = "export { JinagaBrowser } from 'jinaga'; export * from './jinaga-model.js';";
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    globalName: 'app',
    define: { global: 'globalThis' },
    write: false,
  });
  const pages = { '/': '<!doctype html><script src="/app.js"></script>', '/app.js': outputFiles[0].text };
  const server = await startStaticServer({ pages });
  t.after(server.close);
  return server.url;
}

/** Starts the stock client in a page, with its facts and its queue in IndexedDB. Resolves to the user's fact. */
async function startClient(page, httpEndpoint, name) {
  return page.evaluate(
    async ([httpEndpoint, token]) => {
      const { app } = globalThis;
      const httpAuthenticationProvider = { getHeaders: async () => ({ Authorization: `Bearer ${token}` }) };
      const options = { httpEndpoint, httpAuthenticationProvider, indexedDb: 'sample', feedRefreshIntervalSeconds: 2 };
      const j = app.JinagaBrowser.create(options);
      const { userFact } = await j.login();
      Object.assign(app, { j, site: new app.Site(userFact, 'example.com') });
      return userFact;
    },
    [httpEndpoint, await providerToken(name)],
  );
}

describe('moving from jinaga-server', () => {
  it('lets two users of stock clients go on with their facts, an unsent write and an open subscription', async (t) => {
    const stock = await stockServer(t, { policy: POLICY });
    const [address, browser, db] = [await stockPage(t), await launchBrowser(), await freshStore()];
    t.after(() => browser.close());
    const open = async () => (await newDevice(browser)).open(address);
    const [ann, bob] = [await open(), await open()];
    const users = [await startClient(ann, stock.url, 'ann'), await startClient(bob, stock.url, 'bob')];
    const add = (page, type, text) =>
      page.evaluate(([type, text], { app } = globalThis) => app.j.fact(new app[type](app.site, text)), [type, text]);
    const send = (page) => page.evaluate(() => globalThis.app.j.push());
    const secretsAt = (page, creator) =>
      page.evaluate(async (creator, { app } = globalThis) => {
        const site = await app.j.fact(new app.Site(creator, 'example.com'));
        return (await app.j.query(app.secrets, site)).map(({ text }) => text).sort();
      }, creator);

    const first = await add(ann, 'Post', 'first');
    await add(ann, 'Secret', 'of ann');
    await add(bob, 'Secret', 'of bob');
    await Promise.all([send(ann), send(bob)]);
    await bob.evaluate(async (creator, { app } = globalThis) => {
      app.shown = new Set();
      const added = ({ text }) => (app.shown.add(text), () => app.shown.delete(text));
      await app.j.subscribe(app.texts, new app.Site(creator, 'example.com'), added).loaded();
    }, users[0]);
    const shown = () => bob.evaluate(() => [...globalThis.app.shown].sort());
    await eventually(shown, ['first']);

    await assertImported(stock, db, /Imported 7 facts, 7 of them new\.\nImported 2 logins\..*"test"/);
    await add(ann, 'Post', 'late');
    await send(ann);
    await eventually(shown, ['first', 'late']);
    await stock.close();
    await add(ann, 'Post', 'unsent');
    // Its retries end with the page, so the write is left in the queue for certain.
    await ann.reload();
    await assertImported(stock, db, /Imported 8 facts, 1 of them new/);
    const { url } = await replicator(t, { db, port: stock.port, policy: POLICY });
    assert.equal(url, stock.url);

    assert.deepEqual(await startClient(ann, url, 'ann'), users[0]);
    await eventually(shown, ['first', 'late', 'unsent']);
    await ann.evaluate((post, { app } = globalThis) => app.j.fact(new app.Deleted(post)), first);
    await eventually(shown, ['late', 'unsent']);
    await add(bob, 'Secret', 'of bob, later');
    await send(bob);

    // New devices have nothing but what the replicator gives to the login.
    const [annAgain, bobAgain] = [await open(), await open()];
    assert.deepEqual([await startClient(annAgain, url, 'ann'), await startClient(bobAgain, url, 'bob')], users);
    assert.deepEqual(await secretsAt(annAgain, users[0]), ['of ann']);
    assert.deepEqual(await secretsAt(bobAgain, users[1]), ['of bob', 'of bob, later']);
    assert.deepEqual(await secretsAt(bobAgain, users[0]), []);
  });

  it('keeps a Factline device and a stock feed going on an open server, in the same database', async (t) => {
    const stock = await stockServer(t);
    const device = connect(t, stock, { platform: hurried(4) });
    await write(device, note('before'));
    const notes = device.subscribe(NOTES, board);
    await notes.loaded;
    const site = fact('Site', {}, { domain: 'open' });
    await caller(stock).save(site, postOf(site, 'before'));
    const [feed] = await caller(stock).feeds(POSTS, site);
    const { bookmark } = await caller(stock).drain(feed);
    assert.match(bookmark, /^\d+$/);
    await stock.close();

    const refused = await runCommand(['serve', '--open', '--port', '0'], { env: { JINAGA_POSTGRESQL: stock.database } });
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /database of Jinaga's server.*--from-jinaga/);
    await assertImported(stock, stock.database, /Imported 4 facts, 4 of them new/);
    const ours = await replicator(t, { db: stock.database, port: stock.port });
    await write(connect(t, ours), note('after'));
    await eventually(() => sorted(notes.results.get()), ['after', 'before']);
    assert.equal(notes.error.get(), undefined);
    await caller(ours).save(postOf(site, 'after'));
    const { references } = await caller(ours).drain(feed, bookmark);
    assert.deepEqual(keysOf(references), keysOf([site, postOf(site, 'before'), postOf(site, 'after')]));
  });

  it('serves every old feed of a shared specification with restores and lists', async (t) => {
    const specification = `(site: Site) {
      post: Post [ post->site: Site = site !E { d: Deleted [ d->post: Post = post !E { r: Restored [ r->deleted: Deleted = d ] } ] } ]
    } => {
      titles = { title: Title [ title->post: Post = post !E { next: Title [ next->prior: Title = title ] } ] }
    }`;
    const allowed = ['Jinaga.User', 'Site', 'Post', 'Deleted', 'Restored', 'Title'].map((type) => `any ${type}`);
    const policy = `authorization { ${allowed.join(' ')} } distribution { share ${specification} with everyone }`;
    const stock = await stockServer(t, { policy });
    const ann = await logIn(stock, 'ann');
    const post = postOf(ann.site, 'restored');
    const [deleted, first] = [fact('Deleted', { post }), fact('Title', { post, prior: [] }, { value: 'first' })];
    const edited = fact('Title', { post, prior: [first] }, { value: 'edited' });
    await ann.save(ann.user, ann.site, post, deleted, first);
    const feeds = await ann.feeds(specification, ann.site);
    assert.equal(feeds.length, 7);
    const ours = await replicator(t, { policy });
    await assertImported(stock, ours.db, /Imported 5 facts/);
    const [here, restored] = [await logIn(ours, 'ann'), fact('Restored', { deleted })];
    await here.save(restored, edited);
    const pages = await Promise.all(feeds.map((feed) => here.drain(feed, '5.4.3.2.1')));
    const listed = pages.flatMap(({ references }) => references);
    assert.deepEqual(keysOf(await here.load(listed)), keysOf([ann.user, ann.site, post, deleted, restored, first, edited]));
  });

  it('says which logins already have another key, and replaces one with facts only when told to', async (t) => {
    const stock = await stockServer(t, { policy: POLICY });
    const [ann, bob] = [await logIn(stock, 'ann'), await logIn(stock, 'bob')];
    const secret = fact('Secret', { site: ann.site }, { text: 'kept' });
    await ann.save(ann.user, ann.site, secret);
    const [annsFeed] = await ann.feeds(SECRETS, ann.site);
    const ours = await replicator(t, { policy: POLICY });
    await logIn(ours, 'ann');
    const otherBob = await logIn(ours, 'bob');
    await otherBob.save(otherBob.site);
    const keyOf = async (name) => (await logIn(ours, name)).user.hash;

    const { code, stderr } = await importFrom(stock, ours.db);
    assert.equal(code, 1);
    assert.match(stderr, /"ann" of "test" already had another key here\. It now has the imported key/);
    assert.match(stderr, /"bob" of "test" already had another key here\. It keeps that key.*--replace-keys/);
    assert.deepEqual([await keyOf('ann'), await keyOf('bob')], [ann.user.hash, otherBob.user.hash]);
    assert.equal((await importFrom(stock, ours.db, '--replace-keys')).code, 0);
    assert.equal(await keyOf('bob'), bob.user.hash);

    const [annHere, bobHere] = [await logIn(ours, 'ann'), await logIn(ours, 'bob')];
    const later = fact('Secret', { site: ann.site }, { text: 'later' });
    await annHere.save(later);
    const reader = new GraphReader('invalid-fact');
    const { text } = await annHere.post('/load', { references: [secret, later].map(referenceTo) });
    const signed = text.split('\n').flatMap((line) => reader.read(line) ?? []);
    for (const { hash, fields, predecessors } of [secret, later]) {
      const [{ signature }] = signed.find((record) => record.hash === hash).signatures;
      const [content, key] = [Buffer.from(canonicalText(fields, predecessors)), createPublicKey(ann.user.fields.publicKey)];
      assert.ok(verify('sha512', content, key, Buffer.from(signature, 'base64')));
    }
    // An old id must not show others that its given is stored.
    assert.equal((await annHere.get(`/feeds/${annsFeed}`)).status, 200);
    assert.equal((await bobHere.get(`/feeds/${annsFeed}`)).status, 404);
  });

  it('says so too when the other key is in an archive', async (t) => {
    const [source, target] = [await replicator(t), await replicator(t, { secret: 'another secret for tests' })];
    await logIn(source, 'ann');
    const here = await logIn(target, 'ann');
    await here.save(here.site);
    const { stdout: input } = await runCommand(['export', '--db', source.db]);
    const { code, stderr } = await runCommand(['import', '--db', target.db], { input });
    assert.equal(code, 1);
    assert.match(stderr, /already had another key here\. It keeps that key/);
    assert.equal((await logIn(target, 'ann')).user.hash, here.user.hash);
  });

  it('lists the facts that cannot be taken over, and imports the rest in any order', async (t) => {
    const stock = await stockServer(t);
    const [site, absent] = ['stored', 'absent'].map((domain) => fact('Site', {}, { domain }));
    const [good, changed, orphan] = [postOf(site, 'good'), postOf(site, 'changed'), postOf(absent, 'orphan')];
    for (const record of [good, site, changed, orphan]) await caller(stock).save(record);
    await runSql(stock.database, `UPDATE fact SET data = jsonb_set(data, '{fields,text}', '"other"') WHERE hash = $1`, [
      changed.hash,
    ]);
    const db = await freshStore();
    const { code, stderr } = await importFrom(stock, db);
    assert.equal(code, 1);
    assert.match(stderr, /Imported 2 facts/);
    assert.ok(stderr.includes(changed.hash) && stderr.includes(orphan.hash), stderr);
    assert.deepEqual(keysOf(await caller(await replicator(t, { db })).load([good, changed, orphan])), keysOf([site, good]));

    await runSql(stock.database, 'ALTER SCHEMA public RENAME TO app');
    assert.match((await importFrom(stock, db)).stderr, /has no tables of Jinaga's server.*search_path/);
    const inSchema = { database: `${stock.database}?options=-csearch_path%3Dapp` };
    assert.match((await importFrom(inSchema, db)).stderr, /Imported 2 facts, 0 of them new/);
  });

  it('works out the same ids of feeds as the jinaga package', () => {
    const { cases } = JSON.parse(readFileSync(new URL('../vectors/queries.json', import.meta.url), 'utf8'));
    let compared = 0;
    for (const { specification } of cases) {
      // Jinaga's builder gives every label a name of its own.
      const text = printSpecification(renameLabels(parseSpecification(specification)));
      const parser = new SpecificationParser(text);
      parser.skipWhitespace();
      const theirs = parser.parseSpecification();
      const given = theirs.given.map(({ label }, index) => referenceTo(fact(label.type, {}, { index })));
      const named = Object.fromEntries(theirs.given.map(({ label }, index) => [label.name, given[index]]));
      let expected;
      try {
        expected = new FeedCache().addFeeds(buildFeeds(theirs), named);
      } catch {
        // The stock server answers 500 for these, so no client has their ids.
        continue;
      }
      const ids = [...jinagaFeedsOf(parseSpecification(text))].map((feed) =>
        jinagaFeedId(
          feed,
          feed.positions.map((position) => given[position]),
        ),
      );
      for (const id of expected) assert.ok(ids.includes(id), text);
      compared += expected.length;
    }
    assert.ok(compared > 100, `${compared} ids`);
  });
});
