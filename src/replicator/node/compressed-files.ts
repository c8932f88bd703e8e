import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants, gzip } from 'node:zlib';
import { LRUCache } from 'lru-cache';

export type Encoding = 'br' | 'gzip';

/** A larger file is sent as it is, so that no request holds much memory. */
export const MOST_COMPRESSED_BYTES = 4_000_000;
const MOST_CACHED_BYTES = 16_000_000;

/** Brotli's best quality takes a second for a large script. The first visitor gets the quick one, and does not wait for it. */
export const QUICK = 5;

export function compress(bytes: Buffer, encoding: Encoding, quality: number): Promise<Buffer> {
  if (encoding === 'gzip') return promisify(gzip)(bytes, { level: constants.Z_BEST_COMPRESSION });
  const params = { [constants.BROTLI_PARAM_QUALITY]: quality, [constants.BROTLI_PARAM_SIZE_HINT]: bytes.length };
  return promisify(brotliCompress)(bytes, { params });
}

interface Entry {
  bytes: Buffer;
  uses: number;
}

/** Compresses each version of a file once. */
export class CompressedFiles {
  /** One file is compressed at a time, and one is improved, so that the database and the disk keep threads of the pool. */
  #compressing: Promise<unknown> = Promise.resolve();
  #improving: Promise<unknown> = Promise.resolve();
  readonly #cache = new LRUCache<string, Entry, { file: string; encoding: Encoding }>({
    maxSize: MOST_CACHED_BYTES,
    sizeCalculation: ({ bytes }) => bytes.length,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context: { file, encoding } }) => {
      const entry = this.#compressing.then(async () => ({
        bytes: await compress(await readFile(file), encoding, QUICK),
        uses: 0,
      }));
      this.#compressing = entry.catch(() => {});
      return entry;
    },
  });

  /** `version` differs whenever the file does. */
  async read(file: string, version: string, encoding: Encoding): Promise<Buffer> {
    const entry = await this.#cache.forceFetch(`${encoding} ${version} ${file}`, { context: { file, encoding } });
    if (encoding === 'br' && ++entry.uses === 2) this.#improving = this.#improving.then(() => improve(entry)).catch(() => {});
    return entry.bytes;
  }
}

/** It starts from the entry itself, since the file may have changed by now. */
async function improve(entry: Entry): Promise<void> {
  const best = await compress(await promisify(brotliDecompress)(entry.bytes), 'br', constants.BROTLI_MAX_QUALITY);
  if (best.length < entry.bytes.length) entry.bytes = best;
}
