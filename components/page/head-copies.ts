// A bound description or canonical address has to stand inside its scope, and search engines read only those in the head.

import { unmasked } from '../../src/markup/element.ts';

const FOR_HEAD = 'body :is(meta:is([name],[property])[content],link[rel=canonical][href]):not([itemprop])';

const copies = new WeakMap<Element, Element>();

/** Keeps a plain copy of such an element in the head, for as long as it is in the page and has a value. */
export function copyToHead(element: Element): void {
  const { localName } = unmasked(element);
  if (localName !== 'meta' && localName !== 'link') return;
  copies.get(element)?.remove();
  if (!document.contains(element) || !element.matches(FOR_HEAD)) return;
  const copy = document.createElement(localName);
  for (const { name, value } of element.attributes) {
    if (/^(name|property|content|media|rel|href)$/.test(name)) copy.setAttribute(name, value);
  }
  copies.set(element, document.head.appendChild(copy));
}
