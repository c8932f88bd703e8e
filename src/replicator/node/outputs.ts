import type { ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';
import type { Output } from '../service/http.ts';
import { type Log, logDrop } from '../service/log.ts';
import type { GzipPieces } from './deflate.ts';

/** Each piece of this size must get through within the stall limit, so a reader on a slow line is not dropped. */
const PIECE_BYTES = 64 * 1024;

interface Channel {
  /** Calls `taken` once the piece has left this process. */
  write(piece: Buffer, last: boolean, taken: () => void): void;
  end(): void;
  abort(): void;
}

export interface StallLimit {
  readonly stallSeconds: number;
  onStall(): void;
}

export function stallLimitFor(address: string, stallSeconds: number, log: Log): StallLimit {
  return { stallSeconds, onStall: () => logDrop(log, address, `It took nothing within stall-seconds=${stallSeconds}.`) };
}

/** Sends one text at a time, in order, and drops a reader that takes nothing for `stallSeconds`. */
class PacedOutput implements Output {
  readonly #channel: Channel;
  readonly #stallLimit: StallLimit;
  readonly #closing = new AbortController();
  #queue = Promise.resolve();
  #release: (() => void) | undefined;
  #ending = false;

  constructor(channel: Channel, stallLimit: StallLimit) {
    this.#channel = channel;
    this.#stallLimit = stallLimit;
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  send(content: string | Uint8Array): Promise<void> {
    if (this.#ending) return this.#queue;
    return (this.#queue = this.#queue.then(() => (this.closed.aborted ? undefined : this.#write(Buffer.from(content)))));
  }

  end(): void {
    if (this.#ending) return;
    this.#ending = true;
    void this.#queue.then(() => {
      if (!this.closed.aborted) this.#channel.end();
      this.markClosed();
    });
  }

  abort(): void {
    this.#channel.abort();
    this.markClosed();
  }

  markClosed(): void {
    this.#ending = true;
    // Without a reason, `abort` would build an exception for every request.
    this.#closing.abort('closed');
    this.#release?.();
  }

  #drop(): void {
    this.#stallLimit.onStall();
    this.abort();
  }

  async #write(bytes: Buffer): Promise<void> {
    for (let start = 0; start < bytes.length && !this.closed.aborted; start += PIECE_BYTES) {
      const stall = setTimeout(() => this.#drop(), this.#stallLimit.stallSeconds * 1000);
      await new Promise<void>((resolve) => {
        this.#release = resolve;
        this.#channel.write(bytes.subarray(start, start + PIECE_BYTES), start + PIECE_BYTES >= bytes.length, resolve);
      });
      clearTimeout(stall);
    }
  }
}

/** With `gzip`, the body is compressed. */
export function responseOutput(response: ServerResponse & { flush?(): void }, stallLimit: StallLimit, gzip?: GzipPieces): Output {
  const output = new PacedOutput(
    {
      write(piece, _last, taken) {
        if (response.write(gzip?.next(piece) ?? piece)) taken();
        else response.once('drain', taken);
        // A compressing middleware adds this, and holds everything back until it is called.
        response.flush?.();
      },
      end: () => response.end(gzip?.end()),
      abort: () => response.destroy(),
    },
    stallLimit,
  );
  if (response.destroyed || response.socket?.destroyed) output.markClosed();
  response.once('close', () => output.markClosed());
  return output;
}

export function socketOutput(socket: WebSocket, stallLimit: StallLimit): Output {
  const output = new PacedOutput(
    {
      write: (piece, last, taken) => socket.send(piece, { binary: false, fin: last }, () => taken()),
      end: () => socket.close(1000),
      abort: () => socket.terminate(),
    },
    stallLimit,
  );
  socket.once('close', () => output.markClosed());
  return output;
}
