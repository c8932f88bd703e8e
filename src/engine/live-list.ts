import type { Query } from '../specification/scope.ts';
import type { Expression } from '../specification/tree.ts';
import { Binding, factOf } from './binding.ts';
import type { Graph } from './graph.ts';
import { Bag, firstOf, generationOf, naturalOrderOf, type Item, type ItemSink } from './item.ts';
import { openItems } from './rows.ts';
import type { Flushable } from './scheduler.ts';
import { readValue } from './selection.ts';
import { compareBy, fixedOrderOf, memberReadBy, type SortKey } from './sort-key.ts';
import { SortedPrefix } from './sorted-prefix.ts';
import type { Stoppable } from './watcher.ts';

export interface ListRow {
  readonly item: Item;
  /** What the scope of this row binds, on top of the list's own bindings. */
  readonly bindings: Binding | undefined;
}

/** What one flush did to a list. A fact that left and came back meanwhile has a new row. */
export interface ListChange {
  readonly removed: readonly ListRow[];
  /** The rows that are new, or whose sort keys changed, in their new order. */
  readonly placed: readonly ListRow[];
}

interface Row extends ListRow {
  /** The values that it was sorted by. There are none until it has been put among the rows. */
  sortValues: unknown[] | undefined;
  liveKeys: (LiveKey | undefined)[] | undefined;
  gone: boolean;
}

/** Past this many changed rows, sorting again is quicker than moving each. */
const MANY_ROWS = 100;

/** A list looks at this many facts for each row that it wants, so that a few may fail their conditions. */
const SPARE = 2;

class LiveKey extends Bag {
  readonly source: Stoppable;
  readonly #touch: (() => void) | undefined;

  constructor(graph: Graph, expression: Expression, bindings: Binding | undefined, touch: () => void) {
    super();
    this.source = openItems(graph, expression, bindings, this);
    this.#touch = touch;
  }

  protected changed(): void {
    this.#touch?.();
  }
}

/** The items of a query as sorted rows, kept up to date. Ties fall to the items' natural order. */
export class LiveList implements ItemSink, Flushable, Stoppable {
  /** As of the last flush. They are the first of the results: all of them, or at least as many as are wanted. */
  rows: readonly ListRow[] = [];
  readonly #graph: Graph;
  readonly #rowLabel: string | undefined;
  readonly #outer: Binding | undefined;
  readonly #keys: readonly SortKey[];
  readonly #naturalOrder: (left: Item, right: Item) => number;
  /** In a history, the generation by which each row was placed. */
  readonly #generations: WeakMap<ListRow, number> | undefined;
  readonly #touched = new Set<Row>();
  readonly #source: Stoppable;
  #wanted: number;
  /** How many rows there will be after the next flush. */
  #size = 0;
  #prefix: SortedPrefix | undefined;
  #onChange: ((change: ListChange) => void) | undefined;

  constructor(
    graph: Graph,
    query: Pick<Query, 'expression' | 'rowLabel'>,
    bindings: Binding | undefined,
    keys: readonly SortKey[],
    wanted: number,
    onChange: (change: ListChange) => void,
  ) {
    this.#graph = graph;
    this.#rowLabel = query.rowLabel;
    this.#outer = bindings;
    this.#keys = keys;
    this.#naturalOrder = naturalOrderOf(query.expression);
    this.#generations = query.expression.kind === 'selection' && query.expression.newestFirst ? new WeakMap() : undefined;
    this.#wanted = wanted;
    this.#source = openItems(graph, query.expression, bindings, this, (source) => {
      const order = source.facts.length > SPARE * wanted && fixedOrderOf(query, keys);
      return (this.#prefix = order ? new SortedPrefix(source, order) : undefined);
    });
    this.#fill();
    const first = (this.rows as Row[]).filter((row) => !row.gone);
    this.rows = [];
    this.#sortAgain(first);
    this.#onChange = onChange;
  }

  /** Makes `rows` at least this long at once, if there are that many results. */
  want(count: number): void {
    this.#wanted = count;
    this.flush();
  }

  add(item: Item): void {
    this.#size++;
    const label = this.#rowLabel;
    const bindings = label !== undefined && item.fact ? new Binding(label, item.fact, this.#outer) : item.row;
    const row: Row = { item, bindings, sortValues: undefined, liveKeys: undefined, gone: false };
    item.entry = row;
    if (this.#onChange) this.#touch(row);
    else (this.rows as Row[]).push(row);
  }

  remove(item: Item): void {
    const row = item.entry as Row;
    this.#size--;
    row.gone = true;
    row.liveKeys?.forEach((key) => key?.source.stop());
    this.#touch(row);
  }

  flush(): void {
    this.#fill();
    const misplaced = this.#generations
      ? this.rows.filter((row) => this.#generations!.get(row) !== generationOf(row.item.fact!))
      : [];
    for (const row of misplaced) this.#touched.add(row as Row);
    const touched = [...this.#touched];
    this.#touched.clear();
    const removed = touched.filter((row) => row.gone && row.sortValues);
    const placed = touched.filter((row) => !row.gone);
    if (!this.#onChange || removed.length + placed.length === 0) return;
    if (touched.length > MANY_ROWS || misplaced.length > 0) {
      const leaving = new Set<ListRow>(touched);
      this.rows = this.rows.filter((row) => !leaving.has(row));
      this.#sortAgain(placed);
    } else {
      this.#move(touched, placed);
    }
    this.#onChange({ removed, placed: placed.sort((left, right) => this.#compare(left, right)) });
  }

  stop(): void {
    this.#onChange = this.#prefix = undefined;
    this.#source.stop();
    this.#touched.clear();
    this.rows = [];
  }

  #fill(): void {
    while (this.#size < this.#wanted && this.#prefix?.isWhole === false) this.#prefix.widen(SPARE * this.#wanted);
  }

  #touch(row: Row): void {
    if (!this.#onChange) return;
    this.#touched.add(row);
    this.#graph.scheduler.notify(this);
  }

  #move(touched: Row[], placed: Row[]): void {
    const rows = this.rows as Row[];
    for (const row of touched) if (row.sortValues) rows.splice(rows.indexOf(row, this.#indexOf(row)), 1);
    for (const row of placed) {
      this.#readKeys(row);
      rows.splice(this.#indexOf(row), 0, row);
    }
  }

  /** Where a row of `rows` stands, or where a row would go. */
  #indexOf(row: Row): number {
    let [low, high] = [0, this.rows.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#compare(this.rows[middle] as Row, row) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #sortAgain(joining: Row[]): void {
    for (const row of joining) this.#readKeys(row);
    this.rows = (this.rows as Row[]).concat(joining).sort((left, right) => this.#compare(left, right));
  }

  #readKeys(row: Row): void {
    this.#generations?.set(row, generationOf(row.item.fact!));
    row.sortValues ??= new Array(this.#keys.length);
    for (let index = 0; index < this.#keys.length; index++) {
      const expression = this.#keys[index].expressionFor(row.item.fact?.type);
      // A member of the row's own fact cannot change, so nothing needs to watch it.
      const member = memberReadBy(expression);
      row.sortValues[index] = member
        ? readValue(member, factOf(row.bindings, member.label))
        : firstOf(this.#liveKey(row, index, expression).items, expression)?.value;
    }
  }

  #liveKey(row: Row, index: number, expression: Expression): LiveKey {
    return ((row.liveKeys ??= [])[index] ??= new LiveKey(this.#graph, expression, row.bindings, () => this.#touch(row)));
  }

  #compare(left: Row, right: Row): number {
    for (let index = 0; index < this.#keys.length; index++) {
      const order = compareBy(this.#keys[index], left.sortValues![index], right.sortValues![index]);
      if (order !== 0) return order;
    }
    return this.#naturalOrder(left.item, right.item);
  }
}
