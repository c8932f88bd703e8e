import { type ErrorCode, FactlineError, messageOf } from '../../text/error.ts';
import type { SyncTask } from '../task.ts';

/** The longest silence before a request is given up. An upload gets a millisecond more for each ten bytes. */
const TIMEOUT = 15_000;
const ENTITIES: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>' };

export interface HttpRequest {
  readonly method?: string;
  readonly token?: string;
  readonly headers?: Record<string, string>;
  readonly body?: string | Uint8Array<ArrayBuffer>;
  readonly timeout?: number;
  /** Takes a successful answer as it arrives, in runs of whole lines. The answer's `text` is then empty. */
  readonly onLines?: (lines: string) => void;
  /** The same for an answer that is no text. */
  readonly onBytes?: (bytes: Uint8Array) => void;
}

export interface HttpAnswer {
  readonly ok: boolean;
  readonly status: number;
  readonly redirected: boolean;
  readonly headers: Headers;
  readonly text: string;
}

/** An error that may say, in milliseconds, when to try again. */
export type Deferrable = FactlineError & { readonly retryAfter?: number };

export function unreachable(cause: unknown): FactlineError {
  if (cause instanceof FactlineError && cause.code === 'unreachable') return cause;
  return new FactlineError('unreachable', `The replicator cannot be reached: ${messageOf(cause)}`, { cause });
}

/** A browser's words for a request that got no answer, such as "Failed to fetch", differ and explain nothing. */
function noAnswer(url: string, cause: unknown): FactlineError {
  if (globalThis.location?.protocol === 'https:' && url.startsWith('http:')) {
    return unreachable('browsers keep an https page from calling http. Use https.');
  }
  return new FactlineError('unreachable', 'The server cannot be reached. Check the connection.', { cause });
}

export function notAnswering(): FactlineError {
  return new FactlineError('unreachable', 'The replicator is not answering.');
}

/** Resolves to any answer, whatever its status. Rejects with `unreachable`, or with the reason that `task` ended. */
export async function request(task: SyncTask, url: string, options: HttpRequest = {}): Promise<HttpAnswer> {
  const { token, body, onLines, onBytes, method = body === undefined ? 'GET' : 'POST', timeout = TIMEOUT } = options;
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const call = task.subtask();
  const giveUp = (): void => call.end(notAnswering());
  let cancel = call.after(timeout + (body?.length ?? 0) / 10, giveUp);
  try {
    const init = { method, headers, body, signal: call.signal, cache: 'no-store' } as const;
    const response = await call.race(task.platform.fetch(url, init));
    const reader = response.body?.getReader();
    const decoder = new TextDecoder();
    let text = '';
    for (let chunk; (chunk = reader && (await call.race(reader.read())).value);) {
      cancel();
      cancel = call.after(timeout, giveUp);
      if (onBytes && response.ok) {
        onBytes(chunk);
        continue;
      }
      const more = decoder.decode(chunk, { stream: true });
      const end = onLines && response.ok ? more.lastIndexOf('\n') + 1 : 0;
      if (end) onLines!(text + more.slice(0, end));
      text = end ? more.slice(end) : text + more;
    }
    const { ok, status, redirected } = response;
    return { ok, status, redirected, headers: response.headers, text };
  } catch (cause) {
    throw call.reason ?? (cause instanceof TypeError ? noAnswer(url, cause) : unreachable(cause));
  } finally {
    call.end();
  }
}

/** Makes the error for a failed request. Without `code`, it is either a failed login or an outage. */
export function errorOf({ status, headers, text }: HttpAnswer, code?: ErrorCode): Deferrable {
  const said = text
    .slice(0, 500)
    .replace(/&(amp|lt|gt);/g, (entity) => ENTITIES[entity])
    .trim();
  code ??= [401, 407, 419].includes(status) ? 'unauthenticated' : 'unreachable';
  const error = new FactlineError(code, `The replicator answered ${status}${said ? `: ${said}` : '.'}`);
  return Object.assign(error, { retryAfter: retryAfterIn(headers) });
}

/** The header holds seconds or a date. */
function retryAfterIn(headers: Headers): number {
  const text = headers.get('Retry-After') ?? '';
  return Number(text) * 1000 || Date.parse(text) - Date.now() || 0;
}

/** Parses a successful answer. If it is not JSON this gives an empty object, so that the caller's own checks fail. */
export function jsonOf<T>(answer: HttpAnswer): Partial<T> {
  if (!answer.ok) throw errorOf(answer);
  try {
    return Object(JSON.parse(answer.text)) as T;
  } catch {
    return {};
  }
}

/** Gives the length of a text in UTF-8, which is what limits count. */
export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}
