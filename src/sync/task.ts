import { FactlineError } from '../text/error.ts';
import type { Cancel, Platform } from './platform.ts';

/** Work that can be cancelled. When a task ends, its timers, requests and subtasks end too. */
export class SyncTask {
  readonly platform: Platform;
  /** Why the task ended. It is undefined until then. */
  reason: FactlineError | undefined;
  readonly #cleanups = new Set<(reason: FactlineError) => void>();

  constructor(platform: Platform) {
    this.platform = platform;
  }

  /** Starts a task that ends with this one at the latest. */
  subtask(): SyncTask {
    const part = new SyncTask(this.platform);
    part.onEnd(this.onEnd((reason) => part.end(reason)));
    return part;
  }

  /** The cleanup runs at once if the task has ended already. */
  onEnd(cleanup: (reason: FactlineError) => void): Cancel {
    if (this.reason) cleanup(this.reason);
    else this.#cleanups.add(cleanup);
    return () => this.#cleanups.delete(cleanup);
  }

  end(reason = new FactlineError('closed', 'The connection to the replicator was closed.')): void {
    if (this.reason) return;
    this.reason = reason;
    for (const cleanup of this.#cleanups) cleanup(reason);
    this.#cleanups.clear();
  }

  after(milliseconds: number, run: () => void): Cancel {
    const cancel = this.platform.after(milliseconds, () => {
      forget();
      run();
    });
    const forget = this.onEnd(cancel);
    return () => {
      forget();
      cancel();
    };
  }

  /** Rejects with the reason if the task ends first. */
  sleep(milliseconds: number): Promise<void> {
    return this.race(new Promise((resolve) => this.after(milliseconds, resolve)));
  }

  /** Rejects with the reason if the task ends first. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      work.then(resolve, reject).finally(this.onEnd(reject));
    });
  }

  get signal(): AbortSignal {
    const controller = new AbortController();
    this.onEnd((reason) => controller.abort(reason));
    return controller.signal;
  }
}

/** How long the device waits for a silent replicator before it answers by itself, in milliseconds. */
export const SHORT_WAIT = 3000;

export const LONGEST_BACKOFF = 5000;
/** A server that asks for a longer pause gets this one. */
const LONGEST_DEFERRAL = 60_000;

/** Gives the pause after so many failures in a row. It is partly random, so that devices do not all come back at once. */
export function backoff(platform: Platform, failures: number, atLeast = 0): number {
  const pause = Math.min(LONGEST_BACKOFF, 100 * 2 ** failures) * (1 - platform.random() / 2);
  return atLeast > pause ? Math.min(LONGEST_DEFERRAL, atLeast) : pause;
}
