// Keeps a copy of the blog's files, so that every page opens offline. Factline itself keeps the facts.

const FILES = [
  './',
  'index.html',
  'post.html',
  'site.html',
  'person.html',
  'favorites.html',
  'desk.html',
  'edit.html',
  'profile.html',
  'register.js',
  '../factline.js',
  'policies/author.model',
  'policies/reader.model',
  'icon.svg',
  'style/base.css',
  'style/reading.css',
  'style/writing.css',
  'style/heart.svg',
  'style/person.svg',
  'style/share.svg',
].map((file) => new URL(file, location).href);

/** The parts that factline.js loads on demand. Their names change with their content. */
const CHUNK = /factline-[\w-]+\.js/g;
const LONGEST_WAIT = 3000;

const openCache = () => caches.open(`blog ${registration.scope}`);

/** Replaces the copy only once all of it has arrived, so that it is always of one build. */
async function copyAll() {
  const responses = new Map();
  async function download(url) {
    if (responses.has(url)) return;
    const response = await responses.set(url, fetch(url, { cache: 'no-cache' })).get(url);
    // Another site may have taken over this address. If not, the next visit registers the worker again.
    if (response.status === 404) await registration.unregister();
    if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
    const chunks = (await response.clone().text()).match(CHUNK) ?? [];
    await Promise.all(chunks.map((name) => download(new URL(name, url).href)));
  }
  await Promise.all(FILES.map(download));

  const cache = await openCache();
  for (const [url, response] of responses) await cache.put(url, await response);
  for (const { url } of await cache.keys()) if (!responses.has(url)) await cache.delete(url);
}

let copying;

async function noticeNewBuild(fresh, kept) {
  if (!fresh.ok || (await fresh.text()) === (await kept?.text())) return;
  await (copying ??= copyAll().finally(() => (copying = undefined)));
}

/** The network goes first, so a new build shows at once. The copy stands in when it fails or dawdles. */
async function answer(event, url) {
  const kept = await (await openCache()).match(url);
  const fresh = fetch(event.request, { cache: 'no-cache' });
  const spare = kept?.clone();
  event.waitUntil(fresh.then((response) => noticeNewBuild(response.clone(), spare)).catch(() => {}));
  if (!kept) return fresh;
  const late = new Promise((resolve) => setTimeout(resolve, LONGEST_WAIT));
  const response = await Promise.race([fresh, late]).catch(() => {});
  return response?.status < 500 ? response : kept;
}

addEventListener('install', (event) => event.waitUntil(copyAll().then(() => skipWaiting())));
addEventListener('activate', (event) => event.waitUntil(clients.claim()));
addEventListener('fetch', (event) => {
  const [url] = event.request.url.split(/[?#]/);
  const isOurs = FILES.includes(url) || url.match(CHUNK);
  if (isOurs && event.request.method === 'GET') event.respondWith(answer(event, url));
});
