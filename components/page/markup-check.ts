// Reports the mistakes that `factline check` finds in single elements. It reads what the author wrote, so a template is
// checked once, whether it has no rows or thousands.

import { childrenOf, unmasked } from '../../src/markup/element.ts';
import { mistakesIn } from '../../src/markup/mistakes.ts';
import { tagRuleOf } from '../../src/markup/tags.ts';
import { stampedNodes } from '../context/tag-context.ts';
import { isElement, isTemplate } from '../element/dom.ts';
import { GRACE_PERIOD } from '../element/early-errors.ts';
import { markupMistake, mistakeIn, replaceError } from '../element/errors.ts';
import { busyWith } from '../element/queue.ts';
import { parserMistakeIn } from './parser-mistakes.ts';

interface Report {
  /** The element, or the template in the page that holds it, since an event from inside a template reaches nobody. */
  readonly source: Element;
  readonly errors: readonly Error[];
}

const reports = new WeakMap<Element, Report>();

function errorsIn(element: Element, isDefined: (tag: string) => boolean): Error[] {
  const own = Object.keys(tagRuleOf(element)?.attributes ?? {});
  const { localName, parentElement } = unmasked(element);
  if (tagRuleOf(element) && !isDefined(localName)) {
    return [
      mistakeIn(element, markupMistake(`This tag is not defined. Add import 'factline/${localName}' to your script.`), own),
    ];
  }
  return mistakesIn(element, parentElement, isDefined).map(({ attribute, message }) =>
    mistakeIn(element, markupMistake(message), attribute && !own.includes(attribute) ? [...own, attribute] : own),
  );
}

/** A script may yet define a tag, one of ours or one that starts like them. So that is checked again, with `isFinal`. */
function check(element: Element, source: Element, isFinal = false): void {
  const isDefined = (tag: string): boolean => {
    if (isFinal) return Boolean(customElements.get(tag));
    const waited = !customElements.get(tag) && new Promise((resolve) => setTimeout(resolve, GRACE_PERIOD));
    if (waited) void busyWith(source, waited).then(() => check(element, source, true));
    return true;
  };
  const { isConnected } = unmasked(source);
  const errors = isConnected ? errorsIn(element, isDefined) : [];
  const guess = isConnected && tagRuleOf(element) && parserMistakeIn(element);
  const warnings: Error[] = guess ? [mistakeIn(element, markupMistake(guess))] : [];
  const current = [...errors, ...warnings];
  const former = reports.get(element);
  for (const error of former?.errors ?? []) {
    if (!current.some(({ message }) => message === error.message)) replaceError(former!.source, error, undefined, 'error');
  }
  if (current.length > 0) reports.set(element, { source, errors: current });
  else reports.delete(element);
  for (const error of current) replaceError(source, undefined, error, warnings.includes(error) ? 'warn' : 'error');
}

/** Call it for markup that has come or gone. While the page is being parsed, its elements may be incomplete. */
export function checkMarkup(top: ParentNode, template?: Element): void {
  if (document.readyState === 'loading') return;
  if (isElement(top)) check(top, template ?? top);
  template ??= isTemplate(top) ? top : undefined;
  for (const element of childrenOf<Element>(top)) if (!stampedNodes.has(element)) checkMarkup(element, template);
}

/** Call it when an attribute has changed, which may have mended a mistake. */
export function recheckMarkup(element: Element): void {
  const report = reports.get(element);
  if (report) check(element, report.source, true);
}
