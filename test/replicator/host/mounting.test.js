import assert from 'node:assert/strict';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import express from 'express';
import { GRAPH_MEDIA_TYPE, writeGraph } from '../../../src/fact/graph-format.ts';
import { createReplicator } from '../../../src/replicator/index.ts';
import { assertRefused, caller, connect, newSite, postOf, POSTS, providerFile } from '../../support/replicator-calls.js';
import { folderOf, freshStore, startReplicator } from '../../support/replicator.js';

async function serve(t, replicator, listener, base = '/jinaga') {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(async () => {
    await replicator.close();
    server.close().closeAllConnections();
  });
  const origin = `http://127.0.0.1:${server.address().port}`;
  return { server, origin, url: origin + base };
}

async function assertWorks(place) {
  const [client, site] = [caller(place), newSite()];
  await client.save(site, postOf(site, 'json'));
  await client.post('/save', writeGraph([site, postOf(site, 'graph')]), { 'content-type': GRAPH_MEDIA_TYPE });
  assert.deepEqual((await client.read(`${POSTS} => post.text`, site)).sort(), ['graph', 'json']);
}

/** Sends the path as it is written, which `fetch` does not. */
async function rawGet({ port }, path, headers) {
  const [response] = await once(request({ host: '127.0.0.1', port, path, headers }).end(), 'response');
  return { status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') };
}

const openOptions = async () => ({ db: await freshStore(), open: true, log: false });

describe('createReplicator', () => {
  it('is a handler for node:http, awaited or not', async (t) => {
    const early = createReplicator(await openOptions());
    await assertWorks(await serve(t, early, early));
    const awaited = await createReplicator(await openOptions());
    const place = await serve(t, awaited, awaited.handler);
    place.server.on('upgrade', awaited.upgrade);
    await assertWorks(place);
    await (await connect(place)).next({ kind: 'welcome' });
  });

  it('mounts in express at any path, after body parsers, and leaves other routes alone', async (t) => {
    const replicator = createReplicator(await openOptions());
    const app = express().use(express.json(), express.text()).use('/api/facts', replicator).use(replicator);
    const place = await serve(
      t,
      replicator,
      app.get('/login', (_request, response) => response.send('own page')),
      '/api/facts',
    );
    replicator.attach(place.server, '/api/facts');
    await assertWorks(place);
    await assertWorks({ url: `${place.origin}/jinaga` });
    await (await connect(place)).next({ kind: 'welcome' });
    await assert.rejects(connect({ url: place.origin }), /404/);
    assert.equal(await (await fetch(`${place.origin}/login`)).text(), 'own page');
  });

  it('serves static files from inside express, and passes the rest on', async (t) => {
    const replicator = createReplicator({ ...(await openOptions()), static: folderOf({ 'index.html': 'home' }) });
    const { origin } = await serve(
      t,
      replicator,
      express()
        .use(replicator)
        .use((_request, response) => response.send('own')),
    );
    for (const [path, text] of [
      ['/', 'home'],
      ['/other', 'own'],
    ])
      assert.equal(await (await fetch(origin + path)).text(), text);
  });

  it('answers a request that offers to upgrade to HTTP/2', async (t) => {
    const replicator = await startReplicator();
    t.after(replicator.close);
    assert.equal((await rawGet(replicator, '/health', { connection: 'Upgrade', upgrade: 'h2c' })).text, '{"status":"ok"}');
    const offer = async (url, body) => {
      const sent = request(url, { method: body ? 'POST' : 'GET', headers: { connection: 'Upgrade', upgrade: 'h2c' } });
      const [response] = await once(sent.end(body), 'response');
      return { status: response.statusCode, text: (await response.toArray()).join('') };
    };
    assert.equal((await offer(`${replicator.url}/write`, 'let site: Site = {}')).status, 201);

    const mounted = createReplicator(await openOptions());
    const page = 'own page '.repeat(100_000);
    const place = await serve(
      t,
      mounted,
      express()
        .use(mounted)
        .get('/own', (_request, response) => response.send(page)),
    );
    mounted.attach(place.server);
    assert.deepEqual(await offer(`${place.origin}/own`), { status: 200, text: page });
    assertRefused(await offer(`${place.url}/write`, 'let site: Site = {}'), 400, /without its Upgrade header/);
  });

  it('holds every route, stream and socket to --origin', async (t) => {
    const replicator = await startReplicator({ origin: ['https://a.test/', 'https://b.test'] });
    t.after(replicator.close);
    const [feed] = await caller(replicator).feeds(POSTS, newSite());
    const headers = { origin: 'https://b.test', accept: 'application/x-jinaga-feed-stream' };
    const stream = await fetch(`${replicator.url}/feeds/${feed}`, { headers });
    assert.deepEqual(
      [stream.headers.get('access-control-allow-origin'), stream.headers.get('vary')],
      ['https://b.test', 'Origin'],
    );
    await stream.body.cancel();
    const stranger = caller(replicator, undefined, { origin: 'https://c.test' });
    assertRefused(await stranger.post('/write', 'let site: Site = {}'), 403, /--origin/);
    assert.equal((await stranger.get(`/feeds/${feed}`)).headers.get('access-control-allow-origin'), 'https://a.test');
    await assert.rejects(connect(replicator, {}, { origin: 'https://c.test' }), /403/);
    for (const origin of ['https://a.test', replicator.origin])
      await (await connect(replicator, {}, { origin })).next({ kind: 'welcome' });
  });

  it('serves static files, but never the database, dotfiles, providers or anything outside', async (t) => {
    const outer = folderOf({
      'secret.txt': 'hidden',
      'site/index.html': 'home',
      'site/blog/index.html': 'blog',
      'site/app.js': 'script',
      'site/.env': 'hidden',
      'site/auth/a.provider': 'hidden',
    });
    symlinkSync(join(outer, 'secret.txt'), join(outer, 'site/link.txt'));
    const replicator = await startReplicator({ static: join(outer, 'site'), db: join(outer, 'site/store') });
    t.after(replicator.close);
    await assertWorks(replicator);
    assert.deepEqual([(await rawGet(replicator, '/')).text, (await rawGet(replicator, '/blog/?a=1')).text], ['home', 'blog']);
    assert.equal((await rawGet(replicator, '/blog?a=1')).headers.location, './blog/?a=1');
    assert.match((await rawGet(replicator, '/app.js')).headers['content-type'], /javascript/);
    assert.equal((await rawGet(replicator, '/health')).status, 200);
    const withheld = [
      '/store',
      '/%73tore',
      '/store-wal',
      '/blog/../store',
      '/.env',
      '/auth/a.provider',
      '/../secret.txt',
      '/%2e%2e/secret.txt',
      '/link.txt',
      '/%00',
      '/%zz',
      '/auth/',
    ];
    for (const path of withheld) assert.equal((await rawGet(replicator, path)).status, 404, path);
  });

  it('names a mistake in its options, policies or providers, with the file and the line', () => {
    const providers = (text) => ({ open: true, authentication: folderOf({ 'a.provider': text }) });
    const mistakes = [
      [{}, /--policies DIR.*--open/],
      [{ open: true, policies: folderOf({}) }, /only one/],
      [{ policies: '/no/such/folder' }, /cannot be read/],
      [{ policies: folderOf({}) }, /no \*\.policy file/],
      [{ policies: folderOf({ 'a.policy': '', 'no-security-policies': '' }) }, /both/],
      [
        { policies: folderOf({ 'a.model': 'Site(name: string)', 'a.policy': '\nallow Sight by everyone' }) },
        /a\.policy:2.*"Site"/s,
      ],
      [{ open: true, authentication: folderOf({}) }, /allow-anonymous/],
      [providers(providerFile().replace('"sample-app",', '"sample-app"')), /a\.provider:5: This is not JSON/],
      [providers(providerFile().replace('"first"', 'first')), /a\.provider:5: This is not JSON/],
      [providers(providerFile().replace('issuer', 'isuer')), /a\.provider:3: .*Did you mean "issuer"/],
      [providers(providerFile({ key: '-----BEGIN PUBLIC KEY-----' })), /a\.provider:6: .*RSA public key/],
      [providers(providerFile({ audience: 'sample-app ' })), /a\.provider:4: "audience" .*white space/],
      [{ policies: folderOf({ 'a.policy': '', 'b.policy.txt': '' }) }, /b\.policy\.txt would not be read/],
      [{ open: true, limits: { factbyte: 1 } }, /Did you mean "fact-bytes"/],
      [{ open: true, limits: { rows: 'many' } }, /positive number/],
      [{ open: true, origin: 'example.com' }, /https:\/\/example\.com/],
    ];
    for (const [options, message] of mistakes) assert.throws(() => createReplicator(options), { name: 'FactlineError', message });
  });

  it('reads files as people save them, and takes no-security-policies for open', async (t) => {
    const utf16 = Buffer.from(`\ufeff${providerFile().replaceAll('\n', '\r\n')}`, 'utf16le');
    const replicator = await startReplicator({
      policies: folderOf({ 'no-security-policies': '' }),
      authentication: folderOf({ 'a.provider': utf16, 'b.provider': providerFile({ key: 'pasted\n' }), 'allow-anonymous': '' }),
    });
    t.after(replicator.close);
    await assertWorks(replicator);
    assert.match(replicator.log[0].message, /b\.provider: "key" .*white space/);
    assert.equal(replicator.log[1].event, 'open');
  });

  it('rejects when awaited, and answers 503 when not, if the store cannot be opened', async (t) => {
    const replicator = createReplicator({
      open: true,
      log: false,
      db: join(folderOf({ 'text.db': 'no database'.repeat(100) }), 'text.db'),
    });
    await assert.rejects(async () => await replicator, { name: 'FactlineError' });
    assertRefused(await caller(await serve(t, replicator, replicator)).get('/health'), 503, /could not start/);
  });
});
