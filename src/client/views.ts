import { factOf, type Binding } from '../engine/binding.ts';
import type { FactNode } from '../engine/fact-node.ts';
import type { SortKey } from '../engine/sort-key.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { isRecord, type FactReference } from '../fact/record.ts';
import { ME, type Query, type Scope } from '../specification/scope.ts';
import { typesOf } from '../specification/types-of.ts';
import { Demand, type Device } from './demand.ts';
import { FactView } from './fact-view.ts';
import { requestFor } from './givens.ts';
import { ListView, type ListListener } from './list-view.ts';
import { ValueView } from './value-view.ts';
import type { ViewListener } from './view.ts';

/** What all uses of one query share. */
interface Usage {
  readonly types: ReadonlySet<string>;
  /** The labels, other than `me`, from which the steps of its scopes start. */
  readonly roots: readonly string[];
  readonly needsUser: boolean;
  /** By their roots' hashes. */
  readonly demands: Map<string, Demand>;
}

function rootLabelsOf(query: Query, roots = new Set<string>()): Set<string> {
  for (const { name } of query.given) {
    let scope: Scope | undefined = query.scope;
    while (scope && !scope.labels.some((label) => label.name === name)) scope = scope.parent;
    if (scope?.source) rootLabelsOf(scope.source, roots);
    else roots.add(name);
  }
  return roots;
}

/**
 * The elements' way to the device. Bindings hold the labels and variables of a query's scope; `me` is added here.
 * `live` is whether the replicator pushes.
 */
export class Views {
  readonly #device: Device;
  readonly #usages = new WeakMap<Query, Usage>();

  constructor(device: Device) {
    this.#device = device;
  }

  value(query: Query, bindings: Binding | undefined, live: boolean, listener: ViewListener): ValueView {
    const demand = this.#demandFor(query, bindings, live);
    return new ValueView(this.#device.store.graph, demand, query.expression, bindings, listener);
  }

  /** `keyQueries` are the queries of all the sort keys, for every type of row. `wanted` is how many rows are needed. */
  list(
    query: Query,
    bindings: Binding | undefined,
    { keys, keyQueries, wanted }: { keys: readonly SortKey[]; keyQueries: readonly Query[]; wanted: number },
    live: boolean,
    listener: ListListener,
  ): ListView {
    const demands = [query, ...keyQueries].map((each) => this.#demandFor(each, bindings, live));
    return new ListView(this.#device.store.graph, demands, query, bindings, keys, wanted, listener);
  }

  /** A fact that is described by a whole record, or named by a bare reference, which the replicator is asked for. */
  fact(reference: FactReference, live: boolean, listener: ViewListener): FactView {
    const need = { ...requestFor(reference), types: new Set([reference.type]), needsUser: false };
    const demand = new Demand(this.#device, { ...need, live: isRecord(reference) ? undefined : live });
    return new FactView(this.#device.store, demand, reference, listener);
  }

  /** Starts to load and fetch for a query in a list's template, before any row exists. `bindings` are the list's. */
  prepare(query: Query, bindings: Binding | undefined, live: boolean): Stoppable {
    const demand = this.#demandFor(query, bindings, live);
    const member = { demandChanged() {}, stop: () => demand.leave(member) };
    demand.join(member);
    return member;
  }

  #usageOf(query: Query): Usage {
    let usage = this.#usages.get(query);
    if (!usage) {
      const roots = rootLabelsOf(query);
      const needsUser = roots.delete(ME);
      usage = { types: typesOf([query.expression, query.given]), roots: [...roots], needsUser, demands: new Map() };
      this.#usages.set(query, usage);
    }
    return usage;
  }

  #demandFor(query: Query, bindings: Binding | undefined, live: boolean): Demand {
    const { types, roots, needsUser, demands } = this.#usageOf(query);
    let key = live ? '' : 'once';
    for (const label of roots) key += factOf(bindings, label).hash;
    let demand = demands.get(key);
    if (!demand) {
      const facts = new Map<string, FactNode>(roots.map((label) => [label, factOf(bindings, label)]));
      demand = new Demand(this.#device, { source: query, roots: facts, types, needsUser, live }, () => demands.delete(key));
      demands.set(key, demand);
    }
    return demand;
  }
}
