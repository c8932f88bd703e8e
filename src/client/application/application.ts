import { hashOf } from '../../fact/hash.ts';
import type { Database, OpenDatabase, Transaction } from '../../storage/database.ts';
import type { Store } from '../../storage/store.ts';
import { refileJournal } from '../../storage/unload-journal.ts';
import { copyDeviceKey } from '../identity/device-key.ts';
import type { ModelModules } from '../model-modules.ts';
import { DEFAULT_DATABASE } from '../options.ts';
import {
  databaseFor,
  databaseOfVisit,
  type Directory,
  firstDirectory,
  isApplicationType,
  type KnownPage,
  nameOfVisit,
  NO_REPLICATOR,
  placeVisit,
  withStore,
} from './directory.ts';

const DIRECTORY = `${DEFAULT_DATABASE} directory`;
/** A single-page application may have a path for every row, so only the latest pages are remembered. */
const MOST_PAGES = 200;
/** A decision that depends on the page's model waits this many milliseconds for it at most. */
const MODEL_TIMEOUT = 3000;

/** The applications of this page's open clients, in the order of their creation. */
const openApplications = new Set<Application>();

/** Moving facts is rare, so its code loads on demand. */
const loadMoves = (): Promise<typeof import('./move-facts.ts')> => import('./move-facts.ts');

/**
 * Keeps the applications of one origin apart when they name no database. It opens the right database for this page,
 * and brings the application's facts along when the page names a replicator for the first time, or another one.
 */
export class Application {
  /** Resolves to the name of the page's database, once that is ready. It never rejects. */
  readonly database: Promise<string>;
  readonly #store: Store;
  readonly #storage: OpenDatabase;
  readonly #replicator: string;
  readonly #modules: ModelModules;
  readonly #directoryDatabase: Database;
  /** The types that this client has declared, read or written. */
  readonly #types = new Set<string>();
  #onFirstUse!: () => void;
  readonly #firstUse = new Promise<void>((resolve) => (this.#onFirstUse = resolve));
  readonly #search = hashOf({ search: globalThis.location.search }, {});
  #directory: Directory | undefined;
  #name = DEFAULT_DATABASE;
  /** Tells this client from others on the page that have other replicators. */
  readonly #position: number;
  #savedPath: string | undefined;
  #saving: Promise<unknown> = Promise.resolve();
  #isSaveQueued = false;

  constructor(store: Store, storage: OpenDatabase, replicator: string | undefined, modules: ModelModules) {
    this.#store = store;
    this.#storage = storage;
    this.#replicator = replicator ?? NO_REPLICATOR;
    this.#modules = modules;
    this.#directoryDatabase = storage(DIRECTORY, { hint: () => void this.#follow().catch(() => {}), unavailable() {} });
    openApplications.add(this);
    this.#position = [...new Set([...openApplications].map((application) => application.#replicator))].indexOf(this.#replicator);
    // The client's status shows storage errors. A move that has failed is tried again at the next visit.
    this.database = this.#open().then(
      () => this.#name,
      () => this.#name,
    );
    store.switchTo(this.database).catch(() => {});
    const useModel = (): void => this.use(this.#declared);
    modules.listeners.add(useModel);
    useModel();
  }

  /** Stands for the database in the journal of writes, until that has been chosen. */
  get visit(): string {
    return nameOfVisit(this.#replicator, this.#path);
  }

  /** Notes that the page uses these types. Call it before the store is asked for them. */
  use(types: Iterable<string>): void {
    const known = this.#types.size;
    for (const type of types) this.#types.add(type);
    if (this.#types.size > 0) this.#onFirstUse();
    if (this.#isSaveQueued || (this.#types.size === known && this.#path === this.#savedPath)) return;
    this.#isSaveQueued = true;
    // The store waits for this, so that a read finds the facts that it claims.
    const before = async (): Promise<void> => {
      this.#isSaveQueued = false;
      this.#savedPath = this.#path;
      if (!this.#directory) return;
      await this.#claim(this.#directory);
      const hasChanged = this.#remember(this.#directory, {});
      if (hasChanged) this.#saving = this.#update((directory) => this.#remember(directory, {})).catch(() => {});
    };
    this.#store.run({ alone: true, before }).catch(() => {});
  }

  /** Signs out by erasing only this application's facts, if others share its database. Resolves to whether it did. */
  async eraseOwnFacts(force: boolean | undefined): Promise<boolean> {
    if (this.#replicator) return false;
    await this.#store.read([], () => {});
    const directory = await this.#read();
    if (directory?.databases.get(NO_REPLICATOR) !== this.#name) return false;
    return (await loadMoves()).eraseApplication(this.#store, this.#typesIn(directory, this.#name), force);
  }

  /** Closes the directory once the store has closed, since the last operations of the store may still change it. */
  async close(storeClosed: Promise<unknown>): Promise<void> {
    openApplications.delete(this);
    this.#onFirstUse();
    await storeClosed;
    await this.#saving;
    this.#directoryDatabase.close();
  }

  get #declared(): string[] {
    return this.#modules.model.types.map(({ name }) => name).filter(isApplicationType);
  }

  get #path(): string {
    return `${this.#position} ${globalThis.location.pathname.replace(/\/index\.html?$/, '/')}`;
  }

  async #open(): Promise<void> {
    const replicator = this.#replicator;
    const stored = await this.#read().catch(() => undefined);
    const directory = (this.#directory = stored ?? (await firstDirectory(this.#storage)));
    // What was written just before a page was unloaded goes to its application's database, ahead of any move.
    refileJournal((name) => (name === this.visit ? undefined : databaseOfVisit(directory, name)));
    const visited = directory.pages.get(this.#path);
    if (visited?.hasModel && visited.replicator !== replicator) await this.#awaitFirstUse();

    const last = this.#lastVisit(directory);
    let [page, isNewDatabase] = [{} as ReturnType<typeof placeVisit>, false];
    const place = (latest: Directory): void => {
      const names = [...latest.databases.values()];
      page = placeVisit(latest, this.#lastVisit(latest), { replicator, search: this.#search });
      isNewDatabase = !names.includes(page.database);
      this.#name = page.database;
      this.#remember(latest, page);
    };
    place(structuredClone(directory));
    if (isNewDatabase || page.database !== last?.database || page.replicator !== last.replicator) await this.#update(place);
    refileJournal((name) => (name === this.visit ? this.#name : databaseOfVisit(this.#directory!, name)));
    const former = page.movingFrom ?? last?.database;
    if (isNewDatabase || page.movingFrom) await this.#copyKey(former ?? DEFAULT_DATABASE, this.#name, former !== undefined);
    if (page.movingFrom) {
      await this.#moveFrom(page.movingFrom, this.#name);
      await this.#update((latest) => this.#remember(latest, { movingFrom: undefined }));
    }
    if (this.#directory.isMixed && replicator && this.#name === DEFAULT_DATABASE) await this.#moveOthersOut();
  }

  /** Gives the last visit to this path, unless a quite different model shows that another application was there. */
  #lastVisit({ pages }: Directory): KnownPage | undefined {
    const page = pages.get(this.#path);
    const declared = this.#declared;
    return page?.hasModel && declared.length > 0 && !declared.some((type) => page.types.includes(type)) ? undefined : page;
  }

  /** Puts this visit into a directory, and returns whether that changed it. */
  #remember(directory: Directory, changes: Partial<KnownPage>): boolean {
    const { pages } = directory;
    const last = this.#lastVisit(directory);
    const page: KnownPage = {
      database: this.#name,
      replicator: this.#replicator,
      ...last,
      search: this.#search,
      types: [...new Set([...(last?.types ?? []), ...this.#types])],
      hasModel: this.#declared.length > 0 || !!last?.hasModel,
      ...changes,
    };
    pages.delete(this.#path);
    pages.set(this.#path, page);
    if (pages.size > MOST_PAGES) pages.delete(pages.keys().next().value!);
    return JSON.stringify(page) !== JSON.stringify(last);
  }

  /** Gives the types of this page, and then those of each page that opens the database. */
  #typesIn(directory: Directory, database: string): string[][] {
    const others = [...directory.pages.values()].filter((page) => page.database === database);
    return [[...this.#types, ...(this.#lastVisit(directory)?.types ?? [])], ...others.map(({ types }) => types)];
  }

  /** Takes over the facts from before the directory whose types this page uses. */
  async #claim(directory: Directory): Promise<void> {
    for (const type of this.#types) {
      const from = this.#directory!.unclaimed.get(type);
      // What has been synced with one replicator never goes to another by its type alone.
      const isForeign = this.#replicator && from !== this.#name && from !== directory.databases.get(NO_REPLICATOR);
      if (from === undefined || isForeign) continue;
      // With a provider, the store has the user's database by now.
      if (from !== this.#name) await this.#moveFrom(from, this.#store.persistentName ?? this.#name);
      await this.#update(({ unclaimed }) => {
        for (const used of this.#types) if (unclaimed.get(used) === from) unclaimed.delete(used);
      });
    }
  }

  async #moveFrom(from: string, to: string): Promise<void> {
    const directory = this.#directory!;
    const isLocal = from === directory.databases.get(NO_REPLICATOR);
    const kind = isLocal ? 'local' : this.#replicator ? 'synced' : 'copy';
    const types = await (await loadMoves()).moveApplication(this.#storage, from, to, this.#typesIn(directory, from), kind);
    if (!isLocal) return;
    // The application's other pages follow, whether or not they name the replicator themselves.
    await this.#update(({ pages, unclaimed }) => {
      for (const type of types) unclaimed.delete(type);
      for (const page of pages.values()) {
        if (page.database !== from || !page.types.some((type) => isApplicationType(type) && types.has(type))) continue;
        Object.assign(page, { database: this.#name, replicator: this.#directory!.pages.get(this.#path)?.replicator });
      }
    });
  }

  /**
   * Before anything is sent, moves the writes that this page's types have nothing to do with out of its outbox. If they
   * were its application's after all, `#claim` brings them back when a synced page uses their types.
   */
  async #moveOthersOut(): Promise<void> {
    await this.#awaitFirstUse();
    const { moveOthers, typesOfOthers } = await loadMoves();
    const others = await typesOfOthers(this.#storage, this.#name, [...this.#types], this.#declared.length > 0);
    let local = '';
    if (others.length > 0) {
      await this.#update((directory) => {
        local = databaseFor(directory, NO_REPLICATOR);
      });
      await this.#copyKey(this.#name, local);
      await moveOthers(this.#storage, this.#name, local, others);
    }
    await this.#update((directory) => {
      directory.isMixed = false;
      for (const type of others) if (directory.unclaimed.has(type)) directory.unclaimed.set(type, local);
    });
  }

  /** Changes to the application's new database when another of its pages has moved it there. */
  async #follow(): Promise<void> {
    if (this.#replicator) return;
    await this.database;
    const directory = await this.#read();
    const [from, to] = [this.#name, directory?.pages.get(this.#path)?.database];
    if (!to || to === from || !openApplications.has(this)) return;
    [this.#directory, this.#name] = [directory, to];
    // Writes that this page made during the move are still in the old database.
    await this.#store.switchTo(to);
    await this.#moveFrom(from, to);
  }

  /** A browser is one user to all the applications of an origin, until one of them signs out. */
  async #copyKey(from: string, to: string, isSameApplication = false): Promise<void> {
    if (from === to) return;
    const withLink = to === this.#directory!.databases.get(NO_REPLICATOR);
    await withStore(this.#storage, from, (source) =>
      withStore(this.#storage, to, (target) => copyDeviceKey(source, target, withLink, isSameApplication && !withLink)),
    );
  }

  async #awaitFirstUse(): Promise<void> {
    const timer = setTimeout(this.#onFirstUse, MODEL_TIMEOUT);
    await this.#firstUse;
    clearTimeout(timer);
  }

  #read(): Promise<Directory | undefined> {
    return this.#directoryDatabase.transact(false, readDirectory);
  }

  /** Changes the latest directory in one transaction, since other tabs change it too. */
  async #update(change: (directory: Directory) => unknown): Promise<void> {
    this.#directory = await this.#directoryDatabase.transact(true, async (transaction) => {
      const directory = structuredClone((await readDirectory(transaction)) ?? this.#directory!);
      change(directory);
      transaction.put('settings', 'directory', directory);
      return directory;
    });
  }
}

function readDirectory(transaction: Transaction): Promise<Directory | undefined> {
  return transaction.get('settings', 'directory');
}
