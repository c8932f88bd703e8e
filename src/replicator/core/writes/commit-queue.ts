import type { FactReference } from '../../../fact/record.ts';
import type { Policy } from '../../../policy/rules.ts';
import { FactlineError } from '../../../text/error.ts';
import type { Receipt } from '../contract.ts';
import { FileLinks } from '../files/file-links.ts';
import { type Bounds, isOverBudget } from '../limits/budget.ts';
import { NoticeWriter } from '../shares/notices.ts';
import type { ShareTables } from '../shares/share-view.ts';
import { randomId } from '../store/digest.ts';
import { DraftGraph } from '../store/draft.ts';
import { EntryDraft } from '../store/entries.ts';
import { FactCache, type KnownSuccessors } from '../store/graph.ts';
import { ADMISSIONS, COMMITS, SHARES, STATE, type StateRow } from '../store/schema.ts';
import { ShareTable } from '../store/share-table.ts';
import { receiptOf, type SnapshotBasis, type SnapshotTracker } from '../store/snapshot.ts';
import { type Change, isStorageFailure, type RowStore, type RowTransaction } from '../store/store.ts';
import { Indexer, progressOf } from './indexer.ts';

/** A commit takes no more jobs once they name this many facts. */
const GROUP_FACTS = 10_000;

/** What a job may read and change. Shares are as they were before the transaction. */
export interface Workspace extends ShareTables {
  readonly graph: DraftGraph;
  readonly entries: EntryDraft;
  readonly files: FileLinks;
}

export interface Committed<Result> {
  readonly result: Result;
  readonly receipt: Receipt;
}

interface Job {
  readonly references: readonly FactReference[];
  /** Returns the function that answers the caller once the commit is durable. */
  run(workspace: Workspace): Promise<(receipt: Receipt) => void>;
  fail(error: unknown): void;
}

export interface CommitEvents {
  onError(error: unknown): void;
  onProgress(done: number, total: number): void;
  /** A purge has left files that no fact names. */
  onDiscard(): void;
}

/** The store's state after a transaction that leaves `head` as the last fact, and the changes that record it. */
export function advanceState(state: StateRow, head: number, more: Partial<StateRow> = {}): [StateRow, Change[]] {
  const commitId = head > state.head ? randomId() : state.commitId;
  const next = { ...state, ...more, revision: state.revision + 1, head, commitId };
  const commits = head > state.head ? [{ head, commitId }] : [];
  return [
    next,
    [
      { kind: 'put', table: STATE, rows: [next] },
      { kind: 'insert', table: COMMITS, rows: commits },
    ],
  ];
}

/** Every write to the store goes through here. Jobs run in order, and those that waited together share one commit. */
export class CommitQueue {
  readonly #store: RowStore;
  readonly #snapshots: SnapshotTracker;
  readonly #events: CommitEvents;
  readonly #indexer: Indexer | undefined;
  readonly #waiting: Job[] = [];
  /** Jobs that together passed the limit on rows. Each gets a commit of its own, so only the one at fault fails. */
  readonly #mustRunAlone = new WeakSet<Job>();
  #lastTransaction: Promise<unknown> = Promise.resolve();
  #draining: Promise<void> | undefined;
  /** The epoch of the store in which this process installed its policy. */
  #policyEpoch: object | undefined;
  /** The successors that the last commit looked up. They are valid only while the store is still in that state. */
  #lastCommit: { readonly state: StateRow; readonly knownSuccessors: KnownSuccessors | undefined } | undefined;

  constructor(store: RowStore, snapshots: SnapshotTracker, policy: Policy | undefined, bounds: Bounds, events: CommitEvents) {
    this.#store = store;
    this.#snapshots = snapshots;
    this.#events = events;
    this.#indexer = policy && new Indexer(policy, bounds);
  }

  /** Whether shares can be read in this state. If not, any job brings them up to date. */
  isIndexed(state: StateRow): boolean {
    return this.#indexer?.isUpToDate(state) ?? true;
  }

  /** The facts in `references` are fetched first, in one lookup for all jobs. If `work` throws, its facts are taken back. */
  write<Result>(
    work: (workspace: Workspace) => Result | Promise<Result>,
    references: readonly FactReference[] = [],
  ): Promise<Committed<Result>> {
    return new Promise((resolve, fail) => {
      const run = async (workspace: Workspace) => {
        const { last } = workspace.graph;
        try {
          const result = await work(workspace);
          return (receipt: Receipt) => resolve({ result, receipt });
        } catch (error) {
          // After a failed statement the store may have rolled back, and later ones would each commit alone.
          if (isStorageFailure(error)) throw error;
          workspace.graph.truncate(last);
          return () => fail(error);
        }
      };
      this.#waiting.push({ references, run, fail });
      this.#draining ??= this.#drain();
    });
  }

  /** Runs `work` in a transaction of its own, between those of the jobs. */
  transact<T>(work: (transaction: RowTransaction, basis: SnapshotBasis) => Promise<T>): Promise<T> {
    const run = () => this.#store.transact(async (transaction) => work(transaction, await this.#snapshots.read(transaction)));
    const result = this.#lastTransaction.then(run);
    this.#lastTransaction = result.catch(() => undefined);
    return result;
  }

  async idle(): Promise<void> {
    await this.#draining;
    await this.#lastTransaction;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const group: Job[] = [];
      try {
        await this.#commit(group);
      } catch (error) {
        if (group.length > 1 && isOverBudget(error)) {
          for (const job of group) this.#mustRunAlone.add(job);
          this.#waiting.unshift(...group);
        } else {
          for (const job of group.length > 0 ? group : this.#waiting.splice(0)) job.fail(error);
        }
      }
    }
    this.#draining = undefined;
  }

  /** Moves waiting jobs into `group` and commits them. While a new policy is being applied, it does that instead. */
  async #commit(group: Job[]): Promise<void> {
    const answers: ((receipt: Receipt) => void)[] = [];
    const { draft, files, state, epoch } = await this.transact(async (transaction, basis) => {
      const before = basis.state;
      this.#requireOwnPolicy(basis);
      const graph = new DraftGraph(transaction, basis.cache, before.head);
      graph.hasClaims = !!before.claims;
      graph.unlisted = this.#snapshots.current.graph.unlisted;
      const last = this.#lastCommit;
      if (last?.state.revision === before.revision && last.state.commitId === before.commitId)
        graph.knownSuccessors = last.knownSuccessors;
      const [shares, admissions] = [new ShareTable(transaction, SHARES), new ShareTable(transaction, ADMISSIONS)];
      const files = new FileLinks(transaction);
      const workspace = { graph, shares, admissions, entries: new EntryDraft(transaction), files };
      if (this.isIndexed(before)) this.#takeJobs(group);
      await graph.fetchReferences(group.flatMap(({ references }) => references));
      for (const job of group) answers.push(await job.run(workspace));
      return { ...basis, draft: graph, files, state: await this.#writeChanges(transaction, workspace, before) };
    });
    const hasErased = draft.erased.length > 0;
    if (hasErased) await this.#store.scrub().catch(this.#events.onError);
    if (files.hasDiscarded) this.#events.onDiscard();
    const cache = hasErased ? new FactCache() : draft.cache;
    for (const fact of draft.newFacts) if (!draft.purged.has(fact.id)) cache.facts.set(fact.id, fact);
    for (const [id, text] of draft.texts) cache.texts.set(id, text);
    this.#policyEpoch = epoch;
    if (this.#indexer) this.#lastCommit = { state, knownSuccessors: draft.handOver() };
    this.#snapshots.advance({ state, epoch, cache });
    const progress = group.length === 0 ? progressOf(state) : undefined;
    if (progress !== undefined) this.#events.onProgress(progress, state.head);
    for (const answer of answers) answer(receiptOf(state));
  }

  #takeJobs(group: Job[]): void {
    let [count, facts] = [0, 0];
    const most = this.#mustRunAlone.has(this.#waiting[0]) ? 1 : this.#waiting.length;
    while (count < most && facts < GROUP_FACTS) facts += 1 + this.#waiting[count++].references.length;
    for (const job of this.#waiting.splice(0, count)) group.push(job);
  }

  /** The process that started last decides the policy. An earlier one fails, or the two would replace each other's forever. */
  #requireOwnPolicy({ state, epoch }: SnapshotBasis): void {
    if (!this.#indexer || state.policy === this.#indexer.fingerprint || epoch !== this.#policyEpoch) return;
    const message = 'Another replicator has changed the policy of this database. Restart this one with the same policy.';
    throw new FactlineError('storage-failed', message);
  }

  async #writeChanges(transaction: RowTransaction, { graph, entries, files }: Workspace, before: StateRow): Promise<StateRow> {
    const step = (await this.#indexer?.step(graph, before)) ?? {
      changes: await new NoticeWriter(graph, before.head).withNoPolicy(),
      state: {},
    };
    const changes = [...(await entries.changes()), ...step.changes, ...(await graph.changes()), ...(await files.changes(graph))];
    const counts = { erasures: before.erasures + Math.sign(graph.erased.length), claims: graph.hasClaims ? 1 : null };
    const hasMoved = graph.last > before.head || Object.keys(step.state).length > 0;
    const [state, stateChanges] = hasMoved ? advanceState(before, graph.last, { ...step.state, ...counts }) : [before, []];
    await transaction.apply([...changes, ...stateChanges]);
    return state;
  }
}
