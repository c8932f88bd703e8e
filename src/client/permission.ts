// Follows whether the current user may write a fact, by the rules that the replicator publishes. It loads on demand.

import { computed, signal } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import { Binding } from '../engine/binding.ts';
import { isTrue } from '../engine/item.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { type FactRecord, isRecord, listOf, type Scalar } from '../fact/record.ts';
import { cached } from '../specification/cache.ts';
import type { Description } from '../specification/path/description.ts';
import { compilePermission, type Outline, outlineOf, type PublishedRule } from '../specification/path/permission.ts';
import { factScope, PAGE_SCOPE } from '../specification/path/scopes.ts';
import { factSelection } from '../specification/path/selection-builder.ts';
import type { Expression } from '../specification/tree.ts';
import { RULES_FEED, type StoredRules } from '../sync/index.ts';
import { FactlineError } from '../text/error.ts';
import type { Device, QueryStatus } from './active-query.ts';
import type { Queries, QueryContext, ValueObserver } from './queries.ts';
import type { SignalListener } from './watch-signal.ts';

/** The parts of a client that a permission needs. */
interface Asker {
  readonly device: Device;
  readonly queries: Queries;
}

/** The rules of one client's replicator. From its first use, it follows them for as long as the client lasts. */
class RuleList {
  static readonly #byDevice = new WeakMap<Device, RuleList>();
  /** It is `null` where no rules apply, and undefined while the device has never heard. */
  rules: readonly PublishedRule[] | null | undefined;
  status: Omit<QueryStatus, 'isKnown'> = { state: 'loading', error: undefined };
  readonly listeners = new Set<() => void>();

  static of(device: Device): RuleList {
    if (!this.#byDevice.has(device)) this.#byDevice.set(device, new RuleList(device));
    return this.#byDevice.get(device)!;
  }

  private constructor({ store, replication }: Device) {
    const { feedList } = replication;
    if (!feedList) {
      [this.rules, this.status] = [null, { state: 'ready', error: undefined }];
      return;
    }
    /** With no status, the replicator has yet to answer. */
    const recall = async (status?: RuleList['status']): Promise<void> => {
      const stored = await store.setting<StoredRules>(RULES_FEED.key).catch(() => undefined);
      if (stored && JSON.stringify(stored.rules) !== JSON.stringify(this.rules)) this.rules = stored.rules;
      this.status = status ?? { state: this.rules === undefined ? 'loading' : 'stale', error: undefined };
      for (const listener of [...this.listeners]) listener();
    };
    void recall();
    feedList.then(
      (feeds) => {
        const update = (): void => {
          const { state, error } = entry.status ?? {};
          void recall(
            state && { state: error ? 'stale' : 'ready', error: error && new FactlineError(error.code, error.message) },
          );
        };
        const { entry } = feeds.add(RULES_FEED, update);
      },
      (error) => recall({ state: 'stale', error }),
    );
  }
}

/** Whether the user may write one described fact. Each rule has a query of its own, so that one which is denied spoils no other. */
export class PermissionObserver implements Stoppable {
  readonly status: Signal.State<QueryStatus> = signal({ state: 'loading', error: undefined, isKnown: false });
  #isAllowed: boolean | undefined;
  readonly #queries: Queries;
  readonly #list: RuleList;
  readonly #outline: Outline;
  readonly #context: QueryContext;
  #listener: SignalListener | undefined;
  #rules: RuleList['rules'];
  #observers: readonly ValueObserver[] | true = [];
  #mistake: Error | undefined;

  static of(asker: Asker, description: Description, context: QueryContext): PermissionObserver {
    return new PermissionObserver(
      asker,
      cached(description, undefined, 'outline', '', () => outlineOf(description)),
      context,
    );
  }

  constructor({ device, queries }: Asker, outline: Outline, { bindings, live }: QueryContext) {
    this.#queries = queries;
    this.#list = RuleList.of(device);
    this.#outline = outline;
    this.#context = { bindings, live };
    this.#list.listeners.add(this.signalChanged);
    this.signalChanged();
  }

  /** It is undefined until the answer is known. */
  read(): boolean | undefined {
    this.status.get();
    return this.#isAllowed;
  }

  watch(listener: SignalListener): this {
    this.#listener = listener;
    return this;
  }

  stop(): void {
    this.#list.listeners.delete(this.signalChanged);
    this.#replaceObservers([]);
  }

  readonly signalChanged = (): void => {
    const { rules, status } = this.#list;
    if (rules !== this.#rules) this.#compile((this.#rules = rules)!);
    const observers = this.#observers === true ? [] : this.#observers;
    // A user who may not even read the grants has none, and neither has a visitor who is not signed in.
    const answerable = observers.filter((each) => {
      const { state, error } = each.status.get();
      return state !== 'denied' && !/^(no-user|unauthenticated)$/.test(state === 'error' ? (error as FactlineError).code : '');
    });
    const admitting = answerable.find((each) => isTrue(each.read()?.items ?? []));
    const deciding = (admitting ? [admitting] : answerable).map((each) => each.status.get());
    const isKnown = rules !== undefined && !this.#mistake && deciding.every((each) => each.isKnown);
    const statuses = [this.#mistake ? ({ state: 'error', error: this.#mistake } as const) : status, ...deciding];
    const worst = ['error', 'loading', 'stale'].flatMap((state) => statuses.filter((each) => each.state === state))[0];
    this.#isAllowed = isKnown ? this.#observers === true || !!admitting : undefined;
    this.status.set({ state: worst?.state ?? 'ready', error: worst?.error, isKnown });
    this.#listener?.signalChanged(this.status);
  };

  #compile(rules: readonly PublishedRule[] | null): void {
    const outline = this.#outline;
    this.#mistake = undefined;
    try {
      const queries = !rules || compiled(outline, rules);
      this.#replaceObservers(
        queries === true || queries.map((query) => this.#queries.observeValue(query, this.#context).watch(this)),
      );
    } catch (error) {
      this.#mistake = error as Error;
      this.#replaceObservers([]);
    }
  }

  #replaceObservers(observers: readonly ValueObserver[] | true): void {
    if (this.#observers !== true) for (const observer of this.#observers) observer.stop();
    this.#observers = observers;
  }
}

const latest = new WeakMap<Outline, readonly [readonly PublishedRule[], ReturnType<typeof compilePermission>]>();

/** The rows of a list get the same queries, and so share their feeds. */
function compiled(outline: Outline, rules: readonly PublishedRule[]): ReturnType<typeof compilePermission> {
  if (latest.get(outline)?.[0] !== rules) latest.set(outline, [rules, compilePermission(outline, rules)]);
  return latest.get(outline)![1];
}

/** What `subscribeCan` gives. */
export interface Permission {
  /** Whether the user may write the fact. It is undefined while the device does not know. */
  readonly value: Signal.Computed<boolean | undefined>;
  stop(): void;
}

/** Starts to follow a fact that a script gives, whole or in part. It resolves once the replicator has answered or cannot. */
export async function observeRecord(
  asker: Asker,
  { type, fields, predecessors }: FactRecord,
  live: boolean,
): Promise<Permission> {
  const { store } = asker.device;
  const members = new Map<string, Expression>();
  for (const [name, value] of Object.entries(fields)) members.set(name, { kind: 'literal', value: value as Scalar });
  const release = store.hold(Object.values(predecessors).flatMap((held) => listOf(held).map((fact) => fact.type)));
  let observer: PermissionObserver | undefined;
  const stop = (): void => (observer?.stop(), release());
  try {
    let [scope, bindings] = [PAGE_SCOPE, undefined as Binding | undefined];
    for (const [name, held] of Object.entries(predecessors)) {
      const [fact, ...others] = listOf(held);
      if (!fact || others.length > 0) continue;
      const node = await (isRecord(fact) ? store.describe(fact) : store.read([fact.type], () => store.stored(fact)));
      if (!node)
        throw new FactlineError(
          'missing-predecessor',
          `The "${name}" of this ${type} is not on this device. Pass the fact itself.`,
        );
      scope = factScope(scope, fact.type);
      bindings = new Binding(scope.labels[0].name, node, bindings);
      members.set(name, factSelection(scope.labels[0].name));
    }
    const started = (observer = new PermissionObserver(asker, { type, scope, members }, { bindings, live }));
    await new Promise<void>((resolve, reject) => {
      const signalChanged = (): void => {
        const { state, error } = started.status.get();
        if (state === 'error') reject(error);
        else if (state === 'ready' || (state === 'stale' && error)) resolve();
      };
      started.watch({ signalChanged });
      signalChanged();
    });
    return { value: computed(() => started.read()), stop };
  } catch (error) {
    stop();
    throw error;
  }
}
