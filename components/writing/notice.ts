import { unmasked } from '../../src/markup/element.ts';
import { markAsOurs } from '../page/copies.ts';

const notices = new WeakMap<Element, Element>();

/** An element that a screen reader reads out when it enters the page. */
export function createAlert(text: string): HTMLElement {
  const alert = markAsOurs(document.createElement('span'));
  alert.className = 'fact-error';
  alert.role = 'alert';
  alert.append(text);
  return alert;
}

/** Shows a message at the end of an element, in place of the last one. With no text, it removes the message. */
export function showNotice(element: Element, text?: string): void {
  const former = notices.get(element);
  if (former?.isConnected && former.textContent === text) return;
  former?.remove();
  if (text) notices.set(element, unmasked(element).appendChild(createAlert(text)));
  else notices.delete(element);
}
