import { sharedTypes } from '../../policy/rule-parts.ts';
import { isForEveryone, type Policy } from '../../policy/rules.ts';
import { TypeAncestry } from '../../policy/type-ancestry.ts';
import { typesOf } from '../../specification/names.ts';

/** What a policy says of whole types. With no policy, everything is public. */
export class PublicTypes {
  readonly #public: ReadonlySet<string> | undefined;
  /** The types that a rule for everyone mentions, in its conditions too. */
  readonly #named: ReadonlySet<string>;
  readonly #personal: ReadonlySet<string>;

  constructor(policy: Policy | undefined) {
    const sharedBy = (isPublic: boolean): Set<string> =>
      policy
        ? sharedTypes(
            policy.distribution.filter((rule) => isForEveryone(rule) === isPublic),
            policy.model,
          )
        : new Set();
    this.#public = policy && new TypeAncestry(policy).above(sharedBy(true));
    this.#named = typesOf(policy?.distribution.filter(isForEveryone).map((rule) => rule.paths?.share ?? rule.share) ?? []);
    this.#personal = sharedBy(false);
  }

  /** Whether some rule shares facts of this type with everyone. */
  has(type: string): boolean {
    return this.#public?.has(type) ?? true;
  }

  /** Whether a stranger gets such facts or, as for the marker in `[!.Deleted]`, the verdicts on them. */
  isTold(type: string): boolean {
    return this.has(type) || this.#named.has(type);
  }

  /** Whether some rule may give a user more of them than a stranger gets. */
  isPersonal(type: string): boolean {
    return this.#personal.has(type);
  }
}
