// What a policy is, whichever form it was written in. Except under `paths`, it holds only what Jinaga's language can say.

import type { Model } from '../model/model.ts';
import type { PublishedRule } from '../specification/path/permission.ts';
import type { Expression, Label, Role, Specification } from '../specification/tree.ts';
import { FactlineError } from '../text/error.ts';

/** Where a rule was written. */
export interface RuleSource {
  readonly file: string;
  readonly line: number;
}

/** A rule without the file and line that it was written at. */
export type WithoutSource<Rule> = Omit<Rule, keyof RuleSource>;

/** A specification whose projected label has the type `Jinaga.User`. It admits the users that it yields. */
export interface Users extends Specification {
  readonly projection: { readonly kind: 'fact'; readonly label: string };
}

/** One `if` of an `allow` rule. It reads the new fact as the rule's given, and may read `me` and the clock. */
export interface WriteCondition {
  readonly given: string;
  readonly test: Expression;
  /** The arrays of the new fact that the test steps through. It must also hold for each of their facts alone. */
  readonly arrays: readonly Role[];
  /** As it was written, but without its quoted texts, which may be secrets. */
  readonly text: string;
  /** The sentence after `else`. */
  readonly otherwise?: string;
}

/**
 * Who may create a fact of `type`. The rules of a type are alternatives, and `nobody` overrides none of them.
 *
 * `by` has one given, the new fact. It is evaluated on the store plus the facts accepted earlier in the request.
 * No step to successors finds the new fact, because otherwise a grant could authorize itself.
 */
export interface AuthorizationRule extends RuleSource {
  readonly type: string;
  readonly by: 'everyone' | 'nobody' | Users;
  /** For a rule in paths, what it means. `by` is then the nearest that Jinaga's language can say. */
  readonly paths?: Users;
  /** The rule admits nobody unless all of these hold. */
  readonly conditions?: readonly WriteCondition[];
  /** `by` leaves out a condition that Jinaga's language cannot say, so it may admit more users than the rule does. */
  readonly isWider?: boolean;
}

/**
 * What may be read. A *root* is one stored fact for each given of `share`. For each root at which `with` yields the
 * caller, the caller's share holds the rows of `partsOf(rule)` and their ancestors.
 *
 * `with` has givens of the same types as `share`, bound by position. Both are evaluated on the whole store as it is
 * now, so a share does not depend on the order in which facts arrived.
 */
export interface DistributionRule extends RuleSource {
  readonly share: Specification;
  readonly with: 'everyone' | Users;
  /** For a rule in paths, what it means. `share` and `with` are then the nearest that Jinaga's language can say. */
  readonly paths?: { readonly share: Specification; readonly with: 'everyone' | Users };
  /** The `guid` member of `with anyone knowing`. `with` is then `everyone`, and only those who present its value are admitted. */
  readonly knowing?: string;
  /** `share` or `with` leaves out a condition that Jinaga's language cannot say, so it may select more than the rule does. */
  readonly isWider?: boolean;
}

/**
 * `when` has one given, the root, and matches with paths only. While a root has a row of some rule, its descendants
 * are removed and not stored again, except the facts of its rows (of any rule) and their ancestors.
 */
export interface PurgeRule extends RuleSource {
  readonly when: Specification;
  /** It is written in paths. The root then loses its fields, and it leaves every share together with the facts that stay. */
  readonly erasesRoot: boolean;
}

/** A mutable property that the replicator writes itself, so that it always holds the value of an expression over the whole store. */
export interface DeriveRule extends RuleSource {
  readonly type: string;
  /** The property's owner, from which the expression starts. */
  readonly owner: Label;
  readonly value: Expression;
}

export interface Policy {
  /** Ends with the rules by which users write their own user and its name. */
  readonly authorization: readonly AuthorizationRule[];
  readonly distribution: readonly DistributionRule[];
  readonly purge: readonly PurgeRule[];
  readonly derive: readonly DeriveRule[];
  /** What the `*.model` files declare. Rules in Jinaga's language may name other types too. */
  readonly model: Model;
  /** The language in which to suggest rules: Jinaga's only if the files have no rule in paths. */
  readonly language: 'paths' | 'jinaga';
  /** URL-safe. It changes with the rules, but not with their order, files, spacing, labels or projected values. */
  readonly fingerprint: string;
}

/** Whether a rule admits every caller, with nothing to present. */
export function isForEveryone(rule: DistributionRule): boolean {
  return rule.with === 'everyone' && !rule.knowing;
}

/** Whether some rule shares a type with anyone knowing one of its members. */
export function opensBy({ distribution }: Policy, { type, member }: { type: string; member: string }): boolean {
  return distribution.some(({ share, knowing }) => knowing === member && share.given[0].type === type);
}

/** The types that some rule shares with anyone knowing a guid. Their facts are in a share only where a rule lists them. */
export function unlistedTypes({ distribution }: Pick<Policy, 'distribution'>): string[] {
  return [...new Set(distribution.flatMap(({ knowing, share }) => (knowing ? share.given[0].type : [])))];
}

/** The types that some `allow` rule has an `if` for. A device cannot tell whether such a fact will be accepted. */
export function conditionalTypes({ authorization }: Pick<Policy, 'authorization'>): string[] {
  return [...new Set(authorization.flatMap(({ type, conditions }) => (conditions ? type : [])))];
}

/** The `allow` rules as any caller may read them: without their conditions, and without where they stand. */
export function publishedRules({ authorization }: Pick<Policy, 'authorization'>): PublishedRule[] {
  return authorization.flatMap(({ type, by, paths }) => (by === 'nobody' ? [] : { type, by: paths ?? by }));
}

/** A `*.policy` or `*.model` file, told apart by the name's ending. Any other name counts as a policy. */
export interface PolicyFile {
  readonly name: string;
  readonly text: string;
}

/** Something wrong in a file, with its remedy. */
export interface FileMistake extends RuleSource {
  readonly message: string;
}

/** Gives a user's mistake its file and line. Any other error is thrown again. */
export function mistakeIn(file: string, error: unknown, line = 1): FileMistake {
  if (!(error instanceof FactlineError)) throw error;
  return { file, line: error.position?.line ?? line, message: error.message };
}

export function describeMistake({ file, line, message }: FileMistake): string {
  return `${file}:${line}: ${message}`;
}
