// What was written for Jinaga's client, run on ours.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { buildModel, Jinaga, JinagaBrowser, User } from 'jinaga';
import typescript from 'typescript';
import { createClient, factType, field, specificationFor } from '../../src/client/index.ts';
import { freePort } from '../support/free-port.js';
import { folderOf } from '../support/replicator.js';
import { providerFile, providerToken } from '../support/replicator-calls.js';
import { connect, serve, write } from '../support/sync.js';
import { factClass, model, Post, Site, texts } from './jinaga-model.js';

const site = new Site(new User('a sample key'), 'example.com');
const alone = (t) => connect(t, {});

describe("code for Jinaga's client", () => {
  it('takes client.hash inside a select', async (t) => {
    const client = alone(t);
    const post = await client.fact(new Post(site, 'first'));
    const select = (shape) => model.given(Site).match((given) => given.successors(Post, (each) => each.site).select(shape));
    const [inObject, bare] = [select((each) => ({ id: client.hash(each) })), select((each) => client.hash(each))];
    assert.deepEqual(await client.query(inObject, site), [{ id: Jinaga.hash(post) }]);
    assert.deepEqual(await client.query(bare, site), [Jinaga.hash(post)]);
    assert.throws(() => select((each) => client.hash(each.site)), /Only a label has a hash.*"site"/);
  });

  it('takes a Jinaga.factReference for the fact that it names', async (t) => {
    const client = alone(t);
    const named = Jinaga.factReference(Site, Jinaga.hash(site));
    await assert.rejects(client.fact(new Post(named, 'too early')), { code: 'missing-predecessor' });
    await assert.rejects(client.fact(named), /no content/);
    await client.fact(site);
    assert.equal(client.hash(await client.fact(new Post(named, 'first'))), Jinaga.hash(new Post(site, 'first')));
    assert.deepEqual(await client.query(texts, named), [{ text: 'first' }]);
    const withNoMembers = await JinagaBrowser.create({}).fact({ type: 'Root' });
    assert.deepEqual(await client.fact(withNoMembers), { type: 'Root' });
  });

  it("keeps the types of the builder's givens and rows", () => {
    const path = fileURLToPath(new URL('jinaga-code.types.ts', import.meta.url));
    const options = { strict: true, noEmit: true, allowImportingTsExtensions: true, skipLibCheck: true, types: [] };
    const program = typescript.createProgram([path], { ...options, module: typescript.ModuleKind.NodeNext });
    const problems = typescript.getPreEmitDiagnostics(program, program.getSourceFile(path));
    assert.deepEqual(
      problems.map(({ start, messageText }) => `${start}: ${typescript.flattenDiagnosticMessageText(messageText, '\n')}`),
      [],
    );
  });

  it('queries and syncs types, roles and fields with any name', async (t) => {
    const replicator = await serve(t);
    const [writer, reader] = [connect(t, replicator), connect(t, replicator)];
    const stock = JinagaBrowser.create({ httpEndpoint: replicator.url });
    const asStockWrites = ['my-app.Item', 'app/Item', 'To do Item', 'Möbel', '家具'];
    for (const name of [...asStockWrites, '2 "odd" [a->b]\n']) {
      const [Box, Item] = [factClass(`${name} Box`, 'label'), factClass(name, 'in-box', 'größe')];
      const box = new Box('sample');
      await write(writer, new Item(box, 5));
      const items = buildModel((types) => types.type(Box).type(Item, (item) => item.predecessor('in-box', Box)))
        .given(Box)
        .match((given) => given.successors(Item, (item) => item['in-box']).select((item) => ({ 'the size': item.größe })));
      const Declared = factType(Item, { 'in-box': factType(Box, { label: 'string' }), größe: 'int' });
      const ours = specificationFor(Box, (given) => given.successors(Declared).select({ 'the size': field('größe') }));
      for (const specification of [items, ours]) assert.deepEqual(await reader.query(specification, box), [{ 'the size': 5 }]);
      if (asStockWrites.includes(name)) assert.deepEqual(await stock.query(items, box), [{ 'the size': 5 }], name);
    }
  });

  it('refuses an option that it does not know, and says what to write', () => {
    for (const [options, message] of [
      [{ httpEndpoint: 'https://example.com/jinaga' }, /"httpEndpoint"\. Write "replicator"/],
      [{ purgeConditions: (conditions) => conditions }, /Write "purge"/],
      [{ httpTimeoutSeconds: 5 }, /Leave it out/],
      [{ replicater: 'https://example.com/jinaga' }, /Did you mean "replicator"/],
      ['https://example.com/jinaga', /must be an object/],
      [{ replicator: '/jinaga' }, /is relative.*whole address/],
    ]) {
      assert.throws(() => createClient(options), { code: 'invalid-option', message });
    }
  });

  it('has a fact for the device, which syncs with its first successor', async (t) => {
    const replicator = await serve(t);
    const [client, other] = [connect(t, replicator), connect(t, replicator)];
    const device = await client.local();
    assert.deepEqual(await client.local(), device);
    assert.notDeepEqual(await other.local(), device);
    await write(client, { type: 'Setting', device, theme: 'dark' });
    const themes = '(d: Jinaga.Device) { s: Setting [ s->device: Jinaga.Device = d ] } => s.theme';
    assert.deepEqual(await other.query(themes, device), ['dark']);
  });

  it('waits with processed() for callbacks that take their time', async (t) => {
    const client = alone(t);
    const shown = [];
    const observer = client.watch(texts, site, async ({ text }) => {
      await client.export();
      await new Promise(setImmediate);
      shown.push(text);
    });
    void client.fact(new Post(site, 'first'));
    await observer.processed();
    assert.deepEqual(shown, ['first']);
  });
});

describe('a single-use user', () => {
  const policy = `
    authorization {
      any Note
      (site: Site) { user: Jinaga.User [ user = site->creator: Jinaga.User ] } => user
      (post: Post) { user: Jinaga.User [ user = post->site: Site->creator: Jinaga.User ] } => user
    }
    distribution { share (site: Site) { post: Post [ post->site: Site = site ] } => post with everyone }`;
  const POSTS = '(site: Site) { post: Post [ post->site: Site = site ] } => post.text';

  it('writes under rules that name it, until its work ends', async (t) => {
    const replicator = await serve(t, { policy });
    const client = connect(t, replicator);
    const { userFact } = await client.login();
    const made = await client.singleUse(async (owner) => {
      assert.notEqual(owner.publicKey, userFact.publicKey);
      const owned = await client.fact(new Site(owner, 'once'));
      await client.fact(new Site(userFact, 'my own, meanwhile'));
      await assert.rejects(client.fact({ type: 'Unruled', owned }), { code: 'refused' });
      await client.fact(new Post(owned, 'by the owner'));
      return owned;
    });
    await client.synced();
    assert.deepEqual(client.status.refused.get(), []);
    await write(client, new Post(made, 'too late'));
    assert.equal(client.status.refused.get().length, 1);
    for (const reader of [client, connect(t, replicator)]) assert.deepEqual(await reader.query(POSTS, made), ['by the owner']);
  });

  it('rejects when it cannot send, and stores nothing', async (t) => {
    const providersOnly = await serve(t, { policy, authentication: folderOf({ 'a.provider': providerFile() }) });
    for (const client of [
      connect(t, { url: `http://127.0.0.1:${await freePort()}/jinaga` }),
      connect(t, providersOnly, { token: () => providerToken('ann') }),
    ]) {
      await assert.rejects(
        client.singleUse((owner) => client.fact(new Site(owner, 'once'))),
        /can be reached and that takes device keys/,
      );
      assert.ok((await client.export()).every(({ type }) => type !== 'Site'));
    }
  });

  it('writes on the device when there is no replicator', async (t) => {
    const client = alone(t);
    const { site: made } = await client.singleUse((owner) => client.fact(new Post(new Site(owner, 'once'), 'alone')));
    assert.deepEqual(await client.query(POSTS, made), ['alone']);
  });
});
