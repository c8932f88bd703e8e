import type { FactNode } from '../engine/fact-node.ts';
import { missingPredecessor, type Graph } from '../engine/graph.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { isRecord, keyOf, predecessorsOf, type FactRecord, type FactReference } from '../fact/record.ts';
import { requiredPredecessors } from '../fact/versions.ts';
import { inSlices } from './slices.ts';

export interface Staged {
  /** The node of each record. */
  readonly nodes: FactNode[];
  /** The nodes that are neither present nor stored, their ancestors included, predecessors first. */
  readonly fresh: FactNode[];
}

/** The types that must be loaded to tell which of the records and their ancestors are new. */
export async function typesToStage(graph: Graph, records: readonly FactRecord[]): Promise<Set<string>> {
  const types = new Set<string>();
  const ancestors = new Set<FactRecord>();
  const visit = (record: FactRecord): void => {
    types.add(record.type);
    for (const predecessor of predecessorsOf(record)) {
      types.add(predecessor.type);
      if (isRecord(predecessor) && !graph.find(predecessor)) ancestors.add(predecessor);
    }
  };
  await inSlices(records, (slice) => slice.forEach(visit));
  // A set's loop also reaches what is added meanwhile.
  for (const ancestor of ancestors) visit(ancestor);
  return types;
}

/**
 * Gives the records, in any order, and their ancestors nodes that no view sees yet. A predecessor that is only named
 * must be on the device or among the records, unless it is an earlier version or is unlisted.
 */
export async function stage(graph: Graph, records: readonly FactRecord[]): Promise<Staged> {
  const fresh = new Set<FactNode>();
  const nodes: FactNode[] = [];
  let byKey: Map<string, FactRecord> | undefined;
  const isStaged = (reference: FactReference): boolean => {
    const node = graph.nodeOf(reference);
    return node !== undefined && (node.present || node.id > 0 || fresh.has(node));
  };
  const unstagedPredecessors = (record: FactRecord): FactRecord[] =>
    predecessorsOf(record)
      .filter((predecessor) => !isStaged(predecessor))
      .flatMap((predecessor) => {
        if (isRecord(predecessor)) return predecessor;
        byKey ??= new Map(records.map((other) => [keyOf(other), other]));
        const found = byKey.get(keyOf(predecessor));
        if (found || graph.unlisted.includes(predecessor.type)) return found ?? [];
        if (requiredPredecessors(record).some((required) => keyOf(required) === keyOf(predecessor)))
          throw missingPredecessor(record, predecessor);
        return [];
      });
  const intern = (record: FactRecord): FactNode => {
    const node = graph.intern(record);
    if (!node.present && node.id === 0) fresh.add(node);
    return node;
  };
  await inSlices(records, (slice) => {
    for (const record of slice) {
      if (!predecessorsOf(record).every(isStaged)) predecessorsFirst([record], unstagedPredecessors).forEach(intern);
      nodes.push(intern(record));
    }
  });
  return { nodes, fresh: [...fresh] };
}
