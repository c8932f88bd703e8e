import { FactlineError } from '../text/error.ts';
import { jinagaText, type JinagaSpecification } from './from-jinaga.ts';
import { parseSpecification } from './parse.ts';
import type { Specification } from './tree.ts';

/** What the typed builders make. `Givens` and `Row` exist only for the compiler. */
export interface BuiltSpecification<Givens extends unknown[] = unknown[], Row = unknown> {
  readonly tree: Specification;
  readonly phantom?: { readonly givens: Givens; readonly row: Row };
}

/** Whatever a client takes as a specification. */
export type SpecificationSource =
  string | BuiltSpecification | JinagaSpecification | { readonly specification: JinagaSpecification };

const MOST_CACHED = 200;
const parsed = new Map<string, Specification>();

/** Parses and checks a specification in any form. Recently used texts are cached, so equal texts give the same tree. */
export function toSpecification(source: SpecificationSource): Specification {
  if (typeof source === 'string') return parseCached(source);
  const { tree, specification = source } = Object(source) as { tree?: Specification; specification?: unknown };
  if (tree) return tree;
  let text: string;
  try {
    text = jinagaText(specification as JinagaSpecification);
  } catch (cause) {
    const message =
      "A specification is text in Jinaga's language, or is built by specificationFor or by a current release of jinaga.";
    throw new FactlineError('invalid-specification', message, { cause });
  }
  return parseCached(text);
}

function parseCached(text: string): Specification {
  const specification = parsed.get(text) ?? parseSpecification(text);
  parsed.delete(text);
  parsed.set(text, specification);
  if (parsed.size > MOST_CACHED) parsed.delete(parsed.keys().next().value!);
  return specification;
}
