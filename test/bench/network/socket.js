import { once } from 'node:events';
import WebSocket from 'ws';
import { referenceTo } from '../../../src/fact/record.ts';
import { readServerFrames, writeFrames } from '../../../src/protocol/frames.ts';
import { packFacts } from '../../../src/protocol/packed-facts.ts';

/** The least client of the conversation. It keeps and checks nothing, so what it measures is the replicator. */
export class Socket {
  #socket;
  #requests = new Map();
  #lastId = 0;

  /** Without a device, the caller is anonymous. */
  static async open({ url }, device) {
    const socket = new WebSocket(`${url.replace('http', 'ws')}/sync`);
    await once(socket, 'open');
    socket.send(writeFrames([{ kind: 'hello', version: 2, token: await device?.token() }]));
    return new Socket(socket);
  }

  constructor(socket) {
    this.#socket = socket;
    socket.on('message', (data) => readServerFrames(data.toString()).forEach((frame) => this.#take(frame)));
    socket.on('close', (code) => this.#fail(`The socket closed with ${code}.`));
  }

  /** Takes the result of `pack`, and resolves once that is durable. */
  save(packed) {
    return this.#ask((id) => `{"kind":"save","id":${id},"facts":${packed}}\n`);
  }

  /** Calls `onFact` with the hash of each fact that arrives whole, and resolves to the bookmark once it is current. */
  async watch({ specification, given, ...options }, onFact) {
    const request = (id) => writeFrames([{ kind: 'watch', id, specification, given: [referenceTo(given)], ...options }]);
    const { bookmark, decision } = await this.#ask(request, ({ facts }) => {
      for (const [, hash, fields] of facts) if (fields) onFact(hash);
    });
    if (decision && decision.decision !== 'authorized') throw new Error(`The watch is ${decision.decision}: ${decision.reason}`);
    return bookmark;
  }

  /** Sends a request as a page once sent it, and resolves at its first whole answer. `onFrame` gets all its frames. */
  replay(frame, onFrame) {
    return this.#ask((id) => writeFrames([{ ...frame, id }]), onFrame);
  }

  close() {
    this.#socket.terminate();
  }

  #ask(textFor, onFrame) {
    return new Promise((resolve, reject) => {
      this.#requests.set(++this.#lastId, { resolve, reject, onFrame });
      this.#socket.send(textFor(this.#lastId));
    });
  }

  #take(frame) {
    if (frame.kind === 'error') return this.#fail(frame.message);
    const request = this.#requests.get(frame.id);
    request?.onFrame?.(frame);
    if (frame.kind === 'saved' || frame.kind === 'notices' || frame.current) request.resolve(frame);
  }

  #fail(message) {
    for (const { reject } of this.#requests.values()) reject(new Error(message));
  }
}

export async function withSocket(server, device, use) {
  const socket = await Socket.open(server, device);
  try {
    return await use(socket);
  } finally {
    socket.close();
  }
}

export const pack = (records) => JSON.stringify(packFacts(records));

export function inBatches(records, size) {
  const batches = [];
  for (let start = 0; start < records.length; start += size) batches.push(records.slice(start, start + size));
  return batches;
}
