import { predecessorsFirst } from '../../../fact/ancestry.ts';
import { type FactReference, keyOf, predecessorsOf, referenceTo, type SignedRecord } from '../../../fact/record.ts';
import { requiredPredecessors } from '../../../fact/versions.ts';
import { SaveError, type SaveOptions } from '../contract.ts';
import type { DraftGraph, MayLink } from '../store/draft.ts';
import { ReferenceMap, type StoredFact } from '../store/stored-fact.ts';
import { chargeable } from './chargeable.ts';
import { describeFact } from './refusal.ts';

/** The records of one save. */
export class Upload {
  /** As they came, repeats included. */
  readonly sent: readonly SignedRecord[];
  /** Each once, in the order in which they came but with predecessors first. */
  readonly records: readonly SignedRecord[];
  /** Every fact that it holds whole or names by its hash. */
  readonly references: readonly FactReference[];
  readonly #byReference = new ReferenceMap<SignedRecord>();

  constructor(sent: readonly SignedRecord[]) {
    this.sent = sent;
    for (const record of sent) this.#byReference.set(record, record);
    const named: FactReference[] = [];
    const chosen = sent.map((record) => this.#byReference.get(record)!);
    this.records = predecessorsFirst(chosen, (record) => {
      const whole: SignedRecord[] = [];
      for (const reference of predecessorsOf(record)) {
        const found = this.#byReference.get(reference);
        if (found) whole.push(found);
        else named.push(reference);
      }
      return whole;
    });
    this.references = named.concat(this.records);
  }

  has(reference: FactReference): boolean {
    return this.#byReference.has(reference);
  }

  /** The predecessors of a record that the upload holds whole. */
  predecessorsOf(record: SignedRecord): SignedRecord[] {
    return predecessorsOf(record).flatMap((reference) => this.#byReference.get(reference) ?? []);
  }

  /** Throws unless each predecessor of the records is in the upload, or may be named by its hash alone, as an earlier version always may. */
  requirePredecessors(records: readonly SignedRecord[], mayName: (reference: FactReference) => boolean): void {
    const missing = new Map<string, FactReference>();
    let first: SignedRecord | undefined;
    for (const record of records) {
      for (const reference of requiredPredecessors(record)) {
        if (this.#byReference.has(reference) || mayName(reference)) continue;
        missing.set(keyOf(reference), referenceTo(reference));
        first ??= record;
      }
    }
    if (!first) return;
    const facts = [...missing.values()];
    const cause = `The fact ${describeFact(first)} lacks its predecessor ${describeFact(facts[0])}.`;
    throw new SaveError('missing-predecessor', `${cause} Send that too, with its ancestors.`, facts);
  }

  /** Adds the whole upload to a draft with no policy applied, and returns the new facts. */
  async addTo(
    draft: DraftGraph,
    seen: (record: SignedRecord) => number,
    { charge }: SaveOptions = {},
    mayLink?: MayLink,
  ): Promise<StoredFact[]> {
    await draft.fetchReferences(this.references);
    const isStored = (reference: FactReference) => draft.find(reference) !== undefined;
    this.requirePredecessors(
      this.records.filter((record) => !isStored(record)),
      isStored,
    );
    charge?.(await chargeable(draft, this.sent, () => true));
    const added = draft.addNew(this.records, null, seen, mayLink);
    draft.keepSignatures(this.sent);
    return added;
  }
}
