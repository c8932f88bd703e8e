// What the values of a binding do to its element.

import { isAbsent } from '../../src/engine/item.ts';
import { urlHash } from '../../src/fact/hash.ts';
import { unmasked } from '../../src/markup/element.ts';
import { isFreeText, type Control } from '../controls/control.ts';
import { fillIfLong } from '../controls/text-parts.ts';
import { writeAttribute } from '../element/dom.ts';
import { beforeHiding } from '../element/focus.ts';
import { isFactNode, plainText, readersText } from '../formats/format.ts';
import { PIECE_LENGTH, renderText, shortened } from '../formats/long-text.ts';
import { isSafeUrl, isUrlAttribute } from './binding-safety.ts';

/** The author's own text, or a bound value. */
export type BindingPart = string | { readonly value: unknown };

/** The browser lays these out, or works through them word by word, so a very long value is cut short. */
const SHORTENED_ATTRIBUTE = /^(class|alt|title|label|placeholder|(image)?srcset|ping)$/;

const HIDING_ATTRIBUTE = /^(class|hidden|disabled|inert)$/;

function encodeForUrl(value: unknown): string {
  // Half of a surrogate pair has no encoding.
  return isFactNode(value) ? urlHash(value.hash) : encodeURIComponent(plainText(value).replace(/\p{Cs}/gu, '\ufffd'));
}

/** `null` removes the attribute. */
export function textOf(name: string, parts: readonly BindingPart[]): string | null {
  const isUrl = isUrlAttribute(name);
  const isLone = parts.length === 1;
  let text = '';
  for (const part of parts) {
    if (typeof part === 'string') text += part;
    else if (isAbsent(part.value) || (part.value === false && (isLone || name === 'class'))) {
      if (isLone) return null;
    } else
      text += isUrl && !isLone ? encodeForUrl(part.value) : (isUrl || name === 'value' ? plainText : readersText)(part.value);
  }
  if (SHORTENED_ATTRIBUTE.test(name)) text = shortened(text);
  return isUrl && !isSafeUrl(name, text) ? null : text;
}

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
