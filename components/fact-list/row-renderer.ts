import type { ListRow } from '../../src/engine/live-list.ts';
import { attributeOf } from '../../src/markup/element.ts';
import { readAttribute } from '../../src/markup/tags.ts';
import { nextTask } from '../../src/storage/slices.ts';
import { quote } from '../../src/text/error.ts';
import type { TagController } from '../element/controller.ts';
import { byId, isTemplate } from '../element/dom.ts';
import { markupMistake } from '../element/errors.ts';
import { busyWith } from '../element/queue.ts';
import { checkContainer } from '../page/containers.ts';
import { isBroken } from '../page/copies.ts';
import { rendered } from '../page/take-over.ts';
import { templatesOf, TemplateSource } from '../page/template-source.ts';
import type { RowNodes } from './end-watcher.ts';
import type { RowMaker, RowPattern } from './row-maker.ts';
import { Rows } from './rows.ts';

/** Enough rows to fill a screen. */
const FIRST_SLICE = 64;
/** How many elements to stamp in each later slice: some tens of milliseconds of work. */
const ELEMENTS_IN_SLICE = 3000;
/** The longest wait for a paint, in milliseconds. A page in the background never paints. */
const LONGEST_PAINT = 100;

/** How long slices may follow each other with no pause, while the user does nothing. */
const LONGEST_RUN = 1000;

/** Each pause makes the browser lay out the rows so far. So if the browser can tell, it pauses only for waiting input. */
function mustPause(runningSince: number): boolean {
  const { scheduling } = navigator as { scheduling?: { isInputPending(options: object): boolean } };
  return (scheduling?.isInputPending({ includeContinuous: true }) ?? true) || performance.now() > runningSince + LONGEST_RUN;
}

function afterPaint(): Promise<void> {
  return new Promise((resolve) => {
    requestAnimationFrame(resolve);
    setTimeout(resolve, LONGEST_PAINT);
  }).then(nextTask);
}

/** Keeps a list's rows in the page: finds what they are made from and where they go, and stamps many in slices. */
export class RowRenderer {
  readonly #controller: TagController;
  readonly #source: TemplateSource;
  /** The list's own template, which marks the place of the rows. `null` when it must be looked for. */
  #anchor: HTMLTemplateElement | undefined | null = null;
  #rows: Rows | undefined;
  #pattern: RowPattern | undefined;
  /** It is `waiting` between two slices of a long list, and `due` when the next slice may be stamped. */
  #slicing: 'waiting' | 'due' | undefined;
  #runningSince = 0;

  constructor(controller: TagController) {
    this.#controller = controller;
    this.#source = new TemplateSource(controller);
  }

  get rows(): Rows['shown'] {
    return this.#rows?.shown ?? [];
  }

  get rowNodes(): RowNodes {
    const list = this.#controller.element;
    if (!this.#pattern) return { parent: list, nodes: [...list.childNodes], isForeign: true };
    return { parent: this.#rows!.parent, nodes: this.rows.flatMap(({ nodes }) => nodes), isForeign: false };
  }

  markupChanged(): void {
    if (isBroken(this.#rows?.marker)) this.#rows!.clear();
    this.#anchor = null;
  }

  /** What rows are made from now. There is nothing when a framework renders them, or the template has yet to arrive. */
  findPattern(): RowPattern | undefined {
    const list = this.#controller.element;
    if (this.#anchor === null) [this.#anchor] = templatesOf(list);
    const [item, id] = [readAttribute(list, 'item'), attributeOf(list, 'template')];
    const template = item ? undefined : id ? byId(list, id) : this.#anchor;
    if (template && !isTemplate(template))
      throw markupMistake(`${quote(id!)} is the id of a <${template.localName}>. Name a <template>.`);
    this.#source.follow(template);
    return item || this.#source.content;
  }

  /** Shows the first `count` results, and tells whether they are all there yet. If not, it renders the list again. */
  show(results: readonly ListRow[], count: number, maker: RowMaker | undefined): boolean {
    const list = this.#controller.element;
    const [pattern, anchor] = [maker?.pattern, this.#anchor ?? undefined];
    const parent = anchor?.parentElement ?? list;
    if (pattern !== this.#pattern || parent !== this.#rows?.parent || anchor !== this.#rows.anchor) {
      this.#rows?.clear();
      this.#rows = new Rows(parent, anchor);
      this.#pattern = pattern;
      if (typeof pattern === 'object') checkContainer(list, pattern.fragment, parent);
    }
    if (!maker) return true;
    const copies = rendered.get(list);
    if (copies?.size) this.#rows.adopt(copies, results.slice(0, count), maker);
    const size = typeof pattern === 'object' ? pattern.size + 1 : 10;
    const most = this.#slicing === 'due' ? Math.ceil(ELEMENTS_IN_SLICE / size) : FIRST_SLICE;
    const isComplete = this.#rows.update(results, count, maker, most);
    if (this.#slicing === 'waiting') return isComplete;
    if (!isComplete) void busyWith(list, this.#resumeLater());
    this.#slicing = isComplete ? undefined : 'waiting';
    return isComplete;
  }

  clear(): void {
    this.#rows?.clear();
    this.#source.stop();
    this.#anchor = null;
  }

  async #resumeLater(): Promise<void> {
    const pause = !this.#slicing ? afterPaint() : mustPause(this.#runningSince) && nextTask();
    await pause;
    if (pause) this.#runningSince = performance.now();
    this.#slicing = 'due';
    this.#controller.requestRender();
  }
}
