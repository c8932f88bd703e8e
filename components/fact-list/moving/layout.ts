// Where rows and lists are on the screen.

import { unmasked } from '../../../src/markup/element.ts';

export type Side = 'top' | 'bottom' | 'left' | 'right';

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** It includes the content, which is all the size that an element with `display: contents` has. */
export function boxOf(element: Element): DOMRect {
  if (unmasked(element).getClientRects().length > 0) return unmasked(element).getBoundingClientRect();
  const range = new Range();
  range.selectNodeContents(element);
  return range.getBoundingClientRect();
}

/** The side of a row at which the row before it stands, and the side at which the next one does. */
export function sidesOf([first, second]: readonly Element[]): readonly [before: Side, after: Side] {
  const parent = first && unmasked(first).parentElement;
  if (!parent) return ['top', 'bottom'];
  const { display, flexDirection, direction } = getComputedStyle(parent);
  const isAcross = second ? boxOf(second).top < middleOf(boxOf(first)).y : display.endsWith('flex') && flexDirection === 'row';
  return !isAcross ? ['top', 'bottom'] : direction === 'rtl' ? ['right', 'left'] : ['left', 'right'];
}

function middleOf({ x, y, width, height }: DOMRect): Point {
  return { x: x + width / 2, y: y + height / 2 };
}

export function distanceTo(element: Element, { x, y }: Point): number {
  const { left, right, top, bottom } = boxOf(element);
  return Math.hypot(Math.max(left - x, 0, x - right), Math.max(top - y, 0, y - bottom));
}

export function nearestTo<E extends Element>(elements: readonly E[], point: Point): E | undefined {
  const distances = elements.map((element) => distanceTo(element, point));
  return elements[distances.indexOf(distances.reduce((least, distance) => Math.min(least, distance), Infinity))];
}

/** Whether a point is in the half of an element that is on one side. */
export function isOnSide(element: Element, side: Side, { x, y }: Point): boolean {
  const middle = middleOf(boxOf(element));
  return { top: y < middle.y, bottom: y >= middle.y, left: x < middle.x, right: x >= middle.x }[side];
}
