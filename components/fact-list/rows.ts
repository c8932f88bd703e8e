import type { ListRow } from '../../src/engine/live-list.ts';
import { unmasked } from '../../src/markup/element.ts';
import { nameOfRow } from '../../src/markup/rows.ts';
import { putMarker } from '../page/copies.ts';
import type { RenderedCopy } from '../page/take-over.ts';
import { longestIncreasingRun, moveNodes } from './arrange.ts';
import type { RowMaker } from './row-maker.ts';
import { Row } from './row.ts';

/** The rows of a list in the page. They stand in `parent`, before `anchor` or else at its end. */
export class Rows {
  readonly parent: Element;
  readonly anchor: Element | undefined;
  shown: Row[] = [];
  marker: Comment | undefined;

  constructor(parent: Element, anchor: Element | undefined) {
    this.parent = parent;
    this.anchor = anchor;
  }

  /**
   * Shows the first `count` results, touching only the rows that come, go or move. It stamps at most `most` new ones,
   * the earliest first, and tells whether that was all.
   */
  update(results: readonly ListRow[], count: number, maker: RowMaker, most: number): boolean {
    const { shown } = this;
    let [start, oldEnd, newEnd] = [0, shown.length, count];
    while (start < oldEnd && start < newEnd && shown[start].source === results[start]) start++;
    while (oldEnd > start && newEnd > start && shown[oldEnd - 1].source === results[newEnd - 1]) {
      oldEnd--;
      newEnd--;
    }
    if (start === oldEnd && start === newEnd) return true;
    // A row that a script has removed cannot serve as a position, so it is put back as if it had moved.
    const isDetached = (row?: Row): boolean => row !== undefined && unmasked(row.nodes[0]).parentNode !== this.parent;
    for (; isDetached(shown[oldEnd]); oldEnd++) newEnd++;

    const unclaimed = new Map<unknown, number>();
    for (let index = start; index < oldEnd; index++) unclaimed.set(shown[index].key, index);
    const rows: Row[] = [];
    /** Where each of `rows` stood, or -1 when it is new. */
    const places: number[] = [];
    let room = most;
    for (let index = start; index < newEnd && (room > 0 || unclaimed.size > 0); index++) {
      const key = maker.keyOf(results[index]);
      const place = unclaimed.get(key) ?? -1;
      if (!unclaimed.delete(key) && room-- <= 0) continue;
      const row = shown[place] ?? new Row(key);
      if (row.source !== results[index]) {
        row.follow(results[index]);
        maker.bind(row);
      }
      rows.push(row);
      places.push(place);
    }
    const kept = new Set(places);
    for (let index = start; index < oldEnd; index++) if (!kept.has(index)) shown[index].remove();

    if (!maker.isNested) this.marker ??= putMarker(this.parent, this.anchor ?? null);
    const next = shown[oldEnd]?.nodes[0] ?? this.marker ?? this.anchor ?? null;
    this.shown = shown.slice(0, start).concat(rows, shown.slice(oldEnd));
    this.#arrange(rows, longestIncreasingRun(places.map((place) => (isDetached(shown[place]) ? -1 : place))), next, maker);
    return this.shown.length === count;
  }

  /** Takes the rows that the server has rendered as its own. The next update gives them their results, or removes them. */
  adopt(copies: Map<string, RenderedCopy>, results: readonly ListRow[], maker: RowMaker): void {
    const keys = new Map(results.map((result) => maker.keyOf(result)).map((key) => [nameOfRow(key), key]));
    this.clear();
    this.shown = [...copies].map(([name, copy]) => Object.assign(new Row(keys.get(name) ?? copy), copy));
    copies.clear();
  }

  clear(): void {
    for (const row of this.shown.splice(0)) row.remove();
    this.marker?.remove();
    this.marker = undefined;
  }

  /** Puts each run of new and moved rows before the next one that stays. */
  #arrange(rows: readonly Row[], staying: ReadonlySet<number>, end: Node | null, maker: RowMaker): void {
    const fresh = new DocumentFragment();
    let placed = 0;
    for (const stop of [...[...staying].reverse(), rows.length]) {
      const next = rows[stop]?.nodes[0] ?? end;
      for (; placed < stop; placed++) {
        const row = rows[placed];
        if (row.nodes.length === 0) {
          row.nodes = maker.stamp(row, fresh);
        } else {
          unmasked(this.parent).insertBefore(fresh, next);
          moveNodes(this.parent, row.nodes, next);
        }
      }
      if (fresh.firstChild) unmasked(this.parent).insertBefore(fresh, next);
      placed++;
    }
  }
}
