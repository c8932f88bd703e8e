// Tells a screen reader of something that others see happen.

import { unmasked } from '../../src/markup/element.ts';
import { isElement, nearest } from '../element/dom.ts';
import { markAsOurs } from './copies.ts';

let region: HTMLElement | undefined;

/**
 * Puts the live region in the page. A screen reader hears only changes to one that is there already, so call this ahead of
 * `announce`. Behind a modal dialog it would be silent, so it goes into the dialog that holds the element.
 */
export function prepareToAnnounce(element: Element): HTMLElement {
  if (!region) {
    region = markAsOurs(document.createElement('div'));
    Object.assign(region, { ariaLive: 'assertive', ariaAtomic: 'true' });
    region.style.cssText = 'position:fixed;top:0;width:1px;height:1px;overflow:hidden;clip-path:inset(50%);white-space:nowrap';
  }
  const parent = (nearest(element, (node) => isElement(node) && unmasked(node).matches(':modal')) as Element) ?? document.body;
  if (region.parentNode !== parent) parent.append(region);
  return region;
}

export function announce(element: Element, text: string): void {
  prepareToAnnounce(element).textContent = text;
}
