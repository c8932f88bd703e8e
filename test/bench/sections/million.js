// The blog's first 50 rows on a device that stores 1,000,000 facts, beside one that stores 41,002.

import { inTurns, mapValues, RUNS, within } from '../measure.js';
import { blogRecords } from '../records.js';

/** The number of posts on each device. */
const SIZES = { Factline: 243_902, '41,002 facts': 10_000 };
/** These are the facts of the last 100 posts. */
const SINGLE_WRITES = 410;
const limit = 50;

/** `written` is a copy that lacks the last facts, so that a visit can write them one at a time. */
async function fill(site, posts) {
  const records = blogRecords(posts);
  const device = site.device('factline');
  await device.ingest(records.slice(0, -SINGLE_WRITES));
  const written = device.copy();
  await device.ingest(records.slice(-SINGLE_WRITES));
  return { posts, device, written, last: records.slice(-SINGLE_WRITES) };
}

const start = (device, view) => device.visit(async (tab) => [await tab.show({ limit, ...view }), await tab.heap()]);

/** A visit that lasts until the page has stored its extract. */
const stay = (device, view) =>
  device.visit(async (tab) => {
    const measured = [await tab.show({ limit, ...view }), await tab.heap()];
    await tab.page.evaluate(() => document.querySelector('fact-client').client.device.extracts.save());
    return measured;
  });

function* timeAndHeap(name, visits, targets = [within(2, '41,002 facts')]) {
  yield { name, unit: 'ms', samples: mapValues(visits, (runs) => runs.map(([time]) => time)), targets };
  yield { name: 'Heap for them', unit: 'MB', samples: mapValues(visits, (runs) => runs.map(([, heap]) => heap)), targets };
}

export async function* million(site) {
  const sizes = {};
  for (const [name, posts] of Object.entries(SIZES)) sizes[name] = await fill(site, posts);
  const measure = (runs, visit) =>
    inTurns(
      runs,
      mapValues(sizes, (size) => () => visit(size)),
    );

  const firstEver = await measure(RUNS, ({ device, posts }) => start(device.copy(), { posts }));
  yield* timeAndHeap('First 50 rows of 1,000,000 facts, the first time ever', firstEver);
  await measure(1, ({ device, posts }) => stay(device, { posts }));
  yield* timeAndHeap('The same at a later start', await measure(RUNS, ({ device, posts }) => start(device, { posts })));

  const edits = await measure(1, ({ device, posts }) =>
    device.copy().visit((tab) => tab.show({ posts, limit }).then(() => tab.edit({ count: 21 }))),
  );
  const samples = mapValues(edits, (visits) => visits.flat());
  yield { name: 'An edit of one of them', unit: 'ms', samples, targets: [within(2, '41,002 facts')] };

  await measure(1, ({ written, posts, last }) => stay(written, { posts: posts - 100 }).then(() => written.ingest(last, true)));
  const worn = await measure(RUNS, ({ written, posts }) => start(written, { posts }));
  yield* timeAndHeap(`The same after ${SINGLE_WRITES} single writes`, worn);

  // This start loads the types whole and reads every title, so it shows the ceiling for a view that keeps everything.
  const whole = await measure(1, ({ device, posts }) => stay(device, { posts, sort: 'title' }));
  yield* timeAndHeap('Sorted by title, the first time ever', whole, []);
  const later = await measure(RUNS, ({ device, posts }) => start(device, { posts, sort: 'title' }));
  yield* timeAndHeap('Sorted by title, at a later start', later);
}
