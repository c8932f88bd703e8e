import { createLocalJWKSet, type JSONWebKeySet, type JWK } from 'jose';
import { FactlineError, messageOf, quote } from '../../text/error.ts';
import { isJsonObject } from '../../text/json.ts';
import type { Log } from '../service/log.ts';

const FRESH_MILLISECONDS = 10 * 60_000;
/** While the provider is out of reach, its last keys serve until they are this old. */
const LAST_GOOD_MILLISECONDS = 24 * 60 * 60_000;
/** Anyone can send a token with an unknown key, so fetches are at least this far apart. */
const PAUSE_MILLISECONDS = 30_000;
const FETCH_MILLISECONDS = 5000;

/** Microsoft Entra's issuers for many tenants. Its tokens have the id of their own tenant in that place. */
const MANY_TENANTS = /\/(common|organizations)(?=\/v2\.0$)/;
export const TENANT_PLACEHOLDER = /\{tenantid\}/i;

export function issuerOfTenant(issuer: string, tenant: string): string {
  return issuer.replace(MANY_TENANTS, () => `/${tenant}`);
}

export interface Publication {
  /** As the discovery document gives it. */
  readonly issuer?: string;
  readonly keys: readonly (JWK & { readonly issuer?: string })[];
}

/** Whether nobody on the way can change what this address answers. */
export function isSecureUrl(address: unknown): address is string {
  if (typeof address !== 'string' || !URL.canParse(address)) return false;
  const { protocol, hostname } = new URL(address);
  return protocol === 'https:' || (protocol === 'http:' && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname));
}

async function fetchObject(url: string): Promise<Readonly<Record<string, unknown>>> {
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(FETCH_MILLISECONDS) });
  const body: unknown = await response.json().catch(() => undefined);
  if (response.status !== 200) throw new Error(`the answer has status ${response.status}`);
  if (!isJsonObject(body)) throw new Error('the answer is no JSON object');
  return body;
}

async function discover(expected: string): Promise<{ issuer: string; jwksUri: string }> {
  const { issuer, jwks_uri: jwksUri } = await fetchObject(`${expected.replace(/\/$/, '')}/.well-known/openid-configuration`);
  if (issuer !== expected && issuer !== issuerOfTenant(expected, '{tenantid}')) {
    throw new Error(`it calls itself ${quote(String(issuer), 200)}`);
  }
  const isAllowed = isSecureUrl(jwksUri) && (expected.startsWith('http:') || jwksUri.startsWith('https:'));
  if (!isAllowed) throw new Error('it names no "jwks_uri" that begins with https://');
  return { issuer, jwksUri };
}

/** `fetch` says only that it failed. The code of its cause says how, and names no address. */
function reasonOf(error: unknown): string {
  return (error as { cause?: { code?: string } }).cause?.code ?? messageOf(error);
}

/** The keys that a provider publishes, at `jwksUri` or else where its discovery document says. */
export class PublishedKeys {
  readonly #issuer: string;
  readonly #jwksUri: string | undefined;
  #last: (Publication & { readonly fetchedAt: number }) | undefined;
  #triedAt = -Infinity;
  #failure: FactlineError | undefined;
  #fetching: Promise<void> | undefined;

  constructor(issuer: string, jwksUri?: string) {
    this.#issuer = issuer;
    this.#jwksUri = jwksUri;
  }

  get isDiscovered(): boolean {
    return this.#jwksUri === undefined;
  }

  /** Rejects with `unreachable` when it cannot tell whether the provider has the key, which says nothing about the token. */
  async get(keyId: string | undefined, log: Log): Promise<Publication> {
    const isYoungerThan = (age: number): boolean => Date.now() - (this.#last?.fetchedAt ?? -Infinity) < age;
    const serves = (): boolean =>
      isYoungerThan(LAST_GOOD_MILLISECONDS) && this.#last!.keys.some(({ kid }) => keyId === undefined || kid === keyId);
    if (serves() && isYoungerThan(FRESH_MILLISECONDS)) return this.#last!;
    if (!isYoungerThan(LAST_GOOD_MILLISECONDS) || Date.now() - this.#triedAt >= PAUSE_MILLISECONDS) {
      this.#fetching ??= this.#fetch(log).finally(() => (this.#fetching = undefined));
    }
    // Once the provider is known to be away, callers do not wait for each further try.
    if (!(this.#failure && serves())) await this.#fetching;
    if (this.#failure && !serves()) throw this.#failure;
    return this.#last!;
  }

  async #fetch(log: Log): Promise<void> {
    this.#triedAt = Date.now();
    try {
      const { issuer, jwksUri } = this.#jwksUri ? { issuer: undefined, jwksUri: this.#jwksUri } : await discover(this.#issuer);
      const { keys } = createLocalJWKSet((await fetchObject(jwksUri)) as unknown as JSONWebKeySet).jwks();
      this.#last = { issuer, keys, fetchedAt: Date.now() };
      this.#failure = undefined;
    } catch (cause) {
      const problem = `The keys of the provider ${quote(this.#issuer, 200)} cannot be fetched (${reasonOf(cause)}).`;
      const check = this.isDiscovered ? '"issuer" is exactly as the provider gives it' : '"jwks_uri" gives the keys';
      const message = `${problem} Try again shortly. If it lasts, check that ${check}, and does not redirect.`;
      this.#failure = new FactlineError('unreachable', message, { cause });
      const end = (this.#last?.fetchedAt ?? -Infinity) + LAST_GOOD_MILLISECONDS;
      if (end <= Date.now()) return;
      log({ level: 'warn', event: 'old-keys', message: `${problem} The last ones serve until ${new Date(end).toISOString()}.` });
    }
  }
}
