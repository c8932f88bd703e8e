// Reads the `if … else '…'` clauses at the end of an `allow` rule.

import { isMany, USER_TYPE } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { TEXT } from '../specification/path/reader.ts';
import type { Condition, Expression, Role } from '../specification/tree.ts';
import type { Scanner } from '../text/scanner.ts';
import type { RulePaths } from './rule-paths.ts';
import type { WriteCondition } from './rules.ts';

const TEXT_OR_COMMENT = /('(?:\\[^]|[^'\\])*'|"(?:\\[^]|[^"\\])*")|\/\*[^]*?\*\/|\/\/.*/g;

/** The label that stands for one fact of an array of the new fact. No label of a path has a space. */
export const labelOfEach = ({ name }: Role): string => `each ${name}`;

/**
 * A comparison holds if it does for some item, so a writer could name an open club beside a closed one and pass for both.
 * Such a test must therefore also hold for each fact of the array alone. An aggregate is about the whole array.
 * This gives the test with a label in place of each array, and the arrays that it steps through.
 */
export function forEachFact(test: Expression, given: string, arrays: readonly Role[]): { test: Expression; arrays: Role[] } {
  const roles = new Set<Role>();
  const narrow = (node: unknown): unknown => {
    if (typeof node !== 'object' || node === null) return node;
    if (Array.isArray(node)) return node.map(narrow);
    const part = node as Condition | Expression;
    if (part.kind === 'aggregate' && part.operation !== 'nonzero') return part;
    if (part.kind !== 'path') return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, narrow(value)]));
    const role = part.label === given && arrays.find(({ name }) => name === part.right[0]?.name);
    if (!role) return part;
    roles.add(role);
    return { ...part, label: labelOfEach(role), right: part.right.slice(1) };
  };
  return { test: narrow(test) as Expression, arrays: [...roles] };
}

/** A sentence whose quote is left open runs on to the next quote in the file, and would swallow the rules between. */
function checkQuotes(scanner: Scanner): void {
  TEXT.lastIndex = scanner.offset;
  const written = TEXT.exec(scanner.text)?.[0];
  if (!written) return;
  const [firstLine] = written.split(/[\r\n]/, 1);
  const endsInWord = /\p{L}/u.test(scanner.text.charAt(TEXT.lastIndex));
  if (firstLine !== written && (endsInWord || /[‘’“”'"]$/.test(firstLine.trimEnd()))) {
    scanner.fail(`This sentence does not end on its line. Close it with the plain quote that opens it: ${written[0]}`);
  }
  if (endsInWord) scanner.fail(`A quote inside this sentence ends it early. Write it as \\${written[0]}.`);
}

function readSentence({ reader }: RulePaths): string {
  const { scanner } = reader;
  const { offset } = scanner;
  checkQuotes(scanner);
  const sentence = (scanner.peek("'") || scanner.peek('"')) && reader.expression();
  if (sentence && sentence.kind === 'literal' && String(sentence.value).trim()) {
    return String(sentence.value).replace(/\s+/g, (space) => (/[\r\n]/.test(space) ? ' ' : space));
  }
  return scanner.fail(`After "else", write the sentence for the visitor in quotes, as in else 'This event is full.'`, offset);
}

export function readConditions(paths: RulePaths, model: Model): WriteCondition[] {
  const { given, reader, root } = paths;
  const { scanner, builder } = reader;
  const arrays = model.get(given.type)!.members.filter((member) => isMany(member) && member.type !== USER_TYPE);
  const conditions: WriteCondition[] = [];
  while (scanner.accept('if')) {
    const { offset } = scanner;
    const test = builder.read(reader.expression(root), 'test');
    const written = scanner.text.slice(offset, scanner.offset).replace(TEXT_OR_COMMENT, (_, text) => (text ? "'…'" : ' '));
    conditions.push({
      given: given.name,
      test,
      text: written.replace(/\s+/g, ' ').trim(),
      arrays: forEachFact(test, given.name, arrays).arrays,
      ...(scanner.accept('else') && { otherwise: readSentence(paths) }),
    });
  }
  return conditions;
}
