// `<button command="--copy">` copies the whole address of a link, so that a page with no script can hand out an invitation.

import { idIn, unmasked } from '../../src/markup/element.ts';
import { COPY } from '../../src/text/messages/copy.ts';
import { byId, isElement, nearest } from '../element/dom.ts';
import { markupMistake } from '../element/errors.ts';
import { say } from '../messages/say.ts';
import { createAlert } from '../writing/notice.ts';
import { announce, prepareToAnnounce } from './announce.ts';

/** How long the button has the attribute `copied`, in milliseconds. */
const SHOWN = 2000;

let failure: Element | undefined;

/** The element that `commandfor` names. In a row, where ids would repeat, it is the link nearest to the button. */
function sourceOf(button: HTMLButtonElement): Element {
  const id = idIn(button, 'commandfor');
  const linkIn = (node?: Node) => node && isElement(node) && unmasked(node).querySelector('a[href]');
  const source = id ? byId(button, id) : linkIn(nearest(button, linkIn));
  if (source) return source;
  throw markupMistake('<button command="--copy"> finds no link. Put one beside it, or name an element in commandfor.');
}

function textOf(source: Element): string {
  if (source instanceof HTMLAnchorElement) return source.href;
  return source.matches('input,textarea') ? (source as HTMLInputElement).value : source.textContent.trim();
}

async function copy(click: Event): Promise<void> {
  const button = click.composedPath().find((node) => node instanceof HTMLButtonElement);
  if (button?.getAttribute('command') !== '--copy' || click.defaultPrevented) return;
  click.preventDefault();
  const text = textOf(sourceOf(button));
  failure?.remove();
  prepareToAnnounce(button).textContent = '';
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // The user may have forbidden it, and a page that is not a secure context has no clipboard.
    return button.after((failure = createAlert(button, COPY.failed)));
  }
  announce(button, say(button, COPY.done));
  button.toggleAttribute('copied', true);
  setTimeout(() => button.removeAttribute('copied'), SHOWN);
}

const onClick = (click: Event): void => void copy(click).catch(console.error);

export function listenForCopies(): void {
  document.addEventListener('click', onClick);
}
