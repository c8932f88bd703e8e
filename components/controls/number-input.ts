// An `<input type="number">` silently drops what it cannot hold, so `1,5` becomes 15, `1/2` becomes 12 and `−5` becomes 5.
// So this file remembers what was typed. That text is read like any other, and the input is made to show the same number.

import type { Control } from './control.ts';
import { readNumeral, withAsciiSigns } from './numbers.ts';

interface Typing {
  /** What the user has typed. */
  readonly typed: string;
  /** What the input shows for it. Its `value` cannot tell, since that is empty or shortened for `-` and `1.`. */
  readonly shown: string;
  /** The input's `value` at that time. Any other shows that the text has been edited since. */
  readonly value: string;
}

const typings = new WeakMap<Control, Typing>();

/** What can be known from the value alone. Its point stands for the mark that was last typed. */
function typingFromValue({ value }: Control, typedBefore: string): Typing {
  return { typed: value.replace('.', /[.,](?=[^.,]*$)/.exec(typedBefore)?.[0] ?? '.'), shown: value, value };
}

function typingIn(control: Control): Typing | undefined {
  const typing = typings.get(control);
  return !typing || typing.value === control.value ? typing : typingFromValue(control, typing.typed);
}

/** What the user typed for a value of the control, if it was more than digits. */
export function typedFor(control: Control, value: string): string | undefined {
  return control.value === value ? typingIn(control)?.typed : undefined;
}

/** For when the control is given a stored value. */
export function forgetTyping(control: Control): void {
  typings.delete(control);
}

function numeralOrNothing(typed: string, control: Control): string | undefined {
  try {
    return readNumeral(typed, Number.isInteger(Number(control.step || 1)), control);
  } catch {
    // The text may be unfinished. If it stays as it is, saving it gives the reason.
    return undefined;
  }
}

/** The characters of a text that a number input can hold. */
function holdable(text: string): string {
  return withAsciiSigns(text)
    .replace(/[,٫]/g, '.')
    .replace(/[^\d.e+-]/gi, '')
    .replace(/\./g, (point, at: number, all: string) => (at === all.indexOf('.') ? point : ''));
}

/** WebKit fires `beforeinput` for our own insertions too. */
let isInserting = false;

/** A number input has no other way to put text at its caret. */
function insert(text: string): void {
  isInserting = true;
  if (text) document.execCommand('insertText', false, text);
  isInserting = false;
}

/** Handles `beforeinput`. */
export function typeIntoNumberInput(event: InputEvent, control: Control): void {
  const { data } = event;
  if (control.type !== 'number' || !data || !event.cancelable || event.defaultPrevented || isInserting) return;
  if (!typings.has(control) && /^\d+$/.test(data)) return;
  const before = typingIn(control) ?? typingFromValue(control, '');
  const inserted = (data.length > 1 && numeralOrNothing(data, control)) || holdable(data);
  event.preventDefault();
  insert(inserted);

  // The caret cannot be read either. The new value tells whether the text went to the end, or took the place of all.
  const guesses = [
    { typed: before.typed + data, shown: holdable(before.shown + inserted) },
    { typed: data, shown: inserted },
  ];
  const guess = guesses.find(({ shown }) => !control.value || Number(shown) === Number(control.value));
  let typing = guess ?? typingFromValue(control, before.typed + data);
  // Chromium drops a second point. Firefox shows it, and then has no value.
  const isComparable = control.value || /[.,].+[.,]/.test(typing.typed);
  const meant = isComparable && /\p{Nd}/u.test(data) && numeralOrNothing(typing.typed, control);
  if (meant && Number(meant) !== Number(control.value)) {
    // A mark that was shown as the point has turned out to separate thousands.
    control.select();
    insert(meant);
    typing = { typed: typing.typed, shown: meant };
  }
  typings.set(control, { ...typing, value: control.value });
}
