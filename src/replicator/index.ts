/// <reference types="node" preserve="true" />

import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { BASE_PATH, NodeHandler } from './node/handler.ts';
import { listenOn, takeUpgrades } from './node/server.ts';
import type { ReplicatorOptions } from './options.ts';

export { FactlineError } from '../text/error.ts';
export type { LimitOptions } from './service/limits.ts';
export type { Log, LogEntry } from './service/log.ts';
export type { ReplicatorOptions };

export type RequestHandler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

export interface Listening {
  /** The base URL for clients. It ends in `/jinaga`. */
  readonly url: string;
  readonly origin: string;
  readonly port: number;
  readonly server: Server;
  close(): Promise<void>;
}

/** It is itself a request handler: for `createServer`, where it answers under `/jinaga`, or for `app.use(path, …)`. */
export interface Replicator extends RequestHandler {
  readonly handler: RequestHandler;
  /** Takes a WebSocket from a server's `upgrade` event, whatever its path. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  /**
   * Takes the server's WebSockets at `<base>/sync`; without them, clients fall back to plain HTTP. Sockets pass through
   * no middleware, so only the replicator's own options guard them.
   */
  attach(server: Server, base?: string): void;
  /** Serves on a server of its own, by default at port 8080 of 127.0.0.1. */
  listen(port?: number | { port?: number; host?: string }, host?: string): Promise<Listening>;
  /**
   * Renders a page's tags as an anonymous caller. `url` is the page's address, or its path with the query. A page that cannot
   * be rendered comes back as it is. If the page is about a fact that is not public, `response` gets the status 404.
   */
  render(html: string, url: string | URL, response?: { statusCode: number }): Promise<string>;
  /**
   * Reads the policies and providers again, and makes connected devices follow them. If the new files have a mistake,
   * it rejects and the old ones stay.
   */
  reload(): Promise<void>;
  /** The metrics, in Prometheus's text format. No route serves them. */
  metrics(): Promise<string>;
  /** Answers the saves that are under way, ends all streams and sockets, and closes the store. */
  close(): Promise<void>;
}

const DEFAULT_PORT = 8080;
const DEFAULT_HOST = '127.0.0.1';

/**
 * Throws at once for a mistake in the options, policies or providers. Awaiting the result waits for the store, and
 * rejects if it cannot be opened. Without that, early requests wait.
 */
export function createReplicator(options: ReplicatorOptions = {}): Replicator & Promise<Replicator> {
  const node = new NodeHandler(options);
  const { handle: handler, upgrade, render, reload } = node;
  const metrics = (): Promise<string> => node.metrics.text();
  const ownServers: Server[] = [];
  const detachments: (() => void)[] = [];
  let closing: Promise<void> | undefined;

  const attach: Replicator['attach'] = (server, base = BASE_PATH) => {
    node.pages.bases.add(base.replace(/\/$/, ''));
    detachments.push(takeUpgrades(server, node, base));
  };

  async function stop(): Promise<void> {
    for (const server of ownServers) server.close();
    await node.close();
    for (const detach of detachments) detach();
    for (const server of ownServers) server.closeAllConnections();
  }
  const close = (): Promise<void> => (closing ??= stop());

  const listen: Replicator['listen'] = async (port, address) => {
    const given = typeof port === 'object' ? port : { port, host: address };
    const wanted = { port: given.port ?? options.port ?? DEFAULT_PORT, host: given.host ?? options.host ?? DEFAULT_HOST };
    await node.ready;
    const { server, origin } = await listenOn(node, wanted.port, wanted.host);
    attach(server);
    ownServers.push(server);
    return { url: origin + BASE_PATH, origin, port: Number(origin.split(':').at(-1)), server, close };
  };

  // A promise cannot resolve to something that has `then`, so the awaited replicator is a copy without that method.
  const create = (): Replicator =>
    Object.assign(handler.bind(undefined), { handler, upgrade, attach, listen, render, reload, metrics, close });
  const started = node.ready.then(create);
  started.catch(() => undefined);
  return Object.assign(create(), {
    then: started.then.bind(started),
    catch: started.catch.bind(started),
    finally: started.finally.bind(started),
    [Symbol.toStringTag]: 'Replicator',
  });
}
