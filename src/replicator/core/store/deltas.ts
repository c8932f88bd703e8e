// A long version is stored as its difference from the version before it, so that an autosave costs what was typed.

import { applyStringDelta, createStringDelta } from 'fossil-delta';
import { type FactRow, FACTS } from './schema.ts';
import type { RowReader } from './store.ts';

/** Shorter fields gain too little, and longer ones would keep other saves waiting. */
const [SHORTEST, LONGEST] = [512, 1_000_000];
/** Reading a version applies at most so many differences, which together make at most so many characters. */
const [MOST_BASES, MOST_CHARACTERS] = [32, 4_000_000];

/** The fields of a fact as JSON, with the numbers of the facts that its row builds on. */
export interface FieldsText {
  readonly text: string;
  readonly bases: readonly number[];
}

type Texts = Map<number, FieldsText & { seen: number }>;

/** A difference is made of bytes, and may cut a character in two. JSON can spell every character in ASCII. */
function inAscii(json: string): string {
  return json.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function mayHaveDelta({ length }: string): boolean {
  return length >= SHORTEST && length <= LONGEST;
}

/** The difference from the fields of an earlier version, unless it is better to store the text whole. */
export function deltaFrom(base: FieldsText, text: string): string | undefined {
  if (base.bases.length >= Math.min(MOST_BASES, MOST_CHARACTERS / text.length) || !mayHaveDelta(base.text)) return undefined;
  const delta = createStringDelta(inAscii(base.text), inAscii(text));
  return delta.length < text.length / 2 ? delta : undefined;
}

export function basesOf({ bases }: Pick<FactRow, 'bases'>): number[] {
  return bases ? JSON.parse(bases) : [];
}

/** Reads the fields of some facts. A fact that has been purged has none. */
export async function readFields(reader: RowReader, ids: readonly number[]): Promise<Texts> {
  const { texts, broken } = await readChains(reader, ids);
  // A purge came between the two lookups. By now it has erased these facts too, or has written them whole.
  if (broken.length > 0) for (const [id, text] of (await readChains(reader, broken)).texts) texts.set(id, text);
  return texts;
}

async function readChains(reader: RowReader, ids: readonly number[]): Promise<{ texts: Texts; broken: number[] }> {
  const select = async (among: readonly number[]) => {
    const rows = await reader.select(FACTS, ['id', 'seen', 'fields', 'bases'], { by: 'id', among });
    return rows.flatMap(({ id, seen, fields, bases }) => (fields ? { id, seen, fields, bases: basesOf({ bases }) } : []));
  };
  const wanted = await select(ids);
  const rows = new Map(wanted.map((row) => [row.id, row]));
  const missing = new Set(wanted.flatMap(({ bases }) => bases).filter((id) => !rows.has(id)));
  if (missing.size > 0) for (const row of await select([...missing])) rows.set(row.id, row);

  const texts: Texts = new Map();
  const broken: number[] = [];
  for (const { id, seen, bases } of wanted.sort((left, right) => left.id - right.id)) {
    // A run of versions is read in order, so each needs only the one before it.
    const start = bases.findLastIndex((base) => texts.has(base));
    const chain = [...bases.slice(start + 1), id].map((each) => rows.get(each));
    if (chain.includes(undefined)) {
      broken.push(id);
      continue;
    }
    let text = start < 0 ? '' : texts.get(bases[start])!.text;
    for (const row of chain) text = row!.bases.length > 0 ? applyStringDelta(inAscii(text), row!.fields) : row!.fields;
    texts.set(id, { text, bases, seen });
  }
  return { texts, broken };
}
