import { dueAutosaves } from '../writing/autosaves.ts';

/** How long a pause in typing is, in milliseconds. */
const PAUSE = 400;

/** A save that starts at `pagehide` may have no time to finish, so the earlier `beforeunload` starts it too. */
const LEAVING = ['beforeunload', 'visibilitychange', 'pagehide'];

/** Saves after a pause, and at once when the page is hidden, which may be the last chance. */
export class Autosave {
  readonly #save: (isFinal: boolean) => void;
  readonly #waiting: (isWaiting: boolean) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `isFinal` is whether the user has stopped, rather than paused. `waiting` hears whether a pause is being timed. */
  constructor(save: (isFinal: boolean) => void, waiting: (isWaiting: boolean) => void) {
    this.#save = save;
    this.#waiting = waiting;
  }

  /** Notes that there is something to save. With `afterPause` it is saved after a pause, and otherwise when the user leaves. */
  later(afterPause: boolean): void {
    clearTimeout(this.#timer);
    dueAutosaves.add(this);
    if (afterPause) this.#timer = setTimeout(() => this.flush(), PAUSE);
    this.#waiting(afterPause);
    for (const type of LEAVING) addEventListener(type, this, true);
  }

  /** Saves now, if a save is due or `isFinal`. */
  flush(isFinal = false): void {
    if (dueAutosaves.has(this) || isFinal) this.#save(isFinal);
    this.cancel();
  }

  cancel(): void {
    if (!dueAutosaves.delete(this)) return;
    clearTimeout(this.#timer);
    this.#waiting(false);
    for (const type of LEAVING) removeEventListener(type, this, true);
  }

  handleEvent(): void {
    this.flush();
  }
}
