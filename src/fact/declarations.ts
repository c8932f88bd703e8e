// Jinaga's `let` declarations: the givens of a request, the body of a write, and one of the export formats.

import { quote } from '../text/error.ts';
import { endOfBrackets, endOfString, parseJson } from '../text/json.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { endOfComment, type Scanner } from '../text/scanner.ts';
import { checkPredecessors, isFieldValue, NOT_A_FIELD_VALUE } from './check-record.ts';
import { createRecord, readHash } from './hash.ts';
import { referenceTo, type FactRecord, type FactReference, type FieldValue } from './record.ts';

/** Jinaga's exporters write types and keys unquoted whatever they hold, so this takes more than a name. */
const BARE_KEY = /[^\s:;,=#"{}[\]]+?(?=[\s:;,=#"{}[\]]|\/[/*]|$)/y;
/** Jinaga's client also writes a type of several words as it is. */
const SPACED_TYPE = /[^\s:;,=#"{}[\]*]{1,200}(?: [^\s:;,=#"{}[\]*/][^\s:;,=#"{}[\]*]{0,200}){1,16}(?= = #)/y;
const HASH = /#\s*[\w+/-]*=*/y;
const LITERAL = /(?:true|false|null)\b/y;
const NUMBER = /[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?/iy;
const NAME_START = /(?!(?:true|false|null)\b)[A-Za-z_]/y;
const NOTHING = /(?:)/y;
/** Suggestions look at this many names, however many were declared. */
const MOST_SUGGESTED = 100;

type Declared = ReadonlyMap<string, FactReference>;

/**
 * Reads declarations for as long as `let` comes next, and gives the facts by name, in order, the predeclared ones first.
 * One declared by its members is a record (see `isRecord`) with bare references; one declared by its hash is a reference.
 */
export function readDeclarations(
  scanner: Scanner,
  predeclared: Iterable<readonly [string, FactReference]> = [],
): Map<string, FactReference | FactRecord> {
  const declared = new Map(predeclared);
  while (scanner.peek('let')) declared.set(...readDeclaration(scanner, declared));
  return declared;
}

/**
 * The offset after the next brace that closes a declaration, or 0 if the text ends first.
 * Braces in strings and comments do not count, and a `//` in a hash starts no comment.
 */
export function endOfDeclaration(text: string, start: number): number {
  const next = /["{}/]|#\s*[\w+/-]*/g;
  let open = 0;
  next.lastIndex = start;
  for (let found; (found = next.exec(text));) {
    const { 0: sign, index } = found;
    if (sign === '{') open++;
    else if (sign === '}' && --open <= 0) return index + 1;
    else if (sign === '"' || sign === '/') {
      const end = sign === '"' ? endOfString(text, index) || -1 : endOfComment(text, index);
      if (end < 0) break;
      next.lastIndex = Math.max(end, index + 1);
    }
  }
  return 0;
}

/** Reads one declaration, and the `;` after it if there is one. */
export function readDeclaration(scanner: Scanner, declared: Declared): [name: string, fact: FactReference | FactRecord] {
  scanner.expect('let', 'and a declaration');
  const { offset } = scanner;
  if (scanner.match(LITERAL)) scanner.fail('This word is a value. Give the fact another name.', offset);
  const name = scanner.name('a name for the fact');
  if (declared.has(name)) scanner.fail(`"${name}" is already declared. Give this fact another name.`, offset);
  scanner.expect(':', `and the type of "${name}"`);
  const type =
    (scanner.match(SPACED_TYPE) ?? readKey(scanner, `the type of "${name}"`)) ||
    scanner.fail(`The type of "${name}" is empty.`, offset);
  scanner.expect('=', `after the type of "${name}"`);
  const fact = readFact(scanner, declared, name, type);
  scanner.accept(';');
  return [name, fact];
}

function readFact(scanner: Scanner, declared: Declared, name: string, type: string): FactReference | FactRecord {
  const start = scanner.offset;
  if (scanner.accept('{')) return readMembers(scanner, declared, name, type);
  if (scanner.peek('#')) {
    const hash = readHash(scanner.match(HASH)!.slice(1).trim());
    return { type, hash: hash ?? scanner.fail(`The hash of "${name}" must be 88 characters of base64.`, start) };
  }
  const fact = readName(scanner, declared, name);
  if (fact.type !== type) scanner.fail(`"${name}" is declared as a ${type}, but this is a ${fact.type}.`, start);
  return fact;
}

function readMembers(scanner: Scanner, declared: Declared, owner: string, type: string): FactRecord {
  const start = scanner.offset;
  const fields = new Map<string, FieldValue>();
  const roles = new Map<string, FactReference | FactReference[]>();
  const predecessor = () => referenceTo(readName(scanner, declared, owner));
  while (!scanner.accept('}')) {
    const { offset } = scanner;
    const key = readKey(scanner, `a member of "${owner}", or "}"`);
    if (fields.has(key) || roles.has(key)) scanner.fail(`"${owner}" has two members named ${quote(key)}.`, offset);
    if (!scanner.accept(':')) {
      scanner.offset = offset;
      roles.set(key, predecessor());
    } else if (startsArrayOfNames(scanner)) {
      const held: FactReference[] = [];
      scanner.expect('[');
      while (!scanner.accept(']')) {
        held.push(predecessor());
        if (!scanner.peek(']')) scanner.expect(',', `or "]" in "${owner}"`);
      }
      roles.set(key, held);
    } else if (comesNext(scanner, NAME_START)) {
      roles.set(key, predecessor());
    } else {
      const at = scanner.offset;
      const value = readValue(scanner);
      if (isFieldValue(value)) fields.set(key, value);
      else scanner.fail(`The field ${quote(key)} of "${owner}" ${NOT_A_FIELD_VALUE}.`, at);
    }
    if (!scanner.peek('}') && !scanner.accept(';')) scanner.expect(',', `or "}" in "${owner}"`);
  }
  const predecessors = checkPredecessors(Object.fromEntries(roles), (problem) =>
    scanner.fail(`"${owner}" is not valid. ${problem}`, start),
  );
  return createRecord(type, Object.fromEntries(fields), predecessors);
}

function readName(scanner: Scanner, declared: Declared, owner: string): FactReference {
  const { offset } = scanner;
  const name = scanner.name(`the name of an earlier fact in "${owner}"`);
  const fact = declared.get(name);
  if (fact) return fact;
  const suggestion = didYouMean(name, [...declared.keys()].slice(-MOST_SUGGESTED));
  return scanner.fail(`"${owner}" names "${name}", which is not declared before it.${suggestion}`, offset);
}

function readKey(scanner: Scanner, what: string): string {
  const key = scanner.peek('"') ? readValue(scanner) : scanner.match(BARE_KEY);
  return typeof key === 'string' ? key : scanner.fail(`Expected ${what}.`);
}

/** A JSON value, or `undefined` if there is none. */
function readValue(scanner: Scanner): unknown {
  const number = scanner.match(NUMBER);
  if (number) return Number(number) || 0;
  const literal = scanner.match(LITERAL);
  if (literal) return parseJson(literal);
  const { text, offset } = scanner;
  const end = scanner.peek('"') ? endOfString(text, offset) : endOfBrackets(text, offset);
  const value = parseJson(text.slice(offset, end));
  if (value !== undefined) {
    scanner.offset = end;
    scanner.match(NOTHING);
  }
  return value;
}

function startsArrayOfNames(scanner: Scanner): boolean {
  const { offset } = scanner;
  const isArray = scanner.accept('[') && (scanner.peek(']') || comesNext(scanner, NAME_START));
  scanner.offset = offset;
  return isArray;
}

function comesNext({ text, offset }: Scanner, pattern: RegExp): boolean {
  pattern.lastIndex = offset;
  return pattern.test(text);
}
