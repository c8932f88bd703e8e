// Custom elements as controls: those that are form-associated, and those that add their value on the `formdata` event.
// They are read and filled through `checked` or `value` if they have one, since what they give the form may lag behind.

import { unmasked } from '../../src/markup/element.ts';
import { PREFIX } from '../../src/markup/tags.ts';
import { isCheckable, isCustom, nameOf, type Control, type ControlEntry } from './control.ts';
import { fillText, textIn } from './text-parts.ts';

interface CustomControl extends HTMLElement {
  value?: unknown;
  multiple?: boolean;
  formStateRestoreCallback?(state: string, reason: string): void;
}

function formOf(control: Element): HTMLFormElement | null {
  const id = control.getAttribute('form');
  const form = id ? (control.getRootNode() as Partial<Document>).getElementById?.(id) : control.closest('form');
  return form instanceof HTMLFormElement ? form : null;
}

function submittedBy(control: Element): ControlEntry[] {
  const form = formOf(control);
  return form ? new FormData(form).getAll(nameOf(control)) : [];
}

/** The controls that a form does not list among its `elements`. An icon has a name too, but no value. */
export function unlistedControlsOf(form: HTMLFormElement): Control[] {
  const members = unmasked(form);
  const outside = members.id && (members.getRootNode() as ParentNode).querySelectorAll(`[form="${CSS.escape(members.id)}"]`);
  return [...members.querySelectorAll<Control>('*'), ...((outside || []) as Iterable<Control>)].filter(
    (element) =>
      isCustom(unmasked(element)) &&
      !element.localName.startsWith(PREFIX) &&
      nameOf(element) &&
      formOf(element) === form &&
      ('value' in element || isCheckable(element) || submittedBy(element).length > 0),
  );
}

/** The values of its options, which a custom select or group of radios has as children. */
export function customChoicesOf(control: Control): string[] {
  return [...control.querySelectorAll<Control>('*')].flatMap(({ value }) => (typeof value === 'string' ? value : []));
}

export function customEntriesOf(control: CustomControl): ControlEntry[] {
  if (typeof control.value === 'string') return [textIn(control as Control)];
  const values = [control.value ?? []].flat();
  return 'value' in control && values.every((value) => typeof value !== 'object') ? values.map(String) : submittedBy(control);
}

export function showCustomEntries(
  control: CustomControl,
  entries: readonly ControlEntry[],
  isChosen: (value: string) => boolean,
): void {
  // An option may spell a hash or a number in another way than it is stored.
  const chosen = customChoicesOf(control as Control).filter((choice) => choice && isChosen(choice));
  const texts = chosen.length > 0 ? chosen : entries.map(String);
  const [text = ''] = texts;
  if (!('value' in control)) control.formStateRestoreCallback?.(text, 'restore');
  else if (control.multiple || Array.isArray(control.value)) control.value = texts;
  else if (typeof control.value === 'number') control.value = Number(text);
  else fillText(control as Control, text);
}
