// Works out what a refusal undoes: the later writes that build on it, and the ancestors that nothing needs any more.

import type { FactNode } from '../../engine/fact-node.ts';
import { predecessorsFirst } from '../../fact/ancestry.ts';
import { USER_TYPE } from '../../model/fact-type.ts';
import type { OutboxEntry, Store } from '../../storage/store.ts';
import { factsBetween, unsentOf } from './batch.ts';

interface Content {
  readonly written: readonly FactNode[];
  readonly ancestors: readonly FactNode[];
}

export interface Rollback {
  /** The facts that must leave the device, without their descendants. */
  readonly leaving: readonly FactNode[];
  /** For each entry, the facts that were written and the ancestors that were stored with them. */
  readonly contents: ReadonlyMap<OutboxEntry, Content>;
  /** The later entries that fail as a whole. */
  readonly dropped: readonly OutboxEntry[];
  /** The new versions of the entries that take over ancestors from a refused one. */
  readonly updated: readonly OutboxEntry[];
}

/** The predecessors that a fact falls with. A version that the replicator has taken outlasts a refused `prior`. */
export function footingOf(fact: FactNode, mayErase: (fact: FactNode) => boolean): FactNode[] {
  return mayErase(fact) ? fact.parents : fact.requiredParents;
}

/** `refused` is the first unit of `entries`. `mayErase` is false for a fact that the replicator is known to have. */
export function planRollback(
  store: Store,
  entries: readonly OutboxEntry[],
  refused: readonly FactNode[],
  mayErase: (fact: FactNode) => boolean,
): Rollback {
  const gone = new Set<FactNode>();
  const unneeded = new Set<FactNode>();
  const contents = new Map<OutboxEntry, Content>();
  const [dropped, updated]: OutboxEntry[][] = [[], []];
  const buildsOnGone = (fact: FactNode): boolean => footingOf(fact, mayErase).some((parent) => gone.has(parent));
  const unneededParents = (fact: FactNode): FactNode[] => fact.parents.filter((parent) => unneeded.has(parent));

  for (const entry of entries) {
    const isFirst = entry === entries[0];
    const own = unsentOf(store, entry);
    const restated = store.factsAt(entry.restates);
    const implied = new Set(store.factsAt(entry.implied).sort((left, right) => left.id - right.id));
    const written = [...restated, ...own.filter((fact) => !implied.has(fact))];
    contents.set(entry, { written, ancestors: [...implied].filter((fact) => !restated.includes(fact)) });

    for (const fact of implied) if (buildsOnGone(fact)) gone.add(fact);
    const failsWhole = !entry.splits && (isFirst || own.some(buildsOnGone) || restated.some((fact) => gone.has(fact)));
    for (const fact of own) {
      const isAtFault = failsWhole ? !implied.has(fact) : isFirst && refused.includes(fact);
      if ((isAtFault && mayErase(fact)) || buildsOnGone(fact)) gone.add(fact);
    }
    for (const fact of restated) if (failsWhole && implied.has(fact) && mayErase(fact)) gone.add(fact);
    if (failsWhole || own.some((fact) => gone.has(fact))) {
      for (const fact of implied) if (!gone.has(fact) && fact.type !== USER_TYPE && mayErase(fact)) unneeded.add(fact);
    }
    if (failsWhole) {
      if (!isFirst) dropped.push(entry);
    } else if (unneeded.size > 0) {
      // The part of an import that is acknowledged already counts too.
      const stored = [...factsBetween(store, entry.firstId - 1, entry.lastId)].flatMap(({ facts }) => facts);
      const kept = [...implied].filter((fact) => !unneeded.has(fact));
      const staying = [...kept, ...restated, ...stored].filter((fact) => !gone.has(fact));
      const needed = predecessorsFirst(staying, unneededParents).filter((fact) => unneeded.delete(fact));
      if (needed.length > 0) updated.push({ ...entry, implied: [...new Set([...needed, ...implied])].map(({ id }) => id) });
    }
  }
  return { leaving: [...gone, ...unneeded], contents, dropped, updated };
}
