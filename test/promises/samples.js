// The samples: one folder for each release that changed a format. Once it is published, a folder never changes.

import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { PIECE_TYPE } from '../../src/fact/file-pieces.ts';
import { runSql } from '../support/postgres.js';
import { freshStore } from '../support/replicator.js';

export const SAMPLES = fileURLToPath(new URL('samples', import.meta.url));

export const BOARD = { type: 'Board', name: 'sample' };
export const NOTES = '(b: Board) { n: Note [ n->board: Board = b ] } => n.text';
export const SECRETS = '(u: Jinaga.User) { s: Secret [ s->owner: Jinaga.User = u ] } => s.text';

/** A client's export also has the pieces of its files. */
export const factsIn = (records) => records.filter(({ type }) => type !== PIECE_TYPE);

export const sortedRecords = (records) =>
  records
    .map(({ type, hash, fields, predecessors }) => ({ type, hash, fields, predecessors }))
    .sort((left, right) => (left.type + left.hash < right.type + right.hash ? -1 : 1));

export function allSamples() {
  return readdirSync(SAMPLES).map((release) => {
    const pathOf = (name) => join(SAMPLES, release, name);
    const json = (name) => JSON.parse(readFileSync(pathOf(name), 'utf8'));
    /** A new copy of the replicator's database, as `--db` takes it. */
    async function restore(kind) {
      const db = await freshStore(kind);
      if (kind === 'sqlite') writeFileSync(db, gunzipSync(readFileSync(pathOf('replicator.sqlite.gz'))));
      else await runSql(db, readFileSync(pathOf('replicator.postgres.sql'), 'utf8'));
      if (kind === 'sqlite' && existsSync(pathOf('replicator.files')))
        cpSync(pathOf('replicator.files'), `${db}.files`, { recursive: true });
      return db;
    }
    return { release, pathOf, json, restore, expected: json('expected.json'), policies: pathOf('policies') };
  });
}
