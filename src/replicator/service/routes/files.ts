import { isFileKey, PIECE_BYTES, sizeOf } from '../../../fact/file-pieces.ts';
import { readHash } from '../../../fact/hash.ts';
import type { FactReference } from '../../../fact/record.ts';
import type { RouteHandler } from '../context.ts';
import { type IncomingRequest, jsonReply } from '../http.ts';
import { LimitError, type Limits } from '../limits.ts';
import { invalid, readJsonObject, readSecrets } from '../requests.ts';

/** Whatever a file holds, no browser may show it as a page, or run it as a script. */
const INERT = {
  'Content-Type': 'application/octet-stream',
  'Content-Disposition': 'attachment',
  'Content-Security-Policy': "default-src 'none'; sandbox",
};

function readKey(id: string): string {
  return isFileKey(id) ? id : invalid('A file is named by its SHA-256 in hexadecimal, a hyphen, and its size.');
}

function readIndex({ query }: IncomingRequest): number {
  const text = query.get('piece') ?? '0';
  return /^\d{1,9}$/.test(text) ? Number(text) : invalid('"piece" must be a number, from 0.');
}

function readFact({ query }: IncomingRequest): FactReference {
  const [type, hash] = [query.get('type'), readHash(query.get('hash') ?? '')];
  return type && hash ? { type, hash } : invalid('Name the fact that has the file, with "type" and "hash" in the query.');
}

export function checkFileSize(file: string, { fileBytes }: Limits): string {
  if (sizeOf(file) > fileBytes) throw new LimitError('The file', 'fileBytes', fileBytes);
  return file;
}

/** A POST presents secrets, which would not fit in a header, and must stay out of addresses. */
export const readPiece: RouteHandler = async ({ core, limits, memory }, request, { session }, id) => {
  const [file, index] = [readKey(id), readIndex(request)];
  const body = request.method === 'POST' ? readJsonObject(await request.text(limits.specificationBytes), '{"secrets":[…]}') : {};
  const reader = { user: session?.user, secrets: readSecrets(body.secrets) };
  const claim = memory.claim();
  try {
    claim.take(Math.min(PIECE_BYTES, sizeOf(file)));
    const piece = await core.files.read(reader, file, index);
    // A file often follows its fact by a moment. That is no error, and a browser would log one.
    if (!piece) return (claim.release(), { status: 204 });
    return {
      status: 200,
      headers: { ...INERT, 'Content-Length': String(piece.length) },
      async body(output) {
        await output.send(piece);
        claim.release();
        output.end();
      },
    };
  } catch (error) {
    claim.release();
    throw error;
  }
};

export const beginUpload: RouteHandler = async ({ core, limits }, request, { session }, id) =>
  jsonReply({ pieces: await core.files.progress(session?.user, readFact(request), checkFileSize(readKey(id), limits)) });

export const writePiece: RouteHandler = async ({ core, limits, quota, claim }, request, visitor, id) => {
  const place = { fact: readFact(request), file: checkFileSize(readKey(id), limits), index: readIndex(request) };
  const piece = await request.bytes(PIECE_BYTES, (bytes) => claim.take(bytes));
  let giveBack: (() => void) | undefined;
  const charge = (): void => void (giveBack = quota.takeForFile(visitor, piece.length));
  try {
    return jsonReply({ pieces: await core.files.write(visitor.session?.user, { ...place, piece }, charge) });
  } catch (error) {
    giveBack?.();
    throw error;
  }
};
