// Enforces the limits `address-connections` and `connections`.

import type { ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { getOrAdd } from '../core/contract.ts';
import { LimitError, type Limits } from '../service/limits.ts';
import { type Log, logDrop } from '../service/log.ts';

const RETRY_MILLISECONDS = 5000;
/** However low the limits are, so many sockets may wait, so that a burst of requests gets a 429 and not a reset. */
const LEAST_IDLE = 64;

interface Use {
  readonly address: string;
  readonly socket: Duplex;
}

/** Uses of sockets, grouped by address. It finds the address that has the most in constant time. */
class Uses {
  total = 0;
  readonly #byAddress = new Map<string, Set<Use>>();
  /** At each index, the addresses that have so many uses. The last set is never empty. */
  readonly #bySize: Set<string>[] = [];

  countOf(address: string): number {
    return this.#byAddress.get(address)?.size ?? 0;
  }

  get busiestAddress(): string {
    const [address] = this.#bySize.at(-1)!;
    return address;
  }

  add(use: Use): void {
    this.#change(use.address, (uses) => uses.add(use));
  }

  delete(use: Use): void {
    this.#change(use.address, (uses) => uses.delete(use));
  }

  closeOldestOf(address: string): void {
    const [oldest] = this.#byAddress.get(address)!;
    this.delete(oldest);
    oldest.socket.destroy();
  }

  #change(address: string, change: (uses: Set<Use>) => unknown): void {
    const uses = getOrAdd(this.#byAddress, address, () => new Set());
    const before = uses.size;
    change(uses);
    this.total += uses.size - before;
    this.#bySize[before]?.delete(address);
    if (uses.size > 0) (this.#bySize[uses.size] ??= new Set()).add(address);
    else this.#byAddress.delete(address);
    while (this.#bySize.length > 0 && !this.#bySize.at(-1)?.size) this.#bySize.pop();
  }
}

/**
 * Counts each WebSocket, and each request until it is answered. It counts these and not TCP connections, because
 * behind a proxy one TCP connection carries the requests of many callers.
 *
 * TCP connections that carry nothing are counted apart, under the same limits. They keep nobody out, since the oldest
 * is closed to make room.
 */
export class Connections {
  readonly #limits: Limits;
  readonly #log: Log;
  readonly #active = new Uses();
  readonly #idle = new Uses();
  readonly #sockets = new WeakMap<Duplex, { readonly active: Set<Use>; idle?: Use }>();

  constructor(limits: Limits, log: Log) {
    this.#limits = limits;
    this.#log = log;
  }

  get count(): number {
    return this.#active.total;
  }

  /** Takes a new TCP connection of the replicator's own server. */
  accept(socket: Duplex, address: string): void {
    this.#markIdle((this.#stateOf(socket).idle = { address, socket }));
  }

  /** Counts a request until its response closes, or a WebSocket until it does. Returns an error if there is no room. */
  admit(socket: Duplex, address: string, response?: ServerResponse): LimitError | undefined {
    if (socket.destroyed) return undefined;
    const refusal = this.#makeRoom(address);
    if (refusal) return refusal;
    const { active, idle } = this.#stateOf(socket);
    const use = { address, socket };
    if (idle) this.#idle.delete(idle);
    active.add(use);
    this.#active.add(use);
    response?.once('close', () => {
      active.delete(use);
      this.#active.delete(use);
      if (idle && active.size === 0 && !socket.destroyed) this.#markIdle(idle);
    });
    return undefined;
  }

  /** When the replicator is full, the address that has the most connections gives one up for an address that has fewer. */
  #makeRoom(address: string): LimitError | undefined {
    const { addressConnections, connections } = this.#limits;
    const count = this.#active.countOf(address);
    if (count >= addressConnections) {
      return new LimitError(
        'The number of connections from this address',
        'addressConnections',
        addressConnections,
        RETRY_MILLISECONDS,
      );
    }
    if (this.#active.total < connections) return undefined;
    const busiest = this.#active.busiestAddress;
    if (this.#active.countOf(busiest) <= count + 1) {
      return new LimitError('The number of connections', 'connections', connections, RETRY_MILLISECONDS);
    }
    logDrop(this.#log, busiest, `Its address had the most connections when the limit connections=${connections} was reached.`);
    this.#active.closeOldestOf(busiest);
    return undefined;
  }

  #markIdle(use: Use): void {
    const { addressConnections, connections } = this.#limits;
    const idle = this.#idle;
    if (idle.countOf(use.address) >= Math.max(addressConnections, LEAST_IDLE)) idle.closeOldestOf(use.address);
    else if (idle.total >= Math.max(connections, LEAST_IDLE)) idle.closeOldestOf(idle.busiestAddress);
    idle.add(use);
  }

  #stateOf(socket: Duplex): { readonly active: Set<Use>; idle?: Use } {
    const known = this.#sockets.get(socket);
    if (known) return known;
    const state: { active: Set<Use>; idle?: Use } = { active: new Set() };
    this.#sockets.set(socket, state);
    // A pipelined response that is still waiting for its turn gets no `close` event of its own.
    socket.once('close', () => {
      for (const use of state.active) this.#active.delete(use);
      if (state.idle) this.#idle.delete(state.idle);
    });
    return state;
  }
}
