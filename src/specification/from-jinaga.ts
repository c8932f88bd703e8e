// The objects that the `jinaga` package's builder makes. They are written as text, so that the parser checks them.

import { FactlineError } from '../text/error.ts';
import { spellName, spellType } from '../text/scanner.ts';

interface JinagaLabel {
  readonly name: string;
  readonly type: string;
}

interface JinagaRole {
  readonly name: string;
  readonly predecessorType: string;
}

type JinagaCondition =
  | { readonly type: 'path'; rolesLeft: JinagaRole[]; labelRight: string; rolesRight: JinagaRole[] }
  | { readonly type: 'existential'; exists: boolean; matches: JinagaMatch[] };

interface JinagaMatch {
  readonly unknown: JinagaLabel;
  readonly conditions: JinagaCondition[];
}

interface JinagaRows {
  readonly matches: JinagaMatch[];
  readonly projection: JinagaProjection;
}

type JinagaProjection =
  | { readonly type: 'fact' | 'hash' | 'time'; label: string }
  | { readonly type: 'field'; label: string; field: string }
  | { readonly type: 'composite'; components: (JinagaProjection & { name: string })[] }
  | ({ readonly type: 'specification' } & JinagaRows);

export interface JinagaSpecification extends JinagaRows {
  readonly given: { label: JinagaLabel; conditions: JinagaCondition[] }[];
}

/**
 * Inside a `select`, Jinaga's builder passes a proxy for each label. If the object is one, this gives the proxy that the
 * builder takes for that label's hash. The builder asks a proxy what it stands for by reading a symbol.
 */
export function hashOfJinagaLabel(object: object): string | undefined {
  // A proxy answers every property with another proxy, but its descriptors are those of the plain object behind it.
  const own = (name: string): unknown => Object.getOwnPropertyDescriptor(Object(object), name)?.value;
  const path = own('type') === 'fact' && own('factType') && own('path');
  if (!Array.isArray(path)) return undefined;
  if (path.length > 0) {
    const message = `Only a label has a hash. Step to "${path.at(-1).name}" with predecessor() first.`;
    throw new FactlineError('invalid-specification', message);
  }
  const meaning = { type: 'hash', root: own('root') };
  return new Proxy(meaning, { get: (_, key) => (typeof key === 'symbol' ? meaning : undefined) }) as never;
}

/** The same in Jinaga's language. An object of another shape makes it throw, or gives a text that does not parse. */
export function jinagaText(specification: JinagaSpecification): string {
  const givens = specification.given.map((given) => label(given.label, given.conditions));
  return `(${givens.join(', ')}) ${rows(specification)}`;
}

function label({ name, type }: JinagaLabel, conditions: JinagaCondition[]): string {
  const texts = conditions.map((condition) =>
    condition.type === 'path'
      ? `${path(name, condition.rolesLeft)} = ${path(condition.labelRight, condition.rolesRight)}`
      : `${condition.exists ? '' : '!'}E ${block(condition.matches)}`,
  );
  return `${name}: ${spellType(type)}${texts.length > 0 ? ` [ ${texts.join(' ')} ]` : ''}`;
}

function path(start: string, roles: JinagaRole[]): string {
  return start + roles.map(({ name, predecessorType }) => `->${spellName(name)}: ${spellType(predecessorType)}`).join('');
}

function block(matches: JinagaMatch[]): string {
  return `{ ${matches.map(({ unknown, conditions }) => label(unknown, conditions)).join(' ')} }`;
}

function rows({ matches, projection }: JinagaRows): string {
  return `${block(matches)} => ${projected(projection)}`;
}

function projected(projection: JinagaProjection): string {
  switch (projection.type) {
    case 'composite':
      return `{ ${projection.components.map((component) => `${spellName(component.name)} = ${projected(component)}`).join(' ')} }`;
    case 'specification':
      return rows(projection);
    case 'field':
      return `${projection.label}.${spellName(projection.field)}`;
    default:
      return { fact: '', hash: '#', time: '@' }[projection.type] + projection.label;
  }
}
