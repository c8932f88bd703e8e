import { FactlineError, quote } from '../text/error.ts';
import { GraphWriter } from './graph-format.ts';
import { flatten, keyOf, type FactRecord, type FactReference, type SignedRecord } from './record.ts';

export const EXPORT_FORMATS = ['json', 'let', 'graph'] as const;

export type ExportFormat = (typeof EXPORT_FORMATS)[number];

/** Writes an export piece by piece. Except in JSON, predecessors must come first. Only the graph format keeps signatures. */
export interface ExportWriter {
  write(record: SignedRecord): string;
  /** The text that follows the last record. */
  end(): string;
}

export function createExportWriter(format: ExportFormat): ExportWriter {
  if (format !== 'graph') return format === 'let' ? new DeclarationWriter() : new JsonWriter();
  const graph = new GraphWriter();
  return { write: (record) => graph.write(record), end: () => '' };
}

/** An array with one record on each line. */
class JsonWriter implements ExportWriter {
  #isOpen = false;

  write(record: FactRecord): string {
    const before = this.#isOpen ? ',' : '[';
    this.#isOpen = true;
    return `${before}\n${JSON.stringify(flatten(record))}`;
  }

  end(): string {
    return this.#isOpen ? '\n]\n' : '[]\n';
  }
}

class DeclarationWriter implements ExportWriter {
  readonly #names = new Map<string, string>();

  write(record: FactRecord): string {
    if (this.#names.has(keyOf(record))) return '';
    const { type, fields, predecessors } = record;
    const nameOf = (predecessor: FactReference): string => {
      const name = this.#names.get(keyOf(predecessor));
      if (name) return name;
      throw new FactlineError('missing-predecessor', `The ${predecessor.type} must be written before its ${type}.`);
    };
    const members = Object.entries(fields).map(([key, value]) => {
      const text = JSON.stringify(value);
      // Read back, such a field would be taken for a role, and the hash would change.
      if (text === '[]' || Object.hasOwn(predecessors, key)) {
        const message = `A declaration cannot hold the field ${quote(key)} of ${type}. Use JSON.`;
        throw new FactlineError('invalid-fact', message);
      }
      return `${spell(key)}: ${text}`;
    });
    for (const [role, held] of Object.entries(predecessors)) {
      members.push(`${spell(role)}: ${'length' in held ? `[${held.map(nameOf).join(', ')}]` : nameOf(held)}`);
    }
    const name = `f${this.#names.size + 1}`;
    this.#names.set(keyOf(record), name);
    return `let ${name}: ${spell(type)} = {${members.length > 0 ? `\n    ${members.join(',\n    ')}\n` : ''}}\n\n`;
  }

  end(): string {
    return '';
  }
}

function spell(key: string): string {
  return /^[A-Za-z_][\w.]*$/.test(key) ? key : JSON.stringify(key);
}
