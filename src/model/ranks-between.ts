// Apart from rank.ts, so that only a page which moves rows loads the library.

import { generateKeyBetween, generateNKeysBetween } from 'fractional-indexing';
import { isRank, lastRank, randomDigits } from './rank.ts';

/**
 * `count` rising ranks between two others. An absent end is the start or the end of the order. It gives nothing if there is
 * no room, because the two are equal or the new ranks would be too long.
 */
export function ranksBetween(before: string | undefined, after: string | undefined, count: number): string[] | undefined {
  if (before && after && before >= after) return undefined;
  const ranks = after ? scatteredBetween(before, after, count) : Array.from({ length: count }, () => lastRank([before]));
  return ranks.every(isRank) && ranks[0] > (before ?? '') ? ranks : undefined;
}

function scatteredBetween(before: string | undefined, after: string, count: number): string[] {
  // At the start, a whole step down keeps ranks short however often a row is moved there.
  const keys = generateNKeysBetween(before, before ? after : generateKeyBetween(null, after), count);
  return keys.map((key, index) => {
    const next = keys[index + 1] ?? after;
    // Digits that are added to a prefix of the next key could pass it.
    while (next.startsWith(key)) key = generateKeyBetween(key, next);
    return key + randomDigits();
  });
}
