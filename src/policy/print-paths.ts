// Writes rules as single lines: in paths where those can say it, and otherwise in Jinaga's language.

import { memberOf, ownerOf } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { testsCurrent } from '../specification/conditions.ts';
import { isTestedByValue } from '../specification/path/selection-builder.ts';
import type { Condition, Label, Match, PathCondition, Projection, Role, Specification } from '../specification/tree.ts';
import { printAuthorization, printDistribution } from './print.ts';
import type { AuthorizationRule, DistributionRule, Policy, Users } from './rules.ts';

/** The texts joined, or nothing when one of them cannot be said in paths. */
function joined(texts: readonly (string | undefined)[], separator = ''): string | undefined {
  return texts.includes(undefined) ? undefined : texts.join(separator);
}

/** Each method gives nothing when paths cannot say what it is given. */
class PathPrinter {
  readonly #model: Model;

  constructor(model: Model) {
    this.#model = model;
  }

  users(users: 'everyone' | 'nobody' | Users): string | undefined {
    if (typeof users === 'string') return users;
    const {
      given: [root],
      matches,
      projection,
    } = users;
    const last = matches.at(-1) ?? root;
    if (root.conditions.length > 0 || last.name !== projection.label) return undefined;
    return this.#meeting(root, matches)?.join(' and ') ?? this.#path(root, matches);
  }

  shared({ given: [root, ...others], matches, projection }: Specification): string | undefined {
    if (others.length > 0 || !this.#model.get(root.type)) return undefined;
    const braces = this.#braces(matches.at(-1) ?? root, projection);
    return joined([root.type, this.#tests(root, root.conditions), this.#tail(root, matches), braces]);
  }

  purged({ given: [root], matches }: Specification): string | undefined {
    return joined([root.type, this.#path(root, matches)], ' when ');
  }

  /** The paths to the facts that the last match requires to be the same, as in `a and b` and in `a = b`. */
  #meeting(from: Label, matches: readonly Match[]): string[] | undefined {
    const ends = (matches.at(-1)?.conditions ?? []).map((path) =>
      path.kind === 'path' && path.left.length + path.right.length === 0
        ? matches.findIndex(({ name }) => name === path.label)
        : -1,
    );
    if (ends.length !== 2 || ends[0] < 0 || ends[1] !== matches.length - 2) return undefined;
    const paths = [matches.slice(0, ends[0] + 1), matches.slice(ends[0] + 1, -1)].flatMap(
      (side) => this.#meeting(from, side) ?? this.#path(from, side),
    );
    return paths.includes(undefined) ? undefined : (paths as string[]);
  }

  #braces(from: Label, projection: Projection): string | undefined {
    const lists = projection.kind === 'object' ? projection.members.map((member) => member.projection) : [];
    const parts = lists
      .filter((list) => 'matches' in list)
      .map(({ matches, projection: inner }) => joined([this.#path(from, matches), this.#braces(matches.at(-1) ?? from, inner)]));
    return parts.length > 0 ? joined(['', '{', joined(parts, ', '), '}'], ' ') : '';
  }

  #path(from: Label, matches: readonly Match[]): string | undefined {
    const tail = this.#tail(from, matches);
    return tail?.startsWith('/') ? tail.slice(1) : joined(['.', tail]);
  }

  /** Matches that each start at the one before, as the text that follows a path to `from`: `[…]` and `/step`. */
  #tail(from: Label, matches: readonly Match[]): string | undefined {
    return joined(matches.map((match, index) => this.#match(matches[index - 1] ?? from, match)));
  }

  #match(from: Label, match: Match): string | undefined {
    const [{ left, label, right }, ...conditions] = match.conditions as [PathCondition, ...Condition[]];
    if (label !== from.name) return undefined;
    const current = left.length > 0 ? conditions.find((condition) => testsCurrent(condition, match)) : undefined;
    const up = right.map((role, index) => (this.#declares(right[index - 1] ?? from, role) ? `/${role.name}` : undefined));
    const down = left.map((role, index) => this.#stepDown(left[index - 1] ?? match, role, index === 0 && !!current));
    return joined([
      ...up,
      ...down.reverse(),
      this.#tests(
        match,
        conditions.filter((other) => other !== current),
      ),
    ]);
  }

  #stepDown(onto: Label, role: Role, isCurrent: boolean): string | undefined {
    if (!this.#declares(onto, role)) return undefined;
    const type = this.#model.get(onto.type)!;
    const hasSeveral = type.members.filter((member) => member.type === role.type).length > 1;
    const step = hasSeveral ? `${type.name}(${role.name})` : type.name;
    return ownerOf(type) && !isCurrent ? `/history(${step})` : `/${step}`;
  }

  #tests(owner: Label, conditions: readonly Condition[]): string | undefined {
    return joined(
      conditions.map((condition) => {
        if (condition.kind !== 'existential') return undefined;
        const { exists, matches } = condition;

        const sides = this.#meeting(owner, matches);
        if (sides) return sides.length === 2 ? `[${sides.join(exists ? ' = ' : ' != ')}]` : undefined;
        // In paths, a test on most mutable properties reads their value.
        const last = this.#model.get(matches.at(-1)!.type);
        const path = last && !isTestedByValue(last) ? this.#path(owner, matches) : undefined;
        return path && path[0] !== '.' ? `[${exists ? '' : '!'}${path}]` : undefined;
      }),
    );
  }

  #declares(holder: Label, role: Role): boolean {
    const type = this.#model.get(holder.type);
    return !!type && memberOf(type, role.name)?.type === role.type;
  }
}

const onOneLine = (text: string): string => text.replace(/\s+/g, ' ');

/** `by` may list alternatives. */
export function allowLine(
  { type, by }: { type: string; by: AuthorizationRule['by'] | readonly AuthorizationRule['by'][] },
  model: Model,
  language: Policy['language'] = 'paths',
): string {
  const writers = [by].flat();
  const printer = new PathPrinter(model);
  const users =
    language === 'paths' &&
    model.get(type) &&
    joined(
      writers.map((each) => printer.users(each)),
      ' or ',
    );
  if (users) return `allow ${type} by ${users}`;
  return `authorization { ${onOneLine(writers.map((each) => printAuthorization({ type, by: each })).join(' '))} }`;
}

/** It gives nothing if paths cannot say the rule. */
export function purgeLine(when: Specification, model: Model): string | undefined {
  return joined(['purge', new PathPrinter(model).purged(when)], ' ');
}

/** `with` may list alternatives. */
export function shareLine(
  rule: { share: Specification; with: DistributionRule['with'] | readonly DistributionRule['with'][] },
  model: Model,
  language: Policy['language'] = 'paths',
): string {
  const [share, readers] = [rule.share, [rule.with].flat()];
  const printer = new PathPrinter(model);
  const shared = language === 'paths' && printer.shared(share);
  const users = joined(
    readers.map((each) => printer.users(each)),
    ' or ',
  );
  if (shared && users) return `share ${shared} with ${users}`;
  return `distribution { ${onOneLine(readers.map((each) => printDistribution({ share, with: each })).join(' '))} }`;
}
