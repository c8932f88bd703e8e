// The real command, with a small heap, is taken past every limit. Running out of memory would end it.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { after, before, describe, it } from 'node:test';
import { DEFAULT_LIMITS, flagOf } from '../../../src/replicator/service/limits.ts';
import { eventually } from '../../support/eventually.js';
import {
  ask,
  assertRefused,
  caller,
  connect,
  newDevice,
  newSite,
  postOf,
  POSTS,
  saveFrame,
  watchFrame,
} from '../../support/replicator-calls.js';
import { folderOf, freshStore, spawnReplicator } from '../../support/replicator.js';

const MB = 1024 * 1024;
const SMALL_HEAP = { env: { NODE_OPTIONS: '--max-old-space-size=192' } };
const TIME_CAP = { timeout: 60_000 };

/** Every choice of so many of a site's posts. */
const tuples = (length) =>
  `(site: Site) { ${Array.from({ length }, (_, at) => `p${at}: Post [ p${at}->site: Site = site ]`).join(' ')} }`;

function nested(levels) {
  const inner = (level) => (level > levels ? '' : `!E { p${level}: P [ p${level}->p: P = p${level - 1} ${inner(level + 1)} ] }`);
  return `let p: P = {} (p: P) { p0: P [ p0->p: P = p ${inner(1)} ] }`;
}

async function siteWith(client, texts) {
  const site = newSite();
  await client.save(
    site,
    texts.map((text) => postOf(site, text)),
  );
  return site;
}

const numbers = (length) => Array.from({ length }, (_, number) => number);

/** Resolves to a response whose body nobody reads. */
async function unread({ url }, body) {
  const [response] = await once(request(`${url}/read`, { method: 'POST', agent: false }).end(body), 'response');
  return response.on('error', () => {});
}

async function logInAnew(replicator, from) {
  return (await newDevice(replicator)).get('/login', from);
}

const AT_THE_DEFAULTS = {
  async 'fact-bytes'(replicator, anyone) {
    const site = newSite();
    const large = postOf(site, 'é'.repeat(MB));
    assertRefused(await anyone.post('/save', { facts: [site, large] }), 413, /"Post".*fact-bytes=2097152.*--limit fact-bytes/);
    assert.deepEqual(await anyone.load([site]), []);
    assert.equal((await (await connect(replicator)).request(saveFrame(1, [site, large]))).code, 'limit-exceeded');
    await anyone.save(site, postOf(site, 'x'.repeat(2 * MB - 1000)));
  },
  async 'request-bytes'(replicator, anyone) {
    const body = Buffer.alloc(16 * MB + 1, ' ');
    assertRefused(await anyone.post('/save', body), 413, /request-bytes/);
    const client = await connect(replicator);
    client.socket.send(body);
    assert.equal(await client.closed, 1009);
  },
  async 'specification-bytes'(_, anyone) {
    assertRefused(await anyone.post('/read', ask(POSTS, newSite()) + ' '.repeat(64 * 1024)), 413, /specification-bytes/);
  },
  async 'specification-levels'(_, anyone) {
    for (const levels of [33, 1200]) assertRefused(await anyone.post('/read', nested(levels)), 400, /32 levels/);
    assert.equal((await anyone.post('/read', nested(31))).status, 200);
  },
  async rows(_, anyone) {
    assertRefused(await anyone.post('/read', ask(tuples(3), await siteWith(anyone, numbers(300)))), 400, /2000000 rows/);
  },
  async 'answer-bytes'(_, anyone) {
    const site = await siteWith(anyone, ['€'.repeat(600_000), ...numbers(39)]);
    assertRefused(await anyone.post('/read', ask(`${tuples(2)} => p0.text`, site)), 413, /answer-bytes=67108864/);
  },
  async 'memory-bytes'(replicator, anyone) {
    assertRefused(await anyone.post('/read', ask(tuples(3), await siteWith(anyone, numbers(120)))), 400, /memory-bytes/);
    assertRefused(await anyone.post('/save', `{"facts":[${'{},'.repeat(5 * MB)}{}]}`), 413, /memory-bytes/);

    // Each is within the limits, and all of them would take twice the heap.
    const question = ask(`${tuples(2)} => p0.text`, await siteWith(anyone, ['x'.repeat(MB), ...numbers(15)]));
    const readers = await Promise.all(numbers(24).map(() => unread(replicator, question)));
    const answers = new Set(readers.map(({ statusCode, headers }) => [statusCode, headers['retry-after']].join()));
    assert.deepEqual([...answers].sort(), ['200,', '429,1']);
    const site = newSite();
    const large = [site, postOf(site, 'x'.repeat(MB))];
    assertRefused(await anyone.post('/save', { facts: large }), 429, /memory-bytes/);
    await anyone.save(site);

    for (const reader of readers) reader.destroy();
    await eventually(async () => (await anyone.post('/save', { facts: large })).status, 201);
  },
};

/** Reaching these at their defaults would take minutes. */
const LOWERED = {
  async 'feeds=1'(replicator) {
    const client = await connect(replicator);
    await client.request(watchFrame(1, newSite()));
    assert.match((await client.request(watchFrame(2, newSite()))).message, /feeds=1/);
    client.send({ kind: 'stop', id: 1 });
    assert.equal((await client.request(watchFrame(3, newSite()))).current, true);
  },
  async 'address-rate=30'(_, anyone) {
    const frames = numbers(1000).map((id) => ({ kind: 'load', id, references: [] }));
    assert.match((await anyone.poll(frames)).find(({ kind }) => kind === 'error').message, /address-rate=30/);
  },
  async 'user-rate=10'(replicator, _, from) {
    const frames = numbers(25).map((id) => ({ kind: 'load', id, references: [] }));
    const user = caller(replicator, await (await newDevice(replicator)).token(), from);
    assert.match((await user.poll(frames)).find(({ kind }) => kind === 'error').message, /user-rate=10/);
  },
  async 'address-users=1'(replicator, _, from) {
    assert.equal((await logInAnew(replicator, from)).status, 200);
    assertRefused(await logInAnew(replicator, from), 429, /address-users=1/);
  },
  async 'new-users=2'(replicator) {
    const answers = await Promise.all(
      numbers(3).map((at) => logInAnew(replicator, { 'x-forwarded-for': `192.0.2.${200 + at}` })),
    );
    assertRefused(
      answers.find(({ status }) => status !== 200),
      429,
      /new-users=2/,
    );
  },
};

/** Other work could not be relied on to finish within this. */
const HURRIED = {
  async 'query-seconds=0.001'(_, anyone) {
    assertRefused(await anyone.post('/read', ask(tuples(2), await siteWith(anyone, numbers(400)))), 400, /query-seconds/);
  },
};

/** These two time a connection and refuse no input. limits.test.js and conversation.test.js have them. */
const TIMES = ['stall-seconds', 'heartbeat-seconds'];

/** floods.test.js and quotas.test.js have these. */
const QUOTAS = ['user-bytes', 'address-bytes', 'address-connections', 'connections'];

/** sync/files.test.js and render.test.js have these. */
const OTHERS = ['file-bytes', 'render-seconds'];

const POLICIES = folderOf({ 'a.model': 'Site(number: int) Post(site: Site)', 'a.policy': 'share Site { Post } with everyone' });
const SETTINGS = [
  ['at the defaults', AT_THE_DEFAULTS, ['--open']],
  ['with lower limits', LOWERED, ['--policies', POLICIES, '--trust-proxy']],
  ['with little time', HURRIED, ['--open']],
];

it('has a case for every limit', () => {
  const tried = SETTINGS.flatMap(([, cases]) => Object.keys(cases).map((limit) => limit.split('=')[0]));
  assert.deepEqual([...tried, ...TIMES, ...QUOTAS, ...OTHERS].sort(), Object.keys(DEFAULT_LIMITS).map(flagOf).sort());
});

for (const [title, cases, flags] of SETTINGS) {
  describe(`factline serve in a small heap, ${title}`, () => {
    let replicator;
    const limits = Object.keys(cases)
      .filter((limit) => limit.includes('='))
      .flatMap((limit) => ['--limit', limit]);
    before(async () => (replicator = await spawnReplicator([...flags, ...limits, '--db', await freshStore()], SMALL_HEAP)));
    after(() => replicator.stop('SIGKILL'));

    for (const [index, [limit, goPast]] of Object.entries(cases).entries()) {
      it(`refuses what is past ${limit}, and stays well`, TIME_CAP, async () => {
        const from = { 'x-forwarded-for': `192.0.2.${index}` };
        await goPast(replicator, caller(replicator, undefined, from), from);
        assert.equal((await caller(replicator).get('/health')).status, 200);
      });
    }
  });
}
