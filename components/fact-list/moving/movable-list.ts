import type { PermissionObserver } from '../../../src/client/for-tags.ts';
import type { FactNode } from '../../../src/engine/fact-node.ts';
import type { ListRow } from '../../../src/engine/live-list.ts';
import { attributeOf, unmasked } from '../../../src/markup/element.ts';
import { compileDrop, compileReorder, type MoveWrite } from '../../../src/markup/moves.ts';
import { rowScopes } from '../../../src/markup/scopes.ts';
import type { Query } from '../../../src/specification/scope.ts';
import { MOVE } from '../../../src/text/messages/move.ts';
import { scopeOfItem } from '../../context/tag-context.ts';
import type { ControlledElement } from '../../element/controller.ts';
import { isElement, writeAttribute } from '../../element/dom.ts';
import { markBusy } from '../../element/queue.ts';
import { say } from '../../messages/say.ts';
import type { WriteContext } from '../../writing/records.ts';
import type { Row } from '../row.ts';
import { boxOf } from './layout.ts';

export const HANDLE = '[command="--move"]';

/** What a `<fact-list>` has now. */
export interface ListContent {
  /** The rows in the page. */
  rows(): readonly Row[];
  /** Those, and the ones after them that `limit` holds back and the device has. */
  results(): readonly ListRow[];
}

/** Whether the rules let the user make a write. If the device cannot tell, the user may try, and the replicator decides. */
function isAllowed(permission: PermissionObserver): boolean {
  return permission.read() ?? permission.status.get().state !== 'loading';
}

/** The lists in the page that have `order` or `drop`. */
export const movableLists = new Map<Element, MovableList>();

/** The element that stands for a row while it moves. */
export function elementOf({ nodes }: Row): HTMLElement | undefined {
  return nodes.find(isElement) as HTMLElement | undefined;
}

/** A row's own `<button command="--move">`, and not one of a list inside it. */
export function handleOf(row: Row): HTMLElement | undefined {
  const element = elementOf(row)!;
  const list = unmasked(unmasked(element).parentElement ?? element).closest('fact-list');
  return [...unmasked(element).querySelectorAll<HTMLElement>(HANDLE)].find((handle) => handle.closest('fact-list') === list);
}

/** What has the focus while a row is moved by keyboard. */
export function gripOf(row: Row): HTMLElement {
  return handleOf(row) ?? elementOf(row)!;
}

/** A list whose rows can be moved, from one start of its tag to the next. It marks those rows, and says what a move writes. */
export class MovableList {
  readonly element: ControlledElement;
  readonly content: ListContent;
  /** Called after each render. */
  readonly listeners = new Set<() => void>();
  readonly #query: Query;
  readonly #context: WriteContext;
  readonly #writes = new Map<string | undefined, { readonly reorder: MoveWrite | undefined; readonly drop: MoveWrite[] }>();
  readonly #permissionObserver: typeof PermissionObserver;
  readonly #permissions = new Map<Row, PermissionObserver>();
  /** For each row that is marked as movable, what takes the marks off. */
  readonly #marked = new Map<Row, () => void>();

  constructor(element: ControlledElement, query: Query, content: ListContent, permissionObserver: typeof PermissionObserver) {
    this.#permissionObserver = permissionObserver;
    this.element = element;
    this.content = content;
    this.#query = query;
    const { model } = (this.#context = { ...element.controller.context! });
    for (const [type, scope] of rowScopes(element, query)) {
      this.#writes.set(type, { reorder: compileReorder(element, scope, model), drop: compileDrop(element, scope, model) });
    }
    movableLists.set(element, this);
  }

  get hasOrder(): boolean {
    return attributeOf(this.element, 'order') !== undefined;
  }

  get isVisible(): boolean {
    return boxOf(this.element).width > 0;
  }

  isMovable(row: Row): boolean {
    return this.#marked.has(row);
  }

  /** The movable row that holds a node. */
  rowAt(path: readonly EventTarget[]): Row | undefined {
    return [...this.#marked.keys()].find((row) => path.includes(elementOf(row)!));
  }

  rowOf(fact: FactNode): Row | undefined {
    return this.content.rows().find(({ source }) => source.item.fact === fact);
  }

  /** Whether a row of another list may be dropped here. A row cannot go into a list that it holds. */
  takes(row: Row): boolean {
    const isTaken = this.#query.rowLabel !== undefined && this.writesFor(row.source, true).length > 0;
    return isTaken && row.context.client === this.#context.client && !unmasked(elementOf(row)!).contains(this.element);
  }

  writesFor({ item }: ListRow, isArriving: boolean): MoveWrite[] {
    const { reorder, drop = [] } = this.#writes.get(item.fact?.type) ?? {};
    return isArriving ? drop : reorder ? [reorder] : [];
  }

  /** The context that a result has as a row of this list, or would have. */
  contextOf({ item }: ListRow): WriteContext {
    return { ...this.#context, ...scopeOfItem(this.#query, item, this.#context.bindings, attributeOf(this.element, 'as')) };
  }

  /** Follows whether the user may write the first fact of a move. The caller stops it. */
  permissionFor(row: ListRow, isArriving: boolean): PermissionObserver {
    const [{ description }] = this.writesFor(row, isArriving);
    return this.#permissionObserver.of(this.#context.client, description, this.contextOf(row));
  }

  /** Call it after each render. */
  update(rows = this.content.rows()): void {
    const shown = new Set(rows.filter((row) => row.source.item.fact && elementOf(row)));
    for (const row of shown) {
      // A list with no order asks about its `drop`, which is what put the row there.
      if (!this.#permissions.has(row))
        this.#permissions.set(row, this.permissionFor(row.source, !this.hasOrder).watch(this.element.controller));
    }
    for (const [row, permission] of this.#permissions) {
      const isMovable = shown.has(row) && isAllowed(permission);
      if (isMovable && !this.#marked.has(row)) this.#mark(row);
      if (!isMovable && this.#marked.has(row)) this.#unmark(row);
      if (!shown.has(row) && this.#permissions.delete(row)) permission.stop();
    }
    markBusy(
      this,
      this.element,
      [...this.#permissions.values()].some(({ status }) => status.get().state === 'loading'),
    );
    for (const listener of [...this.listeners]) listener();
  }

  stop(): void {
    if (movableLists.get(this.element) === this) movableLists.delete(this.element);
    this.update([]);
  }

  #mark(row: Row): void {
    const [element, grip] = [elementOf(row)!, gripOf(row)];
    const marks: [Element, string, string][] = [[element, 'movable', grip === element ? 'row' : 'handle']];
    if (unmasked(grip).tabIndex < 0) marks.push([grip, 'tabindex', '0']);
    if (!unmasked(grip).hasAttribute('aria-description')) marks.push([grip, 'aria-description', say(this.element, MOVE.hint)]);
    for (const [target, name, value] of marks) writeAttribute(target, name, value);
    this.#marked.set(row, () => marks.forEach(([target, name]) => writeAttribute(target, name, null)));
  }

  #unmark(row: Row): void {
    this.#marked.get(row)!();
    this.#marked.delete(row);
  }
}
