// Requests and replies in a form that does not depend on the platform. ../node/ makes them from Node's own, and
// in-page.ts from those of `fetch`.

import type { Piece } from '../../fact/file-pieces.ts';

export interface IncomingRequest {
  readonly method: string;
  /** Below the base URL, with a leading slash. */
  readonly path: string;
  readonly query: URLSearchParams;
  /** The caller's address, which rates and quotas count against. */
  readonly address: string;
  /** `name` is in lower case. */
  header(name: string): string | undefined;
  /** Returns the media type that `Accept` prefers among the offers, and the first of several that it likes equally. */
  accepts(offers: readonly string[]): string | undefined;
  /**
   * Rejects with `limit-exceeded` as soon as the body is known to be longer than `mostBytes`.
   * `onBytes` gets the memory that each piece takes as it arrives, and may throw to refuse the rest.
   */
  text(mostBytes: number, onBytes?: (count: number) => void): Promise<string>;
  /** The same for a body that is no text. */
  bytes(mostBytes: number, onBytes?: (count: number) => void): Promise<Piece>;
}

/** The sending side of a streamed answer or of a socket. */
export interface Output {
  /** Aborted once nothing more can be sent, whichever side ended it. */
  readonly closed: AbortSignal;
  /** Resolves when the reader has made room for more, or when the output closes. It never rejects. */
  send(content: string | Uint8Array): Promise<void>;
  /** Closes after what has been sent. */
  end(): void;
  /** Closes so that the reader sees a failure, never a complete answer. */
  abort(): void;
}

export interface HttpReply {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  /** A function streams the body. It must end the output, and never rejects. */
  readonly body?: string | ((output: Output) => Promise<void>);
}

export const JSON_TYPE = 'application/json; charset=utf-8';

export function whenAborted(signal: AbortSignal, listener: () => void): void {
  if (signal.aborted) listener();
  else signal.addEventListener('abort', listener, { once: true });
}

export function jsonReply(value: unknown): HttpReply {
  return { status: 200, headers: { 'Content-Type': JSON_TYPE }, body: JSON.stringify(value) };
}

export function textReply(status: number, text: string, headers?: HttpReply['headers']): HttpReply {
  const body = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return { status, headers: { 'Content-Type': 'text/plain; charset=utf-8', ...headers }, body };
}
