import type { FactNode } from '../engine/fact-node.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { flatten, isRecord, predecessorsOf, type FactRecord, type FactReference } from '../fact/record.ts';
import type { User } from '../model/user.ts';
import type { Store } from '../storage/store.ts';
import { FactlineError } from '../text/error.ts';
import type { ReplicationStatus } from './sync-context.ts';

/** What this needs of the user's own client. */
interface OwnClient {
  readonly status: ReplicationStatus;
  login(): Promise<{ userFact: User }>;
  hash(fact: object): string;
  write(records: readonly FactRecord[]): Promise<unknown>;
  synced(): Promise<void>;
  watchStatus(listener: () => void): Stoppable;
  close(): Promise<void>;
}

/**
 * A user who exists for one piece of work. It is a client of its own, in memory, so its key is gone when that closes.
 * Nobody could send its facts later, so a write goes to the replicator first, and to the device once it is accepted.
 */
export class SingleUseUser {
  readonly #store: Store;
  readonly #own: OwnClient;
  #hash: string | undefined;
  #lastWrite: Promise<unknown> = Promise.resolve();

  /** `store` is the device's. */
  constructor(store: Store, own: OwnClient) {
    this.#store = store;
    this.#own = own;
  }

  async logIn(): Promise<User> {
    const { userFact } = await this.#own.login();
    this.#hash = this.#own.hash(userFact);
    return userFact;
  }

  /** Whether this user is an ancestor of one of the records. Other writes of the same moment are the page's own. */
  isBehind(records: readonly FactRecord[]): boolean {
    const { graph } = this.#store;
    const ancestry = predecessorsFirst<FactReference>(records, (fact) => {
      const whole = isRecord(fact) ? fact : graph.find(fact);
      return whole ? predecessorsOf(whole) : [];
    });
    return ancestry.some(({ hash }) => hash === this.#hash);
  }

  /** Writes take turns, so that a refusal belongs to the write that is under way. */
  write(records: readonly FactRecord[]): Promise<FactNode[]> {
    const writing = this.#lastWrite.then(() => this.#write(records));
    this.#lastWrite = writing.catch(() => {});
    return writing;
  }

  /** Forgets the key, once the writes that were not awaited are done. */
  async close(): Promise<void> {
    await this.#lastWrite;
    await this.#own.close();
  }

  async #write(records: readonly FactRecord[]): Promise<FactNode[]> {
    const store = this.#store;
    const nodes = await Promise.all(records.map((record) => store.describe(record)));
    await this.#own.write(predecessorsFirst(nodes, (node) => node.parents).map(flatten));
    await this.#sent();
    const [refused] = this.#own.status.refused.get();
    if (!refused) return store.receive(records);
    await refused.discard();
    const advice = 'A single-use user is a device key, which a replicator with providers takes only with --device-keys.';
    throw new FactlineError(refused.code, `${refused.reason} ${advice}`);
  }

  /** Unlike `synced`, it does not wait out an outage. */
  #sent(): Promise<void> {
    const { connection, connectionError } = this.#own.status;
    return new Promise((resolve, reject) => {
      const check = (): void => {
        if (connection.get() !== 'offline' && connection.get() !== 'unauthenticated') return;
        const cause = connectionError.get();
        const message = 'singleUse() needs a replicator that can be reached and that takes device keys.';
        reject(new FactlineError(cause?.code ?? 'unreachable', `${message} ${cause?.message ?? ''}`.trim(), { cause }));
      };
      const watch = this.#own.watchStatus(check);
      check();
      void this.#own
        .synced()
        .then(resolve, reject)
        .finally(() => watch.stop());
    });
  }
}
