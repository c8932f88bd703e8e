import { pagesIn, pageSizeOf } from '../../src/markup/rows.ts';
import { readAttribute } from '../../src/markup/tags.ts';
import type { TagController } from '../element/controller.ts';
import { followAddress, readParameter, writeParameter } from '../page/url.ts';

/** How many rows a list shows: `limit`, and that many again for each request for more. With `param`, the address says so. */
export class Paging {
  scrolls = false;
  #size = Infinity;
  #pages = 1;
  #spec: string | undefined;
  #param: string | undefined;

  get count(): number {
    return this.#size * this.#pages;
  }

  /** One row past those shown tells whether there are more. */
  get wanted(): number {
    return this.count + 1;
  }

  /** Reads a list's attributes. Another `spec` or `limit` goes back to the first page. */
  configure(controller: TagController): void {
    const [more, spec, param] = ['more', 'spec', 'param'].map((name) => readAttribute(controller.element, name));
    const size = pageSizeOf(controller.element);
    // A framework may set the attributes one by one, and that must not clear the address.
    if ((size !== this.#size || spec !== this.#spec) && this.#spec && this.#pages > 1) this.#turnTo(1);
    [this.#size, this.#spec, this.#param, this.scrolls] = [size, spec, param, Boolean(more)];
    if (param) followAddress(controller);
    this.readAddress();
  }

  /** Returns whether the address has changed the count. */
  readAddress(): boolean {
    if (!this.#param) return false;
    const former = this.#pages;
    this.#pages = pagesIn(readParameter(this.#param), this.#size);
    return this.#pages !== former;
  }

  more(): void {
    this.#turnTo(this.#pages + 1);
  }

  #turnTo(pages: number): void {
    this.#pages = pages;
    if (this.#param) writeParameter(this.#param, pages > 1 ? String(this.count) : undefined);
  }
}
