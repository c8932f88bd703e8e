// What becomes of the blog's figures on a device that holds more, or has been used for long.

import { blogFacts } from '../../support/blog-workload.js';
import { inTurns, mapValues, repeat, RUNS, within } from '../measure.js';
import { blogRecords, otherRecords, recordsOf } from '../records.js';

const posts = 10_000;
const MOVES = { count: 41, moves: true };

const coldStarts = (device, view) => repeat(RUNS, () => device.visit((tab) => tab.show(view)));

async function deviceWith(site, contender, ...batches) {
  const device = site.device(contender);
  for (const records of batches) await device.ingest(records);
  return device;
}

async function* wear(site, clean) {
  const records = blogRecords(posts);
  const worn = await deviceWith(site, 'factline', records.slice(0, -10_000));
  await worn.ingest(records.slice(-10_000), true);
  const crowded = await deviceWith(site, 'factline', otherRecords(400_000), records);
  for (const [rows, limit] of [
    ['First 50 rows', 50],
    ['All rows', undefined],
  ]) {
    const devices = {
      'a clean store': clean,
      'after 10,000 single writes': worn,
      'beside 400,000 facts of other types': crowded,
    };
    const starts = mapValues(devices, (device) => () => device.visit((tab) => tab.show({ posts, limit })));
    const { 'a clean store': usual, ...others } = await inTurns(RUNS, starts);
    for (const [state, times] of Object.entries(others)) {
      const samples = { Factline: times, 'a clean store': usual };
      yield { name: `${rows}, ${state}`, unit: 'ms', samples, targets: [within(1.5, 'a clean store')] };
    }
  }
}

async function* tenfold(site, usual) {
  const devices = [
    [await deviceWith(site, 'factline', blogRecords(posts * 10)), posts * 10],
    [usual, posts],
  ];
  const visits = [];
  for (const [device, count] of devices) {
    visits.push(
      await repeat(RUNS, () => device.visit(async (tab) => [await tab.show({ posts: count, limit: 50 }), await tab.heap()])),
    );
  }
  const compare = (name, unit, factor, [large, small]) => ({
    name,
    unit,
    samples: { Factline: large, '10,000 posts': small },
    targets: [within(factor, '10,000 posts')],
  });
  yield compare(
    'First 50 rows of 100,000 posts (410,002 facts)',
    'ms',
    10,
    visits.map((runs) => runs.map(([time]) => time)),
  );
  yield compare(
    'Heap for them',
    'MB',
    10,
    visits.map((runs) => runs.map(([, heap]) => heap)),
  );
  const moves = [];
  for (const [device, count] of devices) {
    moves.push(await device.visit((tab) => tab.show({ posts: count, limit: 50, sort: 'title' }).then(() => tab.edit(MOVES))));
  }
  yield compare('An edit that moves a row in a sorted view of 100,000 posts, 50 shown', 'ms', 2, moves);
}

async function* oneSiteAmongMany(site) {
  const others = Array.from({ length: 99 }, (_, number) => blogFacts(100, { domain: `site-${number}.example` }));
  const records = recordsOf([...others.flat(), ...blogFacts(100)]);
  const samples = {};
  for (const [name, contender] of [
    ['Factline', 'factline'],
    ['Dexie, by index', 'dexie'],
  ]) {
    samples[name] = await coldStarts(await deviceWith(site, contender, records), { posts: 100, limit: 50, indexed: true });
  }
  yield { name: 'First 50 rows of one site of 100 posts, among 100 such sites', unit: 'ms', samples };
}

export async function* growth(site) {
  const clean = await deviceWith(site, 'factline', blogRecords(posts));
  yield* wear(site, clean);
  yield* tenfold(site, clean);
  yield* oneSiteAmongMany(site);
}
