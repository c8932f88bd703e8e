// Finds the users whom a rule admits: the path after `by` or `with`.
//
// A role can hold several facts. If one of them were always enough, a stranger could name their own club beside someone
// else's and act in both. So where a path climbs through such a role, it admits only the users that it reaches through
// each of the facts. One is enough only if the model declares the array, and it holds users or is part of an older fact.

import { USER_TYPE } from '../../../model/fact-type.ts';
import type { Model } from '../../../model/model.ts';
import type { Users } from '../../../policy/rules.ts';
import type { Label } from '../../../specification/tree.ts';
import { addToList, getOrAdd } from '../collections.ts';
import type { StoredGraph } from '../store/graph.ts';
import { idsIn, type StoredFact } from '../store/stored-fact.ts';
import { type Evaluation, ORIGIN, type PlanRow, tuplesOf } from './evaluation.ts';
import { declaredRole, findsLabel, misfitGuard, type RoleStep, withGuards } from './guards.ts';
import { type Guard, type Join, type JoinEnd, type JoinPattern, patternOf, type Test } from './pattern.ts';
import { type LookupPlan, onlyClimbs, planOf } from './plan.ts';

/** A step to successors multiplies the rows by, say, all members of a site, so only this many start at once. */
const STARTED_AT_ONCE = 128;

/** A place where a path went on through one of several facts in a role, although it must get through each. */
export interface Branch {
  readonly holder: StoredFact;
  readonly role: string;
  readonly taken: number;
}

/** One way by which a path reaches a user, as the branches that it takes. Nearly every way has none. */
export interface Way extends ReadonlyArray<Branch> {
  /** The highest number among the facts of its tuple. */
  readonly newest: number;
}

/** A step from the fact of one label to the fact of another, at which a way may branch. */
interface Climb {
  readonly from: Label;
  readonly role: string;
  readonly to: Label;
  /** The model declares the array, so a way branches here only if `from` is the new fact. */
  readonly isDeclared: boolean;
}

/** Whether some ways to one user admit them: one way has no branch, or together they get through each fact of a role. */
export function admits(ways: readonly Way[], depth = 0): boolean {
  if (ways.some((way) => way.length === depth)) return true;
  const byRole = new Map<string, Map<number, Way[]>>();
  for (const way of ways) {
    const { holder, role, taken } = way[depth];
    addToList(
      getOrAdd(byRole, `${holder.id} ${role}`, () => new Map()),
      taken,
      way,
    );
  }
  return [...byRole.values()].some((byTaken) => {
    const groups = [...byTaken.values()];
    const { holder, role } = groups[0][0][depth];
    return groups.length === idsIn(holder, role).length && groups.every((group) => admits(group, depth + 1));
  });
}

export class UserPath {
  /** Its labels begin with the givens that the path names. A *tuple* has a fact for each label. */
  readonly pattern: JoinPattern;
  /** For each of those givens, its index among the rule's givens. */
  readonly positions: readonly number[];
  readonly user: Label;
  readonly plan: LookupPlan;
  readonly #model: Model;
  readonly #newType: string | undefined;
  readonly #climbs: Climb[] = [];

  /** In an `allow` rule, `newType` is the type of the given, which is the new fact. */
  constructor({ given, matches, projection }: Users, model: Model, newType?: string) {
    this.#model = model;
    this.#newType = newType;
    const written = patternOf([...given, ...matches], undefined, model);
    this.user = written.scope.get(projection.label)!;
    const named = new Set([
      this.user,
      ...written.joins.map(([, end]) => end.label),
      ...written.tests.flatMap(({ free }) => free),
    ]);
    this.positions = given.flatMap((_, position) => (named.has(written.labels[position]) ? [position] : []));
    const labels = written.labels.filter((label, position) => position >= given.length || named.has(label));
    this.pattern = this.#withClimbsLabelled(withGuards({ ...written, labels }, (step) => this.#guardFor(step)));
    this.plan = planOf(this.pattern, labels.slice(0, this.positions.length));
  }

  /** The users who are admitted at each start row, whose origin must be its index. `counts` may leave ways out. */
  async admitted(evaluation: Evaluation, start: readonly PlanRow[], counts = (ways: Way[]) => ways): Promise<number[][]> {
    const found = await this.ways(evaluation, start);
    return start.map((_, origin) =>
      [...(found.get(origin) ?? [])].filter(([, ways]) => admits(counts(ways))).map(([user]) => user),
    );
  }

  /** For each origin of the start rows, the ways to each user, or to just one user. */
  async ways(evaluation: Evaluation, start: readonly PlanRow[], onlyUser?: number): Promise<Map<number, Map<number, Way[]>>> {
    const found = new Map<number, Map<number, Way[]>>();
    const userSlot = this.plan.slots.get(this.user)!;
    const atOnce = onlyClimbs(this.plan) ? start.length : STARTED_AT_ONCE;
    for (let at = 0; at < start.length; at += atOnce) {
      const all = await evaluation.run(this.plan, start.slice(at, at + atOnce));
      const rows = all.filter((row) => onlyUser === undefined || row[userSlot] === onlyUser);
      const ways = await this.waysOf(evaluation.view.graph, tuplesOf(rows, this.plan, this.pattern.labels));
      rows.forEach((row, index) => {
        if (ways[index])
          addToList(
            getOrAdd(found, row[ORIGIN], () => new Map()),
            row[userSlot],
            ways[index],
          );
      });
    }
    return found;
  }

  /** The way of each tuple. A tuple has none if it takes two different facts of one role. */
  async waysOf(graph: StoredGraph, tuples: readonly number[][]): Promise<(Way | undefined)[]> {
    const { labels } = this.pattern;
    const climbs = this.#climbs.map((climb) => ({ ...climb, from: labels.indexOf(climb.from), to: labels.indexOf(climb.to) }));
    await graph.fetch(climbs.flatMap(({ from }) => tuples.map((tuple) => tuple[from])));
    return tuples.map((tuple) => {
      const way: Branch[] = [];
      for (const { from, role, to, isDeclared } of climbs) {
        const holder = graph.fact(tuple[from]);
        if ((isDeclared && holder.id !== tuple[0]) || !holdsSeveral(holder, role)) continue;
        const earlier = way.find((branch) => branch.holder.id === holder.id && branch.role === role);
        if (!earlier) way.push({ holder, role, taken: tuple[to] });
        else if (earlier.taken !== tuple[to]) return undefined;
      }
      return Object.assign(way, { newest: Math.max(...tuple) });
    });
  }

  #mayNeedEach(holder: string, role: string): boolean {
    const member = declaredRole(this.#model, holder, role);
    return !member || (member.many && member.type !== USER_TYPE && holder === this.#newType);
  }

  /** Branches inside a negative condition are not counted. Where one would help the caller, it is not followed at all. */
  #guardFor(step: RoleStep): Guard | undefined {
    const { holder, role, climbs, negations } = step;
    const misfits = misfitGuard(this.#model, step);
    if (!climbs || negations === 0 || negations % 2 === 1 || !this.#mayNeedEach(holder, role)) return misfits;
    return async (graph, facts) => [
      ...facts.filter((fact) => holdsSeveral(fact, role)),
      ...((await misfits?.(graph, facts)) ?? []),
    ];
  }

  /** Gives a label to each fact on a climb that may branch, so that a tuple shows which branches it took. */
  #withClimbsLabelled(pattern: JoinPattern): JoinPattern {
    const labels = [...pattern.labels];
    const joins: Join[] = [];
    const tests: Test[] = [];
    const labelled = (end: JoinEnd): JoinEnd => {
      const holders = [end.label, ...end.roles];
      if (!end.roles.some(({ name }, at) => this.#mayNeedEach(holders[at].type, name))) return end;
      let from = end.label;
      for (const role of end.roles) {
        const to = { name: role.name, type: role.type };
        labels.push(to);
        joins.push([
          { label: to, roles: [] },
          { label: from, roles: [role] },
        ]);
        const isDeclared = !!declaredRole(this.#model, from.type, role.name);
        if (this.#mayNeedEach(from.type, role.name)) this.#climbs.push({ from, role: role.name, to, isDeclared });
        from = to;
      }
      return { label: from, roles: [] };
    };
    for (const join of pattern.joins) joins.push([findsLabel(pattern, join) ? join[0] : labelled(join[0]), labelled(join[1])]);
    for (const test of pattern.tests) {
      const count = this.#climbs.length;
      const inner = test.exists && this.#withClimbsLabelled(test.pattern);
      if (!inner || this.#climbs.length === count) {
        tests.push(test);
      } else {
        // A positive condition that may branch becomes part of the tuple.
        labels.push(...inner.labels);
        joins.push(...inner.joins);
        tests.push(...inner.tests);
      }
    }
    return { labels, joins, tests };
  }
}

function holdsSeveral({ roles }: StoredFact, role: string): boolean {
  const held = Object.hasOwn(roles, role) && roles[role];
  return Array.isArray(held) && held.some((id) => id !== held[0]);
}
