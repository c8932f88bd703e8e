// A `<select>` that lacks the stored choice falls back to its first option at the next change to its options, and would then
// seem to have been changed. So it is given an option for that choice.

import { readHash } from '../../src/fact/hash.ts';
import { shortened } from '../../src/markup/long-text.ts';
import { markAsOurs } from '../page/copies.ts';
import type { Control } from './control.ts';

const added = new WeakMap<Element, HTMLOptionElement>();

export function isUnlistedChoice(option: HTMLOptionElement): boolean {
  return option.parentElement !== null && added.get(option.parentElement) === option;
}

/** Call it after a control has been shown a stored value. */
export function showUnlistedChoice(control: Control, text: string | undefined): void {
  if (!(control instanceof HTMLSelectElement)) return;
  const select: HTMLSelectElement = control;
  if (text === undefined || select.multiple || select.selectedIndex >= 0) return;
  const option = markAsOurs(new Option(readHash(text) ? '…' : shortened(text), text));
  added.set(select, select.appendChild(option));
  option.selected = true;
}

export function removeUnlistedChoice(control: Control): void {
  added.get(control)?.remove();
}
