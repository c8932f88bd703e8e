import { PRIOR } from '../../../fact/versions.ts';
import { type Deliverability, deliverabilityOf, unnested } from '../../../policy/deliverability.ts';
import type { Policy } from '../../../policy/rules.ts';
import { adviseWholeShare } from '../../../policy/suggestions.ts';
import type { MissingType } from '../../../protocol/frames.ts';
import { stepsOf } from '../../../specification/rewrite.ts';
import type { Specification } from '../../../specification/tree.ts';
import { FactlineError } from '../../../text/error.ts';
import { oncePer, Recent } from '../collections.ts';
import type { Caller, CoreLimits, FeedDecision, RequestedFeed } from '../contract.ts';
import { Budget, isOverBudget } from '../limits/budget.ts';
import { claiming, type MemoryPool } from '../limits/memory-pool.ts';
import { Evaluation, startRow } from '../query/evaluation.ts';
import { topRows } from '../query/projection.ts';
import { UserPath } from '../query/user-path.ts';
import { idsInView, wholeView } from '../query/view.ts';
import type { StateFinder } from '../shares/fact-states.ts';
import { knownTo, type ShareView } from '../shares/share-view.ts';
import { linkOf, type StoredFact } from '../store/stored-fact.ts';
import { RuleCoverage, firstUntold, type Gap, successorStepsOf } from './coverage.ts';

export const OPEN: FeedDecision = { decision: 'authorized', reason: 'This replicator applies no policies.' };

const AUTHORIZED: FeedDecision = { decision: 'authorized', reason: 'A rule shares it with this caller.' };
const NOT_SIGNED_IN: FeedDecision = {
  decision: 'reactive',
  code: 'not-authenticated',
  reason: 'It is shared only with certain users. Sign in to see it.',
};
const NOT_ADMITTED: FeedDecision = {
  decision: 'reactive',
  code: 'principal-excluded',
  reason: 'No rule shares it with this user yet. The facts will arrive once one does.',
};

const ENDED: FeedDecision = { ...NOT_ADMITTED, ended: true, reason: "This user's access has ended." };

/** The analyses of so many characters of specifications are kept, and the findings of so many pairs of a feed and a user. */
const [KEPT_CHARACTERS, KEPT_FINDINGS] = [2_000_000, 20_000];
/** The search for a row with a gap may pass through so many rows. In a larger feed, only the rows of each page are tested. */
const SEARCHED_ROWS = 50_000;

type Asked = Pick<RequestedFeed, 'specification' | 'given'> & Partial<RequestedFeed>;

/** What the policy says of a specification, before any data is looked at. */
interface Analysis {
  readonly isPublic: boolean;
  readonly deliverability: Deliverability;
  readonly unshared: readonly MissingType[];
  readonly gaps: readonly Gap[];
}

/** The page for which a decision is made. It begins above the position `after`. */
export interface PageInHand {
  readonly after: number;
  readonly isContinued: boolean;
  readonly listed: readonly StoredFact[];
}

/** For each gap of a feed, an anchor at which it concerned one user at the commit `head`, if there was one. */
interface Findings {
  readonly head: number;
  readonly anchors: readonly (number | undefined)[];
}

const coverageOf = oncePer((policy: Policy) => new RuleCoverage(policy));
const analysesOf = oncePer((_: Policy) => new Recent<string, Analysis>(KEPT_CHARACTERS, (_, key) => key.length));

/** Explains why a feed may bring less than it asks for. It does not protect any facts, since the caller's share does that. */
export class Decider {
  readonly #policy: Policy;
  readonly #publicPolicy: Policy;
  readonly #states: StateFinder;
  readonly #coverage: RuleCoverage;
  readonly #limits: CoreLimits;
  readonly #memory: MemoryPool;
  readonly #restricted: readonly { types: readonly string[]; path: UserPath }[];
  readonly #texts = new WeakMap<Specification, string>();
  readonly #analyses: Recent<string, Analysis>;
  readonly #findings = new Recent<string, Findings>(KEPT_FINDINGS);

  constructor(policy: Policy, states: StateFinder, limits: CoreLimits, memory: MemoryPool) {
    this.#policy = policy;
    this.#publicPolicy = { ...policy, distribution: policy.distribution.filter((rule) => rule.with === 'everyone') };
    this.#states = states;
    this.#coverage = coverageOf(policy);
    this.#analyses = analysesOf(policy);
    this.#limits = limits;
    this.#memory = memory;
    this.#restricted = policy.distribution.flatMap((rule) => {
      const users = (rule.paths ?? rule).with;
      return users === 'everyone'
        ? []
        : [{ types: users.given.map(({ type }) => type), path: new UserPath(users, policy.model) }];
    });
  }

  async decide(caller: Caller, share: ShareView, feed: Asked, page?: PageInHand): Promise<FeedDecision> {
    const analysis = this.#analysisOf(feed, caller);
    const admission = await this.#admissionTo(caller, share, feed, analysis);
    const untold = await this.#untold(share, feed, analysis.gaps, page);
    if (feed.isStock) {
      const isIncomplete = untold.length > 0 && admission.decision !== 'denied';
      return isIncomplete ? { decision: 'denied', code: 'no-matching-rule', reason: untold[0].reason, isIncomplete } : admission;
    }
    // Without a model, the share may show that a type is shared as an ancestor which no rule names.
    const { deliverability } = analysis;
    const refuted =
      !deliverability.deliverable && admission.decision === 'authorized' ? unnested(feed.specification).matches : [];
    const unshared = analysis.unshared.filter(({ type }) => !refuted.some((match) => match.type === type));
    return { ...admission, ...(unshared.length > 0 && { unshared }), ...(untold.length > 0 && { untold }) };
  }

  /** Throws unless the answer over the caller's share is the one that a page would show. `facts` are those of its rows. */
  async requireRightAnswer(caller: Caller, share: ShareView, feed: Asked, facts: ReadonlySet<number>): Promise<void> {
    const { specification } = feed;
    const { decision, reason, untold = [] } = await this.decide(caller, share, feed);
    if (decision === 'denied') throw new FactlineError('denied', reason);
    const negated = new Set(successorStepsOf(specification).flatMap(({ type, isNegated }) => (isNegated ? type : [])));
    const unknowable = untold.find(({ type }) => negated.has(type));
    if (unknowable) throw new FactlineError('denied', unknowable.reason);

    const versioned = new Set(stepsOf(specification).flatMap(({ holder, role }) => (role.name === PRIOR ? holder : [])));
    if (negated.size + versioned.size === 0) return;
    const { graph } = share;
    await graph.fetch(facts);
    const objections = await this.#states.objectionsTo(
      graph,
      [...facts].map((id) => graph.fact(id)),
      new Budget(this.#limits),
    );
    const replacersOf = (id: number) => graph.successors(id, linkOf(graph.fact(id).type, PRIOR));
    await share.fetchPositions([...objections.replacements.keys()].flatMap(replacersOf));
    for (const [id, { replaced, withheld = [] }] of await this.#states.toldOf(objections, caller, share)) {
      const { type } = graph.fact(id);
      const isStale = replaced && versioned.has(type) && replacersOf(id).every((later) => share.position(later) === Infinity);
      const lacking = isStale ? type : withheld.find((verdict) => negated.has(verdict.type))?.type;
      if (!lacking) continue;
      const cause = `The answer depends on a ${lacking} that no rule shares with this caller.`;
      throw new FactlineError('denied', `${cause} ${adviseWholeShare(this.#policy, unnested(specification), lacking)}`);
    }
  }

  #analysisOf({ specification, isStock = false }: Asked, caller: Caller): Analysis {
    if (!this.#texts.has(specification)) this.#texts.set(specification, JSON.stringify(specification));
    const key = `${isStock} ${!caller} ${this.#texts.get(specification)}`;
    let analysis = this.#analyses.get(key);
    if (analysis) return analysis;
    analysis = {
      isPublic: deliverabilityOf(this.#publicPolicy, specification).deliverable,
      deliverability: deliverabilityOf(this.#policy, specification),
      ...this.#coverage.gapsIn(specification, isStock, caller ? this.#policy : this.#publicPolicy),
    };
    this.#analyses.set(key, analysis);
    return analysis;
  }

  async #admissionTo(
    caller: Caller,
    share: ShareView,
    { specification, given }: Asked,
    { isPublic, deliverability }: Analysis,
  ): Promise<FeedDecision> {
    if (isPublic && share.lastLeft === 0) return AUTHORIZED;
    const ids = await idsInView(share, given);
    const lost = given.map((reference) => {
      const fact = share.graph.find(reference);
      // A user is an ancestor of their own grants, and has not lost access to themselves when one ends.
      return !!fact && !fact.purged && fact.id !== share.user && share.hasLost(fact.id);
    });
    if (isPublic) {
      const hasEnded = ids.some((id, at) => id === undefined && lost[at]) && !(await this.#isAdmitted(caller, share, given));
      return hasEnded ? ENDED : AUTHORIZED;
    }
    if (deliverability.deliverable) {
      if (!caller) return NOT_SIGNED_IN;
      const holdsGivens = ids.every((id) => id !== undefined) && ids.some((id) => share.isPrivilegedTo(id));
      if (holdsGivens || (await this.#isAdmitted(caller, share, given))) return AUTHORIZED;
      return lost.includes(true) ? ENDED : NOT_ADMITTED;
    }
    // Without a model, a type may be shared as an ancestor that no rule names. The share itself then shows it.
    const inView = given.filter((_, at) => ids[at] !== undefined).map(({ type }) => type);
    if (deliverabilityOf(this.#policy, specification, () => inView).deliverable) return AUTHORIZED;
    const { rows } = await claiming(this.#memory.account(), (claim) =>
      topRows(new Evaluation(share, new Budget({ ...this.#limits, claim })), specification, given),
    );
    return rows.length > 0 ? AUTHORIZED : { decision: 'denied', code: 'no-matching-rule', reason: deliverability.reason };
  }

  /** The gaps that concern this caller. After the feed has been searched once, only the rows of each new page are tested. */
  async #untold(share: ShareView, feed: Asked, gaps: readonly Gap[], page: PageInHand | undefined): Promise<MissingType[]> {
    const { graph } = share;
    const key = `${feed.id} ${share.user}`;
    const last = page && page.after > 0 ? this.#findings.get(key) : undefined;
    const known = last && (page!.isContinued || page!.after <= last.head) ? last.anchors : undefined;
    const anchors: (number | undefined)[] = [];
    for (const [index, gap] of gaps.entries()) {
      anchors.push(
        gap.audiences && (await this.#anchorWith(gap, share, feed, page?.listed ?? [], known && { anchor: known[index] })),
      );
    }
    if (page && gaps.some(({ audiences }) => audiences)) this.#findings.set(key, { head: graph.head, anchors });
    const missing = gaps.flatMap((gap, index) => (!gap.audiences || anchors[index] ? gap.missing : []));
    return missing.filter(({ type }, index) => missing.findIndex((other) => other.type === type) === index);
  }

  /** An anchor at which the gap concerns the caller. `earlier` says what the search found for the page before. */
  async #anchorWith(
    gap: Gap,
    share: ShareView,
    { given }: Asked,
    listed: readonly StoredFact[],
    earlier?: { anchor: number | undefined },
  ): Promise<number | undefined> {
    const { anchors } = gap.step;
    const { type, name } = anchors.matches.at(-1)!;
    const firstAmong = (ids: readonly number[]) =>
      firstUntold(gap, new Evaluation(wholeView(share.graph), new Budget(this.#limits)), share, ids);
    const fresh = listed.flatMap((fact) => (fact.type === type ? fact.id : []));
    if (earlier?.anchor) {
      await share.fetchPositions([earlier.anchor]);
      if (share.position(earlier.anchor) < Infinity && (await firstAmong([earlier.anchor]))) return earlier.anchor;
    } else if (earlier && !(await firstAmong(fresh))) {
      return undefined;
    }
    try {
      const { rows, slots, scope } = await topRows(
        new Evaluation(share, new Budget({ ...this.#limits, rows: SEARCHED_ROWS })),
        anchors,
        given,
      );
      return await firstAmong([...new Set(rows.map((row) => row[slots.get(scope.get(name)!)!]))]);
    } catch (error) {
      if (!isOverBudget(error)) throw error;
      return firstAmong(fresh);
    }
  }

  /**
   * Whether a rule admits the caller with the request's givens as its root, though it may share nothing there yet.
   * A given that the caller does not know counts as absent, or the decision would confirm a guess.
   */
  async #isAdmitted(caller: Caller, share: ShareView, given: RequestedFeed['given']): Promise<boolean> {
    const { graph, user } = share;
    if (user === undefined) return false;
    const stored = given.map((reference) => graph.find(reference));
    const known = await knownTo(
      caller,
      stored.flatMap((fact) => (fact && !fact.purged ? fact : [])),
      () => share,
    );
    const ids = stored.map((fact) => (fact && known.includes(fact) ? fact.id : undefined));
    for (const { types, path } of this.#restricted) {
      const unused = given.map(({ type }) => type as string | undefined);
      const root = types.map((type) => {
        const at = unused.indexOf(type);
        unused[at] = undefined;
        return ids[at];
      });
      if (!root.every((id) => id !== undefined)) continue;
      const start = startRow(
        graph.head,
        path.positions.map((position) => root[position]),
      );
      const [users] = await path.admitted(new Evaluation(wholeView(graph), new Budget()), [start]);
      if (users.includes(user)) return true;
    }
    return false;
  }
}
