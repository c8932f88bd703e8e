import { FactlineError } from '../text/error.ts';
import { spellName, spellType } from '../text/scanner.ts';
import { renameLabels } from './rewrite.ts';
import type { Condition, Given, Match, Projection, Role, Specification } from './tree.ts';

/**
 * Writes a portable tree in Jinaga's language, on several lines that each start with `indent`, but for the first.
 *
 * Stock servers cannot read a label that starts with `E`, and keep `me` for the caller, so these get a leading `_`.
 */
export function printSpecification({ given, matches, projection }: Specification, indent = ''): string {
  const givens = given.map((label) => printLabel(label, indent)).join(', ');
  return `(${givens}) ${printRows(matches, projection, indent)}`;
}

/** A name that already looks escaped is escaped too, so that no two names become one. */
function safeName(name: string): string {
  return /^_*(E|me$)/.test(name) ? `_${name}` : name;
}

function printLines<T>(
  brackets: string,
  items: readonly T[],
  indent: string,
  print: (item: T, indent: string) => string,
): string {
  const inner = `${indent}  `;
  const lines = items.map((item) => `\n${inner}${print(item, inner)}`).join('');
  return `${brackets[0]}${lines ? `${lines}\n${indent}` : ' '}${brackets[1]}`;
}

function printLabel({ name, type, conditions }: Given | Match, indent: string): string {
  const label = `${safeName(name)}: ${spellType(type)}`;
  if (conditions.length === 0) return label;
  return `${label} ${printLines('[]', conditions, indent, (condition, inner) => printCondition(name, condition, inner))}`;
}

function printCondition(owner: string, condition: Condition, indent: string): string {
  switch (condition.kind) {
    case 'path':
      return `${printPath(owner, condition.left)} = ${printPath(condition.label, condition.right)}`;
    case 'existential':
      return `${condition.exists ? '' : '!'}E ${printLines('{}', condition.matches, indent, printLabel)}`;
    default:
      return notPortable(condition.kind);
  }
}

function printPath(label: string, roles: readonly Role[]): string {
  return safeName(label) + roles.map(({ name, type }) => `->${spellName(name)}: ${spellType(type)}`).join('');
}

function printRows(matches: readonly Match[], projection: Projection, indent: string): string {
  const block = printLines('{}', matches, indent, printLabel);
  if (projection.kind === 'object' && projection.members.length === 0) return block;
  if (projection.kind === 'collection') return notPortable('unnamed collection');
  if (projection.kind !== 'object') return `${block} => ${printComponent(projection, indent)}`;
  const members = printLines('{}', projection.members, indent, (member, inner) => {
    return `${spellName(member.name)} = ${printComponent(member.projection, inner)}`;
  });
  return `${block} => ${members}`;
}

function printComponent(projection: Projection, indent: string): string {
  switch (projection.kind) {
    case 'fact':
      return safeName(projection.label);
    case 'hash':
      return `#${safeName(projection.label)}`;
    case 'time':
      return `@${safeName(projection.label)}`;
    case 'field':
      return `${safeName(projection.label)}.${spellName(projection.field)}`;
    case 'collection':
      return printRows(projection.matches, projection.projection, indent);
    default:
      return notPortable(projection.kind);
  }
}

function notPortable(kind: string): never {
  throw new FactlineError('invalid-specification', `Jinaga's language has no "${kind}". Make the tree portable first.`);
}

/**
 * Names each label for its type: `post`, `title`, `title2`. Requests to a stock server and the rules printed for it
 * both use these names, because that server answers 500 to a caller it does not admit when their givens' names differ.
 */
export function namedByType(specification: Specification): Specification {
  const taken = new Set<string>();
  return renameLabels(specification, (_, type) => {
    const word = /[A-Za-z]\w*/.exec(type.split('.').pop()!)?.[0] ?? 'fact';
    const stem = word[0].toLowerCase() + word.slice(1);
    let name = stem;
    for (let count = 2; taken.has(name); count++) name = `${stem}${count}`;
    taken.add(name);
    return name;
  });
}
