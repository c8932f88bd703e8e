import { decodePiece, encodePiece, type Piece } from '../../../fact/file-pieces.ts';
import { PIECES } from '../store/schema.ts';
import type { Change, RowReader } from '../store/store.ts';

/** Where the bytes of files are. A name is safe in a path and in a URL. Failures are `storage-full` or `storage-failed`. */
export interface PieceStore {
  /** Resolves once the piece is durable. Nobody ever reads a part of it. */
  put(name: string, piece: Piece): Promise<void>;
  get(name: string): Promise<Piece | undefined>;
  /** It is no error if there is no such piece. */
  delete(name: string): Promise<void>;
}

export function pieceName(blob: string, index: number): string {
  return `${blob}.${index}.piece`;
}

/** Keeps the pieces in the database itself, where every process finds them. */
export function piecesInTable(reader: RowReader, apply: (changes: readonly Change[]) => Promise<void>): PieceStore {
  return {
    put: (name, piece) => apply([{ kind: 'put', table: PIECES, rows: [{ name, bytes: encodePiece(piece) }] }]),
    get: async (name) => decodePiece((await reader.select(PIECES, ['bytes'], { by: 'name', among: [name] }))[0]?.bytes),
    delete: (name) => apply([{ kind: 'delete', table: PIECES, rows: [{ name }] }]),
  };
}
