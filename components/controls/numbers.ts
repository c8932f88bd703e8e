// Numbers as people write them.

import { exactly, fitsDouble, toDecimal } from '../../src/model/decimal.ts';
import { withAsciiDigits } from '../../src/text/digits.ts';
import { quote } from '../../src/text/error.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { languageOf } from '../formats/format.ts';
import { refuse } from './refusal.ts';

/** Digits in groups of three, or of two in the Indian way, and then a fraction behind another mark. */
const GROUPED = /^([+-]?[1-9]\d{0,2}([., '’٬])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,٫](\d*))?$/;

/** One mark before three digits, which may start a fraction or a group. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;

/** The sign of a currency, before or after a number. The cent's sign is not among them, since it changes the amount. */
const CURRENCY_SIGN = /^([+-]?)[^\P{Sc}¢] ?| ?[^\P{Sc}¢]$/u;

export function decimalMark(language?: string): string {
  try {
    return (0.5).toLocaleString(language).includes(',') ? ',' : '.';
  } catch {
    // WebKit passes on the system's name for no language at all, which is `C`.
    return '.';
  }
}

/** Gives digits and signs their ASCII forms. Powers and fractions such as `²` stay, or `10²` would become 102. */
export function withAsciiSigns(text: string): string {
  return withAsciiDigits(text)
    .replace(/[\p{P}\p{S}\p{Z}]/gu, (sign) => sign.normalize('NFKC'))
    .replace(/\p{Cf}/gu, '')
    .replace(/[\p{Pd}−]/gu, '-')
    .replaceAll('،', ',')
    .trim();
}

/**
 * Rewrites what was typed in `control` as programs write numbers, or refuses it. `1,234` passes only where the page's and the
 * browser's languages leave no doubt.
 */
export function readNumeral(typed: string, isWhole: boolean, control: Element): string {
  const text = withAsciiSigns(typed).replace(CURRENCY_SIGN, '$1');
  const mark = AMBIGUOUS.exec(text)?.[1];
  const decimalIn = [languageOf(control), navigator.language].filter((language) => decimalMark(language) === mark).length;
  const grouped = decimalIn < 2 && GROUPED.exec(text);
  if (mark && grouped && (decimalIn > 0 || !isWhole)) {
    refuse(FORM.ambiguousNumber, { whole: text.replace(mark, ''), fraction: `${text}0` });
  }
  const numeral = grouped ? `${grouped[1].replaceAll(grouped[2], '')}.${grouped[3] ?? ''}` : text.replace(/[,٫]/, '.');
  if (exactly(numeral)) return numeral.replace(/^\+|\.$/g, '');
  // A number input hides what it cannot hold, so its user must be told what was typed.
  return refuseNumber(isWhole, control.matches('[type=number]') ? quote(typed) : '');
}

function refuseNumber(isWhole: boolean, text = ''): never {
  if (text) refuse(isWhole ? FORM.enterWholeFor : FORM.enterNumberFor, { text });
  refuse(isWhole ? FORM.enterWhole : FORM.enterNumber);
}

/** The value of a numeral for a type of field. It refuses one that the type would have to round. */
export function numberOf(numeral: string, type: string): number | string {
  const isWhole = type === 'int';
  const exact = exactly(numeral);
  if (!exact || (isWhole && !exact.eq(exact.round()))) refuseNumber(isWhole);
  if (exact.abs().gt(isWhole ? Number.MAX_SAFE_INTEGER : Number.MAX_VALUE)) refuse(FORM.numberTooLarge);
  // Adding zero turns -0 into 0.
  const value = type === 'decimal' ? toDecimal(numeral) : fitsDouble(numeral) ? Number(numeral) + 0 : undefined;
  return value ?? refuse(FORM.tooManyDigits);
}

/** A number or a decimal as it is typed in the language of a control. */
export function numberText(value: unknown, control: Element): string {
  return (toDecimal(value) ?? String(value)).replace('.', decimalMark(languageOf(control)));
}
