import { PRIOR } from '../model/fact-type.ts';
import type { Expression } from '../specification/tree.ts';
import type { Binding } from './binding.ts';
import type { FactNode } from './fact-node.ts';
import type { Graph } from './graph.ts';
import { Bag, firstOf, isAbsent, naturalOrderOf, type Item } from './item.ts';
import { openItems } from './rows.ts';
import type { Flushable } from './scheduler.ts';
import { itemOf } from './selection.ts';
import { Watcher, type Stoppable } from './watcher.ts';

/** Tells a value when the fact behind it becomes pending or in conflict, or stops being so. */
class FlagWatcher extends Watcher {
  readonly #value: LiveValue;

  constructor(value: LiveValue, fact: FactNode) {
    super();
    this.#value = value;
    this.watch(fact);
  }

  changed(): void {
    this.#value.changed();
  }
}

/** A fact that is stored and acknowledged never becomes pending again, and only versions of a property can be in conflict. */
function isSettled(fact: FactNode | undefined): boolean {
  return fact !== undefined && fact.id > 0 && !fact.pending && !fact.shape.roles.includes(PRIOR);
}

/** The items of an expression, kept up to date. After they change, `owner.flush` runs in a microtask. */
export class LiveValue extends Bag implements Stoppable {
  readonly expression: Expression;
  readonly #graph: Graph;
  /** There is none for a constant. */
  readonly #source: Stoppable | undefined;
  #owner: Flushable | undefined;
  #flags: FlagWatcher | undefined;

  constructor(graph: Graph, expression: Expression, row: Binding | undefined, owner?: Flushable) {
    super();
    this.#graph = graph;
    this.expression = expression;
    const item = expression.kind === 'selection' && expression.matches.length === 0 ? itemOf(expression, row) : undefined;
    if (item && isSettled(item.fact)) {
      this.add(item);
    } else {
      this.#source = openItems(graph, expression, row, this);
      this.#owner = owner;
    }
  }

  /** Whether it is read from a fact in scope, with no step, and nothing about that fact can change. */
  get isConstant(): boolean {
    return !this.#source;
  }

  get size(): number {
    return this.items.length;
  }

  /** A field that is absent has an item, but no value. */
  get isEmpty(): boolean {
    return this.items.every(({ value }) => isAbsent(value));
  }

  /**
   * The item to show where there is room for only one. It is the same on every device. Once it has been read, a change
   * to its fact's `pending` or `conflict` counts as a change to the value.
   */
  get first(): Item | undefined {
    const first = firstOf(this.items, this.expression);
    if (this.#owner && first?.fact !== this.#flags?.subject) {
      this.#flags?.stop();
      this.#flags = first?.fact && new FlagWatcher(this, first.fact);
    }
    return first;
  }

  /** The facts behind the items, in their natural order. */
  get facts(): FactNode[] {
    return this.sorted.map(({ fact }) => fact!);
  }

  get sorted(): Item[] {
    return this.items.toSorted(naturalOrderOf(this.expression));
  }

  stop(): void {
    this.#owner = undefined;
    this.#flags?.stop();
    this.#source?.stop();
  }

  changed(): void {
    if (this.#owner) this.#graph.scheduler.notify(this.#owner);
  }
}

/** The items that an expression has at this moment, in their natural order. */
export function itemsOf(graph: Graph, expression: Expression, row: Binding | undefined): Item[] {
  const value = new LiveValue(graph, expression, row);
  const items = value.sorted;
  value.stop();
  return items;
}
