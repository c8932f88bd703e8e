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

/**
 * Adds an element, and returns the array to use from now on. Most of these arrays hold one element, and `push` would
 * reserve room for many.
 */
export function putIn<T>(array: T[], element: T): T[] {
  if (array.length === 0) return [element];
  array.push(element);
  return array;
}

/** A changing set of facts, in no order. */
export class FactSet extends Subject<FactNode> implements Stoppable {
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

  /** A set that is derived from other sets overrides this to stop following them. Any other set is shared, and never stops. */
  stop(): void {}
}
