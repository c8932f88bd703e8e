import { createHmac, createPrivateKey, createPublicKey, type KeyObject, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { canonicalText } from '../../fact/canonical.ts';
import type { Signature, SignedRecord } from '../../fact/record.ts';
import { type ArchiveItem, type EntryTable, Recent, type ReplicatorCore } from '../core/contract.ts';
import type { Log } from '../service/log.ts';
import { derivePrivateKey, seedOf } from './derive-key.ts';
import { digestOf, pemOf } from './public-keys.ts';
import { findSecret } from './secret.ts';

/** Stored in place of a signature, which is made only when someone loads the fact. RSA is slow, and always gives the same result. */
export const UNMADE = '';

export const LOGINS_TABLE = 'provider-users';
const PRIVATE_KEYS_TABLE = 'private-keys';
const WRAPPING = { type: 'pkcs8', format: 'der' } as const;

export function loginId(provider: string, subject: string): string {
  return digestOf(JSON.stringify([provider, subject]));
}

function wrap(privateKey: KeyObject, passphrase: string): string {
  return privateKey.export({ ...WRAPPING, cipher: 'aes-256-cbc', passphrase }).toString('base64');
}

/**
 * The key pair of each provider's user. It is derived from the secret and then stored, the private key encrypted, so a
 * user outlasts the loss of either the secret or the store.
 */
export class Keystore {
  readonly #users: EntryTable<string>;
  readonly #privateKeys: EntryTable<string>;
  readonly #log: Log;
  readonly #making = new Map<string, Promise<string>>();
  readonly #unwrapped = new Recent<string, { key: KeyObject | undefined }>(2000);
  readonly #signatures = new Recent<string, string>(20_000);
  #secret: string | Promise<string> | undefined;
  #seed: Promise<Buffer> | undefined;

  constructor(core: ReplicatorCore, log: Log, secret?: string) {
    this.#users = core.table(LOGINS_TABLE);
    this.#privateKeys = core.table(PRIVATE_KEYS_TABLE);
    this.#log = log;
    this.#secret = secret;
  }

  async publicKeyOf(provider: string, subject: string): Promise<string> {
    const id = loginId(provider, subject);
    const known = await this.#users.get(id);
    if (known) return known;
    if (!this.#making.has(id))
      this.#making.set(
        id,
        this.#makeKeys(id).finally(() => this.#making.delete(id)),
      );
    return this.#making.get(id)!;
  }

  /**
   * What an import must store to give a login the keys that it had elsewhere, both in PEM. The public key keeps its
   * spelling, which decides the user's hash. If the private key cannot be read, the user's new facts go out unsigned.
   */
  async entriesFor(id: string, publicKey: string, privateKey: string): Promise<ArchiveItem[]> {
    const passphrase = await this.#passphrase();
    const login = { kind: 'entry', table: LOGINS_TABLE, key: id, value: publicKey } as const;
    try {
      const value = wrap(createPrivateKey(privateKey), passphrase);
      return [login, { kind: 'entry', table: PRIVATE_KEYS_TABLE, key: digestOf(publicKey), value }];
    } catch {
      return [login];
    }
  }

  /** Makes the signatures that are due, one at a time and off the event loop. One that cannot be made is left out. */
  async sign(records: readonly SignedRecord[]): Promise<SignedRecord[]> {
    const signed: SignedRecord[] = [];
    for (const record of records) {
      const signatures = new Map<string, Signature>();
      for (const { publicKey, signature: stored } of record.signatures ?? []) {
        const signature = stored === UNMADE ? await this.#signatureOf(record, publicKey) : stored;
        if (signature) signatures.set(publicKey, { publicKey, signature });
      }
      signed.push(record.signatures ? { ...record, signatures: [...signatures.values()] } : record);
    }
    return signed;
  }

  /** A key for one purpose, which every process with the same secret derives alike. */
  async keyFor(purpose: string): Promise<Buffer> {
    return createHmac('sha256', await this.#seedOfSecret())
      .update(purpose)
      .digest();
  }

  async #makeKeys(id: string): Promise<string> {
    const passphrase = await this.#passphrase();
    const privateKey = await derivePrivateKey(await this.#seedOfSecret(), id);
    const publicKey = pemOf(createPublicKey(privateKey));
    await this.#privateKeys.put(digestOf(publicKey), wrap(privateKey, passphrase));
    const winner = await this.#users.putIfAbsent(id, publicKey);
    if (winner !== publicKey) await this.#privateKeys.take(digestOf(publicKey));
    return winner;
  }

  async #signatureOf({ hash, fields, predecessors }: SignedRecord, publicKey: string): Promise<string | undefined> {
    const id = digestOf(publicKey);
    if (!this.#unwrapped.get(id)) this.#unwrapped.set(id, { key: await this.#unwrap(id) });
    const { key } = this.#unwrapped.get(id)!;
    if (!key) return undefined;
    const signature =
      this.#signatures.get(id + hash) ??
      (await promisify(sign)('sha512', Buffer.from(canonicalText(fields, predecessors)), key)).toString('base64');
    this.#signatures.set(id + hash, signature);
    return signature;
  }

  async #unwrap(id: string): Promise<KeyObject | undefined> {
    const [wrapped, passphrase] = [await this.#privateKeys.get(id), await this.#passphrase()];
    try {
      return createPrivateKey({ ...WRAPPING, key: Buffer.from(wrapped ?? '', 'base64'), passphrase });
    } catch {
      const message =
        "A user's key was stored under another secret, so their facts go out unsigned. " +
        'Give every process of this database the same FACTLINE_SECRET.';
      this.#log({ level: 'warn', event: 'wrong-secret', message });
      return undefined;
    }
  }

  #seedOfSecret(): Promise<Buffer> {
    return (this.#seed ??= Promise.resolve(this.#passphrase()).then(seedOf));
  }

  #passphrase(): string | Promise<string> {
    return (this.#secret ||= findSecret(this.#log));
  }
}
