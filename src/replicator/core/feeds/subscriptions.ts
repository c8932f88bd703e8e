import { FactlineError } from '../../../text/error.ts';
import { type FeedPage, type NoticePage, type Reader, type Receipt, type RequestedFeed, userOf } from '../contract.ts';
import type { Snapshot } from '../store/snapshot.ts';
import type { ParsedBookmark } from './bookmark.ts';
import type { Dispatcher, SnapshotId, Wake } from './dispatcher.ts';
import { cursorAt, type NoticeReader } from './notice-reader.ts';
import type { Pager } from './pager.ts';
import type { StopSignal } from './stop-signal.ts';

/** While anyone waits, the store is also asked this often. That covers a lost notice, and stores that send none. */
const POLL_MILLISECONDS = 1000;

/** Snapshots whose shares are up to date. */
export interface Snapshots {
  /** With every commit of every process. */
  latest(): Promise<Snapshot>;
  /** With every commit that this process has heard of. */
  current(): Promise<Snapshot>;
}

/** What one subscriber follows: a feed, a window, or its notices. It keeps no snapshot, since it may wait for a long time. */
export interface Stream<Page> {
  /** Gives no page if there is nothing to say. With `more`, the next read follows at once. */
  read(snapshot: Snapshot): Promise<{ page: Page | undefined; more?: boolean }>;
  wait(dispatcher: Dispatcher, read: SnapshotId, wake: Wake): () => void;
  /** Nothing up to this commit concerned the subscriber. */
  skipTo?(commit: Receipt): void;
  close?(): void;
}

const isPassing = (error: unknown) => error instanceof FactlineError && ['storage-failed', 'storage-full'].includes(error.code);

/** Runs live feeds and live notices. */
export class Subscriptions {
  readonly #snapshots: Snapshots;
  readonly #pager: Pager;
  readonly #notices: NoticeReader;
  readonly #dispatcher: Dispatcher;
  readonly #onError: (error: unknown) => void;
  /** Each of these wakes a subscriber that waits for the store to come back. */
  readonly #stalled = new Set<() => void>();
  #due: keyof Snapshots | undefined;
  #isTracing = false;
  #isFailing = false;
  #isClosed = false;
  #poll: ReturnType<typeof setTimeout> | undefined;

  constructor(
    snapshots: Snapshots,
    pager: Pager,
    notices: NoticeReader,
    dispatcher: Dispatcher,
    onError: (error: unknown) => void,
  ) {
    this.#snapshots = snapshots;
    this.#pager = pager;
    this.#notices = notices;
    this.#dispatcher = dispatcher;
    this.#onError = onError;
  }

  subscribe(caller: Reader, feed: RequestedFeed, bookmark: ParsedBookmark, signal: StopSignal): AsyncIterable<FeedPage> {
    let last: { more: boolean; decision: string } | undefined;
    return this.follow(signal, {
      read: async (snapshot) => {
        const { page, next } = await this.#pager.page(snapshot, caller, feed, bookmark, last !== undefined);
        const [{ more }, decision] = [page, JSON.stringify(page.decision)];
        const hasNews = page.references.length > 0 || page.restored || decision !== last?.decision || last.more;
        [bookmark, last] = [next, { more, decision }];
        return { page: hasNews ? page : undefined, more };
      },
      wait: (dispatcher, read, wake) => dispatcher.wait(userOf(caller), feed, read, wake),
      skipTo(horizon) {
        if (horizon.commit > bookmark.after) bookmark = { ...bookmark, after: horizon.commit, horizon };
      },
    });
  }

  notices(caller: Reader, cursor: string, signal: StopSignal): AsyncIterable<NoticePage> {
    let audiences: ReadonlySet<string> | undefined;
    let isFirst = true;
    return this.follow(signal, {
      read: async (snapshot) => {
        const read = await this.#notices.read(snapshot, caller, cursor);
        const page = isFirst || read.page.check ? read.page : undefined;
        [cursor, audiences, isFirst] = [read.page.cursor, read.audiences, false];
        return { page };
      },
      wait: (dispatcher, read, wake) => dispatcher.waitForNotices(userOf(caller), audiences, read, wake),
      skipTo: (commit) => void (cursor = cursorAt(commit, cursor)),
    });
  }

  /** There may be a new commit: one that only the store knows of (`latest`), or one that this process has seen. */
  checkForCommits(source: keyof Snapshots): void {
    if (this.#isClosed) return;
    if (this.#due !== 'latest') this.#due = source;
    if (!this.#isTracing) void this.#trace();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#poll);
    this.#dispatcher.wakeAll();
    for (const wake of this.#stalled) wake();
  }

  async *follow<Page>(signal: StopSignal, stream: Stream<Page>): AsyncIterable<Page> {
    try {
      for (let isFirst = true; !signal.aborted && !this.#isClosed; isFirst = false) {
        let read: SnapshotId | undefined;
        try {
          read = yield* this.#nextPage(stream, isFirst);
        } catch (error) {
          if (this.#isClosed) return;
          if (isFirst || !isPassing(error)) throw error;
          this.#report(error);
          await this.#until(signal, (wake) => {
            this.#stalled.add(wake);
            return () => this.#stalled.delete(wake);
          });
        }
        const quietUntil = read && (await this.#until(signal, (wake) => stream.wait(this.#dispatcher, read, wake)));
        if (quietUntil) stream.skipTo?.(quietUntil);
      }
    } finally {
      stream.close?.();
    }
  }

  /** Yields the next page if it has news, and returns the commit that it read unless more remains. */
  async *#nextPage<Page>(stream: Stream<Page>, isFirst: boolean): AsyncGenerator<Page, SnapshotId | undefined> {
    const snapshot = await (isFirst ? this.#snapshots.latest() : this.#snapshots.current());
    const { page, more } = await stream.read(snapshot);
    if (page) yield page;
    return more ? undefined : { state: snapshot.state, epoch: snapshot.epoch };
  }

  /** `wait` returns the way to stop waiting. */
  async #until(signal: StopSignal, wait: (wake: Wake) => () => void): Promise<Receipt | undefined> {
    if (signal.aborted || this.#isClosed) return undefined;
    let wake!: Wake;
    const woken = new Promise<Receipt | undefined>((resolve) => (wake = resolve));
    const abort = () => wake();
    const stopWaiting = wait(wake);
    signal.addEventListener('abort', abort);
    // A commit may have come while the subscriber was busy.
    this.checkForCommits('current');
    this.#poll ??= setTimeout(() => this.#pollStore(), POLL_MILLISECONDS);
    const quietUntil = await woken;
    stopWaiting();
    signal.removeEventListener('abort', abort);
    return quietUntil;
  }

  #pollStore(): void {
    const isNeeded = !this.#dispatcher.isEmpty || this.#stalled.size > 0;
    this.#poll = isNeeded ? setTimeout(() => this.#pollStore(), POLL_MILLISECONDS) : undefined;
    if (isNeeded) this.checkForCommits('latest');
  }

  async #trace(): Promise<void> {
    this.#isTracing = true;
    for (let source; (source = this.#due) && !this.#isClosed;) {
      this.#due = undefined;
      if (this.#dispatcher.isEmpty && this.#stalled.size === 0) break;
      try {
        await this.#dispatcher.trace(await this.#snapshots[source]());
        if (source === 'current') continue;
        this.#isFailing = false;
        for (const wake of this.#stalled) wake();
      } catch (error) {
        this.#report(error);
      }
    }
    this.#isTracing = false;
  }

  /** An outage is reported once, not by each subscriber and each poll. */
  #report(error: unknown): void {
    if (!this.#isFailing && !this.#isClosed) this.#onError(error);
    this.#isFailing = true;
  }
}
