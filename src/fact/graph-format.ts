// Jinaga's graph format: blocks of lines, in which a fact names its predecessors by their place among the blocks.

import { adviceOnStray, FactlineError, quote, type ErrorCode } from '../text/error.ts';
import { isJsonObject, parseJson, strayIn } from '../text/json.ts';
import { predecessorsFirst } from './ancestry.ts';
import { checkFields, checkPredecessors } from './check-record.ts';
import { createRecord } from './hash.ts';
import {
  isRecord,
  keyOf,
  mapPredecessors,
  predecessorsOf,
  referenceTo,
  type FactReference,
  type Predecessors,
  type Signature,
  type SignedRecord,
} from './record.ts';

export const GRAPH_MEDIA_TYPE = 'application/x-jinaga-graph-v1';

/** Writes one body, a fact at a time. */
export class GraphWriter {
  readonly #places = new Map<string, number>();
  readonly #keys = new Map<string, number>();

  /** The blocks for a fact whose predecessors were written before; nothing if it was written itself. */
  write(record: SignedRecord): string {
    if (this.#places.has(keyOf(record))) return '';
    const places = mapPredecessors(record.predecessors, (predecessor) => {
      const place = this.#places.get(keyOf(predecessor));
      if (place !== undefined) return place;
      const message = `A graph must hold the ${predecessor.type} before its ${record.type}.`;
      throw new FactlineError('missing-predecessor', message);
    });
    let keyBlocks = '';
    let block = `${JSON.stringify(record.type)}\n${JSON.stringify(places)}\n${JSON.stringify(record.fields)}\n`;
    for (const { publicKey, signature } of record.signatures ?? []) {
      if (!this.#keys.has(publicKey)) {
        keyBlocks += `PK${this.#keys.size}\n${JSON.stringify(publicKey)}\n\n`;
        this.#keys.set(publicKey, this.#keys.size);
      }
      block += `PK${this.#keys.get(publicKey)}\n${JSON.stringify(signature)}\n`;
    }
    this.#places.set(keyOf(record), this.#places.size);
    return `${keyBlocks}${block}\n`;
  }
}

/** A whole body. The records may come in any order; each ancestor must be among them, or be linked from one. */
export function writeGraph(records: Iterable<SignedRecord>): string {
  const byKey = new Map(Array.from(records, (record) => [keyOf(record), record]));
  const whole = (predecessor: FactReference) => byKey.get(keyOf(predecessor)) ?? predecessor;
  const writer = new GraphWriter();
  return predecessorsFirst<SignedRecord>(byKey.values(), (record) => predecessorsOf(record).map(whole).filter(isRecord))
    .map((record) => writer.write(record))
    .join('');
}

/** Reads one body, a line at a time. It computes the hashes, and does not verify signatures. */
export class GraphReader {
  readonly #code: ErrorCode;
  readonly #facts: FactReference[] = [];
  readonly #keys: string[] = [];
  #block: string[] = [];
  #lines = 0;

  constructor(code: ErrorCode = 'invalid-import') {
    this.#code = code;
  }

  /** Takes a line without its LF, and gives the fact that it completes, if any. Its predecessors are bare references. */
  read(line: string): SignedRecord | undefined {
    const text = line.trim();
    const record = text ? void this.#block.push(text) : this.end();
    this.#lines++;
    return record;
  }

  /** Call it after the last line. It gives the last fact, if no empty line followed that. */
  end(): SignedRecord | undefined {
    if (this.#block.length === 0) return undefined;
    const record = this.#block[0].startsWith('PK') ? void this.#readKey() : this.#readFact();
    this.#block = [];
    return record;
  }

  /** For a caller that will not wait any longer for the end of the block. */
  refuseEndlessBlock(): never {
    return this.#fail(0, 'This block is too long. Check that an empty line follows each fact.');
  }

  #readKey(): void {
    if (this.#block[0] !== `PK${this.#keys.length}`) this.#fail(0, `Expected the key PK${this.#keys.length}.`);
    this.#keys.push(this.#string(1, 'a public key'));
    if (this.#block.length > 2) this.#fail(2, 'Expected an empty line after the key.');
  }

  #readFact(): SignedRecord {
    const type = this.#string(0, "a fact's type");
    const predecessors = checkPredecessors(this.#predecessors(), (problem) => this.#fail(1, problem));
    const fields = checkFields(parseJson(this.#block[2]), (problem) => this.#fail(2, problem));
    const record = createRecord(type, fields, predecessors);
    const signatures: Signature[] = [];
    for (let line = 3; line < this.#block.length; line += 2) {
      const publicKey = this.#keys[Number(/^PK(\d+)$/.exec(this.#block[line])?.[1])];
      if (!publicKey) this.#fail(line, 'Expected an empty line, or a key that was declared earlier.');
      signatures.push({ publicKey, signature: this.#string(line + 1, 'a signature') });
    }
    this.#facts.push(referenceTo(record));
    return signatures.length > 0 ? { ...record, signatures } : record;
  }

  #predecessors(): Predecessors {
    const places = parseJson(this.#block[1]);
    if (!isJsonObject(places)) return this.#fail(1, "Expected the fact's predecessors, as a JSON object.");
    return Object.fromEntries(
      Object.entries(places).map(([role, held]) => {
        const factAt = (place: unknown) =>
          (typeof place === 'number' && this.#facts[place]) ||
          this.#fail(1, `The predecessor ${quote(role)} must be the number of an earlier fact, counted from 0.`);
        return [role, Array.isArray(held) ? held.map(factAt) : factAt(held)];
      }),
    );
  }

  #string(line: number, what: string): string {
    const value = parseJson(this.#block[line]);
    return (typeof value === 'string' && value) || this.#fail(line, `Expected ${what}, as a JSON string.`);
  }

  #fail(lineInBlock: number, problem: string): never {
    const line = this.#lines - this.#block.length + lineInBlock + 1;
    const place = `line ${line}, in the block ${quote(this.#block[0].replaceAll('"', ''))}`;
    const advice = adviceOnStray(strayIn(this.#block[lineInBlock] ?? ''));
    throw new FactlineError(this.#code, `The graph is not valid at ${place}. ${problem}${advice}`);
  }
}
