import { hash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { useNativeHash } from '../../fact/hash.ts';
import { invalidOption, messageOf } from '../../text/error.ts';
import type { RowStore } from '../core/store/store.ts';
import { tryPieces } from '../files/open-pieces.ts';
import { type ReplicatorOptions, type Settings, settingsOf } from '../options.ts';
import { type IncomingRequest, type HttpReply, textReply } from '../service/http.ts';
import { logFault } from '../service/failure.ts';
import { routeOf } from '../service/router.ts';
import type { Service } from '../service/service.ts';
import { isPostgres, openStore } from '../sql/open-store.ts';
import { normalAddress } from './addresses.ts';
import { Connections } from './connections.ts';
import { GzipPieces, isWorthCompressing } from './deflate.ts';
import { Metrics } from './metrics.ts';
import { Pages } from './pages.ts';
import { readRequest } from './read-request.ts';
import { responseOutput, stallLimitFor } from './outputs.ts';
import { GRACE_MILLISECONDS, ServiceHolder } from './service-holder.ts';
import { Sockets } from './sockets.ts';
import { StaticFiles } from './static-files.ts';

export const BASE_PATH = '/jinaga';

const NOT_STARTED = textReply(503, 'The replicator could not start. Its log says why.');

export function pathOf({ url = '/' }: IncomingMessage): string {
  return url.split('?', 1)[0];
}

function belowBase(path: string): string | undefined {
  return path === BASE_PATH || path.startsWith(`${BASE_PATH}/`) ? path.slice(BASE_PATH.length) : undefined;
}

/** Express and Connect take their mount point off `url`, and keep the whole in `originalUrl`. */
function isMounted({ url, originalUrl = url }: IncomingMessage & { originalUrl?: string }): boolean {
  return originalUrl !== url;
}

/** Node gives no response with an `upgrade` event. This makes one, for a request that is answered and not upgraded. */
export function responseOn(request: IncomingMessage, socket: Duplex): ServerResponse {
  const response = new ServerResponse(request);
  response.shouldKeepAlive = false;
  response.assignSocket(socket as Socket);
  socket.on('error', () => socket.destroy()).on('drain', () => response.emit('drain'));
  return response.once('finish', () => socket.end(() => socket.destroy()));
}

/** Opens the service, and passes Node's requests and sockets to it. */
export class NodeHandler {
  /** Rejects if the store or the static folder cannot be opened. */
  readonly ready: Promise<unknown>;
  readonly metrics = new Metrics({
    connections: () => this.#connections.count,
    storedBytes: async () => (await this.#holder.store).sizeInBytes?.(),
  });
  readonly pages: Pages;
  readonly #rendersFiles: boolean;
  readonly #holder: ServiceHolder;
  readonly #settings: Settings;
  readonly #connections: Connections;
  readonly #sockets: Sockets;
  readonly #responses = new Set<ServerResponse>();
  #files: StaticFiles | undefined;

  constructor(options: ReplicatorOptions) {
    useNativeHash((text) => hash('sha512', text, 'base64'));
    const { limits, log } = (this.#settings = settingsOf(options, (entry) => this.metrics.observe(entry)));
    const access = this.#settings.readAccess();
    this.#connections = new Connections(limits, log);
    this.#sockets = new Sockets(limits, log);
    this.pages = new Pages(this.#settings, BASE_PATH, options.url);
    this.#rendersFiles = Boolean(options.static) && options.render !== false;
    this.#holder = new ServiceHolder(this.#openStore(options), this.#settings, access);
    this.ready = this.#holder.current.then(
      async (service) => void (this.#rendersFiles && (await this.pages.rendererOf(service))),
    );
    this.ready.catch((error) => log({ level: 'error', event: 'not-started', message: messageOf(error) }));
  }

  readonly accept = (socket: Socket): void => this.#connections.accept(socket, normalAddress(socket.remoteAddress) ?? 'unknown');

  readonly handle = (message: IncomingMessage, response: ServerResponse, next?: () => void): void =>
    this.#whenReady(response, async (service) => {
      const path = pathOf(message);
      const route = belowBase(path) ?? (isMounted(message) && routeOf(path) ? path : undefined);
      const files = service && route === undefined ? this.#files : undefined;
      if (next && route === undefined && !(await files?.has(message, path))) return next();

      // With no `next` to pass a request on to, the routes also answer at the root, where monitors look for /health.
      const request = readRequest(message, route ?? path, this.#settings.addressOf(message));
      if (!service) return this.#reply(request, response, NOT_STARTED);
      const refusal = this.#connections.admit(message.socket, request.address, response);
      // A response with no socket is pipelined behind another. Refusals could pile up there without end.
      if (refusal && !response.socket) return void message.socket.destroy();
      if (refusal) return this.#reply(request, response.setHeader('Connection', 'close'), service.refuse(request, refusal));
      if (!response.socket && !response.writableEnded) await once(response, 'socket');

      const render = (html: string) => this.pages.renderFile(service, message, html, this.#readFile);
      if (await files?.serve(message, response, path, this.#rendersFiles ? render : undefined)) return;
      if (next && route === undefined) return next();
      if (!response.destroyed) this.#responses.add(response);
      response.once('close', () => this.#responses.delete(response));
      await this.#reply(request, response, await service.handle(request));
    });

  readonly upgrade = (message: IncomingMessage, socket: Duplex, head: Buffer): void => {
    socket.on('error', () => socket.destroy());
    this.#whenReady(socket, (service) => {
      const request = readRequest(message, '/sync', this.#settings.addressOf(message));
      if (!service) return this.#reply(request, responseOn(message, socket), NOT_STARTED);
      const refusal = service.checkSocket(request) ?? this.#connections.admit(socket, request.address);
      if (refusal) return this.#reply(request, responseOn(message, socket), service.refuse(request, refusal));
      this.#sockets.accept(service, request.address, message, socket, head);
    });
  };

  readonly render = async (html: string, url: string | URL, response?: { statusCode: number }): Promise<string> => {
    if (typeof html !== 'string' || !(typeof url === 'string' || url instanceof URL)) {
      invalidOption('render() takes the text of a page and its address, as in render(html, request.url).');
    }
    const service = await this.#holder.current.catch(() => undefined);
    const page = service && (await this.pages.renderText(service, html, url, this.#readFile));
    if (response && page?.status === 404) response.statusCode = page.status;
    return page?.html ?? html;
  };

  readonly #readFile = async (path: string): Promise<string | undefined> => this.#files?.read(path);

  readonly reload = (): Promise<void> => this.#holder.reload();

  async close(): Promise<void> {
    const service = await this.#holder.settle();
    const responsesEnded = [...this.#responses].map((response) => once(response, 'close'));
    const finished = Promise.allSettled([service?.drain(), this.#sockets.whenClosed(), ...responsesEnded]);
    await Promise.race([finished, delay(GRACE_MILLISECONDS, undefined, { ref: false })]);
    this.#sockets.terminate();
    for (const response of this.#responses) response.destroy();
    await this.#holder.close();
  }

  async #openStore({ static: staticFolder, files }: ReplicatorOptions): Promise<RowStore> {
    const { db, pieces, limits } = this.#settings;
    if (files) await tryPieces(pieces!);
    if (staticFolder) this.#files = await StaticFiles.open(staticFolder, limits.stallSeconds);
    const store = await openStore(db);
    if (!isPostgres(db) && existsSync(db)) this.#files?.withholdDatabase(db);
    return store;
  }

  /** The work gets no service if that could not start. An error in the work closes one connection, and never ends the process. */
  #whenReady(connection: { destroy(): void }, work: (service?: Service) => void | Promise<void>): void {
    this.#holder.current
      .then(work, () => work())
      .catch((error) => {
        logFault(error, this.#settings.log);
        connection.destroy();
      });
  }

  async #reply({ address }: IncomingRequest, response: ServerResponse, { status, headers, body }: HttpReply): Promise<void> {
    // A middleware that ran before us may have answered meanwhile, on a time-out of its own.
    const isAnswered = response.headersSent;
    const { limits, log } = this.#settings;
    const gzip = !isAnswered && isWorthCompressing(response.req, { status, headers, body }) ? new GzipPieces() : undefined;
    const output = responseOutput(response, stallLimitFor(address, limits.stallSeconds, log), gzip);
    // No cache keeps these replies, so they need no `Vary`.
    const encoding = gzip && { 'Content-Encoding': 'gzip' };
    if (isAnswered) {
      output.abort();
    } else if (typeof body === 'function' || gzip) {
      response.writeHead(status, { ...headers, ...encoding, 'X-Accel-Buffering': 'no' });
    } else {
      response.writeHead(status, body === undefined ? headers : { ...headers, 'Content-Length': Buffer.byteLength(body) });
    }
    if (typeof body === 'function') return body(output);
    if (body) void output.send(body);
    output.end();
  }
}
