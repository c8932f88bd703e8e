// Evaluates expressions that read values or winners. It fetches what an expression reads, for all facts at once, and runs
// the device's own engine on that, so a rule and a page cannot disagree.

import { Binding } from '../../../engine/binding.ts';
import type { FactNode } from '../../../engine/fact-node.ts';
import { Graph } from '../../../engine/graph.ts';
import { isTrue, type Item } from '../../../engine/item.ts';
import { itemsOf } from '../../../engine/live-value.ts';
import { type FactRecord, referenceTo } from '../../../fact/record.ts';
import type { Model } from '../../../model/model.ts';
import { mapNodes } from '../../../specification/conditions.ts';
import type { Condition, Expression, Match, PathCondition } from '../../../specification/tree.ts';
import { getOrAdd } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { Excerpt, type FactsByLabel } from './excerpt.ts';
import { misfitsAmong } from './guards.ts';
import type { Filter } from './pattern.ts';
import type { GraphView } from './view.ts';

/** A test fails if its conflicts have more choices of winners than this, since they cannot all be tried. */
const MOST_CHOICES = 1024;
/** The engine gets the candidates without their histories, so facts of these two types tell it which versions count. */
const [CANDIDATE, LOSER] = [' candidate', ' loser'];
/** A fact counts as so many rows where it is loaded into the engine for a single answer. */
const ROWS_OF_A_NODE = 8;

export type LabelledFacts = readonly (readonly [label: string, id: number])[];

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
      const { test, label, model } = filter;
      const { conflicts, holds } = await this.#load(test, model, new Map([[label.name, unknown]]), horizon);
      for (const id of unknown) {
        const own =
          conflicts.length > 0 ? [...(await this.#excerpt(test, new Map([[label.name, [id]]]), horizon)).conflicts.values()] : [];
        known.set(id, holds([[label.name, id]], own));
        await this.#budget.takeTurn();
      }
    }
    return new Set(ids.filter((id) => known.get(id)));
  }

  /**
   * Whether a test holds with a fact for each of its labels, whichever candidate of each conflict is taken as the winner.
   * It must hold both with and without the stored misfits, so that those count against a caller and never for one.
   */
  async holds(test: Expression, model: Model, row: LabelledFacts, horizon: number): Promise<boolean> {
    await this.#budget.takeTurn();
    const { graph } = this.#view;
    const facts = new Map(row.map(([label, id]) => [label, [id]]));
    const { conflicts, holds, nodes } = await this.#load(test, model, facts, horizon);
    this.#budget.spend(nodes.size * ROWS_OF_A_NODE);
    if (!holds(row, conflicts)) return false;
    const misfits = await misfitsAmong(
      graph,
      model,
      [...nodes.keys()].map((id) => graph.fact(id)),
    );
    if (misfits.length === 0) return true;
    return (await this.#load(test, model, facts, horizon, new Set(misfits.map(({ id }) => id)))).holds(row, conflicts);
  }

  /** The first value of an expression at each of some facts. In a conflict it reads the winner, as a page does. */
  async valuesOf({ test, label, model }: Filter, ids: readonly number[], horizon: number): Promise<unknown[]> {
    const { conflicts, itemsAt } = await this.#load(test, model, new Map([[label.name, ids]]), horizon);
    const losers = losersIn(conflicts, 0);
    return ids.map((id) => itemsAt([[label.name, id]], losers)[0]?.value);
  }

  async #excerpt(test: Expression, facts: FactsByLabel, horizon: number): Promise<Excerpt> {
    const excerpt = new Excerpt(this.#view, this.#budget, horizon);
    await excerpt.gather(test, facts);
    return excerpt;
  }

  async #load(test: Expression, model: Model, facts: FactsByLabel, horizon: number, cut?: ReadonlySet<number>) {
    const excerpt = await this.#excerpt(test, facts, horizon);
    const engine = new Graph();
    engine.model = model;
    const nodes = await excerpt.loadInto(engine, cut);
    engine.add([...excerpt.candidates].map((id) => markOn(CANDIDATE, nodes.get(id)!)));

    const itemsAt = (row: LabelledFacts, losers: readonly number[]): Item[] => {
      let bindings: Binding | undefined;
      for (const [label, id] of row) bindings = new Binding(label, nodes.get(id)!, bindings);
      this.#budget.spend(1 + losers.length);
      const marks = losers.length > 0 ? engine.add(losers.map((loser) => markOn(LOSER, nodes.get(loser)!))) : undefined;
      const items = itemsOf(engine, withMarks(test), bindings);
      if (marks) engine.remove(marks);
      return items;
    };
    const holds = (row: LabelledFacts, conflicts: readonly (readonly number[])[]): boolean => {
      const choices = conflicts.reduce((product, { length }) => product * length, 1);
      if (choices > MOST_CHOICES) return false;
      for (let choice = 0; choice < choices; choice++) if (!isTrue(itemsAt(row, losersIn(conflicts, choice)))) return false;
      return true;
    };
    return { conflicts: [...excerpt.conflicts.values()], itemsAt, holds, nodes };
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
