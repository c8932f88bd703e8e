// Finds the facts that fail a rule's condition for a reason that its readers may not see.

import type { Model } from '../../../model/model.ts';
import { type Exclusion, exclusionsOf } from '../../../policy/rule-parts.ts';
import type { Policy } from '../../../policy/rules.ts';
import { stepsDown } from '../../../specification/conditions.ts';
import type { Condition, Match } from '../../../specification/tree.ts';
import { getOrAdd, oncePer } from '../collections.ts';
import { type Evaluation, ORIGIN, startRow } from '../query/evaluation.ts';
import { evidenceInfluences, patternOf } from '../query/pattern.ts';
import { type LookupPlan, planOf } from '../query/plan.ts';
import { type FactsByType, Tracer } from '../query/tracer.ts';
import { ReadersAlong, RuleReaders } from './audiences.ts';

function onlySteps(matches: readonly Match[]): boolean {
  const isStep = (condition: Condition) =>
    condition.kind === 'path' || (condition.kind === 'existential' && !condition.exists && onlySteps(condition.matches));
  return matches.every(({ conditions }) => conditions.every(isStep));
}

/** One condition of a rule that can exclude a fact. */
export class VerdictRule {
  /** The type of the facts that it tests. */
  readonly type: string;
  /** The types of its evidence. */
  readonly withheld: ReadonlySet<string>;
  /** Whether it only asks that there be no such fact. A fact that passes any other test, such as a count, may have some. */
  readonly testsForNone: boolean;
  readonly along: ReadersAlong;
  readonly #test: LookupPlan;
  readonly #tracer: Tracer;
  readonly #evidence: readonly { readonly plan: LookupPlan; readonly slots: readonly number[] }[];

  constructor({ steps, tested, test, evidence }: Exclusion, readers: RuleReaders, model: Model) {
    this.type = tested.type;
    this.withheld = new Set(
      evidence
        .flat()
        .filter(stepsDown)
        .map(({ type }) => type),
    );
    this.testsForNone = test.kind === 'not' && test.of.kind === 'selection' && onlySteps(test.of.matches);
    this.along = new ReadersAlong(readers, steps);
    const pattern = patternOf([{ ...tested, conditions: [{ kind: 'filter', test }] }], undefined, model);
    this.#test = planOf(pattern, pattern.labels);
    this.#tracer = new Tracer(pattern, evidenceInfluences(pattern));
    this.#evidence = evidence.map((matches) => {
      const rows = patternOf([{ ...tested, conditions: [] }, ...matches], undefined, model);
      const plan = planOf(rows, rows.labels.slice(0, 1));
      return {
        plan,
        slots: matches.flatMap((match, index) => (stepsDown(match) ? plan.slots.get(rows.labels[index + 1])! : [])),
      };
    });
  }

  /** The facts whose test may turn on some facts that came or went. */
  async touchedBy(whole: Evaluation, facts: FactsByType): Promise<number[]> {
    return [...new Set((await this.#tracer.trace(whole, facts, whole.view.graph.last)).map(([id]) => id))];
  }

  /** For each of the facts that fails, the successors that make it fail. */
  async failures(evaluation: Evaluation, ids: readonly number[]): Promise<Map<number, Set<number>>> {
    const start = (facts: readonly number[]) => facts.map((id) => startRow(evaluation.view.graph.last, [id], id));
    const failures = new Map<number, Set<number>>();
    for (const { plan, slots } of this.#evidence) {
      for (const row of await evaluation.run(plan, start(ids))) {
        for (const slot of slots) getOrAdd(failures, row[ORIGIN], () => new Set()).add(row[slot]);
      }
    }
    for (const row of await evaluation.run(this.#test, start([...failures.keys()]))) failures.delete(row[ORIGIN]);
    return failures;
  }
}

export const verdictRulesOf = oncePer(({ distribution, model }: Policy): readonly VerdictRule[] =>
  distribution.flatMap((rule) => {
    const readers = new RuleReaders(rule, [0], model);
    return exclusionsOf(rule).map((exclusion) => new VerdictRule(exclusion, readers, model));
  }),
);
