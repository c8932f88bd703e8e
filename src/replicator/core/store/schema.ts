// The stored format. docs/replicator-internals.md explains it; a change to it needs a new version and a migration.

import type { TableOf, TableSchema } from './store.ts';

export const SCHEMA_VERSION = 2;

/** The single row that describes the store's latest commit. */
export interface StateRow {
  readonly id: 1;
  /** Counts the changes of this row. */
  readonly revision: number;
  /** The number of the last fact, which is also the number of the last commit. */
  readonly head: number;
  readonly commitId: string;
  /** The fingerprint of the policy that shares, admissions and seals were made by. */
  readonly policy: string;
  /** Random, and new whenever they are rebuilt. */
  readonly generation: string;
  /** The last fact that they take into account. */
  readonly indexed: number;
  /** Counts the transactions that erased stored facts. */
  readonly erasures: number;
  /** The `stamp` of the shares and admissions that were counted since the last rebuild began. */
  readonly stamp: number | null;
  /** While a rebuild is under way, how far it has come, as JSON. */
  readonly rebuild: string | null;
  /** It is 1 once a replacement claim is stored. Until then nobody needs to look for one. */
  readonly claims: number | null;
}

export interface CommitRow {
  readonly head: number;
  readonly commitId: string;
}

/** A purged fact keeps its row, without roles or fields, so that it is known when it is sent again. */
export interface FactRow {
  readonly id: number;
  /** Numbers made from the reference and from the type. They may collide, so what they find is checked. */
  readonly locator: number;
  readonly kind: number;
  readonly size: number;
  readonly seen: number;
  readonly sender: string | null;
  readonly hash: string;
  readonly type: string;
  readonly roles: string | null;
  /** The fields as JSON or, if there are `bases`, their difference from those of the last base. */
  readonly fields: string | null;
  /** The numbers of the earlier versions that the difference builds on, as JSON. The first of them is stored whole. */
  readonly bases: string | null;
  readonly remnant: Remnant | null;
}

/**
 * A row that no query finds:
 * - `stub`: an earlier version that is known by its hash alone.
 * - `root`: the root of a purge in paths. It keeps its predecessors.
 * - `marker`: a descendant of such a root that calls for the purge. It is kept whole, for the archive.
 */
export type Remnant = 'stub' | 'root' | 'marker';

export interface EdgeRow {
  readonly predecessor: number;
  /** The successor's type and the role. */
  readonly link: string;
  readonly successor: number;
}

export interface SignatureRow {
  readonly fact: number;
  readonly signer: string;
  readonly body: string;
}

/** An audience holds a fact, or has a user as a member, from the position `since` and before `until`. */
export interface ShareRow {
  readonly fact: number;
  readonly audience: string;
  readonly since: number;
  readonly until: number | null;
  /** How many tuples and held successors keep it there. */
  readonly support: number;
  /** The audience again, if users can join it later: then they need all that it holds. */
  readonly joinable: string | null;
  /** During a rebuild, `support` counts only if this is the state's `stamp`. */
  readonly stamp: number | null;
  /** If a rebuild began the period, the position at which it really began. `since` then only orders it in feeds. */
  readonly opened: number | null;
}

/** Tells some callers to check facts of one type. */
export interface NoticeRow {
  readonly position: number;
  /** Tells the rows of one position apart. */
  readonly number: number;
  /** It concerns those who were in this audience at some time from `since` until just before `position`. */
  readonly audience: string;
  readonly since: number;
  /** If there is one, they must be in this audience too. */
  readonly also: string | null;
  readonly type: string;
  /** The buckets, one after the other. Null stands for all of them. */
  readonly buckets: string | null;
}

/** The root of a purge in Jinaga's language, or a descendant that was kept. Any other descendant of it is purged on arrival. */
export interface SealRow {
  readonly fact: number;
  readonly root: number;
  readonly since: number;
}

export interface EntryRow {
  readonly id: string;
  readonly bundle: string | null;
  readonly expires: number | null;
  readonly body: string;
}

/** A fact names a file, whose bytes are in a blob. Facts share a blob only if one has its file from the other. */
export interface FileRow {
  readonly fact: number;
  /** The file's key. */
  readonly file: string;
  readonly blob: string;
}

/** The bytes of one upload. A flag is 1 or null. */
export interface BlobRow {
  /** Random, and the start of the names of its pieces. */
  readonly id: string;
  readonly file: string;
  /** How many pieces have arrived. */
  readonly pieces: number;
  /** All have, and they match the digest. */
  readonly whole: number | null;
  /** Its fact came from a caller with no token, so any such caller may fill it. */
  readonly anonymous: number | null;
  /** No fact names it any more, and its pieces are yet to be deleted. */
  readonly discarded: number | null;
}

/** A piece of a blob, in base64, where neither a folder nor an object store holds it. */
export interface PieceRow {
  readonly name: string;
  readonly bytes: string;
}

function table<Row>(name: string, schema: Omit<TableSchema<Row>, 'name'>): TableOf<Row> {
  return { name: `factline_${name}`, ...schema, all: Object.keys(schema.columns) } as unknown as TableOf<Row>;
}

export const STATE = table<StateRow>('state', {
  columns: {
    id: 'integer',
    revision: 'integer',
    head: 'integer',
    commitId: 'text',
    policy: 'text',
    generation: 'text',
    indexed: 'integer',
    erasures: 'integer',
    stamp: 'integer?',
    rebuild: 'text?',
    claims: 'integer?',
  },
  key: ['id'],
  indexes: [],
});

export const COMMITS = table<CommitRow>('commit', { columns: { head: 'integer', commitId: 'text' }, key: ['head'], indexes: [] });

export const FACTS = table<FactRow>('fact', {
  columns: {
    id: 'integer',
    locator: 'integer',
    kind: 'integer',
    size: 'integer',
    seen: 'integer',
    sender: 'text?',
    hash: 'text',
    type: 'text',
    roles: 'text?',
    fields: 'text?',
    bases: 'text?',
    remnant: 'text?',
  },
  key: ['id'],
  indexes: ['locator', 'kind'],
});

export const EDGES = table<EdgeRow>('edge', {
  columns: { predecessor: 'integer', link: 'text', successor: 'integer' },
  key: ['predecessor', 'link', 'successor'],
  indexes: [],
});

export const SIGNATURES = table<SignatureRow>('signature', {
  columns: { fact: 'integer', signer: 'text', body: 'text' },
  key: ['fact', 'signer'],
  indexes: [],
});

const PERIODS: Omit<TableSchema<ShareRow>, 'name'> = {
  columns: {
    fact: 'integer',
    since: 'integer',
    until: 'integer?',
    support: 'integer',
    audience: 'text',
    joinable: 'text?',
    stamp: 'integer?',
    opened: 'integer?',
  },
  key: ['fact', 'audience', 'since'],
  indexes: ['since', 'until', 'joinable'],
};

export const SHARES = table<ShareRow>('share', PERIODS);

export const ADMISSIONS = table<ShareRow>('admission', PERIODS);

export const SEALS = table<SealRow>('seal', {
  columns: { fact: 'integer', root: 'integer', since: 'integer' },
  key: ['fact', 'root'],
  indexes: ['root', 'since'],
});

export const NOTICES = table<NoticeRow>('notice', {
  columns: {
    position: 'integer',
    number: 'integer',
    since: 'integer',
    audience: 'text',
    also: 'text?',
    type: 'text',
    buckets: 'text?',
  },
  key: ['position', 'number'],
  indexes: [],
});

export const ENTRIES = table<EntryRow>('entry', {
  columns: { id: 'text', bundle: 'text?', expires: 'integer?', body: 'text' },
  key: ['id'],
  indexes: ['bundle', 'expires'],
});

export const FILES = table<FileRow>('file', {
  columns: { fact: 'integer', file: 'text', blob: 'text' },
  key: ['fact', 'file'],
  indexes: ['file', 'blob'],
});

export const BLOBS = table<BlobRow>('blob', {
  columns: { id: 'text', file: 'text', pieces: 'integer', whole: 'integer?', anonymous: 'integer?', discarded: 'integer?' },
  key: ['id'],
  indexes: ['discarded'],
});

export const PIECES = table<PieceRow>('piece', { columns: { name: 'text', bytes: 'text' }, key: ['name'], indexes: [] });

export const TABLES: readonly TableSchema[] = [
  STATE,
  COMMITS,
  FACTS,
  EDGES,
  SIGNATURES,
  SHARES,
  ADMISSIONS,
  SEALS,
  NOTICES,
  ENTRIES,
  FILES,
  BLOBS,
  PIECES,
];

/**
 * What version 2 changed. The new columns may all be null, so no row is rewritten. The renamed column also stops a
 * process of release 0.1.0 that still runs, because it would misread the new rows.
 */
export const SINCE_VERSION_1 = {
  tables: [NOTICES, FILES, BLOBS, PIECES] as readonly TableSchema[],
  columns: new Map<TableSchema, readonly string[]>([
    [STATE, ['stamp', 'rebuild', 'claims']],
    [FACTS, ['bases', 'remnant']],
    [SHARES, ['stamp', 'opened']],
    [ADMISSIONS, ['stamp', 'opened']],
  ]),
  renamed: { table: STATE, from: 'purges', to: 'erasures' },
};
