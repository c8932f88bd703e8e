import type { SortKey } from '../../src/engine/sort-key.ts';
import type { Model } from '../../src/model/model.ts';
import { compileSort } from '../../src/specification/path/compile.ts';
import { resultTypes, rowScope } from '../../src/specification/path/scopes.ts';
import type { Query } from '../../src/specification/scope.ts';
import { intl } from '../formats/format.ts';

/** The types that a query's rows can have. A row that is no fact has none. */
export function rowTypes(query: Query): (string | undefined)[] {
  const types = resultTypes(query);
  return types.length > 0 ? types : [undefined];
}

/** Compiles a list's `sort` for each type of row. Text is ordered as the list's language orders it. */
export function compileOrder(list: Element, query: Query, model: Model): { keys: SortKey[]; keyQueries: Query[] } {
  const [sort, as] = [list.getAttribute('sort') ?? '', list.getAttribute('as')];
  const byType = new Map(rowTypes(query).map((type) => [type, compileSort(sort, rowScope(query, type, as), model)]));
  const [first] = byType.values();
  return {
    keys: first.map(({ descending, isDate }, index) => ({
      descending,
      expressionFor: (type) => (byType.get(type) ?? first)[index].query.expression,
      compareTexts: isDate ? undefined : intl(Intl.Collator, list, {}).compare,
    })),
    keyQueries: [...byType.values()].flatMap((keys) => keys.map((key) => key.query)),
  };
}
