import { FactlineError } from '../../../text/error.ts';
import { type FeedPage, type NoticePage, type Reader, type RequestedFeed, userOf } from '../contract.ts';
import type { Snapshot } from '../store/snapshot.ts';
import { type ParsedBookmark, readBookmark } from './bookmark.ts';
import type { Dispatcher, SnapshotId, Wake } from './dispatcher.ts';
import { cursorAt, type NoticeReader } from './notice-reader.ts';
import type { Pager } from './pager.ts';
import type { StopSignal } from './stop-signal.ts';
import { type Publisher, type Stream, Subscriber, type Woken } from './subscriber.ts';

/** While anyone waits, the store is also asked this often. That covers a lost notice, and stores that send none. */
const POLL_MILLISECONDS = 1000;
/** One commit may wake tens of thousands of subscribers. If all read at once, their work would take more memory than they do. */
const RESUMED_AT_ONCE = 250;
/** In milliseconds. */
const LONGEST_TURN = 100;

/** Snapshots whose shares are up to date. */
export interface Snapshots {
  /** With every commit of every process. */
  latest(): Promise<Snapshot>;
  /** With every commit that this process has heard of. */
  current(): Promise<Snapshot>;
}

const pause = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const isPassing = (error: unknown) => error instanceof FactlineError && ['storage-failed', 'storage-full'].includes(error.code);

/** Runs live feeds and live notices. */
export class Subscriptions implements Publisher {
  isClosed = false;
  readonly #snapshots: Snapshots;
  readonly #pager: Pager;
  readonly #notices: NoticeReader;
  readonly #dispatcher: Dispatcher;
  readonly #onError: (error: unknown) => void;
  /** Each of these wakes a subscriber that waits for the store to come back. */
  readonly #stalled = new Set<() => void>();
  /** The subscribers that have been woken, and wait for their turn to read. */
  readonly #woken: Woken[] = [];
  #due: keyof Snapshots | undefined;
  #isTracing = false;
  #isFailing = false;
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

  /** `hold` claims the subscriber's memory when it first reads, and returns the function that releases it. */
  subscribe(
    caller: Reader,
    feed: RequestedFeed,
    from: string,
    signal: StopSignal,
    hold: () => () => void,
  ): AsyncIterable<FeedPage> {
    let release: (() => void) | undefined;
    let bookmark: ParsedBookmark;
    let last: { more: boolean; decision: string } | undefined;
    return this.follow(signal, {
      read: async (snapshot) => {
        release ??= hold();
        bookmark ??= readBookmark(from);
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
      close: () => release?.(),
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
    if (this.isClosed) return;
    if (this.#due !== 'latest') this.#due = source;
    if (!this.#isTracing) void this.#trace();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.#poll);
    this.#dispatcher.wakeAll();
    for (const wake of this.#stalled) wake();
  }

  follow<Page>(signal: StopSignal, stream: Stream<Page>): AsyncIterable<Page> {
    return new Subscriber(this, signal, stream);
  }

  snapshotFor(isFirst: boolean): Promise<Snapshot> {
    return isFirst ? this.#snapshots.latest() : this.#snapshots.current();
  }

  waitForNews(stream: Stream<unknown>, read: SnapshotId, wake: Wake): () => void {
    const stopWaiting = stream.wait(this.#dispatcher, read, wake);
    this.#watchStore();
    return stopWaiting;
  }

  waitForStore(error: unknown, wake: Wake): (() => void) | undefined {
    if (!isPassing(error)) return undefined;
    this.#report(error);
    this.#stalled.add(wake);
    this.#watchStore();
    return () => this.#stalled.delete(wake);
  }

  resume(subscriber: Woken): void {
    if (this.#woken.push(subscriber) === 1) queueMicrotask(() => this.#resumeSome());
  }

  /** The rest follow when these have read. They do not wait long, since one of these may be held up by its connection. */
  #resumeSome(): void {
    const some = this.#woken.splice(0, RESUMED_AT_ONCE);
    const hasMore = this.#woken.length > 0;
    const reading = Promise.all(some.map((subscriber) => subscriber.read()));
    if (hasMore) void Promise.race([reading, pause(LONGEST_TURN)]).then(() => setTimeout(() => this.#resumeSome()));
  }

  #watchStore(): void {
    // A commit may have come while the subscriber was busy.
    this.checkForCommits('current');
    this.#poll ??= setTimeout(() => this.#pollStore(), POLL_MILLISECONDS);
  }

  #pollStore(): void {
    const isNeeded = !this.#dispatcher.isEmpty || this.#stalled.size > 0;
    this.#poll = isNeeded ? setTimeout(() => this.#pollStore(), POLL_MILLISECONDS) : undefined;
    if (isNeeded) this.checkForCommits('latest');
  }

  async #trace(): Promise<void> {
    this.#isTracing = true;
    for (let source; (source = this.#due) && !this.isClosed;) {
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
    if (!this.#isFailing && !this.isClosed) this.#onError(error);
    this.#isFailing = true;
  }
}
