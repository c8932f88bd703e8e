// Days and moments. A day, such as `2026-03-05`, is the same everywhere. Which day a moment falls on depends on the zone.
// A function that is given no zone uses that of the device.

import { intl } from '../text/locale.ts';

export const DAY_LENGTH = 86_400_000;

const DAY = /^\d{4}-\d\d-\d\d$/;
const DATETIME = /^(?:\d{4}|[+-]\d{6})-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?$/;
/** A day that every year has, alone or as `toISOString` writes it. Nearly all stored values match, and need no parsing. */
const USUAL = /^\d{4}-(?!02-29|02-30)(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|30)(?:T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z)?$/;

/** Whether a value is ISO 8601 text for a day, with or without a time. */
export function isDatetime(value: unknown): boolean {
  if (typeof value !== 'string') return false;
  if (USUAL.test(value)) return true;
  // Some engines read 30 February as a day in March.
  const [day] = value.split('T');
  return DATETIME.test(value) && !isNaN(Date.parse(value)) && !!new Date(day).toJSON()?.startsWith(day);
}

export function isDay(value: unknown): boolean {
  return typeof value === 'string' && DAY.test(value) && isDatetime(value);
}

/** How many milliseconds a zone's clocks are ahead of UTC at a moment. */
function offsetAt(moment: number, timeZone: string | undefined): number {
  if (!timeZone) return Math.round(new Date(moment).getTimezoneOffset() * -60_000);
  const text = intl(Intl.DateTimeFormat, 'en', { timeZone, timeZoneName: 'longOffset' }).format(moment);
  const [, sign = '+', hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
  return Number(`${sign}1000`) * (+hours * 3600 + +minutes * 60 + +seconds);
}

/** What a zone's calendars and clocks show at a moment, as in `2026-03-05T18:45:00.000`. It is empty for no moment. */
export function clockAt(moment: number, timeZone?: string): string {
  return Number.isNaN(moment) ? '' : (new Date(moment + offsetAt(moment, timeZone)).toJSON()?.slice(0, -1) ?? '');
}

export function dayAt(moment: number, timeZone?: string): string {
  return clockAt(moment, timeZone).split('T')[0];
}

/**
 * The moment of an ISO 8601 text, in milliseconds since 1970. A text that names no zone is read in the given one, and a day
 * stands for its start. A time that the clocks show twice is the earlier one, and one that they skip moves on with them.
 */
export function momentOf(text: string, timeZone?: string): number {
  if (/(?:Z|[+-]\d\d:\d\d)$/.test(text)) return Date.parse(text);
  const shown = Date.parse(text.includes('T') ? `${text}Z` : text);
  if (!(Math.abs(shown) < 8e15)) return NaN;
  const readings = [-DAY_LENGTH, DAY_LENGTH].map((shift) => shown - offsetAt(shown + shift, timeZone));
  return readings.find((moment) => moment + offsetAt(moment, timeZone) === shown) ?? readings[0];
}
