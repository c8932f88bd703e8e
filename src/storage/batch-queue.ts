interface Waiting<Item> {
  readonly item: Item;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * Runs items in order, one batch at a time. Items that queue up meanwhile share the next batch unless they are marked
 * `alone`, so a burst of writes costs one commit. When a batch fails, each item is run by itself, so only the bad one fails.
 */
export class BatchQueue<Item extends { readonly alone?: boolean }> {
  /** Resolves when the queue is empty, and is undefined while it is. */
  busy: Promise<void> | undefined;
  readonly #run: (items: Item[]) => Promise<unknown[]>;
  readonly #waiting: Waiting<Item>[] = [];

  /** `run` returns a result for each item. */
  constructor(run: (items: Item[]) => Promise<unknown[]>) {
    this.#run = run;
  }

  add<Result>(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ item, resolve: resolve as (result: unknown) => void, reject });
      this.busy ??= Promise.resolve().then(() => this.#drain());
    });
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const firstAlone = this.#waiting.findIndex(({ item }) => item.alone);
      await this.#runBatch(this.#waiting.splice(0, firstAlone < 0 ? Infinity : Math.max(firstAlone, 1)));
    }
    this.busy = undefined;
  }

  async #runBatch(batch: Waiting<Item>[]): Promise<void> {
    try {
      const results = await this.#run(batch.map(({ item }) => item));
      batch.forEach(({ resolve }, index) => resolve(results[index]));
    } catch (error) {
      if (batch.length === 1) batch[0].reject(error);
      else for (const waiting of batch) await this.#runBatch([waiting]);
    }
  }
}
