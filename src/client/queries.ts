import { Binding, factOf } from '../engine/binding.ts';
import { type DownStep, downStepsOf } from '../engine/down-steps.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { Item } from '../engine/item.ts';
import { itemsOf, LiveValue } from '../engine/live-value.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { asTest } from '../engine/type-uses.ts';
import { isRecord, predecessorsOf, type FactReference } from '../fact/record.ts';
import type { RowQuery } from '../markup/walk.ts';
import { HAS_WINDOWS } from '../protocol/window.ts';
import type { Secret } from '../protocol/secret.ts';
import { typesOf } from '../specification/names.ts';
import { ME, type Query, type Scope } from '../specification/scope.ts';
import { ActiveQuery, type Device } from './active-query.ts';
import { CutList, type CutPlan, planCut } from './cut-list.ts';
import { DescribedFact, FactLookup, type FoundFacts, SecretLookup } from './fact-lookup.ts';
import { queryForFact, queryForSecret } from './givens.ts';
import { ListResults, type ListOptions, type OpenList } from './list-results.ts';
import { QueryObserver, ValueObserver, type Evaluate, type Judge } from './query-observer.ts';
import { ListBinding } from './window-query.ts';
import { Windows } from './windows.ts';

export type { ValueObserver };

/** Where a tag stands: the facts and strings of its scope, and whether the replicator pushes changes to it. */
export interface QueryContext {
  readonly bindings: Binding | undefined;
  readonly live: boolean;
}

/** What is worked out once for a compiled query, however many rows use it. */
interface Shared {
  readonly types: ReadonlySet<string>;
  readonly steps: readonly DownStep[];
  /** The labels, other than `me`, of the facts from which the steps of its scopes start. */
  readonly roots: readonly string[];
  readonly needsUser: boolean;
  readonly evaluate: Evaluate<LiveValue>;
  /** These judge a value that is shown, and one that is copied into a fact. */
  readonly judges: readonly [shown: Judge<LiveValue>, copied: Judge<LiveValue>];
  /** By the hashes of their roots. Each is in an array of its own, which all its observers share. */
  readonly active: Map<string, readonly [ActiveQuery]>;
}

function rootLabelsOf(query: Query, roots = new Set<string>()): Set<string> {
  for (const { name } of query.given) {
    let scope: Scope | undefined = query.scope;
    while (scope && !scope.labels.some((label) => label.name === name)) scope = scope.parent;
    if (scope?.source) rootLabelsOf(scope.source, roots);
    else roots.add(name);
  }
  return roots;
}

/** Makes the observers that tags hold. All the rows of a list share one `ActiveQuery` for each path in their template. */
export class Queries {
  readonly #device: Device;
  readonly #windows: Windows;
  readonly #shared = new WeakMap<Query, Shared>();

  constructor(device: Device) {
    this.#device = device;
    this.#windows = new Windows(device);
    device.store.listen((event) => event === 'let-go' && device.activeQueries.forEach((query) => query.doubtCoverage()));
  }

  /** A value that `isCopied` into a fact must be known whole. A count of some of the rows, for example, will not do. */
  observeValue(query: Query, context: QueryContext, isCopied = false): ValueObserver {
    const shared = this.#sharedOf(query);
    const [queries, { bindings }] = [this.#activate(query, context, shared), context];
    return new ValueObserver(
      queries,
      bindings,
      shared.evaluate,
      shared.judges[+isCopied],
      this.#windows.windowFor(queries, bindings),
    );
  }

  /** Follows a query of which only the truth matters. It has an item while a fact exists, or a verdict says that one does. */
  observeTest(query: Query, context: QueryContext): ValueObserver {
    return this.observeValue(this.#testOf(query), context);
  }

  observeList(query: Query, context: QueryContext, options: ListOptions): QueryObserver<ListResults> {
    const { graph } = this.#device.store;
    const cut = planCut(query, context.bindings, options);
    const open: OpenList | undefined = cut && ((_, ...list) => new CutList(this.#device, cut, ...list));
    const queries = [
      ...this.#activate(query, context, undefined, cut),
      ...options.keyQueries.flatMap((each) => this.#activate(each, context)),
    ];
    const window = this.#windows.windowFor(queries, context.bindings, options);
    return new QueryObserver(
      queries,
      window ? new ListBinding(window, context.bindings) : context.bindings,
      (bindings, observer) => new ListResults(graph, query, bindings, options, observer, open),
      (results, bindings, queries) => results.judge(bindings, queries),
      window,
    );
  }

  /** A fact that is given whole need not be stored. One that is given by reference is asked of the replicator. */
  observeFact(fact: FactReference, { live }: QueryContext): QueryObserver<FoundFacts> {
    const { store } = this.#device;
    const types = new Set([fact.type]);
    const options = { ...queryForFact(fact), types, reading: { types, roots: [fact], steps: [] }, needsUser: false };
    const query = new ActiveQuery(this.#device, { ...options, live: isRecord(fact) ? undefined : live });
    return new QueryObserver<FoundFacts>(
      [query],
      undefined,
      (_, observer) => (isRecord(fact) ? new DescribedFact(store, fact, observer) : new FactLookup(store, [fact], observer)),
      ({ size }) => (size > 0 || query.knowsRoots ? 'all' : 'none'),
    );
  }

  /** Follows the fact that a secret opens, and presents the secret to the replicator. */
  observeUnlisted(secret: Secret, { live }: QueryContext): QueryObserver<FoundFacts> {
    const options = { ...queryForSecret(secret), types: new Set([secret.type]), needsUser: false, live };
    const query = new ActiveQuery(this.#device, options);
    return new QueryObserver<FoundFacts>(
      [query],
      undefined,
      (_, observer) => new SecretLookup(this.#device.store, secret, observer),
      ({ size }) => (size > 0 || query.knowsRoots ? 'all' : 'none'),
    );
  }

  /**
   * The node of an observed fact that is given whole, if that takes no loading. With it, the tags in a scope start at
   * once, and their facts load in the same transaction as the scope's.
   */
  describeAtOnce(fact: FactReference): FactNode | undefined {
    const { graph } = this.#device.store;
    return isRecord(fact) && predecessorsOf(fact).every((each) => graph.nodeOf(each)) ? graph.intern(fact) : undefined;
  }

  /** Notes whether a described fact is new, so that it has no successors, or may have been made on any device. */
  noteDescribed(fact: FactNode, origin: 'new' | 'shared'): void {
    this.#device.described.set(fact, origin);
  }

  /** Starts to load and fetch for a query in a list's template, before any row exists. `context` is the list's. */
  preload({ query, isTest, innerLists }: RowQuery, context: QueryContext): Stoppable {
    const queries = this.#activate(isTest ? this.#testOf(query) : query, context);
    // An inner list that may get a window of its own asks for that once it has a row to stand in.
    const waits = innerLists.some((list) => list.mayHaveWindow || context.bindings instanceof ListBinding);
    const window = waits ? undefined : this.#windows.windowFor(queries, context.bindings);
    const user = { flush() {}, stop: () => [queries[0], window].forEach((each) => each?.leave(user)) };
    queries[0].join(user, !waits && !window);
    window?.join(user);
    return user;
  }

  /** Whether the device may have just some of a view's rows, so that finding some does not mean that it has found all. */
  async hasWindows(): Promise<boolean> {
    const { store, keeping, replication } = this.#device;
    if ([...keeping.views].some(({ isInUse, answer }) => isInUse && answer)) return true;
    return replication.hasReplicator && (await store.setting(HAS_WINDOWS)) === true;
  }

  /** The results of a query that takes no step, and so has nothing to load or to fetch. */
  async evaluateInScope({ expression, given }: Query, bindings: Binding | undefined): Promise<Item[]> {
    const { store, user } = this.#device;
    const needsUser = given.some(({ name }) => name === ME);
    return itemsOf(store.graph, expression, needsUser ? new Binding(ME, await user.resolve(), bindings) : bindings);
  }

  #testOf(query: Query): Query {
    return this.#device.store.graph.hasVerdicts ? asTest(query) : query;
  }

  #sharedOf(query: Query): Shared {
    let shared = this.#shared.get(query);
    if (!shared) {
      const { graph } = this.#device.store;
      const roots = rootLabelsOf(query);
      const judge =
        (isCopied: boolean): Judge<LiveValue> =>
        ({ items }, bindings, [{ knowledge }]) =>
          knowledge!.knows(query.expression, bindings, isCopied, items) ? 'all' : 'none';
      shared = {
        judges: [judge(false), judge(true)],
        types: typesOf([query.expression, query.given]),
        steps: downStepsOf(query),
        needsUser: roots.delete(ME),
        roots: [...roots],
        evaluate: (bindings, observer, expression = query.expression) => new LiveValue(graph, expression, bindings, observer),
        active: new Map(),
      };
      this.#shared.set(query, shared);
    }
    return shared;
  }

  #activate(
    query: Query,
    { bindings, live }: QueryContext,
    shared = this.#sharedOf(query),
    cut?: CutPlan,
  ): readonly [ActiveQuery] {
    let key = (live ? '' : 'once') + (cut?.key ?? '');
    for (const label of shared.roots) key += factOf(bindings, label).hash;
    return shared.active.get(key) ?? this.#start(query, bindings, live, shared, key, cut);
  }

  #start(
    source: Query,
    bindings: Binding | undefined,
    live: boolean,
    shared: Shared,
    key: string,
    cut?: CutPlan,
  ): readonly [ActiveQuery] {
    const { types, needsUser, active } = shared;
    const roots = new Map(shared.roots.map((label) => [label, factOf(bindings, label)]));
    const reading = { types, roots: [...roots.values()], steps: shared.steps.slice(cut ? 1 : 0), cut };
    active.set(key, [
      new ActiveQuery(this.#device, { source, roots, types, reading, needsUser, live }, () => active.delete(key)),
    ]);
    return active.get(key)!;
  }
}
