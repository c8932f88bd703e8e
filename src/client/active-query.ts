import { signal } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import type { FactNode } from '../engine/fact-node.ts';
import type { Flushable, Scheduler } from '../engine/scheduler.ts';
import type { FactReference } from '../fact/record.ts';
import { ME } from '../specification/scope.ts';
import type { Reading } from '../storage/store.ts';
import type { RootedQuery } from '../sync/index.ts';
import type { FactlineError } from '../text/error.ts';
import type { Application } from './application/application.ts';
import type { ExtractSchedule } from './extract-schedule.ts';
import type { Keeping } from './keeping.ts';
import { Knowledge, type FactOrigins } from './knowledge.ts';
import type { Replication } from './replication.ts';
import type { Subscription } from './subscription.ts';
import type { Standing, ViewStatus } from './view-status.ts';

export type ViewState = 'loading' | 'ready' | 'empty' | 'stale' | 'denied' | 'error';

export interface QueryStatus {
  readonly state: ViewState;
  readonly error: Error | undefined;
  /** Whether the device knows the answer, if only as it was. Otherwise no result must not be taken for none. */
  readonly isKnown: boolean;
}

/** The parts of a client that observers stand on. */
export interface Device extends FactOrigins {
  /** Is there only if the client has to keep apart from other applications in the default database. */
  readonly application: Application | undefined;
  readonly replication: Replication;
  readonly views: ViewStatus;
  readonly extracts: ExtractSchedule;
  readonly keeping: Keeping;
  /** All that are in use, for the inspector. */
  readonly activeQueries: Set<ActiveQuery>;
}

export interface QueryOptions extends RootedQuery {
  readonly types: ReadonlySet<string>;
  /** Without it, the types are loaded whole. */
  readonly reading?: Reading;
  /** Whether `me` is one of the roots. It is added to them once it is known. */
  readonly needsUser: boolean;
  /** Whether the replicator pushes. If it is `undefined`, the replicator is not asked at all. */
  readonly live: boolean | undefined;
}

/**
 * A query with its givens, while something uses it. It keeps the facts of the query's types in memory and follows its
 * feed. It ends when its last user leaves.
 */
export class ActiveQuery {
  /** Whether the types are in memory and the user is known, so that the query can be evaluated. */
  isLoaded = false;
  me: FactNode | undefined;
  subscription: Subscription | undefined;
  /** There is none when there is no replicator to ask, since the device then knows everything. */
  knowledge: Knowledge | undefined;
  readonly options: QueryOptions;
  /** The status of an observer that has results. */
  readonly status: Signal.State<QueryStatus> = signal({ state: 'loading', error: undefined, isKnown: false });
  /** Its observers. They are flushed in a microtask when its state changes. */
  readonly users = new Set<Flushable>();
  readonly #device: Device;
  readonly #release: () => void;
  readonly #onEnd: (() => void) | undefined;
  readonly #restart = (): void => void this.#start();
  /** The observers that lack some of their answer. Only they are flushed when the feeds come to cover more. */
  readonly #doubting = new Set<Flushable>();
  /** Its feeds are asked for only while it has such users. Those that show a window need just the facts in memory. */
  readonly #fetching = new Set<Flushable>();
  /** The fetching users that need the feeds at any size. While there are none, the feeds are asked for `whileSmall`. */
  readonly #needingAll = new Set<Flushable>();
  #stopListening: (() => void) | undefined;
  #isCovering = false;
  #failure: Error | undefined;
  /** Ends the wait for storage to work again. */
  #stopWaiting: (() => void) | undefined;
  /** A token for the latest start, by which an earlier start can tell that it has been superseded. */
  #attempt: object | undefined;

  constructor(device: Device, options: QueryOptions, onEnd?: () => void) {
    this.#device = device;
    this.options = options;
    this.#onEnd = onEnd;
    device.activeQueries.add(this);
    device.application?.use(options.types);
    this.#release = device.store.hold(options.types);
    if (options.needsUser) device.user.listeners.add(this.#restart);
    this.#start();
  }

  get scheduler(): Scheduler {
    return this.#device.store.graph.scheduler;
  }

  get error(): Error | undefined {
    return this.#failure ?? this.subscription?.error;
  }

  /** Whether the rows that the device would find could be wrong, because the rules keep back a type that decides them. */
  get hidesRows(): boolean {
    return this.subscription?.denial?.kind === 'incomplete';
  }

  /** Whether a fact that the query starts from, and that is not on the device, is known not to be there. */
  get knowsRoots(): boolean {
    return !!this.subscription!.coverage && !this.subscription!.denial;
  }

  get #standing(): Standing {
    const { state, coverage, denial } = this.subscription ?? {};
    if (this.#fetching.size === 0) return 'current';
    if (state === 'denied' && denial?.kind === 'ended') return 'ended';
    return coverage && (state === 'waiting' || state === 'unreachable') ? 'behind' : 'current';
  }

  /** The state of an observer that has results, or has none. `asked` is the state of what it shows, if that is a window. */
  stateWith(hasRows: boolean, isKnown: boolean, asked = this.subscription?.state): ViewState {
    if (this.#failure) return 'error';
    if (!this.isLoaded) return 'loading';
    switch (asked ?? 'confirmed') {
      case 'confirmed':
        return !isKnown ? 'loading' : hasRows ? 'ready' : 'empty';
      case 'waiting':
        return isKnown ? 'stale' : 'loading';
      case 'unreachable':
        return 'stale';
      case 'denied':
        return 'denied';
      case 'failed':
        return 'error';
    }
  }

  join(user: Flushable, fetches = true): void {
    this.users.add(user);
    if (fetches) this.setFetching(user, true);
  }

  setFetching(user: Flushable, fetches: boolean, whileSmall = false): void {
    const wasFetching = this.#fetching.size > 0;
    if (fetches) this.#fetching.add(user);
    else this.#fetching.delete(user);
    if (fetches && !whileSmall) this.#needingAll.add(user);
    else this.#needingAll.delete(user);
    this.#ask();
    if (this.subscription && wasFetching !== this.#fetching.size > 0) this.#tellUsers();
  }

  /** Notes whether an observer lacks some of its answer. While any does, the feeds are made to cover the latest facts. */
  setDoubt(user: Flushable, doubts: boolean): void {
    if (doubts) {
      this.#doubting.add(user);
      this.#stopListening ??= this.#device.store.listen((event, added) => {
        if (added.some(({ type }) => this.options.types.has(type))) this.#tellDoubting();
        else if (event === 'stored') this.#coverSoon();
      });
      this.#coverSoon();
    } else if (this.#doubting.delete(user) && this.#doubting.size === 0) {
      this.#stopListening!();
      this.#stopListening = undefined;
    }
  }

  leave(user: Flushable): void {
    if (this.#stopListening) this.setDoubt(user, false);
    if (!this.users.delete(user)) return;
    if (this.users.size > 0) return this.setFetching(user, false);
    this.#attempt = undefined;
    this.#device.activeQueries.delete(this);
    this.#device.views.set(this, 'current');
    this.#device.user.listeners.delete(this.#restart);
    this.subscription?.stop();
    this.#stopWaiting?.();
    this.#release();
    this.#onEnd?.();
  }

  /** Reads the bookmarks again, after the device has let go of facts. */
  doubtCoverage(): void {
    this.subscription?.forgetCoverage();
    this.#awaitCoverage();
    this.#tellUsers();
  }

  /** Catches up with the other tabs and asks the replicator again. Rejects on failure. */
  async refresh(): Promise<void> {
    if (!this.isLoaded) await this.#start();
    if (this.#failure) throw this.#failure;
    await Promise.all([this.#device.store.load([]), this.subscription?.refresh()]);
  }

  /** Runs to its end at once when there is nothing to wait for, so that a new row is complete when it is first shown. */
  async #start(): Promise<void> {
    const { store, user } = this.#device;
    const { types, needsUser, reading } = this.options;
    const attempt = (this.#attempt = {});
    this.subscription?.stop();
    this.#stopWaiting?.();
    this.subscription = this.#failure = this.knowledge = undefined;
    this.isLoaded = false;
    this.#tellUsers();
    try {
      const loading = reading ? store.loadFor(reading) : store.isLoaded(types) ? undefined : store.load(types);
      const me = needsUser ? (user.node ?? (await Promise.all([user.resolve(), loading]))[0]) : undefined;
      if (this.#attempt !== attempt) return;
      this.#follow((this.me = me));
      if (loading) await loading;
      if (this.#attempt !== attempt) return;
      this.isLoaded = true;
    } catch (error) {
      if (this.#attempt !== attempt) return;
      this.#failure = error as Error;
      if (/^storage-(failed|full)$/.test((error as FactlineError).code)) {
        this.#stopWaiting = store.listen((event) => event === 'stored' && this.#restart());
      }
    }
    this.#tellUsers();
  }

  #follow(me: FactReference | undefined): void {
    const { source, roots, secret, live } = this.options;
    if (live === undefined) return;
    const query = { source, secret, roots: me ? new Map(roots).set(ME, me) : roots };
    const subscription = (this.subscription = this.#device.replication.follow(query, live, () => this.#tellUsers()));
    this.#ask();
    this.knowledge = subscription && new Knowledge(this.#device, source, subscription);
    this.#awaitCoverage();
  }

  #ask(): void {
    this.subscription?.setAsking(this.#fetching.size > 0, this.#needingAll.size === 0);
  }

  #awaitCoverage(): void {
    void this.subscription?.cached.then((isCached) => {
      if (!isCached || !this.#attempt) return;
      this.#device.views.set(this, this.#standing);
      this.#tellDoubting();
    });
  }

  /** The bookmarks may cover enough already. Otherwise the replicator is asked. */
  #coverSoon(): void {
    const { subscription } = this;
    if (this.#isCovering || !subscription || subscription.state !== 'confirmed') return;
    this.#isCovering = true;
    const former = subscription.coverage;
    void subscription.readCoverage().then(() => {
      this.#isCovering = false;
      if (subscription !== this.subscription || subscription.coverage !== former) this.#tellDoubting();
      else if (this.#doubting.size > 0) subscription.cover(() => this.#coverSoon());
    });
  }

  #tellDoubting(): void {
    for (const user of this.#doubting) this.scheduler.notify(user);
  }

  #tellUsers(): void {
    if (this.#attempt) this.#device.views.set(this, this.#standing);
    this.status.set({ state: this.stateWith(true, true), error: this.error, isKnown: this.isLoaded });
    for (const user of this.users) this.scheduler.notify(user);
  }
}
