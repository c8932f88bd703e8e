import { urlHash } from '../fact/hash.ts';
import type { Selection, ValueProjection } from '../specification/tree.ts';
import { factOf, type Binding, type RowSink } from './binding.ts';
import { takeOut } from './fact-set.ts';
import type { FactNode } from './fact-node.ts';
import type { Item, ItemSink } from './item.ts';

export function readValue(projection: ValueProjection, fact: FactNode): unknown {
  switch (projection.kind) {
    case 'fact':
      return fact;
    case 'field':
      return fact.field(projection.field);
    case 'hash':
      return fact.hash;
    case 'url-hash':
      return urlHash(fact.hash);
    case 'time':
      return new Date(fact.arrival.seenAt).toISOString();
  }
}

export function itemOf({ projection }: Selection, row: Binding | undefined): Item {
  if (projection.kind === 'object') return { value: row, fact: undefined, row, entry: undefined };
  const fact = factOf(row, projection.label);
  return { value: readValue(projection, fact), fact, row, entry: undefined };
}

interface Shared {
  readonly item: Item;
  count: number;
}

/** Passes on one item for all those with the same fact and value. */
export class Distinct implements ItemSink {
  readonly #sink: ItemSink;
  readonly #byFact = new Map<FactNode | undefined, Shared[]>();

  constructor(sink: ItemSink) {
    this.#sink = sink;
  }

  add(item: Item): void {
    let group = this.#byFact.get(item.fact);
    if (!group) this.#byFact.set(item.fact, (group = []));
    const shared = group.find((other) => other.item.value === item.value);
    if (shared) {
      shared.count++;
    } else {
      group.push({ item, count: 1 });
      this.#sink.add(item);
    }
  }

  remove(item: Item): void {
    const group = this.#byFact.get(item.fact)!;
    const shared = group.find((other) => other.item.value === item.value)!;
    if (--shared.count > 0) return;
    takeOut(group, shared);
    if (group.length === 0) this.#byFact.delete(item.fact);
    this.#sink.remove(shared.item);
  }
}

/** Turns the rows of a selection into its items. */
export class Selector implements RowSink<Item> {
  readonly #selection: Selection;
  readonly #sink: ItemSink;

  constructor(selection: Selection, sink: ItemSink) {
    const { matches, projection, distinct } = selection;
    const rowsAreFacts = matches.length < 2 && matches.every(({ name }) => 'label' in projection && name === projection.label);
    this.#selection = selection;
    this.#sink = distinct && !rowsAreFacts ? new Distinct(sink) : sink;
  }

  enter(row: Binding | undefined): Item {
    const item = itemOf(this.#selection, row);
    this.#sink.add(item);
    return item;
  }

  leave(item: Item): void {
    this.#sink.remove(item);
  }
}
