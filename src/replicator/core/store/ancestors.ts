import { PRIOR } from '../../../fact/versions.ts';
import { Budget, ROW_BYTES } from '../limits/budget.ts';
import type { MemoryClaim } from '../limits/memory-pool.ts';
import type { StoredGraph } from './graph.ts';
import { idsIn, linkOf, predecessorIds, priorIds, type StoredFact } from './stored-fact.ts';

/** An ancestry with more generations than this is probably a long history of versions. */
export const SHALLOW = 8;
const MOST_GUESSED = 100_000;

/**
 * A history has a generation for each version, and would cost a lookup for each. Its versions are also successors of
 * one owner, so two lookups fetch them all.
 */
async function fetchVersions(graph: StoredGraph, version: StoredFact): Promise<void> {
  const isOwner = (id: number) => graph.fact(id).type !== version.type;
  await graph.fetch(predecessorIds(version));
  if (predecessorIds(version).every(isOwner)) return;
  const role = Object.keys(version.roles).find((name) => idsIn(version, name).some(isOwner));
  if (role === undefined) return;
  const owner = idsIn(version, role).find(isOwner)!;
  const link = linkOf(version.type, role);
  await graph.fetchSuccessors([owner], link, new Budget());
  await graph.fetch(
    graph
      .successors(owner, link)
      .filter((id) => id < version.id)
      .slice(-MOST_GUESSED),
  );
}

export interface AncestorOptions {
  /** May drop some facts of a generation. Their ancestors are then left out too, unless other facts lead to them. */
  readonly keep?: (generation: number[], depth: number) => Promise<number[]> | number[];
  readonly claim?: MemoryClaim;
  /** Whether earlier versions count as ancestors, as they do in Jinaga. */
  readonly throughPrior?: boolean;
  /** An unlisted ancestor is left out, with all above it, unless this view holds it. */
  readonly view?: { fetchPositions(ids: Iterable<number>): Promise<void>; position(id: number): number };
}

/** The predecessors of a fact without its earlier versions. Those in `prior` must be fetched. */
export function requiredIds(graph: StoredGraph, fact: StoredFact): number[] {
  if (priorIds(fact).length === 0) return predecessorIds(fact);
  const others = priorIds(fact).filter((id) => graph.fact(id).type !== fact.type);
  return predecessorIds({ ...fact, roles: { ...fact.roles, [PRIOR]: others } });
}

/** The facts with their ancestors, fetched, and listed predecessors first. */
export async function withAncestors(
  graph: StoredGraph,
  ids: Iterable<number>,
  { keep, claim, throughPrior, view }: AncestorOptions = {},
): Promise<StoredFact[]> {
  const budget = new Budget();
  const seen = new Set(ids);
  const facts: StoredFact[] = [];
  let nextGuess = SHALLOW;
  for (let generation = [...seen], depth = 0; generation.length > 0; depth++) {
    claim?.take(generation.length * ROW_BYTES);
    await graph.fetch(generation);
    const unlisted = new Set(depth > 0 ? generation.filter((id) => graph.isUnlisted(id)) : []);
    if (unlisted.size > 0) {
      await view?.fetchPositions(unlisted);
      generation = generation.filter((id) => !unlisted.has(id) || (view?.position(id) ?? Infinity) < Infinity);
    }
    const kept = (keep ? await keep(generation, depth) : generation).map((id) => graph.fact(id));
    generation = [];
    if (!throughPrior) await graph.fetch(kept.flatMap(priorIds));
    for (const fact of kept) {
      if (!fact.purged) facts.push(fact);
      for (const id of throughPrior ? predecessorIds(fact) : requiredIds(graph, fact))
        if (seen.size < seen.add(id).size) generation.push(id);
    }
    if (depth === nextGuess) {
      nextGuess *= 2;
      for (const fact of kept.slice(0, SHALLOW)) await fetchVersions(graph, fact);
    }
    await budget.takeTurn();
  }
  return facts.sort((left, right) => left.id - right.id);
}
