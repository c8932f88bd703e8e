// Turns any tree into specifications in Jinaga's language that bring a device every fact that its answer depends on.
//
// Each is made from one *chain*: a list of matches with only those conditions that a stock server applies correctly.
// Leaving a condition out can only bring more facts, and the facts that it reads get a chain of their own.

import { PRIOR } from '../fact/versions.ts';
import { notReplaced } from './conditions.ts';
import { joinsTo } from './parse.ts';
import { namesIn, renamed } from './names.ts';
import { existentialsOf, NO_PROJECTION } from './rewrite.ts';
import type {
  Condition,
  ExistentialCondition,
  Expression,
  Label,
  Match,
  PathCondition,
  Projection,
  Role,
  Specification,
} from './tree.ts';

interface ChainMatch extends Match {
  /** It is set, to the role of the owner, when only current versions are needed. */
  readonly currentOf?: Role | undefined;
}

export type Chain = readonly ChainMatch[];

/** What a replicator is asked for, in the form that each kind of replicator takes. */
export interface PortableFeed {
  readonly specification: Specification;
  /** A stock server cannot be asked for current versions only, and need not be asked for earlier ones. */
  readonly forStock: Specification | undefined;
}

function withConditions(match: ChainMatch, conditions: readonly Condition[]): ChainMatch {
  const current = match.conditions.find((condition) => condition.kind === 'current');
  return { ...match, conditions, currentOf: current?.owner ?? match.currentOf };
}

function isIdentity({ conditions }: Match): boolean {
  const { left, right } = conditions[0] as PathCondition;
  return left.length + right.length === 0;
}

/** Whether a later fact can bring back a row that this condition excluded, as a restoration undoes a deletion. */
function isRestorable({ exists, matches }: ExistentialCondition): boolean {
  return !exists && matches.some((match) => existentialsOf(match).length > 0);
}

/** Whether a stock server accepts these matches inside a condition on the label. */
function isJoined(matches: Chain, label: string): boolean {
  return joinsTo(matches, label) && !matches.some(isIdentity);
}

function canApply({ exists, matches }: ExistentialCondition, label: string): boolean {
  const inner = matches.flatMap(existentialsOf);
  // A stock server loses an E inside a !E, and whatever follows a condition that can be undone.
  const isSplitRight = exists
    ? !inner.some(isRestorable)
    : inner.every((condition) => !condition.exists && condition === matches.at(-1)!.conditions.at(-1));
  return (
    isSplitRight &&
    isJoined(matches, label) &&
    matches.every((match) => appliedOf(match).filter((own) => match.conditions.includes(own)).length === match.conditions.length)
  );
}

/**
 * The bare steps of a positive condition that cannot be applied whole. They still narrow the request, so that
 * `Post[.Published]` asks for no draft even where `Published` is a mutable property.
 */
function weakened({ matches }: ExistentialCondition, label: string): Condition[] {
  const steps = matches.map((match) => withConditions(match, match.conditions.slice(0, 1)));
  return isJoined(steps, label) ? [{ kind: 'existential', exists: true, matches: steps }] : [];
}

/**
 * The conditions of a match that are sent. A stock server applies them in order, so positive ones come first: otherwise the
 * deletion of a draft would expose the draft. Only one condition that can be undone is sent, and it comes last.
 */
function appliedOf(match: Match): Condition[] {
  const [first, ...others] = match.conditions;
  if (isIdentity(match)) return [first];
  const existentials = existentialsOf(match).filter((condition) => canApply(condition, match.name));
  return [
    first,
    ...others.filter((condition) => condition.kind === 'path' && condition.left.length > 0),
    ...existentialsOf(match)
      .filter(({ exists }) => exists)
      .flatMap((condition) => (existentials.includes(condition) ? condition : weakened(condition, match.name))),
    ...existentials.filter((condition) => !condition.exists && !isRestorable(condition)),
    ...existentials.filter(isRestorable).slice(0, 1),
  ];
}

/** Puts before a chain the matches of `context` whose labels it uses. */
export function after(context: readonly Match[], chain: Chain): Chain {
  const names = namesIn(chain);
  return context.reduceRight((rest, match) => {
    if (!names.has(match.name)) return rest;
    const needed = withConditions(match, appliedOf(match));
    namesIn(needed, names);
    return [needed, ...rest];
  }, chain);
}

/** The chains that the device needs to evaluate a condition that is not sent. */
function chainsOfCondition(condition: Condition, { name, type, conditions }: Match): Chain[] {
  if (condition.kind === 'existential') return chainsOf(condition.matches);
  if (condition.kind === 'filter') return chainsOfExpression(condition.test);
  if (condition.kind === 'path') return [];
  // Any version of the same owner can win or replace, also one that no row of the chain holds.
  const { owner } = condition;
  const path = conditions[0] as PathCondition;
  const isFromOwner = path.left.length === 1 && path.left[0].name === owner.name;
  const versions: PathCondition = isFromOwner ? path : { kind: 'path', left: [owner], label: name, right: [owner] };
  return [[{ name: `${name}$`, type, conditions: [versions], currentOf: owner }]];
}

/**
 * Cuts off the steps to predecessors at the end of a chain, since ancestors come with every fact, but for those that `stay`.
 * The rows of a group stay too, so that their total is stale whenever their list is.
 */
function withoutLastClimb(chain: Chain, stay: (role: Role) => boolean = () => false): Chain {
  const isNeeded = (condition: Condition): boolean =>
    condition.kind !== 'path' || condition.left.length > 0 || condition.right.some(stay) || condition.among === 'rows';
  return chain.slice(0, chain.findLastIndex(({ conditions }) => conditions.some(isNeeded)) + 1);
}

function chainsOfProjection(projection: Projection): Chain[] {
  if (projection.kind === 'object') return projection.members.flatMap((member) => chainsOfProjection(member.projection));
  return 'matches' in projection ? chainsOf(projection.matches, projection.projection) : [];
}

function chainsOf(matches: readonly Match[], projection: Projection = NO_PROJECTION): Chain[] {
  const own = matches.map((match) => withConditions(match, appliedOf(match)));
  // Earlier versions come only with a feed that steps through them.
  const rows = withoutLastClimb(own, ({ name }) => name === PRIOR);
  const evidence = matches.flatMap((match, index) =>
    match.conditions
      .filter((condition) => !own[index].conditions.includes(condition))
      .flatMap((condition) => chainsOfCondition(condition, match))
      .map((chain) => after(matches.slice(0, index + 1), chain)),
  );
  const children = chainsOfProjection(projection).map((chain) => after(matches, chain));
  return [...(rows.length > 0 ? [rows] : []), ...evidence, ...children];
}

export function chainsOfExpression(expression: Expression): Chain[] {
  if (expression.kind === 'selection') return chainsOf(expression.matches, expression.projection);
  if (expression.kind === 'each') {
    const { matches, value } = expression;
    return [...chainsOf(matches), ...chainsOfExpression(value).map((chain) => after(matches, chain))];
  }
  const operands = Object.values(expression)
    .flat()
    .filter((part) => part && typeof part === 'object');
  return (operands as Expression[]).flatMap(chainsOfExpression);
}

/** Replaces each label that only renames another, since a stock server fails on a path without a step. */
function withoutIdentities([match, ...rest]: Chain): Chain {
  if (!match) return [];
  if (!isIdentity(match)) return [match, ...withoutIdentities(rest)];
  const { label } = match.conditions[0] as PathCondition;
  return withoutIdentities(renamed(rest, (name) => (name === match.name ? label : name)));
}

/** Numbers the labels in order, so that equal requests have equal texts, and no label is used twice. */
function numbered(matches: Chain, newName: () => string, outer: ReadonlyMap<string, string> = new Map()): Chain {
  const names = new Map(outer);
  return matches.map(({ name, type, conditions }) => ({
    name: names.set(name, newName()).get(name)!,
    type,
    conditions: (conditions as (PathCondition | ExistentialCondition)[]).map((condition) =>
      condition.kind === 'path'
        ? { ...condition, label: names.get(condition.label) ?? condition.label }
        : { ...condition, matches: numbered(condition.matches, newName, names) },
    ),
  }));
}

/** Says "current versions only" in Jinaga's language, in the form that a Factline replicator recognises. */
function withCurrentTests(chain: Chain): Chain {
  return chain.map(({ name, type, conditions, currentOf: owner }) => {
    const own = conditions.map((condition) =>
      condition.kind === 'existential' && condition.exists
        ? { ...condition, matches: withCurrentTests(condition.matches) }
        : condition,
    );
    if (!owner) return { name, type, conditions: own };
    // A condition that can be undone must stay the last.
    return {
      name,
      type,
      conditions: own.toSpliced(
        own.findLastIndex(({ kind }) => kind === 'path') + 1,
        0,
        notReplaced({ name, type }, owner, `${name}$next`),
      ),
    };
  });
}

/**
 * Moves what follows a restorable match into a child list. Only there does a stock server send it again after a
 * restoration.
 */
function nested(chain: Chain): { matches: Chain; projection: Projection } {
  const end = chain.slice(0, -1).findIndex((match) => existentialsOf(match).some(isRestorable)) + 1;
  if (end === 0) return { matches: chain, projection: NO_PROJECTION };
  const list: Projection = { kind: 'collection', ...nested(chain.slice(end)) };
  return { matches: chain.slice(0, end), projection: { kind: 'object', members: [{ name: 'rows', projection: list }] } };
}

/** One feed for each distinct chain, and one with no matches for each of `wanted` that none of them starts from. */
export function feedsOfChains(chains: readonly Chain[], roots: readonly Label[], wanted: readonly Label[]): PortableFeed[] {
  const givenOf = ({ name, type }: Label) => ({ name, type, conditions: [] });
  const specificationOf = (chain: Chain): Specification => {
    let count = 0;
    const newName = (): string => {
      const name = `p${++count}`;
      return roots.some((root) => root.name === name) ? newName() : name;
    };
    const matches = numbered(chain, newName);
    const given = [...namesIn(matches)].flatMap((name) => roots.filter((root) => root.name === name));
    return { given: given.map(givenOf), ...nested(matches) };
  };
  const distinct = new Map<string, PortableFeed>();
  for (const chain of chains.map(withoutIdentities)) {
    const specification = specificationOf(withCurrentTests(chain));
    const stock = withoutLastClimb(chain);
    distinct.set(JSON.stringify(specification), {
      specification,
      forStock: stock.length > 0 ? specificationOf(stock) : undefined,
    });
  }
  const used = new Set([...distinct.values()].flatMap(({ forStock }) => forStock?.given.map(({ name }) => name) ?? []));
  const unreached = wanted
    .filter(({ name }) => !used.has(name))
    .map((root) => ({ given: [givenOf(root)], matches: [], projection: NO_PROJECTION }));
  return [...distinct.values(), ...unreached.map((specification) => ({ specification, forStock: specification }))];
}

/** The distinct specifications that a stock server is asked for. */
export function stockSpecifications(feeds: readonly PortableFeed[]): Specification[] {
  return [
    ...new Map(feeds.flatMap(({ forStock }) => (forStock ? [[JSON.stringify(forStock), forStock] as const] : []))).values(),
  ];
}

/**
 * The feeds that let a device answer a specification as the whole store would. Each has only the givens that it uses,
 * under the names that they have here.
 */
export function portableFeeds({ given, matches, projection }: Specification): PortableFeed[] {
  const onGivens = given.flatMap(({ conditions }) => conditions.flatMap((condition) => chainsOf(condition.matches)));
  return feedsOfChains([...onGivens, ...chainsOf(matches, projection)], given, given);
}
