import type { FactRecord } from '../fact/record.ts';
import { closedError, type Store } from '../storage/store.ts';
import type { FilePeer } from '../sync/files/device-files.ts';
import type { FeedEntry, FeedList, RootedQuery } from '../sync/index.ts';
import { FactlineError } from '../text/error.ts';
import { deviceUserOf, type UserIdentity } from './identity/device-key.ts';
import type { DeviceLinks } from './identity/device-links.ts';
import { clearDevice } from './identity/sign-out.ts';
import { usesProvider } from './options.ts';
import { Subscription } from './subscription.ts';
import type { SyncContext } from './sync-context.ts';
import type { SyncEngine } from './sync-engine.ts';

/** Milliseconds between attempts to load the code for sync. */
const RETRY = 5000;

/**
 * The client's way to other devices. It loads the sync engine only if a replicator is named. Without one, and while the
 * engine loads, the device answers by itself, and writes wait in the outbox.
 */
export class Replication {
  readonly hasReplicator: boolean;
  readonly #store: Store;
  readonly #hasProvider: boolean;
  /** Resolves after the first attempt to load the engine, whether or not that succeeded. */
  readonly #tried: Promise<unknown> | undefined;
  /** Resolves once the engine has loaded, or the client is closed. */
  readonly #loaded: Promise<unknown> | undefined;
  #engine: SyncEngine | undefined;
  #loadError: FactlineError | undefined;
  #stopRetrying: (() => void) | undefined;
  #isClosed = false;

  /** `database` is a promise while it is not known which one is the application's. */
  constructor(store: Store, database: string | Promise<string>, context: Omit<SyncContext, 'database'> | undefined) {
    this.#store = store;
    this.hasReplicator = !!context;
    this.#hasProvider = !!context && usesProvider(context.options);
    if (!context) return;
    const { status } = context;
    status.connection.set('connecting');
    store.listen((event) => {
      if (event === 'error') return;
      status.pending.set(store.head.unsent);
      status.pendingFiles.set(store.head.files?.unsent ?? 0);
    });
    this.#tried = this.#load(context, database);
    this.#loaded = this.#tried.then(async () => {
      while (!this.#engine && !this.#isClosed) {
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, RETRY);
          this.#stopRetrying = () => resolve(clearTimeout(timer));
        });
        await this.#load(context, database);
      }
    });
    // Nothing is read or written before it is known whose database to open.
    if (this.#hasProvider) store.switchTo(this.#tried.then(() => this.#engine?.firstDatabase ?? database)).catch(() => {});
  }

  /** What this client asks of the replicator at the moment. */
  get feeds(): FeedEntry[] {
    return [...(this.#engine?.feeds.entries ?? [])];
  }

  /** There is none when there is no replicator. */
  get feedList(): Promise<FeedList> | undefined {
    return this.#loaded?.then(async () => (await this.#required()).feeds);
  }

  /** Gives the user as the device remembers them. If that changes, the store is reset or `CurrentUser.forget` is called. */
  async identify(): Promise<UserIdentity> {
    return this.#hasProvider ? (await (await this.#required()).account).identify() : deviceUserOf(this.#store);
  }

  /** Gives the user as the replicator confirms them, if it can be reached. It rejects if the token is refused. */
  async login(): Promise<UserIdentity> {
    await this.#tried;
    return this.#engine?.login() ?? this.identify();
  }

  /** Gives undefined when there is no replicator. `onChange` is never called before this has returned. */
  follow(query: RootedQuery, live: boolean, onChange: () => void): Subscription | undefined {
    if (!this.hasReplicator) return undefined;
    const feeds = this.#engine?.feeds ?? this.#required().then(({ feeds }) => feeds);
    const subscription = new Subscription(feeds, query, live, onChange);
    if (!this.#engine) void this.#loaded!.then(() => this.#engine && subscription.resume(this.#engine.feeds));
    return subscription;
  }

  /** Fetches once. It also resolves when the replicator cannot be reached soon, so that the device can answer. */
  async fetch(query: RootedQuery): Promise<void> {
    await this.#tried;
    const fetched = await this.#engine?.task.race(Subscription.fetch(this.#engine.feeds, query));
    if (fetched?.error && fetched.state !== 'unreachable') throw fetched.error;
  }

  /** Resolves when everything written so far is acknowledged or refused. With no replicator, it only has to be stored. */
  async synced({ withFiles } = { withFiles: true }): Promise<void> {
    await this.#loaded;
    if (this.hasReplicator) await (await this.#required()).synced(withFiles);
    else while (this.#store.busy) await this.#store.busy;
  }

  /** Reads what the device last heard of the policy, which only the leading tab hears for itself. */
  async recallPolicy(): Promise<void> {
    await this.#tried;
    await this.#engine?.recallPolicy();
  }

  /** The types whose rules have an `if`, as far as the device has heard. */
  async conditionalTypes(): Promise<readonly string[]> {
    await this.#tried;
    return (await this.#engine?.conditionalTypes().catch(() => undefined)) ?? [];
  }

  async logout({ force }: { force?: boolean }): Promise<void> {
    await this.#tried;
    await (this.#engine || this.#hasProvider ? (await this.#required()).logout(force) : clearDevice(this.#store, force));
  }

  async signIn(): Promise<void> {
    const account = this.#hasProvider ? await (await this.#required()).account : undefined;
    await (account?.signIn?.() ?? this.login());
  }

  /** What the replicator has of the user's writes. */
  async exportWritten(): Promise<FactRecord[]> {
    return this.hasReplicator ? (await this.links()).exportWritten() : [];
  }

  /** Resolves once the engine has loaded. It gives nothing if there is no replicator, or the client has closed. */
  async filePeer(): Promise<FilePeer | undefined> {
    await this.#loaded;
    return this.#engine?.filePeer().catch(() => undefined);
  }

  async links(): Promise<DeviceLinks> {
    if (this.hasReplicator) return (await this.#required()).links();
    throw new FactlineError('invalid-option', 'Devices are linked through a replicator. Name one in "replicator".');
  }

  async close(): Promise<void> {
    // Writes under way still need the engine to find out which database is theirs.
    if (this.#hasProvider) await this.#store.busy;
    this.#isClosed = true;
    this.#stopRetrying?.();
    await this.#engine?.close();
  }

  async #load(context: Omit<SyncContext, 'database'>, database: string | Promise<string>): Promise<void> {
    try {
      const [{ SyncEngine }, name] = await Promise.all([import('./sync-engine.ts'), database]);
      if (!this.#isClosed) this.#engine = new SyncEngine({ ...context, database: name });
      this.#loadError = undefined;
    } catch (cause) {
      const message = 'The code for sync could not be loaded. Reload the page when it is online.';
      context.status.connectionError.set((this.#loadError = new FactlineError('unreachable', message, { cause })));
      context.status.connection.set('offline');
    }
  }

  async #required(): Promise<SyncEngine> {
    await this.#tried;
    if (this.#engine) return this.#engine;
    throw this.#loadError ?? closedError();
  }
}
