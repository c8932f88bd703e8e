// Reads a `<template>` once, so that each copy of it costs little more than a clone.

import { boundNames } from '../bindings/names.ts';
import { checkDecoding } from '../base/decoding.ts';
import { isElement, isTemplate, nearest } from '../base/tree.ts';
import { prefetchEditor } from '../editing/load-editor.ts';

export interface Prepared {
  readonly fragment: DocumentFragment;
  /** How many top nodes a copy has. */
  readonly length: number;
  /** How many elements a copy has. */
  readonly size: number;
  /** How many of them, from the first on, hold all that `bound`, `plain` and `nested` name. */
  readonly reach: number;
  /** The elements that have bindings, by their place in document order. */
  readonly bound: readonly number[];
  /** The `<fact-property>` elements that need nothing around them but the copy's own frame, by their place. */
  readonly plain: readonly number[];
  /** The templates of nested lists and conditions, by their place. They are copied empty, and share what is here. */
  readonly nested: readonly { readonly index: number; readonly owner: Element; readonly content: Prepared }[];
  /** Whether it holds custom elements of others, which may have bindings in their shadow roots. */
  readonly hasForeignElements: boolean;
}

/** The elements that stamp the templates inside them. */
const STAMPERS = 'fact-list,fact-if';

const prepared = new WeakMap<Element, Prepared>();
const shared = new WeakMap<Element, Prepared>();

/** Vue and React put a template's nodes among its children; the parser and the others, in its content. */
function nodesOf(template: Element): Node[] {
  const { content } = template as Partial<HTMLTemplateElement>;
  return [...(content?.hasChildNodes() ? content : template).childNodes];
}

/** Copies of a template's nodes, in a document where custom elements sleep and images do not load. */
function inertCopy(template: Element): DocumentFragment {
  const { content } = document.createElement('template');
  content.append(...nodesOf(template).map((node) => content.ownerDocument.importNode(node, true)));
  return content;
}

/** A format needs the `lang` around it, and one of our elements further out may provide another scope. */
function isPlain(element: Element): boolean {
  const mayProvide = ({ localName }: Element): boolean => localName.includes('-') || localName === 'template';
  return (
    element.matches('fact-property:not([format],[editable])') &&
    element instanceof HTMLElement &&
    !nearest(element.parentNode, (node) => isElement(node) && mayProvide(node))
  );
}

function read(template: Element): Prepared {
  const fragment = inertCopy(template);
  const nestedTemplates = new Map<Element, Prepared>();
  for (const inner of fragment.querySelectorAll('template')) {
    // Those inside a template that was just emptied have left the fragment.
    if (!fragment.contains(inner)) continue;
    if (inner.closest(STAMPERS) && !inner.id) {
      nestedTemplates.set(inner, read(inner));
      inner.content?.replaceChildren();
      inner.replaceChildren();
    } else {
      inner.content?.append(...inner.childNodes);
    }
  }
  // Given its text node now, a value never has to add one.
  for (const property of fragment.querySelectorAll('fact-property')) if (!property.firstChild) property.append('');
  if (!fragment.firstChild) fragment.append('');
  prefetchEditor(fragment);

  const elements = [...fragment.querySelectorAll('*')];
  const placesOf = (test: (element: Element) => unknown): number[] =>
    elements.flatMap((element, index) => (test(element) ? [index] : []));
  const bound = placesOf((element) => boundNames(element).length);
  const hasForeignElements = elements.some((element) => /^(?!fact-).*-/.test(element.localName) || element.hasAttribute('is'));
  const plain = hasForeignElements ? [] : placesOf(isPlain);
  // Copies share their attributes until one is written, and these get their true state before the next paint.
  for (const index of plain) elements[index].setAttribute('state', 'ready');
  const nested = [...nestedTemplates].map(([inner, content]) => ({
    index: elements.indexOf(inner),
    owner: inner.closest(STAMPERS)!,
    content,
  }));
  elements.forEach(checkDecoding);
  return {
    fragment,
    length: fragment.childNodes.length,
    size: elements.length,
    reach: Math.max(...[bound.at(-1), plain.at(-1), nested.at(-1)?.index].map((place = -1) => place + 1)),
    bound,
    plain,
    nested,
    hasForeignElements,
  };
}

/** The same object until `forgetTemplate` is called. */
export function prepare(template: Element): Prepared {
  let content = shared.get(template) ?? prepared.get(template);
  if (!content) prepared.set(template, (content = read(template)));
  return content;
}

/** Whether a template is the empty copy of a nested one. */
export function isShared(template: Element): boolean {
  return shared.has(template);
}

export function sharePrepared(template: Element, content: Prepared): void {
  shared.set(template, content);
}

export function forgetTemplate(template: Element): void {
  prepared.delete(template);
}

/** The templates that belong to a list or a condition: not those of nested ones, nor those that `skip` rules out. */
export function templatesIn(parent: Node, skip: (element: Element) => boolean): HTMLTemplateElement[] {
  return [...parent.childNodes].flatMap((child) => {
    if (!isElement(child) || skip(child)) return [];
    return isTemplate(child) ? [child] : child.matches(STAMPERS) ? [] : templatesIn(child, skip);
  });
}
