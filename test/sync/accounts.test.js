import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { decodeJwt, SignJWT } from 'jose';
import { createClient, UserName } from '../../src/client/index.ts';
import { openCore } from '../../src/replicator/core/core.ts';
import { openStore } from '../../src/replicator/sql/open-store.ts';
import { CLIENT_ID, startOpenIdProvider } from '../support/openid-provider.js';
import { assertRefused, caller, newDevice } from '../support/replicator-calls.js';
import { freshStore, startReplicator, STORES } from '../support/replicator.js';
import { sharedDatabase } from '../support/shared-database.js';
import {
  BOARD,
  connect,
  forbidden,
  hurried,
  jwtFor,
  note,
  providerFolder,
  reply,
  secret,
  SECRETS,
  serve,
  sorted,
  until,
  WIRES,
} from '../support/sync.js';

const userOf = async (client) => (await client.login()).userFact;
const secretsOf = async (client) => sorted(await client.query(SECRETS, await userOf(client)));
const namesOf = async (client) => (await client.waysIn()).map(({ kind, name, addedAt }) => name || (addedAt ? kind : 'first'));
const textsOf = (records) => sorted(records.flatMap(({ fields }) => fields.text ?? []));
const isRevoked = (client) => assert.rejects(client.login(), { code: 'unauthenticated', message: /revoked/ });

async function writeSecret(client, text) {
  await client.fact(secret(await userOf(client), text));
  await client.synced();
}

async function link(from, to, name) {
  await to.link((await from.createLinkCode()).code, name);
}

async function revoke(asker, name) {
  const index = (await namesOf(asker)).indexOf(name);
  await asker.revokeLink((await asker.waysIn())[index].id);
}

/** A device that can be switched off with `close()`, and on again with `again()`. */
function device(test, replicator, options) {
  const { storage } = sharedDatabase();
  const open = () => Object.assign(connect(test, replicator, { storage, ...options }), { again: open });
  return open();
}

/** Copies the store as it is now. Resolves to a function that puts the copy in the replicator's place. */
async function backUp(replicator, kind = 'sqlite') {
  const copy = await freshStore(kind);
  const [from, to] = await Promise.all([replicator.db, copy].map(async (db) => openCore({ store: await openStore(db) })));
  await to.import(from.export());
  await Promise.all([from.close(), to.close()]);
  return async (changes) => {
    await replicator.stop();
    await replicator.start({ db: copy, ...changes });
  };
}

describe('a recovery code', () => {
  it('brings the user back on any number of devices, however it is typed, until it is replaced', async (test) => {
    const replicator = await serve(test, BOARD);
    const [first, second, third, fourth] = [1, 2, 3, 4].map(() => connect(test, replicator));
    await writeSecret(first, 'kept');
    const code = await first.createRecoveryCode();
    await assert.rejects(first.link(code), { code: 'invalid-request', message: /your own code/ });
    await second.link(code, 'second');
    await third.link(`\uFEFF ${code.toLowerCase().replaceAll('-', '\u2013').replaceAll('0', 'o')}\n`, 'third');
    assert.deepEqual([await secretsOf(second), await secretsOf(third)], [['kept'], ['kept']]);

    const newer = await second.createRecoveryCode();
    await assert.rejects(fourth.link(code), { code: 'unauthenticated' });
    assert.deepEqual(await namesOf(third), ['first', 'second', 'third', 'recovery-code']);
    await revoke(first, 'recovery-code');
    await assert.rejects(fourth.link(newer), { code: 'unauthenticated' });
  });

  it('lets a revoked device back in, with what it could not send', async (test) => {
    const replicator = await serve(test, BOARD);
    const [first, second] = [connect(test, replicator), connect(test, replicator)];
    const code = await first.createRecoveryCode();
    await link(first, second, 'second');
    const user = await userOf(second);
    await revoke(first, 'second');
    await until(second.status.connection, 'unauthenticated');
    await second.fact(secret(user, 'late'));
    await second.link(code, 'again');
    await second.synced();
    assert.deepEqual([await secretsOf(first), await second.otherAccounts()], [['late'], []]);
  });
});

describe('a device that enters a code', () => {
  it('keeps its own account, switches back and forth, and keeps it through a sign-out', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, phone] = [connect(test, replicator), device(test, replicator)];
    await writeSecret(laptop, 'laptop');
    await writeSecret(phone, 'phone');
    const own = await userOf(phone);
    await phone.fact(new UserName(own, 'Sample Name'));
    await link(laptop, phone, 'phone');
    assert.deepEqual(await phone.otherAccounts(), [{ id: phone.hash(own), name: 'Sample Name' }]);

    await phone.switchAccount(phone.hash(own));
    await writeSecret(phone, 'phone again');
    await phone.close();
    const reopened = phone.again();
    assert.deepEqual(await secretsOf(reopened), ['phone', 'phone again']);
    await reopened.switchAccount((await reopened.otherAccounts())[0].id);
    await writeSecret(reopened, 'linked');
    assert.deepEqual(await secretsOf(laptop), ['laptop', 'linked']);

    await reopened.logout({ force: true });
    assert.deepEqual(await namesOf(laptop), ['first'], 'an erased key is no way in');
    await reopened.switchAccount(phone.hash(own));
    assert.deepEqual([await secretsOf(reopened), await reopened.otherAccounts()], [['phone', 'phone again'], []]);
    await assert.rejects(reopened.switchAccount('nobody'), { code: 'not-found' });
  });

  it('does not switch while it has unsent facts', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, phone] = [connect(test, replicator), connect(test, replicator, { platform: hurried(1) })];
    await writeSecret(phone, 'phone');
    await link(laptop, phone);
    const user = await userOf(phone);
    await replicator.stop();
    await phone.fact(secret(user, 'unsent'));
    await assert.rejects(phone.switchAccount((await phone.otherAccounts())[0].id), { code: 'unsent-facts' });
  });

  it('becomes no other user while it is revoked and has unsent facts', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, phone, other] = [1, 2, 3].map(() => connect(test, replicator));
    await writeSecret(phone, 'phone');
    await link(laptop, phone, 'phone');
    const user = await userOf(phone);
    await revoke(laptop, 'phone');
    await until(phone.status.connection, 'unauthenticated');
    await phone.fact(secret(user, 'late'));
    await assert.rejects(phone.switchAccount((await phone.otherAccounts())[0].id), { code: 'unsent-facts' });
    await assert.rejects(link(other, phone, 'stray'), { code: 'unsent-facts' });
    assert.deepEqual(await namesOf(other), ['first']);
    await link(laptop, phone);
    await phone.synced();
    assert.deepEqual(await secretsOf(laptop), ['late']);
  });

  it('keeps an account that only others have named', async (test) => {
    const replicator = await serve(test, { ...BOARD, model: undefined, policy: undefined, open: true });
    const [laptop, phone] = [connect(test, replicator), device(test, replicator)];
    const own = await userOf(phone);
    await laptop.fact(secret(own, 'a gift'));
    await laptop.synced();
    assert.deepEqual(await secretsOf(phone), ['a gift']);
    await phone.close();
    const reopened = phone.again();
    await link(laptop, reopened);
    assert.deepEqual(await reopened.otherAccounts(), [{ id: phone.hash(own), name: '' }]);
  });

  it('is the same device in every account', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, tablet, phone] = [1, 2, 3].map(() => connect(test, replicator));
    const local = await phone.local();
    await link(laptop, phone);
    await link(tablet, phone);
    assert.deepEqual(await phone.local(), local);
    await phone.switchAccount((await phone.otherAccounts())[0].id);
    assert.deepEqual(await phone.local(), local);
  });

  it('loses no kept account while the browser cannot read them', async (test) => {
    const replicator = await serve(test, BOARD);
    const { storage, inspect } = sharedDatabase();
    const [laptop, phone] = [connect(test, replicator), connect(test, replicator, { storage })];
    const user = await userOf(phone);
    await inspect((transaction) => transaction.put('settings', 'kept-accounts', null));
    await assert.rejects(link(laptop, phone), { code: 'storage-failed' });
    await phone.logout();
    assert.notDeepEqual(await userOf(phone), user);
    assert.equal(await inspect((transaction) => transaction.get('settings', 'kept-accounts')), null);
  });

  it('is told when the code is its own, which then still works elsewhere', async (test) => {
    const replicator = await serve(test, BOARD);
    const [first, second] = [connect(test, replicator), connect(test, replicator)];
    const { code } = await first.createLinkCode();
    await assert.rejects(first.link(code), { code: 'invalid-request', message: /your own code/ });
    await second.link(code);
    assert.deepEqual([await userOf(second), await second.otherAccounts()], [await userOf(first), []]);
  });
});

describe('a session that the provider has ended', () => {
  it('opens no database after a reload with no network', async (test) => {
    const replicator = await serve(test, { ...BOARD, authentication: providerFolder() });
    const provider = await startOpenIdProvider(['http://127.0.0.1/']);
    globalThis.location = Object.assign(new URL('http://127.0.0.1/'), { assign() {} });
    test.after(() => delete globalThis.location && provider.close());
    const { storage, inspect } = sharedDatabase();
    const options = { storage, database: 'factline', issuer: provider.issuer, clientId: CLIENT_ID };
    const key = `factline.openid ${JSON.stringify(['factline', provider.issuer, CLIENT_ID])}`;
    const tokens = { idToken: await jwtFor('ann'), refreshToken: 'ended', name: '', lifetime: 3_600_000 };
    const receivedAt = (time) => inspect((transaction) => transaction.put('settings', key, { ...tokens, receivedAt: time }));
    await receivedAt(Date.now());
    const client = connect(test, replicator, options);
    await writeSecret(client, 'private');
    await receivedAt(0);
    await assert.rejects(client.login(), { code: 'unauthenticated', message: /ended the session/ });
    await Promise.all([client.close(), replicator.stop()]);
    assert.deepEqual(await connect(test, replicator, options).export(), []);
  });
});

describe('revoking', () => {
  it('ends the first device and what a thief added on it, but not what its owner had saved before', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, phone, thief, spare] = [1, 2, 3, 4].map(() => connect(test, replicator));
    await writeSecret(laptop, 'kept');
    const code = await laptop.createRecoveryCode();
    await link(laptop, phone, 'phone');
    await link(laptop, thief, 'thief');
    const [first, , , thiefs] = await phone.waysIn();
    assert.deepEqual(first.alsoRevokes, [thiefs.id]);
    await revoke(phone, 'first');
    await Promise.all([isRevoked(laptop), isRevoked(thief), until(laptop.status.connection, 'unauthenticated')]);
    await spare.link(code, 'spare');
    assert.deepEqual([await namesOf(phone), await secretsOf(spare)], [['recovery-code', 'phone', 'spare'], ['kept']]);

    const stolen = await spare.createRecoveryCode();
    await revoke(phone, 'spare');
    await assert.rejects(thief.link(stolen), { code: 'unauthenticated' });
    await assert.rejects(revoke(phone, 'phone'), { code: 'denied', message: /last way into/ });
    assert.deepEqual(await secretsOf(phone), ['kept']);
  });

  for (const store of STORES) {
    it(`leaves one of two devices that revoke each other at once in two processes, on ${store}`, async (test) => {
      const one = await startReplicator({ store });
      const two = await startReplicator({ db: one.db });
      test.after(() => Promise.all([one.close(), two.close()]));
      for (let round = 0; round < 3; round++) {
        const pair = await Promise.all([newDevice(one), newDevice(two)]);
        await pair[1].post('/links', (await pair[0].post('/link-codes')).json);
        const { waysIn } = (await pair[0].post('/ways-in', {})).json;
        const answers = await Promise.all(pair.map((each, index) => each.send('DELETE', `/links/${waysIn[1 - index].id}`)));
        assert.deepEqual(answers.map(({ status }) => status).sort(), [204, 401]);
      }
    });
  }
});

describe('a restored backup', () => {
  for (const [wire, platform] of Object.entries(WIRES)) {
    it(`learns of a revocation from a device that only looked on, over ${wire}`, async (test) => {
      const replicator = await serve(test, BOARD);
      const [laptop, lost, tablet] = [1, 2, 3].map(() => device(test, replicator, { platform }));
      await link(laptop, lost, 'lost');
      await link(laptop, tablet, 'tablet');
      const restore = await backUp(replicator);
      const { store } = tablet.device;
      const hasHeard = new Promise((resolve) =>
        store.listen(() =>
          store.setting('ways-in').then(
            ({ count }) => count === 2 && resolve(),
            () => {},
          ),
        ),
      );
      await Promise.all([hasHeard, revoke(laptop, 'lost')]);
      await Promise.all([laptop, lost, tablet].map((each) => each.close()));

      await restore();
      const thief = lost.again();
      await until(thief.status.connection, 'online');
      await until(tablet.again().status.connection, 'online');
      await Promise.all([isRevoked(thief), until(thief.status.connection, 'unauthenticated')]);
    });
  }

  for (const store of STORES) {
    it(`gets back a link and a code that it lacks, and undoes what the revoked device did meanwhile, on ${store}`, async (test) => {
      const replicator = await serve(test, { ...BOARD, store });
      const [laptop, phone, accomplice, spare] = [1, 2, 3, 4].map(() => device(test, replicator));
      await writeSecret(laptop, 'kept');
      await link(laptop, phone, 'phone');
      const restore = await backUp(replicator, store);
      const code = await phone.createRecoveryCode();
      await link(phone, spare, 'spare');
      await revoke(phone, 'first');
      await spare.waysIn();
      await Promise.all([laptop, phone, spare].map((each) => each.close()));

      await restore();
      const thief = laptop.again();
      await revoke(thief, 'phone');
      await link(thief, accomplice, 'accomplice');
      await until(phone.again().status.connection, 'online');
      await Promise.all([isRevoked(thief), isRevoked(accomplice)]);
      const back = spare.again();
      assert.deepEqual([await secretsOf(back), await namesOf(back)], [['kept'], ['phone', 'recovery-code', 'spare']]);
      await accomplice.link(code);
      assert.deepEqual(await secretsOf(accomplice), ['kept']);
    });
  }

  it('takes the word of a device that it has never heard of', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, phone] = [device(test, replicator), device(test, replicator)];
    await writeSecret(laptop, 'kept');
    const restore = await backUp(replicator);
    await link(laptop, phone, 'phone');
    await revoke(phone, 'first');
    await Promise.all([laptop.close(), phone.close()]);
    await restore();
    const back = phone.again();
    assert.deepEqual(await secretsOf(back), ['kept']);
    await isRevoked(laptop.again());
  });

  it('repeats a revocation even when the secret is lost too', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, lost] = [device(test, replicator), device(test, replicator)];
    await link(laptop, lost, 'lost');
    const restore = await backUp(replicator);
    await revoke(laptop, 'lost');
    await Promise.all([laptop.close(), lost.close()]);
    await restore({ secret: 'another secret' });
    await until(laptop.again().status.connection, 'online');
    await isRevoked(lost.again());
  });

  it('is not faked by an old record, or by one that the replicator did not sign', async (test) => {
    const replicator = await serve(test, BOARD);
    const [owner, revoked, leaver, stranger] = await Promise.all([1, 2, 3, 4].map(() => newDevice(replicator)));
    const wayOut = (await leaver.post('/link-codes')).json;
    for (const each of [revoked, leaver]) await each.post('/links', (await owner.post('/link-codes')).json);
    const { record, waysIn } = (await revoked.post('/ways-in', {})).json;
    await owner.send('DELETE', `/links/${waysIn.find(({ current }) => current).id}`);
    await leaver.post('/links', wayOut);
    assertRefused(await revoked.post('/ways-in', { record }), 401, /revoked/);

    const claims = decodeJwt(record);
    const [{ id }] = (await stranger.post('/ways-in', {})).json.waysIn;
    const revocations = [{ id: 'made up', at: 1, by: [], ended: [waysIn[0].id], kept: [] }];
    const forged = await new SignJWT({ ...claims, ways: [{ ...claims.ways[1], id }], revocations })
      .setProtectedHeader({ alg: 'HS256', typ: 'factline-account+jwt' })
      .sign(new Uint8Array(32));
    for (const text of [forged, 'nonsense', '', 7]) {
      assert.equal((await stranger.post('/ways-in', { record: text })).json.user, stranger.key);
    }
    assertRefused(await caller(replicator).post('/ways-in', { record: forged }), 401, /token/);
    assert.deepEqual((await owner.post('/ways-in', {})).json.waysIn, [{ ...waysIn[0], current: true, alsoRevokes: [] }]);
  });
});

describe('the routes for passkeys', () => {
  it('refuse what no authenticator made', async (test) => {
    const ann = await newDevice(await serve(test, BOARD));
    for (const origin of [undefined, 'example.test', 'https://example.test/page']) {
      assertRefused(await ann.post('/passkey-options', { origin }), 400, /origin/);
    }
    assertRefused(await ann.post('/passkeys', { passkey: {} }), 400, /used or expired/);
    for (const passkey of [undefined, 'text', {}, { id: 'a', rawId: 'a', response: { attestationObject: 'AAAA' } }]) {
      await ann.post('/passkey-options', { origin: 'https://example.test', name: 'Ann' });
      assertRefused(await ann.post('/passkeys', { passkey }), 400, /The passkey did not work/);
    }
    assertRefused(await ann.post('/links', { passkey: { id: 'unknown' } }), 401, /no account/);
  });
});

describe('all that a user wrote', () => {
  it('comes from every device, shared or not, with nothing of others but ancestors, and can be imported', async (test) => {
    const policy = BOARD.policy.replace('share Jinaga.User/Secret with .', '');
    const replicator = await serve(test, { ...BOARD, policy });
    const [laptop, phone, other] = [1, 2, 3].map(() => connect(test, replicator));
    await link(laptop, phone);
    await other.facts([note('theirs'), note('answered'), secret(await userOf(other), 'their secret')]);
    await other.synced();
    await writeSecret(laptop, 'never shared');
    await laptop.fact(reply(note('answered'), 'answer'));
    await laptop.synced();
    await phone.fact(note('phone'));
    await phone.fact(forbidden('refused'));
    await phone.synced();
    await phone.query(`(b: Board) { n: Note [ n->board: Board = b ] } => n`, note('').board);

    const records = await phone.exportWritten();
    assert.deepEqual(textsOf(records), ['answer', 'answered', 'never shared', 'phone', 'refused']);
    assert.equal(await createClient().import(records), records.length);
    await replicator.stop();
    await assert.rejects(phone.exportWritten(), { code: 'unreachable' });
  });

  it('is what builds on the user where no sender is known, as far as they may read it', async (test) => {
    const replicator = await serve(test, BOARD);
    const [laptop, phone, other] = [1, 2, 3].map(() => connect(test, replicator));
    await link(laptop, phone);
    await Promise.all([writeSecret(laptop, 'mine'), writeSecret(other, 'theirs')]);
    await Promise.all([laptop.close(), other.close()]);
    const restore = await backUp(replicator);
    await restore();
    assert.deepEqual(textsOf(await phone.exportWritten()), ['mine']);
  });
});
