import type { FactNode } from '../../engine/fact-node.ts';
import { USER_TYPE } from '../../model/fact-type.ts';
import { FIELD_TYPES } from '../../model/field-types.ts';
import type { OutboxEntry, Store } from '../../storage/store.ts';
import { byteLength } from '../transport/http.ts';

/** Facts that the replicator takes or refuses together. */
export interface OutboxUnit {
  readonly facts: readonly FactNode[];
  /** Once the replicator has answered for it, every id up to this one is dealt with. */
  readonly through: number;
  /** For a fact of an import, the last id of that import. */
  readonly importEnd?: number | undefined;
}

/** The units of one save. */
export interface OutboxBatch extends OutboxUnit {
  readonly units: number;
  readonly bytes: number;
}

/** Estimates, a little too high, how many bytes the facts take in a save. */
export function estimateBytes(facts: readonly FactNode[]): number {
  let bytes = 0;
  for (const { fields, parents } of facts) bytes += byteLength(JSON.stringify(fields)) + 150 * (1 + parents.length);
  return bytes;
}

/** Takes as many units as fit into `room` bytes, and at least one. Gives undefined if there are none. */
export function batchOf(units: Iterable<OutboxUnit>, room: number): OutboxBatch | undefined {
  const taken: OutboxUnit[] = [];
  let bytes = 0;
  for (const unit of units) {
    const more = estimateBytes(unit.facts);
    if (taken.length > 0 && bytes + more > room) break;
    taken.push(unit);
    bytes += more;
  }
  const last = taken.at(-1);
  return last && { ...last, facts: [...new Set(taken.flatMap(({ facts }) => facts))], units: taken.length, bytes };
}

/** Makes a unit of each stored fact whose id lies in `(after, through]`. Their types must be loaded. */
export function* factsBetween(
  store: Store,
  after: number,
  through: number,
  include?: (fact: FactNode) => boolean,
): Iterable<OutboxUnit> {
  for (let id = after + 1; id <= through; id++) {
    const fact = store.nodeAt(id);
    if (fact && (include?.(fact) ?? true)) yield { facts: [fact], through: id };
    else if (id === through) yield { facts: [], through };
  }
}

/** Gives the facts of an entry that are still stored and not yet acknowledged. */
export function unsentOf(store: Store, entry: OutboxEntry): FactNode[] {
  return [...unitsOf(store, [{ ...entry, splits: true }])].flatMap(({ facts }) => facts);
}

export function* unitsOf(store: Store, entries: readonly OutboxEntry[]): Iterable<OutboxUnit> {
  for (const entry of entries) {
    if (entry.splits) {
      const after = Math.max(entry.firstId - 1, store.head.acknowledged);
      for (const unit of factsBetween(store, after, entry.lastId)) yield { ...unit, importEnd: entry.lastId };
    } else {
      yield { facts: [...store.factsAt(entry.restates), ...unsentOf(store, entry)], through: entry.lastId };
    }
  }
}

/**
 * A replicator takes someone else's user, or their fact with a guid, only together with a fact that builds on it.
 * If the unit may be such a fact of an import, this gives a batch of it and its descendants in that import.
 */
export function batchWithDescendants(store: Store, unit: OutboxUnit, room: number): OutboxBatch | undefined {
  const {
    facts: [fact],
    importEnd,
  } = unit;
  if (!importEnd || !fact) return undefined;
  if (fact.type !== USER_TYPE && !Object.values(fact.fields).some(FIELD_TYPES.guid.accepts)) return undefined;
  const facts = store.graph.withDescendants([fact]).filter(({ id }) => id >= fact.id && id <= importEnd);
  const units = facts.sort((left, right) => left.id - right.id).map((each) => ({ facts: [each], through: each.id }));
  return units.length > 1 ? batchOf(units, room) : undefined;
}
