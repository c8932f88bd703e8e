// The one place that watches signals.
//
// A `Signal.subtle.Watcher` weighs more than all else that a table cell holds, so cells cannot each have one. They cannot
// all share one either, because removing a signal from a watcher scans all the others. So signals are watched in groups.

import { Signal } from '@lit-labs/signals';
import { guarded, Scheduler, type Flushable } from '../engine/scheduler.ts';
import type { Stoppable } from '../engine/watcher.ts';

const GROUP_SIZE = 16;

interface Readable {
  get(): unknown;
}

export interface SignalListener {
  signalChanged(signal: Readable): void;
}

/** A computed signal that throws has its error as its value here. The error is thrown to whoever reads the signal. */
function valueOf(signal: Readable): unknown {
  try {
    return signal.get();
  } catch (error) {
    return error;
  }
}

class Watch implements Stoppable {
  readonly signal: Signal.State<unknown>;
  readonly listener: SignalListener;
  value: unknown;
  readonly #group: Group;

  constructor(group: Group, signal: Readable, listener: SignalListener) {
    this.#group = group;
    this.signal = signal as Signal.State<unknown>;
    this.listener = listener;
    this.value = valueOf(signal);
  }

  stop(): void {
    const group = this.#group;
    const index = group.watches.indexOf(this);
    if (index < 0) return;
    group.watches.splice(index, 1);
    if (!group.has(this.signal)) group.watcher.unwatch(this.signal);
  }
}

class Group implements Flushable {
  readonly scheduler: Scheduler;
  readonly watches: Watch[] = [];
  // Signals cannot be read inside this callback, and it is not told which one changed.
  readonly watcher = new Signal.subtle.Watcher(() => this.scheduler.notify(this));

  constructor(scheduler: Scheduler) {
    this.scheduler = scheduler;
  }

  /** Several watches may share a signal, which the watcher must have only once. */
  has(signal: Readable): boolean {
    return this.watches.some((watch) => watch.signal === signal);
  }

  flush(): void {
    // A watcher reports one change, and the next only after this call.
    this.watcher.watch();
    for (const watch of [...this.watches]) {
      const value = valueOf(watch.signal);
      if (Object.is(value, watch.value) || !this.watches.includes(watch)) continue;
      watch.value = value;
      guarded(() => watch.listener.signalChanged(watch.signal));
    }
  }
}

const ownScheduler = new Scheduler();
let newest: Group | undefined;

/**
 * Tells the listener in a microtask whenever the signal has a new value. Nothing is retained after `stop`. A signal that
 * is set while `scheduler` flushes is reported in that same microtask, so an edit shows before the work of storing it.
 */
export function watchSignal(signal: Readable, listener: SignalListener, scheduler = ownScheduler): Stoppable {
  if (newest?.scheduler !== scheduler || newest.watches.length >= GROUP_SIZE) newest = new Group(scheduler);
  const group = newest;
  const watch = new Watch(group, signal, listener);
  if (!group.has(signal)) group.watcher.watch(watch.signal);
  group.watches.push(watch);
  return watch;
}
