import { getOrAdd } from '../core/contract.ts';
import type {
  Change,
  Column,
  Lookup,
  RowStore,
  RowStoreListener,
  TableOf,
  TableSchema,
  RowTransaction,
} from '../core/store/store.ts';
import { MemoryTable, type Cells } from './memory-table.ts';

/** Keeps rows for as long as the object lives, closed or not, so several cores can use one in turn or at once. */
export class MemoryStore implements RowStore {
  readonly #tables = new Map<string, MemoryTable>();
  readonly #listeners = new Set<RowStoreListener>();
  #turn: Promise<unknown> = Promise.resolve();

  /** Readers wait for a transaction that has changed something, since they must not see it half done. */
  #uncommitted: Promise<unknown> | undefined;

  async select<Shape, Name extends Column<Shape>>(table: TableOf<Shape>, _columns: readonly Name[], lookup?: Lookup<Shape>) {
    while (this.#uncommitted) await this.#uncommitted;
    return this.#select<Shape, Name>(table, lookup);
  }

  transact<T>(work: (transaction: RowTransaction) => Promise<T>): Promise<T> {
    const result: Promise<T> = this.#turn.then(() => this.#run(work, ended));
    const ended: Promise<unknown> = result.catch(() => undefined);
    this.#turn = ended;
    return result;
  }

  async scrub(): Promise<void> {}

  async notify(text: string): Promise<void> {
    for (const listener of this.#listeners) listener.noticed(text);
  }

  listen(listener: RowStoreListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async close(): Promise<void> {}

  async #run<T>(work: (transaction: RowTransaction) => Promise<T>, ended: Promise<unknown>): Promise<T> {
    const undo: [MemoryTable, Cells, Cells | undefined][] = [];
    const apply = (change: Change) => {
      const table = this.#table(change.table);
      for (const row of (change.kind === 'clear' ? table.select() : change.rows) as readonly Cells[]) {
        const old = table.get(row);
        if (old && change.kind === 'insert') throw new Error(`${change.table.name} has a row with that key already.`);
        undo.push([table, row, old]);
        table.set(row, change.kind === 'insert' || change.kind === 'put' ? row : undefined);
      }
    };
    try {
      const result = await work({
        select: async (table, _columns, lookup) => this.#select(table, lookup),
        apply: async (changes) => {
          this.#uncommitted = ended;
          changes.forEach(apply);
        },
      });
      if (undo.length > 0) for (const listener of this.#listeners) listener.committed();
      return result;
    } catch (error) {
      for (const [table, key, old] of undo.reverse()) table.set(key, old);
      throw error;
    } finally {
      this.#uncommitted = undefined;
    }
  }

  #select<Shape, Name extends Column<Shape>>(table: TableOf<Shape>, lookup?: Lookup<Shape>): Pick<Shape, Name>[] {
    return this.#table(table).select(lookup as Lookup | undefined) as Shape[];
  }

  #table(schema: TableSchema): MemoryTable {
    return getOrAdd(this.#tables, schema.name, () => new MemoryTable(schema));
  }
}
