import { USER_TYPE } from '../../model/fact-type.ts';
import type { Transaction } from '../../storage/database.ts';
import type { Head, Store } from '../../storage/store.ts';
import { DEVICE_KEY, type DeviceKey, type KnownWaysIn, LINKED_USER, userWith, WAYS_IN } from './device-key.ts';

/** The account in use, as the device's settings have it. */
export interface OwnAccount {
  readonly key: DeviceKey;
  /** The user's public key. */
  readonly user: string;
  /** Whether the device came to this account by a code, a passkey or a switch. */
  readonly isEntered: boolean;
  readonly waysIn: KnownWaysIn | undefined;
}

export async function readOwnAccount(transaction: Transaction): Promise<OwnAccount | undefined> {
  const [key, linked, waysIn] = await Promise.all([
    transaction.get<DeviceKey>('settings', DEVICE_KEY),
    transaction.get<string>('settings', LINKED_USER),
    transaction.get<KnownWaysIn>('settings', WAYS_IN),
  ]);
  return key ? { key, user: linked ?? key.publicKey, isEntered: linked !== undefined, waysIn } : undefined;
}

/** Whether a fact or a file is waiting that only the present user can send. */
export const hasUnsent = ({ unsent, files }: Head): boolean => unsent > 0 || files?.unsent !== files?.rejected;

export const hasWrites = ({ acknowledged, unsent }: Head): boolean => acknowledged + unsent > 0;

export function typesNamingUsers({ types }: Head): string[] {
  return [...types].flatMap(([type, { parents }]) => (parents.includes(USER_TYPE) ? type : []));
}

/** Whether the user is a predecessor of a stored fact, such as a membership. `typesNamingUsers` must be loaded. */
export function isNamed(store: Store, user: string): boolean {
  const node = store.stored(userWith(user));
  return (
    !!node && typesNamingUsers(store.head).some((type) => store.storedOf(type).some(({ parents }) => parents.includes(node)))
  );
}

/** Only a key that has never been put to any use, by its user or by anyone who named them, may be dropped. */
export function isWorthKeeping({ isEntered, waysIn }: OwnAccount, head: Head, isUserNamed: boolean): boolean {
  return isEntered || isUserNamed || hasWrites(head) || (waysIn?.count ?? 1) > 1;
}

/** Browsers tie a passkey to a host's name, so a page at an IP address can have none. */
export function canUsePasskeys(): boolean {
  return 'PublicKeyCredential' in globalThis && !/^[\d.]*$|^\[/.test(location.hostname);
}
