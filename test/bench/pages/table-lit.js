import { html, render } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { container, offerTable } from './table-harness.js';

let rows;

const item = ({ number, label }) => html`<tr><td>${number}</td><td><a>${label}</a></td><td><a>×</a></td><td></td></tr>`;

function show(next) {
  rows = next;
  render(html`<table><tbody>${repeat(rows, ({ number }) => number, item)}</tbody></table>`, container);
}

show([]);
offerTable({
  create: show,
  update(changes) {
    for (const [index, label] of changes) rows[index].label = label;
    show(rows);
  },
  swap: (one, other) => show(rows.with(one, rows[other]).with(other, rows[one])),
  remove: (index) => show(rows.toSpliced(index, 1)),
  clear: () => show([]),
});
