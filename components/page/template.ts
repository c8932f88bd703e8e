// Reads a `<template>` once, so that each copy of it costs little more than a clone.

import { boundNames } from '../../src/markup/bindings.ts';
import { unmasked } from '../../src/markup/element.ts';
import { STAMPED } from '../../src/markup/marks.ts';
import { isElement, nearest, writeAttribute } from '../element/dom.ts';
import { checkEncoding } from './encoding.ts';
import { fetchPartsFor } from './parts.ts';

export interface PreparedTemplate {
  readonly fragment: DocumentFragment;
  /** How many top nodes a copy has. */
  readonly length: number;
  /** How many elements a copy has. */
  readonly size: number;
  /** How many of them must be visited, in document order, to reach all that `bound`, `plain` and `nested` name. */
  readonly reach: number;
  /** The elements that have bindings, by their index in document order. */
  readonly bound: readonly number[];
  /** The `<fact-property>` elements that can be rendered before the copy joins the page, by their index. */
  readonly plain: readonly number[];
  /** The templates of nested lists and conditions, by their index. They are copied empty, and share the content here. */
  readonly nested: readonly { readonly index: number; readonly content: PreparedTemplate }[];
  /** Whether it holds custom elements of others, which may have bindings in their shadow roots. */
  readonly hasForeignElements: boolean;
}

/** The elements that stamp the templates inside them. */
const STAMPERS = 'fact-list,fact-if';

const prepared = new WeakMap<Element, PreparedTemplate>();
const shared = new WeakMap<Element, PreparedTemplate>();

/** Vue and React put a template's nodes among its children; the parser and the others, in its content. */
function nodesOf(template: Element): Node[] {
  const { content } = template as Partial<HTMLTemplateElement>;
  return [...(content?.hasChildNodes() ? content : template).childNodes];
}

/** Copies of a template's nodes, in a document where custom elements are not upgraded and images do not load. */
function inertCopy(template: Element): DocumentFragment {
  const { content } = document.createElement('template');
  content.append(...nodesOf(template).map((node) => content.ownerDocument.importNode(node, true)));
  return content;
}

/** A value cannot be rendered early if its format needs the `lang` around it, or if a tag around it may change the scope. */
function isPlain(element: Element): boolean {
  const mayProvide = (around: Element): boolean => /-|^template$/.test(unmasked(around).localName);
  return (
    unmasked(element).matches('fact-property:not([format],[editable])') &&
    element instanceof HTMLElement &&
    !nearest(element.parentNode, (node) => isElement(node) && mayProvide(node))
  );
}

/**
 * Marks the top nodes for copies.ts. Loose text gets an element of its own, since a text can carry no mark, and a browser
 * that translates it puts another node in its place.
 */
function markTopNodes(fragment: DocumentFragment, { namespaceURI }: Element): void {
  const wrapper = namespaceURI!.endsWith('svg') ? 'tspan' : 'span';
  for (const node of [...fragment.childNodes]) {
    if (!(node instanceof Text) || !node.data.trim()) continue;
    fragment.insertBefore(fragment.ownerDocument.createElementNS(namespaceURI, wrapper), node).append(node);
  }
  for (const element of fragment.children) writeAttribute(element, STAMPED, '');
}

function read(template: Element): PreparedTemplate {
  const fragment = inertCopy(template);
  fetchPartsFor(fragment);
  for (const inner of fragment.querySelectorAll('template')) {
    // Those inside a template that was just emptied have left the fragment.
    if (!fragment.contains(inner)) continue;
    if (inner.closest(STAMPERS) && !inner.id) {
      shared.set(inner, read(inner));
      inner.content?.replaceChildren();
      inner.replaceChildren();
    } else {
      inner.content?.append(...inner.childNodes);
    }
  }
  // Each value gets its text node now, so that no copy has to add one.
  for (const property of fragment.querySelectorAll('fact-property')) if (!property.firstChild) property.append('');
  if (!fragment.firstChild) fragment.append('');
  markTopNodes(fragment, template);

  const elements = [...fragment.querySelectorAll('*')];
  const indexesOf = (test: (element: Element) => unknown): number[] =>
    elements.flatMap((element, index) => (test(element) ? [index] : []));
  const bound = indexesOf((element) => boundNames(element).length);
  const hasForeignElements = elements
    .map(unmasked)
    .some((element) => /^(?!fact-).*-/.test(element.localName) || element.hasAttribute('is'));
  const plain = hasForeignElements ? [] : indexesOf(isPlain);
  // Most values turn out to be ready, so most copies need not write the attribute. The others do before the next paint.
  for (const index of plain) elements[index].setAttribute('state', 'ready');
  const nested = indexesOf((element) => shared.has(element)).map((index) => ({ index, content: shared.get(elements[index])! }));
  elements.forEach(checkEncoding);
  return {
    fragment,
    length: fragment.childNodes.length,
    size: elements.length,
    reach: Math.max(...[bound.at(-1), plain.at(-1), nested.at(-1)?.index].map((index = -1) => index + 1)),
    bound,
    plain,
    nested,
    hasForeignElements,
  };
}

/** Returns the same object until `forgetTemplate` is called. */
export function prepare(template: Element): PreparedTemplate {
  let content = shared.get(template) ?? prepared.get(template);
  if (!content) prepared.set(template, (content = read(template)));
  return content;
}

/** The content of a nested template, which is kept here so that each row gets only an empty copy of the template. */
export function sharedContentOf(template: Element): PreparedTemplate | undefined {
  return shared.get(template);
}

export function sharePrepared(template: Element, content: PreparedTemplate): void {
  shared.set(template, content);
}

export function forgetTemplate(template: Element): void {
  prepared.delete(template);
}
