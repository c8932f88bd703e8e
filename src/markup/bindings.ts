// Bindings: `fact-NAME="text [[path]]"`, on any element.

import type { Model } from '../model/model.ts';
import { compileTemplate } from '../specification/path/compile.ts';
import type { Query, Scope } from '../specification/scope.ts';
import { unmasked, type MarkupElement } from './element.ts';
import { readsFile, showsFiles } from './files.ts';
import { PREFIX, refuseMarkup } from './tags.ts';

/** These run or load code, move every relative URL, or set other attributes. */
const UNBINDABLE_ELEMENT = /^(script|style|base|object|embed|animate|set)$/;
const UNBINDABLE_ATTRIBUTE = /^(on|fact-)|^(srcdoc|style|http-equiv)$/;

/** An element's `fact-NAME` attributes. */
export function boundNames(element: MarkupElement): string[] {
  return unmasked(element)
    .getAttributeNames()
    .filter((name) => name.startsWith(PREFIX));
}

/** The texts and queries of the binding in `attribute`. It throws for a binding through which a fact could run script. */
export function compileBinding(
  element: MarkupElement,
  attribute: string,
  scope: Scope,
  model: Model,
): readonly (string | Query)[] {
  const target = attribute.slice(PREFIX.length);
  const members = unmasked(element);
  if (UNBINDABLE_ELEMENT.test(members.localName) || members.getAttribute('http-equiv') !== null) {
    refuseMarkup('Nothing on this element can be bound, because a fact could then run script.');
  }
  if (UNBINDABLE_ATTRIBUTE.test(target)) {
    refuseMarkup(`"${target}" cannot be bound, because a fact could then run script. Bind a class or a data- attribute.`);
  }
  const text = members.getAttribute(attribute) ?? '';
  // A binding that was wrapped onto a line of its own still counts as the whole value.
  const parts = compileTemplate(target === 'text' ? text : text.trim(), scope, model);
  const isAddress = /^(href|src|srcset|poster)$/.test(target);
  if (
    isAddress &&
    parts.some((part) => typeof part !== 'string' && readsFile(part, model)) &&
    !(parts.length === 1 && showsFiles(element, target))
  ) {
    refuseMarkup(
      'A file must be the whole src of an <img>, <video>, <audio> or <source>, a poster, or the whole href of a link.',
    );
  }
  return parts;
}
