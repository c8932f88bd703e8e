import type { FactNode } from './fact-node.ts';
import { FactSet } from './fact-set.ts';
import { listen, type Stoppable } from './watcher.ts';

export type FactOrder = (left: FactNode, right: FactNode) => number;

/**
 * The facts that come first in a list, by an order that never changes. It starts empty and is widened on request, so a
 * list of fifty rows need not follow the conditions of ten thousand.
 */
export class SortedPrefix extends FactSet {
  /** Whether it has reached the end of the list. From then on it holds every fact, new ones too. */
  isWhole = false;
  readonly #source: FactSet;
  readonly #order: FactOrder;
  readonly #sourceWatcher: Stoppable;
  readonly #taken = new Set<FactNode>();
  /** The last fact that it took. It marks how far the prefix reaches, also after that fact has gone. */
  #last: FactNode | undefined;

  /** Stopping the prefix stops `source` too. */
  constructor(source: FactSet, order: FactOrder) {
    super();
    this.#source = source;
    this.#order = order;
    this.#sourceWatcher = listen(source, (fact, present) => {
      if (!present) return this.#taken.delete(fact) && this.remove(fact);
      if (this.isWhole || (this.#last && order(fact, this.#last) <= 0)) this.#take(fact);
    });
  }

  /**
   * Takes at least `count` more facts, if there are so many. Each call reads the whole list, so it also grows by a
   * multiple of its size, which keeps the calls few. It must not be called in the middle of a change to the graph.
   */
  widen(count: number): void {
    const most = Math.max(count, 3 * this.facts.length);
    const next = this.#firstOutside(most);
    this.isWhole = next.length < most;
    this.#last = next.at(-1);
    for (const fact of next) this.#take(fact);
  }

  override stop(): void {
    this.#sourceWatcher.stop();
    this.#source.stop();
  }

  #take(fact: FactNode): void {
    this.#taken.add(fact);
    this.add(fact);
  }

  /** Sorts only what may be among the first. It starts at the end, since most views show the newest. */
  #firstOutside(count: number): FactNode[] {
    const { facts } = this.#source;
    const first: FactNode[] = [];
    let bar: FactNode | undefined;
    for (let index = facts.length - 1; index >= 0; index--) {
      const fact = facts[index];
      if ((bar && this.#order(fact, bar) > 0) || this.#taken.has(fact)) continue;
      if (first.push(fact) < 2 * count) continue;
      first.sort(this.#order).length = count;
      bar = first[count - 1];
    }
    return first.sort(this.#order).slice(0, count);
  }
}
