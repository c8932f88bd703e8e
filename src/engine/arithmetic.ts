// Works out calculations on numbers, days and moments. Where there is no answer, as for `1 div 0`, the result is absent.

import Big from 'big.js';
import { DAY_LENGTH, dayAt, isDatetime, isDay, momentOf } from '../model/calendar.ts';
import { exactly, isInexact, MOST_DIGITS } from '../model/decimal.ts';
import type { Calculation } from '../specification/tree.ts';
import type { FactNode } from './fact-node.ts';
import type { Item } from './item.ts';

/** A quotient has at least this many digits. */
const QUOTIENT_DIGITS = 20;
/** A number that is longer than this when written out is absent, so that no chain of products can cost much time. */
const LONGEST_NUMBER = 400;
/** `split` deals out hundredths unless it is told otherwise. */
const CENT_PLACES = 2;

/** It has a precision of its own, so that setting it affects no other user of big.js. */
const Dividend = Big();

function placesOf({ c: digits, e: exponent }: Big): number {
  return Math.max(0, digits.length - exponent - 1);
}

function bounded(number: Big | undefined): Big | undefined {
  return number && Math.max(0, number.e) + placesOf(number) <= LONGEST_NUMBER ? number : undefined;
}

function numberIn(value: unknown): Big | undefined {
  return bounded(exactly(value));
}

function placesIn(value: unknown): number | undefined {
  const places = numberIn(value)?.toNumber();
  return Number.isInteger(places) && Math.abs(places!) <= MOST_DIGITS ? places : undefined;
}

function resultOf(number: Big | undefined, isDecimal: boolean): number | string | undefined {
  // Adding zero turns -0 into 0.
  const result = isDecimal ? bounded(number)?.toFixed() : number && Number(number.toString()) + 0;
  return result === Infinity || result === -Infinity ? undefined : result;
}

function quotient(dividend: Big, divisor: Big): Big | undefined {
  if (divisor.eq(0)) return undefined;
  Dividend.DP = Math.max(QUOTIENT_DIGITS + Math.max(0, divisor.e - dividend.e), placesOf(dividend));
  return new Dividend(dividend).div(divisor);
}

const OPERATORS = {
  '+': { exact: (left: Big, right: Big) => left.plus(right), rough: (left: number, right: number) => left + right },
  '-': { exact: (left: Big, right: Big) => left.minus(right), rough: (left: number, right: number) => left - right },
  '*': { exact: (left: Big, right: Big) => left.times(right), rough: (left: number, right: number) => left * right },
  div: { exact: quotient, rough: (left: number, right: number) => left / right },
};

/** Applies an operator to two numbers, or to texts that spell them. */
export function operate(operator: keyof typeof OPERATORS, left: unknown, right: unknown, isDecimal: boolean): unknown {
  const [one, other] = [numberIn(left), numberIn(right)];
  if (!one || !other) return undefined;
  const { exact, rough } = OPERATORS[operator];
  // The last digit of a double such as `1 div 3` is noise. Taken exactly, it would keep `1 div 3 * 3` from being 1.
  const isRough = !isDecimal && (isInexact(left) || isInexact(right));
  return resultOf(isRough ? exactly(rough(Number(left), Number(right))) : exact(one, other), isDecimal);
}

function timeIn(value: unknown): string | undefined {
  return isDatetime(value) ? (value as string) : undefined;
}

function dayOf(time: string, timeZone: string | undefined): string {
  return isDay(time) ? time : dayAt(momentOf(time, timeZone), timeZone);
}

/** A day moves by whole days on the calendar, and a moment by 24 hours for each day. */
function later(time: string, days: number, timeZone: string | undefined): string | undefined {
  if (!isDay(time)) return new Date(momentOf(time, timeZone) + Math.round(days * DAY_LENGTH)).toJSON() ?? undefined;
  const day = Number.isInteger(days) ? new Date(Date.parse(time) + days * DAY_LENGTH).toJSON()?.slice(0, 10) : undefined;
  return isDay(day) ? day : undefined;
}

/** As in a comparison, a moment beside a day counts as the day that it falls on. */
function daysBetween(from: string, to: string, timeZone: string | undefined): number {
  if (isDay(from) || isDay(to)) return (Date.parse(dayOf(to, timeZone)) - Date.parse(dayOf(from, timeZone))) / DAY_LENGTH;
  return (momentOf(to, timeZone) - momentOf(from, timeZone)) / DAY_LENGTH;
}

function add(sign: '+' | '-', left: unknown, right: unknown, isDecimal: boolean, timeZone: string | undefined): unknown {
  const [one, other] = [timeIn(left), timeIn(right)];
  if (!one && !other) return operate(sign, left, right, isDecimal);
  if (one && other) return sign === '-' ? daysBetween(other, one, timeZone) : undefined;
  const days = numberIn(one ? right : left)?.toNumber();
  return days === undefined || (other && sign === '-')
    ? undefined
    : later((one ?? other)!, sign === '-' ? -days : days, timeZone);
}

function startOf(period: 'day' | 'month' | 'year', time: string, timeZone: string | undefined): string | undefined {
  const day = dayOf(time, timeZone);
  if (!isDay(day)) return undefined;
  return period === 'day' ? day : period === 'month' ? `${day.slice(0, 7)}-01` : `${day.slice(0, 4)}-01-01`;
}

/**
 * One fact's part of an amount. The parts differ by at most one unit, and add up to the amount. The units that are left
 * over go round in the order of the hashes, from a place that the amount's own fact decides, so that it is not always the
 * same person who pays more.
 */
function partOf(amount: Item, among: readonly Item[], whose: unknown, places: number): Big | undefined {
  const total = numberIn(amount.value);
  const hashes = [...new Set(among.map(({ fact }) => fact?.hash))].sort();
  const index = hashes.indexOf((whose as FactNode).hash);
  if (!total || index < 0) return total && new Big(0);
  const exponent = Math.max(places, placesOf(total));
  const units = total.abs().times(`1e${exponent}`);
  const leftOver = units.mod(hashes.length);
  const start = [...(amount.fact?.hash ?? '')].reduce((sum, character) => sum + character.charCodeAt(0), 0);
  const extra = leftOver.gt((index + start) % hashes.length) ? 1 : 0;
  return units.minus(leftOver).div(hashes.length).plus(extra).times(`${total.s}e${-exponent}`);
}

/** The value of a calculation, from the items of its operands. */
export function calculate(
  { operation, gives }: Calculation,
  operands: readonly (readonly Item[])[],
  timeZone: string | undefined,
): unknown {
  const values = operands.map((items) => items[0]?.value);
  const [first, second] = values;
  const isDecimal = gives === 'decimal';
  switch (operation) {
    case '+':
    case '-':
      return add(operation, first, second, isDecimal, timeZone);
    case '*':
    case 'div':
      return operate(operation, first, second, isDecimal);
    case 'round': {
      const places = values.length > 1 ? placesIn(second) : 0;
      return places === undefined ? undefined : resultOf(numberIn(first)?.round(places, Big.roundHalfUp), isDecimal);
    }
    case 'split': {
      const places = values.length > 3 ? placesIn(values[3]) : CENT_PLACES;
      if (places === undefined || first === undefined || !values[2]) return undefined;
      return resultOf(partOf(operands[0][0], operands[1], values[2], places), isDecimal);
    }
    default:
      return timeIn(first) && startOf(operation, first as string, timeZone);
  }
}
