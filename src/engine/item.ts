import { predecessorsFirst } from '../fact/ancestry.ts';
import { compareReferences, compareText } from '../fact/canonical.ts';
import type { Expression } from '../specification/tree.ts';
import { compareRows, type Binding } from './binding.ts';
import { putIn, takeOut } from './fact-set.ts';
import { FactNode } from './fact-node.ts';
import { priorsOf } from './current-versions.ts';

/** One result of an expression. */
export interface Item {
  /** A field's value (`undefined` when absent), a hash, a time as ISO text, a `FactNode`, or a row's `Binding`. */
  readonly value: unknown;
  /** The fact that it is, or was read from. */
  readonly fact?: FactNode | undefined;
  /** The row that it came from. Do not use it for a distinct item, which may have come from several rows. */
  readonly row?: Binding | undefined;
  /** The sink may keep its own data here, and so needs no map to find it at `remove`. */
  entry?: unknown;
}

/** Receives the items of an expression. It is called in the middle of a change, and must not change the graph. */
export interface ItemSink {
  add(item: Item): void;
  remove(item: Item): void;
}

/** Keeps the items of an expression, in no order. */
export abstract class Bag implements ItemSink {
  items: Item[] = [];

  protected abstract changed(item: Item, added: boolean): void;

  add(item: Item): void {
    this.items = putIn(this.items, item);
    this.changed(item, true);
  }

  remove(item: Item): void {
    takeOut(this.items, item);
    this.changed(item, false);
  }
}

export function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

export function isTrue(items: readonly Item[]): boolean {
  return items.some(({ value }) => value);
}

/** A version with a gap in its history counts as newer than any with none. */
const GENERATION_OF_A_STUB = 2 ** 30;

let generations = new WeakMap<FactNode, number>();
let filledStubs = 0;

/** The length of the longest chain of priors behind a version. It changes when a gap in that chain is filled. */
export function generationOf(version: FactNode): number {
  if (filledStubs !== FactNode.filledStubs) [generations, filledStubs] = [new WeakMap(), FactNode.filledStubs];
  if (!generations.has(version)) {
    for (const fact of predecessorsFirst([version], (later) => priorsOf(later).filter((p) => !generations.has(p)))) {
      const generation = priorsOf(fact).reduce((most, prior) => Math.max(most, generations.get(prior)! + 1), 0);
      generations.set(fact, fact.isStub ? GENERATION_OF_A_STUB : generation);
    }
  }
  return generations.get(version)!;
}

function byHash(left: Item, right: Item): number {
  if (left.fact !== right.fact) {
    return left.fact && right.fact ? compareReferences(left.fact, right.fact) : left.fact ? -1 : 1;
  }
  return compareText(String(left.value), String(right.value)) || compareRows(left.row, right.row);
}

function newestFirst(left: Item, right: Item): number {
  return generationOf(right.fact!) - generationOf(left.fact!) || byHash(left, right);
}

/** The order of an expression's items when nothing sorts them. It is the same on every device. */
export function naturalOrderOf(expression: Expression): (left: Item, right: Item) => number {
  return expression.kind === 'selection' && expression.newestFirst ? newestFirst : byHash;
}

/** The first of an expression's items in their natural order. */
export function firstOf(items: readonly Item[], expression: Expression): Item | undefined {
  if (items.length < 2) return items[0];
  const order = naturalOrderOf(expression);
  return items.reduce((first, item) => (order(item, first) < 0 ? item : first));
}
