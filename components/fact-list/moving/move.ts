import type { PermissionObserver } from '../../../src/client/for-tags.ts';
import type { FactNode } from '../../../src/engine/fact-node.ts';
import { unmasked } from '../../../src/markup/element.ts';
import { filled, type Message, type Wording } from '../../../src/text/messages/message.ts';
import { MOVE } from '../../../src/text/messages/move.ts';
import { writeAttribute } from '../../element/dom.ts';
import { focusedElement } from '../../element/focus.ts';
import { batchComplete, busyWith } from '../../element/queue.ts';
import { say } from '../../messages/say.ts';
import { announce } from '../../page/announce.ts';
import { Writer } from '../../writing/writer.ts';
import type { Row } from '../row.ts';
import { sidesOf, type Side } from './layout.ts';
import { elementOf, gripOf, movableLists, type MovableList } from './movable-list.ts';
import { spokenNameOfList, spokenNameOfRow } from './names.ts';
import { writeMove } from './write-move.ts';

/** Where a row would land. The index counts the list's other rows. */
export interface Place {
  readonly list: MovableList;
  readonly index: number;
}

const writers = new WeakMap<Element, Writer>();

/**
 * A row that has been picked up. It stays where it is in the page, and a line shows where it would land. So nothing is
 * written until it is dropped, and the lists go on following their facts meanwhile.
 */
export class Move {
  static current: Move | undefined;
  readonly from: MovableList;
  readonly element: HTMLElement;
  /** There is none while the pointer is over nothing that takes the row. */
  place: Place | undefined;
  readonly #row: Row;
  readonly #fact: FactNode;
  readonly #name: string;
  /** The lists that take its type, in the order of the page. Each but its own has whether the user may drop it there. */
  readonly #permissions: ReadonlyMap<MovableList, PermissionObserver | undefined>;
  readonly #ending = new AbortController();
  #marked: Element[] = [];

  constructor(from: MovableList, row: Row) {
    Move.current?.cancel();
    Move.current = this;
    this.from = from;
    this.#row = row;
    this.#fact = row.source.item.fact!;
    this.element = elementOf(row)!;
    this.#name = spokenNameOfRow(this.element);
    const lists = [...movableLists.values()]
      .filter((list) => list === from || list.takes(row))
      .sort((one, other) => (one.element.compareDocumentPosition(other.element) & Node.DOCUMENT_POSITION_FOLLOWING ? -1 : 1));
    this.#permissions = new Map(lists.map((list) => [list, list === from ? undefined : list.permissionFor(row.source, true)]));
    for (const list of lists) list.listeners.add(this.#listChanged);
    writeAttribute(this.element, 'moving', '');
    this.aim(this.#home);
  }

  /** The lists that it may land in, its own among them. One counts until the rules are known to refuse it. */
  get lists(): MovableList[] {
    return [...this.#permissions].flatMap(([list, permission]) => (permission?.read() === false ? [] : list));
  }

  /** It aborts when the row has been dropped or let go. */
  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** The elements of a list's rows, without the one that moves. */
  othersIn(list: MovableList): HTMLElement[] {
    return list.content
      .rows()
      .filter(({ source }) => source.item.fact !== this.#fact)
      .flatMap((row) => elementOf(row) ?? []);
  }

  sidesIn(list: MovableList): readonly [before: Side, after: Side] {
    return sidesOf(
      list.content
        .rows()
        .slice(0, 2)
        .flatMap((row) => elementOf(row) ?? []),
    );
  }

  /** Shows where the row would land, and gives the element that is marked for it. */
  aim(place: Place | undefined): Element | undefined {
    for (const element of this.#marked) for (const name of ['drop-side', 'drop-target']) writeAttribute(element, name, null);
    this.#marked = [];
    this.place = undefined;
    if (!place || !this.#isShown(place.list)) return undefined;
    const { list } = place;
    const others = this.othersIn(list);
    const index = Math.max(0, Math.min(place.index, others.length));
    this.place = { list, index };
    if (this.#isHome) return this.element;
    const neighbour = list.hasOrder ? (others[index] ?? others.at(-1)) : undefined;
    writeAttribute(list.element, 'drop-target', neighbour ? '' : 'whole');
    if (neighbour) writeAttribute(neighbour, 'drop-side', this.sidesIn(list)[index < others.length ? 0 : 1]);
    this.#marked = neighbour ? [neighbour, list.element] : [list.element];
    return this.#marked[0];
  }

  /** Says a message about the row and its place or, with no message, only the place. */
  tell(message?: Message): void {
    const place = this.place ? this.#describe(this.place) : '';
    const { element } = this.place?.list ?? this.from;
    announce(element, say(element, message ? filled(message, { name: this.#name, place }) : place));
  }

  cancel(): void {
    if (this.signal.aborted) return;
    this.tell(MOVE.cancelled);
    this.#end();
  }

  drop(): void {
    if (this.signal.aborted) return;
    if (!this.place || this.#isHome) return this.cancel();
    const { list, index } = this.place;
    const { element } = list;
    const done = say(element, MOVE.dropped, { name: this.#name, place: this.#describe(this.place) });
    const others = list.content.results().filter(({ item }) => item.fact !== this.#fact);
    const moved = this.#row.source;
    const stopFollowing = this.#followWithFocus(list);
    this.#end();
    if (!writers.has(element)) writers.set(element, new Writer(element));
    const writing = writers.get(element)!.run(() => writeMove(moved, this.from, list, others, index));
    void busyWith(
      element,
      writing.then(async (isWritten) => {
        // The writer has told of a failure.
        if (isWritten) announce(element, done);
        await batchComplete();
        stopFollowing();
      }),
    );
  }

  get #home(): Place {
    return { list: this.from, index: this.from.content.rows().indexOf(this.#row) };
  }

  get #isHome(): boolean {
    return this.place?.list === this.from && (!this.from.hasOrder || this.place.index === this.#home.index);
  }

  #isShown(list: MovableList): boolean {
    return movableLists.get(list.element) === list;
  }

  #describe({ list, index }: Place): Wording {
    const name = spokenNameOfList(list.element);
    const position = filled(MOVE.position, { position: index + 1, size: this.othersIn(list).length + 1 });
    if (!name && this.lists.length === 1 && list.hasOrder) return position;
    const named = name || filled(MOVE.unnamedList, { number: this.lists.indexOf(list) + 1 });
    return list.hasOrder ? filled(MOVE.inList, { position, list: named }) : named;
  }

  /** In another list the row is made anew. If it had the focus, the new row takes that as soon as it is there. */
  #followWithFocus(list: MovableList): () => void {
    const follow = (): void => {
      const row = list.rowOf(this.#fact);
      if (!row) return;
      unmasked(gripOf(row)).focus();
      list.listeners.delete(follow);
    };
    if (list !== this.from && unmasked(this.element).contains(focusedElement())) list.listeners.add(follow);
    return () => list.listeners.delete(follow);
  }

  /** Someone else may move or delete the row, or its neighbours, while it is held. */
  readonly #listChanged = (): void => {
    if (!this.#isShown(this.from) || !this.from.isMovable(this.#row)) this.cancel();
    else this.aim(this.place);
  };

  #end(): void {
    this.aim(undefined);
    writeAttribute(this.element, 'moving', null);
    for (const [list, permission] of this.#permissions) {
      list.listeners.delete(this.#listChanged);
      permission?.stop();
    }
    Move.current = undefined;
    this.#ending.abort();
  }
}
