// An extract is a stored copy of the few facts that a page with a limited list reads. A cold start loads it, and the facts
// stored since, in place of whole types. It is only a shortcut: whatever it cannot answer is answered by the whole types.

import type { DownStep } from '../engine/down-steps.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { ValueOrder } from '../engine/values.ts';
import type { FactReference } from '../fact/record.ts';
import { type Chunk, encodeChunks } from './chunk.ts';
import type { Transaction } from './database.ts';
import type { HashFilter } from './hash-filter.ts';
import type { Head } from './head.ts';

/** Types that take fewer bytes than this load so quickly that an extract would gain nothing. */
export const SMALLEST_WORTH_IT = 1_000_000;
/** A page that reads more facts than this gets no extract. */
export const MOST_FACTS = 50_000;
/** A cut has at least twice the rows that are wanted and this many more, so that it outlasts one `--more` and some deletions. */
export const SPARE_ROWS = 20;
/** A database keeps only so many extracts, and drops the oldest. */
const MOST_EXTRACTS = 16;

/** What a query reads, if it can do with a part of its types. */
export interface Reading {
  readonly types: Iterable<string>;
  /** The facts that it starts from. */
  readonly roots: readonly FactReference[];
  readonly steps: readonly DownStep[];
  /** A limited list gives this in place of its first step, and sees for itself whether enough of its rows are loaded. */
  readonly cut?: WantedCut;
}

export interface WantedCut extends Pick<Cut, 'key' | 'step' | 'keyTypes'> {
  /** The owner's hash. There is none if the owner is the current user. */
  readonly owner: string | undefined;
  /** How many rows the list opens with. */
  readonly wanted: number;
  /** The sort keys, if each is a field of the row. */
  readonly byFields: readonly { readonly field: string; readonly order: ValueOrder }[] | undefined;
}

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
  /** Set if it was made from chunks, before the page had rows. It then has no filters, and lacks what only rows ask for. */
  readonly isDraft?: boolean;
  /** The types of which it would hold every fact. They load from their own chunks. */
  readonly whole: readonly string[];
  readonly parts: ReadonlyMap<string, ExtractPart>;
  readonly steps: readonly DownStep[];
  readonly cuts: readonly Cut[];
}

/** The key in the table `settings` of the extract that has the cuts with these keys. */
export const extractKey = (cuts: readonly string[]): string => `extract ${cuts}`;

/** Stores an extract in place of any with the same cuts, and gives what the head must now list. */
export function putExtract(
  transaction: Transaction,
  { extracts = [] }: Head,
  extract: Extract,
  servedCuts: readonly Pick<Cut, 'key'>[] = extract.cuts,
): Head['extracts'] {
  const cuts = [...new Set(servedCuts.map(({ key }) => key))].sort();
  const all = [cuts, ...extracts.filter((other) => extractKey(other) !== extractKey(cuts))];
  for (const dropped of all.splice(MOST_EXTRACTS)) transaction.delete('settings', extractKey(dropped));
  transaction.put('settings', extractKey(cuts), extract);
  return all;
}

/** The chunks of an extract's part, for facts in the order of their ids. */
export function chunksOf(facts: readonly FactNode[]): ExtractPart['chunks'] {
  return Array.from(
    encodeChunks(facts, ({ id }) => id),
    ([lastId, chunk]) => [lastId, chunk],
  );
}

/** Reads the extract that has the most of the wanted cuts, or the latest of several. */
export async function readExtract(transaction: Transaction, head: Head, wanted: readonly string[]): Promise<Extract | undefined> {
  const countIn = (cuts: readonly string[] = []): number => cuts.filter((key) => wanted.includes(key)).length;
  const best = head.extracts?.toSorted((left, right) => countIn(right) - countIn(left))[0];
  return countIn(best) > 0 ? transaction.get<Extract>('settings', extractKey(best!)) : undefined;
}
