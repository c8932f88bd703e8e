import { decodeText, GZIP_ADVICE } from '../text/decode.ts';
import { adviceOnStray, FactlineError, quote } from '../text/error.ts';
import { endOfBrackets, isJsonObject, parseJson, strayIn } from '../text/json.ts';
import { Scanner } from '../text/scanner.ts';
import { TextWindow, type Waiting } from '../text/text-window.ts';
import { checkRecord, LONGEST_RECORD } from './check-record.ts';
import { endOfDeclaration, readDeclaration } from './declarations.ts';
import { GraphReader } from './graph-format.ts';
import { isRecord, referenceTo, type FactRecord, type FactReference, type SignedRecord } from './record.ts';

/** The version of a replicator's archive. Since version 2, a fact in it may name an earlier version that it lacks. */
export const ARCHIVE_VERSION = 2;

/** A bare array of records is format 1. A later format will be an object that starts with a higher `version`. */
const EXPORT_VERSION = 1;

export type ExportData = string | ArrayBuffer | ArrayBufferView | Iterable<unknown> | { facts: readonly unknown[] };

/** The start of an object that holds the records in `facts`, after nothing but scalars. */
const WRAPPER_START = /^\{(?:\s*"\w+"\s*:\s*(?:"[^"]*"|[\w.+-]+)\s*,)*\s*"facts"\s*:\s*(?=\[)/;
const LOOK_AHEAD = 1024;
/** A CR ends a line by itself only once it is known that no LF follows. Converting CRLF twice makes CR CR LF. */
const LINE_END = /\r{0,2}\n|\r(?=[^]{2})/g;
/** A line takes about so many bytes of memory beside its characters. */
const LINE_WEIGHT = 32;
const EXPECTED = 'An export is an array of records, or a text: JSON, "let" declarations or the graph format.';

/**
 * The records of an export, in its own order, with bare references as predecessors.
 * Each is parsed and its hash checked only when it is asked for, so a caller can pause between any two.
 */
export function* readExport(data: ExportData): Generator<SignedRecord, void, void> {
  const source = data instanceof ArrayBuffer || ArrayBuffer.isView(data) ? decodeText(data) : data;
  if (typeof source !== 'string') return yield* readData(source);
  // The window holds the whole text, so the reader never yields `undefined` to ask for more.
  yield* readExportText(new TextWindow(source, true)) as Generator<SignedRecord, void, void>;
}

/** Tells the format from the first character, and reads it. */
export function* readExportText(input: TextWindow): Waiting<void, SignedRecord> {
  // The graph reader counts lines, so it must see the leading ones too.
  const end = yield* input.reach((text) => text.search(/\S/) + 1);
  const first = input.text.charAt(end - 1).trim();
  if (first === '[' || first === '{') yield* readJson(input);
  else if (first === 'l' || first === '/') yield* readLets(input);
  else if (first === '"' || first === 'P') yield* readGraphLines(input);
  else if (first === '\x1f') refuse(GZIP_ADVICE);
  else if (first) refuse(`${EXPECTED} This starts with ${quote(input.text.trimStart(), 20)}.${adviceOnStray(strayIn(first))}`);
  else refuse('The export is empty. Check that the program that wrote it finished.');
}

function* readData(data: unknown): Generator<FactRecord, void, void> {
  if (isJsonObject(data)) checkVersion(data);
  const records = isJsonObject(data) ? data.facts : data;
  if (typeof records !== 'object' || !records || !(Symbol.iterator in records)) refuse(EXPECTED);
  let count = 0;
  for (const record of records as Iterable<unknown>) yield checkRecord(record, `Record ${++count}`);
}

/** Reads any run of records, arrays of records, and objects that hold such an array in `facts`. */
function* readJson(input: TextWindow): Waiting<void, FactRecord> {
  let count = 0;

  function* readValue(): Waiting<unknown> {
    const text = yield* input.take(endOfBrackets);
    const value = parseJson(text);
    if (value !== undefined) return value;
    return refuse(`Record ${count + 1} is cut short, or is not valid JSON: ${quote(text, 160)}.${adviceOnStray(strayIn(text))}`);
  }

  function* readArray(): Waiting<void, FactRecord> {
    input.offset++;
    while ((yield* input.peek()) !== ']') {
      yield checkRecord(yield* readValue(), `Record ${++count}`);
      const next = yield* input.peek();
      if (next === ',') input.offset++;
      else if (next !== ']') refuse(`The export is cut short, or is not valid JSON, after record ${count}.`);
    }
    input.offset++;
  }

  while (yield* input.peek()) {
    const end = yield* input.reach((text, offset) => (offset + LOOK_AHEAD <= text.length ? offset + LOOK_AHEAD : 0));
    const ahead = input.text.slice(input.offset, end);
    const opening = WRAPPER_START.exec(ahead)?.[0];
    if (ahead[0] === '[') {
      yield* readArray();
    } else if (opening) {
      checkVersion(parseJson(`${opening}0}`));
      input.offset += opening.length;
      yield* readArray();
      checkVersion(parseJson(`{"facts":0${yield* input.take((text, offset) => endOfBrackets(text, offset, 1))}`));
    } else {
      const value = yield* readValue();
      if (isJsonObject(value) && !('hash' in value) && ('facts' in value || 'version' in value)) yield* readData(value);
      else yield checkRecord(value, `Record ${++count}`);
    }
  }
}

export function checkVersion(wrapper: unknown): void {
  if (!isJsonObject(wrapper)) refuse('The object around the records is cut short, or is not valid JSON.');
  const { version = EXPORT_VERSION } = wrapper;
  if (version === ARCHIVE_VERSION && ('archive' in wrapper || 'others' in wrapper)) return;
  if (version === EXPORT_VERSION || version === `${EXPORT_VERSION}`) return;
  const found = typeof version === 'object' ? 'unknown' : quote(String(version));
  const message = `The export's version is ${found}, and this release reads version ${EXPORT_VERSION}. Update Factline.`;
  throw new FactlineError('newer-format', message);
}

function* readLets(input: TextWindow): Waiting<void, FactRecord> {
  const declared = new Map<string, FactReference>();
  while (yield* input.peek()) {
    // Once a brace has closed, every declaration before it is complete.
    const end = yield* input.reach(endOfDeclaration);
    const scanner = new Scanner(input.text.slice(0, end), 'invalid-import', { comments: true, start: input.offset });
    // This one belongs to the declaration before.
    scanner.accept(';');
    if (declared.size === 0 && /[[{]/.test(scanner.text.charAt(scanner.offset)))
      scanner.fail('JSON cannot have comments. Remove the one before this.');
    while (!scanner.atEnd) {
      const [name, fact] = readDeclaration(scanner, declared);
      // A piece of a string keeps the whole string alive, so without a copy the file would pile up in memory.
      declared.set(...(JSON.parse(JSON.stringify([name, referenceTo(fact)])) as [string, FactReference]));
      if (isRecord(fact)) yield fact;
    }
    input.offset = end;
  }
}

function endOfLine(text: string, offset: number): number {
  LINE_END.lastIndex = offset;
  return LINE_END.test(text) ? LINE_END.lastIndex : 0;
}

function* readGraphLines(input: TextWindow): Waiting<void, SignedRecord> {
  const reader = new GraphReader();
  let line: string;
  let blockWeight = 0;
  do {
    line = yield* input.take(endOfLine);
    blockWeight = line.trim() ? blockWeight + line.length + LINE_WEIGHT : 0;
    if (blockWeight > LONGEST_RECORD && !input.isComplete) reader.refuseEndlessBlock();
    const record = reader.read(line);
    if (record) yield record;
  } while (line);
}

function refuse(message: string): never {
  throw new FactlineError('invalid-import', message);
}
