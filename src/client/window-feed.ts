// Puts a window together: the lists around a query, the query itself, and all that they read of the page.

import type { Graph } from '../engine/graph.ts';
import { hashOf } from '../fact/hash.ts';
import { type FactReference, keyOf, referenceTo } from '../fact/record.ts';
import type { WindowList, WindowRequest } from '../protocol/window.ts';
import { readsClock } from '../specification/conditions.ts';
import type { Feed } from '../sync/index.ts';
import type { WindowShape } from './window-shape.ts';

export type WindowFeed = Omit<Feed, 'live'> & Required<Pick<Feed, 'window'>> & { readonly plainKey: string };

export interface WindowParts {
  readonly shape: WindowShape;
  /** The windows of the lists around it, for those that have one. */
  readonly outer: readonly WindowFeed[];
  /** How a list is sorted and cut. A value has none. */
  readonly order: Pick<WindowList, 'keys' | 'language' | 'limit'> | undefined;
  readonly roots: ReadonlyMap<string, FactReference>;
  readonly variables: Readonly<Record<string, string>>;
}

const keyFor = (what: unknown): string => hashOf({ window: JSON.stringify(what) }, {}).slice(0, 24);

/** A scope's label has its depth. */
const byDepth = (left: WindowList, right: WindowList): number => Number(left.label.slice(1)) - Number(right.label.slice(1));

/** `plainKey` is where the answer is stored while no variable has a text. */
export function windowFeedOf({ shape, outer, order, roots, variables: own }: WindowParts, graph: Graph): WindowFeed {
  const { expression, rowLabel } = shape.query;
  const requests = outer.map(({ window }) => window.request);
  const byLabel = new Map(requests.flatMap(({ lists }) => lists.map((list) => [list.label, list])));
  for (const { source: _, ...list } of shape.outer) byLabel.set(list.label, { ...byLabel.get(list.label), ...list });
  const lists = [...[...byLabel.values()].sort(byDepth), ...(order ? [{ expression, label: rowLabel!, ...order }] : [])];
  const value = order ? undefined : expression;
  const facts = new Map([
    ...outer.flatMap(({ window, given }) => window.request.given.map(({ name }, index) => [name, given[index]] as const)),
    ...roots,
  ]);
  const given = [...facts.values()].map(referenceTo);
  const variables: Record<string, string> = Object.assign({}, ...requests.map((request) => request.variables), own);

  // What the trees do not read is left out, so that more visitors ask for the very same window.
  const trees = [lists, value];
  const readsZone = /"kind":"(comparison|calculation|clock)"/.test(JSON.stringify(trees));
  const request: WindowRequest = {
    given: [...facts].map(([name, { type }]) => ({ name, type })),
    lists,
    value,
    variables,
    timeZone: readsZone ? (graph.timeZone ?? new Intl.DateTimeFormat().resolvedOptions().timeZone) : undefined,
    today: readsClock(trees) ? graph.clock.read('today') : undefined,
  };
  const plainKey = keyFor([lists.map((list) => ({ ...list, limit: undefined })), value, given.map(keyOf)]);
  const question = keyFor([plainKey, variables, request.timeZone, request.today]);
  return {
    key: question + lists.map(({ limit }) => limit).join(),
    given,
    plainKey,
    window: {
      request,
      question,
      // The first character of a hash picks one of 64 places.
      bookmarkKey: Object.values(variables).some(Boolean) ? plainKey + question[0] : plainKey,
      types: shape.types,
      hasTotals: shape.totals.length > 0,
    },
  };
}
