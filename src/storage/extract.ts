// An extract is a stored copy of the few facts that a page with a limited list reads. A cold start loads it, and the facts
// stored since, in place of whole types. It is only a shortcut: whatever it cannot answer is answered by the whole types.

import type { DownStep } from '../engine/down-steps.ts';
import type { FactReference } from '../fact/record.ts';
import type { Chunk } from './chunk.ts';
import type { Transaction } from './database.ts';
import type { HashFilter } from './hash-filter.ts';
import type { Head } from './head.ts';

/** A place in a sorted list: a fact, with the values that it is sorted by. */
export interface ListEdge extends FactReference {
  readonly values: readonly unknown[];
}

/** The start of a sorted list. It has every fact that the step leads to from `owner`, up to the edge, whatever its conditions. */
export interface Cut {
  /** Stands for the step, the owner and the order. */
  readonly key: string;
  readonly step: DownStep;
  /** The owner's id. */
  readonly owner: number;
  /** The types that the sort keys step to. A new fact of one of them can move a row across the edge. */
  readonly keyTypes: readonly string[];
  /** There is none if the list has no more facts. */
  readonly edge: ListEdge | undefined;
}

export interface ExtractPart {
  /** Each with the id of its last fact. */
  readonly chunks: readonly (readonly [number, Chunk])[];
  /** Holds all the type's facts, if the steps alone cannot show that a fact is new. */
  readonly filter: HashFilter | undefined;
}

/** With each of its facts it has all the ancestors, and all the successors that `steps` lead to. */
export interface Extract {
  /** The head's `lastId` when it was made. */
  readonly lastId: number;
  /** The types of which it would hold every fact. They load from their own chunks. */
  readonly whole: readonly string[];
  readonly parts: ReadonlyMap<string, ExtractPart>;
  readonly steps: readonly DownStep[];
  readonly cuts: readonly Cut[];
}

/** The key in the table `settings` of the extract that has the cuts with these keys. */
export const extractKey = (cuts: readonly string[]): string => `extract ${cuts}`;

/** Reads the extract that has the most of the wanted cuts, or the latest of several. */
export async function readExtract(transaction: Transaction, head: Head, wanted: readonly string[]): Promise<Extract | undefined> {
  const countIn = (cuts: readonly string[] = []): number => cuts.filter((key) => wanted.includes(key)).length;
  const best = head.extracts?.toSorted((left, right) => countIn(right) - countIn(left))[0];
  return countIn(best) > 0 ? transaction.get<Extract>('settings', extractKey(best!)) : undefined;
}
