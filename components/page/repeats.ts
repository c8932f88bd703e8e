// A write often takes its own control away, and the next row slides under the pointer or gets the focus. The second click of a
// double click, or a key that is still held, must not act on that row too.

import { unmasked } from '../../src/markup/element.ts';
import { isOn } from '../../src/markup/tags.ts';

const WRITERS = 'fact-action,fact-form';

/** Two taps are a double tap if they are no further apart than this, in milliseconds and in pixels. */
const DOUBLE_TAP = { time: 400, distance: 25 };

let isTouching = false;
let lastTap: Pick<MouseEvent, 'timeStamp' | 'clientX' | 'clientY'> | undefined;
const secondTaps = new WeakSet<Event>();

/** Whether a click is the second of a double tap, which some browsers do not count in `detail`, and follow with no `dblclick`. */
export function isSecondTap(event: Event): boolean {
  return secondTaps.has(event);
}

export function isRepeatedClick(event: Event): boolean {
  return (event as UIEvent).detail > 1 || isSecondTap(event);
}

/** A label passes its click on to its control. Only the first click after a touch is the tap. */
function noteTap(event: MouseEvent): void {
  if (!isTouching) return;
  isTouching = false;
  const { timeStamp, clientX, clientY } = event;
  const isNear = lastTap && Math.hypot(clientX - lastTap.clientX, clientY - lastTap.clientY) < DOUBLE_TAP.distance;
  if (isNear && timeStamp - lastTap!.timeStamp < DOUBLE_TAP.time) secondTaps.add(event);
  lastTap = { timeStamp, clientX, clientY };
}

/** The tag whose button or box got the first click. */
let clicked: WeakRef<Element> | undefined;

function inPath(event: Event, selector: string): Element | undefined {
  return event.composedPath().find((node) => node instanceof Element && unmasked(node).matches(selector)) as Element | undefined;
}

const countsRepeats = (writer: Element): boolean => isOn(writer, 'repeat');

function onClick(event: MouseEvent): void {
  noteTap(event);
  if (!isRepeatedClick(event)) {
    const writer = inPath(event, 'button,label,[type=checkbox],[type=radio],fact-action') && inPath(event, WRITERS);
    clicked = writer && !countsRepeats(writer) ? new WeakRef(writer) : undefined;
    return;
  }
  const first = clicked?.deref();
  const hasMoved = first && !event.composedPath().includes(first);
  if (hasMoved) event.stopImmediatePropagation();
  if (hasMoved || (first?.localName === 'fact-action' && event.type === 'click')) event.preventDefault();
}

function onKey(event: KeyboardEvent): void {
  const action = event.repeat && event.key === 'Enter' && inPath(event, 'fact-action');
  if (action && !countsRepeats(action)) event.preventDefault();
}

export function ignoreRepeats(): void {
  addEventListener('pointerdown', ({ pointerType }) => (isTouching = pointerType !== 'mouse'), true);
  addEventListener('click', onClick, true);
  addEventListener('dblclick', onClick, true);
  addEventListener('keydown', onKey, true);
}
