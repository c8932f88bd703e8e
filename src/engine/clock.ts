import { dayAt } from '../model/calendar.ts';
import type { ClockReading } from '../specification/tree.ts';
import { listen, Subject, type Stoppable } from './watcher.ts';

const TICK = 1000;

/** The source of `$now` and `$today`. Its timer runs only while a query reads one of them. */
export class Clock {
  /** Gives milliseconds since 1970. A replicator or a test may put its own function here. */
  now: () => number = () => Date.now();
  readonly #readers = { now: new Subject(), today: new Subject() };
  readonly #timeZone: () => string | undefined;
  readonly #afterTick: () => void;
  #timer: ReturnType<typeof setInterval> | undefined;
  /** The day that every reader of `$today` has seen. There is none if they have seen different days. */
  #day: string | undefined;

  constructor(timeZone: () => string | undefined, afterTick: () => void) {
    this.#timeZone = timeZone;
    this.#afterTick = afterTick;
  }

  read(name: ClockReading['name']): string {
    if (name === 'now') return new Date(this.now()).toISOString();
    const day = dayAt(this.now(), this.#timeZone());
    if (day !== this.#day) this.#day = undefined;
    return day;
  }

  /** Calls `changed` each second for `now`, and on each new day for `today`. */
  follow(name: ClockReading['name'], changed: () => void): Stoppable {
    const reader = listen(this.#readers[name], changed);
    // A timer that is set for midnight would be late after the device has slept, or has moved to another zone.
    this.#timer ??= setInterval(() => this.#tick(), TICK);
    return {
      stop: () => {
        reader.stop();
        if (this.#readers.now.firstWatcher || this.#readers.today.firstWatcher) return;
        clearInterval(this.#timer);
        this.#timer = undefined;
      },
    };
  }

  #tick(): void {
    const day = dayAt(this.now(), this.#timeZone());
    if (day !== this.#day) this.#readers.today.announce(undefined, true);
    this.#day = day;
    this.#readers.now.announce(undefined, true);
    this.#afterTick();
  }
}
