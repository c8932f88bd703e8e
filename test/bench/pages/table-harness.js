// The usual operations on a table, which every contender's page shares. A contender draws a `<tbody>` in `container`,
// with the usual four cells in each row: a number, a label in a link, a link to remove it, and an empty one. It has a function for each step, which may resolve once the step is saved:
// - `create(rows)`: fills the empty table from `{ number, label }`;
// - `update(changes)`: gives each row, named by its index, another label;
// - `swap(one, other)`, `remove(index)` and `clear()`.

import { end, painted, start, timeWhen } from './stopwatch.js';

export const container = document.body.appendChild(document.createElement('main'));

const WORDS = ['plain', 'quiet', 'amber', 'round', 'early', 'stone', 'river', 'table', 'cloud', 'paper', 'field'];
const labelOf = (number) => [3, 7, 11].map((period) => WORDS[number % period]).join(' ');

let expected = [];
let lastNumber = 0;

/** Each changes `expected`, and gives the contender's arguments and the index of the last row that changes. */
const STEPS = {
  create(count) {
    expected = Array.from({ length: count }, () => ({ number: ++lastNumber, label: labelOf(lastNumber) }));
    return [[structuredClone(expected)], count - 1];
  },
  update() {
    const changes = expected.flatMap((row, index) => (index % 10 === 0 ? [[index, (row.label += ' !!!')]] : []));
    return [[changes], changes.at(-1)[0]];
  },
  swap() {
    const [one, other] = [1, expected.length - 2];
    [expected[one], expected[other]] = [expected[other], expected[one]];
    return [[one, other], other];
  },
  remove() {
    expected.splice(3, 1);
    return [[3], 3];
  },
  clear() {
    expected = [];
    return [[], 0];
  },
};

const textOf = (row) => row && `${row.number}${row.label}×`;

export function offerTable(contender) {
  globalThis.bench = {
    /** The time from the call until a frame shows the result. Every row is checked afterwards. */
    async step(name, count) {
      const [values, last] = STEPS[name](count);
      const { rows } = container.querySelector('tbody');
      await painted();
      const isShown = () => rows.length === expected.length && rows[last]?.textContent === textOf(expected[last]);
      const shown = timeWhen(container, isShown, () => {});
      const startedAt = start();
      const saved = contender[name](...values);
      await shown;
      await painted();
      const time = end() - startedAt;
      await saved;
      const wrong = expected.findIndex((row, index) => rows[index].textContent !== textOf(row));
      if (wrong >= 0) throw new Error(`After ${name}, row ${wrong} is "${rows[wrong].textContent}".`);
      return time;
    },
  };
}
