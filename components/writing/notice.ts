import { unmasked } from '../../src/markup/element.ts';
import type { Wording } from '../../src/text/messages/message.ts';
import { keepWorded, say } from '../messages/say.ts';
import { markAsOurs } from '../page/copies.ts';

const notices = new WeakMap<Element, Element>();

/** An element that a screen reader reads out when it enters the page. It is in the language of `place`. */
export function createAlert(place: Element, text: Wording): HTMLElement {
  const alert = markAsOurs(document.createElement('span'));
  alert.className = 'fact-error';
  alert.role = 'alert';
  keepWorded(alert, () => {
    const words = say(place, text);
    if (alert.textContent !== words) alert.textContent = words;
  });
  return alert;
}

/** Shows a message at the end of an element, in place of the last one. With no text, it removes the message. */
export function showNotice(element: Element, text?: Wording): void {
  const former = notices.get(element);
  if (former?.isConnected && text && former.textContent === say(element, text)) return;
  former?.remove();
  if (text) notices.set(element, unmasked(element).appendChild(createAlert(element, text)));
  else notices.delete(element);
}
