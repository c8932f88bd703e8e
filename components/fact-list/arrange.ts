// Puts rows in order with as few moves as can be, and keeps what the user was doing in them.

import { unmasked } from '../../src/markup/element.ts';
import { focusedElement } from '../element/focus.ts';

/** The indexes of a longest rising run in `places`: the rows that can stay where they are. Negative places are new. */
export function longestIncreasingRun(places: readonly number[]): Set<number> {
  const ends: number[] = [];
  const before: number[] = [];
  places.forEach((place, index) => {
    if (place < 0) return;
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (places[ends[middle]] < place) low = middle + 1;
      else high = middle;
    }
    before[index] = ends[low - 1];
    ends[low] = index;
  });
  const rise = new Set<number>();
  for (let index = ends.at(-1); index !== undefined; index = before[index]) rise.add(index);
  return rise;
}

const FOCUS_EVENTS = ['blur', 'focusout', 'focus', 'focusin', 'change'];
const silence = (event: Event): void => event.stopImmediatePropagation();

/** Moves nodes before `next`, or to the end. Focus stays in them, and the page is not told that it ever left. */
export function moveNodes(parent: ParentNode, nodes: readonly Node[], next: Node | null): void {
  if ((unmasked(parent) as Partial<ParentNode>).moveBefore && unmasked(nodes[0]).isConnected) {
    for (const node of nodes) unmasked(parent).moveBefore(node, next);
    return;
  }
  const focused = focusedElement();
  const { selectionStart, selectionEnd, selectionDirection } = (focused ?? {}) as HTMLInputElement;
  const { anchorNode, anchorOffset, focusNode, focusOffset } = getSelection()!;
  for (const type of FOCUS_EVENTS) addEventListener(type, silence, true);
  for (const node of nodes) unmasked(parent).insertBefore(node, next);
  if (focused && focused !== focusedElement()) {
    focused.focus({ preventScroll: true });
    if (selectionStart != null)
      (focused as HTMLInputElement).setSelectionRange(selectionStart, selectionEnd, selectionDirection!);
    else if (focused.isContentEditable) getSelection()!.setBaseAndExtent(anchorNode!, anchorOffset, focusNode!, focusOffset);
  }
  for (const type of FOCUS_EVENTS) removeEventListener(type, silence, true);
}
