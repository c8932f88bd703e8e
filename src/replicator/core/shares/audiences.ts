// An audience is a set of users with whom facts are shared. A caller's share is all that their audiences hold.

import { FIELD_TYPES } from '../../../model/field-types.ts';
import type { Model } from '../../../model/model.ts';
import { shapeOfRule, type SharedRows } from '../../../policy/rule-parts.ts';
import type { DistributionRule, Users } from '../../../policy/rules.ts';
import { keyOfSecret, type Secret } from '../../../protocol/secret.ts';
import { startAbove } from '../../../specification/conditions.ts';
import type { Label, Role } from '../../../specification/tree.ts';
import { type Evaluation, ORIGIN, startRow, tuplesOf } from '../query/evaluation.ts';
import { declaredRole, misfitGuard } from '../query/guards.ts';
import { patternOf } from '../query/pattern.ts';
import { type LookupPlan, onlyClimbs, planOf } from '../query/plan.ts';
import { distinctTuples } from '../query/tracer.ts';
import { UserPath } from '../query/user-path.ts';
import { digest } from '../store/digest.ts';
import { bodiesOf } from '../store/records.ts';
import { idsIn } from '../store/stored-fact.ts';

/** Every caller, anonymous ones too. */
export const EVERYONE = '*';

/** One user. A rule that reaches its users through predecessors alone can never admit others, so it shares with these. */
export const personalAudience = (user: number): string => `u${user}`;

/** The user with this tag, as the sender of a fact. It holds no facts, and only notices name it. */
export const senderAudience = (tag: string): string => `s${tag}`;

const secretAudiences = new WeakMap<Secret, string>();

/** Whoever presents a secret. The name is made from the secret alone, so nothing has to be looked up or kept for a caller. */
export const secretAudience = (secret: Secret): string => {
  if (!secretAudiences.has(secret)) secretAudiences.set(secret, `k${digest(keyOfSecret(secret)).slice(0, 22)}`);
  return secretAudiences.get(secret)!;
};

export const isSecretAudience = (audience: string): boolean => audience.startsWith('k');

/** The same users under a rule in Jinaga's language. This audience also holds the earlier versions of what it holds. */
export const withHistories = (audience: string): string => `${audience}+`;

export const holdsHistories = (audience: string): boolean => audience.endsWith('+');

export const isPublic = (audience: string): boolean => audience.startsWith(EVERYONE);

/** A group is whomever a rule admits at one fact. Its members are in the table of admissions, and may come and go. */
export const isGroup = (audience: string): boolean => audience.startsWith('r');

/** The audiences that a rule's `with` stands for. */
export class RuleReaders {
  /** It is equal for rules that have the same readers at the same root. */
  readonly key: string;
  /** It is undefined for `everyone` and `anyone knowing`. It starts at the fact that `roles` lead to. */
  readonly path: UserPath | undefined;
  /** It is set if the audiences are groups, and begins each of their names. */
  readonly groupName: string | undefined;
  /**
   * The steps to predecessors with which the path begins. Roots that have the same fact there share one audience, so a
   * grant on a board is one row, even if the rule starts at each of its cards.
   */
  readonly roles: readonly Role[] = [];
  /** The givens of the rule that both its rows and its users depend on. */
  readonly positions: readonly number[] = [];
  readonly #model: Model;
  readonly #rootType: string;
  readonly #knowing: string | undefined;
  readonly #named: (audience: string) => string;

  constructor(rule: DistributionRule, usedGivens: readonly number[], model: Model) {
    const users = (rule.paths ?? rule).with;
    this.#model = model;
    this.#rootType = rule.share.given[0].type;
    this.#named = rule.paths ? (audience) => audience : withHistories;
    this.#knowing = rule.knowing;
    this.key = EVERYONE;
    if (rule.knowing) this.positions = [0];
    if (users === 'everyone') return;

    const [root, ...others] = users.given;
    const isSingle = (holder: string, role: Role) => {
      const member = declaredRole(model, holder, role.name);
      return others.length === 0 && root.conditions.length === 0 && member?.type === role.type && !member.many;
    };
    const { roles, tree } = startAbove(users, root, isSingle);
    const above: Users = { ...tree, given: tree.given.with(0, { ...tree.given[0], type: (roles.at(-1) ?? root).type }) };
    const { pattern, positions, plan } = (this.path = new UserPath(above, model));
    this.roles = roles;
    this.positions = positions.filter((position) => usedGivens.includes(position));
    // The name depends on what the rule says, like the policy's fingerprint, and not on where it stands.
    const name = digest(JSON.stringify([shapeOfRule(above), this.positions, !rule.paths])).slice(0, 12);
    this.key = JSON.stringify([shapeOfRule(users), this.positions]);
    const isPersonal = this.positions.length === positions.length && pattern.tests.length === 0 && onlyClimbs(plan);
    this.groupName = isPersonal ? undefined : `r${name}:`;
  }

  /** The group at the facts from which `path` starts. */
  groupAt(facts: readonly number[]): string {
    return this.#named(`${this.groupName}${facts.join()}`);
  }

  /** The audiences at each root, which has a fact for each of `positions`. Its first `climbed` roles are taken already. */
  async audiencesAt(whole: Evaluation, roots: readonly number[][], climbed = 0): Promise<string[][]> {
    const { graph } = whole.view;
    const member = this.#knowing;
    if (member) {
      await graph.fetch(roots.flat());
      const bodies = await bodiesOf(
        graph,
        [...new Set(roots.flat())].map((id) => graph.fact(id)),
      );
      return roots.map(([id]) => {
        const value = bodies.get(id)?.fields[member];
        return FIELD_TYPES.guid.accepts(value) ? [secretAudience({ type: this.#rootType, member, value: value as string })] : [];
      });
    }
    if (!this.path) return roots.map(() => [this.#named(EVERYONE)]);
    let starts: readonly (number[] | undefined)[] = roots;
    for (let at = climbed; at < this.roles.length; at++) {
      const [{ name, type }, holder] = [this.roles[at], this.roles[at - 1]?.type ?? this.#rootType];
      const ids = [...new Set(starts.flatMap((start) => start ?? []))];
      await graph.fetch(ids);
      const guard = misfitGuard(this.#model, { holder, role: name, climbs: true, negations: 0 })!;
      const misfits = new Set(
        (
          await guard(
            graph,
            ids.map((id) => graph.fact(id)),
          )
        ).map(({ id }) => id),
      );
      starts = starts.map((start) => {
        const above = start && !misfits.has(start[0]) ? idsIn(graph.fact(start[0]), name) : [];
        return above.length === 1 && graph.fact(above[0]).type === type ? [above[0]] : undefined;
      });
    }
    if (this.groupName) return starts.map((start) => (start ? [this.groupAt(start)] : []));

    const distinct = distinctTuples(starts.filter((start) => start !== undefined));
    const admitted = await this.path.admitted(
      whole,
      distinct.map((start, origin) => startRow(graph.last, start, origin)),
    );
    const audiences = new Map(
      distinct.map((start, origin) => [start.join(), admitted[origin].map((user) => this.#named(personalAudience(user)))]),
    );
    return starts.map((start) => (start ? audiences.get(start.join())! : []));
  }
}

/** Finds the audiences that a rule has at the last fact of some of its steps, whatever its conditions say there. */
export class ReadersAlong {
  readonly readers: RuleReaders;
  readonly #plan: LookupPlan;
  readonly #roots: readonly Label[];

  constructor(readers: RuleReaders, { given, positions, matches }: SharedRows) {
    const pattern = patternOf([...given, ...matches]);
    this.readers = readers;
    this.#roots = readers.positions.map((position) => pattern.labels[positions.indexOf(position)]);
    this.#plan = planOf(pattern, pattern.labels.slice(-1), this.#roots.length === 1 ? this.#roots : undefined);
  }

  async audiencesAt(whole: Evaluation, ids: readonly number[]): Promise<string[][]> {
    if (!this.readers.path && this.#roots.length === 0)
      return this.readers.audiencesAt(
        whole,
        ids.map(() => []),
      );
    const rows = await whole.run(
      this.#plan,
      ids.map((id, origin) => startRow(whole.view.graph.last, [id], origin)),
    );
    const found = await this.readers.audiencesAt(whole, tuplesOf(rows, this.#plan, this.#roots));
    const audiences = ids.map(() => new Set<string>());
    rows.forEach((row, index) => found[index].forEach((audience) => audiences[row[ORIGIN]].add(audience)));
    return audiences.map((each) => [...each]);
  }
}
