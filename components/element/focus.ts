// When the element that has the focus goes away, a browser drops the focus to the body, and a user of a keyboard or a
// screen reader loses their place. So whatever removes or hides elements says so here first.

import { unmasked } from '../../src/markup/element.ts';
import { isElement, isTemplate, nearest, parentOf, writeAttribute } from './dom.ts';
import { schedule } from './queue.ts';

const FOCUSABLE = 'a[href],button,input,select,textarea,summary,[contenteditable],[tabindex]:not([tabindex="-1"])';

/** What had the focus in this batch of updates, and the node that stands where it was. */
let leaving: { readonly focused: Element; place: Node; rank: number } | undefined;

export function focusedElement(): HTMLElement | null {
  let focused = document.activeElement;
  while (focused?.shadowRoot?.activeElement) focused = focused.shadowRoot.activeElement;
  return focused as HTMLElement | null;
}

function focusablesIn(node: Node): HTMLElement[] {
  if (!isElement(node) || isTemplate(node)) return [];
  const element = unmasked(node);
  return [...(element.matches(FOCUSABLE) ? [node as HTMLElement] : []), ...element.querySelectorAll<HTMLElement>(FOCUSABLE)];
}

function canHoldFocus(element: Element): boolean {
  return unmasked(element).getClientRects().length > 0 && !unmasked(element).closest(':disabled:not(fieldset),[inert]');
}

function takesFocus(element: Element): boolean {
  if (!canHoldFocus(element)) return false;
  unmasked(element as HTMLElement).focus({ preventScroll: true });
  return (unmasked(element).getRootNode() as Document).activeElement === element;
}

/** An element that is no control is made focusable for as long as it has the focus. */
function lendFocusTo(node: Node | null): boolean {
  if (!node || !isElement(node)) return false;
  if (takesFocus(node)) return true;
  if (unmasked(node).hasAttribute('tabindex')) return false;
  const release = (): void => writeAttribute(node, 'tabindex', null);
  writeAttribute(node, 'tabindex', '-1');
  if (!takesFocus(node)) return (release(), false);
  unmasked(node).addEventListener('blur', release, { once: true });
  return true;
}

/** Focuses the element before a place, or else the nearest one around it, so that Tab goes on from there. */
export function focusBefore(place: Node): void {
  if (lendFocusTo(unmasked(place as Element).previousElementSibling)) return;
  nearest(parentOf(place), (node) => node === document.body || lendFocusTo(node));
}

/** Prefers the control of the same rank, which in a neighbouring row is the same button. */
function focusSibling(place: Node, rank: number, direction: 'nextSibling' | 'previousSibling'): boolean {
  for (let node = unmasked(place)[direction]; node; node = unmasked(node)[direction]) {
    const controls = focusablesIn(node);
    if ([...controls.slice(rank, rank + 1), ...controls].some(takesFocus)) return true;
  }
  return false;
}

const moveFocus = {
  run(): void {
    const { focused, place, rank } = leaving!;
    const now = focusedElement();
    leaving = undefined;
    const isLost = now === focused ? !canHoldFocus(focused) : !now || now === document.body;
    if (isLost && !focusSibling(place, rank, 'nextSibling') && !focusSibling(place, rank, 'previousSibling')) focusBefore(place);
    if (!isElement(place)) (place as Text).remove();
  },
};

function watchFocusIn(node: Node, placeFor: () => Node): void {
  const inner = leaving?.place ?? focusedElement();
  if (inner === document.body || !nearest(inner, (each) => each === node)) return;
  const focused = leaving?.focused ?? (inner as Element);
  const rank = leaving?.rank ?? Math.max(0, focusablesIn(node).indexOf(focused as HTMLElement));
  leaving = { focused, rank, place: placeFor() };
  schedule(moveFocus, true);
}

/** Call it before a change that may hide or disable an element. */
export function beforeHiding(element: Element): void {
  watchFocusIn(element, () => element);
}

/** Removes a node. If it has the focus, that moves to a neighbour once the page is up to date. */
export function removeKeepingFocus(node: ChildNode): void {
  watchFocusIn(node, () => unmasked(unmasked(node).parentNode!).insertBefore(new Text(), node));
  unmasked(node).remove();
}
