// Follows a native form's markup and its user.

import { unmasked } from '../../src/markup/element.ts';
import { isButton, nameOf, type Control } from '../controls/control.ts';
import { controlsOf } from '../controls/controls.ts';
import { afterPageChange, type Task } from '../element/queue.ts';
import { isRepeatedClick } from '../page/repeats.ts';
import type { Controls } from './draft.ts';
import { FILLED } from './held.ts';

const EVENTS = [
  'submit',
  'reset',
  'input',
  'change',
  'focusout',
  'beforeinput',
  'compositionstart',
  'keydown',
  'mouseup',
  'click',
];

const MARKUP = { subtree: true, childList: true, attributeFilter: ['name', 'value', 'type', 'form', 'multiple', 'id', FILLED] };

export interface FormListener {
  /** An event of the form or of one of its controls. */
  handle(event: Event, control: Control): void;
  /** Controls or options may have come, gone or changed. */
  markupChanged(): void;
}

/** Safari ends a composition before the key that ends it, and marks that key with a code of its own. */
export function isComposing(event: KeyboardEvent): boolean {
  return event.isComposing || event.keyCode === 229;
}

/** Whether an event would submit a form although its user did not mean to. */
function isAccident(event: Event, control: Control): boolean {
  if (event instanceof KeyboardEvent) {
    return event.key === 'Enter' && control.matches('input,button') && (event.repeat || isComposing(event));
  }
  const button = event.type === 'click' && (control.closest('button,input') as Control | null);
  return Boolean(button && isButton(button) && isRepeatedClick(event));
}

const eventsOfHost = new WeakMap<Element, FormEvents>();

/** Listens on the window, so that a form gets its submission before any listener on the document does. */
export function takeSubmit(event: Event): void {
  const host = event.target instanceof Element && unmasked(event.target).closest('fact-form');
  if (host) eventsOfHost.get(host)?.handleEvent(event);
}

export class FormEvents implements Task {
  readonly #host: Element;
  readonly #listener: FormListener;
  readonly #observer = new MutationObserver(() => this.run());
  /** Ends the listeners on controls outside the host. */
  #outside: AbortController | undefined;

  constructor(host: Element, listener: FormListener) {
    this.#host = host;
    this.#listener = listener;
    this.#listen(host);
    eventsOfHost.set(host, this);
  }

  get form(): HTMLFormElement | null {
    return this.#host.querySelector('form');
  }

  get controls(): Controls {
    return controlsOf(this.form);
  }

  /** The names of the controls, including those still inside a template, since the form's fact may need them. */
  get names(): string[] {
    const coming = [...this.#host.querySelectorAll<HTMLTemplateElement>('form template')].flatMap(({ content }) => [
      ...(content?.querySelectorAll(':is(input,select,textarea)[name]:not([form],[name=""],form *)') ?? []),
    ]);
    return [...new Set([...this.controls.keys(), ...coming.map(nameOf)])];
  }

  /** Follows the controls that are there now. With no argument, it stops following any. */
  update(controls: Controls | undefined): void {
    const host = this.#host;
    this.#outside?.abort();
    this.#observer.disconnect();
    if (!controls) return;
    this.#observer.observe(host, MARKUP);
    if (host.querySelector('form[id],form :not(:defined)')) afterPageChange(this);
    // Enter presses the first submit button, which must not be an action's.
    for (const button of host.querySelectorAll<HTMLButtonElement>('form fact-action button:not([type])')) button.type = 'button';
    this.#outside = new AbortController();
    for (const control of [...controls.values()].flat()) {
      if (host.contains(control)) continue;
      this.#listen(control, this.#outside.signal);
      this.#observer.observe(control, MARKUP);
    }
  }

  run(): void {
    this.#listener.markupChanged();
  }

  handleEvent(event: Event): void {
    const control = event.target as Control;
    // A library that takes over forms would send the text to a server, and some do so for a cancelled event too.
    if (event.type === 'submit') event.stopImmediatePropagation();
    if (isAccident(event, unmasked(control))) event.preventDefault();
    else this.#listener.handle(event, control);
  }

  /** It listens in the capturing phase, so that no other listener can let the form submit natively. */
  #listen(target: Element, signal?: AbortSignal): void {
    for (const type of EVENTS) target.addEventListener(type, this, { capture: true, signal });
  }
}
