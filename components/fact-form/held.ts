// What a form's controls are known to hold, and whether something other than their user has changed that.

import { isCustom, isFreeText, type Control, type ControlEntry } from '../controls/control.ts';
import { choicesOf, entriesOf, isBlank, offeredBy } from '../controls/controls.ts';
import { writeAttribute } from '../element/dom.ts';

/** Marks a control whose value we know. A script that morphs the page into its source removes this with the value. */
export const FILLED = 'data-fact-filled';

/** What the controls of one name held just after they were last filled, by us or by the user. */
export interface Held {
  readonly control: Control;
  readonly choices: string;
  readonly entries: readonly ControlEntry[];
  /** What they were given. They hold less if they lack an option for it. */
  readonly meant: readonly ControlEntry[];
}

export function hold(group: readonly Control[], meant: readonly ControlEntry[]): Held {
  for (const control of group) writeAttribute(control, FILLED, '');
  return { control: group[0], choices: choicesOf(group), entries: entriesOf(group), meant };
}

/** Whether the controls may hold something that neither the user nor the page's author has put there. */
export function isDisturbed({ control, choices, entries }: Held, group: readonly Control[]): boolean {
  if (group[0] !== control || choicesOf(group) !== choices || !group.every((each) => each.hasAttribute(FILLED))) return true;
  // A select with no choice turns to its first option by itself, and a custom one drops a value that it has no option for.
  if (control instanceof HTMLSelectElement) return entries.length === 0 && control.selectedIndex === 0;
  if (!isCustom(control) || isFreeText(control) || control.matches(':focus-within')) return false;
  const offered: readonly ControlEntry[] = offeredBy(group);
  return !isBlank(entries) && isBlank(entriesOf(group)) && !entries.every((entry) => offered.includes(entry));
}
