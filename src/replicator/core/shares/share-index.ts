// Keeps the tables of shares and admissions equal to what the distribution rules say of the store.

import type { Model } from '../../../model/model.ts';
import { partsOf } from '../../../policy/rule-parts.ts';
import { type Policy, unlistedTypes } from '../../../policy/rules.ts';
import { typesOf } from '../../../specification/names.ts';
import { listedMatches } from '../../../specification/rewrite.ts';
import type { Label, Specification } from '../../../specification/tree.ts';
import { getOrAdd } from '../collections.ts';
import { Budget } from '../limits/budget.ts';
import { Evaluation, startRow } from '../query/evaluation.ts';
import { type RoleStep, withGuards, wrongRoleGuard } from '../query/guards.ts';
import { evidenceInfluences, type Guard, type JoinPattern, leavesOf, memberInfluences, patternOf } from '../query/pattern.ts';
import { distinctTuples, groupByType, Tracer, TupleFilter } from '../query/tracer.ts';
import type { UserPath, Way } from '../query/user-path.ts';
import { wholeView } from '../query/view.ts';
import { requiredIds, SHALLOW, withAncestors } from '../store/ancestors.ts';
import type { DraftGraph } from '../store/draft.ts';
import { ADMISSIONS, SHARES } from '../store/schema.ts';
import type { Change } from '../store/store.ts';
import { linkOf, predecessorIds, priorIds } from '../store/stored-fact.ts';
import { holdsHistories, RuleReaders } from './audiences.ts';
import { NoticeWriter, type Transition } from './notices.ts';
import { type Counting, SupportChanges, SupportCounter } from './support.ts';

/** Some facts that are taken in together, up to the number `last`. During a rebuild there is no `before`. */
interface Span extends Omit<Transition, 'before'> {
  readonly last: number;
  readonly before?: Evaluation;
}

/** Each tuple's audiences. */
type Addressing = (tuples: readonly number[][], span: Span) => Promise<readonly string[][]> | string[][];

/** A pattern whose tuples each support some facts for some audiences. */
class RulePart {
  readonly #members: Tracer;
  readonly #tracer: Tracer;
  readonly #filter: TupleFilter;
  readonly #supported: readonly number[];
  readonly #address: Addressing;

  constructor(pattern: JoinPattern, supported: readonly Label[], address: Addressing) {
    this.#members = new Tracer(pattern, memberInfluences(pattern));
    this.#tracer = new Tracer(pattern, [...memberInfluences(pattern), ...evidenceInfluences(pattern)]);
    this.#filter = new TupleFilter(pattern);
    this.#supported = supported.map((label) => pattern.labels.indexOf(label));
    this.#address = address;
  }

  /** The tuples that the span may have made or broken. */
  async touched({ seeds, last, before, whole }: Span): Promise<number[][]> {
    return distinctTuples(await (before ? this.#tracer : this.#members).trace(whole, seeds, last));
  }

  async count(span: Span, touched: number[][], gains: SupportChanges, losses: SupportChanges): Promise<void> {
    const { before, after } = span;
    if (touched.length === 0) return;
    const { last } = after.view.graph;
    const held = before && (await this.#filter.passing(before, touched, last));
    const holds = await this.#filter.passing(after, touched, last);
    const turned = touched.flatMap((tuple, index) =>
      !!held?.has(index) === holds.has(index) ? [] : { tuple, isGain: holds.has(index) },
    );
    const audiences = await this.#address(
      turned.map(({ tuple }) => tuple),
      span,
    );
    turned.forEach(({ tuple, isGain }, index) => {
      const [changes, count] = isGain ? [gains, 1] : [losses, -1];
      for (const audience of audiences[index]) for (const place of this.#supported) changes.add(audience, tuple[place], count);
    });
  }
}

/** Counts the members of the groups that one path to users defines. */
class Membership {
  readonly #path: UserPath;
  readonly #part: RulePart;
  readonly #groupOf: (tuple: readonly number[]) => string;

  constructor(path: UserPath, groupOf: (tuple: readonly number[]) => string) {
    this.#path = path;
    this.#groupOf = groupOf;
    this.#part = new RulePart(path.pattern, [path.user], (tuples) => tuples.map((tuple) => [groupOf(tuple)]));
  }

  /** Each way with no branch supports its user. Ways that branch admit only together, so they count once for a root. */
  async count(span: Span, members: SupportChanges): Promise<void> {
    const { before, after, whole } = span;
    const { last } = whole.view.graph;
    const touched = await this.#part.touched(span);
    const ways = await this.#path.waysOf(whole.view.graph, touched);
    await this.#part.count(
      span,
      touched.filter((_, index) => ways[index]?.length === 0),
      members,
      members,
    );

    const branching = touched.filter((_, index) => ways[index]?.length);
    const roots = distinctTuples(branching.map((tuple) => tuple.slice(0, this.#path.positions.length)));
    const add = async (evaluation: Evaluation, count: number, counts: (way: Way) => boolean) => {
      const inView = roots.filter((root) => root.every((id) => evaluation.view.position(id) <= last));
      const start = inView.map((root, origin) => startRow(last, root, origin));
      const admitted = await this.#path.admitted(evaluation, start, (all) => all.filter((way) => way.length > 0 && counts(way)));
      admitted.forEach((users, origin) => users.forEach((user) => members.add(this.#groupOf(inView[origin]), user, count)));
    };
    if (before) {
      await add(before, -1, () => true);
      await add(after, 1, () => true);
    } else {
      // Several steps of a rebuild may touch one root, so each counts what its own ways add to those of the earlier steps.
      const first = Math.min(...[...span.seeds.values()].map(([id]) => id));
      await add(after, -1, (way) => way.newest < first);
      await add(after, 1, (way) => way.newest <= span.last);
    }
  }
}

/**
 * The guards for what a rule selects. A negative condition's evidence is shared even if it is a misfit, since it counts
 * on the replicator and devices must come to the same result.
 */
function selectionGuards(model: Model, { given, matches, projection }: Specification): (step: RoleStep) => Guard | undefined {
  const evidence = new Set<string>();
  withGuards(patternOf([...given, ...matches, ...listedMatches(projection)]), ({ holder, role, climbs, negations }) => {
    if (!climbs && negations % 2 === 1) evidence.add(linkOf(holder, role));
    return undefined;
  });
  return (step) => (evidence.has(linkOf(step.holder, step.role)) ? undefined : wrongRoleGuard(model, step));
}

export class ShareIndex {
  readonly #policy: Policy;
  readonly #shares: RulePart[] = [];
  readonly #admissions = new Map<string, Membership>();

  constructor(policy: Policy) {
    const { distribution, model } = (this.#policy = policy);
    const unlisted = unlistedTypes(policy);
    for (const rule of distribution) {
      const guardFor = selectionGuards(model, rule.share);
      for (const { given, positions, matches, listed } of partsOf(rule, model)) {
        const pattern = withGuards(patternOf([...given, ...matches], undefined, model), guardFor);
        const readers = new RuleReaders(rule, positions, model);
        const rootIn = (order: readonly number[], tuple: readonly number[]) =>
          readers.positions.map((position) => tuple[order.indexOf(position)]);
        const address: Addressing = (tuples, { whole }) =>
          readers.audiencesAt(
            whole,
            tuples.map((tuple) => rootIn(positions, tuple)),
          );
        // An unlisted fact is shared only where a rule lists it, so the facts above it need support of their own.
        const isShared = ({ name, type }: Label, index: number) =>
          !unlisted.includes(type) || name === listed || (index === 0 && !!rule.knowing);
        const passesUnlisted = [...typesOf([given, matches])].some((type) => unlisted.includes(type));
        this.#shares.push(new RulePart(pattern, passesUnlisted ? pattern.labels.filter(isShared) : leavesOf(pattern), address));
        const { path, groupName } = readers;
        if (path && groupName) {
          getOrAdd(
            this.#admissions,
            groupName,
            () => new Membership(path, (tuple) => readers.groupAt(rootIn(path.positions, tuple))),
          );
        }
      }
    }
  }

  /** The changes, notices included, that take in the facts above `indexed` and take out those that the draft purges. */
  async update(draft: DraftGraph, indexed: number, stamp: number | null, budget: Budget): Promise<Change[]> {
    const { last } = draft;
    const purgedEarlier = [...draft.purged].map((id) => draft.fact(id)).filter(({ id, purged }) => id <= indexed && !purged);
    const span = {
      seeds: groupByType([...(await draft.between(indexed, last)), ...purgedEarlier]),
      last,
      before: new Evaluation(wholeView(draft, indexed), budget),
      after: new Evaluation(wholeView(draft, last, draft.purged), budget),
      whole: new Evaluation(wholeView(draft, last), budget),
    };
    const { shares, admissions } = await this.#count(draft, span, { lastWithRows: indexed, stamp, opened: null });
    const notices = await new NoticeWriter(draft, indexed, this.#policy).underPolicy(span, shares);
    return [...admissions.changes(last), ...shares.changes(last), ...notices];
  }

  /**
   * One step of a rebuild. It counts the tuples whose newest fact is above `done` and at most `last`, as they are when the
   * store holds the facts up to `target`. So nothing counts as shared that only an earlier state of the store shared.
   */
  async rebuild(draft: DraftGraph, done: number, last: number, target: number, counting: Counting): Promise<Change[]> {
    const budget = new Budget();
    const span = {
      seeds: groupByType(await draft.between(done, last)),
      last,
      after: new Evaluation(wholeView(draft, target), budget),
      whole: new Evaluation(wholeView(draft, last), budget),
    };
    const { shares, admissions } = await this.#count(draft, span, counting);
    return [...admissions.changes(last), ...shares.changes(last)];
  }

  async #count(draft: DraftGraph, span: Span, counting: Counting): Promise<Record<'shares' | 'admissions', SupportCounter>> {
    const members = new SupportChanges();
    const admissions = new SupportCounter(draft.reader, ADMISSIONS, counting);
    for (const membership of this.#admissions.values()) await membership.count(span, members);
    await admissions.add(members);

    const [gains, losses] = [new SupportChanges(), new SupportChanges()];
    const shares = new SupportCounter(draft.reader, SHARES, counting);
    await releasePurgedPriors(draft, shares, losses);
    for (const part of this.#shares) await part.count(span, await part.touched(span), gains, losses);
    // Gains go first, or an edit would take the ancestors of a version out of the share and put them back.
    await spreadToAncestors(draft, shares, gains, 1);
    await spreadToAncestors(draft, shares, losses, -1);
    return { shares, admissions };
  }
}

/** Where histories are shared, a version has supported its earlier versions. That ends for those which it outlives. */
async function releasePurgedPriors(draft: DraftGraph, counter: SupportCounter, losses: SupportChanges): Promise<void> {
  const versions = await draft.survivingVersionsAfter(draft.erased.filter((id) => !draft.fact(id).purged));
  await counter.fetch(versions.map(({ id }) => id));
  for (const version of versions) {
    // Support is counted once for each place in which a predecessor stands.
    const purged = predecessorIds(version).filter(
      (id) => draft.purged.has(id) && !draft.fact(id).purged && !draft.isUnlisted(id),
    );
    for (const { audience, until } of counter.periodsOf(version.id)) {
      if (until !== null || !holdsHistories(audience) || !counter.holds(audience, version.id)) continue;
      for (const prior of purged) losses.add(audience, prior, -1);
    }
  }
}

/** A fact that comes into a share supports its predecessors there, except unlisted ones, and stops when it goes. */
async function spreadToAncestors(
  draft: DraftGraph,
  counter: SupportCounter,
  first: SupportChanges,
  count: 1 | -1,
): Promise<void> {
  for (let changes = first, depth = 0; changes.counts.size > 0; depth++) {
    if (depth === SHALLOW) {
      const throughPrior = [...changes.counts.keys()].some(holdsHistories);
      await counter.fetch((await withAncestors(draft, changes.facts(), { throughPrior })).map(({ id }) => id));
    }
    const turned = await counter.add(changes);
    await draft.fetch(turned.map(([, fact]) => fact));
    await draft.fetch(turned.flatMap(([, fact]) => (draft.unlisted.size > 0 ? predecessorIds : priorIds)(draft.fact(fact))));
    changes = new SupportChanges();
    for (const [audience, id] of turned) {
      const fact = draft.fact(id);
      const isGone = (prior: number) => draft.fact(prior).purged || (draft.purged.has(prior) && !draft.purged.has(id));
      const stubs = new Set(priorIds(fact).filter(isGone));
      for (const above of holdsHistories(audience) ? predecessorIds(fact) : requiredIds(draft, fact)) {
        if (!stubs.has(above) && !draft.isUnlisted(above)) changes.add(audience, above, count);
      }
    }
  }
}
