import { adviceOnStray, FactlineError, quote, type ErrorCode, type Position } from './error.ts';
import { parseJson } from './json.ts';

const SPACE = /\s*/y;
const LINE_COMMENT = /\/\/.*/y;
const WORD_CHARACTER = /\w/;
const NAME = /[A-Za-z_]\w*/y;
const TYPE_NAME = /[A-Za-z_][\w.]*/y;
const QUOTED = /"(?:[^"\\\n]|\\.){0,4096}"/y;
const STRAY_IN_TOKEN = /^[\w.]*([^\s!-~])/u;

/** How deeply any of our languages may nest, unless a parser is told otherwise. */
export const DEEPEST_NESTING = 32;

/** The name of a role, field or member as it is written in a specification: bare if it is plain, and else as JSON. */
export function spellName(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name);
}

/** The same for the name of a type, which may hold dots. */
export function spellType(type: string): string {
  return /^[A-Za-z_][\w.]*$/.test(type) ? type : JSON.stringify(type);
}

/** It counts on from `from`, and keeps no list of the lines, which could be millions. */
export function positionIn(text: string, offset: number, from: Position = { offset: 0, line: 1, column: 1 }): Position {
  let { line, column } = from;
  for (let at = from.offset; at < offset; at++, column++) {
    if (text[at] === '\n' || (text[at] === '\r' && text[at + 1] !== '\n')) {
      line++;
      column = 0;
    }
  }
  return { offset, line, column };
}

/** An error that points at a place in a text, and quotes what stands there. */
export function mistakeAt(code: ErrorCode, text: string, offset: number, message: string): FactlineError {
  const position = positionIn(text, offset);
  const found = text.slice(offset, offset + 25).split(/[\r\n]/)[0];
  const place = `line ${position.line}, column ${position.column}, at ${found ? quote(found, 24) : 'the end'}`;
  return new FactlineError(code, `${message} (${place})`, { position });
}

/** The offset after the comment at `start`. It is `start` itself if no comment stands there, and -1 if it never ends. */
export function endOfComment(text: string, start: number): number {
  if (text[start] !== '/') return start;
  if (text[start + 1] === '*') {
    const end = text.indexOf('*/', start + 2);
    return end < 0 ? -1 : end + 2;
  }
  LINE_COMMENT.lastIndex = start;
  return LINE_COMMENT.test(text) ? LINE_COMMENT.lastIndex : start;
}

export interface ScannerOptions {
  /** Whether comments count as white space: block comments, and those from `//` to the end of the line. */
  comments?: boolean;
  deepest?: number;
  /** The offset at which to start reading. */
  start?: number;
}

/** Reads the tokens of a text for a recursive-descent parser. White space, a BOM included, may stand between any two. */
export class Scanner {
  readonly text: string;
  /** Where the next token starts. Set it to an earlier value to read again from there. */
  offset = 0;
  readonly #comments: boolean;
  readonly #code: ErrorCode;
  readonly #deepest: number;
  #depth = 0;

  constructor(text: string, code: ErrorCode, { comments = false, deepest = DEEPEST_NESTING, start = 0 }: ScannerOptions = {}) {
    this.text = text;
    this.#comments = comments;
    this.#code = code;
    this.#deepest = deepest;
    this.#advance(start);
  }

  get atEnd(): boolean {
    return this.offset >= this.text.length;
  }

  /** Whether the token comes next. A word counts only when it is whole. */
  peek(token: string): boolean {
    if (!this.text.startsWith(token, this.offset)) return false;
    const following = this.text.charAt(this.offset + token.length);
    return !(WORD_CHARACTER.test(token[token.length - 1]) && WORD_CHARACTER.test(following));
  }

  /** Takes the token if it comes next. */
  accept(token: string): boolean {
    if (!this.peek(token)) return false;
    this.#advance(token.length);
    return true;
  }

  /** Takes the token, or fails. `purpose` completes the sentence `Expected "]" …`. */
  expect(token: string, purpose = ''): void {
    if (!this.accept(token)) this.fail(`Expected "${token}"${purpose && ` ${purpose}`}.`);
  }

  /** Takes what a sticky pattern matches next. */
  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const token = pattern.exec(this.text)?.[0];
    if (token !== undefined) this.#advance(token.length);
    return token;
  }

  /** Takes a name, or fails with `Expected <what>.` */
  name(what: string): string {
    return this.match(NAME) ?? this.fail(`Expected ${what}.`);
  }

  /** Takes a name in double quotes, if one comes next. It may hold any characters, escaped as in JSON. */
  quotedName(): string | undefined {
    const { offset } = this;
    const text = this.match(QUOTED);
    return text && ((parseJson(text) as string | undefined) || this.fail('Expected a name between these quotes.', offset));
  }

  /** Takes a name that may hold dots or is quoted, or fails with `Expected <what>.` */
  typeName(what = 'the name of a type'): string {
    return this.match(TYPE_NAME) ?? this.quotedName() ?? this.fail(`Expected ${what}.`);
  }

  /** Parses one level deeper. Every recursion goes through here, so that no input can overflow the stack. */
  nested<T>(parse: () => T): T {
    if (++this.#depth > this.#deepest) {
      this.exceed(`This is nested more than ${this.#deepest} levels deep. Split it into simpler parts.`);
    }
    const result = parse();
    this.#depth--;
    return result;
  }

  fail(message: string, offset = this.offset): never {
    const [, stray] = STRAY_IN_TOKEN.exec(this.text.slice(offset, offset + 100)) ?? [];
    throw mistakeAt(this.#code, this.text, offset, message + adviceOnStray(stray));
  }

  /** Fails because the text is past a limit. */
  exceed(message: string): never {
    throw mistakeAt('limit-exceeded', this.text, this.offset, message);
  }

  #advance(length: number): void {
    this.offset += length;
    for (;;) {
      SPACE.lastIndex = this.offset;
      SPACE.test(this.text);
      this.offset = SPACE.lastIndex;
      const end = this.#comments ? endOfComment(this.text, this.offset) : this.offset;
      if (end === this.offset) return;
      if (end < 0) this.fail('This comment never ends. Close it with "*/".');
      this.offset = end;
    }
  }
}
