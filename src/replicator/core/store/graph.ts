import { type FactReference, keyOf } from '../../../fact/record.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { FactlineError } from '../../../text/error.ts';
import { addToList, getOrAdd, numbersBetween, Recent } from '../collections.ts';
import type { Budget } from '../limits/budget.ts';
import type { FieldsText } from './deltas.ts';
import { EDGES, FACTS } from './schema.ts';
import type { RowReader } from './store.ts';
import {
  CLAIM_TYPE,
  type FactHeader,
  fromRow,
  HEADER_COLUMNS,
  kindOf,
  linkOf,
  locatorOf,
  ReferenceMap,
  type StoredFact,
} from './stored-fact.ts';

const CACHE_BYTES = 48_000_000;
const ENTRY_BYTES = 250;
export const CLAIM_LINK = linkOf(CLAIM_TYPE, PRIOR);
const NONE: readonly number[] = [];

/** A fact's successors by one link, if they are known without asking the store. */
export type KnownSuccessors = (id: number, link: string) => readonly number[] | undefined;

/** Committed facts do not change, so these outlive a commit. A purge or a restored backup needs a new cache. */
export class FactCache {
  readonly facts = new Recent<number, StoredFact>(CACHE_BYTES, ({ size }) => ENTRY_BYTES + size / 2);
  /** The fields of the long versions that were just saved, since the next autosave builds on them. */
  readonly texts = new Recent<number, FieldsText>(CACHE_BYTES / 8, ({ text }) => text.length);
  readonly ids = new Recent<string, number>(CACHE_BYTES / 8, (_, key) => ENTRY_BYTES + key.length);
}

/**
 * The facts up to `head`, read a set at a time: first `fetch…` asks the store for what is not yet known, with one
 * lookup, and then the answers are there without waiting. Rows above `head` are ignored, so no read needs a transaction.
 */
export class StoredGraph {
  readonly reader: RowReader;
  readonly cache: FactCache;
  readonly head: number;
  /** How much it has cached. Its owner replaces it when this grows too large. */
  weight = 0;
  /** Lists of successors that the previous transaction knew, which saves looking them up again. */
  knownSuccessors: KnownSuccessors | undefined;
  /** It may be false only if no replacement claim is stored. */
  hasClaims = true;
  /** The types that the policy shares with anyone knowing a guid. A share does not hold their facts as ancestors. */
  unlisted: ReadonlySet<string> = new Set();
  readonly #facts = new Map<number, StoredFact>();
  readonly #stubs = new ReferenceMap<Map<number, StoredFact>>();
  readonly #ids = new ReferenceMap<number | null>();
  readonly #successors = new Map<string, Map<number, readonly number[]>>();

  constructor(reader: RowReader, cache: FactCache, head: number) {
    this.reader = reader;
    this.cache = cache;
    this.head = head;
  }

  /** The highest number in use. */
  get last(): number {
    return this.head;
  }

  async fetch(ids: Iterable<number>): Promise<void> {
    const unknown = new Set<number>();
    for (const id of ids) {
      if (id > this.head || this.#facts.has(id)) continue;
      const cached = this.cache.facts.get(id);
      if (cached) this.#remember(cached);
      else unknown.add(id);
    }
    if (unknown.size === 0) return;
    const rows = await this.reader.select(FACTS, HEADER_COLUMNS, { by: 'id', among: [...unknown] });
    if (rows.length < unknown.size) {
      throw new FactlineError('storage-failed', 'Facts vanished from the store, as they do during a restore. Try again.');
    }
    for (const row of rows) this.#learn(row);
  }

  fact(id: number): StoredFact {
    return this.#facts.get(id)!;
  }

  /** The fact must be fetched, unless no type is unlisted. */
  isUnlisted(id: number): boolean {
    return this.unlisted.size > 0 && this.unlisted.has(this.fact(id).type);
  }

  async fetchReferences(references: Iterable<FactReference>): Promise<void> {
    const asked = new ReferenceMap<true>();
    const unknown: FactReference[] = [];
    const cached: number[] = [];
    for (const reference of references) {
      if (this.#ids.has(reference) || asked.has(reference)) continue;
      asked.set(reference, true);
      const id = this.cache.ids.get(keyOf(reference));
      if (id === undefined) unknown.push(reference);
      else if (id <= this.head) cached.push(id);
    }
    await this.fetch(cached);
    for (const id of cached) this.#ids.set(this.fact(id), id);
    if (unknown.length === 0) return;
    const among = [...new Set(unknown.map(locatorOf))];
    const rows = await this.reader.select(FACTS, HEADER_COLUMNS, { by: 'locator', among });
    for (const reference of unknown) this.#ids.set(reference, null);
    for (const row of rows) {
      if (row.id > this.head) continue;
      const fact = this.#learn(row);
      if (fact.remnant === 'stub') {
        if (!this.#stubs.has(fact)) this.#stubs.set(fact, new Map());
        this.#stubs.get(fact)!.set(fact.id, fact);
        continue;
      }
      this.#ids.set(fact, row.id);
      this.cache.ids.set(keyOf(fact), row.id);
    }
    this.weight += unknown.length;
  }

  /** The facts, purged ones too, whose hashes start with some prefixes of eight characters, which are listed by type. */
  async withPrefixes(prefixes: ReadonlyMap<string, readonly string[]>): Promise<StoredFact[]> {
    const among = new Set([...prefixes].flatMap(([type, hashes]) => hashes.map((hash) => locatorOf({ type, hash }))));
    const rows = await this.reader.select(FACTS, HEADER_COLUMNS, { by: 'locator', among: [...among] });
    const facts = rows.filter(({ id }) => id <= this.head).map((row) => this.#learn(row));
    return facts.filter(({ type, remnant }) => prefixes.has(type) && remnant !== 'stub');
  }

  /** The stubs that stand for a fact which `fetchReferences` did not find. */
  stubsOf(reference: FactReference): readonly StoredFact[] {
    return [...(this.#stubs.get(reference)?.values() ?? [])];
  }

  /** The fields, as JSON, of a fact that is not written yet. */
  unwritten(_id: number): { readonly fields: string | null; readonly seen: number } | undefined {
    return undefined;
  }

  /** A purged fact is found too, but a stub is not. */
  find(reference: FactReference): StoredFact | undefined {
    const id = this.#ids.get(reference);
    return id ? this.fact(id) : undefined;
  }

  async fetchSuccessors(ids: Iterable<number>, link: string, budget: Budget): Promise<void> {
    if (link === CLAIM_LINK && !this.hasClaims) return;
    const known = getOrAdd(this.#successors, link, () => new Map());
    const unknown: number[] = [];
    for (const id of ids) {
      if (id > this.head || known.has(id)) continue;
      const inherited = this.knownSuccessors?.(id, link);
      if (inherited) known.set(id, inherited);
      else unknown.push(id);
    }
    if (unknown.length === 0) return;
    const limit = Math.floor(budget.rowsLeft) + 1;
    const lookup = { by: 'predecessor', among: unknown, and: link, limit } as const;
    const edges = await this.reader.select(EDGES, ['predecessor', 'successor'], lookup);
    if (edges.length === limit) budget.spend(limit);
    const found = new Map<number, number[]>();
    for (const { predecessor, successor } of edges) if (successor <= this.head) addToList(found, predecessor, successor);
    for (const id of unknown) known.set(id, found.get(id) ?? NONE);
    this.weight += unknown.length + edges.length / 8;
  }

  successors(id: number, link: string): readonly number[] {
    return this.#successors.get(link)?.get(id) ?? NONE;
  }

  protected hasFetchedSuccessors(id: number, link: string): boolean {
    return this.#successors.get(link)?.has(id) ?? false;
  }

  /** The facts with numbers above `after`, up to `through`. */
  async between(after: number, through: number): Promise<StoredFact[]> {
    const ids = numbersBetween(after, through);
    await this.fetch(ids);
    return ids.map((id) => this.fact(id)).filter(({ purged }) => !purged);
  }

  async ofType(type: string): Promise<number[]> {
    const rows = await this.reader.select(FACTS, HEADER_COLUMNS, { by: 'kind', among: [kindOf(type)] });
    const facts = rows.filter(({ id }) => id <= this.head).map((row) => this.#learn(row));
    return facts.filter((fact) => fact.type === type && !fact.purged).map(({ id }) => id);
  }

  #learn(row: FactHeader): StoredFact {
    const fact = fromRow(row);
    this.cache.facts.set(fact.id, fact);
    this.#remember(fact);
    return fact;
  }

  #remember(fact: StoredFact): void {
    this.#facts.set(fact.id, fact);
    this.weight++;
  }
}
