import type { SyncTask } from '../task.ts';

/** How often a follower asks whether the leader is still there. Timers of hidden tabs are slowed; messages are not. */
export const TICK = 1000;
/** After so many unanswered ticks, the leader is taken to be frozen. */
const MOST_MISSED = 3;
/** Without locks, how long a new tab listens for a leader. */
export const FIRST_WAIT = 200;

/** A tab's claim to lead. Of two claims, the later term wins, and in a tie the greater tab id. */
export interface Claim {
  readonly term: number;
  readonly tab: string;
}

export interface Candidate {
  readonly tab: string;
  /** Leads until `task` ends. */
  lead(task: SyncTask): void;
  /** Tells the other tabs of its claim. */
  announce(claim: Claim): void;
}

/**
 * Decides which tab leads: the holder of a Web Lock or, where there are none, the one with the best claim.
 * Two tabs may both lead for a moment. That costs a connection and harms nothing, as all their work is safe to repeat.
 */
export class Election {
  readonly #task: SyncTask;
  readonly #name: string;
  readonly #candidate: Candidate;
  #locks: SyncTask['platform']['locks'];
  /** This task covers waiting for the lock and holding it. Without locks, it covers the time in the lead. */
  #bid: SyncTask | undefined;
  #isLeading = false;
  #term = 0;
  #missed = 0;

  constructor(task: SyncTask, name: string, candidate: Candidate) {
    this.#task = task;
    this.#name = name;
    this.#candidate = candidate;
    this.#locks = task.platform.locks;
    if (this.#locks) this.#request(false);
    else task.after(FIRST_WAIT, () => this.#term === 0 && this.takeOver());
  }

  /** Must be called every `TICK`. Ticks are counted and time is not, so a tab that was itself frozen does not take over. */
  tick(): void {
    if (this.#isLeading) this.#announce();
    else if (++this.#missed > MOST_MISSED) this.takeOver();
  }

  /** Takes note that another tab leads, or believes that it does. */
  heard({ term, tab }: Claim): void {
    this.#missed = 0;
    if (this.#isLeading && !this.#locks) {
      if (term < this.#term || (term === this.#term && tab < this.#candidate.tab)) return this.#announce();
      this.#bid?.end();
    }
    this.#term = Math.max(this.#term, term);
  }

  /** Takes note that the leader has closed. With locks there is nothing to do, as the lock passes on by itself. */
  vacated(): void {
    const term = this.#term;
    if (!this.#locks) this.#task.after(FIRST_WAIT * this.#task.platform.random(), () => term === this.#term && this.takeOver());
  }

  takeOver(): void {
    this.#missed = 0;
    if (this.#isLeading) return;
    if (this.#locks) this.#request(true);
    else this.#lead((this.#bid = this.#task.subtask()));
  }

  get claim(): Claim {
    return { term: this.#term, tab: this.#candidate.tab };
  }

  #request(steal: boolean): void {
    this.#bid?.end();
    const bid = (this.#bid = this.#task.subtask());
    const hold = (): Promise<unknown> =>
      new Promise((release) => {
        bid.onEnd(release);
        if (!bid.reason) this.#lead(bid);
      });
    this.#locks!.request(this.#name, steal ? { steal } : { signal: bid.signal }, hold).catch((error: Error) => {
      if (bid.reason) return;
      bid.end();
      // Either another tab has stolen the lock, or this page may not use locks at all.
      if (error.name === 'AbortError') return this.#request(false);
      this.#locks = undefined;
      this.takeOver();
    });
  }

  #lead(task: SyncTask): void {
    this.#isLeading = true;
    this.#term++;
    task.onEnd(() => (this.#isLeading = false));
    this.#candidate.lead(task);
    this.#announce();
  }

  #announce(): void {
    this.#candidate.announce(this.claim);
  }
}
