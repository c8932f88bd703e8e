// Lets a script read a path as a tag does: sorted, limited, and at the cost of what it shows.

import { computed, signal } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import { Binding } from '../engine/binding.ts';
import { FactNode } from '../engine/fact-node.ts';
import { isAbsent } from '../engine/item.ts';
import type { LiveValue } from '../engine/live-value.ts';
import { toObject } from '../fact/to-object.ts';
import { toRecord } from '../fact/to-record.ts';
import type { Model } from '../model/model.ts';
import { compileQuery, compileSort } from '../specification/path/compile.ts';
import { factScope, PAGE_SCOPE, resultTypes, rowScope, selectionsOf, stringScope } from '../specification/path/scopes.ts';
import type { Query } from '../specification/scope.ts';
import { invalidOption, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import type { ViewState } from './active-query.ts';
import type { FoundFacts } from './fact-lookup.ts';
import { type Keep, KEEP } from './keeping.ts';
import { type ListOptions, ListResults, sortedBy } from './list-results.ts';
import type { Queries } from './queries.ts';
import type { QueryObserver } from './query-observer.ts';
import { OBSERVABLE, ResultsListeners } from './results-listeners.ts';

export interface PathOptions {
  /** As on `<fact-list>`, such as `-createdAt, .Title`. */
  sort?: string;
  limit?: number;
  keep?: Keep;
  /** The language in which texts are sorted. */
  language?: string;
  /** The texts that the path reads as `$name`, such as that of a search. */
  variables?: Readonly<Record<string, string>>;
}

const OPTIONS: readonly (keyof PathOptions)[] = ['sort', 'limit', 'keep', 'language', 'variables'];

/** A path's fact may be left out, and every fact has a `type`. */
function readArguments([first, second, ...more]: readonly unknown[]): { fact: unknown; hasFact: boolean; options: PathOptions } {
  const startsWithOptions = Object(first) === first && !('type' in (first as object)) && second === undefined;
  const options: PathOptions = Object(startsWithOptions ? first : second);
  if (more.length > 0 || typeof options === 'function' || 'type' in options) {
    invalidOption(
      'A path takes one fact and then options, such as { sort, limit }. To hear of changes, subscribe to its observer.',
    );
  }
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name as keyof PathOptions));
  if (unknown) invalidOption(`A path has no option ${quote(unknown)}.${didYouMean(unknown, OPTIONS)}`);
  const { limit = 0, keep = 'all' } = options;
  if (!Number.isInteger(limit) || limit < 0) invalidOption(`"limit" takes a whole number, not ${quote(String(limit))}.`);
  if (keep !== 'all' && keep !== 'shown') invalidOption(`"keep" takes 'all' or 'shown', not ${quote(String(keep))}.`);
  return { fact: startsWithOptions ? undefined : first, hasFact: !startsWithOptions, options };
}

/** The results of a path, kept up to date until `stop` is called. */
export class PathObserver<Row = unknown> {
  /** The facts or the values, in order. A total, such as a count, is the only item. */
  readonly results: Signal.Computed<Row[]> = computed(() => this.#read());
  readonly state: Signal.Computed<ViewState> = computed(() => this.#status?.state ?? 'loading');
  readonly error: Signal.Computed<Error | undefined> = computed(() => this.#status?.error);
  /** Whether `limit` is holding rows back. */
  readonly hasMore: Signal.Computed<boolean> = computed(() => {
    const results = this.#observer.get()?.read();
    return results instanceof ListResults && (results.size > this.#count.get() || results.hasMore);
  });
  /** Resolves once the replicator's answer is in the results, and rejects on failure. */
  readonly loaded: Promise<void>;
  readonly #listeners = new ResultsListeners(this.results);
  /** Calls the listener with the results, now and after each change, until the returned function is called. */
  readonly subscribe = this.#listeners.add;
  readonly #observer = signal<QueryObserver<ListResults> | QueryObserver<LiveValue> | undefined>(undefined);
  readonly #count = signal(Infinity);
  readonly #limit: number;
  readonly #onStop: () => void;
  #start: QueryObserver<FoundFacts> | undefined;
  /** Starts on the path once its fact is there. */
  #open: (() => void) | undefined;
  #rows: Row[] = [];
  #settle!: (error?: Error) => void;

  /** @internal */
  constructor(queries: Queries, model: Model, path: string, rest: readonly unknown[], live: boolean, onStop: () => void) {
    const { fact, hasFact, options } = readArguments(rest);
    const { sort = '', limit = Infinity, keep, language, variables = {} } = options;
    this.#count.set((this.#limit = limit));
    this.#onStop = onStop;
    this.loaded = new Promise((resolve, reject) => (this.#settle = (error) => (error ? reject(error) : resolve())));
    // The failure is also in `error`, so nobody has to await this.
    this.loaded.catch(() => {});
    // A fact that is still loading is null.
    if (hasFact && rest.length > 0 && isAbsent(fact)) return;

    const record = fact ? toRecord(fact) : undefined;
    let scope = PAGE_SCOPE;
    let bindings = keep && new Binding(KEEP, keep);
    for (const [name, text] of Object.entries(variables)) {
      scope = stringScope(scope, name);
      bindings = new Binding(scope.variable!, String(text ?? ''), bindings);
    }
    if (record) scope = factScope(scope, record.type);
    const isList = selectionsOf(compileQuery(path, scope, model, 'value').expression).length > 0;
    const query = compileQuery(path, scope, model, isList ? 'facts' : 'value');
    const order = isList ? orderOf(query, sort, model, language) : undefined;
    const open = (inner: Binding | undefined): void => {
      const context = { bindings: inner, live };
      const wanted = (): number => this.#count.get() + 1;
      const observer = order ? queries.observeList(query, context, { ...order, wanted }) : queries.observeValue(query, context);
      this.#observer.set(observer.watch(this));
    };
    if (!record) open(bindings);
    this.#start = record && queries.observeFact(record, { bindings, live }).watch(this);
    this.#open = () => {
      const node = this.#start?.read()?.nodes?.[0];
      if (!node || this.#observer.get()) return;
      if (!node.present) queries.noteDescribed(node, 'shared');
      open(new Binding(scope.labels[0].name, node, bindings));
    };
    queueMicrotask(() => this.signalChanged());
  }

  [OBSERVABLE as symbol](): this {
    return this;
  }

  /** Gives `limit` more rows. */
  showMore(): void {
    const observer = this.#observer.get();
    if (!this.hasMore.get()) return;
    const count = this.#count.get() + this.#limit;
    this.#count.set(count);
    observer!.window?.want(count + 1);
    (observer!.read() as ListResults).want(count + 1);
    observer!.flush();
  }

  /** Asks the replicator again. Rejects on failure, and the rows stay. */
  async refresh(): Promise<void> {
    await (this.#observer.get() ?? this.#start)?.refresh();
  }

  stop(): void {
    this.#onStop();
    this.#listeners.stop();
    for (const observer of [this.#observer.get(), this.#start]) observer?.stop();
    this.#open = undefined;
    this.#settle();
  }

  /** @internal The results, once. Offline it gives what the device knows, and rejects if a value is not known. */
  async once(): Promise<Row[]> {
    try {
      await this.loaded.catch(async (error) => {
        const observer = this.#observer.get();
        await observer?.recall();
        if (error.code !== 'unreachable' || (observer && !observer.read())) throw error;
      });
      return this.results.get();
    } finally {
      this.stop();
    }
  }

  /** @internal */
  signalChanged(): void {
    if (!this.#open) return;
    this.#open();
    this.#listeners.tellOfChanges();
    const observer = this.#observer.get() ?? this.#start!;
    const { state, error } = observer.status.get();
    const hasLooked = state === 'error' || observer.isLoaded;
    if (hasLooked && (error || (state !== 'loading' && observer.isAnswered))) this.#settle(error);
  }

  get #status() {
    return (this.#observer.get() ?? this.#start)?.status.get();
  }

  /** It is the same array until a row changes. */
  #read(): Row[] {
    const results = this.#observer.get()?.read();
    const rows =
      results instanceof ListResults
        ? results.rows.slice(0, this.#count.get()).map((row) => results.itemOf(row))
        : (results?.sorted ?? []).map(({ value }) => (value instanceof FactNode ? toObject(value) : value));
    if (rows.length !== this.#rows.length || rows.some((row, index) => row !== this.#rows[index])) this.#rows = rows as Row[];
    return this.#rows;
  }
}

function orderOf(query: Query, sort: string, model: Model, language: string | undefined): Omit<ListOptions, 'wanted'> {
  const types = resultTypes(query);
  const keysOf = (type: string | undefined) => [type, compileSort(sort, rowScope(query, type), model)] as const;
  return sortedBy(new Map((types.length > 0 ? types : [undefined]).map(keysOf)), language);
}
