import { quote } from '../../src/text/error.ts';
import { markupMistake } from '../base/errors.ts';

/** The size of a page when a list scrolls and gives no `limit`. */
const SCROLL_PAGE = 50;

/** How many rows a list shows: `limit`, and that many again for each request for more. */
export class Paging {
  readonly #onMore: () => void;
  #size = Infinity;
  #pages = 1;
  #scrolls = false;
  #spec: string | null = null;
  #observer: IntersectionObserver | undefined;
  #observed: Element | undefined;

  constructor(onMore: () => void) {
    this.#onMore = onMore;
  }

  get count(): number {
    return this.#size * this.#pages;
  }

  /** One row past those shown tells whether there are more. */
  get wanted(): number {
    return this.count + 1;
  }

  /** Reads a list's attributes. Another `spec` or `limit` goes back to the first page. */
  configure(list: Element): void {
    const [limit, more, spec] = ['limit', 'more', 'spec'].map((name) => list.getAttribute(name)?.trim() || null);
    if (limit && !/^\d+$/.test(limit)) throw markupMistake(`"limit" takes a whole number, not ${quote(limit)}.`);
    if (more && more !== 'scroll') throw markupMistake(`"more" takes only "scroll", not ${quote(more)}.`);
    const size = limit ? Number(limit) : more ? SCROLL_PAGE : Infinity;
    if (size !== this.#size || spec !== this.#spec) this.#pages = 1;
    [this.#size, this.#spec, this.#scrolls] = [size, spec, Boolean(more)];
  }

  more(): void {
    this.#pages++;
  }

  /** With `more="scroll"`, asks for more when this element comes near the screen. Nothing ends the watch. */
  watch(last: Element | undefined): void {
    const target = this.#scrolls ? last : undefined;
    if (target === this.#observed) return;
    this.#observer?.disconnect();
    this.#observed = target;
    if (!target) return;
    this.#observer ??= new IntersectionObserver(
      (entries) => entries.some((entry) => entry.isIntersecting && entry.target === this.#observed) && this.#onMore(),
      { rootMargin: '200px' },
    );
    this.#observer.observe(target);
  }
}
