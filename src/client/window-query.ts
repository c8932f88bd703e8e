// A query that asks the replicator for a window, and decides when its feeds are fetched whole instead.

import { Binding } from '../engine/binding.ts';
import type { Flushable } from '../engine/scheduler.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { HAS_WINDOWS, MOST_ROWS } from '../protocol/window.ts';
import { ME } from '../specification/scope.ts';
import { erasuresIn, lastWritten, type Store } from '../storage/store.ts';
import type { StoredAnswer, StoredBookmark } from '../sync/index.ts';
import type { ActiveQuery, Device } from './active-query.ts';
import type { Extent, Keep } from './keeping.ts';
import { Knowledge } from './knowledge.ts';
import { OwnWrites } from './own-writes.ts';
import type { Subscription } from './subscription.ts';
import { type WindowFeed, windowFeedOf, type WindowParts } from './window-feed.ts';
import type { WindowShape } from './window-shape.ts';

/** A page of fewer bytes than this arrives whole about as quickly as its windows would, so those are not shown. */
const TINY = 50_000;
/** A view that was fetched whole is measured again when the device has gained so many facts, and then twice as many. */
const GROWTH = 4000;

/** Lets the tags in a list's rows find its window. */
export class ListBinding extends Binding {
  readonly window: WindowQuery;

  constructor(window: WindowQuery, outer: Binding | undefined) {
    super(' window', window.id, outer);
    this.window = window;
  }
}

export interface WindowOptions extends Omit<WindowParts, 'outer'> {
  /** The query itself, and then those of its sort keys. */
  readonly queries: readonly ActiveQuery[];
  readonly outer: readonly WindowQuery[];
  readonly keep: Keep | undefined;
}

let lastId = 0;

/** All the rows of a list share one for each path in their template. It ends when its last user leaves. */
export class WindowQuery implements Flushable {
  readonly id = String(++lastId);
  readonly shape: WindowShape;
  readonly extent: Extent;
  readonly own: OwnWrites;
  /** Tells what the device knows of a row that the answer does not cover, such as one that was just written. */
  readonly knowledge: Knowledge;
  /** Whether its observers show the window. Otherwise they show what the queries' feeds have brought. */
  isInUse = true;
  subscription: Subscription | undefined;
  /** The answer that its observers show. */
  answer: StoredAnswer | undefined;
  /** What the device has stored for the same query with other variables. Offline, those rows are still worth showing. */
  others: readonly StoredAnswer[] = [];
  /** The last id that was acknowledged when it was first shown. Until an answer comes, only later writes show. */
  firstUnsent: number | undefined;
  /** Whether the device is known never to have had a window of something large. */
  hasOnlyWholeViews = false;
  /** Resolves once the stored answers have been read. */
  recalled: Promise<unknown> | undefined;
  readonly #device: Device;
  readonly #options: WindowOptions;
  readonly #onEnd: () => void;
  /** Its observers, and the windows of the tags in its rows. */
  readonly #users = new Set<Flushable>();
  readonly #stopListening: () => void;
  #limit: number | undefined;
  /** The feed that was last asked for. */
  #feed: WindowFeed | undefined;
  /** The feed as it was last put together, and the user and the outer windows' feeds at that time. */
  #built: WindowFeed | undefined;
  #builtFrom: readonly unknown[] = [];
  /** Whether the feed has to be put together again. */
  #isOutdated = true;
  #received: StoredAnswer | undefined;
  #wantsWhole = false;
  /** Whether the replicator holds its feeds back, since much has come into them at once, as when the user is admitted. */
  #isHeldBack = false;
  #isSwitching = false;
  #wholeSubscription: Subscription | undefined;
  #ticks: Stoppable | undefined;
  #measured: { at: number; growth: number } | undefined;
  #refreshedAt = 0;
  /** Stands for what the device held when it last asked for rows in the place of those that had left. */
  #refilledAt = '';
  #told: readonly unknown[] = [];

  constructor(device: Device, options: WindowOptions, onEnd: () => void) {
    const { store, keeping } = device;
    const { shape, queries, outer, order } = options;
    this.#device = device;
    this.#options = options;
    this.#onEnd = onEnd;
    this.#limit = order?.limit;
    this.shape = shape;
    this.extent = keeping.extentOf(queries[0].options);
    this.own = new OwnWrites(store, shape.types, () => this.isInUse && this.#tellUsers());
    const stateOf = (): Subscription['state'] => this.subscription?.state ?? 'waiting';
    this.knowledge = new Knowledge(device, shape.query, {
      get state() {
        return stateOf();
      },
    });
    this.#stopListening = store.listen((event) =>
      event === 'reset' || event === 'let-go' ? this.#forget() : event === 'stored' && this.#stored(),
    );
    keeping.views.add(this);
    for (const query of queries) query.join(this, false);
    for (const window of outer) window.join(this);
    this.flush();
  }

  get canAsk(): boolean {
    return !this.extent.needsWhole && this.#currentFeed !== undefined;
  }

  get isWaiting(): boolean {
    return this.isInUse && (this.subscription?.state ?? 'waiting') === 'waiting';
  }

  get store(): Store {
    return this.#device.store;
  }

  /** The paths of the answer's results are made of the rows of these lists. */
  get outerLabels(): readonly string[] {
    const { lists = [] } = this.#feed?.window.request ?? {};
    return lists.flatMap(({ label, type }) => (type ? label : []));
  }

  join(user: Flushable): void {
    this.#users.add(user);
  }

  leave(user: Flushable): void {
    if (!this.#users.delete(user) || this.#users.size > 0) return;
    const { keeping, views } = this.#device;
    keeping.views.delete(this);
    keeping.changed();
    views.set(this, 'current');
    for (const part of [this.subscription, this.#ticks, this.own]) part?.stop();
    this.#stopListening();
    for (const each of [...this.#options.outer, ...this.#options.queries]) each.leave(this);
    this.#onEnd();
  }

  /** Asks for at least so many rows. The lists in all the rows of another list share one limit. */
  want(count: number): void {
    if (this.#limit === undefined || count <= this.#limit) return;
    this.#limit = count;
    this.#outdate();
  }

  /** Gives the window up, since it cannot give this device's answer. */
  fetchWhole(): void {
    this.extent.needsWhole = true;
    this.#device.keeping.changed();
  }

  /** A row of the answer has left, by news that another view has brought. If it is not live, nothing else would replace that row. */
  refill(): void {
    const { subscription, store, shape } = this;
    if (subscription?.state !== 'confirmed' || subscription.isLive) return;
    const held = `${store.head.lastId} ${erasuresIn(store.head, shape.types)}`;
    if (held !== this.#refilledAt) subscription.refresh().catch(() => {});
    this.#refilledAt = held;
  }

  /** Called when anything that it depends on may have changed. */
  flush(): void {
    const { keeping, views } = this.#device;
    if (!keeping.views.has(this)) return;
    this.#measureIfHeldBack();
    this.#hear();
    this.#decide();
    const isSettled = !this.isInUse && (this.extent.isFresh || this.extent.needsWhole);
    if (isSettled) this.subscription?.stop();
    if (isSettled) this.subscription = undefined;
    else this.#ask();

    const state = this.subscription?.state;
    views.set(this, this.isInUse && this.answer && (state === 'waiting' || state === 'unreachable') ? 'behind' : 'current');
    const told = [this.isInUse, this.answer, this.others, state, this.subscription?.error, this.#feed, this.#isDeclined];
    if (told.some((part, index) => part !== this.#told[index])) this.#tellUsers();
    this.#told = told;
    this.#refreshAfterWrites();
  }

  get #isDeclined(): boolean {
    const { isDeclined, needsWhole } = this.extent;
    return Boolean(isDeclined || needsWhole) || this.#options.outer.some((window) => window.#isDeclined);
  }

  /** There is none until the user is known, if it names them. */
  get #currentFeed(): WindowFeed | undefined {
    const { queries, outer: windows, order, roots } = this.#options;
    const outer = windows.map((window) => window.#currentFeed);
    const me = queries.find((query) => query.me)?.me;
    const from = [me, ...outer];
    if (!this.#isOutdated && from.every((part, index) => part === this.#builtFrom[index])) return this.#built;
    const needsUser = this.shape.roots.some(({ name }) => name === ME);
    if ((needsUser && !me) || !outer.every((feed) => feed !== undefined)) return undefined;
    const limit = this.#limit && Math.min(this.#limit, MOST_ROWS);
    const parts = {
      ...this.#options,
      outer,
      order: order && { ...order, limit },
      roots: needsUser ? new Map(roots).set(ME, me!) : roots,
    };
    [this.#isOutdated, this.#builtFrom] = [false, from];
    return (this.#built = windowFeedOf(parts, this.#device.store.graph));
  }

  #ask(): void {
    const { store, replication, keeping } = this.#device;
    const [feed, former] = [this.#currentFeed, this.subscription];
    if (!feed || (former && feed.key === this.#feed!.key)) return;
    if (feed.window.question !== this.#feed?.window.question) this.#recall(feed);
    this.#feed = feed;
    const { source, roots, live } = this.#options.queries[0].options;
    this.subscription = replication.follow({ source, roots, window: feed }, live!, () => {
      this.flush();
      keeping.changed();
    });
    this.subscription!.setAsking(true);
    former?.stop();
    if (feed.window.request.today) this.#ticks ??= store.graph.clock.follow('today', () => this.#outdate());
    // Another window of this client may have the answer already.
    if (this.subscription!.state !== 'waiting') {
      this.flush();
      keeping.changed();
    }
  }

  #recall({ plainKey, window: { bookmarkKey, question } }: WindowFeed): void {
    const { store, keeping } = this.#device;
    this.answer = this.#received = undefined;
    const keys = [...new Set([bookmarkKey, plainKey])];
    const reading = store.run({
      work: (transaction) => Promise.all(keys.map((key) => transaction.get<StoredBookmark>('bookmarks', key))),
    });
    const marked = store.setting(HAS_WINDOWS).then((mark) => (this.hasOnlyWholeViews = !mark && keeping.keep !== 'shown'));
    // Trouble with storage shows in the queries' own state.
    this.recalled = Promise.all([reading, marked])
      .catch(() => [[]] as const)
      .then(([bookmarks]) => {
        if (question !== this.#feed?.window.question) return;
        this.others = bookmarks.flatMap((bookmark) => bookmark?.answer ?? []);
        this.#received ??= this.others.find((answer) => answer.question === question);
        if (this.extent.size === undefined && this.others[0]) this.#measure(this.others[0]);
        this.flush();
        keeping.changed();
      });
  }

  #measure({ size, results }: Pick<StoredAnswer, 'size' | 'results'>): void {
    Object.assign(this.extent, { size, isDeclined: !results });
  }

  /** Feeds that are held back show that the size is out of date, so the window is asked for again. */
  #measureIfHeldBack(): void {
    const wasHeldBack = this.#isHeldBack;
    this.#isHeldBack = this.#options.queries.some(({ subscription }) => subscription?.isHeldBack);
    if (wasHeldBack || !this.#isHeldBack) return;
    this.extent.isFresh = false;
    this.subscription?.stop();
    this.subscription = undefined;
  }

  /** Takes in what the replicator has said. A stock server says nothing, and a replicator may not know the request. */
  #hear(): void {
    const { state, answer, error } = this.subscription ?? {};
    if ((this.#limit ?? 0) > MOST_ROWS) this.extent.needsWhole = true;
    if (state !== 'confirmed' && state !== 'failed') return;
    const isTooCostly = state === 'failed' && error!.code === 'limit-exceeded';
    this.#received = state === 'confirmed' ? answer : undefined;
    this.#measure(this.#received ?? (isTooCostly ? { size: Infinity, results: {} } : { size: 0 }));
    this.extent.isFresh = true;
  }

  #decide(): void {
    const { keeping } = this.#device;
    const { queries, keep } = this.#options;
    const [{ subscription: whole }] = queries;
    if (whole !== this.#wholeSubscription) {
      for (const { subscription } of queries) void subscription?.cached.then(() => this.flush());
      this.#wholeSubscription = whole;
    }
    const isCovered = queries.every(
      ({ subscription: { coverage, denial, state } = {} }) => coverage || denial || state === 'denied' || state === 'failed',
    );
    const isSmall = this.extent.size === undefined ? undefined : keep === 'all' || keeping.isSmall;
    // A view that has become whole stays so when the page grows, unless it is large by itself.
    const stays = !this.isInUse && !this.subscription && this.#wantsWhole;
    this.#wantsWhole = this.#isDeclined || stays || (keep !== 'shown' && (isSmall ?? (this.#wantsWhole || isCovered)));
    // The feeds are asked for `whileSmall` unless a long download is expected. It is expected if the size was measured on
    // this visit, and either is more than tiny or was measured after the feeds were held back.
    const expectsMuch = this.extent.isFresh && (this.#isHeldBack || this.extent.size! > TINY);
    for (const query of queries) query.setFetching(this, this.#wantsWhole, keep !== 'all' && this.canAsk && !expectsMuch);

    const isWorthShowing = keep === 'shown' || keeping.size > TINY || !(this.#wantsWhole || keeping.isWaiting);
    if (this.answer || isWorthShowing) this.answer = this.#received?.results ? this.#received : undefined;
    // A view that had nothing to show waits for its window, or it would count the rows that other windows bring meanwhile.
    const awaitsSize = this.#isHeldBack && !this.extent.isFresh && this.extent.size === 0;
    if (!this.#wantsWhole || awaitsSize) this.isInUse = true;
    else if (this.#isDeclined || !this.answer) this.isInUse = false;
    else if (this.isInUse && isCovered) void this.#switchToWhole();
  }

  /** Until the feeds' coverage has been read, what the rows lack would count as not known, and would flicker. */
  async #switchToWhole(): Promise<void> {
    if (this.#isSwitching) return;
    this.#isSwitching = true;
    await Promise.all(this.#options.queries.map(({ subscription }) => subscription?.readCoverage()));
    this.#isSwitching = false;
    this.isInUse &&= !this.#wantsWhole;
    this.flush();
  }

  /**
   * Asks again once the writes that the answer does not count have been sent, which may be before that answer arrives. For a
   * live window, the leader does this.
   */
  #refreshAfterWrites(): void {
    const { subscription, answer } = this;
    if (!answer || !subscription || subscription.isLive) return;
    const { head } = this.#device.store;
    const written = lastWritten(head, this.shape.types);
    if (written <= Math.max(answer.sent, this.#refreshedAt) || (written > head.acknowledged && head.unsent > 0)) return;
    this.#refreshedAt = written;
    subscription.refresh().catch(() => {});
  }

  #stored(): void {
    const { head } = this.#device.store;
    const { subscription, extent } = this;
    if (subscription) {
      this.#measured &&= { ...this.#measured, at: head.lastId };
      return this.#refreshAfterWrites();
    }
    const { at, growth } = (this.#measured ??= { at: head.lastId, growth: GROWTH });
    if (head.lastId - at < growth || this.#options.keep === 'all') return;
    this.#measured = { at: head.lastId, growth: 2 * growth };
    extent.isFresh = false;
    this.flush();
  }

  /** The database has become another user's, was cleared, or has let go of facts. */
  #forget(): void {
    Object.assign(this.extent, { size: undefined, isFresh: false, isDeclined: false, needsWhole: false });
    this.subscription?.stop();
    this.subscription = this.answer = this.#received = this.#feed = this.#measured = this.firstUnsent = undefined;
    [this.others, this.#wantsWhole, this.#refreshedAt, this.#isOutdated] = [[], false, 0, true];
    // It asks again only in a microtask. Until the sync engine has heard of this too, a feed may hold the old answer.
    this.#device.keeping.changed();
  }

  #outdate(): void {
    this.#isOutdated = true;
    this.flush();
    this.#device.keeping.changed();
  }

  #tellUsers(): void {
    const { scheduler } = this.#device.store.graph;
    for (const user of this.#users) scheduler.notify(user);
  }
}
