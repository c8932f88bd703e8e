import { type FactReference, keyOf, referenceTo, type SignedRecord } from '../../../fact/record.ts';
import { FactlineError } from '../../../text/error.ts';
import { once } from '../collections.ts';
import { type CoreLimits, type FeedPage, type Reader, type RecordBatches, type RequestedFeed, userOf } from '../contract.ts';
import { Budget } from '../limits/budget.ts';
import { claiming, type MemoryClaim, type MemoryPool } from '../limits/memory-pool.ts';
import type { Objections, StateFinder } from '../shares/fact-states.ts';
import { scopeOf, shareOf, type ShareView } from '../shares/share-view.ts';
import { batchesOf, recordsOf } from '../store/records.ts';
import { receiptOf, type Snapshot } from '../store/snapshot.ts';
import type { StoredFact } from '../store/stored-fact.ts';
import { Backlog } from './backlog.ts';
import { type Cursor, type ParsedBookmark, START, writeBookmark } from './bookmark.ts';
import { type Decider, OPEN } from './decider.ts';
import { FeedReader } from './feed-reader.ts';

/** A snapshot counts this many characters of records as one remembered fact. */
const SIZE_OF_A_FACT = 250;

const sizeOf = (facts: readonly StoredFact[]): number => facts.reduce((sum, { size }) => sum + size, 0);

/** The part of a page that is the same for all callers who may read the same facts. */
interface Content {
  readonly listed: readonly StoredFact[];
  readonly references: readonly FactReference[];
  readonly records: () => RecordBatches;
  readonly size: number;
  /** A stock client is told of none. */
  readonly objections: Objections | undefined;
  readonly cursor: Cursor;
}

/** Makes the pages of feeds. Callers who ask for the same page at the same commit share the work. */
export class Pager {
  readonly #decider: Decider | undefined;
  readonly #states: StateFinder;
  readonly #limits: CoreLimits;
  readonly #memory: MemoryPool;
  readonly #backlog: Backlog;

  /** There is no decider when there is no policy. */
  constructor(decider: Decider | undefined, states: StateFinder, limits: CoreLimits, memory: MemoryPool) {
    this.#decider = decider;
    this.#states = states;
    this.#limits = limits;
    this.#memory = memory;
    this.#backlog = new Backlog(limits);
  }

  /** Resolves to undefined when there is no policy. */
  async shareOf(snapshot: Snapshot, caller: Reader): Promise<ShareView | undefined> {
    return this.#decider && shareOf(snapshot, caller);
  }

  /**
   * Stock clients stop at an empty page, so it reads on until it has facts or nothing remains. `isContinued` says that
   * this process made the page before.
   */
  async page(
    snapshot: Snapshot,
    caller: Reader,
    feed: RequestedFeed,
    given: ParsedBookmark,
    isContinued = false,
  ): Promise<{ page: FeedPage; next: ParsedBookmark }> {
    let { page, next } = await this.#step(snapshot, caller, feed, given, isContinued);
    for (let trimmed = snapshot; page.more && page.references.length === 0;) {
      const { restored } = page;
      trimmed = trimmed.trimmed();
      ({ page, next } = await this.#step(trimmed, caller, feed, next, true));
      page = { ...page, restored };
    }
    return { page, next };
  }

  async #step(
    snapshot: Snapshot,
    caller: Reader,
    feed: RequestedFeed,
    given: ParsedBookmark,
    isContinued: boolean,
  ): Promise<{ page: FeedPage; next: ParsedBookmark }> {
    const share = await this.shareOf(snapshot, caller);
    const scope = feed.id.slice(0, 8) + (share ? snapshot.state.generation + scopeOf(caller) : '');
    const restored = !(await snapshot.knows(given.horizon));
    // Leaving an audience can take away the evidence against old rows, and only a fresh start finds those rows.
    const hasLeft = (share?.lastLeft ?? 0) > given.horizon.commit;
    const from = !restored && given.scope === scope && !hasLeft ? given : START;

    // Callers with the same audiences can still differ in when they joined them.
    const key = ['page', feed.id, from.after, from.fact, from.horizon.commit, share?.joinedBetween(from.after, Infinity)].join(
      ' ',
    );
    const work = () => claiming(this.#memory.account(), (claim) => this.#content(snapshot, feed, share, from, claim));
    const { listed, references, records, size, objections, cursor } = await snapshot
      .once(key, () => SharedAnswer.of(share, work))
      .then((shared) => shared.for(share, work));
    const decision = share
      ? await this.#decider!.decide(userOf(caller), share, feed, { after: from.after, isContinued, listed })
      : OPEN;
    if (decision.isIncomplete) throw new FactlineError('denied', decision.reason);
    const told = objections ? [...(await this.#states.toldOf(objections, userOf(caller), share))] : [];
    await snapshot.graph.fetch(told.map(([id]) => id));
    const states = new Map(told.map(([id, state]) => [keyOf(snapshot.graph.fact(id)), state]));
    const next = { ...cursor, scope };
    const [at, more] = [receiptOf(snapshot.state), cursor.after < snapshot.state.head];
    return { page: { references, records, size, states, at, bookmark: writeBookmark(next), more, restored, decision }, next };
  }

  async #content(
    snapshot: Snapshot,
    feed: RequestedFeed,
    share: ShareView | undefined,
    from: Cursor,
    claim: MemoryClaim,
  ): Promise<Content> {
    const { graph } = snapshot;
    const bounds = { ...this.#limits, claim };
    const reader = await FeedReader.open(graph, share, feed, bounds);
    const { ids, cursor } = await this.#backlog.next(snapshot, feed.id, reader, from);
    await graph.fetch(ids);
    const listed = ids.map((id) => graph.fact(id)).filter(({ purged }) => !purged);
    const lacked = await reader.lackedBy(
      from,
      listed.map(({ id }) => id),
    );
    const objections = feed.isStock ? undefined : await this.#states.objectionsTo(graph, lacked, new Budget(bounds));
    snapshot.addWeight(1 + listed.length / 2);
    return {
      listed,
      references: listed.map(referenceTo),
      records: recordSource(snapshot, lacked),
      size: sizeOf(lacked),
      objections,
      cursor,
    };
  }
}

/** A page of one batch, as every push is, is read once for all its subscribers. */
export function recordSource(snapshot: Snapshot, facts: readonly StoredFact[]): () => RecordBatches {
  const batches = batchesOf(facts);
  let only: Promise<SignedRecord[]> | undefined;
  const readOnly = () => {
    snapshot.addWeight(sizeOf(facts) / SIZE_OF_A_FACT);
    const read = recordsOf(snapshot.graph, facts);
    read.catch(() => (only = undefined));
    return read;
  };
  return async function* records() {
    if (batches.length === 1) yield await (only ??= readOnly());
    else for (const batch of batches) yield await recordsOf(snapshot.graph, batch);
  };
}

/**
 * An answer that was worked out for one caller. It also serves every caller who belongs to the same ones of the
 * audiences that the work looked at. Other callers share further answers among themselves in the same way.
 */
class SharedAnswer<Answer> {
  readonly #answer: Answer;
  readonly #consulted: ReadonlySet<string>;
  readonly #signature: string | undefined;
  readonly #others = new Map<string, Promise<SharedAnswer<Answer>>>();

  static async of<Answer>(share: ShareView | undefined, work: () => Promise<Answer>): Promise<SharedAnswer<Answer>> {
    return new SharedAnswer(await work(), share);
  }

  private constructor(answer: Answer, share: ShareView | undefined) {
    this.#answer = answer;
    this.#consulted = new Set(share?.consulted);
    this.#signature = share?.signature(this.#consulted);
  }

  async for(share: ShareView | undefined, work: () => Promise<Answer>): Promise<Answer> {
    const signature = share?.signature(this.#consulted);
    if (signature === this.#signature) return this.#answer;
    return (await once(this.#others, signature!, () => SharedAnswer.of(share, work))).for(share, work);
  }
}
