// The value of a control, as a scope's `input` reads it, and as its `param` keeps it in the page's address.

import type { Control } from '../controls/control.ts';
import { choicesOf, showEntries } from '../controls/controls.ts';
import { typeIntoNumberInput } from '../controls/number-input.ts';
import type { TagController } from '../element/controller.ts';
import { byId, listenTo } from '../element/dom.ts';
import { followAddress, readParameter, writeParameter } from '../page/url.ts';

/** The boxes or radios that make up the value of an element, if it has no value of its own. */
function choicesIn(element: Element): Control[] | undefined {
  const control = element as Control;
  if (control.type === 'radio' && control.name) {
    const radios = (control.form ?? (control.getRootNode() as ParentNode)).querySelectorAll<Control>('input[type=radio]');
    return [...radios].filter(({ name }) => name === control.name);
  }
  if (control.type === 'checkbox') return [control];
  return control.value == null ? [...control.querySelectorAll<Control>('input[type=radio], input[type=checkbox]')] : undefined;
}

function valueOf(element: Element): string {
  const choices = choicesIn(element);
  return choices ? (choices.find(({ checked }) => checked)?.value ?? '') : String((element as Control).value);
}

/** The value of a control, or of the checked input in a group. It is looked up each time, as frameworks replace nodes. */
export function followControl(controller: TagController, reference: string): () => string {
  // A form resets its controls only after its event.
  const changed = ({ type }: Event): unknown =>
    type === 'reset' ? setTimeout(() => controller.requestRender()) : controller.requestRender();
  for (const root of new Set([controller.element.getRootNode(), document])) {
    controller.hold(listenTo(root, ['input', 'change', 'reset'], changed));
  }
  controller.hold(
    listenTo(document, ['beforeinput'], (event) => {
      const [target] = event.composedPath() as Control[];
      if (target.id === reference.replace(/^#/, '')) typeIntoNumberInput(event as InputEvent, target);
    }),
  );
  // No event tells of a value that the browser restores, or that changes because an option or a box came or went.
  controller.hold(listenTo(window, ['pageshow'], changed));
  const observer = new MutationObserver(() => controller.requestRender());
  controller.hold({ stop: () => observer.disconnect() });
  return () => {
    const control = byId(controller.element, reference);
    observer.observe(control, { subtree: true, childList: true, attributeFilter: ['value', 'checked', 'selected'] });
    return valueOf(control);
  };
}

/** What each control held before the address was first applied to it. An address without the parameter stands for that. */
const initialValues = new WeakMap<Element, string>();

/** Keeps a control and a parameter of the address alike. The text is that of whichever changed last. */
export function followControlAndParameter(controller: TagController, reference: string, name: string): () => string {
  const readControl = followControl(controller, reference);
  followAddress(controller);
  let last: { parameter: string | undefined; value: string; control: Element; choices: string } | undefined;
  return () => {
    const [control, value] = [byId(controller.element, reference), readControl()];
    if (!initialValues.has(control))
      initialValues.set(
        control,
        control.matches('input:not([type=radio], [type=checkbox])') ? (control as Control).defaultValue : value,
      );
    const initial = initialValues.get(control)!;
    const group = choicesIn(control) ?? [control as Control];
    const choices = choicesOf(group);
    const hasMoved = last && last.parameter !== readParameter(name);
    // Options that come or go change a control's value too, but that is not the user's choice.
    const isEntered = last
      ? control === last.control && choices === last.choices && value !== last.value
      : control.matches(':focus') && value !== initial;
    if (isEntered && !hasMoved) writeParameter(name, value || initial ? value : undefined);
    const parameter = readParameter(name);
    const text = parameter ?? (hasMoved ? initial : value);
    if (text !== value) showEntries(group, [text]);
    last = { parameter, value: valueOf(control), control, choices };
    return text;
  };
}
