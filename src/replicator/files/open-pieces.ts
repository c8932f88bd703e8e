import { randomUUID } from 'node:crypto';
import { invalidOption, quote } from '../../text/error.ts';
import type { PieceStore } from '../core/contract.ts';
import { isPostgres } from '../sql/open-store.ts';
import { piecesInFolder } from './folder.ts';
import { piecesInS3 } from './s3.ts';

/** The folder beside a SQLite file. */
export function folderBeside(database: string): string {
  return `${database}.files`;
}

/**
 * Opens what `--files` names, or else the folder beside the database. PostgreSQL has no such folder that all its processes
 * would share, so this gives nothing, and the core keeps the pieces in the database.
 */
export function openPieces(database: string, files: string | undefined): PieceStore | undefined {
  if (!files) return isPostgres(database) || database === ':memory:' ? undefined : piecesInFolder(folderBeside(database));
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(files)?.[1].toLowerCase();
  if (scheme && scheme !== 's3') invalidOption(`--files is a folder or an s3:// address, not ${quote(`${scheme}://`)}.`);
  return scheme ? piecesInS3(files) : piecesInFolder(files);
}

/** Writes, reads and deletes a piece, so that a wrong bucket or a read-only folder shows at the start. */
export async function tryPieces(pieces: PieceStore): Promise<void> {
  const name = `trial-${randomUUID()}.piece`;
  await pieces.put(name, new Uint8Array(1));
  await pieces.delete(name);
  await pieces.get(name);
}
