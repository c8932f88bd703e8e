// Dragging by mouse, pen or finger. SortableJS tells a drag from a click or a scroll, carries the row's picture, and scrolls
// at the edges. It moves no rows, since those follow their facts.

import Sortable from 'sortablejs';
import { unmasked } from '../../../src/markup/element.ts';
import { isElement, nearest, writeAttribute } from '../../element/dom.ts';
import type { Row } from '../row.ts';
import { distanceTo, isOnSide, nearestTo, type Point } from './layout.ts';
import { elementOf, handleOf, type MovableList } from './movable-list.ts';
import { Move, type Place } from './move.ts';
import { pictureOf } from './picture.ts';

/** How long a finger must rest on a row, in milliseconds. If it moves sooner, it scrolls. */
const HOLD = 200;
/** How far a pointer may stray, in pixels, while it clicks or rests. */
const SLACK = 5;
/** How far outside a list a row still lands in it, in pixels, when other lists are about. */
const REACH = 40;

/** In these, a drag means something else, such as selecting text. */
const HAS_OWN_DRAG = 'input:not([type=checkbox],[type=radio]),textarea,select,[contenteditable],[editing],dialog,[popover]';

/** The list under a point or, over a column's heading or the space below its rows, the list that those belong to. */
function listAt(move: Move, point: Point): MovableList | undefined {
  const listOf = (node: Node | undefined) => move.lists.find(({ element }) => element === node);
  const under = (move.from.element.getRootNode() as Document).elementFromPoint(point.x, point.y);
  const holding = listOf(nearest(under, listOf));
  if (holding) return holding;
  for (let around = under; around; around = unmasked(around).parentElement) {
    const lists = [
      ...(around.localName === 'fact-list' ? [around] : []),
      ...unmasked(around).querySelectorAll('fact-list'),
    ].filter((list) => listOf(list) || !list.contains(move.element));
    const list = nearestTo(lists, point);
    if (!list) continue;
    const isPlain = lists.length === 1 && around !== document.body && around !== document.documentElement;
    return isPlain || distanceTo(list, point) < REACH ? listOf(list) : undefined;
  }
  return undefined;
}

function placeAt(move: Move, point: Point): Place | undefined {
  const list = listAt(move, point);
  if (!list) return undefined;
  const others = move.othersIn(list);
  const rows = list === move.from ? list.content.rows().flatMap((row) => elementOf(row) ?? []) : others;
  const row = nearestTo(rows, point);
  if (!row || row === move.element) return { list, index: row ? rows.indexOf(row) : 0 };
  return { list, index: others.indexOf(row) + Number(isOnSide(row, move.sidesIn(list)[1], point)) };
}

/** Letting go of a row is no click on the link or the button that it was held by. */
function swallowClick(): void {
  const swallow = (event: Event): void => (event.preventDefault(), event.stopImmediatePropagation());
  document.addEventListener('click', swallow, true);
  // The library waits for that click too. If none comes, as after a finger, it would swallow the user's next one.
  document.dispatchEvent(new MouseEvent('click'));
  setTimeout(() => document.removeEventListener('click', swallow, true));
}

let endGesture: (() => void) | undefined;

/** Call it while a `pointerdown` is on its way down to a row. The library is set up for this one gesture. */
export function moveByPointer(list: MovableList, row: Row, down: PointerEvent): void {
  const [element, handle] = [elementOf(row)!, handleOf(row)];
  const path = down.composedPath();
  const inside = path.slice(0, path.indexOf(element)) as Node[];
  const isGrabbed = handle
    ? path.includes(handle)
    : !inside.some((node) => isElement(node) && unmasked(node).matches(HAS_OWN_DRAG));
  if (!isGrabbed || !down.isPrimary || down.button !== 0) return;
  // A row inside another comes later, and takes the gesture over.
  endGesture?.();

  const listening = new AbortController();
  const options = { capture: true, signal: listening.signal };
  const isTouch = down.pointerType === 'touch';
  let point: Point = down;
  let move: Move | undefined;
  const aim = (): void => void (move && !move.signal.aborted && move.aim(placeAt(move, point)));
  const sortable = new Sortable(unmasked(element).parentElement!, {
    draggable: '>[movable]',
    sort: false,
    // Native dragging does not work by touch in every browser.
    forceFallback: true,
    fallbackTolerance: SLACK,
    fallbackClass: 'fact-dragged',
    chosenClass: '',
    ghostClass: '',
    dragClass: '',
    delay: handle || !isTouch ? 0 : HOLD,
    touchStartThreshold: SLACK,
    scrollSensitivity: 2 * REACH,
    // A finger has no cursor, so it needs a sign that it has rested long enough.
    onChoose: () => writeAttribute(element, 'moving', isTouch ? '' : null),
    onStart() {
      move = new Move(list, row);
      move.signal.addEventListener('abort', release);
      aim();
    },
  });
  // The library clones the row to have something to carry.
  Object.defineProperty(element, 'cloneNode', { value: () => pictureOf(element), configurable: true });

  let isHeld = true;
  function release(): void {
    if (!isHeld) return;
    isHeld = false;
    Sortable.ghost?.remove();
    sortable.destroy();
    unmasked(element).style.removeProperty('will-change');
    writeAttribute(element, 'moving', null);
    Reflect.deleteProperty(element, 'cloneNode');
  }
  const end = (endGesture = (): void => {
    listening.abort();
    move?.cancel();
    release();
    endGesture = undefined;
  });
  const follow = (event: PointerEvent): void => {
    if (event.pointerId !== down.pointerId) return;
    point = event;
    aim();
    if (event.type === 'pointermove') return;
    if (move) swallowClick();
    if (event.type === 'pointerup') move?.drop();
    end();
  };
  for (const type of ['pointermove', 'pointerup', 'pointercancel'] as const) addEventListener(type, follow, options);
  addEventListener('scroll', aim, options);
  addEventListener('dragstart', (event) => event.preventDefault(), options);
  if (isTouch) addEventListener('contextmenu', (event) => event.preventDefault(), options);
  addEventListener(
    'keydown',
    (event) => {
      if (event.key !== 'Escape' || !move) return;
      event.preventDefault();
      move.cancel();
    },
    options,
  );
}
