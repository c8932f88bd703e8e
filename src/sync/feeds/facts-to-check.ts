// Chooses the facts whose states a device must ask for.

import type { FactNode } from '../../engine/fact-node.ts';
import { type FactRecord, keyOf, listOf } from '../../fact/record.ts';
import { PRIOR, priorVersions, requiredPredecessors } from '../../fact/versions.ts';
import { BUCKET_LENGTH, type FactsToCheck } from '../../protocol/fact-state.ts';
import type { Head, Store } from '../../storage/store.ts';

/** Gives the stored facts that a notice names. */
export function factsNoticed(store: Store, check: FactsToCheck): Promise<FactNode[]> {
  const typesIn = (head: Head): string[] =>
    [...head.types.keys()].filter((type) => check === 'all' || Object.hasOwn(check, type));
  const inBuckets = (type: string): readonly FactNode[] => {
    const buckets = check === 'all' ? check : check[type];
    if (buckets === 'all') return store.storedOf(type);
    const isInBucket = ({ hash }: FactNode): boolean => buckets.includes(hash.slice(0, BUCKET_LENGTH));
    return store.storedOf(type).filter((fact) => isInBucket(fact) || fact.parents.some(isInBucket));
  };
  return store.run({ types: typesIn, work: () => typesIn(store.head).flatMap(inBuckets) });
}

/**
 * A device that has missed some versions cannot tell whether an older one is replaced or is in conflict with the new
 * one. This gives the versions that would look like a conflict across such a gap, once the records are stored. It looks
 * only among versions with the same predecessors, since any other replacement comes with a notice. The records'
 * types must be loaded.
 */
export function versionsInDoubt(
  store: Store,
  records: readonly FactRecord[],
  isReplaced: (fact: FactRecord) => boolean,
): FactRecord[] {
  const versions = records.filter(({ predecessors }) => Array.isArray(predecessors[PRIOR]));
  const groups = new Map<string, Map<string, FactRecord>>();
  for (const version of versions) {
    if (store.graph.find(version) || extendsCurrent(store, version)) continue;
    const key = groupOf(version);
    if (!groups.has(key)) groups.set(key, new Map(siblingsOf(store, version).map((sibling) => [sibling.hash, sibling])));
  }
  for (const version of groups.size > 0 ? versions : []) groups.get(groupOf(version))?.set(version.hash, version);
  return [...groups.values()].flatMap((group) => {
    const all = [...group.values()];
    const priorsOf = (some: FactRecord[]): Set<string> => new Set(some.flatMap(priorVersions).map(({ hash }) => hash));
    const isPending = (version: FactRecord): boolean => store.graph.find(version)?.pending ?? false;
    // An unsent edit may yet be refused or fail to be stored, and the version before it would then count again.
    const [priors, surePriors] = [all, all.filter((version) => !isPending(version))].map(priorsOf);
    const heads = all.filter(
      (version) =>
        !(isPending(version) ? priors : surePriors).has(version.hash) &&
        !isReplaced(version) &&
        !store.stored(version)?.overrides?.replaced,
    );
    return heads.length > 1 && [...priors].some((hash) => !group.has(hash)) ? heads : [];
  });
}

function groupOf(version: FactRecord): string {
  return [version.type, ...requiredPredecessors(version).map(keyOf).sort()].join();
}

/** This is the usual edit. It is recognised without reading the history, so that it costs the same however long that is. */
function extendsCurrent({ graph }: Store, version: FactRecord): boolean {
  const priors = priorVersions(version).map((prior) => graph.find(prior));
  const isCurrent = (prior: FactNode | undefined): boolean =>
    prior !== undefined && !prior.overrides?.replaced && !graph.table(prior.type).index(PRIOR).hasSuccessors(prior);
  return priors.length > 0 && priors.every(isCurrent);
}

/** The versions in view that have the same predecessors. They are looked for below the predecessor that has the fewest. */
function siblingsOf({ graph }: Store, version: FactRecord): FactNode[] {
  const table = graph.table(version.type);
  const lists = Object.entries(version.predecessors)
    .filter(([role]) => role !== PRIOR)
    .flatMap(([role, held]) =>
      listOf(held).map((predecessor) => {
        const node = graph.nodeOf(predecessor);
        return node && table.index(role).hasSuccessors(node) ? table.index(role).successorsOf(node).facts : [];
      }),
    );
  const [shortest = []] = lists.sort((left, right) => left.length - right.length);
  return shortest.filter((sibling) => groupOf(sibling) === groupOf(version));
}
