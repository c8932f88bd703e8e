// Writes and reads an archive: a whole store as one JSON document, with one item on each line.
// Because it has a member `facts`, a client can import it like any other export.

import { checkRecord, isWellFormedReference, LONGEST_RECORD } from '../fact/check-record.ts';
import { ARCHIVE_VERSION, checkVersion } from '../fact/export-reader.ts';
import { decodePiece, encodePiece, isFileKey } from '../fact/file-pieces.ts';
import { isHash } from '../fact/hash.ts';
import { flatten, type Predecessors, referenceTo } from '../fact/record.ts';
import type { ArchiveItem } from '../replicator/core/contract.ts';
import { readSignatures } from '../replicator/service/signatures.ts';
import { FactlineError, quote } from '../text/error.ts';
import { isJsonObject, parseJson } from '../text/json.ts';

const startOf = (version: number) => `{"version":${version},"archive":"factline","facts":[`;
const ARCHIVE_MIDDLE = '],"others":[';
const ARCHIVE_END = ']}';

type FactItem = Extract<ArchiveItem, { record: unknown }>;

function flatItem({ record, seen, stubs }: FactItem): object {
  return { ...flatten(record), signatures: record.signatures?.length ? record.signatures : undefined, seen, stubs };
}

function flatOther(item: ArchiveItem): object {
  if (item.kind === 'piece') return { kind: item.kind, file: item.file, index: item.index, bytes: encodePiece(item.piece) };
  return 'record' in item ? { kind: item.kind, ...flatItem(item) } : item;
}

export async function* writeArchive(batches: AsyncIterable<readonly ArchiveItem[]>): AsyncGenerator<string> {
  const others: string[] = [];
  let [separator, hasFactsEnded] = ['', false];
  const line = (text: string): string => `${separator}\n${((separator = ','), text)}`;
  function* othersSoFar(): Generator<string> {
    if (!hasFactsEnded) yield `\n${ARCHIVE_MIDDLE}`;
    if (!hasFactsEnded) [separator, hasFactsEnded] = ['', true];
    for (const text of others.splice(0)) yield line(text);
  }
  yield startOf(ARCHIVE_VERSION);
  for await (const batch of batches) {
    let text = '';
    for (const item of batch) {
      if (item.kind === 'fact') text += line(JSON.stringify(flatItem(item)));
      else others.push(JSON.stringify(flatOther(item)));
    }
    yield text;
    // Files come after all facts, so their pieces need not wait in memory.
    if (batch.some(({ kind }) => kind === 'piece')) yield* othersSoFar();
  }
  yield* othersSoFar();
  yield `\n${ARCHIVE_END}\n`;
}

function refuse(message: string): never {
  throw new FactlineError('invalid-import', message);
}

/**
 * Tells an archive by the start of its text, also when a JSON tool has sorted its members. One that starts with another
 * version is left to the reader of exports to refuse.
 */
export function isArchive(start: string): boolean {
  return /^\{("version":[12](\.0+)?,)?"(archive":"factline"|others":\[)/.test(start.replace(/\s/g, ''));
}

/** Such a text is a plain export, or else an archive in which a JSON tool has put the facts first. */
export function startsWithFacts(start: string): boolean {
  return /^\{("version":[^,]*,)?"facts":/.test(start.replace(/\s/g, ''));
}

/**
 * Passes on a text that starts with its facts, and refuses it if it turns out to be an archive. The reader of exports
 * would take the facts alone, and drop the keys, files and purges without a word.
 */
export async function* unlessArchive(pieces: AsyncIterable<string>): AsyncGenerator<Uint8Array> {
  let [depth, isInString, isEscaped, lastString] = [0, false, false, ''];
  for await (const piece of pieces) {
    for (const character of piece) {
      if (isInString) {
        isInString = isEscaped || character !== '"';
        isEscaped = !isEscaped && character === '\\';
        if (isInString && depth === 1) lastString += character;
      } else if (character === '"') [isInString, lastString] = [true, ''];
      else if (character === '{' || character === '[') depth++;
      else if (character === '}' || character === ']') depth--;
      else if (character === ':' && lastString === 'others') {
        refuse('The members of this archive were reordered. Import it as it was written, or move "archive" before "facts".');
      }
    }
    yield Buffer.from(piece);
  }
}

function isTimeOrAbsent(value: unknown): value is number | undefined {
  return value === undefined || (typeof value === 'number' && new Date(value).getTime() === value);
}

function isTagOrAbsent(value: unknown): value is string | undefined {
  return value === undefined || (typeof value === 'string' && /^[\w-]{16}$/.test(value));
}

function arePredecessorsOrAbsent(value: unknown): value is Predecessors | undefined {
  return value === undefined || (isJsonObject(value) && Object.values(value).flat().every(isWellFormedReference));
}

function factItem(value: unknown, where: string): FactItem {
  const record = checkRecord(value, where);
  const { signatures, seen, stubs } = value as Record<string, unknown>;
  if (stubs !== undefined && !(Array.isArray(stubs) && stubs.every(isHash))) refuse(`${where} has "stubs" that are no hashes.`);
  if (!isTimeOrAbsent(seen)) refuse(`${where} has a "seen" that is no time in milliseconds.`);
  const signed = signatures === undefined ? record : { ...record, signatures: readSignatures(signatures, where) };
  return { kind: 'fact', record: signed, seen, ...(stubs && { stubs }) };
}

/** Reads a piece of a file, as an archive and a client's export both write it. */
export function pieceItem(
  { file, index, bytes }: Readonly<Record<string, unknown>>,
  where: string,
): ArchiveItem & { kind: 'piece' } {
  const piece = decodePiece(bytes);
  return isFileKey(file) && typeof index === 'number' && piece
    ? { kind: 'piece', file, index, piece }
    : refuse(`${where} is no piece of a file.`);
}

function otherItem(item: unknown, where: string): ArchiveItem {
  const members: Record<string, unknown> = isJsonObject(item) ? item : {};
  const { kind, reference, predecessors, sender, table, key, value, group, expires, file, facts } = members;
  if (kind === 'piece') return pieceItem(members, where);
  if (kind === 'file' && isFileKey(file) && Array.isArray(facts) && facts.every(isWellFormedReference)) {
    return { kind, file, facts: facts.map(referenceTo) };
  }
  if (kind === 'marker' || kind === 'claim') return { ...factItem(item, where), kind };
  if (kind === 'purged' && isWellFormedReference(reference) && arePredecessorsOrAbsent(predecessors) && isTagOrAbsent(sender)) {
    return { kind, reference: referenceTo(reference), ...(predecessors && { predecessors }), ...(sender && { sender }) };
  }
  const isEntry =
    kind === 'entry' &&
    typeof table === 'string' &&
    typeof key === 'string' &&
    value !== undefined &&
    (group === undefined || typeof group === 'string') &&
    isTimeOrAbsent(expires);
  return isEntry ? { kind, table, key, value, group, expires } : refuse(`${where} is neither a purged fact nor an entry.`);
}

async function* linesOf(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const piece of pieces) {
    const lines = piece.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    if (rest.length > LONGEST_RECORD) refuse('A line of the export is too long. Import the file as it was written.');
    for (const line of lines) if (line.trim()) yield line.trim();
  }
  if (rest.trim()) yield rest.trim();
}

/** An archive that a JSON tool has laid out anew can only be read whole. */
async function* readWhole(first: string, lines: AsyncIterable<string>): AsyncGenerator<ArchiveItem> {
  let text = first;
  for await (const line of lines) text += line;
  const archive = (parseJson(text) ?? {}) as Record<string, unknown>;
  checkVersion(archive);
  const { facts, others } = archive;
  if (!Array.isArray(facts) || !Array.isArray(others)) return refuse('The export is cut short, or is not valid JSON.');
  for (const [index, value] of facts.entries()) yield factItem(value, `Record ${index + 1}`);
  for (const [index, value] of others.entries()) yield otherItem(value, `Record ${facts.length + index + 1}`);
}

export async function* readArchive(pieces: AsyncIterable<string>): AsyncGenerator<ArchiveItem> {
  const lines = linesOf(pieces);
  const first: string = (await lines.next()).value;
  if (first !== startOf(1) && first !== startOf(ARCHIVE_VERSION)) return yield* readWhole(first, lines);
  let read: typeof otherItem | undefined = factItem;
  let count = 0;
  for await (const line of lines) {
    if (!read) refuse(`Text follows the end of the export: ${quote(line)}. Import one export at a time.`);
    if (line === ARCHIVE_MIDDLE) {
      read = otherItem;
    } else if (line === ARCHIVE_END) {
      read = undefined;
    } else {
      const where = `Record ${++count}`;
      const value = parseJson(line.replace(/,$/, ''));
      yield read(value ?? refuse(`${where} is cut short, or is not valid JSON: ${quote(line, 160)}.`), where);
    }
  }
  if (read) refuse(`The export is cut short after record ${count}. Export it again.`);
}
