// Applies the `allow` rules to new facts.

import { ownerOf, PRIOR } from '../../../model/fact-type.ts';
import type { Model } from '../../../model/model.ts';
import { conditionalTypes, type Policy, type WriteCondition } from '../../../policy/rules.ts';
import { TypeAncestry } from '../../../policy/type-ancestry.ts';
import { addToList } from '../collections.ts';
import { type Bounds, Budget } from '../limits/budget.ts';
import { Evaluation, type PlanRow, startRow } from '../query/evaluation.ts';
import { continues } from '../query/guards.ts';
import { groupByType } from '../query/tracer.ts';
import { admits, UserPath, type Way } from '../query/user-path.ts';
import { wholeView } from '../query/view.ts';
import type { DraftGraph } from '../store/draft.ts';
import { idsIn, predecessorIds, type StoredFact } from '../store/stored-fact.ts';
import { ConditionJudge } from './condition-judge.ts';
import type { Refusal } from './refusal.ts';

export interface Authorization {
  /** The facts that a rule admitted because of who the caller is, and not as anyone. */
  readonly personal: ReadonlySet<number>;
  readonly refusals: ReadonlyMap<number, Refusal>;
}

/** A rule that reaches the caller if its conditions hold. One for everyone has no ways. */
interface Offer {
  readonly conditions: readonly WriteCondition[];
  readonly ways?: readonly Way[];
}

/** What the rules of a type say about one fact, before their conditions are judged. */
interface Outcome {
  isAdmitted: boolean;
  readonly ways: Way[];
  /** The roles of the fact by which those ways leave it. */
  readonly roles: string[];
  readonly offers: Offer[];
}

export class Authorizer {
  readonly model: Model;
  readonly #byEveryone = new Map<string, Offer[]>();
  readonly #paths = new Map<string, (Offer & { readonly path: UserPath })[]>();
  readonly #conditional: ReadonlySet<string>;
  readonly #bounds: Bounds;
  readonly #policy: Policy;

  constructor(policy: Policy, bounds: Bounds) {
    const { authorization, model } = (this.#policy = policy);
    this.model = model;
    this.#bounds = bounds;
    this.#conditional = new Set(conditionalTypes(policy));
    for (const { type, by, paths, conditions = [] } of authorization) {
      if (by === 'everyone') addToList(this.#byEveryone, type, { conditions });
      else if (by !== 'nobody') addToList(this.#paths, type, { conditions, path: new UserPath(paths ?? by, model, type) });
    }
  }

  /** One budget covers all the work for one save, because every other save waits meanwhile. */
  newBudget(): Budget {
    return new Budget(this.#bounds);
  }

  /** Whether a version of this type is dropped if it replaces a purged one. Only a purge in Jinaga's language does that. */
  dropsAfterPurged(type: string): boolean {
    const roots = this.#policy.purge.flatMap(({ when, erasesRoot }) => (erasesRoot ? [] : when.given[0].type));
    if (roots.length === 0) return false;
    const above = new TypeAncestry(this.#policy).above([type]);
    return !this.model.get(type) || roots.some((root) => above.has(root));
  }

  /** A rule sees only the facts with lower numbers than the new one, so it makes no difference how an upload is split. */
  async authorize(
    draft: DraftGraph,
    facts: readonly StoredFact[],
    user: number | undefined,
    budget: Budget,
  ): Promise<Authorization> {
    const personal = new Set<number>();
    const refusals = new Map<number, Refusal>();
    // The horizon is just below the fact that is judged. A stored fact is judged again through a copy, and its rules must not find the stored one.
    const position = (id: number, horizon = 0) => (id === draft.originalOf(horizon + 1) ? Infinity : id);
    const evaluation = new Evaluation({ ...wholeView(draft), position }, budget);
    const undecided = new Map<number, Offer[]>();
    for (const [type, ids] of groupByType(facts)) {
      const start = ids.map((id, origin) => startRow(id - 1, [id], origin));
      const outcomes = await this.#outcomes(evaluation, type, start, user);
      const usurpers = await this.#withForeignPrior(evaluation, type, ids, outcomes, user);
      outcomes.forEach(({ isAdmitted, ways, offers }, index) => {
        const id = ids[index];
        if (isAdmitted && !usurpers.has(id)) personal.add(id);
        else if (!this.#byEveryone.has(type)) refusals.set(id, this.#refusal(type, id, isAdmitted, ways[0]));
        if (refusals.has(id) || !this.#conditional.has(type)) return;
        undecided.set(id, [...(personal.delete(id) ? offers : []), ...(this.#byEveryone.get(type) ?? [])]);
      });
    }
    if (undecided.size === 0) return { personal, refusals };

    // Conditions are judged in order, and a fact that will not be stored takes nothing from a later one, such as a seat.
    const dropped = new Set<number>();
    const inView = (id: number, horizon?: number) => (dropped.has(id) ? Infinity : position(id, horizon));
    const judge = new ConditionJudge({ ...wholeView(draft), position: inView }, budget, this.model, user);
    for (const fact of facts) {
      const offers = undecided.get(fact.id);
      const verdict = offers && (await this.#judgeOffers(judge, fact, offers));
      if (verdict === 'personal') personal.add(fact.id);
      else if (typeof verdict === 'object') refusals.set(fact.id, { kind: 'condition', condition: verdict });
      if (refusals.has(fact.id) || predecessorIds(fact).some((id) => dropped.has(id))) dropped.add(fact.id);
    }
    return { personal, refusals };
  }

  /** How the rules whose conditions hold admit the caller, or else the condition to tell them of. */
  async #judgeOffers(
    judge: ConditionJudge,
    fact: StoredFact,
    offers: readonly Offer[],
  ): Promise<'personal' | 'anyone' | WriteCondition> {
    const open: Way[] = [];
    const failed: WriteCondition[] = [];
    for (const { conditions, ways } of offers) {
      // The alternatives of one rule have the same conditions.
      if (failed.some((condition) => conditions.includes(condition))) continue;
      const condition = await judge.firstFailed(conditions, fact);
      if (condition) failed.push(condition);
      else if (!ways) return 'anyone';
      else for (const way of ways) open.push(way);
      if (admits(open)) return 'personal';
    }
    return failed.find(({ otherwise }) => otherwise) ?? failed[0];
  }

  #refusal(type: string, id: number, isAdmitted: boolean, way: Way | undefined): Refusal {
    if (isAdmitted) return { kind: 'foreign prior' };
    if (way) return { kind: 'not through each', id, way };
    return { kind: this.#paths.has(type) ? 'not admitted' : 'no rule' };
  }

  /** Rules may complement each other: one can admit the caller through one fact of a role, and the next through another. */
  async #outcomes(evaluation: Evaluation, type: string, start: readonly PlanRow[], user: number | undefined): Promise<Outcome[]> {
    const outcomes = start.map((): Outcome => ({ isAdmitted: false, ways: [], roles: [], offers: [] }));
    if (user === undefined) return outcomes;
    for (const { path, conditions } of this.#paths.get(type) ?? []) {
      const [given] = path.pattern.labels;
      const roles = path.pattern.joins.flat().flatMap((end) => (end.label === given && end.roles[0]?.name) || []);
      const open = start.filter((_, origin) => !outcomes[origin].isAdmitted || this.#conditional.has(type));
      for (const [origin, byUser] of await path.ways(evaluation, open, user)) {
        const outcome = outcomes[origin];
        for (const way of byUser.get(user)!) outcome.ways.push(way);
        outcome.roles.push(...roles);
        outcome.offers.push({ conditions, ways: byUser.get(user)! });
        outcome.isAdmitted = admits(outcome.ways);
      }
    }
    return outcomes;
  }

  /**
   * Finds the admitted facts that replace someone else's version, where no model says which role holds the owner.
   * A prior is the caller's to replace if it agrees in a role that admitted them, or if they could have written it.
   */
  async #withForeignPrior(
    evaluation: Evaluation,
    type: string,
    ids: readonly number[],
    outcomes: readonly Outcome[],
    user: number | undefined,
  ): Promise<Set<number>> {
    const declared = this.model.get(type);
    if (declared && ownerOf(declared)) return new Set();
    const { graph } = evaluation.view;
    const doubtful = ids.flatMap((id, index) => {
      const { isAdmitted, roles } = outcomes[index];
      const version = graph.fact(id);
      const priors = isAdmitted ? idsIn(version, PRIOR).map((prior) => graph.fact(prior)) : [];
      const agrees = (prior: StoredFact) => (role: string) => idsIn(version, role).length > 0 && continues(version, prior, role);
      return priors
        .filter((prior) => prior.type === type && !prior.purged && !roles.some(agrees(prior)))
        .map((prior) => ({ id, prior }));
    });
    const start = doubtful.map(({ id, prior }, origin) => startRow(id - 1, [prior.id], origin));
    const ofPriors = await this.#outcomes(evaluation, type, start, user);
    return new Set(doubtful.filter((_, origin) => !ofPriors[origin].isAdmitted).map(({ id }) => id));
  }
}
