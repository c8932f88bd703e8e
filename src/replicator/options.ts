import type { IncomingMessage } from 'node:http';
import { getHeapStatistics } from 'node:v8';
import type { Policy } from '../policy/rules.ts';
import { invalidOption, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import type { PieceStore } from './core/contract.ts';
import { openPieces } from './files/open-pieces.ts';
import type { IdentityOptions } from './identity/open-identity.ts';
import { addressReader, type TrustProxy } from './node/addresses.ts';
import { readAuthenticationDirectory, readPolicyDirectory } from './node/directories.ts';
import { type LimitOptions, type Limits, readLimits } from './service/limits.ts';
import { jsonLines, type Log } from './service/log.ts';
import { Origins } from './service/origins.ts';
import { DEFAULT_DATABASE } from './sql/open-store.ts';

/** One part is for requests, two for the last request that gets in, one for open feeds, and one for caches. */
const PARTS_OF_THE_HEAP = 5;
/** A high estimate of a connection with its buffers. Most of those lie outside the heap. */
const CONNECTION_BYTES = 128 * 1024;

/** The flags of `factline serve`. One of `policies` and `open` is needed. */
export interface ReplicatorOptions {
  /** A SQLite file, `factline.db` by default, or a `postgres://` URL. */
  readonly db?: string;
  /** Where the bytes of files go: a folder, or `s3://bucket/prefix`. By default beside a SQLite file, or in PostgreSQL. */
  readonly files?: string;
  /** A directory of `*.policy` files, with the `*.model` files that they need. */
  readonly policies?: string;
  /** Lets anyone read and write everything. */
  readonly open?: boolean;
  /** A directory of `*.provider` files, and perhaps `allow-anonymous`. */
  readonly authentication?: string;
  /** On by default, unless there is `authentication`. */
  readonly deviceKeys?: boolean;
  /** The pages that may call; all by default. */
  readonly origin?: string | readonly string[];
  /** The public URL of the routes, which device tokens must name. Without it they must name this machine's own address. */
  readonly url?: string;
  /** Takes the caller's address from `X-Forwarded-For`: `true` for one proxy, a number of proxies, or their networks. */
  readonly trustProxy?: TrustProxy;
  readonly limits?: LimitOptions;
  /** A directory to serve beside the routes. */
  readonly static?: string;
  /** With `false`, the pages of `static` are sent as they are, and their tags are not rendered. */
  readonly render?: boolean;
  /** Encrypts the private keys of providers' users. By default `FACTLINE_SECRET`, or else a file that is made for it. */
  readonly secret?: string;
  /** Gets every entry. `true` prints them all and `false` none; by default, warnings and errors go to stderr. */
  readonly log?: Log | boolean;
  /** The defaults of `listen`. */
  readonly port?: number;
  readonly host?: string;
}

/** Who may do what. A reload reads it again. */
export interface Access {
  readonly policy: Policy | undefined;
  readonly identity: IdentityOptions;
}

export interface Settings {
  readonly db: string;
  readonly pieces: PieceStore | undefined;
  readonly limits: Limits;
  readonly origins: Origins;
  readonly log: Log;
  addressOf(request: IncomingMessage): string;
  /** Reads the directories of policies and providers, and throws for a mistake in them. */
  readAccess(): Access;
}

const NAMES: readonly (keyof ReplicatorOptions)[] = [
  'db',
  'files',
  'policies',
  'open',
  'authentication',
  'deviceKeys',
  'origin',
  'url',
  'trustProxy',
  'limits',
  'static',
  'render',
  'secret',
  'log',
  'port',
  'host',
];

function logOf(log: ReplicatorOptions['log']): Log {
  if (typeof log === 'function') return log;
  if (log !== undefined) return log ? jsonLines(process.stdout) : () => undefined;
  const print = jsonLines(process.stderr);
  return (entry) => void (entry.level === 'info' || print(entry));
}

function policyOf({ open, policies }: ReplicatorOptions): Policy | undefined {
  if (open === true && policies) invalidOption('--policies and --open contradict each other. Give only one of them.');
  if (policies) return readPolicyDirectory(policies);
  if (open === true) return undefined;
  return invalidOption(
    'Say who may write and read: give --policies DIR, a directory of *.policy files, or --open to let anyone ' +
      'do anything. For createReplicator these are the options "policies" and "open".',
  );
}

/** Checks the options, so that a mistake shows before anything is opened. `observe` gets every entry of the log. */
export function settingsOf(options: ReplicatorOptions, observe: Log): Settings {
  const { authentication, deviceKeys = !authentication, url, secret } = options;
  const write = logOf(options.log);
  const log: Log = (entry) => {
    observe(entry);
    if (entry.level !== 'debug') write(entry);
  };
  const heap = getHeapStatistics().heap_size_limit;
  const limits = readLimits(options.limits, {
    memoryBytes: Math.floor(heap / PARTS_OF_THE_HEAP),
    connections: Math.floor(heap / CONNECTION_BYTES),
  });
  const addressOf = addressReader(options.trustProxy ?? false, log);
  const origins = new Origins(options.origin);
  if (url !== undefined && !(/^https?:/i.test(url) && URL.canParse(url))) {
    invalidOption(`--url must be the public URL of the routes, such as https://example.com/jinaga, not ${quote(url)}.`);
  }
  for (const name of Object.keys(options).filter((name) => !(NAMES as string[]).includes(name))) {
    const message = `There is no option ${quote(name)}.${didYouMean(name, NAMES)}`;
    log({ level: 'warn', event: 'unknown-option', message });
  }
  const readAccess = (): Access => {
    const policy = policyOf(options);
    const callers = authentication ? readAuthenticationDirectory(authentication, deviceKeys) : { providers: [], anonymous: true };
    return { policy, identity: { ...callers, deviceKeys, url, secret, log } };
  };
  const db = options.db || DEFAULT_DATABASE;
  return { db, pieces: openPieces(db, options.files), limits, origins, log, addressOf, readAccess };
}
