import { type ListOptions, type ListResults, type QueryObserver, sortedBy } from '../src/client/for-tags.ts';
import type { QueryContext } from '../src/client/queries.ts';
import { attributeOf } from '../src/markup/element.ts';
import { compileSortKeys, compileSpec, rowScopes } from '../src/markup/scopes.ts';
import { isOn, isStateSlot, readAttribute } from '../src/markup/tags.ts';
import { queriesOfRows } from '../src/markup/walk.ts';
import type { Model } from '../src/model/model.ts';
import { rowScope } from '../src/specification/path/scopes.ts';
import type { Query } from '../src/specification/scope.ts';
import { provide } from './context/providers.ts';
import { SlotContext, type TagContext, withKeep } from './context/tag-context.ts';
import type { FlagValue } from './element/define.ts';
import { emit, isSame, writeAttribute } from './element/dom.ts';
import { FactElement } from './element/fact-element.ts';
import { LazyModule } from './element/lazy-element.ts';
import { busyWith, schedule } from './element/queue.ts';
import { showSlot } from './element/state.ts';
import { csvOfList, exportList, refreshAll } from './fact-list/commands.ts';
import { EndWatcher } from './fact-list/end-watcher.ts';
import type { MakeMovable } from './fact-list/moving.ts';
import type { MovableList } from './fact-list/moving/movable-list.ts';
import { Paging } from './fact-list/paging.ts';
import { RowMaker } from './fact-list/row-maker.ts';
import { RowRenderer } from './fact-list/row-renderer.ts';
import { languageOf } from './formats/format.ts';
import { sayError } from './messages/say.ts';
import { rendered } from './page/take-over.ts';
import { sharedContentOf, type PreparedTemplate } from './page/template.ts';

/** While it cannot be loaded, the rows are shown in their order and stay there. */
const moving = new LazyModule<MakeMovable | (() => undefined)>(
  async () => (await import('./fact-list/moving.ts')).loadMoving(),
  () => undefined,
);

/** One row for each result of `spec`. Rows appear where its `<template>` stands, and keep their nodes when they move. */
export class FactList extends FactElement {
  declare spec: string | null;
  declare as: string | null;
  declare group: string | null;
  declare sort: string | null;
  declare order: string | null;
  declare drop: string | null;
  declare more: 'scroll' | null;
  declare param: string | null;
  declare keep: 'all' | 'shown' | null;
  declare template: string | null;
  declare item: string | null;
  readonly #context = new SlotContext();
  readonly #renderer = new RowRenderer(this.controller);
  readonly #paging = new Paging();
  #endWatcher: EndWatcher | undefined;
  #query: Query | undefined;
  #observer: QueryObserver<ListResults> | undefined;
  #maker: RowMaker | undefined;
  #movable: MovableList | undefined;
  #slotted: Element[] | undefined;
  #items: readonly unknown[] | undefined;
  /** The results, their version and how many of them were shown, as of the last `fact-change`. */
  #announced: readonly unknown[] = [undefined, undefined, 0];
  #nestedVersion = 0;
  #hasLoaded = false;

  constructor() {
    super();
    provide(this, this.#context);
    this.addEventListener('command', this);
    this.#context.findRow = (item, as) => {
      const row = this.#results?.rowOf(item);
      return row && { scope: rowScope(this.#query!, row.item.fact?.type, as), bindings: row.bindings };
    };
  }

  get limit(): number | null {
    return this.hasAttribute('limit') ? Number(this.getAttribute('limit')) : null;
  }

  set limit(limit: number | string | null | undefined) {
    writeAttribute(this, 'limit', limit?.toString());
  }

  get live(): boolean {
    return isOn(this, 'live', true);
  }

  set live(live: FlagValue) {
    writeAttribute(this, 'live', live?.toString());
  }

  /** The rows as plain data, sorted and limited: facts, values, or objects with the members of a projection. */
  get items(): readonly unknown[] {
    this.signal.track();
    const results = this.#results;
    return (this.#items ??= results?.rows.slice(0, this.#paging.count).map((row) => results.itemOf(row)) ?? []);
  }

  /** Whether `limit` is holding rows back. Also the attribute `has-more`, for CSS. */
  get hasMore(): boolean {
    this.signal.track();
    const results = this.#results;
    return results !== undefined && (results.size > this.#paging.count || results.hasMore);
  }

  /** Shows `limit` more rows, as the command `--more` does. */
  showMore(): void {
    // Until the list has taken over from the server, only the attribute knows.
    if (this.hasMore || (rendered.has(this) && this.hasAttribute('has-more'))) this.#paging.more();
    this.#want();
    this.#items = undefined;
    this.controller.requestRender();
  }

  /** Fetches the list and everything in it again, as the command `--refresh` does. Rejects on failure. */
  async refresh(): Promise<void> {
    await this.updateComplete;
    await busyWith(this, refreshAll(this.controller));
  }

  /** The list's table as CSV, with all its rows, as the command `--export` downloads it. Rejects if they cannot be known. */
  async toCsv(): Promise<string> {
    await this.updateComplete;
    return csvOfList(this.controller);
  }

  /** @internal */
  handleEvent({ command, source }: Event & { command?: string; source?: Element }): void {
    if (command === '--export') void busyWith(this, exportList(this.controller, source?.parentElement ?? this));
    if (command === '--more') this.showMore();
    // A failure shows in the list's state.
    if (command === '--refresh') this.refresh().catch(() => {});
  }

  /** @internal */
  start(context: TagContext): void {
    const { client, scope, model } = context;
    this.#observer = this.#maker = this.#movable = this.#context.message = undefined;
    this.#paging.configure(this.controller);
    readAttribute(this, 'keep');
    const query = (this.#query = compileSpec(this, scope, model));
    if (!query) return;
    const options = { ...compileOrder(this, query, model), isInRow: context.isInRow, wanted: () => this.#paging.wanted };
    this.#observer = this.controller.follow(client.queries.observeList(query, this.#queryContext, options));
    if (!attributeOf(this, 'order') && !attributeOf(this, 'drop')) return;
    const content = { rows: () => this.#renderer.rows, results: () => this.#results?.rows ?? [] };
    this.#movable = moving.get(this.controller)?.(this, query, content);
  }

  /** @internal */
  render(isStarted: boolean): void {
    const { context, error } = this.controller;
    if (!isStarted) this.#observer = this.#maker = this.#movable = undefined;
    if (this.#paging.readAddress()) this.#want();
    const results = this.#results;
    const count = Math.min(results?.size ?? 0, this.#paging.count);
    const isComplete = this.#showRows(results, count);
    this.#movable?.update();
    // While a long list fills for the first time, it is not yet ready.
    const isFilling = !isComplete && /loading|empty/.test(this.state);
    const state = isFilling || (isStarted && !this.#observer) ? 'loading' : this.controller.state;
    // While a page is on its way, the end of the list says nothing about the next one.
    this.#watchEnd(this.#paging.scrolls && isComplete && this.hasMore && count === this.#paging.count);
    this.#announce(results, count, isComplete);
    if (!context) return this.#context.close();

    this.#context.follow(context, sayError(this, error));
    this.setState(state);
    this.toggleAttribute('has-more', this.hasMore);
    showSlot((this.#slotted ??= [...this.children].filter(isStateSlot)), state, !results?.size, this.controller.isKnown);
  }

  /** @internal The rows' facts load together with the list, although the rows on the screen are still the server's. */
  wait(context: TagContext): void {
    this.#context.follow(context, '');
    for (const row of rendered.get(this)!.values()) {
      row.context!.block(context, 'loading', undefined, true);
      row.context!.isInRow = true;
    }
    if (this.controller.resources.includes(this.#observer!)) this.#findMaker(context);
  }

  /** @internal */
  contentChanged(): void {
    this.#slotted = undefined;
    this.#renderer.markupChanged();
    if (this.controller.context) this.controller.requestRender();
  }

  get #results(): ListResults | undefined {
    return this.#observer?.read();
  }

  get #queryContext(): QueryContext {
    const { bindings, live } = this.controller.context!;
    return { bindings: withKeep(this, bindings), live: live && this.live };
  }

  #want(): void {
    this.#observer?.window?.want(this.#paging.wanted);
    this.#results?.want(this.#paging.wanted);
  }

  #watchEnd(isWanted: boolean): void {
    if (!isWanted) return this.#endWatcher?.stop();
    this.#endWatcher ??= new EndWatcher(
      () => this.#renderer.rowNodes,
      () => this.showMore(),
    );
    this.#endWatcher.watch(this);
  }

  /** Returns whether all the rows are in the page yet. */
  #showRows(results: ListResults | undefined, count: number): boolean {
    const { context, state } = this.controller;
    if (!this.#observer) {
      if (!(context?.blocked && context.isBetweenFacts && state === 'loading')) this.#renderer.clear();
      return true;
    }
    this.#findMaker(context!);
    // Until the new results are in memory or have arrived, the rows that are there stay.
    if ((!results || results.isAwaited) && state === 'loading') return true;
    const isComplete = this.#renderer.show(results?.rows ?? [], count, this.#maker);
    if (results && results.nestedVersion !== this.#nestedVersion) {
      this.#nestedVersion = results.nestedVersion;
      for (const row of this.#renderer.rows) this.#maker?.giveFact(row);
    }
    return isComplete;
  }

  #findMaker(context: TagContext): void {
    const pattern = this.#renderer.findPattern();
    if (pattern !== this.#maker?.pattern) {
      this.#maker = pattern ? new RowMaker(pattern, this.#query!, this.controller, this.#observer!) : undefined;
      if (typeof pattern === 'object' && !context.isInRow) this.#preload(pattern, context);
    }
  }

  /** Loads what the rows are sure to read together with the list, and not after it. */
  #preload({ fragment }: PreparedTemplate, { client, model }: TagContext): void {
    for (const scope of rowScopes(this, this.#query!).values()) {
      for (const query of queriesOfRows<Element>(fragment, scope, model, (template) => sharedContentOf(template)?.fragment)) {
        this.controller.hold(client.queries.preload(query, { ...this.#queryContext, bindings: this.#observer!.bindings }));
      }
    }
  }

  /** Renews `items` if the rows have changed, and fires `fact-change` once they are all in the page. */
  #announce(results: ListResults | undefined, count: number, isComplete: boolean): void {
    const shown = [results, results?.version, count];
    if (isSame(this.#announced, shown)) return;
    this.#items = undefined;
    this.signal.changed();
    if (!isComplete) return;
    this.#announced = shown;
    // The first rows of a list inside a row fire no event, unless a script renders them.
    const firesEvent = this.#hasLoaded || !this.controller.context?.isInRow || !this.#maker;
    this.#hasLoaded = Boolean(results);
    if (!firesEvent || !this.controller.context) return;
    const detail = Object.defineProperty({}, 'items', { enumerable: true, get: () => this.items });
    schedule({ run: () => emit(this, 'fact-change', detail) }, true);
  }
}

/** Compiles a list's `sort` for each type of row. Text is ordered as the list's language orders it. */
function compileOrder(list: Element, query: Query, model: Model): Omit<ListOptions, 'wanted'> {
  const byType = [...rowScopes(list, query)].map(([type, scope]) => [type, compileSortKeys(list, scope, model)] as const);
  return sortedBy(new Map(byType), languageOf(list));
}
