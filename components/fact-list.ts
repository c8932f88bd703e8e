import type { ListView } from '../src/client/list-view.ts';
import type { ListChange, ListRow } from '../src/engine/live-list.ts';
import { compileQuery } from '../src/specification/path/compile.ts';
import type { Query } from '../src/specification/scope.ts';
import { FactElement } from './base/fact-element.ts';
import type { Frame } from './base/frame.ts';
import { provide } from './base/providers.ts';
import { busyWith, schedule } from './base/queue.ts';
import { isStateSlot, showSlot } from './base/state.ts';
import { emit } from './base/tree.ts';
import { ListFrame } from './lists/list-frame.ts';
import { ListItems } from './lists/list-items.ts';
import { Paging } from './lists/paging.ts';
import { queriesOfRows } from './lists/preload.ts';
import { refreshAll } from './lists/refresh.ts';
import { RowMaker } from './lists/row-maker.ts';
import { RowRenderer } from './lists/row-renderer.ts';
import { compileOrder } from './lists/sorting.ts';
import type { Prepared } from './templates/template.ts';

/**
 * One row for each result of `spec`. Rows appear where its `<template>` stands, and keep their nodes when they move.
 *
 * @tag fact-list
 * @attr {string} spec - A path, or a specification in Jinaga's language.
 * @attr {string} as - The name by which `$name` finds the row.
 * @attr {string} sort - Paths to order by, each with `-` for descending. Ties go by hash.
 * @attr {number} limit - How many rows to show, and how many more each time.
 * @attr {'scroll'} more - Shows more rows as the last one nears the screen.
 * @attr {string} template - The id of a `<template>` elsewhere.
 * @attr {string} item - A custom element to make for each row. It is given `.fact`.
 * @attr {'true' | 'false'} live - With `false`, the list fetches once and the replicator pushes nothing.
 * @slot loading - Shown while nothing is known yet.
 * @slot empty - Shown when there are no rows.
 * @slot ready - Shown when there are rows.
 * @slot stale - Shown while the replicator has not confirmed the rows.
 * @slot denied - Shown when no rule shares the rows. `$error` is the reason.
 * @slot error - Shown after a mistake or a failure. `$error` is the message.
 * @fires fact-change - `items` has changed.
 * @fires fact-error - An attribute has a mistake, or the facts cannot be read.
 */
export class FactList extends FactElement {
  static override readonly observedAttributes = ['spec', 'as', 'sort', 'limit', 'more', 'template', 'item', 'live'];

  declare spec: string | null;
  declare as: string | null;
  declare sort: string | null;
  declare more: 'scroll' | null;
  declare template: string | null;
  declare item: string | null;
  readonly #frame = new ListFrame();
  readonly #renderer = new RowRenderer(this.consumer);
  readonly #paging = new Paging(() => this.showMore());
  #query: Query | undefined;
  #view: ListView | undefined;
  #maker: RowMaker | undefined;
  #slotted: Element[] | undefined;
  #items: readonly unknown[] | undefined;
  /** The results, and how many of them were shown, as of the last `fact-change`. Nothing when one is due. */
  #told: readonly [results: readonly ListRow[] | undefined, count: number] | undefined = [undefined, 0];
  #hasLoaded = false;

  constructor() {
    super();
    provide(this, this.#frame);
    this.addEventListener('command', this);
  }

  get limit(): number | null {
    return this.hasAttribute('limit') ? Number(this.getAttribute('limit')) : null;
  }

  set limit(limit: number | string | null | undefined) {
    this.reflect('limit', limit);
  }

  get live(): boolean {
    return this.flag('live', true);
  }

  set live(live: boolean | string | null | undefined) {
    this.reflect('live', live);
  }

  /** The rows as plain data, sorted and limited: facts, values, or objects with the members of a projection. */
  get items(): readonly unknown[] {
    this.revision.track();
    return (this.#items ??=
      this.#view?.rows.slice(0, this.#paging.count).map((row) => this.#frame.items!.itemOf(row)) ?? []);
  }

  /** Whether `limit` is holding rows back. Also the attribute `has-more`, for CSS. */
  get hasMore(): boolean {
    this.revision.track();
    return (this.#view?.rows.length ?? 0) > this.#paging.count;
  }

  /** Shows `limit` more rows, as the command `--more` does. */
  showMore(): void {
    if (this.hasMore) this.#paging.more();
    this.#view?.want(this.#paging.wanted);
    this.consumer.flush();
  }

  /** Fetches the list and everything in it again, as the command `--refresh` does. Rejects on failure. */
  async refresh(): Promise<void> {
    await this.updateComplete;
    await busyWith(this, refreshAll(this.consumer));
  }

  /** @internal */
  handleEvent({ command }: Event & { command?: string }): void {
    if (command === '--more') this.showMore();
    // The list's state tells of a failure.
    if (command === '--refresh') this.refresh().catch(() => {});
  }

  /** @internal */
  start(frame: Frame): void {
    const { client, scope, model, bindings } = frame;
    this.#view = this.#maker = this.#frame.message = undefined;
    this.#paging.configure(this);
    const spec = this.getAttribute('spec');
    // A framework may set it later.
    if (spec === null) return;
    const query = (this.#query = compileQuery(spec, scope, model, 'facts'));
    const order = { ...compileOrder(this, query, model), wanted: this.#paging.wanted };
    this.#view = this.consumer.hold(client.views.list(query, bindings, order, frame.live && this.live, this));
    this.#frame.items = this.consumer.hold(new ListItems(client.device.store.graph, query, () => this.#itemChanged()));
  }

  /** @internal */
  viewChanged(change?: ListChange): void {
    for (const row of change?.removed ?? []) this.#frame.items!.forget(row);
    if (change) this.#told = this.#items = undefined;
    this.consumer.flush();
  }

  /** @internal */
  render(isStarted: boolean): void {
    const { frame, error } = this.consumer;
    if (!isStarted) this.#view = this.#maker = undefined;
    const view = this.#view;
    const count = Math.min(view?.rows.length ?? 0, this.#paging.count);
    const isComplete = this.#showRows(count);
    // While a long list fills for the first time, it is not yet ready.
    const isFilling = !isComplete && /loading|empty/.test(this.state);
    const state = isFilling || (isStarted && !view) ? 'loading' : this.consumer.state;
    this.#paging.watch(isComplete && this.hasMore ? this.#renderer.lastElement : undefined);
    this.#changed(view?.isOpen ? view.rows : undefined, count, isComplete);
    if (!frame) return this.#frame.close();

    this.#frame.follow(frame, error?.message ?? '');
    this.setState(state);
    this.toggleAttribute('has-more', this.hasMore);
    showSlot((this.#slotted ??= [...this.children].filter(isStateSlot)), state, !view?.rows.length);
  }

  /** @internal */
  contentChanged(): void {
    this.#slotted = undefined;
    this.#renderer.markupChanged();
    if (this.consumer.frame) this.consumer.flush();
  }

  /** Tells whether all the rows are there yet. */
  #showRows(count: number): boolean {
    const { frame, state } = this.consumer;
    const view = this.#view;
    if (!view) {
      if (!(frame?.blocked && frame.isInterim && state === 'loading')) this.#renderer.clear();
      return true;
    }
    const pattern = this.#renderer.findPattern();
    if (pattern !== this.#maker?.pattern) {
      this.#maker = pattern ? new RowMaker(pattern, this.#query!, frame!, this, this.#frame.items!) : undefined;
      if (typeof pattern === 'object' && !frame!.repeats) this.#preload(pattern, frame!);
    }
    // Until the new results are in memory, the rows that are there stay.
    return (!view.isOpen && state === 'loading') || this.#renderer.show(view.rows, count, this.#maker);
  }

  #preload(content: Prepared, { client, model, bindings, live }: Frame): void {
    for (const query of queriesOfRows(content, this.#query!, this.as, model)) {
      this.consumer.hold(client.views.prepare(query, bindings, live && this.live));
    }
  }

  /** Something has changed inside a projection. */
  #itemChanged(): void {
    for (const row of this.#renderer.rows) this.#maker?.giveFact(row);
    this.#told = this.#items = undefined;
    this.consumer.flush();
  }

  #changed(results: readonly ListRow[] | undefined, count: number, isComplete: boolean): void {
    if (this.#told && this.#told[0] === results && this.#told[1] === count) return;
    this.#items = undefined;
    this.revision.bump();
    if (!isComplete) return;
    this.#told = [results, count];
    // The first rows of a list inside a row are no news, unless a script renders them.
    const isNews = this.#hasLoaded || !this.consumer.frame?.repeats || !this.#maker;
    this.#hasLoaded = Boolean(results);
    if (!isNews || !this.consumer.frame) return;
    const detail = Object.defineProperty({}, 'items', { enumerable: true, get: () => this.items });
    schedule({ run: () => emit(this, 'fact-change', detail) }, true);
  }
}
