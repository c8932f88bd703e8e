// How values compare and add up: in conditions, in aggregates and in sorting.

import Big from 'big.js';
import { compareText } from '../fact/canonical.ts';
import { readHash } from '../fact/hash.ts';
import { dayAt, isDay, momentOf } from '../model/calendar.ts';
import { compareDecimals, DOUBLE_DIGITS, exactly, isInexact } from '../model/decimal.ts';
import type { FieldType } from '../model/field-types.ts';
import type { ComparisonOperator } from '../specification/tree.ts';
import { intl, type Locale } from '../text/locale.ts';
import { matchesSearch } from '../text/search.ts';
import { FactNode } from './fact-node.ts';
import { isAbsent } from './item.ts';

export type ValueOrder = (left: unknown, right: unknown) => number;

/** What a value does not say about itself. */
export interface ValueReading {
  /** Whether texts are decimals. */
  readonly decimal?: boolean | undefined;
  readonly timeZone?: string | undefined;
}

function textOf(value: unknown): string {
  if (value instanceof FactNode) return value.hash;
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

/** Reads a text as a number or a boolean when it is compared with one, since a URL or an input can only give text. */
function readLike(value: unknown, other: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (typeof other === 'number') return value.trim() === '' ? value : Number(value);
  if (typeof other === 'boolean') return value === 'true' ? true : value === 'false' ? false : value;
  return value;
}

function hashIn(value: unknown): string | undefined {
  if (value instanceof FactNode) return value.hash;
  return typeof value === 'string' && value.length > 85 && value.length < 89 ? readHash(value) : undefined;
}

function areEqual(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (left instanceof FactNode && right instanceof FactNode) return false;
  const hash = hashIn(left);
  return hash !== undefined && hash === hashIn(right);
}

const TIME = /^\d{4}-\d\d-\d\d(T|$)/;

/** Compares texts by code unit, and two dates by their moment, since one moment can be written in many ways. */
function comparePlainly(left: string, right: string, timeZone: string | undefined): number {
  const isAlike = left.length === right.length && (left.length === 10 || (left.endsWith('Z') && right.endsWith('Z')));
  const gap = !isAlike && TIME.test(left) && TIME.test(right) ? momentOf(left, timeZone) - momentOf(right, timeZone) : NaN;
  return Number.isNaN(gap) ? compareText(left, right) : gap;
}

/** Beside a day, a moment counts as the day that it falls on. So the day stands for all of its hours. */
function coarsened(text: string, other: string, timeZone: string | undefined): string {
  return (text[10] === 'T' && isDay(other) && TIME.test(text) && dayAt(momentOf(text, timeZone), timeZone)) || text;
}

function isNumeral(value: unknown): value is number | string {
  return typeof value === 'number' || (typeof value === 'string' && value.trim() !== '' && !Number.isNaN(Number(value)));
}

/** The order of the two sides of a comparison, or `NaN` if they are of different kinds. */
function compareSides(leftValue: unknown, rightValue: unknown, { decimal, timeZone }: ValueReading): number {
  if (decimal && (isNumeral(leftValue) || isNumeral(rightValue))) {
    return isNumeral(leftValue) && isNumeral(rightValue) ? compareDecimals(leftValue, rightValue) : NaN;
  }
  const [left, right] = [readLike(leftValue, rightValue), readLike(rightValue, leftValue)];
  if (typeof left === 'string' && typeof right === 'string') {
    return comparePlainly(coarsened(left, right, timeZone), coarsened(right, left, timeZone), timeZone);
  }
  return typeof left === typeof right && typeof left !== 'object' ? Number(left) - Number(right) : NaN;
}

/**
 * Whether a comparison holds for two values. `!=` is not here, since it is worked out as the negation of `=` on whole
 * lists.
 */
export function holds(
  operator: Exclude<ComparisonOperator, '!='>,
  left: unknown,
  right: unknown,
  reading: ValueReading,
): boolean {
  if (operator === '~') return !isAbsent(left) && !isAbsent(right) && matchesSearch(textOf(left), textOf(right));
  const order = compareSides(left ?? false, right ?? false, reading);
  if (operator === '=') return order === 0 || areEqual(left, right);
  return operator === '<' ? order < 0 : operator === '<=' ? order <= 0 : operator === '>' ? order > 0 : order >= 0;
}

function rankOf(value: unknown, decimal: boolean): number {
  if (decimal ? isNumeral(value) : typeof value === 'number') return 2;
  return isAbsent(value) || value === false ? 0 : value === true ? 1 : 3;
}

/** A total order: absent and false, then true, then numbers, then text. */
function totalOrder(decimal: boolean, compareTexts: (left: string, right: string) => number): ValueOrder {
  return (left, right) => {
    if (left === right) return 0;
    if (!decimal && typeof left === 'string' && typeof right === 'string') return compareTexts(left, right);
    const [rank, other] = [rankOf(left, decimal), rankOf(right, decimal)];
    if (rank !== other) return rank - other;
    if (rank === 2) return decimal ? compareDecimals(left as string, right as string) : (left as number) - (right as number);
    return rank === 3 ? compareTexts(textOf(left), textOf(right)) : 0;
  };
}

/** The order of `min` and `max`, which is the same in every language. */
export function plainOrder({ decimal = false, timeZone }: ValueReading): ValueOrder {
  return totalOrder(decimal, (left, right) => comparePlainly(left, right, timeZone));
}

/** The order of `sort` for values of a type. Text is ordered as the language orders it, with `Item 2` before `Item 10`. */
export function sortOrder(type: FieldType | undefined, { language, timeZone }: Locale): ValueOrder {
  // A row that has no rank yet goes last, as a new one does. `~` comes after every digit of a rank.
  if (type === 'rank') return (left, right) => compareText(textOf(left ?? '~'), textOf(right ?? '~'));
  if (type === 'date' || type === 'datetime' || type === 'decimal') return plainOrder({ decimal: type === 'decimal', timeZone });
  return totalOrder(false, intl(Intl.Collator, language, { numeric: true }).compare);
}

/** A running total. It is exact, so it does not depend on the order in which values come and go. */
export class Sum {
  /** How many terms it has. */
  count = 0;
  readonly #decimal: boolean;
  #total = new Big(0);
  /** The size of the terms that are rounded already, such as `1 / 3`. Their last digits are noise in the total too. */
  #inexact = new Big(0);

  constructor(decimal: boolean) {
    this.#decimal = decimal;
  }

  copy(): Sum {
    const copy = new Sum(this.#decimal);
    [copy.count, copy.#total, copy.#inexact] = [this.count, this.#total, this.#inexact];
    return copy;
  }

  /** Values that are no numbers do not count. */
  change(value: unknown, added: boolean): void {
    const term = (this.#decimal || typeof value === 'number') && exactly(value);
    if (!term) return;
    this.count += added ? 1 : -1;
    const operation = added ? 'plus' : 'minus';
    this.#total = this.#total[operation](term);
    if (isInexact(value)) this.#inexact = this.#inexact[operation](term.abs());
  }

  get value(): number | string {
    const total = this.#inexact.eq(0) ? this.#total : this.#total.round(Math.max(1, DOUBLE_DIGITS - 1 - this.#inexact.e));
    // Adding zero turns -0 into 0.
    return this.#decimal ? total.toFixed() : total.toNumber() + 0;
  }
}
