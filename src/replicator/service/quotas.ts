// Limits on what a user or an address may do over time. Each process counts for itself.

import type { SignedRecord } from '../../fact/record.ts';
import type { Policy } from '../../policy/rules.ts';
import { isRemoval } from '../../protocol/removals.ts';
import { selectionsIn } from '../../specification/conditions.ts';
import type { Match } from '../../specification/tree.ts';
import type { Visitor } from './identity.ts';
import { bytesIn, LimitError, type LimitName, type Limits } from './limits.ts';
import { atMostOnceAMinute, type Log } from './log.ts';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** Past this many keys the oldest are forgotten, so that a flood of addresses cannot fill the memory. */
const MOST_KEYS = 100_000;
/** The reserve of a storage quota is this part of it, but never less than a few hundred deletions need. */
const RESERVE_PART = 0.1;
const LEAST_RESERVE_BYTES = 128 * 1024;

/** A token bucket for each key. A key may use its whole limit at once, and the bucket then refills evenly over a period. */
export class Rate {
  readonly #what: string;
  readonly #name: LimitName;
  readonly #limit: number;
  readonly #period: number;
  #recent = new Map<string, { left: number; at: number }>();
  #earlier = new Map<string, { left: number; at: number }>();
  #turnedAt = 0;

  constructor(what: string, name: LimitName, limit: number, period: number) {
    this.#what = what;
    this.#name = name;
    this.#limit = limit;
    this.#period = period;
  }

  /** Counts a use, or throws an error that says how long to wait. A negative cost gives a use back. */
  take(key: string, cost = 1): void {
    const wait = this.waitFor(key, cost);
    if (wait > 0) throw new LimitError(this.#what, this.#name, this.#limit, wait);
    this.#bucketOf(key).left -= cost;
  }

  /** The milliseconds until the key can afford this cost. */
  waitFor(key: string, cost: number): number {
    if (cost > this.#limit) return this.#period;
    return Math.max(0, Math.ceil(((cost - this.#bucketOf(key).left) * this.#period) / this.#limit));
  }

  #bucketOf(key: string): { left: number } {
    const now = performance.now();
    // A key that has been idle for a whole period has a full bucket again, so it can be forgotten.
    if (now - this.#turnedAt > this.#period || this.#recent.size > MOST_KEYS) {
      [this.#earlier, this.#recent, this.#turnedAt] = [this.#recent, new Map(), now];
    }
    const bucket = this.#recent.get(key) ?? this.#earlier.get(key) ?? { left: this.#limit, at: now };
    bucket.left = Math.min(this.#limit, bucket.left + ((now - bucket.at) * this.#limit) / this.#period);
    bucket.at = now;
    this.#recent.set(key, bucket);
    return bucket;
  }
}

/** The types whose facts end something under a policy: those in a negative condition, and those that purge. */
function removalTypesOf({ authorization, distribution, purge }: Policy): string[] {
  const types = new Set<string>();
  const add = (matches: readonly Match[]): void => {
    for (const { type, conditions } of matches) {
      // A version that replaces another is negated too, but that is an ordinary edit.
      const steps = conditions.flatMap((condition) => (condition.kind === 'path' ? condition.left : []));
      if (steps.length > 0 && steps.every(({ name }) => name !== 'prior')) types.add(type);
    }
  };
  const visit = (node: unknown): void => {
    if (typeof node !== 'object' || node === null) return;
    if ('exists' in node && 'matches' in node && !node.exists) add(node.matches as Match[]);
    if ('kind' in node && node.kind === 'not') for (const { matches } of selectionsIn(node)) add(matches.slice(-1));
    Object.values(node).forEach(visit);
  };
  visit([authorization, distribution]);
  for (const { when } of purge) add(when.matches);
  return [...types];
}

/**
 * The bytes that one user, and one address, may store in a day.
 *
 * Each has a small reserve beside it, which only removals and the replicator's own bookkeeping may use. So someone
 * who is over quota can still delete, end a grant, link a device and read.
 */
export class StorageQuota {
  readonly #removalTypes: readonly string[];
  readonly #byUser: readonly Rate[];
  readonly #byAddress: readonly Rate[];
  readonly #log: Log;

  constructor(limits: Limits, policy: Policy | undefined, log: Log) {
    const withReserve = (what: string, name: LimitName): Rate[] =>
      [limits[name], Math.max(limits[name] * RESERVE_PART, LEAST_RESERVE_BYTES)].map((bytes) => new Rate(what, name, bytes, DAY));
    this.#byUser = withReserve('What this user stores in a day', 'userBytes');
    this.#byAddress = withReserve('What this address stores in a day', 'addressBytes');
    this.#removalTypes = policy ? removalTypesOf(policy) : [];
    this.#log = atMostOnceAMinute(log);
  }

  /** Throws if the facts are over quota. Otherwise it returns a function that gives the bytes back. */
  takeForFacts(visitor: Visitor, records: readonly SignedRecord[]): () => void {
    const bytes = records.reduce((sum, record) => sum + bytesIn(JSON.stringify(record)), 0);
    return this.#take(visitor, bytes, () => records.every((record) => isRemoval(record, this.#removalTypes)));
  }

  /** The same for a piece of a file. */
  takeForFile(visitor: Visitor, bytes: number): () => void {
    return this.#take(visitor, bytes, () => false);
  }

  /** For what the replicator stores on a caller's behalf, such as a link code or the definition of a feed. */
  takeForEntry(visitor: Visitor, bytes: number): void {
    this.#take(visitor, bytes, () => true);
  }

  #take({ address, session }: Visitor, bytes: number, mayUseReserve: () => boolean): () => void {
    const taken: [Rate, string][] = [];
    const giveBack = (): void => taken.splice(0).forEach(([rate, key]) => rate.take(key, -bytes));
    const takeFrom = ([quota, reserve]: readonly Rate[], key: string): void => {
      const rate = quota.waitFor(key, bytes) > 0 && reserve.waitFor(key, bytes) === 0 && mayUseReserve() ? reserve : quota;
      rate.take(key, bytes);
      taken.push([rate, key]);
    };
    try {
      if (session) takeFrom(this.#byUser, session.user.hash);
      takeFrom(this.#byAddress, address);
      return giveBack;
    } catch (error) {
      giveBack();
      const refusal = Object.assign(error as LimitError, { removalTypes: this.#removalTypes });
      this.#log({ level: 'warn', event: 'over-quota', message: refusal.message, address });
      throw refusal;
    }
  }
}
