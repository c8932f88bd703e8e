import { toBase64, urlHash } from '../../fact/hash.ts';
import type { ReplicatorDescription } from '../../protocol/description.ts';
import { type AccountReport, DEVICE_TOKEN_HEADER, DEVICE_TOKEN_SECONDS, type DeviceClaims } from '../../protocol/device.ts';
import { discover, isOutage, logIn, soon, type SyncTask } from '../../sync/index.ts';
import type { FactlineError } from '../../text/error.ts';
import { clearDevice } from './sign-out.ts';
import {
  DEVICE_KEY,
  type DeviceKey,
  deviceKeyOf,
  deviceUserOf,
  isCurrentKey,
  type KnownWaysIn,
  LINKED_USER,
  type UserIdentity,
  WAYS_IN,
} from './device-key.ts';
import { exchangeRecord } from './ways-in.ts';
import type { Account } from './account.ts';
import type { SyncContext } from '../sync-context.ts';

/** The user is the device's own key, or the one that it has been linked to. */
export class DeviceAccount implements Account {
  readonly database: string;
  readonly #task: SyncTask;
  readonly #context: SyncContext;
  readonly #onChange: () => void;
  /** The key that signed the latest token of the connection. */
  #signer: string | undefined;
  #storedKey: string | undefined;
  #linkedKey: string | undefined;
  #waysIn: KnownWaysIn | undefined;
  /** A revision of the account that the replicator would not report on. It must not hold up every connection. */
  #unreported: string | undefined | null = null;
  #isReviewed = false;

  /** `onChange` is called when the user has become another, with the same database. */
  constructor(task: SyncTask, context: SyncContext, onChange: () => void) {
    this.database = context.database;
    this.#task = task;
    this.#context = context;
    this.#onChange = onChange;
  }

  async token(description: ReplicatorDescription | undefined): Promise<string | undefined> {
    const { key, token } = (await this.#sign(description)) ?? {};
    this.#signer = key?.publicKey;
    // While a restored backup let a revoked device in, that may have revoked this one. The record undoes it.
    const isRefused = this.#context.status.connection.get() === 'unauthenticated';
    if (key && isRefused && this.#waysIn?.record) await exchangeRecord(this.#task, this.#context, key, token!).catch(() => {});
    return token;
  }

  /** A connection is used only once the device and the replicator agree on the account, so no revocation is missed. */
  confirm(user: string | undefined, _token: string | undefined, revision?: string): Promise<void> | undefined {
    if (user === undefined) return undefined;
    if (revision !== this.#waysIn?.revision && revision !== this.#unreported) return this.#catchUp(revision);
    return user === (this.#linkedKey ?? this.#signer) ? undefined : this.#become(user, this.#signer);
  }

  async review(): Promise<void> {
    const { store } = this.#context;
    const [key, linked, waysIn] = await Promise.all([
      store.setting<DeviceKey>(DEVICE_KEY),
      store.setting<string>(LINKED_USER),
      store.setting<KnownWaysIn>(WAYS_IN),
    ]);
    const hasChanged =
      this.#isReviewed && linked !== undefined && (linked !== this.#linkedKey || key?.publicKey !== this.#storedKey);
    [this.#storedKey, this.#linkedKey, this.#waysIn] = [key?.publicKey, linked, waysIn];
    this.#isReviewed = true;
    if (hasChanged) this.#onChange();
  }

  identify(): Promise<UserIdentity> {
    return deviceUserOf(this.#context.store);
  }

  async login(): Promise<UserIdentity> {
    const { store, url } = this.#context;
    const own = await this.identify();
    const answer = await soon(this.#task, async (task) => {
      const signed = await this.#sign((await discover(task, url)).description);
      if (!signed) return undefined;
      const ask = async () => ({ ...(await logIn(task, url, signed.token)), signer: signed.key.publicKey });
      const first = ask();
      const agrees = await first.then(({ userFact }) => userFact.hash === own.user.hash, isOutage);
      if (agrees || !(await store.setting<KnownWaysIn>(WAYS_IN))?.record) return first;
      // The replicator may have been restored from a backup that lacks this device's link.
      await exchangeRecord(task, this.#context, signed.key, signed.token);
      return ask();
    }).catch((error) => {
      if (!isOutage(error)) throw error;
    });
    if (!answer) return own;
    const { userFact, profile, signer } = answer;
    if (userFact.hash !== own.user.hash) await this.#become(userFact.fields.publicKey as string, signer);
    return { user: userFact, profile };
  }

  logout(force: boolean | undefined): Promise<void> {
    return clearDevice(this.#context.store, force);
  }

  /** Makes a token for one request, by `key` or the device's own. Gives undefined if the replicator takes no device keys. */
  async freshToken(task: SyncTask, key?: DeviceKey): Promise<string | undefined> {
    return (await this.#sign((await discover(task, this.#context.url)).description, key))?.token;
  }

  /** Asks the replicator about the account. Gives undefined if that takes no device keys. */
  async report(task: SyncTask): Promise<AccountReport | undefined> {
    const signed = await this.#sign((await discover(task, this.#context.url)).description);
    const report = signed && (await exchangeRecord(task, this.#context, signed.key, signed.token));
    await this.review();
    return report;
  }

  async #catchUp(revision: string | undefined): Promise<void> {
    try {
      await this.report(this.#task);
    } catch (error) {
      if (!['not-found', 'denied', 'invalid-request'].includes((error as FactlineError).code)) throw error;
      this.#unreported = revision;
    }
  }

  async #sign(
    description: ReplicatorDescription | undefined,
    given?: DeviceKey,
  ): Promise<{ key: DeviceKey; token: string } | undefined> {
    if (!description?.audience) return undefined;
    const { store, url } = this.#context;
    // A browser that cannot make or keep a key goes on as an anonymous caller.
    const key =
      given ??
      (await deviceKeyOf(store).catch((error: FactlineError) => {
        if (error.code !== 'no-user') throw error;
      }));
    return key ? { key, token: await deviceToken(key.privateKey, key.publicKey, url, description) } : undefined;
  }

  /**
   * Makes the device act as the user whom the replicator takes `signer` for, unless another tab has changed the key.
   * They may read other facts, so the bookmarks are cleared.
   */
  async #become(user: string, signer: string | undefined): Promise<void> {
    await this.#context.store.run({
      writes: true,
      async work(transaction, changes) {
        if (!(await isCurrentKey(transaction, signer))) return;
        transaction.put('settings', LINKED_USER, user);
        transaction.clear('bookmarks');
        changes.noteRefusalOrUserChange();
      },
    });
    await this.review();
  }
}

const utf8 = new TextEncoder();

function encode(part: object | Uint8Array): string {
  return urlHash(toBase64(part instanceof Uint8Array ? part : utf8.encode(JSON.stringify(part))));
}

/** Signs a token that proves the device to the one replicator that gave the description, which must have an audience. */
async function deviceToken(
  privateKey: CryptoKey,
  key: string,
  url: string,
  { audience, time }: ReplicatorDescription,
): Promise<string> {
  const iat = Math.floor(time / 1000);
  const claims: DeviceClaims = { key, aud: audience!, url, iat, exp: iat + DEVICE_TOKEN_SECONDS };
  const signed = `${encode(DEVICE_TOKEN_HEADER)}.${encode(claims)}`;
  const signature = await crypto.subtle.sign({ name: 'ECDSA', hash: 'SHA-256' }, privateKey, utf8.encode(signed));
  return `${signed}.${encode(new Uint8Array(signature))}`;
}
