import type { Binding } from '../engine/binding.ts';
import type { Graph } from '../engine/graph.ts';
import { LiveList, type ListChange, type ListRow } from '../engine/live-list.ts';
import type { SortKey } from '../engine/sort-key.ts';
import type { Query } from '../specification/scope.ts';
import type { Demand } from './demand.ts';
import { View, type ViewListener } from './view.ts';

export interface ListListener extends ViewListener {
  /** `change` comes when some rows changed. Without it, anything may have: compare `rows` with the array seen last. */
  viewChanged(change?: ListChange): void;
}

const NO_ROWS: readonly ListRow[] = [];

/** The first items of a query as sorted rows: all of them, or at least as many as are wanted. */
export class ListView extends View<ListListener> {
  readonly #query: Query;
  readonly #keys: readonly SortKey[];
  #wanted: number;
  #list: LiveList | undefined;

  constructor(
    graph: Graph,
    demands: readonly Demand[],
    query: Query,
    bindings: Binding | undefined,
    keys: readonly SortKey[],
    wanted: number,
    listener: ListListener,
  ) {
    super(graph, demands, bindings, listener);
    this.#query = query;
    this.#keys = keys;
    this.#wanted = wanted;
    this.reconcile();
  }

  /** The array is changed in place, or replaced, only along with a call of the listener. */
  get rows(): readonly ListRow[] {
    return this.#list?.rows ?? NO_ROWS;
  }

  want(count: number): void {
    this.#wanted = count;
    this.#list?.want(count);
  }

  protected get hasContent(): boolean {
    return this.rows.length > 0;
  }

  protected open(bindings: Binding | undefined): void {
    const onChange = (change: ListChange): void => this.listener?.viewChanged(change);
    this.#list = new LiveList(this.graph, this.#query, bindings, this.#keys, this.#wanted, onChange);
  }

  protected close(): void {
    this.#list!.stop();
    this.#list = undefined;
  }
}
