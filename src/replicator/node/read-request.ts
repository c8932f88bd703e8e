import type { IncomingMessage } from 'node:http';
import Negotiator from 'negotiator';
import { decodeText } from '../../text/decode.ts';
import { FactlineError, quote } from '../../text/error.ts';
import type { IncomingRequest } from '../service/http.ts';
import { isLongerThan, LimitError } from '../service/limits.ts';

function tooLong(mostBytes: number): LimitError {
  return new LimitError('The request', 'requestBytes', mostBytes);
}

/** Each piece of a body costs about this much beyond its bytes, which matters when a caller sends it byte by byte. */
export const PIECE_OVERHEAD_BYTES = 256;

type OnBytes = Parameters<IncomingRequest['text']>[1];

function readBytes(request: IncomingMessage, mostBytes: number, onBytes: OnBytes): Promise<Buffer<ArrayBuffer>> {
  return new Promise((resolve, reject) => {
    const cutShort = (): void => reject(new FactlineError('invalid-request', 'The request ended before its body did.'));
    if (request.destroyed) return cutShort();
    const chunks: Buffer[] = [];
    let length = 0;
    const take = (chunk: Buffer): void => {
      try {
        if ((length += chunk.length) > mostBytes) throw tooLong(mostBytes);
        onBytes?.(chunk.length + PIECE_OVERHEAD_BYTES);
        chunks.push(chunk);
      } catch (error) {
        // The rest is read and dropped, so that a client that is still sending gets to see the refusal.
        request.off('data', take).resume();
        chunks.length = 0;
        reject(error as Error);
      }
    };
    request
      .on('data', take)
      .once('end', () => resolve(Buffer.concat(chunks.splice(0))))
      .once('close', cutShort);
  });
}

/** The body as text, when a middleware has already read and parsed it. */
function parsedBody(body: unknown, mostBytes: number): string {
  const decoded = body instanceof Uint8Array ? decodeText(body, 'invalid-request') : (body ?? '');
  const text = typeof decoded === 'string' ? decoded : JSON.stringify(decoded);
  if (isLongerThan(text, mostBytes)) throw tooLong(mostBytes);
  return text;
}

type ReadMessage = IncomingMessage & { body?: unknown };

async function readBody(request: ReadMessage, mostBytes: number, onBytes: OnBytes): Promise<Buffer<ArrayBuffer>> {
  if (request.readableEnded) {
    if (request.body instanceof Uint8Array) return Buffer.from(request.body);
    throw new FactlineError('invalid-request', 'A middleware has parsed these bytes as text. Mount the replicator before it.');
  }
  if (Number(request.headers['content-length']) > mostBytes) throw tooLong(mostBytes);
  const encoding = request.headers['content-encoding'] ?? 'identity';
  if (encoding !== 'identity') {
    throw new FactlineError('invalid-request', `The body has the encoding ${quote(encoding)}. Send it uncompressed.`);
  }
  return readBytes(request, mostBytes, onBytes);
}

async function readText(request: ReadMessage, mostBytes: number, onBytes: OnBytes): Promise<string> {
  if (request.readableEnded) return parsedBody(request.body, mostBytes);
  return decodeText(await readBody(request, mostBytes, onBytes), 'invalid-request');
}

export function readRequest(request: IncomingMessage, path: string, address: string): IncomingRequest {
  return {
    method: request.method ?? 'GET',
    path,
    query: new URLSearchParams(/\?(.*)/.exec(request.url ?? '')?.[1]),
    address,
    header: (name) => request.headers[name]?.toString(),
    accepts: (offers) => new Negotiator(request).mediaType([...offers]),
    text: (mostBytes, onBytes) => readText(request, mostBytes, onBytes),
    bytes: (mostBytes, onBytes) => readBody(request, mostBytes, onBytes),
  };
}
