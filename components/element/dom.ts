// Small helpers for the DOM.

import type { Stoppable } from '../../src/engine/watcher.ts';
import { unmasked } from '../../src/markup/element.ts';
import { FactlineError, quote } from '../../src/text/error.ts';

/** The node that an event reaches next: through slots, and out of shadow roots. */
export function parentOf(node: Node): Node | null | undefined {
  const { assignedSlot, parentNode } = unmasked(node as Element);
  return assignedSlot ?? parentNode ?? (node instanceof ShadowRoot ? node.host : null);
}

/** The nearest of a node and its ancestors, across shadow roots, for which `test` holds. */
export function nearest(from: Node | null | undefined, test: (node: Node) => unknown): Node | undefined {
  while (from && !test(from)) from = parentOf(from);
  return from ?? undefined;
}

export function isElement(node: Node): node is Element {
  return unmasked(node).nodeType === 1;
}

/** It goes by name, because a `<template>` inside `<svg>` is no `HTMLTemplateElement`. */
export function isTemplate(node: Node): node is HTMLTemplateElement {
  return (node as Element).localName === 'template';
}

/** Whether a browser has translated text in an element, which it does by putting a `<font>` in place of each text node. */
export function isTranslated(element: Element): boolean {
  return element.querySelector('font') !== null;
}

/** Whether the parser has put something after a node. Elements at the end of the body do not count, as scripts add those. */
function isFollowed(node: Node): boolean {
  const { nextSibling, parentNode } = unmasked(node);
  return Boolean(
    nextSibling && (!isElement(nextSibling) || (parentNode !== document.body && parentNode !== document.documentElement)),
  );
}

/** Whether the parser is done with a node. While a page is loading, the only sign of that is a later node. */
export function isParsed(node: Node): boolean {
  return document.readyState !== 'loading' || Boolean(nearest(node, isFollowed));
}

/** The element with an id (a `#` may lead it) in the same root as `from`, or else in the nearest root around that. */
export function byId(from: Node, reference: string): Element {
  const find = (root?: Node): Element | null | undefined =>
    root && (unmasked(root) as Partial<Document>).getElementById?.(reference.trim().replace(/^#/, ''));
  const found = find(from.getRootNode()) ?? find(nearest(from, find));
  if (!found) throw new FactlineError('not-found', `No element has the id ${quote(reference)}. Add one, or correct the name.`);
  return found;
}

/** Sets an attribute, or removes it, and leaves the element alone if it has that value already. */
export function writeAttribute(element: Element, name: string, value: string | null | undefined): void {
  const members = unmasked(element);
  if (value == null) members.removeAttribute(name);
  else if (members.getAttribute(name) !== value) members.setAttribute(name, value);
}

export function emit(element: Element, type: string, detail?: unknown): void {
  unmasked(element).dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
}

/** Whether two lists hold the same things in the same order. */
export function isSame<T>(left: readonly T[] | undefined, right: readonly T[]): boolean {
  return left?.length === right.length && left.every((each, index) => Object.is(each, right[index]));
}

export function listenTo(target: EventTarget | undefined, types: readonly string[], listener: (event: Event) => void): Stoppable {
  const listening = new AbortController();
  // It listens in both phases. Nothing can have stopped a captured event, but a custom control sets its value only later.
  for (const capture of [true, false]) {
    for (const type of types) target?.addEventListener(type, listener, { capture, signal: listening.signal });
  }
  return { stop: () => listening.abort() };
}
