import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { readExport } from '../../../src/fact/export-reader.ts';
import { readImport } from '../../../src/cli/read-import.ts';
import { writeArchive } from '../../../src/cli/archive.ts';
import { freePort } from '../../support/free-port.js';
import {
  assertRefused,
  caller,
  connect,
  fact,
  keysOf,
  newDevice,
  newSite,
  postOf,
  POSTS,
  providerFile,
  providerToken,
} from '../../support/replicator-calls.js';
import { folderOf, freshStore, runCommand, spawnReplicator, startReplicator } from '../../support/replicator.js';
import { writeExport } from '../../support/whole-texts.js';

async function succeed(args, options) {
  const result = await runCommand(args, options);
  assert.equal(result.code, 0, result.stderr);
  return result;
}

async function assertFails(args, message, options) {
  const { code, stderr } = await runCommand(args, { cwd: folderOf({}), ...options });
  assert.equal(code, 1);
  assert.match(stderr, message);
  assert.doesNotMatch(stderr, /\n\s+at /);
  return stderr;
}

async function all(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

describe('the command line', { concurrency: 2 }, () => {
  it("serves by Jinaga's variables, logs lines of JSON, and stops cleanly with streams and sockets open", async () => {
    const env = {
      PORT: '0',
      JINAGA_POSTGRESQL: await freshStore('postgres'),
      JINAGA_POLICIES: folderOf({ 'no-security-policies': '' }),
      JINAGA_AUTHENTICATION: folderOf({ 'a.provider': providerFile() }),
      FACTLINE_SECRET: '',
      XDG_STATE_HOME: folderOf({}),
    };
    const replicator = await spawnReplicator(['--limit', 'fact-bytes=4MB', '--static', folderOf({ 'index.html': 'home' })], {
      env,
    });
    assert.match(replicator.url, /^http:\/\/127\.0\.0\.1:\d+\/jinaga$/);
    const token = await providerToken('ann');
    const ann = caller(replicator, token);
    const stream = ann.stream((await ann.feeds(POSTS, newSite()))[0]);
    await stream.next();
    const socket = await connect(replicator, { token });
    assert.equal((await socket.next({ kind: 'welcome' })).description.limits.factBytes, 4 * 1024 * 1024);
    assert.equal(await (await fetch(replicator.origin)).text(), 'home');
    assert.ok(readFileSync(join(env.XDG_STATE_HOME, 'factline/secret')).length > 32);

    const { code, stdout, stderr } = await replicator.stop();
    assert.deepEqual([code, stderr, (await stream.next()).done, await socket.closed], [0, '', true, 1000]);
    const entries = stdout
      .trim()
      .split('\n')
      .filter((line) => !/^(Pages|Replicator): /.test(line))
      .map((line) => JSON.parse(line));
    assert.deepEqual(
      entries.map(({ event }) => event),
      ['open', 'request', 'request', 'socket', 'stopping'],
    );
    assert.ok(!stdout.includes(token));
  });

  it('obeys the flags for its address and its callers, and stops although nobody reads its log', async () => {
    const url = 'https://facts.test/jinaga';
    const replicator = await spawnReplicator([
      '--open',
      '--db',
      ':memory:',
      '--host',
      'localhost',
      '--url',
      url,
      '--origin',
      'https://a.test',
      '--authentication',
      folderOf({ 'a.provider': providerFile() }),
      '--device-keys',
    ]);
    assert.equal(replicator.origin, `http://localhost:${replicator.port}`);
    const device = await newDevice(replicator);
    const load = (token, origin = 'https://a.test') => caller(replicator, token, { origin }).post('/load', { references: [] });
    for (const token of [await providerToken('ann'), await device.token({ url })]) assert.equal((await load(token)).status, 200);
    assertRefused(await load(undefined), 401, /no anonymous/);
    assertRefused(await load(await device.token()), 401, /another replicator/);
    assertRefused(await load(await providerToken('ann'), 'https://b.test'), 403, /--origin/);

    replicator.child.stdout.pause();
    for (let round = 0; round < 8; round++) {
      const line = connectTcp(replicator.port, 'localhost');
      line.write(`${'PUT /health HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(500)}GET /health HTTP/1.0\r\n\r\n`);
      await once(line.resume(), 'close');
    }
    replicator.child.kill('SIGTERM');
    assert.deepEqual(await once(replicator.child, 'exit'), [0, null]);
  });

  it('helps, and names the nearest right word', async () => {
    assert.match((await succeed(['--help'])).stdout, /--trust-proxy.*factline export.*factline check/s);
    assert.match((await succeed(['--version'])).stdout, /^\d+\.\d+\.\d+/);
    await assertFails(['srve'], /Did you mean "serve"/);
    await assertFails(['serve', '--opne'], /Did you mean "--open"/);
    await assertFails(['serve', '--db', '--open'], /--db needs a value/);
    await assertFails(['serve', '--trust-proxy', 'yes', '--open'], /number of proxies/);
    await assertFails(['serve'], /--policies DIR.*--open/);
    await assertFails(['export'], /no database/);
  });

  it('says why it cannot start, without the password', async (t) => {
    const other = await startReplicator();
    t.after(other.close);
    await assertFails(['serve', '--open', '--port', `${other.port}`], /in use/);
    const url = `postgres://ann:hunter2@127.0.0.1:${await freePort()}/facts`;
    assert.doesNotMatch(await assertFails(['serve', '--open', '--db', url], /PostgreSQL/), /hunter2/);
  });

  it('moves a whole store to PostgreSQL and back: facts, times, signatures, users, links and purges', async (t) => {
    const options = {
      model: 'Note(owner: Jinaga.User, text: string) Line(note: Note) Note.Purged(note: Note)',
      policy: `allow Note by owner  allow Line by note/owner  allow Note.Purged by note/owner
        share Note { Line } with owner  purge Note when .Purged`,
      authentication: folderOf({ 'a.provider': providerFile() }),
      deviceKeys: true,
    };
    const source = await startReplicator(options);
    const token = await providerToken('ann');
    const owner = (await caller(source, token).get('/login')).json.userFact;
    const [note, gone] = ['kept\0', 'gone'].map((text) => fact('Note', { owner }, { text }));
    await caller(source, token).save(note, gone, fact('Line', { note: gone }));
    await caller(source, token).save(fact('Note.Purged', { note: gone }));
    const [first, second] = await Promise.all([newDevice(source), newDevice(source)]);
    await second.post('/links', (await first.post('/link-codes')).json);
    const observe = async (replicator) => {
      const ann = caller(replicator, token);
      await ann.save(gone, fact('Line', { note: gone }));
      return [
        (await ann.post('/load', { references: [note, gone, fact('Line', { note: gone })] })).text,
        await ann.read('(note: Note) { } => @note', note),
        (await caller(replicator, await second.token()).get('/login')).json.userFact,
      ];
    };
    const before = await observe(source);
    assert.match(before[0], /PK0/);
    await source.close();

    const [file, postgres, db] = [join(folderOf({}), 'all.json'), await freshStore('postgres'), await freshStore()];
    await succeed(['export', file, '--db', source.db]);
    assert.ok(keysOf([...readExport(readFileSync(file))]).includes(keysOf([note])[0]));
    await succeed(['import', '--db', postgres, file]);
    await succeed(['import', '--db', db], { input: (await succeed(['export', '--db', postgres])).stdout });
    const target = await startReplicator({ ...options, db });
    t.after(target.close);
    assert.deepEqual(await observe(target), before);
  });

  it('says how far a long import or export has got', async () => {
    const db = await freshStore();
    const input = Array.from({ length: 20_000 }, (_, number) => `"A"\n{}\n{"n":${number}}\n\n`).join('');
    const [imported, exported] = [await succeed(['import', '--db', db], { input }), await succeed(['export', '--db', db])];
    assert.match(imported.stderr, /^(Importing: \d+ facts so far\n)+Imported 20000 facts, 20000 of them new\.\n$/);
    assert.match(exported.stderr, /^(Exporting: \d+ facts so far\n)+Exported 20000 facts\.\n$/);
  });

  it("imports Jinaga's export in any order, and stores nothing of a bad one", async () => {
    const site = newSite();
    const facts = [site, ...Array.from({ length: 2500 }, (_, index) => postOf(site, index))];
    const [db, file] = [await freshStore(), join(folderOf({}), 'facts.json')];
    writeFileSync(file, JSON.stringify([...facts, { ...postOf(site, 'last'), fields: {} }]));
    await assertFails(['import', file, '--db', db], /Record 2502 \("Post".*hash/);
    assert.match(
      (await succeed(['import', '--db', db], { input: JSON.stringify(facts.toReversed()) })).stderr,
      /2501 of them new/,
    );
    assert.deepEqual(keysOf([...readExport((await succeed(['export', '--db', db, '--format', 'let'])).stdout)]), keysOf(facts));
  });
});

describe('what import reads', () => {
  const site = newSite();
  const facts = [site, postOf(site, 'é')];
  const items = [
    ...facts.map((record) => ({ kind: 'fact', record, seen: 5 })),
    { kind: 'purged', reference: { type: 'A', hash: site.hash } },
  ];
  const archive = async () => (await all(writeArchive([items]))).join('');
  const read = async (data) =>
    (
      await all(
        readImport(
          (async function* () {
            const bytes = Buffer.from(data);
            for (let start = 0; start < bytes.length; start += 7) yield bytes.subarray(start, start + 7);
          })(),
        ),
      )
    ).flat();

  it("takes each of Jinaga's texts, and an archive however it was saved", async () => {
    for (const format of ['json', 'let', 'graph'])
      assert.deepEqual(
        (await read(writeExport(facts, format))).map(({ record }) => record),
        facts,
      );
    const text = await archive();
    const variants = [
      text,
      `\ufeff${text.replaceAll('\n', '\r\n\r\n')}`,
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      JSON.stringify(JSON.parse(text), null, 2),
      text.replace('"version":2', '"version":2.0'),
    ];
    const members = Object.entries(JSON.parse(text));
    for (const order of [members.toSorted(([a], [b]) => a.localeCompare(b)), members.toReversed()])
      variants.push(JSON.stringify(Object.fromEntries(order)));
    for (const variant of variants) assert.deepEqual(await read(variant), items);
  });

  it('never takes an archive that starts with its facts for a plain export', async () => {
    const { version, facts: flat, ...rest } = JSON.parse(await archive());
    for (const members of [
      { facts: flat, ...rest, version },
      { version, facts: flat, ...rest },
    ]) {
      await assert.rejects(read(JSON.stringify(members, null, 2)), /reordered.*move "archive" before "facts"/);
    }
    const plain = [site, postOf(site, '\\"}}]],"others":[é😀')];
    const text = JSON.stringify({ facts: plain, note: 'others' });
    for (const saved of [text, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      assert.deepEqual(
        (await read(saved)).map(({ record }) => record),
        plain,
      );
    }
  });

  it('refuses a newer archive, one that is cut short, and a forged signature', async () => {
    const text = await archive();
    await assert.rejects(read(text.replace('"version":2', '"version":3')), { code: 'newer-format' });
    await assert.rejects(read('{"archive":"factline","facts":[],"others":[],"version":3}'), { code: 'newer-format' });
    await assert.rejects(read(text.slice(0, text.indexOf('],"others"'))), /cut short after record 2/);
    await assert.rejects(read(text.replace('"seen":5', '"seen":9e15')), /Record 1 .*no time/);
    await assert.rejects(read(text.replace('"seen"', '"signatures":[{"publicKey":"a","signature":"b"}],"seen"')), /signature/);
  });
});
