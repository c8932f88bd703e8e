import type { ChunkBounds } from './bounds.ts';

/** A chunk's key, which is the id of its last fact, and its approximate size in bytes. Only a large one has bounds. */
export type ChunkEntry = readonly [lastId: number, size: number, bounds?: ChunkBounds];

export interface TypeEntry {
  /** The types of its facts' predecessors, which load with it. */
  readonly parents: readonly string[];
  readonly chunks: readonly ChunkEntry[];
  /** The id at which the overrides of its facts last changed, if it has ever had any. */
  readonly overridden?: number;
  /** The id of the last of its facts that was written on this device. Format 1 did not note it. */
  readonly written?: number;
}

/** The table of contents of a database. Every transaction reads it first, and every change to facts replaces it. */
export interface Head {
  /** A random number that the first write sets. A tab that finds a different one knows that the database was cleared. */
  readonly epoch?: number;
  /** Facts, tombstones and changes to overrides are numbered in one sequence, and this is its end. */
  readonly lastId: number;
  readonly lastTombstone: number;
  /** The replicator has every fact written on this device whose id is at most this. */
  readonly acknowledged: number;
  /** How many facts the outbox holds. */
  readonly unsent: number;
  /** Counts the changes to refusals and to the user, so that no tab has to read those at each write. */
  readonly notices: number;
  /** Is set once a file has been stored. It counts those that are not sent, and those of them that the replicator turns away. */
  readonly files?: { readonly unsent: number; readonly rejected: number };
  readonly types: ReadonlyMap<string, TypeEntry>;
  /** The id at which the device last let go of received facts. Any earlier fact may lack successors that it once had here. */
  readonly letGoAt?: number;
  /** For each stored extract, the keys of its cuts. The latest comes first. */
  readonly extracts?: readonly (readonly string[])[];
}

/** Its key in the table `settings`. */
export const HEAD_KEY = 'head';

/** The key in the table `settings` of a map from the ids of one type's facts to their overrides. */
export const overridesKey = (type: string): string => `overrides ${type}`;

export const EMPTY_HEAD: Head = { lastId: 0, lastTombstone: 0, acknowledged: 0, unsent: 0, notices: 0, types: new Map() };

/** Gives the names together with all that can be reached from them through `next`. */
export function closureOf(names: Iterable<string>, next: (name: string) => Iterable<string> | undefined): Set<string> {
  const found = new Set(names);
  for (const name of found) for (const other of next(name) ?? []) found.add(other);
  return found;
}

/** About how many bytes the facts of these types take. */
export function sizeOf({ types }: Head, names: Iterable<string> = types.keys()): number {
  return [...names].flatMap((name) => types.get(name)?.chunks ?? []).reduce((sum, [, size]) => sum + size, 0);
}

/** No fact of these types with a later id was written on this device. */
export function lastWritten({ types }: Pick<Head, 'types'>, names: readonly string[]): number {
  return Math.max(0, ...names.map((name) => types.get(name)?.written ?? types.get(name)?.chunks.at(-1)?.[0] ?? 0));
}

/** A text that changes whenever a fact has been erased, or one of these types has been hidden. */
export function erasuresIn({ lastTombstone, types }: Head, names: Iterable<string> = types.keys()): string {
  return [lastTombstone, ...[...names].map((name) => types.get(name)?.overridden)].filter(Boolean).join();
}

/** The types, and those of all stored facts that could descend from them. */
export function withDescendantTypes({ types }: Head, names: Iterable<string>): Set<string> {
  return closureOf(names, (name) => [...types.keys()].filter((type) => types.get(type)!.parents.includes(name)));
}
