// What the controls that share a name hold, and how they are made to hold something else.

import { readHash } from '../../src/fact/hash.ts';
import { unmasked } from '../../src/markup/element.ts';
import { isCheckable, isConstant, isCustom, isFreeText, nameOf, type Control, type ControlEntry } from './control.ts';
import { customChoicesOf, customEntriesOf, showCustomEntries, unlistedControlsOf } from './custom-controls.ts';
import { fillText, textIn } from './text-parts.ts';
import { isUnlistedChoice, removeUnlistedChoice } from './unlisted-choice.ts';

/** The named controls of a form, wherever they stand, by name. */
export function controlsOf(form: HTMLFormElement | null): Map<string, Control[]> {
  const controls = new Map<string, Control[]>();
  for (const control of new Set(form ? [...(unmasked(form).elements as Iterable<Control>), ...unlistedControlsOf(form)] : [])) {
    const name = nameOf(control);
    if (name && !control.matches('fieldset,output,object') && !/^(button|reset)$/.test(control.type)) {
      controls.set(name, [...(controls.get(name) ?? []), control]);
    }
  }
  return controls;
}

function optionsOf(control: Control): HTMLOptionElement[] | undefined {
  return control instanceof HTMLSelectElement ? [...control.options] : undefined;
}

/** A box with no value of its own is `on`. */
function valueOfBox(box: Control): string {
  return isCustom(box) ? box.value || 'on' : box.value;
}

/** The values of the options, boxes and radios. */
export function offeredBy(controls: readonly Control[]): string[] {
  return controls.flatMap((control) => {
    if (isCheckable(control)) return valueOfBox(control);
    if (isCustom(control)) return customChoicesOf(control);
    return optionsOf(control)?.flatMap((option) => (isUnlistedChoice(option) ? [] : option.value)) ?? [];
  });
}

/** The same, joined into one text so that a change is easy to see. */
export function choicesOf(controls: readonly Control[]): string {
  return offeredBy(controls).join();
}

/** Whether its value is typed, and not chosen. */
export function isTyped(control: Control): boolean {
  return isFreeText(control) || control.type === 'number' || (isCustom(control) && offeredBy([control]).length === 0);
}

export function entriesOf(controls: readonly Control[]): ControlEntry[] {
  return controls.flatMap((control): ControlEntry[] => {
    if (control.files) return [...control.files];
    if (isCheckable(control)) return control.checked ? [valueOfBox(control)] : [];
    if (isCustom(control)) return customEntriesOf(control);
    return optionsOf(control)?.flatMap(({ selected, value }) => (selected ? value : [])) ?? [textIn(control)];
  });
}

/** Whether it holds something other than its markup says. */
export function isChanged(control: Control): boolean {
  const options = optionsOf(control);
  if (options) return options.some(({ selected, defaultSelected, index }) => selected && !defaultSelected && index > 0);
  return isCheckable(control) ? control.checked !== control.defaultChecked : control.value !== control.defaultValue;
}

export function isBlank(entries: readonly ControlEntry[]): boolean {
  return entries.every((entry) => typeof entry === 'string' && !entry.trim());
}

/** `isChosen` says which options, boxes and radios to turn on. By default they are those with one of the entries. */
export function showEntries(
  controls: readonly Control[],
  entries: readonly ControlEntry[],
  isChosen?: (value: string) => boolean,
): void {
  isChosen ??= (value) => entries.includes(value) || entries.includes(readHash(value)!);
  controls.forEach((control, index) => {
    removeUnlistedChoice(control);
    const options = optionsOf(control);
    if (control.files && !isCustom(control)) {
      const transfer = new DataTransfer();
      for (const entry of entries) if (entry instanceof File) transfer.items.add(entry);
      control.files = transfer.files;
    } else if (options && !control.multiple) {
      Object.assign(control, { selectedIndex: options.findIndex(({ value }) => (value ? isChosen(value) : isBlank(entries))) });
    } else if (options) {
      for (const option of options) option.selected = isChosen(option.value);
    } else if (isCheckable(control)) {
      control.checked = valueOfBox(control) ? isChosen(valueOfBox(control)) : isBlank(entries);
    } else if (!isConstant(control)) {
      if (isCustom(control)) showCustomEntries(control, entries, isChosen);
      else fillText(control, String(entries[index] ?? entries[0] ?? ''));
    }
  });
}
