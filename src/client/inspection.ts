import type { FactNode } from '../engine/fact-node.ts';
import type { OutboxEntry } from '../storage/store.ts';
import type { FeedEntry } from '../sync/index.ts';
import type { ActiveQuery, Device } from './active-query.ts';
import type { Client } from './client.ts';

/** A write that waits in the outbox. */
export interface UnsentWrite {
  readonly id: number;
  /** How many of its facts the replicator has yet to acknowledge. */
  readonly size: number;
  /** Its last few facts, the latest first. */
  readonly facts: readonly FactNode[];
}

const FACTS_OF_A_WRITE = 5;

/** What `<fact-inspector>` may see of the inside of a client. */
export class Inspection {
  readonly #device: Device;
  #release: (() => void) | undefined;
  #isStopped = false;

  constructor(client: Client) {
    this.#device = client.device;
  }

  get queries(): Iterable<ActiveQuery> {
    return this.#device.activeQueries;
  }

  get feeds(): readonly FeedEntry[] {
    return this.#device.replication.feeds;
  }

  /** The types of the stored facts, each with the types of their predecessors. */
  get types(): ReadonlyMap<string, { readonly parents: readonly string[] }> {
    return this.#device.store.head.types;
  }

  /** The stored facts of a type, the oldest first. They are there once `load` has finished. */
  factsOf(type: string): readonly FactNode[] {
    return this.#device.store.storedOf(type);
  }

  /** Calls the listener when facts have changed, until the returned function is called. */
  listen(listener: () => void): () => void {
    return this.#device.store.listen((event) => event !== 'error' && listener());
  }

  /** Loads every type, and keeps it in memory until `stop`. Resolves to the first writes in the outbox. */
  async load(mostWrites: number): Promise<UnsentWrite[]> {
    const { store } = this.#device;
    const entries = await store.run({
      types: (head) => head.types.keys(),
      work: (transaction) => transaction.list<OutboxEntry>('outbox', undefined, mostWrites),
    });
    const release = this.#release;
    if (!this.#isStopped) this.#release = store.hold(store.head.types.keys());
    release?.();
    return entries.map(({ firstId, lastId, restates }) => {
      const size = lastId - Math.max(firstId - 1, store.head.acknowledged);
      const factAt = (_: unknown, index: number) => store.nodeAt(lastId - index) ?? store.nodeAt(restates?.[index] ?? 0) ?? [];
      return { id: firstId, size, facts: Array.from({ length: Math.min(size, FACTS_OF_A_WRITE) }, factAt).flat() };
    });
  }

  stop(): void {
    this.#release?.();
    this.#release = undefined;
    this.#isStopped = true;
  }
}
