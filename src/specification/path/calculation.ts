// Checks the operands of arithmetic and of functions, and builds the calculation.

import { isDatetime, isDay } from '../../model/calendar.ts';
import { exactly } from '../../model/decimal.ts';
import { type FieldType, isNumberType } from '../../model/field-types.ts';
import { quote } from '../../text/error.ts';
import type { Calculation, Expression, Selection } from '../tree.ts';
import { selectionsOf } from './scopes.ts';
import { selectionOf, type SelectionBuilder } from './selection-builder.ts';

type Operation = Calculation['operation'];
type Fail = (message: string) => never;

/** How each function is written, and the least and the most operands that it takes. */
export const FUNCTIONS = {
  round: ['round(price) or round(price, 2)', 1, 2],
  split: ['split(amount, among, $person), with the decimal places after these if they are not 2', 3, 4],
  day: ['day(createdAt)', 1, 1],
  month: ['month(createdAt)', 1, 1],
  year: ['year(createdAt)', 1, 1],
} as const;

export type FunctionName = keyof typeof FUNCTIONS;

export function isTimeType(type: FieldType | undefined): boolean {
  return type === 'date' || type === 'datetime';
}

/** The type of an operand. There is none for a live string, which is read as whatever it spells. */
function typeOfOperand(builder: SelectionBuilder, operand: Expression, name: string, fail: Fail): FieldType | undefined {
  if (operand.kind === 'literal') {
    const { value } = operand;
    if (typeof value === 'number') return Number.isInteger(value) ? 'int' : 'double';
    if (isDatetime(value)) return isDay(value) ? 'date' : 'datetime';
    if (exactly(value)) return 'decimal';
    fail(`${name} cannot take ${quote(String(value))}. To join texts, put them side by side, as in "[[first]] [[last]]".`);
  }
  if (selectionsOf(operand).some(({ projection }) => projection.kind !== 'field' && projection.kind !== 'time')) {
    fail(`${name} takes values. End the path with "/" and a field, or put it in count().`);
  }
  const type = /^(comparison|not|and|or)$/.test(operand.kind) ? 'bool' : builder.valueTypeOf(operand);
  if (type === 'bool') fail(`${name} cannot take true or false. Choose a number, as in (done ? 1 : 0).`);
  if (type && !isNumberType(type) && !isTimeType(type)) {
    fail(`${name} cannot take a ${type}. Declare the member as a number or a date, or put texts side by side.`);
  }
  return type;
}

function typeOfResult(operation: Operation, types: readonly (FieldType | undefined)[], name: string, fail: Fail) {
  const [left, right] = types;
  const times = types.filter(isTimeType);
  if (operation === 'day' || operation === 'month' || operation === 'year') {
    return isNumberType(left) ? fail(`${name} takes a date or a datetime, and this is a number.`) : 'date';
  }
  if (times.length === 0) {
    if (types.includes('decimal')) return 'decimal';
    // A live string may turn out to be a day.
    return types.includes(undefined) && /^[+-]$/.test(operation) ? undefined : 'double';
  }
  if (operation === '+' && times.length === 1) return times[0];
  if (operation === '-' && !isNumberType(left)) return isTimeType(right) ? 'double' : right && left;
  return fail(`${name} cannot take a day or a time here. Add days to it, subtract days, or subtract another day.`);
}

/** Gives `value` for each of the facts in a selection. `value` reads the fact by the label of the selection's projection. */
export function forEach({ matches, projection }: Selection, value: Expression): Expression {
  return matches.length > 0 && 'label' in projection ? { kind: 'each', matches, label: projection.label, value } : value;
}

/** If one operand can have several values, the calculation is made for each of them. */
function spread(builder: SelectionBuilder, calculation: Calculation, name: string, fail: Fail): Expression {
  const { operation, operands } = calculation;
  const several = operands.filter((operand, index) => !(operation === 'split' && index === 1) && builder.mayBeSeveral(operand));
  if (several.length === 0) return calculation;
  const [operand] = several;
  if (several.length > 1 || operation === 'split' || operand.kind === 'union') {
    const example = operation === 'split' ? 'Expense/split(amount, among, $person)' : 'Line/(price * quantity)';
    return fail(`${name} has several values to choose from. Work it out for each fact, as in ${example}, or use sum() or max().`);
  }
  const withOne = (one: Expression): Expression =>
    spread(builder, { ...calculation, operands: operands.map((each) => (each === operand ? one : each)) }, name, fail);
  if (operand.kind === 'each') return { ...operand, value: withOne(operand.value) };
  if (operand.kind === 'choice') return { ...operand, then: withOne(operand.then), otherwise: withOne(operand.otherwise) };
  return forEach(operand as Selection, withOne(selectionOf((operand as Selection).projection)));
}

export function calculationOf(builder: SelectionBuilder, operation: Operation, written: Expression[], fail: Fail): Expression {
  const usage = FUNCTIONS[operation as FunctionName] as (typeof FUNCTIONS)[FunctionName] | undefined;
  const name = usage ? `${operation}()` : `"${operation}"`;
  if (usage && (written.length < usage[1] || written.length > usage[2])) fail(`Write ${usage[0]}.`);
  const operands = written.map((operand) => builder.read(operand, 'value'));
  const takesFacts = (index: number): boolean => operation === 'split' && (index === 1 || index === 2);
  if (operation === 'split') {
    const type = builder.typeOf(operands[2]);
    const parts = operands[1].kind === 'union' ? operands[1].parts : [operands[1]];
    if (!type || parts.some((part) => builder.typeOf(part) !== type)) {
      fail('split() takes an amount, the facts that share it, and one fact of their type, as in split(amount, among, $person).');
    }
  }
  const types = operands.flatMap((operand, index) => (takesFacts(index) ? [] : [typeOfOperand(builder, operand, name, fail)]));
  const gives = typeOfResult(operation, types, name, fail);
  return spread(builder, { kind: 'calculation', operation, operands, ...(gives && { gives }) }, name, fail);
}
