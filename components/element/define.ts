// Gives a tag one property for each of its attributes in the table, unless it has its own, and registers it.

import type { ReactiveElement } from '@lit/reactive-element';
import { attributeNamesOf, type TagName } from '../../src/markup/tags.ts';
import { writeAttribute } from './dom.ts';

/**
 * The attribute is the only place where the value is kept, and the setter writes it at once. Lit's own `reflect` waits
 * for the next update, and a template that a framework has filled may be cloned before that.
 */
function accessorOf(attribute: string): PropertyDescriptor {
  return {
    configurable: true,
    get(this: Element) {
      return this.getAttribute(attribute);
    },
    set(this: Element, value: unknown) {
      writeAttribute(this, attribute, value === false ? null : value?.toString());
    },
  };
}

/** What the setter of a flag takes. Frameworks pass the attribute's text. */
export type FlagValue = boolean | string | null | undefined;

/** Writes an attribute that is off unless it is there. */
export function writeFlag(element: Element, attribute: string, value: FlagValue): void {
  writeAttribute(element, attribute, value === true ? '' : value === false ? null : value);
}

/** Unlike `in`, it leaves out the browser's own properties. Its `lang` would write "undefined" for a value that is taken away. */
function declares(prototype: object, name: string): boolean {
  return (
    prototype !== HTMLElement.prototype && (Object.hasOwn(prototype, name) || declares(Object.getPrototypeOf(prototype), name))
  );
}

export function defineTag(tag: TagName, element: CustomElementConstructor): void {
  if (customElements.get(tag)) return;
  const litClass = 'createProperty' in element ? (element as unknown as typeof ReactiveElement) : undefined;
  for (const attribute of attributeNamesOf(tag)) {
    const name = attribute.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    litClass?.createProperty(name, { attribute, noAccessor: true });
    if (!declares(element.prototype, name)) Object.defineProperty(element.prototype, name, accessorOf(attribute));
  }
  if (!litClass) Object.assign(element, { observedAttributes: attributeNamesOf(tag) });
  customElements.define(tag, element);
}

/** A property that was set before its element was defined hides the accessor. Lit mends that only for those it knows. */
export function upgradeProperties(element: Element): void {
  for (const name of Object.keys(element)) {
    if (!(name in Object.getPrototypeOf(element))) continue;
    const value = Reflect.get(element, name);
    Reflect.deleteProperty(element, name);
    Reflect.set(element, name, value);
  }
}
