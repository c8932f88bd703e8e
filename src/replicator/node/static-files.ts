import { isUtf8 } from 'node:buffer';
import { realpathSync, type Stats } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, extname, join, sep } from 'node:path';
import compressible from 'compressible';
import fresh from 'fresh';
import { LRUCache } from 'lru-cache';
import { contentType } from 'mime-types';
import Negotiator from 'negotiator';
import send from 'send';
import { SOURCE_HEADER } from '../../markup/marks.ts';
import { decodeText } from '../../text/decode.ts';
import { invalidOption } from '../../text/error.ts';
import { isHashedName } from '../../text/hashed-name.ts';
import type { RenderedPage } from '../render/renderer.ts';
import { CompressedFiles, MOST_COMPRESSED_BYTES, type Encoding } from './compressed-files.ts';
import { LEAST_COMPRESSED_BYTES } from './deflate.ts';
import { sendPage } from './pages.ts';
import { preloadsOf } from './preloads.ts';

/** Files with these names hold facts, uploads or secrets, so they are never served. */
const PRIVATE_NAME = /\.(provider|piece|(db|sqlite3?)(-wal|-shm|-journal|-lock)?)$/i;

/** Some of the files in `/.well-known/` must be JSON although their names do not say so. */
const TYPES: Readonly<Record<string, string>> = {
  '.model': 'text/plain; charset=utf-8',
  'apple-app-site-association': 'application/json',
  webauthn: 'application/json',
};

/** A page's preloads are worked out again after this many milliseconds, since the files that it names may have changed. */
const PRELOADS_LIFETIME = 2000;

const REVALIDATE = 'public, max-age=0';

function typeOf(file: string): string {
  const name = extname(file).toLowerCase() || basename(file);
  return Object.hasOwn(TYPES, name) ? TYPES[name] : contentType(extname(file)) || 'application/octet-stream';
}

function encodingFor(request: IncomingMessage): Encoding | undefined {
  return (['br', 'gzip'] as const).find((encoding) => new Negotiator(request).encoding([encoding]));
}

function versionOf({ size, mtimeMs }: Stats): string {
  return `${size.toString(16)}-${Math.floor(mtimeMs).toString(16)}`;
}

/** The one folder with a leading dot that is meant for the public is `.well-known`, at the top. */
function isHidden(path: string): boolean {
  return /[\\/]\./.test(path.replace(/^[\\/]\.well-known(?=[\\/]|$)/, ''));
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** It gives nothing for a page that is to be sent as it is. */
type RenderFile = (html: string) => Promise<RenderedPage | undefined>;

/** Serves a folder, apart from dotfiles, links that lead out of it, and the replicator's own files. */
export class StaticFiles {
  readonly #root: string;
  readonly #stallSeconds: number;
  readonly #compressed = new CompressedFiles();
  readonly #preloads = new LRUCache<string, Promise<string>>({ max: 500, ttl: PRELOADS_LIFETIME });
  /** The text of each version of a page that has a client, and an empty one for any other page. */
  readonly #pages = new LRUCache<string, string>({
    maxSize: MOST_COMPRESSED_BYTES,
    sizeCalculation: (text, key) => text.length + key.length,
  });
  #withheld: readonly string[] = [];

  private constructor(root: string, stallSeconds: number) {
    this.#root = root;
    this.#stallSeconds = stallSeconds;
  }

  static async open(folder: string, stallSeconds: number): Promise<StaticFiles> {
    if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
      invalidOption(`There is no folder ${folder}. Give --static the folder that holds the pages.`);
    }
    return new StaticFiles(await realpath(folder), stallSeconds);
  }

  /** Names are compared in lower case, since some file systems ignore case. */
  withholdDatabase(file: string): void {
    this.#withheld = ['', '-wal', '-shm', '-journal', '-lock'].map((ending) => (realpathSync(file) + ending).toLowerCase());
  }

  /** Resolves to false, with the response untouched, when there is no such file to serve. */
  async serve(request: IncomingMessage, response: ServerResponse, path: string, render?: RenderFile): Promise<boolean> {
    const file = await this.#find(request.method, path);
    const stats = file && (await stat(file).catch(() => undefined));
    if (!stats) return false;
    if (!stats.isFile()) return this.#stream(request, response, path, {});
    const type = typeOf(path.endsWith('/') ? 'index.html' : path);
    const mayCompress = compressible(type) && stats.size >= LEAST_COMPRESSED_BYTES && stats.size <= MOST_COMPRESSED_BYTES;
    const preloads = type.startsWith('text/html') && (await this.#preloadsOf(path, stats));
    const headers = {
      'Content-Type': type,
      'X-Content-Type-Options': 'nosniff',
      'Cache-Control': isHashedName(path) ? 'public, max-age=31536000, immutable' : REVALIDATE,
      ...(mayCompress && { Vary: 'Accept-Encoding' }),
      ...(preloads && { Link: preloads }),
      // Without this, the worker of `<fact-client offline>` could serve only the pages under its own folder.
      ...(path.endsWith('/factline-worker.js') && { 'Service-Worker-Allowed': '/' }),
    };
    const isPlainRequest = ['range', 'if-match', 'if-unmodified-since'].every((name) => !request.headers[name]);
    const html = render && isPlainRequest && type.startsWith('text/html') && (await this.#pageIn(file, stats));
    const page = html && (await render(html));
    if (page) {
      response.setTimeout(this.#stallSeconds * 1000, () => response.destroy());
      await sendPage(response, page, encodingFor(request), { ...headers, 'Cache-Control': REVALIDATE });
      return true;
    }
    // A browser must not take the worker's copy of the source for the page, or the other way round.
    if (html) headers.Vary = `Accept-Encoding, ${SOURCE_HEADER}`;
    const encoding = mayCompress && isPlainRequest && encodingFor(request);
    if (!encoding) return this.#stream(request, response, path, headers);

    const validators = { etag: `W/"${versionOf(stats)}-${encoding}"`, 'last-modified': stats.mtime.toUTCString() };
    const isFresh = fresh(request.headers, validators);
    const body = isFresh ? undefined : await this.#compressed.read(file, versionOf(stats), encoding).catch(() => undefined);
    if (!isFresh && !body) return false;
    response.setTimeout(this.#stallSeconds * 1000, () => response.destroy());
    const content = body && { 'Content-Encoding': encoding, 'Content-Length': body.length };
    response.writeHead(isFresh ? 304 : 200, { ...headers, ...validators, ...content }).end(body);
    return true;
  }

  async has({ method }: IncomingMessage, path: string): Promise<boolean> {
    return (await this.#find(method, path)) !== undefined;
  }

  /** The text of the file at a path, if it may be served. */
  async read(path: string): Promise<string | undefined> {
    const file = await this.#find('GET', path);
    const stats = file && (await stat(file));
    return stats && stats.isFile() && stats.size <= MOST_COMPRESSED_BYTES
      ? decodeText(await readFile(file), 'invalid-request')
      : undefined;
  }

  async #pageIn(file: string, stats: Stats): Promise<string> {
    const key = `${versionOf(stats)} ${file}`;
    const kept = this.#pages.get(key);
    if (kept !== undefined || stats.size > MOST_COMPRESSED_BYTES) return kept ?? '';
    const bytes = await readFile(file).catch(() => undefined);
    const text = bytes && isUtf8(bytes) ? bytes.toString() : '';
    const page = /<fact-client/i.test(text) ? text : '';
    this.#pages.set(key, page);
    return page;
  }

  #preloadsOf(path: string, stats: Stats): Promise<string> {
    const read = (address: string): Promise<string | undefined> => this.read(new URL(address, `file://${path}`).pathname);
    const key = `${versionOf(stats)} ${path}`;
    const preloads =
      this.#preloads.get(key) ??
      read('')
        .then((html) => preloadsOf(html ?? '', read))
        .catch(() => '');
    if (!this.#preloads.has(key)) this.#preloads.set(key, preloads);
    return preloads;
  }

  /** Sends a file as it is, or a range of it. For a folder, it adds the missing slash. */
  #stream(request: IncomingMessage, response: ServerResponse, path: string, headers: Record<string, string>): Promise<boolean> {
    return new Promise((resolve) => {
      response.once('close', () => resolve(true));
      send(request, path, { root: this.#root, dotfiles: 'allow' })
        .on('headers', () => response.setHeaders(new Map(Object.entries(headers))))
        .on('stream', () => response.setTimeout(this.#stallSeconds * 1000, () => response.destroy()))
        .on('directory', () => {
          if (path.endsWith('/')) return resolve(false);
          // The location is relative, so that it holds under any mount point and cannot lead to another site.
          const query = /\?.*/.exec(request.url!)?.[0] ?? '';
          response.writeHead(301, { Location: `./${path.slice(path.lastIndexOf('/') + 1)}/${query}` }).end();
        })
        .on('error', ({ status, headers }: { status: number; headers?: Record<string, string> }) => {
          if (response.headersSent) response.destroy();
          else if (status === 412 || status === 416) response.writeHead(status, { ...headers, 'Content-Length': 0 }).end();
          else resolve(false);
        })
        .pipe(response);
    });
  }

  /** The file or folder at a path, if it may be served. */
  async #find(method: string | undefined, path: string): Promise<string | undefined> {
    if (method !== 'GET' && method !== 'HEAD') return undefined;
    try {
      const named = join(this.#root, decodeURIComponent(path), path.endsWith('/') ? 'index.html' : '');
      const file = await realpath(named);
      const isPublic =
        [named, file].every((each) => isWithin(each, this.#root) && !isHidden(each.slice(this.#root.length))) &&
        !PRIVATE_NAME.test(file) &&
        !this.#withheld.includes(file.toLowerCase());
      return isPublic ? file : undefined;
    } catch {
      return undefined;
    }
  }
}
