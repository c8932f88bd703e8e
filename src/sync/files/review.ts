// Keeps a device's files in step with its facts, which any tab may write, refuse or erase without loading this code.

import { sizeOf } from '../../fact/file-pieces.ts';
import { fileKeysIn } from '../../fact/file-value.ts';
import { keyOf } from '../../fact/record.ts';
import type { Transaction } from '../../storage/database.ts';
import { erasuresIn, type Store } from '../../storage/store.ts';
import type { RefusedEntry } from '../outbox/refused-writes.ts';
import { readSyncState } from '../sync-state.ts';
import {
  eraseFile,
  type FileOutbox,
  type HeldFile,
  readFileOutbox,
  SWEEP_NOTE,
  type SweepNote,
  type UnsentFile,
  withEntries,
  writeFileOutbox,
} from './file-table.ts';

/** A file whose fact has not come after so long no longer counts as unsent. Its page has probably closed. */
export const LONGEST_WRITING = 60_000;
/** It is kept much longer, in case that page was only frozen. So is the file of a discarded write, which Undo brings back. */
const ABANDONED_FOR = 24 * 60 * 60 * 1000;
/** Beyond this many bytes of downloaded files, the oldest go. */
const MOST_DOWNLOADED = 500 * 1024 * 1024;

async function refusedFacts(transaction: Transaction): Promise<RefusedEntry['facts']> {
  const entries = await transaction.list<RefusedEntry>('refused');
  return entries.flatMap(({ facts, ancestors }) => [...facts, ...ancestors]);
}

/** The outbox as it should be now. The types of its facts must be loaded. */
async function reviewed(store: Store, transaction: Transaction): Promise<FileOutbox> {
  const outbox = await readFileOutbox(transaction);
  const { round } = await readSyncState(transaction);
  const refused = new Set(outbox.entries.length > 0 ? (await refusedFacts(transaction)).map(keyOf) : []);
  const entries = outbox.entries.flatMap((entry): UnsentFile | [] => {
    if (store.stored(entry.fact)) return { ...entry, state: 'written' };
    if (refused.has(keyOf(entry.fact))) return { ...entry, state: 'refused' };
    if (entry.state === 'refused') return { ...entry, state: 'abandoned', since: Date.now() };
    const age = Date.now() - entry.since;
    if (entry.state === 'written' || age > ABANDONED_FOR) return [];
    return age >= LONGEST_WRITING ? { ...entry, state: 'abandoned' } : entry;
  });
  if (round === outbox.round) return { round, entries };
  // The replicator has come back from a backup, or is another, so it may lack what it once took.
  const again = (await transaction.list<HeldFile>('files')).flatMap(({ key, sentFor = [] }) =>
    sentFor.map((fact) => ({ key, fact, state: 'written' as const, since: Date.now() })),
  );
  return { round, entries: withEntries(entries, again) };
}

/** Brings the outbox of files up to date, and resolves to it. `due` has the entries whose facts the replicator has. */
export async function reviewOutbox(store: Store): Promise<{ entries: readonly UnsentFile[]; due: UnsentFile[] }> {
  // It runs again after finding out which types it needs, or that it has to write, and once more after writing.
  for (let [types, writes]: [string[], boolean] = [[], false]; ;) {
    const result = await store.run({
      writes,
      // The graph does not show the facts of a write that shares the transaction.
      alone: types.length > 0,
      types: () => types,
      async work(transaction, changes) {
        const before = await readFileOutbox(transaction);
        const needed = [...new Set(before.entries.map(({ fact }) => fact.type))];
        if (!needed.every((type) => types.includes(type))) return void (types = needed);
        const after = await reviewed(store, transaction);
        if (after.round !== before.round || JSON.stringify(after.entries) !== JSON.stringify(before.entries)) {
          if (writes) writeFileOutbox(transaction, changes, after);
          return void (writes = !writes);
        }
        const { resend } = await readSyncState(transaction);
        const due = after.entries.filter(({ state, fact }) => !resend && state === 'written' && !store.stored(fact)!.pending);
        return { entries: after.entries, due };
      },
    });
    if (result) return result;
  }
}

/** The files to erase. The types that may name them must be loaded. */
async function unneeded(store: Store, transaction: Transaction, types: Iterable<string>): Promise<HeldFile[]> {
  const listed = new Set((await readFileOutbox(transaction)).entries.map(({ key }) => key));
  const [named, shown] = [new Set((await refusedFacts(transaction)).flatMap(({ fields }) => fileKeysIn(fields))), new Set()];
  for (const type of types) {
    for (const { fields, overrides } of store.storedOf(type)) {
      for (const key of fileKeysIn(fields)) (overrides?.hidden === 'unshared' ? named : shown).add(key);
    }
  }
  let room = MOST_DOWNLOADED;
  return (await transaction.list<HeldFile>('files'))
    .toSorted((one, other) => other.storedAt - one.storedAt)
    .filter(({ key, sentFor }) =>
      sentFor ? !listed.has(key) && !named.has(key) && !shown.has(key) : !shown.has(key) || (room -= sizeOf(key)) < 0,
    );
}

/**
 * Erases the files that no fact names any more. A downloaded file also goes when its facts are withdrawn but stay hidden on
 * the device, as the ancestors of own writes do. Unless it `isForced`, it does nothing if no fact has left since the last time.
 */
export async function sweepFiles(store: Store, isForced = false): Promise<void> {
  const look = async (transaction: Transaction) => {
    const note = await transaction.get<SweepNote>('settings', SWEEP_NOTE);
    const { entries } = await readFileOutbox(transaction);
    const spare = entries.filter(({ state }) => state === 'refused' || state === 'abandoned').length;
    return { note, mark: `${erasuresIn(store.head, note?.types)} ${entries.length} ${spare}` };
  };
  const before = await store.run({ work: look });
  if (!before.note || (!isForced && before.note.mark === before.mark && before.note.downloaded < MOST_DOWNLOADED / 10)) return;
  const types = before.note.types ?? [...store.head.types.keys()];
  await store.run({
    writes: true,
    alone: true,
    types: () => types,
    async work(transaction) {
      const { note, mark } = await look(transaction);
      // A file that has come since may be named by a type that is not loaded. The next review sweeps instead.
      if (!note || !store.isLoaded(note.types ?? store.head.types.keys())) return;
      for (const file of await unneeded(store, transaction, note.types ?? store.head.types.keys())) eraseFile(transaction, file);
      transaction.put('settings', SWEEP_NOTE, { ...note, downloaded: 0, mark });
    },
  });
}
