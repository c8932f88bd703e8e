// This is all that sync needs of the outside world. A test or a simulation passes its own.

import { followLifecycle } from '../storage/page-lifecycle.ts';

/** Cancels a timer or removes a listener. */
export type Cancel = () => void;

export type Socket = Pick<WebSocket, 'send' | 'close' | 'onopen' | 'onmessage' | 'onclose'>;

/** Reaches the other tabs, and not the sender. Messages may be lost. */
export type Channel = Pick<BroadcastChannel, 'postMessage' | 'close' | 'onmessage'>;

/** The part of `LockManager` that is used. Node's types do not have it. */
export interface Locks {
  request(name: string, options: { steal?: boolean; signal?: AbortSignal }, hold: () => unknown): Promise<unknown>;
}

/** `sleep`: the page is about to be frozen, cached or unloaded. `wake`: it runs again, or is looked at. */
export type PageEvent = 'online' | 'offline' | 'sleep' | 'wake';

export interface Platform {
  fetch(url: string, init: RequestInit): Promise<Response>;
  /** Without it, the conversation goes over plain HTTP. */
  readonly openSocket?: (url: string) => Socket;
  /** Without it, every client holds a connection of its own. */
  readonly openChannel?: (name: string) => Channel;
  /** Without them, tabs choose their leader over the channel alone. */
  readonly locks?: Locks;
  /** @internal The block of JSON in which a rendered page carries the fields of its facts. */
  carried?(): string | undefined;
  onPageEvent(listener: (event: PageEvent) => void): Cancel;
  after(milliseconds: number, run: () => void): Cancel;
  now(): number;
  random(): number;
}

export const realPlatform: Platform = {
  fetch: (url, init) => fetch(url, init),
  openSocket: globalThis.WebSocket && ((url) => new WebSocket(url)),
  openChannel: globalThis.BroadcastChannel && ((name) => new BroadcastChannel(name)),
  locks: globalThis.navigator?.locks,
  onPageEvent(listener) {
    const listening = new AbortController();
    listening.signal.onabort = followLifecycle(
      () => listener('sleep'),
      () => listener('wake'),
    );
    for (const event of ['online', 'offline'] as const) {
      globalThis.addEventListener?.(event, () => listener(event), { signal: listening.signal });
    }
    return () => listening.abort();
  },
  after(milliseconds, run) {
    const timer = setTimeout(run, milliseconds);
    return () => clearTimeout(timer);
  },
  now: Date.now,
  random: Math.random,
};
