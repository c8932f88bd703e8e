import { signal } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';
import { evaluate } from '../engine/evaluate.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { isAbsent } from '../engine/item.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import type { ExportData } from '../fact/export-reader.ts';
import { flatten, isRecord, type FactRecord, type FactReference } from '../fact/record.ts';
import { reference } from '../fact/reference.ts';
import { toObject, type Fact } from '../fact/to-object.ts';
import { toRecord, toRecordsOrFile } from '../fact/to-record.ts';
import type { Model } from '../model/model.ts';
import type { User } from '../model/user.ts';
import { validateRecord } from '../model/validate.ts';
import type { DeviceLink, LinkCode, WayIn } from '../protocol/device.ts';
import { isJinaga } from '../specification/path/jinaga-query.ts';
import { toSpecification, type SpecificationSource } from '../specification/to-specification.ts';
import type { Stored } from '../specification/builder/steps.ts';
import { hashOfJinagaLabel } from '../specification/from-jinaga.ts';
import { typesOf } from '../specification/names.ts';
import { closedError, Store, type StoreOperation } from '../storage/store.ts';
import { openJournal, writeWithJournal } from '../storage/unload-journal.ts';
import type { RefusedWrite } from '../sync/index.ts';
import { FactlineError } from '../text/error.ts';
import type { ActiveQuery, Device } from './active-query.ts';
import { Application } from './application/application.ts';
import type { GivensOf, ObserverOf, RowOf, WatchArguments } from './call-types.ts';
import { CurrentUser } from './current-user.ts';
import { FileLoader } from './files.ts';
import { rankAtEnd, withRanks } from './fill-ranks.ts';
import { ExtractSchedule } from './extract-schedule.ts';
import { openedBy } from './fact-lookup.ts';
import { mayBeHidden, queryForFact, queryForSecret, readGivens, readSecret } from './givens.ts';
import { localKeyOf, type UserIdentity } from './identity/device-key.ts';
import type { OtherAccount } from './identity/device-links.ts';
import { Keeping } from './keeping.ts';
import { ModelModules } from './model-modules.ts';
import { Observer } from './observer.ts';
import {
  checkOptions,
  DEFAULT_DATABASE,
  replicatorOf,
  sharesDefaultDatabase,
  storageOf,
  usesProvider,
  type ClientOptions,
} from './options.ts';
import type { Permission } from './permission.ts';
import { PathObserver } from './path-observer.ts';
import { Queries } from './queries.ts';
import { Replication } from './replication.ts';
import type { Added } from './result-rows.ts';
import type { SingleUseUser } from './single-use.ts';
import type { Connection, ReplicationStatus } from './sync-context.ts';
import { ViewStatus } from './view-status.ts';
import { watchSignal } from './watch-signal.ts';

export interface Status extends ReplicationStatus {
  /** Why facts cannot be stored or kept just now: a full disk, another tab in the way, storage that will not open. */
  readonly storage: Signal.State<FactlineError | undefined>;
}

/** The facts of one device, and its way to others. */
export class Client {
  readonly status: Status = {
    connection: signal<Connection>('local'),
    connectionError: signal<FactlineError | undefined>(undefined),
    pending: signal(0),
    pendingFiles: signal(0),
    fileError: signal<FactlineError | undefined>(undefined),
    refused: signal<readonly RefusedWrite[]>([]),
    storage: signal<FactlineError | undefined>(undefined),
  };
  /** @internal Only src/client and src/testing use it. */
  readonly device: Device;
  /** @internal Makes the observers of tags. */
  readonly queries: Queries;
  /** @internal The model, to which `<fact-model>` adds. */
  readonly modules: ModelModules;
  /** @internal */
  readonly files: FileLoader;
  /** @internal Whether the user comes from a token, rather than from the device's key. */
  readonly usesProvider: boolean;
  readonly #observers = new Set<{ stop(): void }>();
  readonly #options: ClientOptions;
  readonly #singleUseUsers = new Set<SingleUseUser>();
  #closing: Promise<void> | undefined;

  constructor(options: ClientOptions = {}) {
    checkOptions(options);
    this.#options = options;
    this.modules = new ModelModules(options.model);
    this.usesProvider = usesProvider(options);
    const { status } = this;
    const { database = DEFAULT_DATABASE, purge } = options;
    const url = replicatorOf(options);
    const storage = storageOf(options);
    const store = new Store(storage, database, !!url);
    const user = new CurrentUser(store, () => replication.identify());
    const application = sharesDefaultDatabase(options) ? new Application(store, storage, url, this.modules) : undefined;
    // With a provider, a write from before the user is known could later be given to someone else.
    if (application && !this.usesProvider) store.provisionalName = () => application.visit;
    const context = url ? { options, url, storage, store, user, status } : undefined;
    const replication: Replication = new Replication(store, application?.database ?? database, context);
    if (this.standInClock) store.graph.clock.now = this.standInClock;
    const followModel = () => (store.graph.model = this.model);
    this.modules.listeners.add(followModel);
    followModel();
    store.prepare();
    store.listen((event) => event === 'error' && status.storage.set(store.error));
    if (purge) this.#purgeFirst(store, purge);
    openJournal(store);
    const activeQueries = new Set<ActiveQuery>();
    this.device = {
      store,
      application,
      replication,
      user,
      described: new WeakMap(),
      views: new ViewStatus(),
      keeping: new Keeping(options.keep),
      activeQueries,
      extracts: new ExtractSchedule(store, activeQueries),
    };
    this.queries = new Queries(this.device);
    this.files = new FileLoader(store, replication, this.modules, status);
  }

  get model(): Model {
    return this.modules.model;
  }

  /** Writes a fact and its ancestors. Observers show it at once; it resolves to the fact once that is stored on the device. */
  async fact<F extends object>(fact: F): Promise<Stored<F>> {
    return (await this.facts([fact]))[0];
  }

  /** Writes several facts, all or none. */
  async facts<const Facts extends readonly object[]>(facts: Facts): Promise<{ -readonly [I in keyof Facts]: Stored<Facts[I]> }> {
    if (!Array.isArray(facts)) throw new FactlineError('invalid-fact', 'facts() takes an array. For one fact, call fact().');
    const files = new Map<Blob, string>();
    const { store } = this.device;
    let read: FactReference[] | Blob;
    // Reading a file takes a while, and its fact must not go to whoever signs in meanwhile.
    let generation: number | undefined;
    while ((read = toRecordsOrFile(facts, files)) instanceof Blob) {
      store.read([], () => (generation ??= store.generation)).catch(() => {});
      files.set(read, await (await this.files.load()).choose(read));
    }
    if ((generation ?? store.generation) !== store.generation) {
      throw new FactlineError('closed', 'The user changed while this was being saved.');
    }
    const records = read.map((record) => withRanks(store.graph, wholeRecord(record)));
    const writer = [...this.#singleUseUsers].find((user) => user.isBehind(records)) ?? this;
    if (writer !== this && files.size > 0) throw new FactlineError('invalid-fact', 'A single-use user cannot write a file.');
    return (await writer.write(records)).map(toObject) as never;
  }

  /** @internal Writes linked records as one group, once the model has checked those that are new. */
  async write(records: readonly FactRecord[]): Promise<FactNode[]> {
    const { store } = this.#open(records.map(({ type }) => type));
    const check = (fact: FactRecord): void => validateRecord(this.model, fact);
    const write = (): Promise<FactNode[]> => writeWithJournal(store, records, check);
    return this.files.write(records, write, check);
  }

  /** The file that the value of a `file` field stands for. It is downloaded if it is not on this device, and then kept. */
  async file(value: string): Promise<File> {
    this.#open();
    return (await this.files.load()).read(value);
  }

  /** The results, once. It asks the replicator first when that can be reached. */
  async query<S extends SpecificationSource>(specification: S, ...givens: GivensOf<S>): Promise<RowOf<S>[]> {
    if (isPath(specification))
      return givens.length > 0 && isAbsent(givens[0]) ? [] : this.#observePath<RowOf<S>>(specification, givens, false).once();
    const source = toSpecification(specification);
    const { store, replication } = this.#open(typesOf(source));
    const roots = readGivens(source, givens);
    if (!roots) return [];
    await replication.fetch({ source, roots });
    return store.read(typesOf(source), () => {
      const nodes = [...roots.values()].map(
        (root) => store.graph.find(root) ?? (mayBeHidden(source) ? store.stored(root) : undefined),
      );
      return nodes.every((node) => node !== undefined) ? (evaluate(store.graph, source, nodes, toObject) as RowOf<S>[]) : [];
    });
  }

  /** Follows the results on this device, and asks the replicator once. */
  watch<S extends SpecificationSource>(specification: S, ...givensThenAdded: WatchArguments<S>): ObserverOf<S> {
    return this.#observe(specification, givensThenAdded, false) as ObserverOf<S>;
  }

  /** Follows the results on this device, and has the replicator push what is new. */
  subscribe<S extends SpecificationSource>(specification: S, ...givensThenAdded: WatchArguments<S>): ObserverOf<S> {
    return this.#observe(specification, givensThenAdded, true) as ObserverOf<S>;
  }

  hash(fact: object): string {
    return hashOfJinagaLabel(fact) ?? toRecord(fact).hash;
  }

  /** Names a fact without its content. It serves as a given, and as a predecessor that is on this device. */
  reference(type: string, hash: string): FactReference {
    return reference(type, hash);
  }

  /** One fact, from this device or else from the replicator; nothing when neither has it. `{ id }` opens an unlisted one. */
  async get<F = Fact>(type: string, hash: string | Readonly<Record<string, string>>): Promise<F | undefined> {
    const { store, replication } = this.#open([type]);
    if (typeof hash === 'object' && hash) {
      const secret = readSecret(type, hash);
      if (!secret) return undefined;
      // It is presented even if the fact is here, since it also opens whatever else its rule shares.
      await replication.fetch(queryForSecret(secret));
      const opened = await store.read([type], () => openedBy(store, secret));
      return opened && (toObject(opened) as F);
    }
    const wanted = reference(type, hash);
    const find = (): Promise<FactNode | undefined> => store.read([type], () => store.graph.find(wanted));
    const node = (await find()) ?? (await replication.fetch(queryForFact(wanted)).then(find));
    return node && (toObject(node) as F);
  }

  /**
   * Whether the policy lets this user write a fact, leaving aside any `if`. Members that do not matter may be left out.
   * It is undefined if the replicator cannot be reached and the device does not know.
   */
  async can(fact: object): Promise<boolean | undefined> {
    const permission = await this.#permission(fact, false);
    const value = permission.value.get();
    permission.stop();
    return value;
  }

  /** The same answer in a signal, which follows grants and changes of the policy until `stop`. */
  subscribeCan(fact: object): Promise<Permission> {
    return this.#permission(fact, true);
  }

  /** The current user, whose fact is then on the device and can serve as a given. */
  async login(): Promise<{ userFact: User; profile: UserIdentity['profile'] }> {
    const { store, replication } = this.#open();
    const { user, profile } = await replication.login();
    // A user is no write of its own: it goes to the replicator with the first fact that names it.
    const [node] = await store.receive([user]);
    return { userFact: toObject(node) as unknown as User, profile };
  }

  /** With an `issuer`, leaves the page for the provider's, which sends the user back signed in. Otherwise it is `login`. */
  async signIn(): Promise<void> {
    await this.#open().replication.signIn();
  }

  /** Clears this user's database. It refuses with `unsent-facts` while some exist only here, unless it is forced. */
  async logout(options: { force?: boolean } = {}): Promise<void> {
    const { application, replication } = this.#open();
    if (!(await application?.eraseOwnFacts(options.force))) await replication.logout(options);
  }

  /** A code that links another device to the current user. It works once, for ten minutes. */
  async createLinkCode(): Promise<LinkCode> {
    return (await this.#open().replication.links()).createCode();
  }

  /** Makes this device the user of a link code or a recovery code. It sends its writes first, and keeps its old account. */
  async link(code: string, name?: string): ReturnType<Client['login']> {
    await (await this.#open().replication.links()).link(code, name);
    return this.login();
  }

  /** The devices that are linked to the current user. */
  async links(): Promise<DeviceLink[]> {
    return (await this.#open().replication.links()).list();
  }

  /** Saves the account with a passkey. `name` is what the browser shows when it offers that. */
  async createPasskey(name?: string): Promise<void> {
    await (await this.#open().replication.links()).createPasskey(name);
  }

  /** As `link`, with a passkey that the browser asks the user for. */
  async linkWithPasskey(name?: string): ReturnType<Client['login']> {
    await (await this.#open().replication.links()).linkWithPasskey(name);
    return this.login();
  }

  /** A code that `link` takes any number of times, until it is revoked or the next one replaces it. */
  async createRecoveryCode(): Promise<string> {
    return (await this.#open().replication.links()).createRecoveryCode();
  }

  /** The user's devices, the first one too, and their passkeys and recovery code. */
  async waysIn(): Promise<WayIn[]> {
    return (await this.#open().replication.links()).waysIn();
  }

  /** The accounts that this device had before it was linked. */
  async otherAccounts(): Promise<OtherAccount[]> {
    return (await this.#open().replication.links()).otherAccounts();
  }

  /** Goes back to one of `otherAccounts`, and keeps the current one among them. */
  async switchAccount(id: string): Promise<void> {
    await (await this.#open().replication.links()).switchAccount(id);
  }

  /** All that the user has written on any device, with its ancestors and its files, as `export` gives them. */
  async exportWritten(): Promise<FactRecord[]> {
    const [onDevice, { exportWritten }] = await Promise.all([this.#exportFacts(), import('./export-written.ts')]);
    const refused = this.status.refused.get().flatMap((write) => write.export());
    return this.files.exported(await exportWritten(this.device, onDevice, refused), true);
  }

  /** Ends one of `waysIn`, and what came in through it. The last way in cannot be revoked. */
  async revokeLink(id: string): Promise<void> {
    await (await this.#open().replication.links()).revoke(id);
  }

  /** The fact that stands for this device. It is stored with the first fact that names it. */
  async local(): Promise<{ readonly type: 'Jinaga.Device'; readonly publicKey: string }> {
    return Object.freeze({ type: 'Jinaga.Device', publicKey: await localKeyOf(this.#open().store) });
  }

  /**
   * Runs `work` with a new user, whose key is thrown away afterwards. Until then, facts that descend from that user are
   * written as that user, and each such write waits for the replicator's answer.
   */
  async singleUse<Result>(work: (user: User) => Result | Promise<Result>): Promise<Result> {
    const { store } = this.#open();
    const { SingleUseUser } = await import('./single-use.ts');
    const { replicator, platform } = this.#options;
    const user = new SingleUseUser(store, new Client({ replicator, platform, model: this.model, storage: 'memory' }));
    try {
      const userFact = await user.logIn();
      // With no replicator nobody checks who writes, and the facts must wait in this device's outbox.
      if (replicator) this.#singleUseUsers.add(user);
      return await work(userFact);
    } finally {
      this.#singleUseUsers.delete(user);
      await user.close();
    }
  }

  /** Stores all the facts of an export or, if one is bad, none. Resolves to the number of its facts. */
  async import(data: ExportData | Blob): Promise<number> {
    const { store } = this.#open();
    const { readImport } = await import('./read-import.ts');
    const { facts: records, files } = await readImport(data);
    this.device.application?.use(records.map(({ type }) => type));
    await this.device.replication.recallPolicy();
    const write = (): Promise<unknown> => store.write(records, { splits: true });
    await (files.length > 0 ? (await this.files.load()).import(records, files, write) : write());
    return records.length;
  }

  /** Every fact on this device, as records with predecessors first. The pieces of its files follow, as records too. */
  async export(): Promise<FactRecord[]> {
    return this.files.exported(await this.#exportFacts());
  }

  async #exportFacts(): Promise<FactRecord[]> {
    const { store, replication } = this.#open();
    await replication.recallPolicy();
    return store.read(undefined, () => {
      const all = [...store.graph.tables.values()].flatMap(({ nodes }) => nodes.filter(({ present, id }) => present || id > 0));
      const kept = new Set(all);
      const ordered = predecessorsFirst(all, (node) => node.parents.filter((parent) => kept.has(parent)));
      // The marker of a purge has lost its root, so no import could take it.
      const isThere = (parent: FactNode): boolean => kept.has(parent) || store.graph.unlisted.includes(parent.type);
      for (const node of ordered) if (!node.requiredParents.every(isThere)) kept.delete(node);
      return ordered.filter((node) => kept.has(node)).map(flatten);
    });
  }

  /** Resolves when the replicator has taken or refused all that was written so far. It waits out any outage. */
  async synced(): Promise<void> {
    await this.#open().replication.synced();
  }

  /** Stops every observer, finishes the writes under way, and lets go of the database and the network. */
  close(): Promise<void> {
    for (const observer of this.#observers) observer.stop();
    const { store, application, replication } = this.device;
    if (this.#closing) return this.#closing;
    this.files.close();
    const closing = replication.close().then(() => store.close());
    return (this.#closing = application?.close(closing) ?? closing);
  }

  /** @internal The node of a fact, without storing the fact. */
  describe(record: FactRecord): Promise<FactNode> {
    return this.device.store.describe(record);
  }

  /** @internal A rank for this member that puts a new fact's row last. */
  rankAtEnd(type: string, member: string): string {
    return rankAtEnd(this.device.store.graph, type, member);
  }

  /** @internal Whether a fact is on the device. Its type must be in memory. */
  has(fact: FactReference): boolean {
    return this.device.store.graph.find(fact) !== undefined;
  }

  /** @internal Resolves when storage is open and the writes so far are stored. Trouble with storage shows only in use. */
  stored(): Promise<void> {
    return this.device.store.read([], () => {});
  }

  /** @internal The fact behind `$me`. */
  currentUser(): Promise<FactNode> {
    return this.device.user.resolve();
  }

  /** @internal Who writes on this device. Unlike `login`, it does not ask the replicator. */
  identify(): Promise<UserIdentity> {
    return this.device.replication.identify();
  }

  /** @internal Calls the listener when the user may have become another. */
  watchUser(listener: () => void): Stoppable {
    const { listeners } = this.device.user;
    listeners.add(listener);
    return { stop: () => listeners.delete(listener) };
  }

  /** @internal Calls the listener in a microtask after a signal of `status`, or the standing of the views, has changed. */
  watchStatus(listener: () => void): Stoppable {
    const watches = [...Object.values(this.status), this.device.views.standing].map((each) =>
      watchSignal(each, { signalChanged: listener }),
    );
    return { stop: () => watches.forEach((watch) => watch.stop()) };
  }

  /** @internal How many facts written here wait to be sent. Unlike `status.pending`, it counts with no replicator too. */
  get unsent(): number {
    return this.device.store.head.unsent;
  }

  /** @internal The clock that stands in for the real one, if one does. */
  get standInClock(): (() => number) | undefined {
    return this.#options.platform?.now;
  }

  /** @internal A number that changes whenever the database is cleared or becomes another user's. */
  get generation(): number {
    return this.device.store.generation;
  }

  /** The first sweep takes its place in the queue before its code has loaded, so that no read comes before it. */
  #purgeFirst(store: Store, rules: NonNullable<ClientOptions['purge']>): void {
    // A purge can leave a version that is replaced by none on the device, which conditions learn of as they do of a verdict.
    store.graph.hasVerdicts = true;
    const loading = import('../sync/purger.ts').then(
      ({ DevicePurger }) => new DevicePurger(store, [rules].flat(), this.model).operation,
    );
    const report = (error: unknown): void => console.error('The option "purge" is not applied.', error);
    const sweep: StoreOperation = {
      alone: true,
      writes: true,
      before: () => loading.then((operation) => Object.assign(sweep, operation), report),
    };
    store.run(sweep).catch(() => {});
  }

  /** Throws if the client is closed. `types` are those that the caller is about to read or write. */
  #open(types: Iterable<string> = []): Device {
    if (this.#closing) throw closedError();
    this.device.application?.use(types);
    return this.device;
  }

  async #permission(fact: object, live: boolean): Promise<Permission> {
    const record = wholeRecord(toRecord(fact));
    this.#open([record.type]);
    const { observeRecord } = await import('./permission.ts');
    const { value, stop } = await observeRecord(this, record, live);
    const permission = { value, stop: () => void (this.#observers.delete(permission) && stop()) };
    this.#observers.add(permission);
    return permission;
  }

  #observePath<Row>(path: string, rest: readonly unknown[], live: boolean): PathObserver<Row> {
    this.#open();
    const observer: PathObserver<Row> = new PathObserver(this.queries, this.model, path, rest, live, () =>
      this.#observers.delete(observer),
    );
    this.#observers.add(observer);
    return observer;
  }

  #observe<Row>(
    source: SpecificationSource,
    givensThenAdded: readonly unknown[],
    live: boolean,
  ): Observer<Row> | PathObserver<Row> {
    if (isPath(source)) return this.#observePath(source, givensThenAdded, live);
    const specification = toSpecification(source);
    const last = givensThenAdded.at(-1);
    const hasCallback = typeof last === 'function' || (last === undefined && givensThenAdded.length > specification.given.length);
    const observer: Observer<Row> = new Observer(this.#open(), {
      specification,
      givens: readGivens(specification, hasCallback ? givensThenAdded.slice(0, -1) : givensThenAdded),
      live,
      added: hasCallback ? (last as Added<unknown> | undefined) : undefined,
      onStop: () => this.#observers.delete(observer),
    });
    this.#observers.add(observer);
    return observer;
  }
}

/** Jinaga's language starts with its givens in parentheses. Text that has braces is taken for it too, and gets its errors. */
function isPath(source: SpecificationSource): source is string {
  return typeof source === 'string' && !isJinaga(source) && !/^[^'"]*\{|^\s*$/.test(source);
}

function wholeRecord(record: FactReference): FactRecord {
  if (isRecord(record)) return record;
  throw new FactlineError('invalid-fact', `A reference to a ${record.type} has no content to write. Pass the fact itself.`);
}

export function createClient(options?: ClientOptions): Client {
  return new Client(options);
}
