// Exact decimal numbers. Each has one spelling, so that equal numbers make equal facts.

import Big from 'big.js';

/** The most digits on each side of the point. It keeps a value such as `1e999999` from costing time or memory. */
export const MOST_DIGITS = 40;

/** The digits that a double is sure to hold. */
export const DOUBLE_DIGITS = 15;

const CANONICAL = new RegExp(`^(?!-0$)-?(?:0|[1-9]\\d{0,${MOST_DIGITS - 1}})(?:\\.\\d{0,${MOST_DIGITS - 1}}[1-9])?$`);
const NUMERAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?$/i;

/** Whether a value is a decimal as it is stored: text with no exponent, no plus, and no zero that could be left out. */
export function isDecimal(value: unknown): value is string {
  return typeof value === 'string' && CANONICAL.test(value);
}

/** A number, or a text as programs write numbers, for exact arithmetic. A double counts as the digits that it prints as. */
export function exactly(value: unknown): Big | undefined {
  const text = typeof value === 'number' ? String(value) : typeof value === 'string' ? value.trim() : '';
  return NUMERAL.test(text) ? new Big(text.replace(/^\+/, '')) : undefined;
}

/** A number or its text as a decimal is stored. There is none for other values, or for one with too many digits. */
export function toDecimal(value: unknown): string | undefined {
  const text = exactly(value)?.toFixed();
  return isDecimal(text) ? text : undefined;
}

/** Whether a JavaScript number holds every digit of a numeral. */
export function fitsDouble(numeral: string): boolean {
  const double = exactly(Number(numeral));
  return Boolean(double && exactly(numeral)?.eq(double));
}

/** Whether a value is a fraction that fills a double, such as `1 / 3` or `0.1 + 0.2`. It was worked out, and not typed. */
export function isInexact(value: unknown): boolean {
  return typeof value === 'number' && !Number.isInteger(value) && Number(value.toPrecision(DOUBLE_DIGITS)) !== value;
}

/** Orders numbers and numerals exactly. It gives `NaN` if either is something else. */
export function compareDecimals(left: number | string, right: number | string): number {
  // Rounding to doubles never swaps two numbers, so only those that round alike need their digits compared.
  const gap = Number(left) - Number(right);
  if (gap) return gap;
  const other = exactly(right);
  return (other && exactly(left)?.cmp(other)) ?? NaN;
}
