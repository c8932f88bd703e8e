import { predecessorsFirst } from '../../fact/ancestry.ts';
import { GRAPH_MEDIA_TYPE, writeGraph } from '../../fact/graph-format.ts';
import { type FactRecord, type FactReference, keyOf, predecessorsOf, referenceTo } from '../../fact/record.ts';
import type { Decision } from '../../protocol/frames.ts';
import { type PackedFact, unpackFacts } from '../../protocol/packed-facts.ts';
import type { ErrorCode } from '../../text/error.ts';
import { RequestRejection } from '../transport/connection.ts';
import { discover } from '../transport/discover.ts';
import { type HttpAnswer, byteLength, errorOf, jsonOf, type HttpRequest, request, unreachable } from '../transport/http.ts';
import type { SyncTask } from '../task.ts';
import { logIn } from '../transport/login.ts';

/** A browser opens six connections to a host. Three streams and two reads leave one for saves and page loads. */
const MOST_STREAMS = 3;
const MOST_READS = 2;
/** Express refuses JSON bodies over 100 kB unless it is told otherwise. */
const JSON_BYTES = 90_000;
const LOAD_BATCH = 300;
/** A stream has no heartbeat, so one that has been silent this long is opened again. */
const STREAM_SILENCE = 30_000;
const JSON_TYPE = 'application/json';
/** PostgreSQL cannot hold a NUL or half a surrogate pair, and the stock server answers 500 for those. */
const UNSTORABLE = /(?<!\\)(\\\\)*\\u(0000|d[89a-f])/;
const LONGEST_NAME = 200;

export interface JinagaPage {
  readonly references: readonly FactReference[];
  readonly bookmark: string;
}

interface Registration {
  readonly feeds: readonly string[];
  readonly decision?: Decision;
}

function rejection(answer: HttpAnswer, code: ErrorCode, more?: Partial<RequestRejection>): RequestRejection {
  return new RequestRejection({ code, message: errorOf(answer).message, ...more });
}

function outage(answer: HttpAnswer): RequestRejection {
  return rejection(answer, 'unreachable', { retryAfter: errorOf(answer).retryAfter });
}

/** Throws for a failed read. Only a failed login ends the whole connection. */
function readAnswer<T>(answer: HttpAnswer): Partial<T> {
  if (answer.ok || errorOf(answer).code === 'unauthenticated') return jsonOf(answer);
  if (answer.status === 403) throw rejection(answer, 'denied', { retryAfter: 2000 });
  if ([400, 413].includes(answer.status)) throw rejection(answer, 'invalid-specification');
  throw outage(answer);
}

/** A captive portal or a catch-all route answers with a success too, and a redirect turns the POST into a GET. */
function isSaved({ status, redirected, headers }: HttpAnswer): boolean {
  return status === 201 || (status === 200 && !redirected && !!headers.get('Content-Type')?.startsWith(JSON_TYPE));
}

function checkPage({ references, bookmark }: Partial<JinagaPage>): JinagaPage {
  if (!Array.isArray(references) || typeof bookmark !== 'string') throw unreachable('its answer is no page of a feed.');
  return { references, bookmark };
}

function isUnstorable(record: FactRecord): boolean {
  return (
    UNSTORABLE.test(JSON.stringify(record.fields)) ||
    [record.type, ...Object.keys(record.predecessors)].some((name) => name.length > LONGEST_NAME)
  );
}

/** The routes of a server that speaks only Jinaga's protocol. */
export class JinagaServer {
  readonly #url: string;
  readonly #takesGraphs: boolean;
  readonly #isCertain: boolean;
  readonly #reads = new Semaphore(MOST_READS);
  /** The facts that the server is known to hold. If a save only names any other, the server loses the link to it. */
  readonly #held = new Set<string>();
  #token: string | undefined;
  #streams = 0;

  constructor(url: string, acceptPost: string | undefined) {
    this.#url = url;
    this.#isCertain = acceptPost !== undefined;
    this.#takesGraphs = acceptPost?.includes(GRAPH_MEDIA_TYPE) ?? false;
  }

  get canStream(): boolean {
    return this.#streams < MOST_STREAMS;
  }

  /** Gives the user's key. The server cannot save for a user who has never logged in. */
  async logIn(task: SyncTask, token: string | undefined): Promise<string | undefined> {
    this.#token = token;
    return token && ((await logIn(task, this.#url, token)).userFact.fields.publicKey as string);
  }

  async save(task: SyncTask, facts: readonly PackedFact[]): Promise<void> {
    const { records, references } = unpackFacts(facts);
    // A stock server needs earlier versions too.
    const named = references.filter((_, position) => !facts[position][2]);
    const wantWhole = (missing: readonly FactReference[]): RequestRejection =>
      new RequestRejection({ code: 'missing-predecessor', message: 'The server needs the whole ancestry.', missing });
    const json = JSON.stringify({ facts: records });
    const asGraph = this.#takesGraphs && named.length === 0;
    const isUnknown = named.some((reference) => !this.#held.has(keyOf(reference)));
    if (isUnknown || (this.#takesGraphs && !asGraph && byteLength(json) > JSON_BYTES)) throw wantWhole(named);
    const headers = { 'Content-Type': asGraph ? GRAPH_MEDIA_TYPE : JSON_TYPE };
    const answer = await this.#request(task, 'save', { headers, body: asGraph ? writeGraph(records) : json });
    const { status } = answer;
    if (status === 403) await this.#checkItIsStock(task);
    if (status === 400 && named.length > 0) throw wantWhole(named);
    if (status === 413) throw rejection(answer, 'limit-exceeded');
    if ([400, 403, 422].includes(status)) throw rejection(answer, 'refused');
    if (status === 500 && records.some(isUnstorable)) throw rejection(answer, 'invalid-fact');
    if (status >= 500 || status === 429) throw outage(answer);
    if (!isSaved(answer)) throw errorOf(answer);
    for (const record of records) this.#held.add(keyOf(record));
  }

  async register(task: SyncTask, body: string): Promise<Registration> {
    const answer = await this.#read(task, 'feeds', { headers: { 'Content-Type': 'text/plain' }, body });
    const { feeds, decisions } = readAnswer<{ feeds: string[]; decisions: Decision[] }>(answer);
    if (!Array.isArray(feeds)) throw unreachable('its answer is no list of feeds.');
    const [decision] = ['denied', 'reactive'].flatMap((kind) => decisions?.find((one) => one.decision === kind) ?? []);
    if (decision) await this.#checkItIsStock(task);
    return { feeds, decision };
  }

  /** Gives undefined if the server has forgotten the feed. A poll lets the reads that a user waits for go first. */
  async page(task: SyncTask, feed: string, bookmark: string, isPoll: boolean): Promise<JinagaPage | undefined> {
    const answer = await this.#read(task, feedRoute(feed, bookmark), { headers: { Accept: JSON_TYPE } }, isPoll);
    return answer.status === 404 ? undefined : checkPage(readAnswer(answer));
  }

  /** Resolves when the stream ends, for whatever reason. The next call of `page` finds out what is wrong. */
  async stream(task: SyncTask, feed: string, bookmark: string, onPage: (page: JinagaPage) => void): Promise<void> {
    const onLines = (lines: string): void => {
      for (const line of lines.split('\n')) if (line.trim()) onPage(checkPage(JSON.parse(line) as JinagaPage));
    };
    const headers = { Accept: 'application/x-jinaga-feed-stream' };
    this.#streams++;
    await this.#request(task, feedRoute(feed, bookmark), { headers, onLines, timeout: STREAM_SILENCE }).catch(() => {});
    this.#streams--;
  }

  /** Loads the facts and their ancestors, predecessors first. */
  async load(task: SyncTask, references: readonly FactReference[]): Promise<FactRecord[]> {
    const loaded = new Map<string, FactRecord>();
    for (let start = 0; start < references.length; start += LOAD_BATCH) {
      const body = JSON.stringify({ references: references.slice(start, start + LOAD_BATCH).map(referenceTo) });
      const headers = { 'Content-Type': JSON_TYPE, Accept: JSON_TYPE };
      const answer = await this.#read(task, 'load', { headers, body });
      if (answer.status === 404) throw rejection(answer, 'not-found', { retryAfter: 0 });
      const { facts } = readAnswer<{ facts: FactRecord[] }>(answer);
      if (!Array.isArray(facts)) throw unreachable('its answer is no list of facts.');
      for (const record of facts) loaded.set(keyOf(record), record);
    }
    for (const key of loaded.keys()) this.#held.add(key);
    return predecessorsFirst(loaded.values(), (record) => predecessorsOf(record).flatMap((to) => loaded.get(keyOf(to)) ?? []));
  }

  /** Under distribution rules, the server gives out only what one of its feeds has just listed. */
  loadIfAllowed(task: SyncTask, references: readonly FactReference[]): Promise<FactRecord[]> {
    return this.load(task, references).catch((error) => {
      if (error instanceof RequestRejection && ['denied', 'not-found'].includes(error.code)) return [];
      throw error;
    });
  }

  /** A proxy's error page may have hidden a Factline replicator, which then refuses only because it got no device token. */
  async #checkItIsStock(task: SyncTask): Promise<void> {
    if (!this.#isCertain && (await discover(task, this.#url)).description) throw unreachable('it has just come back.');
  }

  #read(task: SyncTask, route: string, options: HttpRequest, isPoll = false): Promise<HttpAnswer> {
    return this.#reads.take(() => this.#request(task, route, options), isPoll);
  }

  #request(task: SyncTask, route: string, options: HttpRequest): Promise<HttpAnswer> {
    return request(task, `${this.#url}/${route}`, { ...options, token: this.#token });
  }
}

function feedRoute(feed: string, bookmark: string): string {
  return `feeds/${encodeURIComponent(feed)}?b=${encodeURIComponent(bookmark)}`;
}

/** Lets a fixed number of tasks run at once. Background tasks wait for the others. */
class Semaphore {
  #free: number;
  readonly #urgent: (() => void)[] = [];
  readonly #background: (() => void)[] = [];

  constructor(most: number) {
    this.#free = most;
  }

  async take<T>(task: () => Promise<T>, isBackground: boolean): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => (isBackground ? this.#background : this.#urgent).push(resolve));
    try {
      return await task();
    } finally {
      const next = this.#urgent.shift() ?? this.#background.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
