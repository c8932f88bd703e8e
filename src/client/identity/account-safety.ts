// What would be lost with this device's key. The status and account tags load this file, and the main one does not.

import { USER_TYPE } from '../../model/fact-type.ts';
import { isProtected } from '../../storage/indexed-database.ts';
import type { Store } from '../../storage/store.ts';
import type { Client } from '../client.ts';
import { hasWrites, isNamed, isWorthKeeping, type OwnAccount, readOwnAccount, typesNamingUsers } from './own-account.ts';

export { canUsePasskeys } from './own-account.ts';

/** Follows how safe the account of a client with a device key is. For a provider's user, nothing is at stake. */
export class AccountSafety {
  readonly client: Client;
  readonly #store: Store;
  readonly #onChange: () => void;
  readonly stop: () => void;
  #own: OwnAccount | undefined;
  /** The user whom `lookAtFacts` last found a stored fact to name. */
  #named: string | undefined;
  #isProtected = false;
  #lastRead = '';
  #lastTold = '';

  constructor(client: Client, onChange: () => void) {
    this.client = client;
    this.#store = client.device.store;
    this.#onChange = onChange;
    this.stop = this.#store.listen((event) => (event === 'stored' || event === 'reset') && void this.look());
  }

  /** Whether the device would keep this account if it entered another. Call `lookAtFacts` first. */
  get isWorthKeeping(): boolean {
    return !!this.#own && isWorthKeeping(this.#own, this.#store.head, this.#named === this.#own.user);
  }

  get isEntered(): boolean {
    return !!this.#own?.isEntered;
  }

  /** How many ways into the account there are, once the replicator has said. */
  get waysIn(): number | undefined {
    return this.#own?.waysIn?.count;
  }

  /** Changes whenever the ways in do. */
  get revision(): string | undefined {
    return this.#own?.waysIn?.revision;
  }

  /** Whether something rests on the user: an application that never names its users loses nothing with a key. */
  get isAtStake(): boolean {
    const [own, store] = [this.#own, this.#store];
    if (!own || !store.persistentName) return false;
    if (own.isEntered) return true;
    const namesUsers = typesNamingUsers(store.head).length > 0;
    return hasWrites(store.head) && namesUsers && store.storedOf(USER_TYPE).some(({ fields }) => fields.publicKey === own.user);
  }

  /** Whether the browser has promised not to erase this site's data by itself. */
  get isProtected(): boolean {
    return this.#isProtected;
  }

  /** The settings change seldom, so they are read again only when the head hints at it. */
  async look(): Promise<void> {
    const store = this.#store;
    if (this.client.usesProvider) return;
    const { notices, types } = store.head;
    const state = [store.generation, notices, types.size, hasWrites(store.head)].join();
    if (state !== this.#lastRead || !this.#own) {
      this.#lastRead = state;
      this.#own = await store.run({ work: readOwnAccount }).catch(() => undefined);
      if (this.#own && hasWrites(store.head)) await store.load([USER_TYPE]).catch(() => {});
      // The browser may be asking the user, and nothing waits for that.
      void isProtected().then((answer) => this.#tell((this.#isProtected = answer)));
    }
    this.#tell(this.#isProtected);
  }

  /** As `look`, and also finds out whether a fact names the user. That loads facts, so it is done only on demand. */
  async lookAtFacts(): Promise<void> {
    await this.look();
    const [own, store] = [this.#own, this.#store];
    if (!own || this.isWorthKeeping) return;
    if (await store.run({ types: typesNamingUsers, work: () => isNamed(store, own.user) })) this.#named = own.user;
  }

  #tell(isProtected: boolean): void {
    const told = [this.#own?.user, this.revision, this.waysIn, this.isWorthKeeping, this.isAtStake, isProtected].join();
    if (told !== this.#lastTold) this.#onChange();
    this.#lastTold = told;
  }
}
