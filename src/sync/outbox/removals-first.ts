import type { FactNode } from '../../engine/fact-node.ts';
import { USER_TYPE } from '../../model/fact-type.ts';
import { isRemoval } from '../../protocol/removals.ts';
import type { OutboxEntry, Store } from '../../storage/store.ts';
import { runWithin } from '../sync-state.ts';
import { type ReplicatorConnection, RequestRejection } from '../transport/connection.ts';
import { estimateBytes, unsentOf } from './batch.ts';

/**
 * Sends deletions and ended grants ahead of a write that is over quota, unless they stand on a fact that still waits.
 *
 * What goes ahead is a copy. Its entry stays in the outbox and is sent again in its turn, which costs no quota. So the
 * outbox is still acknowledged in order, and a removal that is refused out of turn is simply judged again later.
 */
export class RemovalsFirst {
  readonly #store: Store;
  readonly #connection: ReplicatorConnection;
  /** The entries up to this key have been looked at. Those that hold removals which are not sent yet are candidates. */
  #seenThrough = 0;
  readonly #candidates = new Set<OutboxEntry>();
  readonly #sentIds = new Set<number>();

  constructor(store: Store, connection: ReplicatorConnection) {
    this.#store = store;
    this.#connection = connection;
  }

  /** Sends the removals that are in the outbox, and those that are written until the time is up. */
  async sendFor(milliseconds: number, policyTypes: readonly string[]): Promise<void> {
    const store = this.#store;
    const { task } = this.#connection;
    const waiting = task.subtask();
    let wake: (() => void) | undefined;
    waiting.after(milliseconds, () => waiting.end());
    waiting.onEnd(store.listen((event) => event === 'stored' && wake?.()));
    waiting.onEnd(() => wake?.());
    let tooManyBytes = Infinity;
    do {
      const { lastId } = store.head;
      for (const [entry, facts] of await this.#removals(policyTypes)) {
        const bytes = estimateBytes(facts);
        if (bytes < tooManyBytes && !this.#standsOnWaiting(facts) && !(await this.#send(entry, facts))) tooManyBytes = bytes;
      }
      if (lastId === store.head.lastId && !waiting.reason) await new Promise<void>((resolve) => (wake = resolve));
    } while (!waiting.reason);
    if (task.reason) throw task.reason;
  }

  /** Gives each candidate with its unsent facts, in the order of the outbox. */
  async #removals(policyTypes: readonly string[]): Promise<[OutboxEntry, FactNode[]][]> {
    const store = this.#store;
    const candidates = this.#candidates;
    await runWithin(this.#connection.task, store, {
      work: async (transaction) => {
        for (const entry of await transaction.list<OutboxEntry>('outbox', this.#seenThrough)) {
          // A write that shares this transaction has an entry already, but its facts have no ids yet.
          if (entry.lastId > store.head.lastId) break;
          this.#seenThrough = entry.firstId;
          if (!entry.splits) candidates.add(entry);
        }
      },
    });
    const mayPass = (fact: FactNode): boolean => fact.type === USER_TYPE || isRemoval(fact, policyTypes);
    return store.read([...new Set([...candidates].flatMap(({ types }) => types))], () =>
      [...candidates].flatMap((entry): [OutboxEntry, FactNode[]][] => {
        const facts = [...store.factsAt(entry.restates).filter((fact) => this.#isWaiting(fact)), ...unsentOf(store, entry)];
        if (facts.length > 0 && facts.every(mayPass)) return [[entry, facts]];
        candidates.delete(entry);
        return [];
      }),
    );
  }

  #isWaiting({ id, arrival }: FactNode): boolean {
    return arrival.local && id > this.#store.head.acknowledged && !this.#sentIds.has(id);
  }

  #standsOnWaiting(facts: readonly FactNode[]): boolean {
    const own = new Set(facts);
    // The replicator adds the caller's user to any save that names it.
    const holdsUp = (parent: FactNode): boolean => !own.has(parent) && parent.type !== USER_TYPE && this.#isWaiting(parent);
    return facts.some(({ parents }) => parents.some(holdsUp));
  }

  /** Resolves to false if the replicator puts it off. */
  async #send(entry: OutboxEntry, facts: readonly FactNode[]): Promise<boolean> {
    try {
      await this.#connection.save(facts);
      for (const { id } of facts) this.#sentIds.add(id);
    } catch (error) {
      if (!(error instanceof RequestRejection)) throw error;
      if (error.retryAfter !== undefined) return false;
    }
    this.#candidates.delete(entry);
    return true;
  }
}
