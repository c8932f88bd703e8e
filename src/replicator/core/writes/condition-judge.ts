// Judges the `if` clauses of `allow` rules, over the draft of the transaction that would store the fact.

import type { Model } from '../../../model/model.ts';
import type { WriteCondition } from '../../../policy/rules.ts';
import { forEachFact, labelOfEach } from '../../../policy/write-conditions.ts';
import { namesIn } from '../../../specification/names.ts';
import { ME } from '../../../specification/scope.ts';
import { oncePer } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import { FilterEvaluator, type LabelledFacts } from '../query/filters.ts';
import type { GraphView } from '../query/view.ts';
import { idsIn, type StoredFact } from '../store/stored-fact.ts';

const readsUser = oncePer(({ test }: WriteCondition) => namesIn(test).has(ME));

export class ConditionJudge {
  readonly #filters: FilterEvaluator;
  readonly #budget: Budget;
  readonly #model: Model;
  readonly #user: number | undefined;

  constructor(view: GraphView, budget: Budget, model: Model, user: number | undefined) {
    this.#filters = new FilterEvaluator(view, budget);
    this.#budget = budget;
    this.#model = model;
    this.#user = user;
  }

  async firstFailed(conditions: readonly WriteCondition[], fact: StoredFact): Promise<WriteCondition | undefined> {
    for (const condition of conditions) if (!(await this.#holds(condition, fact))) return condition;
    return undefined;
  }

  async #holds(condition: WriteCondition, fact: StoredFact): Promise<boolean> {
    const { given, test, arrays } = condition;
    const row: [string, number][] = [[given, fact.id]];
    if (readsUser(condition)) {
      // Otherwise a test that the user has not done something yet would pass for anyone who signs out.
      if (this.#user === undefined) return false;
      row.push([ME, this.#user]);
    }
    const horizon = fact.id - 1;
    if (!(await this.#filters.holds(test, this.#model, row, horizon))) return false;
    const several = arrays.filter(({ name }) => idsIn(fact, name).length > 1);
    if (several.length === 0) return true;

    let rows: LabelledFacts[] = [row];
    for (const role of several) {
      const ids = idsIn(fact, role.name);
      this.#budget.spend(rows.length * ids.length);
      rows = rows.flatMap((outer) => ids.map((id): LabelledFacts => [...outer, [labelOfEach(role), id]]));
    }
    const narrowed = forEachFact(test, given, several).test;
    for (const each of rows) if (!(await this.#filters.holds(narrowed, this.#model, each, horizon))) return false;
    return true;
  }
}
