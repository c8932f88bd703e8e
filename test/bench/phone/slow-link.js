// A slow network in front of a server. The browser's own throttling would leave out the service worker and the handshakes.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const ROUND_TRIP = 150;
const BYTES_PER_MILLISECOND = 1_600_000 / 8 / 1000;
const PACKET = 1460;

/** One direction of the link. The connections that have something to send take turns, a packet at a time. */
class Lane {
  #queues = new Map();
  #freeAt = 0;
  #isSending = false;

  /** Carries all that `from` sends, starting no earlier than `opensAt`. */
  carry(from, to, opensAt) {
    const add = (packet) => {
      if (!this.#queues.has(to)) this.#queues.set(to, []);
      this.#queues.get(to).push(packet);
      if (this.#isSending) return;
      this.#freeAt = Math.max(this.#freeAt, performance.now());
      this.#send();
    };
    const start = () => {
      from.on('data', (bytes) => {
        for (let at = 0; at < bytes.length; at += PACKET) add(bytes.subarray(at, at + PACKET));
      });
    };
    from.on('error', () => {}).on('close', () => add(Buffer.alloc(0)));
    setTimeout(start, opensAt - performance.now());
  }

  #send() {
    for (const [to, packets] of this.#queues) {
      if (this.#freeAt > performance.now()) break;
      const packet = packets.shift();
      this.#queues.delete(to);
      if (packets.length > 0 && !to.destroyed) this.#queues.set(to, packets);
      this.#freeAt += packet.length / BYTES_PER_MILLISECOND;
      setTimeout(() => (packet.length > 0 ? to.write(packet) : to.end()), ROUND_TRIP / 2);
    }
    this.#isSending = this.#queues.size > 0;
    if (this.#isSending) setTimeout(() => this.#send(), this.#freeAt - performance.now());
  }
}

/** Resolves to `{ origin, close }`. Once it is closed, its origin is as unreachable as with no network. */
export async function slowLink(origin) {
  const [up, down] = [new Lane(), new Lane()];
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (phone) => {
    const host = connect({ host: '127.0.0.1', port: new URL(origin).port, noDelay: true });
    sockets.add(phone).add(host);
    up.carry(phone, host, performance.now() + ROUND_TRIP);
    down.carry(host, phone, 0);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
