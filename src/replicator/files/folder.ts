import { randomUUID } from 'node:crypto';
import { mkdir, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { FactlineError, messageOf } from '../../text/error.ts';
import type { PieceStore } from '../core/contract.ts';

/** A rename is durable only once its folder is. Windows cannot open a folder, and needs no such step. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

/** Keeps pieces in a folder, which it makes when the first one comes. Several processes may share it. */
export function piecesInFolder(folder: string): PieceStore {
  // Subfolders keep each folder small. Their names are in lower case, since some file systems ignore case.
  const pathOf = (name: string): string => join(folder, name.slice(0, 2).toLowerCase(), name);
  const fail = (cause: NodeJS.ErrnoException): never => {
    const code = cause.code === 'ENOSPC' || cause.code === 'EDQUOT' ? 'storage-full' : 'storage-failed';
    throw new FactlineError(code, `The folder of files, ${folder}, failed: ${messageOf(cause)}`, { cause });
  };
  return {
    async put(name, piece) {
      const path = pathOf(name);
      const draft = join(dirname(path), `.${randomUUID()}`);
      try {
        const made = await mkdir(dirname(path), { recursive: true, mode: 0o700 });
        await writeFile(draft, piece, { mode: 0o600, flush: true });
        await rename(draft, path);
        for (const each of made ? [dirname(path), folder, dirname(made)] : [dirname(path)]) await syncFolder(each);
      } catch (cause) {
        await rm(draft, { force: true }).catch(() => {});
        fail(cause as Error);
      }
    },
    get: (name) => readFile(pathOf(name)).catch((cause) => (cause.code === 'ENOENT' ? undefined : fail(cause))),
    delete: (name) => rm(pathOf(name), { force: true }).catch(fail),
  };
}
