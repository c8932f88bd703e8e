import { computed } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import { asCollection, bindGivens } from '../engine/evaluate.ts';
import type { Flushable } from '../engine/scheduler.ts';
import { hashOf } from '../fact/hash.ts';
import { keyOf, type FactReference } from '../fact/record.ts';
import { typesOf } from '../specification/names.ts';
import type { Specification } from '../specification/tree.ts';
import { ActiveQuery, type Device, type ViewState } from './active-query.ts';
import { FactLookup } from './fact-lookup.ts';
import { mayBeHidden } from './givens.ts';
import type { Knowledge, Known } from './knowledge.ts';
import { QueryObserver, type LiveResults } from './query-observer.ts';
import { ResultRows, type Added } from './result-rows.ts';
import { OBSERVABLE, ResultsListeners } from './results-listeners.ts';

export interface ObserverOptions {
  readonly specification: Specification;
  /** There are none while a given is null. */
  readonly givens: ReadonlyMap<string, FactReference> | undefined;
  readonly live: boolean;
  readonly added: Added<unknown> | undefined;
  readonly onStop: () => void;
}

const NO_ROWS: never[] = Object.freeze([]) as never[];

/** The results of a specification. It has rows only while all its givens are on the device. */
class SpecificationResults implements LiveResults, Flushable {
  isLoading = true;
  rows: ResultRows | undefined;
  readonly #device: Device;
  readonly #options: ObserverOptions;
  readonly #givens: FactLookup;
  readonly #knowledge: Knowledge | undefined;
  #observer: Flushable | undefined;

  constructor(device: Device, options: ObserverOptions, observer: Flushable, knowledge: Knowledge | undefined) {
    this.#knowledge = knowledge;
    this.#device = device;
    this.#options = options;
    this.#observer = observer;
    this.#givens = new FactLookup(device.store, [...options.givens!.values()], this, mayBeHidden(options.specification));
    // The rows come in a microtask, so that `added` is never called before `watch` has returned.
    device.store.graph.scheduler.notify(this);
  }

  get size(): number {
    return this.rows?.size ?? 0;
  }

  judge({ subscription, knowsRoots }: ActiveQuery): Known {
    const { state, coverage } = subscription!;
    const { rows } = this;
    const { specification } = this.#options;
    const { nodes } = this.#givens;
    if (!rows || !nodes) return knowsRoots ? 'all' : 'none';
    if (rows.size === 0)
      return this.#knowledge!.knowsRows(specification.matches, bindGivens(specification, nodes)) ? 'all' : 'none';
    // A first load may have many pages, and the rows are not looked through after each.
    return (coverage || state !== 'waiting') && rows.settleUnknown() ? 'all' : 'some';
  }

  flush(): void {
    const observer = this.#observer;
    if (!observer) return;
    const { specification, added } = this.#options;
    const { nodes } = this.#givens;
    const former = this.rows;
    if (nodes) {
      const bindings = bindGivens(specification, nodes);
      this.rows ??= new ResultRows(
        this.#device.store.graph,
        asCollection(specification),
        bindings,
        () => observer.flush(),
        this.#knowledge,
      );
    } else {
      former?.stop();
      this.rows = undefined;
    }
    this.isLoading = false;
    observer.flush();
    if (added && !former) this.rows?.onAdded(added);
  }

  /** Makes the rows leave as they would one by one, so that whatever `added` has shown is taken away. */
  clear(): void {
    const { rows } = this;
    this.rows = this.#observer = undefined;
    rows?.stop();
  }

  stop(): void {
    this.rows?.abandon();
    this.#givens.stop();
    this.rows = this.#observer = undefined;
  }
}

/** The results of a specification, kept up to date until `stop` is called. */
export class Observer<Row = unknown> extends QueryObserver<SpecificationResults> {
  /** What `query` would return now. It is built when it is read, and rows that have not changed are the same objects. */
  readonly results: Signal.Computed<Row[]> = computed(() => (this.read()?.rows?.results ?? NO_ROWS) as Row[]);
  readonly state: Signal.Computed<ViewState> = computed(() => this.status.get().state);
  readonly error: Signal.Computed<Error | undefined> = computed(() => this.status.get().error);
  /** Whether this device had loaded it before. It resolves once the device's own rows are in the results. */
  readonly cached: Promise<boolean>;
  /** Resolves once the replicator's answer is in the results, and rejects on failure. Cached rows stay either way. */
  readonly loaded: Promise<void>;

  readonly #device: Device;
  readonly #options: ObserverOptions;
  readonly #listeners = new ResultsListeners(this.results);
  #settleCached: ((cached: boolean | Promise<boolean>) => void) | undefined;
  #settleLoaded!: (error?: Error) => void;

  constructor(device: Device, options: ObserverOptions) {
    const { specification: source, givens: roots, live } = options;
    const queries = roots ? [new ActiveQuery(device, { source, roots, types: typesOf(source), needsUser: false, live })] : [];
    super(
      queries,
      undefined,
      (_, observer) => new SpecificationResults(device, options, observer, queries[0].knowledge),
      (results) => results.judge(queries[0]),
    );
    this.#device = device;
    this.#options = options;
    this.cached = new Promise((resolve) => (this.#settleCached = resolve));
    this.loaded = new Promise((resolve, reject) => (this.#settleLoaded = (error) => (error ? reject(error) : resolve())));
    // The failure is also in `error`, so nobody has to await this.
    this.loaded.catch(() => {});
    if (roots) device.store.graph.scheduler.notify(this);
    else this.#settleCached!(false);
  }

  /**
   * Calls the listener with the results, now and after each change, until the returned function is called. This makes
   * an observer a store for Svelte and for React's `useSyncExternalStore`, and a source for RxJS's `from`.
   */
  readonly subscribe = this.#listeners.add;

  [OBSERVABLE as symbol](): this {
    return this;
  }

  /** Asks the replicator again. Rejects on failure, and the rows stay. */
  override async refresh(): Promise<void> {
    await super.refresh();
    this.#device.store.graph.scheduler.flush();
  }

  /** Resolves once the callbacks have been called for all that is on the device, and the promises they returned have settled. */
  async processed(): Promise<void> {
    const { store } = this.#device;
    await this.cached;
    for (;;) {
      await store.busy;
      store.graph.scheduler.flush();
      const running = this.read()?.rows?.running ?? [];
      if (running.length === 0) return;
      await Promise.allSettled(running);
    }
  }

  /** Lets go of its rows, listeners and feeds. No callback is called after it. */
  override stop(): void {
    this.#options.onStop();
    super.stop();
    this.#listeners.stop();
    this.status.set({ ...this.status.get() });
    this.#settleCached?.(false);
    this.#settleLoaded();
  }

  /** @internal */
  override flush(): void {
    const [query] = this.queries;
    if (!query) return;
    if (query.hidesRows) this.read()?.clear();
    super.flush();
    this.#listeners.tellOfChanges();
    const { isLoaded, error, subscription } = query;
    if (isLoaded && !query.hidesRows ? this.read()?.isLoading !== false : !error) return;
    this.#settleCached?.(error && !subscription ? false : (subscription?.cached ?? this.#rememberVisit()));
    this.#settleCached = undefined;
    if (error || (subscription?.state !== 'waiting' && this.knowsAll)) this.#settleLoaded(error);
  }

  /** With no replicator there is no bookmark to say that a query was loaded before, so a mark is stored instead. */
  async #rememberVisit(): Promise<boolean> {
    const { specification, givens } = this.#options;
    const request = JSON.stringify([specification, [...(givens?.values() ?? [])].map(keyOf)]);
    const key = `visited ${hashOf({ request }, {})}`;
    const { store } = this.#device;
    try {
      if (await store.run({ work: (transaction) => transaction.get('bookmarks', key) })) return true;
      await store.run({ writes: true, work: (transaction) => transaction.put('bookmarks', key, true) });
    } catch {
      // Trouble with storage is in the client's status, and does not change the answer.
    }
    return false;
  }
}
