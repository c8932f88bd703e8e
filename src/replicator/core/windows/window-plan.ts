// Works out the answer to a window: the rows of each list in turn, and then what the request asks for in each of them.

import { typeUsesOf, type TypeUses } from '../../../engine/type-uses.ts';
import {
  LARGE,
  MOST_ROWS,
  totalsIn,
  type WindowAnswer,
  type WindowRequest,
  type WindowResult,
} from '../../../protocol/window.ts';
import { composeQuery } from '../../../specification/compose.ts';
import { mapNodes, selectionsIn } from '../../../specification/conditions.ts';
import { typesOf } from '../../../specification/names.ts';
import { queryOf } from '../../../specification/path/scopes.ts';
import { ME, type Query, type Scope } from '../../../specification/scope.ts';
import type { Expression, Label, Specification } from '../../../specification/tree.ts';
import { isOverBudget } from '../limits/budget.ts';
import { Excerpt } from '../query/excerpt.ts';
import { digest } from '../store/digest.ts';
import { predecessorIds, REFERENCE_SIZE, type StoredFact } from '../store/stored-fact.ts';
import type { WindowCache } from './cache.ts';
import { type RowDelivery, deliveryOf } from './delivery.ts';
import { FirstRows } from './first-rows.ts';
import { keysOf } from './sort-index.ts';
import { Total } from './total.ts';
import type { Labelled, WindowWork } from './work.ts';

/** A request that passes through more rows than this is large, whatever the size of its facts. */
const MEASURED_ROWS = 40_000;

export interface WorkedAnswer {
  readonly answer: WindowAnswer;
  readonly deliveries: readonly RowDelivery[];
  /** The facts that the outer lists' own windows bring. */
  readonly outer: ReadonlySet<number>;
}

/** A query whose feeds would be asked for if there were no window. The rules' decisions on them hold for the window too. */
export interface WholeQuery {
  readonly uses: TypeUses;
  readonly feeds: readonly Specification[];
}

/** One row of the outer lists. */
interface Place {
  readonly path: string;
  readonly facts: Labelled;
}

const asSets = (facts: Labelled) => new Map([...facts].map(([label, id]) => [label, [id]]));

export function declined(size: number): WorkedAnswer {
  return { answer: { size }, deliveries: [], outer: new Set() };
}

function wholeQueriesOf({ given, lists, value }: WindowRequest): WholeQuery[] {
  let scope: Scope = { labels: given.filter(({ name }) => name !== ME) };
  let queries: Query[] = [];
  for (const list of lists) {
    const source = { ...queryOf(scope, list.expression), rowLabel: list.label };
    const rowScope = (type: string): Scope => ({ parent: source.scope, labels: [{ name: list.label, type }], source });
    const keys = (list.keys ?? []).flatMap(({ expressions }) => Object.entries(expressions));
    queries = [source, ...keys.map(([type, key]) => queryOf(rowScope(type), key))];
    if (list.type) scope = rowScope(list.type);
  }
  return (value ? [queryOf(scope, value)] : queries).map((query) => ({
    uses: typeUsesOf(query),
    feeds: composeQuery(query).map(({ specification }) => specification),
  }));
}

export class WindowPlan {
  readonly id: string;
  readonly request: WindowRequest;
  /** The length of its text, as a measure of its memory. */
  readonly weight: number;
  readonly types: ReadonlySet<string>;
  readonly wholeQueries: readonly WholeQuery[];
  /** The givens that it climbs from or reads a field of. The others are only compared, or stepped down from. */
  readonly givensRead = new Set<string>();
  readonly #lists: FirstRows[] = [];
  readonly #totals: readonly Total[];
  /** The value without its totals. */
  readonly #rest: Expression | undefined;
  readonly #sizeId: string;

  constructor(request: WindowRequest, text: string) {
    const { given, lists, value } = request;
    this.id = digest(text);
    this.request = request;
    this.weight = text.length;
    const scope: Label[] = [...given];
    for (const list of lists) {
      this.#lists.push(new FirstRows(list, scope, request));
      if (list.type) scope.push({ name: list.label, type: list.type });
    }
    const { totals = [], rest } = value ? totalsIn(value) : {};
    this.#totals = totals.map((aggregate) => new Total(aggregate, scope, request));
    this.#rest = rest;
    const expressions = [
      lists.map(({ expression, keys = [] }) => [expression, keys.map((key) => Object.values(key.expressions))]),
      value,
    ];
    this.types = typesOf([given, expressions]);
    this.wholeQueries = wholeQueriesOf(request);
    this.#sizeId = digest(JSON.stringify([expressions, lists.map(({ label, type }) => [label, type]), given]));
    mapNodes(expressions, (node) => {
      const isRead = node.kind === 'path' ? node.right.length > 0 || node.left.length === 0 : (node.kind as string) === 'field';
      if (isRead) this.givensRead.add((node as { label: string }).label);
      return node;
    });
  }

  /** `given` are the numbers of the request's givens. */
  async answer(work: WindowWork, cache: WindowCache, given: Labelled): Promise<WorkedAnswer> {
    const size = await this.#sizeAt(work, cache, given);
    try {
      return (await this.#results(work, cache, given, size)) ?? declined(size);
    } catch (error) {
      // A device can work out for itself what is too costly here, if there is not much to download.
      if (size < LARGE && isOverBudget(error) && !('retryAfter' in (error as object))) return declined(size);
      throw error;
    }
  }

  async #results(work: WindowWork, cache: WindowCache, given: Labelled, size: number): Promise<WorkedAnswer | undefined> {
    const results = new Map<string, WindowResult>();
    const deliveries: RowDelivery[] = [];
    const outer = new Set<number>();
    let places: Place[] = [{ path: '', facts: given }];
    let count = 0;
    for (const firstRows of this.#lists) {
      const { label, type, limit } = firstRows.list;
      const isLast = !this.#rest && firstRows === this.#lists.at(-1);
      const inner: Place[] = [];
      for (const { path, facts } of places) {
        const { rows, next } = await firstRows.at(work, cache, facts);
        if ((next && limit === undefined) || (count += rows.length) > MOST_ROWS) return undefined;
        results.set(path, isLast ? { rows: rows.map(({ entry }) => entry.rowId), more: next && true } : {});
        for (const { entry, delivery, type: rowType } of rows) {
          if (isLast) deliveries.push(delivery);
          else for (const id of delivery.facts.keys()) outer.add(id);
          if (!isLast && rowType === type) inner.push({ path: path + entry.rowId, facts: new Map(facts).set(label, entry.id) });
        }
      }
      places = inner;
    }
    const rest = this.#rest && selectionsIn(this.#rest).length > 0 ? this.#rest : undefined;
    // One round of lookups for all the rows leaves little to look up for each.
    if (rest && places.length > 1) await this.#gather(work, rest, places);
    for (const place of places) {
      const totals = [];
      for (const total of this.#totals) totals.push(await total.at(work, cache, place.facts));
      results.set(place.path, totals.length > 0 ? { totals } : {});
      if (rest) deliveries.push(await this.#gather(work, rest, [place]));
    }
    // As with a feed, the givens come too.
    if (this.#lists.length === (this.#rest ? 0 : 1)) deliveries.push(await work.step((view) => deliveryOf(view, given.values())));
    return { answer: { size, results: Object.fromEntries(results) }, deliveries, outer };
  }

  #gather(work: WindowWork, expression: Expression, places: readonly Place[]): Promise<RowDelivery> {
    return work.step(async (view, budget) => {
      const excerpt = new Excerpt(view, budget, view.graph.head);
      const idsOf = (label: string) => [...new Set(places.map(({ facts }) => facts.get(label)!))];
      await excerpt.gather(expression, new Map([...places[0].facts.keys()].map((label) => [label, idsOf(label)])));
      return deliveryOf(view, excerpt.facts);
    });
  }

  /** A request that is large is taken to stay so, which spares measuring it after each commit. */
  #sizeAt(outer: WindowWork, cache: WindowCache, given: Labelled): Promise<number> {
    const build = (work: WindowWork): Promise<number> =>
      this.#measure(work, given).catch((error) =>
        isOverBudget(error) && !('retryAfter' in error) ? LARGE : Promise.reject(error),
      );
    return cache.get<number>(outer, {
      key: `size ${this.#sizeId} ${[...given.values()].join()}`,
      types: this.types,
      build,
      update: async (work, size) => (size < LARGE ? build(work) : size),
      bytesOf: () => 0,
    });
  }

  /** Counts only what the last list or the value adds, since each outer list is a request of its own. */
  #measure(work: WindowWork, given: Labelled): Promise<number> {
    const { lists, value } = this.request;
    return work.step(async (view, budget) => {
      const { graph } = view;
      const excerpt = new Excerpt(view, budget, graph.head);
      const scope = asSets(given);
      let counted = 0;
      for (const list of lists) {
        counted = excerpt.facts.size;
        const ids = await excerpt.gather(list.expression, scope);
        await graph.fetch(ids);
        const ofType = (type: string | undefined) => ids.filter((id) => graph.fact(id)?.type === type);
        for (const type of new Set(ids.flatMap((id) => graph.fact(id)?.type ?? []))) {
          for (const key of keysOf(list).byType(type)) await excerpt.gather(key, new Map(scope).set(list.label, ofType(type)));
        }
        scope.set(list.label, ofType(list.type));
      }
      if (value) {
        counted = excerpt.facts.size;
        await excerpt.gather(value, scope);
      }
      const own = [...excerpt.facts].slice(counted).filter((id) => id <= graph.head);
      await graph.fetch(own);
      // A frame names a predecessor by its position, which takes next to nothing.
      const bytesOf = (fact: StoredFact): number => fact.size - REFERENCE_SIZE * predecessorIds(fact).length;
      return Math.min(
        LARGE,
        own.reduce((sum, id) => sum + bytesOf(graph.fact(id)), 0),
      );
    }, MEASURED_ROWS);
  }
}
