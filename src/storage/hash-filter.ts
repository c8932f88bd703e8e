// A Bloom filter of facts. A hash is random already, so its first bits serve as the filter's hash functions.

const BITS_PER_FACT = 16;
const PROBES = 8;
/** Leaves room in the filter of a small type for the facts that are added later. */
const SPARE_FACTS = 1000;

export type HashFilter = Uint8Array;

/** With that many facts in it, it mistakes fewer than one in a thousand others for one of them. */
export function emptyFilter(count: number): HashFilter {
  return new Uint8Array(((count + SPARE_FACTS) * BITS_PER_FACT) / 8);
}

function bitOf({ length }: HashFilter, shortKey: number, probe: number): number {
  return ((shortKey + probe * Math.imul(shortKey, 0x9e3779b1)) >>> 0) % (length * 8);
}

export function addToFilter(filter: HashFilter, shortKey: number): void {
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = bitOf(filter, shortKey, probe);
    filter[bit >>> 3] |= 1 << (bit & 7);
  }
}

/** If this is false, the fact was never added. */
export function mayHold(filter: HashFilter, shortKey: number): boolean {
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = bitOf(filter, shortKey, probe);
    if (!(filter[bit >>> 3] & (1 << (bit & 7)))) return false;
  }
  return true;
}
