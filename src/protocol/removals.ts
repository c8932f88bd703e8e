import { type FactRecord, predecessorsOf } from '../fact/record.ts';

/** A removal may carry a short reason, but no content of its own. */
const LONGEST_FIELDS = 1024;
const TIME_OR_GUID = /^(\d{4}-\d\d-\d\dT[\d:.]{5,12}Z|[\da-f-]{36})$/i;

/**
 * Whether a fact takes something away, as a deletion or an ended grant does. Such a fact may pass writes that are over
 * a quota, so the device and the replicator must agree on it.
 *
 * `policyTypes` are the types that the policy negates or purges by. A policy need not mention a deletion that only
 * pages test for, so `.Deleted` always counts, and so does a bare mark on one fact, such as `Task.Removed(task, at)`.
 */
export function isRemoval(fact: FactRecord, policyTypes: readonly string[]): boolean {
  const { type, fields } = fact;
  if (JSON.stringify(fields).length > LONGEST_FIELDS) return false;
  if (policyTypes.includes(type) || type.endsWith('.Deleted')) return true;
  const predecessors = predecessorsOf(fact);
  return (
    predecessors.length === 1 &&
    type.startsWith(predecessors[0].type) &&
    Object.values(fields).every((value) => typeof value === 'string' && TIME_OR_GUID.test(value))
  );
}
