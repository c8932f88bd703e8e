/** What applications store in a field. */
export type Scalar = string | number | boolean;

/** What a field can hold. Peers may send nulls, arrays and objects; we keep those, and never create them. */
export type FieldValue = Scalar | null | readonly FieldValue[] | { readonly [key: string]: FieldValue };

export type Fields = Readonly<Record<string, FieldValue>>;

/** A fact's identity. Facts of different types may have the same hash, so the hash alone is never a key. */
export interface FactReference {
  readonly type: string;
  readonly hash: string;
}

export type Predecessors<T extends FactReference = FactReference> = Readonly<Record<string, T | readonly T[]>>;

/**
 * A fact as it is hashed, stored and sent.
 *
 * In memory a predecessor may itself be a whole record (see `isRecord`), so that a fact carries its ancestry.
 * Pass a record through `flatten` before it is serialised.
 */
export interface FactRecord extends FactReference {
  readonly fields: Fields;
  /** @internal Only a fact in a device's graph has this: its fields without those that read as absent. */
  readonly readableFields?: Fields;
  readonly predecessors: Predecessors;
}

export interface Signature {
  readonly publicKey: string;
  readonly signature: string;
}

/** A record with the signatures that travel beside it in the graph format. */
export interface SignedRecord extends FactRecord {
  readonly signatures?: readonly Signature[];
}

export function keyOf({ type, hash }: FactReference): string {
  return hash + type;
}

export function referenceTo({ type, hash }: FactReference): FactReference {
  return { type, hash };
}

export function isRecord(reference: FactReference): reference is FactRecord {
  return 'fields' in reference && !(reference as { isStub?: boolean }).isStub;
}

/** The facts in one role, whether it holds one, several or none. */
export function listOf<T extends FactReference>(role: T | readonly T[] | undefined): readonly T[] {
  return role === undefined ? [] : 'length' in role ? role : [role];
}

export function predecessorsOf<T extends FactReference>(record: { readonly predecessors: Predecessors<T> }): T[] {
  const all: T[] = [];
  for (const held of Object.values(record.predecessors)) {
    if ('length' in held) for (const predecessor of held) all.push(predecessor);
    else all.push(held);
  }
  return all;
}

export function mapRole<From extends FactReference, To>(held: From | readonly From[], replace: (fact: From) => To): To | To[] {
  return 'length' in held ? held.map(replace) : replace(held);
}

/**
 * The same roles with each predecessor replaced. It starts from a copy, so that a role named `__proto__` stays an ordinary
 * key.
 */
export function mapPredecessors<From extends FactReference, To>(
  predecessors: Predecessors<From>,
  replace: (predecessor: From) => To,
): Record<string, To | To[]> {
  const mapped: Record<string, unknown> = { ...predecessors };
  for (const role of Object.keys(mapped)) mapped[role] = mapRole(predecessors[role], replace);
  return mapped as Record<string, To | To[]>;
}

/** Plain data, with bare references as predecessors: the form that goes into JSON. */
export function flatten({ type, hash, fields, predecessors }: FactRecord): FactRecord {
  return { type, hash, fields, predecessors: mapPredecessors(predecessors, referenceTo) };
}
