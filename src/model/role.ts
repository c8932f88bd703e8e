// `role editor of Board = owner | Board.Member/user` names a path to users. A model keeps the path as text, because the
// types that it steps through may be in other modules. It is compiled wherever it is used.

import { spellType, type Scanner } from '../text/scanner.ts';

export interface NamedRole {
  readonly name: string;
  /** The type at which its path starts. */
  readonly type: string;
  /** The text of its module, up to the end of the path. With it, a mistake in the path can point at its line. */
  readonly text: string;
  /** Where the path starts in `text`. */
  readonly offset: number;
  /** The path on one line, without comments. */
  readonly path: string;
}

const NAME = /[A-Za-z_]\w*/y;
const STEP = /\$?[\w.]+|#/y;
const JOIN = /[/|]|(or|and)\b/y;
const TOKEN = /'(\\[^]|[^'\\]){0,65536}'|"(\\[^]|[^"\\]){0,65536}"|\$?\w+|[^]/y;
/** A rule or a path would read these as its own words, and `by everyone` must never look like a narrower role. */
const RESERVED = /^(everyone|anyone|nobody|true|false)$/;

/** Whether a role is declared next. `role(` starts a type of that name. */
export function peeksRole(scanner: Scanner): boolean {
  const { offset } = scanner;
  const isRole = scanner.accept('role') && scanner.match(NAME) !== undefined;
  scanner.offset = offset;
  return isRole;
}

export function readRole(scanner: Scanner): NamedRole {
  const example = 'as in role editor of Board = owner | Board.Member/user';
  scanner.expect('role');
  const start = scanner.offset;
  const name = scanner.name('the name of the role');
  if (RESERVED.test(name)) scanner.fail(`"${name}" is a word of the language. Give this role another name.`, start);
  scanner.expect('of', `and the type that has this role, ${example}`);
  const type = scanner.typeName();
  scanner.expect('=', `and a path to users, ${example}`);

  // Line ends mean nothing, so the path ends at the first step that nothing joins to another.
  const { offset } = scanner;
  let [path, end] = ['', offset];
  const take = (pattern: RegExp): string | undefined => {
    const at = scanner.offset;
    const token = scanner.match(pattern);
    if (token === undefined) return undefined;
    if (/^\$(?!(now|today)$)/.test(token)) scanner.fail(`A role is the same for everyone, so it cannot use ${token}.`, at);
    path += at > end ? ` ${token}` : token;
    end = at + token.length;
    return token;
  };
  do {
    if (!take(STEP) && !scanner.peek('(')) scanner.fail(`Expected a step of the path to users, ${example}.`);
    while (scanner.peek('(') || scanner.peek('[')) {
      const opening = scanner.offset;
      let depth = 0;
      do {
        const token = take(TOKEN) ?? scanner.fail('This bracket is never closed.', opening);
        depth += '(['.includes(token) ? 1 : ')]'.includes(token) ? -1 : 0;
      } while (depth > 0);
    }
  } while (take(JOIN));
  scanner.match(/[;,]/y);
  return { name, type, text: scanner.text.slice(0, end), offset, path };
}

export function printRole({ name, type, path }: NamedRole): string {
  return `role ${name} of ${spellType(type)} = ${path}`;
}
