// What every contender's page for the blog shares. A contender gives:
// - `ingest(records)`: stores records;
// - `show(container, { limit, sort })`: starts a live view with an `<li>` for each post;
// - `prepareEdit(row, text)`: looks up what it needs, and resolves to a function that retitles that row's post;
// - `synced()`, if it is asked to `deliver`: resolves once its replicator has acknowledged every write.

import { expectedRows } from '../../support/blog-workload.js';
import { absolute, painted, start, timeWhen } from './stopwatch.js';

const container = document.body.appendChild(document.createElement('main'));
const rows = container.getElementsByTagName('li');

const titleOf = (row) => rows[row].firstElementChild.textContent;

export function offer(contender) {
  let arrival, shown, started;
  // The view comes in the address, so that it starts as soon as the script has run, as an application's would.
  const view = JSON.parse(new URLSearchParams(location.search).get('view'));
  if (view) {
    const { first, last, count } = view.expected;
    shown = timeWhen(
      container,
      () => rows.length === count && rows[0].textContent === first && rows[count - 1].textContent === last,
    );
    started = contender.show(container, view);
  }
  globalThis.bench = {
    /** `singly` stores each record in a write of its own. */
    async ingest(url, singly) {
      const records = await (await fetch(url)).json();
      await painted();
      // A chain of timers notices how long the page is held at a time, also below the threshold of a "long task".
      let [longestTask, lastTick] = [0, performance.now()];
      const tick = () => {
        longestTask = Math.max(longestTask, performance.now() - lastTick);
        lastTick = performance.now();
      };
      const ticking = setInterval(tick, 1);
      const startedAt = performance.now();
      if (singly) for (const record of records) await contender.ingest([record]);
      else await contender.ingest(records);
      const time = performance.now() - startedAt;
      tick();
      clearInterval(ticking);
      return { time, longestTask };
    },

    /** The time from navigation until the rows were in the DOM. Every row is checked afterwards. */
    async shown() {
      const [time] = await Promise.all([shown, started]);
      const expected = expectedRows(view.posts).slice(0, view.limit);
      const wrong = expected.findIndex((text, index) => rows[index].textContent !== text);
      if (wrong >= 0) throw new Error(`Row ${wrong} is "${rows[wrong].textContent}", not "${expected[wrong]}".`);
      return time;
    },

    /** The times from each write until the DOM shows it: in the same row or, with `moves`, in the first. */
    async edit({ count, moves }) {
      const times = [];
      for (let edit = 0; edit < count; edit++) {
        const row = 20 + (edit % 20);
        const text = `Retitled ${String(edit).padStart(4, '0')}`;
        const write = await contender.prepareEdit(row, text);
        const target = rows[row];
        const place = moves ? target.parentElement : undefined;
        await painted();
        const edited = timeWhen(container, () => (moves ? place.querySelector('li') : target).textContent.startsWith(text));
        const startedAt = start();
        const written = write();
        times.push((await edited) - startedAt);
        await written;
      }
      return times;
    },

    /** Starts to wait for a title that another browser will write. `arrival` then gives the absolute time of it. */
    expect(row, text) {
      arrival = timeWhen(container, () => titleOf(row) === text).then(absolute);
    },

    arrival: () => arrival,

    /** Writes a title, and resolves to the absolute time at which that began. */
    async retitle(row, text) {
      const write = await contender.prepareEdit(row, text);
      // The two browsers share the cores, so both must have come to rest after the last edit.
      await new Promise((resolve) => setTimeout(resolve, 100));
      const startedAt = performance.now();
      await write();
      return absolute(startedAt);
    },

    /** The time from a write until the replicator has acknowledged it. */
    async deliver(row, text) {
      const startedAt = await this.retitle(row, text);
      await contender.synced();
      const time = absolute(performance.now()) - startedAt;
      if (titleOf(row) !== text) throw new Error(`Row ${row} has the title "${titleOf(row)}", not "${text}".`);
      return time;
    },

    rows,
  };
}
