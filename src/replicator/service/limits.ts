import { FactlineError, invalidOption, quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import { DEFAULT_CORE_LIMITS } from '../core/core.ts';

const KB = 1024;
const MB = 1024 * KB;

export const DEFAULT_LIMITS = {
  factBytes: 2 * MB,
  requestBytes: 16 * MB,
  fileBytes: 100 * MB,
  specificationBytes: 64 * KB,
  specificationLevels: 32,
  /** Feeds that one connection has open at once. */
  feeds: 5000,
  /** Rows that one evaluation passes through. */
  rows: DEFAULT_CORE_LIMITS.rows,
  querySeconds: DEFAULT_CORE_LIMITS.milliseconds / 1000,
  /** How long a visitor waits for a page to be rendered. */
  renderSeconds: 2,
  /** One answer of `/read`, where a fact repeats all its ancestors. */
  answerBytes: 64 * MB,
  /** What the requests under way may hold together. Under Node, the default follows the size of the heap. */
  memoryBytes: 1024 * MB,
  /** Requests and frames a minute. */
  addressRate: 120_000,
  userRate: 60_000,
  /** New device users an hour. */
  addressUsers: 2500,
  newUsers: 25_000,
  /** Bytes stored in a day. */
  userBytes: 200 * MB,
  addressBytes: 1024 * MB,
  /** WebSockets and unanswered requests. Under Node, the default of `connections` follows the size of the heap. */
  addressConnections: 1000,
  connections: 32_000,
  /** How long a reader may leave what was sent unread. */
  stallSeconds: 30,
  heartbeatSeconds: 20,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;
export type LimitName = keyof Limits;

/** Names in either spelling, `factBytes` or `fact-bytes`. A size may be a text such as `4MB`. */
export type LimitOptions = Readonly<Record<string, number | string | undefined>>;

/** Timers overflow a little above 24 days. */
const LONGEST_SECONDS = 86_400;
const UNITS: Readonly<Record<string, number>> = { '': 1, k: KB, m: MB, g: 1024 * MB };
const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as LimitName[];

export function flagOf(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** The unit may be left off, so `fact` names `fact-bytes`. */
function limitNamed(name: string): LimitName {
  const flag = flagOf(name);
  const found = LIMIT_NAMES.find((known) => [flag, `${flag}-bytes`, `${flag}-seconds`].includes(flagOf(known)));
  if (found) return found;
  const flags = LIMIT_NAMES.map(flagOf);
  return invalidOption(`There is no limit ${quote(name)}.${didYouMean(flag, flags)} The limits are ${flags.join(', ')}.`);
}

function amountOf(name: LimitName, value: number | string): number {
  const size = name.endsWith('Bytes') && /^([\d.]+)\s*([kmg]?)i?b?$/i.exec(String(value).trim());
  const amount = size ? Math.floor(Number(size[1]) * UNITS[size[2].toLowerCase()]) : Number(value);
  if (name.endsWith('Seconds') ? amount > 0 : amount >= 1) {
    return Math.min(amount, name.endsWith('Seconds') ? LONGEST_SECONDS : Number.MAX_SAFE_INTEGER);
  }
  return invalidOption(
    `The limit ${flagOf(name)} must be a positive number, such as ${DEFAULT_LIMITS[name]}, not ${quote(String(value))}.`,
  );
}

export function readLimits(options: LimitOptions = {}, defaults: Partial<Limits> = {}): Limits {
  const limits = { ...DEFAULT_LIMITS, ...defaults };
  for (const [given, value] of Object.entries(options)) {
    const name = limitNamed(given);
    if (value !== undefined) limits[name] = amountOf(name, value);
  }
  return limits;
}

function durationOf(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  return seconds < 120 ? `${seconds} s` : seconds < 7200 ? `${Math.ceil(seconds / 60)} min` : `${Math.ceil(seconds / 3600)} h`;
}

export class LimitError extends FactlineError {
  readonly limit: LimitName;
  /** Milliseconds after which the same request may succeed. */
  readonly retryAfter: number | undefined;
  /** Set when a storage quota is used up: the policy's types of removals, which are still accepted. */
  removalTypes: readonly string[] | undefined;

  /** `what` is the subject of "… is over the limit". */
  constructor(what: string, name: LimitName, limit: number, retryAfter?: number) {
    const flag = flagOf(name);
    const remedy = retryAfter ? `Try again in ${durationOf(retryAfter)}` : 'Make it smaller';
    super(
      'limit-exceeded',
      `${what} is over the limit ${flag}=${limit}. ${remedy}, or start the replicator with a higher --limit ${flag}.`,
    );
    this.limit = name;
    this.retryAfter = retryAfter;
  }
}

const utf8 = new TextEncoder();

export function bytesIn(text: string): number {
  return /[^\0-\x7f]/.test(text) ? utf8.encode(text).length : text.length;
}

/** Encodes the text only when its length leaves the answer open. */
export function isLongerThan(text: string, bytes: number): boolean {
  return text.length > bytes || (text.length * 3 > bytes && bytesIn(text) > bytes);
}
