// A context is what a tag has around it: the client, the model and the facts in scope.

import type { Client } from '../../src/client/client.ts';
import { KEEP } from '../../src/client/for-tags.ts';
import { Binding, lookUp } from '../../src/engine/binding.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { toObject, type Fact } from '../../src/fact/to-object.ts';
import { attributeOf } from '../../src/markup/element.ts';
import type { BoundScope } from '../../src/markup/rows.ts';
import { errorScope } from '../../src/markup/scopes.ts';
import type { Model } from '../../src/model/model.ts';
import { nearestFact, PAGE_SCOPE } from '../../src/specification/path/scopes.ts';
import type { Scope } from '../../src/specification/scope.ts';
import { isTemplate, parentOf } from '../element/dom.ts';
import type { State } from '../element/state.ts';

export { scopeOfFirst, scopeOfItem, type BoundScope } from '../../src/markup/rows.ts';

export const PAGE: BoundScope = { scope: PAGE_SCOPE, bindings: undefined };

/** A tag or a binding that depends on a context. */
export interface ContextUser {
  readonly element: Element;
  /** Ends the subscription to a provider that is not ours. */
  unsubscribe: (() => void) | undefined;
  /** Something in the context has changed. */
  restart(): void;
  /** Another context may be the right one now. */
  relocate(): void;
}

/** The context under a client, under a `<fact-scope>`, or in one row of a list. */
export class TagContext implements BoundScope {
  client!: Client;
  model!: Model;
  scope: Scope = PAGE_SCOPE;
  bindings: Binding | undefined;
  /** Whether the replicator pushes changes to the observers here. */
  live = true;
  /** Whether this is in a row, where the cost of everything is multiplied. */
  isInRow = false;
  /** Whether this is anywhere inside a list, as the rows that a framework renders are. */
  isInList = false;
  /** Set while there is nothing to read here. The tags inside then take this state, and `error`. */
  blocked: State | undefined = 'loading';
  error: Error | undefined;
  /** Whether it is blocked only until the next fact has loaded. Lists keep their rows meanwhile. */
  isBetweenFacts = false;
  /** Whether it is blocked because the device does not know the fact, rather than because there is none. */
  isUnknown = false;
  readonly users = new Set<ContextUser>();

  /** The nearest fact in scope. */
  get node(): FactNode | undefined {
    const label = this.blocked ? undefined : nearestFact(this.scope);
    return label && (lookUp(this.bindings, label.name) as FactNode);
  }

  get fact(): Fact | undefined {
    const { node } = this;
    return node && toObject(node);
  }

  /** Gives it a scope inside `outer`, and starts its users again. */
  open(outer: TagContext, { scope, bindings }: BoundScope): void {
    this.#inherit(outer);
    this.scope = scope;
    this.bindings = bindings;
    this.blocked = this.error = undefined;
    this.isUnknown = false;
    this.restart();
  }

  block(outer: TagContext, state: State, error?: Error, isBetweenFacts = false, isUnknown = outer.isUnknown): void {
    const isSame = this.client === outer.client && this.blocked === state && this.error === error;
    if (isSame && this.isBetweenFacts === isBetweenFacts && this.isUnknown === isUnknown) return;
    this.isUnknown = isUnknown;
    this.#inherit(outer);
    this.isBetweenFacts = isBetweenFacts;
    this.blocked = state;
    this.error = error;
    this.restart();
  }

  /** Call it when its element has left the page. Users that were only slotted into it then find another context. */
  close(): void {
    this.blocked = 'loading';
    this.bindings = undefined;
    this.isBetweenFacts = true;
    this.restart();
    this.relocate();
  }

  restart(): void {
    for (const user of this.users) user.restart();
  }

  relocate(): void {
    for (const user of this.users) user.relocate();
  }

  join(user: ContextUser): void {
    this.users.add(user);
  }

  leave(user: ContextUser): void {
    this.users.delete(user);
  }

  #inherit({ client, model, live, isInRow, isInList }: TagContext): void {
    this.client = client;
    this.model = model;
    this.live = live;
    this.isInRow = isInRow;
    this.isInList = isInList;
  }
}

/** The context of a list's children that are not rows, and of an error slot. It adds `$error` to the outer context. */
export class SlotContext extends TagContext {
  /** Finds the scope of the row behind one of a list's `items`, so that rows which a framework renders share their feeds. */
  findRow: ((item: object, as: string | undefined) => BoundScope | undefined) | undefined;
  /** The value of `$error`. Clear it to have the context open again, whatever the next message is. */
  message: string | undefined;

  /** The error may be that of a blocked outer context, so `$error` must be readable then too. */
  follow(outer: TagContext, message: string): void {
    if (message === this.message && !this.blocked && !outer.blocked) return;
    this.message = outer.blocked ? undefined : message;
    if (outer.blocked && !message) return this.block(outer, outer.blocked, undefined, outer.isBetweenFacts);
    const around = outer.blocked ? PAGE : outer;
    const scope = errorScope(around.scope);
    this.open(outer, { scope, bindings: new Binding(scope.variable!, message, around.bindings) });
    this.isInList = true;
  }
}

/** The context that an element gives to its descendants. */
export const providedContexts = new WeakMap<Node, TagContext>();

/** The top nodes of each copy of a template. Those of a row have the row's context, which applies to themselves too. */
export const stampedNodes = new WeakMap<Node, TagContext | undefined>();

/** The nearest context that one of our tags provides. It is `null` under a `<template>`, where tags stay idle. */
export function nearestContext(element: Node): TagContext | null | undefined {
  let context = stampedNodes.get(element);
  for (let node = parentOf(element); node && !context?.isInRow; node = parentOf(node)) {
    if (isTemplate(node)) return null;
    context ??= providedContexts.get(node) ?? stampedNodes.get(node);
  }
  return context;
}

/** Whether an element is in the page and not under a `<template>`. */
export function isActive(element: Element): boolean {
  return element.isConnected && nearestContext(element) !== null;
}

/** The bindings for what is inside a scope or a list. They say what its `keep` does, if it has one. */
export function withKeep(element: Element, bindings: Binding | undefined): Binding | undefined {
  const keep = attributeOf(element, 'keep');
  return keep ? new Binding(KEEP, keep.toLowerCase(), bindings) : bindings;
}

/** Whether two scopes bind the same facts and strings. */
export function isSameScope(left: BoundScope, right: BoundScope): boolean {
  let [one, other] = [left.bindings, right.bindings];
  while (one !== other && one && other && one.value === other.value) [one, other] = [one.outer, other.outer];
  return left.scope === right.scope && one === other;
}
