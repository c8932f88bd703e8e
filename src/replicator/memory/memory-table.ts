import { getOrAdd, numbersBetween } from '../core/contract.ts';
import type { Cell, Lookup, TableSchema } from '../core/store/store.ts';

export type Cells = Readonly<Record<string, Cell>>;

/** Rows by key, with the indexes that the schema promises. */
export class MemoryTable {
  readonly #key: readonly string[];
  readonly #rows = new Map<Cell, Cells>();
  readonly #indexes: Map<string, Map<Cell, Set<Cells>>>;
  /** By the first two columns of the key. */
  readonly #pairs = new Map<Cell, Set<Cells>>();

  constructor({ key, indexes }: TableSchema) {
    this.#key = key;
    this.#indexes = new Map([...indexes, ...(key.length > 1 ? [key[0]] : [])].map((column) => [column, new Map()]));
  }

  get(key: Cells): Cells | undefined {
    return this.#rows.get(this.#keyOf(key));
  }

  /** Replaces the row with that key, or with no `row` deletes it. */
  set(key: Cells, row: Cells | undefined): void {
    const old = this.get(key);
    if (old) {
      this.#rows.delete(this.#keyOf(old));
      for (const [index, value] of this.#places(old))
        if (index.get(value)!.delete(old) && !index.get(value)!.size) index.delete(value);
    }
    if (row) {
      this.#rows.set(this.#keyOf(row), row);
      for (const [index, value] of this.#places(row)) getOrAdd(index, value, () => new Set()).add(row);
    }
  }

  select(lookup?: Lookup): Cells[] {
    if (!lookup) return [...this.#rows.values()];
    const { by, and, limit = Infinity } = lookup;
    const index = and === undefined ? this.#indexes.get(by) : this.#pairs;
    const found: Cells[] = [];
    for (const value of 'among' in lookup ? lookup.among : this.#valuesBetween(by, lookup.after, lookup.through)) {
      if (!index && this.#rows.has(value)) found.push(this.#rows.get(value)!);
      for (const row of index?.get(and === undefined ? value : `${value} ${and}`) ?? []) found.push(row);
      if (found.length >= limit) return found.slice(0, limit);
    }
    return found;
  }

  #valuesBetween(column: string, after: number, through: number): Cell[] {
    const present = this.#indexes.get(column) ?? this.#rows;
    return through - after < present.size
      ? numbersBetween(after, through)
      : [...present.keys()].filter((value) => (value as number) > after && (value as number) <= through);
  }

  #keyOf(row: Cells): Cell {
    return this.#key.length === 1 ? row[this.#key[0]] : this.#key.map((column) => row[column]).join('\0');
  }

  *#places(row: Cells): Iterable<[Map<Cell, Set<Cells>>, Cell]> {
    for (const [column, index] of this.#indexes) if (row[column] !== null) yield [index, row[column]];
    if (this.#key.length > 1) yield [this.#pairs, `${row[this.#key[0]]} ${row[this.#key[1]]}`];
  }
}
