import { keyOf } from '../../../fact/record.ts';
import type { Policy } from '../../../policy/rules.ts';
import { getOrAdd } from '../collections.ts';
import type { Caller, Receipt, RequestedFeed } from '../contract.ts';
import { Budget, isOverBudget } from '../limits/budget.ts';
import { Evaluation } from '../query/evaluation.ts';
import { type FactsByType, groupByType } from '../query/tracer.ts';
import { wholeView } from '../query/view.ts';
import { fetchAdmissions } from '../shares/share-view.ts';
import type { StoredGraph } from '../store/graph.ts';
import { receiptOf, type Snapshot } from '../store/snapshot.ts';
import { changesBetween } from '../windows/changes.ts';
import { type FeedPlan, planOfFeed } from './feed-plan.ts';
import { noticesAfter } from './notice-reader.ts';

/** When a commit has more new facts than this, it is cheaper to wake every subscriber. */
const MOST_TRACED = 5000;
/** One costly plan must not hold up the pushes of all others. */
const PLAN_BUDGET = { rows: 20_000, milliseconds: 100 };
/** When tracing has taken this many milliseconds, the subscribers of the remaining plans are simply woken. */
const LONGEST_TRACE = 1000;

/** Wakes a subscriber. `quietUntil` is a commit up to which its feed is known to have had no news. */
export type Wake = (quietUntil?: Receipt) => void;

interface FeedWaiter {
  readonly caller: Caller;
  readonly feed: RequestedFeed;
  readonly plan: FeedPlan;
  readonly wake: Wake;
}

interface NoticeWaiter {
  readonly caller: Caller;
  /** It waits for the notices of these audiences. If it names none, it waits for any notice. */
  readonly audiences: ReadonlySet<string> | undefined;
  readonly wake: Wake;
}

interface WindowWaiter {
  readonly caller: Caller;
  readonly types: ReadonlySet<string>;
  readonly wake: Wake;
}

type Waiter = FeedWaiter | NoticeWaiter | WindowWaiter;

/** The subscribers of one plan, by each of their givens. */
interface Group {
  readonly plan: FeedPlan;
  readonly byGiven: Map<string, Set<Waiter>>;
}

/** Identifies a snapshot without keeping its caches alive. */
export type SnapshotId = Pick<Snapshot, 'state' | 'epoch'>;

function follows(later: SnapshotId, earlier: SnapshotId): boolean {
  return later.epoch === earlier.epoch && later.state.generation === earlier.state.generation;
}

/** Finds the givens whose feeds of this plan may have news. Resolves to undefined if that would take too long. */
async function givensReached(
  graph: StoredGraph,
  plan: FeedPlan,
  entered: FactsByType,
  left: FactsByType,
): Promise<string[] | undefined> {
  const evaluation = new Evaluation(wholeView(graph), new Budget(PLAN_BUDGET));
  let ids: number[] = [];
  try {
    for (const part of plan.parts) {
      ids = ids.concat(
        await part.givensReached(evaluation, 'members', entered, graph.head),
        await part.givensReached(evaluation, 'evidence', left, graph.head),
      );
    }
  } catch (error) {
    if (isOverBudget(error)) return undefined;
    throw error;
  }
  await graph.fetch(ids);
  return ids.map((id) => keyOf(graph.fact(id)));
}

/** Keeps the subscribers that have caught up, and after each commit wakes only those that it may concern. */
export class Dispatcher {
  readonly #policy: Policy | undefined;
  readonly #waiters = new Set<Waiter>();
  readonly #noticeWaiters = new Set<NoticeWaiter>();
  /** By their types, which are the same set for all who follow one plan. */
  readonly #windowWaiters = new Map<ReadonlySet<string>, Set<Waiter>>();
  readonly #groups = new Map<string, Group>();
  #traced: SnapshotId | undefined;

  constructor(policy: Policy | undefined) {
    this.#policy = policy;
  }

  get isEmpty(): boolean {
    return this.#waiters.size === 0;
  }

  /** Calls `wake` once, when there may be news after `read`. Returns the way to stop waiting. */
  wait(caller: Caller, feed: RequestedFeed, read: SnapshotId, wake: Wake, plan = planOfFeed(feed)): () => void {
    return this.#wait({ caller, feed, plan, wake }, read);
  }

  /** The same for the notices of some audiences. */
  waitForNotices(caller: Caller, audiences: ReadonlySet<string> | undefined, read: SnapshotId, wake: Wake): () => void {
    return this.#wait({ caller, audiences, wake }, read);
  }

  /** The same for a window, which is worked out again after any change to its types. */
  waitForTypes(caller: Caller, types: ReadonlySet<string>, read: SnapshotId, wake: Wake): () => void {
    return this.#wait({ caller, types, wake }, read);
  }

  #wait(waiter: Waiter, read: SnapshotId): () => void {
    if (this.isEmpty || !follows(read, this.#traced!)) {
      this.wakeAll();
      this.#traced = read;
    }
    if (read.state.head >= this.#traced!.state.head) this.#add(waiter);
    else waiter.wake();
    return () => this.#remove(waiter);
  }

  /** Wakes the subscribers that have news in this snapshot. Calls must not overlap. */
  async trace(snapshot: Snapshot): Promise<void> {
    const before = this.#traced;
    const { state, epoch } = snapshot;
    if (!before || (follows(snapshot, before) && state.head <= before.state.head)) return;
    const traced = (this.#traced = { state, epoch });
    if (!follows(snapshot, before)) return this.wakeAll();
    try {
      const { head } = before.state;
      const touched = [
        ...(await this.#touched(snapshot, head)),
        ...(await this.#noticed(snapshot, head)),
        ...(await this.#changed(snapshot, before)),
      ];
      if (this.#policy)
        await fetchAdmissions(
          snapshot,
          touched.map(({ caller }) => caller),
        );
      // If the dispatcher has started afresh meanwhile, its waiters may have missed earlier commits.
      for (const waiter of touched) this.#wake(waiter, this.#traced === traced ? receiptOf(before.state) : undefined);
    } catch (error) {
      this.wakeAll();
      throw error;
    }
  }

  wakeAll(): void {
    for (const waiter of [...this.#waiters]) this.#wake(waiter);
  }

  async #touched(snapshot: Snapshot, after: number): Promise<Set<Waiter>> {
    const {
      graph,
      shares,
      admissions,
      state: { head },
    } = snapshot;
    if (head - after > MOST_TRACED) return this.#waiters;
    if (!this.#policy) return this.#reached(snapshot, groupByType(await graph.between(after, head)), new Map());

    const changes = [shares, admissions].flatMap((table) => [
      table.changed('since', after, head),
      table.changed('until', after, head),
    ]);
    const ids = (await Promise.all(changes)).map((periods) => [...new Set(periods.map(({ fact }) => fact))]);
    await graph.fetch(ids.flat());
    const [entered, left, admitted, dismissed] = ids.map((list) => list.map((id) => graph.fact(id)));
    const touched = await this.#reached(snapshot, groupByType(entered), groupByType(left.filter(({ purged }) => !purged)));
    const users = new Set([...admitted, ...dismissed].map(keyOf));
    if (users.size > 0)
      for (const waiter of this.#waiters) if (waiter.caller && users.has(keyOf(waiter.caller))) touched.add(waiter);
    return touched;
  }

  async #noticed(snapshot: Snapshot, after: number): Promise<NoticeWaiter[]> {
    const notices = this.#noticeWaiters.size > 0 ? await noticesAfter(snapshot, after) : [];
    if (notices?.length === 0) return [];
    const named = [...new Set(notices?.map(({ audience }) => audience))];
    return [...this.#noticeWaiters].filter(
      ({ audiences }) => !notices || !audiences || named.some((each) => audiences.has(each)),
    );
  }

  async #changed(snapshot: Snapshot, before: SnapshotId): Promise<Waiter[]> {
    if (this.#windowWaiters.size === 0) return [];
    const changes = await changesBetween(before, snapshot, this.#policy);
    const isChanged = (types: ReadonlySet<string>) => !changes || [...changes.keys()].some((type) => types.has(type));
    return [...this.#windowWaiters].flatMap(([types, waiters]) => (isChanged(types) ? [...waiters] : []));
  }

  /** It looks at the whole store, so it may wake a subscriber whose share has no news. It never misses one. */
  async #reached({ graph }: Snapshot, entered: FactsByType, left: FactsByType): Promise<Set<Waiter>> {
    const touched = new Set<Waiter>();
    const enteredKeys = [...entered.values()].flat().map((id) => keyOf(graph.fact(id)));
    const deadline = performance.now() + LONGEST_TRACE;
    for (const { plan, byGiven } of [...this.#groups.values()]) {
      const reached = performance.now() < deadline ? await givensReached(graph, plan, entered, left) : undefined;
      const keys = reached?.concat(enteredKeys) ?? byGiven.keys();
      for (const key of new Set(keys)) for (const waiter of byGiven.get(key) ?? []) touched.add(waiter);
    }
    return touched;
  }

  #wake(waiter: Waiter, quietUntil?: Receipt): void {
    if (!this.#waiters.has(waiter)) return;
    this.#remove(waiter);
    waiter.wake(quietUntil);
  }

  #add(waiter: Waiter): void {
    this.#waiters.add(waiter);
    if ('types' in waiter) return void getOrAdd(this.#windowWaiters, waiter.types, () => new Set()).add(waiter);
    if (!('feed' in waiter)) return void this.#noticeWaiters.add(waiter);
    const { plan, feed } = waiter;
    const { byGiven } = getOrAdd(this.#groups, plan.id, () => ({ plan, byGiven: new Map() }));
    for (const given of feed.given) getOrAdd(byGiven, keyOf(given), () => new Set()).add(waiter);
  }

  #remove(waiter: Waiter): void {
    if (!this.#waiters.delete(waiter)) return;
    if ('types' in waiter) {
      const waiters = this.#windowWaiters.get(waiter.types)!;
      return void (waiters.delete(waiter) && waiters.size === 0 && this.#windowWaiters.delete(waiter.types));
    }
    if (!('feed' in waiter)) return void this.#noticeWaiters.delete(waiter);
    const { byGiven } = this.#groups.get(waiter.plan.id)!;
    for (const key of waiter.feed.given.map(keyOf)) {
      byGiven.get(key)?.delete(waiter);
      if (byGiven.get(key)?.size === 0) byGiven.delete(key);
    }
    if (byGiven.size === 0) this.#groups.delete(waiter.plan.id);
  }
}
