// What the values of a binding do to its element.

import { textOf, type BindingPart } from '../../src/markup/binding-text.ts';
import { unmasked } from '../../src/markup/element.ts';
import { PIECE_LENGTH, shortened } from '../../src/markup/long-text.ts';
import { isFreeText, type Control } from '../controls/control.ts';
import { fillIfLong } from '../controls/text-parts.ts';
import { writeAttribute } from '../element/dom.ts';
import { beforeHiding } from '../element/focus.ts';
import { renderText } from '../formats/long-text.ts';

const HIDING_ATTRIBUTE = /^(class|hidden|disabled|inert)$/;

/** Writes into the one text node that is there, so that an edit is a single small change. */
export function writeText(element: Element, text: string): void {
  if (text.length > PIECE_LENGTH && element.localName !== 'textarea') {
    const holdsOnlyText = !(element instanceof HTMLElement) || element.matches('title, option');
    return element.replaceChildren(holdsOnlyText ? shortened(text) : renderText(text));
  }
  const { firstChild } = element;
  if (!(firstChild instanceof Text) || firstChild.nextSibling) element.replaceChildren(text);
  else if (firstChild.data !== text) firstChild.data = text;
}

/** Returns the classes that the binding now owns, which are those that the element did not have already. */
function writeClasses(element: Element, text: string, former: string): string {
  const { classList } = unmasked(element);
  const [wanted, owned] = [text, former].map((names) => new Set(names.match(/\S+/g)));
  const dropped = [...owned].filter((name) => !wanted.has(name));
  const added = [...wanted].filter((name) => !classList.contains(name));
  const own = [...[...wanted].filter((name) => owned.has(name)), ...added.filter((name) => !owned.has(name))];
  // Each call writes the whole attribute, even when it changes nothing.
  if (dropped.length > 0) classList.remove(...dropped);
  if (added.length > 0) classList.add(...added);
  return own.join(' ');
}

function isControlText(element: Element, name: string): boolean {
  if (name === 'text') return element instanceof HTMLTextAreaElement;
  return name === 'value' && element instanceof HTMLInputElement && isFreeText(element);
}

/** Returns what it wrote. Pass that as `former` in the next call. */
export function writeBinding(
  element: Element,
  name: string,
  parts: readonly BindingPart[],
  former: string | null | undefined,
): string | null {
  const text = textOf(name, parts);
  if (HIDING_ATTRIBUTE.test(name) && text !== former) beforeHiding(element);
  if (name === 'class') return writeClasses(element, text ?? '', former ?? '');
  if (text === former) return text;
  if (isControlText(element, name) && fillIfLong(element as Control, text ?? '')) return text;
  if (name === 'text') writeText(element, text ?? '');
  else writeAttribute(element, name, text);
  // Once the user has changed a control, its attribute has no effect, so the property is set too.
  if (name === 'checked' && element instanceof HTMLInputElement) element.checked = text !== null;
  if (name === 'selected' && element instanceof HTMLOptionElement) element.selected = text !== null;
  return text;
}
