import { type FactReference, keyOf, referenceTo } from '../../../fact/record.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { testsCurrent } from '../../../specification/conditions.ts';
import { type FeedPart, feedsOf, MOST_FEEDS } from '../../../specification/feeds.ts';
import { typesOf } from '../../../specification/names.ts';
import { listedMatches } from '../../../specification/rewrite.ts';
import type { Label, Match, Specification } from '../../../specification/tree.ts';
import { getOrAdd, Recent } from '../collections.ts';
import type { RequestedFeed } from '../contract.ts';
import { type Evaluation, ORIGIN, startRow, tuplesOf } from '../query/evaluation.ts';
import { evidenceInfluences, type Influence, type JoinPattern, leavesOf, memberInfluences, patternOf } from '../query/pattern.ts';
import { type LookupPlan, onlyClimbs, planOf } from '../query/plan.ts';
import { type FactsByType, Tracer, TupleFilter } from '../query/tracer.ts';
import { digest } from '../store/digest.ts';

/** The lookups for one part of a feed. A feed has a part for each list of matches, and for the evidence of each test. */
export class PartPlan {
  /** The index of each of its givens among the feed's givens. A tuple begins with these facts. */
  readonly positions: readonly number[];
  /** Where its leaves stand in a tuple. The tuple's position is the highest of theirs. */
  readonly leaves: readonly number[];
  /** Finds the tuples that contain some facts and pass the tests. */
  readonly members: Tracer;
  /** Finds the tuples in whose tests some facts are evidence. */
  readonly evidence: Tracer;
  readonly filter: TupleFilter;
  readonly hasTests: boolean;
  readonly #pattern: JoinPattern;
  /** A tuple that passes it has passed at all earlier times. */
  readonly #neverBlocked: JoinPattern;
  readonly #given: readonly Label[];
  readonly #influences: { readonly members: Influence[]; readonly evidence: Influence[] };
  readonly #plans = new Map<object | string, LookupPlan>();

  constructor({ given, matches, positions }: FeedPart, isStock: boolean) {
    const pattern = patternOf([...given, ...matches]);
    const leaves = leavesOf(pattern);
    this.positions = positions;
    this.leaves = leaves.map((label) => pattern.labels.indexOf(label));
    // A replaced version stays replaced, so evidence that leaves a share never lets it pass again.
    const reversible = { ...pattern, tests: pattern.tests.filter(({ isFinal }) => !isFinal || isStock) };
    this.hasTests = reversible.tests.length > 0;
    this.#pattern = pattern;
    this.#neverBlocked = {
      ...pattern,
      tests: pattern.tests.map((test) => ({ ...test, pattern: { ...test.pattern, tests: [] } })),
    };
    this.#given = pattern.labels.slice(0, given.length);
    this.#influences = { members: memberInfluences(pattern), evidence: evidenceInfluences(reversible) };
    this.members = new Tracer(
      pattern,
      leaves.map((seed) => ({ pattern, seed })),
      given.length,
    );
    this.evidence = new Tracer(pattern, this.#influences.evidence, given.length);
    this.filter = new TupleFilter(pattern);
  }

  async allTuples(evaluation: Evaluation, given: readonly number[], horizon: number): Promise<number[][]> {
    const plan = getOrAdd(this.#plans, this, () => planOf(this.#pattern, this.#given));
    return tuplesOf(await evaluation.run(plan, [startRow(horizon, given)]), plan, this.#pattern.labels);
  }

  /**
   * Finds which of the facts form a tuple with only their own ancestors, and gives each with that tuple.
   * With `throughout`, the tuple must never have failed a test.
   */
  async ownTuples(evaluation: Evaluation, given: readonly number[], facts: FactsByType, horizon: number, throughout: boolean) {
    const pattern = throughout ? this.#neverBlocked : this.#pattern;
    const found: { fact: number; tuple: number[] }[] = [];
    for (const place of this.leaves) {
      const label = pattern.labels[place];
      const ids = facts.get(label.type);
      if (!ids || place < given.length) continue;
      const plan = getOrAdd(this.#plans, `${place} ${throughout}`, () => planOf(pattern, [...this.#given, label]));
      if (!onlyClimbs(plan)) continue;
      const rows = await evaluation.run(
        plan,
        ids.map((id) => startRow(horizon, [...given, id], id)),
      );
      tuplesOf(rows, plan, pattern.labels).forEach((tuple, at) => found.push({ fact: rows[at][ORIGIN], tuple }));
    }
    return found;
  }

  /** Finds the givens whose feeds these facts may change, either as members of tuples or as evidence. */
  async givensReached(
    evaluation: Evaluation,
    role: 'members' | 'evidence',
    seeds: FactsByType,
    horizon: number,
  ): Promise<number[]> {
    const reached = new Set<number>();
    for (const influence of this.#influences[role]) {
      const ids = seeds.get(influence.seed.type);
      if (!ids) continue;
      const plan = getOrAdd(this.#plans, influence, () => planOf(influence.pattern, [influence.seed], this.#given));
      for (const row of await evaluation.run(
        plan,
        ids.map((id) => startRow(horizon, [id])),
      ))
        reached.add(row.at(-1)!);
    }
    return [...reached];
  }
}

/** The lookups of a feed. Feeds that differ only in their givens have the same plan. */
export interface FeedPlan {
  readonly id: string;
  readonly parts: readonly PartPlan[];
  /** Whether earlier versions go with each fact, as they do for a stock client and for a feed that steps through `prior`. */
  readonly withHistory: boolean;
  /** The length of its text, as a measure of its memory. */
  readonly weight: number;
}

const CACHED_CHARACTERS = 4_000_000;
const plansByText = new Recent<string, FeedPlan>(CACHED_CHARACTERS, ({ weight }) => weight);
const plansByFeed = new WeakMap<RequestedFeed, FeedPlan>();

/** The test that a version is current names `prior` too, but reads no earlier version. */
function readsHistory({ given, matches, projection }: Specification): boolean {
  const stepsThroughPrior = (match: Match): boolean =>
    match.conditions.some((condition) =>
      condition.kind === 'path'
        ? [...condition.left, ...condition.right].some(({ name }) => name === PRIOR)
        : condition.kind === 'existential' && !testsCurrent(condition, match) && condition.matches.some(stepsThroughPrior),
    );
  return [...given, ...matches, ...listedMatches(projection)].some(stepsThroughPrior);
}

function planFor(specification: Specification, isStock: boolean): FeedPlan {
  const parts = feedsOf(specification, MOST_FEEDS, !isStock);
  // A step to a predecessor makes no part, but its type can change the decision, so the types belong to the id.
  const lines = [...parts.map(({ positions, text }) => positions + text), ...[...typesOf(specification)].sort()];
  const withHistory = isStock || readsHistory(specification);
  const text = lines.join('\n') + (isStock ? '' : `\n${withHistory}`);
  const plan = plansByText.get(text) ?? {
    id: digest(text),
    parts: parts.map((part) => new PartPlan(part, isStock)),
    withHistory,
    weight: text.length,
  };
  plansByText.set(text, plan);
  return plan;
}

export function planOfFeed(feed: RequestedFeed): FeedPlan {
  if (!plansByFeed.has(feed)) plansByFeed.set(feed, planFor(feed.specification, feed.isStock));
  return plansByFeed.get(feed)!;
}

export function requestedFeed(specification: Specification, given: readonly FactReference[], isStock: boolean): RequestedFeed {
  const plan = planFor(specification, isStock);
  const feed = { id: digest(JSON.stringify([plan.id, given.map(keyOf)])), specification, given: given.map(referenceTo), isStock };
  plansByFeed.set(feed, plan);
  return feed;
}
