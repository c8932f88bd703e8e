// Clients, proxies and tokens for tests of replication.

import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import express from 'express';
import { SignJWT } from 'jose';
import WebSocket from 'ws';
import { createClient, Signal } from '../../src/client/index.ts';
import { SHORT_WAIT } from '../../src/sync/task.ts';
import { HANDSHAKE, PROBE_TIMEOUT } from '../../src/sync/transport/websocket.ts';
import { freePort } from './free-port.js';
import { folderOf, startReplicator } from './replicator.js';
import { listenOnLoopback } from './static-server.js';

/** The `platform` for each way to a Factline replicator. */
export const WIRES = {
  'a socket': { openSocket: (url) => new WebSocket(url).on('error', () => {}) },
  'plain HTTP': { openSocket: undefined },
};

const STRETCHED = [SHORT_WAIT, HANDSHAKE, PROBE_TIMEOUT];

/** On a busy machine, a slow replicator must not be taken for a silent one, nor a slow socket for a blocked one. */
export const PATIENT = {
  after: (milliseconds, run) => hurried(STRETCHED.includes(milliseconds) ? 0.2 : 1).after(milliseconds, run),
};

/** A client that is closed when the test ends. It uses a socket unless `platform` says otherwise. */
export function connect(test, { url }, { platform, ...options } = {}) {
  const client = createClient({ replicator: url, ...options, platform: { ...WIRES['a socket'], ...PATIENT, ...platform } });
  test.after(() => client.close());
  return client;
}

/** A replicator that is closed when the test ends. After `stop()`, `start()` brings it back on the same port. */
export async function serve(test, options) {
  let running = await startReplicator({ ...options, port: await freePort() });
  const { url, origin, port, db } = running;
  const stop = async () => {
    await running?.close();
    running = undefined;
  };
  const start = async (changes) => (running = await startReplicator({ ...options, db, port, ...changes }));
  test.after(stop);
  return { url, origin, db, stop, start };
}

/** Resolves to a signal's value once that is `wanted`, or passes it if it is a function. */
export function until(signal, wanted) {
  return new Promise((resolve) => {
    const current = new Signal.Computed(() => signal.get());
    const watcher = new Signal.subtle.Watcher(() => queueMicrotask(look));
    function look() {
      const value = current.get();
      if (!(typeof wanted === 'function' ? wanted(value) : value === wanted)) return watcher.watch();
      watcher.unwatch(current);
      resolve(value);
    }
    watcher.watch(current);
    look();
  });
}

/** A platform whose timers run so many times faster, for waits that are the point of a test. */
export function hurried(factor) {
  return {
    after(milliseconds, run) {
      const timer = setTimeout(run, milliseconds / factor);
      return () => clearTimeout(timer);
    },
  };
}

/** `onPageEvent` for a platform, and `fire(event)` to call its listeners. */
export function pageEvents() {
  const listeners = new Set();
  return {
    onPageEvent(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    fire: (event) => [...listeners].forEach((listener) => listener(event)),
  };
}

/**
 * An HTTP proxy that knows nothing of WebSocket. `requests` lists `{ method, path, headers, body }`. Set `intercept` to
 * a function of that and Express's response: it returns a true value when it has dealt with the request.
 */
export async function startProxy(test, { origin }, intercept) {
  const proxy = { intercept, requests: [] };
  const app = express().use(async (incoming, response) => {
    const { method, url: path, headers } = incoming;
    if (headers.upgrade) return response.sendStatus(400);
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const request = { method, path, headers, body };
    proxy.requests.push(request);
    if (await proxy.intercept?.(request, response)) return;
    const outgoing = httpRequest(origin + path, { method, headers }, (answer) => {
      response.writeHead(answer.statusCode, answer.headers).flushHeaders();
      answer.on('error', () => response.destroy()).pipe(response);
    });
    response.on('close', () => outgoing.destroy());
    outgoing.on('error', () => response.destroy()).end(body);
  });
  const { url, close } = await listenOnLoopback(app);
  test.after(close);
  return Object.assign(proxy, { url: `${url}/jinaga`, origin: url });
}

/** The frames of one kind that went through a proxy to a Factline replicator. */
export function framesThrough({ requests }, kind) {
  const lines = requests.filter(({ path }) => path.endsWith('/sync')).flatMap(({ body }) => String(body).trim().split('\n'));
  return lines.map((line) => JSON.parse(line)).filter((frame) => frame.kind === kind);
}

const PROVIDER = {
  provider: 'test',
  issuer: 'issuer',
  audience: 'audience',
  key_id: 'key',
  key: 'a shared secret for tests, long enough for HS256',
};

/** A folder for the replicator's `authentication`, with the provider of `jwtFor`. */
export function providerFolder({ anonymous = false } = {}) {
  return folderOf({ 'test.provider': JSON.stringify(PROVIDER), ...(anonymous && { 'allow-anonymous': '' }) });
}

export function jwtFor(subject, seconds = 3600) {
  return new SignJWT({ display_name: subject, jti: String(Math.random()) })
    .setProtectedHeader({ alg: 'HS256', kid: PROVIDER.key_id })
    .setIssuer(PROVIDER.issuer)
    .setAudience(PROVIDER.audience)
    .setSubject(subject)
    .setExpirationTime(Math.floor(Date.now() / 1000) + seconds)
    .sign(new TextEncoder().encode(PROVIDER.key));
}

/** Anyone may write and read notes on a board, and only a secret's owner that. Nobody may write a `Forbidden`. */
export const BOARD = {
  model: `
    Board(name: string)
    Note(board: Board, text: string)
    Note.Purged(note: Note)
    Reply(note: Note, text: string)
    Forbidden(board: Board, text: string)
    Forbidden.Child(parent: Forbidden, text: string)
    Secret(owner: Jinaga.User, text: string)
    Member(board: Board, user: Jinaga.User)
    Minutes(board: Board, text: string)`,
  policy: `
    allow Board by everyone
    allow Note by everyone
    allow Note.Purged by everyone
    allow Reply by everyone
    allow Forbidden.Child by everyone
    allow Member by everyone
    allow Minutes by everyone
    allow Secret by owner
    share Board/Note { Reply } with everyone
    share Board/Minutes with Member/user
    share Jinaga.User/Secret with .`,
};

export const board = { type: 'Board', name: 'board' };
export const note = (text, of = board) => ({ type: 'Note', board: of, text });
export const reply = (to, text) => ({ type: 'Reply', note: to, text });
export const forbidden = (text, of = board) => ({ type: 'Forbidden', board: of, text });
export const secret = (owner, text) => ({ type: 'Secret', owner, text });

const textsOf = (type, role, given) => `(g: ${given}) { x: ${type} [ x->${role}: ${given} = g ] } => x.text`;
export const NOTES = textsOf('Note', 'board', 'Board');
export const REPLIES = textsOf('Reply', 'note', 'Note');
export const MINUTES = textsOf('Minutes', 'board', 'Board');
export const FORBIDDEN = textsOf('Forbidden', 'board', 'Board');
export const SECRETS = textsOf('Secret', 'owner', 'Jinaga.User');

/** Writes facts as one group, and waits for the replicator's verdict. */
export async function write(client, ...facts) {
  await client.facts(facts);
  await client.synced();
}

export const sorted = (texts) => [...texts].sort();

/** The texts of all the facts of a type that a client holds. */
export async function stored(client, type) {
  return sorted((await client.export()).filter((record) => record.type === type).map(({ fields }) => fields.text));
}
