// Says messages in the language of the place where they stand, and says them again when that or a catalogue changes.

import { unmasked } from '../../src/markup/element.ts';
import { messageOf } from '../../src/text/error.ts';
import { explain } from '../../src/text/messages/error.ts';
import {
  filled,
  wordsOf,
  type Catalogue,
  type MessageValues,
  type Translator,
  type Wording,
} from '../../src/text/messages/message.ts';
import { isControlled } from '../element/controller.ts';
import { isElement } from '../element/dom.ts';
import { languageOf } from '../formats/format.ts';

interface Translation {
  readonly element: Element;
  readonly language: string;
  readonly catalogue: Catalogue;
}

/** The last in the page comes first, so that a few words of a site's own can follow a whole catalogue. */
let translations: readonly Translation[] = [];
let revision = 0;
const rewriters = new WeakMap<Element, () => void>();

/** It looks in `de-AT`, then in `de`, and then in a catalogue that rewords the English. */
function translatorFor(element: Element): Translator {
  const wanted = languageOf(element) ?? 'en';
  const languages = wanted.split('-').map((_, index, parts) => parts.slice(0, parts.length - index).join('-'));
  return (key) => {
    for (const language of [...languages, 'en']) {
      const found = translations.find((each) => each.language === language && each.catalogue.has(key));
      if (found) return [found.catalogue.get(key)!, languages.includes(language) ? wanted : language];
    }
    return undefined;
  };
}

/** The words for an element. A tag that calls this as it renders is rendered again when they may have changed. */
export function say(element: Element, wording: Wording, values?: MessageValues): string {
  if (typeof wording === 'string') return wording;
  return wordsOf(filled(wording, values), translations.length > 0 ? translatorFor(element) : undefined);
}

/** The value of `$error`. */
export function sayError(element: Element, error: Error | undefined): string {
  return error ? say(element, explain(error)) : '';
}

/** For words that no tag renders. It calls `write` now, and whenever the words for the element may have changed. */
export function keepWorded(element: Element, write: () => void): void {
  rewriters.set(element, write);
  write();
}

/** Differs whenever any words may have changed. */
export function wordsRevision(): number {
  return revision;
}

function reword(top: ParentNode): void {
  for (const element of [...(isElement(top) ? [top] : []), ...unmasked(top).querySelectorAll('*')]) {
    const { shadowRoot } = unmasked(element);
    if (isControlled(element)) element.controller.requestRender();
    rewriters.get(element)?.();
    if (shadowRoot) reword(shadowRoot);
  }
}

/** Call it when an element's `lang` has changed. In a shadow root, that also reaches what is slotted into it. */
export function rewordUnder(element: Element): void {
  if (translations.length === 0) return;
  revision++;
  reword((unmasked(element).getRootNode() as Partial<ShadowRoot>).host ?? element);
}

/** Sets what a `<fact-messages>` gives to the page or, with no catalogue, takes that away. */
export function setTranslation(element: Element, language = '', catalogue?: Catalogue): void {
  const former = translations.find((each) => each.element === element);
  if (former?.catalogue === catalogue && (!former || former.language === language)) return;
  translations = [
    ...translations.filter((each) => each !== former),
    ...(catalogue ? [{ element, language, catalogue }] : []),
  ].sort((one, other) => (one.element.compareDocumentPosition(other.element) & Node.DOCUMENT_POSITION_FOLLOWING ? 1 : -1));
  revision++;
  reword(document);
}

const MOST_REMEMBERED = 100;
const logged = new Set<string>();

/** Gives the developer the message of an error for which the visitor reads a plain sentence. Each is logged once. */
export function logCause(error: unknown): void {
  const message = messageOf(error);
  if (logged.has(message) || wordsOf(explain(error)) === message) return;
  if (logged.size === MOST_REMEMBERED) logged.clear();
  logged.add(message);
  console.warn(message);
}
