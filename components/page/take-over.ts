// Takes over a page that the replicator has rendered. What the server wrote stays as it is until the tag has an answer of its
// own, and rows and branches then keep their nodes, with whatever the visitor has typed or focused in them.

import { unmasked } from '../../src/markup/element.ts';
import { MOVED, OWN_VALUE, RENDERED, STAMPED } from '../../src/markup/marks.ts';
import { stampedNodes, TagContext } from '../context/tag-context.ts';
import { isElement, writeAttribute } from '../element/dom.ts';
import { removeKeepingFocus } from '../element/focus.ts';

/** A row, or a branch of a condition. The tags in a row wait in its context until the list has found its result. */
export interface RenderedCopy {
  readonly nodes: ChildNode[];
  readonly context: TagContext | undefined;
}

/** The elements that the server has rendered, each with its rows or its branch by name. Whoever takes one deletes it here. */
export const rendered = new WeakMap<Element, Map<string, RenderedCopy>>();

export function elementsWith(name: string, parent: Node | null): Element[] {
  return [...((parent && (unmasked(parent) as Partial<ParentNode>).querySelectorAll?.(`[${name}]`)) ?? [])];
}

function claimCopy(element: Element): void {
  const members = unmasked(element);
  const [name, owner] = [members.getAttribute(STAMPED), unmasked(members.parentElement!).closest('fact-list,fact-if')];
  const copies = name && !stampedNodes.has(element) && rendered.get(owner!);
  if (!copies) return;
  const context = owner!.localName === 'fact-list' ? Object.assign(new TagContext(), { isInRow: true }) : undefined;
  const copy = copies.get(name) ?? copies.set(name, { nodes: [], context }).get(name)!;
  writeAttribute(element, STAMPED, '');
  // The spaces and comments after an element go with it.
  for (let node: ChildNode | null = element; node && (node === element || !isElement(node)); node = unmasked(node).nextSibling) {
    copy.nodes.push(node);
    stampedNodes.set(node, copy.context);
  }
}

/** Call it for a subtree that has joined the page, before its tags first render. */
export function claimRendered(top: Node): void {
  for (const place of elementsWith(MOVED, top).filter((each) => document.body.contains(each))) {
    const moved = document.head.querySelector(`[${MOVED}="${Number(place.getAttribute(MOVED))}"]`);
    moved?.removeAttribute(MOVED);
    place.replaceWith(moved ?? '');
  }
  for (const input of elementsWith(OWN_VALUE, top) as HTMLInputElement[]) {
    const { value } = input;
    input.defaultValue = input.getAttribute(OWN_VALUE)!;
    input.removeAttribute(OWN_VALUE);
    if (input.value !== value) input.value = value;
  }
  const elements = [...(isElement(top) && unmasked(top).hasAttribute(RENDERED) ? [top] : []), ...elementsWith(RENDERED, top)];
  for (const element of elements) if (!rendered.has(element)) rendered.set(element, new Map());
  if (elements.length > 0) elementsWith(STAMPED, top).forEach(claimCopy);
}

/** The parts of an element that are still the server's: `tag`, and the names of bindings. */
export function renderedParts(element: Element): string[] {
  return unmasked(element).getAttribute(RENDERED)?.split(' ') ?? [];
}

/** Call it once a part has rendered by itself. The rows that its tag has not taken are no longer among its results. */
export function release(element: Element, part: string): void {
  const left = renderedParts(element).filter((each) => each !== part);
  writeAttribute(element, RENDERED, left.join(' ') || null);
  const copies = part === 'tag' ? rendered.get(element) : undefined;
  for (const { nodes, context } of copies?.values() ?? []) {
    nodes.forEach(removeKeepingFocus);
    context?.close();
  }
  copies?.clear();
  if (left.length === 0) rendered.delete(element);
}
