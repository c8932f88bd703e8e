import type { FactNode, Overrides } from '../engine/fact-node.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { type Chunk, decodeChunk, encodeChunks, FULL_CHUNK_SIZE, chunkSize, type OfOneType } from './chunk.ts';
import type { Transaction } from './database.ts';
import { extractKey } from './extract.ts';
import { HEAD_KEY, lastWritten, type ChunkEntry, type Head, overridesKey, type TypeEntry } from './head.ts';
import type { LoadedFacts } from './loaded-facts.ts';

/** The fewest chunks that are merged at a time. */
const SHORTEST_MERGE = 12;

/** A chunk of fewer bytes is read about as quickly as its bounds would be. */
const LEAST_WITH_BOUNDS = 32 * 1024;

/** A long write pauses for a request now and then, which is the only way to yield to the page inside a transaction. */
const FACTS_BETWEEN_PAUSES = 8000;

/**
 * Finds the first of the small chunks that are worth merging, or gives the list's length if there are none. A chunk is
 * merged only with later ones that together are far larger, so a fact is rewritten only a few times in its life.
 */
function mergeStart(chunks: readonly ChunkEntry[]): number {
  let start = chunks.length;
  for (let index = start - 1, later = 0; index >= 0 && chunks[index][1] < FULL_CHUNK_SIZE; later += chunks[index--][1]) {
    if (chunks.length - index >= SHORTEST_MERGE && chunks[index][1] * 4 <= later) start = index;
  }
  return start;
}

/** The nodes, which are in the order of their ids, whose ids lie in `(after, through]`. */
function between(nodes: readonly FactNode[], after: number, through: number): FactNode[] {
  const pastLast = (id: number): number => nodes.findLastIndex((node) => node.id <= id) + 1;
  return nodes.slice(pastLast(after), pastLast(through));
}

/** The changes to facts in one transaction. The graph hears of them only once it has committed. */
export class ChangeSet {
  readonly #facts: LoadedFacts;
  readonly #transaction: Transaction;
  /** The head as it will be stored. Only this class changes it. */
  readonly head: { -readonly [Member in keyof Head]: Head[Member] };
  readonly #types: Map<string, TypeEntry>;
  readonly #ids = new Map<FactNode, number>();
  #added: readonly OfOneType[] = [];
  readonly #erased = new Set<FactNode>();
  /** The overrides of each type that has a change to them. */
  readonly #overrides = new Map<string, Map<number, Overrides>>();
  /** Gives 0 for a fact that will not be stored after this transaction. */
  readonly idOf = (node: FactNode): number => (this.#erased.has(node) ? 0 : node.id || (this.#ids.get(node) ?? 0));

  constructor(facts: LoadedFacts, transaction: Transaction) {
    this.#facts = facts;
    this.#transaction = transaction;
    this.#types = new Map(facts.head.types);
    this.head = { epoch: Math.random(), ...facts.head, types: this.#types };
  }

  /** Reserves an id for an outbox entry that has no fact of its own. */
  addUnsentId(): number {
    this.head.unsent++;
    return ++this.head.lastId;
  }

  /**
   * Numbers those of the facts and their ancestors that are not stored, and returns them, predecessors first. An earlier
   * version, or any predecessor of a received fact, counts as an ancestor only if it is in the graph.
   */
  async add(nodes: readonly FactNode[], local: boolean): Promise<FactNode[]> {
    const added: FactNode[] = [];
    const arrival = { seenAt: Date.now(), local };
    const unstoredParents = (node: FactNode): FactNode[] =>
      [...(local ? node.requiredParents : []), ...node.parents.filter(({ present }) => present)].filter(
        (parent) => !this.idOf(parent) && !parent.isStub,
      );
    for (const root of nodes) {
      if (this.idOf(root)) continue;
      for (const node of root.parents.every(this.idOf) ? [root] : predecessorsFirst([root], unstoredParents)) {
        this.#ids.set(node, ++this.head.lastId);
        node.arrival = arrival;
        if (added.push(node) % FACTS_BETWEEN_PAUSES === 0) await this.#transaction.get('settings', HEAD_KEY);
      }
    }
    if (local) this.head.unsent += added.length;
    return added;
  }

  /**
   * The stored ones among the facts, and their stored descendants, predecessors first. The descendants' types must be
   * loaded. The graph's indexes cannot tell this, because they lack what is hidden and what is added here.
   * `parentsOf` may leave some predecessors out, so that a later version does not descend from an earlier one.
   */
  withDescendants(nodes: Iterable<FactNode>, parentsOf = (node: FactNode) => node.parents): FactNode[] {
    const found = new Set([...nodes].filter(this.idOf));
    if (found.size === 0) return [];
    const first = [...found].reduce((least, node) => Math.min(least, this.idOf(node)), Infinity);
    return [...this.#facts.from(first), ...this.#ids.keys()].filter(
      (node) => this.idOf(node) && (found.has(node) || (parentsOf(node).some((parent) => found.has(parent)) && found.add(node))),
    );
  }

  /** Erases facts. A successor that stays then names them by hash, so the types of all successors must be loaded. */
  erase(nodes: Iterable<FactNode>): void {
    for (const node of nodes) {
      if (this.overridesOf(node)) this.override(node, undefined);
      if (node.id > 0) this.#erased.add(node);
      else this.#ids.delete(node);
    }
  }

  overridesOf(node: FactNode): Overrides | undefined {
    return (this.#overrides.get(node.type) ?? this.#facts.overridesOf(node.type))?.get(this.idOf(node));
  }

  /** Replaces the overrides of a fact that is stored, or is added here. */
  override(node: FactNode, overrides: Overrides | undefined): void {
    if (JSON.stringify(overrides) === JSON.stringify(this.overridesOf(node))) return;
    const byId = this.#overrides.get(node.type) ?? new Map(this.#facts.overridesOf(node.type));
    this.#overrides.set(node.type, byId);
    if (overrides) byId.set(this.idOf(node), overrides);
    else byId.delete(this.idOf(node));
  }

  /** Notes that every fact written here whose id is at most `id` has been accepted or refused, and that `count` have left the outbox. */
  acknowledge(id: number, count: number): void {
    this.head.acknowledged = Math.max(this.head.acknowledged, id);
    this.head.unsent -= count;
  }

  /** Makes every tab read the refused writes and the user again. */
  noteRefusalOrUserChange(): void {
    this.head.notices++;
  }

  countFiles(counts: NonNullable<Head['files']>): void {
    this.head.files = counts;
  }

  async write(): Promise<void> {
    this.#added = groupByType(this.#ids.keys());
    if (this.#erased.size > 0) await this.#writeErasures();
    for (const { type, nodes } of this.#added) await this.#append(type, nodes);
    for (const [type, byId] of this.#overrides) {
      this.#types.set(type, { parents: [], chunks: [], ...this.#types.get(type), overridden: ++this.head.lastId });
      this.#transaction.put('settings', overridesKey(type), byId);
    }
    this.#transaction.put('settings', HEAD_KEY, this.head);
  }

  /** Call it once the transaction has committed. Returns the facts that it stored. */
  apply(): FactNode[] {
    this.#ids.forEach((id, node) => (node.id = id));
    if (this.#erased.size > 0) this.#facts.erase([...this.#erased]);
    return this.#facts.advance(this.head, this.#added, this.#overrides);
  }

  async #append(type: string, added: FactNode[]): Promise<void> {
    const parents = [...this.#facts.graph.table(type).parentTypes];
    let chunks = [...(this.#types.get(type)?.chunks ?? []), ...(await this.#replace([], added))];
    const start = mergeStart(chunks);
    if (start < chunks.length) {
      // The facts are read back, since the graph may have only some of them.
      const read = async ([lastId]: ChunkEntry): Promise<FactNode[]> =>
        decodeChunk(type, (await this.#transaction.get<Chunk>('chunks', lastId))!, 0, lastId).nodes;
      const nodes = (await Promise.all(chunks.slice(start).map(read))).flat();
      chunks = [...chunks.slice(0, start), ...(await this.#replace(chunks.slice(start), nodes))];
    }
    const own = added.findLast(({ arrival }) => arrival.local);
    const written = own ? this.idOf(own) : lastWritten(this.head, [type]);
    this.#types.set(type, { ...this.#types.get(type), parents, chunks, written });
  }

  /** The facts leave the chunks and extracts at once, so that a purge really removes them. Tombstones only tell the other tabs. */
  async #writeErasures(): Promise<void> {
    const erased = [...this.#erased];
    const first = erased.reduce((least, { id }) => Math.min(least, id), Infinity);
    const isGone = (node: FactNode): boolean => this.#erased.has(node);
    const touched = new Set(this.#facts.from(first).filter((node) => isGone(node) || node.parents.some(isGone)));
    for (const cuts of this.head.extracts ?? []) this.#transaction.delete('settings', extractKey(cuts));
    delete this.head.extracts;
    for (const { type } of groupByType(touched)) {
      if (!this.#facts.isLoaded(type))
        throw new Error(`Rewriting the chunks of ${type} would lose the facts that are not loaded.`);
      const { chunks: before, ...entry } = this.#types.get(type)!;
      const chunks: ChunkEntry[] = [];
      for (const [index, chunk] of before.entries()) {
        const nodes = between(this.#facts.ofType(type), before[index - 1]?.[0] ?? 0, chunk[0]);
        chunks.push(
          ...(nodes.some((node) => touched.has(node)) ? await this.#replace([chunk], nodes.filter(this.idOf)) : [chunk]),
        );
      }
      this.#types.set(type, { ...entry, chunks });
    }
    this.head.lastTombstone = ++this.head.lastId;
    this.#transaction.put(
      'tombstones',
      this.head.lastId,
      erased.map(({ id }) => id),
    );
  }

  async #replace(old: readonly ChunkEntry[], nodes: readonly FactNode[]): Promise<ChunkEntry[]> {
    for (const [lastId] of old) this.#transaction.delete('chunks', lastId);
    const entries: ChunkEntry[] = [];
    for (const [lastId, chunk, bounds] of encodeChunks(nodes, this.idOf)) {
      const written = this.#transaction.put('chunks', lastId, chunk);
      entries.push(chunkSize(chunk) < LEAST_WITH_BOUNDS ? [lastId, chunkSize(chunk)] : [lastId, chunkSize(chunk), bounds()]);
      // Encoding a full chunk takes long enough to need a pause too.
      if (chunkSize(chunk) >= FULL_CHUNK_SIZE) await written;
    }
    return entries;
  }
}

function groupByType(nodes: Iterable<FactNode>): OfOneType[] {
  const groups = new Map<string, FactNode[]>();
  for (const node of nodes) {
    const group = groups.get(node.type);
    if (group) group.push(node);
    else groups.set(node.type, [node]);
  }
  return Array.from(groups, ([type, nodes]) => ({ type, nodes }));
}
