// Renders the pages of one service, and keeps each until a fact that it read has changed.

import { hash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { attributeOf } from '../../markup/element.ts';
import { createModel, mergeModels, type Model, readModel } from '../../model/model.ts';
import { messageOf } from '../../text/error.ts';
import type { Limits } from '../service/limits.ts';
import { atMostOnceAMinute, type Log } from '../service/log.ts';
import type { Service } from '../service/service.ts';
import { PublicTypes } from './public-types.ts';
import { type PageToRender, renderPage } from './render-page.ts';
import { PageSource } from './source.ts';
import { type FeedReading, withoutNews } from './stranger.ts';

/** The cache counts characters. A page counts three times, since it is also kept as bytes and compressed. */
const MOST_CACHED = 24_000_000;
const MOST_SOURCES = 2_000_000;
const LONGEST_SOURCE = 1_000_000;
/** Further pages are sent as they are, so that a flood of searches cannot crowd out sync. */
const MOST_AT_ONCE = 16;
/** In milliseconds: how long a page holds that shows the time, one that failed, and the text of a model's file. */
const CLOCK_LIFETIME = 10_000;
const FAILURE_LIFETIME = 10_000;
const MODEL_LIFETIME = 2000;

export interface PageRequest {
  readonly html: string;
  readonly url: URL;
  /** The visitor's address, against which the work counts. */
  readonly address: string;
  /** Whether a `replicator` with this address is this one. */
  namesUs(replicator: URL): boolean;
  /** The text of a file on this site, by its path. */
  read(path: string): Promise<string | undefined>;
}

export interface RenderedPage {
  readonly html: string;
  readonly status: 200 | 404;
  /** It changes with the HTML, and only then. */
  readonly version: string;
}

interface Entry {
  /** There is none if it could not be rendered. */
  readonly page: RenderedPage | undefined;
  readonly readings: readonly FeedReading[];
  /** The store's latest commit when the page was last known to hold. */
  readonly commit: number;
  readonly expires: number;
}

const digestOf = (text: string): string => hash('sha256', text, 'base64url').slice(0, 22);

export class Renderer {
  readonly #service: Service;
  readonly #limits: Limits;
  readonly #log: Log;
  readonly #warn: Log;
  readonly #types: PublicTypes;
  readonly #sources = new LRUCache<string, { source: PageSource; digest: string }>({
    maxSize: MOST_SOURCES,
    sizeCalculation: (_, html) => html.length,
  });
  readonly #models = new LRUCache<string, Promise<{ model: Model; digest: string } | undefined>>({
    max: 200,
    ttl: MODEL_LIFETIME,
  });
  /** Paths are compiled once for each model, so the same texts must give the same one. */
  readonly #merged = new LRUCache<string, Model>({ max: 20 });
  readonly #entries = new LRUCache<string, Entry>({
    maxSize: MOST_CACHED,
    sizeCalculation: ({ page, readings }, key) =>
      500 + key.length + 3 * (page?.html.length ?? 0) + 2 * JSON.stringify(readings).length,
  });
  readonly #underWay = new Map<string, Promise<Entry>>();
  #nextReading: Promise<number> | undefined;

  constructor(service: Service, limits: Limits, log: Log) {
    this.#service = service;
    this.#limits = limits;
    this.#log = log;
    this.#warn = atMostOnceAMinute(log, 10);
    this.#types = new PublicTypes(service.policy);
  }

  /** It gives nothing for a page that must be sent as it is, and never rejects. */
  async render(request: PageRequest): Promise<RenderedPage | undefined> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    // The work goes on after this, so that the next visitor finds the page in the cache.
    const late = new Promise<undefined>(
      (resolve) => (timer = setTimeout(() => resolve(undefined), this.#limits.renderSeconds * 1000)),
    );
    const rendering = this.#render(request).catch((error) => void this.#report(request, error));
    return Promise.race([rendering, late]).finally(() => clearTimeout(timer));
  }

  async #render(request: PageRequest): Promise<RenderedPage | undefined> {
    const { html, url } = request;
    if (html.length > LONGEST_SOURCE || !this.#service.describe().anonymous) return undefined;
    const known = this.#sources.get(html) ?? { source: new PageSource(html), digest: digestOf(html) };
    if (!this.#sources.has(html)) this.#sources.set(html, known);
    const { source } = known;
    const base = new URL(source.base, url);
    const clients = source.clients.filter((client) => {
      const replicator = attributeOf(client, 'replicator');
      return replicator && URL.canParse(replicator, base.href) && request.namesUs(new URL(replicator, base));
    });
    if (clients.length === 0) return undefined;

    const place = `${known.digest} ${base.origin === url.origin && base.pathname}`;
    if (!this.#models.has(place)) this.#models.set(place, this.#readModel(source, base, request));
    const found = await this.#models.get(place);
    if (!found) return undefined;
    const parameters = new Map(
      source.parameters.flatMap((name) => (url.searchParams.has(name) ? [[name, url.searchParams.get(name)!] as const] : [])),
    );
    const key = JSON.stringify([
      known.digest,
      found.digest,
      clients.map((client) => source.clients.indexOf(client)),
      ...parameters,
    ]);
    return (await this.#entryFor(key, request, { source, clients, parameters, model: found.model, types: this.#types }))?.page;
  }

  /** The policy's model stands in for a file that this replicator does not serve. Nothing is ever fetched for a page. */
  async #readModel(
    { models }: PageSource,
    base: URL,
    { url, read }: PageRequest,
  ): Promise<{ model: Model; digest: string } | undefined> {
    const texts = await Promise.all(
      models.map((element) => {
        const src = attributeOf(element, 'src');
        const file = src ? new URL(src, base) : undefined;
        return !file ? element.text : file.origin === url.origin ? read(file.pathname) : undefined;
      }),
    );
    const standIn = this.#service.policy?.model;
    if (texts.includes(undefined) && (standIn?.isEmpty ?? true)) return undefined;
    const digest = digestOf(JSON.stringify(texts));
    if (!this.#merged.has(digest)) {
      const modules = new Set(texts.map((text) => (text === undefined ? standIn! : readModel(text).model)));
      this.#merged.set(digest, mergeModels([createModel([]), ...modules]).model);
    }
    return { model: this.#merged.get(digest)!, digest };
  }

  /** The entry reflects every write that was acknowledged before this call, in whichever process. */
  async #entryFor(key: string, request: PageRequest, page: PageToRender): Promise<Entry | undefined> {
    const commit = await this.#lastCommit();
    const kept = this.#entries.get(key);
    if (kept && kept.expires > Date.now() && (kept.commit === commit || !kept.page)) return kept;
    const joined = await this.#underWay.get(key);
    if (joined && joined.commit >= commit) return joined;
    if (!this.#underWay.has(key) && this.#underWay.size < MOST_AT_ONCE) {
      this.#underWay.set(
        key,
        this.#renew(key, request, page).finally(() => this.#underWay.delete(key)),
      );
    }
    return this.#underWay.get(key);
  }

  /** Requests that arrive together share one reading of the store, which begins after all of them have come. */
  #lastCommit(): Promise<number> {
    return (this.#nextReading ??= setImmediate().then(() => {
      this.#nextReading = undefined;
      return this.#service.lastCommit();
    }));
  }

  async #renew(key: string, request: PageRequest, page: PageToRender): Promise<Entry> {
    const [service, address] = [this.#service, `pages for ${request.address}`];
    const commit = await service.lastCommit();
    const kept = this.#entries.get(key);
    const resumed = kept?.page && kept.expires > Date.now() && (await withoutNews(service, address, kept.readings));
    let entry: Entry;
    try {
      if (resumed) {
        entry = { ...kept, readings: resumed, commit };
      } else {
        const { querySeconds, renderSeconds } = this.#limits;
        const { html, status, readings, readsClock } = await renderPage(
          service,
          address,
          page,
          Math.max(querySeconds, renderSeconds) * 1000,
        );
        const expires = readsClock ? Date.now() + CLOCK_LIFETIME : Infinity;
        entry = { page: { html, status, version: digestOf(html) }, readings, commit, expires };
        this.#log({ level: 'info', event: 'rendered', path: request.url.pathname, status });
      }
    } catch (error) {
      this.#report(request, error);
      entry = { page: undefined, readings: [], commit, expires: Date.now() + FAILURE_LIFETIME };
    }
    this.#entries.set(key, entry);
    return entry;
  }

  /** The query is left out, since it may hold a secret. */
  #report({ url }: PageRequest, error: unknown): void {
    this.#warn({ level: 'warn', event: 'not-rendered', message: `${url.pathname} is sent as it is. ${messageOf(error)}` });
  }
}
