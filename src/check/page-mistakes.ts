// The mistakes in a page's HTML that need no model: those in single elements, those that make the parser build another
// tree than its author wrote, and a script that would not load.

import { boundNames } from '../markup/bindings.ts';
import { attributeOf } from '../markup/element.ts';
import { ENDED_BY_BLOCK, mistakesIn, selfClosed } from '../markup/mistakes.ts';
import type { ParsedElement } from '../markup/parse-html.ts';
import { PREFIX } from '../markup/tags.ts';
import type { Findings } from './findings.ts';
import type { Page } from './page.ts';

/** The bundle's own name, or the package's name on a CDN. */
const FACTLINE_ADDRESS = /(^|\/)factline(@[^/]*)?(\.min)?(\.m?js)?\/?([?#]|$)/i;
const MODULE_SYNTAX = /^[ \t]*import(\s+[\w$]|\s*[{*'"])|(^|[;}])export\s*\{/m;
const CLASSIC_TYPE = /^((text|application)\/(java|ecma)script)?$/i;
const DEFINITION = /(?:define|customElement)\(\s*['"`](fact-[^'"`]+)/g;

/** Left open, these take the rest of the page for their text or content. */
const SWALLOWS = /^(script|template|textarea|select|form)$/;

function isInParagraph({ parent }: ParsedElement): boolean {
  while (parent && !/^(p|template)$/.test(parent.localName)) parent = parent.parent;
  return parent?.localName === 'p';
}

/** The parser puts what stands between a table and its cells before the table, though it comes later in the text. */
function movedOutOf(table: ParsedElement): ParsedElement[] {
  const siblings = table.parent!.children;
  return siblings.slice(0, siblings.indexOf(table)).filter(({ offset }) => offset! > table.offset!);
}

function parserMistake(element: ParsedElement, isMoved: boolean): string | undefined {
  const { localName: tag, parent } = element;
  const isOurs = tag.startsWith(PREFIX);
  if (element.isSelfClosed && (isOurs || SWALLOWS.test(tag) || boundNames(element).length > 0)) {
    return selfClosed(tag);
  }
  if (isOurs && isMoved) {
    return 'The HTML parser moves this tag out of its table. Put it inside a cell, or around the whole <table>.';
  }
  if (!isOurs || element.hasEndTag) return undefined;
  if (isInParagraph(element)) return `${ENDED_BY_BLOCK}, and see that </${tag}> is there.`;
  // Where the parser has ended the tag around this one, that is the mistake to report.
  if (parent?.localName.startsWith(PREFIX) && !parent.hasEndTag) return undefined;
  return `This tag is never closed. Add </${tag}>, before the end of the element around it.`;
}

function scriptMistake(script: ParsedElement, page: Page): string | undefined {
  const type = attributeOf(script, 'type') ?? '';
  if (type.toLowerCase() === 'module') return undefined;
  const isModule =
    FACTLINE_ADDRESS.test(attributeOf(script, 'src') ?? '') ||
    (CLASSIC_TYPE.test(type) && MODULE_SYNTAX.test(page.codeOf(script)));
  return isModule ? 'This script is a module, and the browser will not run it as written. Give it type="module".' : undefined;
}

/** `projectCode` gives the text of the project's script files, where the application may define tags of its own. */
export function findPageMistakes(page: Page, projectCode: () => readonly string[], findings: Findings): void {
  let defined: string[] | undefined;
  const isDefined = (tag: string): boolean => {
    defined ??= [...page.all('script').map((script) => page.codeOf(script)), ...projectCode()].flatMap((code) =>
      [...code.matchAll(DEFINITION)].map(([, name]) => name),
    );
    return defined.includes(tag);
  };
  const moved = new Set(page.all('table').flatMap(movedOutOf));
  for (const element of page.elements) {
    const report = (message: string | undefined, attribute?: string): void => {
      const place = page.placeOf(element, attribute);
      if (message) findings.problem(place, `${place.startTag}: ${message}`);
    };
    report(parserMistake(element, moved.has(element)));
    if (element.localName === 'script') report(scriptMistake(element, page), 'src');
    for (const { message, attribute } of mistakesIn(element, element.parent, isDefined)) report(message, attribute);
  }
}
