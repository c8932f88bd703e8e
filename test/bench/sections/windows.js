// What a new visitor downloads and waits for, in a real browser, however much stands behind the page.

import { ahead, atMost, figure, inTurns, mapValues, repeat, RUNS, within } from '../measure.js';
import { STORES } from '../network/servers.js';
import { withFactline } from '../windows/factline.js';
import { withVisitor } from '../windows/visitor.js';
import { BLOG, newestRows, RARE_WORD, ROOM } from '../windows/workloads.js';
import { withZero, ZERO_NODE } from '../windows/zero.js';

const POSTS = 100_000;
const MESSAGES = 200_000;
const PUSHES = 11;

/** In milliseconds between two keys. */
const TYPING = 80;

const bytes = (name, kilobytes, most) => ({
  name,
  unit: 'kB',
  samples: { Factline: kilobytes },
  targets: most ? [atMost(most)] : [],
});

function wrongStates(name, visits) {
  const wrong = visits.reduce((sum, visit) => sum + visit.wrong, 0);
  return { name: `Wrong states on the way to ${name}`, unit: 'states', samples: { Factline: [wrong] }, targets: [atMost(0)] };
}

function search(visitor, posts, enter) {
  const rows = newestRows(BLOG, posts, BLOG.rows, ([, summary]) => summary.includes(RARE_WORD));
  return visitor.measure(() => enter(visitor.page.locator('#search'), RARE_WORD), rows);
}

async function* frontPage(site, browser, store, posts) {
  const of = `${figure(posts)} posts on ${store}`;
  yield* await withFactline(site, store, BLOG, posts, async (blog) => {
    const visit = (act) => withVisitor(browser, blog, async (visitor) => [await visitor.open(), await act(visitor)]);
    const [first, next] = await visit((visitor) => visitor.nextPage());
    const measures = [
      bytes(`The front page of ${of}`, [first.kilobytes], 100),
      wrongStates('it', [first]),
      bytes('Its next 5 rows', [next.kilobytes]),
    ];
    if (posts === POSTS) return measures;
    const [, pasted] = await visit((visitor) => search(visitor, posts, (box, text) => box.fill(text)));
    const [, typed] = await visit((visitor) =>
      search(visitor, posts, (box, text) => box.pressSequentially(text, { delay: TYPING })),
    );
    return [
      ...measures,
      bytes(`A search of ${of} that shows 5`, [pasted.kilobytes], 100),
      bytes(`The same, typed as ${RARE_WORD.length} keys`, [typed.kilobytes], 100 * RARE_WORD.length),
    ];
  });
}

function totalsOf(messages) {
  let words = 0;
  for (let number = 0; number < messages; number++) words += ROOM.item(number).words;
  return [[`${messages}`, `${words}`]];
}

/** The first visit of each builds its index, and is not counted. */
async function visitsInTurns(browser, applications) {
  const visits = mapValues(applications, (application) => () => withVisitor(browser, application, (visitor) => visitor.open()));
  await inTurns(1, visits);
  return inTurns(RUNS, visits);
}

const samplesOf = (visits, name) => mapValues(visits, (runs) => runs.map((run) => run[name]));

function room(site, browser, store) {
  const of = `${figure(MESSAGES)} messages on ${store}`;
  return withFactline(site, store, ROOM, MESSAGES, async (large) => {
    const visits = await withFactline(site, store, ROOM, MESSAGES / 100, (small) =>
      visitsInTurns(browser, { Factline: large, '2,000 messages': small }),
    );
    const next = await withVisitor(browser, large, (visitor) => visitor.open().then(() => visitor.nextPage()));
    const [totals, delays] = await withVisitor(browser, large, async (visitor) => [
      await visitor.measure(() => large.open(visitor.page, 'totals'), totalsOf(MESSAGES)),
      await repeat(PUSHES, () => visitor.push(totalsOf)),
    ]);
    return [
      bytes(`The last 50 of ${of}`, samplesOf(visits, 'kilobytes').Factline, 50),
      { name: 'The time to them', unit: 'ms', samples: samplesOf(visits, 'time'), targets: [within(1.5, '2,000 messages')] },
      bytes('The next 50', [next.kilobytes]),
      bytes(`\`count\` and \`sum\` of ${of}`, [totals.kilobytes], 5),
      { name: 'A new message to both totals', unit: 'ms', samples: { Factline: delays } },
      wrongStates('the messages and the totals', [...visits.Factline, totals]),
    ];
  });
}

export async function* windows(site, browser) {
  for (const store of STORES) {
    for (const posts of [POSTS / 10, POSTS]) yield* frontPage(site, browser, store, posts);
    yield* await room(site, browser, store);
  }
}

async function besideZero(browser, name, applications) {
  const visits = await visitsInTurns(browser, applications);
  const later = await inTurns(
    1,
    mapValues(applications, (application) => () => {
      const { workload } = application;
      return withVisitor(browser, application, async (visitor) => {
        await visitor.open();
        const { kilobytes } = await visitor.nextPage();
        const delays = await repeat(PUSHES, () => visitor.push((items) => newestRows(workload, items, 2 * workload.rows)));
        return { kilobytes, delays };
      });
    }),
  );
  return [
    {
      name: `A new visitor's time to ${name}`,
      unit: 'ms',
      samples: samplesOf(visits, 'time'),
      targets: [ahead('Zero')],
      charted: true,
    },
    { name: 'Its bytes of sync', unit: 'kB', samples: samplesOf(visits, 'kilobytes') },
    { name: 'The next page', unit: 'kB', samples: samplesOf(later, 'kilobytes') },
    { name: 'A new row to the DOM', unit: 'ms', samples: mapValues(later, ([{ delays }]) => delays), targets: [ahead('Zero')] },
  ];
}

export async function* zero(site, browser) {
  if (!ZERO_NODE) throw new Error('Zero needs Node 22 or later. Run the benchmark with that, or name one in BENCH_ZERO_NODE.');
  for (const [workload, items, name] of [
    [BLOG, POSTS, 'the front page of 100,000 posts'],
    [ROOM, MESSAGES, 'the last 50 of 200,000 messages'],
  ]) {
    yield* await withZero(site, workload, items, (Zero) =>
      withFactline(site, 'PostgreSQL', workload, items, (Factline) => besideZero(browser, name, { Factline, Zero })),
    );
  }
}
