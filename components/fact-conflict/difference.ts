// A long text in conflict, shown by what sets it apart.

import { diffArrays, type ArrayChange } from 'diff';
import { CONFLICT } from '../../src/text/messages/conflict.ts';
import { renderText } from '../formats/long-text.ts';
import { say } from '../messages/say.ts';
import { WORD } from './merge.ts';

/** A longer text, or one of several lines, is not put on a button. */
const LONGEST_LABEL = 80;

/** How many characters are shown on each side of a change. */
const CONTEXT = 60;

/** Past these a comparison would hold up the page, so the text is shown by its start. */
const LONGEST_COMPARED = 200_000;
const LIMITS = { maxEditLength: 1000, timeout: 30 };

export const DIFFERENCE_STYLES = `:where(.fact-version){margin:.75em 0}
:where(.fact-version blockquote){margin:.25em 0;padding-inline-start:.75em;border-inline-start:3px solid #8888;
white-space:pre-wrap;overflow-wrap:anywhere;max-height:16em;overflow:auto}
:where(.fact-version ins){background:#2a54}:where(.fact-version del){background:#e334}`;

export function isLongText(text: string): boolean {
  return !text.startsWith('data:') && (text.length > LONGEST_LABEL || text.includes('\n'));
}

export function canCompare(text: string): boolean {
  return text.length <= LONGEST_COMPARED;
}

function create<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...children: (Node | string)[]): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function startOf(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/\s+\S{0,20}$|[\ud800-\udbff]$/, '')}…` : text;
}

function endOf(text: string, length: number): string {
  return text.length > length ? `…${text.slice(-length).replace(/^\S{0,20}\s+|^[\udc00-\udfff]/, '')}` : text;
}

function changesOf(reference: string, text: string): ArrayChange<string>[] | undefined {
  const words = (whole: string): string[] => whole.match(WORD) ?? [];
  return canCompare(reference) && canCompare(text) ? diffArrays(words(reference), words(text), LIMITS) : undefined;
}

function changeNode(
  { value, added, removed }: ArrayChange<string>,
  index: number,
  { length }: readonly unknown[],
): Node | string {
  const text = value.join('');
  if (added || removed) return create(added ? 'ins' : 'del', renderText(text));
  if (text.length <= 2 * CONTEXT) return text;
  const [start, end] = [index > 0 ? startOf(text, CONTEXT) : '', index < length - 1 ? endOf(text, CONTEXT) : ''];
  return start && end ? `${start}\n${end}` : start || end || startOf(text, CONTEXT);
}

/** It can be scrolled, so the keyboard must reach it. */
function quotation(...children: (Node | string)[]): HTMLElement {
  return Object.assign(create('blockquote', ...children), { dir: 'auto', tabIndex: 0 });
}

/**
 * Shows how a text differs from `reference`, then the whole text on demand, and then a button, which is not around the text
 * so that this can be selected. `label` gives the button's words, from the first words that are new.
 */
export function createVersion(host: Element, text: string, reference: string, label: (excerpt: string) => string): HTMLElement {
  const changes = changesOf(reference, text);
  const whole = create('details', create('summary', say(host, CONFLICT.wholeText)));
  const excerpt = changes?.find(({ added, value }) => added && value.join('').trim())?.value.join('') ?? text;
  const button = create('button', label(startOf(excerpt.trim(), LONGEST_LABEL / 2) || say(host, CONFLICT.empty)));
  const version = create('div', quotation(...(changes?.map(changeNode) ?? [startOf(text, 10 * CONTEXT)])), whole, button);
  whole.addEventListener('toggle', () => whole.append(quotation(renderText(text))), { once: true });
  button.type = 'button';
  version.className = 'fact-version';
  return version;
}
