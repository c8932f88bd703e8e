import { listOf } from '../fact/record.ts';
import type { Role } from '../specification/tree.ts';
import { FactList, takeOut } from './fact-list.ts';
import type { FactNode } from './fact-node.ts';
import { listen, Watcher, type Stoppable } from './watcher.ts';

/** The distinct facts that the roles lead to, going from successor to predecessor. */
export function climb(start: FactNode, roles: readonly Role[]): FactNode[] {
  let facts = [start];
  for (const { name, type } of roles) {
    const above = facts.flatMap((fact) => listOf(fact.role(name))).filter((fact) => fact.type === type);
    facts = above.length > 1 ? [...new Set(above)] : above;
  }
  return facts;
}

/** Follows one list for an `Onward`. It remembers what it has heard, which may lag the list during a change. */
class Route extends Watcher {
  readonly #onward: Onward;
  readonly heard: FactNode[] = [];

  constructor(onward: Onward, list: FactList) {
    super();
    this.#onward = onward;
    this.watch(list);
    for (const fact of list.facts) this.changed(fact, true);
  }

  changed(fact: FactNode, present: boolean): void {
    if (present) this.heard.push(fact);
    else takeOut(this.heard, fact);
    this.#onward.count(fact, present);
  }
}

/** The distinct facts that lie one step on from any fact of a list, kept up to date. */
export class Onward extends FactList {
  readonly #source: FactList;
  readonly #sourceWatcher: Stoppable;
  readonly #routes = new Map<FactNode, Route>();
  readonly #routeCounts = new Map<FactNode, number>();

  /** Takes over the source: they stop together. */
  constructor(source: FactList, step: (fact: FactNode) => FactList) {
    super();
    this.#source = source;
    const open = (from: FactNode): unknown => this.#routes.set(from, new Route(this, step(from)));
    source.facts.forEach(open);
    this.#sourceWatcher = listen(source, (from, present) => (present ? open(from) : this.#close(from)));
  }

  /** Counts one more or one fewer route to a fact. */
  count(fact: FactNode, more: boolean): void {
    const count = (this.#routeCounts.get(fact) ?? 0) + (more ? 1 : -1);
    if (count > 0) this.#routeCounts.set(fact, count);
    else this.#routeCounts.delete(fact);
    if (count === 0) this.remove(fact);
    else if (count === 1 && more) this.add(fact);
  }

  override stop(): void {
    this.#sourceWatcher.stop();
    for (const route of this.#routes.values()) route.stop();
    this.#source.stop();
  }

  #close(from: FactNode): void {
    const route = this.#routes.get(from)!;
    this.#routes.delete(from);
    route.stop();
    for (const fact of route.heard) this.count(fact, false);
  }
}
