// Markup from which the HTML parser builds another tree than its author wrote. `factline check` reads the source. A page has
// only the tree, so it goes by the shapes that those mistakes leave.

import { boundNames } from '../../src/markup/bindings.ts';
import { elementsIn, unmasked } from '../../src/markup/element.ts';
import { ENDED_BY_BLOCK, selfClosed } from '../../src/markup/mistakes.ts';
import { tagRuleOf } from '../../src/markup/tags.ts';
import { isElement } from '../element/dom.ts';

/** The tags that are mostly written with nothing inside. */
const EMPTY_TAG = /^fact-(property|conflict|status|account|inspector)$/;

/** Text that goes on with a sentence. Vue leaves one space at each end of a default that has lines of its own. */
const SEQUEL = /^(?! \S.* $)(\s+\S|[,:;)])/s;

/** A tag that is left open ends with its parent, and holds what was meant to follow it. */
function seemsLeftOpen(tag: Element): boolean {
  if (tag.nextSibling) return false;
  if (/^fact-(model|messages)$/.test(tag.localName)) return tag.childElementCount > 0;
  // Once a tag has shown something, its content is no longer its author's.
  if (!EMPTY_TAG.test(tag.localName) || tag.matches('[state]:not([state=loading])')) return false;
  const isActive = (inner: Element): boolean => Boolean(tagRuleOf(inner)) || boundNames(inner).length > 0;
  return SEQUEL.test(tag.textContent) || (tag.localName !== 'fact-conflict' && elementsIn<Element>(tag).some(isActive));
}

/** The block then follows the paragraph at once, and the `</p>` that was meant to end it makes an empty one. */
function isEndedByBlock(tag: Element): boolean {
  const paragraph = !tag.nextSibling && !tag.querySelector('form,template') && tag.closest('p');
  const block = paragraph && unmasked(paragraph.lastChild!).contains(tag) && paragraph.nextSibling;
  if (!block || !isElement(block) || block.localName === 'p') return false;
  if (tag.localName === 'fact-form') return true;
  let next: Element | null = block;
  while (next && next.localName !== 'p') next = unmasked(next).nextElementSibling;
  return next !== null && !next.hasChildNodes() && !next.hasAttributes();
}

/** It takes one of our tags. */
export function parserMistakeIn(tag: Element): string | undefined {
  if (isEndedByBlock(tag)) return `${ENDED_BY_BLOCK}.`;
  if (!seemsLeftOpen(tag)) return undefined;
  return `This looks left open. ${selfClosed(tag.localName)} If the content is meant, put a space after the end tag.`;
}
