import type { Facts } from '../../protocol/frames.ts';
import type { WindowAnswer } from '../../protocol/window.ts';
import type { FactReference } from '../../fact/record.ts';
import { lastWritten, type Store } from '../../storage/store.ts';
import type { FactlineError } from '../../text/error.ts';
import { type ReplicatorConnection, RequestRejection } from '../transport/connection.ts';
import { notAnswering } from '../transport/http.ts';
import { deliveryOf, Inbox } from './inbox.ts';
import { NoticeFollower } from './notices.ts';
import { backoff, type SyncTask, SHORT_WAIT } from '../task.ts';
import { type Coverage, coverageAt, isBehind, runWithin, type StoredBookmark } from '../sync-state.ts';
import {
  asksForMore,
  isFinished,
  type FeedStatus,
  plainError,
  type Feed,
  RULES_FEED,
  type StoredAnswer,
  type StoredRules,
} from './feed.ts';

interface Download {
  readonly feed: Feed;
  /** The task ends when no tab asks for the feed any more. */
  readonly task: SyncTask;
  status?: FeedStatus;
  failures: number;
}

/** One request for a feed, on one connection. */
interface Attempt {
  readonly key: string;
  readonly download: Download;
  readonly task: SyncTask;
  /** Resolves once what had left the share when the feed was asked for has left the device. */
  readonly noticed: Promise<void> | undefined;
  /** What the device had when it asked. */
  asked?: Coverage;
  bookmark?: StoredBookmark;
  /** For a window: own facts that it would not count if they were never shared. They are checked before its answer counts. */
  doubted?: readonly FactReference[] | undefined;
  error?: FactlineError;
}

/** Downloads the feeds that the tabs ask for, and asks for them again on each new connection. */
export class Downloads {
  readonly #task: SyncTask;
  readonly #store: Store;
  readonly #onChange: () => void;
  readonly #downloads = new Map<string, Download>();
  #current:
    | { connection: ReplicatorConnection; inbox: Inbox; notices: NoticeFollower | undefined; attempts: Map<number, Attempt> }
    | undefined;
  /** Counts the pages of backlogs. While it grows, a feed with no answer is only waiting for its turn. */
  #progress = 0;

  constructor(task: SyncTask, store: Store, onChange: () => void) {
    this.#task = task;
    this.#store = store;
    this.#onChange = onChange;
    task.onEnd(store.listen((event) => event === 'stored' && this.#askAfterWrites()));
  }

  statusOf(id: string): FeedStatus | undefined {
    return this.#downloads.get(id)?.status;
  }

  /** Takes all the feeds that the tabs ask for, by id. Returns whether any of them is new. */
  setFeeds(feeds: ReadonlyMap<string, Feed>): boolean {
    for (const [id, download] of this.#downloads) {
      const feed = feeds.get(id);
      if (feed && !asksForMore(feed, download.feed)) continue;
      this.#downloads.delete(id);
      download.task.end();
    }
    const kept = this.#downloads.size;
    for (const [id, feed] of feeds) {
      if (this.#downloads.has(id)) continue;
      const download = { feed, task: this.#task.subtask(), failures: 0 };
      this.#downloads.set(id, download);
      this.#awaitAnswer(download, true);
      void this.#ask(download);
    }
    return this.#downloads.size > kept;
  }

  attach(connection: ReplicatorConnection): void {
    const inbox = new Inbox(this.#store, connection);
    const notices = connection.isFactline ? new NoticeFollower(this.#store, connection, inbox) : undefined;
    this.#current = { connection, inbox, notices, attempts: new Map() };
    for (const download of this.#unfinished) void this.#ask(download);
  }

  /** The connection has ended, or could not be made. Without an error, the next one follows at once. */
  detach(error: FactlineError | undefined): void {
    this.#current = undefined;
    if (error)
      for (const download of this.#unfinished) this.#setStatus(download, { state: 'unreachable', error: plainError(error) });
  }

  receive(page: Facts): void {
    const { id, bookmark: position, current, decision } = page;
    const { inbox, attempts } = this.#current!;
    const attempt = attempts.get(id);
    const answer = attempt && page.window && this.#answerOf(attempt, page.window);
    const onStored = (error: FactlineError | undefined): void => {
      if (!attempt || attempt.task.reason) return;
      if (error) this.#fail(attempt, error);
      else if (current) this.#finish(attempt, { state: 'confirmed', decision, answer });
    };
    if (answer) {
      const doubted = answer.results && attempt.doubted;
      const latest = { position: position!, loaded: false, answer };
      // Each long poll repeats the answer, which need not be stored again.
      const bookmark = JSON.stringify(latest) === JSON.stringify(attempt.bookmark) ? undefined : latest;
      Object.assign(attempt, { bookmark: latest, doubted: doubted ? undefined : attempt.doubted });
      return inbox.add({ ...deliveryOf(page), source: attempt, bookmark, doubted, onStored });
    }
    const last = attempt?.bookmark;
    const covered = current ? attempt?.asked : undefined;
    const coverage = covered && isBehind(last?.coverage, covered) ? covered : last?.coverage;
    const said = current ? decision : last?.decision;
    const isSame =
      position === last?.position && coverage === last?.coverage && JSON.stringify(said) === JSON.stringify(last?.decision);
    const hasMoved = attempt && typeof position === 'string' && !isSame;
    const loaded = !!(last?.loaded || coverage);
    const bookmark = hasMoved ? (attempt.bookmark = { position, loaded, coverage, decision: said }) : undefined;
    if (!current) this.#progress++;
    inbox.add({ ...deliveryOf(page), source: attempt, bookmark, completes: !!covered, onStored });
  }

  /** Resolves once the device has erased the facts of a save that were purged, and has checked those in doubt. */
  correct(purged: readonly FactReference[], doubted: readonly FactReference[]): Promise<void> {
    const states = purged.map((fact) => [fact, { status: 'purged' }] as const);
    return new Promise((resolve) => this.#current!.inbox.add({ states, doubted, onStored: () => resolve() }));
  }

  /**
   * A total may or may not count a fact that has been sent since the window was asked for. So the earlier one stands, with the
   * fact laid over it, until the window has been asked for again.
   */
  #answerOf({ download: { feed, status }, bookmark, asked }: Attempt, { size, results }: WindowAnswer): StoredAnswer {
    const { question, types, hasTotals } = feed.window!;
    const { sent } = asked!;
    if (!results || !hasTotals || lastWritten(this.#store.head, types) <= sent) return { question, size, results, sent };
    const earlier = [status?.state === 'confirmed' && status.answer, bookmark?.answer].find(
      (each) => each && each.question === question,
    );
    return earlier && earlier.results ? { ...earlier, size } : { question, size, results: {}, sent };
  }

  /** A live window is silent while it does not change, so only a new answer shows that it reflects a write. */
  #askAfterWrites(): void {
    const { head } = this.#store;
    for (const { download, task, asked } of [...(this.#current?.attempts.values() ?? [])]) {
      const written = download.feed.window ? lastWritten(head, download.feed.window.types) : 0;
      if (written <= asked!.sent || written > coverageAt(head).sent || isFinished(download.feed, download.status)) continue;
      task.end();
      void this.#ask(download);
    }
  }

  /** The facts of these types that were written here and acknowledged after an id, with their predecessors. */
  async #sentAfter(types: readonly string[], after: number): Promise<FactReference[]> {
    const store = this.#store;
    const written = types.filter((type) => lastWritten(store.head, [type]) > after);
    if (written.length === 0) return [];
    const facts = await store.read(written, () => written.flatMap((type) => store.writtenAfter(type, after)));
    return facts.flatMap((fact) => (fact.pending ? [] : [fact, ...fact.requiredParents.filter(({ id }) => id > 0)]));
  }

  #finish({ download, task, noticed }: Attempt, status: FeedStatus): void {
    if (noticed) void noticed.then(() => task.reason || this.#setStatus(download, status));
    else this.#setStatus(download, status);
  }

  get #unfinished(): Download[] {
    return [...this.#downloads.values()].filter(({ feed, status }) => !isFinished(feed, status));
  }

  #setStatus(download: Download, status: FeedStatus): void {
    if (status.state === 'confirmed') download.failures = 0;
    if (JSON.stringify(status) === JSON.stringify(download.status)) return;
    download.status = status;
    this.#onChange();
  }

  /** Marks the feed unreachable if no answer comes soon. A replicator that has sent its welcome gets twice as long. */
  #awaitAnswer(download: Download, mayExtend: boolean): void {
    const progress = this.#progress;
    download.task.after(SHORT_WAIT, () => {
      if (download.status) return;
      if (progress !== this.#progress || this.#current?.inbox.isBusy) this.#awaitAnswer(download, true);
      else if (mayExtend && this.#current?.connection.isWelcomed) this.#awaitAnswer(download, false);
      else this.#setStatus(download, { state: 'unreachable', error: plainError(notAnswering()) });
    });
  }

  async #ask(download: Download): Promise<void> {
    if (!this.#current) return;
    const { connection, inbox, notices, attempts } = this.#current;
    const { feed } = download;
    const { specification, secret, window } = feed;
    const key = window?.bookmarkKey ?? feed.key;
    const task = download.task.subtask();
    task.onEnd(connection.task.onEnd(() => task.end()));
    const attempt: Attempt = { key, download, task, noticed: notices?.caughtUp() };
    try {
      if (key === RULES_FEED.key) {
        const stored: StoredRules = { rules: await connection.rules() };
        await runWithin(task, this.#store, { writes: true, work: (transaction) => transaction.put('settings', key, stored) });
        return this.#finish(attempt, { state: 'confirmed' });
      }
      // A stock server sends earlier versions with every fact, so it is not asked for them. It has no windows either.
      if ((specification ?? window) && !connection.isFactline && feed.stockSpecification === undefined) {
        return this.#finish(attempt, { state: 'confirmed' });
      }
      const found = secret && (await task.race(connection.find(secret, () => this.#progress++)));
      if (secret && !found) {
        // The fact may still be on its way from the device that made it.
        if (feed.live) task.after(SHORT_WAIT, () => (task.end(), this.#ask(download)));
        return this.#finish(attempt, { state: 'confirmed' });
      }
      const given = found ? [found] : feed.given;
      if (specification === undefined && !window) {
        const onStored = (error?: FactlineError): void =>
          error ? this.#fail(attempt, error) : this.#finish(attempt, { state: 'confirmed' });
        return inbox.add(
          ...(await connection.load(given))
            .map(deliveryOf)
            .map((page, index, pages) => (index < pages.length - 1 ? page : { ...page, onStored })),
        );
      }
      const bookmark = await task.race(
        this.#store.run({ work: (transaction) => transaction.get<StoredBookmark>('bookmarks', key) }),
      );
      const asked = coverageAt(this.#store.head);
      if (window) attempt.doubted = await task.race(this.#sentAfter(window.types, bookmark?.answer?.sent ?? 0));
      const id = connection.openFeed({ ...feed, given }, bookmark?.position, (rejection) => this.#fail(attempt, rejection));
      attempts.set(id, Object.assign(attempt, { bookmark, asked }));
      task.onEnd(() => {
        attempts.delete(id);
        connection.closeFeed(id);
      });
      if (window) this.#askAfterWrites();
    } catch (error) {
      this.#fail(attempt, error as FactlineError);
    }
  }

  #fail({ download, task }: Attempt, error: FactlineError): void {
    if (task.reason) return;
    task.end();
    if (error instanceof RequestRejection && error.isLarge) return this.#setStatus(download, { state: 'large' });
    const isOutage = error instanceof RequestRejection && error.retryAfter !== undefined;
    // A feed that has worked before is tried again, since a replicator that stalls can run into its own time limit.
    const mayRetry = isOutage || !(error instanceof RequestRejection) || download.status?.state === 'confirmed';
    this.#setStatus(download, {
      state: error.code === 'denied' ? 'denied' : isOutage ? 'unreachable' : 'failed',
      error: plainError(error),
    });
    if (!mayRetry || isFinished(download.feed, download.status)) return;
    const current = this.#current;
    const pause = backoff(task.platform, download.failures++, (error as RequestRejection).retryAfter);
    download.task.after(pause, () => this.#current === current && this.#ask(download));
  }
}
