// Keeps rules from following facts that do not fit the model.
//
// Shape is checked on arrival only, so a store can hold such facts: from an import, an older release or an older model.
// They never work in a caller's favour. They do still count against one, so a malformed ban remains a ban.

import { type FactType, memberOf, ownerOf, PRIOR } from '../../../model/fact-type.ts';
import type { Model } from '../../../model/model.ts';
import { fitsRole } from '../../../model/validate.ts';
import type { StoredGraph } from '../store/graph.ts';
import { idsIn, predecessorIds, type StoredFact } from '../store/stored-fact.ts';
import type { Guard, Join, JoinEnd, JoinPattern } from './pattern.ts';

/** A step between a fact of the type `holder` and its predecessors in `role`. */
export interface RoleStep {
  readonly holder: string;
  readonly role: string;
  /** Whether the rule goes from the holder to its predecessors, and not the other way. */
  readonly climbs: boolean;
  /** How many negative conditions it stands in. With an even number, a fact that it finds helps the rule to hold. */
  readonly negations: number;
}

/** Gives each step of a pattern the guard that `guardFor` chooses for it. */
export function withGuards(pattern: JoinPattern, guardFor: (step: RoleStep) => Guard | undefined, negations = 0): JoinPattern {
  const guardEnd = ({ label, roles }: JoinEnd, climbs: boolean): JoinEnd => ({
    label,
    roles: roles.map((role, at) => {
      const holder = (roles[at - 1] ?? label).type;
      return { ...role, guard: guardFor({ holder, role: role.name, climbs, negations }) };
    }),
  });
  return {
    labels: pattern.labels,
    joins: pattern.joins.map((join) => [guardEnd(join[0], !findsLabel(pattern, join)), guardEnd(join[1], true)]),
    tests: pattern.tests.map((test) => ({
      ...test,
      pattern: withGuards(test.pattern, guardFor, negations + (test.exists ? 0 : 1)),
    })),
  };
}

/** A label's first join finds its fact. Any further join climbs from that fact in order to test it. */
export function findsLabel({ joins }: JoinPattern, join: Join): boolean {
  return join === joins.find(([{ label }]) => label === join[0].label);
}

/** Stops a fact that has any wrong role. It is for the steps by which a rule admits a user or finds a purge's marker. */
export function misfitGuard(model: Model, { holder, negations }: RoleStep): Guard | undefined {
  if (!model.get(holder) || negations % 2 === 1) return undefined;
  return (graph, facts) => misfitsAmong(graph, model, facts);
}

/** The facts that have a wrong role. */
export async function misfitsAmong(graph: StoredGraph, model: Model, facts: readonly StoredFact[]): Promise<StoredFact[]> {
  await graph.fetch(facts.flatMap(predecessorIds));
  return facts.filter((fact) => {
    const type = model.get(fact.type);
    return type && (hasWrongRole(graph, type, fact) || hasForeignPrior(graph, type, fact));
  });
}

/**
 * Stops a fact only if the role of this step is single where the model has an array, or the reverse. It is for the steps
 * by which a rule selects what to share, so that a change to some other role hides nobody's data.
 */
export function wrongRoleGuard(model: Model, { holder, role, negations }: RoleStep): Guard | undefined {
  const member = declaredRole(model, holder, role);
  if (!member || negations % 2 === 1) return undefined;
  return (_, facts) => facts.filter(({ roles }) => Array.isArray(roles[role]) !== member.many);
}

export function declaredRole(model: Model, holder: string, role: string) {
  const type = model.get(holder);
  const member = type && memberOf(type, role);
  return member?.kind === 'predecessor' ? member : undefined;
}

/** A role that is missing, or that the model does not know, is not wrong: the model may have changed since. */
function hasWrongRole(graph: StoredGraph, type: FactType, { roles }: StoredFact): boolean {
  return type.members.some((member) => {
    if (member.kind !== 'predecessor' || !Object.hasOwn(roles, member.name)) return false;
    const held = roles[member.name];
    return !fitsRole(member, typeof held === 'number' ? graph.fact(held) : held.map((id) => graph.fact(id)));
  });
}

/** Whether a version of a mutable property replaces a version of another owner. Its predecessors must be fetched. */
export function hasForeignPrior(graph: StoredGraph, type: FactType, version: StoredFact): boolean {
  const owner = ownerOf(type);
  return !!owner && idsIn(version, PRIOR).some((id) => !graph.fact(id).purged && !continues(version, graph.fact(id), owner.name));
}

/**
 * Whether a version has the same owner in `role` as an earlier one. The earlier one may name other owners as well, so
 * that the rightful owner can replace a stored misfit.
 */
export function continues(version: StoredFact, earlier: StoredFact, role: string): boolean {
  const [owners, earlierOwners] = [idsIn(version, role), new Set(idsIn(earlier, role))];
  return owners.length > 0 ? owners.every((id) => earlierOwners.has(id)) : earlierOwners.size === 0;
}
