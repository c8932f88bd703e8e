// The copy of a site's files: the pages that were visited, those that they link to, and all that any of them loads.

import { SOURCE_HEADER } from '../../src/markup/marks.ts';
import { FACTLINE_CHUNK, isHashedName } from '../../src/text/hashed-name.ts';
import { asksForOffline, referencesIn } from './references.ts';
import type { Visit } from './visit.ts';

const MOST_VISITS = 200;
/** For one page: the pages that it links to, and the files that it needs. */
const MOST_LINKS = 200;
const MOST_FILES = 500;
const MOST_FILE_BYTES = 10_000_000;
const LONGEST_DOWNLOAD = 120_000;

/** On the copy of an address that only leads to another page. */
export const LEADS_TO = 'Factline-Leads-To';

interface KeptVisit extends Visit {
  /** Whether the request for the copy is in the page's markup, so that the worker can see it go. */
  readonly asksInMarkup?: boolean;
  /** Whether the page has asked from a tab. Markup alone proves nothing: a private address may answer with the sign-in page. */
  readonly askedInTab?: boolean | undefined;
}

/** What the copy holds. Pages are under their `pageKey`. */
export interface Contents {
  readonly visits: Readonly<Record<string, KeptVisit>>;
  /** All the files that each page needs. */
  readonly pages: Readonly<Record<string, readonly string[]>>;
}

/** A static host gives the same page for every query, and for a folder as for its index. */
export function pageKey(url: string): string {
  return url.replace(/[?#].*/, '').replace(/\/index\.html$/, '/');
}

export function isHashed(url: string): boolean {
  return isHashedName(new URL(url).pathname);
}

interface Download {
  readonly body: Blob;
  readonly files: readonly string[];
  readonly links: readonly string[];
  /** Where it came from, after any redirects. */
  readonly url: string;
}

async function isSameContent(left: Blob, right: Blob): Promise<boolean> {
  if (left.size !== right.size) return false;
  const [one, other] = await Promise.all([left, right].map(async (blob) => new Uint8Array(await blob.arrayBuffer())));
  return one.every((byte, index) => byte === other[index]);
}

/** A picture or a film that its host marks as one user's. Scripts and styles are kept regardless, since pages need them. */
function isPrivateMedia({ headers }: Response): boolean {
  return (
    /^(image|video|audio)\//.test(headers.get('Content-Type') ?? '') &&
    /private|no-store/i.test(headers.get('Cache-Control') ?? '')
  );
}

/** Whether an address that has asked for the copy now gives a page that does not, as it may once the user has signed in. */
async function isOtherPage(response: Response, key: string, { asksInMarkup }: KeptVisit): Promise<boolean> {
  const isMoved = response.redirected && pageKey(response.url) !== key;
  return response.ok && Boolean(asksInMarkup || isMoved) && !asksForOffline(await response.clone().text());
}

/** One round of downloads. Nothing is stored until all have arrived, so the copy is always of one release. */
class Update {
  readonly pages: Record<string, readonly string[]> = {};
  /** The pages that the host no longer has. */
  readonly gone = new Set<string>();
  readonly changed = new Map<string, Response>();
  /** Whether a file that the copy holds is different now, or gone. */
  isNewRelease = false;
  readonly #cache: Cache;
  readonly #scope: string;
  readonly #visits: Contents['visits'];
  readonly #downloads = new Map<string, Promise<Download | undefined>>();

  constructor(cache: Cache, scope: string, visits: Contents['visits']) {
    this.#cache = cache;
    this.#scope = scope;
    this.#visits = visits;
  }

  /** Downloads a visited page and the pages that it links to. It resolves to the page's markup, if it still has any. */
  async addVisit({ url, files = [], links = [] }: Visit): Promise<string | undefined> {
    const page = await this.#addPage(url, files);
    const linked = [...new Set([...(page?.links ?? []), ...links])].filter((link) => link.startsWith(this.#scope));
    await Promise.all(linked.slice(0, MOST_LINKS).map((link) => this.#addPage(link, this.#visits[pageKey(link)]?.files)));
    return page?.body.text();
  }

  async #addPage(url: string, loaded: readonly string[] = []): Promise<Download | undefined> {
    const key = pageKey(url);
    const page = await this.#download(key, url.replace(/[?#].*/, ''), true);
    if (!page) return undefined;
    const needed = new Set<string>();
    const add = async (file: string): Promise<void> => {
      if (needed.has(file) || needed.size >= MOST_FILES) return;
      needed.add(file);
      const download = await this.#download(file, file, false);
      if (!download) needed.delete(file);
      await Promise.all(download?.files.map(add) ?? []);
    };
    await Promise.all([...page.files, ...loaded].map(add));
    this.pages[key] = this.pages[pageKey(page.url)] = [...needed];
    return page;
  }

  #download(key: string, url: string, isPage: boolean): Promise<Download | undefined> {
    const name = `${isPage} ${key}`;
    if (!this.#downloads.has(name)) this.#downloads.set(name, this.#fetch(key, url, isPage));
    return this.#downloads.get(name)!;
  }

  async #fetch(key: string, url: string, isPage: boolean): Promise<Download | undefined> {
    const kept = await this.#cache.match(key);
    const response = kept && !isPage && isHashed(url) ? kept.clone() : await this.#request(key, url, isPage, kept?.clone());
    const type = response?.headers.get('Content-Type') ?? '';
    // A link may lead to a film, and a host may answer for a missing file with its front page.
    const isWanted =
      response?.ok && /html/.test(type) === isPage && Number(response.headers.get('Content-Length')) <= MOST_FILE_BYTES;
    const from = response?.redirected ? response.url : url;
    if (!isWanted || isPrivateMedia(response) || (isPage && !from.startsWith(this.#scope))) {
      void response?.body?.cancel();
      if (FACTLINE_CHUNK.test(url)) throw new Error(`${url} is missing. Serve all of Factline's files from one folder.`);
      if (isPage) this.gone.add(key);
      this.isNewRelease ||= Boolean(kept);
      return undefined;
    }
    const body = await response.blob();
    const headers = new Headers(response.headers);
    for (const name of ['Content-Encoding', 'Content-Length', 'Vary']) headers.delete(name);
    const isMoved = isPage && pageKey(from) !== key;
    if (isMoved) this.changed.set(key, new Response(null, { headers: { [LEADS_TO]: from } }));
    const target = isMoved ? pageKey(from) : key;
    const former = isMoved ? await this.#cache.match(target) : kept;
    const isSame = former && (await isSameContent(await former.blob(), body));
    this.isNewRelease ||= Boolean(former && !isSame);
    // A page's headers may have changed although its text has not.
    if (!isSame || isPage) this.changed.set(target, new Response(body, { headers }));
    return { body, url: from, ...(await referencesIn(type, from, () => body.text())) };
  }

  /** It throws when the site's host fails, unless that concerns a single page or a file that the copy can do without. */
  async #request(key: string, url: string, isPage: boolean, kept: Response | undefined): Promise<Response | undefined> {
    const isOwn = new URL(url).origin === location.origin;
    // The copy serves every query, and must not keep rows that are withdrawn later, so it holds pages as they were written.
    const headers = isPage ? { [SOURCE_HEADER]: '1' } : undefined;
    const get = (credentials: RequestCredentials): Promise<Response | void> =>
      fetch(url, { cache: 'no-cache', credentials, headers, signal: AbortSignal.timeout(LONGEST_DOWNLOAD) }).catch(() => {});
    // A link may sign the user out, or lead to a page about them, so only a page that asks for the copy gets their cookies.
    const visit = this.#visits[key];
    const asks = isPage && visit?.asks && visit.askedInTab;
    let response = await get(isPage && !asks ? 'omit' : 'same-origin');
    if (asks && response && (await isOtherPage(response, key, visit))) response = await get('omit');
    if (response && response.status < 500 && response.status !== 429) return response;
    const isVital = isPage ? key in this.#visits && !response : isOwn && /\.(m?js|css|model|json)$/.test(new URL(url).pathname);
    if (isVital) throw new Error(`${url} could not be fetched.`);
    return kept;
  }
}

export class SiteCopy {
  readonly #scope: string;
  readonly #name: string;
  readonly #contentsKey: string;

  constructor(scope: string) {
    this.#scope = scope;
    this.#name = `factline ${scope}`;
    this.#contentsKey = new URL('.factline-contents', scope).href;
  }

  match(key: string): Promise<Response | undefined> {
    return caches.match(key, { cacheName: this.#name });
  }

  async contents(): Promise<Contents> {
    return (await (await this.match(this.#contentsKey))?.json()) ?? { visits: {}, pages: {} };
  }

  /**
   * Takes in a visit. If that shows a new release, all the rest is fetched again too. It resolves to the new contents, or to
   * nothing once no page asks for the copy. `mayPrune` says that no tab is open which could need files of an earlier release.
   */
  async update(visit: Visit, mayPrune: boolean): Promise<Contents | undefined> {
    const former = await this.contents();
    const key = pageKey(visit.url);
    const earlier = Object.entries(former.visits).filter(([other]) => other !== key);
    const recent = earlier.filter(([, { asks }], index) => asks || index >= earlier.length - MOST_VISITS).slice(-2 * MOST_VISITS);
    const latest = { ...former.visits[key], ...visit, askedInTab: visit.asks ?? former.visits[key]?.askedInTab };
    const visits: Record<string, KeptVisit> = { ...Object.fromEntries(recent), [key]: latest };
    const cache = await caches.open(this.#name);
    const update = new Update(cache, this.#scope, visits);
    const add = async (each: string): Promise<void> => {
      const markup = await update.addVisit(visits[each]);
      const asksInMarkup = asksForOffline(markup ?? '');
      if (markup === undefined) delete visits[each];
      else
        visits[each] = { ...visits[each], asksInMarkup, asks: asksInMarkup || (!visits[each].asksInMarkup && visits[each].asks) };
    };
    await add(key);
    // A script may have taken the attribute away.
    if (visit.asks === false && key in visits) visits[key] = { ...visits[key], asks: false };
    const isWhole = update.isNewRelease;
    if (isWhole) await Promise.all(Object.keys(visits).map((each) => each === key || add(each)));
    const asked = (all: Contents['visits']): boolean => Object.values(all).some(({ asks }) => asks);
    if (!asked(visits) && (asked(former.visits) || visit.asks === false)) return undefined;

    const pages = { ...(isWhole ? {} : former.pages), ...update.pages };
    for (const page of update.gone) delete pages[page];
    const contents = { visits, pages };
    // The files that others name go in first, in case the browser stops the worker midway.
    const changed = [...update.changed].sort(([one], [other]) => +isHashed(other) - +isHashed(one));
    for (const [url, response] of changed) await cache.put(url, response);
    await cache.put(this.#contentsKey, Response.json(contents));
    const used = new Set([this.#contentsKey, ...Object.keys(pages), ...Object.values(pages).flat()]);
    for (const { url } of await cache.keys()) if (!used.has(url) && (mayPrune || !isHashed(url))) await cache.delete(url);
    return contents;
  }

  erase(): Promise<unknown> {
    return caches.delete(this.#name);
  }
}
