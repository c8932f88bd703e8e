import type { ReplicatorDescription } from '../../protocol/description.ts';
import { MOST_SECRETS } from '../../protocol/secret.ts';
import type { Transaction } from '../../storage/database.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import { ReplicatorConnection } from '../transport/connection.ts';
import { discover, type Peer } from '../transport/discover.ts';
import { Downloads } from '../feeds/downloads.ts';
import { type Deferrable, unreachable } from '../transport/http.ts';
import { lackingIn } from '../feeds/inbox.ts';
import { backoff, type SyncTask, LONGEST_BACKOFF } from '../task.ts';
import { Outbox } from '../outbox/outbox.ts';
import { webSocketTransport } from '../transport/websocket.ts';
import { updateSyncState, runWithin, syncStateFor, startOver } from '../sync-state.ts';
import { type PlainError, plainError } from '../feeds/feed.ts';
import type { Transport, TransportOptions } from '../transport/transport.ts';

export type ConnectionState = 'connecting' | 'online' | 'offline' | 'unauthenticated';

/** Who the device is to the replicator. */
export interface Credentials {
  /** `description` has the replicator's time as of now, and is absent for a stock server. */
  token(description: ReplicatorDescription | undefined): Promise<string | undefined>;
  /**
   * Is told whom the replicator takes the token for. It returns undefined if that is the database's user. Otherwise
   * the connection ends unused, and the next one waits for the promise.
   */
  confirm(user: string | undefined, token: string | undefined, account?: string): Promise<void> | undefined;
}

export interface LeaderOptions {
  readonly store: Store;
  readonly url: string;
  readonly credentials: Credentials;
}

type OpenTransport = (options: TransportOptions) => Transport;

/** At least this many milliseconds pass between two attempts to connect. */
const SHORTEST_PAUSE = 50;

/** The one tab that talks to the replicator. It keeps a connection, and runs the downloads and the outbox over it. */
export class Leader {
  connection: ConnectionState = 'connecting';
  error: PlainError | undefined;
  readonly downloads: Downloads;
  readonly #task: SyncTask;
  readonly #options: LeaderOptions;
  readonly #onChange: () => void;
  readonly #outbox: Outbox;
  #attempt: SyncTask | undefined;
  #pause: SyncTask | undefined;
  /** After the first connection, the device has what its page carried. */
  #wasWelcomed = false;
  /** Why saves do not get through, although there is a connection. */
  #saveError: PlainError | undefined;
  /** Is set when an attempt is ended on purpose. The next attempt waits for it. */
  #beforeRetry: Promise<unknown> | undefined;
  /** The transport for the next attempt only, in place of a WebSocket. */
  #nextTransport: OpenTransport | undefined;

  constructor(task: SyncTask, options: LeaderOptions, onChange: () => void) {
    this.#task = task;
    this.#options = options;
    this.#onChange = onChange;
    this.#outbox = new Outbox(options.store, (reason) => {
      this.#saveError = reason && plainError(reason);
      if (!this.#attempt?.reason) this.#reportConnected();
    });
    this.downloads = new Downloads(task, options.store, onChange);
    task.onEnd(
      task.platform.onPageEvent((event) => {
        if (event === 'offline') this.#attempt?.end(unreachable('this device is offline.'));
        // An attempt that began on the old network would hang until its time is up.
        else if (event === 'online' && this.connection !== 'online') this.#interrupt(Promise.resolve());
        if (event !== 'offline') this.hurry();
      }),
    );
    void this.#run();
  }

  /** Cuts the pause before the next attempt short. */
  hurry(): void {
    this.#pause?.end();
  }

  async #run(): Promise<void> {
    const task = this.#task;
    const { platform } = task;
    for (let failures = 0; !task.reason;) {
      const attempt = (this.#attempt = task.subtask());
      const started = platform.now();
      let error: unknown = await attempt.race(this.#connect(attempt)).catch((reason) => reason);
      attempt.end();
      this.#saveError = undefined;
      if (this.#beforeRetry) {
        this.downloads.detach(undefined);
        error = await this.#beforeRetry.then(
          () => undefined,
          (reason) => reason,
        );
        this.#beforeRetry = undefined;
      }
      if (!this.error && platform.now() - started > LONGEST_BACKOFF) failures = 0;
      if (error && !task.reason) {
        const failure = error instanceof FactlineError ? error : unreachable(error);
        const isUnauthenticated = failure.code === 'unauthenticated';
        // The first refusal is not reported, since the token may just have expired and a fresh one may work.
        const isQuiet = isUnauthenticated && failures === 0;
        this.downloads.detach(isQuiet ? undefined : failure);
        if (!isQuiet) this.#report(isUnauthenticated ? 'unauthenticated' : 'offline', plainError(failure));
      }
      const pause = (this.#pause = task.subtask());
      const wait = error ? backoff(platform, failures++, (error as Deferrable).retryAfter) : 0;
      await Promise.allSettled([task.sleep(SHORTEST_PAUSE), pause.sleep(wait)]);
      pause.end();
    }
  }

  async #connect(task: SyncTask): Promise<never> {
    const { store, url, credentials } = this.#options;
    const { platform } = task;
    const openTransport =
      this.#nextTransport ?? ((options) => webSocketTransport(options, (transport) => this.#reconnect(transport)));
    this.#nextTransport = undefined;
    const state = syncStateFor(this.#task, store, url);
    const wasFactline = state.then(
      ({ isFactline }) => isFactline,
      () => true,
    );
    const [known, peer] = await Promise.all([state, discover(task, url, wasFactline)]);
    const { receipt, secrets = [] } = known;
    let { description } = peer;
    let describedAt = platform.now();
    const connection = new ReplicatorConnection(task, {
      url,
      receipt,
      secrets,
      carried: this.#wasWelcomed ? undefined : JSON.parse(platform.carried?.() ?? 'null'),
      isFactline: description !== undefined,
      requestBytes: description?.limits.requestBytes ?? Infinity,
      openTransport: description ? openTransport : await this.#jinagaTransport(peer),
      token: () => credentials.token(description && { ...description, time: description.time + platform.now() - describedAt }),
      onWelcome: (latest, user, token, account) => {
        if (description) [description, describedAt] = [latest, platform.now()];
        store.graph.unlisted = latest.unlisted ?? [];
        const change = credentials.confirm(user, token, account);
        if (change) return this.#interrupt(change);
        this.#reportConnected();
      },
      onPage: (page) => this.downloads.receive(page),
      onSaved: (purged, doubted) => this.downloads.correct(purged, doubted),
      onSecret: (secret) => {
        const work = (transaction: Transaction) =>
          updateSyncState(transaction, { secrets: [...secrets, secret].slice(-MOST_SECRETS) });
        this.#interrupt(runWithin(this.#task, store, { writes: true, work }));
      },
      onRestored: () => {
        const work = async (transaction: Transaction): Promise<void> => {
          await startOver(transaction, { after: 0, own: false });
          await updateSyncState(transaction, { isRestored: true });
        };
        this.#interrupt(runWithin(this.#task, store, { writes: true, work }));
      },
    });
    await connection.greet();
    this.downloads.attach(connection);
    await connection.welcomed();
    this.#wasWelcomed = true;
    const learned = { isFactline: !!description, unlisted: description?.unlisted, conditional: description?.conditional };
    if (JSON.stringify({ ...known, ...learned }) !== JSON.stringify(known)) {
      await runWithin(task, store, { writes: true, work: (transaction) => updateSyncState(transaction, learned) });
    }
    return this.#outbox.send(connection);
  }

  async #jinagaTransport({ acceptPost }: Peer): Promise<OpenTransport> {
    const { jinagaTransport } = await import('../jinaga/transport.ts');
    return (options) => jinagaTransport(options, acceptPost, (references) => lackingIn(this.#options.store, references));
  }

  #reconnect(transport: OpenTransport | undefined): void {
    this.#nextTransport = transport;
    this.#interrupt(Promise.resolve());
    this.#report('connecting', undefined);
  }

  #interrupt(beforeRetry: Promise<unknown>): void {
    if (this.#attempt?.reason) return;
    this.#beforeRetry = beforeRetry;
    this.#attempt?.end();
  }

  #reportConnected(): void {
    this.#report(this.#saveError ? 'offline' : 'online', this.#saveError);
  }

  #report(connection: ConnectionState, error: PlainError | undefined): void {
    if (connection === this.connection && error?.message === this.error?.message) return;
    this.connection = connection;
    this.error = error;
    this.#onChange();
  }
}
