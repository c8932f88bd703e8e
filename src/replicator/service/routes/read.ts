import type { Specification } from '../../../specification/tree.ts';
import { withoutFormula } from '../../../text/formula.ts';
import type { MemoryClaim } from '../../core/contract.ts';
import type { RouteHandler } from '../context.ts';
import type { Output, HttpReply } from '../http.ts';
import { bytesIn, LimitError, type Limits } from '../limits.ts';
import { invalid } from '../requests.ts';
import { receiveFeed } from './feeds.ts';

const PLAIN = 'text/plain';
const CSV = 'text/csv';
const NDJSON = 'application/x-ndjson';
const JSON_TYPE = 'application/json';

function csvColumns({ projection }: Specification): string[] {
  const members = projection.kind === 'object' ? projection.members : [];
  const nested = members.find((member) => !['field', 'hash', 'time'].includes(member.projection.kind));
  if (members.length > 0 && !nested) return members.map(({ name }) => name);
  return invalid(
    `CSV needs a flat projection of fields, hashes and times, such as { title = p.title }${
      nested ? `, and "${nested.name}" is none of those` : ''
    }. Change the projection, or ask for JSON.`,
  );
}

function csvCell(value: unknown): string | number {
  if (typeof value === 'number') return value;
  const text = typeof value === 'string' ? value : value === null || value === undefined ? '' : JSON.stringify(value);
  return withoutFormula(text);
}

async function writeCsv(rows: readonly unknown[], columns: string[], write: (piece: string) => void): Promise<void> {
  // This build needs nothing of Node. Cells with a semicolon or tab are quoted, since some locales split on those.
  const { stringify } = await import('csv-stringify/browser/esm/sync');
  const options = { quoted_match: /[;\t\r]/ };
  write(stringify([columns]));
  for (const row of rows as Record<string, unknown>[]) {
    const cells = columns.map((name) => csvCell(Object.hasOwn(row, name) ? row[name] : undefined));
    // Readers skip an empty line.
    write(cells.length === 1 && cells[0] === '' ? '""\n' : stringify([cells], options));
  }
}

/** Indentation stops growing here, or a long history would be mostly spaces. */
const DEEPEST_INDENT = 64;

interface Level {
  readonly container: Readonly<Record<string, unknown>> | readonly unknown[];
  /** Absent for an array. */
  readonly keys: readonly string[] | undefined;
  readonly length: number;
  next: number;
}

/**
 * Writes what `JSON.stringify` would, piece by piece and with a stack of its own. A projected fact nests as deep as its
 * history, and repeats an ancestor for each route to it, so the caller must be able to stop.
 */
function writeJson(root: unknown, indented: boolean, write: (piece: string) => void): void {
  const levels: Level[] = [];
  const lineBreak = (): string => (indented ? `\n${'  '.repeat(Math.min(levels.length, DEEPEST_INDENT))}` : '');
  const open = (before: string, value: unknown): void => {
    if (typeof value !== 'object' || value === null) return write(before + (JSON.stringify(value) ?? 'null'));
    const container = value as Record<string, unknown>;
    const keys = Array.isArray(value) ? undefined : Object.keys(container).filter((key) => container[key] !== undefined);
    levels.push({ container, keys, length: (keys ?? (value as unknown[])).length, next: 0 });
    write(before + (keys ? '{' : '['));
  };
  open('', root);
  while (levels.length > 0) {
    const level = levels[levels.length - 1];
    const { container, keys, length } = level;
    const index = level.next++;
    if (index === length) {
      levels.pop();
      write((length > 0 ? lineBreak() : '') + (keys ? '}' : ']'));
    } else {
      const label = keys ? `${JSON.stringify(keys[index])}:${indented ? ' ' : ''}` : '';
      open((index > 0 ? ',' : '') + lineBreak() + label, Reflect.get(container, keys ? keys[index] : index));
    }
  }
}

function writeRows(rows: readonly unknown[], type: string, write: (piece: string) => void): void {
  if (type !== NDJSON) return writeJson(rows, type === PLAIN, write);
  for (const row of rows) {
    writeJson(row, false, write);
    write('\n');
  }
}

/** Pieces are joined at this length, since they take far less memory as one text. */
const CHUNK_LENGTH = 64 * 1024;
const CHARACTER_BYTES = 2;

/** Writes the whole answer before sending any, so that one over the limit gets an error status and is never cut short. */
async function bufferedReply(
  type: string,
  { answerBytes }: Limits,
  claim: MemoryClaim,
  writeAll: (write: (piece: string) => void) => void | Promise<void>,
): Promise<HttpReply> {
  const [chunks, pieces]: string[][] = [[], []];
  let [bytes, length] = [0, 0];
  const join = (): void => {
    const chunk = pieces.splice(0).join('');
    length = 0;
    if ((bytes += bytesIn(chunk)) > answerBytes) {
      throw new LimitError('The answer, in which a projected fact repeats all its ancestors,', 'answerBytes', answerBytes);
    }
    claim.take(chunk.length * CHARACTER_BYTES);
    chunks.push(chunk);
  };
  try {
    await writeAll((piece) => {
      pieces.push(piece);
      if ((length += piece.length) >= CHUNK_LENGTH) join();
    });
    join();
  } catch (error) {
    claim.release();
    throw error;
  }
  return { status: 200, headers: { 'Content-Type': type, 'Content-Length': String(bytes) }, body: sender(chunks, claim) };
}

/** This is a function of its own so that its closure keeps only the text in memory, and not the rows. */
function sender(chunks: readonly string[], claim: MemoryClaim): (output: Output) => Promise<void> {
  return async (output) => {
    for (const chunk of chunks) await output.send(chunk);
    claim.release();
    output.end();
  };
}

export const read: RouteHandler = async (context, request, visitor) => {
  const { core, limits, memory } = context;
  const { specification, given } = await receiveFeed(context, request, visitor);
  const type = request.accepts([PLAIN, JSON_TYPE, NDJSON, CSV]) ?? PLAIN;
  const columns = type === CSV ? csvColumns(specification) : undefined;
  const rows = await core.read(visitor.session?.user, specification, given, memory);
  return bufferedReply(`${type}; charset=utf-8`, limits, memory.claim(), (write) => {
    return columns ? writeCsv(rows, columns, write) : writeRows(rows, type, write);
  });
};
