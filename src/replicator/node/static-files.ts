import { realpathSync } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join, sep } from 'node:path';
import send from 'send';
import { invalidOption } from '../../text/error.ts';

/** Files with these names hold facts, uploads or secrets, so they are never served. */
const PRIVATE_NAME = /\.(provider|piece|(db|sqlite3?)(-wal|-shm|-journal|-lock)?)$/i;

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** Serves a folder, apart from dotfiles, links that lead out of it, and the replicator's own files. */
export class StaticFiles {
  readonly #root: string;
  readonly #stallSeconds: number;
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
  async serve(request: IncomingMessage, response: ServerResponse, path: string): Promise<boolean> {
    if (!(await this.has(request, path))) return false;
    return new Promise((resolve) => {
      response.once('close', () => resolve(true));
      send(request, path, { root: this.#root, dotfiles: 'ignore' })
        .on('headers', () => response.setHeader('X-Content-Type-Options', 'nosniff'))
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

  async has({ method }: IncomingMessage, path: string): Promise<boolean> {
    if (method !== 'GET' && method !== 'HEAD') return false;
    try {
      const file = await realpath(join(this.#root, decodeURIComponent(path), path.endsWith('/') ? 'index.html' : ''));
      return (
        isWithin(file, this.#root) &&
        !file.slice(this.#root.length).includes(`${sep}.`) &&
        !PRIVATE_NAME.test(file) &&
        !this.#withheld.includes(file.toLowerCase())
      );
    } catch {
      return false;
    }
  }
}
