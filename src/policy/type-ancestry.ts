import { predecessorsFirst } from '../fact/ancestry.ts';
import { isRequired, type Member } from '../model/fact-type.ts';
import { stepsOf } from '../specification/rewrite.ts';
import type { Role, Specification } from '../specification/tree.ts';
import type { Policy } from './rules.ts';

type RolesByType = ReadonlyMap<string, readonly Role[]>;

const rolesInRules = new WeakMap<Policy, RolesByType>();

function rolesIn(parts: readonly (Specification | string)[]): RolesByType {
  const roles = new Map<string, Role[]>();
  for (const { holder, role } of parts.flatMap((part) => (typeof part === 'string' ? [] : stepsOf(part)))) {
    const known = roles.get(holder) ?? [];
    if (!known.some(({ name, type }) => name === role.name && type === role.type)) roles.set(holder, [...known, role]);
  }
  return roles;
}

/** Which types stand above which. Without a model, the roles that the rules and a feed name are all there is to go by. */
export class TypeAncestry {
  readonly #policy: Policy;
  readonly #named: readonly RolesByType[];

  constructor(policy: Policy, feed?: Specification) {
    this.#policy = policy;
    if (!rolesInRules.has(policy)) {
      const { authorization, distribution } = policy;
      rolesInRules.set(
        policy,
        rolesIn([...authorization.map(({ by }) => by), ...distribution.flatMap((rule) => [rule.share, rule.with])]),
      );
    }
    this.#named = [rolesInRules.get(policy)!, rolesIn(feed ? [feed] : [])];
  }

  /** The types, with all that their facts can have as ancestors. `others` adds predecessors that are known otherwise. */
  above(types: Iterable<string>, others: (type: string) => Iterable<string> = () => []): Set<string> {
    const predecessorsOf = (type: string) => [...this.#declared(type), ...this.#namedRoles(type)].map((role) => role.type);
    return new Set(predecessorsFirst(types, (type) => [...predecessorsOf(type), ...others(type)]));
  }

  /** The ways up from a type through roles that always hold one fact, the shortest first. Each type is left only once. */
  waysUp(type: string): Role[][] {
    const ways: Role[][] = [[]];
    const left = new Set<string>();
    for (const way of ways) {
      const end = way.at(-1)?.type ?? type;
      if (left.has(end)) continue;
      left.add(end);
      const roles = this.#policy.model.get(end) ? this.#declared(end).filter(isRequired) : this.#namedRoles(end);
      ways.push(...roles.map((role) => [...way, { name: role.name, type: role.type }]));
    }
    return ways.slice(1);
  }

  #namedRoles(type: string): Role[] {
    return this.#named.flatMap((roles) => roles.get(type) ?? []);
  }

  #declared(type: string): Member[] {
    return this.#policy.model.get(type)?.members.filter(({ kind }) => kind === 'predecessor') ?? [];
  }
}
