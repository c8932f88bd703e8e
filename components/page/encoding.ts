import { unmasked } from '../../src/markup/element.ts';
import { markupMistake } from '../element/errors.ts';

/** The attributes whose texts name facts. */
const NAMING = ['fact', 'spec', 'create', 'undo', 'when-empty'];

/** Whether the browser read the page as Unicode, or in another encoding that the page asks for. */
function isEncodingIntended(): boolean {
  if (document.characterSet.startsWith('UTF-')) return true;
  const declaration = document.querySelector('meta[charset], meta[http-equiv=content-type i]');
  return declaration !== null && !/utf-?8/i.test(declaration.outerHTML);
}

/** A page that is read in the wrong encoding would name other facts than its author wrote, and nothing would show it. */
export function checkEncoding(element: Element): void {
  const text = NAMING.map((name) => unmasked(element).getAttribute(name)).join();
  // A browser puts U+FFFD in place of bytes that are not valid in the encoding that it reads.
  if (text.includes('\ufffd') || (/\P{ASCII}/u.test(text) && !isEncodingIntended())) {
    throw markupMistake('The page was read in the wrong encoding. Save it as UTF-8, and begin it with <meta charset="utf-8">.');
  }
}
