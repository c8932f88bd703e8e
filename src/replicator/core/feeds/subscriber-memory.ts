import type { RequestedFeed } from '../contract.ts';
import type { MemoryPool } from '../limits/memory-pool.ts';
import { type FeedPlan, planOfFeed } from './feed-plan.ts';

const SUBSCRIBER_BYTES = 4096;
/** For each character of a specification as JSON, and of a plan's text. */
const SPECIFICATION_BYTES = 2;
const PLAN_BYTES = 16;

/** Claims the memory of open feeds. Feeds with the same plan share it, so a plan is counted only once. */
export class SubscriberMemory {
  readonly #pool: MemoryPool;
  readonly #plans = new Map<FeedPlan, { users: number; release(): void }>();

  constructor(pool: MemoryPool) {
    this.#pool = pool;
  }

  /** Returns a function that releases the memory. */
  hold(feed: RequestedFeed, address?: string): () => void {
    const plan = planOfFeed(feed);
    const account = this.#pool.account(address);
    const own = account.claim();
    own.take(SUBSCRIBER_BYTES + SPECIFICATION_BYTES * JSON.stringify(feed.specification).length);
    let shared = this.#plans.get(plan);
    if (!shared) {
      const claim = account.claim();
      claim.take(PLAN_BYTES * plan.weight);
      this.#plans.set(plan, (shared = { users: 0, release: claim.release }));
    }
    shared.users++;
    return () => {
      own.release();
      if (--shared.users > 0) return;
      shared.release();
      this.#plans.delete(plan);
    };
  }
}
