import { Recent } from '../collections.ts';
import type { CoreLimits } from '../contract.ts';
import { isOverBudget } from '../limits/budget.ts';
import { receiptOf, type Snapshot } from '../store/snapshot.ts';
import type { Cursor } from './bookmark.ts';
import type { FeedReader, PositionedFact } from './feed-reader.ts';

/** A gap of up to this many positions is always traced from its new facts, however small the feed is. */
const SHORT_GAP = 200;
const LONGEST_SPAN = 5000;
const KEPT_DELIVERIES = 1_000_000;
const KEPT_SIZES = 10_000;

/** The facts that were found for a subscriber, up to the position `through`. The next page begins at `start`. */
interface Found {
  readonly deliveries: readonly PositionedFact[];
  readonly start: number;
  readonly through: number;
  /** The commit at which they were found, and the audiences that the search looked at. */
  readonly horizon: Cursor['horizon'];
  readonly consulted: ReadonlySet<string> | undefined;
}

/** Cuts what is new in a feed into pages, choosing the cheaper way to find it. */
export class Backlog {
  readonly #limits: CoreLimits;
  /** What did not fit in a page waits here for the request with that page's bookmark. */
  readonly #leftOver = new Recent<string, Found>(KEPT_DELIVERIES, ({ deliveries }) => deliveries.length);
  /** For each large feed, a number of rows that was too small to evaluate it from its givens. */
  readonly #largerThan = new Recent<string, number>(KEPT_SIZES);

  constructor(limits: CoreLimits) {
    this.#limits = limits;
  }

  /** The facts of the next page, and the cursor after it. There may be none although more remains. */
  async next(snapshot: Snapshot, feed: string, reader: FeedReader, from: Cursor): Promise<{ ids: number[]; cursor: Cursor }> {
    const { erasures, generation } = snapshot.state;
    const { view, share } = reader;
    const keyOf = ({ after, fact, horizon }: Cursor) =>
      [feed, after, fact, horizon.id, erasures, generation, share?.signature()].join();
    const found = this.#leftOver.take(keyOf(from)) ?? (await this.#evaluate(snapshot, feed, reader, from));
    const { deliveries, start, through, horizon } = found;
    const end = Math.min(deliveries.length, start + this.#limits.pageFacts);
    let cursor = { after: through, fact: 0, horizon };
    if (end < deliveries.length) {
      const [[position, fact], [following]] = [deliveries[end - 1], deliveries[end]];
      cursor = { after: following - 1, fact: position === following ? fact : 0, horizon };
      this.#leftOver.set(keyOf(cursor), { ...found, start: end });
    }
    for (const audience of found.consulted ?? []) share?.consulted.add(audience);
    const ids = deliveries.slice(start, end).map(([, fact]) => fact);
    await view.fetchPositions(ids);
    return { ids: ids.filter((id) => view.position(id) < Infinity), cursor };
  }

  async #evaluate({ state }: Snapshot, feed: string, reader: FeedReader, { after, fact }: Cursor): Promise<Found> {
    const [all, through] = await this.#find(feed, reader, after);
    const deliveries = fact > 0 ? all.filter(([position, id]) => position > after + 1 || id > fact) : all;
    return { deliveries, start: 0, through, horizon: receiptOf(state), consulted: reader.share?.consulted };
  }

  /** A long gap is first tried from the givens, but only for about as long as tracing it would take. */
  async #find(feed: string, reader: FeedReader, after: number): Promise<[PositionedFact[], number]> {
    const { head } = reader.graph;
    if (after === head) return [[], head];
    const rows = Math.min(head - after, this.#limits.rows);
    if (head - after > SHORT_GAP && rows > (this.#largerThan.get(feed) ?? 0)) {
      try {
        return [await reader.fromGivens(after, rows), head];
      } catch (error) {
        if (!isOverBudget(error)) throw error;
        this.#largerThan.set(feed, rows);
      }
    }
    for (let span = Math.min(head - after, LONGEST_SPAN); ; span = Math.ceil(span / 16)) {
      try {
        return [await reader.fromNews(after, after + span), after + span];
      } catch (error) {
        if (!isOverBudget(error) || span === 1) throw error;
      }
    }
  }
}
