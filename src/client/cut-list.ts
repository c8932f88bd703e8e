// A limited list whose type may be loaded only in part. An extract holds such a list's facts up to an edge, so the rows
// before the edge are right, and any after it may have others in front of them.

import { Binding, lookUp } from '../engine/binding.ts';
import { downStepsOf } from '../engine/down-steps.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { type ListChange, type ListRow, LiveList } from '../engine/live-list.ts';
import { itemsOf } from '../engine/live-value.ts';
import { compareBy, memberReadBy, type SortKey } from '../engine/sort-key.ts';
import { readValue } from '../engine/selection.ts';
import { compareReferences } from '../fact/canonical.ts';
import { hashOf } from '../fact/hash.ts';
import { ME, type Query } from '../specification/scope.ts';
import type { Expression, Match, PathCondition } from '../specification/tree.ts';
import type { ListEdge, Store, WantedCut } from '../storage/store.ts';
import type { ListOptions } from './list-options.ts';

/** What a list's cut is, before any fact is loaded. */
export interface CutPlan extends WantedCut {
  readonly ownerLabel: string;
}

/** The parts of an expression that mean the same at any time and in any zone. */
const STEADY =
  /^(selection|aggregate|literal|union|choice|not|and|or|path|current|existential|filter|fact|field|hash|url-hash|time)$/;

/** Whether a sort key can change only through the row's own descendants, and not through those of its author, say. */
function readsOnlyBelow(key: Expression, rowLabel: string): boolean {
  const [bound, below] = [new Set([rowLabel]), new Set([rowLabel])];
  const holds = (part: unknown): boolean => {
    if (typeof part !== 'object' || !part) return true;
    const { kind, label, name, conditions, matches = [] } = part as Partial<PathCondition & Match & { matches: Match[] }>;
    if (conditions) {
      const paths = conditions.filter((condition) => condition.kind === 'path');
      const descents = paths.filter(({ left }) => left.length > 0);
      if (!descents.every((path) => below.has(path.label) && path.right.length === 0)) return false;
      bound.add(name!);
      if (descents.length > 0) below.add(name!);
      else below.delete(name!);
    }
    const isKnown = (!kind || STEADY.test(kind)) && (!label || bound.has(label));
    return isKnown && matches.every(holds) && Object.values(part).every((member) => member === matches || holds(member));
  };
  return holds(key);
}

/** A list can be cut if its rows are one step below one fact, and are sorted by what lies in them or below them. */
export function planCut(
  query: Query,
  bindings: Binding | undefined,
  { keyQueries, keys, language, isInRow, wanted }: ListOptions,
): CutPlan | undefined {
  const { expression, rowLabel } = query;
  if (isInRow || wanted() === Infinity) return undefined;
  if (expression.kind !== 'selection' || !rowLabel || expression.newestFirst || expression.matches.length !== 1) return undefined;
  const [{ name, conditions }] = expression.matches;
  const paths = conditions.filter((condition) => condition.kind === 'path');
  const [path, ...others] = paths.length > 1 ? paths.filter(({ label }) => label !== ME) : paths;
  const isOneStep = others.length === 0 && path?.left.length === 1 && path.right.length === 0;
  const rowsAreFacts = expression.projection.kind === 'fact' && expression.projection.label === name;
  if (!isOneStep || !rowsAreFacts || paths.some(({ left }) => left.length === 0)) return undefined;
  if (conditions.some(({ kind }) => kind === 'current')) return undefined;
  if (!keyQueries.every((key) => readsOnlyBelow(key.expression, rowLabel))) return undefined;
  const [step] = downStepsOf(query);
  const owner = (lookUp(bindings, path.label) as FactNode | undefined)?.hash;
  const order = keys.map((key) => [key.descending, key.valueType, key.expressionFor(step.type)]);
  // Another release of the browser or of Node may order text in another way.
  const { navigator, process } = globalThis;
  const collation = [language ?? navigator?.language ?? process?.env?.LANG, navigator?.userAgent ?? process?.version];
  const byFields = keys.flatMap((key) => {
    const member = memberReadBy(key.expressionFor(step.type));
    return member?.kind === 'field'
      ? { field: member.field, order: (left: unknown, right: unknown) => compareBy(key, left, right) }
      : [];
  });
  return {
    key: hashOf({ cut: JSON.stringify([step, owner, order, collation]) }, {}).slice(0, 20),
    step,
    keyTypes: keyQueries.flatMap(downStepsOf).map(({ type }) => type),
    owner,
    ownerLabel: path.label,
    wanted: wanted(),
    byFields: byFields.length === keys.length ? byFields : undefined,
  };
}

/** Stands in for a `LiveList`. When too few rows lie before the edge, it has only those, and loads the whole type. */
export class CutList {
  rows: readonly ListRow[] = [];
  isLoading = false;
  error: Error | undefined;
  wanted: number;
  readonly plan: CutPlan;
  readonly owner: FactNode;
  readonly #store: Store;
  readonly #query: Query;
  readonly #bindings: Binding | undefined;
  readonly #keys: readonly SortKey[];
  readonly #onChange: (change: ListChange) => void;
  readonly #stopListening: () => void;
  readonly #leaveExtracts: () => void;
  /** There is none while the rest of the type enters the graph. */
  #list: LiveList | undefined;
  #isPartial = false;
  #isStopped = false;

  constructor(
    { store, extracts }: { readonly store: Store; readonly extracts: { add(list: CutList): () => void } },
    plan: CutPlan,
    query: Query,
    bindings: Binding | undefined,
    keys: readonly SortKey[],
    wanted: number,
    onChange: (change: ListChange) => void,
  ) {
    this.plan = plan;
    this.owner = lookUp(bindings, plan.ownerLabel) as FactNode;
    this.wanted = wanted;
    this.#store = store;
    this.#query = query;
    this.#bindings = bindings;
    this.#keys = keys;
    this.#onChange = onChange;
    this.#stopListening = store.listen((event) => {
      if (event !== 'widening' || !this.#isPartial || !store.isLoaded([plan.step.type])) return;
      // A list that had few facts follows them all. A new one looks only at the first of the many.
      this.#list?.stop();
      this.#list = undefined;
      store.graph.scheduler.notify(this);
    });
    this.#open();
    this.#leaveExtracts = extracts.add(this);
  }

  /** The edge up to which the graph has the list's facts. It is `all` if there is no edge, and `none` if it has no cut. */
  get reach(): ListEdge | 'all' | 'none' {
    const { partial } = this.#store;
    const { key, step } = this.plan;
    if (!partial.has(step.type) || partial.hasStep(step)) return 'all';
    const cut = partial.cuts.find((each) => each.key === key && each.owner === this.owner.id);
    return cut ? (cut.edge ?? 'all') : 'none';
  }

  /** The values that a fact is sorted by, whether or not it is a row. */
  valuesOf(fact: FactNode): unknown[] {
    return this.#keys.map((key) => {
      const expression = key.expressionFor(fact.type);
      const member = memberReadBy(expression);
      if (member) return readValue(member, fact);
      return itemsOf(this.#store.graph, expression, new Binding(this.#query.rowLabel!, fact, this.#bindings))[0]?.value;
    });
  }

  isWithin(fact: FactNode, edge: ListEdge): boolean {
    const values = this.valuesOf(fact);
    for (const [index, key] of this.#keys.entries()) {
      const order = compareBy(key, values[index], edge.values[index]);
      if (order !== 0) return order < 0;
    }
    return compareReferences(fact, edge) <= 0;
  }

  /** At least so many rows, if so many lie before the edge. It loads nothing. */
  firstRows(count: number): readonly ListRow[] {
    if (this.rows.length >= count) return this.rows;
    const longer = new LiveList(this.#store.graph, this.#query, this.#bindings, this.#keys, count, () => {});
    const rows = this.#beforeEdge(longer.rows);
    longer.stop();
    return rows;
  }

  want(count: number): void {
    this.wanted = count;
    const former = [this.rows.length, this.isLoading];
    this.#list?.want(count);
    if (this.#list) this.#cut();
    if (former[0] !== this.rows.length || former[1] !== this.isLoading) this.#onChange({ removed: [], placed: [] });
  }

  /** Starts again on the whole type. */
  flush(): void {
    if (this.#isStopped || this.#list) return;
    const removed = this.rows;
    this.#open();
    this.#onChange({ removed, placed: this.rows });
  }

  stop(): void {
    this.#isStopped = true;
    this.#stopListening();
    this.#leaveExtracts();
    this.#list?.stop();
    this.rows = [];
  }

  #open(): void {
    this.#isPartial = this.#store.partial.has(this.plan.step.type);
    this.#list = new LiveList(this.#store.graph, this.#query, this.#bindings, this.#keys, this.wanted, (change) => {
      this.#cut();
      this.#onChange(change);
    });
    this.#cut();
  }

  #beforeEdge(rows: readonly ListRow[]): readonly ListRow[] {
    const { reach } = this;
    if (typeof reach === 'string') return reach === 'all' ? rows : [];
    return rows.slice(0, rows.findLastIndex(({ item }) => this.isWithin(item.fact!, reach)) + 1);
  }

  #cut(): void {
    const wasLoading = this.isLoading;
    this.rows = this.#beforeEdge(this.#list!.rows);
    this.isLoading = this.reach !== 'all' && this.rows.length < this.wanted;
    if (!this.isLoading) this.error = undefined;
    if (!this.isLoading || (wasLoading && !this.error)) return;
    this.#store.load([this.plan.step.type]).catch((error) => {
      this.error = error;
      if (!this.#isStopped) this.#onChange({ removed: [], placed: [] });
    });
  }
}
