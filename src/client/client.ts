import { Signal } from 'signal-polyfill';
import { evaluate } from '../engine/evaluate.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import type { ExportData } from '../fact/export-reader.ts';
import { flatten, isRecord, type FactRecord, type FactReference } from '../fact/record.ts';
import { reference } from '../fact/reference.ts';
import { toObject, type Fact } from '../fact/to-object.ts';
import { toRecord } from '../fact/to-record.ts';
import type { Model } from '../model/model.ts';
import type { User } from '../model/user.ts';
import { validateRecord } from '../model/validate.ts';
import type { DeviceLink, LinkCode } from '../protocol/device.ts';
import { toSpecification, type SpecificationSource } from '../specification/accept.ts';
import type { Stored } from '../specification/builder/steps.ts';
import { typesOf } from '../specification/types-of.ts';
import { closedError, type Step } from '../storage/ledger.ts';
import { openStash, writeWithStash } from '../storage/stash.ts';
import { Store } from '../storage/store.ts';
import { FactlineError } from '../text/error.ts';
import type { GivensOf, RowOf, WatchArguments } from './call-types.ts';
import { CurrentUser } from './current-user.ts';
import type { Device } from './demand.ts';
import { DeviceOnly } from './device-only.ts';
import { readGivens, requestFor } from './givens.ts';
import { ModelModules } from './model-modules.ts';
import { Observer } from './observer.ts';
import { OnDemand } from './on-demand.ts';
import { DEFAULT_DATABASE, replicatorOf, storageOf, type ClientOptions } from './options.ts';
import type { Connection, Identity, RefusedWrite, Replication, ReplicationStatus } from './replication.ts';
import type { Added } from './result-rows.ts';
import { Views } from './views.ts';

export interface Status extends ReplicationStatus {
  /** Why facts cannot be stored or kept just now: a full disk, another tab in the way, storage that will not open. */
  readonly storage: Signal.State<FactlineError | undefined>;
}

/** The facts of one device, and its way to others. */
export class Client {
  readonly status: Status = {
    connection: new Signal.State<Connection>('local'),
    connectionError: new Signal.State<FactlineError | undefined>(undefined),
    pending: new Signal.State(0),
    refused: new Signal.State<readonly RefusedWrite[]>([]),
    storage: new Signal.State<FactlineError | undefined>(undefined),
  };
  /** @internal For the elements. */
  readonly device: Device;
  /** @internal For the elements. */
  readonly views: Views;
  /** @internal For the elements. */
  readonly modules: ModelModules;
  /** @internal Whether the user comes from a token, rather than from the device's key. */
  readonly usesProvider: boolean;
  readonly #observers = new Set<{ stop(): void }>();
  #closing: Promise<void> | undefined;

  constructor(options: ClientOptions = {}) {
    this.modules = new ModelModules(options.model);
    this.usesProvider = !!(options.token ?? options.tokenUrl);
    const { status } = this;
    const { database = DEFAULT_DATABASE, purge } = options;
    const url = replicatorOf(options);
    const storage = storageOf(options);
    const store = new Store(storage, database);
    const user = new CurrentUser(store, () => replication.identify());
    const replication: Replication = url ? new OnDemand({ options, url, database, storage, store, user, status }) : new DeviceOnly(store);
    store.ledger.prepare();
    store.listen((event) => event === 'trouble' && status.storage.set(store.ledger.trouble));
    if (purge) this.#purgeFirst(store, purge);
    openStash(store);
    this.device = { store, replication, user, demands: new Set() };
    this.views = new Views(this.device);
  }

  get model(): Model {
    return this.modules.model;
  }

  /** Writes a fact and its ancestors. Views show it at once; it resolves to the fact once that is stored on the device. */
  async fact<F extends object>(fact: F): Promise<Stored<F>> {
    return (await this.facts([fact]))[0];
  }

  /** Writes several facts, all or none. */
  async facts<const Facts extends readonly object[]>(facts: Facts): Promise<{ -readonly [I in keyof Facts]: Stored<Facts[I]> }> {
    if (!Array.isArray(facts)) throw new FactlineError('invalid-fact', 'facts() takes an array. For one fact, call fact().');
    return (await this.write(facts.map(wholeRecord))).map(toObject) as never;
  }

  /** @internal Writes linked records as one group, once the model has checked those that are new. */
  async write(records: readonly FactRecord[]): Promise<FactNode[]> {
    return writeWithStash(this.#open().store, records, (fact) => validateRecord(this.model, fact));
  }

  /** The results, once. It asks the replicator first when that can be reached. */
  async query<S extends SpecificationSource>(specification: S, ...givens: GivensOf<S>): Promise<RowOf<S>[]> {
    const { store, replication } = this.#open();
    const source = toSpecification(specification);
    const roots = readGivens(source, givens);
    if (!roots) return [];
    await replication.fetch({ source, roots });
    return store.read(typesOf(source), () => {
      const nodes = [...roots.values()].map((root) => store.graph.find(root));
      return nodes.every((node) => node !== undefined) ? (evaluate(store.graph, source, nodes, toObject) as RowOf<S>[]) : [];
    });
  }

  /** Follows the results on this device, and asks the replicator once. */
  watch<S extends SpecificationSource>(specification: S, ...givensThenAdded: WatchArguments<S>): Observer<RowOf<S>> {
    return this.#observe(specification, givensThenAdded, false);
  }

  /** Follows the results on this device, and has the replicator push what is new. */
  subscribe<S extends SpecificationSource>(specification: S, ...givensThenAdded: WatchArguments<S>): Observer<RowOf<S>> {
    return this.#observe(specification, givensThenAdded, true);
  }

  hash(fact: object): string {
    return toRecord(fact).hash;
  }

  /** Names a fact without its content. It serves as a given, and as a predecessor that is on this device. */
  reference(type: string, hash: string): FactReference {
    return reference(type, hash);
  }

  /** One fact, from this device or else from the replicator; nothing when neither has it. */
  async get<F = Fact>(type: string, hash: string): Promise<F | undefined> {
    const { store, replication } = this.#open();
    const wanted = reference(type, hash);
    const find = (): Promise<FactNode | undefined> => store.read([type], () => store.graph.find(wanted));
    const node = (await find()) ?? (await replication.fetch(requestFor(wanted)).then(find));
    return node && (toObject(node) as F);
  }

  /** The current user, whose fact is then on the device and can serve as a given. */
  async login(): Promise<{ userFact: User; profile: Identity['profile'] }> {
    const { store, replication } = this.#open();
    const { user, profile } = await replication.login();
    // A user is no write of its own: it goes to the replicator with the first fact that names it.
    const [node] = await store.receive([user]);
    return { userFact: toObject(node) as unknown as User, profile };
  }

  /** Clears this user's database. It refuses with `unsent-facts` while some exist only here, unless it is forced. */
  async logout(options: { force?: boolean } = {}): Promise<void> {
    await this.#open().replication.logout(options);
  }

  /** A code that links another device to the current user. It works once, for ten minutes. */
  async createLinkCode(): Promise<LinkCode> {
    return (await this.#open().replication.links()).createCode();
  }

  /** Makes this device the user's who got the code. What it wrote before is sent first, and stays its old user's. */
  async link(code: string, name?: string): ReturnType<Client['login']> {
    await (await this.#open().replication.links()).link(code, name);
    return this.login();
  }

  /** The devices that are linked to the current user. */
  async links(): Promise<DeviceLink[]> {
    return (await this.#open().replication.links()).list();
  }

  async revokeLink(id: string): Promise<void> {
    await (await this.#open().replication.links()).revoke(id);
  }

  /** Stores all the facts of an export or, if one is bad, none. Resolves to the number of its records. */
  async import(data: ExportData | Blob): Promise<number> {
    const { store } = this.#open();
    const { readImport } = await import('./read-import.ts');
    const records = await readImport(data);
    await store.write(records, { splits: true });
    return records.length;
  }

  /** Every fact on this device, as records with predecessors first. */
  async export(): Promise<FactRecord[]> {
    const { store } = this.#open();
    return store.read(undefined, () => {
      const present = [...store.graph.tables.values()].flatMap(({ nodes }) => nodes.filter((node) => node.present));
      return predecessorsFirst(present, (node) => node.parents).map(flatten);
    });
  }

  /** Resolves when the replicator has taken or refused all that was written so far. It waits out any outage. */
  async synced(): Promise<void> {
    await this.#open().replication.synced();
  }

  /** Stops every observer, finishes the writes under way, and lets go of the database and the network. */
  close(): Promise<void> {
    for (const observer of this.#observers) observer.stop();
    return (this.#closing ??= this.device.replication.close().then(() => this.device.store.close()));
  }

  /** The first sweep takes its place in the queue before its code has loaded, so that no read comes before it. */
  #purgeFirst(store: Store, rules: NonNullable<ClientOptions['purge']>): void {
    const loading = import('./purge-option.ts').then(({ obeyPurgeRules }) => obeyPurgeRules(store, rules, this.modules));
    const report = (error: unknown): void => console.error('The option "purge" is not applied.', error);
    const sweep: Step = { alone: true, writes: true, before: () => loading.then((step) => Object.assign(sweep, step), report) };
    store.run(sweep).catch(() => {});
  }

  #open(): Device {
    if (this.#closing) throw closedError();
    return this.device;
  }

  #observe<Row>(source: SpecificationSource, givensThenAdded: readonly unknown[], live: boolean): Observer<Row> {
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

function wholeRecord(fact: object): FactRecord {
  const record = toRecord(fact);
  if (isRecord(record)) return record;
  throw new FactlineError('invalid-fact', `A reference to a ${record.type} has no content to write. Pass the fact itself.`);
}

export function createClient(options?: ClientOptions): Client {
  return new Client(options);
}
