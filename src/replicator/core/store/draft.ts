import { createRecord } from '../../../fact/hash.ts';
import {
  type FactRecord,
  type FactReference,
  type Fields,
  predecessorsOf,
  referenceTo,
  type Signature,
  type SignedRecord,
} from '../../../fact/record.ts';
import { PRIOR, priorVersions, requiredPredecessors } from '../../../fact/versions.ts';
import { addToList, getOrAdd } from '../collections.ts';
import { Budget } from '../limits/budget.ts';
import { basesOf, deltaFrom, type FieldsText, mayHaveDelta, readFields } from './deltas.ts';
import { digest } from './digest.ts';
import { type KnownSuccessors, StoredGraph } from './graph.ts';
import { bodiesOf, mapRoles } from './records.ts';
import { type EdgeRow, EDGES, type FactRow, FACTS, type Remnant, type SignatureRow, SIGNATURES } from './schema.ts';
import type { Change } from './store.ts';
import {
  CLAIM_TYPE,
  edgesOf,
  linkOf,
  numbered,
  predecessorIds,
  priorIds,
  purgeMark,
  ReferenceMap,
  type StoredFact,
  toRow,
} from './stored-fact.ts';

/** Whether a new version may be linked to a stored fact that it names in `prior`. */
export type MayLink = (prior: FactReference, version: FactRecord) => boolean;

const ALWAYS: MayLink = () => true;
/** Finding a difference is slow for some texts. After so long, the remaining versions of a commit are stored whole. */
const DELTA_MILLISECONDS = 1000;

interface NewFact {
  readonly fact: StoredFact;
  readonly edges: readonly EdgeRow[];
  readonly fields: string | null;
  readonly seen: number;
  /** For a stand-in, the number of the stored fact that it copies. */
  readonly original?: number;
}

/** The graph as it will be after a transaction. Rules see the new facts before anything is written. */
export class DraftGraph extends StoredGraph {
  readonly #new: NewFact[] = [];
  readonly #byReference = new ReferenceMap<StoredFact>();
  readonly #successors = new Map<string, Map<number, number[]>>();
  readonly #signatures = new Map<string, SignatureRow>();
  readonly #signers = new Map<string, string>();
  /** They stay in the draft, so that shares can be told what they lose. */
  readonly purged = new Set<number>();
  /** Those of the purged facts of which more than the hash is kept. */
  readonly remnants = new Map<number, Remnant>();
  /** The long versions among the new facts, as `changes` has stored them. */
  readonly texts = new Map<number, FieldsText>();
  readonly #stubs = new ReferenceMap<StoredFact[]>();

  override get last(): number {
    return this.head + this.#new.length;
  }

  get newFacts(): StoredFact[] {
    return this.#new.map(({ fact }) => fact);
  }

  /** The purged facts that had been written. */
  get erased(): number[] {
    return [...this.purged].filter((id) => id <= this.head);
  }

  override fact(id: number): StoredFact {
    return id > this.head ? this.#new[id - this.head - 1].fact : super.fact(id);
  }

  override find(reference: FactReference): StoredFact | undefined {
    return this.#byReference.get(reference) ?? super.find(reference);
  }

  override stubsOf(reference: FactReference): readonly StoredFact[] {
    return [...super.stubsOf(reference), ...(this.#stubs.get(reference) ?? [])];
  }

  override unwritten(id: number): NewFact | undefined {
    return this.#new[id - this.head - 1];
  }

  override successors(id: number, link: string): readonly number[] {
    const stored = super.successors(id, link);
    const added = this.#successors.get(link)?.get(id);
    return added ? stored.concat(added) : stored;
  }

  override async ofType(type: string): Promise<number[]> {
    return (await super.ofType(type)).concat(
      this.newFacts.filter((fact) => fact.type === type && !fact.purged).map(({ id }) => id),
    );
  }

  /** The successors of some facts in every role. */
  async allSuccessors(ids: readonly number[]): Promise<number[]> {
    const stored = await this.reader.select(EDGES, ['successor'], { by: 'predecessor', among: ids });
    const added = [...this.#successors.values()].flatMap((lists) => ids.flatMap((id) => lists.get(id) ?? []));
    return stored.map(({ successor }) => successor).concat(added);
  }

  /** The written versions that name some of these facts in `prior`, and that this transaction does not purge. */
  async survivingVersionsAfter(ids: readonly number[]): Promise<StoredFact[]> {
    const byLink = new Map<string, number[]>();
    for (const id of ids) addToList(byLink, linkOf(this.fact(id).type, PRIOR), id);
    const later = new Set<number>();
    for (const [link, earlier] of byLink) {
      await this.fetchSuccessors(earlier, link, new Budget());
      for (const id of earlier.flatMap((each) => this.successors(each, link)))
        if (id <= this.head && !this.purged.has(id)) later.add(id);
    }
    await this.fetch(later);
    return [...later].map((id) => this.fact(id));
  }

  /** Its predecessors must be there to `find`, except for earlier versions. Those become stubs if they cannot be linked. */
  add(record: FactRecord, sender: string | null, seen: number, mayLink: MayLink = ALWAYS): StoredFact {
    const stubs = new Map<FactReference, number>();
    for (const prior of priorVersions(record)) {
      if (!this.find(prior) || !mayLink(prior, record)) stubs.set(prior, this.addStub(prior).id);
    }
    const fields = JSON.stringify(record.fields);
    return this.#push(
      numbered(record, this.last + 1, (to) => stubs.get(to) ?? this.find(to)!.id, fields, sender),
      fields,
      seen,
    );
  }

  addStub(reference: FactReference): StoredFact {
    const stub: StoredFact = { ...purgeMark(reference, this.last + 1), remnant: 'stub' };
    this.#new.push({ fact: stub, edges: [], fields: null, seen: 0 });
    if (!this.#stubs.has(stub)) this.#stubs.set(stub, []);
    this.#stubs.get(stub)!.push(stub);
    return stub;
  }

  /** Says that a version is replaced for its owners in some roles, unless that is said already. */
  async addClaim(version: StoredFact, roles: readonly string[]): Promise<void> {
    await this.fetch(predecessorIds(version));
    const all = mapRoles(version, (id) => referenceTo(this.fact(id)));
    const predecessors = Object.fromEntries([...roles.map((role) => [role, all[role]]), [PRIOR, [referenceTo(version)]]]);
    const claim = createRecord(CLAIM_TYPE, {}, predecessors);
    await this.fetchReferences([claim, ...predecessorsOf(claim)]);
    if (!this.find(claim)) this.add(claim, null, Date.now());
  }

  /** Whether it has all the predecessors that it needs, and builds on none that is purged. */
  hasPredecessorsOf(record: FactRecord, mayLink: MayLink = ALWAYS): boolean {
    return (
      requiredPredecessors(record).every((reference) => this.find(reference)?.purged === false) &&
      !priorVersions(record).some((prior) => this.find(prior)?.purged && mayLink(prior, record))
    );
  }

  /** Adds the records that are not stored yet, except those that build on a purged fact. */
  addNew<T extends FactRecord>(
    records: readonly T[],
    sender: string | null,
    seen: (record: T) => number,
    mayLink: MayLink = ALWAYS,
  ): StoredFact[] {
    const added: StoredFact[] = [];
    const dropped = new ReferenceMap<true>();
    for (const record of records) {
      if (this.find(record)) continue;
      if (
        !this.hasPredecessorsOf(record, mayLink) ||
        priorVersions(record).some((prior) => dropped.has(prior) && mayLink(prior, record))
      )
        dropped.set(record, true);
      else added.push(this.add(record, sender, seen(record), mayLink));
    }
    return added;
  }

  /**
   * Adds a copy of a stored or purged fact, so that it can be judged as if it were new. Later facts still build on the
   * stored one, unless that is purged. The copy must be taken back before the commit.
   */
  addStandIn(record: FactRecord, mayLink: MayLink = ALWAYS): StoredFact {
    const stored = this.find(record)!;
    const fact = this.add(record, null, 0, mayLink);
    if (stored.purged) return fact;
    this.truncate(fact.id - 1);
    this.#new.push({ fact, edges: [], fields: JSON.stringify(record.fields), seen: 0, original: stored.id });
    // The stored fact may itself be new in this transaction.
    this.#byReference.set(stored, stored);
    return fact;
  }

  /** If the new fact with this number is a stand-in, the number of the fact that it copies. */
  originalOf(id: number): number | undefined {
    return this.#new[id - this.head - 1]?.original;
  }

  async fieldsOf(fact: StoredFact): Promise<Fields> {
    return (await bodiesOf(this, [fact])).get(fact.id)?.fields ?? {};
  }

  addPurgeMark(reference: FactReference, sender: string | null): void {
    this.#push(purgeMark(reference, this.last + 1, sender), null, 0);
  }

  /** Takes back the facts above `last`. */
  truncate(last: number): void {
    while (this.last > last) {
      const { fact, edges, original } = this.#new.pop()!;
      if (fact.remnant === 'stub') this.#stubs.get(fact)!.pop();
      else if (original === undefined) this.#byReference.delete(fact);
      for (const { link, predecessor } of edges) this.#successors.get(link)!.get(predecessor)!.pop();
    }
  }

  /** Keeps the signatures that came with the records, if their facts are in the draft. */
  keepSignatures(records: readonly SignedRecord[]): void {
    for (const record of records) {
      const fact = record.signatures?.length ? this.find(record) : undefined;
      if (fact && !fact.purged) for (const signature of record.signatures!) this.sign(fact.id, signature);
    }
  }

  sign(fact: number, { publicKey, signature }: Signature): void {
    const signer = getOrAdd(this.#signers, publicKey, () => digest(publicKey));
    this.#signatures.set(`${fact} ${signer}`, { fact, signer, body: JSON.stringify({ publicKey, signature }) });
  }

  /**
   * After the commit, gives the lists of successors that it knows to the next transaction. A run of saves by one author
   * asks for the same lists again and again.
   */
  handOver(): KnownSuccessors | undefined {
    // Otherwise each draft would keep all the earlier ones alive.
    this.knownSuccessors = undefined;
    if (this.purged.size > 0) return undefined;
    return (id, link) => (id > this.head || this.hasFetchedSuccessors(id, link) ? this.successors(id, link) : undefined);
  }

  async changes(): Promise<Change[]> {
    const rows: FactRow[] = [];
    const edges: EdgeRow[] = [];
    const deltas = await this.#deltas();
    for (const added of this.#new) {
      const { id } = added.fact;
      const { delta = added.fields, bases = null } = deltas.get(id) ?? {};
      rows.push(this.purged.has(id) ? this.#remainingRow(id, added) : toRow(added.fact, delta, added.seen, bases));
      for (const edge of this.purged.has(id) ? edgesOf(this.#remainderOf(id)) : added.edges) edges.push(edge);
    }
    const { erased } = this;
    const unsigned = erased.length ? await this.reader.select(SIGNATURES, ['fact', 'signer'], { by: 'fact', among: erased }) : [];
    // A marker is written again whole, because the version that its row builds on may be the root.
    const markers = erased.filter((id) => this.remnants.get(id) === 'marker');
    const texts = markers.length > 0 ? await readFields(this.reader, markers) : undefined;
    const erasedRow = (id: number) =>
      this.#remainingRow(id, { fields: texts?.get(id)?.text ?? null, seen: texts?.get(id)?.seen ?? 0 });
    for (const id of erased) for (const edge of edgesOf(this.#remainderOf(id))) edges.push(edge);
    return [
      { kind: 'insert', table: FACTS, rows },
      { kind: 'insert', table: EDGES, rows: edges },
      { kind: 'put', table: SIGNATURES, rows: [...this.#signatures.values()].filter(({ fact }) => !this.purged.has(fact)) },
      { kind: 'put', table: FACTS, rows: [...erased.map(erasedRow), ...(await this.#rowsWithErasedBases())] },
      { kind: 'delete', table: EDGES, rows: erased.flatMap((id) => edgesOf(this.fact(id))) },
      { kind: 'delete', table: SIGNATURES, rows: unsigned },
    ];
  }

  #remainderOf(id: number): StoredFact {
    const [fact, remnant] = [this.fact(id), this.remnants.get(id)];
    return remnant ? { ...fact, purged: true, remnant } : purgeMark(fact, id, fact.sender);
  }

  #remainingRow(id: number, { fields, seen }: Pick<NewFact, 'fields' | 'seen'>): FactRow {
    const remainder = this.#remainderOf(id);
    return remainder.remnant === 'marker' ? toRow(remainder, fields, seen) : toRow(remainder, null, 0);
  }

  /** A version that outlives one of the versions that its row builds on is written again whole. */
  async #rowsWithErasedBases(): Promise<FactRow[]> {
    const ids = new Set<number>();
    for (let generation = this.erased; generation.length > 0;) {
      const later = (await this.survivingVersionsAfter(generation)).flatMap(({ id }) => (ids.has(id) ? [] : id));
      const rows = later.length > 0 ? await this.reader.select(FACTS, ['id', 'bases'], { by: 'id', among: later }) : [];
      generation = rows.filter((row) => basesOf(row).some((base) => this.purged.has(base))).map(({ id }) => id);
      for (const id of generation) ids.add(id);
    }
    const texts = ids.size > 0 ? await readFields(this.reader, [...ids]) : [];
    return [...texts].map(([id, { text, seen }]) => toRow(this.fact(id), text, seen));
  }

  /** The differences by which new versions are stored. */
  async #deltas(): Promise<Map<number, { delta: string; bases: string }>> {
    const deltas = new Map<number, { delta: string; bases: string }>();
    const deadline = performance.now() + DELTA_MILLISECONDS;
    for (const { fact, fields } of this.#new) {
      if (!fields || !mayHaveDelta(fields) || !fact.roles[PRIOR] || this.purged.has(fact.id)) continue;
      const [id] = performance.now() < deadline ? priorIds(fact) : [];
      const base =
        id && (id > this.head ? this.texts.get(id) : (this.cache.texts.get(id) ?? (await readFields(this.reader, [id])).get(id)));
      const delta = base && ![...base.bases, id].some((each) => this.purged.has(each)) && deltaFrom(base, fields);
      const bases = delta ? [...base.bases, id] : [];
      this.texts.set(fact.id, { text: fields, bases });
      if (delta) deltas.set(fact.id, { delta, bases: JSON.stringify(bases) });
    }
    return deltas;
  }

  #push(fact: StoredFact, fields: string | null, seen: number): StoredFact {
    const edges = edgesOf(fact);
    this.hasClaims ||= fact.type === CLAIM_TYPE;
    this.#new.push({ fact, edges, fields, seen });
    this.#byReference.set(fact, fact);
    for (const { link, predecessor } of edges) {
      addToList(
        getOrAdd(this.#successors, link, () => new Map()),
        predecessor,
        fact.id,
      );
    }
    return fact;
  }
}
