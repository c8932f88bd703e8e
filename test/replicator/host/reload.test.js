import assert from 'node:assert/strict';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { createReplicator } from '../../../src/replicator/index.ts';
import { eventually } from '../../support/eventually.js';
import { freePort } from '../../support/free-port.js';
import { runSql } from '../../support/postgres.js';
import {
  assertRefused,
  caller,
  connect,
  newSite,
  postOf,
  POSTS,
  providerFile,
  providerToken,
  saveFrame,
} from '../../support/replicator-calls.js';
import { folderOf, freshStore, spawnReplicator, STORES } from '../../support/replicator.js';
import { connect as connectClient } from '../../support/sync.js';

const MODEL = 'Site(number: int) Post(site: Site, text: string)';
const WRITE = 'allow Site by everyone\nallow Post by everyone\n';
const SHARE = `${WRITE}share Site { Post } with everyone\n`;
const policiesOf = (policy) => folderOf({ 'app.policy': policy, 'app.model': MODEL });

async function start(t, options) {
  const replicator = await createReplicator({ log: false, secret: 'sample', ...options });
  t.after(replicator.close);
  return { ...(await replicator.listen(await freePort())), reload: replicator.reload, metrics: replicator.metrics };
}

async function serve(t, args) {
  const replicator = await spawnReplicator(['--db', await freshStore(), ...args]);
  t.after(() => replicator.stop());
  const logged = (event) => replicator.output.stdout.split('\n').filter((line) => line.includes(`"event":"${event}"`));
  async function after(change, event) {
    const { length } = logged(event);
    change();
    await eventually(() => logged(event).length > length, true);
    return logged(event).at(-1);
  }
  return { ...replicator, after };
}

describe('a reload', () => {
  for (const store of STORES) {
    it(`makes a live device follow a wider and then a narrower policy, on ${store}`, async (t) => {
      const policies = policiesOf(WRITE);
      const replicator = await start(t, { db: await freshStore(store), policies });
      const [site, writer] = [newSite(), caller(replicator)];
      await writer.save(site, postOf(site, 'early'));
      const seen = [];
      const client = connectClient(t, replicator);
      const given = await client.fact({ type: 'Site', number: site.fields.number });
      const observer = client.subscribe(`${POSTS} => post.text`, given, (text) => void seen.push(text));
      await assert.rejects(observer.loaded, { code: 'denied' });
      assert.deepEqual(seen, []);

      writeFileSync(join(policies, 'app.policy'), SHARE);
      await replicator.reload();
      await eventually(() => seen, ['early']);

      writeFileSync(join(policies, 'app.policy'), `${WRITE}share Site with everyone`);
      await replicator.reload();
      await writer.save(postOf(site, 'private'));
      await eventually(() => observer.error.get()?.code, 'denied');
      assert.deepEqual(seen, ['early']);
    });
  }

  it('loses no save that it has answered, and keeps a store that is in memory', async (t) => {
    const policies = policiesOf(SHARE);
    const replicator = await start(t, { db: ':memory:', policies });
    const [site, client, answered] = [newSite(), caller(replicator), []];
    let isDone = false;
    const writers = ['a', 'b', 'c'].map(async (name) => {
      for (let count = 0; !isDone; count++) {
        const { status } = await client.post('/save', { facts: [site, postOf(site, name + count)] });
        if (status === 201) answered.push(name + count);
        else assert.equal(status, 503);
      }
    });
    for (let round = 1; round <= 5; round++) {
      await eventually(() => answered.length >= round * 5, true);
      writeFileSync(join(policies, 'app.policy'), round % 2 ? `${SHARE}share Site with everyone` : SHARE);
      await Promise.all([replicator.reload(), replicator.reload()]);
    }
    isDone = true;
    await Promise.all(writers);
    assert.deepEqual((await client.read(`${POSTS} => post.text`, site)).sort(), answered.sort());
  });

  it('comes back with the old policy when the store fails in the middle', async (t) => {
    const [db, policies, site] = [await freshStore('postgres'), policiesOf(SHARE), newSite()];
    const replicator = await start(t, { db, policies });
    await caller(replicator).save(site, postOf(site, 'kept'));
    writeFileSync(join(policies, 'app.policy'), WRITE);
    await runSql(db, 'ALTER TABLE factline_state RENAME TO away');
    await assert.rejects(replicator.reload(), { code: 'storage-failed' });
    assert.equal((await caller(replicator).get('/health')).status, 503);
    await runSql(db, 'ALTER TABLE away RENAME TO factline_state');
    await eventually(async () => (await caller(replicator).get('/health')).status, 200);
    assert.deepEqual(await caller(replicator).read(`${POSTS} => post.text`, site), ['kept']);
  });

  it('comes with SIGHUP, ends the sessions of a removed provider, and changes nothing on a mistake', async (t) => {
    const [policies, authentication] = [policiesOf(SHARE), folderOf({ 'a.provider': providerFile(), 'allow-anonymous': '' })];
    const replicator = await serve(t, ['--policies', policies, '--authentication', authentication]);
    const hangUp = () => replicator.child.kill('SIGHUP');
    const token = await providerToken('ann');
    const socket = await connect(replicator, { token });
    await socket.next({ kind: 'welcome' });

    rmSync(join(authentication, 'a.provider'));
    writeFileSync(join(policies, 'app.policy'), `${WRITE}alow Post`);
    assert.match(await replicator.after(hangUp, 'not-reloaded'), /app\.policy:3.*old policies/);
    assert.equal((await socket.request(saveFrame(1, [newSite()]))).kind, 'saved');

    writeFileSync(join(policies, 'app.policy'), SHARE);
    await replicator.after(hangUp, 'reloaded');
    await socket.closed;
    assertRefused(await caller(replicator, token).get('/login'), 401, /no provider/);
    assert.equal((await replicator.stop()).code, 0);
  });

  it('comes with --watch for a policy or a model, also when an editor replaces the file', async (t) => {
    const policies = policiesOf('allow Site by everyone');
    const replicator = await serve(t, ['--policies', policies, '--watch']);
    const site = newSite();
    const save = async (text) => (await caller(replicator).post('/save', { facts: [site, postOf(site, text)] })).status;
    const replace = (name, text) => () => {
      writeFileSync(join(policies, '.draft'), text);
      renameSync(join(policies, '.draft'), join(policies, name));
    };
    assert.equal(await save('first'), 403);
    await replicator.after(replace('app.policy', SHARE), 'reloaded');
    assert.equal(await save('second'), 201);
    assert.match(await replicator.after(replace('app.model', 'Site(number: '), 'not-reloaded'), /app\.model:1/);
    assert.equal(await save('third'), 201);
    await replicator.after(() => writeFileSync(join(policies, 'app.model'), MODEL), 'reloaded');
  });
});

describe('metrics', () => {
  const valueIn = (text, series) =>
    Number(
      text
        .split('\n')
        .find((line) => line.startsWith(`factline_${series} `))
        ?.split(' ')[1],
    );

  for (const store of STORES) {
    it(`count connections, saves, refusals and bytes on ${store}, across a reload`, async (t) => {
      const replicator = await start(t, { db: await freshStore(store), policies: policiesOf('allow Site by everyone') });
      await caller(replicator).save(newSite(), newSite());
      await replicator.reload();
      const [socket, site] = [await connect(replicator), newSite()];
      await socket.request(saveFrame(1, [site]));
      await socket.request(saveFrame(2, [site, postOf(site, 'refused')]));
      await caller(replicator).get('/a-name-of-my-own');
      const expected = {
        connections: 1,
        saves_total: 2,
        saved_facts_total: 3,
        save_seconds_count: 2,
        'refusals_total{code="refused"}': 1,
        'requests_total{route="/save",status="201"}': 1,
        'request_seconds_count{route="other"}': 1,
        'reloads_total{result="ok"}': 1,
      };
      await eventually(async () => {
        const text = await replicator.metrics();
        return Object.fromEntries(Object.keys(expected).map((series) => [series, valueIn(text, series)]));
      }, expected);
      assert.ok(valueIn(await replicator.metrics(), 'stored_bytes') > 8000);
    });
  }

  it("are on a port of their own, on loopback, and not on the replicator's", async (t) => {
    const port = await freePort();
    const replicator = await serve(t, ['--open', '--metrics', `${port}`]);
    assert.ok(replicator.output.stdout.includes(`Metrics: http://127.0.0.1:${port}/metrics`));
    assert.match(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text(), /^factline_saves_total 0$[^]*^process_cpu/m);
    for (const base of [replicator.origin, replicator.url]) assert.equal((await fetch(`${base}/metrics`)).status, 404);
  });
});
