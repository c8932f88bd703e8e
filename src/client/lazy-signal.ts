import { signal, Signal } from '@lit-labs/signals';

/**
 * Makes ordinary fields readable as a signal. Call `track` where they are read and `changed` where they change. The
 * signal is made only when a computed signal first reads them, so fields that nobody follows cost nothing.
 */
export class LazySignal {
  #signal: Signal.State<object> | undefined;

  get isTracked(): boolean {
    return this.#signal !== undefined;
  }

  track(): void {
    if (Signal.subtle.currentComputed()) (this.#signal ??= signal({})).get();
  }

  changed(): void {
    this.#signal?.set({});
  }
}
