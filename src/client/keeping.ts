import { LARGE } from '../protocol/window.ts';
import type { RootedQuery } from '../sync/index.ts';
import type { Subscription } from './subscription.ts';

/** `all` fetches a view whole at any size, and `shown` never does. */
export type Keep = 'all' | 'shown';

/** A scope or a list says what it keeps through a binding with this name, which no label or variable can have. */
export const KEEP = ' keep';

/** What the replicator has said of a query without its limits and searches. All the query's windows share it. */
export interface Extent {
  /** Queries that read the same types below the same facts bring much the same, so only the largest of them counts. */
  readonly subject: string;
  size?: number | undefined;
  /** Whether the replicator has said it on this visit. */
  isFresh?: boolean;
  isDeclined?: boolean;
  /** Set if a window cannot give this device's answer. */
  needsWhole?: boolean;
}

interface KeptView {
  readonly extent: Extent;
  /** Whether its size can be asked for. One that waits for a user who may never sign in must not hold up the others. */
  readonly canAsk: boolean;
  /** Whether it has yet to hear from the replicator, or to give up on that. */
  readonly isWaiting: boolean;
  readonly isInUse: boolean;
  readonly answer: object | undefined;
  readonly subscription: Subscription | undefined;
  flush(): void;
}

/** Adds up the sizes of a client's windows. A small application is fetched whole, so that it searches and pages offline. */
export class Keeping {
  readonly keep: Keep | undefined;
  readonly views = new Set<KeptView>();
  readonly #extents = new WeakMap<object, Extent>();
  #isQueued = false;

  constructor(keep: Keep | undefined) {
    this.keep = keep;
  }

  get size(): number {
    const sizes = new Map<string, number>();
    for (const { subject, size = 0 } of [...this.views].map(({ extent }) => extent))
      sizes.set(subject, Math.max(size, sizes.get(subject) ?? 0));
    return [...sizes.values()].reduce((sum, size) => sum + size, 0);
  }

  /** It is undefined while that depends on a size that is not known. */
  get isSmall(): boolean | undefined {
    return this.size >= LARGE ? false : this.#unmeasured.length === 0 || undefined;
  }

  get isWaiting(): boolean {
    return this.#unmeasured.some(({ isWaiting }) => isWaiting);
  }

  get #unmeasured(): KeptView[] {
    return [...this.views].filter((view) => view.extent.size === undefined && view.canAsk);
  }

  extentOf(query: RootedQuery & { readonly types: ReadonlySet<string> }): Extent {
    const subject = [...[...query.types].sort(), ...[...query.roots.values()].map(({ hash }) => hash)].join();
    return this.#extents.get(query) ?? this.#extents.set(query, { subject }).get(query)!;
  }

  /** Has every window decide again. */
  changed(): void {
    if (this.#isQueued) return;
    this.#isQueued = true;
    queueMicrotask(() => {
      this.#isQueued = false;
      for (const view of [...this.views]) view.flush();
    });
  }
}
