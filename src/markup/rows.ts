// What the results of a query become in a page: which row each is, which scope it gives, and how many are shown.

import { Binding } from '../engine/binding.ts';
import type { Item } from '../engine/item.ts';
import type { ListRow } from '../engine/live-list.ts';
import type { FactReference, Scalar } from '../fact/record.ts';
import { rowScope, valueScope } from '../specification/path/scopes.ts';
import type { Query, Scope } from '../specification/scope.ts';
import type { MarkupElement } from './element.ts';
import { readAttribute } from './tags.ts';

/** The size of a page when a list scrolls and gives no `limit`. */
const SCROLL_PAGE = 50;

/** The names that paths can use, and the facts and strings behind them. */
export interface BoundScope {
  readonly scope: Scope;
  readonly bindings: Binding | undefined;
}

/** The scope of one result of a query. `bindings` are those of the query's own scope. */
export function scopeOfItem(query: Query, { fact, row }: Item, bindings: Binding | undefined, as?: string): BoundScope {
  const { rowLabel } = query;
  return {
    scope: rowScope(query, fact?.type, as),
    bindings: rowLabel === undefined ? row : fact ? new Binding(rowLabel, fact, bindings) : bindings,
  };
}

/** What a `<fact-scope>` provides for the first result of its `spec`. */
export function scopeOfFirst(query: Query, item: Item, bindings: Binding | undefined, as: string | undefined): BoundScope {
  const scope = valueScope(query, as);
  if (!scope) return scopeOfItem(query, item, bindings, as);
  return { scope, bindings: new Binding(scope.variable!, item.value as Scalar, bindings) };
}

/** What makes two results the same row, also when they come from different queries. */
export function keyOf({ item, bindings }: ListRow, { rowLabel, expression }: Query): unknown {
  if (item.value === item.fact && (rowLabel || (expression.kind === 'selection' && expression.matches.length < 2)))
    return item.fact;
  let key = typeof item.value === 'object' ? '' : String(item.value);
  const labels = rowLabel || expression.kind !== 'selection' ? Number(Boolean(item.fact)) : expression.matches.length;
  for (let count = 0, link = bindings; count < labels; count++, link = link!.outer) {
    const { type, hash } = link!.value as FactReference;
    key += ` ${type} ${hash}`;
  }
  return key;
}

/** A row's key as a text, by which a page finds the row that the server rendered for the same result. */
export function nameOfRow(key: unknown): string {
  return typeof key === 'string' ? `=${key}` : (key as FactReference).hash.slice(0, 12);
}

/** How many rows a list shows at first, and adds for each request for more. */
export function pageSizeOf(list: MarkupElement): number {
  const limit = readAttribute(list, 'limit');
  return limit ? Number(limit) : readAttribute(list, 'more') ? SCROLL_PAGE : Infinity;
}

/** How many pages a parameter of the address asks for. One that holds no sensible number means the first page. */
export function pagesIn(parameter: string | undefined, size: number): number {
  const pages = Math.ceil(Number(parameter) / size);
  return Number.isSafeInteger(pages) && pages > 1 ? pages : 1;
}
