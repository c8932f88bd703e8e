// What rows and lists are called when a move is announced.

import { unmasked } from '../../../src/markup/element.ts';

const LONGEST_NAME = 80;

function labelOf(element: Element | null | undefined): string | undefined {
  if (!element) return undefined;
  const root = unmasked(element).getRootNode() as Document;
  const ids = unmasked(element).getAttribute('aria-labelledby')?.split(/\s+/) ?? [];
  const named = ids.map((id) => root.getElementById(id)?.textContent ?? '').join(' ');
  return named.trim() || unmasked(element).getAttribute('aria-label')?.trim() || undefined;
}

const shortened = (text: string): string => [...text.replace(/\s+/g, ' ').trim()].slice(0, LONGEST_NAME).join('');

/** A row is called by its label, or else by its first line of text. */
export function spokenNameOfRow(row: HTMLElement): string {
  const lines = unmasked(row).innerText.split('\n');
  return shortened(labelOf(row) ?? lines.find((line) => /[\p{L}\p{N}]/u.test(line)) ?? '');
}

/** A list is called by its label, by that of the element that holds its rows, or by the nearest heading before it. */
export function spokenNameOfList(list: Element): string | undefined {
  let name = labelOf(list) ?? labelOf(list.querySelector('template')?.parentElement);
  for (let around = list.parentElement; around && name === undefined; around = unmasked(around).parentElement) {
    const headings = [...unmasked(around).querySelectorAll('h1,h2,h3,h4,h5,h6')];
    const heading = headings.findLast((each) => list.compareDocumentPosition(each) & Node.DOCUMENT_POSITION_PRECEDING);
    name = heading?.textContent ?? labelOf(around);
  }
  return name && shortened(name);
}
