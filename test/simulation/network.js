import { directOutput } from '../../src/replicator/service/in-page.ts';
import { Link } from './link.js';

const utf8 = new TextEncoder();
const ABNORMAL_CLOSURE = 1006;

/** `fetch` and WebSocket from one device to the replicator. Every request has a link of its own, so they overtake. */
export class Network {
  isOnline = true;
  /** All that the replicator has said to it. Each has the `answer`, and the places in the history `from` and `until` which it may reflect. */
  heard = [];
  #world;
  #weather;
  #replicator;
  #address;
  #links = new Set();

  constructor(world, weather, replicator, address) {
    this.#world = world;
    this.#weather = weather;
    this.#replicator = replicator;
    this.#address = address;
  }

  /** Whether a tab still counts on a connection that has gone silent. */
  get hasDeadLink() {
    return [...this.#links].some(({ isCut }) => isCut);
  }

  cut(noticed) {
    for (const link of this.#links) link.cut(noticed);
  }

  openSocket(tab) {
    const { link, service } = this.#connect(tab);
    let conversation;
    const send = (text) => {
      this.#overhear(text);
      link.toServer(text, () => conversation.receive(text));
    };
    const socket = { send, close: () => link.close() };
    link.onClientBreak = () => socket.onclose?.({ code: ABNORMAL_CLOSURE });
    link.toServer('upgrade', () => {
      const output = directOutput(
        (data) => link.toClient(this.#hear(data), () => socket.onmessage?.({ data })),
        () => link.toClient('closed', link.onClientBreak),
      );
      link.onServerBreak = output.abort;
      link.toClient('open', () => socket.onopen?.());
      conversation = service.converse(this.#address, output);
    });
    return socket;
  }

  fetch(tab, url, init) {
    const world = this.#world;
    if (init.signal.aborted) return Promise.reject(init.signal.reason);
    if (world.strikes(this.#weather.repeatedRequest, 'repeated request')) {
      const again = () => this.#request(world.outside, url, init, () => {}).close();
      world.after(world.outside, world.random.next() * 3000, 'repeat', again);
    }
    if (url.includes('/sync')) this.#overhear(init.body);
    const parts = new Inflow();
    const link = this.#request(tab, url, init, (part) => parts.push(part));
    init.signal.addEventListener('abort', () => link.close());
    return parts
      .next()
      .then(({ status, headers }) => ({
        status,
        ok: status < 300,
        headers: { get: (name) => headers[name] ?? null },
        body: { getReader: () => ({ read: async () => ({ value: await parts.next() }) }) },
      }));
  }

  #overhear(message) {
    if (/"kind":"(save|watch|load|notices|check)"/.test(message))
      this.#replicator.overheard.push({ text: message, address: this.#address });
  }

  #hear(answer) {
    const { process, history } = this.#replicator;
    this.heard.push({ answer, from: process.from, until: history.length });
    return answer;
  }

  #connect(tab) {
    const { party, service } = this.#replicator.process;
    const link = new Link(this.#world, this.#weather, tab, party, this.#links);
    if (!this.isOnline || !service) link.cut(true);
    return { link, service };
  }

  /** `take` gets the head of the answer, its chunks, and then nothing; or at any point an error. */
  #request(tab, url, init, take) {
    const { link, service } = this.#connect(tab);
    const answer = (label, part) => link.toClient(label, () => take(part));
    const write = (text) => answer(this.#hear(text), utf8.encode(text));
    const end = (isOrderly) => (isOrderly ? answer('end') : link.toClient('closed', link.onClientBreak));
    link.onClientBreak = () => take(new TypeError('Failed to fetch'));
    link.toServer(`${init.method} ${url} ${init.body ?? ''}`, async () => {
      const output = directOutput(write, end);
      link.onServerBreak = output.abort;
      const reply = await service.handle(callOf(url, init, this.#address));
      // A proxy gives up, though the replicator does the work.
      if (this.#world.strikes(this.#weather.badGateway, 'bad gateway')) {
        answer('502', { status: 502, headers: {} });
        end(true);
      }
      answer(String(reply.status), reply);
      if (typeof reply.body === 'function') return reply.body(output);
      if (reply.body) write(reply.body);
      output.end();
    });
    return link;
  }
}

/** The parts of an answer, for one reader. */
class Inflow {
  #parts = [];
  #wake;

  push(part) {
    this.#parts.push(part);
    this.#wake?.();
  }

  async next() {
    if (this.#parts.length === 0) await new Promise((resolve) => (this.#wake = resolve));
    const part = this.#parts.shift();
    if (part instanceof Error) throw part;
    return part;
  }
}

function callOf(url, { method, headers, body }, address) {
  const [path, query] = url.split('/jinaga')[1].split('?');
  const header = (wanted) => Object.entries(headers).find(([name]) => name.toLowerCase() === wanted)?.[1];
  return {
    method,
    path,
    query: new URLSearchParams(query),
    address,
    header,
    accepts: (offers) => (header('accept') ? offers.find((offer) => offer === header('accept')) : offers[0]),
    text: async () => body ?? '',
  };
}
