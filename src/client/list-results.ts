import type { Binding } from '../engine/binding.ts';
import type { Graph } from '../engine/graph.ts';
import { Group } from '../engine/groups.ts';
import { LiveList, type ListChange, type ListRow } from '../engine/live-list.ts';
import type { Flushable } from '../engine/scheduler.ts';
import type { SortKey } from '../engine/sort-key.ts';
import { sortOrder } from '../engine/values.ts';
import { toObject } from '../fact/to-object.ts';
import { commonType } from '../model/field-types.ts';
import { typesOf } from '../specification/names.ts';
import type { CompiledSortKey } from '../specification/path/compile.ts';
import type { Query } from '../specification/scope.ts';
import type { ActiveQuery } from './active-query.ts';
import type { Known } from './knowledge.ts';
import type { ListOptions } from './list-options.ts';
import type { LiveResults } from './query-observer.ts';
import { ResultRows } from './result-rows.ts';
import type { WindowView } from './window-view.ts';

export type { ListOptions };

type SortedRows = Pick<LiveList, 'rows' | 'want' | 'stop'> & Pick<LiveResults, 'isLoading' | 'error'>;

/** Makes what takes the place of a `LiveList`. */
export type OpenList = (
  graph: Graph,
  query: Query,
  bindings: Binding | undefined,
  keys: readonly SortKey[],
  wanted: number,
  onChange: (change: ListChange) => void,
) => SortedRows;

/** The order of a list, from its sort keys for each type of row. */
export function sortedBy(
  byType: ReadonlyMap<string | undefined, readonly CompiledSortKey[]>,
  language: string | undefined,
): Omit<ListOptions, 'wanted'> {
  const [first] = byType.values();
  return {
    language,
    keys: first.map(({ descending }, index) => {
      const valueType = commonType([...byType.values()].map((keys) => keys[index].valueType));
      const expressionFor = (type: string | undefined) => (byType.get(type) ?? first)[index].query.expression;
      return { descending, valueType, expressionFor, order: sortOrder(valueType, { language }) };
    }),
    keyQueries: [...byType.values()].flatMap((keys) => keys.map((key) => key.query)),
  };
}

/** The first results of a query as sorted rows: all of them, or at least as many as are wanted. */
export class ListResults implements LiveResults {
  /** Counts the changes to the rows and to what is nested in them. `rows` itself may stay the same array. */
  version = 0;
  /** Counts only the changes to what is nested in rows. */
  nestedVersion = 0;
  readonly #graph: Graph;
  readonly #query: Query;
  readonly #observer: Flushable;
  readonly #wanted: () => number;
  readonly #list: SortedRows;
  /** The projections of the rows that were read. They may hold lists, which change while the row stays. */
  #projections: Map<ListRow, ResultRows> | undefined;
  /** The rows whose sort keys have not been found to be known. It is made when that is first asked. */
  #unsorted: Set<ListRow> | undefined;
  #rowOfItem: WeakMap<object, ListRow> | undefined;
  #view: WindowView | undefined;
  /** The rows of the window, while it shows one. */
  #picked: readonly ListRow[] | undefined;
  #isPicking = false;

  constructor(
    graph: Graph,
    query: Query,
    bindings: Binding | undefined,
    { keys, wanted }: ListOptions,
    observer: Flushable,
    open: OpenList = (...list) => new LiveList(...list),
  ) {
    this.#graph = graph;
    this.#query = query;
    this.#observer = observer;
    this.#wanted = wanted;
    this.#list = open(graph, query, bindings, keys, wanted(), ({ removed, placed }) => {
      if (this.#unsorted) for (const row of placed) this.#unsorted.add(row);
      for (const row of removed) this.#forget(row);
      this.#changed();
    });
  }

  get rows(): readonly ListRow[] {
    return this.#picked ?? this.#list.rows;
  }

  get size(): number {
    return this.rows.length;
  }

  get isLoading(): boolean | undefined {
    return this.#list.isLoading;
  }

  get error(): Error | undefined {
    return this.#list.error;
  }

  /** Whether the replicator has rows beyond those of the window. */
  get hasMore(): boolean {
    return this.#view?.hasMore ?? false;
  }

  /** Whether it shows a window that has no answer yet. */
  get isAwaited(): boolean {
    return this.#view?.isAwaited ?? false;
  }

  want(count: number): void {
    this.#list.want(count);
  }

  show(view: WindowView | undefined): void {
    const [former, list] = [this.#picked, this.#list];
    let picked = view?.pick(list.rows);
    this.#isPicking = true;
    // Rows that other views have brought may stand before those of the window.
    for (let found = 0; view && picked!.length < view.size && list.rows.length > found; picked = view.pick(list.rows)) {
      list.want(Math.max(2 * (found = list.rows.length), this.#wanted()));
    }
    this.#isPicking = false;
    if (picked?.length !== former?.length || picked?.some((row, index) => row !== former![index])) this.version++;
    [this.#view, this.#picked] = [view, picked && [...picked]];
  }

  /** A row as plain data: a fact, a value, or the members of a projection. It is the same object until it changes. */
  itemOf(row: ListRow): unknown {
    const item = this.#plainOf(row);
    if (typeof item === 'object' && item) (this.#rowOfItem ??= new WeakMap()).set(item, row);
    return item;
  }

  rowOf(item: object): ListRow | undefined {
    return this.#rowOfItem?.get(item);
  }

  /** `queries` are the list's own, and then those of its sort keys. */
  judge(bindings: Binding | undefined, [own, ...keys]: readonly ActiveQuery[]): Known {
    if (this.size === 0) return own.knowledge!.knows(this.#query.expression, bindings, false, []) ? 'all' : 'none';
    // A fact whose key has not arrived is among those that have none.
    if (this.#query.groupScope && !own.knowledge!.knows(this.#query.expression, bindings)) return 'some';
    const stepping = keys.filter(({ options }) => typesOf((options.source as Query).expression).size > 0);
    // Until the feeds of the keys are confirmed, the list is stale in any case.
    if (stepping.length === 0 || stepping.some(({ subscription }) => subscription?.state !== 'confirmed')) return 'all';
    for (const row of (this.#unsorted ??= new Set(this.rows))) {
      const isKnown = stepping.every(({ options, knowledge }) => {
        const { expression, scope } = options.source as Query;
        const isForRow = !this.#query.rowLabel || scope.labels[0]?.type === row.item.fact?.type;
        return !isForRow || knowledge!.knows(expression, row.bindings);
      });
      if (isKnown) this.#unsorted.delete(row);
    }
    return this.#unsorted.size > 0 ? 'some' : 'all';
  }

  stop(): void {
    this.#list.stop();
    for (const row of this.#projections?.keys() ?? []) this.#forget(row);
  }

  #changed(): void {
    this.version++;
    if (!this.#isPicking) this.#observer.flush();
  }

  #forget(row: ListRow): void {
    this.#unsorted?.delete(row);
    this.#projections?.get(row)?.abandon();
    this.#projections?.delete(row);
  }

  #plainOf(row: ListRow): unknown {
    const { expression } = this.#query;
    const { fact, value } = row.item;
    if (row.item instanceof Group) return row.item.plain;
    if (expression.kind !== 'selection' || expression.projection.kind !== 'object') {
      return fact && fact === value ? toObject(fact) : value;
    }
    const projections = (this.#projections ??= new Map<ListRow, ResultRows>());
    if (!projections.has(row)) {
      const nestedChanged = (): void => {
        this.nestedVersion++;
        this.#changed();
      };
      const single = { kind: 'collection', matches: [], projection: expression.projection } as const;
      projections.set(row, new ResultRows(this.#graph, single, row.bindings, nestedChanged));
    }
    return projections.get(row)!.results[0];
  }
}
