// The service worker behind `<fact-client offline>`. The network goes first, so a new release shows at the next visit. The
// copy stands in when the network fails or is slow. Requests for anything else, such as the replicator, are left alone.

import { messageOf } from '../../src/text/error.ts';
import { isHashed, LEADS_TO, pageKey, SiteCopy, type Contents } from './site-copy.ts';
import type { Visit } from './visit.ts';

/** The little of a worker's API that is used. TypeScript cannot take its own types for workers beside those for pages. */
interface WorkerEvent extends MessageEvent<Visit> {
  readonly request: Request;
  readonly clientId: string;
  readonly resultingClientId: string;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

declare const self: {
  readonly registration: ServiceWorkerRegistration;
  readonly clients: { claim(): Promise<void>; matchAll(options: object): Promise<{ readonly url: string }[]> };
  skipWaiting(): Promise<void>;
  addEventListener(type: string, listener: (event: WorkerEvent) => void): void;
};

/** In milliseconds: how long the network may take, and how long a file that was fetched ahead waits for its page. */
const LONGEST_WAIT = 3000;
const AHEAD_FOR = 10_000;
/** The copy is brought up to date this long after a page has opened, so that it takes no bandwidth from the page. */
const UPDATE_AFTER = 1000;

const { scope } = self.registration;
const copy = new SiteCopy(scope);
let contents: Contents | undefined;
let files: ReadonlySet<string> | undefined;
const loaded = copy.contents().then((stored) => contents ?? remember(stored));
let updates: Promise<unknown> = loaded;
/** The visits that wait for their turn, by page. A later one for the same page joins it. */
const waiting = new Map<string, Visit>();
let isRetired = false;

/** The tabs whose page came from the copy. Their files come from it too, so that they are of one release, and come at once. */
const tabsOnCopy = new Set<string>();
const fetchedAhead = new Map<string, Promise<Response | undefined>>();

function remember(latest: Contents): void {
  contents = latest;
  files = new Set(Object.values(latest.pages).flat());
}

function delay(milliseconds: number): Promise<undefined> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

async function openTabs(): Promise<string[]> {
  const tabs = await self.clients.matchAll({ type: 'window', includeUncontrolled: true });
  return tabs.map(({ url }) => url).filter((url) => url.startsWith(scope));
}

async function update(key: string): Promise<void> {
  const visit = waiting.get(key)!;
  waiting.delete(key);
  if (isRetired) return;
  const latest = await copy.update(visit, (await openTabs()).length < 2);
  remember(latest ?? { visits: {}, pages: {} });
  if (latest) return;
  isRetired = true;
  await Promise.all([copy.erase(), self.registration.unregister()]);
}

/** Updates take turns. One that fails leaves the copy as it was, and resolves to the reason. */
function takeIn(visit: Visit): Promise<unknown> {
  const key = pageKey(visit.url);
  const former = waiting.get(key);
  // A query may hold an invitation or a code for signing in, which must not be kept.
  waiting.set(key, { ...former, ...visit, url: visit.url.replace(/[?#].*/, '') });
  // A page may ask again before the browser has let go of this worker.
  if (visit.asks) isRetired = false;
  return former ? updates : (updates = updates.then(() => update(key)).catch(messageOf));
}

/** It asks the host whether the file has changed, since the browser's own cache may hold an earlier release. */
function fetchAnew(request: Request | string): Promise<Response | undefined> {
  return fetch(request, { cache: 'no-cache' }).catch(() => undefined);
}

async function inTime(fetching: Promise<Response | undefined>): Promise<Response | undefined> {
  const response = await Promise.race([fetching, delay(LONGEST_WAIT)]);
  return response && response.status < 500 ? response : undefined;
}

/** A page would ask for its script only once it has come, and then for its model. This asks for all of them at once. */
function fetchAhead(urls: readonly string[]): void {
  for (const url of urls.filter((each) => /\.(m?js|css|model|json)$/.test(each) && !isHashed(each))) {
    const fetching = fetchAnew(url);
    fetchedAhead.set(url, fetching);
    setTimeout(() => fetchedAhead.get(url) === fetching && fetchedAhead.delete(url), AHEAD_FOR);
  }
}

async function answerWithPage(event: WorkerEvent): Promise<Response> {
  const { request, resultingClientId } = event;
  const key = pageKey(request.url);
  const fetching = fetchAnew(request);
  await loaded;
  fetchAhead(contents!.pages[key] ?? []);
  const kept = await copy.match(key);
  const fresh = await (kept ? inTime(fetching) : fetching);
  event.waitUntil(fetching.then((response) => response && delay(UPDATE_AFTER).then(() => takeIn({ url: request.url }))));
  if (fresh || !kept) return fresh ?? Response.error();
  const target = kept.headers.get(LEADS_TO);
  if (target) return Response.redirect(target + new URL(request.url).search);
  tabsOnCopy.add(resultingClientId);
  return kept;
}

/** A browser would otherwise give the next page this file from its memory, without asking here, and so mix two releases. */
function forOneUse(response: Response): Response {
  if (response.redirected || !response.ok) return response;
  const headers = new Headers(response.headers);
  headers.set('Cache-Control', 'no-cache');
  return new Response(response.body, { status: response.status, headers });
}

async function answerWithFile({ request, clientId }: WorkerEvent): Promise<Response> {
  const { url } = request;
  const kept = await copy.match(url);
  if (!kept) return fetch(request);
  if (isHashed(url)) return kept;
  if (tabsOnCopy.has(clientId)) return forOneUse(kept);
  const ahead = fetchedAhead.get(url);
  fetchedAhead.delete(url);
  return forOneUse((await inTime(ahead ?? fetchAnew(request))) ?? kept);
}

// The first copy is made before the worker takes over, so a page that has the worker also has the copy.
self.addEventListener('install', (event) => {
  const install = async (): Promise<void> => {
    for (const url of await openTabs()) void takeIn({ url });
    await updates;
    await self.skipWaiting();
  };
  event.waitUntil(install());
});

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));

self.addEventListener('message', (event) => {
  event.waitUntil(takeIn(event.data).then((failure) => event.ports[0]?.postMessage(failure)));
});

self.addEventListener('fetch', (event) => {
  const { method, mode, url, headers } = event.request;
  if (method !== 'GET' || headers.has('Range') || isRetired) return;
  if (mode === 'navigate') event.respondWith(answerWithPage(event));
  else if (!files || files.has(url) || isHashed(url)) event.respondWith(answerWithFile(event));
});
