// Each step is one write, which is hashed, checked and saved. A row is three facts: itself, its label and its place.

import { container, offerTable } from './table-harness.js';

container.innerHTML = `
  <fact-client></fact-client>
  <fact-model hidden>
    Table(name: string)
    Row(table: Table, number: int)
    Row.Label(row: Row, value: string, prior: Row.Label[])
    Row.Place(row: Row, value: int, prior: Row.Place[])
    Row.Deleted(row: Row)
  </fact-model>
  <fact-scope fact="Table[name = 'main']">
    <fact-list spec="Row[!.Deleted]" sort=".Place">
      <table><tbody><template><tr><td><fact-property spec="number"></fact-property></td><td><a><fact-property spec=".Label"></fact-property></a></td><td><a>×</a></td><td></td></tr></template></tbody></table>
    </fact-list>
  </fact-scope>`;

await container.querySelector('fact-list').updateComplete;
const { client } = container.querySelector('fact-client');
const table = await client.fact({ type: 'Table', name: 'main' });

/** The current facts of each row, in the table's order. */
let rows = [];

const next = (version, value) => ({ type: version.type, row: version.row, value, prior: [version] });
const deletion = ({ row }) => ({ type: 'Row.Deleted', row });

offerTable({
  async create(given) {
    const facts = given.flatMap(({ number, label }) => {
      const row = { type: 'Row', table, number };
      return [row, { type: 'Row.Label', row, value: label, prior: [] }, { type: 'Row.Place', row, value: number, prior: [] }];
    });
    const saved = await client.facts(facts);
    rows = given.map((_, index) => ({ row: saved[3 * index], label: saved[3 * index + 1], place: saved[3 * index + 2] }));
  },
  async update(changes) {
    const saved = await client.facts(changes.map(([index, label]) => next(rows[index].label, label)));
    changes.forEach(([index], at) => (rows[index].label = saved[at]));
  },
  async swap(one, other) {
    const [early, late] = [rows[one], rows[other]];
    [rows[one], rows[other]] = [late, early];
    [early.place, late.place] = await client.facts([next(early.place, late.place.value), next(late.place, early.place.value)]);
  },
  remove: (index) => client.fact(deletion(rows.splice(index, 1)[0])),
  clear: () => client.facts(rows.splice(0).map(deletion)),
});
