// A device has a key for each account. One is in use, and it keeps the others so that it can switch back to them.

import { UserName } from '../../model/user.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import {
  DEVICE_KEY,
  type DeviceKey,
  KEPT_ACCOUNTS,
  type KnownWaysIn,
  LINKED_USER,
  LOCAL_KEY,
  userWith,
  WAYS_IN,
} from './device-key.ts';
import { hasUnsent, isNamed, isWorthKeeping, readOwnAccount, typesNamingUsers } from './own-account.ts';

export interface KeptAccount {
  readonly key: DeviceKey;
  /** The user's public key. */
  readonly user: string;
  /** The user's name when the device left the account, if it knew one. */
  readonly name: string;
  readonly waysIn?: KnownWaysIn | undefined;
}

/** WebKit gives null for keys that it cannot decrypt just now. To write over them would end their accounts for good. */
function readable<Keys>(keys: Keys | null): Keys {
  if (keys !== null) return keys;
  throw new FactlineError('storage-failed', "The keys of this device's accounts cannot be read. Reload the page, and try again.");
}

export async function keptAccounts(store: Store): Promise<KeptAccount[]> {
  return readable(await store.setting<KeptAccount[]>(KEPT_ACCOUNTS)) ?? [];
}

export function unsentBeforeChange(): FactlineError {
  const remedy = 'Change its account once they are. If it is revoked, come back as the same user, or export them and sign out.';
  return new FactlineError('unsent-facts', `This device has facts that are not sent yet. ${remedy}`);
}

function nameOf(store: Store, user: string): string {
  const { hash } = userWith(user);
  const latest = store.storedOf(UserName.Type).findLast(({ parents }) => parents.some((parent) => parent.hash === hash));
  return String(latest?.fields.value ?? '');
}

/**
 * Makes `next` the account in use, for every tab. The user may read other facts, so the bookmarks are cleared.
 * It rejects if unsent facts would then go out as another user's.
 * Resolves to an older key that the device had kept for the same user, and has now dropped.
 */
export async function useAccount(store: Store, next: KeptAccount): Promise<DeviceKey | undefined> {
  while (store.busy) await store.busy;
  return store.run({
    alone: true,
    writes: true,
    types: (head) => [UserName.Type, ...typesNamingUsers(head)],
    async work(transaction, changes) {
      const own = await readOwnAccount(transaction);
      if (own?.user !== next.user && hasUnsent(store.head)) throw unsentBeforeChange();
      const former = readable(await transaction.get<DeviceKey>('settings', DEVICE_KEY));
      const all = readable(await transaction.get<KeptAccount[]>('settings', KEPT_ACCOUNTS)) ?? [];
      if (former && !(await transaction.get('settings', LOCAL_KEY))) transaction.put('settings', LOCAL_KEY, former.publicKey);
      const kept = all.filter(({ user }) => user !== next.user);
      if (own && own.user !== next.user && isWorthKeeping(own, store.head, isNamed(store, own.user))) {
        kept.unshift({ key: own.key, user: own.user, name: nameOf(store, own.user), waysIn: own.waysIn });
      }
      transaction.put('settings', KEPT_ACCOUNTS, kept);
      transaction.put('settings', DEVICE_KEY, next.key);
      transaction.put('settings', LINKED_USER, next.user);
      if (next.waysIn) transaction.put('settings', WAYS_IN, next.waysIn);
      else transaction.delete('settings', WAYS_IN);
      transaction.clear('bookmarks');
      changes.noteRefusalOrUserChange();
      return all.find(({ user, key }) => user === next.user && key.publicKey !== next.key.publicKey)?.key;
    },
  });
}
