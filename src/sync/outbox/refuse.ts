import type { FactNode } from '../../engine/fact-node.ts';
import { predecessorsFirst } from '../../fact/ancestry.ts';
import { type FactRecord, flatten, keyOf } from '../../fact/record.ts';
import type { Facts } from '../../protocol/frames.ts';
import type { Transaction } from '../../storage/database.ts';
import { markAs, markedAs, type ChangeSet, type OutboxEntry, type Store, type StoreOperation } from '../../storage/store.ts';
import { type OutboxUnit } from './batch.ts';
import { type ReplicatorConnection, RequestRejection } from '../transport/connection.ts';
import { footingOf, planRollback } from './rollback.ts';
import type { RefusedEntry } from './refused-writes.ts';
import { runWithin } from '../sync-state.ts';
import { plainError } from '../feeds/feed.ts';

const uniqueRecords = (records: FactRecord[]): FactRecord[] => [...new Map(records.map((one) => [keyOf(one), one])).values()];

/**
 * Moves a refused unit, which is the first in the outbox, and each later group that stands on it to the table `refused`.
 * An ancestor that was stored only because a refused fact named it goes too, unless another group needs it.
 */
export async function refuse(
  store: Store,
  connection: ReplicatorConnection,
  unit: OutboxUnit,
  rejection: RequestRejection,
  settle: (transaction: Transaction, changes: ChangeSet) => Promise<void>,
): Promise<void> {
  // Facts that the replicator has from another device must stay, since no feed would send them a second time.
  const held = new Set<string>();
  const onPage = ({ facts }: Facts): void =>
    facts.forEach(([type, hash, fields]) => fields === null || held.add(keyOf({ type, hash })));
  const mayErase = (fact: FactNode): boolean => !held.has(keyOf(fact));
  const affectedBy = (entries: readonly OutboxEntry[]): FactNode[] => {
    const { leaving, dropped } = planRollback(store, entries, unit.facts, mayErase);
    const others = [entries[0], ...dropped].flatMap(({ implied = [], restates = [] }) =>
      store.factsAt([...implied, ...restates]),
    );
    return [...new Set([...unit.facts, ...leaving, ...others])];
  };

  async function work(transaction: Transaction, changes: ChangeSet): Promise<void> {
    // Another tab has taken over meanwhile, and has dealt with this unit.
    if (store.head.acknowledged >= unit.through) return;
    const entries = await transaction.list<OutboxEntry>('outbox');
    // The replicator also has the ancestors of every fact that it sent, except through `prior`, even if it no longer shares them.
    // A received fact proves nothing if a restore has lost it, and it is now refused itself.
    const unsure = await markedAs(transaction, 'unsure');
    const received = changes
      .withDescendants(affectedBy(entries).filter(mayErase))
      .filter((fact) => fact.id && !fact.arrival.local && !(unsure.has(fact.id) && unit.facts.includes(fact)));
    for (const fact of predecessorsFirst(received, ({ requiredParents }) => requiredParents)) held.add(keyOf(fact));
    const { leaving, contents, dropped, updated } = planRollback(store, entries, unit.facts, mayErase);
    for (const entry of updated) transaction.put('outbox', entry.firstId, entry);
    for (const { firstId, lastId } of dropped) {
      transaction.delete('outbox', firstId);
      changes.acknowledge(0, lastId - firstId + 1);
    }
    const failed = new Set([entries[0], ...dropped]);
    const erased = new Set(changes.withDescendants(leaving, (fact) => footingOf(fact, mayErase)));
    for (const [entry, { written, ancestors }] of contents) {
      const { firstId: id, splits } = entry;
      const restated = new Set(failed.has(entry) ? store.factsAt(entry.restates).filter(mayErase) : []);
      const left = written.filter((fact) => erased.has(fact) || restated.has(fact));
      if (left.length === 0) continue;
      const earlier = await transaction.get<RefusedEntry>('refused', id);
      const message = `It builds on a write that was refused. ${rejection.message}`;
      transaction.put('refused', id, {
        id,
        splits,
        ...plainError(rejection),
        ...(entry !== entries[0] && { message }),
        ...(rejection.sentence && { sentence: rejection.sentence }),
        facts: [...(earlier && !earlier.discarded ? earlier.facts : []), ...left.map(flatten)],
        ancestors: uniqueRecords([
          ...(earlier?.ancestors ?? []),
          ...(earlier?.discarded ? earlier.facts : []),
          ...ancestors.map(flatten),
        ]),
      } satisfies RefusedEntry);
    }
    // Ancestors of a failed write that stay on the device have left the outbox without being sent.
    const neverSent = [...failed]
      .flatMap(({ implied }) => store.factsAt(implied))
      .filter((fact) => !erased.has(fact) && mayErase(fact));
    await markAs(
      transaction,
      'unsure',
      neverSent.map(({ id }) => id),
    );
    await settle(transaction, changes);
    changes.erase(erased);
    changes.noteRefusalOrUserChange();
  }

  const types: StoreOperation['types'] = (head) => head.types.keys();
  connection.pageListeners.add(onPage);
  try {
    const entries = await store.run({ types, work: (transaction) => transaction.list<OutboxEntry>('outbox') });
    const affected = entries.length > 0 ? affectedBy(entries) : [];
    await connection.load(affected).catch((error) => {
      if (!(error instanceof RequestRejection) || error.retryAfter !== undefined) throw error;
    });
    // Writing a withdrawn fact again brought it back into view, and it may outlast the refusal.
    await connection.recheck(affected);
    await runWithin(connection.task, store, { alone: true, writes: true, types, work });
  } finally {
    connection.pageListeners.delete(onPage);
  }
}
