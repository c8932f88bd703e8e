import type { Receipt } from '../contract.ts';
import type { Snapshot } from '../store/snapshot.ts';
import type { Dispatcher, SnapshotId, Wake } from './dispatcher.ts';
import type { StopSignal } from './stop-signal.ts';

/** What one subscriber follows: a feed, a window, or its notices. It keeps no snapshot, since it may wait for a long time. */
export interface Stream<Page> {
  /** Gives no page if there is nothing to say. With `more`, the next read follows at once. */
  read(snapshot: Snapshot): Promise<{ page: Page | undefined; more?: boolean }>;
  wait(dispatcher: Dispatcher, read: SnapshotId, wake: Wake): () => void;
  /** Nothing up to this commit concerned the subscriber. */
  skipTo?(commit: Receipt): void;
  close?(): void;
}

export type Woken = Pick<Subscriber<unknown>, 'read'>;

/** What all subscribers share. Each way of waiting returns the function that stops the wait. */
export interface Publisher {
  readonly isClosed: boolean;
  snapshotFor(isFirst: boolean): Promise<Snapshot>;
  waitForNews(stream: Stream<unknown>, read: SnapshotId, wake: Wake): () => void;
  /** Gives nothing if the error is not one that passes by itself. */
  waitForStore(error: unknown, wake: Wake): (() => void) | undefined;
  /** Calls `read` when it is this subscriber's turn, and never at once. */
  resume(subscriber: Woken): void;
}

const DONE = { done: true, value: undefined } as const;

/**
 * The pages of one stream, for a caller who asks for one at a time. It is no generator, because a process may have fifty
 * thousand that wait, and a suspended generator with its promises weighs over a kilobyte.
 */
export class Subscriber<Page> implements AsyncIterableIterator<Page> {
  readonly #publisher: Publisher;
  readonly #signal: StopSignal;
  #stream: Stream<Page> | undefined;
  #isFirst = true;
  /** The commit that was last read, unless more remained. */
  #caughtUpAt: SnapshotId | undefined;
  /** Settles the promise that `next` gave. */
  #answer!: (result: IteratorResult<Page> | Promise<never>) => void;
  #stopWaiting: (() => void) | undefined;
  #isWoken = false;

  constructor(publisher: Publisher, signal: StopSignal, stream: Stream<Page>) {
    this.#publisher = publisher;
    this.#signal = signal;
    this.#stream = stream;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Page>> {
    const result = new Promise<IteratorResult<Page>>((resolve) => (this.#answer = resolve));
    this.#goOn();
    return result;
  }

  async return(): Promise<IteratorResult<Page>> {
    this.#close();
    return DONE;
  }

  async read(): Promise<void> {
    this.#stopWaiting?.();
    this.#signal.removeEventListener('abort', this.#onAbort);
    [this.#stopWaiting, this.#isWoken] = [undefined, false];
    if (this.#isOver) return this.#finish(DONE);
    const [stream, isFirst] = [this.#stream!, this.#isFirst];
    this.#isFirst = false;
    try {
      const snapshot = await this.#publisher.snapshotFor(isFirst);
      const { page, more } = await stream.read(snapshot);
      this.#caughtUpAt = more ? undefined : { state: snapshot.state, epoch: snapshot.epoch };
      if (page) this.#answer({ done: false, value: page });
      else this.#goOn();
    } catch (error) {
      if (this.#publisher.isClosed) return this.#finish(DONE);
      const stopWaiting = isFirst ? undefined : this.#publisher.waitForStore(error, this.#wake);
      if (stopWaiting) this.#wait(stopWaiting);
      else this.#finish(Promise.reject(error));
    }
  }

  get #isOver(): boolean {
    return !this.#stream || this.#signal.aborted || this.#publisher.isClosed;
  }

  #goOn(): void {
    if (!this.#caughtUpAt || this.#isOver) void this.read();
    else this.#wait(this.#publisher.waitForNews(this.#stream!, this.#caughtUpAt, this.#wake));
  }

  #wait(stopWaiting: () => void): void {
    this.#stopWaiting = stopWaiting;
    this.#signal.addEventListener('abort', this.#onAbort);
    if (this.#signal.aborted) this.#wake();
  }

  readonly #onAbort = (): void => this.#wake();

  readonly #wake: Wake = (quietUntil) => {
    if (this.#isWoken) return;
    this.#isWoken = true;
    if (quietUntil) this.#stream?.skipTo?.(quietUntil);
    this.#publisher.resume(this);
  };

  #finish(result: typeof DONE | Promise<never>): void {
    this.#close();
    this.#answer(result);
  }

  #close(): void {
    this.#stream?.close?.();
    this.#stream = undefined;
  }
}
