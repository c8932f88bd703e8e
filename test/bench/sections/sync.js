// Browsers and a replicator. Each server also serves its client's page, so that neither pays for CORS.

import { blogFacts } from '../../support/blog-workload.js';
import { ahead, inTurns, repeat, RUNS, within } from '../measure.js';
import { postAll, saveBodies } from '../network/blog.js';
import { freshStore, startFactline, startStock, withServers } from '../network/servers.js';
import { blogRecords, recordsOf } from '../records.js';

const replicator = '/jinaga';
const BLOG = { posts: 1000, replicator };
const SMALL_BLOG = { posts: 100, replicator };
const EDITS = 21;

/** Edits that are not counted, because code that has just loaded is slow. */
const WARM_UP = 10;

const withTabs = ([first, second], use) => first.visit((one) => second.visit((other) => use(one, other)));

/** Only Jinaga's page heeds `once`. Ours is live from the start. */
const firstSync = (device, view) => device.visit((tab) => tab.show({ ...view, once: true }));

/** Gives `use` a function that makes devices, for a server of the contender's own kind that holds the blog. */
async function withBlog(site, contender, { posts }, use) {
  const options = { db: await freshStore('PostgreSQL'), static: site.folder };
  return withServers([(contender === 'jinaga' ? startStock : startFactline)(options)], async (server) => {
    await postAll(server, saveBodies(blogRecords(posts), 100));
    return use(() => site.device(contender, server.origin));
  });
}

function firstSyncs(site) {
  return withBlog(site, 'factline', BLOG, (ours) =>
    withBlog(site, 'jinaga', BLOG, (theirs) =>
      inTurns(RUNS, { Factline: () => firstSync(ours(), BLOG), Jinaga: () => firstSync(theirs(), BLOG) }),
    ),
  );
}

/** The times from a write in one browser to the DOM of the other. */
function pushes(site, contender, writerOptions) {
  return withBlog(site, contender, SMALL_BLOG, async (newDevice) => {
    const devices = [newDevice(), newDevice()];
    await Promise.all(devices.map((device) => firstSync(device, SMALL_BLOG)));
    return withTabs(devices, async (writer, reader) => {
      await Promise.all([writer.show({ ...SMALL_BLOG, ...writerOptions }), reader.show(SMALL_BLOG)]);
      const times = [];
      for (let row = 0; row < WARM_UP + EDITS; row++) {
        await reader.call('expect', row, 'Edited.');
        const written = await writer.call('retitle', row, 'Edited.');
        times.push((await reader.call('arrival')) - written);
      }
      return times.slice(WARM_UP);
    });
  });
}

async function* besideJinaga(site) {
  yield {
    name: 'First sync of 4,102 facts, to all rows in the DOM',
    unit: 'ms',
    samples: await firstSyncs(site),
    targets: [ahead('Jinaga')],
    charted: true,
  };
  yield {
    name: 'A write in one browser to the DOM of another',
    unit: 'ms',
    samples: {
      Factline: await pushes(site, 'factline'),
      Jinaga: await pushes(site, 'jinaga'),
      'Jinaga, 1 ms queue': await pushes(site, 'jinaga', { queueDelay: 1 }),
    },
    targets: [ahead('Jinaga'), ahead('Jinaga, 1 ms queue')],
    charted: true,
  };
}

/** A replicator whose newest post has had so many edits. It is restarted, so that filling it leaves it no warmer. */
async function startWithEdits(site, count) {
  const facts = blogFacts(SMALL_BLOG.posts);
  const { type, post, value } = facts.at(-1);
  for (let left = count - 1; left >= 0; left--)
    facts.push({ type, post, value: left ? `Edit ${left}.` : value, prior: [facts.at(-1)] });
  const db = await freshStore('SQLite');
  await withServers([startFactline({ db })], (server) => postAll(server, saveBodies(recordsOf(facts), Infinity)));
  return startFactline({ db, static: site.folder });
}

/** Two devices take turns: one edits posts for the first time, the other the post with the long history. */
function longHistory(site) {
  return withServers([startWithEdits(site, 0), startWithEdits(site, 10_000)], async (...servers) => {
    const devices = servers.map(({ origin }) => site.device('factline', origin));
    for (const device of devices) await firstSync(device, SMALL_BLOG);
    let row = 0;
    const turns = await withTabs(devices, async (fresh, worn) => {
      for (const tab of [fresh, worn]) await tab.show(SMALL_BLOG);
      const turn = async (wornRow) => [
        await fresh.call('deliver', ++row, `New ${row}.`),
        await worn.call('deliver', wornRow, `New ${row}.`),
      ];
      await repeat(WARM_UP * 3, () => turn(row + 1));
      return repeat(EDITS * 2, () => turn(0));
    });
    return {
      name: 'One more edit after 10,000 of one property, to its acknowledgement',
      unit: 'ms',
      samples: { Factline: turns.map(([, worn]) => worn), 'a first edit': turns.map(([fresh]) => fresh) },
      targets: [within(2, 'a first edit')],
    };
  });
}

export async function* sync(site) {
  yield* besideJinaga(site);
  yield await longHistory(site);
}
