// Finds the types of a feed that the rules do not bring to a caller, so that "not shared" is never taken for "none".

import { PRIOR } from '../../../fact/versions.ts';
import { deliverableTypes } from '../../../policy/deliverability.ts';
import { partsOf } from '../../../policy/rule-parts.ts';
import type { DistributionRule, Policy } from '../../../policy/rules.ts';
import { adviseShare, adviseWholeShare } from '../../../policy/suggestions.ts';
import type { MissingType } from '../../../protocol/frames.ts';
import { stepsDown, withPathsOnly } from '../../../specification/conditions.ts';
import { typesOf } from '../../../specification/names.ts';
import { existentialsOf, listedMatches, NO_PROJECTION, renameLabels } from '../../../specification/rewrite.ts';
import type { Match, PathCondition, Projection, Role, Specification } from '../../../specification/tree.ts';
import { addToList, getOrAdd } from '../collections.ts';
import type { Evaluation } from '../query/evaluation.ts';
import { ReadersAlong, RuleReaders } from '../shares/audiences.ts';
import type { ShareView } from '../shares/share-view.ts';
import { verdictRulesOf } from '../shares/verdicts.ts';

/** A place where a feed steps from some facts, its *anchors*, to their successors. */
export interface FeedStep {
  readonly type: string;
  /** The roles that lead from such a successor to the anchor. */
  readonly roles: readonly Role[];
  /** It stands in a negative condition. */
  readonly isNegated: boolean;
  /** The last match binds the anchors. */
  readonly anchors: Specification;
}

/** One way in which a rule tells its readers about the successors of one type. */
interface Source {
  readonly gives: 'all' | 'candidates' | 'verdicts';
  /** It is set for verdicts that leave open whether there is any such successor. */
  readonly missesSome?: boolean;
  /** It is undefined for a purge, which is told to all who have the root. */
  readonly readers: RuleReaders | undefined;
  /** Gives a way to find the rule's audiences at the anchors of a step, unless they depend on the successors themselves. */
  audiencesFor(step: FeedStep): AudiencesAt | undefined;
}

type AudiencesAt = (whole: Evaluation, anchors: readonly number[]) => Promise<string[][]>;

/** A step whose successors a caller is not told about. With `audiences`, that is so only at the anchors where they are in none. */
export interface Gap {
  readonly step: FeedStep;
  readonly audiences?: readonly AudiencesAt[];
  readonly missing: MissingType;
}

const firstPath = ({ conditions }: Match) => conditions[0] as PathCondition;
const startsWith = (roles: readonly Role[], start: readonly Role[]) => start.every(({ name }, at) => roles[at]?.name === name);
const anchorTypeOf = ({ roles }: FeedStep) => roles.at(-1)!.type;

/** A match that binds the fact from which another steps down. */
function anchorOf(match: Match): Match {
  const path = firstPath(match);
  return { name: `${match.name} anchor`, type: path.left.at(-1)!.type, conditions: [{ ...path, left: [] }] };
}

/** The steps of a feed to successors, apart from those to later versions, which states always tell of. */
export function successorStepsOf(specification: Specification): FeedStep[] {
  const { given, matches, projection } = renameLabels(specification);
  const bare = given.map((label) => ({ ...label, conditions: [] }));
  const steps: FeedStep[] = [];
  const visit = (outer: readonly Match[], own: readonly Match[], isNegated: boolean): void =>
    own.forEach((match, index) => {
      const before = [...outer, ...own.slice(0, index)];
      if (stepsDown(match) && firstPath(match).left[0].name !== PRIOR) {
        const anchors = { given: bare, matches: [...before, anchorOf(match)], projection: NO_PROJECTION };
        steps.push({ type: match.type, roles: firstPath(match).left, isNegated, anchors });
      }
      for (const condition of existentialsOf(match)) {
        const conditions = match.conditions.filter(
          (other) => other !== condition && (other.kind !== 'existential' || other.exists),
        );
        visit([...before, { ...match, conditions }], condition.matches, isNegated || !condition.exists);
      }
    });
  const visitLists = (outer: readonly Match[], part: Projection): void => {
    if (part.kind === 'object') for (const member of part.members) visitLists(outer, member.projection);
    if (!('matches' in part)) return;
    visit(outer, part.matches, false);
    visitLists([...outer, ...part.matches], part.projection);
  };
  for (const condition of given.flatMap(({ conditions }) => conditions)) visit([], condition.matches, !condition.exists);
  visit([], matches, false);
  visitLists(matches, projection);
  return steps;
}

export class RuleCoverage {
  readonly #policy: Policy;
  readonly #sources = new Map<string, Source[]>();
  readonly #readers = new Map<DistributionRule, RuleReaders>();

  constructor(policy: Policy) {
    const { distribution, purge, model } = (this.#policy = policy);
    for (const rule of distribution) {
      const seen = new Set<string>();
      for (const { given, positions, matches } of partsOf(rule, model)) {
        const readers = new RuleReaders(rule, positions, model);
        this.#readers.set(rule, readers);
        // A rule that shares facts of the type which admits its readers tells each caller of their own.
        const admitsBy = (type: string) => readers.groupName && typesOf((rule.with as Specification).matches).has(type);
        const add = (type: string, key: unknown, isCurrent: boolean, audiencesFor: Source['audiencesFor']) => {
          if (seen.size === seen.add(JSON.stringify([type, key])).size) return;
          const gives = isCurrent ? 'candidates' : 'all';
          addToList(this.#sources, type, {
            gives,
            readers,
            audiencesFor: (step) => (admitsBy(type) ? undefined : audiencesFor(step)),
          });
        };
        const isCurrent = (match: Match | undefined) => !!match?.conditions.some(({ kind }) => kind === 'current');
        for (const { name, type } of given) {
          add(type, name, matches[0]?.name === name && isCurrent(matches[0]), ({ roles }) =>
            given.length === 1 && startsWith(readers.roles, roles)
              ? (whole, anchors) =>
                  readers.audiencesAt(
                    whole,
                    anchors.map((id) => [id]),
                    roles.length,
                  )
              : undefined,
          );
        }
        matches.forEach((match, index) => {
          if (!stepsDown(match)) return;
          const { left } = firstPath(match);
          const steps = {
            given: given.map((label) => ({ ...label, conditions: [] })),
            positions,
            matches: [...matches.slice(0, index).map(withPathsOnly), anchorOf(match)],
          };
          add(match.type, [steps, left, isCurrent(match)], isCurrent(match), ({ roles }) => {
            if (given.length > 1 || roles.length !== left.length || !startsWith(left, roles)) return undefined;
            const along = new ReadersAlong(readers, steps);
            return (whole, anchors) => along.audiencesAt(whole, anchors);
          });
        });
      }
    }
    for (const { type, withheld, along, testsForNone } of verdictRulesOf(policy)) {
      const audiencesFor: Source['audiencesFor'] = (step) =>
        anchorTypeOf(step) === type ? (whole, anchors) => along.audiencesAt(whole, anchors) : undefined;
      for (const each of withheld)
        addToList(this.#sources, each, { gives: 'verdicts', missesSome: !testsForNone, readers: along.readers, audiencesFor });
    }
    for (const { type } of purge.flatMap(({ when, erasesRoot }) => (erasesRoot ? when.matches.filter(stepsDown) : []))) {
      addToList(this.#sources, type, { gives: 'verdicts', readers: undefined, audiencesFor: () => undefined });
    }
  }

  /** What can be said of a feed before any data is looked at. `rules` are those that could admit the caller. */
  gapsIn(specification: Specification, isStock: boolean, rules: Policy): { unshared: MissingType[]; gaps: Gap[] } {
    const steps = successorStepsOf(specification);
    const deliverable = deliverableTypes(rules, specification);
    const anywhere = deliverableTypes(this.#policy, specification);
    const flat = {
      ...specification,
      matches: [...specification.matches, ...listedMatches(specification.projection)],
      projection: NO_PROJECTION,
    };
    const unshared = [...new Set(steps.map(({ type }) => type))]
      .filter((type) => !deliverable.has(type))
      .map((type) =>
        missing(type, () =>
          anywhere.has(type)
            ? `${type} is shared only with certain users. Sign in to see it.`
            : `No rule shares ${type}. ${adviseShare(this.#policy, flat, type)}`,
        ),
      );

    const typesBy = new Map<DistributionRule, Set<string>>();
    const suppliersOf = (type: string) =>
      rules.distribution.filter((rule) =>
        getOrAdd(typesBy, rule, () => deliverableTypes({ ...rules, distribution: [rule] }, specification)).has(type),
      );
    const isSignedIn = rules === this.#policy;
    const gaps = steps.flatMap((step): Gap | [] => {
      const { type } = step;
      const all = (this.#sources.get(type) ?? []).filter(({ readers }) => isSignedIn || !readers?.path);
      const lacksHistory = all.some(({ gives }) => gives === 'candidates');
      if (!deliverable.has(anchorTypeOf(step)) || (isStock && !step.isNegated && !lacksHistory)) return [];
      const sources = all.filter(({ gives, missesSome }) => (!isStock || gives === 'all') && !(missesSome && step.isNegated));
      const keys = new Set(sources.map(({ readers }) => readers?.key));
      const isKnown = (rule: DistributionRule) => keys.has(this.#readers.get(rule)?.key);
      const suppliers = suppliersOf(anchorTypeOf(step));
      const audiences = sources.map((source) => (source.readers?.path ? source.audiencesFor(step) : undefined));
      if (audiences.includes(undefined) || (sources.length > 0 && suppliers.every(isKnown))) return [];
      // The line must go on from a rule that brings the anchors without telling of their successors.
      const lacking = {
        ...this.#policy,
        distribution: this.#policy.distribution.filter((rule) => suppliers.includes(rule) && !isKnown(rule)),
      };
      const reason = () =>
        isStock
          ? `A Jinaga client needs ${lacksHistory ? `every version of ${type}` : `the facts of ${type} to test its condition`}, and no rule shares them with this caller. ${adviseWholeShare(lacking, flat, type)}`
          : `No rule tells this caller of a ${type}, so a condition on it could give a wrong answer. ${adviseShare(lacking, flat, type)}`;
      return { step, missing: missing(type, reason), ...(sources.length > 0 && { audiences: audiences as AudiencesAt[] }) };
    });
    return { unshared, gaps };
  }
}

/** Working out a suggestion takes a while, and most gaps turn out not to concern the caller, so it waits until it is read. */
function missing(type: string, explain: () => string): MissingType {
  let reason: string | undefined;
  return {
    type,
    get reason() {
      return (reason ??= explain());
    },
  };
}

/** The first of some anchors at which the caller is in none of the audiences that would be told. */
export async function firstUntold(
  { audiences = [] }: Gap,
  whole: Evaluation,
  share: ShareView,
  anchors: readonly number[],
): Promise<number | undefined> {
  let untold = anchors;
  for (const audiencesAt of audiences) {
    const found = await audiencesAt(whole, untold);
    untold = untold.filter((_, index) => !found[index].some((audience) => share.audiences.has(audience)));
  }
  return untold[0];
}
