import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import Database from 'libsql';
import { createClient } from '../../src/client/index.ts';
import { SCHEMA_VERSION, SINCE_VERSION_1, TABLES } from '../../src/replicator/core/store/schema.ts';
import { openStore } from '../../src/replicator/sql/open-store.ts';
import { runSql } from '../support/postgres.js';
import { freshStore, runCommand, startReplicator, STORES } from '../support/replicator.js';
import { connect } from '../support/sync.js';
import { allSamples, BOARD, factsIn, NOTES, SECRETS, sortedRecords } from './samples.js';

const NEWER = `UPDATE factline_format SET version = ${SCHEMA_VERSION + 1}`;

/** For each kind of store: how to give it a newer format, and all that it holds. */
const ACCESS = {
  sqlite: {
    makeNewer(db) {
      const database = new Database(db);
      database.exec(`${NEWER}; PRAGMA wal_checkpoint(TRUNCATE)`);
      database.close();
    },
    contents: (db) => readFileSync(db),
  },
  postgres: {
    makeNewer: (db) => runSql(db, NEWER),
    contents(db) {
      const tables = TABLES.filter((table) => !SINCE_VERSION_1.tables.includes(table));
      const columns = ['factline_format', ...tables.map(({ name }) => name)].map(
        (table) => `(SELECT array_agg(t::text ORDER BY t::text) FROM ${table} t) AS ${table}`,
      );
      return runSql(db, `SELECT ${columns}`);
    },
  },
};

async function archiveOf(db) {
  const { code, stdout, stderr } = await runCommand(['export', '--db', db]);
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

function assertHoldsAll({ facts, others }, archive) {
  const lasting = (items) => new Set(items.filter(({ expires }) => !expires));
  assert.deepEqual(facts, archive.facts);
  assert.deepEqual(lasting(others), lasting(archive.others));
}

it('there is a sample of the format that replicators write today', () => {
  const versions = allSamples().map(({ expected }) => expected.schema);
  assert.ok(versions.includes(SCHEMA_VERSION), 'Give the package a new version, and run `npm run samples`.');
});

for (const { release, pathOf, json, restore, expected, policies } of allSamples()) {
  const archive = json('replicator-export.json');

  for (const kind of STORES) {
    describe(`a ${kind} database of release ${release}`, () => {
      it('opens whole, with its purges, links and times', async () => {
        assertHoldsAll(await archiveOf(await restore(kind)), archive);
      });

      it('is not changed by an export, and is whole after the upgrade that a replicator makes', async () => {
        const db = await restore(kind);
        const before = await ACCESS[kind].contents(db);
        await archiveOf(db);
        assert.deepEqual(await ACCESS[kind].contents(db), before);
        await Promise.all((await Promise.all([openStore(db), openStore(db)])).map((store) => store.close()));
        assertHoldsAll(await archiveOf(db), archive);
      });

      it('goes on: it takes writes, keeps to the shares, and stores nothing that was purged', async (test) => {
        const replicator = await startReplicator({ db: await restore(kind), policies });
        test.after(replicator.close);
        const [writer, reader] = [1, 2].map(() => connect(test, replicator));
        await writer.facts([{ type: 'Note', board: BOARD, text: 'New' }, expected.purged]);
        await writer.synced();
        // A purge in paths takes its root too, and a deleted note is not shared.
        const markers = archive.facts.filter(({ type }) => ['Note.Purged', 'Note.Deleted'].includes(type));
        const roots = markers.map(({ predecessors }) => predecessors.note.hash);
        const notes = archive.facts
          .filter(({ type, hash }) => type === 'Note' && !roots.includes(hash))
          .map(({ fields }) => fields.text);
        assert.deepEqual((await reader.query(NOTES, BOARD)).sort(), [...notes, 'New'].sort());
        assert.deepEqual(await reader.query(SECRETS, { type: 'Jinaga.User', publicKey: expected.user }), []);
        assert.equal(await reader.get('Reply', reader.hash(expected.purged)), undefined);
      });

      it('is refused untouched when it has a newer format than ours', async () => {
        const db = await restore(kind);
        await ACCESS[kind].makeNewer(db);
        const before = await ACCESS[kind].contents(db);
        await assert.rejects(startReplicator({ db, policies }), { code: 'newer-format' });
        assert.deepEqual(await ACCESS[kind].contents(db), before);
      });
    });
  }

  describe(`the exports of release ${release}`, () => {
    const exported = { 'client-export.json': json('client-export.json'), 'replicator-export.json': archive.facts };

    for (const [file, records] of Object.entries(exported)) {
      it(`${file} goes whole into a client and into a replicator`, async (test) => {
        const client = createClient();
        test.after(() => client.close());
        await client.import(readFileSync(pathOf(file)));
        assert.deepEqual(sortedRecords(await client.export()), sortedRecords(records));

        const db = await freshStore();
        await runCommand(['import', pathOf(file), '--db', db]);
        const again = await archiveOf(db);
        assert.deepEqual(sortedRecords(again.facts), sortedRecords(factsIn(records)));
        if (records === archive.facts) assertHoldsAll(again, archive);
      });
    }

    it('are refused by both, with nothing stored, when they have a newer version than ours', async (test) => {
      const input = readFileSync(pathOf('replicator-export.json'), 'utf8').replace(/"version":\d+/, '"version":999');
      const client = createClient();
      test.after(() => client.close());
      await assert.rejects(client.import(input), { code: 'newer-format' });
      assert.deepEqual(await client.export(), []);

      const db = await freshStore();
      const { code, stderr } = await runCommand(['import', '--db', db], { input });
      assert.deepEqual([code, /999/.test(stderr), (await archiveOf(db)).facts], [1, true, []]);
    });
  });
}
