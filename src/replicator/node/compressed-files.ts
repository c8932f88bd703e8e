import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants, gzip } from 'node:zlib';
import { LRUCache } from 'lru-cache';

export type Encoding = 'br' | 'gzip';

/** A larger file is sent as it is, so that no request holds much memory. */
export const MOST_COMPRESSED_BYTES = 4_000_000;
const MOST_CACHED_BYTES = 16_000_000;

/** Brotli's best quality takes a second for a large script, and a visitor is waiting. */
const QUALITY = 5;

export function compress(bytes: Buffer, encoding: Encoding): Promise<Buffer> {
  if (encoding === 'gzip') return promisify(gzip)(bytes, { level: constants.Z_BEST_COMPRESSION });
  const params = { [constants.BROTLI_PARAM_QUALITY]: QUALITY, [constants.BROTLI_PARAM_SIZE_HINT]: bytes.length };
  return promisify(brotliCompress)(bytes, { params });
}

/** The `.br` file that a build has put beside a file. It is checked, since it may be left over from an earlier version. */
async function precompressed(file: string, bytes: Buffer): Promise<Buffer | undefined> {
  const stats = await stat(`${file}.br`);
  if (!stats.isFile() || stats.size > bytes.length) return undefined;
  const compressed = await readFile(`${file}.br`);
  return bytes.equals(await promisify(brotliDecompress)(compressed, { maxOutputLength: bytes.length })) ? compressed : undefined;
}

async function compressFile(file: string, encoding: Encoding): Promise<Buffer> {
  const bytes = await readFile(file);
  return (encoding === 'br' && (await precompressed(file, bytes).catch(() => undefined))) || compress(bytes, encoding);
}

/** Compresses each version of a file once. */
export class CompressedFiles {
  /** One file is compressed at a time, so that the database and the disk keep threads of the pool. */
  #compressing: Promise<unknown> = Promise.resolve();
  readonly #cache = new LRUCache<string, Buffer, { file: string; encoding: Encoding }>({
    maxSize: MOST_CACHED_BYTES,
    sizeCalculation: (bytes) => bytes.length,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context: { file, encoding } }) => {
      const bytes = this.#compressing.then(() => compressFile(file, encoding));
      this.#compressing = bytes.catch(() => {});
      return bytes;
    },
  });

  /** `version` differs whenever the file does. */
  read(file: string, version: string, encoding: Encoding): Promise<Buffer> {
    return this.#cache.forceFetch(`${encoding} ${version} ${file}`, { context: { file, encoding } });
  }
}
