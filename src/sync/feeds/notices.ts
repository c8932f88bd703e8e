import type { Notices } from '../../protocol/frames.ts';
import type { Store } from '../../storage/store.ts';
import { readSyncState, runWithin } from '../sync-state.ts';
import type { ReplicatorConnection } from '../transport/connection.ts';
import type { Inbox } from './inbox.ts';

/** Follows the replicator's notices on one connection, and hands them to the inbox. */
export class NoticeFollower {
  readonly #store: Store;
  readonly #connection: ReplicatorConnection;
  readonly #inbox: Inbox;
  /** Resolves once the answer to the latest request has been handled. */
  #latest: Promise<void>;
  #isLatestSent = false;

  constructor(store: Store, connection: ReplicatorConnection, inbox: Inbox) {
    this.#store = store;
    this.#connection = connection;
    this.#inbox = inbox;
    this.#latest = this.#ask(true);
  }

  /**
   * Resolves once the device has let go of all that had left its share by the time of this call. One request is under
   * way at a time, because a second from the same cursor would have the same facts checked twice.
   */
  caughtUp(): Promise<void> {
    if (this.#isLatestSent) this.#latest = this.#latest.then(() => this.#ask(false));
    this.#isLatestSent = false;
    return this.#latest;
  }

  /** It never resolves if the connection ends first. */
  #ask(live: boolean): Promise<void> {
    const { task } = this.#connection;
    return new Promise((onStored) => {
      const onNotices = (notices: Notices): void => this.#inbox.add({ notices, onStored: () => onStored() });
      runWithin(task, this.#store, { work: readSyncState }).then(
        ({ cursor }) => {
          this.#isLatestSent = true;
          this.#connection.askNotices(cursor, live, onNotices);
        },
        (error) => task.end(error),
      );
    });
  }
}
