// A browser lays out all the text in a control at once, which for some texts takes minutes. Such a text is edited one part at
// a time: the control holds that part, and the rest is kept here.

import { unmasked } from '../../src/markup/element.ts';
import { FORM } from '../../src/text/messages/form.ts';
import type { Message } from '../../src/text/messages/message.ts';
import { keepWorded, say } from '../messages/say.ts';
import { markAsOurs } from '../page/copies.ts';
import { isCustom, nameOf, type Control } from './control.ts';

/** The most work for one control, counted in plain characters. */
const MOST_WORK = 60_000;

const RIGHT_TO_LEFT = '\\u0590-\\u08ff\\ufb1d-\\ufdff\\ufe70-\\ufefc\\u{10800}-\\u{10fff}\\u{1e800}-\\u{1efff}';

/** A change of direction, or one accent in a pile. Each makes the browser go through its whole line again. */
const TURN = new RegExp(`[${RIGHT_TO_LEFT}][${RIGHT_TO_LEFT} ]*|\\p{Bidi_Control}|(?<=\\p{M}{2})\\p{M}`, 'gu');

/** A word with no end, in a script whose letters join. The browser shapes it again for each line that it is broken into. */
const ENDLESS_WORD = /[\u0590-\u1fff\ufb1d-\ufefc\p{M}\p{Cf}]{200,}/gu;

function isLight(text: string): boolean {
  if (text.length > MOST_WORK) return false;
  let work = 0;
  for (const line of text.split('\n')) {
    const count = (pattern: RegExp): number => line.match(pattern)?.length ?? 0;
    // Characters past the common alphabets need other fonts, and a line costs as much as many characters.
    work += 20 + line.length + 3 * count(/[^\0-\u052f]/g) + (line.length * count(TURN)) / 150;
    for (const { length } of line.match(ENDLESS_WORD) ?? []) work += length ** 2 / 30;
  }
  return work <= MOST_WORK;
}

/** Where the first part of a text ends: after a line or a word if it can, and never inside a character. */
function endOfPart(text: string): number {
  if (isLight(text)) return text.length;
  let part = text.slice(0, MOST_WORK);
  do part = part.slice(0, part.length / 2);
  while (!isLight(part));
  const gap = ['\n', ' '].map((space) => part.lastIndexOf(space) + 1).find((end) => end > part.length / 2);
  return gap ?? part.replace(/[\ud800-\udbff\r]$/, '').length;
}

const parted = new WeakMap<Control, TextParts>();

/** The controls that have ever been filled here. Their attributes and children no longer set their values. */
const everParted = new WeakSet<Control>();

/** The parts of one text, and the buttons after its control that go from part to part. */
class TextParts {
  readonly #control: Control;
  readonly #bar = markAsOurs(document.createElement('span'));
  readonly #label = document.createElement('span');
  readonly #listening = new AbortController();
  /** The last is all the text that has yet to be split. */
  readonly #parts: string[];
  #index = 0;
  /** The control's value for the current part. It may differ from that in its line ends. */
  #value = '';
  #isTyping = false;

  constructor(control: Control, text: string) {
    const { signal } = this.#listening;
    this.#control = control;
    this.#parts = [text];
    this.#bar.className = 'fact-parts';
    this.#label.role = 'status';
    this.#bar.append(this.#label);
    this.#addButton(FORM.previousPart, () => this.#turn(-1));
    this.#addButton(FORM.nextPart, () => this.#turn(1));
    this.#addButton(FORM.clearParts, () => this.#clear());
    // Safari gives a button no focus, so a click would count as leaving an edit in place.
    this.#bar.addEventListener('mousedown', (event) => event.preventDefault());
    control.addEventListener('beforeinput', () => (this.#isTyping = true), { signal });
    control.addEventListener('input', () => (this.read(), (this.#isTyping = false)), { signal });
    // A form that is not ours must send the whole text too.
    if (control.form && !isCustom(control)) {
      const complete = ({ formData }: FormDataEvent): unknown =>
        formData.has(nameOf(control)) && formData.set(nameOf(control), this.read());
      unmasked(control.form).addEventListener('formdata', complete, { signal });
    }
    (control.closest('label') ?? control).after(this.#bar);
    this.#turn(0);
  }

  get isShown(): boolean {
    return this.#bar.isConnected;
  }

  /** What the user types changes one part. A value that a script or a reset has put in replaces them all. */
  read(): string {
    const { value } = this.#control;
    if (value !== this.#value && !this.#isTyping) return (this.stop(), value);
    if (value !== this.#value) this.#parts[this.#index] = this.#value = value;
    return this.#parts.join('');
  }

  stop(): void {
    this.#listening.abort();
    this.#bar.remove();
    parted.delete(this.#control);
  }

  #addButton(text: Message, onclick: () => void): void {
    const button = Object.assign(document.createElement('button'), { type: 'button', onclick });
    keepWorded(button, () => (button.textContent = say(this.#control, text)));
    this.#bar.append(' ', button);
  }

  #turn(step: number): void {
    const parts = this.#parts;
    const index = (this.#index = Math.max(0, Math.min(this.#index + step, parts.length - 1)));
    const end = endOfPart(parts[index]);
    if (end < parts[index].length) parts.splice(index, 1, parts[index].slice(0, end), parts[index].slice(end));
    this.#control.value = parts[index];
    this.#value = this.#control.value;
    const [start, all] = [parts.slice(0, index), parts].map((some) => some.reduce((sum, { length }) => sum + length, 0));
    const range = { start: start + 1, end: start + end, all };
    keepWorded(this.#label, () => (this.#label.textContent = say(this.#control, FORM.parts, range)));
  }

  #clear(): void {
    const control = this.#control;
    if (control.readOnly || control.disabled) return;
    control.focus();
    fillText(control, '');
    control.dispatchEvent(new Event('input', { bubbles: true }));
  }
}

/** The whole text of a control. */
export function textIn(control: Control): string {
  return parted.get(control)?.read() ?? control.value;
}

export function fillText(control: Control, text: string): void {
  // Setting the same text would move the caret.
  if (text && textIn(control) === text && parted.get(control)?.isShown !== false) return;
  parted.get(control)?.stop();
  if (isLight(text)) return void (control.value = text);
  parted.set(control, new TextParts(control, text));
  everParted.add(control);
}

/** For a text that would otherwise become the control's default. Returns whether it filled the control. */
export function fillIfLong(control: Control, text: string): boolean {
  const isLong = everParted.has(control) || !isLight(text);
  if (isLong) fillText(control, text);
  return isLong;
}
