import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { describe, it } from 'node:test';
import express from 'express';
import { parseProvider } from '../../../src/replicator/identity/provider-file.ts';
import { eventually } from '../../support/eventually.js';
import { assertRefused, caller, nowSeconds, providerFile, providerToken } from '../../support/replicator-calls.js';
import { folderOf, startReplicator } from '../../support/replicator.js';
import { listenOnLoopback } from '../../support/static-server.js';

const PAIRS = {
  RS256: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  ES256: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  EdDSA: generateKeyPairSync('ed25519'),
};
const jwkOf = (alg, more) => ({ ...PAIRS[alg].publicKey.export({ format: 'jwk' }), kid: alg, ...more });
const signed = (alg, claims, header) =>
  providerToken('ann', { claims, header: { alg, kid: alg, ...header }, key: PAIRS[alg].privateKey });
const MINUTE = 60_000;

/** A provider on loopback. Its members can be changed while it runs. */
async function mockProvider(t) {
  const provider = { keys: Object.keys(PAIRS).map((alg) => jwkOf(alg)), isAway: false, fetches: 0 };
  const server = await listenOnLoopback(
    express().use(({ path }, response) => {
      if (provider.isAway) return response.sendStatus(500);
      if (path === '/keys') return response.json((provider.fetches++, { keys: provider.keys }));
      const base = path.replace('/.well-known/openid-configuration', '').replace(/common|organizations/, '{tenantid}');
      response.json({ issuer: provider.origin + base, jwks_uri: `${provider.origin}/keys`, ...provider.document });
    }),
  );
  t.after(server.close);
  return Object.assign(provider, { origin: new URL(server.url).origin });
}

async function replicatorWith(t, ...files) {
  const texts = files.map((file, index) => [`${index}.provider`, JSON.stringify({ audience: 'sample-app', ...file })]);
  const replicator = await startReplicator({ authentication: folderOf(Object.fromEntries(texts)) });
  t.after(replicator.close);
  const login = async (token) => caller(replicator, await token).get('/login');
  async function accepted(token) {
    const { status, text, json } = await login(token);
    assert.equal(status, 200, text);
    return json;
  }
  return {
    log: replicator.log,
    accepted,
    refused: async (token, cause, status = 401) => assertRefused(await login(token), status, cause),
  };
}

describe("a provider's ordinary tokens", () => {
  it('need only the issuer and the audience in the file, with RSA, EC and Ed25519 keys', async (t) => {
    const { origin: iss } = await mockProvider(t);
    const { accepted, refused } = await replicatorWith(t, { issuer: iss });
    const users = new Set();
    for (const alg of Object.keys(PAIRS)) {
      for (const kid of [alg, undefined]) users.add((await accepted(signed(alg, { iss }, { kid }))).userFact.hash);
    }
    assert.equal(users.size, 1);
    await refused(signed('ES256', { iss }, { kid: 'RS256' }), /alg/);
    await refused(providerToken('ann', { claims: { iss }, header: { kid: undefined } }), /alg/);
    const stranger = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
    await refused(
      providerToken('ann', { claims: { iss }, header: { alg: 'ES256', kid: undefined }, key: stranger }),
      /signature/,
    );
  });

  it('are not checked against the keys of a document for another issuer, or from a plain address', async (t) => {
    const provider = await mockProvider(t);
    const { refused } = await replicatorWith(t, { issuer: provider.origin });
    provider.document = { issuer: `${provider.origin}/` };
    await refused(signed('ES256', { iss: provider.origin }), /calls itself/, 503);
    provider.document = { jwks_uri: `data:application/json,${JSON.stringify({ keys: provider.keys })}` };
    await refused(signed('ES256', { iss: provider.origin }), /https/, 503);
  });

  it('may list the audience, or give it as client_id or azp where there is no aud', async (t) => {
    const { accepted, refused, log } = await replicatorWith(t, JSON.parse(providerFile()));
    const token = (claims) => providerToken('ann', { claims: { aud: undefined, ...claims } });
    for (const claims of [{ aud: ['userinfo', 'sample-app'], azp: 'page' }, { client_id: 'sample-app' }, { azp: 'sample-app' }]) {
      await accepted(token(claims));
    }
    const others = [
      {},
      { aud: [], azp: 'sample-app' },
      { aud: 'api', azp: 'sample-app' },
      { aud: 'api', client_id: 'sample-app' },
      { client_id: 'api', azp: 'sample-app' },
    ];
    for (const claims of others) await refused(token(claims), /audience/);
    await refused(token({ aud: 'sample-app', events: { 'http://schemas.openid.net/event/backchannel-logout': {} } }), /sign-out/);
    const reasons = log.filter(({ event }) => event === 'token-refused').map(({ message }) => message);
    assert.deepEqual(reasons.slice(1), [
      'no provider has its issuer "https://issuer.test" and audience "api"',
      'it announces a sign-out',
    ]);
  });

  it('fill the profile from display_name, or else name', async (t) => {
    const { accepted } = await replicatorWith(t, JSON.parse(providerFile()));
    const nameFor = async (claims) => (await accepted(providerToken('ann', { claims }))).profile.displayName;
    assert.deepEqual(
      [await nameFor({ name: 'Ann A' }), await nameFor({ name: 'Ann A', display_name: undefined })],
      ['ann', 'Ann A'],
    );
  });

  it('need no kid for a shared secret, but may not name another key', async (t) => {
    const { accepted, refused } = await replicatorWith(
      t,
      JSON.parse(providerFile({ key: 'older', key_id: 'old' })),
      JSON.parse(providerFile()),
    );
    await accepted(providerToken('ann', { header: { kid: undefined } }));
    await refused(providerToken('ann', { header: { kid: 'old' } }), /signature/);
    await refused(providerToken('ann', { header: { kid: 'third' } }), /kid/);
  });

  it("may leave the scheme off Google's issuer, and off no other", async (t) => {
    // The key is in the files, so nothing is fetched.
    const key = PAIRS.ES256.publicKey.export({ type: 'spki', format: 'pem' });
    const { accepted, refused } = await replicatorWith(
      t,
      { issuer: 'https://accounts.google.com', key },
      { issuer: 'https://issuer.test', key },
    );
    assert.deepEqual(
      await accepted(signed('ES256', { iss: 'accounts.google.com' })),
      await accepted(signed('ES256', { iss: 'https://accounts.google.com' })),
    );
    await refused(signed('ES256', { iss: 'issuer.test' }), /issuer/);
  });

  it('may come from any tenant only if the file says so, each with its own users and keys', async (t) => {
    const provider = await mockProvider(t);
    const [one, two, personal] = [
      '11111111-1111-1111-1111-111111111111',
      '22222222-2222-2222-2222-222222222222',
      '9188040d-6c67-4c5b-b112-36a304b66dad',
    ];
    const issuerOf = (tenant) => `${provider.origin}/${tenant}/v2.0`;
    const from = (tid, alg = 'RS256', iss = issuerOf(tid)) => signed(alg, { iss, tid });
    provider.keys = [jwkOf('RS256', { issuer: issuerOf('{tenantid}') }), jwkOf('ES256', { issuer: issuerOf(personal) })];
    const [common, organizations, single] = await Promise.all(
      ['common', 'organizations', one].map((tenant) => replicatorWith(t, { issuer: issuerOf(tenant) })),
    );

    assert.notDeepEqual((await common.accepted(from(one))).userFact, (await common.accepted(from(two))).userFact);
    await common.accepted(from(personal, 'ES256'));
    await common.refused(from(one, 'ES256'), /no applicable key/);
    await common.refused(from(one, 'RS256', issuerOf(two)), /issuer/);
    await common.refused(from('no-guid'), /issuer/);
    await common.refused(from(one, 'RS256', issuerOf('common')), /no applicable key/);
    await organizations.accepted(from(two));
    await organizations.refused(from(personal, 'ES256'), /issuer/);
    await single.accepted(from(one));
    await single.refused(from(two), /issuer/);
  });

  it('are checked against the last good keys for 24 hours, and follow a change of keys', async (t) => {
    const provider = await mockProvider(t);
    const { accepted, refused, log } = await replicatorWith(t, { issuer: provider.origin });
    t.mock.timers.enable({ apis: ['Date'], now: Date.now() });
    const token = (alg) => signed(alg, { iss: provider.origin, exp: nowSeconds() + 600 });
    provider.keys = [jwkOf('RS256')];
    await accepted(token('RS256'));
    provider.keys = [jwkOf('ES256')];
    await refused(token('ES256'), /no applicable key/);
    assert.equal(provider.fetches, 1);
    t.mock.timers.tick(MINUTE);
    await accepted(token('ES256'));
    await refused(token('RS256'), /no applicable key/);

    provider.isAway = true;
    t.mock.timers.tick(24 * 60 * MINUTE - MINUTE);
    await accepted(token('ES256'));
    await refused(token('EdDSA'), /cannot be fetched/, 503);
    await eventually(() => log.filter(({ event }) => event === 'old-keys').length, 1);
    t.mock.timers.tick(MINUTE);
    await refused(token('ES256'), /cannot be fetched/, 503);
    provider.isAway = false;
    await accepted(token('ES256'));
  });
});

describe("a provider's file", () => {
  const read = (members) =>
    parseProvider('a.provider', JSON.stringify({ issuer: 'https://issuer.test', audience: 'app', ...members }, null, 2));

  it('never takes a misspelt member for one that was left out', () => {
    assert.throws(() => read({ provder: 'sample' }), /a\.provider:4: .*Did you mean "provider"/);
    assert.throws(() => read({ provider: 'sample', jwks_url: 'https://issuer.test/keys' }), /Did you mean "jwks_uri"/);
    assert.throws(() => read({ key_id: 'first' }), /"key" is missing/);
    assert.throws(() => read({ issuer: 'http://issuer.test' }), /https/);
  });

  it('names what typing or pasting has brought in', () => {
    for (const [members, message] of [
      ['“audience”: “app”', /a\.provider:2: This is not JSON.*U\+201C/],
      ['\u00a0"audience": "app"', /a\.provider:2: This is not JSON.*U\+00A0/],
      ['// ours\n"audience": "app"', /a\.provider:2: This is not JSON.*Remove the comment/],
      ['"audience": "app\u200b"', /a\.provider:2: "audience" holds a character that does not show/],
      ['"audience": "app",\n"audience": "other"', /a\.provider:3: "audience" is given twice/],
    ]) {
      assert.throws(() => parseProvider('a.provider', `{ "issuer": "https://issuer.test",\n${members} }`), message);
    }
  });

  it('keeps a name as it is written, and warns of white space at its ends', () => {
    const { name, warning } = read({ provider: 'sample ' });
    assert.equal(name, 'sample ');
    assert.match(warning, /"provider" has white space/);
    assert.equal(read({ provider: 'our sample' }).warning, undefined);
  });

  it('never takes a public key for a shared secret', () => {
    const bare = PAIRS.RS256.publicKey.export({ type: 'spki', format: 'der' }).toString('base64');
    assert.equal(read({ key: bare }).keys[0].kty, 'RSA');
    assert.throws(() => read({ key: JSON.stringify(jwkOf('ES256')) }), /PEM/);
  });
});
