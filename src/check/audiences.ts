// Finds the readers whose share holds the whole answer to a feed, whatever the store holds. It builds one example row
// of the feed, and tries each rule on that.

import { Binding, factOf } from '../engine/binding.ts';
import { bindGivens, evaluate } from '../engine/evaluate.ts';
import type { FactNode } from '../engine/fact-node.ts';
import { rowsOf } from '../engine/rows.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { listOf } from '../fact/record.ts';
import { ownerOf, USER_TYPE } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { sameFact } from '../policy/rule-paths.ts';
import type { DistributionRule, Users } from '../policy/rules.ts';
import { stepsDown, testsCurrent, withPathsOnly } from '../specification/conditions.ts';
import { feedsOf, givensOfRows, type FeedPart } from '../specification/feeds.ts';
import { renamed } from '../specification/names.ts';
import { existentialsOf, flattenMatches, NO_PROJECTION, renameLabels, shapeOf } from '../specification/rewrite.ts';
import type { ExistentialCondition, Given, Match, PathCondition, Projection, Specification } from '../specification/tree.ts';
import { holdsMany, exampleOf, type ExampleGraph } from './example-graph.ts';

/** Readers, as a path from the facts that the feed starts at. */
export type Audience = 'everyone' | Users;

/** `roughly` passes over the rules' negative conditions, and their conditions on the facts that the feed starts at. */
export type Strictness = 'exactly' | 'roughly';

/** What a rule shares of the best row of some matches: nothing, the row alone, or the row and what is in its braces. */
const NO_ROW = 0;
const HELD_BACK = 1;
const PASSES = 2;

/** What one rule shares of an example. */
interface Shared {
  readonly facts: FactNode[];
  /** Those that are shared with all the versions of their owner. */
  readonly histories: FactNode[];
  /** A rule in paths shares just the rows that pass, with no evidence against the others and no earlier versions. */
  readonly isInPaths: boolean;
}

/** An example of one kind of row that a feed delivers. */
class ExampleRow {
  readonly #feed: FeedPart;
  readonly #given: readonly Given[];
  readonly #strictness: Strictness;
  readonly #model: Model;
  readonly #example: ExampleGraph;
  /** The feed's givens and the ancestors that they determine, each with the path that leads to it. */
  readonly #known = new Map<FactNode, PathCondition>();

  constructor(specification: Specification, feed: FeedPart, model: Model, strictness: Strictness) {
    this.#feed = feed;
    this.#model = model;
    this.#strictness = strictness;
    this.#given = specification.given.map(({ type }, position) => ({ name: `given${position}`, type, conditions: [] }));
    const rename = (name: string) =>
      this.#given[feed.positions[feed.given.findIndex((label) => label.name === name)]]?.name ?? name;
    this.#example = exampleOf([...this.#given, ...renamed(feed.matches, rename)], model);
    for (const { name } of this.#given) this.#known.set(this.#example.facts.get(name)!, sameFact(name));
    for (const [fact, path] of this.#known) {
      for (const name of fact.shape.roles.filter((role) => !holdsMany(model, fact.type, role))) {
        const [above] = listOf(fact.role(name));
        if (above && !this.#known.has(above))
          this.#known.set(above, { ...path, right: [...path.right, { name, type: above.type }] });
      }
    }
  }

  /** The audiences whose share holds this row. Each is a JSON text, so that they can be compared. */
  audiences(rules: readonly DistributionRule[]): { isPublic: boolean; others: string[] } {
    const shares = new Map<string, Shared[]>();
    for (const rule of rules) {
      const used = givensOfRows(rule.share);
      const givens = rule.share.given
        .filter(({ name }) => used.includes(name))
        .map((label): Match => ({ ...label, conditions: [sameFact(label.name), ...label.conditions] }));
      for (const root of this.#rootsOf(rule.share.given)) {
        const shared: Shared = { facts: [], histories: [], isInPaths: !!rule.paths };
        this.#share([...givens, ...rule.share.matches], rule.share.projection, bindGivens(rule.share, root), shared);
        for (const audience of this.#admitted(rule.with, root).map((readers) => JSON.stringify(readers))) {
          shares.set(audience, [...(shares.get(audience) ?? []), shared]);
        }
      }
    }
    const everyones = shares.get('"everyone"') ?? [];
    const withAncestors = (facts: readonly FactNode[]) => predecessorsFirst(facts, ({ parents }) => parents);
    const row = withAncestors(this.#feed.matches.map(({ name }) => this.#example.facts.get(name)!));
    const holdsRow = (own: readonly Shared[]): boolean => {
      const all = [...everyones, ...own];
      const readable = new Set(withAncestors(all.flatMap(({ facts }) => facts)));
      // A stock server sends all the earlier versions of a fact, and of its ancestors.
      const histories = new Set(all.flatMap(({ facts, histories, isInPaths }) => (isInPaths ? histories : withAncestors(facts))));
      return row.every((fact) => readable.has(fact) && (histories.has(fact) || !this.#needsHistory(fact)));
    };
    return { isPublic: holdsRow([]), others: [...shares].filter(([, share]) => holdsRow(share)).map(([key]) => key) };
  }

  #rootsOf(given: readonly Given[]): FactNode[][] {
    const extend = (roots: FactNode[][], { type }: Given) =>
      roots.flatMap((root) => this.#example.graph.table(type).nodes.map((fact) => [...root, fact]));
    return given.reduce(extend, [[]]);
  }

  #admitted(users: DistributionRule['with'], root: readonly FactNode[]): Audience[] {
    if (users === 'everyone') return [users];
    const audience = (matches: readonly Match[], label: string) =>
      renameLabels({ given: this.#given, matches, projection: { kind: 'fact', label } }) as Users;
    const isUnconditional = [...users.given, ...users.matches].every((match) => existentialsOf(match).length === 0);
    const named = (isUnconditional ? (evaluate(this.#example.graph, users, root) as FactNode[]) : [])
      .flatMap((user) => this.#known.get(user) ?? [])
      .map((path) =>
        path.right.length > 0
          ? audience([{ name: 'user', type: USER_TYPE, conditions: [path] }], 'user')
          : audience([], path.label),
      );
    if (named.length > 0 || !root.every((fact) => this.#known.has(fact))) return named;

    const { given, matches, projection } = renameLabels(users, (index) => `with${index}`) as Users;
    const paths = root.map((fact) => this.#known.get(fact)!);
    // A stock server fails on a path with no step, so a root that is a given goes by the given's name.
    const isGiven = (index: number) => paths[index]?.right.length === 0 && given[index].conditions.length === 0;
    const rename = (name: string): string => {
      const index = given.findIndex((label) => label.name === name);
      return isGiven(index) ? paths[index].label : name;
    };
    const climbs = given.flatMap((label, index) =>
      isGiven(index) ? [] : { ...label, conditions: [paths[index], ...label.conditions] },
    );
    return [audience(renamed([...climbs, ...matches], rename), rename(projection.label))];
  }

  #needsHistory({ type }: FactNode): boolean {
    const declared = this.#model.get(type);
    return this.#strictness === 'exactly' && !!declared && !!ownerOf(declared);
  }

  #share(matches: readonly Match[], projection: Projection, outer: Binding | undefined, shared: Shared): number {
    let best = NO_ROW;
    for (const row of rowsOf(this.#example.graph, matches.map(withPathsOnly), outer)) {
      const own: Shared = { facts: matches.map(({ name }) => factOf(row, name)), histories: [], isInPaths: shared.isInPaths };
      const outcomes = matches.flatMap((match) =>
        existentialsOf(match).map((condition) => this.#judge(condition, match, row, own)),
      );
      const outcome = Math.min(PASSES, ...outcomes);
      const last = matches.at(-1);
      if (outcome > (shared.isInPaths ? HELD_BACK : NO_ROW)) {
        shared.facts.push(...own.facts);
        shared.histories.push(...own.histories);
        if (last?.conditions.length === 1 && stepsDown(last)) shared.histories.push(factOf(row, last.name));
      }
      if (outcome === PASSES) this.#shareBraces(projection, row, shared);
      best = Math.max(best, outcome);
    }
    return best;
  }

  #shareBraces(projection: Projection, row: Binding | undefined, shared: Shared): void {
    if (projection.kind === 'object') for (const member of projection.members) this.#shareBraces(member.projection, row, shared);
    else if ('matches' in projection) this.#share(projection.matches, projection.projection, row, shared);
  }

  /** A negative condition holds only if the feed repeats it. That the example lacks the evidence proves nothing. */
  #judge(condition: ExistentialCondition, match: Match, row: Binding | undefined, evidence: Shared): number {
    const { exists, matches } = condition;
    const { isInPaths } = evidence;
    const owner = match.name;
    const unshared = (): Shared => ({ facts: [], histories: [], isInPaths });
    const outcome = this.#share(matches, NO_PROJECTION, row, isInPaths && !exists ? unshared() : evidence);
    const fact = factOf(row, owner);
    if (this.#strictness === 'roughly' && (!exists || outcome > NO_ROW || this.#known.has(fact))) return PASSES;
    const last = matches.at(-1)!;
    if (exists && isInPaths && last.conditions.length === 2 && testsCurrent(last.conditions[1], last)) {
      // A property that has any version has a current one.
      return this.#share(matches.with(-1, withPathsOnly(last)), NO_PROJECTION, row, unshared());
    }
    if (exists) return outcome;
    // Once such a condition has been undone, a stock server goes on delivering even if it fails again.
    if (isInPaths && flattenMatches(matches).negatives.length > 0) return HELD_BACK;
    const implying = [shapeOf(owner, matches), shapeOf(owner, flattenMatches(matches).matches)];
    const isRepeated = this.#feed.matches
      .filter(({ name }) => this.#example.facts.get(name) === fact)
      .some((step) => existentialsOf(step).some((own) => implying.includes(shapeOf(step.name, own.matches))));
    return isRepeated ? PASSES : HELD_BACK;
  }
}

/** Those who may read the whole answer to a feed. When everyone may, no other audience is listed. */
export function audiencesOf(
  specification: Specification,
  rules: readonly DistributionRule[],
  model: Model,
  strictness: Strictness,
): Audience[] {
  const restricted = feedsOf(specification)
    .map((feed) => new ExampleRow(specification, feed, model, strictness).audiences(rules))
    .filter(({ isPublic }) => !isPublic);
  if (restricted.length === 0) return ['everyone'];
  return restricted[0].others
    .filter((audience) => restricted.every(({ others }) => others.includes(audience)))
    .map((audience) => JSON.parse(audience));
}
