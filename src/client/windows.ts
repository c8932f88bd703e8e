import { type Binding, factOf, lookUp } from '../engine/binding.ts';
import type { WindowList } from '../protocol/window.ts';
import { resultTypes } from '../specification/path/scopes.ts';
import { ME, type Query } from '../specification/scope.ts';
import type { ActiveQuery, Device } from './active-query.ts';
import { type Keep, KEEP } from './keeping.ts';
import type { ListOptions } from './list-results.ts';
import { ListBinding, WindowQuery } from './window-query.ts';
import { shapeOf } from './window-shape.ts';

function windowOfList(source: Query, bindings: Binding | undefined): WindowQuery | undefined {
  for (let link = bindings; link; link = link.outer) {
    if (link instanceof ListBinding && link.window.shape.query === source) return link.window;
  }
  return undefined;
}

function orderOf(query: Query, { keys, language, wanted }: ListOptions): Pick<WindowList, 'keys' | 'language' | 'limit'> {
  const types = resultTypes(query);
  return {
    keys: keys.map(({ descending, valueType, expressionFor }) => ({
      descending,
      valueType,
      expressions: Object.fromEntries(types.map((type) => [type, expressionFor(type)])),
    })),
    language: keys.length > 0 ? (language ?? new Intl.Collator().resolvedOptions().locale) : undefined,
    limit: wanted() < Infinity ? wanted() : undefined,
  };
}

/** The windows of one client. A query gets one if it has a limit, a comparison or a total, or stands in a list that has one. */
export class Windows {
  readonly #device: Device;
  readonly #open = new WeakMap<ActiveQuery, Map<string, WindowQuery>>();

  constructor(device: Device) {
    this.#device = device;
  }

  /** `list` is given for a list, and `queries` then go on with those of its sort keys. The caller must join the window. */
  windowFor(queries: readonly ActiveQuery[], bindings: Binding | undefined, list?: ListOptions): WindowQuery | undefined {
    const device = this.#device;
    const query = queries[0].options.source as Query;
    const shape = device.replication.hasReplicator && shapeOf(query, list?.keyQueries);
    if (!shape) return undefined;
    const outer = shape.outer.flatMap(({ source }) => windowOfList(source, bindings) ?? []);
    const order = list && orderOf(query, list);
    if (outer.length + shape.totals.length === 0 && order?.limit === undefined && !shape.compares) return undefined;

    const keep = (lookUp(bindings, KEEP) as Keep | undefined) ?? device.keeping.keep;
    const texts = shape.variables.map((name) => [name, String(lookUp(bindings, name) ?? '')] as const);
    const roots = shape.roots.flatMap(({ name }) => (name === ME ? [] : [[name, factOf(bindings, name)] as const]));
    const sameness = [
      outer.map(({ id }) => id),
      keep,
      texts,
      order && [{ ...order, limit: !order.limit }, roots.map(([, { hash }]) => hash)],
    ];
    const key = JSON.stringify(sameness);
    const open = this.#open.get(queries[0]) ?? this.#open.set(queries[0], new Map()).get(queries[0])!;
    if (!open.has(key)) {
      const options = { shape, queries, outer, order, keep, roots: new Map(roots), variables: Object.fromEntries(texts) };
      open.set(key, new WindowQuery(device, options, () => open.delete(key)));
    }
    if (order?.limit) open.get(key)!.want(order.limit);
    return open.get(key);
  }
}
