import type { Failure } from '../../protocol/frames.ts';
import { type ErrorCode, FactlineError, messageOf } from '../../text/error.ts';
import { SaveError } from '../core/contract.ts';
import { type Output, type HttpReply, textReply } from './http.ts';
import { LimitError } from './limits.ts';
import { type Log, logDrop } from './log.ts';

/** An error whose status is not the usual one for its code. */
export class StatusError extends FactlineError {
  readonly status: number;

  constructor(status: number, code: ErrorCode, message: string) {
    super(code, message);
    this.status = status;
  }
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  unauthenticated: 401,
  denied: 403,
  refused: 403,
  'not-found': 404,
  unreachable: 503,
  closed: 503,
  'newer-format': 503,
  'storage-blocked': 503,
  'storage-corrupt': 503,
  'storage-failed': 503,
  'storage-full': 507,
};

export const RETRY_MILLISECONDS = 1000;
const UNEXPECTED = { code: 'storage-failed', message: 'The replicator failed, and its log says why. Try again.' } as const;

/** A store's own messages name its file, or its host and user, so callers get these in their place. */
const FOR_CALLERS: Partial<Record<ErrorCode, string>> = {
  'storage-failed': "The replicator's database failed, and its log says why. Try again.",
  'storage-corrupt': "The replicator's database is damaged, and its log says how. Try again once it is restored.",
  'storage-full': "The replicator's database has no room left. Try again once its operator has freed some.",
};

function statusOf(error: unknown): number {
  if (error instanceof StatusError) return error.status;
  if (error instanceof LimitError) return error.retryAfter ? 429 : error.limit.endsWith('Bytes') ? 413 : 400;
  return error instanceof FactlineError ? (STATUSES[error.code] ?? 400) : 500;
}

/** Logs an error unless it is the caller's own, or an orderly stop. */
export function logFault(error: unknown, log: Log): void {
  const code = error instanceof FactlineError ? error.code : undefined;
  // A caller who speaks another version of the conversation is no fault of the replicator's.
  if (statusOf(error) < 500 || code === 'closed' || error instanceof StatusError) return;
  const stack = !code && error instanceof Error ? error.stack : undefined;
  log({ level: 'error', event: 'failure', code, message: messageOf(error), stack });
}

/** Ends a response that fails after its status has been sent. */
export function cutShort(output: Output, error: unknown, log: Log, address: string): void {
  logFault(error, log);
  logDrop(log, address, messageOf(error));
  output.abort();
}

/** Tells the caller what it may know. A fault of the replicator is logged, and is always worth another try. */
export function failureOf(error: unknown, log: Log): Failure {
  logFault(error, log);
  const { code, message } = error instanceof FactlineError ? error : UNEXPECTED;
  log({ level: 'debug', event: 'refusal', code });
  if (statusOf(error) >= 500) {
    const told = (error instanceof FactlineError && FOR_CALLERS[code]) || message;
    return { kind: 'error', code, message: told, retryAfter: RETRY_MILLISECONDS };
  }
  const missing = error instanceof SaveError && code === 'missing-predecessor' ? error.facts : undefined;
  const { retryAfter, removalTypes }: Partial<LimitError> = error instanceof LimitError ? error : {};
  const sentence = error instanceof SaveError ? error.sentence : undefined;
  return { kind: 'error', code, message, sentence, missing, retryAfter, removalTypes };
}

export function failureReply(error: unknown, log: Log): HttpReply {
  const { code, message, retryAfter } = failureOf(error, log);
  return textReply(statusOf(error), message, {
    'Factline-Error': code,
    ...(retryAfter && { 'Retry-After': String(Math.ceil(retryAfter / 1000)) }),
    ...(code === 'unauthenticated' && { 'WWW-Authenticate': 'Bearer' }),
  });
}
