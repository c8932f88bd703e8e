// `npm run bench -- [section…]` prints a table for each section. It keeps each one's latest figures, and draws the chart of all.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { launchBrowser } from '../support/browser.js';
import { COUNTS_CPU } from './clock.js';
import { KEPT } from './folders.js';
import { figure, timed } from './measure.js';
import { chart, machine, TABLE_HEAD, tableRow } from './report.js';
import { startSite } from './site.js';
import { blog, jinaga } from './sections/blog.js';
import { crowd } from './sections/crowd.js';
import { growth } from './sections/growth.js';
import { million } from './sections/million.js';
import { phone } from './sections/phone.js';
import { policies } from './sections/policies.js';
import { saves } from './sections/saves.js';
import { scale } from './sections/scale.js';
import { sync } from './sections/sync.js';
import { table } from './sections/table.js';
import { windows, zero } from './sections/windows.js';
import { work } from './sections/work.js';

/** Each is an async generator of measures. */
const SECTIONS = { phone, blog, table, jinaga, growth, million, windows, zero, work, crowd, sync, saves, policies, scale };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
const unknown = names.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) {
  console.error(`There is no section "${unknown}". Choose from: ${Object.keys(SECTIONS).join(', ')}.`);
  process.exit(2);
}

const results = join(KEPT, 'results');
mkdirSync(results, { recursive: true });

/** Sections whose visitors need no profile on disk share this one. */
const browser = await launchBrowser();
console.log(`${machine(browser.version())}. Medians, with their range.${COUNTS_CPU ? ' Times in pages are CPU times.' : ''}`);

async function run(name, site) {
  const lines = [];
  const measures = [];
  const print = (line) => lines.push(line) && console.log(line);
  print(`\n## ${name}\n\n${TABLE_HEAD}`);
  const time = await timed(async () => {
    for await (const measure of SECTIONS[name](site, browser)) {
      measures.push(measure);
      print(tableRow(measure));
    }
  });
  print(`\nIt took ${figure(time / 1000)} s, and ended at a load average of ${figure(loadavg()[0])}.`);
  writeFileSync(join(results, `${name}.md`), `${lines.join('\n').trim()}\n`);
  writeFileSync(join(results, `${name}.json`), JSON.stringify(measures));
}

const site = await startSite();
try {
  for (const name of names) await run(name, site);
} finally {
  await Promise.all([site.close(), browser.close()]);
}

const saved = Object.keys(SECTIONS).map((name) => join(results, `${name}.json`));
const measures = saved.filter(existsSync).flatMap((path) => JSON.parse(readFileSync(path, 'utf8')));
writeFileSync(join(results, 'performance.svg'), chart(measures));
