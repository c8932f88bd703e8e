// Splits a portable specification into feeds, which are what a replicator is asked for. Each feed is a list of matches, and
// together their facts let a device evaluate the specification.

import { FactlineError } from '../text/error.ts';
import { testsCurrent } from './conditions.ts';
import type { ExistentialCondition, Given, Match, Projection, Specification } from './tree.ts';
import { findsSuccessors, flattenMatches, listedMatches, NO_PROJECTION, renameLabels, type Block } from './rewrite.ts';

/** How many feeds one specification may need, counted before equal ones are merged. */
export const MOST_FEEDS = 256;

/**
 * A *tuple* is a row of the matches: the facts bound to the givens and to the matches' own labels.
 *
 * The only conditions besides paths are `!E` (on matches or givens, with any nesting inside), and they are evaluated
 * on the store as it is at the time of reading. It is enough to deliver a tuple when one of its own facts, givens
 * included, is newer than the bookmark: a row that comes back has a tuple with the restoring fact in a sibling feed.
 */
export interface FeedPart {
  /** Only the givens that the feed uses. Labels are numbered, whatever the specification called them. */
  readonly given: readonly Given[];
  /** For each of those, its index among the givens of the specification. */
  readonly positions: readonly number[];
  readonly matches: readonly Match[];
  /** The JSON of `{ given, matches }`: equal for feeds of one shape. With the given facts, it identifies the tuples. */
  readonly text: string;
}

/** The rows that a feed continues from: matches with paths only, and the negative conditions that they must pass. */
type Context = Block;

/** Visits a negative condition and each one inside it, with the matches that lead there. The outermost has depth 1. */
function visitEvidence(
  condition: ExistentialCondition,
  visit: (chain: readonly Match[], own: readonly Match[], depth: number) => void,
  before: readonly Match[] = [],
  depth = 1,
): void {
  const { matches, negatives } = flattenMatches(condition.matches);
  const chain = [...before, ...matches];
  visit(chain, matches, depth);
  for (const inner of negatives) visitEvidence(inner.condition, visit, chain, depth + 1);
}

function labelsUsed(matches: readonly Match[], used = new Set<string>()): Set<string> {
  for (const { conditions } of matches) {
    for (const condition of conditions) {
      if (condition.kind === 'path') used.add(condition.label);
      else if (condition.kind === 'existential') labelsUsed(condition.matches, used);
    }
  }
  return used;
}

/** The givens that some path starts from. Without any path, a row is the givens themselves. */
export function givensOfRows({ given, matches, projection }: Specification): string[] {
  const used = labelsUsed([...given, ...matches, ...listedMatches(projection)]);
  return given.map(({ name }) => name).filter((name) => used.size === 0 || used.has(name));
}

function join(first: Block, second: Block): Block {
  return { matches: [...first.matches, ...second.matches], negatives: [...first.negatives, ...second.negatives] };
}

class Splitter {
  readonly #feeds = new Map<string, FeedPart>();
  readonly #given: readonly Given[];
  readonly #completeRows: boolean;
  readonly #most: number;
  readonly #currentOnly: boolean;
  /** The givens that every feed keeps, used by its matches or not. */
  readonly #kept: readonly string[];
  #count = 0;

  constructor(specification: Specification, completeRows: boolean, most: number, currentOnly = false) {
    this.#currentOnly = currentOnly;
    const { given, matches, projection } = renameLabels(specification);
    this.#given = given;
    this.#completeRows = completeRows;
    this.#most = most;
    this.#kept = completeRows ? givensOfRows({ given, matches, projection }) : [];
    const conditions = flattenMatches(given);
    const onGivens = { ...conditions, matches: conditions.matches.filter(({ conditions }) => conditions.length > 0) };
    this.#splitBlock({ matches: [], negatives: [] }, [onGivens, ...stagesOf(matches)], projection, completeRows);
    if (completeRows) return;
    const used = new Set(this.feeds.flatMap(({ positions }) => positions));
    given.forEach(({ name }, position) => used.has(position) || this.#add({ matches: [], negatives: [] }, [name]));
  }

  get feeds(): FeedPart[] {
    return [...this.#feeds.values()];
  }

  /**
   * A stage is one match with the conditions inside it. Its negative conditions apply to later stages and child lists.
   * They need not apply to its own feed, since a fact that excludes a row brings the facts of that row along as its
   * ancestors.
   */
  #splitBlock(outer: Context, stages: Block[], projection: Projection, evenWithoutSuccessors = false): void {
    let context = outer;
    let rows: Context | undefined;
    for (const stage of this.#completeRows ? [stages.reduce(join, { matches: [], negatives: [] })] : stages) {
      const current = stage.negatives.filter(
        ({ label, condition }) => this.#currentOnly && testsCurrent(condition, { name: label }),
      );
      const reached = join(context, { ...stage, negatives: current });
      if (evenWithoutSuccessors || findsSuccessors(stage.matches)) rows = reached;
      for (const { condition } of stage.negatives.filter((negative) => !current.includes(negative))) {
        visitEvidence(condition, (chain, own) => {
          if (findsSuccessors(own)) this.#addWithRestorers(join(reached, { matches: chain, negatives: [] }));
        });
      }
      context = join(context, stage);
    }
    if (rows) this.#addWithRestorers({ matches: context.matches, negatives: rows.negatives });
    this.#splitLists(context, projection);
  }

  #splitLists(context: Context, projection: Projection): void {
    if (projection.kind === 'object') {
      for (const member of projection.members) this.#splitLists(context, member.projection);
    } else if ('matches' in projection) {
      this.#splitBlock(context, stagesOf(projection.matches), projection.projection);
    }
  }

  /**
   * An excluded row comes back only through a fact at an even depth of negation, as when a deletion is restored. So each
   * such depth gets a feed.
   */
  #addWithRestorers(context: Context): void {
    this.#add(context);
    for (const { condition } of context.negatives) {
      visitEvidence(condition, (chain, own, depth) => {
        if (depth % 2 === 0 && findsSuccessors(own)) this.#add(join(context, { matches: chain, negatives: [] }));
      });
    }
  }

  #add(context: Context, keep = this.#kept): void {
    if (++this.#count > this.#most) {
      const message = `This specification needs more than ${this.#most} feeds. Split it into several smaller ones.`;
      throw new FactlineError('limit-exceeded', message);
    }
    const negativesOf = (name: string) =>
      context.negatives.filter(({ label }) => label === name).map(({ condition }) => condition);
    const allGiven = this.#given.map((label) => ({ ...label, conditions: negativesOf(label.name) }));
    const allMatches = context.matches.map((match) => ({
      ...match,
      conditions: [...match.conditions, ...negativesOf(match.name)],
    }));
    const used = labelsUsed([...allGiven, ...allMatches], new Set(keep));
    const positions = allGiven.flatMap(({ name, conditions }, at) => (used.has(name) || conditions.length ? [at] : []));
    const { given, matches } = renameLabels({
      given: positions.map((position) => allGiven[position]),
      matches: allMatches,
      projection: NO_PROJECTION,
    });
    const text = JSON.stringify({ given, matches });
    this.#feeds.set(positions.join() + text, { given, positions, matches, text });
  }
}

function stagesOf(matches: readonly Match[]): Block[] {
  return matches.map((match) => flattenMatches([match]));
}

/**
 * The feeds of a request. A device that holds their tuples and their givens, with the ancestors of both, gets the
 * answer of the whole store, whatever else of the store it holds.
 *
 * Every given is in some feed, if need be in one with no matches. A feed delivers its givens even when it has no tuple.
 *
 * With `currentOnly`, a test that a version is current gets no evidence. The device must learn of replacements otherwise.
 */
export function feedsOf(specification: Specification, most = MOST_FEEDS, currentOnly = false): FeedPart[] {
  return new Splitter(specification, false, most, currentOnly).feeds;
}

/**
 * The feeds of a distribution rule in Jinaga's language. What the rule shares is their tuples as the store is now, with ancestors; so a
 * given is shared only as part of a tuple. Each feed keeps all the givens that the rule uses.
 *
 * Every tuple holds a complete row of its block: all steps and positive conditions. A block's negative conditions add
 * their evidence to those rows, and hold back only its child lists.
 */
export function sharedFeedsOf(specification: Specification, most = MOST_FEEDS): FeedPart[] {
  return new Splitter(specification, true, most).feeds;
}
