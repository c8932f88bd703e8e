import type { FactNode } from '../engine/fact-node.ts';
import type { Transaction } from './database.ts';
import type { ChangeSet } from './change-set.ts';

/** One write, in the table `outbox` under `firstId`. Its facts are those in the range that are still stored. */
export interface OutboxEntry {
  readonly firstId: number;
  readonly lastId: number;
  readonly types: readonly string[];
  /** Whether its facts may be accepted or refused apart, as those of an import may. */
  readonly splits: boolean;
  /** The ids of the facts that were not written themselves, and are stored only as ancestors of those that were. */
  readonly implied?: readonly number[];
  /** The ids of earlier facts that it writes again, because the replicator may not get them otherwise. */
  readonly restates?: readonly number[];
}

/**
 * Chunks never change, so what is learned about a fact later is kept as a list of ids in the table `settings`.
 * - `rewritten`: the fact was received, or stored only as an ancestor, and has since been written on this device.
 * - `unsure`: the replicator may lack the fact, although no outbox entry will send it.
 */
type Mark = 'rewritten' | 'unsure';

export async function markedAs(transaction: Transaction, mark: Mark): Promise<Set<number>> {
  return new Set(await transaction.get<number[]>('settings', mark));
}

export async function markAs(transaction: Transaction, mark: Mark, ids: readonly number[]): Promise<void> {
  if (ids.length === 0) return;
  const marked = await markedAs(transaction, mark);
  const fresh = ids.filter((id) => !marked.has(id));
  if (fresh.length > 0) transaction.put('settings', mark, [...marked, ...fresh]);
}

/** An entry must fit in one request, and an import may repeat every fact on the device, so repeats are split up. */
const MOST_RESTATED = 100;

/** Adds the facts and their ancestors to the change set, and queues what the replicator may lack. */
export async function queueWrite(
  transaction: Transaction,
  changes: ChangeSet,
  facts: readonly FactNode[],
  splits: boolean,
): Promise<void> {
  const put = (entry: OutboxEntry): unknown => transaction.put('outbox', entry.firstId, entry);
  const typesOf = (some: readonly FactNode[]): string[] => [...new Set(some.map(({ type }) => type))];
  const idsOf = (some: readonly FactNode[]): number[] => some.map(changes.idOf).sort((left, right) => left - right);
  const known = [...new Set(facts.filter(changes.idOf))];
  const firstId = changes.head.lastId + 1;
  const added = await changes.add(facts, true);
  const isGroup = !splits && added.length > 0;
  // A hidden fact that is written again is unsent work once more, and that is in view.
  const hidden = known.filter((fact) => changes.overridesOf(fact)?.hidden);
  for (const fact of hidden) changes.override(fact, { ...changes.overridesOf(fact), hidden: undefined });
  const again = known.length > 0 ? await toRestate(transaction, changes, known, isGroup) : [];

  if (isGroup) {
    const written = new Set(facts);
    const implied = added.flatMap((fact, index) => (written.has(fact) ? [] : firstId + index));
    put({ firstId, lastId: changes.head.lastId, types: typesOf([...again, ...added]), splits, implied, restates: idsOf(again) });
    return;
  }
  if (added.length > 0) put({ firstId, lastId: changes.head.lastId, types: typesOf(added), splits });
  for (let start = 0; start < again.length; start += MOST_RESTATED) {
    const unit = again.slice(start, start + MOST_RESTATED);
    const id = changes.addUnsentId();
    put({ firstId: id, lastId: id, types: typesOf(unit), splits: false, restates: idsOf(unit) });
  }
}

/**
 * Picks the facts that a write must send although they are stored already. A group with new facts repeats its unsent
 * ones, since it is accepted or refused as a whole. An implied ancestor would be erased if its first write is refused,
 * and the replicator may have lost a received fact in a restore, so each of those is sent once.
 */
async function toRestate(transaction: Transaction, changes: ChangeSet, facts: FactNode[], isGroup: boolean): Promise<FactNode[]> {
  const { idOf } = changes;
  const [unsure, rewritten] = await Promise.all([markedAs(transaction, 'unsure'), markedAs(transaction, 'rewritten')]);
  const isFirstTime = (id: number): boolean => !rewritten.has(id);
  const received = facts
    .filter(({ arrival }) => !arrival.local)
    .map(idOf)
    .filter(isFirstTime);
  const unsent = facts
    .filter(({ arrival }) => arrival.local)
    .map(idOf)
    .filter((id) => id > changes.head.acknowledged);
  const implied = isGroup ? [] : await impliedAmong(transaction, unsent.filter(isFirstTime));
  await markAs(transaction, 'rewritten', [...received, ...implied]);
  const due = new Set([...received, ...(isGroup ? unsent : implied)]);
  return facts.filter((fact) => due.has(idOf(fact)) || unsure.has(idOf(fact)) || fact.overrides?.hidden);
}

/** Picks the ids that some entry lists as implied. It reads only nearby entries, as an outbox with no replicator keeps growing. */
async function impliedAmong(transaction: Transaction, ids: number[]): Promise<number[]> {
  if (ids.length === 0) return [];
  const first = ids.sort((left, right) => left - right)[0];
  for (let reach = 1; ; reach *= 16) {
    const after = Math.max(0, first - reach);
    const entries = await transaction.list<OutboxEntry>('outbox', after, ids.at(-1)! - after);
    if (after > 0 && !(entries[0]?.firstId <= first)) continue;
    const implied = new Set(entries.flatMap((entry) => entry.implied ?? []));
    return ids.filter((id) => implied.has(id));
  }
}
