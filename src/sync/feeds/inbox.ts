import type { FactNode } from '../../engine/fact-node.ts';
import { checkRecord } from '../../fact/check-record.ts';
import { type FactRecord, type FactReference, keyOf } from '../../fact/record.ts';
import { requiredPredecessors } from '../../fact/versions.ts';
import type { FactState } from '../../protocol/fact-state.ts';
import type { Facts, Notices, Receipt } from '../../protocol/frames.ts';
import { unpackFacts } from '../../protocol/packed-facts.ts';
import type { Transaction } from '../../storage/database.ts';
import { inSlices } from '../../storage/slices.ts';
import type { ChangeSet, Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import {
  type Coverage,
  coverageAt,
  extendCoverage,
  noteReceipt,
  readSyncState,
  storeBookmark,
  type StoredBookmark,
  updateSyncState,
} from '../sync-state.ts';
import type { ReplicatorConnection } from '../transport/connection.ts';
import { applyStates } from './fact-states.ts';
import { factsNoticed, versionsInDoubt } from './facts-to-check.ts';

/** Something that the replicator has sent. */
export interface Delivery {
  /** Facts, predecessors first, whose hashes are not yet checked. */
  readonly records?: readonly FactRecord[];
  /** Facts that the device should have already. */
  readonly named?: readonly FactReference[];
  readonly states?: readonly (readonly [FactReference, FactState])[];
  /** Facts whose states the device must ask for. */
  readonly doubted?: readonly FactReference[];
  /** The commit that the facts reflect. A stock server gives none. */
  readonly at?: Receipt;
  readonly notices?: Notices;
  /** The feed that the bookmark belongs to. Once one of its facts has an error, none of its bookmarks is stored. */
  readonly source?: { readonly key: string; error?: FactlineError };
  readonly bookmark?: StoredBookmark;
  /** Whether the feed has nothing more as of the commit `at`. */
  readonly completes?: boolean;
  /** Is called after the transaction, with an error if some of the facts could not be stored. */
  readonly onStored?: (error: FactlineError | undefined) => void;
}

export function deliveryOf({ facts, at, states = {} }: Facts): Delivery {
  const { records, named, references } = unpackFacts(facts);
  return {
    records,
    named,
    at,
    states: references.flatMap((fact, position) => (states[position] ? [[fact, states[position]] as const] : [])),
  };
}

/** Picks the facts that are not in view on the device. */
export async function lackingIn(store: Store, references: readonly FactReference[]): Promise<FactReference[]> {
  const lacking = (): FactReference[] => references.filter((reference) => !store.graph.find(reference));
  const types = new Set(lacking().map(({ type }) => type));
  return store.isLoaded(types) ? lacking() : store.read(new Set(references.map(({ type }) => type)), lacking);
}

/** Stores what one connection delivers, in order. All that arrives during a transaction shares the next one. */
export class Inbox {
  isBusy = false;
  readonly #store: Store;
  readonly #connection: ReplicatorConnection;
  readonly #waiting: Delivery[] = [];
  /** By their keys, the feeds that are complete as of the latest commit that the device has heard of, with that commit. */
  readonly #complete = new Map<string, number>();
  #lastNotices: Notices | undefined;
  /** The commit of the last notice that had facts checked. A page from before it may hold a fact that the check missed. */
  #checkedAt = 0;

  constructor(store: Store, connection: ReplicatorConnection) {
    this.#store = store;
    this.#connection = connection;
  }

  add(...deliveries: Delivery[]): void {
    this.#waiting.push(...deliveries);
    if (!this.isBusy) this.#drain().catch((error) => this.#connection.task.end(error));
  }

  async #drain(): Promise<void> {
    this.isBusy = true;
    // This waits for the other frames of the same message, so that they share a transaction.
    await undefined;
    while (this.#waiting.length > 0) await this.#receive(this.#waiting.splice(0));
    this.isBusy = false;
  }

  async #receive(deliveries: Delivery[]): Promise<void> {
    const store = this.#store;
    const { task } = this.#connection;
    const sent = new Set(deliveries.flatMap(({ records = [] }) => records.map(keyOf)));
    const named = deliveries.flatMap((delivery) => delivery.named ?? []).filter((reference) => !sent.has(keyOf(reference)));
    const lacking = await lackingIn(store, named);
    if (lacking.length > 0) deliveries.unshift(...(await this.#connection.load(lacking)).map(deliveryOf));
    const { accepted, errors, bookmarks } = await verify(deliveries, lacking);
    const before = this.#lastNotices;
    const states = await this.#statesFor(deliveries, accepted);
    const notices = this.#lastNotices === before ? undefined : this.#lastNotices;

    for (const { source, completes, at } of deliveries)
      if (completes && at && !source!.error) this.#complete.set(source!.key, at.commit);

    const work = async (transaction: Transaction, changes: ChangeSet): Promise<void> => {
      // After a restored backup, the bookmarks and states of the old connection must not come back.
      if (task.reason) return;
      await Promise.all([...bookmarks].map(([key, bookmark]) => storeBookmark(transaction, key, bookmark)));
      if (states.size > 0) {
        const byNode = new Map(accepted.map((record): [FactNode, FactState] => [store.graph.nodeOf(record)!, {}]));
        for (const [fact, state] of states.values()) {
          const node = store.graph.nodeOf(fact);
          if (node) byNode.set(node, state);
        }
        await applyStates(store, transaction, changes, byNode, (await readSyncState(transaction)).isRestored ?? false);
      }
      if (notices) {
        const checkedAt = Math.max(this.#checkedAt, (await readSyncState(transaction)).checkedAt ?? 0);
        await updateSyncState(transaction, { cursor: notices.cursor, checkedAt, isRestored: undefined });
      }
      await this.#extendCoverage(transaction, coverageAt(changes.head));
      await noteReceipt(transaction, this.#connection.receipt);
    };
    if (task.reason) throw task.reason;
    if (accepted.length + bookmarks.size + states.size > 0 || (notices && (notices.check || !before))) {
      await store.receive(accepted, work, states.size > 0 ? new Set([...states.values()].map(([{ type }]) => type)) : undefined);
    }
    if (!task.reason) for (const delivery of deliveries) delivery.onStored?.(delivery.source?.error ?? errors.get(delivery));
  }

  /** No fact on the device is later than such a feed's commit, so it covers them all without being asked again. */
  async #extendCoverage(transaction: Transaction, coverage: Coverage): Promise<void> {
    for (const [key, commit] of this.#complete) if (commit < (this.#connection.receipt?.commit ?? 0)) this.#complete.delete(key);
    await Promise.all([...this.#complete.keys()].map((key) => extendCoverage(transaction, key, coverage)));
  }

  /** Gives, by key, the states that came with the deliveries or had to be asked for, as far as they change anything. */
  async #statesFor(
    deliveries: readonly Delivery[],
    records: readonly FactRecord[],
  ): Promise<Map<string, readonly [FactReference, FactState]>> {
    const store = this.#store;
    const states = new Map(deliveries.flatMap(({ states = [] }) => states.map((entry) => [keyOf(entry[0]), entry] as const)));
    if (!this.#connection.isFactline) return states;
    const doubted: (readonly FactReference[])[] = deliveries.map((delivery) => delivery.doubted ?? []);
    for (const { notices } of deliveries) {
      const last = this.#lastNotices;
      if (!notices || notices.cursor === last?.cursor || notices.at.commit < (last?.at.commit ?? 0)) continue;
      this.#lastNotices = notices;
      if (!notices.check) continue;
      this.#checkedAt = notices.at.commit;
      doubted.push(await factsNoticed(store, notices.check));
    }
    // This tab may have been frozen, while another led and checked all that the device had then.
    const { checkedAt = 0 } = records.length > 0 ? await store.run({ work: readSyncState }) : {};
    for (const { at, records = [], states = [] } of deliveries) {
      if (at && at.commit < Math.max(this.#checkedAt, checkedAt))
        doubted.push(
          records,
          states.map(([fact]) => fact),
        );
    }
    const types = new Set(records.map(({ type }) => type));
    if (!store.isLoaded(types)) await store.load(types);
    doubted.push(versionsInDoubt(store, records, (version) => states.get(keyOf(version))?.[1].replaced !== undefined));

    for (const record of records)
      if (store.stored(record)?.overrides && !states.has(keyOf(record))) states.set(keyOf(record), [record, {}]);
    const asked = [...new Map(doubted.flat().map((fact) => [keyOf(fact), fact])).values()];
    const release = store.hold(new Set(asked.map(({ type }) => type)));
    for (const [fact, state] of await this.#connection.check(asked).finally(release)) {
      const node = store.stored(fact);
      const isUnsent = state.status === 'unknown' && !state.replaced && !state.withheld && node?.pending;
      if (node?.overrides || (Object.keys(state).length > 0 && !isUnsent)) states.set(keyOf(fact), [fact, state]);
      else states.delete(keyOf(fact));
    }
    return states;
  }
}

/** Checks the hashes of the delivered facts, and leaves out those that are wrong or stand on one that the device lacks. */
async function verify(deliveries: readonly Delivery[], lacking: readonly FactReference[]) {
  const unusable = new Set(lacking.map(keyOf));
  const invalid = new Set<string>();
  const accepted: FactRecord[] = [];
  const errors = new Map<Delivery, FactlineError>();
  const bookmarks = new Map<string, StoredBookmark>();
  for (const delivery of deliveries) {
    const { records = [], source, bookmark, at } = delivery;
    const accept = (record: FactRecord): void => {
      try {
        const missing =
          unusable.size > 0
            ? requiredPredecessors(record)
                .map(keyOf)
                .filter((key) => unusable.has(key))
            : [];
        // A Factline replicator that names a fact and then will not send it has withdrawn it, and so its successors too.
        if (missing.length > 0 && at && !missing.some((key) => invalid.has(key))) return void unusable.add(keyOf(record));
        if (missing.length > 0) throw orphan(record);
        accepted.push(checkRecord(record, 'A fact from the replicator', 'invalid-fact'));
        if (unusable.size > 0) unusable.delete(keyOf(record));
      } catch (error) {
        for (const keys of [unusable, invalid]) keys.add(keyOf(record));
        if (!errors.has(delivery)) errors.set(delivery, error as FactlineError);
      }
    };
    await inSlices(records, (slice) => slice.forEach(accept));
    if (source) source.error ??= errors.get(delivery);
    if (source && !source.error && bookmark) bookmarks.set(source.key, bookmark);
  }
  return { accepted, errors, bookmarks };
}

function orphan({ type }: FactRecord): FactlineError {
  return new FactlineError('missing-predecessor', `The replicator sent a ${type} without one of its predecessors.`);
}
