import type { FactNode } from '../engine/fact-node.ts';
import { Graph } from '../engine/graph.ts';
import { guarded } from '../engine/scheduler.ts';
import type { FactRecord, FactReference } from '../fact/record.ts';
import { FactlineError, messageOf } from '../text/error.ts';
import { ERROR } from '../text/messages/error.ts';
import { worded } from '../text/messages/message.ts';
import { BatchQueue } from './batch-queue.ts';
import { ChangeSet } from './change-set.ts';
import { TABLES, type Database, type OpenDatabase, type Transaction } from './database.ts';
import { type Extract, readExtract, type Reading, SMALLEST_WORTH_IT } from './extract.ts';
import { closureOf, EMPTY_HEAD, HEAD_KEY, type Head, sizeOf, withDescendantTypes } from './head.ts';
import { LoadedFacts } from './loaded-facts.ts';
import { queueWrite } from './outbox-table.ts';
import type { PartialTypes } from './partial-types.ts';
import { inSlices } from './slices.ts';
import { stage, typesToStage, type Staged } from './staging.ts';

export type { ChangeSet } from './change-set.ts';
export { type Cut, type ListEdge, type Reading, SMALLEST_WORTH_IT, SPARE_ROWS, type WantedCut } from './extract.ts';
export { closureOf, erasuresIn, lastWritten, sizeOf, withDescendantTypes, type Head } from './head.ts';
export { markAs, markedAs, type OutboxEntry } from './outbox-table.ts';

/**
 * - `facts`: facts entered the graph or left it. A new fact is announced when it is shown, and again once it is stored.
 * - `stored`: this tab or another has changed the database.
 * - `opened`: `switchTo` has finished, and `persistentName` is known.
 * - `reset`: the database was cleared or replaced by another, and its facts have left the graph.
 * - `error`: the store's `error` has changed.
 * - `let-go`: this tab or another has let go of received facts, so what was read from the bookmarks no longer holds.
 * - `widening`: types that were loaded in part are now whole, and the rest of their facts are about to enter the graph.
 */
export type StoreEvent = 'facts' | 'stored' | 'opened' | 'reset' | 'error' | 'let-go' | 'widening';

type Listener = (event: StoreEvent, added: readonly FactNode[]) => void;

/** Work to do in a transaction. The graph catches up with the database first. The work may run more than once. */
export interface StoreOperation<Result = unknown> {
  readonly writes?: boolean;
  /** Whether it needs a transaction to itself. Otherwise operations that queue up share one. */
  readonly alone?: boolean;
  /** The types that must be loaded for it. */
  readonly types?: (head: Head) => Iterable<string>;
  /** Runs first, while no transaction is open. Later operations wait for it. */
  readonly before?: () => unknown;
  readonly work?: (transaction: Transaction, changes: ChangeSet) => Result | Promise<Result>;
}

interface WriteOptions {
  /** Whether the replicator may accept some of the facts and refuse others, as with an import. */
  readonly splits?: boolean;
  /** Is called with each new fact, and may throw to stop the whole write. */
  readonly check?: (fact: FactRecord) => void;
}

/** A transaction that has waited for this many milliseconds is reported as blocked. */
const BLOCKED_AFTER = 3000;
/** A type stays in memory for this many milliseconds after its last use, in case it is needed again. */
const UNLOAD_AFTER = 10_000;
/** A write of more facts than this is sure to need their whole types, so no time is spent on finding out. */
const MOST_WITHOUT_LOADING = 1000;

export function closedError(): FactlineError {
  return new FactlineError('closed', 'This client is closed. Create another with createClient().');
}

/**
 * The facts of one device. It keeps a graph of the types in use in step with a database that other tabs share.
 * All code outside this folder reads and writes the database through it.
 */
export class Store {
  readonly graph = new Graph();
  /** Counts the resets, so that slow work can tell that its database has gone. */
  generation = 0;
  /** The database's name. It is undefined if the database ends with the page, or is about to be replaced. */
  persistentName: string | undefined;
  /** The journal files writes under this name while there is no `persistentName`, if someone can later tell whose they are. */
  provisionalName: (() => string) | undefined;
  readonly #open: OpenDatabase;
  readonly #facts: LoadedFacts;
  readonly #queue = new BatchQueue<StoreOperation>((operations) => this.#transact(operations));
  readonly #listeners = new Set<Listener>();
  readonly #held = new Set<readonly string[]>();
  /** The queries that are waiting to be loaded. */
  readonly #readings = new Set<Reading>();
  #name!: string;
  #database!: Database;
  #switching: Promise<unknown> | undefined;
  /** Writes are staged one after the other, so that they are stored in the order of their calls. */
  #lastStaging: Promise<unknown> = Promise.resolve();
  #stagings = 0;
  #unloadTimer: ReturnType<typeof setTimeout> | undefined;
  #openError: FactlineError | undefined;
  #error: FactlineError | undefined;
  #isClosed = false;

  /** With `isSynced`, a fact that is written here is marked `pending` until a replicator acknowledges it. */
  constructor(open: OpenDatabase, name: string, isSynced = false) {
    this.#open = open;
    this.#facts = new LoadedFacts(this.graph, isSynced, () => this.#emit('widening'));
    this.#connect(name);
  }

  /** The database's table of contents, as of this tab's last transaction. */
  get head(): Head {
    return this.#facts.head;
  }

  /** The types of which only some facts are loaded. `isLoaded` is false for them. */
  get partial(): PartialTypes {
    return this.#facts.partial;
  }

  /** Why facts cannot be stored or kept at the moment. */
  get error(): FactlineError | undefined {
    return this.#error ?? this.#openError;
  }

  /** False when the database would not open and memory is used in its place. Other tabs then see none of it. */
  get isAvailable(): boolean {
    return !this.#openError;
  }

  /** A promise for the end of the loading and writing under way, or undefined when there is none. */
  get busy(): Promise<unknown> | undefined {
    return this.#stagings > 0 ? this.#lastStaging : this.#queue.busy;
  }

  /** The stored facts of a loaded type, in the order of their ids. */
  storedOf(type: string): readonly FactNode[] {
    return this.#facts.ofType(type);
  }

  /** The loaded facts of a type that were written on this device after an id. */
  writtenAfter(type: string, after: number): FactNode[] {
    const stored = this.storedOf(type);
    return stored.slice(stored.findLastIndex(({ id }) => id <= after) + 1).filter(({ arrival }) => arrival.local);
  }

  /** The facts with these ids that are still stored. Their types must be loaded. */
  factsAt(ids: readonly number[] = []): FactNode[] {
    return ids.flatMap((id) => this.nodeAt(id) ?? []);
  }

  /** The node of a fact that is stored, whether or not it is hidden. Its type must be loaded. */
  stored(reference: FactReference): FactNode | undefined {
    const node = this.graph.nodeOf(reference);
    return node?.id ? node : undefined;
  }

  nodeAt(id: number): FactNode | undefined {
    return this.#facts.at(id);
  }

  /** A listener may be called inside a transaction, so it must not block on the store. */
  listen(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Keeps types in memory, once they are loaded, until the returned function is called. */
  hold(types: Iterable<string>): () => void {
    const held = [...types];
    this.#held.add(held);
    return () => void (this.#held.delete(held) && this.#unloadLater());
  }

  isLoaded(types: Iterable<string>): boolean {
    return [...types].every((type) => this.#facts.isLoaded(type));
  }

  /** Loads types that the caller holds, and catches up with the other tabs. */
  load(types: Iterable<string>): Promise<void> {
    return this.run({ types: () => types });
  }

  /** Loads enough of the types, which the caller holds, for a query. Gives nothing if the graph can answer it already. */
  loadFor(reading: Reading): Promise<void> | undefined {
    if (this.isLoaded(reading.types) || this.#facts.canAnswer(reading)) return undefined;
    this.#readings.add(reading);
    const loading = this.run<void>({ types: () => (this.#facts.canAnswer(reading) ? [] : reading.types) });
    return loading.finally(() => this.#readings.delete(reading));
  }

  /** Reads the graph once earlier writes are done and the types are loaded. Without `types`, it loads them all. */
  async read<Result>(types: Iterable<string> | undefined, read: () => Result): Promise<Result> {
    if (this.#switching) await this.#switching;
    await this.#lastStaging;
    await this.run({ types: (head) => types ?? head.types.keys() });
    return read();
  }

  /** Gives the node of a fact without storing it. The caller must hold its type for as long as it uses the node. */
  describe(record: FactRecord): Promise<FactNode> {
    return this.#stage([record], ({ nodes }) => nodes[0]);
  }

  /**
   * Shows the records and their ancestors at once, and stores the new ones together with an outbox entry. If that
   * fails, they leave the graph again. Resolves to the node of each record.
   */
  write(records: readonly FactRecord[], { splits = false, check }: WriteOptions = {}): Promise<FactNode[]> {
    return this.#add(records, true, check, async (transaction, changes, nodes) => {
      await queueWrite(transaction, changes, nodes, splits);
      if (changes.head.unsent > 0) this.#database.protect();
    });
  }

  /**
   * Stores facts from a replicator, which need no outbox entry. `also` joins the transaction, to store a bookmark.
   * It fails with `closed` if the database is reset meanwhile, since the bookmark would then skip missing facts.
   *
   * Give `corrected` if `also` erases or overrides facts of those types. The new facts are then shown only together
   * with those changes, and not ahead of the transaction.
   */
  async receive(
    records: readonly FactRecord[],
    also?: StoreOperation['work'],
    corrected?: Iterable<string>,
  ): Promise<FactNode[]> {
    const { generation } = this;
    const save = async (transaction: Transaction, changes: ChangeSet, nodes: FactNode[]): Promise<unknown> => {
      if (generation !== this.generation) throw new FactlineError('closed', 'The database was cleared.');
      await changes.add(nodes, false);
      return also?.(transaction, changes);
    };
    if (!corrected) return this.#add(records, false, undefined, save);
    const { committed } = await this.#stage(records, ({ nodes, fresh }) => ({
      committed: this.run({
        alone: true,
        writes: true,
        types: (head) => withDescendantTypes(head, corrected),
        work: (transaction, changes) => save(transaction, changes, [...fresh, ...nodes]),
      }).then(() => nodes),
    }));
    return committed;
  }

  /** Erases facts and all their descendants, for every tab. `choose` picks them once the types are loaded. */
  remove(types: Iterable<string>, choose: () => Iterable<FactNode>): Promise<void> {
    return this.run({
      alone: true,
      writes: true,
      types: (head) => withDescendantTypes(head, types),
      work: (_, changes) => changes.erase(changes.withDescendants(choose())),
    });
  }

  setting<Value>(key: string): Promise<Value | undefined> {
    return this.run({ work: (transaction) => transaction.get<Value>('settings', key) });
  }

  /** Runs any other operation, such as one on the outbox. Types that it loads are unloaded later, unless they are held. */
  run<Result>(operation: StoreOperation<Result>): Promise<Result> {
    if (this.#isClosed) return Promise.reject(closedError());
    const result = this.#queue.add<Result>(operation);
    return operation.types ? result.finally(() => this.#unloadLater()) : result;
  }

  /** Starts to open the database, so that it is ready by the time that the page has set up its views. */
  prepare(): void {
    this.#database.prepare?.();
  }

  /** Goes on with the named database once earlier operations are done. Later ones wait for the name. */
  switchTo(name: string | Promise<string>): Promise<void> {
    this.persistentName = undefined;
    const before = async (): Promise<void> => {
      const next = await name;
      if (next !== this.#name) {
        this.#database.close();
        this.#connect(next);
        this.#reset();
      }
      const isLatest = this.#switching === switching;
      this.persistentName = isLatest && this.#database.isPersistent ? next : undefined;
      this.#emit('opened');
    };
    const switched = this.run<void>({ alone: true, before });
    const switching: Promise<unknown> = (this.#switching = switched.catch(() => {}));
    return switched;
  }

  /**
   * Empties the database for every tab, but for `sparedSetting`. In the same transaction, `guard` runs first and may throw,
   * and `also` runs last.
   */
  clear(
    guard: (transaction: Transaction) => unknown,
    also?: (transaction: Transaction) => unknown,
    sparedSetting?: string,
  ): Promise<void> {
    const before = async (): Promise<void> => {
      await this.#database.transact(true, async (transaction) => {
        await guard(transaction);
        await Promise.all(TABLES.map((table) => transaction.clear(table, table === 'settings' ? sparedSetting : undefined)));
        await also?.(transaction);
      });
      this.#reset();
    };
    return this.run({ alone: true, before });
  }

  /** Finishes the writes under way first. */
  async close(): Promise<void> {
    await this.#lastStaging;
    this.#isClosed = true;
    await this.#queue.busy;
    this.#database.close();
    clearTimeout(this.#unloadTimer);
    this.#listeners.clear();
  }

  #connect(name: string): void {
    this.#name = name;
    this.#database = this.#open(name, {
      hint: () =>
        this.run({}).then(
          () => this.#emit('stored'),
          () => {},
        ),
      unavailable: (cause) => {
        const message = `This browser's storage will not open (${messageOf(cause)}), so nothing is kept on this device. Allow this site to store data, and reload.`;
        this.#openError = worded(new FactlineError('storage-failed', message, { cause }), ERROR.storageOff);
        this.#emit('error');
      },
    });
    this.persistentName = this.#database.isPersistent ? name : undefined;
  }

  #emit(event: StoreEvent, added: readonly FactNode[] = []): void {
    for (const listener of this.#listeners) guarded(() => listener(event, added));
  }

  #setError(error: FactlineError | undefined): void {
    if (error === this.#error) return;
    this.#error = error;
    this.#emit('error');
  }

  #reset(): void {
    this.#facts.clear();
    this.generation++;
    this.#emit('reset');
  }

  #unloadLater(): void {
    clearTimeout(this.#unloadTimer);
    if (this.#isClosed) return;
    const unload = (): void => (this.busy ? this.#unloadLater() : this.#facts.keepOnly([...this.#held].flat()));
    this.#unloadTimer = setTimeout(unload, UNLOAD_AFTER);
    // In Node, freeing memory is no reason to keep the process alive.
    this.#unloadTimer.unref?.();
  }

  /** Runs operations in one transaction. The graph hears of their changes only after the commit. */
  async #transact(operations: StoreOperation[]): Promise<unknown[]> {
    const writes = operations.some((operation) => operation.writes);
    const { generation } = this;
    for (const operation of operations) if (operation.before) await operation.before();
    // An operation that only makes the others wait needs no transaction, which would delay the first read.
    if (!writes && generation === this.generation && operations.every(({ before }) => before)) return [];
    const message = 'Storage is blocked by another tab. Close the other tabs of this site.';
    const blocked = setTimeout(() => this.#setError(new FactlineError('storage-blocked', message)), BLOCKED_AFTER);
    try {
      const attempt = (mayDraft: boolean) =>
        this.#database.transact(writes, async (transaction) => {
          const head = (await transaction.get<Head>('settings', HEAD_KEY)) ?? EMPTY_HEAD;
          clearTimeout(blocked);
          if (this.#error?.code === 'storage-blocked') this.#setError(undefined);
          if (this.head.epoch !== undefined && this.head.epoch !== head.epoch) this.#reset();
          if (this.head.epoch !== undefined && this.head.letGoAt !== head.letGoAt) this.#emit('let-go');
          if (!(await this.#catchUp(transaction, head, operations, mayDraft))) return undefined;

          const changes = new ChangeSet(this.#facts, transaction);
          const results: unknown[] = [];
          for (const operation of operations) results.push(await operation.work?.(transaction, changes));
          if (writes) await changes.write();
          return { results, changes };
        });
      const { results, changes } = (await attempt(true)) ?? (await this.#draft().then(() => attempt(false)))!;
      if (writes) {
        if (this.head.letGoAt !== changes.head.letGoAt) this.#emit('let-go');
        const added = changes.apply();
        this.#setError(undefined);
        this.#emit('facts', added);
        this.#emit('stored');
      }
      return results;
    } catch (error) {
      if (error instanceof FactlineError && /^storage-|^newer-format/.test(error.code)) this.#setError(error);
      throw error;
    } finally {
      clearTimeout(blocked);
    }
  }

  /**
   * Which types the operations need whole depends on what the parts hold, so the parts come first. It stops short, and gives
   * false, if an extract should be drafted.
   */
  async #catchUp(
    transaction: Transaction,
    head: Head,
    operations: readonly StoreOperation[],
    mayDraft: boolean,
  ): Promise<boolean> {
    const catchUp = async (types: readonly string[], extract?: Extract): Promise<void> => {
      const isBehind = head.lastId !== this.head.lastId;
      const added = await this.#facts.catchUp(transaction, head, types, extract);
      if (isBehind || added.length > 0) this.#emit('facts', added);
    };
    const hasParts = this.partial.types.length > 0;
    const cuts = [...this.#readings].flatMap(({ cut }) => (cut && !hasParts && !this.isLoaded([cut.step.type]) ? cut.key : []));
    const extract = cuts.length > 0 ? await readExtract(transaction, head, cuts) : undefined;
    // A damaged extract is passed over. Any other cause fails the next step too.
    if (extract) await catchUp([], extract).catch(() => {});
    else if (hasParts) await catchUp([]);
    const lacksExtract = cuts.length > 0 && this.partial.types.length === 0 && extract?.parts.size !== 0;
    if (mayDraft && lacksExtract && this.#isWorthDrafting(head)) return false;
    await catchUp(operations.flatMap((operation) => [...(operation.types?.(head) ?? [])]));
    return true;
  }

  #isWorthDrafting(head: Head): boolean {
    const readings = [...this.#readings];
    const types = closureOf(
      readings.flatMap((reading) => [...reading.types]),
      (type) => head.types.get(type)?.parents,
    );
    const unloaded = [...types].filter((type) => !this.#facts.isLoaded(type));
    return readings.every(({ cut }) => !cut || cut.byFields) && sizeOf(head, unloaded) >= SMALLEST_WORTH_IT;
  }

  /** It never rejects, since whole types serve as well. */
  async #draft(): Promise<void> {
    try {
      const { draftExtract } = await import('./draft-extract.ts');
      await this.#database.transact(true, (transaction) => draftExtract(transaction, [...this.#readings], this.graph.model));
    } catch {
      // Any trouble with storage shows in the transaction that follows.
    }
  }

  /** Loads what it takes to tell which of the records are new. Among partial types, that is usually nothing. */
  #loadToStage(records: readonly FactRecord[], types: ReadonlySet<string>): Promise<void> | undefined {
    const facts = this.#facts;
    const usesParts = (): boolean => this.partial.types.length > 0 && records.length <= MOST_WITHOUT_LOADING;
    const inDoubt = (): string[] => (usesParts() ? facts.typesInDoubt(records) : [...types]);
    if (this.isLoaded(types) || ([...types].every((type) => facts.isOpen(type)) && inDoubt().length === 0)) return undefined;
    const settle = async (transaction: Transaction): Promise<void> => {
      if (!usesParts()) return;
      for (const type of types) facts.open(type);
      // Predecessors come first, and a doubt that remains about one leaves its successors in doubt too.
      while (this.partial.lacksFilter(inDoubt()[0])) await this.partial.readFilter(transaction, this.head, inDoubt()[0]);
    };
    return this.run({ types: () => (usesParts() ? [] : types), work: settle }).then(() =>
      this.isLoaded(inDoubt()) ? undefined : this.load(inDoubt()),
    );
  }

  /** Gives the records their nodes. `use` finishes before the next staging starts. */
  #stage<Result>(records: readonly FactRecord[], use: (staged: Staged) => Result | Promise<Result>): Promise<Result> {
    this.#stagings++;
    const result = this.#lastStaging.then(async () => {
      try {
        const loading = this.#loadToStage(records, await typesToStage(this.graph, records));
        if (loading) await loading;
        return await use(await stage(this.graph, records));
      } finally {
        this.#stagings--;
        this.#unloadLater();
      }
    });
    this.#lastStaging = result.catch(() => {});
    return result;
  }

  async #add(
    records: readonly FactRecord[],
    isLocal: boolean,
    check: WriteOptions['check'],
    save: (transaction: Transaction, changes: ChangeSet, nodes: FactNode[]) => Promise<unknown>,
  ): Promise<FactNode[]> {
    // The promise of the commit is wrapped in an object, so that the next staging need not wait for it.
    const { committed } = await this.#stage(records, async ({ nodes, fresh }) => {
      if (check) for (const node of fresh) check(node);
      if (isLocal && this.#facts.isSynced) for (const node of fresh) node.mark('pending', true);
      await inSlices(fresh, (slice) => this.graph.insert(slice));
      this.#emit('facts', fresh);
      const rollBack = (error: unknown): never => {
        this.graph.remove(fresh.filter(({ id }) => id === 0).reverse());
        this.#emit('facts');
        throw error;
      };
      const saving = this.run({ writes: true, work: (transaction, changes) => save(transaction, changes, nodes) });
      return { committed: saving.then(() => nodes, rollBack) };
    });
    return committed;
  }
}
