import type { FactNode } from '../../engine/fact-node.ts';
import { predecessorsFirst } from '../../fact/ancestry.ts';
import { keyOf } from '../../fact/record.ts';
import { packFacts } from '../../protocol/packed-facts.ts';
import type { Transaction } from '../../storage/database.ts';
import { markedAs, type ChangeSet, type OutboxEntry, type Store } from '../../storage/store.ts';
import { type OutboxBatch, batchOf, factsBetween, unitsOf, estimateBytes, batchWithDescendants } from './batch.ts';
import { type ReplicatorConnection, type SaveAnswer, RequestRejection } from '../transport/connection.ts';
import { backoff } from '../task.ts';
import { listLost } from './refused-writes.ts';
import type { RemovalsFirst } from './removals-first.ts';
import { byteLength } from '../transport/http.ts';
import { noteReceipt, updateSyncState, runWithin, readSyncState } from '../sync-state.ts';

/** A batch stays below a megabyte, which is the usual limit of proxies. */
const LARGEST_BATCH = 900_000;
/** No fact is estimated at fewer bytes than this. */
const SMALLEST_FACT = 150;

/** Records that every id up to `through` is dealt with, and deletes the entries that this completes. */
async function acknowledge(transaction: Transaction, changes: ChangeSet, through: number, most: number): Promise<void> {
  const { acknowledged } = changes.head;
  let count = 0;
  for (const { firstId, lastId } of await transaction.list<OutboxEntry>('outbox', undefined, most)) {
    count += Math.max(0, Math.min(lastId, through) - Math.max(firstId - 1, acknowledged));
    if (lastId <= through) transaction.delete('outbox', firstId);
  }
  changes.acknowledge(through, count);
}

/** Sends what was written on the device, in order, one batch at a time. */
export class Outbox {
  readonly #store: Store;
  readonly #onDelayed: (reason: RequestRejection | undefined) => void;
  /** The size of the next batch. It halves when one fails, until the bad unit is sent alone, and then grows back slowly. */
  #batchBytes = LARGEST_BATCH;
  #connection!: ReplicatorConnection;
  #requestBytes = Infinity;
  #removalsFirst: RemovalsFirst | undefined;

  /** `onDelayed` is called with the reason while the replicator keeps putting a save off, and without one afterwards. */
  constructor(store: Store, onDelayed: (reason: RequestRejection | undefined) => void) {
    this.#onDelayed = onDelayed;
    this.#store = store;
  }

  /** Goes on for as long as the connection does, and rejects with the reason for its end. */
  async send(connection: ReplicatorConnection): Promise<never> {
    const store = this.#store;
    const { task } = (this.#connection = connection);
    this.#removalsFirst = undefined;
    let wake: (() => void) | undefined;
    let notices: number | undefined;
    const hasNotice = (): boolean => notices !== store.head.notices;
    task.onEnd(store.listen((event) => event === 'stored' && (store.head.unsent > 0 || hasNotice()) && wake?.()));
    this.#requestBytes = (await connection.welcomed()).limits.requestBytes;
    for (;;) {
      while (hasNotice()) {
        ({ notices } = store.head);
        await this.#resend();
      }
      const { unsent, lastId } = store.head;
      const batch = unsent > 0 && (await this.#nextBatch());
      if (batch) await this.#sendBatch(batch);
      else if (lastId === store.head.lastId && !hasNotice()) await task.race(new Promise<void>((resolve) => (wake = resolve)));
    }
  }

  async #nextBatch(types: readonly string[] = []): Promise<OutboxBatch | undefined> {
    const store = this.#store;
    const found = await runWithin(this.#connection.task, store, {
      types: () => types,
      work: async (transaction) => {
        const listed = await transaction.list<OutboxEntry>('outbox', undefined, Math.ceil(this.#batchBytes / SMALLEST_FACT));
        // A write that shares this transaction has an entry already, but its facts have no ids yet.
        const entries = listed.filter(({ lastId }) => lastId <= store.head.lastId);
        const needed = [...new Set(entries.flatMap((entry) => entry.types))];
        return store.isLoaded(needed) ? batchOf(unitsOf(store, entries), this.#batchBytes) : needed;
      },
    });
    return Array.isArray(found) ? this.#nextBatch(found) : found;
  }

  async #sendBatch(batch: OutboxBatch): Promise<void> {
    const connection = this.#connection;
    const store = this.#store;
    const { through, units } = batch;
    let result = await this.#attempt(batch, false);
    if (result instanceof RequestRejection && units === 1) result = (await this.#attemptWithDescendants(batch)) ?? result;
    const settle = (transaction: Transaction, changes: ChangeSet): Promise<void> =>
      acknowledge(transaction, changes, through, units);
    if (!(result instanceof RequestRejection)) await this.#record(result, settle);
    else if (units === 1) await (await import('./refuse.ts')).refuse(store, connection, batch, result, settle);
  }

  /** Gives the result if the replicator takes a refused fact of an import once it sees what builds on it. */
  async #attemptWithDescendants(refused: OutboxBatch): Promise<SaveAnswer | undefined> {
    const batch = batchWithDescendants(this.#store, refused, Math.min(LARGEST_BATCH, this.#requestBytes / 2));
    const result = batch && (await this.#attempt(batch, true));
    if (!result || result instanceof RequestRejection) return undefined;
    return result.skipped?.some((fact) => keyOf(fact) === keyOf(refused.facts[0])) ? undefined : result;
  }

  /** Sends acknowledged facts again, after a restore from a backup or a change of address. */
  async #resend(): Promise<void> {
    const store = this.#store;
    for (let last: number | undefined; ;) {
      const { resend } = await runWithin(this.#connection.task, store, { work: readSyncState });
      if (!resend) return;
      const { after, own } = resend;
      const rewritten = await store.run({ work: (transaction) => markedAs(transaction, 'rewritten') });
      const isDue = ({ arrival, id }: FactNode): boolean =>
        arrival.local ? id <= store.head.acknowledged : !own || rewritten.has(id);
      const batch = await store.read(undefined, () =>
        batchOf(factsBetween(store, after, (last ??= store.head.lastId), isDue), this.#batchBytes),
      );
      const result = batch && (await this.#attempt(batch, true));
      const isRejected = result instanceof RequestRejection;
      if (isRejected && batch!.units > 1) continue;
      const skipped = new Set((isRejected ? batch!.facts : result?.skipped)?.map(keyOf));
      await this.#record(isRejected ? undefined : result, async (transaction, changes) => {
        // A retry, or another tab, may have restarted the resend meanwhile.
        const { resend: latest } = await readSyncState(transaction);
        if (latest?.after !== after || latest.own !== own) return;
        await updateSyncState(transaction, { resend: batch && { after: batch.through, own } });
        await listLost(transaction, changes, batch?.facts.filter((fact) => skipped.has(keyOf(fact))) ?? []);
      });
    }
  }

  #record(acceptance: SaveAnswer | undefined, also: (transaction: Transaction, changes: ChangeSet) => unknown): Promise<void> {
    return runWithin(this.#connection.task, this.#store, {
      writes: true,
      async work(transaction, changes) {
        await noteReceipt(transaction, acceptance?.receipt);
        await also(transaction, changes);
      },
    });
  }

  /** Saves a batch, and retries while that may help. Gives the rejection if the batch must be split or refused. */
  async #attempt({ facts, units, bytes }: OutboxBatch, salvage: boolean): Promise<SaveAnswer | RequestRejection | undefined> {
    let sent = facts;
    let maySplit = units === 1;
    for (let failures = 0; sent.length > 0;) {
      try {
        const acceptance = await this.#save(sent, salvage);
        this.#onDelayed(undefined);
        this.#batchBytes = Math.min(LARGEST_BATCH, this.#batchBytes * 1.5);
        return acceptance;
      } catch (error) {
        if (!(error instanceof RequestRejection)) throw error;
        const { task } = this.#connection;
        const wanted = withMissing(sent, error);
        if (error.removalTypes && units > 1) {
          // A part of the batch may still fit into the quota.
          this.#batchBytes = Math.max(SMALLEST_FACT, bytes / 2);
          return error;
        } else if (error.removalTypes) {
          this.#onDelayed(error);
          const { RemovalsFirst } = await task.race(import('./removals-first.ts'));
          this.#removalsFirst ??= new RemovalsFirst(this.#store, this.#connection);
          await this.#removalsFirst.sendFor(backoff(task.platform, failures++, error.retryAfter), error.removalTypes);
        } else if (error.retryAfter !== undefined) {
          if (failures > 0) this.#onDelayed(error);
          await task.sleep(backoff(task.platform, failures++, error.retryAfter));
        } else if (wanted.length > sent.length) {
          sent = wanted;
        } else if (error.code === 'limit-exceeded' && sent !== facts && maySplit) {
          maySplit = false;
          const own = new Set(facts);
          await this.#sendAncestors(sent.filter((fact) => !own.has(fact)));
          sent = facts;
        } else {
          this.#onDelayed(undefined);
          if (units > 1) this.#batchBytes = Math.max(SMALLEST_FACT, bytes / 2);
          return error;
        }
      }
    }
  }

  /** Sends ancestors in batches of their own, when they are too many to go with the fact that needs them. */
  async #sendAncestors(ancestors: readonly FactNode[]): Promise<void> {
    const units = ancestors.map((fact, index) => ({ facts: [fact], through: index + 1 }));
    for (let done = 0, batch; (batch = batchOf(units.slice(done), this.#batchBytes));) {
      if (!((await this.#attempt(batch, true)) instanceof RequestRejection)) done = batch.through;
      else if (batch.units === 1) return;
    }
  }

  /** A socket that is closed for too large a message may not say why, so the limit is checked here. */
  #save(facts: readonly FactNode[], salvage: boolean): Promise<SaveAnswer> {
    const limit = this.#requestBytes;
    const bytes = estimateBytes(facts) * 2 > limit ? byteLength(JSON.stringify(packFacts(facts))) : 0;
    // A restored replicator may have an old version and never get the ones between, so it is told which are replaced.
    const replaced = salvage ? facts.filter(({ overrides }) => overrides?.replaced) : [];
    if (bytes + 100 < limit) return this.#connection.save(facts, salvage, replaced);
    const message = `This write takes ${bytes} bytes, and the replicator accepts ${limit} at a time. Write it in smaller parts.`;
    return Promise.reject(new RequestRejection({ code: 'limit-exceeded', message }));
  }
}

/** Adds the predecessors that the replicator lacks, with all their ancestors, and puts predecessors first. */
function withMissing(facts: readonly FactNode[], { missing }: RequestRejection): readonly FactNode[] {
  if (!missing) return facts;
  const keys = new Set(missing.map(keyOf));
  const storedParents = ({ parents }: FactNode): FactNode[] => parents.filter(({ id }) => id > 0);
  const lacking = facts.flatMap(storedParents).filter((parent) => keys.has(keyOf(parent)));
  const all = new Set([...facts, ...predecessorsFirst(lacking, storedParents)]);
  return predecessorsFirst(all, ({ parents }) => parents.filter((parent) => all.has(parent)));
}
