// The blog of 10,000 posts on one device, beside each peer. Jinaga takes so long that it has a section of its own.

import { ahead, atMost, COLD_STARTS, faster, inTurns, mapValues, RUNS, within } from '../measure.js';
import { blogRecords } from '../records.js';

const posts = 10_000;
const limit = 50;
const EDITS = { count: 21 };

const PEERS = { 'TanStack DB': 'tanstack', TinyBase: 'tinybase', Dexie: 'dexie' };
const CONTENDERS = { Factline: 'factline', ...PEERS, 'the floor': 'floor' };
const AHEAD_OF_PEERS = Object.keys(PEERS).map(ahead);

const coldStart = (device, view) => () => device.visit((tab) => tab.show({ posts, ...view }));

/** Shows all the rows on a copy of the device, and then edits some. */
const wholeVisit =
  (device, view = { posts }) =>
  () =>
    device.copy().visit(async (tab) => ({ time: await tab.show(view), heap: await tab.heap(), edits: await tab.edit(EDITS) }));

/** The samples of one figure, from what each contender's visits gave. */
const samplesOf = (visits, name) => mapValues(visits, (runs) => runs.flatMap((run) => run[name]));

/** Gives each contender's last device, and the figures of its imports. */
async function importAll(site, contenders, runs) {
  const records = blogRecords(posts);
  const devices = {};
  const importers = mapValues(contenders, (page, name) => () => (devices[name] = site.device(page)).ingest(records));
  return [devices, await inTurns(runs, importers)];
}

export async function* blog(site) {
  const [devices, imports] = await importAll(site, CONTENDERS, Math.ceil(RUNS / 2));
  const disk = mapValues(devices, (device) => [device.disk]);
  yield {
    name: 'Cold start to the first 50 sorted rows',
    unit: 'ms',
    samples: await inTurns(COLD_STARTS, {
      ...mapValues(devices, (device) => coldStart(device, { limit })),
      'Dexie, by index': coldStart(devices.Dexie, { limit, indexed: true }),
    }),
    targets: [...AHEAD_OF_PEERS, ahead('Dexie, by index'), within(1.5, 'the floor')],
    charted: true,
  };

  const small = site.device('factline');
  await small.ingest(blogRecords(1000));
  const editors = await inTurns(RUNS, {
    ...mapValues(devices, (device) => wholeVisit(device)),
    'TinyBase, not saving': wholeVisit(devices.TinyBase, { posts, unsaved: true }),
    '1,000 posts': wholeVisit(small, { posts: 1000 }),
  });
  const visits = mapValues(devices, (_, name) => editors[name]);
  yield { name: 'Cold start to all 9,000 rows', unit: 'ms', samples: samplesOf(visits, 'time'), targets: AHEAD_OF_PEERS };
  yield {
    name: 'An edit to the DOM',
    unit: 'ms',
    samples: samplesOf(editors, 'edits'),
    targets: [...AHEAD_OF_PEERS, within(1.5, 'the floor'), within(1.5, '1,000 posts')],
    charted: true,
  };
  yield { name: 'Import of the blog', unit: 'ms', samples: samplesOf(imports, 'time'), targets: [faster(8, 'Dexie')] };
  yield {
    name: 'The longest that the import holds the page',
    unit: 'ms',
    samples: samplesOf(imports, 'longestTask'),
    targets: [atMost(100)],
  };
  yield { name: 'Heap with all rows shown', unit: 'MB', samples: samplesOf(visits, 'heap'), targets: [atMost(40)] };
  yield { name: 'Disk', unit: 'MB', samples: disk, targets: [atMost(6)] };
}

export async function* jinaga(site) {
  const [devices, imports] = await importAll(site, { Factline: 'factline', Jinaga: 'jinaga' }, 1);
  const disk = mapValues(devices, (device) => [device.disk]);
  const visits = await inTurns(
    1,
    mapValues(devices, (device) => wholeVisit(device)),
  );
  const targets = [ahead('Jinaga')];
  yield { name: 'Cold start to all 9,000 rows', unit: 'ms', samples: samplesOf(visits, 'time'), targets: [faster(15, 'Jinaga')] };
  yield { name: 'An edit to the DOM', unit: 'ms', samples: samplesOf(visits, 'edits'), targets };
  yield { name: 'Import of the blog', unit: 'ms', samples: samplesOf(imports, 'time'), targets };
  yield { name: 'Disk', unit: 'MB', samples: disk, targets };
}
