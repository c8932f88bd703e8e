// A rendered page may be copied: by `cloneNode`, or as HTML that a router saves and restores. Our output is marked with
// attributes, which every such library keeps, so that it can be taken out of the copy, whose elements then render it anew.

import { unmasked } from '../../src/markup/element.ts';
import { STAMPED } from '../../src/markup/marks.ts';
import { stampedNodes } from '../context/tag-context.ts';
import { isElement, isTemplate } from '../element/dom.ts';
import { claimRendered, elementsWith } from './take-over.ts';

const MARKER = '/factline';
const MADE = 'data-fact-made';

/** A property that tells our nodes from their copies, which lack it. Another copy of this script must know the key too. */
const ORIGINAL = Symbol.for('factline.original');

const asOriginal = <T extends Node>(node: T): T => Object.assign(node, { [ORIGINAL]: true });

/** Marks an element that we made. */
export function markAsOurs<T extends Element>(element: T): T {
  element.toggleAttribute(MADE, true);
  return asOriginal(element);
}

/** Puts in the comment before which stamped nodes stand. */
export function putMarker(parent: Element, next: Node | null): Comment {
  return unmasked(parent).insertBefore(asOriginal(new Comment(MARKER)), next);
}

/** Whether a script has removed or reused a marker, as one does that morphs the page into new HTML. */
export function isBroken(marker: Comment | undefined): boolean {
  return marker !== undefined && (!marker.parentNode || marker.data !== MARKER);
}

export const isMarker = (node: Node): boolean => node instanceof Comment && ORIGINAL in node;

function removeMade(element: Element): void {
  // When the message beside a control goes, the control must no longer be marked as invalid.
  const described = element.id ? unmasked(element.parentElement!).querySelectorAll('[aria-invalid][aria-describedby]') : [];
  for (const control of described) {
    if (control.getAttribute('aria-describedby')!.split(' ').includes(element.id)) control.removeAttribute('aria-invalid');
  }
  element.remove();
}

function removeCopiedMarkers(top: Node): void {
  const comments = document.createNodeIterator(top, NodeFilter.SHOW_COMMENT);
  for (let comment; (comment = comments.nextNode() as Comment | null);) {
    if (comment.data === MARKER && !isMarker(comment)) comment.remove();
  }
}

/** Takes copies of our output out of a subtree that has joined the page. What the server has rendered stays. */
export function removeCopies(top: Node): void {
  claimRendered(top);
  // A row that comes with no template is not stamped again. It may be the picture of a row that is being dragged.
  for (const row of elementsWith(STAMPED, isTemplate(top) ? top.parentNode : top))
    if (!stampedNodes.has(row)) unmasked(row).remove();
  for (const element of [top, ...elementsWith(MADE, top)]) {
    if (isElement(element) && unmasked(element).hasAttribute(MADE) && !(ORIGINAL in element)) removeMade(element);
  }
  removeCopiedMarkers(top);
}
