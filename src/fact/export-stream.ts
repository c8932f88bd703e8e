import { decodeStream } from '../text/decode.ts';
import { FactlineError } from '../text/error.ts';
import { TextWindow } from '../text/text-window.ts';
import { LONGEST_RECORD } from './check-record.ts';
import { readExportText } from './export-reader.ts';
import type { SignedRecord } from './record.ts';

/**
 * Reads any export text from a stream of bytes, as `readExport` does, and holds only the record in hand.
 * Declarations and graphs also need the type and hash of each earlier fact, since later ones name it.
 */
export async function* readExportStream(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<SignedRecord, void, void> {
  const input = new TextWindow('', false);
  const pieces = decodeStream(bytes);
  try {
    for (const record of withWholeFileLines(input)) {
      if (record) yield record;
      else await refill(input, pieces);
    }
  } finally {
    await pieces.return();
  }
}

/** The readers count lines from the start of the window. This corrects their errors to count from the start of the file. */
function* withWholeFileLines(input: TextWindow): Generator<SignedRecord | undefined> {
  try {
    yield* readExportText(input);
  } catch (error) {
    if (!(error instanceof FactlineError) || !error.position) throw error;
    const { line, column } = error.position;
    const place = `(line ${line + input.linesBefore},`;
    throw new FactlineError(error.code, error.message.replace(`(line ${line}, column ${column},`, place));
  }
}

/** Drops what was read, and at least doubles the rest, so that a long record is searched only a few times. */
async function refill(input: TextWindow, pieces: AsyncIterator<string, void>): Promise<void> {
  const { text, offset } = input;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) input.linesBefore++;
  input.text = text.slice(offset);
  input.offset = 0;
  if (input.text.length >= LONGEST_RECORD) {
    const message = `The record at line ${input.linesBefore + 1} does not end within ${LONGEST_RECORD} characters.`;
    throw new FactlineError('limit-exceeded', `${message} Look there for a missing quote or bracket.`);
  }
  const wanted = Math.min(input.text.length * 2 + 1, LONGEST_RECORD);
  while (input.text.length < wanted && !input.isComplete) {
    const piece = await pieces.next();
    if (piece.done) input.isComplete = true;
    else input.text += piece.value;
  }
}
