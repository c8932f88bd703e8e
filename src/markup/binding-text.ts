// The text that a binding makes of its values.

import { isAbsent } from '../engine/item.ts';
import { urlHash } from '../fact/hash.ts';
import { isFactNode, plainText, readersText } from './format.ts';
import { shortened } from './long-text.ts';
import { isSafeUrl, isUrlAttribute } from './urls.ts';

/** The author's own text, or a bound value. */
export type BindingPart = string | { readonly value: unknown };

/** The browser lays these out, or works through them word by word, so a very long value is cut short. */
const SHORTENED_ATTRIBUTE = /^(class|alt|title|label|placeholder|(image)?srcset|ping)$/;

function encodeForUrl(value: unknown): string {
  // Half of a surrogate pair has no encoding.
  return isFactNode(value) ? urlHash(value.hash) : encodeURIComponent(plainText(value).replace(/\p{Cs}/gu, '\ufffd'));
}

/** `null` removes the attribute. */
export function textOf(name: string, parts: readonly BindingPart[]): string | null {
  const isUrl = isUrlAttribute(name);
  const isLone = parts.length === 1;
  let text = '';
  for (const part of parts) {
    if (typeof part === 'string') text += part;
    else if (isAbsent(part.value) || (part.value === false && (isLone || name === 'class'))) {
      if (isLone) return null;
    } else
      text += isUrl && !isLone ? encodeForUrl(part.value) : (isUrl || name === 'value' ? plainText : readersText)(part.value);
  }
  if (SHORTENED_ATTRIBUTE.test(name)) text = shortened(text);
  return isUrl && !isSafeUrl(name, text) ? null : text;
}
