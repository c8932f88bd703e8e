// A measure is `{ name, unit, samples, targets }`. `samples` has an array of numbers for each contender, ours first.
// A target compares our median with another contender's, or with a fixed bound.

export const RUNS = Number(process.env.BENCH_RUNS ?? 5);

/** Cold starts differ by a third from one to the next, and the contenders by not much more. */
export const COLD_STARTS = 3 * RUNS;

export async function repeat(count, run) {
  const results = [];
  while (results.length < count) results.push(await run());
  return results;
}

/** Runs each of the named functions so many times, taking turns, so that a slow minute hits all alike. */
export async function inTurns(count, runs) {
  const results = Object.fromEntries(Object.keys(runs).map((name) => [name, []]));
  for (let turn = 0; turn < count; turn++) for (const [name, run] of Object.entries(runs)) results[name].push(await run());
  return results;
}

/** The same names, each with what `change` makes of its value. */
export const mapValues = (named, change) =>
  Object.fromEntries(Object.entries(named).map(([name, value]) => [name, change(value, name)]));

/** How many milliseconds the work takes. */
export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function median(numbers) {
  const sorted = numbers.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function percentile(numbers, rank) {
  return numbers.toSorted((left, right) => left - right)[Math.ceil((numbers.length * rank) / 100) - 1];
}

export const faster = (factor, than) => ({ than, faster: factor });
export const ahead = (of) => faster(1, of);
export const within = (factor, of) => ({ than: of, within: factor });
export const atMost = (bound) => ({ atMost: bound });
export const atLeast = (bound) => ({ atLeast: bound });

export function figure(number) {
  return number.toLocaleString('en', number < 100 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 });
}

/** One decimal, so that a near miss does not read as the target itself. */
const ratio = (number) => number.toLocaleString('en', { maximumFractionDigits: number < 20 ? 1 : 0 });

/** Whether a target holds, and a phrase that says how it stands. A unit that ends in `/s` is a rate: more is better. */
export function judge({ unit, samples }, target) {
  const ours = median(Object.values(samples)[0]);
  if ('atMost' in target) return { holds: ours <= target.atMost, text: `at most ${figure(target.atMost)} ${unit}` };
  if ('atLeast' in target) return { holds: ours >= target.atLeast, text: `at least ${figure(target.atLeast)} ${unit}` };
  const theirs = median(samples[target.than]);
  const advantage = unit.endsWith('/s') ? ours / theirs : theirs / ours;
  if ('faster' in target) {
    return {
      holds: advantage >= target.faster,
      text: `${ratio(advantage)}× faster than ${target.than} (target ${target.faster}×)`,
    };
  }
  return {
    holds: 1 / advantage <= target.within,
    text: `${ratio(1 / advantage)}× the cost of ${target.than} (target ${target.within}×)`,
  };
}
