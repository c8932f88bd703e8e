// Between the platform's files and the values that stand for them in facts.

import { decodePiece, FileHasher, type Piece, PIECE_BYTES } from '../../fact/file-pieces.ts';
import { type FileInfo, fileInfo } from '../../fact/file-value.ts';
import { nextTask } from '../../storage/slices.ts';
import { FactlineError } from '../../text/error.ts';
import { FORM } from '../../text/messages/form.ts';
import { visitorError } from '../../text/messages/message.ts';

const UNKNOWN_TYPE = 'application/octet-stream';
const LONGEST_NAME = 255;

/**
 * A `blob:` address has the origin of the page, and anyone can open it in a tab of its own. So a file keeps its type only if
 * browsers show that type without running anything in it.
 */
const INERT_TYPE =
  /^(image\/(png|jpeg|gif|webp|avif|bmp|heic)|(audio|video)\/(mp4|mpeg|ogg|webm|wav|aac|flac|quicktime)|application\/pdf|text\/csv)$/;

export function unreadable(cause?: unknown): FactlineError {
  return visitorError('invalid-fact', FORM.fileUnreadable, cause);
}

export async function pieceOf(blob: Blob, index: number): Promise<Piece> {
  try {
    return new Uint8Array(await blob.slice(index * PIECE_BYTES, (index + 1) * PIECE_BYTES).arrayBuffer());
  } catch (cause) {
    throw unreadable(cause);
  }
}

/** A long name keeps its ending. Marks that turn the direction of text go, since they can disguise that ending. */
function nameOf({ name = '' }: Blob & { readonly name?: string }): string {
  const plain = name.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '');
  const short = plain.length > LONGEST_NAME ? `${plain.slice(0, LONGEST_NAME - 21)}…${plain.slice(-20)}` : plain;
  return short.replace(/\p{Cs}/gu, '\ufffd');
}

/** Reads a file through, with pauses for the page, and gives the value that stands for it. */
export async function valueOf(blob: Blob): Promise<string> {
  const hasher = new FileHasher();
  for (let index = 0; index * PIECE_BYTES < blob.size; index++) {
    if (index > 0) await nextTask();
    hasher.add(await pieceOf(blob, index));
  }
  const valueAs = (type: string): string => `file:${key}:${type}:${nameOf(blob)}`;
  const key = hasher.finish().replace('-', ':');
  const [type] = blob.type.split(/\s*;/);
  return valueAs(!type.includes(':') && fileInfo(valueAs(type)) ? type : UNKNOWN_TYPE);
}

export function fileOf(parts: (Blob | Piece)[], { name, type }: FileInfo): File {
  return new File(parts, name, { type: INERT_TYPE.test(type) ? type : UNKNOWN_TYPE });
}

/** `fetch` would need `data:` in the page's `connect-src`. */
export function fileOfDataUrl(url: string, info: FileInfo): File {
  const bytes = decodePiece(url.slice(url.indexOf(',') + 1));
  if (!bytes) throw new FactlineError('not-found', 'This data URL is damaged, so it holds no file.');
  return fileOf([bytes], info);
}
