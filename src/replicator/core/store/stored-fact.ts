// A fact as the core sees it, and its rows.

import { type FactRecord, type FactReference, mapPredecessors } from '../../../fact/record.ts';
import { PRIOR } from '../../../fact/versions.ts';
import { getOrAdd } from '../collections.ts';
import { digest } from './digest.ts';
import type { EdgeRow, FactRow, Remnant } from './schema.ts';

export type Roles = Readonly<Record<string, number | readonly number[]>>;

/** A fact without its fields. Facts are numbered from 1 in the order of their commits, predecessors first. */
export interface StoredFact extends FactReference {
  readonly id: number;
  readonly roles: Roles;
  /** About the length of its record as text. */
  readonly size: number;
  /** The tag of the user who sent it first, under a policy. */
  readonly sender: string | null;
  /** No query finds it and nobody can read it. That is also so for a stub, which was never stored whole. */
  readonly purged: boolean;
  readonly remnant: Remnant | null;
}

/**
 * The type of a replacement claim, which says that a version is replaced although no stored version names it in `prior`.
 * A claim looks like the missing version, without fields: it has the `prior`, and the roles that the two have in common.
 */
export const CLAIM_TYPE = 'Factline.Replaced';

/** The link of the edges from the root of a purge in paths and from its markers. Only a later purge follows it. */
export const REMNANT_LINK = 'remnant';

export const HEADER_COLUMNS = ['id', 'size', 'sender', 'hash', 'type', 'roles', 'remnant'] as const;

export type FactHeader = Pick<FactRow, (typeof HEADER_COLUMNS)[number]>;

/** PostgreSQL cannot index long text. */
const LONGEST_LINK = 200;
export const REFERENCE_SIZE = 120;

export function fromRow({ id, size, sender, hash, type, roles, remnant }: FactHeader): StoredFact {
  return {
    id,
    type: JSON.parse(type),
    hash,
    roles: roles ? JSON.parse(roles) : {},
    size,
    sender,
    purged: !roles || !!remnant,
    remnant,
  };
}

export function toRow(fact: StoredFact, fields: string | null, seen: number, bases: string | null = null): FactRow {
  const { id, size, sender, hash, type, purged, remnant } = fact;
  const roles = purged && !remnant ? null : JSON.stringify(fact.roles);
  return {
    id,
    locator: locatorOf(fact),
    kind: kindOf(type),
    size,
    seen,
    sender,
    hash,
    type: JSON.stringify(type),
    roles,
    fields,
    bases,
    remnant,
  };
}

/** Turns a record into a stored fact, in which predecessors are numbers. */
export function numbered(
  record: FactRecord,
  id: number,
  idOf: (predecessor: FactReference) => number,
  fields: string,
  sender: string | null,
): StoredFact {
  const { type, hash } = record;
  let size = REFERENCE_SIZE + type.length + fields.length;
  const roles = mapPredecessors(record.predecessors, (predecessor) => {
    size += REFERENCE_SIZE + predecessor.type.length;
    return idOf(predecessor);
  });
  for (const role of Object.keys(roles)) size += role.length;
  return { id, type, hash, roles, size, sender, purged: false, remnant: null };
}

/** What is left of a purged fact. Its sender stays, so that they can be told. */
export function purgeMark({ type, hash }: FactReference, id: number, sender: string | null = null): StoredFact {
  return { id, type, hash, roles: {}, size: 0, sender, purged: true, remnant: null };
}

/** A number for a type, made with the FNV-1a hash. */
export function kindOf(type: string): number {
  let kind = 0x811c9dc5;
  for (let at = 0; at < type.length; at++) kind = Math.imul(kind ^ type.charCodeAt(at), 0x01000193);
  return kind >>> 0;
}

/** An index of numbers is a tenth the size of an index of hashes. */
export function locatorOf({ type, hash }: FactReference): number {
  const bytes = atob(hash.slice(0, 8));
  let locator = 0;
  for (let at = 0; at < bytes.length; at++) locator = locator * 256 + bytes.charCodeAt(at);
  return locator + kindOf(type);
}

export function linkOf(type: string, role: string): string {
  const link = JSON.stringify([type, role]);
  return link.length > LONGEST_LINK ? digest(link) : link;
}

/** The distinct predecessors in one role. */
export function idsIn({ roles }: StoredFact, role: string): readonly number[] {
  const held = Object.hasOwn(roles, role) ? roles[role] : [];
  return typeof held === 'number' ? [held] : held.length > 1 ? [...new Set(held)] : held;
}

/** The facts that a fact lists in `prior`. Those of its own type are its earlier versions. */
export function priorIds(fact: StoredFact): readonly number[] {
  return Array.isArray(fact.roles[PRIOR]) ? idsIn(fact, PRIOR) : [];
}

/** The roles other than `prior` in which two facts have a predecessor in common. */
export function commonRoles(one: StoredFact, other: StoredFact): string[] {
  return Object.keys(one.roles).filter((role) => {
    const others = new Set(role === PRIOR ? [] : idsIn(other, role));
    return idsIn(one, role).some((id) => others.has(id));
  });
}

/** Whether two facts have the same predecessors, apart from `prior`. */
export function haveSameRoles(one: StoredFact, other: StoredFact): boolean {
  const textOf = (fact: StoredFact, role: string) => idsIn(fact, role).toSorted().join();
  return Object.keys({ ...one.roles, ...other.roles }).every(
    (role) => role === PRIOR || textOf(one, role) === textOf(other, role),
  );
}

/** A predecessor that stands in several places is listed for each. */
export function predecessorIds({ roles }: StoredFact): number[] {
  const ids: number[] = [];
  for (const held of Object.values(roles)) {
    if (typeof held === 'number') ids.push(held);
    else for (const id of held) ids.push(id);
  }
  return ids;
}

export function edgesOf(fact: StoredFact): EdgeRow[] {
  if (fact.remnant)
    return [...new Set(predecessorIds(fact))].map((predecessor) => ({ predecessor, link: REMNANT_LINK, successor: fact.id }));
  const edges: EdgeRow[] = [];
  for (const role of Object.keys(fact.roles)) {
    const link = linkOf(fact.type, role);
    for (const predecessor of idsIn(fact, role)) edges.push({ predecessor, link, successor: fact.id });
  }
  return edges;
}

/** A map from facts. A save asks about each fact many times, and a key from `keyOf` is copied and hashed each time. */
export class ReferenceMap<Value> {
  readonly #byType = new Map<string, Map<string, Value>>();

  get({ type, hash }: FactReference): Value | undefined {
    return this.#byType.get(type)?.get(hash);
  }

  has({ type, hash }: FactReference): boolean {
    return this.#byType.get(type)?.has(hash) ?? false;
  }

  set({ type, hash }: FactReference, value: Value): void {
    getOrAdd(this.#byType, type, () => new Map()).set(hash, value);
  }

  delete({ type, hash }: FactReference): void {
    this.#byType.get(type)?.delete(hash);
  }
}
