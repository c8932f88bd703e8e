import { messageOf, type FactlineError } from '../text/error.ts';
import { Scanner } from '../text/scanner.ts';
import type { FactType, Member } from './fact-type.ts';
import { FIELD_TYPES, isFieldType, suggestType, type FieldBounds, type FieldType } from './field-types.ts';
import { isKind, kindsIn } from './file-bounds.ts';
import { peeksRole, readRole, type NamedRole } from './role.ts';

/** Reading stops after this many mistakes, because finding the line of each costs a pass over the text. */
export const MOST_MISTAKES = 20;

const TYPE_NAME = /[A-Za-z_]\w*(?:\.\w+){0,100}/y;
const NUMBER = /-?\d+(?:\.\d+)?(?:e[+-]?\d+)?/y;
const SIZE = /-?\d+(?:\.\d+)?\s?[a-z]*/iy;
/** In much of the world, `10.000` is ten thousand. */
const POINT_FOR_THOUSANDS = /^-?\d{1,3}\.\d{3}\s?$/;
const TEXT = /'[^'\n]{0,1000}'|"[^"\n]{0,1000}"/y;
const START_OF_BOUNDS = /\(\s*[-.\d']/y;
/** A text is one token, so that no comment starts in `'image/*'`. */
const ANY_TOKEN = new RegExp(`[\\w.]+|${TEXT.source}|[^]`, 'y');

export interface TypeInText {
  readonly type: FactType;
  readonly offset: number;
  /** Where the type of each member stands. */
  readonly memberOffsets: readonly number[];
}

/** Reads the text form of a model. After a mistake it goes on with the next declaration. */
export function readTypes(text: string): { declared: TypeInText[]; roles: NamedRole[]; mistakes: FactlineError[] } {
  const declared: TypeInText[] = [];
  const roles: NamedRole[] = [];
  const mistakes: FactlineError[] = [];
  try {
    const scanner = new Scanner(text, 'invalid-model', { comments: true });
    while (!scanner.atEnd && mistakes.length < MOST_MISTAKES) {
      const start = scanner.offset;
      try {
        if (peeksRole(scanner)) roles.push(readRole(scanner));
        else declared.push(readType(scanner));
      } catch (mistake) {
        mistakes.push(mistake as FactlineError);
        skipDeclaration(scanner, start);
      }
    }
  } catch (endlessComment) {
    if (messageOf(endlessComment) !== mistakes.at(-1)?.message) mistakes.push(endlessComment as FactlineError);
  }
  return { declared, roles, mistakes };
}

function readType(scanner: Scanner): TypeInText {
  const { offset } = scanner;
  const name =
    scanner.match(TYPE_NAME) ??
    scanner.quotedName() ??
    scanner.fail('Expected a declaration, such as Blog.Site(domain: string).');
  if (isFieldType(name)) scanner.fail(`"${name}" is a type of field. Give this type another name.`, offset);
  scanner.expect('(', `and the members of ${name}`);
  const members = new Map<string, Member>();
  const memberOffsets: number[] = [];
  while (!scanner.accept(')')) {
    const start = scanner.offset;
    const member = scanner.quotedName() ?? scanner.name(`the name of a member of ${name}, or ")"`);
    if (member === 'type') scanner.fail('"type" holds the type of every fact. Give this member another name.', start);
    if (members.has(member)) scanner.fail(`${name} has two members named "${member}". Rename one.`, start);
    const optional = scanner.accept('?');
    scanner.expect(':', `and the type of "${member}"`);
    memberOffsets.push(scanner.offset);
    members.set(member, readMember(scanner, member, optional));
    if (!scanner.peek(')') && !scanner.accept(';')) scanner.expect(',', `or ")" after "${member}"`);
  }
  scanner.match(/[;,]/y);
  return { type: { name, members: [...members.values()] }, offset, memberOffsets };
}

function readMember(scanner: Scanner, name: string, markedOptional: boolean): Member {
  const { offset } = scanner;
  const type = scanner.match(TYPE_NAME) ?? scanner.quotedName() ?? scanner.fail(`Expected the type of "${name}".`);
  const bounds = isFieldType(type) && scanner.peek('(') ? readBounds(scanner, type) : undefined;
  const many = scanner.accept('[');
  if (many) scanner.expect(']');
  const optional = scanner.accept('?') || markedOptional;
  if (peeksBounds(scanner)) {
    const remedy = isFieldType(type) ? 'Write them straight after the type, as in string(1..80)?.' : suggestType(type);
    scanner.fail(`"${name}" cannot have bounds here: they follow a type of field. ${remedy.trim()}`.trim());
  }
  if (!isFieldType(type)) return { kind: 'predecessor', name, type, optional, many };
  if (many) scanner.fail(`A field cannot be an array. Make each ${type} a fact of its own.`, offset);
  return { kind: 'field', name, type, optional, ...(bounds && { bounds }) };
}

/** Tells the parenthesis before the bounds of a field from the one before the members of a type. */
function peeksBounds({ text, offset }: Scanner): boolean {
  START_OF_BOUNDS.lastIndex = offset;
  return START_OF_BOUNDS.test(text);
}

function readBounds(scanner: Scanner, type: FieldType): FieldBounds {
  const start = scanner.offset;
  const { read, description } = FIELD_TYPES[type].bounds ?? scanner.fail(`A ${type} takes no bounds. Remove them.`);
  const isFile = type === 'file';
  const examples = isFile ? "as in file(..5MB) or file(..5MB, 'image/*')" : `as in ${type}(1..80), ${type}(1..) or ${type}(..80)`;
  const readEnd = (): number | undefined => {
    const { offset } = scanner;
    const text = scanner.match(isFile ? SIZE : NUMBER);
    if (text && (isFile || type === 'int' || type === 'string') && POINT_FOR_THOUSANDS.test(text)) {
      scanner.fail('Write this bound as a whole number, with no point between its thousands.', offset);
    }
    return text === undefined ? undefined : (read(text) ?? scanner.fail(`This bound must be ${description}.`, offset));
  };
  scanner.expect('(');
  if (isFile && (scanner.peek("'") || scanner.peek('"'))) return { kinds: readKinds(scanner) };
  const min = readEnd();
  scanner.expect('..', `between the bounds, ${examples}`);
  const max = readEnd();
  const kinds = isFile && scanner.accept(',') ? readKinds(scanner) : undefined;
  if (!kinds) scanner.expect(')', `after the bounds, ${examples}`);
  if (min === undefined && max === undefined) scanner.fail(`Give at least one bound, ${examples}.`, start);
  if ((min ?? -Infinity) > (max ?? Infinity)) scanner.fail('No value fits these bounds. Write the lower one first.', start);
  return { ...(min !== undefined && { min }), ...(max !== undefined && { max }), ...(kinds && { kinds }) };
}

/** Reads the kinds of a file, and the parenthesis after them. */
function readKinds(scanner: Scanner): string[] {
  const kinds: string[] = [];
  do {
    const { offset } = scanner;
    const listed = kindsIn(scanner.match(TEXT)?.slice(1, -1) ?? '');
    if (listed.length === 0 || !listed.every(isKind))
      scanner.fail("Expected a media type or an ending in quotes, such as 'image/*', 'application/pdf' or '.csv'.", offset);
    kinds.push(...listed);
  } while (scanner.accept(','));
  scanner.expect(')', 'after the kinds of file');
  return kinds;
}

/** Moves to the next declaration, so that reading can go on after a mistake. */
function skipDeclaration(scanner: Scanner, start: number): void {
  scanner.offset = start;
  scanner.match(ANY_TOKEN);
  while (!scanner.atEnd && !peeksRole(scanner)) {
    const { offset } = scanner;
    if (/^\w/.test(scanner.match(ANY_TOKEN)!) && scanner.peek('(') && !peeksBounds(scanner)) {
      scanner.offset = offset;
      return;
    }
  }
}
