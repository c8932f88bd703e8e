// A version names the versions that it replaces in `prior`. It can be stored and read without them.

import { type FactRecord, type FactReference, listOf } from './record.ts';

/** The role in which a version of a mutable property names the versions that it replaces. */
export const PRIOR = 'prior';

/** The earlier versions of a fact: those of its own type that it lists in `prior`. */
export function priorVersions({ type, predecessors }: FactRecord): FactReference[] {
  const held = predecessors[PRIOR];
  return Array.isArray(held) ? held.filter((fact) => fact.type === type) : [];
}

/** The predecessors that always go with a fact, which are all but its earlier versions. */
export function requiredPredecessors({ type, predecessors }: FactRecord): FactReference[] {
  return Object.entries(predecessors).flatMap(([role, held]) =>
    role === PRIOR && Array.isArray(held) ? held.filter((fact) => fact.type !== type) : listOf(held),
  );
}
