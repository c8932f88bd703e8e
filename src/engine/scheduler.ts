/** A value inside the engine that is worked out from others. */
export interface Derived {
  recompute(): void;
}

/** Something outside the engine, such as an observer, that is told once a change is complete. */
export interface Flushable {
  flush(): void;
}

/** Runs a user's callback. One that throws is reported, and keeps no other from running. */
export function guarded<T>(callback: () => T): T | undefined {
  try {
    return callback();
  } catch (error) {
    console.error(error);
    return undefined;
  }
}

/** Puts off work until a change is complete, so that nobody acts on half of one. */
export class Scheduler {
  readonly #stale = new Set<Derived>();
  readonly #changed = new Set<Flushable>();

  invalidate(derived: Derived): void {
    this.#stale.add(derived);
  }

  /** Brings derived values up to date. The graph calls it at the end of each change. */
  settle(): void {
    for (const derived of this.#stale) {
      this.#stale.delete(derived);
      derived.recompute();
    }
  }

  /** Flushes the observer in a microtask, once for all the changes until then. The graph may be changed there. */
  notify(observer: Flushable): void {
    if (this.#changed.size === 0) queueMicrotask(() => this.flush());
    this.#changed.add(observer);
  }

  flush(): void {
    for (const observer of this.#changed) {
      this.#changed.delete(observer);
      guarded(() => observer.flush());
    }
  }
}
