// What comes over the network: frames in both directions, and the bodies of Jinaga's routes.

import assert from 'node:assert/strict';
import { createClient } from '../../src/client/index.ts';
import { GRAPH_MEDIA_TYPE, writeGraph } from '../../src/fact/graph-format.ts';
import { referenceTo } from '../../src/fact/record.ts';
import { readServerFrames, writeFrames } from '../../src/protocol/frames.ts';
import { packFacts } from '../../src/protocol/packed-facts.ts';
import { MemoryStore } from '../../src/replicator/memory/memory-store.ts';
import { directOutput, fetchFrom, trustingIdentity } from '../../src/replicator/service/in-page.ts';
import { Service } from '../../src/replicator/service/service.ts';
import { FactlineError } from '../../src/text/error.ts';
import { ask, fact, POSTS, saveFrame, watchFrame } from '../support/replicator-calls.js';
import { sharedDatabase } from '../support/shared-database.js';

/** So that what the inputs have stored does not slow the later ones down. */
const INPUTS_FOR_A_STORE = 200;

const site = fact('Site', {}, { number: 1 });
const post = fact('Post', { site, prior: [site] }, { text: 'a' });
const nextTurn = () => new Promise(setImmediate);

const faults = [];
let service;
let uses = 0;

/** Runs `talk` with a replicator, which must not log a fault of its own. */
async function withService(talk) {
  if (uses++ % INPUTS_FOR_A_STORE === 0) {
    await service?.close();
    const log = (entry) => entry.level === 'error' && faults.push(entry);
    service = await Service.open({ store: new MemoryStore(), identity: () => trustingIdentity, log });
  }
  const refusal = await talk(service);
  assert.deepEqual(faults.splice(0), []);
  if (refusal) throw new FactlineError('invalid-request', refusal);
}

const readFromDevice = (text) =>
  withService(async (replicator) => {
    const frames = [];
    const conversation = replicator.converse(
      'page',
      directOutput(
        (answer) => frames.push(...readServerFrames(answer)),
        () => {},
      ),
    );
    await conversation.receive(text);
    await conversation.feeds.whenCurrent();
    conversation.end();
    await nextTurn();
    return frames.find(({ kind }) => kind === 'error')?.message;
  });

function route(path, sample, headers) {
  const read = (body) =>
    withService(async (replicator) => {
      const response = await fetchFrom(
        replicator,
        new Request(`http://page.test/jinaga${path}`, { method: 'POST', body, headers }),
      );
      const text = await response.text();
      assert.ok(response.status < 500, text);
      return !response.ok && text;
    });
  return { samples: [sample], read };
}

const description = {
  factline: 1,
  conversation: 2,
  time: 1,
  open: true,
  anonymous: true,
  heartbeat: 20_000,
  limits: { factBytes: 2e6, requestBytes: 16e6, specificationBytes: 64_000, feeds: 5000 },
};
const [WATCH, SAVE, NOTICES] = [101, 102, 103];
const welcome = { kind: 'welcome', description, expires: 300_000 };
const receipt = { commit: 1, id: 'abc' };
const page = { kind: 'facts', id: WATCH, facts: packFacts([site, post]), bookmark: 'a', current: true };
const states = { 1: { status: 'withdrawn', replaced: ['site'], withheld: [{ type: 'Deleted', unless: ['abcdefgh'] }] } };
const notices = { kind: 'notices', id: NOTICES, cursor: 'a', at: receipt };
const ANSWERS = [
  [
    welcome,
    { ...page, at: receipt, states },
    notices,
    { kind: 'saved', id: SAVE, receipt, skipped: [], purged: [1] },
    { kind: 'beat' },
  ],
  [
    { ...page, decision: { decision: 'reactive', reason: 'a' } },
    { kind: 'error', id: SAVE, code: 'refused', message: 'a' },
  ],
  [
    { ...page, facts: packFacts([{ ...post, signatures: [{ publicKey: 'a', signature: 'b' }] }]) },
    { kind: 'error', id: SAVE, code: 'missing-predecessor', message: 'a', missing: [referenceTo(site)] },
  ],
  [{ kind: 'error', id: WATCH, code: 'storage-failed', message: 'a', retryAfter: 1000 }, { kind: 'restored' }],
].map(writeFrames);

/** Opens a tab that watches and saves, lets a socket answer it with the text, and gives what the tab sent and made of it. */
async function answerTab(device, text, note) {
  const sent = [];
  let onRequests;
  const requested = new Promise((resolve) => (onRequests = resolve));
  const idOf = (kind) => sent.find((frame) => frame.kind === kind)?.id;
  const hear = (data) => socket.onmessage?.({ data });
  const socket = {
    send(lines) {
      const frames = lines
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      assert.ok(sent.push(...frames) < 1000, 'The tab does not stop sending.');
      if (frames[0].kind === 'hello') queueMicrotask(() => hear(writeFrames([welcome])));
      if (idOf('watch') && idOf('save') && idOf('notices')) onRequests();
    },
    close() {},
  };
  const platform = {
    fetch: async () => Response.json(description),
    openSocket: () => (queueMicrotask(() => socket.onopen()), socket),
    openChannel: undefined,
    locks: undefined,
    after: (milliseconds, run) => (milliseconds === 0 && queueMicrotask(run), () => {}),
  };
  const tab = createClient({ replicator: 'http://page.test/jinaga', storage: device.storage, platform });
  const given = { type: 'Site', number: 1 };
  tab.watch(POSTS, given);
  await Promise.all([tab.fact({ type: 'Note', site: given, note }), requested]);
  hear(
    text
      .replaceAll(`"id":${WATCH}`, `"id":${idOf('watch')}`)
      .replaceAll(`"id":${SAVE}`, `"id":${idOf('save')}`)
      .replaceAll(`"id":${NOTICES}`, `"id":${idOf('notices')}`),
  );
  await nextTurn();
  const { connection, storage } = tab.status;
  const seen = { sent, isOnline: connection.get() === 'online', storage: storage.get() };
  await tab.close();
  return seen;
}

/** A tab may hang up on a wrong frame. It must keep nothing of it that would spoil the next conversation. */
async function readFromReplicator(text) {
  const device = sharedDatabase();
  const first = await answerTab(device, text, 'first');
  const next = await answerTab(device, writeFrames([page, notices]), 'next');
  assert.deepEqual([first.storage, next.storage, next.isOnline], [undefined, undefined, true]);
  await assert.doesNotReject(readFromDevice(writeFrames(next.sent.filter(({ kind }) => kind === 'hello'))));
  if (!first.isOnline) throw new FactlineError('unreachable', 'The tab hung up.');
}

const question = ask(`${POSTS} => { text = post.text hash = #post }`, site);

export const MESSAGES = {
  "a device's frames": {
    samples: [
      watchFrame(1, site, { bookmark: '' }),
      saveFrame(2, [site, post]),
      saveFrame(2, [post], { salvage: true }),
      { kind: 'load', id: 3, references: [referenceTo(site)] },
      { kind: 'notices', id: 4, since: '' },
      { kind: 'check', id: 5, receipt, facts: { Site: site.hash.slice(0, 8) } },
      { kind: 'stop', id: 1 },
    ].map((frame) => writeFrames([{ kind: 'hello', version: 2, receipt }, frame, { kind: 'beat' }])),
    read: readFromDevice,
  },
  "a replicator's frames": { samples: ANSWERS, read: readFromReplicator, inputsInTests: 50 },
  '/save as JSON': route('/save', JSON.stringify({ facts: [site, post] })),
  '/save as a graph': route('/save', writeGraph([site, post]), { 'content-type': GRAPH_MEDIA_TYPE }),
  '/load': route('/load', JSON.stringify({ references: [site, post].map(referenceTo) })),
  '/write': route('/write', 'let site: Site = { number: 1 }\nlet post: Post = { site, prior: [site], text: "a" }\n'),
  '/feeds': route('/feeds', question),
  '/read': route('/read', question, { accept: 'text/csv' }),
};
