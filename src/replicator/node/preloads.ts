// A page finds out one step at a time what it needs: the script, then its models and the code that syncs. A `Link` header
// names them all with the page, so that they load side by side.

import { posix } from 'node:path';
import { attributeOf, elementsIn, type MarkupElement } from '../../markup/element.ts';
import { parseHtml } from '../../markup/parse-html.ts';

/** Proxies refuse an answer whose headers come to more than 4 kB. */
const LONGEST_HEADER = 2000;

/** The parts of the bundle, by the names of their files, without which an element shows nothing or the wrong thing. */
const PARTS: readonly [name: string, isNeededBy: (element: MarkupElement) => unknown][] = [
  ['sync-engine', (element) => element.localName === 'fact-client' && attributeOf(element, 'replicator')],
  ['catalogue', (element) => element.localName === 'fact-messages'],
  ['markdown', (element) => attributeOf(element, 'format')?.toLowerCase() === 'markdown'],
];

const STATIC_IMPORT = /\b(?:from|import)"\.\/(factline-[\w.-]+\.js)"/g;

/** Gives the text of the file at an address that is relative to the page, if the site has that file. */
export type ReadFile = (address: string) => Promise<string | undefined>;

/** An address on this site, in a form that a header can hold. Anything else is left for the browser to find. */
function plainAddress(element: MarkupElement): string | undefined {
  const address = attributeOf(element, element.localName === 'link' ? 'href' : 'src');
  return address && /^(?!\/\/)[\w./~%?=&@+-]+$/.test(address) ? address : undefined;
}

/** With any of these attributes, a style sheet may not be needed, or may be fetched in another way than its preload. */
function isPlainSheet(element: MarkupElement): boolean {
  const isSpecial = ['media', 'disabled', 'integrity', 'crossorigin'].some((name) => element.getAttribute(name) !== null);
  return element.localName === 'link' && attributeOf(element, 'rel')?.toLowerCase() === 'stylesheet' && !isSpecial;
}

async function chunksOf(script: string, elements: readonly MarkupElement[], read: ReadFile): Promise<string[]> {
  const code = (await read(script)) ?? '';
  const beside = (name: string): string => posix.join(posix.dirname(script.replace(/\?.*/, '')), name);
  const names = PARTS.filter(([, isNeededBy]) => elements.some(isNeededBy)).flatMap(
    ([part]) => new RegExp(`import\\(.\\./(factline-${part}-[\\w-]{8}\\.js)`).exec(code)?.[1] ?? [],
  );
  const chunks = new Set(names.map(beside));
  for (const chunk of chunks) for (const [, name] of (await read(chunk))?.matchAll(STATIC_IMPORT) ?? []) chunks.add(beside(name));
  return [...chunks];
}

/** The `Link` header for a page. It is empty for one that does not use Factline. */
export async function preloadsOf(html: string, read: ReadFile): Promise<string> {
  const elements = /<fact-/i.test(html) ? elementsIn(parseHtml(html)) : [];
  // A header's addresses do not follow a `<base>`.
  if (elements.some(({ localName }) => localName === 'base')) return '';
  const addresses = (pattern: RegExp): string[] => [
    ...new Set(elements.filter(({ localName }) => pattern.test(localName)).flatMap((element) => plainAddress(element) ?? [])),
  ];
  const script = addresses(/^script$/).find((address) => /(^|\/)factline\.js(\?|$)/.test(address));
  const chunks = script ? await chunksOf(script, elements, read) : [];
  const sheets = elements.filter(isPlainSheet).flatMap((element) => plainAddress(element) ?? []);
  const links = [
    // A browser asks in this order, over few connections, so what the page needs first must not queue behind the rest.
    ...sheets.map((address) => `<${address}>; rel=preload; as=style`),
    ...(script ? [`<${script}>; rel=modulepreload`] : []),
    ...addresses(/^fact-(model|messages)$/).map((address) => `<${address}>; rel=preload; as=fetch; crossorigin`),
    ...chunks.map((address) => `<${address}>; rel=modulepreload`),
  ];
  while (links.join(', ').length > LONGEST_HEADER) links.pop();
  return links.join(', ');
}
