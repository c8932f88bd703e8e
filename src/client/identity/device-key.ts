import { createRecord, toBase64 } from '../../fact/hash.ts';
import type { FactRecord } from '../../fact/record.ts';
import { USER_TYPE } from '../../model/fact-type.ts';
import type { Transaction } from '../../storage/database.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import { ERROR } from '../../text/messages/error.ts';
import { worded } from '../../text/messages/message.ts';

export interface UserIdentity {
  readonly user: FactRecord;
  readonly profile: { readonly displayName: string };
  /** Set when the user is this device's own key, and so began here. */
  readonly isDeviceKey?: boolean;
}

export interface DeviceKey {
  /** It signs, and cannot be exported. */
  readonly privateKey: CryptoKey;
  /** SPKI PEM in Jinaga's spelling, which decides the user's hash. */
  readonly publicKey: string;
}

/** What the replicator last said of the ways into the account. */
export interface KnownWaysIn {
  readonly count: number;
  readonly revision: string | undefined;
  readonly record: string | undefined;
}

export const DEVICE_KEY = 'device-key';
export const WAYS_IN = 'ways-in';
/** The setting that lists the accounts which this device has left, each with its key. */
export const KEPT_ACCOUNTS = 'kept-accounts';
/** The setting that holds the key of the user whom this device has been linked to. */
export const LINKED_USER = 'linked-user';
/** The setting that holds the public key of the device's first key, once another key has replaced that. */
export const LOCAL_KEY = 'local-key';

function noUser(reason: string): FactlineError {
  return new FactlineError('no-user', `There is no current user, because ${reason}`);
}

export async function generateKey(): Promise<DeviceKey> {
  const subtle = globalThis.crypto?.subtle;
  if (!subtle)
    throw worded(
      noUser('browsers make keys only in a secure context. Open the page over HTTPS or on localhost.'),
      ERROR.insecure,
    );
  const { privateKey, publicKey } = await subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, false, ['sign']);
  const lines = toBase64(new Uint8Array(await subtle.exportKey('spki', publicKey))).replace(/.{1,64}/g, '$&\r\n');
  return { privateKey, publicKey: `-----BEGIN PUBLIC KEY-----\r\n${lines}-----END PUBLIC KEY-----\r\n` };
}

/** The key of this device, made on first use. When several tabs make one at once, the first to store its own wins. */
export async function deviceKeyOf(store: Store): Promise<DeviceKey> {
  const stored = await store.setting<DeviceKey>(DEVICE_KEY);
  if (stored) return stored;
  // WebKit gives null for a value that it cannot decrypt just now. A new key would end this user for good.
  if (stored === null) {
    const message = "This device's key cannot be read. Reload the page, or sign out to go on as a new user.";
    throw new FactlineError('storage-failed', message);
  }
  const made = await generateKey();
  return store.run({
    writes: true,
    async work(transaction) {
      const key = (await transaction.get<DeviceKey>('settings', DEVICE_KEY)) ?? made;
      try {
        transaction.put('settings', DEVICE_KEY, key);
      } catch (error) {
        if ((error as Error).name !== 'DataCloneError') throw error;
        throw noUser('this browser cannot store a key. Turn off private browsing or Lockdown Mode for this site.');
      }
      return key;
    },
  });
}

/** The public key that stands for the device itself, whichever account it is in. */
export async function localKeyOf(store: Store): Promise<string> {
  const { publicKey } = await deviceKeyOf(store);
  return (await store.setting<string>(LOCAL_KEY)) ?? publicKey;
}

export async function isCurrentKey(transaction: Transaction, publicKey: string | undefined): Promise<boolean> {
  return (await transaction.get<DeviceKey>('settings', DEVICE_KEY))?.publicKey === publicKey;
}

/**
 * Gives a database the key of another, unless it has one. `withLink` also copies the user whom the key is linked to, and
 * `withKept` the accounts that the device has left.
 */
export async function copyDeviceKey(from: Store, to: Store, withLink: boolean, withKept: boolean): Promise<void> {
  const names = [DEVICE_KEY, LOCAL_KEY, ...(withLink ? [LINKED_USER] : []), ...(withKept ? [KEPT_ACCOUNTS] : [])];
  const values = await Promise.all(names.map((name) => from.setting(name)));
  if (!values[0]) return;
  await to.run({
    writes: true,
    async work(transaction) {
      if ((await transaction.get('settings', DEVICE_KEY)) !== undefined) return;
      names.forEach((name, index) => values[index] && transaction.put('settings', name, values[index]));
    },
  });
}

export async function deviceUserOf(store: Store): Promise<UserIdentity> {
  const [linked, { publicKey }] = await Promise.all([store.setting<string>(LINKED_USER), deviceKeyOf(store)]);
  return { user: userWith(linked ?? publicKey), profile: { displayName: '' }, isDeviceKey: !linked || linked === publicKey };
}

export function userWith(publicKey: string): FactRecord {
  return createRecord(USER_TYPE, { publicKey }, {});
}
