import type { ModelModule } from '../model/model.ts';
import type { SpecificationSource } from '../specification/to-specification.ts';
import type { OpenDatabase } from '../storage/database.ts';
import { IndexedDatabase } from '../storage/indexed-database.ts';
import { MemoryDatabase } from '../storage/memory-database.ts';
import type { Platform } from '../sync/platform.ts';
import { FactlineError, invalidOption, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import type { Keep } from './keeping.ts';

export interface ClientOptions {
  /** The name of the database on this device. Pages that name the same one share it. Left out, each application has its own. */
  database?: string;
  /** The replicator's base URL. Without one, the client works on this device alone. */
  replicator?: string | URL;
  /** Checks what this client writes, and gives paths and forms their meaning. */
  model?: ModelModule;
  /** IndexedDB where there is one, unless said. A function supplies a database of one's own, as a simulation needs. */
  storage?: 'indexeddb' | 'memory' | OpenDatabase;
  /** Gives a fresh JWT of the application's provider, or nothing while nobody is signed in. Without it, the device has a key. */
  token?: () => string | null | undefined | Promise<string | null | undefined>;
  /** The same, fetched from this address with the page's cookies. */
  tokenUrl?: string | URL;
  /** An OpenID Connect provider that the client signs in with by itself, in place of `token`. It needs `clientId`. */
  issuer?: string | URL;
  clientId?: string;
  /** The page of this site that the provider sends the user back to. Left out, it is the current one, without its query. */
  redirectUri?: string | URL;
  /** What to ask the provider for. Left out, it is the profile and, where there is one, a refresh token. */
  scope?: string;
  /** `all` fetches every view whole, and keeps what it receives. `shown` fetches only what is shown, however small the rest is. */
  keep?: Keep;
  /** Rules for facts that this device must not keep. The replicator's own rules apply as well. */
  purge?: SpecificationSource | readonly SpecificationSource[];
  /** Stands in for parts of the network, the locks and the clock, as a test or a simulation needs. */
  platform?: Partial<Platform>;
}

const OPTIONS: Record<keyof ClientOptions, true> = {
  database: true,
  replicator: true,
  model: true,
  storage: true,
  token: true,
  tokenUrl: true,
  issuer: true,
  clientId: true,
  redirectUri: true,
  scope: true,
  keep: true,
  purge: true,
  platform: true,
};

/** What takes the place of Jinaga's options. Those that tune its connection have nothing in their place. */
const FOR_JINAGA: Readonly<Record<string, keyof ClientOptions>> = {
  httpEndpoint: 'replicator',
  indexedDb: 'database',
  httpAuthenticationProvider: 'token',
  purgeConditions: 'purge',
};
const JINAGA_ONLY = /^(wsEndpoint|httpTimeoutSeconds|queueProcessingDelayMs|feedRefreshIntervalSeconds|developmentMode)$/;

/** An option that was passed over could leave a client that never syncs, so an unknown one is a mistake. */
export function checkOptions(options: ClientOptions): void {
  if (Object(options) !== options) invalidOption("The options must be an object, such as { replicator: 'https://…' }.");
  const name = Object.keys(options).find((key) => !Object.hasOwn(OPTIONS, key));
  if (![undefined, 'all', 'shown'].includes(options.keep))
    invalidOption(`"keep" takes 'all' or 'shown', not ${quote(String(options.keep))}.`);
  if (name === undefined) return checkIssuer(options);
  const remedy = Object.hasOwn(FOR_JINAGA, name)
    ? ` Write "${FOR_JINAGA[name]}" in its place.`
    : JINAGA_ONLY.test(name)
      ? ' Leave it out.'
      : didYouMean(name, Object.keys(OPTIONS));
  invalidOption(`There is no option ${quote(name)}.${remedy}`);
}

export const DEFAULT_DATABASE = 'factline';

/** Whether the client is in a page that leaves the choice of its database to us, as other applications there may. */
export function sharesDefaultDatabase({ database, storage }: ClientOptions): boolean {
  return database === undefined && storage !== 'memory' && 'location' in globalThis;
}

/** Whether the user comes from a token, rather than from the device's key. */
export function usesProvider({ token, tokenUrl, issuer }: ClientOptions): boolean {
  return !!(token ?? tokenUrl ?? issuer);
}

function checkIssuer({ issuer, clientId, redirectUri, token, tokenUrl }: ClientOptions): void {
  if (!issuer && !clientId) return;
  if (!issuer || !clientId) invalidOption('Signing in needs both the issuer and the client id. Your provider shows them.');
  if (token ?? tokenUrl) invalidOption('Give either an issuer or a source of tokens, not both.');
  const url = URL.canParse(issuer) ? new URL(issuer) : undefined;
  const isLocal = url?.protocol === 'http:' && /^((.*\.)?localhost|127(\.\d+){3}|\[::1])$/.test(url.hostname);
  if (!url || !(isLocal || url.protocol === 'https:') || url.pathname.includes('/.well-known/')) {
    invalidOption(`The issuer ${quote(String(issuer))} must be an https address that ends before "/.well-known/".`);
  }
  if (!globalThis.location?.assign) invalidOption('Signing in with an issuer needs a page. Elsewhere, give "token".');
  if (
    redirectUri &&
    !(URL.canParse(redirectUri, location.href) && new URL(redirectUri, location.href).origin === location.origin)
  ) {
    invalidOption(`The redirect address ${quote(String(redirectUri))} must be a page of this site.`);
  }
}

export function storageOf({ storage = 'indexedDB' in globalThis ? 'indexeddb' : 'memory' }: ClientOptions): OpenDatabase {
  const inMemory = new Map<string, MemoryDatabase>();
  if (typeof storage === 'function') return storage;
  if (storage === 'indexeddb') return (name, listener) => new IndexedDatabase(name, listener);
  if (storage === 'memory') return (name) => inMemory.get(name) ?? inMemory.set(name, new MemoryDatabase()).get(name)!;
  const name = String(storage);
  throw new FactlineError('invalid-option', `There is no storage ${quote(name)}.${didYouMean(name, ['indexeddb', 'memory'])}`);
}

/** The replicator's absolute base URL, with no slash at the end; nothing when there is none. */
export function replicatorOf({ replicator, token }: ClientOptions): string | undefined {
  const fail = (message: string): never => {
    throw new FactlineError('invalid-option', message);
  };
  if (token && typeof token !== 'function') fail('"token" must be a function that returns a JWT, so that it can be renewed.');
  if (!replicator) return undefined;
  const base = globalThis.location?.href;
  const url = URL.canParse(replicator, base) ? new URL(replicator, base) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.search && !url.username)
    return (url.origin + url.pathname).replace(/\/+$/, '');
  if (!url && !base && !/^\w+:/.test(String(replicator))) {
    fail(`The replicator ${quote(String(replicator))} is relative, and outside a page it has no base. Give the whole address.`);
  }
  return fail(
    `The replicator ${quote(String(replicator))} must be an http or https address with no query or password, such as https://example.com/jinaga.`,
  );
}
