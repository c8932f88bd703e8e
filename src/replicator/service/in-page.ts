// Runs a service with no server, for tests in a page.

import { decodeText } from '../../text/decode.ts';
import { type IncomingRequest, type Output, whenAborted } from './http.ts';
import { type Authenticator, userRecord } from './identity.ts';
import { LimitError } from './limits.ts';
import type { Service } from './service.ts';

const utf8 = new TextEncoder();

/** The token with which `trustingIdentity` takes a caller for the user who has this key. */
export function tokenFor(publicKey: string): string {
  return encodeURIComponent(publicKey);
}

/** Takes every token at its word, so it must never be used on a network. */
export const trustingIdentity: Authenticator = {
  anonymous: true,
  authenticate: async (token) => ({ user: userRecord(decodeURIComponent(token)), displayName: '' }),
};

/** An output that hands all that is sent on at once. `onClose` is called once, and told whether the end was orderly. */
export function directOutput(onSent: (content: string | Uint8Array) => void, onClose: (orderly: boolean) => void): Output {
  const closing = new AbortController();
  const close = (orderly: boolean): void => {
    if (closing.signal.aborted) return;
    closing.abort();
    onClose(orderly);
  };
  return {
    closed: closing.signal,
    send: async (content) => void (closing.signal.aborted || onSent(content)),
    end: () => close(true),
    abort: () => close(false),
  };
}

function readRequest(request: Request, base: string): IncomingRequest {
  const { pathname, searchParams } = new URL(request.url);
  const accept = request.headers.get('accept') ?? '*/*';
  async function bytes(mostBytes: number): Promise<Uint8Array<ArrayBuffer>> {
    const body = await request.arrayBuffer();
    if (body.byteLength > mostBytes) throw new LimitError('The request', 'requestBytes', mostBytes);
    return new Uint8Array(body);
  }
  return {
    method: request.method,
    path: pathname.slice(base.length),
    query: searchParams,
    address: 'page',
    header: (name) => request.headers.get(name) ?? undefined,
    accepts: (offers) => offers.find((offer) => accept.includes(offer)) ?? (accept.includes('*/*') ? offers[0] : undefined),
    text: async (mostBytes) => decodeText(await bytes(mostBytes), 'invalid-request'),
    bytes,
  };
}

/** Answers as `fetch` would. `base` is the path under which the routes hang. */
export async function fetchFrom(service: Service, request: Request, base = '/jinaga'): Promise<Response> {
  const { status, headers, body } = await service.handle(readRequest(request, base));
  if (typeof body !== 'function') return new Response(body, { status, headers });
  let output: Output;
  let isCancelled = false;
  return new Response(
    new ReadableStream<Uint8Array>({
      start(stream) {
        output = directOutput(
          (content) => stream.enqueue(typeof content === 'string' ? utf8.encode(content) : content),
          (orderly) => {
            if (orderly) stream.close();
            else if (!isCancelled) stream.error(request.signal.reason ?? new TypeError('The answer was cut short.'));
          },
        );
        whenAborted(request.signal, output.abort);
        void body(output);
      },
      cancel() {
        isCancelled = true;
        output.abort();
      },
    }),
    { status, headers },
  );
}
