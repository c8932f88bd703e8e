// A save under a policy: which of its records are stored, which are only acknowledged, and which are refused.
//
// Anyone can work out the hash of a fact that might exist, such as someone else's vote. So the answer to a save must not
// depend on whether a fact is stored, unless the caller already knows that it is. Every other fact is judged as if it
// were absent, first by its shape and then by the rules.

import { type FactReference, predecessorsOf, referenceTo, type SignedRecord } from '../../../fact/record.ts';
import { PRIOR, priorVersions, requiredPredecessors } from '../../../fact/versions.ts';
import { USER_TYPE } from '../../../model/fact-type.ts';
import { FIELD_TYPES } from '../../../model/field-types.ts';
import { misfitsOf } from '../../../model/validate.ts';
import { type Caller, type Reader, SaveError, type SaveOptions, userOf } from '../contract.ts';
import type { Budget } from '../limits/budget.ts';
import { hasForeignPrior } from '../query/guards.ts';
import { knownTo, shareOf, type ShareTables } from '../shares/share-view.ts';
import { tagOf } from '../store/digest.ts';
import type { DraftGraph } from '../store/draft.ts';
import { mapRoles } from '../store/records.ts';
import { predecessorIds, priorIds, ReferenceMap, type StoredFact } from '../store/stored-fact.ts';
import type { Authorizer } from './authorizer.ts';
import { chargeable } from './chargeable.ts';
import { describeFact, explain, type Refusal } from './refusal.ts';
import type { Upload } from './upload.ts';

export interface SaveOutcome {
  readonly added: readonly StoredFact[];
  /** The facts that a salvage left out, because they or an ancestor were refused. */
  readonly skipped: readonly FactReference[];
  /** The records that are purged, or build on a purged fact. It does not matter whether they were once stored themselves. */
  readonly dropped: readonly FactReference[];
  /** The records that the caller knew to be stored or purged. */
  readonly resent: readonly FactReference[];
}

/** The outcome of judging some records, which leaves a fact for each of them in the draft. */
interface Trial {
  readonly facts: ReadonlyMap<SignedRecord, StoredFact>;
  readonly refusals: Map<SignedRecord, Refusal>;
  readonly personal: ReadonlySet<number>;
}

type RecordTest = (record: SignedRecord) => boolean;

export class CheckedSave {
  readonly #upload: Upload;
  readonly #tables: ShareTables;
  readonly #draft: DraftGraph;
  readonly #authorizer: Authorizer;
  readonly #reader: Reader;
  readonly #caller: Caller;
  readonly #sender: string | null;
  readonly #now = Date.now();
  #claimBudget: Budget | undefined;
  /** The facts that the caller knows to be stored, or to have been purged. */
  readonly #known = new ReferenceMap<true>();
  /** The records that were stored before this save, although the caller does not know it. */
  readonly #storedUnknown = new Set<SignedRecord>();
  readonly #skipped = new ReferenceMap<true>();
  /** An earlier version that the caller does not know becomes a stub, so the answer is the same whether it is stored or not. */
  readonly #mayLink = (prior: FactReference): boolean =>
    (this.#known.has(prior) || (this.#upload.has(prior) && !this.#skipped.has(prior))) &&
    (this.#draft.find(prior)?.purged === false || this.#authorizer.dropsAfterPurged(prior.type));

  constructor(upload: Upload, tables: ShareTables & { readonly graph: DraftGraph }, authorizer: Authorizer, caller: Reader) {
    this.#upload = upload;
    this.#tables = tables;
    this.#draft = tables.graph;
    this.#authorizer = authorizer;
    this.#reader = caller;
    this.#caller = userOf(caller);
    this.#sender = this.#caller ? tagOf(this.#caller) : null;
  }

  /** If it throws, facts may be left in the draft, and the commit queue takes them back. */
  async run({ salvage, signature, charge, replaced = [] }: SaveOptions): Promise<SaveOutcome> {
    const [upload, draft, known] = [this.#upload, this.#draft, this.#known];
    await this.#findKnown(replaced.flat());
    let records = upload.records.filter((record) => !known.has(record));
    upload.requirePredecessors(records, (named) => known.has(named) || (named.type === USER_TYPE && !!draft.find(named)));
    for (const record of records) if (draft.find(record)) this.#storedUnknown.add(record);
    const charged = await chargeable(draft, upload.sent, (fact) => known.has(fact));

    const { last } = draft;
    const budget = this.#authorizer.newBudget();
    const skipped = this.#skipped;
    let trial = await this.#judge(records, budget);
    while (trial.refusals.size > 0) {
      if (!salvage) throw await this.#errorFor(trial);
      // A condition may fail only because of a fact that is refused for another reason, so those go first.
      const otherwise = new Map([...trial.refusals].filter(([, { kind }]) => kind !== 'condition'));
      const refused = otherwise.size > 0 ? otherwise : trial.refusals;
      for (const record of records) {
        if (refused.has(record) || requiredPredecessors(record).some((named) => skipped.has(named))) skipped.set(record, true);
      }
      // The rest are judged again, because a rule may have admitted them on the strength of a skipped fact.
      records = records.filter((record) => !skipped.has(record));
      draft.truncate(last);
      trial = await this.#judge(records, budget);
    }

    const isTaken = (record: SignedRecord) => !skipped.has(record);
    charge?.(charged.filter(isTaken));
    let added = [...trial.facts.values()];
    if (this.#storedUnknown.size > 0) {
      draft.truncate(last);
      added = draft.addNew(records, this.#sender, () => this.#now, this.#mayLink);
    }
    if (signature) {
      const personal = new ReferenceMap<true>();
      for (const fact of trial.facts.values()) if (trial.personal.has(fact.id)) personal.set(fact, true);
      for (const fact of added) if (personal.has(fact)) draft.sign(fact.id, signature);
    }
    draft.keepSignatures(upload.sent.filter(isTaken));
    const resent = upload.records.filter((record) => known.has(record));
    // A check could not tell the caller of a purge after a move to another store, but they were allowed to write the fact.
    const isPurged = (fact: StoredFact | undefined) => fact?.purged && fact.remnant !== 'marker';
    const dropped = records.filter((record) => !trial.facts.has(record) || isPurged(draft.find(record)));
    return { added, resent, dropped, skipped: upload.records.filter((record) => skipped.has(record)).map(referenceTo) };
  }

  /** Whether the caller knows both versions, and may write one that has the predecessors of `by` and replaces `version`. */
  async mayReplace(version: StoredFact, by: StoredFact): Promise<boolean> {
    return [version, by].every((fact) => this.#mayLink(fact)) && this.#mayWriteLike(by, [version]);
  }

  /**
   * Whether a stored version that this save names only by a stub may count as replaced. The claim would show in the number of
   * the commit, so the caller must be someone who could have written that version, and has nothing to guess.
   */
  mayReplaceUnknown(version: StoredFact): Promise<boolean> {
    return this.#mayWriteLike(version, []);
  }

  /** Whether the caller may write a version that differs from a stored one only in its `prior`. */
  async #mayWriteLike(version: StoredFact, prior: StoredFact[]): Promise<boolean> {
    const [draft, caller] = [this.#draft, this.#caller];
    await draft.fetch(predecessorIds(version));
    const predecessors = { ...mapRoles(version, (id) => draft.fact(id)), [PRIOR]: prior };
    const record = { type: version.type, hash: '', fields: await draft.fieldsOf(version), predecessors };
    await draft.fetchReferences(predecessorsOf(record));
    const { last } = draft;
    this.#claimBudget ??= this.#authorizer.newBudget();
    const { refusals } = await this.#authorizer.authorize(
      draft,
      [draft.add(record, null, 0)],
      caller && draft.find(caller)?.id,
      this.#claimBudget,
    );
    draft.truncate(last);
    return refusals.size === 0;
  }

  /**
   * A stored fact proves that its ancestors are stored, so those count too. An earlier version or an unlisted fact counts
   * only if it is sent whole.
   */
  async #findKnown(named: readonly FactReference[]): Promise<void> {
    const { records } = this.#upload;
    const references = [...this.#upload.references, ...named];
    const [draft, caller] = [this.#draft, this.#caller];
    await draft.fetchReferences(caller ? [...references, caller] : references);
    const stored = references.flatMap((reference) => draft.find(reference) ?? []);
    for (const fact of await knownTo(caller, stored, () => shareOf(this.#tables, this.#reader))) this.#known.set(fact, true);
    for (const record of records.toReversed()) {
      if (!this.#known.has(record)) continue;
      const linked = new Set(priorIds(draft.find(record)!));
      const priors = priorVersions(record).filter((prior) => this.#upload.has(prior) && linked.has(draft.find(prior)?.id ?? 0));
      const required = requiredPredecessors(record).filter((each) => !draft.unlisted.has(each.type) || this.#upload.has(each));
      for (const above of [...required, ...priors]) if (draft.find(above)) this.#known.set(above, true);
    }
  }

  async #judge(records: readonly SignedRecord[], budget: Budget): Promise<Trial> {
    const draft = this.#draft;
    const facts = new Map<SignedRecord, StoredFact>();
    const misfits = new Map<SignedRecord, Refusal>();
    const dropped = new ReferenceMap<true>();
    for (const record of records) {
      // A fact that builds on one which the caller knows to be purged is acknowledged and dropped.
      if (
        !draft.hasPredecessorsOf(record, this.#mayLink) ||
        priorVersions(record).some((prior) => dropped.has(prior) && this.#mayLink(prior))
      ) {
        dropped.set(record, true);
        continue;
      }
      const fact = this.#storedUnknown.has(record)
        ? draft.addStandIn(record, this.#mayLink)
        : draft.add(record, this.#sender, this.#now, this.#mayLink);
      facts.set(record, fact);
      const misfit = this.#misfitIn(record, fact);
      if (misfit) misfits.set(record, misfit);
    }
    const fitting = [...facts].filter(([record]) => !misfits.has(record)).map(([, fact]) => fact);
    const user = this.#caller && draft.find(this.#caller)?.id;
    const { personal, refusals: byRules } = await this.#authorizer.authorize(draft, fitting, user, budget);
    const refusals = new Map<SignedRecord, Refusal>();
    for (const [record, { id }] of facts) {
      const refusal = misfits.get(record) ?? byRules.get(id);
      // Nobody could guess this fact, so it is a resend, perhaps by a caller who is not signed in, and its conditions once held.
      const isResent = refusal?.kind === 'condition' && this.#storedUnknown.has(record) && this.#isUnguessable(record);
      if (refusal && !isResent) refusals.set(record, refusal);
    }
    if (refusals.size > 0) {
      const proven = this.#provenAncestors(
        facts.keys(),
        (each) => this.#storedUnknown.has(each),
        (each) => !refusals.has(each),
      );
      for (const record of proven) refusals.delete(record);
    }
    return { facts, refusals, personal };
  }

  #misfitIn(record: SignedRecord, fact: StoredFact): Refusal | undefined {
    const type = this.#authorizer.model.get(record.type);
    if (!type) return undefined;
    const message = misfitsOf(type, record).next().value?.message;
    if (message) return { kind: 'misfit', message };
    return hasForeignPrior(this.#draft, type, fact) ? { kind: 'foreign prior' } : undefined;
  }

  /**
   * Nobody can guess a user's key or a guid, so whoever sends such a fact was shown it, and may build on it if it is stored.
   * This finds those facts, with their ancestors, if they pass `isStored` and a successor of theirs passes `isAdmitted`.
   */
  #provenAncestors(records: Iterable<SignedRecord>, isStored: RecordTest, isAdmitted: RecordTest): Set<SignedRecord> {
    const [builtOn, proven] = [new Set<SignedRecord>(), new Set<SignedRecord>()];
    for (const record of [...records].reverse()) {
      if (builtOn.has(record) && this.#isUnguessable(record) && isStored(record)) proven.add(record);
      const target = proven.has(record) ? proven : isAdmitted(record) ? builtOn : undefined;
      for (const predecessor of this.#upload.predecessorsOf(record)) target?.add(predecessor);
    }
    return proven;
  }

  #isUnguessable({ type, fields }: SignedRecord): boolean {
    const members = this.#authorizer.model.get(type)?.members ?? [];
    return (
      type === USER_TYPE || members.some((member) => member.type === 'guid' && FIELD_TYPES.guid.accepts(fields[member.name]))
    );
  }

  /**
   * Names the first refused fact, but passes over ancestors that are accepted if stored. If they are stored, the real cause is
   * the fact that builds on them, and the answer must be the same if they are not.
   */
  async #errorFor(trial: Trial): Promise<SaveError> {
    const mayBeProven = this.#provenAncestors(
      trial.facts.keys(),
      () => true,
      () => true,
    );
    const refused = [...trial.refusals];
    const [record, refusal] = refused.find(([each]) => !mayBeProven.has(each)) ?? refused[0];
    const reason = await explain(refusal, this.#draft, this.#authorizer.model, !this.#caller);
    const sentence = refusal.kind === 'condition' ? refusal.condition.otherwise : undefined;
    return new SaveError(
      'refused',
      sentence ?? `Rejected the fact ${describeFact(record)}. ${reason}`,
      [referenceTo(record)],
      sentence,
    );
  }
}
