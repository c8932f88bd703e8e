import { messageOf, type FactlineError } from '../text/error.ts';
import { Scanner } from '../text/scanner.ts';
import type { FactType, Member } from './fact-type.ts';
import { FIELD_TYPES, isFieldType, suggestType, type FieldBounds, type FieldType } from './field-types.ts';
import { peeksRole, readRole, type NamedRole } from './role.ts';

/** Reading stops after this many mistakes, because finding the line of each costs a pass over the text. */
export const MOST_MISTAKES = 20;

const TYPE_NAME = /[A-Za-z_]\w*(?:\.\w+){0,100}/y;
const NUMBER = /-?\d+(?:\.\d+)?(?:e[+-]?\d+)?/y;
const START_OF_BOUNDS = /\(\s*[-.\d]/y;
const ANY_TOKEN = /[\w.]+|[^]/y;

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
  const { isValid, description } = FIELD_TYPES[type].bounds ?? scanner.fail(`A ${type} takes no bounds. Remove them.`);
  const examples = `as in ${type}(1..80), ${type}(1..) or ${type}(..80)`;
  const readEnd = (): number | undefined => {
    const { offset } = scanner;
    const text = scanner.match(NUMBER);
    if (text === undefined) return undefined;
    // Adding zero turns -0 into 0, which is how it is printed.
    return isValid(text) ? Number(text) + 0 : scanner.fail(`This bound must be ${description}.`, offset);
  };
  scanner.expect('(');
  const min = readEnd();
  scanner.expect('..', `between the bounds, ${examples}`);
  const max = readEnd();
  scanner.expect(')', `after the bounds, ${examples}`);
  if (min === undefined && max === undefined) scanner.fail(`Give at least one bound, ${examples}.`, start);
  if ((min ?? -Infinity) > (max ?? Infinity)) scanner.fail('No value fits these bounds. Write the lower one first.', start);
  return { ...(min !== undefined && { min }), ...(max !== undefined && { max }) };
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
