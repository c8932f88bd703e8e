// `npm run simulate`. docs/reliability.md explains it.

import { parseArgs } from 'node:util';
import { loadSimulation } from './build.js';
import { PLANTED_FAULTS } from './planted-faults.js';

const USAGE = `Usage: npm run simulate -- [COUNT] [--from SEED] [--trace] [--json] [--until BREACH]
         [--plant ${Object.keys(PLANTED_FAULTS).join(' | ')}]`;
const REPORT_EVERY = 250;

const [flag, text] = [{ type: 'boolean' }, { type: 'string' }];
const { values, positionals } = parseArgs({
  options: { from: text, plant: text, until: text, trace: flag, json: flag },
  allowPositionals: true,
});
const [count, first] = [positionals[0] ?? 100, values.from ?? 1].map(Number);
const { plant, trace, until, json } = values;
if (![count, first].every((number) => Number.isSafeInteger(number) && number > 0) || (plant && !PLANTED_FAULTS[plant])) {
  console.error(USAGE);
  process.exit(2);
}

// Stacks cost more than all else that an error does, and a failure is repeated with them.
if (trace) process.setSourceMapsEnabled(true);
else Error.stackTraceLimit = 0;

const simulate = await loadSimulation(PLANTED_FAULTS[plant]);
const abbreviated = (text) => text.replace(/([\w+/]{4})[\w+/]{82}==/g, '$1');
const shortened = (line) => abbreviated(line).replaceAll('\n', ' ');
let [ran, failed] = [0, 0];
const cost = () => Math.round(process.cpuUsage().user / 1000 / ran);
const summary = () => `${ran} seeds from ${first}, ${failed} failed, ${cost()} ms of CPU each`;

for (let seed = first; ran < count; seed++) {
  const outcome = await simulate(seed, trace && ((line) => console.log(shortened(line))));
  ran++;
  if (json) console.log(JSON.stringify({ seed, ...outcome }));
  if (outcome.breaches.length > 0) {
    failed++;
    console.error([`Seed ${seed} failed:`, ...new Set(outcome.breaches.map(abbreviated))].join('\n  '));
    console.error(`  Repeat it with: npm run simulate -- 1 --from ${seed}${plant ? ` --plant ${plant}` : ''} --trace`);
  }
  if (outcome.breaches.some((line) => line.startsWith(`${until}:`))) break;
  if (ran % REPORT_EVERY === 0 && ran < count) console.error(summary());
}
console.error(summary());
process.exitCode = failed > 0 ? 1 : 0;
