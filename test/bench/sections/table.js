// The usual operations on a table, beside plain Lit and hand-written DOM, which keep their rows only in the page.

import { inTurns, mapValues, median, repeat, RUNS, within } from '../measure.js';

const CONTENDERS = { Factline: 'table-factline', Lit: 'table-lit', 'hand-written DOM': 'table-dom' };

/** Rounds on 1,000 rows in one visit. The first is not counted, because code that has just loaded is slow. */
const ROUNDS = 4;

const ROUND = [
  ['Create 1,000 rows', 'create', 1000],
  ['Update every tenth row', 'update'],
  ['Swap two rows', 'swap'],
  ['Remove a row', 'remove'],
  ['Clear 1,000 rows', 'clear'],
];
const LARGE = ['Create 10,000 rows', 'create', 10_000];

/** Otherwise every step would take a whole number of frames, which hides the differences between the quick ones. */
const UNPACED = ['--disable-frame-rate-limit'];

/** Gives `[name, time]` for each step that counts. */
function visit(device) {
  return device.visit(
    async (tab) => {
      await tab.open();
      const take = async ([name, ...step]) => [name, await tab.step(...step)];
      const rounds = await repeat(ROUNDS, async () => {
        const times = [];
        for (const step of ROUND) times.push(await take(step));
        return times;
      });
      return [...rounds.slice(1).flat(), await take(LARGE)];
    },
    { args: UNPACED },
  );
}

const geometricMean = (numbers) => Math.exp(numbers.reduce((sum, number) => sum + Math.log(number), 0) / numbers.length);

export async function* table(site) {
  const visits = await inTurns(
    RUNS,
    mapValues(CONTENDERS, (page) => () => visit(site.device(page))),
  );
  const measures = [...ROUND, LARGE].map(([name]) => ({
    name,
    unit: 'ms',
    samples: mapValues(visits, (runs) => runs.flat().flatMap(([step, time]) => (step === name ? [time] : []))),
  }));
  yield* measures;
  yield {
    name: 'The table operations, geometric mean',
    unit: 'ms',
    samples: mapValues(CONTENDERS, (_, contender) => [geometricMean(measures.map(({ samples }) => median(samples[contender])))]),
    targets: [within(1.3, 'Lit')],
    charted: true,
  };
}
