import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Stopper } from '../../../src/replicator/core/contract.ts';
import { openCore } from '../../../src/replicator/core/core.ts';
import { MemoryStore } from '../../../src/replicator/memory/memory-store.ts';
import { owner, posts, site } from './blog.js';

const postsAs = (name) => ({
  kind: 'selection',
  matches: [
    { name, type: 'Post', conditions: [{ kind: 'path', left: [{ name: 'site', type: 'Site' }], label: 'site', right: [] }] },
  ],
  projection: { kind: 'fact', label: name },
  distinct: true,
});

/** Each request has a text of so many characters in a place that the cache would keep. */
const REQUESTS = {
  list: (length) => ({
    lists: [{ expression: postsAs('post'), label: 'row', limit: 2, language: `en-x${'-a'.repeat(length / 2)}` }],
  }),
  total: (length) => ({ lists: [], value: { kind: 'aggregate', operation: 'count', of: postsAs('p'.repeat(length)) } }),
};

for (const [kind, requestOf] of Object.entries(REQUESTS)) {
  it(`what the cache keeps of the request for a ${kind} counts against its room`, async (context) => {
    const core = await openCore({ store: new MemoryStore(), limits: { indexBytes: 20_000 } });
    context.after(() => core.close());
    await core.save(owner, [owner, site, ...posts(3)]);
    const resultsFor = async (length) => {
      const request = { given: [{ name: 'site', type: 'Site' }], ...requestOf(length) };
      const window = { text: JSON.stringify(request), given: [site], check: () => request };
      for await (const page of core.followWindow(owner, window, '', { signal: new Stopper() })) return page.window.answer.results;
    };
    assert.ok(await resultsFor(2));
    assert.equal(await resultsFor(20_000), undefined);
  });
}

it('many woken windows read a few at a time, and one that is held up keeps none of the others waiting', async (context) => {
  const core = await openCore({ store: new MemoryStore() });
  context.after(() => core.close());
  const [first, second] = posts(2);
  await core.save(owner, [owner, site, first]);
  const request = { given: [{ name: 'site', type: 'Site' }], ...REQUESTS.total(2) };
  const window = { text: JSON.stringify(request), given: [site], check: () => request };
  let [reading, mostReading] = [0, 0];
  const counted = (read) => ((mostReading = Math.max(mostReading, ++reading)), read().finally(() => reading--));
  const open = (inTurn) => core.followWindow(owner, window, '', { signal: new Stopper(), inTurn })[Symbol.asyncIterator]();
  const streams = [open(() => new Promise(() => {})), ...Array.from({ length: 1000 }, () => open(counted))];
  await Promise.all(streams.map((stream) => stream.next()));
  const [, ...pushes] = streams.map((stream) => stream.next());

  await core.save(owner, [second]);
  const totals = (await Promise.all(pushes)).map(({ value }) => value.window.answer.results[''].totals[0]);
  assert.deepEqual(new Set(totals), new Set([2]));
  assert.ok(mostReading <= 500, `${mostReading} read at once`);
});
