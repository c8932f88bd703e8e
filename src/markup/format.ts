// Values as text, in the language of the place where they stand.

import type { FactNode } from '../engine/fact-node.ts';
import { fileInfo, fileKeyOf } from '../fact/file-value.ts';
import { dayAt, isDay, momentOf } from '../model/calendar.ts';
import { exactly, isInexact } from '../model/decimal.ts';
import type { Expression } from '../specification/tree.ts';
import { intl } from '../text/locale.ts';
import type { MarkupElement } from './element.ts';
import { relativeText } from './relative-time.ts';
import { readAttribute, type FormatName } from './tags.ts';

/** The most decimal places that `Intl` shows in every browser. */
const MOST_PLACES = 20;

/** A quotient with more decimal places than this is taken to have been cut off. */
const MOST_QUOTIENT_PLACES = 10;

const PERIODS = { month: { year: 'numeric', month: 'long' }, year: { year: 'numeric' } } as const;

/** Whether an expression's value comes from a division and has not been rounded since. */
function isQuotient(expression: Expression | undefined): boolean {
  switch (expression?.kind) {
    case 'calculation':
      return expression.operation === 'div' || (expression.operation !== 'round' && expression.operands.some(isQuotient));
    case 'aggregate':
      return expression.operation === 'avg' || isQuotient(expression.of);
    case 'each':
      return isQuotient(expression.value);
    case 'choice':
      return isQuotient(expression.then) || isQuotient(expression.otherwise);
    default:
      return false;
  }
}

export function readFormat(element: MarkupElement): FormatName | undefined {
  return readAttribute(element, 'format') as FormatName | undefined;
}

/** A value with no format. A fact is its hash. */
export function plainText(value: unknown): string {
  if (isFactNode(value)) return value.hash;
  return typeof value === 'object' ? (value ? JSON.stringify(value) : '') : String(value ?? '');
}

/** The same for a reader, to whom a file is its name. */
export function readersText(value: unknown): string {
  return fileKeyOf(value) ? fileInfo(value)!.name : plainText(value);
}

/** A day with no time means that day wherever the reader is, so it is not read as midnight in Greenwich. */
export function timeOf(value: unknown): number {
  return typeof value === 'number'
    ? new Date(value).getTime()
    : isDay(value)
      ? momentOf(String(value))
      : Date.parse(String(value));
}

export function isNumberFormat(format: FormatName | undefined): format is 'number' | 'currency' | 'percent' {
  return format === 'number' || format === 'currency' || format === 'percent';
}

/** Without `places`, it rounds as is usual for the format. */
export function numberFormatIn(
  language: string | undefined,
  element: MarkupElement,
  format: 'number' | 'currency' | 'percent',
  places?: number,
): Intl.NumberFormat {
  const currency = element.getAttribute('currency')?.trim() || 'USD';
  const style = format === 'number' ? 'decimal' : format;
  return intl(Intl.NumberFormat, language, { style, currency, maximumFractionDigits: places });
}

const SIZE_UNITS = ['byte', 'kilobyte', 'megabyte', 'gigabyte'];

/** A kilobyte has 1,024 bytes, as in the bounds of a file. */
function sizeIn(language: string | undefined, size: number): string {
  const power = SIZE_UNITS.findLastIndex((_, index) => index === 0 || size >= 1024 ** index);
  const style = { style: 'unit', unit: SIZE_UNITS[power], unitDisplay: power > 0 ? 'short' : 'long' } as const;
  return intl(Intl.NumberFormat, language, { ...style, maximumFractionDigits: 1 }).format(size / 1024 ** power);
}

/**
 * A value that does not suit the format is shown as it is: facts from elsewhere may have any shape. `source` is the
 * expression that gave the value.
 */
export function formatIn(
  language: string | undefined,
  value: unknown,
  format: FormatName | undefined,
  element: MarkupElement,
  source?: Expression,
): string {
  const text = readersText(value);
  if (!format || format === 'markdown' || !text.trim()) return text;
  if (isNumberFormat(format)) {
    const exact = exactly(value);
    // Every digit that was typed is shown. Only a result such as 1 / 3 is rounded.
    if (isInexact(value)) return numberFormatIn(language, element, format).format(value as number);
    if (exact && isQuotient(source) && (format === 'currency' || !exact.eq(exact.round(MOST_QUOTIENT_PLACES)))) {
      return numberFormatIn(language, element, format).format(exact.toString() as `${number}`);
    }
    if (!exact?.eq(exact.round(MOST_PLACES))) return text;
    return numberFormatIn(language, element, format, MOST_PLACES).format(exact.toString() as `${number}`);
  }
  if (format === 'bytes') return typeof value === 'number' ? sizeIn(language, value) : text;
  const time = timeOf(value);
  if (!dayAt(time)) return text;
  if (format === 'relative') return relativeText(time, isDay(value), language);
  if (format === 'month' || format === 'year') {
    return intl(Intl.DateTimeFormat, language, { ...PERIODS[format], timeZone: 'UTC' }).format(Date.parse(dayAt(time)));
  }
  if (isDay(value)) return intl(Intl.DateTimeFormat, language, { dateStyle: 'medium', timeZone: 'UTC' }).format(Date.parse(text));
  const dateStyle = format === 'time' ? undefined : 'medium';
  return intl(Intl.DateTimeFormat, language, { dateStyle, timeStyle: format === 'date' ? undefined : 'short' }).format(time);
}

/** It avoids `instanceof`, because a client that is set may come from another copy of this script. */
export function isFactNode(value: unknown): value is FactNode {
  return typeof (value as Partial<FactNode> | undefined)?.role === 'function';
}
