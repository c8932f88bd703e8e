// Takes, gives and removes the bytes of files, a piece at a time.

import { FileHasher, type Piece, pieceCountOf, pieceSizeOf } from '../../../fact/file-pieces.ts';
import type { FactReference } from '../../../fact/record.ts';
import type { Model } from '../../../model/model.ts';
import { FactlineError } from '../../../text/error.ts';
import type { Caller, FileTransfers, PieceUpload, Reader } from '../contract.ts';
import { shareOf } from '../shares/share-view.ts';
import { tagOf } from '../store/digest.ts';
import { bodiesOf } from '../store/records.ts';
import { type BlobRow, BLOBS, FACTS, FILES } from '../store/schema.ts';
import type { Snapshot } from '../store/snapshot.ts';
import type { RowStore, RowTransaction } from '../store/store.ts';
import type { StoredFact } from '../store/stored-fact.ts';
import { filesNamedBy, newBlob, readBlobs } from './file-links.ts';
import { pieceName, type PieceStore } from './piece-store.ts';

export interface BlobsOptions {
  readonly store: RowStore;
  readonly pieces: PieceStore;
  /** The policy's model. There is none on an open replicator. */
  readonly model: Model | undefined;
  latest(): Promise<Snapshot>;
  transact<Result>(work: (transaction: RowTransaction) => Promise<Result>): Promise<Result>;
  onError(error: unknown): void;
}

/** The one answer for a file that is not stored, and for one that is none of the caller's business. */
function noFile(): FactlineError {
  return new FactlineError('not-found', 'No fact that you may read names this file.');
}

function noUpload(): FactlineError {
  const remedy = "Save the fact first, and declare the member as a file in the policy's model.";
  return new FactlineError('not-found', `No fact that you sent names this file. ${remedy}`);
}

export class Blobs implements FileTransfers {
  readonly #options: BlobsOptions;
  #sweeping: Promise<void> = Promise.resolve();
  /** By blob, the last of the pieces that wait to be stored. Two at once could overwrite one that has been checked. */
  readonly #writing = new Map<string, Promise<unknown>>();

  constructor(options: BlobsOptions) {
    this.#options = options;
  }

  async read(caller: Reader, file: string, index: number): Promise<Piece | undefined> {
    const { store, pieces, model, latest, onError } = this.#options;
    const snapshot = await latest();
    const links = await store.select(FILES, ['fact', 'blob'], { by: 'file', among: [file] });
    const share = model && (await shareOf(snapshot, caller));
    await share?.fetchPositions(links.map(({ fact }) => fact));
    const ids = links.flatMap(({ fact, blob }) => (!share || share.position(fact) < Infinity ? blob : []));
    if (ids.length === 0 || index >= pieceCountOf(file)) throw noFile();
    for (const { id, whole } of await readBlobs(store, ids)) {
      const piece = whole && (await pieces.get(pieceName(id, index)));
      if (piece) return piece;
      if (whole) onError(new Error(`The piece ${pieceName(id, index)} is missing. Give every process the same --files.`));
    }
    return undefined;
  }

  async progress(caller: Caller, fact: FactReference, file: string): Promise<number> {
    const blob = await this.#blobToFill(caller, fact, file);
    // The database may have come back from a backup without its files.
    if (blob.pieces === 0 || (await this.#options.pieces.get(pieceName(blob.id, 0)))) return blob.pieces;
    return this.#advance(blob, 0);
  }

  async write(caller: Caller, upload: PieceUpload, charge: () => void): Promise<number> {
    const { id } = await this.#blobToFill(caller, upload.fact, upload.file);
    const add = (): Promise<number> => this.#addPiece(id, upload, charge);
    const writing = this.#writing.get(id)?.then(add, add) ?? add();
    this.#writing.set(id, writing);
    return writing.finally(() => this.#writing.get(id) === writing && this.#writing.delete(id));
  }

  async #addPiece(id: string, { file, index, piece }: PieceUpload, charge: () => void): Promise<number> {
    const { store, pieces } = this.#options;
    const [blob] = await readBlobs(store, [id]);
    if (!blob || blob.discarded) throw noUpload();
    if (blob.whole || index !== blob.pieces) return blob.pieces;
    if (piece.length !== pieceSizeOf(file, index)) {
      throw new FactlineError('invalid-request', `This piece must have ${pieceSizeOf(file, index)} bytes, not ${piece.length}.`);
    }
    charge();
    await pieces.put(pieceName(blob.id, index), piece);
    if (index + 1 < pieceCountOf(file) || (await this.#isIntact(blob))) return this.#advance(blob, index + 1);
    await this.#advance(blob, 0);
    throw new FactlineError('invalid-request', 'The bytes do not match the digest of the file. Send it again from the start.');
  }

  /** Removes the blobs that purges have left. It never rejects: what fails stays noted, for the next purge or start. */
  sweep(): Promise<void> {
    const { store, transact, onError } = this.#options;
    const run = async (): Promise<void> => {
      const discarded = await store.select(BLOBS, BLOBS.all, { by: 'discarded', among: [1] });
      for (const blob of discarded) {
        await this.#deletePieces(blob);
        await transact((transaction) => transaction.apply([{ kind: 'delete', table: BLOBS, rows: [blob] }]));
      }
      if (discarded.length > 0) await store.scrub();
    };
    return (this.#sweeping = this.#sweeping.then(run).catch(onError));
  }

  idle(): Promise<void> {
    return this.#sweeping;
  }

  /**
   * Only a fact's sender may fill its blob, so that no reader can spoil an upload. An imported fact has no sender, and then
   * its readers may. A reader is also told that a blob is whole, which they could find out by fetching it.
   */
  async #blobToFill(caller: Caller, reference: FactReference, file: string): Promise<BlobRow> {
    const { store, model, latest } = this.#options;
    const snapshot = await latest();
    await snapshot.graph.fetchReferences([reference]);
    const fact = snapshot.graph.find(reference);
    if (!fact || fact.purged) throw noUpload();
    const share = model && (await shareOf(snapshot, caller));
    await share?.fetchPositions([fact.id]);
    const mayRead = !share || share.position(fact.id) < Infinity;
    const maySend = !share || (fact.sender ? !!caller && fact.sender === tagOf(caller) : mayRead);
    const [link] = await store.select(FILES, ['blob'], { by: 'fact', among: [fact.id], and: file });
    const [blob] = link ? await readBlobs(store, [link.blob]) : maySend ? await this.#linkLate(snapshot, fact, file) : [];
    if (blob && (maySend || (blob.anonymous && !fact.sender) || (blob.whole && mayRead))) return blob;
    throw noUpload();
  }

  /** A fact has no link yet if it was imported, or was stored before the model declared the file. */
  async #linkLate({ graph }: Snapshot, fact: StoredFact, file: string): Promise<BlobRow[]> {
    const { model, transact } = this.#options;
    const { fields = {} } = (await bodiesOf(graph, [fact])).get(fact.id) ?? {};
    if (!filesNamedBy({ type: fact.type, fields }, model).includes(file)) return [];
    return transact(async (transaction) => {
      const [link] = await transaction.select(FILES, ['blob'], { by: 'fact', among: [fact.id], and: file });
      if (link) return readBlobs(transaction, [link.blob]);
      const [row] = await transaction.select(FACTS, ['roles', 'remnant'], { by: 'id', among: [fact.id] });
      if (!row?.roles || row.remnant) return [];
      const blob = newBlob(file);
      await transaction.apply([
        { kind: 'insert', table: BLOBS, rows: [blob] },
        { kind: 'insert', table: FILES, rows: [{ fact: fact.id, file, blob: blob.id }] },
      ]);
      return [blob];
    });
  }

  /** The pieces may have come through several processes, so they are read back. */
  async #isIntact({ id, file }: BlobRow): Promise<boolean> {
    const hasher = new FileHasher();
    for (let index = 0; index < pieceCountOf(file); index++) {
      const piece = await this.#options.pieces.get(pieceName(id, index));
      if (!piece) return false;
      hasher.add(piece);
    }
    return hasher.finish() === file;
  }

  /** Notes how many pieces a blob has, unless another request has got there first. Resolves to the number that stands. */
  async #advance(before: BlobRow, count: number): Promise<number> {
    const standing = await this.#options.transact(async (transaction) => {
      const [blob] = await readBlobs(transaction, [before.id]);
      if (!blob || blob.discarded) return undefined;
      if (blob.pieces !== before.pieces) return blob.pieces;
      const whole = count === pieceCountOf(blob.file) ? 1 : null;
      await transaction.apply([{ kind: 'put', table: BLOBS, rows: [{ ...blob, pieces: count, whole }] }]);
      return count;
    });
    if (standing !== undefined) return standing;
    // A purge came in between, and its sweep may have missed the latest piece.
    await this.#deletePieces(before);
    throw noUpload();
  }

  /** An upload that had to start again has left pieces beyond its count, so all are tried. */
  async #deletePieces({ id, file }: BlobRow): Promise<void> {
    for (let index = 0; index < pieceCountOf(file); index++) await this.#options.pieces.delete(pieceName(id, index));
  }
}
