import { signal } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import { Binding } from '../engine/binding.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { Item } from '../engine/item.ts';
import type { LiveValue } from '../engine/live-value.ts';
import type { Flushable } from '../engine/scheduler.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { ME } from '../specification/scope.ts';
import type { Expression } from '../specification/tree.ts';
import type { ActiveQuery, QueryStatus, ViewState } from './active-query.ts';
import type { Known } from './knowledge.ts';
import { watchSignal, type SignalListener } from './watch-signal.ts';
import type { WindowQuery } from './window-query.ts';
import { WindowView } from './window-view.ts';

/** The results of a query, which the engine keeps up to date. */
export interface LiveResults extends Stoppable {
  readonly size: number;
  /** Whether there is nothing to show. Left out, it is so when the size is zero. */
  readonly isEmpty?: boolean;
  /** Set while the results wait for something of their own, although the facts are in memory. */
  readonly isLoading?: boolean | undefined;
  readonly error?: Error | undefined;
  /** Set if they can never change, as a field of a row's own fact cannot. */
  readonly isConstant?: boolean;
  readonly items?: readonly Item[];
  /** A list has this. It then shows only the rows of the window, or with none all its rows again. */
  show?(view: WindowView | undefined): void;
}

/**
 * Starts the engine on a query, or on `expression` in its place. The results flush `observer` in a microtask after each
 * change, and never at once.
 */
export type Evaluate<Results> = (bindings: Binding | undefined, observer: Flushable, expression?: Expression) => Results;

/** It is called only if the first of the queries has `knowledge`. */
export type Judge<Results> = (results: Results, bindings: Binding | undefined, queries: readonly ActiveQuery[]) => Known;

/** When the queries of one observer are in different states, the earliest of these is reported. */
const PRECEDENCE: readonly ViewState[] = ['error', 'denied', 'loading', 'stale', 'empty', 'ready'];

/**
 * Follows a query, and puts what it finds into a signal. Every live read goes through one: tags hold them as they are,
 * and scripts get an `Observer`, which extends this.
 */
export class QueryObserver<Results extends LiveResults = LiveResults> implements Flushable, Stoppable {
  /** @internal It gets a new value whenever the state, the error or anything in the results has changed. */
  readonly status: Signal.State<QueryStatus>;
  /** @internal Whoever called `watch`. */
  listener: SignalListener | undefined;
  /** A list also needs the queries of its sort keys. It is empty after `stop`. */
  protected queries: readonly ActiveQuery[];
  /** @internal */
  readonly bindings: Binding | undefined;
  /** @internal There is one if the replicator can work out what it shows. */
  readonly window: WindowQuery | undefined;
  readonly #evaluate: Evaluate<Results>;
  readonly #judge: Judge<Results> | undefined;
  #known: Known = 'all';
  #results: Results | undefined;
  #me: FactNode | undefined;
  /** The window's totals that the results were started with, as JSON. */
  #totals: string | undefined;
  #watch: Stoppable | undefined;

  /** If the facts are in memory, the results are there at once, so that a new row is complete when it is first shown. */
  constructor(
    queries: readonly ActiveQuery[],
    bindings: Binding | undefined,
    evaluate: Evaluate<Results>,
    judge?: Judge<Results>,
    window?: WindowQuery,
  ) {
    this.queries = queries;
    this.bindings = bindings;
    this.window = window;
    this.#evaluate = evaluate;
    this.#judge = judge;
    for (const query of queries) query.join(this, !window);
    window?.join(this);
    const status = this.#update();
    // A signal is most of what a cell weighs. Constant results change only with their query, so they share its signal.
    const isShared = this.#results?.isConstant && !this.#results.isEmpty && !this.#me;
    this.status = isShared ? queries[0].status : signal(status);
  }

  /** @internal The results, read through the signal. There are none until the facts are in memory. */
  read(): Results | undefined {
    this.status.get();
    return this.#results;
  }

  /**
   * @internal Tells one listener of changes to the signal, until `stop`. It is a method because a page's client may come
   * from another copy of Factline, and only that copy can watch its signals.
   */
  watch(listener: SignalListener): this {
    this.listener = listener;
    this.#watch = watchSignal(this.status, listener, this.queries[0].scheduler);
    return this;
  }

  /** Asks the replicator again. Rejects on failure, and the results stay. */
  async refresh(): Promise<void> {
    await Promise.all([...this.queries.map((query) => query.refresh()), this.window?.subscription?.refresh()]);
    this.flush();
  }

  /** Lets go of its results, listeners and feeds. No callback is called after it. */
  stop(): void {
    this.#watch?.stop();
    this.#results?.stop();
    this.#results = this.#watch = this.listener = undefined;
    for (const query of this.queries) query.leave(this);
    this.window?.leave(this);
    this.queries = [];
  }

  /** @internal Called after a change to the results or to a query. */
  flush(): void {
    if (this.queries.length > 0 && this.status !== this.queries[0].status) this.status.set(this.#update());
  }

  /** @internal Resolves once it has taken in what the device loaded earlier, which a new query has to look up in storage. */
  async recall(): Promise<void> {
    await Promise.all([...this.queries.map(({ subscription }) => subscription?.cached), this.window?.recalled]);
    this.flush();
  }

  /** @internal Whether the facts are in memory. */
  get isLoaded(): boolean {
    return this.queries.every(({ isLoaded }) => isLoaded);
  }

  /** @internal Whether it has stopped waiting for the replicator. */
  get isAnswered(): boolean {
    const { window } = this;
    if (window?.isInUse) return !window.isWaiting && !!window.answer;
    return this.queries.every(({ subscription }) => subscription?.state !== 'waiting');
  }

  protected get knowsAll(): boolean {
    return this.#known === 'all';
  }

  /** Starts the engine once the facts are loaded, and starts it again when the user has become another. */
  #update(): QueryStatus {
    let isLoaded = this.queries.length > 0;
    let me: FactNode | undefined;
    const window = this.window?.isInUse ? this.window : undefined;
    for (const query of this.queries) {
      isLoaded &&= query.isLoaded && (!!window || !query.hidesRows);
      me ??= query.me;
    }
    const bindings = me ? new Binding(ME, me, this.bindings) : this.bindings;
    const view = isLoaded && window ? new WindowView(window, bindings) : undefined;
    const totals = view?.totals;
    const totalsText = totals && JSON.stringify(totals);
    if (!isLoaded || me !== this.#me || totalsText !== this.#totals) {
      this.#results?.stop();
      this.#results = undefined;
    }
    this.#me = me;
    this.#totals = totalsText;
    if (totals) this.#results ??= this.#evaluate(view.bind(totals), this, view.window.shape.rest);
    else if (isLoaded) this.#results ??= this.#evaluate(bindings, this);

    const results = this.#results;
    if (this.window) results?.show?.(view);
    const isJudged = results && !results.isLoading && this.queries[0].knowledge;
    let known = isJudged ? view?.judge(results.show && results.size, results.items) : undefined;
    if (isJudged && (!view || (known === 'none' && view.leavesToFeeds))) known = this.#judge?.(results, bindings, this.queries);
    known ??= 'all';
    if (known !== 'all' || this.#known !== 'all')
      for (const query of this.queries) query.setDoubt(this, known !== 'all' && !view);
    this.#known = known;
    const isKnown = results !== undefined && known !== 'none';
    const hasResults = results !== undefined && !(results.isEmpty ?? results.size === 0);
    let error = results?.error;
    let state: ViewState = error ? 'error' : !results || results.isLoading ? 'loading' : known === 'some' ? 'stale' : 'ready';
    for (const query of this.queries) {
      const own = query.stateWith(
        hasResults,
        isKnown || query !== this.queries[0],
        window && (window.subscription?.state ?? 'waiting'),
      );
      if (own !== state && PRECEDENCE.indexOf(own) < PRECEDENCE.indexOf(state)) state = own;
      error ??= query.error;
    }
    return { state, error: error ?? window?.subscription?.error, isKnown };
  }
}

/** Follows one value. It has no results while the value is not known, so that no tag shows or copies a default in its place. */
export class ValueObserver extends QueryObserver<LiveValue> {
  override read(): LiveValue | undefined {
    return this.status.get().isKnown ? super.read() : undefined;
  }

  /** Whether the device has looked, and does not know the value. */
  get isUnknown(): boolean {
    return !this.status.get().isKnown && this.queries[0]?.isLoaded === true;
  }
}
