import type { Query } from '../specification/scope.ts';
import type { Expression, ValueProjection } from '../specification/tree.ts';
import type { FactOrder } from './front.ts';
import { naturalOrderOf } from './item.ts';
import { readValue } from './selection.ts';
import { compareValues } from './values.ts';

export interface SortKey {
  /** Evaluated on each row's bindings. A union's rows may differ in type, and so in what a path means. */
  readonly expressionFor: (type: string | undefined) => Expression;
  readonly descending: boolean;
  /** When left out, times go by their moment and other texts by code unit. */
  readonly compareTexts?: (left: string, right: string) => number;
}

export function compareBy({ descending, compareTexts }: SortKey, left: unknown, right: unknown): number {
  return descending ? compareValues(right, left, compareTexts) : compareValues(left, right, compareTexts);
}

/** What an expression reads, if that is no more than a member of a fact that is bound already. */
export function memberReadBy(expression: Expression): ValueProjection | undefined {
  if (expression.kind !== 'selection' || expression.matches.length > 0) return undefined;
  return expression.projection.kind === 'object' ? undefined : expression.projection;
}

/** The order of a query's rows, if each row is the fact of its one match, and nothing but that fact decides its place. */
export function fixedOrderOf(
  { expression, rowLabel }: Pick<Query, 'expression' | 'rowLabel'>,
  keys: readonly SortKey[],
): FactOrder | undefined {
  if (expression.kind !== 'selection' || expression.matches.length !== 1) return undefined;
  const [{ name, type }] = expression.matches;
  if (expression.projection.kind === 'object' || expression.projection.label !== name) return undefined;
  const members = keys.map((key) => memberReadBy(key.expressionFor(type)));
  // A fact's time is set again when it is stored.
  if (!members.every((member) => member?.label === (rowLabel ?? name) && member.kind !== 'time')) return undefined;
  const naturalOrder = naturalOrderOf(expression);
  return (left, right) => {
    for (let index = 0; index < keys.length; index++) {
      const order = compareBy(keys[index], readValue(members[index]!, left), readValue(members[index]!, right));
      if (order !== 0) return order;
    }
    return naturalOrder({ value: left, fact: left }, { value: right, fact: right });
  };
}
