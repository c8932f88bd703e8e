import type { Decision } from '../protocol/frames.ts';
import type { Denial } from '../protocol/denial.ts';
import type { Coverage, Feed, FeedList, RootedQuery, StoredAnswer } from '../sync/index.ts';
import { FactlineError } from '../text/error.ts';

/** A subscription has the first of these states that any of its feeds has. */
const STATES = ['failed', 'denied', 'unreachable', 'waiting', 'confirmed'] as const;

/** Feeds that have been read to their end cover at least the facts that they start from. */
const ROOTS_ONLY: Coverage = { stored: 0, sent: 0 };

/** Asks the replicator for the feeds of one query, and sums their statuses up in one state. It waits for `setAsking`. */
export class Subscription {
  /**
   * - `waiting`: the replicator has not answered yet.
   * - `confirmed`: the device has all that the replicator had when it last answered.
   * - `unreachable`, `denied`, `failed`: `error` says why. A live subscription goes on trying.
   */
  state: (typeof STATES)[number] = 'waiting';
  error: FactlineError | undefined;
  /** What the feeds are known to cover. It is read from the bookmarks, so it may be less than they say by now. */
  coverage: Coverage | undefined;
  /** Why the replicator's latest decisions deny the view. Those of an earlier visit count until it answers again. */
  denial: Denial | undefined;
  /** The last answer, if the query is asked for as a window. */
  answer: StoredAnswer | undefined;
  /** Whether the replicator holds back feeds that were asked for `whileSmall`. The state stays as it was meanwhile. */
  isHeldBack = false;
  readonly isLive: boolean;
  /** The latest decision on each feed, by its key. */
  readonly #decisions = new Map<string, Decision | undefined>();
  readonly #query: RootedQuery;
  readonly #onChange: () => void;
  /** The client's feeds. It is a promise while the code for sync is loading, and rejects if that fails. */
  #list: FeedList | Promise<FeedList>;
  /** The query's feeds, whether or not they are asked for. */
  #wanted: readonly Feed[] = [];
  #isAsking = false;
  #whileSmall = false;
  #feeds: ReturnType<FeedList['add']>[] = [];
  #cached: Promise<boolean> | undefined;
  /** The same feeds, asked for once more so that they cover later facts. */
  #repeated: ReturnType<FeedList['add']>[] = [];
  /** What the device had when they were last repeated. */
  #repeatedAt: Coverage | undefined;
  #isStopped = false;

  constructor(list: FeedList | Promise<FeedList>, query: RootedQuery, live: boolean, onChange: () => void) {
    this.#list = list;
    this.#query = query;
    this.isLive = live;
    this.#onChange = onChange;
    if (list instanceof Promise) list.then(this.resume, (error) => (this.#set('unreachable', error), onChange()));
    else this.#ask(list);
  }

  /** Fetches once, and resolves as soon as there is a result, good or bad. */
  static fetch(list: FeedList, query: RootedQuery): Promise<Subscription> {
    return new Promise((resolve) => {
      const check = (): void => {
        if (fetching.state === 'waiting') return;
        const finish = (): void => (fetching.stop(), resolve(fetching));
        // With no answer, an earlier denial still holds.
        if (fetching.state === 'unreachable') void fetching.cached.then(finish);
        else finish();
      };
      const fetching = new Subscription(list, query, false, check);
      fetching.setAsking(true);
      check();
    });
  }

  /** Whether this device had the answer before. It never rejects, and never waits for the network. */
  get cached(): Promise<boolean> {
    return (this.#cached ??= this.readCoverage());
  }

  /** Call it when the bookmarks may say less than they did. */
  forgetCoverage(): void {
    this.coverage = this.#repeatedAt = this.#cached = undefined;
  }

  /** Brings `coverage` up to date, and resolves to whether there is any. It never rejects. */
  async readCoverage(): Promise<boolean> {
    try {
      const list = this.#list instanceof Promise ? await this.#list : this.#list;
      const feeds = this.#wanted.filter(({ specification }) => specification);
      if (feeds.length === 0) return this.coverage !== undefined;
      const { coverage: stored, decisions } = await list.recall(feeds);
      if (stored && (stored.stored !== this.coverage?.stored || stored.sent !== this.coverage.sent)) this.coverage = stored;
      const recalled = feeds.filter(({ key }, index) => decisions[index] && !this.#decisions.has(key));
      for (const feed of recalled) this.#decisions.set(feed.key, decisions[feeds.indexOf(feed)]);
      if (recalled.length > 0 && !this.#isStopped) {
        this.#sumUp();
        this.#onChange();
      }
      return stored !== undefined && !this.denial;
    } catch {
      return false;
    }
  }

  /**
   * Asks for the feeds once more if the device has gained facts since they were last asked for, and calls back when they
   * have answered. A live feed is silent when it has no news, so only an answer shows that a new row has no successors.
   */
  cover(onAnswer: () => void): void {
    const list = this.#list;
    if (list instanceof Promise || this.state !== 'confirmed' || this.isHeldBack || this.#repeated.length > 0) return;
    if (!list.isBehind(this.coverage) || !list.isBehind(this.#repeatedAt)) return;
    this.#repeatedAt = list.coverageNow;
    const listener = (): void => {
      const isAnswered = this.#repeated.every(({ entry: { status } }) => status && status.state !== 'unreachable');
      if (isAnswered) for (const { cancel } of this.#repeated.splice(0)) cancel();
      const former = this.state;
      this.#sumUp();
      if (this.state !== former) this.#onChange();
      if (isAnswered) onAnswer();
    };
    this.#repeated = this.#feeds.map(({ entry: { feed } }) => list.add({ ...feed, live: false }, listener));
  }

  /**
   * While it is not asking, it only tells what the device has from earlier. When `whileSmall` ends, the feeds are asked for
   * again only once they are held back.
   */
  setAsking(isAsking: boolean, whileSmall = false): void {
    this.#whileSmall = whileSmall && this.isLive;
    if (isAsking === this.#isAsking && (this.#whileSmall || !this.isHeldBack)) return;
    this.#isAsking = isAsking;
    if (!(this.#list instanceof Promise)) this.#ask(this.#list);
  }

  /** Starts a subscription that was made before the code for sync had loaded. */
  readonly resume = (list: FeedList): void => {
    if (this.#list === list) return;
    this.#list = list;
    if (this.#isStopped) return;
    this.#set('waiting', undefined);
    this.#ask(list);
    this.#onChange();
  };

  /** Asks again. Resolves once the answer is in the graph, and rejects on failure. */
  async refresh(): Promise<void> {
    if (!this.#isAsking) return;
    const list = await this.#list;
    const fetching = Subscription.fetch(list, this.#query);
    if (!this.isLive && this.#feeds.length > 0) {
      // This subscription shares the fetch, so that it goes on trying if the fetch fails.
      this.#ask(list);
      this.#onChange();
    }
    const { error } = await fetching;
    if (error) throw error;
  }

  stop(): void {
    this.#isStopped = true;
    for (const { cancel } of [...this.#feeds.splice(0), ...this.#repeated.splice(0)]) cancel();
  }

  #ask(list: FeedList): void {
    for (const { cancel } of this.#feeds.splice(0)) cancel();
    const listener = (): void => {
      this.#sumUp();
      if (this.isHeldBack && !this.#whileSmall) this.#ask(list);
      this.#onChange();
    };
    try {
      const whileSmall = this.#whileSmall || undefined;
      this.#wanted = list.feedsFor(this.#query, this.isLive);
      if (this.#isAsking) this.#feeds = this.#wanted.map((feed) => list.add({ ...feed, whileSmall }, listener));
      if (this.state === 'waiting' || this.isHeldBack || this.#feeds.length === 0) this.#sumUp();
    } catch (error) {
      this.#set('failed', error as FactlineError);
    }
  }

  #sumUp(): void {
    this.isHeldBack = this.#feeds.some(({ entry }) => entry.status?.state === 'large');
    if (this.isHeldBack) return;
    const outages = this.#repeated.filter(({ entry }) => entry.status?.state === 'unreachable');
    const statuses = this.#isAsking
      ? [...this.#feeds, ...outages].map(({ entry }) => entry.status)
      : this.#wanted.map(() => undefined);
    let state = STATES.find((state) => statuses.some((status) => (status?.state ?? 'waiting') === state)) ?? 'confirmed';
    let error = statuses.find((status) => status?.state === state)?.error;
    if (state === 'waiting' && this.state !== state) this.#decisions.clear();
    for (const { feed, status } of this.#feeds.map(({ entry }) => entry)) {
      if (status?.state !== 'confirmed') continue;
      this.#decisions.set(feed.key, status.decision);
      this.answer = status.answer;
    }
    this.denial = (this.#list as FeedList).denialOf(
      this.#query,
      this.#wanted.map(({ key }) => this.#decisions.get(key)),
    );
    if (this.denial && (state === 'confirmed' || state === 'unreachable')) {
      [state, error] = ['denied', { code: 'denied', message: String(this.denial.message) }];
    }
    this.#set(state, error?.message === this.error?.message ? this.error : error && new FactlineError(error.code, error.message));
  }

  #set(state: Subscription['state'], error: FactlineError | undefined): void {
    // A subscription waits again only when the database has lost its facts.
    if (state === 'waiting' && this.state !== state) this.coverage = this.#repeatedAt = undefined;
    if (state === 'confirmed') this.coverage ??= ROOTS_ONLY;
    this.state = state;
    this.error = error;
  }
}
