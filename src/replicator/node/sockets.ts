import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { messageOf } from '../../text/error.ts';
import type { MemoryClaim } from '../core/contract.ts';
import type { Conversation } from '../service/conversation.ts';
import type { Limits } from '../service/limits.ts';
import { type Log, logDrop } from '../service/log.ts';
import type { Service } from '../service/service.ts';
import { deflateWithoutState, MOST_FRAGMENTS, SOCKET_DEFLATE } from './deflate.ts';
import { type StallLimit, stallLimitFor, socketOutput } from './outputs.ts';
import { PIECE_OVERHEAD_BYTES } from './read-request.ts';

/** An unanswered message counts as at least this much, so that tiny ones cannot pile up without end. */
const LEAST_MESSAGE_BYTES = 16 * 1024;
const CONTROL_HEADER_BYTES = 6;

/** Carries conversations over WebSocket. */
export class Sockets {
  readonly #limits: Limits;
  readonly #log: Log;
  readonly #server: WebSocketServer;

  constructor(limits: Limits, log: Log) {
    this.#limits = limits;
    this.#log = log;
    const maxPayload = Math.min(limits.requestBytes, 2 ** 31 - 1);
    const options = {
      noServer: true,
      autoPong: false,
      maxPayload,
      maxFragments: MOST_FRAGMENTS,
      perMessageDeflate: SOCKET_DEFLATE,
    };
    this.#server = new WebSocketServer(options);
  }

  accept(service: Service, address: string, request: IncomingMessage, socket: Duplex, head: Buffer): void {
    this.#server.handleUpgrade(request, socket, head, (webSocket) => this.#converse(service, address, webSocket, socket));
  }

  /** Resolves once every socket has closed. */
  whenClosed(): Promise<void> {
    return new Promise((resolve) => this.#server.close(() => resolve()));
  }

  terminate(): void {
    for (const socket of this.#server.clients) socket.terminate();
  }

  #converse(service: Service, address: string, socket: WebSocket, line: Duplex): void {
    const stallLimit = stallLimitFor(address, this.#limits.stallSeconds, this.#log);
    const conversation = service.converse(address, socketOutput(socket, stallLimit));
    const onFault = (error: unknown): void => logDrop(this.#log, address, messageOf(error));
    // After a fault in the framing, the library closes the socket by itself with the code that says why.
    socket.on('error', onFault);
    // The library's own pongs would pile up for a peer that pings and never reads.
    socket.on('ping', (data) => socket.bufferedAmount === 0 && socket.pong(data));
    claimArrivals(socket, line, conversation.arriving, onFault);
    deflateWithoutState(socket, conversation.arriving, this.#limits.requestBytes);
    passMessages(socket, conversation, this.#limits);
    dropWhenSilent(socket, line, stallLimit, this.#limits);
  }
}

/** The library gathers a whole message before it hands any of it on, so its memory is claimed as the bytes arrive. */
function claimArrivals(socket: WebSocket, line: Duplex, claim: MemoryClaim, onRefusal: (error: unknown) => void): void {
  let unfinished = 0;
  const take = (piece: Buffer): void => {
    try {
      unfinished += piece.length;
      claim.take(piece.length + PIECE_OVERHEAD_BYTES);
    } catch (error) {
      onRefusal(error);
      socket.terminate();
    }
  };
  const release = (): void => {
    unfinished = 0;
    claim.release();
  };
  // Pings and pongs may come between the fragments of a message, and must not release what those hold.
  const releaseIfAlone = (data: Buffer): void => void (unfinished === CONTROL_HEADER_BYTES + data.length && release());
  line.prependListener('data', take);
  socket.on('error', () => line.off('data', take));
  socket.on('message', release).on('close', release).on('ping', releaseIfAlone).on('pong', releaseIfAlone);
}

/** Passes messages to the conversation, and pauses the socket while too many of them are unanswered. */
function passMessages(socket: WebSocket, conversation: Conversation, { requestBytes }: Limits): void {
  let unanswered = 0;
  socket.on('message', (data: Buffer) => {
    const size = Math.max(data.length, LEAST_MESSAGE_BYTES);
    if ((unanswered += size) > requestBytes) socket.pause();
    void conversation.receive(data.toString()).then(() => {
      if ((unanswered -= size) <= requestBytes) socket.resume();
    });
  });
}

/** The kernel accepts small writes even for a peer that is gone or never reads, so only a ping can detect such a peer. */
function dropWhenSilent(socket: WebSocket, line: Duplex, stallLimit: StallLimit, { heartbeatSeconds }: Limits): void {
  let askedAt: number | undefined;
  line.on('data', () => (askedAt = undefined));
  const probe = setInterval(() => {
    if (socket.isPaused) askedAt = undefined;
    if (performance.now() - (askedAt ??= performance.now()) <= stallLimit.stallSeconds * 1000) return socket.ping();
    stallLimit.onStall();
    socket.terminate();
  }, heartbeatSeconds * 1000);
  socket.once('close', () => clearInterval(probe));
}
