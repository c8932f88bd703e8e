import { computed } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import { compareRows, type Binding, type RowSink } from '../engine/binding.ts';
import { project, type NestedProjection } from '../engine/evaluate.ts';
import type { Graph } from '../engine/graph.ts';
import { openRows } from '../engine/rows.ts';
import { guarded, type Flushable } from '../engine/scheduler.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { toObject } from '../fact/to-object.ts';
import type { Projection } from '../specification/tree.ts';
import type { Knowledge } from './knowledge.ts';
import { LazySignal } from './lazy-signal.ts';

/** Called for each row, now and later. If it returns a function, or a promise of one, that is called when the row leaves. */
export type Added<Row> = (row: Row) => unknown;

/** A nested list in a row that is passed to an `added` callback. */
export interface LiveCollection<Row> {
  /** Returns a function that ends the calls. */
  onAdded(added: Added<LiveRow<Row>>): () => void;
  readonly results: Signal.Computed<Row[]>;
}

/** A row as an `added` callback gets it. A mutable property in it always reads as its value of the moment. */
export type LiveRow<Row> = 0 extends 1 & Row
  ? Row
  : Row extends Date | { readonly type: string }
    ? Row
    : Row extends readonly (infer Element)[]
      ? LiveCollection<Element>
      : Row extends object
        ? { readonly [Member in keyof Row]: LiveRow<Row[Member]> }
        : Row;

interface Row {
  readonly owner: ResultRows;
  readonly bindings: Binding | undefined;
  readonly children: Map<NestedProjection, ResultRows> | undefined;
  /** Its result as plain data, until something inside it changes. */
  plain: { readonly value: unknown } | undefined;
}

function nestedIn(projection: Projection): NestedProjection[] {
  if (projection.kind === 'object') return projection.members.flatMap((member) => nestedIn(member.projection));
  return 'matches' in projection ? [projection] : [];
}

/** The results of one list in a projection, kept up to date, with a list like it for each that is nested in a row. */
export class ResultRows implements RowSink<Row>, Flushable, Stoppable {
  readonly #graph: Graph;
  readonly #projection: NestedProjection;
  readonly #nested: NestedProjection[];
  readonly #parent: Row | undefined;
  readonly #root: ResultRows;
  readonly #rows = new Set<Row>();
  readonly #source: Stoppable;
  readonly #signal = new LazySignal();
  /** For each callback, what it returned for each row that it has been given. */
  #callbacks: Map<{ added: Added<unknown> }, Map<Row, unknown>> | undefined;
  #touched: Set<Row> | undefined;
  /** In the outermost list, the promises of callbacks that have not ended. */
  #running: Set<Promise<unknown>> | undefined;
  #plain: unknown[] | undefined;
  #onChange: (() => void) | undefined;
  /** In the outermost list: the nested lists that have never had a row, with their bindings, until they are known to be empty. */
  readonly #unknown: { readonly knowledge: Knowledge; readonly lists: Map<ResultRows, Binding | undefined> } | undefined;
  #isOpen = false;
  #isAbandoned = false;

  /** `owner` is called in a microtask after any change to the results. For a nested list it is the parent row. */
  constructor(
    graph: Graph,
    projection: NestedProjection,
    bindings: Binding | undefined,
    owner: Row | (() => void),
    knowledge?: Knowledge,
  ) {
    this.#graph = graph;
    this.#projection = projection;
    this.#nested = nestedIn(projection.projection);
    if (typeof owner === 'function') this.#onChange = owner;
    else this.#parent = owner;
    this.#root = this.#parent ? this.#parent.owner.#root : this;
    this.#unknown = knowledge && { knowledge, lists: new Map() };
    this.#source = openRows(graph, projection.matches, bindings, this);
    if (this.#parent && this.size === 0) this.#root.#unknown?.lists.set(this, bindings);
    this.#isOpen = true;
  }

  get size(): number {
    return this.#rows.size;
  }

  /** Plain data. Whatever has not changed since the last read is the same object. */
  get results(): unknown[] {
    return (this.#plain ??= Array.from(this.#rows, (row) => this.#plainOf(row)));
  }

  /** Tells whether all the nested lists are known, and gives a property its default once it is known to have no value. */
  settleUnknown(): boolean {
    const lists = this.#unknown?.lists;
    for (const list of lists?.keys() ?? []) {
      if (list.#isUnknown) continue;
      lists!.delete(list);
      if (list.#projection.kind === 'single') list.#changed();
    }
    return !lists?.size;
  }

  get running(): Promise<unknown>[] {
    return [...(this.#running ?? [])];
  }

  onAdded(added: Added<unknown>): () => void {
    const callback = { added };
    const given = new Map<Row, unknown>();
    (this.#callbacks ??= new Map()).set(callback, given);
    for (const row of [...this.#rows]) this.#tell(added, given, row);
    return () => void this.#callbacks!.delete(callback);
  }

  enter(bindings: Binding | undefined): Row {
    const row: Row = { owner: this, bindings, children: this.#nested.length > 0 ? new Map() : undefined, plain: undefined };
    for (const nested of this.#nested) row.children!.set(nested, new ResultRows(this.#graph, nested, bindings, row));
    this.#rows.add(row);
    if (this.#isOpen) this.#root.#unknown?.lists.delete(this);
    this.#changed(row);
    return row;
  }

  leave(row: Row): void {
    row.children?.forEach((child) => child.stop());
    this.#rows.delete(row);
    this.#changed(row);
  }

  flush(): void {
    const touched = [...(this.#touched ?? [])];
    this.#touched = undefined;
    this.#signal.changed();
    // Rows leave before others come, so that a callback which shows one value ends on the new one.
    touched.sort((left, right) => Number(this.#rows.has(left)) - Number(this.#rows.has(right)));
    for (const [{ added }, given] of this.#callbacks ?? []) for (const row of touched) this.#tell(added, given, row);
    this.#onChange?.();
  }

  /** Makes every row leave, which calls the functions that the `added` callbacks returned. */
  stop(): void {
    this.#root.#unknown?.lists.delete(this);
    this.#source.stop();
  }

  /** Stops the outermost list, and calls no callback again. */
  abandon(): void {
    this.#isAbandoned = true;
    this.#onChange = undefined;
    this.stop();
  }

  get #isUnknown(): boolean {
    const unknown = this.#root.#unknown;
    return !!unknown?.lists.has(this) && !unknown.knowledge.knowsRows(this.#projection.matches, unknown.lists.get(this));
  }

  #tell(added: Added<unknown>, given: Map<Row, unknown>, row: Row): void {
    if (this.#root.#isAbandoned || this.#rows.has(row) === given.has(row)) return;
    const callAdded = (): unknown => added(this.#liveOf(row));
    if (!given.has(row)) return void given.set(row, this.#run(callAdded));
    const returned = given.get(row);
    const call = (removed: unknown): unknown => typeof removed === 'function' && this.#run(removed as () => void);
    given.delete(row);
    if (returned instanceof Promise) returned.then(call, () => {});
    else call(returned);
  }

  #run(callback: () => unknown): unknown {
    const result = guarded(callback);
    if (!(result instanceof Promise)) return result;
    const running = (this.#root.#running ??= new Set());
    // Unlike `then`, `finally` passes a failure on, so it is still reported as unhandled.
    const ended: Promise<unknown> = result.finally(() => running.delete(ended));
    running.add(ended);
    return ended;
  }

  #changed(row?: Row): void {
    if (!this.#isOpen) return;
    this.#plain = undefined;
    if (row && this.#callbacks) (this.#touched ??= new Set()).add(row);
    if (this.#touched || this.#onChange || this.#signal.isTracked) this.#graph.scheduler.notify(this);
    if (this.#parent) {
      this.#parent.plain = undefined;
      this.#parent.owner.#changed();
    }
  }

  /** The list's results or, for a mutable property, its one value. */
  #value(): unknown {
    const projection = this.#projection;
    if (projection.kind === 'collection') return this.results;
    const [first] = [...this.#rows].sort((left, right) => compareRows(left.bindings, right.bindings));
    return (first && this.#plainOf(first)) ?? (this.#isUnknown ? undefined : projection.fallback);
  }

  #plainOf(row: Row): unknown {
    const nested = (projection: NestedProjection): unknown => row.children!.get(projection)!.#value();
    row.plain ??= { value: project(this.#projection.projection, row.bindings, { fact: toObject, nested }) };
    return row.plain.value;
  }

  #liveOf(row: Row, projection = this.#projection.projection): unknown {
    if (projection.kind === 'object') {
      const live = {};
      for (const { name, projection: member } of projection.members) {
        const read = (): unknown => this.#liveOf(row, member);
        Object.defineProperty(live, name, {
          enumerable: true,
          ...(member.kind === 'single' ? { get: read } : { value: read() }),
        });
      }
      return live;
    }
    return project(projection, row.bindings, { fact: toObject, nested: (nested) => row.children!.get(nested)!.#live() });
  }

  #live(): unknown {
    if (this.#projection.kind === 'collection') {
      return { onAdded: (added: Added<unknown>) => this.onAdded(added), results: computed(() => this.#trackedValue()) };
    }
    return this.#trackedValue();
  }

  #trackedValue(): unknown {
    this.#signal.track();
    return this.#value();
  }
}
