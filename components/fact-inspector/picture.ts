// Draws boxes and arrows, predecessors to the left of what names them.

import { html, svg, type TemplateResult } from 'lit/html.js';
import { repeat } from 'lit/directives/repeat.js';
import { predecessorsFirst } from '../../src/fact/ancestry.ts';
import { shortened } from '../panels/words.ts';

export interface Box {
  readonly id: string;
  readonly title: string;
  readonly note: string;
  /** Arrows to boxes that are not in the picture are left out. */
  readonly arrows: readonly { readonly role: string; readonly to: string }[];
  readonly isSelected: boolean;
  readonly isPending?: boolean;
  readonly select: () => void;
}

const WIDTH = 164;
const HEIGHT = 42;
const COLUMN = WIDTH + 52;
const ROW = HEIGHT + 14;
const MARGIN = 4;
/** What fits into a box in its monospaced font. */
const CHARACTERS = 21;

interface Point {
  readonly x: number;
  readonly y: number;
}

/** Each box goes one column past its furthest predecessor, and as near to the height of its predecessors as it can. */
function arrange(boxes: readonly Box[]): Map<string, Point> {
  const byId = new Map(boxes.map((box) => [box.id, box]));
  const parentsOf = (box: Box): Box[] => box.arrows.flatMap(({ to }) => byId.get(to) ?? []);
  const ranks = new Map<Box, number>();
  const columns: Box[][] = [];
  for (const box of predecessorsFirst(boxes, parentsOf)) {
    const rank = Math.max(-1, ...parentsOf(box).map((parent) => ranks.get(parent) ?? -1)) + 1;
    ranks.set(box, rank);
    (columns[rank] ??= []).push(box);
  }
  const points = new Map<string, Point>();
  const pull = (box: Box): number => {
    const heights = box.arrows.flatMap(({ to }) => points.get(to)?.y ?? []);
    return heights.reduce((sum, y) => sum + y, 0) / (heights.length || 1);
  };
  const tallest = Math.max(...columns.map(({ length }) => length));
  columns.forEach((column, rank) => {
    const top = MARGIN + ((tallest - column.length) * ROW) / 2;
    column.sort((left, right) => pull(left) - pull(right));
    column.forEach(({ id }, index) => points.set(id, { x: MARGIN + rank * COLUMN, y: top + index * ROW }));
  });
  return points;
}

function arrow(from: Point, to: Point, label: string, isSelected: boolean): TemplateResult {
  const [x1, y1, x2, y2] = [from.x, from.y + HEIGHT / 2, to.x + WIDTH + 1, to.y + HEIGHT / 2];
  const bend = (COLUMN - WIDTH) * 0.6;
  const d = `M${x1} ${y1}C${x1 - bend} ${y1} ${x2 + bend} ${y2} ${x2} ${y2}m6 -4l-6 4l6 4`;
  return svg`<path d=${d} ?data-selected=${isSelected}><title>${label}</title></path>`;
}

function draw({ title, note, isSelected, isPending, select }: Box, { x, y }: Point): TemplateResult {
  const onKey = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' && event.key !== ' ') return;
    event.preventDefault();
    select();
  };
  // The end of a long type says more than its start.
  const name = title.length > CHARACTERS ? `…${title.slice(1 - CHARACTERS)}` : title;
  return svg`<g
    transform="translate(${x} ${y})" role="button" tabindex="0" aria-pressed=${isSelected} ?data-pending=${isPending}
    @click=${select} @keydown=${onKey}
  ><title>${title} ${note}</title><rect width=${WIDTH} height=${HEIGHT} rx="7"></rect><text
    class="fact-title" x="9" y="17">${name}</text><text
    class="fact-note" x="9" y="33">${shortened(note, CHARACTERS)}</text></g>`;
}

export function picture(label: string, boxes: readonly Box[]): TemplateResult | undefined {
  if (boxes.length === 0) return undefined;
  const points = arrange(boxes);
  const extent = (axis: keyof Point): number => Math.max(...[...points.values()].map((point) => point[axis])) + MARGIN;
  const selected = boxes.find(({ isSelected }) => isSelected)?.id;
  const arrows = boxes.flatMap(({ id, arrows: own }) =>
    own
      .filter(({ to }) => to !== id && points.has(to))
      .map(({ role, to }) => arrow(points.get(id)!, points.get(to)!, role, selected === id || selected === to)),
  );
  return html`<div class="fact-picture">
    <svg role="group" aria-label=${label} width=${extent('x') + WIDTH} height=${extent('y') + HEIGHT}>
      <g aria-hidden="true">${arrows}</g>${repeat(
        boxes,
        ({ id }) => id,
        (box) => draw(box, points.get(box.id)!),
      )}
    </svg>
  </div>`;
}
