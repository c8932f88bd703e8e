import { closedError } from '../storage/store.ts';
import {
  DAY,
  FeedList,
  FeedUses,
  LONGEST_BACKOFF,
  plainError,
  readRefusedWrites,
  readSyncState,
  soon,
  SyncTask,
  Tab,
  type LeaderReport,
} from '../sync/index.ts';
import type { FilePeer } from '../sync/files/device-files.ts';
import { realPlatform } from '../sync/platform.ts';
import { FactlineError } from '../text/error.ts';
import { type ClientOptions, usesProvider } from './options.ts';
import type { SyncContext } from './sync-context.ts';
import type { UserIdentity } from './identity/device-key.ts';
import type { DeviceLinks } from './identity/device-links.ts';
import type { Account } from './identity/account.ts';
import { DeviceAccount } from './identity/device-account.ts';

/** A page has this many milliseconds to open its views before the device looks for facts that none has used. */
const SETTLING = 4000;

/** Whether other clients can have the same database. Custom storage is shared only if a channel comes with it. */
function isShared({ storage, platform }: ClientOptions): boolean {
  return typeof storage === 'function' ? !!platform?.openChannel : storage !== 'memory' && 'indexedDB' in globalThis;
}

/** Syncs a client with its replicator. It joins the tabs of the user's database, and joins again whenever that changes. */
export class SyncEngine {
  readonly #context: SyncContext;
  readonly task: SyncTask;
  readonly feeds: FeedList;
  readonly account: Promise<Account>;
  /** This task lasts while the page is awake and keeps the same user and database. */
  #session: SyncTask | undefined;
  #tab: Tab | undefined;
  readonly #uses: FeedUses;
  #isLettingGo = false;
  #isAsleep = false;
  #notices: number | undefined;
  #refusals: Promise<unknown> = Promise.resolve();

  constructor(context: SyncContext) {
    const { options, store, user, status } = context;
    const task = (this.task = new SyncTask({ ...realPlatform, ...options.platform }));
    const changeUser = (): void => {
      user.forget();
      void this.#restart();
    };
    this.#context = context;
    this.#uses = new FeedUses(store, () => task.platform.now(), options.keep === 'all');
    this.feeds = new FeedList(store, this.#uses);
    this.account = options.issuer
      ? import('./identity/openid-account.ts').then(({ OpenIdAccount }) => new OpenIdAccount(task, context))
      : usesProvider(options)
        ? import('./identity/provider-account.ts').then(({ ProviderAccount }) => new ProviderAccount(task, context))
        : Promise.resolve(new DeviceAccount(task, context, changeUser));
    task.onEnd(
      store.listen((event) => {
        if (event === 'reset') {
          this.#notices = undefined;
          status.refused.set([]);
          this.#uses.forget();
        }
        // A new connection has no request under way from a lost bookmark, and takes no fact for sent.
        if (event === 'reset' || event === 'let-go') {
          this.feeds.reopen();
          void this.#restart();
        } else if (event === 'stored') {
          this.#readRareChanges();
        } else if (event === 'facts') {
          this.feeds.noteUses();
        }
      }),
    );
    // A lock, socket or channel would keep the page out of the back/forward cache, and keep other tabs from leading.
    task.onEnd(
      task.platform.onPageEvent((event) => {
        if (event === 'sleep') this.#session?.end();
        const wakes = event === 'wake' && this.#isAsleep;
        if (event === 'sleep' || wakes) this.#isAsleep = !wakes;
        if (wakes) void this.#restart();
        // A tab that has closed since may have left writes in the anonymous database.
        else if (event === 'wake') this.#review();
      }),
    );
    void this.#restart();
  }

  get firstDatabase(): Promise<string> {
    return this.account.then(
      (account) => account.firstDatabase ?? account.database,
      () => this.#context.database,
    );
  }

  async login(): Promise<UserIdentity> {
    const identity = await (await this.account).login();
    // The leader may be a tab that has no good token.
    if (this.#context.status.connection.get() === 'unauthenticated') this.#tab?.takeOver();
    return identity;
  }

  async synced(withFiles = true): Promise<void> {
    const { store, url, status } = this.#context;
    await store.read([], () => {});
    const { generation } = store;
    const { lastId } = store.head;
    // Only a connection shows whether the replicator has lost something, so one is attempted at once.
    // The first failure may be that of an attempt from before this call.
    for (let tries = 0; tries < 2 && status.connection.get() !== 'online'; tries++) await this.#tryConnection();
    for (;;) {
      let wake!: () => void;
      const changed = new Promise<void>((resolve) => (wake = resolve));
      const unlisten = store.listen((event) => (event === 'stored' || event === 'reset') && wake());
      try {
        await (await this.account).settled?.();
        const state = await store.run({ work: readSyncState });
        const { unsent, acknowledged, files } = store.head;
        const isSent = unsent === 0 || (generation === store.generation && acknowledged >= lastId);
        if (
          isSent &&
          (!withFiles || files?.unsent === files?.rejected) &&
          (acknowledged === 0 || (state.url === url && !state.resend))
        )
          break;
        await this.task.race(changed);
      } finally {
        unlisten();
      }
    }
    this.#readRareChanges();
    await this.#refusalsRead();
  }

  async recallPolicy(): Promise<void> {
    const { store } = this.#context;
    const { unlisted } = await store.run({ work: readSyncState });
    if (unlisted) store.graph.unlisted = unlisted;
  }

  /** The types whose rules have an `if`. On a first visit, this waits for the replicator to say. */
  async conditionalTypes(): Promise<readonly string[]> {
    const { store, status } = this.#context;
    const state = await store.run({ work: readSyncState });
    if (state.isFactline || status.connection.get() !== 'connecting') return state.conditional ?? [];
    await this.#tryConnection();
    return (await store.run({ work: readSyncState })).conditional ?? [];
  }

  async logout(force: boolean | undefined): Promise<void> {
    const connection = this.#context.status.connection.get();
    const mayBeOnline = connection === 'online' || connection === 'connecting';
    if (mayBeOnline) await this.#drain();
    const account = await this.account;
    const links = mayBeOnline && account instanceof DeviceAccount && (await this.links().catch(() => undefined));
    await (links ? links.retireAfter(() => account.logout(force)) : account.logout(force));
  }

  async links(): Promise<DeviceLinks> {
    const [{ DeviceLinks }, account] = await Promise.all([import('./identity/device-links.ts'), this.account]);
    return new DeviceLinks(this.task, this.#context, account, () => this.#drain());
  }

  async filePeer(): Promise<FilePeer> {
    return { url: this.#context.url, task: this.task, credentials: await this.account };
  }

  async close(): Promise<void> {
    this.task.end(closedError());
    await this.account.then(
      (account) => account.close?.(),
      () => {},
    );
  }

  /** Gives the outbox a few seconds to empty, and resolves to whether it did. */
  #drain(): Promise<boolean> {
    return soon(this.task, () => this.synced()).then(
      () => true,
      () => false,
    );
  }

  /** Resolves when the next attempt to connect has succeeded or failed. A feed with no givens serves as the probe. */
  #tryConnection(): Promise<void> {
    return this.task.race(
      new Promise((resolve) => {
        const { cancel } = this.feeds.add({ key: '', given: [], live: false }, () => {
          cancel();
          resolve();
        });
      }),
    );
  }

  async #restart(): Promise<void> {
    const { store, url, options } = this.#context;
    this.#session?.end();
    if (this.#isAsleep) return;
    const session = (this.#session = this.task.subtask());
    try {
      const account = await this.account;
      await account.review();
      if (session.reason) return;
      const database = isShared(options) && store.isAvailable ? account.database : undefined;
      this.#tab = new Tab(session, {
        store,
        url,
        credentials: account,
        database,
        feeds: this.feeds,
        onReport: (report) => this.#show(report),
      });
      session.onEnd(() => (this.#tab = undefined));
      this.#readRareChanges();
    } catch (cause) {
      if (session.reason) return;
      const error = plainError(cause as FactlineError);
      this.#show({ connection: 'offline', error });
      session.onEnd(this.feeds.failAll(error));
      session.after(LONGEST_BACKOFF, () => void this.#restart());
    }
  }

  #show({ connection, error }: Omit<LeaderReport, 'statuses'>): void {
    const { status } = this.#context;
    if (connection === 'online' && status.connection.get() !== 'online') {
      // The bookmarks may have been cleared before this connection, and the uses with them.
      this.#uses.forget();
      this.feeds.noteUses();
    }
    status.connection.set(connection);
    if (connection === 'online' && !this.#isLettingGo && this.#uses.isOverBudget) this.#letGoAfter(SETTLING);
    if (error?.message === status.connectionError.get()?.message) return;
    status.connectionError.set(error && new FactlineError(error.code, error.message));
  }

  /** It lets go only while the replicator is there to send the facts again. A page that stays open looks once a day. */
  #letGoAfter(milliseconds: number): void {
    this.#isLettingGo = true;
    this.task.after(milliseconds, () => {
      this.feeds.noteUses();
      if (this.#context.status.connection.get() === 'online') this.#uses.letGo().catch(() => {});
      this.#letGoAfter(DAY);
    });
  }

  #review(): void {
    this.account.then((account) => account.review()).catch(() => {});
  }

  /** Reads again what changes too seldom to be read at each write: the refusals, and who the user is. */
  #readRareChanges(): void {
    const { store, status } = this.#context;
    const { generation } = store;
    const { notices } = store.head;
    if (notices === this.#notices) return;
    if (this.#notices !== undefined) this.#review();
    this.#notices = notices;
    const read = async (): Promise<void> => {
      if (notices === 0 || notices !== this.#notices) return;
      const refused = await readRefusedWrites(store, () => this.#refusalsRead());
      if (generation === store.generation) status.refused.set(refused);
    };
    this.#refusals = this.#refusals.then(read).catch(() => (this.#notices = undefined));
  }

  async #refusalsRead(): Promise<void> {
    for (let awaited; awaited !== this.#refusals;) await (awaited = this.#refusals);
  }
}
