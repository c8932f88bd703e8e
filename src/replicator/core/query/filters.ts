// Evaluates expressions that read values or winners. It fetches what an expression reads, for all facts at once, and runs
// the device's own engine on that, so a rule and a page cannot disagree.

import { Binding } from '../../../engine/binding.ts';
import type { FactNode } from '../../../engine/fact-node.ts';
import { Graph } from '../../../engine/graph.ts';
import { isTrue, type Item } from '../../../engine/item.ts';
import { itemsOf } from '../../../engine/live-value.ts';
import { type FactRecord, referenceTo } from '../../../fact/record.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { mapNodes, selectionsIn, testsOf } from '../../../specification/conditions.ts';
import type { Condition, CurrentCondition, Expression, Match, PathCondition, Role } from '../../../specification/tree.ts';
import { getOrAdd } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { CLAIM_LINK } from '../store/graph.ts';
import { bodiesOf } from '../store/records.ts';
import { idsIn, linkOf } from '../store/stored-fact.ts';
import type { Filter } from './pattern.ts';
import type { GraphView } from './view.ts';

/** A test fails if its conflicts have more choices of winners than this, since they cannot all be tried. */
const MOST_CHOICES = 1024;
/** The engine gets the candidates without their histories, so facts of these two types tell it which versions count. */
const [CANDIDATE, LOSER] = [' candidate', ' loser'];
/** So many characters of fields count as one row of the budget. */
const ROW_SIZE = 256;

const rewritten = new WeakMap<Expression, Expression>();

/** The same expression, in which `current` is a test for the two marks. */
function withMarks(expression: Expression): Expression {
  const marked = (type: string, exists: boolean, version: Match): Condition => {
    const path: PathCondition = { kind: 'path', left: [{ name: 'version', type: version.type }], label: version.name, right: [] };
    return { kind: 'existential', exists, matches: [{ name: `${version.name}${type}`, type, conditions: [path] }] };
  };
  const markMatch = (match: Match): Match => ({
    ...match,
    conditions: match.conditions.flatMap((condition) =>
      condition.kind !== 'current'
        ? condition
        : [marked(CANDIDATE, true, match), ...(condition.winner ? [marked(LOSER, false, match)] : [])],
    ),
  });
  if (!rewritten.has(expression)) {
    rewritten.set(
      expression,
      mapNodes(expression, (node) => ('matches' in node ? { ...node, matches: node.matches.map(markMatch) } : node)),
    );
  }
  return rewritten.get(expression)!;
}

type FactsByLabel = ReadonlyMap<string, readonly number[]>;

/** The part of the store that an expression can read, starting from some facts. It may hold more than is read. */
class Excerpt {
  /** For each owner and property whose winner is read and that is in conflict, the candidates with the lowest hash first. */
  readonly conflicts = new Map<string, number[]>();
  readonly #view: GraphView;
  readonly #budget: Budget;
  readonly #horizon: number;
  readonly #all = new Set<number>();
  /** Only the facts that a step to successors found are successors of anything, so a rule never finds its new fact. */
  readonly #successors = new Set<number>();
  readonly #candidates = new Set<number>();
  readonly #withValues = new Set<number>();

  constructor(view: GraphView, budget: Budget, horizon: number) {
    this.#view = view;
    this.#budget = budget;
    this.#horizon = horizon;
  }

  async gather(expression: Expression, outer: FactsByLabel): Promise<void> {
    for (const ids of outer.values()) for (const id of ids) this.#all.add(id);
    for (const { matches, projection } of selectionsIn(expression)) {
      const scope = new Map(outer);
      for (const match of matches) {
        scope.set(match.name, await this.#factsOf(match, scope));
        for (const test of testsOf(match)) await this.gather(test, scope);
      }
      if (projection.kind === 'field' || projection.kind === 'time')
        for (const id of scope.get(projection.label)!) this.#withValues.add(id);
    }
  }

  /** Puts the facts into a graph of the engine, and returns their nodes. */
  async loadInto(engine: Graph): Promise<Map<number, FactNode>> {
    const { graph } = this.#view;
    await graph.fetch(this.#all);
    const valued = [...this.#withValues].map((id) => graph.fact(id));
    for (const { size } of valued) this.#budget.spend(size / ROW_SIZE);
    const bodies = await bodiesOf(graph, valued);
    const nodes = new Map<number, FactNode>();
    for (const id of [...this.#all].sort((left, right) => left - right)) {
      const { type, hash, roles } = graph.fact(id);
      const held = Object.entries(roles).map(([role, ids]) => [role, [ids].flat().flatMap((each) => nodes.get(each) ?? [])]);
      nodes.set(id, engine.intern({ type, hash, fields: bodies.get(id)?.fields ?? {}, predecessors: Object.fromEntries(held) }));
    }
    engine.insert([...nodes].flatMap(([id, node]) => (this.#successors.has(id) ? node : [])));
    engine.add([...this.#candidates].map((id) => markOn(CANDIDATE, nodes.get(id)!)));
    return nodes;
  }

  async #factsOf({ type, conditions }: Match, scope: FactsByLabel): Promise<readonly number[]> {
    const [first, ...joins] = conditions.filter((condition) => condition.kind === 'path');
    let ids = await this.#climb(scope.get(first.label)!, first.right);
    for (let at = first.left.length - 1; at >= 0; at--)
      ids = await this.#descend(ids, first.left[at - 1]?.type ?? type, first.left[at].name);
    const current = conditions.find((condition) => condition.kind === 'current');
    if (current) ids = await this.#current(ids, type, current);
    for (const { left, label, right } of joins) {
      await this.#climb(ids, left);
      await this.#climb(scope.get(label)!, right);
    }
    for (const id of ids) this.#all.add(id);
    return ids;
  }

  async #climb(start: readonly number[], roles: readonly Role[]): Promise<readonly number[]> {
    const { graph } = this.#view;
    let ids = start;
    for (const { name, type } of roles) {
      await graph.fetch(ids);
      const above = [...new Set(ids.flatMap((id) => idsIn(graph.fact(id), name)))];
      this.#budget.spend(above.length);
      await graph.fetch(above);
      const found = above.filter((id) => graph.fact(id).type === type && !graph.fact(id).purged);
      ids = name === PRIOR ? await this.#inView(found) : found;
      for (const id of ids) this.#all.add(id);
    }
    return ids;
  }

  async #descend(from: readonly number[], type: string, role: string): Promise<number[]> {
    for (const id of from) this.#all.add(id);
    const ids = await this.#successorsOf(from, linkOf(type, role));
    for (const id of ids) this.#successors.add(id);
    return ids;
  }

  async #successorsOf(from: readonly number[], link: string): Promise<number[]> {
    const { graph } = this.#view;
    await this.#budget.takeTurn();
    await graph.fetchSuccessors(from, link, this.#budget);
    const ids = [...new Set(from.flatMap((id) => graph.successors(id, link)))];
    this.#budget.spend(ids.length);
    return this.#inView(ids);
  }

  async #inView(ids: readonly number[]): Promise<number[]> {
    await this.#view.fetchPositions(ids);
    return ids.filter((id) => this.#view.position(id, this.#horizon) <= this.#horizon);
  }

  /** Those of some versions that are candidates. */
  async #current(ids: readonly number[], type: string, { owner, winner }: CurrentCondition): Promise<number[]> {
    const { graph } = this.#view;
    const owners = await this.#climb(ids, [owner]);
    const link = linkOf(type, owner.name);
    const versions = new Set(await this.#successorsOf(owners, link));
    const claims = new Set(await this.#successorsOf([...versions], CLAIM_LINK));
    await graph.fetch([...versions, ...claims]);
    for (const id of owners) {
      const own = graph.successors(id, link).filter((version) => versions.has(version));
      const claimed = own
        .flatMap((version) => graph.successors(version, CLAIM_LINK))
        .filter((claim) => claims.has(claim) && idsIn(graph.fact(claim), owner.name).includes(id));
      const replaced = new Set([...own, ...claimed].flatMap((later) => idsIn(graph.fact(later), PRIOR)));
      const candidates = own.filter((version) => !replaced.has(version));
      for (const candidate of candidates) for (const set of [this.#candidates, this.#all]) set.add(candidate);
      if (!winner || candidates.length < 2) continue;
      this.conflicts.set(
        `${id} ${link}`,
        candidates.sort((left, right) => (graph.fact(left).hash < graph.fact(right).hash ? -1 : 1)),
      );
    }
    return ids.filter((id) => this.#candidates.has(id));
  }
}

function markOn(type: string, version: FactNode): FactRecord {
  return { type, hash: version.hash + version.type, fields: {}, predecessors: { version: referenceTo(version) } };
}

/** Evaluates expressions on one view of the store. */
export class FilterEvaluator {
  readonly #view: GraphView;
  readonly #budget: Budget;
  /** The parts of one rule ask for the same tests, so the answers are kept, by test and horizon. */
  readonly #answers = new Map<Expression, Map<number, Map<number, boolean>>>();

  constructor(view: GraphView, budget: Budget) {
    this.#view = view;
    this.#budget = budget;
  }

  /** The facts that pass the filter, whichever candidate of each conflict is taken as the winner. */
  async passing(filter: Filter, ids: readonly number[], horizon: number): Promise<Set<number>> {
    const known = getOrAdd(
      getOrAdd(this.#answers, filter.test, () => new Map()),
      horizon,
      () => new Map(),
    );
    const unknown = [...new Set(ids)].filter((id) => !known.has(id));
    if (unknown.length > 0) {
      const { conflicts, itemsAt } = await this.#load(filter, unknown, horizon);
      for (const id of unknown) {
        const own = conflicts.length > 0 ? [...(await this.#excerpt(filter, [id], horizon)).conflicts.values()] : [];
        const choices = own.reduce((product, { length }) => product * length, 1);
        let holds = choices <= MOST_CHOICES;
        for (let choice = 0; holds && choice < choices; choice++) holds = isTrue(itemsAt(id, losersIn(own, choice)));
        known.set(id, holds);
        await this.#budget.takeTurn();
      }
    }
    return new Set(ids.filter((id) => known.get(id)));
  }

  async #excerpt({ test, label }: Filter, ids: readonly number[], horizon: number): Promise<Excerpt> {
    const excerpt = new Excerpt(this.#view, this.#budget, horizon);
    await excerpt.gather(test, new Map([[label.name, ids]]));
    return excerpt;
  }

  async #load(filter: Filter, ids: readonly number[], horizon: number) {
    const excerpt = await this.#excerpt(filter, ids, horizon);
    const engine = new Graph();
    engine.model = filter.model;
    const nodes = await excerpt.loadInto(engine);

    const itemsAt = (id: number, losers: readonly number[]): Item[] => {
      this.#budget.spend(1 + losers.length);
      const marks = losers.length > 0 ? engine.add(losers.map((loser) => markOn(LOSER, nodes.get(loser)!))) : undefined;
      const items = itemsOf(engine, withMarks(filter.test), new Binding(filter.label.name, nodes.get(id)!));
      if (marks) engine.remove(marks);
      return items;
    };
    return { conflicts: [...excerpt.conflicts.values()], itemsAt };
  }
}

/** The candidates that lose under one choice of winners. The choices are numbered, and number 0 takes the first of each. */
function losersIn(conflicts: readonly (readonly number[])[], choice: number): number[] {
  return conflicts.flatMap((candidates) => {
    const winner = choice % candidates.length;
    choice = Math.floor(choice / candidates.length);
    return candidates.filter((_, index) => index !== winner);
  });
}
