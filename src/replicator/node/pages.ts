// Passes the pages of `--static`, and those of a user's own server, to the renderer, and sends what comes back.

import type { IncomingMessage, ServerResponse } from 'node:http';
import fresh from 'fresh';
import { SOURCE_HEADER } from '../../markup/marks.ts';
import type { Settings } from '../options.ts';
import type { PageRequest, RenderedPage, Renderer } from '../render/renderer.ts';
import type { Service } from '../service/service.ts';
import { compress, type Encoding } from './compressed-files.ts';

/** Stands in for the origin of a page whose address is only a path. */
const NO_ORIGIN = 'http://page.invalid';

/** These go when the renderer's cache lets go of the page. */
const compressed = new WeakMap<RenderedPage, Partial<Record<Encoding | 'identity', Promise<Buffer>>>>();

const withoutSlash = (path: string): string => path.replace(/\/+$/, '');

export class Pages {
  /** The paths at which the routes are known to answer. */
  readonly bases: Set<string>;
  readonly #settings: Settings;
  readonly #publicUrl: string | undefined;
  /** A reload brings another service, so no page outlives the policy that it was rendered under. */
  readonly #renderers = new WeakMap<Service, Promise<Renderer>>();

  constructor(settings: Settings, base: string, publicUrl: string | undefined) {
    this.#settings = settings;
    this.#publicUrl = publicUrl && withoutSlash(new URL(publicUrl).href);
    this.bases = new Set([base]);
  }

  /** The renderer holds a whole client, so it is loaded only by a replicator that has pages. */
  rendererOf(service: Service): Promise<Renderer> {
    if (!this.#renderers.has(service)) {
      const { limits, log } = this.#settings;
      this.#renderers.set(
        service,
        import('../render/renderer.ts').then(({ Renderer }) => new Renderer(service, limits, log)),
      );
    }
    return this.#renderers.get(service)!;
  }

  /** A user's own server may have mounted the routes anywhere, so any replicator on the page's origin counts as this one. */
  async renderText(
    service: Service,
    html: string,
    url: string | URL,
    read: PageRequest['read'],
  ): Promise<RenderedPage | undefined> {
    if (!URL.canParse(url, NO_ORIGIN)) return undefined;
    const page = new URL(url, NO_ORIGIN);
    const namesUs = (replicator: URL): boolean => replicator.origin === page.origin || this.#isPublicUrl(replicator);
    return (await this.rendererOf(service)).render({ html, url: page, address: 'own server', namesUs, read });
  }

  async renderFile(
    service: Service,
    request: IncomingMessage,
    html: string,
    read: PageRequest['read'],
  ): Promise<RenderedPage | undefined> {
    const { headers, url: path = '/' } = request;
    const address = `http://${headers.host}${path}`;
    if (headers[SOURCE_HEADER.toLowerCase()] || !URL.canParse(address)) return undefined;
    const url = new URL(address);
    // Behind a proxy the scheme may be another, so only the host is compared.
    const namesUs = (replicator: URL): boolean =>
      (replicator.host === url.host && this.bases.has(withoutSlash(replicator.pathname))) || this.#isPublicUrl(replicator);
    return (await this.rendererOf(service)).render({ html, url, address: this.#settings.addressOf(request), namesUs, read });
  }

  #isPublicUrl({ href }: URL): boolean {
    return withoutSlash(href) === this.#publicUrl;
  }
}

export async function sendPage(
  response: ServerResponse,
  page: RenderedPage,
  encoding: Encoding | undefined,
  headers: object,
): Promise<void> {
  const common = { ...headers, Vary: `Accept-Encoding, ${SOURCE_HEADER}`, etag: `W/"${page.version}"` };
  if (page.status === 200 && fresh(response.req.headers, common)) return void response.writeHead(304, common).end();
  const bodies = compressed.get(page) ?? compressed.set(page, {}).get(page)!;
  const body = await (bodies[encoding ?? 'identity'] ??= encoding
    ? compress(Buffer.from(page.html), encoding)
    : Promise.resolve(Buffer.from(page.html)));
  response
    .writeHead(page.status, { ...common, ...(encoding && { 'Content-Encoding': encoding }), 'Content-Length': body.length })
    .end(body);
}
