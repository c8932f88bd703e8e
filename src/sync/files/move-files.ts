// Files follow their facts to another database, and go there first.

import { fileKeysIn } from '../../fact/file-value.ts';
import type { Piece } from '../../fact/file-pieces.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import {
  type HeldFile,
  heldFile,
  heldPiece,
  isSameEntry,
  isWhole,
  keepEntries,
  putPiece,
  storeOwnFile,
  type UnsentFile,
} from './file-table.ts';
import { reviewOutbox, sweepFiles } from './review.ts';

async function pieceIn(store: Store, key: string, index: number): Promise<Piece> {
  const piece = await heldPiece(store, key, index);
  if (!piece) throw new FactlineError('storage-failed', 'Another tab has moved this file. Reload the page.');
  return piece;
}

/** In the other database the files are unsent. */
async function copyOwn(from: Store, to: Store, files: readonly Pick<UnsentFile, 'key' | 'fact'>[]): Promise<void> {
  for (const { key, fact } of files) {
    if (!isWhole(await heldFile(from, key))) continue;
    await storeOwnFile(to, [{ key, fact, state: 'writing', since: Date.now() }], (index) => pieceIn(from, key, index));
  }
}

/** Copies the files of the unsent and refused facts of some types. */
export async function copyUnsentFiles(from: Store, to: Store, moves: (type: string) => boolean): Promise<void> {
  const { entries } = await reviewOutbox(from);
  await copyOwn(
    from,
    to,
    entries.filter(({ fact, state }) => moves(fact.type) && (state === 'written' || state === 'refused')),
  );
}

/** If a fact has been sent and its file has not, this writes the fact again in the other database, which then sends the file. */
export async function moveDueFiles(from: Store, to: Store, moves: (type: string) => boolean): Promise<void> {
  const due = (await reviewOutbox(from)).due.filter(({ fact }) => moves(fact.type));
  if (due.length === 0) return;
  const types = due.map(({ fact }) => fact.type);
  await to.write(await from.read(types, () => due.flatMap(({ fact }) => from.stored(fact) ?? [])), { splits: true });
  await keepEntries(from, (entry) => !due.some((moved) => isSameEntry(entry, moved)));
}

/** Copies the files that were chosen here for facts of some types, which the caller holds, and perhaps the downloaded ones too. */
export async function copyHeldFiles(from: Store, to: Store, types: ReadonlySet<string>, withDownloaded: boolean): Promise<void> {
  const held = (await from.run({ work: (transaction) => transaction.list<HeldFile>('files') })).filter(isWhole);
  const sent = held.flatMap(({ key, sentFor = [] }) => sentFor.map((fact) => ({ key, fact })));
  await copyUnsentFiles(from, to, (type) => types.has(type));
  await copyOwn(
    from,
    to,
    sent.filter(({ fact }) => types.has(fact.type) && from.stored(fact)),
  );
  if (!withDownloaded) return;
  const named = new Set([...types].flatMap((type) => from.storedOf(type).flatMap(({ fields }) => fileKeysIn(fields))));
  for (const file of held.filter(({ key, sentFor }) => !sentFor && named.has(key))) {
    for (let index = 0; index < file.pieces; index++) {
      const piece = await pieceIn(from, file.key, index);
      await to.run({
        writes: true,
        work: (transaction, changes) => putPiece(transaction, changes, { ...file, isOwn: false }, index, piece),
      });
    }
  }
}

/** Erases the files whose facts have left a database that no client has open. */
export async function dropMovedFiles(store: Store): Promise<void> {
  await reviewOutbox(store);
  await sweepFiles(store);
}
