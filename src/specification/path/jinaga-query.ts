import { mistakeAt } from '../../text/scanner.ts';
import { parseSpecification, type NameOffsets } from '../parse.ts';
import { ME, type Scope } from '../scope.ts';
import type { Label, Match, Selection } from '../tree.ts';
import { renamed } from '../names.ts';
import { chainOf, innerName, ME_LABEL, nearestFact } from './scopes.ts';

/** Tells Jinaga's language from an expression in parentheses, also when its first given is miswritten. */
export function isJinaga(text: string): boolean {
  return /^\s*\((\s*\w+\s*:|[^'"{]*\{)/.test(text);
}

function factFor({ name, type }: Label, scope: Scope): Label | undefined {
  const named = chainOf(scope).find((outer) => outer.name === name);
  const fact = name === ME ? ME_LABEL : named?.subject && nearestFact(named);
  return fact?.type === type ? fact : (nearestFact(scope, type) ?? (type === ME_LABEL.type ? ME_LABEL : undefined));
}

/** A specification in Jinaga's language as a selection in a scope, to whose facts its givens are bound. */
export function readJinagaQuery(text: string, scope: Scope): Selection {
  const offsets: NameOffsets = new Map();
  const { given, matches, projection } = parseSpecification(text, offsets);
  const prefix = innerName(scope);
  const bound = new Map<string, string>();
  const rename = (name: string): string => bound.get(name) ?? `${prefix}_${name}`;
  const tests = given.flatMap((label): Match[] => {
    const fact = factFor(label, scope);
    if (!fact) {
      const message = `No ${label.type} is in scope for "${label.name}". Add a <fact-scope> with one.`;
      throw mistakeAt('invalid-specification', text, offsets.get(label)?.name ?? 0, message);
    }
    if (label.conditions.length === 0) {
      bound.set(label.name, fact.name);
      return [];
    }
    const { name, type, conditions } = renamed(label, rename);
    return [{ name, type, conditions: [{ kind: 'path', left: [], label: fact.name, right: [] }, ...conditions] }];
  });
  return {
    kind: 'selection',
    matches: [...tests, ...renamed(matches, rename)],
    projection: renamed(projection as Selection['projection'], rename),
    distinct: false,
  };
}
