export function getOrAdd<Key, Value>(map: Map<Key, Value>, key: Key, create: () => NoInfer<Value>): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** Has `make` run once for each object, such as a policy, however many replicators of one process use it. */
export function oncePer<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new WeakMap<Key, Value>();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!;
}

export function addToList<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

export function* slicesOf<Item>(items: readonly Item[], length: number): Iterable<Item[]> {
  for (let start = 0; start < items.length; start += length) yield items.slice(start, start + length);
}

/** The whole numbers above `after`, up to `through`. */
export function numbersBetween(after: number, through: number): number[] {
  return Array.from({ length: through - after }, (_, offset) => after + 1 + offset);
}

/** Shares one run of `start` among all who ask for a key, and forgets a run that failed. */
export function once<Key, Value>(runs: Map<Key, Promise<Value>>, key: Key, start: () => Promise<Value>): Promise<Value> {
  return getOrAdd(runs, key, () => {
    const run = start();
    run.catch(() => runs.delete(key));
    return run;
  });
}

/** A cache that keeps what was used lately. It holds two generations, and drops the older when the younger is full. */
export class Recent<Key, Value> {
  #young = new Map<Key, Value>();
  #old = new Map<Key, Value>();
  #weight = 0;
  readonly #capacity: number;
  readonly #weigh: (value: Value, key: Key) => number;

  constructor(capacity: number, weigh: (value: Value, key: Key) => number = () => 1) {
    this.#capacity = capacity;
    this.#weigh = weigh;
  }

  get(key: Key): Value | undefined {
    const young = this.#young.get(key);
    if (young !== undefined) return young;
    const old = this.#old.get(key);
    if (old !== undefined) this.set(key, old);
    return old;
  }

  set(key: Key, value: Value): void {
    if (this.#weight > this.#capacity / 2) [this.#old, this.#young, this.#weight] = [this.#young, new Map(), 0];
    this.#young.set(key, value);
    this.#weight += this.#weigh(value, key);
  }

  take(key: Key): Value | undefined {
    const value = this.#young.get(key) ?? this.#old.get(key);
    this.#young.delete(key);
    this.#old.delete(key);
    return value;
  }
}
