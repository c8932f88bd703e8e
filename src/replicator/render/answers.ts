// What the tags of one page read. Each method gives an answer if it has come, and otherwise asks for it.

import { sortedBy, type ListResults, type LiveResults, type QueryObserver } from '../../client/for-tags.ts';
import type { Client } from '../../client/index.ts';
import { Binding } from '../../engine/binding.ts';
import { isTrue, type Item } from '../../engine/item.ts';
import type { LiveValue } from '../../engine/live-value.ts';
import { isRecord, type FactReference } from '../../fact/record.ts';
import type { BoundScope } from '../../markup/rows.ts';
import { compileSortKeys, rowScopes } from '../../markup/scopes.ts';
import type { Model } from '../../model/model.ts';
import { readsClock } from '../../specification/conditions.ts';
import { typesOf } from '../../specification/names.ts';
import { PAGE_SCOPE, resultTypes } from '../../specification/path/scopes.ts';
import { ME, type Query, type Scope } from '../../specification/scope.ts';
import type { HtmlElement } from './html.ts';
import type { PublicTypes } from './public-types.ts';

/** A scope in the page, with all that has been asked in it. */
export class BoundPlace implements BoundScope {
  readonly scope: Scope;
  readonly bindings: Binding | undefined;
  /** Whether it is about a fact that a stranger was sent. Only there does "none" say something, such as "no comments". */
  readonly isFound: boolean;
  readonly #kept = new Map<object, Map<unknown, unknown>>();

  constructor({ scope, bindings }: BoundScope = { scope: PAGE_SCOPE, bindings: undefined }, isFound = false) {
    this.scope = scope;
    this.bindings = bindings;
    this.isFound = isFound;
  }

  /** Makes something once, however often the page is gone through. */
  keep<Kept>(element: HtmlElement, name: unknown, make: () => Kept): Kept {
    const kept = this.#kept.get(element) ?? this.#kept.set(element, new Map()).get(element)!;
    if (!kept.has(name)) kept.set(name, make());
    return kept.get(name) as Kept;
  }

  /** The place that an element gives to what is inside it. `name` tells its rows apart. */
  inside(element: HtmlElement, name: string, bound: BoundScope, isFound = false): BoundPlace {
    return this.keep(element, `inside ${name}`, () => new BoundPlace(bound, isFound || this.isFound));
  }
}

const readsUser = ({ given }: Query): boolean => given.some(({ name }) => name === ME);

export class PageAnswers {
  /** Set when an answer that was wanted has not come yet. */
  isWaiting = false;
  /** Set when an answer depends on the time. */
  readsClock = false;
  readonly #client: Client;
  readonly #model: Model;
  readonly #types: PublicTypes;
  readonly #listener: { signalChanged(): void };
  readonly #observers: { stop(): void }[] = [];

  constructor(client: Client, { model, types }: { model: Model; types: PublicTypes }, onChange: () => void) {
    this.#client = client;
    this.#model = model;
    this.#types = types;
    this.#listener = { signalChanged: onChange };
  }

  /** A value, unless it is the user's own, or its absence might only mean that a stranger may not see it. */
  value(place: BoundPlace, element: HtmlElement, query: Query, isTest = false): LiveValue | undefined {
    if (readsUser(query)) return undefined;
    const { queries } = this.#client;
    const context = { bindings: place.bindings, live: true };
    const open = () => (isTest ? queries.observeTest(query, context) : queries.observeValue(query, context));
    const results = this.#read(place, element, query, open);
    const types = [...typesOf(query.expression)];
    this.readsClock ||= readsClock(query.expression);
    if (!results || types.length === 0) return results;
    const isPublic = types.every((type) => this.#types.isTold(type));
    if (place.isFound && isPublic) return results;
    // Any other kind, such as a negation or a choice, can make something out of nothing.
    const needsFacts = /^(selection|union|each|aggregate)$/.test(query.expression.kind);
    if (needsFacts) return showsSomething(results.items) ? results : undefined;
    return isPublic && types.every((type) => !this.#types.isPersonal(type)) ? results : undefined;
  }

  /** The rows of a list. Having none counts as an answer only where every user would get the same. */
  list(place: BoundPlace, list: HtmlElement, query: Query, count: number, language: string | undefined): ListResults | undefined {
    const [model, { queries }] = [this.#model, this.#client];
    const byType = [...rowScopes(list, query)].map(([type, scope]) => [type, compileSortKeys(list, scope, model)] as const);
    const order = sortedBy(new Map(byType), language);
    if ([query, ...order.keyQueries].some(readsUser)) return undefined;
    this.readsClock ||= [query, ...order.keyQueries].some(({ expression }) => readsClock(expression));
    const open = () =>
      queries.observeList(query, { bindings: place.bindings, live: true }, { ...order, wanted: () => count + 1 });
    const results = this.#read(place, list, query, open);
    const isSameForAll = resultTypes(query).every((type) => this.#types.has(type) && !this.#types.isPersonal(type));
    return results?.size || (place.isFound && isSameForAll) ? results : undefined;
  }

  /** The place inside a scope that has this fact. It is `null` if a stranger cannot have the fact. */
  fact(place: BoundPlace, element: HtmlElement, fact: FactReference, scope: Scope): BoundPlace | null | undefined {
    const { queries } = this.#client;
    const results = this.#read(place, element, fact.hash, () =>
      queries.observeFact(fact, { bindings: place.bindings, live: true }),
    );
    const node = results?.nodes?.[0];
    if (!node) return this.isWaiting ? undefined : null;
    if (isRecord(fact)) queries.noteDescribed(node, 'shared');
    const bindings = new Binding(scope.labels[0].name, node, place.bindings);
    return place.inside(element, fact.hash, { scope, bindings }, !isRecord(fact));
  }

  stop(): void {
    for (const observer of this.#observers) observer.stop();
  }

  #read<Results extends LiveResults>(
    place: BoundPlace,
    element: HtmlElement,
    name: unknown,
    open: () => QueryObserver<Results>,
  ): Results | undefined {
    const observer = place.keep(element, name, () => {
      const opened = open().watch(this.#listener);
      this.#observers.push(opened);
      return opened;
    });
    const { state } = observer.status.get();
    if (state === 'loading' || state === 'stale') this.isWaiting = true;
    return state === 'ready' || state === 'empty' ? observer.read() : undefined;
  }
}

/** The sum of an empty list of decimals is the text `0`, which `isTrue` alone would take for a value. */
function showsSomething(items: readonly Item[]): boolean {
  return isTrue(items) && items.some(({ value }) => value !== '0');
}
