// A file is stored and sent in pieces, so that nobody holds it whole, and a transfer can go on where it was cut.

import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { createRecord, toBase64 } from './hash.ts';
import type { FactRecord } from './record.ts';

/** A piece stays below the megabyte that proxies allow a request. Every stored format depends on this number. */
export const PIECE_BYTES = 1_000_000;

export type Piece = Uint8Array<ArrayBuffer>;

export function isFileKey(text: unknown): text is string {
  return typeof text === 'string' && /^[\da-f]{64}-(0|[1-9]\d{0,14})$/.test(text);
}

export function sizeOf(key: string): number {
  return Number(key.slice(key.indexOf('-') + 1));
}

/** An empty file has one empty piece. */
export function pieceCountOf(key: string): number {
  return Math.max(1, Math.ceil(sizeOf(key) / PIECE_BYTES));
}

export function pieceSizeOf(key: string, index: number): number {
  return Math.min(PIECE_BYTES, sizeOf(key) - index * PIECE_BYTES);
}

/** Works out a file's key from its pieces, in their order. */
export class FileHasher {
  readonly #hash = sha256.create();
  #size = 0;

  add(piece: Uint8Array): void {
    this.#hash.update(piece);
    this.#size += piece.length;
  }

  finish(): string {
    return `${bytesToHex(this.#hash.digest())}-${this.#size}`;
  }
}

/** A multiple of three, so that the texts of the runs can be joined, and few enough to be the arguments of one call. */
const RUN_BYTES = 3 * 4096;

export function encodePiece(piece: Uint8Array): string {
  let text = '';
  for (let at = 0; at < piece.length; at += RUN_BYTES) text += toBase64(piece.subarray(at, at + RUN_BYTES));
  return text;
}

/** Gives nothing for what is not base64. */
export function decodePiece(text: unknown): Piece | undefined {
  try {
    const binary = atob(text as string);
    const piece = new Uint8Array(binary.length);
    for (let at = 0; at < piece.length; at++) piece[at] = binary.charCodeAt(at);
    return typeof text === 'string' ? piece : undefined;
  } catch {
    return undefined;
  }
}

/** An export carries each piece as a record of this type, after the facts. An import makes files of them, and no facts. */
export const PIECE_TYPE = 'Factline.FilePiece';

export function pieceRecord(file: string, index: number, piece: Uint8Array): FactRecord {
  return createRecord(PIECE_TYPE, { file, index, bytes: encodePiece(piece) }, {});
}
