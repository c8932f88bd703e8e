import { compareText } from '../fact/canonical.ts';
import { describeMistake, type FileMistake, type RuleSource } from '../policy/rules.ts';

function linesOf(found: ReadonlyMap<string, FileMistake>): string[] {
  return [...found.values()]
    .sort((left, right) => compareText(left.file, right.file) || left.line - right.line)
    .map(describeMistake);
}

/** What a check has to say. A problem fails it; a note may be just what the author means. Each is said once. */
export class Findings {
  readonly #problems = new Map<string, FileMistake>();
  readonly #notes = new Map<string, FileMistake>();

  get problems(): string[] {
    return linesOf(this.#problems);
  }

  get notes(): string[] {
    return linesOf(this.#notes);
  }

  problem({ file, line }: RuleSource, message: string): void {
    this.#problems.set(`${file} ${line} ${message}`, { file, line, message });
  }

  note({ file, line }: RuleSource, message: string): void {
    this.#notes.set(`${file} ${line} ${message}`, { file, line, message: `note: ${message}` });
  }
}
