import { DAY_LENGTH, dayAt } from '../model/calendar.ts';
import { intl } from '../text/locale.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

type Distance = [amount: number, unit: Intl.RelativeTimeFormatUnit];

/** Past times round down, so 5 minutes 40 seconds is "5 minutes ago". Future times round to the nearest unit. */
function onTheClock(gap: number): Distance {
  const [length, unit] = Math.abs(gap) >= HOUR ? [HOUR, 'hour'] : Math.abs(gap) >= MINUTE ? [MINUTE, 'minute'] : [1000, 'second'];
  return [(gap > 0 ? Math.round : Math.trunc)(gap / length), unit as Distance[1]];
}

/** Counts how often the day, the month or the year changes between two days. */
function onTheCalendar(from: Date, to: Date): Distance {
  const days = (to.getTime() - from.getTime()) / DAY_LENGTH;
  const years = to.getUTCFullYear() - from.getUTCFullYear();
  const months = 12 * years + to.getUTCMonth() - from.getUTCMonth();
  if (Math.abs(days) < 7) return [days, 'day'];
  if (Math.abs(days) < 30 || months === 0) return [Math.trunc(days / 7), 'week'];
  return Math.abs(months) < 12 ? [months, 'month'] : [years, 'year'];
}

/** How far a moment is from now. Words such as "yesterday" follow the reader's calendar. A whole day has no hours to count. */
export function relativeText(moment: number, isWholeDay: boolean, language: string | undefined): string {
  const now = Date.now();
  const [today, day] = [dayAt(now), dayAt(moment)];
  const isNear = !isWholeDay && (day === today || Math.abs(moment - now) < 12 * HOUR);
  const [amount, unit] = isNear ? onTheClock(moment - now) : onTheCalendar(new Date(today), new Date(day));
  // Readers differ on when a week starts, so weeks are only counted, and never called "last week".
  return intl(Intl.RelativeTimeFormat, language, { numeric: unit === 'week' ? 'always' : 'auto' }).format(amount, unit);
}
