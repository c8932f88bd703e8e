import { typeUsesOf } from '../../engine/type-uses.ts';
import { hashOf } from '../../fact/hash.ts';
import { type FactReference, keyOf, referenceTo } from '../../fact/record.ts';
import { type Denial, denialOf } from '../../protocol/denial.ts';
import type { Decision } from '../../protocol/frames.ts';
import { keyOfSecret, type Secret } from '../../protocol/secret.ts';
import { composeQuery } from '../../specification/compose.ts';
import { namedByType } from '../../specification/print.ts';
import { portableFeeds } from '../../specification/portable.ts';
import { printSpecification } from '../../specification/print.ts';
import type { Query } from '../../specification/scope.ts';
import type { Specification } from '../../specification/tree.ts';
import type { Store } from '../../storage/store.ts';
import type { Cancel } from '../platform.ts';
import { type Coverage, coverageAt, isBehind, readSyncState, type StoredBookmark } from '../sync-state.ts';
import { asksForMore, type Feed, type FeedStatus, isFinished, type PlainError } from './feed.ts';
import type { FeedUses } from './feed-uses.ts';

/** A query, with the facts that it starts from. */
export interface RootedQuery {
  readonly source: Specification | Query;
  /** By label: the givens of a specification, or the root facts and `me` of a path. */
  readonly roots: ReadonlyMap<string, FactReference>;
  /** It stands for the only given, in a query for the fact that it opens. */
  readonly secret?: Secret;
  /** If there is one, the query is asked for as this window, and not as its feeds. */
  readonly window?: Omit<Feed, 'live'>;
}

/** One feed, shared by all in this client who have asked for it. */
export interface FeedEntry {
  feed: Feed;
  readonly listeners: Set<() => void>;
  status?: FeedStatus;
}

/** All the feeds that one client asks for. The list outlasts leaders, connections and databases. */
export class FeedList {
  /** Grows with each change to `open`. */
  version = 0;
  readonly #store: Store;
  readonly #uses: FeedUses;
  readonly #entries = new Map<string, FeedEntry>();
  #tab = '';
  #onChange: (() => void) | undefined;
  #isChangeQueued = false;

  constructor(store: Store, uses: FeedUses) {
    this.#store = store;
    this.#uses = uses;
  }

  /** The feeds that the leader still has to serve, by id. Tabs share the id of a live feed, but not of a single fetch. */
  get open(): Map<string, Feed> {
    const open = new Map<string, Feed>();
    for (const [id, { feed, status }] of this.#entries) {
      if (!isFinished(feed, status)) open.set(feed.live ? id : `${this.#tab}/${id}`, feed);
    }
    return open;
  }

  get entries(): Iterable<FeedEntry> {
    return this.#entries.values();
  }

  /** Turns a query into the feeds that bring its facts. This is the one place where a query becomes a feed. */
  feedsFor({ source, roots, secret, window }: RootedQuery, live: boolean): Feed[] {
    this.#uses.noteTypes(source);
    if (window) return [{ ...window, live }];
    if (secret) {
      const key = hashOf({ secret: keyOfSecret(secret) }, {});
      return [{ key, specification: printSpecification(source as Specification), secret, given: [], live }];
    }
    const isPath = 'expression' in source;
    const print = (tree: Specification): string => printSpecification(isPath ? namedByType(tree) : tree);
    return (isPath ? composeQuery(source) : portableFeeds(source)).flatMap(({ specification: tree, forStock }) => {
      const given = tree.given.map(({ name }) => referenceTo(roots.get(name)!));
      const onlyGivens = !live && tree.matches.length === 0;
      if (onlyGivens && given.every((fact) => this.#store.graph.find(fact))) return [];
      const text = print(tree);
      const key = hashOf({ text, given: given.map(keyOf) }, {});
      return onlyGivens
        ? { key, given, live }
        : { key, specification: text, stockSpecification: forStock && print(forStock), given, live };
    });
  }

  /** Why the decisions on a query's feeds leave it without a right answer, if they do. */
  denialOf({ source }: RootedQuery, decisions: readonly (Decision | undefined)[]): Denial | undefined {
    return decisions.some(Boolean) ? denialOf(typeUsesOf(source), decisions) : undefined;
  }

  /** Reads the last decision on each feed and, if each has been read to its end on this device, what they all cover. */
  async recall(feeds: readonly Feed[]): Promise<{ coverage?: Coverage; decisions: (Decision | undefined)[] }> {
    const [{ shownAgainAt }, ...bookmarks] = await this.#store.run({
      work: (transaction) =>
        Promise.all([readSyncState(transaction), ...feeds.map(({ key }) => transaction.get<StoredBookmark>('bookmarks', key))]),
    });
    const decisions = bookmarks.map((bookmark) => bookmark?.decision);
    if (!bookmarks.every((bookmark) => bookmark?.loaded)) return { decisions };
    const least = (member: keyof Coverage): number => Math.min(...bookmarks.map((bookmark) => bookmark!.coverage?.[member] ?? 0));
    if (shownAgainAt !== undefined && least('stored') <= shownAgainAt) return { decisions };
    return { coverage: { stored: least('stored'), sent: least('sent') }, decisions };
  }

  /** Whether the device has stored or sent a fact since. */
  isBehind(coverage: Coverage | undefined): boolean {
    return isBehind(coverage, this.coverageNow);
  }

  /** What a feed would cover if it were asked for now. */
  get coverageNow(): Coverage {
    return coverageAt(this.#store.head);
  }

  noteUses(): void {
    if (this.#uses.isOverBudget) this.#uses.note([...this.#entries.values()].map(({ feed }) => feed));
  }

  /** Has `onChange` called whenever `open` changes. */
  attach(tab: string, onChange: () => void): Cancel {
    this.#tab = tab;
    this.#onChange = onChange;
    return () => (this.#onChange = undefined);
  }

  /** A single fetch is shared only within one turn, since an earlier one could miss facts that are newer. */
  add(feed: Feed, listener: () => void): { entry: FeedEntry; cancel: Cancel } {
    const id = feed.live ? feed.key : `${this.version} ${feed.key}`;
    const entry = this.#entries.get(id) ?? { feed, listeners: new Set() };
    if (entry.listeners.size === 0 || asksForMore(feed, entry.feed)) {
      entry.feed = feed;
      this.#changed();
    }
    this.#entries.set(id, entry);
    entry.listeners.add(listener);
    const cancel = (): void => {
      if (!entry.listeners.delete(listener) || entry.listeners.size > 0) return;
      this.#entries.delete(id);
      this.#changed();
    };
    return { entry, cancel };
  }

  /** Takes the statuses that the leader reports, by id. */
  update(statuses: readonly (readonly [string, FeedStatus])[]): void {
    const changed = statuses.flatMap(([id, status]) => {
      const entry = this.#entries.get(id) ?? this.#entries.get(id.slice(this.#tab.length + 1));
      if (!entry || isFinished(entry.feed, entry.status)) return [];
      if (JSON.stringify(status) === JSON.stringify(entry.status)) return [];
      if (isFinished(entry.feed, (entry.status = status))) this.#changed();
      return entry;
    });
    notify(changed);
  }

  /** Fails every feed, and each new one, until the returned function is called. It is for when there can be no leader. */
  failAll(error: PlainError): Cancel {
    const fail = (): void => this.update([...this.open.keys()].map((id) => [id, { state: 'unreachable', error }]));
    fail();
    return this.attach(this.#tab, fail);
  }

  /** Asks for everything again, after the database has lost its facts. */
  reopen(): void {
    for (const entry of this.#entries.values()) entry.status = undefined;
    this.#changed();
    notify([...this.#entries.values()]);
  }

  #changed(): void {
    if (this.#isChangeQueued) return;
    this.#isChangeQueued = true;
    queueMicrotask(() => {
      this.#isChangeQueued = false;
      this.version++;
      this.noteUses();
      this.#onChange?.();
    });
  }
}

function notify(entries: readonly FeedEntry[]): void {
  for (const listener of new Set(entries.flatMap(({ listeners }) => [...listeners]))) listener();
}
