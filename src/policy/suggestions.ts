// The rule to suggest where a policy lacks one. People paste suggestions unread, so each takes the narrowest audience
// that the rules nearby have, and none opens a fact that those rules keep from that audience.

import { ownerOf, USER_TYPE } from '../model/fact-type.ts';
import { notReplaced, testsCurrent } from '../specification/conditions.ts';
import { typesOf } from '../specification/names.ts';
import { joinsTo } from '../specification/parse.ts';
import {
  existentialsOf,
  findsSuccessors,
  flattenMatches,
  listedMatches,
  NO_PROJECTION,
  renameLabels,
} from '../specification/rewrite.ts';
import type { Condition, Given, Label, Match, PathCondition, Projection, Role, Specification } from '../specification/tree.ts';
import { allowLine, shareLine } from './print-paths.ts';
import { sharedTypes } from './rule-parts.ts';
import { sameFact } from './rule-paths.ts';
import { type DistributionRule, isForEveryone, type Policy, type RuleSource, type Users } from './rules.ts';
import { TypeAncestry } from './type-ancestry.ts';

/** The alternatives after one `by` or `with`. */
type Alternatives = readonly ('everyone' | Users)[];

/** The part of a `share` rule that leads to one of its facts, with all the conditions on the way. */
interface Branch {
  readonly given: readonly Given[];
  /** The rule's own matches, and then those in each pair of braces. */
  readonly levels: readonly (readonly Match[])[];
  readonly end: Label;
  readonly readers: Alternatives;
}

interface Suggestion {
  readonly share: Specification;
  readonly with: Alternatives;
}

const pathOf = ({ conditions }: Match) => conditions[0] as PathCondition;
const isEveryone = (audience: Alternatives): boolean => audience.includes('everyone');
const keyOf = (audience: Alternatives): string =>
  JSON.stringify(audience.map((users) => (users === 'everyone' ? users : renameLabels(users))));

/** The width of a path to successors, as to members, which may find any number. A user whom a fact names counts as 1. */
const MANY = 1000;

function widthOf(audience: Alternatives): number {
  if (isEveryone(audience)) return Number.MAX_SAFE_INTEGER;
  const paths = (audience as Users[]).map(({ matches }) => flattenMatches(matches).matches);
  return paths.reduce((sum, path) => sum + (findsSuccessors(path) ? MANY : 1), 0);
}

function narrowest<T>(choices: readonly T[], audienceOf: (choice: T) => Alternatives): T | undefined {
  return choices.toSorted((left, right) => widthOf(audienceOf(left)) - widthOf(audienceOf(right)))[0];
}

/** `with a or b` is read as two rules. This puts them together again. */
function asWritten<Rule extends RuleSource>(rules: readonly Rule[], subjectOf: (rule: Rule) => unknown): Rule[][] {
  const groups = new Map<string, Rule[]>();
  for (const rule of rules) {
    const key = JSON.stringify([rule.file, rule.line, subjectOf(rule)]);
    groups.set(key, [...(groups.get(key) ?? []), rule]);
  }
  return [...groups.values()];
}

const alone = (type: string): Specification => ({
  given: [{ name: 'fact', type, conditions: [] }],
  matches: [],
  projection: NO_PROJECTION,
});

/** The user at the end of some roles. */
function userAt(type: string, right: readonly Role[]): Users {
  const user: Match = { name: 'user', type: USER_TYPE, conditions: [{ kind: 'path', left: [], label: 'fact', right }] };
  return { ...alone(type), matches: [user], projection: { kind: 'fact', label: 'user' } };
}

/** The same users, said from a fact of `type` whose `roles` lead to the fact that they were said from. */
function fromBelow({ given: [root], matches, projection }: Users, type: string, roles: readonly Role[]): Users {
  const climb = (_: string, part: PathCondition) =>
    part?.kind === 'path' && part.label === root.name ? { ...part, right: [...roles, ...part.right] } : part;
  return { given: [{ ...root, type }], matches: JSON.parse(JSON.stringify(matches), climb), projection };
}

/** Only complete rows are shared, so a branch that stops early keeps the later steps as a condition. */
function needing<M extends Match>(match: M, later: readonly Match[]): M {
  const condition = { kind: 'existential', exists: true, matches: later };
  return later.length > 0 ? { ...match, conditions: [...match.conditions, condition] } : match;
}

function branchesOf({ share, paths }: DistributionRule, readers: Alternatives): Branch[] {
  const { given, matches, projection } = share;
  const branches: Branch[] = [];

  function addSteps(outer: Branch['levels'], before: readonly Match[], steps: readonly Match[]): void {
    steps.forEach((match, index) => {
      const later = steps.slice(index + 1);
      if (later.length > 0 && !joinsTo(later, match.name)) return;
      const upTo = (last: Match) => [...before, ...steps.slice(0, index), needing(last, later)];
      branches.push({ given, levels: [...outer, upTo(match)], end: match, readers });
      // A rule in paths does not share the facts that fail a negative condition.
      for (const condition of existentialsOf(match).filter((each) => (paths ? each.exists : !testsCurrent(each, match)))) {
        addSteps(outer, upTo({ ...match, conditions: match.conditions.filter((each) => each !== condition) }), condition.matches);
      }
    });
  }

  function addBraces(outer: Branch['levels'], braces: Projection): void {
    if (braces.kind === 'object') return braces.members.forEach((member) => addBraces(outer, member.projection));
    if (!('matches' in braces)) return;
    addSteps(outer, [], braces.matches);
    addBraces([...outer, braces.matches], braces.projection);
  }

  // A fact is no secret from a user whom it names.
  const isNamed = widthOf(readers) < MANY;
  const [root, ...others] = given;
  const isRepeated = matches.length > 0 && pathOf(matches[0]).left.length + pathOf(matches[0]).right.length === 0;
  if (others.length === 0 && !isRepeated) {
    branches.push({ given: [isNamed ? root : needing(root, matches)], levels: [[]], end: root, readers });
  }
  addSteps([], [], matches);
  addBraces([matches], projection);
  return branches;
}

/** A branch with more steps. After a negative condition they go in braces, where the condition holds them back. */
function extended({ given, levels, end }: Branch, [first, ...others]: readonly Match[]): Specification {
  const steps = [{ ...first, conditions: first.conditions.with(0, { ...pathOf(first), label: end.name }) }, ...others];
  const last = levels.at(-1)!;
  const isHeldBack = flattenMatches([...(levels.length === 1 ? given : []), ...last]).negatives.length > 0;
  const [matches, ...inner] = isHeldBack ? [...levels, steps] : [...levels.slice(0, -1), [...last, ...steps]];
  const projection = inner.reduceRight<Projection>(
    (braces, list) => ({
      kind: 'object',
      members: [{ name: 'part', projection: { kind: 'collection', matches: list, projection: braces } }],
    }),
    NO_PROJECTION,
  );
  return { given, matches, projection };
}

/** Every match of a feed, those in conditions too, with nothing but its paths. */
function stepsIn(matches: readonly Match[]): Match[] {
  const block = flattenMatches(matches);
  return [...block.matches, ...block.negatives.flatMap(({ condition }) => stepsIn(condition.matches))];
}

function writersOf({ authorization }: Policy, type: string): Users[][] {
  const rules = authorization.filter((rule) => rule.type === type && typeof rule.by !== 'string' && !rule.isWider);
  return asWritten(rules, () => type).map((group) => group.map(({ by }) => by as Users));
}

class ShareAdviser {
  readonly #policy: Policy;
  readonly #ancestry: TypeAncestry;
  readonly #branches: readonly Branch[];
  /** The types that some rule shares, if only as ancestors. */
  readonly #shared: ReadonlySet<string>;
  readonly #feed: Specification;
  readonly #steps: readonly Match[];

  readonly #withHistory: boolean;

  constructor(policy: Policy, feed: Specification, withHistory = false) {
    this.#withHistory = withHistory;
    this.#policy = policy;
    this.#ancestry = new TypeAncestry(policy, feed);
    // A suggestion that went on from a rule with a test of values would lose that test.
    const rules = policy.distribution.filter(({ isWider }) => !isWider);
    this.#branches = asWritten(rules, ({ share }) => share).flatMap((group) =>
      branchesOf(
        group[0],
        group.map((rule) => rule.with),
      ),
    );
    this.#shared = this.#ancestry.above(sharedTypes(policy.distribution, policy.model));
    this.#feed = renameLabels(feed, (index) => `asked${index}`);
    this.#steps = stepsIn(this.#feed.matches);
  }

  /** A rule that carries on from one which shares the fact above, or that gives users the facts which name them. */
  nearby(type: string): Suggestion[] {
    const step = this.#steps.find((match) => match.type === type);
    const histories = this.#withHistory ? this.#branches.flatMap((branch) => this.#historyOf(branch, type)) : [];
    if (histories.length > 0) return histories;
    return step ? [...this.#toOwnUser(step), ...this.#carryOn([step])] : [];
  }

  /** With no `share` rule to go by: those who may write the fact, a user whom it names, or everyone if it names none. */
  fallback(type: string): Suggestion | undefined {
    const ways = this.#ancestry.waysUp(type).filter((way) => way.at(-1)!.type === USER_TYPE);
    const named = ways.find((way) =>
      this.#mayOpen(
        type,
        [userAt(type, way)],
        [type],
        way.slice(0, -1).map((role) => role.type),
      ),
    );
    const isOwnerless = !this.#ancestry.above([type]).has(USER_TYPE) && this.#mayOpen(type, ['everyone'], [type], []);
    const readers =
      narrowest(writersOf(this.#policy, type), (writers) => writers) ??
      (named ? [userAt(type, named)] : isOwnerless ? ['everyone' as const] : undefined);
    return readers && { share: alone(type), with: readers };
  }

  /** If a branch shares the current versions of a type, this is the same branch with all of them. */
  #historyOf(branch: Branch, type: string): Suggestion[] {
    const declared = branch.end.type === type && this.#policy.language === 'paths' ? this.#policy.model.get(type) : undefined;
    const owner = declared && ownerOf(declared);
    if (!owner) return [];
    const last = branch.levels.at(-1)!;
    const version = last.at(-1);
    if (!version) {
      const role = { name: owner.name, type: owner.type };
      const all: Match = { name: 'version', type, conditions: [{ kind: 'path', left: [role], label: '', right: [role] }] };
      return [{ share: extended(branch, [all]), with: branch.readers }];
    }
    const conditions = version.conditions.filter((condition) => !testsCurrent(condition, version));
    const before = {
      ...branch,
      levels: branch.levels.with(-1, last.slice(0, -1)),
      end: { name: pathOf(version).label, type: owner.type },
    };
    return [{ share: extended(before, [{ ...version, conditions }]), with: branch.readers }];
  }

  /** A feed such as that of `Vote[voter = $me]` needs only one user's facts. */
  #toOwnUser({ type, conditions }: Match): Suggestion[] {
    const users = this.#feed.given.filter((given) => given.type === USER_TYPE).map(({ name }) => name);
    return (conditions as PathCondition[])
      .filter(({ label, left, right }) => users.includes(label) && left.length > 0 && right.length === 0)
      .map(({ left }) => ({ share: alone(type), with: [userAt(type, left)] }))
      .filter((suggestion) => this.#mayOpen(type, suggestion.with, [type], []));
  }

  /** Goes back along the feed to the nearest fact that rules share. Each of those rules, with `steps` added, is a choice. */
  #carryOn(steps: readonly Match[]): Suggestion[] {
    const [first, ...others] = steps;
    const path = pathOf(first);
    const previous = this.#steps.find(({ name }) => name === path.label);
    const start = previous ?? this.#feed.given.find(({ name }) => name === path.label)!;
    for (let climbed = path.right.length; climbed >= 0; climbed--) {
      const { type } = path.right[climbed - 1] ?? start;
      // That users are public says nothing about the facts below them.
      const branches = type === USER_TYPE ? [] : this.#branches.filter(({ end }) => end.type === type);
      if (branches.length === 0) continue;
      const rest = [{ ...first, conditions: [{ ...path, right: path.right.slice(climbed) }] }, ...others];
      const added = rest.map((match) => ({ ...match, conditions: [pathOf(match), ...this.#onlyCurrent(match)] }));
      const types = added.map((match) => match.type);
      // A branch that excludes such facts would never have one to share.
      const excludes = ({ levels }: Branch) =>
        this.#policy.language === 'paths' &&
        flattenMatches(levels.flat()).negatives.some(({ condition }) => condition.matches[0].type === first.type);
      return branches
        .filter((branch) => !excludes(branch))
        .filter(({ readers }) => types.every((each) => this.#mayOpen(each, readers, types, [type])))
        .map((branch) => ({ share: extended(branch, added), with: branch.readers }));
    }
    return previous ? this.#carryOn([previous, ...steps]) : [];
  }

  #onlyCurrent(match: Match): Condition[] {
    const type = this.#policy.model.get(match.type);
    const owner = type && ownerOf(type);
    const isCurrent = owner && pathOf(match).left.length > 0 && this.#policy.language === 'paths' && !this.#withHistory;
    return isCurrent ? [notReplaced(match, { name: owner.name, type: owner.type }, `${match.name}_next`)] : [];
  }

  /**
   * Sharing a fact shares its ancestors. This tells whether the readers may have them all, when the rule is meant to
   * give them the types in `wanted`, and they are known to have those in `held`.
   */
  #mayOpen(type: string, readers: Alternatives, wanted: readonly string[], held: readonly string[]): boolean {
    const known = this.#ancestry.above([USER_TYPE, ...held]);
    return [...this.#ancestry.above([type])].every((above) => {
      if (known.has(above)) return true;
      // What is now shared only as the ancestor of some marker, such as a published post, is not public as a whole.
      if (wanted.includes(above) && !(isEveryone(readers) && this.#shared.has(above))) return true;
      const branches = this.#branches.filter(({ end }) => end.type === above);
      if (branches.length === 0) return !this.#ancestry.above([above]).has(USER_TYPE);
      return branches.some((branch) =>
        isEveryone(branch.readers)
          ? [...branch.given, ...branch.levels.flat()].every((match) => existentialsOf(match).length === 0)
          : keyOf(branch.readers) === keyOf(readers),
      );
    });
  }
}

/** Ends a message about a type that no rule shares. `feed` has the steps to it as one list of matches. */
export function adviseShare(policy: Policy, feed: Specification, type: string, beforeLine = ' '): string {
  return adviceOf(new ShareAdviser(policy, feed), policy, type, beforeLine);
}

/** The same for a stock client, which needs every version, and the facts of the type that the rules now hold back. */
export function adviseWholeShare(policy: Policy, feed: Specification, type: string, beforeLine = ' '): string {
  const isHeldBack = (node: Condition) => node.kind === 'existential' && !node.exists && node.matches[0].type === type;
  const opened = policy.distribution.map((rule) => ({
    ...rule,
    share: JSON.parse(JSON.stringify(rule.share), (key, value) =>
      key === 'conditions' ? value.filter((node: Condition) => !isHeldBack(node)) : value,
    ),
  }));
  return adviceOf(new ShareAdviser({ ...policy, distribution: opened }, feed, true), policy, type, beforeLine);
}

function adviceOf(adviser: ShareAdviser, policy: Policy, type: string, beforeLine: string): string {
  const nearby = narrowest(adviser.nearby(type), (choice) => choice.with);
  const suggestion = nearby ?? adviser.fallback(type);
  if (!suggestion)
    return `Add a share rule for ${type}. Choose its readers with care: it also shares the facts that ${type} points to.`;
  const opening = isEveryone(suggestion.with) ? 'If everyone may read it, add' : 'Add';
  return `${opening} this line to the policy:${beforeLine}${shareLine(suggestion, policy.model, policy.language)}`;
}

/** The types whose facts decide what the rules grant or purge, such as a membership or a marker. */
function decidingTypes({ authorization, distribution, purge }: Policy): Set<string> {
  const conditionsIn = (match: Match): Match[] =>
    existentialsOf(match).flatMap((condition) => (testsCurrent(condition, match) ? [] : stepsIn(condition.matches)));
  const audiences = [...authorization.map(({ by }) => by), ...distribution.map((rule) => rule.with)];
  const found = audiences.flatMap((users) => (typeof users === 'string' ? [] : stepsIn(users.matches)));
  const tested = distribution.flatMap(({ share }) =>
    [...share.given, ...share.matches, ...listedMatches(share.projection)].flatMap(conditionsIn),
  );
  const markers = purge.flatMap(({ when }) => when.matches);
  return new Set([...found, ...tested, ...markers].filter((match) => findsSuccessors([match])).map(({ type }) => type));
}

/** The narrowest audience that the rules give the nearest fact above a type, said from that type. */
function usersAbove(policy: Policy, type: string, ways: readonly Role[][]): Users[] | undefined {
  for (const way of ways.filter((each) => each.at(-1)!.type !== USER_TYPE)) {
    const above = way.at(-1)!.type;
    const rules = policy.distribution.filter(
      (rule) => rule.with !== 'everyone' && rule.share.given.length === 1 && !rule.isWider,
    );
    const readers = asWritten(rules, ({ share }) => share).map((group) => group.map((rule) => rule.with as Users));
    const choices = [...writersOf(policy, above), ...readers].filter((audience) =>
      audience.every(({ given: [root] }) => root.type === above && root.conditions.length === 0),
    );
    const chosen = narrowest(choices, (audience) => audience);
    if (chosen) return chosen.map((users) => fromBelow(users, type, way));
  }
  return undefined;
}

/** The user in one role of the new fact, if they are also among `users`. */
function alsoIn(role: Role, users: Users): Users {
  const [root] = users.given;
  const own: Match = { name: 'own', type: USER_TYPE, conditions: [{ ...sameFact(root.name), right: [role] }] };
  const both: Match = { name: 'both', type: USER_TYPE, conditions: [sameFact('own'), sameFact(users.projection.label)] };
  return { ...users, matches: [own, ...users.matches, both], projection: { kind: 'fact', label: 'both' } };
}

/** Ends a message about a type that no rule allows. `userRole` is the role that the page fills with the current user. */
export function adviseAllow(policy: Policy, type: string, userRole: string | undefined, beforeLine = ' '): string {
  const ways = new TypeAncestry(policy).waysUp(type);
  const toUsers = ways.filter((way) => way.at(-1)!.type === USER_TYPE);
  const throughOthers = toUsers.find((way) => way.length > 1);
  const above = usersAbove(policy, type, ways) ?? (throughOthers && [userAt(type, throughOthers)]);
  const isDeciding = decidingTypes(policy).has(type);
  // Nobody may admit themselves, so a fact that decides something is never left to the user whom it names.
  const own = isDeciding ? undefined : toUsers.find(([role, ...more]) => role.name === userRole && more.length === 0);
  const publicTypes = typesOf(policy.distribution.filter(isForEveryone).map(({ share }) => share));
  const isInPublic = ways.every(([role]) => role.type === USER_TYPE || publicTypes.has(role.type));

  let by: Alternatives | undefined;
  if (own) by = above && !isInPublic ? above.map((users) => alsoIn(own[0], users)) : [userAt(type, own)];
  else if (above) by = above;
  else if (!isDeciding) by = toUsers.length > 0 ? [userAt(type, toUsers[0])] : ['everyone'];
  if (!by) return `Add an allow rule for ${type}. Choose its writers with care: other rules depend on these facts.`;
  const opening = isEveryone(by) ? 'If everyone may write it, add' : 'Add';
  return `${opening} this line to the policy:${beforeLine}${allowLine({ type, by }, policy.model, policy.language)}`;
}
