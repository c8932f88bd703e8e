import { predecessorsFirst } from '../../fact/ancestry.ts';
import {
  type FactRecord,
  type FactReference,
  flatten,
  isRecord,
  keyOf,
  mapPredecessors,
  predecessorsOf,
} from '../../fact/record.ts';
import { type Fact, toObject } from '../../fact/to-object.ts';
import type { Transaction } from '../../storage/database.ts';
import { markAs, markedAs, type ChangeSet, type Store } from '../../storage/store.ts';
import type { FactNode } from '../../engine/fact-node.ts';
import type { ErrorCode } from '../../text/error.ts';
import type { PlainError } from '../feeds/feed.ts';
import { updateSyncState, readSyncState } from '../sync-state.ts';

/** A write that the replicator refused, with whatever was written on top of it. */
export interface RefusedWrite {
  /** @internal A later write has a higher one. */
  readonly id: number;
  readonly reason: string;
  /** What the policy says to the visitor, if the condition that failed has an `else`. */
  readonly sentence?: string;
  readonly code: ErrorCode;
  /** What was written, predecessors first. */
  readonly facts: readonly Fact[];
  /** Writes it again. If it is refused again, it comes back as a new entry. */
  retry(): Promise<void>;
  /** Its facts with all their ancestors, in a form that `import` takes. */
  export(): FactRecord[];
  discard(): Promise<void>;
}

/** One group, in the table `refused` under `id`, which was its key in the outbox. */
export interface RefusedEntry extends PlainError {
  readonly id: number;
  readonly splits: boolean;
  readonly sentence?: string;
  /** What was written, predecessors first. */
  readonly facts: readonly FactRecord[];
  /** The ancestors that came with it, which may leave the device now or with a later refusal. */
  readonly ancestors: readonly FactRecord[];
  /** It is not shown, and is kept only while a later entry may stand on its facts. */
  readonly discarded?: boolean;
}

/** Writes that a restored replicator does not take again share one entry, under this key, which no group has. */
const LOST = 0;

const LOST_MESSAGE =
  'The replicator has lost these facts, as after a restore from a backup, and does not take them now. They are still on this device. Try again when the other devices have connected.';

/** Notes the facts that a restored replicator has skipped, and lists those that were written here. They stay on the device. */
export async function listLost(transaction: Transaction, changes: ChangeSet, skipped: readonly FactNode[]): Promise<void> {
  if (skipped.length === 0) return;
  await markAs(
    transaction,
    'unsure',
    skipped.map(({ id }) => id),
  );
  const rewritten = await markedAs(transaction, 'rewritten');
  const lost = skipped.filter(({ id, arrival }) => arrival.local || rewritten.has(id));
  if (lost.length === 0) return;
  const earlier = await transaction.get<RefusedEntry>('refused', LOST);
  const all = [...(earlier && !earlier.discarded ? earlier.facts : []), ...lost.map(flatten)];
  const facts = [...new Map(all.map((fact) => [keyOf(fact), fact])).values()];
  const entry: RefusedEntry = { id: LOST, code: 'refused', message: LOST_MESSAGE, splits: true, facts, ancestors: [] };
  transaction.put('refused', LOST, entry);
  changes.noteRefusalOrUserChange();
}

async function sendLostAgain(transaction: Transaction): Promise<void> {
  const { resend } = await readSyncState(transaction);
  await updateSyncState(transaction, { resend: { after: 0, own: resend?.own ?? true } });
}

/**
 * Removes the facts that the user has seen from an entry, which may have gained more since. They stay in the table,
 * hidden, for as long as a later entry may build on them.
 */
function dismiss(store: Store, shown: RefusedEntry, also?: (transaction: Transaction) => unknown): Promise<void> {
  const keys = new Set(shown.facts.map(keyOf));
  const without = (entry: RefusedEntry): RefusedEntry => {
    const facts = entry.facts.filter((fact) => !keys.has(keyOf(fact)));
    if (facts.length === 0) return { ...entry, discarded: true };
    return { ...entry, facts, ancestors: [...entry.ancestors, ...entry.facts.filter((fact) => keys.has(keyOf(fact)))] };
  };
  return store.run({
    writes: true,
    async work(transaction, changes) {
      const listed = await transaction.list<RefusedEntry>('refused');
      const entries = listed.map((entry) => (entry.id === shown.id ? without(entry) : entry));
      const lastShown = entries.findLast(({ discarded }) => !discarded)?.id ?? -1;
      for (const entry of entries) {
        if (entry.id > lastShown) transaction.delete('refused', entry.id);
        else if (entry.id === shown.id) transaction.put('refused', entry.id, entry);
      }
      await also?.(transaction);
      changes.noteRefusalOrUserChange();
    },
  });
}

/**
 * Reads the refused writes of a database, each with its whole ancestry. A retry writes to `target`. `onDismissed` is awaited
 * after a retry or a discard.
 */
export async function readRefusedWrites(store: Store, onDismissed: () => Promise<void>, target = store): Promise<RefusedWrite[]> {
  const entries = await store.run({ work: (transaction) => transaction.list<RefusedEntry>('refused') });
  if (entries.length === 0) return [];
  const records = entries.flatMap(({ ancestors, facts }) => [...ancestors, ...facts]);
  const flat = new Map(records.map((record) => [keyOf(record), record]));
  const linked = new Map<string, FactRecord>();
  const { generation } = store;
  await store.read(new Set(records.flatMap(predecessorsOf).map(({ type }) => type)), () => {
    const link = (to: FactReference): FactReference => linked.get(keyOf(to)) ?? store.stored(to) ?? to;
    for (const record of predecessorsFirst(flat.values(), (one) =>
      predecessorsOf(one).flatMap((to) => flat.get(keyOf(to)) ?? []),
    )) {
      linked.set(keyOf(record), { ...record, predecessors: mapPredecessors(record.predecessors, link) });
    }
  });

  return entries
    .filter(({ discarded }) => !discarded)
    .map((entry) => {
      const { id, code, message, sentence, splits, facts } = entry;
      const written = facts.map((record) => linked.get(keyOf(record))!);
      // A refused write from an earlier user's database must not change this one.
      const settle = async (first?: () => Promise<unknown>, also?: typeof sendLostAgain): Promise<void> => {
        if (generation !== store.generation) return;
        await first?.();
        await dismiss(store, entry, also);
        await onDismissed();
      };
      return {
        id,
        reason: message,
        ...(sentence && { sentence }),
        code,
        facts: written.map(toObject),
        retry: () =>
          id === LOST && target === store ? settle(undefined, sendLostAgain) : settle(() => target.write(written, { splits })),
        export: () => predecessorsFirst(written, (record) => predecessorsOf(record).filter(isRecord)).map(flatten),
        discard: () => settle(),
      };
    });
}
