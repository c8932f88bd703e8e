import type { FieldType } from '../model/field-types.ts';
import type { Query } from '../specification/scope.ts';
import type { Expression, ValueProjection } from '../specification/tree.ts';
import type { FactOrder } from './sorted-prefix.ts';
import { naturalOrderOf } from './item.ts';
import { readValue } from './selection.ts';
import type { ValueOrder } from './values.ts';

export interface SortKey {
  /** The key for rows of a type. The rows of a union may differ in type, and the same path then means something else. */
  readonly expressionFor: (type: string | undefined) => Expression;
  readonly descending: boolean;
  readonly valueType?: FieldType | undefined;
  /** The ascending order, from `sortOrder`. */
  readonly order: ValueOrder;
}

export function compareBy({ descending, order }: Pick<SortKey, 'descending' | 'order'>, left: unknown, right: unknown): number {
  return descending ? order(right, left) : order(left, right);
}

/** The member that an expression reads, if it takes no step to another fact. */
export function memberReadBy(expression: Expression): ValueProjection | undefined {
  if (expression.kind !== 'selection' || expression.matches.length > 0) return undefined;
  return expression.projection.kind === 'object' ? undefined : expression.projection;
}

/**
 * The order of a query's rows if it can never change, and otherwise nothing. That is so when each row is the fact of the
 * only match, and every key is a member of that fact.
 */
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
