import { compareReferences } from '../fact/canonical.ts';
import type { Scalar } from '../fact/record.ts';
import type { FactNode } from './fact-node.ts';
import type { FactSet } from './fact-set.ts';

/** Only a group binds a set, or a value that is no string. */
type Bound = FactNode | FactSet | Scalar | undefined;

/** A row of results, as a chain. Each link binds one label to a fact, or one variable to a string. */
export class Binding {
  readonly name: string;
  readonly value: Bound;
  readonly outer: Binding | undefined;

  constructor(name: string, value: Bound, outer?: Binding) {
    this.name = name;
    this.value = value;
    this.outer = outer;
  }
}

export function lookUp(row: Binding | undefined, name: string): Bound {
  while (row && row.name !== name) row = row.outer;
  return row?.value;
}

/** The fact bound to a label. The parser has checked that the label is in scope. */
export function factOf(row: Binding | undefined, label: string): FactNode {
  return lookUp(row, label) as FactNode;
}

/** An order for the rows of one list of matches that is the same on every device. */
export function compareRows(left: Binding | undefined, right: Binding | undefined): number {
  for (; left && right && left !== right; left = left.outer, right = right.outer) {
    if (left.value !== right.value) return compareReferences(left.value as FactNode, right.value as FactNode);
  }
  return 0;
}

/**
 * Receives the rows of some matches. What `enter` returns comes back to `leave`, which is also called for every row
 * when the matches stop. Both run in the middle of a change, and must not change the graph.
 */
export interface RowSink<Entry = unknown> {
  enter(row: Binding | undefined): Entry;
  leave(entry: Entry): void;
}
