import { isElement } from '../../element/dom.ts';

/** Outside HTML's namespace an element does nothing, while the page's rules of style still match its name. */
const IDLE = 'urn:factline:picture';
const LEFT_OUT = 'template,dialog,script,style,iframe,object,embed,audio,video,[popover]';
const NOT_COPIED = /^(id|name|form|slot|tabindex|autofocus|movable|moving|drop-side|(data-)?fact-.*|on.*)$/;

function copyOf(element: Element, isTop: boolean): Element {
  const isCustom = element.localName.includes('-');
  const copy = !isCustom
    ? (Node.prototype.cloneNode.call(element) as Element)
    : isTop
      ? document.createElement('div')
      : document.createElementNS(IDLE, element.localName);
  if (isCustom) copy.className = element.className;
  if (isCustom && (element as HTMLElement).hidden) return copy;
  for (const name of copy.getAttributeNames()) if (NOT_COPIED.test(name)) copy.removeAttribute(name);
  for (const child of element.childNodes) {
    if (child instanceof Text) copy.append(child.data);
    else if (isElement(child) && !child.matches(LEFT_OUT)) copy.append(copyOf(child, false));
  }
  return copy;
}

/** A likeness of a row, to follow the pointer. A clone would not do: its tags and bindings would look for their facts. */
export function pictureOf(row: Element): HTMLElement {
  return Object.assign(copyOf(row, true) as HTMLElement, { inert: true });
}
