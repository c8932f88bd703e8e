// Values as text, in the language of the place where an element stands in the page.

import { toObject } from '../../src/fact/to-object.ts';
import { unmasked } from '../../src/markup/element.ts';
import { formatIn, isFactNode, numberFormatIn } from '../../src/markup/format.ts';
import type { FormatName } from '../../src/markup/tags.ts';
import type { Expression } from '../../src/specification/tree.ts';
import { canonicalLanguage } from '../../src/text/locale.ts';
import { isElement, nearest } from '../element/dom.ts';

export { isFactNode, isNumberFormat, plainText, readersText, readFormat, timeOf } from '../../src/markup/format.ts';

/** The nearest `lang`. If that is missing or malformed, the result is `undefined`, which means the browser's language. */
export function languageOf(element: Element): string | undefined {
  const marked = nearest(element, (node) => isElement(node) && unmasked(node).hasAttribute('lang')) as Element | undefined;
  return marked && canonicalLanguage(unmasked(marked).getAttribute('lang')!);
}

export function numberFormatOf(element: Element, format: 'number' | 'currency' | 'percent', places?: number): Intl.NumberFormat {
  return numberFormatIn(languageOf(element), element, format, places);
}

export function formatValue(value: unknown, format: FormatName | undefined, element: Element, source?: Expression): string {
  return formatIn(format && languageOf(element), value, format, element, source);
}

/** An item's value as scripts see it. */
export function plainValue(value: unknown): unknown {
  return isFactNode(value) ? toObject(value) : value;
}
