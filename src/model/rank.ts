// A rank is a place in a manual order. It is a key of the package fractional-indexing: a letter that says how long the whole
// part is, the whole part, and a fraction, all in base 62. Ranks are ordered by code unit.

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

export const LONGEST_RANK = 128;

/** The first and the last letter are left out, so that there is a key on both sides of every rank. */
const RANK = /^[B-Za-y][\dA-Za-z]+$/;

/** The length of the letter and the whole part. It is 2 for `Z` and `a`, and grows away from those. */
function wholeLength(rank: string): number {
  const code = rank.charCodeAt(0);
  return code > 90 ? code - 95 : 92 - code;
}

export function isRank(value: unknown): value is string {
  if (typeof value !== 'string' || value.length > LONGEST_RANK || !RANK.test(value)) return false;
  return value.length === wholeLength(value) || (value.length > wholeLength(value) && !value.endsWith('0'));
}

/** Ends a new rank, so that two devices which choose the same place offline still leave room between their rows. */
export function randomDigits(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(4)), (byte) => DIGITS[1 + (byte % 61)]).join('');
}

let lastTime = 0;

/**
 * A rank after all of `ranks`. It is the time, unless one of those is later. So it also follows the ranks that this device
 * has not received, and nothing has to be downloaded before a row is added.
 */
export function lastRank(ranks: Iterable<unknown> = []): string {
  let clock = '';
  for (let time = (lastTime = Math.max(Date.now(), lastTime + 1)); clock.length < 8; time = Math.floor(time / 62)) {
    clock = DIGITS[time % 62] + clock;
  }
  let highest = '';
  // No clock gets near `y`. Following a rank that someone put there would use up the room for everyone.
  for (const rank of ranks) if (isRank(rank) && rank > highest && rank < 'y') highest = rank;
  if (highest < `h${clock}`) return `h${clock}${randomDigits()}`;
  const next = highest.slice(0, wholeLength(highest)).replace(/([^z])z*$/, (_, digit) => DIGITS[DIGITS.indexOf(digit) + 1]);
  return next.padEnd(wholeLength(next), '0') + clock + randomDigits();
}
