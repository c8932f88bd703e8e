// Sorts the facts of a list into groups by their keys, and keeps each group's facts up to date.

import type { Scalar } from '../fact/record.ts';
import { toObject } from '../fact/to-object.ts';
import { factsOfEach } from '../specification/conditions.ts';
import type { Groups } from '../specification/tree.ts';
import { Binding } from './binding.ts';
import { Formula, type OpenItems } from './expressions.ts';
import { FactNode } from './fact-node.ts';
import { FactSet } from './fact-set.ts';
import type { Graph } from './graph.ts';
import type { Item, ItemSink } from './item.ts';
import type { Stoppable } from './watcher.ts';

type Key = FactNode | Scalar | undefined;

/** One group, as an item. Its `value` is a text that stands for the key, and its `row` binds the key and the facts. */
export class Group implements Item {
  readonly value: string;
  readonly row: Binding;
  entry: unknown;
  /** How often each fact was put in, since several parts of a union may find it. */
  readonly #counts = new Map<FactNode, number>();
  readonly #key: Key;
  #plain: { readonly key: unknown } | undefined;
  readonly #byType = new Map<string, FactSet>();

  constructor({ rows, key: { name, type } }: Groups, key: Key, outer: Binding | undefined) {
    this.#key = key;
    this.value = key instanceof FactNode ? key.hash : (JSON.stringify(key) ?? '');
    for (const label of rows) {
      this.#byType.set(label.type, new FactSet());
      outer = new Binding(label.name, this.#byType.get(label.type), outer);
    }
    this.row = new Binding(name, type ? new FactSet(key ? [key as FactNode] : []) : key, outer);
  }

  /** The group as scripts see it. */
  get plain(): object {
    return (this.#plain ??= { key: this.#key instanceof FactNode ? toObject(this.#key) : this.#key });
  }

  get isEmpty(): boolean {
    return this.#counts.size === 0;
  }

  change(fact: FactNode, by: 1 | -1): void {
    const count = (this.#counts.get(fact) ?? 0) + by;
    if (count === 0) this.#counts.delete(fact);
    else this.#counts.set(fact, count);
    if (count === 0) this.#byType.get(fact.type)!.remove(fact);
    else if (count === 1 && by === 1) this.#byType.get(fact.type)!.add(fact);
  }
}

/** Gives the sink an item for each group. A fact with several keys is in each of their groups, and one with none in one more. */
export function openGroups(open: OpenItems, graph: Graph, groups: Groups, row: Binding | undefined, sink: ItemSink): Stoppable {
  const byKey = new Map<Key, Group>();
  let isStopped = false;

  const change = (key: Key, fact: FactNode, by: 1 | -1): void => {
    const known = byKey.get(key);
    const group = known ?? new Group(groups, key, row);
    group.change(fact, by);
    if (!known) {
      byKey.set(key, group);
      sink.add(group);
    } else if (group.isEmpty) {
      byKey.delete(key);
      sink.remove(group);
    }
  };
  // An absent value equals false, so a task that was never ticked is with those that were unticked.
  const none = groups.key.gives === 'bool' ? false : undefined;
  const keysIn = (items: readonly Item[]): Key[] => {
    const keys = items.flatMap(({ value }) => (value as Key) ?? []);
    return keys.length > 0 ? keys : [none];
  };

  const parts = groups.parts.map((part) =>
    open(graph, factsOfEach(part), row, {
      add(item) {
        let held: Key[] = [];
        const move = (keys: Key[]): void => {
          for (const key of keys) change(key, item.fact!, 1);
          for (const key of held) change(key, item.fact!, -1);
          held = keys;
        };
        const bindings = new Binding(part.label, item.fact, row);
        const formula = new Formula(open, graph, bindings, [part.value], ([{ items }]) => keysIn(items), move);
        item.entry = () => {
          formula.stop();
          // Rows that stay in the page until a new query has its answer must not show totals of nothing meanwhile.
          if (!isStopped) move([]);
        };
      },
      remove: (item) => (item.entry as () => void)(),
    }),
  );
  return {
    stop() {
      isStopped = true;
      for (const part of parts) part.stop();
      for (const group of byKey.values()) sink.remove(group);
    },
  };
}
