// Speaks to a replicator by hand: over HTTP, over a socket, and with tokens of every kind.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { SignJWT } from 'jose';
import WebSocket from 'ws';
import { createRecord } from '../../src/fact/hash.ts';
import { keyOf, mapPredecessors, referenceTo } from '../../src/fact/record.ts';
import { DEVICE_TOKEN_HEADER } from '../../src/protocol/device.ts';
import { readServerFrames, writeFrames } from '../../src/protocol/frames.ts';
import { packFacts, unpackFacts } from '../../src/protocol/packed-facts.ts';
import { parseSpecification } from '../../src/specification/parse.ts';

export const fact = (type, predecessors = {}, fields = {}) =>
  createRecord(type, fields, mapPredecessors(predecessors, referenceTo));

export const POSTS = '(site: Site) { post: Post [ post->site: Site = site ] }';

let sites = 0;
export const newSite = () => fact('Site', {}, { number: ++sites });
export const postOf = (site, text) => fact('Post', { site }, { text });
export const keysOf = (facts) => [...new Set(facts.map(keyOf))].sort();

/** The body of `/feeds` and `/read`. */
export function ask(specification, ...given) {
  const labels = parseSpecification(specification).given;
  return given.map(({ type, hash }, index) => `let ${labels[index].name}: ${type} = #${hash}\n`).join('') + specification;
}

/** Calls the routes as one caller. Each answer is `{ status, headers, text, json }`. */
export function caller({ url }, token, always = {}) {
  async function send(method, path, body, headers) {
    const isJson = body?.constructor === Object;
    const response = await fetch(url + path, {
      method,
      body: isJson ? JSON.stringify(body) : body,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(isJson && { 'content-type': 'application/json' }),
        ...always,
        ...headers,
      },
    });
    const text = await response.text();
    const json = /^application\/json/.test(response.headers.get('content-type')) ? JSON.parse(text) : undefined;
    return { status: response.status, headers: response.headers, text, json };
  }
  const get = (path, headers) => send('GET', path, undefined, headers);
  const post = (path, body, headers) => send('POST', path, body, headers);
  const succeeded = ({ status, text, json }, expected = 200) => {
    assert.equal(status, expected, text);
    return json;
  };
  const asJson = { accept: 'application/json' };
  return {
    send,
    get,
    post,
    save: async (...facts) => succeeded(await post('/save', { facts: facts.flat() }), 201),
    load: async (facts) => succeeded(await post('/load', { references: facts.map(referenceTo) }, asJson)).facts,
    read: async (...question) => succeeded(await post('/read', ask(...question), asJson)),
    feeds: async (...question) => succeeded(await post('/feeds', ask(...question))).feeds,
    /** Pages through a feed as the stock client does. */
    async drain(feed, bookmark = '') {
      const references = [];
      for (;;) {
        const page = succeeded(await get(`/feeds/${feed}?b=${bookmark}`, asJson));
        if (page.references.length === 0) return { references, bookmark };
        references.push(...page.references);
        bookmark = page.bookmark;
      }
    },
    /** The frames of a feed's stream. Leaving the loop closes it. */
    async *stream(feed, bookmark = '') {
      const headers = { accept: 'application/x-jinaga-feed-stream', ...(token && { authorization: `Bearer ${token}` }) };
      const response = await fetch(`${url}/feeds/${feed}?b=${bookmark}`, { headers });
      assert.equal(response.status, 200);
      let rest = '';
      for await (const piece of response.body.pipeThrough(new TextDecoderStream())) {
        const frames = (rest + piece).split('\n\n');
        rest = frames.pop();
        yield* frames.filter((frame) => frame.trim()).map((frame) => JSON.parse(frame));
      }
    },
    poll: async (frames, query = '') =>
      readServerFrames((await post(`/sync${query}`, writeFrames([{ kind: 'hello', version: 2, token }, ...frames]))).text),
  };
}

export function assertRefused({ status, text }, expected, pattern) {
  assert.equal(status, expected, text);
  assert.match(text, pattern);
}

export const watchFrame = (id, site, more) => ({
  kind: 'watch',
  id,
  specification: POSTS,
  given: [referenceTo(site)],
  live: true,
  ...more,
});
export const saveFrame = (id, facts, more) => ({ kind: 'save', id, facts: packFacts(facts), ...more });
export const recordsIn = (frames) => frames.flatMap(({ facts = [] }) => unpackFacts(facts).records);

/**
 * Opens a socket and sends `hello`, unless that is `null`. `next` takes the first unread frame with those members.
 * By default it does not compress, so that a test's padding takes up room on the way.
 */
export async function connect({ url }, hello = {}, options) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/sync`, { perMessageDeflate: false, ...options });
  const [frames, unread, changes] = [[], [], new EventEmitter()];
  socket.on('message', (data) => {
    for (const list of [frames, unread]) list.push(...readServerFrames(data.toString()));
    changes.emit('change');
  });
  const closed = new Promise((resolve) => socket.on('close', resolve)).finally(() => changes.emit('change'));
  await once(socket, 'open');
  socket.on('error', () => {});
  const send = (...sent) => socket.send(writeFrames(sent));
  async function until(find) {
    for (;;) {
      const found = find();
      if (found) return found;
      assert.notEqual(socket.readyState, WebSocket.CLOSED, `The socket closed after ${JSON.stringify(unread).slice(-500)}`);
      await once(changes, 'change');
    }
  }
  const next = (members) =>
    until(() => {
      const index = unread.findIndex((frame) => Object.entries(members).every(([name, value]) => frame[name] === value));
      return index >= 0 && unread.splice(index, 1)[0];
    });
  const request = (frame) => {
    send(frame);
    return next({ id: frame.id });
  };
  if (hello) send({ kind: 'hello', version: 2, ...hello });
  return { socket, frames, closed, send, next, until, request };
}

export const nowSeconds = () => Math.floor(Date.now() / 1000);

/** A device with a key of its own. `token` takes claims to change. */
export async function newDevice(replicator) {
  const { audience } = (await caller(replicator).get('/factline')).json;
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = publicKey.export({ type: 'spki', format: 'pem' }).replaceAll('\n', '\r\n');
  const token = (claims, iat = nowSeconds()) =>
    new SignJWT({ key, aud: audience, url: replicator.url, iat, exp: iat + 300, ...claims })
      .setProtectedHeader(DEVICE_TOKEN_HEADER)
      .sign(privateKey);
  return { key, user: fact('Jinaga.User', {}, { publicKey: key }), token, ...caller(replicator, await token()) };
}

const PROVIDER = { provider: 'sample', issuer: 'https://issuer.test', audience: 'sample-app', key_id: 'first' };
const PROVIDER_SECRET = 'the shared secret of a sample provider';

/** The text of a `.provider` file that admits `providerToken`. */
export const providerFile = (members) => JSON.stringify({ ...PROVIDER, key: PROVIDER_SECRET, ...members }, null, 2);

export function providerToken(sub, { claims, header, key = Buffer.from(PROVIDER_SECRET) } = {}) {
  return new SignJWT({ sub, iss: PROVIDER.issuer, aud: PROVIDER.audience, exp: nowSeconds() + 600, display_name: sub, ...claims })
    .setProtectedHeader({ alg: 'HS256', kid: PROVIDER.key_id, ...header })
    .sign(key);
}
