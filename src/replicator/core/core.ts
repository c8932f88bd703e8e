import { type FactReference, keyOf, type SignedRecord } from '../../fact/record.ts';
import { type Policy, unlistedTypes } from '../../policy/rules.ts';
import type { FactState } from '../../protocol/fact-state.ts';
import type { Checked } from '../../protocol/frames.ts';
import type { Secret } from '../../protocol/secret.ts';
import type { Specification } from '../../specification/tree.ts';
import { FactlineError } from '../../text/error.ts';
import { userOf } from './contract.ts';
import type {
  ArchiveItem,
  Reader,
  CoreLimits,
  EntryTable,
  FeedDecision,
  FeedPage,
  FollowOptions,
  NoticePage,
  Receipt,
  RecordBatches,
  ReplicatorCore,
  RequestedFeed,
  RequestedWindow,
  SaveOptions,
  SaveResult,
  StatesAt,
} from './contract.ts';
import { readBookmark } from './feeds/bookmark.ts';
import { Decider, OPEN } from './feeds/decider.ts';
import { Dispatcher } from './feeds/dispatcher.ts';
import { requestedFeed } from './feeds/feed-plan.ts';
import { FeedRegistry } from './feeds/feed-registry.ts';
import { NoticeReader } from './feeds/notice-reader.ts';
import { Pager } from './feeds/pager.ts';
import type { StopSignal } from './feeds/stop-signal.ts';
import { SubscriberMemory } from './feeds/subscriber-memory.ts';
import { Subscriptions } from './feeds/subscriptions.ts';
import { Blobs } from './files/blobs.ts';
import { exportFiles, FileImport } from './files/file-archive.ts';
import { piecesInTable, type PieceStore } from './files/piece-store.ts';
import { Budget } from './limits/budget.ts';
import { BOUNDLESS, claiming, type MemoryAccount, type MemoryClaim, type MemoryPool } from './limits/memory-pool.ts';
import { Evaluation } from './query/evaluation.ts';
import { project, topRows } from './query/projection.ts';
import { type GraphView, idsInView, wholeAncestries, wholeView } from './query/view.ts';
import { byPrefix, StateFinder, UNKNOWN } from './shares/fact-states.ts';
import { findUnlisted } from './shares/unlisted.ts';
import { withAncestors } from './store/ancestors.ts';
import { openTable } from './store/entries.ts';
import { FactCache, StoredGraph } from './store/graph.ts';
import { writtenFacts } from './shares/written-facts.ts';
import { batchesOf, recordsOf } from './store/records.ts';
import { receiptOf, type Snapshot, SnapshotTracker } from './store/snapshot.ts';
import type { RowStore, RowTransaction } from './store/store.ts';
import type { StoredFact } from './store/stored-fact.ts';
import { WindowPager } from './windows/window-pager.ts';
import { windowStream } from './windows/window-stream.ts';
import { exportItems, importItems } from './writes/archive.ts';
import { Authorizer } from './writes/authorizer.ts';
import { CommitQueue, type Workspace } from './writes/commit-queue.ts';
import { addSave } from './writes/save.ts';
import { Upload } from './writes/upload.ts';
import { WriteCheck } from './writes/write-check.ts';

// The SQL stores need these to create their tables and name their statements.
export { SCHEMA_VERSION, SINCE_VERSION_1, STATE, TABLES } from './store/schema.ts';
export { digest, randomId } from './store/digest.ts';
export { copyPieces } from './files/file-archive.ts';

const DAY = 24 * 60 * 60 * 1000;
/** Authorizing one save may pass through this many times the rows that one step may give. */
const JUDGING_ALLOWANCE = 10;

export const DEFAULT_CORE_LIMITS: CoreLimits = {
  rows: 2_000_000,
  milliseconds: 10_000,
  ruleRows: 2_000_000,
  pageFacts: 5000,
  feedMilliseconds: 30 * DAY,
  indexBytes: 256_000_000,
};

export interface CoreOptions {
  /** The core closes it, also when it fails to open. */
  readonly store: RowStore;
  /** Holds the bytes of files. Without one, they are in the store. */
  readonly pieces?: PieceStore | undefined;
  /** Without one, everyone may write and read everything. */
  readonly policy?: Policy;
  readonly limits?: Partial<CoreLimits>;
  /** For queries and pages while they are worked out, and for subscribers while they stay. */
  readonly memory?: { readonly work: MemoryPool; readonly subscribers: MemoryPool };
  /** For failures that no caller hears of. */
  readonly onError?: (error: unknown) => void;
  /** Called while a new policy is applied to the stored facts. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** Resolves once the policy has been applied to all that is stored. */
export async function openCore(options: CoreOptions): Promise<ReplicatorCore> {
  try {
    return await Core.open(options);
  } catch (error) {
    await options.store.close();
    throw error;
  }
}

class Core implements ReplicatorCore {
  readonly files: Blobs;
  readonly #store: RowStore;
  readonly #policy: Policy | undefined;
  readonly #pieces: PieceStore;
  readonly #hasPiecesOutside: boolean;
  readonly #limits: CoreLimits;
  readonly #memory: MemoryPool;
  readonly #subscriberMemory: SubscriberMemory;
  readonly #authorizer: Authorizer | undefined;
  readonly #snapshots: SnapshotTracker;
  readonly #writer: CommitQueue;
  readonly #writeCheck: WriteCheck;
  readonly #states: StateFinder;
  readonly #decider: Decider | undefined;
  readonly #pager: Pager;
  readonly #windows: WindowPager;
  readonly #feeds: FeedRegistry;
  readonly #subscriptions: Subscriptions;
  readonly #noticeListeners = new Set<(text: string | undefined) => void>();
  #stopListening: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  static async open(options: CoreOptions): Promise<Core> {
    const core = new Core(options);
    await core.#latest();
    // The first write makes this policy the database's, and applies it to the stored facts.
    if (options.policy) await core.#write(() => undefined);
    core.#stopListening = options.store.listen({
      committed: () => core.#subscriptions.checkForCommits('latest'),
      noticed: (text) => core.#noticeListeners.forEach((listener) => listener(text)),
    });
    return core;
  }

  private constructor({ store, pieces, policy, limits, memory, onError = () => {}, onProgress = () => {} }: CoreOptions) {
    this.#store = store;
    this.#policy = policy;
    this.#limits = { ...DEFAULT_CORE_LIMITS, ...limits };
    this.#memory = memory?.work ?? BOUNDLESS;
    this.#subscriberMemory = new SubscriberMemory(memory?.subscribers ?? BOUNDLESS);
    // Saves are bounded in rows alone: a bound in time would turn a slow store into refusals.
    const { ruleRows } = this.#limits;
    const bounds = { of: 'save', width: ruleRows } as const;
    this.#authorizer = policy && new Authorizer(policy, { ...bounds, rows: ruleRows * JUDGING_ALLOWANCE });
    this.#snapshots = new SnapshotTracker(store, new Set(policy && unlistedTypes(policy)), () =>
      this.#subscriptions.checkForCommits('current'),
    );
    this.#writer = new CommitQueue(store, this.#snapshots, policy, bounds, {
      onError,
      onProgress,
      onDiscard: () => void this.files.sweep(),
    });
    const transact = <Result>(work: (transaction: RowTransaction) => Promise<Result>) => this.#writer.transact(work);
    this.#hasPiecesOutside = !!pieces;
    this.#pieces = pieces ?? piecesInTable(store, (changes) => transact((transaction) => transaction.apply(changes)));
    this.files = new Blobs({
      store,
      pieces: this.#pieces,
      model: policy?.model,
      latest: () => this.#latest(),
      transact,
      onError,
    });
    this.#writeCheck = new WriteCheck(this.table('health'));
    this.#states = new StateFinder(policy);
    this.#decider = policy && new Decider(policy, this.#states, this.#limits, this.#memory);
    this.#pager = new Pager(this.#decider, this.#states, this.#limits, this.#memory);
    this.#windows = new WindowPager(policy, this.#decider, this.#states, this.#limits, this.#memory);
    this.#feeds = new FeedRegistry(this.table('feeds'), this.#limits.feedMilliseconds, onError);
    const snapshots = { latest: () => this.#latest(), current: () => this.#indexed(this.#snapshots.current) };
    this.#subscriptions = new Subscriptions(snapshots, this.#pager, new NoticeReader(policy), new Dispatcher(policy), onError);
  }

  async save(caller: Reader, records: readonly SignedRecord[], options: SaveOptions = {}): Promise<SaveResult> {
    const [upload, user] = [new Upload(records), userOf(caller)];
    const { result, receipt } = await this.#write(
      (workspace) => addSave(upload, workspace, this.#authorizer, caller, options),
      user && this.#authorizer ? [...upload.references, user] : upload.references,
    );
    const saved = { receipt, ...result() };
    if (saved.stored > 0) this.#writeCheck.noteNewFacts();
    return saved;
  }

  async knows(receipt: Receipt): Promise<boolean> {
    return (await this.#latest()).knows(receipt);
  }

  load(caller: Reader, references: readonly FactReference[], memory = this.#memory.account()): RecordBatches {
    return this.#load(caller, references, memory, (view, ids, claim) => withAncestors(view.graph, ids, { claim, view }));
  }

  async find(secret: Secret): Promise<FactReference | undefined> {
    const snapshot = await this.#latest();
    return claiming(this.#memory.account(), (claim) =>
      findUnlisted(snapshot, this.#policy, secret, new Budget({ ...this.#limits, claim })),
    );
  }

  loadWhole(caller: Reader, references: readonly FactReference[], memory = this.#memory.account()): RecordBatches {
    return this.#load(
      caller,
      references,
      memory,
      async (view, ids, claim) => (await wholeAncestries(view, ids, { claim })).whole,
    );
  }

  async statesOf(caller: Reader, references: readonly FactReference[]): Promise<StatesAt> {
    const snapshot = await this.#latest();
    await snapshot.graph.fetchReferences(references);
    const states = await this.#statesOf(
      snapshot,
      caller,
      references.flatMap((reference) => snapshot.graph.find(reference) ?? []),
    );
    const entries = references.flatMap((reference) => {
      const fact = snapshot.graph.find(reference);
      const state = fact ? states.get(fact.id) : UNKNOWN;
      return state ? [[keyOf(reference), state] as const] : [];
    });
    return { at: receiptOf(snapshot.state), states: new Map(entries) };
  }

  async check(caller: Reader, prefixes: ReadonlyMap<string, readonly string[]>): Promise<Pick<Checked, 'at' | 'states'>> {
    const snapshot = await this.#latest();
    const facts = await snapshot.graph.withPrefixes(prefixes);
    return {
      at: receiptOf(snapshot.state),
      states: byPrefix(prefixes, facts, await this.#statesOf(snapshot, caller, facts), userOf(caller)),
    };
  }

  notices(caller: Reader, cursor: string, signal: StopSignal): AsyncIterable<NoticePage> {
    return this.#subscriptions.notices(caller, cursor, signal);
  }

  async read(
    caller: Reader,
    specification: Specification,
    given: readonly FactReference[],
    memory = this.#memory.account(),
  ): Promise<unknown[]> {
    const snapshot = await this.#latest();
    const share = await this.#pager.shareOf(snapshot, caller);
    return claiming(memory, async (claim) => {
      const evaluation = new Evaluation(share ?? wholeView(snapshot.graph), new Budget({ ...this.#limits, claim }));
      const top = await topRows(evaluation, specification, given);
      const rows = await project(evaluation, specification.projection, top, this.#authorizer?.model);
      if (share) await this.#decider!.requireRightAnswer(userOf(caller), share, { specification, given }, top.facts);
      return rows;
    });
  }

  feed(specification: Specification, given: readonly FactReference[], { isStock } = { isStock: false }): RequestedFeed {
    return requestedFeed(specification, given, isStock);
  }

  registerFeed(feed: RequestedFeed): Promise<void> {
    return this.#feeds.register(feed);
  }

  findFeed(id: string): Promise<RequestedFeed | undefined> {
    return this.#feeds.find(id);
  }

  async decide(caller: Reader, feed: RequestedFeed): Promise<FeedDecision> {
    const share = await this.#pager.shareOf(await this.#latest(), caller);
    return share ? this.#decider!.decide(userOf(caller), share, feed) : OPEN;
  }

  async page(caller: Reader, feed: RequestedFeed, bookmark: string): Promise<FeedPage> {
    const from = readBookmark(bookmark);
    return (await this.#pager.page(await this.#latest(), caller, feed, from)).page;
  }

  subscribe(
    caller: Reader,
    feed: RequestedFeed,
    bookmark: string,
    signal: StopSignal,
    address?: string,
  ): AsyncIterable<FeedPage> {
    return this.#subscriptions.subscribe(caller, feed, bookmark, signal, () => this.#subscriberMemory.holdFeed(feed, address));
  }

  followWindow(caller: Reader, { text, given, check }: RequestedWindow, bookmark: string, options: FollowOptions) {
    const window = { plan: this.#windows.planOf(text, check), given, caller, address: '', ...options };
    return this.#subscriptions.follow(options.signal, windowStream(this.#windows, this.#subscriberMemory, window, bookmark));
  }

  async *writtenBy(user: FactReference, memory = this.#memory.account()): RecordBatches {
    const snapshot = await this.#latest();
    yield* writtenFacts(snapshot.graph, user, await this.#pager.shareOf(snapshot, user), memory);
  }

  table<Value>(name: string): EntryTable<Value> {
    return openTable(name, this.#store, async (change) => (await this.#write(({ entries }) => change(entries))).result);
  }

  notify(text: string): Promise<void> {
    return this.#store.notify(text);
  }

  onNotice(listener: (text: string | undefined) => void): () => void {
    this.#noticeListeners.add(listener);
    return () => this.#noticeListeners.delete(listener);
  }

  async *export({ withFiles } = { withFiles: false }): AsyncIterable<readonly ArchiveItem[]> {
    const { state } = await this.#latest();
    yield* exportItems(this.#store, state);
    if (withFiles) yield* exportFiles(() => new StoredGraph(this.#store, new FactCache(), state.head), this.#pieces);
  }

  async import(batches: AsyncIterable<readonly ArchiveItem[]> | Iterable<readonly ArchiveItem[]>): Promise<SaveResult> {
    this.#requireOpen();
    let files: FileImport | undefined;
    const importing = this.#writer.transact((transaction, before) => {
      const pieces = this.#hasPiecesOutside ? this.#pieces : piecesInTable(transaction, (changes) => transaction.apply(changes));
      return importItems(transaction, before.state, batches, (files = new FileImport(transaction, pieces)));
    });
    const { state, stored } = await importing.catch(async (error) => {
      if (this.#hasPiecesOutside) await files?.undo().catch(() => {});
      throw error;
    });
    await this.#latest();
    return { receipt: receiptOf(state), stored };
  }

  async health(): Promise<Receipt> {
    const { state } = await this.#latest();
    await this.#writeCheck.require();
    return receiptOf(state);
  }

  close(): Promise<void> {
    this.#subscriptions.close();
    this.#stopListening?.();
    return (this.#closing ??= this.#writer
      .idle()
      .then(() => this.files.idle())
      .then(() => this.#store.close()));
  }

  async *#load(
    caller: Reader,
    references: readonly FactReference[],
    memory: MemoryAccount,
    complete: (view: GraphView, ids: number[], claim: MemoryClaim) => Promise<StoredFact[]>,
  ): RecordBatches {
    const snapshot = await this.#latest();
    const view = (await this.#pager.shareOf(snapshot, caller)) ?? wholeView(snapshot.graph);
    const found = (await idsInView(view, references)).filter((id) => id !== undefined);
    const claim = memory.claim();
    try {
      for (const batch of batchesOf(await complete(view, found, claim))) yield await recordsOf(view.graph, batch);
    } finally {
      claim.release();
    }
  }

  async #statesOf(snapshot: Snapshot, caller: Reader, facts: readonly StoredFact[]): Promise<Map<number, FactState>> {
    const share = await this.#pager.shareOf(snapshot, caller);
    return claiming(this.#memory.account(), (claim) =>
      this.#states.statesOf(snapshot.graph, facts, userOf(caller), share, new Budget({ ...this.#limits, claim })),
    );
  }

  #requireOpen(): void {
    if (this.#closing) throw new FactlineError('closed', 'The replicator is stopping. Try again when it is back.');
  }

  #write<Result>(work: (workspace: Workspace) => Result | Promise<Result>, references?: readonly FactReference[]) {
    this.#requireOpen();
    const written = this.#writer.write(work, references);
    written.catch((error) => this.#writeCheck.noteFailure(error));
    return written;
  }

  async #latest(): Promise<Snapshot> {
    this.#requireOpen();
    return this.#indexed(await this.#snapshots.latest());
  }

  /** An import, or a process with no policy, may have left facts that the shares do not yet take into account. */
  async #indexed(snapshot: Snapshot): Promise<Snapshot> {
    if (this.#writer.isIndexed(snapshot.state)) return snapshot;
    await this.#write(() => undefined);
    return this.#indexed(this.#snapshots.current);
  }
}
