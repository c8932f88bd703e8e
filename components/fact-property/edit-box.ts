// The control in which one value is edited in place. It holds what the format showed: 30 for 30%, or the day of a moment.

import type { FormatName } from '../../src/markup/tags.ts';
import { clockAt, isDay } from '../../src/model/calendar.ts';
import { exactly } from '../../src/model/decimal.ts';
import type { Member } from '../../src/model/fact-type.ts';
import { isNumberType } from '../../src/model/field-types.ts';
import { brokenBounds } from '../../src/model/validate.ts';
import type { Control } from '../controls/control.ts';
import { entriesOf, isBlank } from '../controls/controls.ts';
import { numberText, readNumeral, withAsciiSigns } from '../controls/numbers.ts';
import { refuseBounds } from '../controls/refusal.ts';
import { fillText } from '../controls/text-parts.ts';
import { readTime, timeText } from '../controls/times.ts';
import { readValue, textsOf } from '../controls/values.ts';
import { isNumberFormat, numberFormatOf, readFormat, timeOf } from '../formats/format.ts';
import { markAsOurs } from '../page/copies.ts';

/** Whether a member is shown as a moment. With such a format, a number counts milliseconds since 1970. */
function isMoment({ type }: Member, format: FormatName | undefined): boolean {
  return type === 'datetime' || (isNumberType(type) && /date|time|relative/.test(format ?? ''));
}

function isPercentage({ type }: Member, format: FormatName | undefined): boolean {
  return format === 'percent' && (isNumberType(type) || type === 'string');
}

function typeFor(member: Member, value: unknown, format: FormatName | undefined): string {
  if (!isMoment(member, format)) return member.type === 'bool' ? 'checkbox' : member.type === 'date' ? 'date' : 'text';
  // A time alone needs a day that is there already.
  return format === 'date' || (format === 'time' && value != null) ? format : 'datetime-local';
}

function textFor(member: Member, value: unknown, box: Control, format: FormatName | undefined): string {
  if (value == null) return '';
  if (isMoment(member, format)) return timeText(value, box).slice(box.type === 'time' ? -5 : 0);
  const percentage = isPercentage(member, format) && exactly(value)?.times(100);
  return percentage ? numberText(percentage.toString(), box) : (textsOf(member, box, value)[0] ?? '');
}

/** Markdown, and text that has several lines already, get a textarea. The box takes the place of the host's children. */
export function openEditBox(member: Member, value: unknown, host: Element, label: string): Control {
  const format = readFormat(host);
  const isLong = member.type === 'string' && (format === 'markdown' || /[\r\n]/.test(String(value)));
  const box = markAsOurs(document.createElement(isLong ? 'textarea' : 'input')) as Control;
  if (!isLong) box.type = typeFor(member, value, format);
  box.className = 'fact-editor';
  box.ariaLabel = label;
  // It belongs to no form that may be around it.
  box.setAttribute('form', '');
  host.replaceChildren(box);
  if (box.type === 'checkbox') box.checked = value === true;
  else fillText(box, textFor(member, value, box, format));
  return box;
}

/** The part of a moment that its box does not show stays as it was. */
function readMoment({ type, value }: Control, previous: unknown): string {
  const [day, clock] = previous == null || (isDay(previous) && type === 'date') ? [] : clockAt(timeOf(previous)).split('T');
  return readTime(type === 'time' ? `${day}T${value}` : type === 'date' && clock ? `${value}T${clock}` : value);
}

/** A number may be typed as it was shown, with the format's own sign or code, such as `%`, `R$` or `CHF`. */
function withoutUnits(text: string, formatter: Intl.NumberFormat): string {
  const { currency = '' } = formatter.resolvedOptions();
  const units = formatter.formatToParts(1).filter(({ type }) => type === 'currency' || type === 'percentSign');
  return [currency, ...units.map(({ value }) => value), currency ? '' : '%']
    .filter(Boolean)
    .reduce((rest, unit) => rest.replace(withAsciiSigns(unit).toUpperCase(), ''), withAsciiSigns(text).toUpperCase())
    .replace(/^([+-]) /, '$1');
}

/** The value that the box stands for, as `readValue` gives it. */
export async function readEditBox(member: Member, box: Control, host: Element, previous: unknown): Promise<unknown> {
  const format = readFormat(host);
  const { type } = member;
  const read = (text: string): Promise<unknown> => readValue(member, [box], [text]);
  const entries = entriesOf([box]);
  if (isBlank(entries)) return readValue(member, [box], entries);
  if (isMoment(member, format)) {
    const moment = readMoment(box, previous);
    return read(type === 'datetime' ? moment : String(Date.parse(moment)));
  }
  const isScaled = isPercentage(member, format);
  if (!isNumberFormat(format) || !(isScaled || isNumberType(type))) return readValue(member, [box], entries);
  const text = format === 'number' ? box.value : withoutUnits(box.value, numberFormatOf(host, format));
  const number = exactly(readNumeral(text, type === 'int', box))!.times(isScaled ? 0.01 : 1);
  if (isScaled && member.kind === 'field' && type !== 'string' && brokenBounds(member, number.toFixed())) {
    refuseBounds(member.bounds!, (bound) => `${numberText(exactly(bound)!.times(100).toString(), box)}%`);
  }
  // With an exponent, the point cannot be taken for a separator of thousands.
  return read(type === 'string' ? number.toFixed() : number.toExponential());
}
