import assert from 'node:assert/strict';
import { createPublicKey } from 'node:crypto';
import { afterEach, beforeEach, describe, it } from 'node:test';
import { computeHash, dehydrateFact } from 'jinaga';
import { createClient } from '../../src/client/index.ts';
import { post, POST_NUMBERS, POSTS_WITH_TITLES, site, title } from '../support/sample-blog.js';
import { sharedDatabase } from '../support/shared-database.js';

describe('the client', () => {
  let client;
  beforeEach(() => (client = createClient()));
  afterEach(() => client.close());

  it('resolves a write to the stored fact, which get and a reference find again', async () => {
    const createdAt = new Date('2026-01-02T03:04:05Z');
    const stored = await client.fact({ ...post(1), createdAt });
    assert.deepEqual(stored, { ...post(1), createdAt: '2026-01-02T03:04:05.000Z' });
    assert.deepEqual(await client.get('Blog.Post', client.hash(stored)), stored);
    assert.deepEqual(await client.query(POST_NUMBERS, client.reference('Blog.Site', client.hash(site))), [1]);
    assert.equal(await client.get('Blog.Site', client.hash(stored)), undefined);
  });

  it('gives the time at which it first saw a fact', async () => {
    const before = Date.now();
    await client.fact(site);
    const [seen] = await client.query('(s: Blog.Site) { } => @s', site);
    assert.ok(seen instanceof Date && seen >= before && seen <= Date.now());
  });

  it('takes a reference as a predecessor only when that fact is on the device', async () => {
    const named = { ...post(1), site: client.reference('Blog.Site', client.hash(site)) };
    await assert.rejects(client.fact(named), { code: 'missing-predecessor' });
    await client.fact(site);
    assert.deepEqual(await client.fact(named), post(1));
    await assert.rejects(client.fact(named.site), /has no content/);
  });

  it('reads a stored field of the wrong type as absent, and keeps the fact whole', async () => {
    const misfits = [1e308, 'many', 2].map(post);
    await client.facts(misfits);
    const exported = await client.export();
    const checked = createClient({ model: 'Blog.Site(domain: string) Blog.Post(site: Blog.Site, number: int(5..))' });
    await checked.import(exported);
    assert.deepEqual((await checked.query(POST_NUMBERS, site)).sort(), [2, undefined, undefined]);
    const read = await checked.get('Blog.Post', client.hash(misfits[1]));
    assert.deepEqual(read, { type: 'Blog.Post', site });
    assert.equal(checked.hash(read), client.hash(misfits[1]));
    assert.deepEqual(await checked.export(), exported);
    await checked.close();
  });

  it('checks what it writes against the model, all or nothing, and keeps what it imports', async () => {
    const checked = createClient({ model: 'Blog.Site(domain: string) Blog.Post(site: Blog.Site, number: int)' });
    await assert.rejects(checked.facts([post(1), { type: 'Blog.Post', site, numbr: 2 }]), /numbr.*number/s);
    assert.deepEqual(await checked.export(), []);
    await checked.import(dehydrateFact({ type: 'Blog.Post', site, other: true }));
    assert.deepEqual(await checked.query(POST_NUMBERS, site), [undefined]);
    await checked.close();
  });

  it('exports what it imported, with values that only peers make', async () => {
    const fields = JSON.parse('{"__proto__":null,"list":[1,{"a":"\\ud800\\u0000"}],"type":"x"}');
    const odd = { type: '__proto__', hash: computeHash(fields, {}), fields, predecessors: {} };
    const { storage } = sharedDatabase();
    const [writer, reader] = [createClient({ storage }), createClient({ storage })];
    const records = [odd, ...dehydrateFact(title(post(1), 'b', title(post(1), 'a')))];
    await writer.import(records.toReversed());
    const exported = await reader.export();
    assert.deepEqual(new Set(JSON.parse(JSON.stringify(exported))), new Set(JSON.parse(JSON.stringify(records))));
    for (const record of exported) await client.import([record]);
    await Promise.all([writer.close(), reader.close()]);
  });

  it('stores nothing of an import with a wrong hash or a missing predecessor, and names the record', async () => {
    const records = dehydrateFact(title(post(1), 'a'));
    await assert.rejects(
      client.import([...records.slice(0, 2), { ...records[2], fields: { value: 'b' } }]),
      /Record 3.*Blog\.Post\.Title/s,
    );
    await assert.rejects(client.import([records[0], records[2]]), (error) => error.message.includes(records[2].hash));
    assert.deepEqual(await client.export(), []);
  });

  it('writes, reloads and edits a property with 10,000 versions', async () => {
    const { storage } = sharedDatabase();
    const writer = createClient({ storage });
    let version = title(post(1), 'version 0');
    for (let edit = 1; edit < 10_000; edit++) version = title(post(1), `version ${edit}`, version);
    await writer.fact(version);
    await writer.close();
    const reader = createClient({ storage });
    const observer = reader.watch(POSTS_WITH_TITLES, site);
    await observer.loaded;
    assert.deepEqual(observer.results.get(), [{ number: 1, titles: ['version 9999'] }]);
    await reader.fact(title(post(1), 'last', await reader.get('Blog.Post.Title', reader.hash(version))));
    assert.deepEqual(observer.results.get(), [{ number: 1, titles: ['last'] }]);
    assert.equal((await reader.export()).length, 10_003);
    await reader.close();
  });

  it('has one user for all tabs of a device, from a real key', async () => {
    const { storage } = sharedDatabase();
    const tabs = [1, 2, 3].map(() => createClient({ storage }));
    const keys = (await Promise.all(tabs.map((tab) => tab.login()))).map(({ userFact }) => userFact.publicKey);
    assert.equal(new Set(keys).size, 1);
    const key = createPublicKey(keys[0]);
    assert.equal(key.asymmetricKeyDetails.namedCurve, 'prime256v1');
    assert.equal(keys[0], key.export({ type: 'spki', format: 'pem' }).replaceAll('\n', '\r\n'));
    assert.notEqual((await client.login()).userFact.publicKey, keys[0]);
    await Promise.all(tabs.map((tab) => tab.close()));
  });

  it('warns before signing out erases facts that exist nowhere else', async () => {
    const { userFact } = await client.login();
    await client.fact(post(1));
    await assert.rejects(client.logout(), { code: 'unsent-facts' });
    await client.logout({ force: true });
    assert.deepEqual(await client.export(), []);
    assert.notDeepEqual((await client.login()).userFact, userFact);
  });

  it('finishes its writes when it is closed, and refuses later calls', async () => {
    const { storage } = sharedDatabase();
    const closing = createClient({ storage });
    const writing = closing.fact(post(1));
    await closing.close();
    await writing;
    await assert.rejects(closing.fact(post(2)), { code: 'closed' });
    const reopened = createClient({ storage });
    assert.deepEqual(await reopened.query(POST_NUMBERS, site), [1]);
    await reopened.close();
  });

  it('names the nearest storage for a mistyped one', () => {
    assert.throws(() => createClient({ storage: 'indexdb' }), /Did you mean "indexeddb"/);
  });
});
