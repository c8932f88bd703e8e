import { type DownStep, isSameStep } from '../engine/down-steps.ts';
import { shortKeyAt, shortKeyOf } from '../engine/fact-node.ts';
import type { Graph } from '../engine/graph.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { DIGEST_LENGTH } from '../fact/hash.ts';
import { type FactRecord, type FactReference, isRecord, keyOf, listOf, predecessorsOf } from '../fact/record.ts';
import { requiredPredecessors } from '../fact/versions.ts';
import { type Chunk, type DecodedChunk, unlinkedRoles } from './chunk.ts';
import type { Transaction } from './database.ts';
import type { Cut, Extract } from './extract.ts';
import { addToFilter, emptyFilter, type HashFilter, mayHold } from './hash-filter.ts';
import type { ChunkEntry, Head } from './head.ts';

/**
 * The types of which only some facts are in the graph, because they were loaded from an extract.
 *
 * Every fact in the graph has its ancestors there, and all the successors that `steps` lead to. So a query that takes only
 * those steps gives the same answer as it would with whole types.
 */
export class PartialTypes {
  /** For each of the types, the filter of its stored facts that are not in the graph, if it has one. */
  readonly filters = new Map<string, HashFilter | undefined>();
  readonly extract: Pick<Extract, 'lastId' | 'whole' | 'isDraft'> | undefined;
  steps: readonly DownStep[];
  cuts: readonly Cut[];

  constructor(extract?: Extract) {
    for (const [type, { filter }] of extract?.parts ?? []) this.filters.set(type, filter?.slice());
    this.extract = extract && { lastId: extract.lastId, whole: extract.whole, isDraft: extract.isDraft };
    this.steps = extract?.steps ?? [];
    this.cuts = extract?.cuts ?? [];
  }

  get types(): string[] {
    return [...this.filters.keys()];
  }

  has(type: string): boolean {
    return this.filters.has(type);
  }

  hasStep(step: DownStep): boolean {
    return this.steps.some((each) => isSameStep(each, step));
  }

  lacksFilter(type: string): boolean {
    return this.has(type) && !this.filters.get(type);
  }

  /** Makes a type's filter from the hashes in its chunks, which is much quicker than loading them. */
  async readFilter(transaction: Transaction, head: Head, type: string): Promise<void> {
    const read = async ([lastId]: ChunkEntry): Promise<Uint8Array> => (await transaction.get<Chunk>('chunks', lastId))!.digests;
    const columns = await Promise.all(head.types.get(type)?.chunks.map(read) ?? []);
    const filter = emptyFilter(columns.reduce((sum, { length }) => sum + length, 0) / DIGEST_LENGTH);
    for (const digests of columns) {
      for (let at = 0; at < digests.length; at += DIGEST_LENGTH) addToFilter(filter, shortKeyAt(digests, at));
    }
    if (this.has(type)) this.filters.set(type, filter);
  }

  /** The types that must become whole together with this one, since its other facts have successors too. */
  typesBelow(type: string): string[] {
    return this.has(type) ? this.steps.flatMap((step) => (step.from === type ? step.type : [])) : [];
  }

  /** Call it when a type has become whole, or has left memory. */
  remove(type: string): void {
    if (!this.filters.delete(type)) return;
    this.steps = this.steps.filter((step) => step.type !== type);
    this.cuts = this.cuts.filter(({ step, keyTypes }) => step.type !== type && !keyTypes.includes(type));
  }

  /**
   * Of the facts that were stored since, picks those whose predecessors are all loaded. Gives nothing if one of the others
   * could change an answer, such as an edit of the sort key of a row that is not loaded.
   */
  pick(graph: Graph, chunks: readonly DecodedChunk[], isLoaded: (id: number) => boolean): Set<number> | undefined {
    const picked = new Set<number>();
    const has = (id: number): boolean => picked.has(id) || isLoaded(id);
    for (const node of chunks.flatMap(({ nodes }) => nodes).sort((left, right) => left.id - right.id)) {
      const { type } = node;
      const roles = unlinkedRoles(node);
      const ids = [...roles.values()].flat();
      // There is no telling whether a predecessor that is named by its hash is stored.
      if (!ids.every((id) => typeof id === 'number')) return undefined;
      if (ids.every(has)) {
        picked.add(node.id);
        continue;
      }
      const idsIn = (step: DownStep) => (step.type === type && (roles.get(step.role) as number[] | undefined)) || [];
      const matters =
        this.steps.some((step) => idsIn(step).some(has)) ||
        this.cuts.some(({ step, owner, keyTypes }) => keyTypes.includes(type) || idsIn(step).includes(owner));
      if (matters || graph.tables.get(type)?.findSame(node)) return undefined;
      const filter = this.filters.get(type);
      if (filter) addToFilter(filter, node.shortKey);
    }
    return picked;
  }

  /**
   * Picks those of the facts and their ancestors that may be stored although the graph does not have them so.
   * `hasAll` says whether every stored fact of a type is in the graph.
   */
  inDoubt(graph: Graph, facts: readonly FactReference[], hasAll: (type: string) => boolean): FactReference[] {
    const given = new Map(facts.filter(isRecord).map((record) => [keyOf(record), record]));
    const fullest = (fact: FactReference): FactReference => {
      const node = graph.nodeOf(fact);
      return node && !node.isStub ? node : (given.get(keyOf(fact)) ?? fact);
    };
    const isStored = (fact: FactReference): boolean => !!graph.nodeOf(fact)?.id;
    const isOpen = (fact: FactReference): fact is FactRecord => isRecord(fact) && !isStored(fact);
    const isNew = (record: FactRecord): boolean => {
      const filter = this.filters.get(record.type);
      const isAtStep = ({ type, role, from }: DownStep): boolean =>
        type === record.type && listOf(record.predecessors[role]).some((each) => each.type === from);
      return (
        hasAll(record.type) ||
        requiredPredecessors(record).some((each) => !isStored(each) && !graph.unlisted.includes(each.type)) ||
        this.steps.some(isAtStep) ||
        (!!filter && !mayHold(filter, shortKeyOf(record.hash)))
      );
    };
    const doubted = new Map<string, FactReference>();
    for (const fact of predecessorsFirst(facts.map(fullest), (each) => (isOpen(each) ? predecessorsOf(each).map(fullest) : []))) {
      const isSettled = isOpen(fact)
        ? !predecessorsOf(fact).some((each) => doubted.has(keyOf(each))) && isNew(fact)
        : graph.nodeOf(fact) || hasAll(fact.type);
      if (!isSettled) doubted.set(keyOf(fact), fact);
    }
    return [...doubted.values()];
  }
}
