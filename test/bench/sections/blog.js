// The blog of 10,000 posts on one device, beside each peer. Jinaga's import and cold starts take so long that they run once.

import { atMost, COLD_STARTS, faster, inTurns, mapValues, RUNS, within } from '../measure.js';
import { blogRecords } from '../records.js';

const posts = 10_000;
const EDITS = { count: 21 };

const coldStart = (device, view) => () => device.visit((tab) => tab.show({ posts, ...view }));
const allRows = (device) => () => device.visit(async (tab) => [await tab.show({ posts }), await tab.heap()]);

/** Gives each contender's last device, and the figures of its imports. */
async function importAll(site) {
  const records = blogRecords(posts);
  const devices = {};
  const importer = (name) => () => (devices[name] = site.device(name)).ingest(records);
  const quick = await inTurns(RUNS, { Factline: importer('factline'), Dexie: importer('dexie'), 'the floor': importer('floor') });
  return [devices, { ...quick, Jinaga: [await importer('jinaga')()] }];
}

export async function* blog(site) {
  const [{ factline, dexie, jinaga, floor }, imports] = await importAll(site);
  const contenders = { Factline: factline, Dexie: dexie, Jinaga: jinaga, 'the floor': floor };
  const disk = mapValues(contenders, (device) => [device.disk]);
  const quick = { Factline: factline, Dexie: dexie, 'the floor': floor };

  const limit = 50;
  yield {
    name: 'Cold start to the first 50 sorted rows',
    unit: 'ms',
    samples: {
      ...(await inTurns(COLD_STARTS, {
        ...mapValues(quick, (device) => coldStart(device, { limit })),
        'Dexie, by index': coldStart(dexie, { limit, indexed: true }),
      })),
      Jinaga: [await coldStart(jinaga, { limit })()],
    },
    targets: [faster(4, 'Dexie'), faster(30, 'Jinaga'), within(1.5, 'the floor')],
    charted: true,
  };

  const visits = { ...(await inTurns(COLD_STARTS, mapValues(quick, allRows))), Jinaga: [await allRows(jinaga)()] };
  yield {
    name: 'Cold start to all 9,000 rows in the DOM',
    unit: 'ms',
    samples: mapValues(visits, (runs) => runs.map(([time]) => time)),
    targets: [faster(1.3, 'Dexie'), faster(15, 'Jinaga')],
    charted: true,
  };

  const small = site.device('factline');
  await small.ingest(blogRecords(1000));
  const editor =
    (device, count = posts) =>
    () =>
      device.copy().visit((tab) => tab.show({ posts: count }).then(() => tab.edit(EDITS)));
  const edits = await inTurns(RUNS, { ...mapValues(contenders, editor), '1,000 posts': editor(small, 1000) });
  yield {
    name: 'An edit to the DOM',
    unit: 'ms',
    samples: mapValues(edits, (visits) => visits.flat()),
    targets: [faster(100, 'Dexie'), faster(30, 'Jinaga'), within(1.5, '1,000 posts')],
    charted: true,
  };

  yield {
    name: 'Import of 41,002 facts (only Factline checks their hashes)',
    unit: 'ms',
    samples: mapValues(imports, (runs) => runs.map(({ time }) => time)),
    targets: [faster(8, 'Dexie')],
  };
  yield {
    name: 'The longest that the import holds the page',
    unit: 'ms',
    samples: mapValues(imports, (runs) => runs.map(({ longestTask }) => longestTask)),
    targets: [atMost(100)],
  };
  const heaps = mapValues(visits, (runs) => runs.map(([, heap]) => heap));
  yield { name: 'Heap with all rows shown', unit: 'MB', samples: heaps, targets: [atMost(40)] };
  yield { name: 'Disk', unit: 'MB', samples: disk, targets: [atMost(6)] };
}
