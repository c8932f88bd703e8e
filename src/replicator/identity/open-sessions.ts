import { getOrAdd, type ReplicatorCore } from '../core/contract.ts';
import type { AccountListener, DeviceSession } from '../service/identity.ts';
import { type Accounts, CHANGE_NOTICE } from './accounts.ts';
import { digestOf } from './public-keys.ts';

const RECHECK_MILLISECONDS = 1000;

interface OpenSession {
  readonly device: string;
  readonly user: string;
  readonly listener: AccountListener;
}

/** Tells the streams and sockets of this process when their account has changed, in whichever process that was. */
export class OpenSessions {
  readonly #accounts: Accounts;
  readonly #byAccount = new Map<string, Set<OpenSession>>();

  constructor(core: ReplicatorCore, accounts: Accounts) {
    this.#accounts = accounts;
    core.onNotice((text) => {
      // No text means that notices may have been lost with a connection to the database.
      if (text !== undefined && !text.startsWith(CHANGE_NOTICE)) return;
      const ids = text === undefined ? this.#byAccount.keys() : [text.slice(CHANGE_NOTICE.length)];
      for (const id of ids) for (const open of this.#byAccount.get(id) ?? []) this.#recheck(id, open);
    });
  }

  add({ device, user: { fields } }: DeviceSession, listener: AccountListener): () => void {
    const open = { device, user: fields.publicKey as string, listener };
    const id = digestOf(open.user);
    const all = getOrAdd(this.#byAccount, id, () => new Set());
    all.add(open);
    this.#recheck(id, open);
    return () => {
      if (all.delete(open) && all.size === 0) this.#byAccount.delete(id);
    };
  }

  #recheck(id: string, open: OpenSession): void {
    const isOpen = (): boolean => !!this.#byAccount.get(id)?.has(open);
    const { device, user, listener } = open;
    Promise.all([this.#accounts.speaksFor(device, user), listener.checked && this.#accounts.revisionOf(user)]).then(
      ([speaks, revision]) => isOpen() && (speaks ? listener.checked?.(revision) : listener.revoked()),
      () => isOpen() && setTimeout(() => this.#recheck(id, open), RECHECK_MILLISECONDS).unref(),
    );
  }
}
