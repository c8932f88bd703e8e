// Notices when the end of a list nears the screen, for `more="scroll"`. It adds no element of its own, since one would
// disturb a grid, a table or `:last-child`.

import type { Stoppable } from '../../src/engine/watcher.ts';
import { unmasked } from '../../src/markup/element.ts';
import { isElement, listenTo, nearest } from '../element/dom.ts';

/** In pixels. */
const MARGIN = 200;

/** The nodes of a list's rows. */
export interface RowNodes {
  readonly parent: Element;
  readonly nodes: readonly Node[];
  /** Set when a framework renders the rows, so that the nodes may be containers of them, or other content. */
  readonly isForeign: boolean;
}

function lastRectOf(text: Node): DOMRect | undefined {
  const range = new Range();
  range.selectNode(text);
  return [...range.getClientRects()].at(-1);
}

/** The last element or text that takes up room. It looks past what is hidden, and into what has no box of its own. */
function lastShown(nodes: readonly Node[], isForeign: boolean): Node | undefined {
  for (const node of nodes.toReversed()) {
    if (node instanceof Text && node.data.trim() && lastRectOf(node)) return node;
    if (!isElement(node) || (isForeign && unmasked(node).slot)) continue;
    const hasBox = unmasked(node).getClientRects().length > 0;
    // A container is on the screen as soon as its first row is.
    const entered = hasBox
      ? isForeign && unmasked(node).querySelector(':scope > * + *, :scope > :only-child > *')
      : isBoxless(node);
    const shown = (entered && lastShown(childrenOf(node), isForeign)) || (hasBox && node);
    if (shown) return shown;
  }
  return undefined;
}

function isBoxless(element: Element): boolean {
  return getComputedStyle(element).display === 'contents';
}

function childrenOf(element: Element): Node[] {
  return element instanceof HTMLSlotElement
    ? element.assignedNodes({ flatten: true })
    : [...unmasked(unmasked(element).shadowRoot ?? element).childNodes];
}

export class EndWatcher {
  readonly #findRows: () => RowNodes;
  readonly #onEnd: () => void;
  readonly #observer: IntersectionObserver;
  #listeners: Stoppable[] | undefined;
  #frame = 0;
  /** What was last in the list when the observer was set. */
  #last: Node | undefined;
  /** How many elements a framework had rendered when more rows were last asked for. */
  #askedAt: number | undefined;

  constructor(findRows: () => RowNodes, onEnd: () => void) {
    this.#findRows = findRows;
    this.#onEnd = onEnd;
    const margins = { rootMargin: `${MARGIN}px`, scrollMargin: `${MARGIN}px` };
    this.#observer = new IntersectionObserver((entries) => entries.at(-1)!.isIntersecting && this.#reached(), margins);
  }

  /** Call it whenever the rows have changed. Rows may also change their look with no word to the list, so scrolling looks again. */
  watch(list: Element): void {
    this.#listeners ??= [...new Set([list.getRootNode(), document])].map((root) =>
      listenTo(root, ['scroll'], () => this.#lookSoon()),
    );
    this.#lookSoon();
  }

  stop(): void {
    this.#listeners?.forEach((listener) => listener.stop());
    this.#observer.disconnect();
    cancelAnimationFrame(this.#frame);
    [this.#listeners, this.#last, this.#frame] = [undefined, undefined, 0];
  }

  /** It waits for a frame, by when the rows have their content and the browser must lay them out anyway. */
  #lookSoon(): void {
    this.#frame ||= requestAnimationFrame(() => {
      const { parent, nodes, isForeign } = this.#findRows();
      this.#frame = 0;
      this.#last = lastShown(nodes, isForeign);
      // Only an element with a box can be observed. The one around stands in for a text, or for rows that are all hidden.
      const target = nearest(this.#last ?? parent, (node) => isElement(node) && !isBoxless(node));
      this.#observer.disconnect();
      if (target) this.#observer.observe(target as Element);
    });
  }

  #reached(): void {
    if (!this.#listeners) return;
    const { parent, nodes, isForeign } = this.#findRows();
    const last = lastShown(nodes, isForeign);
    if (last !== this.#last) return this.#lookSoon();
    if (last instanceof Text && lastRectOf(last)!.top > innerHeight + MARGIN) return;
    // A framework must have rendered the last page before it gets another.
    const rendered = isForeign ? parent.getElementsByTagName('*').length : undefined;
    if (isForeign && rendered === this.#askedAt) return;
    this.#askedAt = rendered;
    this.#onEnd();
  }
}
