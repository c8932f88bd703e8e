import type { FactNode } from '../engine/fact-node.ts';
import type { Flushable } from '../engine/scheduler.ts';
import { listen, type Stoppable } from '../engine/watcher.ts';
import type { FactRecord, FactReference } from '../fact/record.ts';
import type { Secret } from '../protocol/secret.ts';
import type { Store } from '../storage/store.ts';
import type { LiveResults } from './query-observer.ts';

export interface FoundFacts extends LiveResults {
  /** The facts, while all of them are there. */
  readonly nodes: readonly FactNode[] | undefined;
}

/** Waits for facts that are known only by reference, and notices when they go again. Their types must be loaded. */
export class FactLookup implements FoundFacts {
  readonly #store: Store;
  readonly #references: readonly FactReference[];
  readonly #owner: Flushable;
  readonly #takesHidden: boolean;
  #nodes: FactNode[] | undefined;
  #watchers: Stoppable[];

  /** The owner is flushed whenever `nodes` may have changed. With `takesHidden`, a fact counts even if it is hidden. */
  constructor(store: Store, references: readonly FactReference[], owner: Flushable, takesHidden = false) {
    this.#takesHidden = takesHidden;
    this.#store = store;
    this.#references = references;
    this.#owner = owner;
    this.#watchers = [{ stop: store.listen((event) => event === 'facts' && this.#look()) }];
    this.#look();
  }

  get nodes(): FactNode[] | undefined {
    return this.#nodes?.every(({ present, id }) => present || (this.#takesHidden && id > 0)) ? this.#nodes : undefined;
  }

  get size(): number {
    return this.nodes?.length ?? 0;
  }

  stop(): void {
    for (const watcher of this.#watchers) watcher.stop();
  }

  /** A fact keeps its node for as long as its type is in memory. So once each has a node, only those need watching. */
  #look(): void {
    const { graph } = this.#store;
    const nodes = this.#references.map((reference) => graph.nodeOf(reference));
    if (!nodes.every((node) => node !== undefined)) return;
    const notify = (): void => graph.scheduler.notify(this.#owner);
    this.stop();
    this.#nodes = nodes;
    this.#watchers = nodes.map((node) => listen(node, notify));
    notify();
  }
}

/** The first fact on the device that holds a secret. Its type must be loaded. */
export function openedBy({ graph }: Store, { type, member, value }: Secret): FactNode | undefined {
  const wanted = value.toLowerCase();
  return graph.table(type).nodes.find((node) => node.present && String(node.field(member)).toLowerCase() === wanted);
}

/** Waits for the fact that a secret opens, and notices when it goes again. */
export class SecretLookup implements FoundFacts {
  nodes: FactNode[] | undefined;
  readonly stop: () => void;

  constructor(store: Store, secret: Secret, owner: Flushable) {
    const look = (): void => {
      const [former] = this.nodes ?? [];
      const node = former?.present ? former : openedBy(store, secret);
      this.nodes = node && [node];
      if (node !== former) store.graph.scheduler.notify(owner);
    };
    this.stop = store.listen((event) => event !== 'error' && look());
    look();
  }

  get size(): number {
    return this.nodes?.length ?? 0;
  }
}

/** A fact whose content is known. It counts as found whether or not it is stored. */
export class DescribedFact implements FoundFacts {
  readonly size = 1;
  nodes: FactNode[] | undefined;
  error: Error | undefined;

  constructor(store: Store, record: FactRecord, owner: Flushable) {
    const node = store.graph.nodeOf(record);
    if (node) {
      this.nodes = [node];
      return;
    }
    void store
      .describe(record)
      .then(
        (described) => (this.nodes = [described]),
        (error) => (this.error = error),
      )
      .then(() => owner.flush());
  }

  get isLoading(): boolean {
    return !this.nodes;
  }

  stop(): void {}
}
