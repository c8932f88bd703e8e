import { isHash } from '../fact/hash.ts';
import {
  type FactReference,
  type Fields,
  isRecord,
  keyOf,
  mapPredecessors,
  type Signature,
  type SignedRecord,
} from '../fact/record.ts';
import { requiredPredecessors } from '../fact/versions.ts';
import { FactlineError } from '../text/error.ts';
import { isJsonObject } from '../text/json.ts';

/**
 * Predecessors are positions of earlier entries in the same list. An entry with no fields only names a fact. One with
 * `null` for fields names a fact that the receiver need not have: an earlier version, or an unlisted ancestor.
 */
export type PackedFact = readonly [
  type: string,
  hash: string,
  fields?: Fields | null,
  predecessors?: Readonly<Record<string, number | readonly number[]>>,
  signatures?: readonly Signature[],
];

/** Packs facts that are listed predecessors first. A bare reference, or a predecessor not among them, is only named. */
export function packFacts(records: Iterable<SignedRecord | FactReference>, unlisted: readonly string[] = []): PackedFact[] {
  const packed: PackedFact[] = [];
  const positions = new Map<string, number>();
  const add = (reference: FactReference, entry: PackedFact): number => {
    positions.set(keyOf(reference), packed.length);
    return packed.push(entry) - 1;
  };
  const namePrior = (fact: FactReference): number => positions.get(keyOf(fact)) ?? add(fact, [fact.type, fact.hash, null]);
  const name = (fact: FactReference): number => {
    const position = namePrior(fact);
    if (packed[position][2] === null) packed[position] = [fact.type, fact.hash];
    return position;
  };
  for (const record of records) {
    if (isRecord(record)) {
      const { type, hash, fields, predecessors, signatures }: SignedRecord = record;
      const roles = mapPredecessors(predecessors, namePrior);
      for (const required of requiredPredecessors(record)) if (!unlisted.includes(required.type)) name(required);
      add(record, signatures?.length ? [type, hash, fields, roles, signatures] : [type, hash, fields, roles]);
    } else {
      name(record);
    }
  }
  return packed;
}

/**
 * Gives the records, predecessors first, and the facts that were only named, except for mere priors. `references` has
 * the fact at each position. It checks the shape, not the hashes. Predecessors are bare references.
 */
export function unpackFacts(packed: unknown): { records: SignedRecord[]; named: FactReference[]; references: FactReference[] } {
  const records: SignedRecord[] = [];
  const named: FactReference[] = [];
  const references: FactReference[] = [];
  const fail = (): never => {
    throw new FactlineError(
      'invalid-request',
      `Packed fact ${references.length} must be [type, hash, fields, positions of earlier facts].`,
    );
  };
  const at = (position: unknown): FactReference => (typeof position === 'number' && references[position]) || fail();
  for (const entry of Array.isArray(packed) ? packed : fail()) {
    const [type, hash, fields, roles, signatures] = Array.isArray(entry) ? (entry as unknown as PackedFact) : fail();
    if (typeof type !== 'string' || !isHash(hash)) fail();
    const reference = { type, hash };
    if (fields === undefined) {
      named.push(reference);
    } else if (fields !== null) {
      if (!isJsonObject(fields) || !isJsonObject(roles)) fail();
      const predecessors = Object.fromEntries(
        Object.entries(roles!).map(([role, held]) => [role, Array.isArray(held) ? held.map(at) : at(held)]),
      );
      records.push(signatures ? { type, hash, fields, predecessors, signatures } : { type, hash, fields, predecessors });
    }
    references.push(reference);
  }
  return { records, named, references };
}
