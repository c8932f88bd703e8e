// A stock client that is open while Jinaga's server is replaced keeps asking for that server's feeds, and never says again
// what they are. Such an id is a hash of the feed's shape and its givens, so it can be found by trying those.

import { type FactReference, referenceTo } from '../../fact/record.ts';
import type { Policy } from '../../policy/rules.ts';
import { type JinagaFeed, jinagaFeedId, jinagaFeedsOf } from '../../specification/jinaga-feeds.ts';
import { NO_PROJECTION } from '../../specification/rewrite.ts';
import type { Label, Match, Specification } from '../../specification/tree.ts';
import { type Caller, type EntryTable, getOrAdd, Recent, type ReplicatorCore, type RequestedFeed } from '../core/contract.ts';
import { logFault } from './failure.ts';
import type { Log } from './log.ts';
import type { FeedRequest } from './requests.ts';

/** Facts of the type `successor` hold facts of the type `predecessor` in this role. */
export type StoredRole = readonly [successor: string, role: string, predecessor: string];

const JINAGA_ID = /^[\w-]{86}$/;
/** The store is searched for this long after an import from Jinaga's server. */
const SEARCH_DAYS = 30;
/** Shapes that are taken from one specification, learnt from all requests together, or guessed for one type. */
const MOST_SHAPES = 256;
const LONGEST_SHAPE = 8192;
const MOST_GUESSED_MATCHES = 3;
const MOST_WANTED = 10_000;
const REMEMBERED_CHARACTERS = 8_000_000;
/** A request waits this long for a search. The client asks again in any case. */
const WAIT_MILLISECONDS = 5000;
const TURN_MILLISECONDS = 25;
/** A search that is slower than this is followed by a rest, which keeps searching to a fifth of the time. */
const QUICK_MILLISECONDS = 1000;
const REST_FACTOR = 4;

const ROLES = 'roles';
const moveTable = (core: ReplicatorCore): EntryTable<readonly StoredRole[]> => core.table('from-jinaga');

/** Notes that the store has just come from Jinaga's server, with the roles that its facts have. */
export async function expectFormerFeeds(core: ReplicatorCore, roles: readonly StoredRole[]): Promise<void> {
  const known = (await moveTable(core).get(ROLES)) ?? [];
  const distinct = new Map([...known, ...roles].map((role) => [JSON.stringify(role), role]));
  await moveTable(core).put(ROLES, [...distinct.values()], { expires: Date.now() + SEARCH_DAYS * 24 * 60 * 60 * 1000 });
}

function firstFeedsOf(specification: Specification): JinagaFeed[] {
  const feeds: JinagaFeed[] = [];
  for (const feed of jinagaFeedsOf(specification)) {
    if (feed.shape.length > LONGEST_SHAPE || feeds.push(feed) === MOST_SHAPES) break;
  }
  return feeds;
}

/** The usual feeds that start at a type, shortest first: a chain of successors, each with at most one negative condition. */
function guessFeeds(type: string, roles: readonly StoredRole[]): JinagaFeed[] {
  const successorsOf = (from: Label, name: string): Match[] =>
    roles
      .filter(([, , predecessor]) => predecessor === from.type)
      .map(([successor, role]) => ({
        name,
        type: successor,
        conditions: [{ kind: 'path', left: [{ name: role, type: from.type }], label: from.name, right: [] }],
      }));
  const given = { name: 'given', type, conditions: [] };
  const chains: Match[][] = [[]];
  for (const chain of chains) {
    if (chain.length === MOST_GUESSED_MATCHES || chains.length > MOST_SHAPES) break;
    for (const match of successorsOf(chain.at(-1) ?? given, `match${chain.length}`)) {
      chains.push([...chain, match]);
      for (const evidence of successorsOf(match, `evidence${chain.length}`)) {
        const test = { kind: 'existential', exists: false, matches: [evidence] } as const;
        chains.push([...chain, { ...match, conditions: [...match.conditions, test] }]);
      }
    }
  }
  // The last feed of a specification is that of its rows. The others are chains of their own.
  return chains
    .slice(1, MOST_SHAPES + 1)
    .flatMap((matches) => firstFeedsOf({ given: [given], matches, projection: NO_PROJECTION }).slice(-1));
}

/** Finds out which feed an id of Jinaga's server stood for. */
export class FormerFeeds {
  readonly #core: ReplicatorCore;
  readonly #policy: Policy | undefined;
  readonly #log: Log;
  readonly #found = new Recent<string, FeedRequest & { weight: number }>(REMEMBERED_CHARACTERS, ({ weight }) => weight);
  /** The shapes that callers have asked for lately, oldest first. */
  readonly #learnt = new Map<string, JinagaFeed>();
  #wanted = new Set<string>();
  #searching: Promise<void> | undefined;
  #restUntil = 0;

  constructor(core: ReplicatorCore, policy: Policy | undefined, log: Log) {
    this.#core = core;
    this.#policy = policy;
    this.#log = log;
  }

  /** Takes note of a request, because pages that are still open have made the same one, perhaps at other givens. */
  learn({ specification, given }: FeedRequest): void {
    for (const feed of firstFeedsOf(specification)) {
      const own = feed.positions.map((position) => given[position]);
      this.#remember(jinagaFeedId(feed, own), feed, own);
      this.#learnt.delete(feed.shape);
      this.#learnt.set(feed.shape, feed);
      if (this.#learnt.size > MOST_SHAPES) this.#learnt.delete(this.#learnt.keys().next().value!);
    }
  }

  async find(id: string, caller: Caller): Promise<RequestedFeed | undefined> {
    if (!JINAGA_ID.test(id)) return undefined;
    if (!this.#found.get(id)) await this.#waitForSearch(id);
    const found = this.#found.get(id);
    // Anyone can work out an id, so the answer must not tell whether a fact is stored that the caller may not read.
    if (!found || (this.#policy && !(await this.#mayRead(caller, found.given)))) return undefined;
    return this.#core.feed(found.specification, found.given, { isStock: true });
  }

  #remember(id: string, { specification, shape }: JinagaFeed, given: readonly FactReference[]): void {
    this.#found.set(id, { specification, given: given.map(referenceTo), weight: shape.length });
  }

  async #mayRead(caller: Caller, facts: readonly FactReference[]): Promise<boolean> {
    for (const fact of facts) {
      const batches = this.#core.load(caller, [fact])[Symbol.asyncIterator]();
      const first = await batches.next();
      await batches.return?.();
      if (!first.value?.length) return false;
    }
    return true;
  }

  async #waitForSearch(id: string): Promise<void> {
    const roles = await moveTable(this.#core).get(ROLES);
    if (!roles) return;
    if (this.#wanted.size < MOST_WANTED) this.#wanted.add(id);
    const search = async (): Promise<void> => {
      // A search that is under way may have passed this id's given already.
      await this.#searching;
      if (this.#wanted.has(id) && performance.now() >= this.#restUntil) this.#searching ??= this.#searchThenRest(roles);
      await this.#searching;
    };
    let timer: ReturnType<typeof setTimeout> | undefined;
    await Promise.race([search(), new Promise((resolve) => (timer = setTimeout(resolve, WAIT_MILLISECONDS)))]);
    clearTimeout(timer);
  }

  async #searchThenRest(roles: readonly StoredRole[]): Promise<void> {
    const [wanted, start] = [this.#wanted, performance.now()];
    this.#wanted = new Set();
    await this.#search(wanted, roles).catch((error) => logFault(error, this.#log));
    const taken = performance.now() - start;
    if (taken > QUICK_MILLISECONDS) this.#restUntil = performance.now() + taken * REST_FACTOR;
    this.#searching = undefined;
  }

  /** Tries each stored fact as the given of each shape that starts at its type. */
  async #search(wanted: ReadonlySet<string>, roles: readonly StoredRole[]): Promise<void> {
    const shared = this.#policy?.distribution.flatMap(({ share }) => firstFeedsOf(share)) ?? [];
    const known = [...shared, ...this.#learnt.values()].filter(({ positions }) => positions.length === 1);
    const byType = new Map<string, JinagaFeed[]>();
    const feedsFrom = (type: string): JinagaFeed[] => {
      const feeds = [...known.filter(({ specification }) => specification.given[0].type === type), ...guessFeeds(type, roles)];
      return [...new Map(feeds.map((feed) => [feed.shape, feed])).values()];
    };
    let turnStart = performance.now();
    for await (const items of this.#core.export()) {
      for (const item of items) {
        if (item.kind !== 'fact') continue;
        const { record } = item;
        for (const feed of getOrAdd(byType, record.type, () => feedsFrom(record.type))) {
          const id = jinagaFeedId(feed, [record]);
          if (wanted.has(id)) this.#remember(id, feed, [record]);
        }
        if (performance.now() - turnStart < TURN_MILLISECONDS) continue;
        await new Promise((resolve) => setTimeout(resolve));
        turnStart = performance.now();
      }
    }
  }
}
