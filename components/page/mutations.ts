// The one `MutationObserver`, and the roots that it follows. What a change means is decided in scan.ts.

import { unmasked } from '../../src/markup/element.ts';
import { adoptStyles } from './styles.ts';

export interface PageListener {
  /** A document or a shadow root is followed from now on. */
  rootAdded(root: Document | ShadowRoot): void;
  changed(record: MutationRecord): void;
}

const EVERYTHING = { subtree: true, childList: true, attributes: true, characterData: true };

/** A second copy of this script has neither of these, and leaves the page to the first. */
let observer: MutationObserver | undefined;
let listener: PageListener | undefined;
const roots = new WeakSet<Node>();

export function startObserving(pageListener: PageListener): void {
  listener = pageListener;
  observer = new MutationObserver((records) => records.forEach(pageListener.changed));
  observeRoot(document);
}

export function isObserved(root: ShadowRoot): boolean {
  return roots.has(root);
}

export function observeRoot(root: Document | ShadowRoot): void {
  if (roots.has(root)) return;
  roots.add(root);
  observeContent(root);
  listener?.rootAdded(root);
}

export function observeContent(content: Node): void {
  observer?.observe(content, EVERYTHING);
}

/** Follows and styles the shadow root, if any, in which a connected element stands. */
export function observeAround(element: Element): void {
  const root = unmasked(element).getRootNode() as Document | ShadowRoot;
  if (root === document) return;
  observeRoot(root);
  adoptStyles(root);
}

/** Acts at once on the changes that the observer has yet to report. */
export function catchUpWithPage(): void {
  observer?.takeRecords().forEach(listener!.changed);
}
