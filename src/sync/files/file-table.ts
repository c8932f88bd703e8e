// What a device stores of files. They share the database of their facts, so signing out erases both at once.

import { type Piece, pieceCountOf } from '../../fact/file-pieces.ts';
import { fileKeysIn } from '../../fact/file-value.ts';
import { type FactRecord, type FactReference, keyOf, referenceTo } from '../../fact/record.ts';
import type { Transaction } from '../../storage/database.ts';
import type { ChangeSet, Store } from '../../storage/store.ts';
import type { PlainError } from '../feeds/feed.ts';

/** A value of the table `files`, under the file's key. */
export interface HeldFile {
  readonly key: string;
  /** How many pieces are here, from the first on. The last is stored only once all match the digest. */
  readonly pieces: number;
  /** The types of the facts that may name it. Without them, any may. */
  readonly types: readonly string[] | undefined;
  /** Is set if it was chosen on this device, and lists the facts for which the replicator has taken it. */
  readonly sentFor?: readonly FactReference[];
  /** When a piece was last stored, in milliseconds since 1970. */
  readonly storedAt: number;
}

/** A fact that was written here with a file that the replicator does not have yet. */
export interface UnsentFile {
  readonly key: string;
  readonly fact: FactReference;
  /** The file is stored before its fact, and stays while the fact is listed as refused. */
  readonly state: 'writing' | 'abandoned' | 'written' | 'refused';
  readonly since: number;
  /** Why the last attempt failed, unless that was an outage. */
  readonly problem?: PlainError;
}

export interface FileOutbox {
  /** The `round` of the sync state in which the other files were sent. */
  readonly round?: number;
  readonly entries: readonly UnsentFile[];
}

/** What tells whether a sweep is due. A sweep loads whole types, so no start should pay for one without a reason. */
export interface SweepNote {
  /** The types of all held files together. */
  readonly types: HeldFile['types'];
  /** The bytes that have been downloaded since the last sweep. */
  readonly downloaded: number;
  /** Stands for the erasures up to the last sweep. */
  readonly mark?: string;
}

export const SWEEP_NOTE = 'file sweep';
const OUTBOX = 'file outbox';

const placeOf = (key: string, index: number): string => `${key} ${index}`;

const joined = (one: HeldFile['types'], other: HeldFile['types']) => one && other && [...new Set([...one, ...other])];

export const isWhole = (held: HeldFile | undefined): held is HeldFile => !!held && held.pieces === pieceCountOf(held.key);

export const isSameEntry = (one: UnsentFile, other: UnsentFile): boolean =>
  one.key === other.key && keyOf(one.fact) === keyOf(other.fact);

/** A quota passes by itself, and anything else takes someone to mend it. */
export const isRejected = ({ problem }: UnsentFile): boolean => problem?.code === 'refused';

export function heldFile(store: Store, key: string): Promise<HeldFile | undefined> {
  return store.run({ work: (transaction) => transaction.get<HeldFile>('files', key) });
}

export function heldPiece(store: Store, key: string, index: number): Promise<Piece | undefined> {
  return store.run({ work: (transaction) => transaction.get<Piece>('pieces', placeOf(key, index)) });
}

/** Stores a piece if all before it are here. A file that `isOwn` is kept for as long as any stored fact names it. */
export async function putPiece(
  transaction: Transaction,
  changes: ChangeSet,
  { key, types, isOwn }: Pick<HeldFile, 'key' | 'types'> & { readonly isOwn: boolean },
  index: number,
  piece: Piece | undefined,
): Promise<void> {
  const held = await transaction.get<HeldFile>('files', key);
  if (index > (held?.pieces ?? 0)) return;
  if (piece) transaction.put('pieces', placeOf(key, index), piece);
  transaction.put('files', key, {
    key,
    pieces: Math.max(held?.pieces ?? 0, piece ? index + 1 : 0),
    types: held ? joined(held.types, types) : types,
    sentFor: held?.sentFor ?? (isOwn ? [] : undefined),
    storedAt: Date.now(),
  } satisfies HeldFile);
  const note = (await transaction.get<SweepNote>('settings', SWEEP_NOTE)) ?? { types, downloaded: 0 };
  const downloaded = note.downloaded + (isOwn ? 0 : piece!.length);
  transaction.put('settings', SWEEP_NOTE, { ...note, types: joined(note.types, types), downloaded });
  changes.countFiles(changes.head.files ?? { unsent: 0, rejected: 0 });
}

export function eraseFile(transaction: Transaction, { key, pieces }: HeldFile): void {
  transaction.delete('files', key);
  for (let index = 0; index < pieces; index++) transaction.delete('pieces', placeOf(key, index));
}

export async function readFileOutbox(transaction: Transaction): Promise<FileOutbox> {
  return (await transaction.get<FileOutbox>('settings', OUTBOX)) ?? { entries: [] };
}

/** The head gets the counts, so that the rest of the client knows them without this code. */
export function writeFileOutbox(transaction: Transaction, changes: ChangeSet, outbox: FileOutbox): void {
  const due = outbox.entries.filter(({ state }) => state === 'writing' || state === 'written');
  const keysOf = (entries: readonly UnsentFile[]) => new Set(entries.map(({ key }) => key)).size;
  transaction.put('settings', OUTBOX, outbox);
  changes.countFiles({ unsent: keysOf(due), rejected: keysOf(due) - keysOf(due.filter((entry) => !isRejected(entry))) });
}

export async function changeEntries(
  transaction: Transaction,
  changes: ChangeSet,
  change: (entries: readonly UnsentFile[]) => readonly UnsentFile[],
): Promise<void> {
  const outbox = await readFileOutbox(transaction);
  writeFileOutbox(transaction, changes, { ...outbox, entries: change(outbox.entries) });
}

export function keepEntries(store: Store, stays: (entry: UnsentFile) => boolean): Promise<void> {
  return store.run({
    writes: true,
    work: (transaction, changes) => changeEntries(transaction, changes, (entries) => entries.filter(stays)),
  });
}

/** Entries for the files that some facts name, before the facts are written. */
export function entriesFor(records: readonly FactRecord[]): UnsentFile[] {
  const since = Date.now();
  return records.flatMap((record) =>
    fileKeysIn(record.fields).map((key) => ({ key, fact: referenceTo(record), state: 'writing' as const, since })),
  );
}

export function withEntries(entries: readonly UnsentFile[], added: readonly UnsentFile[]): UnsentFile[] {
  const isNew = (entry: UnsentFile) => !entries.some((other) => other.state !== 'abandoned' && isSameEntry(entry, other));
  const fresh = added.filter(isNew);
  return [...entries.filter((entry) => !fresh.some((other) => isSameEntry(entry, other))), ...fresh];
}

/**
 * Stores a file as this device's own, for facts that are about to be written. It is listed first, so that no sweep takes it
 * meanwhile. `pieceAt` is asked for each piece in order, unless the file is here already.
 */
export async function storeOwnFile(
  store: Store,
  entries: readonly UnsentFile[],
  pieceAt: (index: number) => Promise<Piece>,
): Promise<void> {
  const [{ key }] = entries;
  const file = { key, types: [...new Set(entries.map(({ fact }) => fact.type))], isOwn: true };
  const held = await store.run({
    writes: true,
    async work(transaction, changes) {
      await changeEntries(transaction, changes, (listed) => withEntries(listed, entries));
      await putPiece(transaction, changes, file, 0, undefined);
      return transaction.get<HeldFile>('files', key);
    },
  });
  for (let index = 0; !isWhole(held) && index < pieceCountOf(key); index++) {
    const piece = await pieceAt(index);
    await store.run({ writes: true, work: (transaction, changes) => putPiece(transaction, changes, file, index, piece) });
  }
}
