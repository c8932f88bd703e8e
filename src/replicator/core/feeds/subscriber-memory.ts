import type { RequestedFeed } from '../contract.ts';
import type { MemoryClaim, MemoryPool } from '../limits/memory-pool.ts';
import { planOfFeed } from './feed-plan.ts';

export const SUBSCRIBER_BYTES = 4096;
/** For each character of a specification as JSON, and of a plan's text. */
const SPECIFICATION_BYTES = 2;
export const PLAN_BYTES = 16;

/** Claims the memory of open feeds and windows. What they share, such as a plan, is counted only once. */
export class SubscriberMemory {
  readonly #pool: MemoryPool;
  readonly #shared = new Map<object, { users: number; readonly claim: MemoryClaim }>();

  constructor(pool: MemoryPool) {
    this.#pool = pool;
  }

  holdFeed(feed: RequestedFeed, address?: string): () => void {
    const plan = planOfFeed(feed);
    const own = SUBSCRIBER_BYTES + SPECIFICATION_BYTES * JSON.stringify(feed.specification).length;
    return this.hold(address, own, plan, PLAN_BYTES * plan.weight);
  }

  /** Returns a function that releases the memory. */
  hold(address: string | undefined, ownBytes: number, what: object, sharedBytes: number): () => void {
    const account = this.#pool.account(address);
    const own = account.claim();
    own.take(ownBytes);
    let shared = this.#shared.get(what);
    if (!shared) {
      const claim = account.claim();
      claim.take(sharedBytes);
      this.#shared.set(what, (shared = { users: 0, claim }));
    }
    shared.users++;
    return () => {
      own.release();
      if (--shared.users > 0) return;
      shared.claim.release();
      this.#shared.delete(what);
    };
  }
}
