// Writes the notices of one commit, which tell callers to check facts that their devices may hold.

import { PRIOR } from '../../../fact/versions.ts';
import { ownerOf, USER_TYPE } from '../../../model/fact-type.ts';
import type { Policy } from '../../../policy/rules.ts';
import { BUCKET_LENGTH, PREFIX_LENGTH } from '../../../protocol/fact-state.ts';
import { addToList, getOrAdd } from '../collections.ts';
import type { Evaluation } from '../query/evaluation.ts';
import { type FactsByType, groupByType } from '../query/tracer.ts';
import { tagOf } from '../store/digest.ts';
import type { DraftGraph } from '../store/draft.ts';
import { ADMISSIONS, type NoticeRow, NOTICES } from '../store/schema.ts';
import { ShareTable } from '../store/share-table.ts';
import type { Change } from '../store/store.ts';
import { CLAIM_TYPE, haveSameRoles, idsIn, priorIds, type StoredFact } from '../store/stored-fact.ts';
import { isPublic, personalAudience, senderAudience, withHistories } from './audiences.ts';
import type { SupportCounter } from './support.ts';
import { verdictRulesOf } from './verdicts.ts';

/** A notice with more buckets than this names the whole type. */
export const MOST_BUCKETS = 32;
/** The audience of notices that are written with no policy. A reader with no policy takes every notice as its own. */
const NO_POLICY = 'open';

/** The store before and after a transaction. `whole` has the facts of both. */
export interface Transition {
  /** The facts that came or were purged. */
  readonly seeds: FactsByType;
  readonly before: Evaluation;
  readonly after: Evaluation;
  readonly whole: Evaluation;
}

interface Replacement {
  readonly earlier: StoredFact;
  /** A new version, or a claim. */
  readonly later: StoredFact;
  /** It is an ordinary edit, which a feed brings to every device that follows the earlier version. */
  readonly isEdit: boolean;
}

export class NoticeWriter {
  readonly #draft: DraftGraph;
  readonly #policy: Policy | undefined;
  /** The last fact from before the commit. */
  readonly #before: number;
  readonly #notices = new Map<
    string,
    Pick<NoticeRow, 'audience' | 'also' | 'type'> & { since: number; facts: Set<StoredFact> }
  >();

  constructor(draft: DraftGraph, before: number, policy?: Policy) {
    this.#draft = draft;
    this.#before = before;
    this.#policy = policy;
  }

  /** With no policy, the only news is a replacement that the earlier version's feeds may not bring. */
  async withNoPolicy(): Promise<Change[]> {
    for (const { earlier, isEdit } of await this.#replacements()) if (!isEdit) this.#add(earlier, NO_POLICY);
    return this.#changes();
  }

  /** `shares` must have counted the commit. */
  async underPolicy(transition: Transition, shares: SupportCounter): Promise<Change[]> {
    const draft = this.#draft;
    const ended = shares.ended();
    const replacements = await this.#replacements();
    await draft.fetch(ended.map(([, id]) => id));
    await shares.fetch([...draft.purged, ...replacements.map(({ earlier }) => earlier.id)]);

    const edits = new Map<number, number[]>();
    for (const { earlier, later, isEdit } of replacements) if (isEdit) addToList(edits, earlier.id, later.id);
    // One commit can hold a run of edits, of which the audience holds only the last.
    const isQuiet = (audience: string, id: number): boolean => {
      const later = new Set(edits.get(id));
      for (const each of later) {
        if (shares.holds(audience, each)) return true;
        for (const next of edits.get(each) ?? []) later.add(next);
      }
      return false;
    };
    const withdrawn = ended.filter(([audience, id]) => !isQuiet(audience, id));
    for (const [audience, id] of withdrawn) this.#add(draft.fact(id), audience);
    for (const { earlier, isEdit } of replacements) {
      for (const audience of this.#holdersOf(earlier.id, shares))
        if (!isEdit || !isQuiet(audience, earlier.id)) this.#add(earlier, audience);
    }
    await this.#tellSenders(replacements, shares);
    for (const id of draft.purged) {
      const fact = draft.fact(id);
      for (const { audience, since, opened } of shares.periodsOf(id)) this.#add(fact, audience, null, opened ?? since);
      if (fact.sender) this.#add(fact, senderAudience(fact.sender));
    }
    await this.#tellVerdicts(transition, new Set(withdrawn.map(([, id]) => id)), shares);
    return this.#changes();
  }

  async #replacements(): Promise<Replacement[]> {
    const draft = this.#draft;
    const versions = (await draft.between(this.#before, draft.last)).filter((fact) => priorIds(fact).length > 0);
    await draft.fetch(versions.flatMap(priorIds));
    return versions.flatMap((later) =>
      priorIds(later)
        .map((id) => draft.fact(id))
        .filter((earlier) => !earlier.purged && (later.type === earlier.type || later.type === CLAIM_TYPE))
        .map((earlier) => ({ earlier, later, isEdit: later.type === earlier.type && haveSameRoles(earlier, later) })),
    );
  }

  /** The audiences that held a fact before the commit, and still do. */
  #holdersOf(id: number, shares: SupportCounter): string[] {
    return shares.periodsOf(id).flatMap(({ audience, until }) => (until === null && shares.holds(audience, id) ? audience : []));
  }

  /** A device keeps its own writes in view although they are not in its share, and no feed brings what replaces those. */
  async #tellSenders(replacements: readonly Replacement[], shares: SupportCounter): Promise<void> {
    const audiencesOf = (id: number) => shares.periodsOf(id).flatMap(({ audience, until }) => (until === null ? audience : []));
    const versions = replacements
      .filter(
        ({ earlier, later }) => earlier.sender && earlier.sender !== later.sender && !audiencesOf(earlier.id).some(isPublic),
      )
      .map(({ earlier }) => earlier);
    if (versions.length === 0) return;
    const prefixes = versions.map(({ sender }) => sender!.slice(0, PREFIX_LENGTH).replaceAll('-', '+').replaceAll('_', '/'));
    const users = new Map(
      (await this.#draft.withPrefixes(new Map([[USER_TYPE, prefixes]]))).map((user) => [tagOf(user), user.id]),
    );
    const admissions = new ShareTable(this.#draft.reader, ADMISSIONS);
    await admissions.fetch(users.values());
    for (const version of versions) {
      const user = users.get(version.sender!) ?? 0;
      const groups = admissions.of(user).flatMap(({ audience, until }) => (until === null ? audience : []));
      const own = new Set([personalAudience(user), withHistories(personalAudience(user)), ...groups]);
      if (!audiencesOf(version.id).some((audience) => own.has(audience))) this.#add(version, senderAudience(version.sender!));
    }
  }

  /** A verdict concerns those who both hold the fact and read the rule. It also changes when its evidence is withdrawn. */
  async #tellVerdicts(
    { seeds, before, after, whole }: Transition,
    withdrawn: ReadonlySet<number>,
    shares: SupportCounter,
  ): Promise<void> {
    const draft = this.#draft;
    const left = groupByType([...withdrawn].map((id) => draft.fact(id)));
    for (const rule of verdictRulesOf(this.#policy!)) {
      const all = new Set([...(await rule.touchedBy(whole, seeds)), ...(await rule.touchedBy(whole, left))]);
      const touched = [...all].filter((id) => !draft.purged.has(id));
      if (touched.length === 0) continue;
      const earlier = await rule.failures(
        before,
        touched.filter((id) => id <= this.#before),
      );
      const later = await rule.failures(after, touched);
      const changed = touched.filter((id) => {
        const [was, is] = [earlier.get(id), [...(later.get(id) ?? [])]];
        return (was?.size ?? 0) !== is.length || is.some((each) => !was!.has(each) || withdrawn.has(each));
      });
      const readers = await rule.along.audiencesAt(whole, changed);
      await Promise.all([draft.fetch(changed), shares.fetch(changed)]);
      changed.forEach((id, index) => {
        const fact = draft.fact(id);
        for (const holder of [...this.#holdersOf(id, shares), ...(fact.sender ? [senderAudience(fact.sender)] : [])]) {
          for (const audience of readers[index])
            this.#add(fact, holder, isPublic(audience) || audience === holder ? null : audience);
        }
      });
    }
  }

  #add(fact: StoredFact, audience: string, also: string | null = null, since = this.#before): void {
    const { type } = fact;
    const notice = getOrAdd(this.#notices, JSON.stringify([audience, also, type]), () => ({
      audience,
      also,
      type,
      since,
      facts: new Set<StoredFact>(),
    }));
    notice.since = Math.min(notice.since, since);
    notice.facts.add(fact);
  }

  /** A device may hold an older version than the one that changed, so a version is noticed by its owner. */
  #bucketFactsOf(fact: StoredFact): readonly number[] {
    const declared = this.#policy?.model.get(fact.type);
    const owner = declared && ownerOf(declared)?.name;
    const roles = declared ? (owner ? [owner] : []) : priorIds(fact).length > 0 ? Object.keys(fact.roles) : [];
    const owners = roles.flatMap((role) => (role === PRIOR ? [] : idsIn(fact, role)));
    return owners.length > 0 ? owners : [fact.id];
  }

  async #changes(): Promise<Change[]> {
    const draft = this.#draft;
    const rows: NoticeRow[] = [];
    for (const { facts, type, ...notice } of this.#notices.values()) {
      const ids = [...facts].flatMap((fact) => this.#bucketFactsOf(fact));
      await draft.fetch(ids);
      const buckets = new Set(ids.map((id) => draft.fact(id).hash.slice(0, BUCKET_LENGTH)));
      const listed = buckets.size > MOST_BUCKETS ? null : [...buckets].join('');
      // A process with a policy may later write its own notices for a commit that was made without one.
      const number = this.#policy ? rows.length : -1 - rows.length;
      rows.push({ ...notice, position: draft.last, number, type: JSON.stringify(type), buckets: listed });
    }
    return [{ kind: 'insert', table: NOTICES, rows }];
  }
}
