import assert from 'node:assert/strict';
import { ECDH, createPublicKey, generateKeyPairSync, sign, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { after, before, describe, it } from 'node:test';
import express from 'express';
import { UnsecuredJWT } from 'jose';
import { canonicalText } from '../../../src/fact/canonical.ts';
import { GRAPH_MEDIA_TYPE, writeGraph } from '../../../src/fact/graph-format.ts';
import { referenceTo } from '../../../src/fact/record.ts';
import { freePort } from '../../support/free-port.js';
import {
  ask,
  assertRefused,
  caller,
  connect,
  fact,
  newDevice,
  newSite,
  nowSeconds,
  POSTS,
  providerFile,
  providerToken,
  watchFrame,
} from '../../support/replicator-calls.js';
import { folderOf, startReplicator, STORES } from '../../support/replicator.js';
import { listenOnLoopback } from '../../support/static-server.js';
import { readGraph } from '../../support/whole-texts.js';
import { holdTimers } from '../held-timers.js';

const NOTES = {
  model: 'Note(owner: Jinaga.User, text: string) Draft(owner: Jinaga.User, text: string) Site(number: int) Post(site: Site)',
  policy: `allow Note by owner  allow Draft by owner  allow Site by everyone
    share Note with owner  share Site { Post } with everyone`,
};
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const rsaPem = rsa.publicKey.export({ type: 'spki', format: 'pem' });
const textOf = ({ fields, predecessors }) => Buffer.from(canonicalText(fields, predecessors));
const noteOf = (owner, text = 'sample') => fact('Note', { owner }, { text });
const loadGraph = async (client, record) => readGraph((await client.post('/load', { references: [referenceTo(record)] })).text);

async function assertUnauthenticated(replicator, token, cause) {
  assertRefused(await caller(replicator, token).post('/load', { references: [] }), 401, cause);
  const client = await connect(replicator, { token });
  assert.equal((await client.next({ kind: 'error' })).code, 'unauthenticated');
  await client.closed;
}

for (const store of STORES) {
  describe(`identity on ${store}`, () => {
    let replicator, twin;
    const options = {
      ...NOTES,
      deviceKeys: true,
      authentication: folderOf({
        'secret.provider': providerFile(),
        'nested/rsa.provider': providerFile({ key_id: 'rsa', key: rsaPem }),
        'allow-anonymous': '',
      }),
    };
    const as = async (name, where = replicator) => caller(where, await providerToken(name));
    const userOf = async (client) => (await client.get('/login')).json.userFact;
    before(async () => {
      replicator = await startReplicator({ store, ...options });
      twin = store === 'postgres' ? await startReplicator({ db: replicator.db, ...options }) : replicator;
    });
    after(() => Promise.all([replicator.close(), twin.close()]));

    it('gives a subject one user, however many log in at once and wherever', async () => {
      const name = 'a long subject '.repeat(20);
      const logins = await Promise.all(
        [replicator, twin, replicator, twin].map(async (where) => (await as(name, where)).get('/login')),
      );
      assert.equal(new Set(logins.map(({ text }) => text)).size, 1);
      assert.equal(logins[0].json.profile.displayName, name);
      assert.match(
        logins[0].json.userFact.fields.publicKey,
        /^-----BEGIN PUBLIC KEY-----\r\n(.{64}\r\n)+.+\r\n-----END PUBLIC KEY-----\r\n$/,
      );
      const byRsa = caller(twin, await providerToken(name, { header: { alg: 'RS256', kid: 'rsa' }, key: rsa.privateKey }));
      assert.deepEqual(await userOf(byRsa), logins[0].json.userFact);
    });

    it('signs for the caller what a rule admitted, and nothing else', async () => {
      const ann = await as('ann');
      const [note, site] = [noteOf(await userOf(ann)), newSite()];
      await ann.save(note, site);
      const [{ publicKey, signature }] = (await loadGraph(await as('ann', twin), note)).at(-1).signatures;
      assert.equal(publicKey, (await userOf(ann)).fields.publicKey);
      assert.ok(verify('sha512', textOf(note), publicKey, Buffer.from(signature, 'base64')));
      assert.deepEqual(await loadGraph(ann, site), [site]);
    });

    it('checks and keeps sent signatures, and lets them grant nothing', async () => {
      const publicKey = rsaPem.replaceAll('\n', '\r\n');
      const signed = (record, over = record) => ({
        ...record,
        signatures: [{ publicKey, signature: sign('sha512', textOf(over), rsa.privateKey).toString('base64') }],
      });
      const send = (...records) => caller(replicator).post('/save', writeGraph(records), { 'content-type': GRAPH_MEDIA_TYPE });
      const [site, signer] = [newSite(), fact('Jinaga.User', {}, { publicKey })];
      assertRefused(await send(signed(site, newSite())), 403, /signature/);
      assertRefused(await send(signer, signed(noteOf(signer))), 403, /Note|Jinaga\.User/);
      const unmade = { ...site, signatures: [{ publicKey: (await userOf(await as('ann'))).fields.publicKey, signature: '' }] };
      assertRefused(await caller(replicator).post('/save', { facts: [unmade] }), 403, /signature/);
      assert.equal((await send(signed(site))).status, 201);
      assert.deepEqual(await loadGraph(caller(replicator), site), [signed(site)]);
    });

    it('gives nothing to someone who only knows a hash', async () => {
      const [ann, bob] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
      const note = noteOf(ann.user);
      await ann.save(note);
      assert.deepEqual(await ann.read('(note: Note) { } => note.text', note), ['sample']);
      assert.deepEqual(await bob.load([note]), []);
      const owner = await bob.post(
        '/read',
        ask('(n: Note) { u: Jinaga.User [ u = n->owner: Jinaga.User ] } => { t = n.text u = u }', note),
      );
      assert.doesNotMatch(owner.text, /sample|PUBLIC KEY/);
      assertRefused(await bob.post('/save', { facts: [ann.user, noteOf(ann.user, 'forged')] }), 403, /Note/);
    });

    it('declares "me" for a caller who has never logged in', async () => {
      const device = await newDevice(replicator);
      assert.equal((await device.post('/write', 'let note: Note = { owner: me, text: "mine" }')).status, 201);
      const notes = '(me: Jinaga.User) { note: Note [ note->owner: Jinaga.User = me ] } => note.text';
      assert.deepEqual(await device.read(notes), ['mine']);
      const { decisions } = (await device.post('/feeds', notes.replace('Note', 'Draft'))).json;
      assert.deepEqual([decisions[0].decision, decisions[0].code], ['denied', 'no-matching-rule']);
      assertRefused(await device.post('/read', notes.replace('Note', 'Draft')), 403, /share/);
    });

    it('links a device by a code that works once, and ends its connections everywhere when it is revoked', async () => {
      const [first, second, third] = await Promise.all([newDevice(replicator), newDevice(twin), newDevice(replicator)]);
      const { code } = (await first.post('/link-codes')).json;
      const linked = await second.post('/links', { code: ` ${code.toLowerCase().replaceAll('-', ' ')}`, name: 'Phone' });
      assert.deepEqual([linked.json.userFact, await userOf(second)], [first.user, first.user]);
      assertRefused(await third.post('/links', { code }), 401, /used/);
      await second.save(noteOf(first.user, 'from the phone'));

      const [link] = (await first.get('/links')).json.links;
      assert.deepEqual([link.name, link.current, (await second.get('/links')).json.links[0].current], ['Phone', false, true]);
      assertRefused(await third.send('DELETE', `/links/${link.id}`), 404, /no link/);
      const spare = (await second.post('/link-codes')).json;
      const socket = await connect(twin, { token: await second.token() });
      await socket.next({ kind: 'welcome' });
      const stream = second.stream((await second.feeds(POSTS, newSite()))[0]);
      await stream.next();

      assert.equal((await first.send('DELETE', `/links/${link.id}`)).status, 204);
      assert.match((await socket.next({ code: 'unauthenticated' })).message, /revoked/);
      assert.equal((await stream.next()).done, true);
      await assertUnauthenticated(twin, await second.token(), /revoked/);
      assertRefused(await third.post('/links', spare), 401, /code/);
      assert.deepEqual((await first.get('/links')).json.links, []);
      assertRefused(await (await as('ann')).post('/link-codes'), 403, /provider/);
    });

    /** Links a new device for each name, by a code of the device that is named beside it. */
    async function family(parents) {
      const devices = { owner: await newDevice(replicator) };
      const link = async (name, parent) => {
        devices[name] ??= await newDevice(twin);
        const { code } = (await devices[parent].post('/link-codes')).json;
        assert.equal((await devices[name].post('/links', { code, name })).status, 200);
      };
      for (const [name, parent] of Object.entries(parents)) await link(name, parent);
      const links = async () => (await devices.owner.get('/links')).json.links;
      async function revoke(asker, name) {
        const { id } = (await links()).find((link) => link.name === name);
        assert.equal((await devices[asker].send('DELETE', `/links/${id}`)).status, 204);
        const left = (await links()).map((link) => link.name).sort();
        for (const other of Object.keys(parents)) {
          const isStillOwner = (await devices[other].get('/login')).json?.userFact.hash === devices.owner.user.hash;
          assert.equal(isStillOwner, left.includes(other), other);
        }
        return left;
      }
      return { devices, revoke };
    }

    it('revokes with a device all that was linked through it, and ends their connections', async () => {
      const { devices, revoke } = await family({ a: 'owner', b: 'a', c: 'b', d: 'c', other: 'owner' });
      const socket = await connect(twin, { token: await devices.d.token() });
      await socket.next({ kind: 'welcome' });
      assert.deepEqual(await revoke('a', 'b'), ['a', 'other']);
      assert.match((await socket.next({ code: 'unauthenticated' })).message, /revoked/);
    });

    it('spares the device that asks and what that linked, until a device above them is revoked', async () => {
      const { revoke } = await family({ top: 'owner', lost: 'top', thief: 'lost', phone: 'lost', tablet: 'phone' });
      assert.deepEqual(await revoke('phone', 'lost'), ['phone', 'tablet', 'top']);
      assert.deepEqual(await revoke('owner', 'top'), []);
    });

    it('lets no device hide where it came from, by linking anew or by a go-between that leaves', async () => {
      const { devices, revoke } = await family({ lost: 'owner', between: 'lost', thief: 'between' });
      assertRefused(await devices.thief.post('/links', (await devices.thief.post('/link-codes')).json), 400, /your own code/);
      await devices.between.post('/links', (await (await newDevice(replicator)).post('/link-codes')).json);
      assert.deepEqual(await revoke('owner', 'lost'), []);
    });

    it('lets no device in by a code that is used while its maker is being revoked', async () => {
      const { devices, revoke } = await family({ lost: 'owner' });
      const thieves = await Promise.all(Array.from({ length: 8 }, () => newDevice(twin)));
      const codes = await Promise.all(thieves.map(async () => (await devices.lost.post('/link-codes')).json));
      const linking = (async () => {
        for (const [index, thief] of thieves.entries()) await thief.post('/links', codes[index]);
      })();
      await Promise.all([revoke('owner', 'lost'), linking]);
      for (const thief of thieves) assert.notDeepEqual((await thief.get('/login')).json?.userFact, devices.owner.user);
    });

    it('lets no device leave the list of links and come back by a code that it made before', async () => {
      const [owner, guest] = await Promise.all([newDevice(replicator), newDevice(replicator)]);
      const codeOf = async (device) => (await device.post('/link-codes')).json;
      const wayOut = await codeOf(guest);
      await guest.post('/links', await codeOf(owner));
      const wayBack = await codeOf(guest);
      const socket = await connect(twin, { token: await guest.token() });
      await socket.next({ kind: 'welcome' });
      assert.deepEqual((await guest.post('/links', wayOut)).json.userFact, guest.user);
      await socket.next({ code: 'unauthenticated' });
      assert.deepEqual((await owner.get('/links')).json.links, []);
      assertRefused(await guest.post('/links', wayBack), 401, /code/);
    });
  });
}

describe('tokens', () => {
  let replicator;
  const authentication = folderOf({ 'a.provider': providerFile(), 'b.provider': providerFile({ key_id: 'rsa', key: rsaPem }) });
  before(async () => (replicator = await startReplicator({ authentication })));
  after(() => replicator.close());

  it('refuses every bad token of a provider', async () => {
    const claims = { sub: 'ann', iss: 'https://issuer.test', aud: 'sample-app' };
    const cases = [
      [undefined, /anonymous/],
      ['nonsense', /token/],
      [new UnsecuredJWT(claims).encode(), /alg/],
      [(await providerToken('ann')).replace(/[^.]+$/, ''), /token/],
      [await providerToken('ann', { claims: { exp: nowSeconds() - 1 } }), /exp/],
      [await providerToken('ann', { claims: { exp: undefined } }), /no "exp"/],
      [await providerToken('ann', { claims: { nbf: nowSeconds() + 600 } }), /nbf/],
      [await providerToken('ann', { claims: { aud: 'other' } }), /audience/],
      [await providerToken('ann', { claims: { aud: ['one', 'other'] } }), /audience "one, other"/],
      [await providerToken('ann', { claims: { iss: 'other' } }), /issuer "other"/],
      [await providerToken(undefined), /sub/],
      [await providerToken('ann', { key: Buffer.from('another secret') }), /signature/],
      [await providerToken('ann', { header: { kid: 'rsa' }, key: Buffer.from(rsaPem) }), /alg/],
      [await providerToken('ann', { header: { alg: 'RS512', kid: 'rsa' }, key: rsa.privateKey }), /alg/],
    ];
    for (const [token, cause] of cases) await assertUnauthenticated(replicator, token, cause);
    assertRefused(await caller(replicator).get('/login', { authorization: 'Basic YTpi' }), 401, /Bearer/);
    assert.doesNotMatch(JSON.stringify(replicator.log), /eyJ/);
  });

  it('takes no device keys beside providers unless it is told to', async (t) => {
    assert.equal((await caller(replicator).get('/factline')).json.audience, undefined);
    await assertUnauthenticated(replicator, await (await newDevice(replicator)).token(), /no device keys/);
    const open = await startReplicator();
    t.after(open.close);
    assertRefused(await caller(open).post('/load', { references: [] }, { authorization: 'Basic YTpi' }), 401, /Bearer/);
  });

  it('takes the user from the verified key, for this replicator alone and five minutes', async (t) => {
    const url = 'https://facts.test/jinaga';
    const [here, elsewhere] = await Promise.all([startReplicator({ url }), startReplicator()]);
    t.after(() => Promise.all([here.close(), elsewhere.close()]));
    const [ann, bob] = await Promise.all([newDevice(here), newDevice(here)]);
    const userOf = async (claims) => (await caller(here, await ann.token({ url, ...claims })).get('/login')).json.userFact;
    assert.deepEqual(await userOf({ sub: bob.key }), ann.user);
    const point = createPublicKey(ann.key).export({ type: 'spki', format: 'der' }).subarray(-65);
    const compressed = Buffer.concat([
      Buffer.from('3039301306072a8648ce3d020106082a8648ce3d030107032200', 'hex'),
      ECDH.convertKey(point, 'prime256v1', undefined, undefined, 'compressed'),
    ]);
    assert.deepEqual(
      await userOf({ key: `-----BEGIN PUBLIC KEY-----\n${compressed.toString('base64')}\n-----END PUBLIC KEY-----` }),
      ann.user,
    );

    await assertUnauthenticated(elsewhere, await ann.token({ url }), /another replicator/);
    await assertUnauthenticated(here, await ann.token({ url: 'https://relay.test/jinaga' }), /another replicator/);
    await assertUnauthenticated(here, await ann.token({ url, key: bob.key }), /signature/);
    await assertUnauthenticated(here, await ann.token({ url, key: rsaPem }), /P-256/);
    await assertUnauthenticated(here, await ann.token({ url, exp: undefined }), /exp/);
    await assertUnauthenticated(here, await ann.token({ url, exp: nowSeconds() + 3600 }), /300 s/);
    await assertUnauthenticated(here, await ann.token({ url }, nowSeconds() + 3600), /300 s/);
    await assertUnauthenticated(here, await ann.token({ url }, nowSeconds() - 301), /exp/);
  });

  it("takes only tokens for this machine's own addresses without --url, whatever Host says", async (t) => {
    const here = await startReplicator();
    t.after(here.close);
    const ann = await newDevice(here);
    const own = Object.values(networkInterfaces())
      .flat()
      .map(({ address, family }) => (family === 'IPv6' ? `[${address}]` : address));
    for (const host of ['localhost', 'app.localhost', '127.0.0.2', '[::1]', '0.0.0.0', ...own]) {
      assert.equal((await caller(here, await ann.token({ url: `https://${host}:5173/jinaga` })).get('/login')).status, 200, host);
    }
    const others = [
      'https://relay.test/jinaga',
      'http://203.0.113.77/',
      'http://localhost.relay.test/',
      'http://localhost@relay.test/',
      '',
      undefined,
    ];
    for (const url of others) await assertUnauthenticated(here, await ann.token({ url }), /--url/);
    const relayed = connect(here, { token: await ann.token({ url: others[0] }) }, { headers: { host: 'relay.test' } });
    assert.equal((await (await relayed).next({ kind: 'error' })).code, 'unauthenticated');
    const warnings = here.log.filter(({ event }) => event === 'wrong-url');
    assert.equal(warnings.length, 1);
    assert.match(warnings[0].message, /relay\.test.*--url/);
  });

  it('takes a fresh token from a provider whose clock is a little ahead', async () => {
    const token = await providerToken('ann', { claims: { iat: nowSeconds() + 50, nbf: nowSeconds() + 50 } });
    assert.equal((await caller(replicator, token).get('/login')).status, 200);
  });

  it('ends streams and sockets with their token, unless it is renewed for the same user', async (t) => {
    const lasting = await providerToken('ann', { claims: { exp: nowSeconds() + 7200 } });
    const [feed] = await caller(replicator, lasting).feeds(POSTS, newSite());
    const token = await providerToken('ann', { claims: { exp: nowSeconds() + 3600 } });
    const expiries = holdTimers(t, (delay) => delay > 3_000_000 && delay <= 3_600_000);
    const stream = caller(replicator, token).stream(feed);
    const [expiring, renewed] = await Promise.all([
      connect(replicator, { token }),
      connect(replicator, { token }),
      stream.next(),
    ]);
    renewed.send({ kind: 'hello', version: 2, token: lasting });
    for (const client of [expiring, renewed, renewed]) await client.next({ kind: 'welcome' });
    await expiries.fire();
    assert.match((await expiring.next({ kind: 'error' })).message, /expired/);
    assert.equal((await stream.next()).done, true);
    assert.equal((await renewed.request(watchFrame(1, newSite()))).current, true);
    renewed.send({ kind: 'hello', version: 2, token: await providerToken('bob') });
    assert.match((await renewed.next({ kind: 'error' })).message, /another user/);
  });

  it('fetches keys from a JWKS, and blames no token while that is away', async (t) => {
    let isAway = true;
    const keys = await listenOnLoopback(
      express().use((_request, response) => {
        response
          .writeHead(isAway ? 500 : 200)
          .end(JSON.stringify({ keys: [{ ...rsa.publicKey.export({ format: 'jwk' }), kid: 'rsa' }] }));
      }),
    );
    const provider = providerFile({ key: undefined, key_id: undefined, jwks_uri: keys.url });
    const own = await startReplicator({ authentication: folderOf({ 'jwks.provider': provider }) });
    t.after(() => Promise.all([own.close(), keys.close()]));
    const tokenWith = (kid) => providerToken('ann', { header: { alg: 'RS256', kid }, key: rsa.privateKey });
    assertRefused(await caller(own, await tokenWith('rsa')).get('/login'), 503, /cannot be fetched/);
    isAway = false;
    assert.equal((await caller(own, await tokenWith('rsa')).get('/login')).status, 200);
    await assertUnauthenticated(own, await tokenWith('unknown'), /no applicable key/);

    const nowhere = providerFile({ key: undefined, key_id: undefined, jwks_uri: `http://127.0.0.1:${await freePort()}/` });
    const cutOff = await startReplicator({ authentication: folderOf({ 'jwks.provider': nowhere }) });
    t.after(cutOff.close);
    assertRefused(await caller(cutOff, await tokenWith('rsa')).get('/login'), 503, /ECONNREFUSED.*jwks_uri/);
  });

  it('stores no private key in clear, and keeps the user when the secret is lost', async (t) => {
    const first = await startReplicator({ ...NOTES, authentication });
    const token = await providerToken('ann');
    const { userFact } = (await caller(first, token).get('/login')).json;
    await caller(first, token).save(noteOf(userFact));
    await first.close();
    assert.doesNotMatch(readFileSync(first.db, 'latin1'), /PRIVATE KEY|IBADANBgkqhkiG9w0BAQEFAAS/);
    const second = await startReplicator({ ...NOTES, authentication, db: first.db, secret: 'another secret' });
    t.after(second.close);
    assert.deepEqual((await caller(second, token).get('/login')).json.userFact, userFact);
    assert.deepEqual(await loadGraph(caller(second, token), noteOf(userFact)), [userFact, noteOf(userFact)]);
    assert.ok(second.log.some(({ event }) => event === 'wrong-secret'));
  });
});
