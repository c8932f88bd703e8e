// Lets a link such as `#a-heading` lead to a heading in markdown. The names are those that GitHub gives.

import Slugger from 'github-slugger';
import { readParameter } from '../page/url.ts';

/** Anyone may write markdown. With this before each id, a heading cannot pose as one of the page's own elements. */
const PREFIX = 'user-content-';
const LONGEST_NAME = 200;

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

/** Gives the headings of one text their ids, and points its own links at them. */
export function linkHeadings(content: DocumentFragment): void {
  const slugger = new Slugger();
  const headings = new Map<string, Element>();
  for (const heading of content.querySelectorAll('h1, h2, h3, h4, h5, h6')) {
    const name = slugger.slug(heading.textContent.trim().slice(0, LONGEST_NAME));
    heading.id = PREFIX + name;
    // The parser has percent-encoded the addresses of links.
    headings.set(`#${encodeURIComponent(name).toLowerCase()}`, heading);
  }
  for (const link of content.querySelectorAll<HTMLAnchorElement>('a[href^="#"]')) {
    const heading = headings.get(link.getAttribute('href')!.toLowerCase());
    if (!heading) continue;
    link.setAttribute('href', `#${heading.id}`);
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
