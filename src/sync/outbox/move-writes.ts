import type { OutboxEntry, Store } from '../../storage/store.ts';
import { unsentOf } from './batch.ts';
import { readRefusedWrites } from './refused-writes.ts';

type TypeTest = (type: string) => boolean;

/** A write is copied if one of its types `moves`. Its facts then leave the old database, unless their type `stays`. */
interface Selection {
  readonly moves: TypeTest;
  readonly stays: TypeTest;
}

const EVERYTHING: Selection = { moves: () => true, stays: () => false };

/** The code for files, if the database has ever had one. */
export async function filesOf(store: Store): Promise<typeof import('../files/device-files.ts') | undefined> {
  return (await store.read([], () => store.head.files)) && import('../files/device-files.ts');
}

/** Gives the refused writes of one database another chance in another. The files of all writes that move go ahead of them. */
export async function retryRefused(from: Store, to: Store, moves: TypeTest): Promise<void> {
  await (await filesOf(from))?.copyUnsentFiles(from, to, moves);
  for (const refused of await readRefusedWrites(from, async () => {}, to)) {
    if (refused.facts.some(({ type }) => moves(type))) await refused.retry();
  }
}

/**
 * Moves the unsent and refused writes of one database to another, group by group. Without `to`, it erases the unsent
 * ones. It is safe to repeat after a crash.
 */
export async function moveWrites(from: Store, to: Store | undefined, select = async () => EVERYTHING): Promise<void> {
  const all = await from.run({ work: (transaction) => transaction.list<OutboxEntry>('outbox') });
  const { moves, stays } = await select();
  if (to) {
    await retryRefused(from, to, moves);
    await (await filesOf(from))?.moveDueFiles(from, to, moves);
  }
  const entries = all.filter(({ types }) => types.some(moves));
  if (entries.length === 0) return;
  const types = new Set(entries.flatMap((entry) => entry.types));
  const groups = await from.read(types, () => entries.map((entry) => unsentOf(from, entry)));
  await Promise.all(
    entries.map((entry, index) => {
      const ancestors = new Set(entry.implied);
      const written = [...from.factsAt(entry.restates), ...groups[index].filter(({ id }) => !ancestors.has(id))];
      return to?.write(written, { splits: entry.splits });
    }),
  );
  const isDone = await from.run({
    alone: true,
    writes: true,
    types: (head) => head.types.keys(),
    async work(transaction, changes) {
      // A write that another tab has made meanwhile may build on these, so they must all go together.
      if ((await transaction.list('outbox', all.at(-1)!.lastId, 1)).length > 0) return false;
      for (const { firstId, lastId, types } of entries) {
        // Another tab may have moved or sent the entry already.
        if (types.every(stays) || !(await transaction.get('outbox', firstId))) continue;
        transaction.delete('outbox', firstId);
        changes.acknowledge(0, lastId - Math.max(firstId - 1, changes.head.acknowledged));
      }
      changes.erase(
        changes.withDescendants(groups.flat().flatMap((fact) => (stays(fact.type) ? [] : (from.graph.nodeOf(fact) ?? [])))),
      );
      // Facts from the replicator may have been erased with them, and must be fetched again.
      transaction.clear('bookmarks');
      return true;
    },
  });
  await (isDone ? (await filesOf(from))?.dropMovedFiles(from) : moveWrites(from, to, select));
}
