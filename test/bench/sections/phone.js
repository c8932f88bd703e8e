// The first and the second visit to the demo blog on a slow phone, and what its pages cost the replicator.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { takenOver } from '../../support/browser.js';
import { eventually } from '../../support/eventually.js';
import { ahead, atLeast, atMost, inTurns, mapValues, repeat, RUNS, within } from '../measure.js';
import { lighthouse } from '../phone/lighthouse.js';
import { writePages } from '../phone/pages.js';
import { withPhone } from '../phone/phone.js';
import { withFactline } from '../windows/factline.js';
import { BLOG, newestRows } from '../windows/workloads.js';

const POSTS = 10_000;
const ROWS = newestRows(BLOG, POSTS, BLOG.rows);
const TITLES = ROWS.map(([title]) => title);
const STATIC = 'a static file';

/** In milliseconds. It is longer than a page waits before it fetches parts ahead of their use. */
const IDLE = 6000;

async function threeVisits(phone) {
  await phone.open('/blog/');
  await phone.noted('rows', 'form', 'isKept');
  await takenOver(phone.page);
  const first = await phone.noted();
  await phone.open('/blog/');
  const { rows: online } = await phone.noted('rows', 'isKept');
  await phone.goOffline();
  await phone.open('/blog/');
  return { ...first, online, offline: (await phone.noted('rows')).rows };
}

/** The kilobytes of script that the smallest page has fetched, as they were sent, once its form has saved and it is idle. */
async function scriptOfListAndForm(phone) {
  await phone.open('/blog/list-and-form.html');
  await phone.noted('rows', 'form');
  await phone.page.getByLabel('Name').fill('A sample site');
  await phone.page.getByRole('button').click();
  await eventually(() => phone.page.getByLabel('Name').inputValue(), '');
  await sleep(IDLE);
  const files = await phone.page.evaluate(() => performance.getEntriesByType('resource').map((entry) => entry.toJSON()));
  return files.filter(({ name }) => name.endsWith('.js')).reduce((sum, file) => sum + file.encodedBodySize, 0) / 1000;
}

async function pagesPerSecond(url) {
  const [connections, seconds] = [16, 2];
  const agent = new Agent({ keepAlive: true });
  const end = performance.now() + 1000 * seconds;
  let pages = 0;
  const ask = async () => {
    for (; performance.now() < end; pages++) {
      const [response] = await once(get(url, { agent, headers: { 'Accept-Encoding': 'br' } }), 'response');
      assert.equal(response.statusCode, 200);
      await once(response.resume(), 'end');
    }
  };
  await Promise.all(Array.from({ length: connections }, ask));
  agent.destroy();
  return pages / seconds;
}

async function visits(browser, server) {
  const visit = (use) => () => withPhone(browser, server, TITLES, use);
  const until = (path, note) => visit((phone) => phone.open(path).then(() => phone.noted(note)));
  const runs = await inTurns(RUNS, {
    ours: visit(threeVisits),
    plain: until('/blog/static.html', 'rows'),
    lit: until('/blog/lit.html', 'form'),
  });
  const noted = (contender, note) => runs[contender].map((notes) => notes[note]);
  const besideStatic = (name, note, target) => ({
    name,
    unit: 'ms',
    samples: { Factline: noted('ours', note), [STATIC]: noted('plain', 'rows') },
    targets: [target],
  });
  const none = (name, unit, note) => ({ name, unit, samples: { Factline: noted('ours', note) }, targets: [atMost(0)] });
  return [
    { ...besideStatic('A first visit on a slow phone, to the posts on screen', 'rows', within(1.2, STATIC)), charted: true },
    none('Layout shift', 'CLS', 'shift'),
    none('Rows that vanish', 'times', 'vanished'),
    {
      name: 'A first visit, to a form that saves',
      unit: 'ms',
      samples: { Factline: noted('ours', 'form'), 'plain Lit': noted('lit', 'form') },
      targets: [within(1.5, 'plain Lit')],
    },
    besideStatic('A second visit, to the posts', 'online', ahead(STATIC)),
    besideStatic('The same with no network', 'offline', ahead(STATIC)),
    {
      name: 'The script of a page with a list, a form and sync',
      unit: 'kB',
      samples: { Factline: [await visit(scriptOfListAndForm)()] },
      targets: [atMost(80)],
    },
  ];
}

async function rates(front) {
  const contenders = mapValues({ Factline: front, [STATIC]: `${front}static.html` }, (url) => () => pagesPerSecond(url));
  await inTurns(1, contenders);
  return { name: 'Cached front pages', unit: 'pages/s', samples: await inTurns(RUNS, contenders), targets: [within(2, STATIC)] };
}

async function scores(name, url) {
  const runs = await repeat(Math.min(RUNS, 3), () => lighthouse(url));
  return Object.keys(runs[0]).map((category) => ({
    name: `Lighthouse on ${name}: ${category}`,
    unit: 'points',
    samples: { Factline: runs.map((run) => run[category]) },
    targets: [atLeast(95)],
  }));
}

export async function* phone(site, browser) {
  yield* await withFactline(site, 'SQLite', BLOG, POSTS, async ({ server }) => {
    const front = `${server.origin}/blog/`;
    let rendered;
    // The first request builds the index, and may be answered before that is done.
    await eventually(async () => (rendered = await (await fetch(front)).text()).includes(TITLES[0]), true);
    writePages(site.folder, rendered, ROWS);
    const post = front + /href="(post\.html\?post=[^["]+)"/.exec(rendered)[1];
    return [
      ...(await visits(browser, server)),
      await rates(front),
      ...(await scores('the front page', front)),
      ...(await scores('a post', post)),
    ];
  });
}
