import { FactlineError } from '../../../text/error.ts';
import { numbersBetween, slicesOf } from '../collections.ts';
import type { RequestedFeed } from '../contract.ts';
import { type Bounds, Budget } from '../limits/budget.ts';
import { Evaluation } from '../query/evaluation.ts';
import { distinctTuples, type FactsByType, groupByType } from '../query/tracer.ts';
import { type GraphView, idsInView, wholeAncestries, wholeView } from '../query/view.ts';
import type { ShareView } from '../shares/share-view.ts';
import { type AncestorOptions, SHALLOW, withAncestors } from '../store/ancestors.ts';
import type { StoredGraph } from '../store/graph.ts';
import { predecessorIds, priorIds, type StoredFact } from '../store/stored-fact.ts';
import type { Cursor } from './bookmark.ts';
import { type PartPlan, planOfFeed } from './feed-plan.ts';

const PORTION = 5000;

/** Finds the facts of one feed, as one caller sees it at one commit. */
export class FeedReader {
  readonly graph: StoredGraph;
  /** It is undefined when there is no policy. */
  readonly share: ShareView | undefined;
  readonly view: GraphView;
  readonly #bounds: Bounds;
  readonly #isStock: boolean;
  readonly #withHistory: boolean;
  readonly #given: readonly number[];
  /** The parts whose givens are all in view. */
  readonly #parts: readonly { part: PartPlan; given: number[] }[];

  static async open(graph: StoredGraph, share: ShareView | undefined, feed: RequestedFeed, bounds: Bounds) {
    const view = share ?? wholeView(graph);
    return new FeedReader(view, share, feed, await idsInView(view, feed.given), bounds);
  }

  private constructor(
    view: GraphView,
    share: ShareView | undefined,
    feed: RequestedFeed,
    given: (number | undefined)[],
    bounds: Bounds,
  ) {
    this.graph = view.graph;
    this.share = share;
    this.view = view;
    this.#bounds = bounds;
    this.#given = given.filter((id) => id !== undefined);
    this.#isStock = feed.isStock;
    this.#withHistory = planOfFeed(feed).withHistory;
    this.#parts = planOfFeed(feed)
      .parts.filter(({ positions }) => positions.every((position) => given[position] !== undefined))
      .map((part) => ({ part, given: part.positions.map((position) => given[position]!) }));
  }

  /** Finds everything above a position by walking down from the givens. It reads the whole feed, up to `rows` rows. */
  async fromGivens(after: number, rows: number): Promise<PositionedFact[]> {
    const { head } = this.graph;
    const evaluation = new Evaluation(this.view, new Budget({ ...this.#bounds, rows }));
    const deliveries = new Deliveries(this.view, after, head, this.#given);
    for (const { part, given } of this.#parts) await deliveries.add(part, await part.allTuples(evaluation, given, head));
    await this.#addUnblocked(deliveries, after, head);
    return deliveries.inOrder();
  }

  /** Finds what is in a span of positions by walking up from the facts of that span, so its cost follows the span. */
  async fromNews(after: number, through: number): Promise<PositionedFact[]> {
    const { graph, view } = this;
    const news = this.share ? await this.share.entered(after, through) : numbersBetween(after, through);
    const deliveries = new Deliveries(view, after, through, this.#given);
    for await (const [seeds, budget] of this.#portions(news)) {
      const evaluation = new Evaluation(view, budget);
      // An unlisted fact can enter a share after its descendants, and those are then not among the news.
      const opensOld = [...graph.unlisted].some((type) => seeds.get(type)?.some((id) => id <= after));
      for (const { part, given } of this.#parts) {
        const tuples = opensOld
          ? await part.allTuples(evaluation, given, graph.head)
          : await part.members.trace(evaluation, seeds, graph.head, given);
        await deliveries.add(part, tuples);
      }
    }
    await this.#addUnblocked(deliveries, after, through);
    return deliveries.inOrder();
  }

  /** Gives the facts with their ancestors, without the ones that a device at this cursor is sure to have. */
  async lackedBy(cursor: Cursor, ids: readonly number[]): Promise<StoredFact[]> {
    const options = { claim: this.#bounds.claim, view: this.view, keep: cursor.after > 0 ? this.#unlessHeld(cursor) : undefined };
    if (!this.#withHistory) return withAncestors(this.graph, ids, options);
    if (!this.#isStock) {
      const keep: AncestorOptions['keep'] = async (generation, depth) => {
        await this.view.fetchPositions(generation);
        const inView = generation.filter((id) => this.view.position(id) < Infinity);
        return options.keep?.(inView, depth) ?? inView;
      };
      return withAncestors(this.graph, ids, { ...options, keep, throughPrior: true });
    }
    const { whole, broken } = await wholeAncestries(this.view, ids, options);
    if (broken.length === 0) return whole;
    const unlisted = predecessorIds(broken[0]).find((id) => this.graph.isUnlisted(id));
    if (unlisted) {
      const cause = `A ${broken[0].type} of this feed builds on a ${this.graph.fact(unlisted).type}, which is unlisted.`;
      throw new FactlineError('denied', `${cause} A Jinaga client needs every ancestor. Share that type with this caller too.`);
    }
    const cause = `A ${broken[0].type} of this feed has an earlier version that is not stored, or that no rule shares with this caller.`;
    throw new FactlineError(
      'denied',
      `${cause} A Jinaga client needs every version. In a rule, write history(…) around that step.`,
    );
  }

  #unlessHeld(cursor: Cursor): AncestorOptions['keep'] {
    const {
      after,
      horizon: { commit },
    } = cursor;
    const then = this.share?.asOf(commit) ?? this.view;
    const evaluation = new Evaluation(then, new Budget());
    const wasThere = (id: number) => then.position(id) <= after;
    const had = new Set<number>();
    const has = (id: number) => {
      const fact = this.graph.fact(id);
      const priors = new Set(this.#withHistory ? [] : priorIds(fact));
      for (const known of [id, ...predecessorIds(fact)]) if (!priors.has(known)) had.add(known);
    };
    this.#given.filter(wasThere).forEach(has);
    return async (generation, depth) => {
      if (depth >= SHALLOW) return generation;
      // A device that has the version before a new one has its owner too.
      const earlier = this.#withHistory ? [] : generation.flatMap((id) => priorIds(this.graph.fact(id)));
      const near = [...generation, ...earlier];
      await Promise.all([then.fetchPositions(near), this.graph.fetch(earlier)]);

      const older = groupByType(
        near
          .filter((id) => then.position(id) <= after && !had.has(id) && !this.graph.fact(id).purged)
          .map((id) => this.graph.fact(id)),
      );
      for (const { part, given } of older.size > 0 ? this.#parts : []) {
        // In the middle of a backlog, a tuple that passes now may have failed when its position was read.
        for (const { fact, tuple } of await part.ownTuples(evaluation, given, older, commit, after < commit)) {
          if (part.leaves.every((place) => wasThere(tuple[place]))) has(fact);
        }
      }
      // A fact that has left the share and come back may have been erased from the device meanwhile.
      return generation.filter((id) => !had.has(id) || this.view.position(id) > after);
    };
  }

  /** Evidence that leaves a share lets old tuples pass. That is rare, so the position is found by halving the span. */
  async #addUnblocked(deliveries: Deliveries, after: number, through: number): Promise<void> {
    const unblocked = await this.#unblocked(after, through);
    if (unblocked.length > 0 && through - after > 1) {
      const middle = Math.floor((after + through) / 2);
      await this.#addUnblocked(deliveries, after, middle);
      await this.#addUnblocked(deliveries, middle, through);
    } else {
      for (const [part, tuples] of unblocked) await deliveries.add(part, tuples, through);
    }
  }

  async #unblocked(after: number, through: number): Promise<[PartPlan, number[][]][]> {
    const tested = this.#parts.filter(({ part }) => part.hasTests);
    if (!this.share || after === 0 || tested.length === 0) return [];
    const { graph, view } = this;
    const unblocked: [PartPlan, number[][]][] = [];
    for await (const [seeds, budget] of this.#portions(await this.share.left(after, through))) {
      const whole = new Evaluation(wholeView(graph), budget);
      for (const { part, given } of tested) {
        const tuples = distinctTuples(await part.evidence.trace(whole, seeds, graph.head, given));
        const passing = await part.filter.passing(new Evaluation(view, budget), tuples, graph.head);
        if (passing.size > 0) unblocked.push([part, tuples.filter((_, index) => passing.has(index))]);
      }
    }
    return unblocked;
  }

  /** One grant can put a whole store at one position, so a budget is for a portion of the facts and not for the span. */
  async *#portions(ids: Iterable<number>): AsyncIterable<[FactsByType, Budget]> {
    const turns = new Budget();
    for (const portion of slicesOf([...ids], PORTION)) {
      await turns.takeTurn();
      await this.graph.fetch(portion);
      yield [groupByType(portion.map((id) => this.graph.fact(id)).filter(({ purged }) => !purged)), new Budget(this.#bounds)];
    }
  }
}

/** A fact to deliver, at the lowest position of the tuples that hold it. */
export type PositionedFact = readonly [position: number, fact: number];

/** Gathers the facts of the tuples whose positions are above `after` and at most `through`. */
class Deliveries {
  readonly #view: GraphView;
  readonly #after: number;
  readonly #through: number;
  readonly #earliest = new Map<number, number>();

  /** A given is delivered at its own position, whether or not it has tuples. */
  constructor(view: GraphView, after: number, through: number, given: readonly number[]) {
    this.#view = view;
    this.#after = after;
    this.#through = through;
    for (const id of given) this.#deliver(id, view.position(id));
  }

  async add({ leaves, positions }: PartPlan, tuples: readonly number[][], notBefore = 0): Promise<void> {
    const ids = new Set<number>();
    // The leaves usually settle a tuple's position, but an unlisted fact can enter a share after its successors.
    const places = this.#view.graph.unlisted.size > 0 ? [...(tuples[0]?.keys() ?? [])] : leaves;
    for (const tuple of tuples) for (const place of places) ids.add(tuple[place]);
    await this.#view.fetchPositions(ids);
    for (const tuple of tuples) {
      let position = notBefore;
      for (const place of places) position = Math.max(position, this.#view.position(tuple[place]));
      for (let place = positions.length; place < tuple.length; place++) this.#deliver(tuple[place], position);
    }
  }

  inOrder(): PositionedFact[] {
    const deliveries = Array.from(this.#earliest, ([fact, position]): PositionedFact => [position, fact]);
    return deliveries.sort((left, right) => left[0] - right[0] || left[1] - right[1]);
  }

  #deliver(fact: number, position: number): void {
    const isInSpan = position > this.#after && position <= this.#through;
    if (isInSpan && position < (this.#earliest.get(fact) ?? Infinity)) this.#earliest.set(fact, position);
  }
}
