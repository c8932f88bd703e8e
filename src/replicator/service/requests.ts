// Reads what callers ask for: specifications with their givens, and lists of references.

import { isWellFormedReference } from '../../fact/check-record.ts';
import { readDeclarations } from '../../fact/declarations.ts';
import { type FactReference, referenceTo } from '../../fact/record.ts';
import { MOST_CHECKED, PREFIX_LENGTH } from '../../protocol/fact-state.ts';
import { MOST_SECRETS, type Secret } from '../../protocol/secret.ts';
import { readSpecification } from '../../specification/parse.ts';
import type { Specification } from '../../specification/tree.ts';
import { FactlineError, quote } from '../../text/error.ts';
import { isJsonObject, parseJson } from '../../text/json.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import { Scanner } from '../../text/scanner.ts';
import { oncePer, Recent, type RequestedFeed } from '../core/contract.ts';
import { unauthenticated } from './identity.ts';
import { isLongerThan, LimitError, type Limits } from './limits.ts';

const KEPT_CHARACTERS = 200_000;

/** A feed as a caller asks for it, before the core gives it an id. */
export type FeedRequest = Pick<RequestedFeed, 'specification' | 'given'>;

export function invalid(message: string): never {
  throw new FactlineError('invalid-request', message);
}

/** `shape` shows the caller what was expected. */
export function readJsonObject(text: string, shape: string): Record<string, unknown> {
  const value = parseJson(text.replace(/^\uFEFF/, ''));
  return isJsonObject(value) ? value : invalid(`Expected JSON of the form ${shape}, but got ${quote(text)}.`);
}

export function readReferences(value: unknown, member: string): FactReference[] {
  const list: unknown[] = Array.isArray(value) ? value : invalid(`"${member}" must be an array of { type, hash }.`);
  return list.map((item, index) =>
    isWellFormedReference(item)
      ? referenceTo(item)
      : invalid(`Item ${index + 1} of "${member}" must have a type, and a hash of 88 characters of base64.`),
  );
}

function scannerOf(text: string, { specificationBytes, specificationLevels }: Limits): Scanner {
  if (isLongerThan(text, specificationBytes)) {
    throw new LimitError('The specification', 'specificationBytes', specificationBytes);
  }
  return new Scanner(text, 'invalid-specification', { deepest: specificationLevels });
}

function readToEnd(scanner: Scanner): Specification {
  const specification = readSpecification(scanner);
  if (!scanner.atEnd) scanner.fail('Expected the end of the specification.');
  return specification;
}

function feedOf(specification: Specification, given: readonly FactReference[]): FeedRequest {
  const { length } = specification.given;
  if (given.length !== length) invalid(`The specification has ${length} given(s), but ${given.length} came with it.`);
  specification.given.forEach(({ name, type }, index) => {
    if (given[index].type !== type) invalid(`The given "${name}" must be a ${type}, not a ${quote(given[index].type)}.`);
  });
  return { specification, given };
}

/** The body of `/feeds` and `/read`: declarations, then a specification. */
export function feedOfText(text: string, me: FactReference | undefined, limits: Limits): FeedRequest {
  const scanner = scannerOf(text, limits);
  const declared = readDeclarations(scanner, me && [['me', me]]);
  const specification = readToEnd(scanner);
  return feedOf(
    specification,
    specification.given.map(({ name, type }) => {
      const fact = declared.get(name);
      if (fact) return referenceTo(fact);
      if (name === 'me') throw unauthenticated('"me" is the user who has logged in. Send a token.');
      return invalid(
        `The given "${name}" is not declared.${didYouMean(name, declared.keys())} ` +
          `Put "let ${name}: ${type} = #hash" before the specification.`,
      );
    }),
  );
}

/** The visitors of a page all send the same texts, and their open feeds share one tree for each. */
const treesWithin = oncePer((_: Limits) => new Recent<string, Specification>(KEPT_CHARACTERS, (_, text) => text.length));

export function feedOfFrame(text: unknown, given: unknown, limits: Limits): FeedRequest {
  if (typeof text !== 'string') return invalid('"specification" must be a text in Jinaga\'s language.');
  const trees = treesWithin(limits);
  if (!trees.get(text)) trees.set(text, readToEnd(scannerOf(text, limits)));
  return feedOf(trees.get(text)!, readReferences(given, 'given'));
}

const LONGEST_SECRET_PART = 1000;

export function readSecret(given: unknown): Secret {
  const { type, member, value } = Object(given) as Secret;
  const isSound = [type, member, value].every((part) => typeof part === 'string' && part.length <= LONGEST_SECRET_PART);
  return isSound ? { type, member, value } : invalid('A secret must be { type, member, value }, each a short text.');
}

export function readSecrets(value: unknown): Secret[] {
  if (value == null) return [];
  if (Array.isArray(value) && value.length <= MOST_SECRETS) return value.map(readSecret);
  return invalid(`"secrets" must be an array of at most ${MOST_SECRETS} secrets.`);
}

/** The facts of a `check` frame, as hash prefixes by type. */
export function readPrefixes(value: unknown): Map<string, string[]> {
  const shape = `"facts" must give each type a text that holds the first ${PREFIX_LENGTH} characters of each hash.`;
  const texts = isJsonObject(value) ? Object.entries(value) : invalid(shape);
  const prefixes = new Map<string, string[]>();
  let count = 0;
  for (const [type, text] of texts) {
    if (typeof text !== 'string' || text.length % PREFIX_LENGTH !== 0) invalid(shape);
    count += Math.max(1, text.length / PREFIX_LENGTH);
    if (count > MOST_CHECKED) invalid(`A check may name ${MOST_CHECKED} facts. Send several.`);
    if (/[^A-Za-z0-9+/]/.test(text)) invalid(shape);
    prefixes.set(type, text.match(new RegExp(`.{${PREFIX_LENGTH}}`, 'g')) ?? []);
  }
  return prefixes;
}

/** The member `replaced` of a `save` frame. `references` has the fact at each position of that frame. */
export function readReplaced(value: unknown, references: readonly FactReference[]): [FactReference, FactReference][] {
  const fail = () => invalid('"replaced" must be a list of pairs of positions in "facts", with at most one pair for each.');
  const at = (position: unknown) => (typeof position === 'number' && references[position]) || fail();
  const pairs: unknown[] = value == null ? [] : Array.isArray(value) && value.length <= references.length ? value : fail();
  return pairs.map((pair) => (Array.isArray(pair) ? [at(pair[0]), at(pair[1])] : fail()));
}

/** Jinaga's server writes ids joined by dots, and our client keeps those in a JSON list. */
const JINAGA_BOOKMARK = /^(?:[\d.]+$|\[[[\]])/;

/** A bookmark from the server that this one has replaced says nothing about this store, so its feed starts again. */
export function ownBookmark(text: string): string {
  return JINAGA_BOOKMARK.test(text) ? '' : text;
}
