// Compresses sync traffic. A compressor takes a quarter of a megabyte, and thousands of connections stay open for hours, so
// none of them keeps one: each piece is compressed on its own, and the pieces still make one valid stream.

import type { IncomingMessage } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { constants, crc32, deflateRawSync, inflateRawSync } from 'node:zlib';
import Negotiator from 'negotiator';
import type { WebSocket } from 'ws';
import type { MemoryClaim } from '../core/contract.ts';
import type { HttpReply } from '../service/http.ts';

/** Less than this fits in one packet anyway. */
export const LEAST_COMPRESSED_BYTES = 1024;

/** The pieces are small, and other callers wait meanwhile, so this is one of the quick levels. */
const LEVEL = 3;
const LEAST_WINDOW_BITS = 9;
/** The mark with which a flushed piece ends. WebSocket leaves it off the end of a message. */
const FLUSH_MARK = Buffer.from([0, 0, 0xff, 0xff]);

/** Each fragment of a message takes memory of its own, however few bytes it has. */
export const MOST_FRAGMENTS = 1024;
const TOO_BIG = 1009;
const USUAL_GROWTH = 20;
const USUAL_BYTES = 64 * 1024;
const UNUSUAL_BYTES_A_MILLISECOND = 50_000;

const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const LAST_BLOCK = Buffer.from([3, 0]);

/** One push may go to thousands of sockets at once, so a small piece takes small tables and a small buffer. */
function deflatePiece(piece: Uint8Array, mostWindowBits = constants.Z_MAX_WINDOWBITS): Buffer {
  const windowBits = Math.max(LEAST_WINDOW_BITS, Math.min(Math.ceil(Math.log2(piece.length)), mostWindowBits));
  const sizes = { windowBits, memLevel: windowBits - 7, chunkSize: 2 ** (windowBits - 2) };
  return deflateRawSync(piece, { ...sizes, level: LEVEL, finishFlush: constants.Z_SYNC_FLUSH });
}

/** A reply that states its own length or range is a file, and is sent as it is. */
export function isWorthCompressing(request: IncomingMessage, { status, headers = {}, body = '' }: HttpReply): boolean {
  if (status !== 200 || request.method === 'HEAD' || 'Content-Length' in headers) return false;
  if (typeof body === 'string' && body.length < LEAST_COMPRESSED_BYTES) return false;
  return /^text\/|json|jinaga/.test(headers['Content-Type']) && new Negotiator(request).encoding(['gzip']) === 'gzip';
}

/** A gzip stream in which each piece can be read as soon as it has arrived. */
export class GzipPieces {
  #checksum = 0;
  #length = 0;
  #header = GZIP_HEADER;

  next(piece: Buffer): Buffer {
    this.#checksum = crc32(piece, this.#checksum);
    this.#length += piece.length;
    return this.#withHeader(deflatePiece(piece));
  }

  end(): Buffer {
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(this.#checksum, 0);
    trailer.writeUInt32LE(this.#length % 2 ** 32, 4);
    return this.#withHeader(LAST_BLOCK, trailer);
  }

  #withHeader(...parts: Buffer[]): Buffer {
    const bytes = Buffer.concat([this.#header, ...parts]);
    this.#header = GZIP_HEADER.subarray(0, 0);
    return bytes;
  }
}

/** Neither end may refer to an earlier message, so that nothing has to be kept between messages. */
export const SOCKET_DEFLATE = { serverNoContextTakeover: true, clientNoContextTakeover: true, threshold: LEAST_COMPRESSED_BYTES };

type Transform = (data: Buffer, isLast: boolean, done: (error: Error | null, result?: Buffer) => void) => void;

/** The part of `ws` that does permessage-deflate for one socket. The library does not publish it, so a test watches it. */
interface DeflateExtension {
  readonly params: { readonly server_max_window_bits?: number };
  compress: Transform;
  decompress: Transform;
}

/** Resolves when the next message may be unpacked that grows by more than is usual. */
let nextTurn: Promise<unknown> = Promise.resolve();

/** Returns nothing if the message comes to more than `mostBytes`. */
function inflateWithin(packed: Buffer, mostBytes: number): Buffer | undefined {
  try {
    const chunkSize = Math.min(constants.Z_MIN_CHUNK + 4 * packed.length, USUAL_BYTES);
    return inflateRawSync(packed, { chunkSize, finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: mostBytes });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw error;
  }
}

/** A message can unpack to a thousand times its size. Such messages take turns, so that they cannot use up the processor. */
async function inflate(socket: WebSocket, packed: Buffer, mostBytes: number): Promise<Buffer | undefined> {
  const usual = inflateWithin(packed, Math.min(USUAL_GROWTH * packed.length + USUAL_BYTES, mostBytes));
  if (usual) return usual;
  const isOpen = (): boolean => socket.readyState === socket.OPEN;
  const unpacked = nextTurn.then(() =>
    isOpen() ? inflateWithin(packed, mostBytes) : Promise.reject(new Error('It has closed.')),
  );
  const rest = (bytes = mostBytes): unknown => delay(bytes / UNUSUAL_BYTES_A_MILLISECOND);
  nextTurn = unpacked.then(
    (message) => rest(message?.length),
    () => isOpen() && rest(),
  );
  return unpacked;
}

/**
 * The library would keep a compressor and a decompressor for as long as the socket is open, and has no option against that.
 * So these take their place. `claim` gets the memory of what a message unpacks to.
 */
export function deflateWithoutState(socket: WebSocket, claim: MemoryClaim, mostBytes: number): void {
  const extension = (socket as unknown as { _extensions: Partial<Record<string, DeflateExtension>> })._extensions[
    'permessage-deflate'
  ];
  if (!extension) return;
  extension.compress = (data, isLast, done) => {
    const piece = deflatePiece(data, extension.params.server_max_window_bits);
    process.nextTick(done, null, isLast ? piece.subarray(0, -FLUSH_MARK.length) : piece);
  };

  let fragments: Buffer[] = [];
  let length = 0;
  const unpack = async (data: Buffer, isLast: boolean): Promise<Buffer> => {
    fragments.push(data);
    length += data.length;
    if (!isLast && length <= mostBytes && fragments.length < MOST_FRAGMENTS) return Buffer.alloc(0);
    const packed = Buffer.concat([...fragments, FLUSH_MARK]);
    [fragments, length] = [[], 0];
    const message = isLast && (await inflate(socket, packed, mostBytes));
    if (message) return (claim.take(message.length), message);
    socket.close(TOO_BIG);
    throw new RangeError('Max payload size exceeded');
  };
  extension.decompress = (data, isLast, done) => void unpack(data, isLast).then((message) => done(null, message), done);
}
