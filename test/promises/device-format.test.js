import assert from 'node:assert/strict';
import { after, describe, it } from 'node:test';
import { FORMAT_VERSION } from '../../src/storage/database.ts';
import { launchBrowser } from '../support/browser.js';
import { runCommand, startReplicator } from '../support/replicator.js';
import { serveSamplePage } from './sample-page.js';
import { allSamples, BOARD, factsIn, NOTES, sortedRecords } from './samples.js';

const [site, browser] = await Promise.all([serveSamplePage(), launchBrowser()]);
after(() => Promise.all([site.close(), browser.close()]));

async function deviceWith(dump) {
  const device = await site.open(browser);
  await device.page.evaluate((contents) => globalThis.database.putBack('factline', contents), dump);
  return device;
}

it('there is a sample of the format that devices write today', () => {
  const versions = allSamples().map(({ json }) => json('indexeddb.json').version);
  assert.ok(versions.includes(FORMAT_VERSION), 'Give the package a new version, and run `npm run samples`.');
});

for (const { release, json, restore, expected, policies } of allSamples()) {
  describe(`an IndexedDB database of release ${release}`, () => {
    const dump = json('indexeddb.json');
    const records = sortedRecords(json('client-export.json'));

    it('has rows in every table, and a chunk that was merged', () => {
      assert.deepEqual(
        Object.keys(dump.tables).filter((table) => dump.tables[table].length === 0),
        [],
      );
      assert.ok(dump.tables.chunks.length < records.filter(({ type }) => type === 'Note').length);
    });

    it('opens whole with no network: facts, user, outbox and bookmarks', async () => {
      const { page, errors } = await deviceWith(dump);
      const read = async ({ notes, board }) => {
        const client = globalThis.openClient();
        const cached = await client.watch(notes, board).cached;
        const user = (await client.login()).userFact.publicKey;
        return JSON.stringify({ records: await client.export(), cached, user, pending: client.status.pending.get() });
      };
      const { records: found, ...status } = JSON.parse(await page.evaluate(read, { notes: NOTES, board: BOARD }));
      assert.deepEqual(sortedRecords(found), records);
      assert.deepEqual(status, { cached: true, user: expected.user, pending: expected.pending });
      assert.deepEqual(errors, []);
    });

    it('sends what was unsent, keeps its refusal, and is not sent again what it has', async (test) => {
      const { port, db, close } = await startReplicator({
        db: await restore('sqlite'),
        policies,
        url: 'http://replicator.invalid/jinaga',
      });
      test.after(close);
      const { page, errors } = await deviceWith(dump);
      const sync = async ({ port, notes, board }) => {
        const client = globalThis.openClient(port);
        await client.watch(notes, board).loaded;
        await client.synced();
        const refused = client.status.refused.get().map(({ code, facts }) => ({ code, facts }));
        return JSON.stringify({ refused, heard: globalThis.heard });
      };
      const { refused, heard } = JSON.parse(await page.evaluate(sync, { port, notes: NOTES, board: BOARD }));
      assert.deepEqual(refused, expected.refused);
      // Release 0.1.0 kept the root of a purge, with its marker. A purge in paths now erases the root's fields too.
      const isPurgeOrRoot = ({ type, hash }) =>
        type === 'Note.Purged' || records.some((other) => other.type === 'Note.Purged' && other.predecessors.note.hash === hash);
      const { code, stdout, stderr } = await runCommand(['export', '--db', db]);
      assert.equal(code, 0, stderr);
      const { facts } = JSON.parse(stdout);
      assert.deepEqual(
        sortedRecords(facts).filter((fact) => !isPurgeOrRoot(fact)),
        factsIn(records).filter((fact) => !isPurgeOrRoot(fact)),
      );
      assert.ok(heard.some(({ kind }) => kind === 'facts'));
      assert.doesNotMatch(JSON.stringify(heard), /"restored"/);
      // An upgrade works all shares out afresh, so a device of an older format reads its feeds once more.
      if (dump.version === FORMAT_VERSION) assert.doesNotMatch(JSON.stringify(heard), /From another device/);
      assert.deepEqual(errors, []);
    });

    it('is refused untouched when it has a newer format than ours', async () => {
      const { page } = await deviceWith({ ...dump, version: FORMAT_VERSION + 1 });
      const attempt = async (board) => {
        const before = await globalThis.database.dump('factline');
        const client = globalThis.openClient();
        const outcomes = await Promise.allSettled([client.export(), client.fact(board)]);
        await client.close();
        const codes = outcomes.map(({ reason }) => reason?.code);
        return { codes, before, after: await globalThis.database.dump('factline') };
      };
      const seen = await page.evaluate(attempt, { ...BOARD, name: 'another' });
      assert.deepEqual(seen.codes, ['newer-format', 'newer-format']);
      assert.deepEqual(seen.after, seen.before);
    });
  });
}
