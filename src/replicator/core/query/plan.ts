// Compiles a pattern to steps, each of which costs a few indexed lookups for all rows at once.
//
// A specification does not become one SQL statement, because the work of a statement cannot be bounded or interrupted
// in SQLite, and anyone may send a specification. Between steps, the budget is checked and other requests get a turn.

import { PRIOR } from '../../../fact/versions.ts';
import type { Label } from '../../../specification/tree.ts';
import { linkOf } from '../store/stored-fact.ts';
import type { Filter, Guard, Join, JoinEnd, JoinPattern, Test } from './pattern.ts';

/** A row begins with its horizon and its origin; the facts of the labels follow. */
export const FIRST_SLOT = 2;

/** `type` is that of the facts which it reaches. */
export type Hop = { readonly guard: Guard | undefined; readonly role: string; readonly type: string } & (
  { readonly kind: 'up' } | { readonly kind: 'down'; readonly link: string }
);

export interface Route {
  readonly from: number;
  readonly hops: readonly Hop[];
}

/** `walk` and `scan` bind the next slot. `meet`, `test` and `filter` drop rows. */
export type PlanStep =
  | { readonly kind: 'walk'; readonly route: Route }
  | { readonly kind: 'scan'; readonly type: string }
  | { readonly kind: 'filter'; readonly slot: number; readonly filter: Filter }
  | { readonly kind: 'meet'; readonly routes: readonly Route[] }
  | { readonly kind: 'test'; readonly exists: boolean; readonly inputs: readonly number[]; readonly plan: LookupPlan };

export interface LookupPlan {
  readonly steps: readonly PlanStep[];
  /** Where each label stands in the rows that come out. */
  readonly slots: ReadonlyMap<Label, number>;
}

const upward = ({ roles }: JoinEnd): Hop[] => roles.map(({ name, type, guard }) => ({ kind: 'up', role: name, type, guard }));

function downward({ label, roles }: JoinEnd): Hop[] {
  return roles
    .map(({ name, guard }, at): Hop => {
      const { type } = roles[at - 1] ?? label;
      return { kind: 'down', link: linkOf(type, name), role: name, type, guard };
    })
    .reverse();
}

class Planner {
  readonly steps: PlanStep[] = [];
  readonly slots = new Map<Label, number>();
  readonly #joins: Set<Join>;
  readonly #tests: Set<Test>;

  constructor({ labels, joins, tests }: JoinPattern, bound: readonly Label[], goals: readonly Label[] | undefined) {
    this.#joins = new Set(joins);
    this.#tests = new Set(tests);
    for (const label of bound) this.#bind(label);
    while (!goals?.some((label) => this.slots.has(label))) {
      this.#meet();
      const next = this.#cheapestWalk();
      if (next?.to.roles.length !== 0) this.#test();
      const label = next?.to.label ?? labels.find((unbound) => !this.slots.has(unbound));
      if (!label) return;
      if (next) {
        this.#joins.delete(next.join);
        const hops = [...upward(next.from), ...downward(next.to)];
        this.steps.push({ kind: 'walk', route: { from: this.#slot(next.from), hops } });
      } else {
        this.steps.push({ kind: 'scan', type: label.type });
      }
      this.#bind(label);
    }
  }

  #bind(label: Label): void {
    this.slots.set(label, FIRST_SLOT + this.slots.size);
  }

  #slot({ label }: JoinEnd): number {
    return this.slots.get(label)!;
  }

  #meet(): void {
    for (const join of this.#joins) {
      if (!join.every(({ label }) => this.slots.has(label))) continue;
      this.#joins.delete(join);
      this.steps.push({ kind: 'meet', routes: join.map((end) => ({ from: this.#slot(end), hops: upward(end) })) });
    }
  }

  #test(): void {
    for (const test of this.#tests) {
      if (!test.free.every((label) => this.slots.has(label))) continue;
      this.#tests.delete(test);
      const free = test.free.toSorted((left, right) => this.slots.get(left)! - this.slots.get(right)!);
      const inputs = free.map((label) => this.slots.get(label)!);
      const { exists, pattern, filter } = test;
      this.steps.push(
        filter ? { kind: 'filter', slot: inputs[0], filter } : { kind: 'test', exists, inputs, plan: planOf(pattern, free) },
      );
    }
  }

  /**
   * A fact has few predecessors and may have any number of successors, so walks that only go up come first, and
   * then those to the next version. Of the others, the one that starts at the fact bound last, and stays nearest to it, tends to find the fewest.
   */
  #cheapestWalk(): { join: Join; from: JoinEnd; to: JoinEnd } | undefined {
    let best;
    let lowest = Infinity;
    for (const join of this.#joins) {
      const [from, to] = this.slots.has(join[0].label) ? join : [join[1], join[0]];
      if (!this.slots.has(from.label)) continue;
      const age = FIRST_SLOT + this.slots.size - this.#slot(from);
      const isToNextVersion = to.roles.length === 1 && to.roles[0].name === PRIOR && from.roles.length === 0;
      const cost = to.roles.length === 0 ? 0 : isToNextVersion ? 0.5 : age + from.roles.length / (from.roles.length + 1);
      if (cost < lowest) [best, lowest] = [{ join, from, to }, cost];
    }
    return best;
  }
}

/** Rows come in with the facts of `bound`, in that order. With `goals`, the plan ends once it has bound one of them. */
export function planOf(pattern: JoinPattern, bound: readonly Label[], goals?: readonly Label[]): LookupPlan {
  const { steps, slots } = new Planner(pattern, bound, goals);
  return { steps, slots };
}

/** True when each row leads to the rest of its tuple, if there is one, without looking for successors. */
export function onlyClimbs({ steps }: LookupPlan): boolean {
  return steps.every((step) => (step.kind === 'walk' ? step.route.hops.at(-1)?.kind !== 'down' : step.kind !== 'scan'));
}
