import type { FactNode, Overrides } from '../engine/fact-node.ts';
import type { Graph } from '../engine/graph.ts';
import type { FactReference } from '../fact/record.ts';
import { corrupt, decodeChunk, type Chunk, type DecodedChunk, type NamedPredecessor, type OfOneType } from './chunk.ts';
import type { Transaction } from './database.ts';
import type { Extract, Reading } from './extract.ts';
import { closureOf, EMPTY_HEAD, type Head, overridesKey } from './head.ts';
import { PartialTypes } from './partial-types.ts';

/** The overrides of all the facts of one type, by their ids. */
export type OverridesById = ReadonlyMap<number, Overrides>;

/**
 * What one tab has read of a database's facts. A type is loaded whole, with the types of its ancestors, unless an extract
 * has given a part of it.
 */
export class LoadedFacts {
  head: Head = EMPTY_HEAD;
  partial = new PartialTypes();
  /** Whether facts written here are pending until a replicator acknowledges them. */
  readonly isSynced: boolean;
  readonly graph: Graph;
  readonly #onWidening: () => void;
  /** For each type that is loaded whole or in part, the stored facts in the order of their ids. */
  readonly #stored = new Map<string, FactNode[]>();
  #byId: (FactNode | undefined)[] = [];
  readonly #overrides = new Map<string, OverridesById>();
  readonly #unacknowledged = new Set<FactNode>();

  /** `onWidening` is called when partial types become whole, just before the rest of their facts enter the graph. */
  constructor(graph: Graph, isSynced: boolean, onWidening: () => void) {
    this.#onWidening = onWidening;
    this.isSynced = isSynced;
    this.graph = graph;
    graph.hasVerdicts = isSynced;
  }

  isLoaded(type: string): boolean {
    return this.#stored.has(type) && !this.partial.has(type);
  }

  /** Whether the graph gives the answer that all the stored facts would give. */
  canAnswer({ types, roots, steps }: Reading): boolean {
    return (
      [...types].every((type) => this.#stored.has(type)) &&
      steps.every((step) => this.isLoaded(step.type) || this.partial.hasStep(step)) &&
      this.typesInDoubt(roots).length === 0
    );
  }

  /** The types that must be loaded whole to tell which of the facts and their ancestors are stored. */
  typesInDoubt(facts: readonly FactReference[]): string[] {
    const hasAll = (type: string): boolean => this.isLoaded(type) || (!this.#stored.has(type) && !this.head.types.has(type));
    return this.partial.inDoubt(this.graph, facts, hasAll).map(({ type }) => type);
  }

  /** Whether new facts of the type can be stored. */
  isOpen(type: string): boolean {
    return this.#stored.has(type);
  }

  /** Lets new facts of a type be stored without loading any others. The graph must have caught up with the database. */
  open(type: string): void {
    if (this.isOpen(type)) return;
    this.partial.filters.set(type, undefined);
    this.#list(type, this.head);
  }

  ofType(type: string): readonly FactNode[] {
    return this.#stored.get(type) ?? [];
  }

  /** The stored facts of all loaded types whose ids are at least `first`, in the order of their ids. */
  from(first: number): FactNode[] {
    return this.#byId.slice(first).filter((node) => node !== undefined);
  }

  overridesOf(type: string): OverridesById | undefined {
    return this.#overrides.get(type);
  }

  /** The fact with this id, if it is still stored and its type is loaded. */
  at(id: number): FactNode | undefined {
    return this.#byId[id];
  }

  /**
   * Reads what is new of the loaded types, and all of the wanted ones. Returns the facts that are new to the graph.
   * It also loads the extract, if that still holds. Give one only while no type is partial.
   */
  async catchUp(transaction: Transaction, head: Head, wanted: readonly string[], extract?: Extract): Promise<FactNode[]> {
    const seen = this.head.lastId;
    const partial = extract ? new PartialTypes(extract) : this.partial;
    const since = extract?.lastId ?? seen;
    const loaded = new Set([...this.#stored.keys()].filter((type) => this.isLoaded(type)));
    const whole = closureOf([...loaded, ...wanted, ...(extract?.whole ?? [])], (type) => [
      ...(head.types.get(type)?.parents ?? []),
      ...partial.typesBelow(type),
    ]);
    const parts = partial.types.filter((type) => !whole.has(type));
    const giveUpParts = (): Promise<FactNode[]> => this.catchUp(transaction, head, extract ? wanted : [...wanted, ...parts]);
    const overriddenAt = (type: string): number => head.types.get(type)?.overridden ?? 0;
    if (parts.some((type) => head.lastTombstone > since || overriddenAt(type) > since)) return giveUpParts();

    const read = (type: string, after: number): Promise<DecodedChunk>[] =>
      (head.types.get(type)?.chunks ?? [])
        .filter(([lastId]) => lastId > after)
        .map(async ([lastId]) => decodeChunk(type, (await transaction.get<Chunk>('chunks', lastId))!, after, lastId));
    const hasTombstones = head.lastTombstone > seen && this.#stored.size > 0;
    const overridden = [...whole, ...(extract ? parts : [])].filter((type) => overriddenAt(type) > (loaded.has(type) ? seen : 0));
    const readOverrides = async (type: string) =>
      [type, (await transaction.get<OverridesById>('settings', overridesKey(type)))!] as const;
    const [overrides, tombstones, ofWhole, later] = await Promise.all([
      Promise.all(overridden.map(readOverrides)),
      hasTombstones ? transaction.list<number[]>('tombstones', seen) : [],
      Promise.all([...whole].flatMap((type) => read(type, loaded.has(type) ? seen : 0))),
      Promise.all(parts.flatMap((type) => read(type, since))),
    ]);

    const chunks = ofWhole.map((chunk) => (this.partial.has(chunk.type) ? chunk.only((id) => !this.#byId[id]) : chunk));
    for (const type of parts) {
      for (const [lastId, chunk] of extract?.parts.get(type)!.chunks ?? []) chunks.push(decodeChunk(type, chunk, 0, lastId));
    }
    if (later.length > 0) {
      const coming = new Set(chunks.flatMap(({ nodes }) => nodes.map(({ id }) => id)));
      const picked = partial.pick(this.graph, later, (id) => !!this.#byId[id] || coming.has(id));
      if (!picked) return giveUpParts();
      chunks.push(...later.map((chunk) => chunk.only((id) => picked.has(id))));
    }

    const erased = tombstones.flat().flatMap((id) => this.#byId[id] ?? []);
    if (erased.length > 0) this.erase(erased);
    const groups = this.#link(chunks);
    const widened = this.partial.types.filter((type) => whole.has(type));
    this.partial = partial;
    for (const type of whole) partial.remove(type);
    for (const type of [...whole, ...parts]) this.#list(type, head);
    if (widened.length > 0) this.#onWidening();
    const added = this.advance(head, groups, new Map(overrides));
    for (const type of widened) this.#stored.get(type)!.sort((left, right) => left.id - right.id);
    return added;
  }

  /** Moves on to a new head, and adds the facts that were stored since the last one. Returns them in one list. */
  advance(head: Head, groups: readonly OfOneType[], overrides: ReadonlyMap<string, OverridesById>): FactNode[] {
    const { acknowledged } = head;
    if (acknowledged !== this.head.acknowledged) {
      for (const node of this.#unacknowledged) {
        if (node.id > acknowledged) continue;
        this.#unacknowledged.delete(node);
        node.mark('pending', false);
      }
    }
    this.head = head;
    for (const { type, nodes } of groups) {
      const stored = this.#stored.get(type)!;
      const overridesById = overrides.get(type);
      for (let index = 0; index < nodes.length; index++) {
        const node = nodes[index];
        const pending = this.isSynced && node.arrival.local && node.id > acknowledged;
        if (pending) this.#unacknowledged.add(node);
        if (pending !== node.pending) node.mark('pending', pending);
        if (overridesById) node.overrides = overridesById.get(node.id);
        stored.push((this.#byId[node.id] = node));
      }
    }
    const added = ([] as FactNode[]).concat(...groups.map(({ nodes }) => nodes));
    this.graph.insert(overrides.size > 0 ? added.filter((node) => !node.overrides?.hidden) : added);
    for (const [type, byId] of overrides) this.#override(type, byId);
    return added;
  }

  /** Takes facts that are no longer stored out of the graph. */
  erase(nodes: readonly FactNode[]): void {
    // Lists are searched from their end, so in any other order this would take quadratic time.
    const newestFirst = nodes.toSorted((left, right) => right.id - left.id);
    for (const node of nodes) this.#unlist(node);
    for (const type of new Set(nodes.map((node) => node.type))) {
      this.#stored.set(
        type,
        this.ofType(type).filter((node) => node.id > 0),
      );
    }
    this.graph.remove(newestFirst);
  }

  /** Starts again with an empty database. The same types stay loaded, and are now whole. */
  clear(): void {
    this.partial = new PartialTypes();
    this.#onWidening();
    this.erase([...this.#stored.values()].flat());
    this.#byId = [];
    this.#overrides.clear();
    this.head = EMPTY_HEAD;
  }

  /** Frees the memory of every type but these and their ancestors' types. */
  keepOnly(types: Iterable<string>): void {
    const { tables } = this.graph;
    const kept = closureOf(types, (type) => tables.get(type)?.parentTypes);
    for (const [type, nodes] of this.#stored) {
      if (kept.has(type)) continue;
      for (const node of nodes) this.#unlist(node);
      this.#stored.delete(type);
      this.#overrides.delete(type);
      this.partial.remove(type);
      tables.delete(type);
    }
  }

  #list(type: string, head: Head): void {
    if (!this.#stored.has(type)) this.#stored.set(type, []);
    const { parentTypes } = this.graph.table(type);
    for (const parent of head.types.get(type)?.parents ?? []) parentTypes.add(parent);
  }

  #override(type: string, byId: OverridesById): void {
    const before = this.#overrides.get(type);
    this.#overrides.set(type, byId);
    for (const id of new Set([...(before?.keys() ?? []), ...byId.keys()])) {
      const node = this.#byId[id];
      if (node && JSON.stringify(before?.get(id)) !== JSON.stringify(byId.get(id))) this.graph.override(node, byId.get(id));
    }
    this.graph.scheduler.settle();
  }

  #unlist(node: FactNode): void {
    node.overrides = undefined;
    this.#byId[node.id] = undefined;
    this.#unacknowledged.delete(node);
    node.id = 0;
  }

  /** Gives each fact in the chunks its node in the graph. Damage anywhere leaves the graph as it was. */
  #link(chunks: readonly DecodedChunk[]): OfOneType[] {
    const byId = this.#byId;
    const groups = chunks.map(({ type, nodes }) => {
      const table = this.graph.table(type);
      // Only a stub, or a fact that this tab has described, written or removed, can have a node before it is read.
      const mayHaveNodes = table.nodes.length > this.ofType(type).length;
      const own = mayHaveNodes ? nodes.map((node) => table.findSame(node) ?? node) : nodes;
      for (let index = 0; index < nodes.length; index++) byId[nodes[index].id] = own[index];
      return { type, nodes: own };
    });
    let named: NamedPredecessor[];
    try {
      named = chunks.flatMap((chunk) => chunk.link(byId));
    } catch (cause) {
      for (const { id } of chunks.flatMap(({ nodes }) => nodes)) byId[id] = undefined;
      throw corrupt(cause);
    }
    chunks.forEach(({ type, nodes: read }, chunk) => {
      const own = groups[chunk].nodes;
      const table = this.graph.table(type);
      for (const [index, node] of own === read ? [] : read.entries()) {
        if (own[index].isStub) table.fill(own[index], node);
        Object.assign(own[index], { id: node.id, arrival: node.arrival });
      }
      table.adopt(own === read ? read : read.filter((node, index) => node === own[index]));
    });
    for (const { type, hash, link } of named) link(this.graph.table(type).findOrStub(hash));
    return groups;
  }
}
