import type { Signal } from 'signal-polyfill';
import { guarded } from '../engine/scheduler.ts';

/** A listener in the form of Svelte and React, or of RxJS. */
export type ResultsListener<Row> = ((results: Row[]) => void) | { next?(results: Row[]): void };

/** The key under which RxJS looks for a source. */
export const OBSERVABLE: symbol | string = (Symbol as { observable?: symbol }).observable ?? '@@observable';

function tell<Row>(listener: ResultsListener<Row>, results: Row[]): void {
  guarded(() => (typeof listener === 'function' ? listener(results) : listener.next?.(results)));
}

/** Those who have subscribed to an observer's results. */
export class ResultsListeners<Row> {
  readonly #results: Signal.Computed<Row[]>;
  #subscriptions: Set<{ listener: ResultsListener<Row>; told: Row[] }> | undefined = new Set();

  constructor(results: Signal.Computed<Row[]>) {
    this.#results = results;
  }

  readonly add = (listener: ResultsListener<Row>): (() => void) & { unsubscribe(): void } => {
    const subscription = { listener, told: this.#results.get() };
    this.#subscriptions?.add(subscription);
    tell(listener, subscription.told);
    const unsubscribe = (): void => void this.#subscriptions?.delete(subscription);
    return Object.assign(unsubscribe, { unsubscribe });
  };

  tellOfChanges(): void {
    for (const subscription of this.#subscriptions ?? []) {
      const results = this.#results.get();
      if (results !== subscription.told) tell(subscription.listener, (subscription.told = results));
    }
  }

  stop(): void {
    this.#subscriptions?.clear();
    this.#subscriptions = undefined;
  }
}
