// The three-way merge of texts, and the version that they all started from.

import { diff3Merge } from 'node-diff3';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { listOf } from '../../src/fact/record.ts';
import { PRIOR } from '../../src/model/fact-type.ts';

/** Scripts that are written with no spaces go by single characters. */
export const WORD = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|[\p{L}\p{N}\p{M}]+|\s+|./gsu;

/** Lines, then sentences, then words. Each is tried only where the one before it finds that the edits overlap. */
const UNITS = [/[^\n]+\n*|\n+/g, /[^.!?。]+[.!?。]*|[.!?。]+/g, WORD];

/** The library's time grows with the square of the number of units. */
const MOST_UNITS = 1500;

/** In milliseconds. */
const LONGEST_MERGE = 100;

function mergeTwo(texts: readonly string[], [unit, ...finer]: readonly RegExp[], deadline: number): string | undefined {
  if (!unit) return undefined;
  const [left, base, right] = texts.map((text): string[] => text.match(unit) ?? []);
  if (Math.max(left.length, base.length, right.length) > MOST_UNITS || performance.now() > deadline) return undefined;
  const parts = diff3Merge<string>(left, base, right).map(({ ok, conflict }) =>
    ok
      ? ok.join('')
      : mergeTwo(
          [conflict.a, conflict.o, conflict.b].map((units) => units.join('')),
          finer,
          deadline,
        ),
  );
  return parts.includes(undefined) ? undefined : parts.join('');
}

/** The base with the changes of all the texts. There is none if their changes overlap, or are too much work to compare. */
export function mergeTexts(base: string, texts: readonly string[]): string | undefined {
  const deadline = performance.now() + LONGEST_MERGE;
  return texts.reduce<string | undefined>(
    (merged, text) =>
      merged === undefined ? undefined : merged === base ? text : mergeTwo([merged, base, text], UNITS, deadline),
    base,
  );
}

/** The latest version that all the candidates follow. There is none unless `history` has it, and every version since. */
export function baseOf(candidates: readonly FactNode[], history: readonly FactNode[]): FactNode | undefined {
  const known = new Map(history.map((version) => [version.hash, version]));
  const priorsOf = (hash: string): string[] => listOf(known.get(hash)?.role(PRIOR)).map((prior) => prior.hash);
  const ancestries = candidates.map(({ hash }) => {
    const ancestry = new Set([hash]);
    for (const each of ancestry) for (const prior of priorsOf(each)) ancestry.add(prior);
    return ancestry;
  });
  const common = new Set([...ancestries[0]].filter((hash) => ancestries.every((ancestry) => ancestry.has(hash))));
  const replaced = new Set([...common].flatMap(priorsOf));
  const latest = [...common].filter((hash) => !replaced.has(hash));
  const isWhole = ancestries.every((ancestry) => [...ancestry].every((hash) => common.has(hash) || known.has(hash)));
  return isWhole && latest.length === 1 ? known.get(latest[0]) : undefined;
}
