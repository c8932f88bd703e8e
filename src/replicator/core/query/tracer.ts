import type { Label } from '../../../specification/tree.ts';
import { addToList, getOrAdd } from '../collections.ts';
import type { StoredFact } from '../store/stored-fact.ts';
import { type Evaluation, ORIGIN, startRow, tuplesOf } from './evaluation.ts';
import type { Influence, JoinPattern } from './pattern.ts';
import { type LookupPlan, planOf } from './plan.ts';

/** The numbers of some facts, by their type. */
export type FactsByType = ReadonlyMap<string, readonly number[]>;

export function groupByType(facts: Iterable<StoredFact>): FactsByType {
  const seeds = new Map<string, number[]>();
  for (const { type, id } of facts) addToList(seeds, type, id);
  return seeds;
}

/** Finds the tuples that some facts can change. Its cost depends on those tuples, and not on the size of the store. */
export class Tracer {
  readonly #influences: readonly Influence[];
  readonly #labels: readonly Label[];
  readonly #given: readonly Label[];
  readonly #plans = new Map<Influence, LookupPlan>();

  /** The first `givenCount` labels of the pattern are bound by each call. */
  constructor(pattern: JoinPattern, influences: readonly Influence[], givenCount = 0) {
    this.#influences = influences;
    this.#labels = pattern.labels;
    this.#given = pattern.labels.slice(0, givenCount);
  }

  /** A tuple comes once for each way in which it is reached. */
  async trace(evaluation: Evaluation, seeds: FactsByType, horizon: number, given: readonly number[] = []): Promise<number[][]> {
    const found: number[][][] = [];
    for (const influence of this.#influences) {
      const { pattern, seed } = influence;
      const ids = seeds.get(seed.type);
      const place = this.#given.indexOf(seed);
      if (!ids || (place >= 0 && !ids.includes(given[place]))) continue;
      const plan = getOrAdd(this.#plans, influence, () => planOf(pattern, place < 0 ? [...this.#given, seed] : this.#given));
      const start = place < 0 ? ids.map((id) => startRow(horizon, [...given, id])) : [startRow(horizon, given)];
      found.push(tuplesOf(await evaluation.run(plan, start), plan, this.#labels));
    }
    return found.length === 1 ? found[0] : found.flat();
  }
}

export function distinctTuples(tuples: readonly number[][]): number[][] {
  return [...new Map(tuples.map((tuple) => [tuple.join(), tuple])).values()];
}

/** Says which of some tuples, whose joins are known to hold, are in view and pass the pattern's tests. */
export class TupleFilter {
  readonly #plan: LookupPlan;

  constructor({ labels, tests }: JoinPattern) {
    this.#plan = planOf({ labels, joins: [], tests }, labels);
  }

  /** Resolves to the indexes of the tuples that pass. */
  async passing(evaluation: Evaluation, tuples: readonly number[][], horizon: number): Promise<Set<number>> {
    const { view } = evaluation;
    await view.fetchPositions(tuples.flat());
    const inView = tuples.flatMap((tuple, index) =>
      tuple.every((id) => view.position(id) <= horizon) ? [startRow(horizon, tuple, index)] : [],
    );
    return new Set((await evaluation.run(this.#plan, inView)).map((row) => row[ORIGIN]));
  }
}
