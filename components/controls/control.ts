// The kinds of control.

/** An input, a select, a textarea, a button, or a custom element that acts as one. That may lack any of these members. */
export type Control = HTMLInputElement;

export type ControlEntry = string | File;

export function isCustom({ localName }: Element): boolean {
  return localName.includes('-');
}

export function isCheckbox(control: Control): boolean {
  return control.type === 'checkbox' || (isCustom(control) && control.type !== 'radio' && typeof control.checked === 'boolean');
}

export function isCheckable(control: Control): boolean {
  return control.type === 'radio' || isCheckbox(control);
}

export function isButton({ type }: Control): boolean {
  return type === 'submit' || type === 'image';
}

/** Whether the page's author fixed the control's value. Such a control never shows a stored value. */
export function isConstant(control: Control): boolean {
  return control.type === 'hidden' || isButton(control);
}

/** Whether a control takes any text, so that numbers and dates in it follow the user's language. */
export function isFreeText({ type }: Control): boolean {
  return /^(text(area)?|search|tel|url|email)$/.test(type);
}

/** The name that each kind of custom element has when it is given none. */
const defaultNames = new Map<string, unknown>();

export function nameOf(control: Element): string {
  const { localName, name } = control as Control;
  const attribute = control.getAttribute('name');
  if (attribute !== null || typeof name !== 'string' || !name) return attribute?.trim() ?? '';
  // Vue and React set a custom element's name as a property, which need not reach the attribute.
  if (!defaultNames.has(localName)) defaultNames.set(localName, (document.createElement(localName) as Control).name);
  return name === defaultNames.get(localName) ? '' : name.trim();
}

/** A Lit element asks its inner input, which is not there before its first update. */
export function validityOf(control: Control & { hasUpdated?: boolean }): ValidityState | undefined {
  return control.hasUpdated === false ? undefined : control.validity;
}
