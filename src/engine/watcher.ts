export interface Stoppable {
  stop(): void;
}

/**
 * Something that watchers can follow. They form a linked list through themselves: a page holds tens of thousands, and
 * this way each joins and leaves in constant time, with no set to allocate.
 */
export class Subject<Fact = unknown> {
  firstWatcher: Watcher<Fact> | undefined;

  /** A watcher that joins meanwhile is not told, since it has seen the new state; nor is one that stops. */
  announce(fact: Fact, present: boolean): void {
    for (let watcher = this.firstWatcher; watcher; watcher = watcher.next) {
      if (watcher.subject) watcher.changed(fact, present);
    }
  }
}

export abstract class Watcher<Fact = unknown> implements Stoppable {
  subject: Subject | undefined;
  previous: Watcher | undefined;
  next: Watcher | undefined;

  abstract changed(fact: Fact, present: boolean): void;

  watch(subject: Subject): void {
    this.subject = subject;
    this.next = subject.firstWatcher;
    if (this.next) this.next.previous = this;
    subject.firstWatcher = this;
  }

  /** Keeps `next`, so that an announcement that has just reached this watcher can go on to the others. */
  stop(): void {
    if (!this.subject) return;
    if (this.previous) this.previous.next = this.next;
    else this.subject.firstWatcher = this.next;
    if (this.next) this.next.previous = this.previous;
    this.subject = this.previous = undefined;
  }
}

type Listener<Fact> = (fact: Fact, present: boolean) => void;

class Callback<Fact> extends Watcher<Fact> {
  readonly changed: Listener<Fact>;

  constructor(changed: Listener<Fact>) {
    super();
    this.changed = changed;
  }
}

/** The listener runs in the middle of a change to the graph, so it must not change the graph itself. */
export function listen<Fact>(subject: Subject<Fact>, listener: Listener<Fact>): Stoppable {
  const callback = new Callback(listener);
  callback.watch(subject);
  return callback;
}
