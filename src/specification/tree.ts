// The one syntax tree under Jinaga's language, paths and the typed builders.
// A tree is *portable* when it holds only what Jinaga's language can say; the other nodes are marked "device only".

import type { Scalar } from '../fact/record.ts';
import type { FieldType } from '../model/field-types.ts';

/** A name for a fact of a known type. */
export interface Label {
  readonly name: string;
  readonly type: string;
}

/** A step from a fact to those of its predecessors in the role `name` that have the type `type`. */
export interface Role {
  readonly name: string;
  readonly type: string;
}

/** Holds when the facts reached by `left` from the match's own fact, and by `right` from `label`, have one in common. */
export interface PathCondition {
  readonly kind: 'path';
  readonly left: readonly Role[];
  readonly label: string;
  readonly right: readonly Role[];
  /** Device only. `label` is bound to a set, the key or the rows of a group, and the match takes each fact in it. */
  readonly among?: 'key' | 'rows';
}

export interface ExistentialCondition {
  readonly kind: 'existential';
  readonly exists: boolean;
  readonly matches: readonly Match[];
}

/**
 * Device only. Holds for a version of a mutable property that no other version *of the same owner* names as prior;
 * with `winner`, only for the one of those with the lowest hash.
 * The same-owner rule keeps someone who may edit one fact from hiding the value of another.
 */
export interface CurrentCondition {
  readonly kind: 'current';
  readonly owner: Role;
  readonly winner: boolean;
}

/** Device only. Holds when the expression is true, or dropped (see `Comparison`). It sees the match's own label. */
export interface FilterCondition {
  readonly kind: 'filter';
  readonly test: Expression;
}

export type Condition = PathCondition | ExistentialCondition | CurrentCondition | FilterCondition;

/** Extends each row by every fact that meets all the conditions. The first condition is always a path. */
export interface Match extends Label {
  readonly conditions: readonly Condition[];
}

export interface Given extends Label {
  readonly conditions: readonly ExistentialCondition[];
}

/** One value of a labelled fact. `url-hash` is device only: the hash as it is spelled for URLs. */
export type ValueProjection =
  | { readonly kind: 'fact' | 'hash' | 'url-hash' | 'time'; readonly label: string }
  | { readonly kind: 'field'; readonly label: string; readonly field: string };

export interface ObjectProjection {
  readonly kind: 'object';
  readonly members: readonly { readonly name: string; readonly projection: Projection }[];
}

/** A list that is evaluated for each row. */
export interface CollectionProjection {
  readonly kind: 'collection';
  readonly matches: readonly Match[];
  readonly projection: Projection;
}

/** Device only. The row of a list whose facts have the lowest hashes; `fallback` when there is none, or it is absent. */
export interface SingleProjection {
  readonly kind: 'single';
  readonly matches: readonly Match[];
  readonly projection: Projection;
  readonly fallback: unknown;
}

export type Projection = ValueProjection | ObjectProjection | CollectionProjection | SingleProjection;

/** A specification with no projection has an object with no members. */
export interface Specification {
  readonly given: readonly Given[];
  readonly matches: readonly Match[];
  readonly projection: Projection;
}

/**
 * The items that some matches lead to. With no matches, it reads a label that is already bound.
 *
 * With `distinct` there is one item for each fact bound to the projection's label, however many rows lead to it;
 * without, one item for each row. An absent field still makes an item, whose value is `undefined`.
 */
export interface Selection {
  readonly kind: 'selection';
  readonly matches: readonly Match[];
  readonly projection: ValueProjection | ObjectProjection;
  readonly distinct: boolean;
  /** Orders versions of a mutable property from the newest to the oldest. Any other items are ordered by hash. */
  readonly newestFirst?: boolean;
}

export type ComparisonOperator = '=' | '!=' | '<' | '<=' | '>' | '>=' | '~';

/**
 * True when the operator holds for some item on the left and some item on the right. `!=` is the negation of `=`. Absent
 * equals false, and a text that is compared with a number or a boolean is read as one. A day that is compared with a moment
 * stands for that whole day in the reader's zone.
 *
 * When the variable `droppedWithout` is empty, the comparison is *dropped*: `and` and `or` give their other side, `not` is
 * dropped too, and a filter lets everything pass.
 */
export interface Comparison {
  readonly kind: 'comparison';
  readonly operator: ComparisonOperator;
  readonly left: Expression;
  readonly right: Expression;
  readonly droppedWithout?: string;
  /** Set when one side is a decimal, which is stored as text. Both sides are then read as exact numbers. */
  readonly decimal?: boolean;
  /** Takes the place of the reader's zone. */
  readonly timeZone?: string;
}

/** `count` counts the items that are not absent. `nonzero` is the test of decimals, whose zero is a text. */
export interface Aggregate {
  readonly kind: 'aggregate';
  readonly operation: 'count' | 'sum' | 'avg' | 'min' | 'max' | 'nonzero';
  readonly of: Expression;
  /** Set when the items are decimals. Their sum is then one too. */
  readonly decimal?: boolean;
}

/**
 * Arithmetic, or a function. Each operand has at most one item, except the second of `split`, which is the facts that
 * share the amount. The result is absent if an operand is.
 */
export interface Calculation {
  readonly kind: 'calculation';
  readonly operation: '+' | '-' | '*' | 'div' | 'round' | 'split' | 'day' | 'month' | 'year';
  readonly operands: readonly Expression[];
  /** The type of the result, where the operands tell it. */
  readonly gives?: FieldType;
}

/** `Line/(price * quantity)`: the items of `value`, once for each fact that the matches bind to `label`. */
export interface ForEach {
  readonly kind: 'each';
  readonly matches: readonly Match[];
  readonly label: string;
  /** It reads no label of the matches but `label`. */
  readonly value: Expression;
}

/** The facts of some paths, with an item for each of the values that `parts` give them. */
export interface Groups {
  readonly kind: 'groups';
  readonly parts: readonly ForEach[];
  /** What an item binds to the set of its facts, for each of their types. */
  readonly rows: readonly Label[];
  /** What it binds to its key: a variable, or if the keys are facts of a `type`, a set of one or none. */
  readonly key: { readonly name: string; readonly type?: string; readonly gives?: FieldType };
}

/** A live string, or a value that `isWorkedOut`: the key of a group, or what a scope has named. */
export interface Variable {
  readonly kind: 'variable';
  readonly name: string;
  readonly isWorkedOut?: boolean;
  readonly gives?: FieldType;
}

/** `$now` or `$today`, by the clock and the zone of the graph that evaluates it. */
export interface ClockReading {
  readonly kind: 'clock';
  readonly name: 'now' | 'today';
}

/**
 * Device only. An expression gives a list of items. It is true when some item is a fact, a row, or a value other than
 * `false`, `0`, `''` and absent.
 */
export type Expression =
  | Selection
  | Comparison
  | { readonly kind: 'literal'; readonly value: Scalar }
  | Variable
  | { readonly kind: 'union'; readonly parts: readonly Expression[] }
  | Aggregate
  | Calculation
  | ForEach
  | Groups
  | ClockReading
  | { readonly kind: 'not'; readonly of: Expression }
  | { readonly kind: 'and' | 'or'; readonly left: Expression; readonly right: Expression }
  | { readonly kind: 'choice'; readonly test: Expression; readonly then: Expression; readonly otherwise: Expression };
