import { container, offerTable } from './table-harness.js';

container.innerHTML = '<table><tbody></tbody></table>';
const body = container.querySelector('tbody');
const template = document.createElement('tr');
template.innerHTML = '<td> </td><td><a> </a></td><td><a>×</a></td><td></td>';
const labelOf = (row) => row.firstChild.nextSibling.firstChild.firstChild;

offerTable({
  create(rows) {
    for (const { number, label } of rows) {
      const row = template.cloneNode(true);
      row.firstChild.firstChild.data = number;
      labelOf(row).data = label;
      body.append(row);
    }
  },
  update(changes) {
    for (const [index, label] of changes) labelOf(body.rows[index]).data = label;
  },
  swap(one, other) {
    const [early, late] = [body.rows[one], body.rows[other]];
    const next = late.nextSibling;
    early.before(late);
    body.insertBefore(early, next);
  },
  remove: (index) => body.rows[index].remove(),
  clear: () => body.replaceChildren(),
});
