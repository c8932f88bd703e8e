import type { FactNode } from '../engine/fact-node.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { encodeChunks, FULL_WEIGHT, weightOf, type OfOneType } from './chunk.ts';
import type { Transaction } from './database.ts';
import { HEAD_KEY, type ChunkEntry, type Head, type TypeEntry } from './head.ts';
import type { Log } from './log.ts';

/** The fewest chunks that are merged at a time. */
const SHORTEST_MERGE = 12;

/** Waiting for a request is the one way to let the page breathe without ending the transaction. */
const FACTS_IN_A_BREATH = 8000;

/**
 * Where the run of small chunks starts that is worth merging into one; the length of the list when none is. A chunk
 * joins only later ones that together far outweigh it, so a fact is rewritten a few times in its life, not at each merge.
 */
function mergeStart(chunks: readonly ChunkEntry[]): number {
  let start = chunks.length;
  for (let index = start - 1, later = 0; index >= 0 && chunks[index][1] < FULL_WEIGHT; later += chunks[index--][1]) {
    if (chunks.length - index >= SHORTEST_MERGE && chunks[index][1] * 4 <= later) start = index;
  }
  return start;
}

/** The nodes, which are in the order of their ids, whose ids lie in `(after, through]`. */
function between(nodes: readonly FactNode[], after: number, through: number): FactNode[] {
  const pastLast = (id: number): number => nodes.findLastIndex((node) => node.id <= id) + 1;
  return nodes.slice(pastLast(after), pastLast(through));
}

/** The changes to facts in one transaction. The log and the graph hear of them only once it has committed. */
export class Draft {
  readonly #log: Log;
  readonly #transaction: Transaction;
  readonly #head: { -readonly [Member in keyof Head]: Head[Member] };
  readonly #types: Map<string, TypeEntry>;
  readonly #ids = new Map<FactNode, number>();
  #added: readonly OfOneType[] = [];
  #erased: readonly FactNode[] = [];
  /** 0 for a fact that is neither stored nor in this draft. */
  readonly idOf = (node: FactNode): number => node.id || (this.#ids.get(node) ?? 0);

  constructor(log: Log, transaction: Transaction) {
    this.#log = log;
    this.#transaction = transaction;
    this.#types = new Map(log.head.types);
    this.#head = { epoch: Math.random(), ...log.head, types: this.#types };
  }

  /** The id of the last fact so far. */
  get lastId(): number {
    return this.#head.lastId;
  }

  /** How many facts the outbox holds so far. */
  get unsent(): number {
    return this.#head.unsent;
  }

  get acknowledged(): number {
    return this.#head.acknowledged;
  }

  /** Takes an id for an outbox entry that has no fact of its own. */
  addUnsentId(): number {
    this.#head.unsent++;
    return ++this.#head.lastId;
  }

  /** Numbers those of the facts and their ancestors that are not stored, and returns them, predecessors first. */
  async add(nodes: readonly FactNode[], local: boolean): Promise<FactNode[]> {
    const added: FactNode[] = [];
    const arrival = { seenAt: Date.now(), local };
    const unstoredParents = (node: FactNode): FactNode[] => node.parents.filter((parent) => !this.idOf(parent));
    for (const root of nodes) {
      if (this.idOf(root)) continue;
      for (const node of root.parents.every(this.idOf) ? [root] : predecessorsFirst([root], unstoredParents)) {
        this.#ids.set(node, ++this.#head.lastId);
        node.arrival = arrival;
        if (added.push(node) % FACTS_IN_A_BREATH === 0) await this.#transaction.get('settings', HEAD_KEY);
      }
    }
    if (local) this.#head.unsent += added.length;
    return added;
  }

  /** Erases facts, which must include all their descendants. A draft that erases adds nothing. */
  erase(nodes: readonly FactNode[]): void {
    this.#erased = nodes.filter(({ id }) => id > 0);
  }

  /** Notes that every fact written here whose id is at most `id` is settled, and that `count` have left the outbox. */
  acknowledge(id: number, count: number): void {
    this.#head.acknowledged = Math.max(this.#head.acknowledged, id);
    this.#head.unsent -= count;
  }

  /** Has every tab read the refusals and the user again. */
  notify(): void {
    this.#head.notices++;
  }

  async write(parentTypesOf: (type: string) => Iterable<string>): Promise<void> {
    this.#added = groupByType(this.#ids.keys());
    for (const { type, nodes } of this.#added) await this.#append(type, [...parentTypesOf(type)], nodes);
    for (const { type, nodes } of groupByType(this.#erased)) await this.#rewriteWithout(type, nodes);
    if (this.#erased.length > 0) {
      this.#head.lastTombstone = ++this.#head.lastId;
      this.#transaction.put('tombstones', this.#head.lastId, this.#erased.map(this.idOf));
    }
    this.#transaction.put('settings', HEAD_KEY, this.#head);
  }

  /** Call it once the transaction has committed. Returns the facts that it stored. */
  apply(): FactNode[] {
    this.#ids.forEach((id, node) => (node.id = id));
    if (this.#erased.length > 0) this.#log.erase(this.#erased);
    return this.#log.advance(this.#head, this.#added);
  }

  async #append(type: string, parents: string[], added: FactNode[]): Promise<void> {
    const stored = this.#log.storedOf(type);
    let chunks = [...(this.#types.get(type)?.chunks ?? []), ...(await this.#replace([], added))];
    const start = mergeStart(chunks);
    if (start < chunks.length) {
      const after = chunks[start - 1]?.[0] ?? 0;
      const nodes = between(stored, after, Infinity).concat(added.filter((node) => this.idOf(node) > after));
      chunks = [...chunks.slice(0, start), ...(await this.#replace(chunks.slice(start), nodes))];
    }
    this.#types.set(type, { parents, chunks });
  }

  /** The facts leave the chunks at once, so that a purge really removes them. Tombstones only tell the other tabs. */
  async #rewriteWithout(type: string, erased: FactNode[]): Promise<void> {
    const { parents, chunks: before } = this.#types.get(type)!;
    const gone = new Set(erased);
    const chunks: ChunkEntry[] = [];
    for (const [index, entry] of before.entries()) {
      const nodes = between(this.#log.storedOf(type), before[index - 1]?.[0] ?? 0, entry[0]);
      const kept = nodes.filter((node) => !gone.has(node));
      chunks.push(...(kept.length < nodes.length ? await this.#replace([entry], kept) : [entry]));
    }
    this.#types.set(type, { parents, chunks });
  }

  async #replace(old: readonly ChunkEntry[], nodes: readonly FactNode[]): Promise<ChunkEntry[]> {
    for (const [lastId] of old) this.#transaction.delete('chunks', lastId);
    const entries: ChunkEntry[] = [];
    for (const [lastId, chunk] of encodeChunks(nodes, this.idOf)) {
      const written = this.#transaction.put('chunks', lastId, chunk);
      entries.push([lastId, weightOf(chunk)]);
      // A full chunk is a breath's worth of work too.
      if (weightOf(chunk) >= FULL_WEIGHT) await written;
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
