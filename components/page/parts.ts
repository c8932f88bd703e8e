// A part that loads on demand is often first needed when the network has gone. So each is fetched ahead of its use: at once
// if the page's markup names it, even deep in a template. What only a script could ask for comes once the page has long been shown.

import { loadOfflineParts, loadPermissionObserver } from '../../src/client/for-tags.ts';
import { unmasked } from '../../src/markup/element.ts';
import { isElement } from '../element/dom.ts';

interface Part {
  /** The elements that need it. */
  readonly selector: string;
  /** A large part is fetched only for markup that names it. Its tag can do without it. */
  readonly isLarge?: boolean;
  load(): Promise<unknown>;
}

const unfetched = new Set<Part>([
  { selector: 'fact-property[editable]', load: () => import('../fact-property/editor.ts') },
  { selector: 'fact-property[format=markdown i]', isLarge: true, load: () => import('../formats/markdown.ts') },
  { selector: '[command="--export"]', isLarge: true, load: () => import('../fact-list/export/export.ts') },
  { selector: 'fact-if[can]', load: loadPermissionObserver },
  {
    selector: 'fact-list:is([order],[drop])',
    isLarge: true,
    load: async () => (await import('../fact-list/moving.ts')).loadMoving(),
  },
  { selector: 'fact-conflict', load: () => import('../fact-conflict/conflict-chooser.ts') },
  { selector: 'fact-status', load: () => import('../fact-status/status-panel.ts') },
  { selector: 'fact-account', load: () => import('../fact-account/account-panel.ts') },
  { selector: 'fact-inspector', load: () => import('../fact-inspector/inspector-panel.ts') },
  { selector: 'input[type=file]', load: () => import('../controls/scale-picture.ts') },
  { selector: 'input[type=file], [fact-src], [fact-poster]', load: () => import('./file-binding.ts') },
  { selector: '[command="--copy"]', load: async () => (await import('./copy-command.ts')).listenForCopies() },
  { selector: 'fact-account, fact-inspector', load: loadOfflineParts },
]);

/** In milliseconds after the script has run. */
const LATER = 4000;

function fetchPart(part: Part): void {
  const retry = (): void => addEventListener('online', () => part.load().catch(retry), { once: true });
  if (!unfetched.delete(part)) return;
  if (navigator.onLine) part.load().catch(retry);
  else retry();
}

export function fetchPartsFor(top: ParentNode): void {
  const find = (selector: string): Element[] => [
    ...(isElement(top) && unmasked(top).matches(selector) ? [top] : []),
    ...unmasked(top).querySelectorAll(selector),
  ];
  for (const part of unfetched) if (find(part.selector).length > 0) fetchPart(part);
  for (const { content } of find('template') as Partial<HTMLTemplateElement>[]) if (content) fetchPartsFor(content);
}

/** These serve the tags that a framework has yet to render, and the client's own methods. A page with no script has neither. */
export function fetchSmallPartsLater(): void {
  setTimeout(() => {
    if ([...document.scripts].every(({ src, type }) => /json/.test(type) || /\/factline\.js(\?|$)/.test(src))) return;
    for (const part of unfetched) if (!part.isLarge) fetchPart(part);
  }, LATER);
}
