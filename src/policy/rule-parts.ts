// Takes a `share` rule apart: into the rows that it shares, and the conditions whose failure it tells by a verdict.

import { withNoSuccessors } from '../engine/no-successors.ts';
import { ownerOf } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { selectionsIn, startAbove, stepsDown, testsOf, withPathsOnly } from '../specification/conditions.ts';
import { type FeedPart, sharedFeedsOf } from '../specification/feeds.ts';
import { namesIn, renamed, typesOf } from '../specification/names.ts';
import { NO_PROJECTION, renameLabels } from '../specification/rewrite.ts';
import type { Condition, Expression, Label, Match, Projection, Specification } from '../specification/tree.ts';
import { sameFact } from './rule-paths.ts';
import type { DistributionRule } from './rules.ts';

/** Matches whose rows a rule shares, with the ancestors of their facts. `positions` says which of its givens they use. */
export interface SharedRows extends Omit<FeedPart, 'text'> {
  /** The label of the facts that the rule lists. Evidence has none. */
  readonly listed?: string | undefined;
}

/** A condition of a rule in paths that passes when there are no successors. The facts that fail it stay unshared. */
export interface Exclusion {
  /** The rule's root, and the steps from there to the fact that is tested, without their conditions. */
  readonly steps: SharedRows;
  readonly tested: Label;
  /** It reads only `tested`. */
  readonly test: Expression;
  /** Lists of matches from `tested`. The successors in their rows are the reason why the test fails. */
  readonly evidence: readonly (readonly Match[])[];
}

/** A part of a condition that has no `and`, `or` or `not` of its own, and that reads successors. */
interface SimpleTest {
  /** The steps to predecessors that lead to the fact that it tests. */
  readonly before: readonly Match[];
  readonly tested: Label;
  /** It is turned so that its truth helps the whole condition. */
  readonly test: Expression;
  /** The whole condition can hold without it. */
  readonly isOptional: boolean;
}

const not = (of: Expression): Expression => (of.kind === 'not' ? of.of : { kind: 'not', of });

function readsSuccessors(test: Expression): boolean {
  return selectionsIn(test).some(({ matches }) =>
    matches.some((match) => stepsDown(match) || testsOf(match).some(readsSuccessors)),
  );
}

function simpleTestsIn(test: Expression, at: Omit<SimpleTest, 'test'>, helps = true): SimpleTest[] {
  if (test.kind === 'not') return simpleTestsIn(test.of, at, !helps);
  if (test.kind === 'and' || test.kind === 'or' || test.kind === 'union') {
    const isOptional = at.isOptional || (test.kind === 'and') !== helps;
    const parts = test.kind === 'union' ? test.parts : [test.left, test.right];
    return parts.flatMap((part) => simpleTestsIn(part, { ...at, isOptional }, helps));
  }
  if (test.kind === 'selection' && !test.matches.some(stepsDown)) {
    return test.matches.flatMap((tested, index) => {
      const before = [...at.before, ...test.matches.slice(0, index + 1).map(withPathsOnly)];
      return testsOf(tested).flatMap((inner) => simpleTestsIn(inner, { before, tested, isOptional: true }, helps));
    });
  }
  return readsSuccessors(test) ? [{ ...at, test: helps ? test : not(test) }] : [];
}

function simpleTestsOf(tested: Match): SimpleTest[] {
  return testsOf(tested).flatMap((test) => simpleTestsIn(test, { before: [], tested, isOptional: false }));
}

/** A match that binds a fact again, in order to test it. */
function passing({ name, type }: Label, conditions: readonly Condition[]): Match {
  return { name, type, conditions: [sameFact(name), ...conditions] };
}

/** Lists of matches whose rows hold the successors that a test reads, and the evidence of their own conditions. */
function readBy(test: Expression): Match[][] {
  return selectionsIn(test).flatMap(({ matches }) => [
    ...(matches.some(stepsDown) ? [[...matches]] : []),
    ...evidenceFor(matches).map((evidence) => [...matches, ...evidence]),
  ]);
}

/** Lists of matches that go on from a row. They find the evidence of its conditions that fail with no successors. */
function evidenceFor(row: readonly Match[]): Match[][] {
  return row.flatMap(simpleTestsOf).flatMap(({ before, tested, test, isOptional }) => {
    const passesAnyway = withNoSuccessors(test);
    if (passesAnyway === true) return [];
    const guards = [...(isOptional ? [test] : []), ...(passesAnyway ? [not(passesAnyway)] : [])];
    const filters = guards.map((guard): Condition => ({ kind: 'filter', test: guard }));
    return readBy(test).map((evidence) => [...before, ...(filters.length > 0 ? [passing(tested, filters)] : []), ...evidence]);
  });
}

/** The matches of a path and of each part in its braces. `row` also has those that lead there, and `own` does not. */
function blocksOf(
  own: readonly Match[],
  braces: Projection,
  outer: readonly Match[] = [],
): { own: readonly Match[]; row: Match[] }[] {
  const row = [...outer, ...own];
  const parts = braces.kind === 'object' ? braces.members.map(({ projection }) => projection) : [];
  return [{ own, row }, ...parts.flatMap((part) => ('matches' in part ? blocksOf(part.matches, part.projection, row) : []))];
}

/** A rule in paths shares its complete rows, those of its braces, and the evidence that they need in order to pass. */
function partsOfPaths({ given, matches, projection }: Specification): Pick<SharedRows, 'matches' | 'listed'>[] {
  return blocksOf(matches, projection).flatMap(({ own, row }) => [
    { matches: row, listed: (row.at(-1) ?? given[0]).name },
    ...evidenceFor(own).map((evidence) => ({ matches: [...row, ...evidence] })),
  ]);
}

export function rowsOfPaths(share: Specification): Specification[] {
  return partsOfPaths(share).map(({ matches }) => ({ given: share.given, matches, projection: NO_PROJECTION }));
}

const partsByRule = new WeakMap<DistributionRule, readonly SharedRows[]>();

export function partsOf(rule: DistributionRule, model: Model): readonly SharedRows[] {
  if (!partsByRule.has(rule)) partsByRule.set(rule, split(rule, model));
  return partsByRule.get(rule)!;
}

function split({ share, paths }: DistributionRule, model: Model): SharedRows[] {
  if (!paths) return sharedFeedsOf(share);
  // A rule that starts at a mutable property means its candidates, as a step onto one does.
  const [root] = paths.share.given;
  const owner = ownerOf(model.get(root.type)!);
  const current = owner
    ? [passing(root, [{ kind: 'current', owner: { name: owner.name, type: owner.type }, winner: false }])]
    : [];
  return partsOfPaths(paths.share).map(({ matches, listed }) => ({
    given: [root],
    positions: [0],
    matches: [...current, ...matches],
    listed,
  }));
}

export function exclusionsOf({ paths }: Pick<DistributionRule, 'paths'>): Exclusion[] {
  if (!paths) return [];
  const { given, matches, projection } = paths.share;
  const within = (outer: readonly Match[], own: readonly Match[]): Exclusion[] =>
    own.flatMap((match, index) => {
      const upToMatch = [...outer, ...own.slice(0, index + 1)].map(withPathsOnly);
      return simpleTestsOf(match).flatMap(({ before, tested, test }) => {
        const steps = [...upToMatch, ...before];
        const nested = selectionsIn(test).flatMap((selection) => within(steps, selection.matches));
        const passesAnyway = withNoSuccessors(test);
        if (!passesAnyway) return nested;
        const whole: Expression = passesAnyway === true ? test : { kind: 'or', left: test, right: not(passesAnyway) };
        // The verdict stands on the fact from which the test steps down, such as the post in `[!post/.Deleted]`.
        const { roles, tree } = startAbove(whole, tested);
        const above = { name: tested.name, type: (roles.at(-1) ?? tested).type };
        const last: Match = {
          name: `${tested.name} tested`,
          type: above.type,
          conditions: [{ ...sameFact(tested.name), right: roles }],
        };
        return [
          { steps: { given, positions: [0], matches: [...steps, last] }, tested: above, test: tree, evidence: readBy(tree) },
          ...nested,
        ];
      });
    });
  return blocksOf(matches, projection).flatMap(({ own, row }) => within(row.slice(0, row.length - own.length), own));
}

const typesByRule = new WeakMap<DistributionRule, readonly string[]>();

/** The types that some rules share by name. Their ancestors are shared too. */
export function sharedTypes(rules: readonly DistributionRule[], model: Model): Set<string> {
  for (const rule of rules.filter((each) => !typesByRule.has(each))) {
    const rows = partsOf(rule, model).map(({ matches }) => matches.map(withPathsOnly));
    typesByRule.set(rule, [...typesOf([rule.share.given.map(withPathsOnly), rows])]);
  }
  return new Set(rules.flatMap((rule) => typesByRule.get(rule)!));
}

/** A copy that is equal for trees which differ only in the names of their labels. */
export function shapeOfRule(tree: Specification): Specification {
  // `renameLabels` tells apart labels that share a name, but it does not look into filters.
  if (!JSON.stringify(tree).includes('"kind":"filter"')) return renameLabels(tree);
  const names = [...namesIn(tree)];
  return renamed(tree, (name) => `f${names.indexOf(name)}`);
}
