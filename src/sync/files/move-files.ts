import { fileKeysIn } from '../../fact/file-value.ts';
import { keyOf } from '../../fact/record.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import { type HeldFile, heldPiece, isWhole, putPiece, readFileOutbox, storeOwnFile, type UnsentFile } from './file-table.ts';

/**
 * Copies the files that were chosen for facts of some types, before those facts go to another database. There they are
 * unsent. With `withDownloaded`, the other files of these types go along too.
 */
export async function copyFiles(from: Store, to: Store, moves: (type: string) => boolean, withDownloaded = false): Promise<void> {
  const [held, { entries }] = await from.run({
    work: (transaction) => Promise.all([transaction.list<HeldFile>('files'), readFileOutbox(transaction)]),
  });
  const types = withDownloaded ? [...from.head.types.keys()].filter(moves) : [];
  const named = new Set(
    await from.read(types, () => types.flatMap((type) => from.storedOf(type).flatMap(({ fields }) => fileKeysIn(fields)))),
  );
  for (const { key, sentFor = [], pieces, types } of held.filter(isWhole)) {
    const pieceAt = async (index: number) => {
      const piece = await heldPiece(from, key, index);
      if (!piece) throw new FactlineError('storage-failed', 'Another tab has moved this file. Reload the page.');
      return piece;
    };
    const facts = [...sentFor, ...entries.flatMap((entry) => (entry.key === key ? entry.fact : []))];
    const unsent = [...new Map(facts.map((fact) => [keyOf(fact), fact])).values()]
      .filter(({ type }) => moves(type))
      .map((fact): UnsentFile => ({ key, fact, state: 'writing', since: Date.now() }));
    if (unsent.length > 0) await storeOwnFile(to, unsent, pieceAt);
    for (let index = 0; unsent.length === 0 && named.has(key) && index < pieces; index++) {
      const piece = await pieceAt(index);
      await to.run({
        writes: true,
        work: (transaction, changes) => putPiece(transaction, changes, { key, types, isOwn: false }, index, piece),
      });
    }
  }
}
