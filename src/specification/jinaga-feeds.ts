// The feeds into which Jinaga's server splits a specification, and the ids that it gives them. A stock client goes on
// asking for those ids after the server has been replaced, so all of this is fixed by that server's behaviour.

import { hashOfText, urlHash } from '../fact/hash.ts';
import type { FactReference } from '../fact/record.ts';
import { withPathsOnly } from './conditions.ts';
import { NO_PROJECTION, renameLabels } from './rewrite.ts';
import type { Match, PathCondition, Projection, Specification } from './tree.ts';

/** One of Jinaga's feeds, for any given facts. */
export interface JinagaFeed {
  /** It has only the givens that it uses. */
  readonly specification: Specification;
  /** For each of those, its index among the givens of the specification that was split. */
  readonly positions: readonly number[];
  /** Equal for feeds that have the same id at the same givens. */
  readonly shape: string;
  /** For each place where the shape starts from a given, the index of that given. */
  readonly starts: readonly number[];
}

type Matches = readonly Match[];

/** Yields the feeds that branch off for negative conditions, and returns the feed that goes on through the matches. */
function* extend(feed: Matches, matches: Matches, projection: Projection, depth: number): Generator<Matches, Matches> {
  for (const match of matches) {
    const at = feed.length;
    feed = [...feed, withPathsOnly(match)];
    for (const condition of match.conditions) {
      if (condition.kind !== 'existential') continue;
      if (condition.exists) {
        feed = yield* extend(feed, condition.matches, projection, depth);
        continue;
      }
      const branch = yield* extend(feed, condition.matches, projection, depth + 1);
      yield branch;
      // This branch brings a row back, so the row's lists follow it.
      if (depth % 2 === 1) yield* splitLists(branch, projection);
      const test = { ...condition, matches: condition.matches.map(withPathsOnly) };
      feed = feed.with(at, { ...feed[at], conditions: [...feed[at].conditions, test] });
    }
  }
  return feed;
}

function* splitRows(outer: Matches, matches: Matches, projection: Projection): Generator<Matches> {
  const feed = yield* extend(outer, matches, projection, 0);
  yield feed;
  yield* splitLists(feed, projection);
}

function* splitLists(feed: Matches, projection: Projection): Generator<Matches> {
  for (const { projection: member } of projection.kind === 'object' ? projection.members : []) {
    if (member.kind === 'collection') yield* splitRows(feed, member.matches, member.projection);
  }
}

/** Numbers the facts and edges of a feed. The shape is hashed as JSON, so each object has its keys in sorted order. */
function feedOf({ given: all }: Specification, matches: Matches): JinagaFeed {
  const positions: number[] = [];
  const facts: object[] = [];
  const inputs: { factIndex: number; inputIndex: number }[] = [];
  const [edges, tests, outputs]: object[][] = [[], [], []];
  let edgeIndex = 0;
  const addFact = (factType: string): number => facts.push({ factIndex: facts.length + 1, factType });

  function addPath(match: Match, { label, left, right }: PathCondition, numbers: Map<string, number>, into: object[]): void {
    if (!numbers.has(label)) {
      const position = all.findIndex(({ name }) => name === label);
      if (!positions.includes(position)) positions.push(position);
      numbers.set(label, addFact(all[position].type));
      inputs.push({ factIndex: numbers.get(label)!, inputIndex: positions.indexOf(position) });
    }
    const up = right.map(({ name, type }) => ({ roleName: name, type, isUp: true }));
    const down = left.map(({ name }, index) => ({ roleName: name, type: (left[index - 1] ?? match).type, isUp: false }));
    const steps = [...up, ...down.reverse()];
    const own = numbers.get(match.name);
    let from = numbers.get(label)!;
    for (const step of steps) {
      const to = (step === steps.at(-1) && own) || addFact(step.type);
      const [predecessorFactIndex, successorFactIndex] = step.isUp ? [to, from] : [from, to];
      into.push({ edgeIndex: ++edgeIndex, predecessorFactIndex, roleName: step.roleName, successorFactIndex });
      from = to;
    }
    if (own) return;
    numbers.set(match.name, from);
    if (into === edges) outputs.push({ factIndex: from });
  }

  function addMatches(list: Matches, numbers: Map<string, number>, into: object[]): void {
    for (const match of list) {
      for (const condition of match.conditions) {
        if (condition.kind === 'path') addPath(match, condition, numbers, into);
        if (condition.kind !== 'existential') continue;
        const test = { edges: [], notExistsConditions: [] };
        tests.push(test);
        addMatches(condition.matches, new Map(numbers), test.edges);
      }
    }
  }

  addMatches(matches, new Map(), edges);
  const given = positions.map((position) => ({ ...all[position], conditions: [] }));
  return {
    specification: { given, matches, projection: NO_PROJECTION },
    positions,
    shape: JSON.stringify({ edges, facts, inputs, notExistsConditions: tests, outputs }),
    starts: inputs.map(({ inputIndex }) => inputIndex),
  };
}

/** There can be very many, so each is made when it is asked for. */
export function* jinagaFeedsOf(source: Specification): Generator<JinagaFeed> {
  const specification = renameLabels(source);
  for (const matches of splitRows([], specification.matches, specification.projection)) {
    if (matches.length > 0) yield feedOf(specification, matches);
  }
}

/** `given` has a fact for each of the feed's own givens. */
export function jinagaFeedId({ shape, starts }: JinagaFeed, given: readonly FactReference[]): string {
  const start = starts.map((index) => ({ factReference: { hash: given[index].hash, type: given[index].type }, index }));
  return urlHash(hashOfText(`{"skeleton":${shape},"start":${JSON.stringify(start)}}`));
}
