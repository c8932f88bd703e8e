import { quote } from '../text/error.ts';
import { canonicalLanguage } from '../text/locale.ts';
import { attributeOf, type MarkupElement } from './element.ts';
import { refuseMarkup } from './tags.ts';

/** The language of a `<fact-messages>`. It is never inherited, since one page may hold catalogues for several. */
export function catalogueLanguage(element: MarkupElement): string {
  const tag = attributeOf(element, 'lang');
  if (!tag) refuseMarkup('Say which language the catalogue is in, as in lang="de".');
  return canonicalLanguage(tag) ?? refuseMarkup(`"lang" takes a language tag, such as "de" or "pt-BR", not ${quote(tag)}.`);
}
