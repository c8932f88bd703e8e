import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import pg from 'pg';
import { urlHash } from '../../../src/fact/hash.ts';
import { createReplicator } from '../../../src/replicator/index.ts';
import { eventually } from '../../support/eventually.js';
import { albumOf, ALBUMS, bytesOf, digestOf, fileOf, keyOf, piecesIn, sha256 } from '../../support/files.js';
import { fact, newDevice } from '../../support/replicator-calls.js';
import { folderOf, freshStore, runCommand, spawnReplicator } from '../../support/replicator.js';
import { startS3 } from '../../support/s3.js';
import { scratchFolder } from '../../support/scratch.js';
import { connect, serve } from '../../support/sync.js';

const { model } = ALBUMS;
const devicesOn = (replicator, count) => Promise.all(Array.from({ length: count }, () => newDevice(replicator)));
const userOn = (t, { url }, device) => connect(t, { url }, { model, token: () => device.token({ url }) });
const valueOf = (bytes, type = 'text/html') => `file:${sha256(bytes)}:${bytes.length}:${type}:page.html`;

async function attach(client, file, album) {
  const attachment = await client.fact({ type: 'Attachment', album: album ?? (await albumOf(client)).album, file });
  await client.synced();
  return attachment;
}

/** Calls the routes for files by hand. */
function routesAs({ url }, device) {
  const call = async (method, path, body) => {
    const response = await fetch(url + path, {
      method,
      body,
      headers: { authorization: `Bearer ${await device.token({ url })}` },
    });
    return { status: response.status, headers: response.headers, body: Buffer.from(await response.arrayBuffer()) };
  };
  const upload = (value, { type, hash }) => `/uploads/${keyOf(value)}?type=${type}&hash=${urlHash(hash)}`;
  return {
    call,
    get: (value, piece = 0) => call('GET', `/files/${keyOf(value)}?piece=${piece}`),
    begin: (value, record) => call('POST', upload(value, record)),
    put: (value, record, piece, bytes) => call('PUT', `${upload(value, record)}&piece=${piece}`, bytes),
  };
}

const said = ({ status, body }) => `${status} ${body}`;

async function run(args, options) {
  const { code, stdout, stderr } = await runCommand(args, options);
  assert.equal(code, 0, stderr);
  return stdout;
}

test("the routes take only the right bytes from the fact's sender, and give them as no page", async (t) => {
  const replicator = await serve(t, ALBUMS);
  const devices = await devicesOn(replicator, 3);
  const [owner, member] = devices.slice(0, 2).map((device) => userOn(t, replicator, device));
  const [asOwner, asMember, asStranger] = devices.map((device) => routesAs(replicator, device));
  const bytes = Buffer.concat([Buffer.from('<script>alert(1)</script>'), bytesOf(1_000_000)]);
  const [value, first, last] = [valueOf(bytes), bytes.subarray(0, 1_000_000), bytes.subarray(1_000_000)];
  const record = { type: 'Attachment', hash: owner.hash(await attach(owner, value, (await albumOf(owner, member)).album)) };
  const absent = fact('Attachment');

  assert.equal(said(await asStranger.begin(value, record)), said(await asStranger.begin(value, absent)));
  assert.equal((await asMember.put(value, record, 0, first)).status, 404);
  assert.equal((await asOwner.begin(valueOf(last), record)).status, 404);
  assert.equal(said(await asOwner.put(value, record, 1, last)), '200 {"pieces":0}');
  assert.match(said(await asOwner.put(value, record, 0, last)), /^400 This piece must have 1000000 bytes/);
  assert.equal((await asOwner.put(value, record, 0, bytes)).status, 413);
  assert.equal(said(await asOwner.put(value, record, 0, first.toReversed())), '200 {"pieces":1}');
  assert.equal((await asMember.get(value)).status, 204);
  assert.match(said(await asOwner.put(value, record, 1, last)), /^400 The bytes do not match/);
  assert.equal((await asMember.get(value)).status, 204);
  for (const [index, piece] of [first, last].entries()) await asOwner.put(value, record, index, piece);
  assert.equal(said(await asOwner.put(value, record, 0, first.toReversed())), '200 {"pieces":2}');

  const { body, headers } = await asMember.get(value);
  assert.ok(body.equals(first));
  assert.deepEqual(
    ['content-type', 'content-disposition', 'x-content-type-options', 'content-security-policy'].map((name) => headers.get(name)),
    ['application/octet-stream', 'attachment', 'nosniff', "default-src 'none'; sandbox"],
  );
  assert.equal(said(await asStranger.get(value)), said(await asStranger.get(valueOf(last))));
  assert.equal((await asMember.get(value, 2)).status, 404);
  for (const path of ['/files/..%2Ffacts.db', `/files/${keyOf(value)}?piece=-1`, `/uploads/${keyOf(value)}`])
    assert.equal((await asOwner.call('POST', path, '{}')).status, 400, path);
});

test('two uploads of one piece at once cannot spoil a finished file', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [device] = await devicesOn(replicator, 1);
  const [owner, routes] = [userOn(t, replicator, device), routesAs(replicator, device)];
  for (let size = 100; size < 110; size++) {
    const bytes = bytesOf(size);
    const value = valueOf(bytes);
    const record = { type: 'Attachment', hash: owner.hash(await attach(owner, value)) };
    await Promise.all([bytes, bytes.toReversed(), bytes.toReversed()].map((piece) => routes.put(value, record, 0, piece)));
    assert.deepEqual((await routes.get(value)).body, Buffer.from(bytes));
  }
});

test('the replicator holds a file to the bounds of its own model', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const client = connect(t, replicator);
  const { album } = await albumOf(client);
  for (const picture of [valueOf(bytesOf(1)), valueOf(bytesOf(1_048_577), 'image/png'), 'cover.png'])
    await client.fact({ type: 'Album.Cover', album, title: '', picture, prior: [] });
  await client.synced();
  assert.deepEqual(
    client.status.refused.get().map(({ reason }) => /"picture" of Album.Cover must be (.*?), /.exec(reason)[1]),
    ['of the kind image/*', 'at most 1 MB', 'a File'],
  );
});

test('--static gives out no piece, although the folder of files is within it', async (t) => {
  const db = await freshStore();
  const replicator = await serve(t, { db, static: dirname(db) });
  await attach(connect(t, replicator, { model }), fileOf(5));
  const [piece] = piecesIn(`${db}.files`);
  assert.equal((await fetch(`${replicator.origin}/facts.db.files/${piece}`)).status, 404);
});

test('50 MB go up and down through a process that never holds them whole', async (t) => {
  // Each sample follows a collection, so it counts what is held, and not what waits to be freed.
  const sampler = `let most = 0;
    function sample() {
      for (let round = 0; round < 2; round++) gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      most = Math.max(most, heapUsed + arrayBuffers);
    }
    (function again() {
      const start = performance.now();
      sample();
      setTimeout(again, 4 * (performance.now() - start)).unref();
    })();
    process.on('SIGUSR2', () => (sample(), console.log('held', most)));`;
  const probe = join(folderOf({ 'probe.cjs': sampler }), 'probe.cjs');
  const env = { NODE_OPTIONS: `--expose-gc --require ${JSON.stringify(probe)}` };
  const replicator = await spawnReplicator(['--open', '--db', await freshStore()], { env });
  t.after(() => replicator.stop());
  const held = async () => {
    const reports = () => [...replicator.output.stdout.matchAll(/^held (\d+)$/gm)];
    const { length } = reports();
    replicator.child.kill('SIGUSR2');
    await eventually(() => reports().length, length + 1);
    return Number(reports().at(-1)[1]);
  };
  const [sender, reader] = [0, 1].map(() => connect(t, replicator, { model }));
  await reader.file((await attach(sender, fileOf(1))).file);
  const [before, file] = [await held(), fileOf(50 * 1024 * 1024)];
  assert.equal(await digestOf(await reader.file((await attach(sender, file)).file)), await digestOf(file));
  const growth = (await held()) - before;
  t.diagnostic(`The replicator held at most ${(growth / 1e6).toFixed(1)} MB more.`);
  assert.ok(growth < 15_000_000, `It held ${growth} bytes more.`);
});

/** One process gets the first piece and the other the rest. Then either gives the file, until a purge. */
async function shareBetweenProcesses(t, options, countPieces) {
  const db = await freshStore('postgres');
  const one = await serve(t, { ...ALBUMS, db, ...options });
  const other = await serve(t, { ...ALBUMS, db, ...options });
  const device = await newDevice(one);
  const [owner, bytes] = [userOn(t, one, device), bytesOf(1_000_010)];
  const attachment = await attach(owner, valueOf(bytes));
  const [value, record] = [attachment.file, { type: 'Attachment', hash: owner.hash(attachment) }];
  await routesAs(one, device).put(value, record, 0, bytes.subarray(0, 1_000_000));
  assert.equal(said(await routesAs(other, device).begin(value, record)), '200 {"pieces":1}');
  await routesAs(other, device).put(value, record, 1, bytes.subarray(1_000_000));
  for (const replicator of [one, other])
    assert.equal(await digestOf(await userOn(t, replicator, device).file(value)), sha256(bytes));
  assert.equal(await countPieces(db), 2);
  await owner.fact({ type: 'Attachment.Purged', attachment });
  await eventually(() => countPieces(db), 0);
  assert.equal((await routesAs(other, device).get(value)).status, 404);
}

test('processes on PostgreSQL share files with no further setting', async (t) => {
  await shareBetweenProcesses(t, {}, async (db) => {
    const client = new pg.Client(db);
    await client.connect();
    return (await client.query('SELECT name FROM factline_piece').finally(() => client.end())).rowCount;
  });
});

test('with --files s3://, they share them through an object store, and a wrong setting stops the start', async (t) => {
  const { address, env, folder } = await startS3(t);
  const former = process.env;
  t.after(() => (process.env = former));
  const start = async (files, keys) => {
    process.env = { ...former, AWS_ACCESS_KEY_ID: '', AWS_SESSION_TOKEN: '', ...keys };
    await createReplicator({ open: true, db: ':memory:', files, log: false });
  };
  await assert.rejects(start(address, {}), /needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY/);
  await assert.rejects(start(address, { ...env, AWS_SECRET_ACCESS_KEY: 'wrong' }), /answered 403 SignatureDoesNotMatch/);
  await assert.rejects(start(address.replace('bucket', 'other'), env), /answered 404 NoSuchBucket/);
  await assert.rejects(
    start(address.replace('//', '//id:hush@'), env),
    ({ message }) => /no keys in it/.test(message) && !/hush/.test(message),
  );
  await assert.rejects(start('gs://bucket', env), /a folder or an s3:\/\/ address/);
  await shareBetweenProcesses(t, { files: address }, () => piecesIn(folder).length);
});

test('an archive and a backup carry the files, and grant no more than the store did', async (t) => {
  const source = await serve(t, ALBUMS);
  const [device, strangers] = await devicesOn(source, 2);
  const [owner, stranger] = [device, strangers].map((each) => userOn(t, source, each));
  const [file, folder] = [fileOf(1_000_001), scratchFolder('moved')];
  const { file: value } = await attach(owner, file);
  await attach(stranger, value);
  const [archive, backup, postgres] = [join(folder, 'archive.json'), join(folder, 'backup.db'), await freshStore('postgres')];
  await Promise.all([run(['export', archive, '--db', source.db]), run(['backup', backup, '--db', source.db])]);
  await run(['import', archive, '--db', postgres]);
  for (const db of [backup, postgres]) {
    const moved = await serve(t, { ...ALBUMS, db });
    assert.equal(await digestOf(await userOn(t, moved, device).file(value)), await digestOf(file));
    assert.equal((await routesAs(moved, strangers).get(value)).status, 204);
  }

  const [damaged, target] = [join(folder, 'damaged.json'), join(folder, 'target.db')];
  writeFileSync(
    damaged,
    readFileSync(archive, 'utf8').replace(/"bytes":"(.)/, (_, first) => `"bytes":"${first === 'A' ? 'B' : 'A'}`),
  );
  rmSync(`${source.db}.files`, { recursive: true });
  const [imported, exported] = await Promise.all([
    runCommand(['import', damaged, '--db', target]),
    runCommand(['export', join(folder, 'none.json'), '--db', source.db]),
  ]);
  assert.match(imported.stderr, /does not match its digest/);
  assert.match(exported.stderr, /is missing\. Give --files/);
  assert.deepEqual(
    [imported.code, exported.code, piecesIn(`${target}.files`), existsSync(join(folder, 'none.json'))],
    [1, 1, [], false],
  );

  await run(['import', '--db', target], { input: JSON.stringify(await owner.export()) });
  assert.equal(await digestOf(await connect(t, await serve(t, { db: target })).file(value)), await digestOf(file));
});
