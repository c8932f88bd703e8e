// `npm run samples`: has this build store a short history, and keeps it in every format under the package's version.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import Database from 'libsql';
import { root } from '../../scripts/project.js';
import { createClient } from '../../src/client/index.ts';
import { SCHEMA_VERSION } from '../../src/replicator/core/store/schema.ts';
import { launchBrowser } from '../support/browser.js';
import { findPostgres } from '../support/programs.js';
import { freshStore, runCommand, startReplicator } from '../support/replicator.js';
import { serveSamplePage } from './sample-page.js';
import { BOARD, NOTES, SAMPLES } from './samples.js';

/** The address under which the sample's page knows its replicator. */
const ADDRESS = 'http://replicator.invalid/jinaga';

const MODEL = `Board(name: string)
Note(board: Board, text: string, rating: double?, pinned: bool?, related: Note[])
Note.Purged(note: Note)
Reply(note: Note, text: string)
Secret(owner: Jinaga.User, text: string)
Forbidden(board: Board, text: string)
Note.Deleted(note: Note)
Note.File(note: Note, file: file)
Note.Title(note: Note, value: string, prior: Note.Title[])
`;

const POLICY = `allow Board by everyone
allow Note by everyone
allow Note.Purged by everyone
allow Note.Deleted by everyone
allow Note.Title by everyone
allow Note.File by everyone
allow Reply by everyone
allow Secret by owner
share Board/Note[!.Deleted] { Reply, .Title, .File } with everyone
share Jinaga.User/Secret with .
purge Note when .Purged
`;

const folder = join(SAMPLES, JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version);
const policies = join(folder, 'policies');
const keep = (name, content) => writeFileSync(join(folder, name), content);
const lines = (items) => `[\n${items.map((item) => JSON.stringify(item)).join(',\n')}\n]`;

async function run(...args) {
  const { code, stdout, stderr } = await runCommand(args);
  assert.equal(code, 0, stderr);
  return stdout;
}

/** Runs in the page. */
async function writeOnline({ port, board, notes }) {
  // A device's key cannot be exported, and the sample needs this one, which guards nothing.
  const generate = crypto.subtle.generateKey.bind(crypto.subtle);
  crypto.subtle.generateKey = (algorithm, _extractable, uses) => generate(algorithm, true, uses);
  const client = globalThis.openClient(port);
  const { userFact: owner } = await client.login();
  const note = (text) => ({ type: 'Note', board, text });
  for (let number = 1; number <= 30; number++) await client.fact(note(`Sample ${number}`));
  const related = [note('Sample 1'), note('Sample 2')];
  await client.fact({ ...note('Naïve \0 "quoted" 🙂'), rating: 1.5, pinned: true, related });
  await client.fact({ type: 'Secret', owner, text: 'sent' });
  const purged = await client.fact({ type: 'Reply', note: note('Sample 3'), text: 'purged' });
  await client.synced();
  await client.fact({ type: 'Note.Purged', note: note('Sample 3') });
  // The replicator keeps the second title as a difference, and the device hides the deleted note.
  const title = (value, ...prior) => ({
    type: 'Note.Title',
    note: note('Sample 4'),
    value: value + ' sample'.repeat(200),
    prior,
  });
  await client.fact(title('Second', title('First')));
  await client.fact({ type: 'Note.Deleted', note: note('Sample 5') });
  await client.fact({
    type: 'Note.File',
    note: note('Sample 6'),
    file: new File(['Sample'], 'sample.txt', { type: 'text/plain' }),
  });
  await client.fact({ type: 'Forbidden', board, text: 'refused' });
  await client.synced();
  await client.watch(notes, board).loaded;
  const { code } = await client.createLinkCode();
  await client.close();
  return { code, user: owner.publicKey, purged };
}

/** Runs in the page. */
async function writeOffline({ board }) {
  const client = globalThis.openClient();
  const { userFact: owner } = await client.login();
  await client.fact({ type: 'Reply', note: { type: 'Note', board, text: 'Unsent' }, text: 'unsent' });
  await client.fact({ type: 'Secret', owner, text: 'unsent' });
  await client.import('let board: Board = { name: "sample" }\nlet note: Note = { board, text: "Imported, and unsent" }');
  const records = await client.export();
  const refused = client.status.refused.get().map(({ code, facts }) => ({ code, facts }));
  const pending = client.status.pending.get();
  await client.close();
  return JSON.stringify({ records, refused, pending, dump: await globalThis.database.dump('factline') });
}

async function keepDevice({ port }) {
  const [site, browser] = await Promise.all([serveSamplePage(), launchBrowser()]);
  const { page } = await site.open(browser);
  const platform = {
    fetch: (url, init) => fetch(url.replace(new URL(url).host, `127.0.0.1:${port}`), init),
    openSocket: undefined,
  };
  const other = createClient({ replicator: ADDRESS, platform });
  await other.fact({ type: 'Note', board: BOARD, text: 'From another device' });
  await other.synced();
  const { code, user, purged } = await page.evaluate(writeOnline, { port, board: BOARD, notes: NOTES });
  await other.link(code, 'Sample tablet');
  const { records, refused, pending, dump } = JSON.parse(await page.evaluate(writeOffline, { board: BOARD }));
  await Promise.all([other.close(), browser.close(), site.close()]);

  const tables = Object.entries(dump.tables).map(([table, rows]) => `"${table}": ${lines(rows)}`);
  keep('indexeddb.json', `{ "version": ${dump.version}, "tables": {\n${tables.join(',\n')}\n} }\n`);
  keep('client-export.json', `${lines(records)}\n`);
  keep('expected.json', `${JSON.stringify({ schema: SCHEMA_VERSION, user, pending, refused, purged }, null, 2)}\n`);
}

function keepSqlite(db) {
  const database = new Database(db);
  database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  database.close();
  keep('replicator.sqlite.gz', gzipSync(readFileSync(db)));
  rmSync(join(folder, 'replicator.files'), { recursive: true, force: true });
  cpSync(`${db}.files`, join(folder, 'replicator.files'), { recursive: true });
}

/** The same history, by way of the archive. The first request has the policy applied to it. */
async function keepPostgres() {
  const db = await freshStore('postgres');
  await run('import', join(folder, 'replicator-export.json'), '--db', db);
  const { url, close } = await startReplicator({ db, policies });
  const reader = createClient({ replicator: url });
  await reader.watch(NOTES, BOARD).loaded;
  await Promise.all([reader.close(), close()]);
  const flags = ['--inserts', '--no-owner', '--no-privileges', db];
  const sql = execFileSync(join(findPostgres(), 'pg_dump'), flags, { encoding: 'utf8' });
  // Settings differ between versions of PostgreSQL, and lines with a backslash are for psql alone.
  keep('replicator.postgres.sql', sql.replace(/^(--|SET |SELECT pg_catalog|\\).*\n|^\n/gm, ''));
}

mkdirSync(policies, { recursive: true });
keep('policies/sample.model', MODEL);
keep('policies/sample.policy', POLICY);
const replicator = await startReplicator({ policies, url: ADDRESS });
await keepDevice(replicator);
await replicator.close();
keep('replicator-export.json', await run('export', '--db', replicator.db));
keepSqlite(replicator.db);
await keepPostgres();
console.log(`Wrote ${folder}`);
