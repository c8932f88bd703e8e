// What a query asks for when it asks for a window. It is worked out once for a compiled query, however many rows use it.

import { typeUsesOf } from '../engine/type-uses.ts';
import { compares } from '../specification/conditions.ts';
import { needsDevice, partsOf, totalsIn, type WindowList } from '../protocol/window.ts';
import { chainOf } from '../specification/path/scopes.ts';
import type { Query } from '../specification/scope.ts';
import type { Aggregate, Expression, Label } from '../specification/tree.ts';

export interface WindowShape {
  readonly query: Query;
  /** A list's sort keys, for each type of row. */
  readonly keys: readonly Query[];
  /** The lists around it whose rows it reads, each with its query. */
  readonly outer: readonly (WindowList & { readonly source: Query })[];
  readonly roots: readonly Label[];
  readonly variables: readonly string[];
  /** Whether it is the same value whatever the variables of the lists around it are. */
  readonly ignoresVariables: boolean;
  readonly totals: readonly Aggregate[];
  /** The query's expression, with a variable in the place of each total. */
  readonly rest: Expression;
  /** The types whose facts make its rows or its totals. */
  readonly types: readonly string[];
  readonly compares: boolean;
  /** Whether it steps to a predecessor anywhere. */
  readonly climbs: boolean;
}

const shapes = { list: new WeakMap<Query, WindowShape | null>(), value: new WeakMap<Query, WindowShape | null>() };

function typesFound(queries: readonly Query[]): string[] {
  const uses = queries.map(typeUsesOf);
  return [...new Set(uses.flatMap(({ needed, tested, withHistory }) => [...needed, ...tested, ...withHistory]))];
}

function shapeFor(query: Query, keyQueries: readonly Query[] | undefined): WindowShape | null {
  const { scope, expression } = query;
  const queries = [query, ...(keyQueries ?? [])];
  const canList = (list: Query): boolean => !!list.rowLabel && !!partsOf(list.expression) && !needsDevice(list.expression);
  const isPlain = keyQueries
    ? canList(query) && !needsDevice(keyQueries.map((key) => key.expression))
    : !/"kind":"(object|groups)"/.test(JSON.stringify(expression));
  if (!isPlain || typesFound(queries).length === 0) return null;

  const labels = new Map(queries.flatMap(({ given }) => given.map((label) => [label.name, label])));
  const variables = new Set(queries.flatMap((each) => each.variables));
  const ignoresVariables = variables.size === 0;
  if (keyQueries) labels.delete(query.rowLabel!);
  const outer: WindowShape['outer'][number][] = [];
  for (const { source, labels: bound, bindsSets } of chainOf(scope)) {
    if (!bound.some(({ name }) => labels.has(name)) || !(source || bindsSets)) continue;
    if (!source || bindsSets || !canList(source)) return null;
    const [{ name: label, type }] = bound;
    labels.delete(label);
    outer.push({ source, expression: source.expression, label, type });
    for (const given of source.given) labels.set(given.name, given);
    for (const variable of source.variables) variables.add(variable);
  }
  // A request carries its variables as text, in which false and 0 would be true.
  if (chainOf(scope).some(({ variable, named, groups }) => (named || groups) && variables.has(variable!))) return null;
  const { totals, rest } = keyQueries ? { totals: [], rest: expression } : totalsIn(expression);
  return {
    query,
    keys: keyQueries ?? [],
    outer,
    roots: [...labels.values()],
    variables: [...variables],
    ignoresVariables,
    totals,
    rest,
    types: typesFound(keyQueries ? queries : totals.map((total) => ({ ...query, expression: total }))),
    compares: !!keyQueries && compares(expression),
    climbs: JSON.stringify(expression).includes('"right":[{'),
  };
}

/** With `keyQueries` the query is a list's. There is no shape if it has nothing to fetch, or only a device can evaluate it. */
export function shapeOf(query: Query, keyQueries?: readonly Query[]): WindowShape | null {
  const [known, key] = keyQueries ? [shapes.list, keyQueries[0] ?? query] : [shapes.value, query];
  if (!known.has(key)) known.set(key, shapeFor(query, keyQueries));
  return known.get(key)!;
}
