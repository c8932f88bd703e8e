// Joins the handler to an HTTP server: the replicator's own, or one of the application's.

import { once } from 'node:events';
import { createServer, IncomingMessage, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { Duplex } from 'node:stream';
import { FactlineError, messageOf } from '../../text/error.ts';
import { textReply } from '../service/http.ts';
import { type NodeHandler, pathOf, responseOn } from './handler.ts';

/** Longer than proxies commonly keep an idle connection, so that they never write to one that is closing. */
const KEEP_ALIVE_MILLISECONDS = 65_000;
/** Thousands of devices reconnect at once after a restart. */
const BACKLOG = 4096;

function asksForWebSocket({ headers }: IncomingMessage): boolean {
  return headers.upgrade?.toLowerCase() === 'websocket';
}

/**
 * Some clients offer an upgrade to HTTP/2 with every request. Node reads `upgrade` to choose between the events
 * `upgrade` and `request`, so this class makes such a request an ordinary one, with its body.
 */
class WebSocketOnlyMessage extends IncomingMessage {
  declare private isOffered: boolean;

  get upgrade(): boolean {
    return this.isOffered && asksForWebSocket(this);
  }

  set upgrade(isOffered: boolean) {
    this.isOffered = isOffered;
  }
}

/** Takes the WebSockets at `<base>/sync`, and leaves the rest to the server's other listeners. Returns a function that stops it. */
export function takeUpgrades(server: Server, handler: NodeHandler, base: string): () => void {
  const listener = (request: IncomingMessage, socket: Duplex, head: Buffer): void => {
    const isWebSocket = asksForWebSocket(request);
    if (isWebSocket && pathOf(request) === `${base.replace(/\/$/, '')}/sync`) return handler.upgrade(request, socket, head);
    if (server.listenerCount('upgrade') > 1) return;
    const response = responseOn(request, socket);
    // Without this listener the server would have answered the request as usual. Node has not read its body, though.
    const hasBody = request.headers['transfer-encoding'] !== undefined || Number(request.headers['content-length']) > 0;
    if (!isWebSocket && !hasBody) return void server.emit('request', request, response);
    const { status, headers, body } = isWebSocket
      ? textReply(404, `The replicator's socket is at ${base}/sync.`)
      : textReply(400, 'This server upgrades only to WebSocket. Send the request without its Upgrade header.');
    response.writeHead(status, headers).end(body);
  };
  server.on('upgrade', listener);
  return () => server.off('upgrade', listener);
}

export async function listenOn(handler: NodeHandler, port: number, host: string): Promise<{ server: Server; origin: string }> {
  const server = createServer({ IncomingMessage: WebSocketOnlyMessage, keepAliveTimeout: KEEP_ALIVE_MILLISECONDS });
  server.on('connection', handler.accept).on('request', handler.handle);
  try {
    await once(server.listen({ port, host, backlog: BACKLOG }), 'listening');
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : messageOf(cause);
    const remedy = 'Choose another --port or --host; --port 0 picks a free one.';
    throw new FactlineError('invalid-option', `Cannot listen on port ${port} of ${host}: ${reason}. ${remedy}`, { cause });
  }
  return { server, origin: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}` };
}
