import type { Signal } from 'signal-polyfill';
import type { OpenDatabase } from '../storage/database.ts';
import type { Store } from '../storage/store.ts';
import type { RefusedWrite } from '../sync/index.ts';
import type { FactlineError } from '../text/error.ts';
import type { CurrentUser } from './current-user.ts';
import type { ClientOptions } from './options.ts';

/** `local` means that there is no replicator. */
export type Connection = 'local' | 'connecting' | 'online' | 'offline' | 'unauthenticated';

export interface ReplicationStatus {
  readonly connection: Signal.State<Connection>;
  /** Why it is `offline` or `unauthenticated`. */
  readonly connectionError: Signal.State<FactlineError | undefined>;
  /** How many facts written here have yet to be acknowledged. */
  readonly pending: Signal.State<number>;
  /** How many files chosen here have yet to be sent. */
  readonly pendingFiles: Signal.State<number>;
  /** Why one of them is not being sent: `limit-exceeded` over a quota, or `refused`. */
  readonly fileError: Signal.State<FactlineError | undefined>;
  readonly refused: Signal.State<readonly RefusedWrite[]>;
}

/** The parts of a client that sync works with. */
export interface SyncContext {
  readonly options: ClientOptions;
  /** The replicator's absolute base URL, with no slash at the end. */
  readonly url: string;
  readonly database: string;
  readonly storage: OpenDatabase;
  readonly store: Store;
  readonly user: CurrentUser;
  readonly status: ReplicationStatus;
}
