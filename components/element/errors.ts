import { unmasked } from '../../src/markup/element.ts';
import { tagRuleOf } from '../../src/markup/tags.ts';
import { FactlineError, messageOf, quote } from '../../src/text/error.ts';
import { emit } from './dom.ts';

/** The `detail` of a `fact-error` event. */
export interface FactErrorDetail {
  readonly error: Error;
  readonly message: string;
}

/** The elements that have each message now. A message is logged only for the first of them. */
const reporters = new Map<string, Set<Element>>();

/** An element's start tag with some of its attributes, by which its author can find it. */
export function startTag(
  element: Element,
  attributes: readonly string[] = Object.keys(tagRuleOf(element)?.attributes ?? {}),
): string {
  const members = unmasked(element);
  // An id that is bound differs in every row, and would make one mistake look like many.
  const shown = [...(members.hasAttribute('fact-id') ? [] : ['id']), ...attributes]
    .filter((name) => members.hasAttribute(name))
    .map((name) => ` ${name}=${quote(members.getAttribute(name)!, 200)}`);
  return `<${members.localName}${shown.join('')}>`;
}

export function markupMistake(message: string): FactlineError {
  return new FactlineError('invalid-markup', message);
}

/** The same error, with a message that begins by naming the element. */
export function mistakeIn(element: Element, cause: unknown, attributes?: readonly string[]): FactlineError {
  const { code, position } = cause instanceof FactlineError ? cause : markupMistake('');
  return new FactlineError(code, `${startTag(element, attributes)}: ${messageOf(cause)}`, { position, cause });
}

export function emitError(element: Element, error: Error): void {
  emit(element, 'fact-error', { error, message: error.message } satisfies FactErrorDetail);
}

/** Reports that an element's error has changed. An error that stays the same is not reported again. */
export function replaceError(element: Element, former: Error | undefined, error: Error | undefined, log: 'error' | 'warn'): void {
  if (former?.message === error?.message) return;
  const left = former && reporters.get(former.message);
  if (left?.delete(element) && left.size === 0) reporters.delete(former!.message);
  if (!error) return;
  const others = reporters.get(error.message) ?? new Set();
  if (others.has(element)) return;
  if (others.size === 0) console[log](error.message, element);
  reporters.set(error.message, others.add(element));
  emitError(element, error);
}
