import { setTimeout as delay } from 'node:timers/promises';
import { exposuresOf } from '../../policy/exposure.ts';
import { describeMistake } from '../../policy/rules.ts';
import { FactlineError, messageOf } from '../../text/error.ts';
import type { RowStore } from '../core/store/store.ts';
import { openIdentity } from '../identity/open-identity.ts';
import type { Access, Settings } from '../options.ts';
import { Service } from '../service/service.ts';

/** How long a stop or a reload waits for callers who are still sending or reading. */
export const GRACE_MILLISECONDS = 3000;
const RETRY_MILLISECONDS = 1000;

/** The store as one service sees it. Closing it ends that service's reads, and leaves the store open for the next. */
function lend(store: RowStore): RowStore {
  let isClosed = false;
  return {
    select: (...query) =>
      isClosed ? Promise.reject(new FactlineError('closed', 'The replicator is restarting. Try again.')) : store.select(...query),
    transact: (work) => store.transact(work),
    scrub: () => store.scrub(),
    notify: (text) => store.notify(text),
    listen: (listener) => store.listen(listener),
    close: async () => void (isClosed = true),
  };
}

/**
 * Holds the store, and the service that runs on it. A reload replaces the service whole, so nothing that the old
 * policies or providers granted outlives it. Devices connect again, as after a restart.
 */
export class ServiceHolder {
  /** Waits during a start or a reload, and rejects while there is no service. */
  current: Promise<Service>;
  readonly store: Promise<RowStore>;
  readonly #settings: Settings;
  #access: Access;
  #lastReload: Promise<unknown> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #isClosing = false;

  constructor(store: Promise<RowStore>, settings: Settings, access: Access) {
    this.store = store;
    this.#settings = settings;
    this.#access = access;
    this.current = this.#open(access).catch(async (error) => {
      this.#isClosing = true;
      await (await store).close();
      throw error;
    });
  }

  /** Reloads take turns. One that rejects leaves the old policies and providers in force. */
  reload(): Promise<void> {
    const { log } = this.#settings;
    const reloaded = this.#lastReload.then(() => this.#reload());
    this.#lastReload = reloaded.then(
      () => log({ level: 'info', event: 'reloaded' }),
      (error) =>
        log({ level: 'error', event: 'not-reloaded', message: `${messageOf(error)} The old policies and providers stay.` }),
    );
    return reloaded;
  }

  /** Takes no more reloads, and resolves to the last service. */
  async settle(): Promise<Service | undefined> {
    this.#isClosing = true;
    await this.#lastReload;
    clearTimeout(this.#retry);
    return this.current.catch(() => undefined);
  }

  async close(): Promise<void> {
    await (await this.settle())?.close();
    await (await this.store.catch(() => undefined))?.close();
  }

  async #reload(): Promise<void> {
    const old = await this.current.catch(() => undefined);
    if (this.#isClosing) throw new FactlineError('closed', 'The replicator is not running.');
    const access = this.#settings.readAccess();
    clearTimeout(this.#retry);
    const opened = this.#retire(old).then(() => this.#open(access));
    this.current = opened.catch(() => this.#reopen());
    this.current.catch(() => undefined);
    await opened;
    this.#access = access;
  }

  async #retire(service: Service | undefined): Promise<void> {
    await Promise.race([service?.drain(), delay(GRACE_MILLISECONDS, undefined, { ref: false })]);
    await service?.close();
  }

  /** The store failed during a reload. The old policies come back as soon as it works again. */
  #reopen(): Promise<Service> {
    const reopened = this.#open(this.#access);
    reopened.catch(() => {
      if (!this.#isClosing) this.#retry = setTimeout(() => void (this.current = this.#reopen()), RETRY_MILLISECONDS);
    });
    return reopened;
  }

  async #open({ policy, identity }: Access): Promise<Service> {
    const { pieces, limits, origins, log } = this.#settings;
    const store = lend(await this.store);
    const service = await Service.open({
      store,
      pieces,
      policy,
      identity: (core) => openIdentity(core, identity),
      limits,
      origins,
      log,
    });
    if (!policy) log({ level: 'warn', event: 'open', message: 'Policies are off: anyone may read and write everything.' });
    for (const remark of policy ? exposuresOf(policy) : [])
      log({ level: 'warn', event: 'exposure', message: describeMistake(remark) });
    return service;
  }
}
