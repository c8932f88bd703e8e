// Lets the rows of a list with `order` or `drop` be moved. It loads on demand.

import { loadPermissionObserver } from '../../src/client/for-tags.ts';
import { unmasked } from '../../src/markup/element.ts';
import type { Query } from '../../src/specification/scope.ts';
import type { ControlledElement } from '../element/controller.ts';
import { prepareToAnnounce } from '../page/announce.ts';
import { adoptStyles } from '../page/styles.ts';
import { isPress, moveByKeys } from './moving/keyboard.ts';
import { elementOf, gripOf, HANDLE, handleOf, MovableList, movableLists, type ListContent } from './moving/movable-list.ts';
import { Move } from './moving/move.ts';
import { moveByPointer } from './moving/pointer.ts';

const LINE = 'var(--fact-drop-color,Highlight)';

/**
 * The page's own rules override all of these but the one that hides a useless handle. An empty list needs some height, so
 * that there is something to drop into.
 */
const STYLES = `:where(fact-list[drop]){display:block;min-height:2em}
:where([movable=row],[movable] ${HANDLE}){cursor:grab}
:where([movable=row]){-webkit-user-select:none;user-select:none;-webkit-touch-callout:none}
:where([movable=row] :is(input,textarea,dialog,[popover],[contenteditable])){-webkit-user-select:text;user-select:text;cursor:auto}
:where([movable] ${HANDLE}){touch-action:none}
${HANDLE}:not([movable] *){display:none!important}
:where([moving]){opacity:.5}
:where([drop-side=top]){box-shadow:0 -3px ${LINE}}
:where([drop-side=bottom]){box-shadow:0 3px ${LINE}}
:where([drop-side=left]){box-shadow:-3px 0 ${LINE}}
:where([drop-side=right]){box-shadow:3px 0 ${LINE}}
:where([drop-target=whole]){outline:2px dashed ${LINE};outline-offset:-2px}
@media (forced-colors:active){:where([drop-side]){outline:2px dashed}}`;

function handle(event: Event): void {
  const list = movableLists.get(event.currentTarget as Element);
  const path = event.composedPath();
  const row = list?.rowAt(path);
  if (!list || !row || event.defaultPrevented) return;
  if (event.type === 'pointerdown') return moveByPointer(list, row, event as PointerEvent);
  if (event.type === 'focusin') return void prepareToAnnounce(list.element);
  // A button is pressed by a click, whichever key or screen reader makes that.
  const isPressed =
    event instanceof KeyboardEvent
      ? path[0] === gripOf(row) && path[0] === elementOf(row) && isPress(event) && !event.repeat
      : path.includes(handleOf(row)!);
  // Enter still follows a row that is a link.
  if (!isPressed || ((event as KeyboardEvent).key === 'Enter' && unmasked(elementOf(row)!).matches('a,button'))) return;
  event.preventDefault();
  if (Move.current?.element === elementOf(row)) Move.current!.drop();
  else moveByKeys(list, row);
}

export type MakeMovable = (element: ControlledElement, query: Query, content: ListContent) => MovableList;

export async function loadMoving(): Promise<MakeMovable> {
  const permissionObserver = await loadPermissionObserver();
  return (element, query, content) => {
    adoptStyles(element.getRootNode() as Document, STYLES);
    prepareToAnnounce(element);
    // Adding the same listener again does nothing, and it is idle while the list is not movable.
    for (const type of ['pointerdown', 'focusin', 'keydown', 'click'])
      element.addEventListener(type, handle, type === 'pointerdown');
    return element.controller.hold(new MovableList(element, query, content, permissionObserver));
  };
}
