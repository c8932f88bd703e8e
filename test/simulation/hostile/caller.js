import { CONVERSATION_VERSION } from '../../../src/protocol/description.ts';
import { Network } from '../network.js';
import { tokenFor } from '../replicator.js';
import { Party } from '../world.js';

const BASE = 'https://replicator.invalid/jinaga';
const utf8 = new TextDecoder();

/** Sends requests to a simulated replicator with no client in between, and keeps all that comes back. */
export class Caller {
  /** Each has the `request`, its `answer` so far, and the places in the replicator's history `from` and `until` which it ran. */
  exchanges = [];
  #world;
  #replicator;
  #network;
  #party;

  constructor(world, weather, replicator, name) {
    this.#world = world;
    this.#replicator = replicator;
    this.#network = new Network(world, weather, replicator, name);
    this.#party = new Party(name);
  }

  /** A request that has no `user` is sent anonymously. */
  send(request) {
    const { history } = this.#replicator;
    // The last commit in the history may not be visible yet.
    const exchange = { request, answer: '', from: Math.max(0, history.length - 2), until: history.length };
    const hear = (text) => Object.assign(exchange, { answer: exchange.answer + text, until: history.length });
    this.exchanges.push(exchange);
    this.#world.after(this.#party, 0, 'hostile request', () => {
      const token = request.user && tokenFor(request.user);
      if (request.frames) this.#converse(request, token, hear);
      else void this.#call(request, token, hear);
    });
    return exchange;
  }

  #converse({ frames, receipt, hasSocket }, token, hear) {
    const body = [{ kind: 'hello', version: CONVERSATION_VERSION, token, receipt }, ...frames]
      .map((frame) => `${JSON.stringify(frame)}\n`)
      .join('');
    if (!hasSocket) return void this.#fetch('/sync', { method: 'POST', headers: {}, body }, hear);
    const socket = this.#network.openSocket(this.#party);
    socket.onopen = () => socket.send(body);
    socket.onmessage = ({ data }) => {
      hear(data);
      if (!frames.some(({ live }) => live) && !data.includes('"welcome"') && frames.length === 1) socket.close();
    };
  }

  async #call({ path, body, headers, streams }, token, hear) {
    const credentials = token ? { Authorization: `Bearer ${token}` } : {};
    const text = await this.#fetch(path, { method: 'POST', headers: { ...headers, ...credentials }, body }, hear);
    const [, feed] = /^{"feeds":\["([^"]+)"/.exec(text) ?? [];
    const accept = streams && { Accept: 'application/x-jinaga-feed-stream' };
    if (feed) await this.#fetch(`/feeds/${feed}`, { method: 'GET', headers: { ...accept, ...credentials } }, hear);
  }

  /** Gives the body, as far as it came. */
  async #fetch(path, init, hear) {
    let text = '';
    try {
      const { status, headers, body } = await this.#network.fetch(this.#party, BASE + path, {
        ...init,
        signal: { addEventListener() {} },
      });
      hear(`\n${status} ${headers.get('Factline-Error') ?? ''}\n`);
      const reader = body.getReader();
      for (let chunk; (chunk = (await reader.read()).value);) {
        text += utf8.decode(chunk);
        hear(utf8.decode(chunk));
      }
    } catch (error) {
      hear(`\n${error.message}\n`);
    }
    return text;
  }
}
