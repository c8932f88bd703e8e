import assert from 'node:assert/strict';
import { cpSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { createClient, factType, fileInfo } from '../../src/client/index.ts';
import { MemoryDatabase } from '../../src/storage/memory-database.ts';
import { eventually } from '../support/eventually.js';
import { albumOf, ALBUMS, ATTACHED, digestOf, fileOf, keyOf, piecesIn, piecesOn } from '../support/files.js';
import { connect, jwtFor, providerFolder, serve, until } from '../support/sync.js';

const { model } = ALBUMS;

/** A device whose requests for files are listed, and fail while `cuts` says so. `reopen` is a reload. */
function deviceOn(t, replicator, options) {
  const databases = new Map();
  const storage = (name) => databases.get(name) ?? databases.set(name, new MemoryDatabase()).get(name);
  const device = { requests: [], cuts: () => false };
  const fetchUnlessCut = async (url, init) => {
    if (!/\/(files|uploads)\//.test(url)) return fetch(url, init);
    const request = `${init.method} ${new URL(url).searchParams.get('piece') ?? ''}`.trim();
    if (device.cuts(request)) throw new TypeError('The line is cut');
    const response = await fetch(url, init);
    device.requests.push(request);
    return response;
  };
  device.reopen = async () => {
    await device.client?.close();
    return (device.client = open());
  };
  const open = () =>
    connect(t, replicator, { model, storage, ...options, platform: { fetch: fetchUnlessCut, ...options?.platform } });
  device.client = open();
  return device;
}

const clientsOn = (t, replicator, count) => Array.from({ length: count }, () => connect(t, replicator, { model }));

async function attach(client, album, file, more) {
  const attachment = await client.fact({ type: 'Attachment', album, file, ...more });
  await client.synced();
  return attachment;
}

const assertSame = async (file, original) => assert.equal(await digestOf(await file), await digestOf(original));

test('a File in a fact becomes its digest, size, type and name, and works with no replicator', async (t) => {
  const Scan = factType('Scan', { page: "file(..1kB, 'application/pdf')" });
  const client = createClient({ model: Scan });
  t.after(() => client.close());
  const file = fileOf(1024, 'a: b');
  const { page } = await client.fact(Scan({ page: file }));
  assert.deepEqual(fileInfo(page), { digest: await digestOf(file), size: 1024, type: 'application/pdf', name: 'a: b.pdf' });
  const read = await client.file(page);
  assert.deepEqual([read.name, read.type], ['a: b.pdf', 'application/pdf']);
  await assertSame(read, file);

  await assert.rejects(client.fact(Scan({ page: fileOf(1025) })), /"page" of Scan must be at most 1 kB, but it is 1025 bytes/);
  await assert.rejects(client.fact(Scan({ page: fileOf(9, 'x', 'text/html') })), /must be of the kind application\/pdf/);
  await assert.rejects(client.fact(Scan({ page: 'scan.pdf' })), /must be a File/);
  assert.throws(() => client.hash(Scan({ page: file })), /use the fact that the write resolves to/);
  assert.equal(await piecesOn(client), 1);
  const empty = await client.fact(Scan({ page: fileOf(0) }));
  assert.equal((await client.file(empty.page)).size, 0);
});

test('a file goes up after its fact, holds up nothing, and goes on after a cut and a reload', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [sender, reader] = [deviceOn(t, replicator), deviceOn(t, replicator)];
  const { album } = await albumOf(sender.client, reader.client);
  const file = fileOf(3_500_000);
  sender.cuts = (request) => request === 'PUT 2';
  const { file: value } = await sender.client.fact({ type: 'Attachment', album, file });
  await eventually(() => sender.requests.slice(0, 3), ['POST', 'PUT 0', 'PUT 1']);
  await sender.client.fact({ type: 'Album.Cover', album, title: 'Later', prior: [] });
  await until(sender.client.status.pending, 0);
  assert.equal(sender.client.status.pendingFiles.get(), 1);
  await assert.rejects(sender.client.logout(), { code: 'unsent-facts' });
  assert.deepEqual(await reader.client.query(ATTACHED, album), [value]);
  assert.deepEqual(reader.requests, []);
  await assert.rejects(reader.client.file(value), /has not arrived yet/);

  await sender.client.close();
  Object.assign(sender, { cuts: () => false, requests: [] });
  await (await sender.reopen()).synced();
  assert.deepEqual(sender.requests, ['POST', 'PUT 2', 'PUT 3']);
  assert.equal(sender.client.status.pendingFiles.get(), 0);

  Object.assign(reader, { cuts: (request) => request === 'GET 2', requests: [] });
  await assert.rejects(reader.client.file(value), { code: 'unreachable' });
  reader.cuts = () => false;
  await assertSame((await reader.reopen()).file(value), file);
  assert.deepEqual(reader.requests, ['GET 0', 'GET 1', 'GET 2', 'GET 3']);
  await replicator.stop();
  await assertSame((await reader.reopen()).file(value), file);
});

test('a file that was chosen offline is sent later, also for a copy of its fact', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, reader] = [deviceOn(t, replicator), connect(t, replicator, { model })];
  const [hidden, shared] = [await albumOf(owner.client), await albumOf(owner.client, reader)];
  await replicator.stop();
  const file = fileOf(10);
  const { file: value } = await owner.client.fact({ type: 'Attachment', album: hidden.album, file });
  await owner.client.fact({ type: 'Attachment', album: shared.album, file: value });
  await assertSame((await owner.reopen()).file(value), file);
  await replicator.start();
  await Promise.all([owner.client.synced(), reader.synced()]);
  await assertSame(reader.file(value), file);
});

test('a copy of an unsent file has its bytes, also if it is written just after a reload', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, reader] = [deviceOn(t, replicator), connect(t, replicator, { model })];
  const [hidden, shared] = [await albumOf(owner.client), await albumOf(owner.client, reader)];
  await replicator.stop();
  const { file } = await owner.client.fact({ type: 'Attachment', album: hidden.album, file: fileOf(10) });
  await (await owner.reopen()).fact({ type: 'Attachment', album: shared.album, file });
  await (await owner.reopen()).files.load();
  await owner.client.fact({ type: 'Attachment', album: shared.album, file, note: 'Once the code has loaded' });
  await replicator.start();
  await Promise.all([owner.client.synced(), reader.synced()]);
  await assertSame(reader.file(file), fileOf(10));
  assert.equal(owner.requests.filter((request) => request === 'PUT 0').length, 3);
});

test('a copy that is written just after a reload has its bytes, also as the predecessor of another fact', async (t) => {
  const captioned = `${model}\nCaption(attachment: Attachment, text: string)`;
  const replicator = await serve(t, { model: captioned, policy: `${ALBUMS.policy}\nallow Caption by attachment/album/owner` });
  const [owner, reader] = [deviceOn(t, replicator, { model: captioned }), connect(t, replicator, { model })];
  const [hidden, shared] = [await albumOf(owner.client), await albumOf(owner.client, reader)];
  await replicator.stop();
  const { file } = await owner.client.fact({ type: 'Attachment', album: hidden.album, file: fileOf(10) });
  const attachment = { type: 'Attachment', album: shared.album, file };
  await (await owner.reopen()).fact({ type: 'Caption', attachment, text: 'A copy' });
  await replicator.start();
  await Promise.all([owner.client.synced(), reader.synced()]);
  await assertSame(reader.file(file), fileOf(10));
});

test('only a share gives a file: naming its digest does not, and the answers tell nothing', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, member, stranger] = clientsOn(t, replicator, 3);
  const [{ album }, own] = [await albumOf(owner, member), await albumOf(stranger, owner)];
  const file = fileOf(100, 'private', 'image/png');
  const { file: value } = await attach(owner, album, file);
  const absent = value.replace(/:\w{8}/, ':00000000');
  const failureOf = (client, each) => client.file(each).then(assert.fail, ({ code, message }) => [code, message]);
  assert.deepEqual(await failureOf(stranger, value), await failureOf(stranger, absent));

  for (const each of [value, absent]) await attach(stranger, own.album, each);
  assert.deepEqual(await failureOf(stranger, value), await failureOf(stranger, absent));

  // Nor does it help to have someone who may read the file edit or copy the fact.
  const bait = await stranger.fact({ type: 'Album.Cover', album: own.album, title: 'Bait', picture: value, prior: [] });
  await stranger.synced();
  await owner.fact({ ...bait, title: 'Edited', prior: [bait] });
  await attach(owner, own.album, value, { note: 'Copied' });
  assert.deepEqual(owner.status.refused.get(), []);
  // Nor does it help to wait until they choose the same file again elsewhere.
  await attach(owner, album, file, { note: 'Again' });
  assert.deepEqual(await failureOf(stranger, value), await failureOf(stranger, absent));
  await assertSame(member.file(value), file);
});

test('a link that opens an unlisted fact opens its file', async (t) => {
  const handout = {
    model: `${model}\nHandout(owner: Jinaga.User, id: guid, file: file)`,
    policy: 'allow Handout by owner\nshare Handout with anyone knowing id',
  };
  const replicator = await serve(t, handout);
  const [owner, guest] = [0, 1].map(() => connect(t, replicator, { model: handout.model }));
  const { id, file } = await owner.fact({
    type: 'Handout',
    owner: (await owner.login()).userFact,
    id: crypto.randomUUID(),
    file: fileOf(5),
  });
  await owner.synced();
  await assert.rejects(guest.file(file), { code: 'not-found' });
  await assertSame(guest.file((await guest.get('Handout', { id })).file), fileOf(5));
});

test('an edit or a copy keeps a file that its writer never downloaded, even one that is still on its way', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, editor, reader] = Array.from({ length: 3 }, () => deviceOn(t, replicator));
  const { album } = await albumOf(owner.client, editor.client);
  const picture = fileOf(100, 'cover', 'image/png');
  owner.cuts = () => true;
  const first = await owner.client.fact({ type: 'Album.Cover', album, title: 'First', picture, prior: [] });
  await until(owner.client.status.pending, 0);
  await editor.client.fact({ ...first, title: 'Second', prior: [first] });
  await editor.client.synced();
  owner.cuts = () => false;
  await owner.client.synced();

  await attach(editor.client, (await albumOf(editor.client, reader.client)).album, first.picture);
  assert.deepEqual(editor.requests, []);
  await assertSame(reader.client.file(first.picture), picture);
});

test('withdrawal erases a file from the device, and ends the right to it', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, member] = clientsOn(t, replicator, 2);
  const { album, members } = await albumOf(owner, member);
  const [theirs, mine] = [await attach(owner, album, fileOf(5, 'theirs')), await attach(member, album, fileOf(5, 'mine'))];
  await member.subscribe(ATTACHED, album).loaded;
  await member.file(theirs.file);
  // The member's own copy stays on their device, hidden, and must not keep the other's file there.
  await attach(member, album, theirs.file, { note: 'Copy' });
  assert.equal(await piecesOn(member), 2);
  await owner.fact({ type: 'Member.Ended', member: members[0] });
  await eventually(() => piecesOn(member), 1);
  await assertSame(member.file(mine.file), fileOf(5, 'mine'));
  await attach(member, (await albumOf(member)).album, theirs.file);
  await assert.rejects(member.file(theirs.file), { code: 'not-found' });
});

test('a purge removes a file from the replicator and from devices, once no other fact has it', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, member] = clientsOn(t, replicator, 2);
  const { album } = await albumOf(owner, member);
  const first = await attach(owner, album, fileOf(1_000_001));
  const copy = await attach(owner, album, first.file, { note: 'Copy' });
  await Promise.all([owner, member].map((client) => client.subscribe(ATTACHED, album).loaded));
  const counts = async () => [piecesIn(`${replicator.db}.files`).length, await piecesOn(owner), await piecesOn(member)];
  await owner.fact({ type: 'Attachment.Purged', attachment: first });
  await owner.synced();
  await member.file(first.file);
  assert.deepEqual(await counts(), [2, 2, 2]);
  await owner.fact({ type: 'Attachment.Purged', attachment: copy });
  await eventually(counts, [0, 0, 0]);
});

test('a file over the quota waits with a reason, while facts go on', async (t) => {
  const replicator = await serve(t, { ...ALBUMS, limits: { userBytes: 1_500_000 } });
  const { client } = deviceOn(t, replicator);
  const { album } = await albumOf(client);
  await client.fact({ type: 'Attachment', album, file: fileOf(2_000_000) });
  const { code, message } = await until(client.status.fileError, Boolean);
  assert.deepEqual([code, /user-bytes/.test(message)], ['limit-exceeded', true]);
  await client.fact({ type: 'Album.Cover', album, title: 'Goes on', prior: [] });
  await until(client.status.pending, 0);
  assert.deepEqual([client.status.connection.get(), client.status.pendingFiles.get()], ['online', 1]);
  await replicator.stop();
  await replicator.start({ limits: {} });
  await client.synced();
  await until(client.status.fileError, undefined);
  assert.equal(piecesIn(`${replicator.db}.files`).length, 2);
});

test('a refused write keeps its file, through a discard too, and sends it when it is retried', async (t) => {
  const replicator = await serve(t, { ...ALBUMS, limits: { fileBytes: 1000 } });
  const [owner, reader] = clientsOn(t, replicator, 2);
  const { album } = await albumOf(owner, reader);
  const { file } = await attach(owner, album, fileOf(1001));
  const [refused] = owner.status.refused.get();
  assert.match(refused.reason, /The file is over the limit file-bytes=1000/);
  assert.equal(owner.status.pendingFiles.get(), 0);
  await refused.discard();
  await replicator.stop();
  await replicator.start({ limits: {} });
  await refused.retry();
  await Promise.all([owner.synced(), reader.synced()]);
  await assertSame(reader.file(file), fileOf(1001));
});

test("another fact that is given a refused write's file sends it, after a discard too", async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, reader] = clientsOn(t, replicator, 2);
  const [{ album }, foreign] = [await albumOf(owner, reader), await albumOf(reader)];
  for (const seed of ['listed', 'discarded']) {
    const { file } = await attach(owner, foreign.album, fileOf(5, seed));
    if (seed === 'discarded') await owner.status.refused.get().at(-1).discard();
    await attach(owner, album, file);
    await assertSame(reader.file(file), fileOf(5, seed));
  }
});

test("a file can be written while the user's database is still being found", async (t) => {
  const replicator = await serve(t, { ...ALBUMS, authentication: providerFolder() });
  const owner = deviceOn(t, replicator, { token: () => jwtFor('owner') });
  const { album } = await albumOf(owner.client);
  await owner.client.close();
  let giveToken;
  const token = new Promise((resolve) => (giveToken = resolve)).then(() => jwtFor('owner'));
  const client = connect(t, replicator, { model, token: () => token });
  const files = await client.files.load();
  const write = files.write.bind(files);
  t.mock.method(files, 'write', (...rest) => (giveToken(), write(...rest)));
  const { file } = await attach(client, album, fileOf(5));
  await assertSame((await owner.reopen()).file(file), fileOf(5));
});

test("a file that is still being read at a sign-out does not become the next user's", async (t) => {
  const client = connect(t, await serve(t, ALBUMS), { model });
  const { album } = await albumOf(client);
  const file = fileOf(5);
  const signOutFirst = (...range) => ({ arrayBuffer: () => client.logout().then(() => file.slice(...range).arrayBuffer()) });
  t.mock.method(file, 'slice', signOutFirst, { times: 1 });
  await assert.rejects(client.fact({ type: 'Attachment', album, file }), { code: 'closed' });
  assert.doesNotMatch(JSON.stringify(await client.export()), /Attachment/);
  assert.equal(await piecesOn(client), 0);
});

test("a file that the policy's model does not declare is turned away, and stays on the device", async (t) => {
  const replicator = await serve(t, {
    ...ALBUMS,
    model: model.replace('Report(album: Album, file: file)', 'Report(album: Album, file: string)'),
  });
  const [client] = clientsOn(t, replicator, 1);
  const { file } = await client.fact({ type: 'Report', album: (await albumOf(client)).album, file: fileOf(5) });
  await client.synced();
  assert.match((await until(client.status.fileError, Boolean)).message, /declare the member as a file/);
  assert.deepEqual([client.status.pendingFiles.get(), piecesIn(`${replicator.db}.files`)], [1, []]);
  await assertSame(client.file(file), fileOf(5));
});

test('a visitor who has not signed in can leave a file in a drop box, and one who signs in takes theirs along', async (t) => {
  const policy = `${ALBUMS.policy}\nshare Album with everyone`;
  const replicator = await serve(t, { model, policy, authentication: providerFolder({ anonymous: true }) });
  const [owner, visitor, other] = [() => jwtFor('owner'), () => undefined, () => undefined].map((token) =>
    connect(t, replicator, { model, token }),
  );
  const { album } = await albumOf(owner);
  const { file } = await visitor.fact({ type: 'Report', album, file: fileOf(5) });
  await visitor.synced();
  await assertSame(owner.file(file), fileOf(5));
  await other.fact({ type: 'Report', album, file: file.replace('seed', 'guess') });
  await other.synced();
  await assert.rejects(other.file(file), { code: 'not-found' });

  let subject;
  const late = connect(t, replicator, { model, token: () => subject && jwtFor(subject) });
  await replicator.stop();
  const report = await late.fact({ type: 'Report', album, file: fileOf(6) });
  subject = 'late';
  await replicator.start();
  await late.login();
  await Promise.all([late.synced(), owner.synced()]);
  await assertSame(owner.file(report.file), fileOf(6));
});

test('a visitor who signs in between a fact and its file still sends the file', async (t) => {
  const policy = `${ALBUMS.policy}\nshare Album with everyone`;
  const replicator = await serve(t, { model, policy, authentication: providerFolder({ anonymous: true }) });
  let subject;
  const owner = connect(t, replicator, { model, token: () => jwtFor('owner') });
  const visitor = deviceOn(t, replicator, { token: () => subject && jwtFor(subject) });
  const { album } = await albumOf(owner);
  visitor.cuts = () => true;
  const { file } = await visitor.client.fact({ type: 'Report', album, file: fileOf(5) });
  await until(visitor.client.status.pending, 0);
  subject = 'late';
  await visitor.client.login();
  visitor.cuts = () => false;
  await eventually(() => owner.file(file).then(digestOf, () => {}), await digestOf(fileOf(5)));
  await visitor.client.synced();
  assert.deepEqual(visitor.client.status.refused.get(), []);
  await visitor.client.logout();
  assert.equal(visitor.client.status.pendingFiles.get(), 0);
});

test('after a restore from a backup, a device sends its files again', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [owner, reader] = clientsOn(t, replicator, 2);
  const { album } = await albumOf(owner, reader);
  await replicator.stop();
  cpSync(replicator.db, `${replicator.db}.backup`);
  await replicator.start();
  const { file } = await attach(owner, album, fileOf(5));
  await replicator.stop();
  cpSync(`${replicator.db}.backup`, replicator.db);
  rmSync(`${replicator.db}.files`, { recursive: true });
  await replicator.start();
  await eventually(() => reader.file(file).then(digestOf, () => {}), await digestOf(fileOf(5)));
});

test("a client's export carries its files to another device and another replicator", async (t) => {
  const replicator = await serve(t);
  const [first, second] = [deviceOn(t, replicator).client, connect(t, await serve(t), { model })];
  const { file } = await attach(first, (await albumOf(first)).album, fileOf(1_000_001));
  const exported = await first.export();
  assert.deepEqual(
    exported.slice(-2).map(({ type, fields }) => [type, fields.file, fields.index]),
    [0, 1].map((index) => ['Factline.FilePiece', keyOf(file), index]),
  );
  await assert.rejects(second.import(exported.slice(0, -1)), /damaged or cut short/);
  assert.deepEqual(await second.export(), []);
  assert.equal(await second.import(JSON.stringify(exported)), exported.length - 2);
  await second.synced();
  await assertSame(second.file(file), fileOf(1_000_001));
  assert.equal(second.status.pendingFiles.get(), 0);
});

test('all that a user has written includes the files from their other devices', async (t) => {
  const replicator = await serve(t, ALBUMS);
  const [first, second] = clientsOn(t, replicator, 2);
  const { file } = await attach(first, (await albumOf(first)).album, fileOf(5));
  await second.link((await first.createLinkCode()).code);
  assert.equal((await second.exportWritten()).at(-1).fields.file, keyOf(file));
});
