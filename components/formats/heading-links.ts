// Lets a link such as `#a-heading` lead to a heading in markdown.

import { HEADING_PREFIX as PREFIX } from '../../src/markup/markdown.ts';
import { readParameter } from '../page/url.ts';

/** The address for which a heading was last scrolled to, so that an edit of the text does not scroll again. */
let reached: string | undefined;

/** The browser looks for the address's fragment before the markdown is there, and does not know of the prefix. */
function scrollToFragment(root: Node): void {
  const name = readParameter('#');
  const find = (id: string): HTMLElement | null => (root as Document).getElementById?.(id);
  const heading = name && reached !== location.href && find(name.startsWith(PREFIX) ? name : PREFIX + name.toLowerCase());
  if (!heading || (document.querySelector(':target') ?? heading) !== heading) return;
  reached = location.href;
  heading.scrollIntoView();
}

addEventListener('hashchange', () => {
  reached = undefined;
  // The browser has scrolled already if it found the element itself.
  if (!document.querySelector(':target')) scrollToFragment(document);
});

/** Makes the links of one text reach its own headings. */
export function followHeadingLinks(content: DocumentFragment): void {
  const headings = new Map([...content.querySelectorAll('[id]')].map((heading) => [`#${heading.id}`, heading]));
  for (const link of content.querySelectorAll<HTMLAnchorElement>('a[href^="#"]')) {
    const heading = headings.get(link.getAttribute('href')!);
    if (!heading) continue;
    link.addEventListener('click', (event) => {
      // The browser would miss a heading in a shadow root, or go to an earlier text that has the same one.
      if (document.getElementById(heading.id) === heading) return;
      event.preventDefault();
      heading.scrollIntoView();
    });
  }
  const [first] = headings.values();
  if (first && location.hash) requestAnimationFrame(() => scrollToFragment(first.getRootNode()));
}
