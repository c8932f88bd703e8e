import type { Database, Key, Table, Transaction } from './database.ts';

/** Tables in memory, for Node, for tests, and for a browser whose storage will not open. */
export class MemoryDatabase implements Database {
  readonly #tables = new Map<Table, Map<Key, unknown>>();
  #last: Promise<unknown> = Promise.resolve();

  transact<Result>(_writes: boolean, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const result = this.#last.then(() => this.#run(work));
    this.#last = result.catch(() => {});
    return result;
  }

  protect(): void {}

  close(): void {}

  #table(name: Table): Map<Key, unknown> {
    if (!this.#tables.has(name)) this.#tables.set(name, new Map());
    return this.#tables.get(name)!;
  }

  #set(name: Table, key: Key, value: unknown): void {
    if (value === undefined) this.#table(name).delete(key);
    else this.#table(name).set(key, value);
  }

  async #run<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const undo: [Table, Key, unknown][] = [];
    const put = async (table: Table, key: Key, value?: unknown): Promise<void> => {
      undo.push([table, key, this.#table(table).get(key)]);
      this.#set(table, key, value);
    };
    try {
      return await work({
        get: async <Value>(table: Table, key: Key) => this.#table(table).get(key) as Value,
        list: async <Value>(table: Table, after?: Key, most?: number) =>
          [...this.#table(table).keys()]
            .filter((key) => after === undefined || key > after)
            .sort((left, right) => (left < right ? -1 : 1))
            .slice(0, most)
            .map((key) => this.#table(table).get(key) as Value),
        put,
        delete: put,
        clear: (table, spared) =>
          Promise.all([...this.#table(table).keys()].filter((key) => key !== spared).map((key) => put(table, key))),
      });
    } catch (error) {
      for (const step of undo.reverse()) this.#set(...step);
      throw error;
    }
  }
}
