import { FactlineError, type ErrorCode } from './error.ts';

export const GZIP_ADVICE = 'This is compressed with gzip. Unpack it first, for example with gunzip.';

/** A decoder for the text that begins with `start`. Call it with `more` for every piece but the last. */
function decoderFor([first, second]: Uint8Array, code: ErrorCode): (bytes?: Uint8Array, more?: boolean) => string {
  const mark = (first << 8) | second;
  const decoder = new TextDecoder(mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8', { fatal: true });
  const advice =
    mark === 0x1f8b ? GZIP_ADVICE : 'This is not text in UTF-8, or in UTF-16 with a BOM. Save it in the encoding UTF-8.';
  return (bytes, more = false) => {
    let text: string;
    try {
      text = decoder.decode(bytes, { stream: more });
    } catch (cause) {
      throw new FactlineError(code, advice, { cause });
    }
    // Other encodings can pass for UTF-8 with zeros between the letters.
    if (text.includes('\0')) throw new FactlineError(code, advice);
    return text;
  };
}

/** Reads UTF-8, or UTF-16 with a byte order mark (BOM). Any other encoding is an error with `code`. */
export function decodeText(data: ArrayBuffer | ArrayBufferView, code: ErrorCode = 'invalid-import'): string {
  const bytes = ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
  return decoderFor(bytes, code)(bytes);
}

/** Does the same for an import that arrives in pieces. */
export async function* decodeStream(
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<string, void, void> {
  let start = new Uint8Array();
  let decode: ReturnType<typeof decoderFor> | undefined;
  for await (let piece of pieces) {
    if (start.length > 0) piece = Uint8Array.from([...start, ...piece]);
    // The first two bytes tell the encoding, so a first piece of one byte waits for the next.
    start = !decode && piece.length < 2 ? piece.slice() : new Uint8Array();
    if (decode || piece.length >= 2) yield (decode ??= decoderFor(piece, 'invalid-import'))(piece, true);
  }
  yield decode ? decode() : decodeText(start);
}
