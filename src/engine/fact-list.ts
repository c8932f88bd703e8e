import type { FactNode } from './fact-node.ts';
import { Subject, type Stoppable } from './watcher.ts';

/** Takes an element out of an unordered array. The search starts at the end, as the newest tend to go first. */
export function takeOut<T>(array: T[], element: T): boolean {
  const index = array.lastIndexOf(element);
  if (index < 0) return false;
  array[index] = array[array.length - 1];
  array.pop();
  return true;
}

/** Adds an element, and gives the array to keep. `push` alone would reserve room for many in each row's array of one. */
export function putIn<T>(array: T[], element: T): T[] {
  if (array.length === 0) return [element];
  array.push(element);
  return array;
}

/** A changing set of facts, in no order. */
export class FactList extends Subject implements Stoppable {
  readonly facts: FactNode[];

  constructor(facts: FactNode[] = []) {
    super();
    this.facts = facts;
  }

  add(fact: FactNode): void {
    this.facts.push(fact);
    this.announce(fact, true);
  }

  remove(fact: FactNode): void {
    if (takeOut(this.facts, fact)) this.announce(fact, false);
  }

  /** A list that is derived from others stops following them. Any other is shared, and goes on. */
  stop(): void {}
}
