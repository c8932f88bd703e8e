// The files of an archive. Each names the facts that have it, so that an import grants no more than the store did.

import { FileHasher, pieceCountOf, pieceSizeOf } from '../../../fact/file-pieces.ts';
import { referenceTo } from '../../../fact/record.ts';
import { FactlineError } from '../../../text/error.ts';
import { numbersBetween } from '../collections.ts';
import type { ArchiveItem } from '../contract.ts';
import type { StoredGraph } from '../store/graph.ts';
import { type BlobRow, BLOBS, FILES } from '../store/schema.ts';
import type { RowReader, RowTransaction } from '../store/store.ts';
import { newBlob, readBlobs } from './file-links.ts';
import { pieceName, type PieceStore } from './piece-store.ts';

/** The blobs that facts name, with all their pieces or with some. */
async function keptBlobs(reader: RowReader): Promise<BlobRow[]> {
  return (await reader.select(BLOBS, BLOBS.all)).filter(({ discarded }) => !discarded);
}

/** A piece that is gone is an error, unless a purge has taken its blob meanwhile. */
async function requirePurged(reader: RowReader, id: string, index: number): Promise<void> {
  if ((await readBlobs(reader, [id])).every(({ discarded }) => discarded)) return;
  const message = `The piece ${pieceName(id, index)} of a file is missing. Give --files as it is given to "factline serve".`;
  throw new FactlineError('storage-corrupt', message);
}

/** A file that has not arrived whole is listed with no pieces, and its sender's device goes on with it after a move. */
export async function* exportFiles(graphOf: () => StoredGraph, pieces: PieceStore): AsyncIterable<ArchiveItem[]> {
  const { reader } = graphOf();
  for (const { id, file, whole } of await keptBlobs(reader)) {
    const graph = graphOf();
    const links = await reader.select(FILES, ['fact'], { by: 'blob', among: [id] });
    const ids = links.flatMap(({ fact }) => (fact <= graph.head ? fact : []));
    if (ids.length === 0) continue;
    await graph.fetch(ids);
    yield [{ kind: 'file', file, facts: ids.map((fact) => referenceTo(graph.fact(fact))) }];
    for (let index = 0; whole && index < pieceCountOf(file); index++) {
      const piece = await pieces.get(pieceName(id, index));
      if (piece) yield [{ kind: 'piece', file, index, piece }];
      else {
        await requirePurged(reader, id, index);
        break;
      }
    }
  }
}

/** Copies the pieces that a database names from one store to another, and resolves to the number of whole files. */
export async function copyPieces(reader: RowReader, from: PieceStore, to: PieceStore): Promise<number> {
  const blobs = await keptBlobs(reader);
  for (const { id, pieces } of blobs) {
    for (let index = 0; index < pieces; index++) {
      const piece = await from.get(pieceName(id, index));
      await (piece ? to.put(pieceName(id, index), piece) : requirePurged(reader, id, index));
    }
  }
  return blobs.filter(({ whole }) => whole).length;
}

function refuse(file: string, problem: string): never {
  throw new FactlineError('invalid-import', `The file ${file} ${problem}. Import the export as it was written.`);
}

/** Stores the files of one import, within its transaction. */
export class FileImport {
  readonly #transaction: RowTransaction;
  readonly #pieces: PieceStore;
  readonly #filled: BlobRow[] = [];
  /** The blobs that the coming pieces are for. There are none if the store has the file already. */
  #current: { readonly file: string; readonly blobs: BlobRow[]; readonly hasher: FileHasher; next: number } | undefined;

  constructor(transaction: RowTransaction, pieces: PieceStore) {
    this.#transaction = transaction;
    this.#pieces = pieces;
  }

  /** `graph` has the facts that have been imported so far. */
  async add(items: readonly ArchiveItem[], graph: StoredGraph): Promise<void> {
    for (const item of items) {
      if (item.kind === 'file') await this.#begin(item, graph);
      else if (item.kind === 'piece') await this.#addPiece(item);
    }
  }

  /** A file has all its pieces or none, so one that stops short was cut. */
  finish(): void {
    if (this.#current?.next) refuse(this.#current.file, 'is cut short');
  }

  /** Takes back what a failed import has put outside the database. */
  async undo(): Promise<void> {
    for (const { id, file } of this.#filled)
      for (const count of numbersBetween(0, pieceCountOf(file))) await this.#pieces.delete(pieceName(id, count - 1));
  }

  async #begin({ file, facts }: ArchiveItem & { kind: 'file' }, graph: StoredGraph): Promise<void> {
    const transaction = this.#transaction;
    this.finish();
    await graph.fetchReferences(facts);
    const ids = [...new Set(facts.map((fact) => graph.find(fact)).flatMap((fact) => (fact && !fact.purged ? fact.id : [])))];
    const links = await transaction.select(FILES, ['fact', 'blob'], { by: 'fact', among: ids, and: file });
    const linked = new Set(links.map(({ fact }) => fact));
    const fresh = ids.length > linked.size ? [newBlob(file)] : [];
    const rows = ids.filter((fact) => !linked.has(fact)).map((fact) => ({ fact, file, blob: fresh[0].id }));
    const stored = await readBlobs(
      transaction,
      links.map(({ blob }) => blob),
    );
    await transaction.apply([
      { kind: 'insert', table: BLOBS, rows: fresh },
      { kind: 'insert', table: FILES, rows },
    ]);
    this.#current = { file, blobs: [...fresh, ...stored.filter(({ whole }) => !whole)], hasher: new FileHasher(), next: 0 };
  }

  async #addPiece({ file, index, piece }: ArchiveItem & { kind: 'piece' }): Promise<void> {
    const current = this.#current;
    if (current?.file !== file || current.next++ !== index || piece.length !== pieceSizeOf(file, index))
      return refuse(file, 'has a piece that is out of order or of the wrong size');
    if (index === 0) this.#filled.push(...current.blobs);
    current.hasher.add(piece);
    for (const { id } of current.blobs) await this.#pieces.put(pieceName(id, index), piece);
    if (current.next < pieceCountOf(file)) return;
    if (current.hasher.finish() !== file) refuse(file, 'does not match its digest');
    this.#current = undefined;
    const rows = current.blobs.map((blob) => ({ ...blob, pieces: current.next, whole: 1 }));
    await this.#transaction.apply([{ kind: 'put', table: BLOBS, rows }]);
  }
}
