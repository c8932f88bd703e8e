// What an observer shows of a window: the replicator's answer, with the device's own writes laid over it.

import { Binding, factOf } from '../engine/binding.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { Item } from '../engine/item.ts';
import type { ListRow } from '../engine/live-list.ts';
import { rowId, totalName, type WindowResult } from '../protocol/window.ts';
import { selectionsIn, stepsDown, testsOf } from '../specification/conditions.ts';
import type { Expression } from '../specification/tree.ts';
import type { Effect } from './effect.ts';
import type { Known } from './knowledge.ts';
import type { WindowQuery } from './window-query.ts';

/** Whether a row's conditions read only the row and its ancestors, which come with it by whatever way it came. */
function judgesItself(expression: Expression): boolean {
  const descends = (test: Expression): boolean =>
    selectionsIn(test).some(({ matches }) => matches.some((match) => stepsDown(match) || testsOf(match).some(descends)));
  return !selectionsIn(expression).some(({ matches }) => matches.flatMap(testsOf).some(descends));
}

/** One place's part of a window, at one moment. */
export class WindowView {
  readonly window: WindowQuery;
  readonly #bindings: Binding | undefined;
  readonly #isOffline: boolean;
  readonly #result: WindowResult | undefined;
  /** Whether the result is the answer to this very question. */
  readonly #isExact: boolean;
  readonly #path: string;
  readonly #sent: number;

  constructor(window: WindowQuery, bindings: Binding | undefined) {
    const { answer, others, shape, subscription, store } = window;
    const rows = window.outerLabels.map((label) => factOf(bindings, label));
    const row = rows.at(-1);
    // A fact that a tag describes need not be stored, and one that was written here may not have arrived. All that is
    // below such a fact is then on the device.
    const isLocal = row && (!row.present || row.pending || row.arrival.local) && !shape.climbs;
    this.window = window;
    this.#bindings = bindings;
    this.#isOffline = subscription?.state === 'unreachable';
    this.#path = rows.map(rowId).join('');
    const at = (path: string) => (each: typeof answer) => each?.results && Object.hasOwn(each.results, path);
    const candidates = [answer, ...(this.#isOffline && shape.ignoresVariables ? others : [])];
    const found = candidates.find(at(this.#path));
    const around = !found && isLocal ? candidates.find(at(rows.slice(0, -1).map(rowId).join(''))) : undefined;
    this.#result = found ? found.results![this.#path] : around && { rows: [] };
    this.#isExact = !!this.#result && (found ?? (row?.present ? undefined : around)) === answer;
    // While the first answer is on its way, older writes of this device would be the wrong rows to show first.
    this.#sent = (found ?? answer)?.sent ?? (this.#isOffline ? 0 : (window.firstUnsent ??= store.head.acknowledged));
  }

  get hasMore(): boolean {
    return this.#result?.more ?? false;
  }

  /** How many rows the replicator has named. */
  get size(): number {
    return this.#result?.rows?.length ?? 0;
  }

  /** Whether there is nothing to go by yet. */
  get isAwaited(): boolean {
    return !this.#result && !this.#isOffline;
  }

  /** Whether it is offline with no answer, on a device that has only whole views. The feeds' coverage then says what is known. */
  get leavesToFeeds(): boolean {
    return !this.#result && this.#isOffline && this.window.hasOnlyWholeViews;
  }

  /** The value of each total, or nothing if there are none or they are not known. */
  get totals(): unknown[] | undefined {
    const { totals } = this.window.shape;
    return this.#result?.totals?.map((value, index) => this.#later.applyTo(value ?? undefined, totals[index], this.#bindings));
  }

  /** What the query's `rest` is evaluated in. */
  bind(totals: readonly unknown[]): Binding | undefined {
    return totals.reduce<Binding | undefined>(
      (outer, value, index) => new Binding(totalName(index), value as string, outer),
      this.#bindings,
    );
  }

  /** Of the rows that the device finds, those that the replicator has named or that its own writes concern, in order. */
  pick(rows: readonly ListRow[]): readonly ListRow[] {
    const { others, shape } = this.window;
    if (this.leavesToFeeds || (this.#isOffline && judgesItself(shape.query.expression))) return rows;
    const stored = this.#isOffline ? others.flatMap(({ results }) => results?.[this.#path]?.rows ?? []) : [];
    const places = new Map([...stored, ...(this.#result?.rows ?? [])].map((id, index) => [id, index]));
    const placeOf = ({ item }: ListRow): number | undefined => places.get(rowId(item.fact as FactNode));
    const { touched } = this.#later;
    const picked = rows.filter((row) => placeOf(row) !== undefined || touched.has(row.item.fact!));
    // The two ends may order some texts differently, and the replicator's order stands.
    return touched.size > 0 || this.#isOffline ? picked : picked.sort((left, right) => placeOf(left)! - placeOf(right)!);
  }

  /** For a list, `size` is how many rows it shows. */
  judge(size?: number, items?: readonly Item[]): Known {
    const { window } = this;
    const { shape, own, knowledge } = window;
    const { expression } = shape.query;
    if (!this.#result) return size || knowledge.knows(expression, this.#bindings, true, items) ? 'some' : 'none';
    const counted = size === undefined ? shape.totals : [expression];
    if (counted.some((each) => own.neverShared.changes(each, this.#bindings)) || this.#isReordered) window.fetchWhole();
    const isWhole = size === undefined || new Set(this.#result.rows).size <= size;
    const isCurrent = this.#isExact && !own.areAfter(this.#sent) && !window.extent.needsWhole;
    if (isCurrent && !isWhole) window.refill();
    return isCurrent && isWhole ? 'all' : 'some';
  }

  /** Whether a write that the rules never share with its writer changes a row's sort key on this device. */
  get #isReordered(): boolean {
    const { shape, own } = this.window;
    const { neverShared } = own;
    return shape.keys.some(({ scope, expression }) => {
      const rows = [...neverShared.touched].filter(({ type }) => type === scope.labels[0]?.type);
      return rows.some((row) => neverShared.changes(expression, new Binding(scope.labels[0].name, row, this.#bindings)));
    });
  }

  get #later(): Effect {
    return this.window.own.after(this.#sent);
  }
}
