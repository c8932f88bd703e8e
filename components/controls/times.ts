// Days, and times in the user's own zone, as people write them.

import { clockAt, isDay, momentOf } from '../../src/model/calendar.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { timeOf } from '../formats/format.ts';
import type { Control } from './control.ts';
import { withAsciiSigns } from './numbers.ts';
import { refuse } from './refusal.ts';

/** The year comes first, because only then is the order of the month and the day beyond doubt. */
const DAY = /^(\d{4}) ?[-/.年년] ?(\d\d?)(?: ?[-/.月월] ?(\d\d?)[.日일]?)?/;
const CLOCK = /^(?:T|,? )(\d\d?:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d:\d\d)?$/;

/** How much of ISO text each type of input takes. */
const LENGTHS: Record<string, number> = { month: 7, date: 10 };

/** A month alone stands for its first day. There is no `day` unless the text starts with one that exists. */
function splitAfterDay(typed: string): { day: string | undefined; rest: string } {
  const text = withAsciiSigns(typed).toUpperCase();
  const [start = '', year, month = '', dayOfMonth = '1'] = DAY.exec(text) ?? [];
  const day = `${year}-${month.padStart(2, '0')}-${dayOfMonth.padStart(2, '0')}`;
  return { day: isDay(day) ? day : undefined, rest: text.slice(start.length) };
}

export function readDay(text: string, { type }: Control): string {
  const { day, rest } = splitAfterDay(text);
  return day && (!rest || type === 'datetime-local') ? day : refuse(FORM.enterDate);
}

/** A day with no time starts at the user's midnight. Returns ISO text in UTC. */
export function readTime(text: string): string {
  const { day, rest } = splitAfterDay(text);
  const [, typedClock, seconds = '', zone = ''] = CLOCK.exec(rest) ?? [];
  const clock = `T${typedClock?.padStart(5, '0') ?? '00:00'}`;
  const time = day && (typedClock || !rest) ? momentOf(day + clock + seconds + zone) : NaN;
  if (Number.isNaN(time)) refuse(FORM.enterTime);
  if (typedClock && !zone && !clockAt(time).includes(clock)) refuse(FORM.skippedTime);
  return new Date(time).toJSON();
}

/** It has seconds only where the control's `step` allows them, or the browser would not submit it. */
export function timeText(value: unknown, { type, step }: Control): string {
  const clock = isDay(value) ? `${value}T00:00` : clockAt(timeOf(value));
  const text = clock.slice(0, LENGTHS[type] ?? (step === 'any' || +step % 60 ? 19 : 16));
  return type === 'datetime-local' ? text : text.replace('T', ' ');
}
