// Space picks a row up, the arrow keys choose its place, and Space drops it.

import { unmasked } from '../../../src/markup/element.ts';
import { MOVE } from '../../../src/text/messages/move.ts';
import type { Row } from '../row.ts';
import type { Side } from './layout.ts';
import { gripOf, type MovableList } from './movable-list.ts';
import { Move, type Place } from './move.ts';

const ARROWS: Partial<Record<string, Side>> = { ArrowUp: 'top', ArrowDown: 'bottom', ArrowLeft: 'left', ArrowRight: 'right' };

/** The arrows along a list step through its rows, and the other two go to the lists beside it. */
function placeAfter(move: Move, key: string): Place | undefined {
  const { list, index } = move.place ?? { list: move.from, index: 0 };
  if (key === 'Home' || key === 'End') return { list, index: key === 'Home' ? 0 : Infinity };
  const side = ARROWS[key];
  if (!side) return undefined;
  const along = list.hasOrder ? move.sidesIn(list).indexOf(side) : -1;
  if (along >= 0) return { list, index: index + (along === 0 ? -1 : 1) };
  const isBack = side === 'top' || side === (getComputedStyle(list.element).direction === 'rtl' ? 'right' : 'left');
  const visible = move.lists.filter((each) => each === list || each.isVisible);
  return { list: visible[visible.indexOf(list) + (isBack ? -1 : 1)] ?? list, index };
}

export const isPress = (event: KeyboardEvent): boolean =>
  /^( |Enter)$/.test(event.key) && !event.altKey && !event.ctrlKey && !event.metaKey;

export function moveByKeys(list: MovableList, row: Row): void {
  const grip = unmasked(gripOf(row));
  // Safari does not focus a button that is clicked.
  grip.focus();
  const move = new Move(list, row);
  const { signal } = move;
  move.tell(MOVE.pickedUp);
  const steer = (event: KeyboardEvent): void => {
    const place = placeAfter(move, event.key);
    if (place) {
      move.aim(place)?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
      move.tell();
    } else if (event.key === 'Escape') move.cancel();
    else if (!isPress(event)) return;
    else if (!event.repeat) move.drop();
    // The key must not also scroll, close a dialog, or pick the row up again.
    event.preventDefault();
    event.stopPropagation();
  };
  grip.addEventListener('keydown', steer, { signal });
  grip.addEventListener('blur', () => move.cancel(), { signal });
}
