import { urlHash } from '../../fact/hash.ts';
import type { FactRecord } from '../../fact/record.ts';
import type { DeviceLink, LinkCode, WayIn } from '../../protocol/device.ts';
import { type HttpAnswer, jsonOf, readLogin, soon, type SyncTask, unreachable } from '../../sync/index.ts';
import { FactlineError } from '../../text/error.ts';
import type { SyncContext } from '../sync-context.ts';
import { hasUnsent, readOwnAccount } from './own-account.ts';
import { DeviceAccount } from './device-account.ts';
import { type DeviceKey, generateKey, userWith } from './device-key.ts';
import { keptAccounts, unsentBeforeChange, useAccount } from './kept-accounts.ts';
import { callAccount } from './ways-in.ts';
import type { Account } from './account.ts';

/** An account that this device has left, and can switch back to. */
export interface OtherAccount {
  /** The hash of its user. */
  readonly id: string;
  /** The user's name when the device left it, or an empty text. */
  readonly name: string;
}

function noUser(): FactlineError {
  return new FactlineError('no-user', 'This needs a signed-in user, and a replicator that takes device keys.');
}

/** The ways into the user's account, and the way into another. What needs the replicator rejects when that cannot be reached. */
export class DeviceLinks {
  readonly #task: SyncTask;
  readonly #context: SyncContext;
  readonly #account: Account;
  readonly #drain: () => Promise<boolean>;

  /** `drain` resolves to whether the outbox is empty, after giving it a moment. */
  constructor(task: SyncTask, context: SyncContext, account: Account, drain: () => Promise<boolean>) {
    this.#task = task;
    this.#context = context;
    this.#account = account;
    this.#drain = drain;
  }

  async createCode(): Promise<LinkCode> {
    const { code, expiresAt } = jsonOf<LinkCode>(await this.#call('POST', 'link-codes'));
    if (!code || !expiresAt) throw unreachable('its answer holds no code.');
    return { code, expiresAt };
  }

  async createRecoveryCode(): Promise<string> {
    const { code } = jsonOf<LinkCode>(await this.#call('POST', 'recovery-codes'));
    if (!code) throw unreachable('its answer holds no code.');
    await this.#catchUp();
    return code;
  }

  async createPasskey(name: string | undefined): Promise<void> {
    const { createPasskey, passkeyOrigin } = await import('./passkeys.ts');
    const [origin, { user }] = [passkeyOrigin(), await this.#device.identify()];
    // The name is all that tells one account from another when the browser offers its passkeys.
    const label = name || `User ${urlHash(user.hash).slice(0, 8)}`;
    const passkey = await createPasskey(jsonOf(await this.#call('POST', 'passkey-options', { origin, name: label })));
    await this.#call('POST', 'passkeys', { passkey, name: label });
    await this.#catchUp();
  }

  link(code: string, name: string | undefined): Promise<void> {
    return this.#enter(name, async () => ({ code }));
  }

  async linkWithPasskey(name: string | undefined): Promise<void> {
    const { passkeyOrigin, usePasskey } = await import('./passkeys.ts');
    const origin = passkeyOrigin();
    await this.#enter(name, async (key) => {
      const options = jsonOf(await this.#call('POST', 'passkey-options', { origin }, key));
      return { passkey: await usePasskey(options, key.publicKey) };
    });
  }

  async list(): Promise<DeviceLink[]> {
    const { links } = jsonOf<{ links: DeviceLink[] }>(await this.#call('GET', 'links'));
    if (!Array.isArray(links)) throw unreachable('its answer holds no links.');
    return links;
  }

  async waysIn(): Promise<WayIn[]> {
    const report = await this.#device.report(this.#task);
    if (!report) throw noUser();
    return [...report.waysIn];
  }

  async revoke(id: string): Promise<void> {
    await this.#call('DELETE', `links/${encodeURIComponent(id)}`);
    await this.#catchUp();
  }

  async exportWritten(): Promise<FactRecord[]> {
    const records = jsonOf<FactRecord[]>(await this.#call('GET', 'export'));
    if (!Array.isArray(records)) throw unreachable('its answer broke off.');
    return records as FactRecord[];
  }

  async otherAccounts(): Promise<OtherAccount[]> {
    return (await keptAccounts(this.#context.store)).map(({ user, name }) => ({ id: userWith(user).hash, name }));
  }

  async switchAccount(id: string): Promise<void> {
    const { store, status } = this.#context;
    const next = (await keptAccounts(store)).find(({ user }) => userWith(user).hash === id);
    if (!next)
      throw new FactlineError('not-found', 'This device keeps no account with this id. See otherAccounts() for their ids.');
    if (status.connection.get() !== 'unauthenticated') await this.#drain();
    await useAccount(store, next);
    await this.#device.review();
  }

  /** Signs out by `signOut`, and then takes the erased key off the account's ways in, if the replicator answers soon. */
  async retireAfter(signOut: () => Promise<void>): Promise<void> {
    const own = await this.#context.store.run({ work: readOwnAccount });
    await signOut();
    if (own && (own.waysIn?.count ?? (own.isEntered ? 2 : 1)) > 1) await this.#retire(own.key);
  }

  get #device(): DeviceAccount {
    if (this.#account instanceof DeviceAccount) return this.#account;
    throw new FactlineError('invalid-option', 'This client gets its user from a provider, so it has no links. Sign in instead.');
  }

  /** The device enters the account with a new key, so the account that it has now keeps its own. */
  async #enter(name: string | undefined, prove: (key: DeviceKey) => Promise<object>): Promise<void> {
    const device = this.#device;
    // If these cannot be read, the device must fail before it uses up the code.
    await keptAccounts(this.#context.store);
    const current = await device.report(this.#task).catch((error: FactlineError) => {
      if (error.code !== 'unauthenticated') throw error;
    });
    // A revoked device cannot send anything. Only the answer tells whether it comes back as the same user, who can.
    if (current) await this.#requireSent();
    const key = await generateKey();
    const answer = await this.#call('POST', 'links', { ...(await prove(key)), name, notUser: current?.user }, key);
    const user = readLogin(answer).userFact.fields.publicKey as string;
    // The user may have written more while the browser asked for a passkey.
    if (current && hasUnsent(this.#context.store.head)) await this.#drain();
    const dropped = await useAccount(this.#context.store, { key, user, name: '' }).catch(async (error) => {
      await this.#retire(key);
      throw error;
    });
    await device.review();
    if (dropped) await this.#retire(dropped);
    await this.#catchUp();
  }

  /** Afterwards the replicator would refuse what this device wrote in its old name. */
  async #requireSent(): Promise<void> {
    if ((await this.#drain()) || !hasUnsent(this.#context.store.head)) return;
    throw unsentBeforeChange();
  }

  async #retire(key: DeviceKey): Promise<void> {
    await soon(this.#task, () => this.#call('DELETE', 'links/current', undefined, key)).catch(() => {});
  }

  /** The change has been made by now, so a failure here must not hide that. The next connection catches up instead. */
  async #catchUp(): Promise<void> {
    await this.#device.report(this.#task).catch(() => {});
  }

  async #call(method: string, route: string, body?: object, key?: DeviceKey): Promise<HttpAnswer> {
    const account = this.#account;
    const token = await (account instanceof DeviceAccount ? account.freshToken(this.#task, key) : account.token(undefined));
    if (!token) throw noUser();
    return callAccount(this.#task, `${this.#context.url}/${route}`, { method, token }, body);
  }
}
