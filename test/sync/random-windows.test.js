import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { sortedBy } from '../../src/client/for-tags.ts';
import { Binding } from '../../src/engine/binding.ts';
import { keyOf, mapPredecessors } from '../../src/fact/record.ts';
import { toRecord } from '../../src/fact/to-record.ts';
import { compileQuery, compileSort } from '../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE, rowScope } from '../../src/specification/path/scopes.ts';
import { cleanUp, createTestClient, createTestReplicator, settled } from '../../src/testing/index.ts';
import { RandomPaths } from '../specification/path/random-path.js';
import { modelText, randomArrival, randomModel, randomRecords } from '../support/random-graph.js';
import { randomPathPolicy } from '../support/random-policy.js';
import { forSeeds } from '../support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 12);

/** Records as the objects that a test replicator is seeded with. */
function objectsOf(records) {
  const objects = new Map();
  for (const record of records) {
    const { type, fields, predecessors } = record;
    objects.set(keyOf(record), { type, ...fields, ...mapPredecessors(predecessors, (each) => objects.get(keyOf(each))) });
  }
  return objects;
}

/** Two lists, one in the rows of the other. Each is sorted by a count and cut short, and each row shows a path and a count. */
function randomLists(random, types, records, named) {
  let start = named.root;
  /** Most random paths find nothing, so the one that finds most among several is taken. */
  const fruitful = (from, depth) => {
    const paths = new RandomPaths(
      random,
      types,
      Object.fromEntries(Object.entries(named).map(([name, { type }]) => [name, type])),
    );
    const tries = Array.from({ length: 12 }, () => paths.path(from.type, depth));
    const found = tries.map((path) => ({ ...path, rows: path.run({ records, named }, from) }));
    return found.reduce((best, path) => (Math.min(path.rows.length, 4) > Math.min(best.rows.length, 4) ? path : best));
  };
  return [0, 1].flatMap((level) => {
    const { text, type, rows } = start ? fruitful(start, 2) : { rows: [] };
    if (!(start = rows[0])) return [];
    const sort = random.chance(0.7) ? `${random.pick(['', '-'])}count(${fruitful(start, 1).text})` : '';
    named[`row${level}`] = start;
    const cells = [fruitful(start, 1).text, `count(${fruitful(start, 1).text})`];
    return { text, type, sort, cells, as: `row${level}`, limit: random.between(1, 2) };
  });
}

/** Follows the lists as their tags would. */
class Page {
  #observers = new Map();

  constructor(client, lists) {
    Object.assign(this, { client, lists });
  }

  get observers() {
    return [...this.#observers.values()].flatMap((byText) => [...byText.values()]);
  }

  /** What it shows. It opens the observers of the rows that are new. */
  shown(scope, bindings, level = 0) {
    const { queries, model } = this.client;
    if (level === this.lists.length) return [];
    const { text, type, sort, cells, as, limit } = this.lists[level];
    const query = compileQuery(text, scope, model, 'facts');
    const inner = rowScope(query, type, as);
    const options = { ...sortedBy(new Map([[type, compileSort(sort, inner, model)]])), wanted: () => limit + 1 };
    const list = this.#observer(bindings, `list ${text}`, (context) => queries.observeList(query, context, options));
    const cellOf = (row) => (cell) => {
      const compiled = compileQuery(cell, inner, model, cell.startsWith('count') ? 'value' : 'facts');
      const observer = this.#observer(row.bindings, cell, (context) => queries.observeValue(compiled, context));
      return stateOr(observer, () => observer.read().sorted.map(({ value }) => value.hash ?? value));
    };
    const rowOf = (row) => [keyOf(row.item.fact), cells.map(cellOf(row)), this.shown(inner, row.bindings, level + 1)];
    return stateOr(list, () => list.read().rows.slice(0, limit).map(rowOf));
  }

  #observer(bindings, text, open) {
    if (!this.#observers.has(bindings)) this.#observers.set(bindings, new Map());
    const byText = this.#observers.get(bindings);
    if (!byText.has(text)) byText.set(text, open({ bindings, live: true }));
    return byText.get(text);
  }
}

function stateOr(observer, read) {
  const { state } = observer.status.get();
  return state === 'ready' || state === 'empty' ? read() : state;
}

describe('a random page of windows', () => {
  it('shows what it shows when it is fetched whole, as facts arrive', async () => {
    const tally = { observers: 0, windows: 0, cut: 0 };
    await forSeeds(SEEDS, async (random) => {
      const types = randomModel(random);
      const records = randomRecords(random, types, 60);
      const objects = objectsOf(records);
      const [me, root] = [records[0], records[random.below(3)]];
      const policy = random.chance(0.5) ? randomPathPolicy(random, types).text : undefined;
      const lists = randomLists(random, types, records, { me, root });
      const waiting = randomArrival(random, records).map((record) => objects.get(keyOf(record)));
      const facts = [objects.get(keyOf(root)), ...waiting.splice(0, 30)];
      const replicator = await createTestReplicator({ model: modelText(types), policy, facts });
      const scope = factScope(PAGE_SCOPE, root.type, 'root');
      const open = async (keep) => {
        const client = await createTestClient({ replicator, keep, user: objects.get(keyOf(me)) });
        client.device.store.hold(types.map(({ name }) => name));
        await client.device.store.load(types.map(({ name }) => name));
        const page = new Page(client, lists);
        const bindings = new Binding(scope.labels[0].name, await client.describe(toRecord(facts[0])));
        return { page, show: () => page.shown(scope, bindings) };
      };
      const [windows, whole] = [await open('shown'), await open('all')];
      try {
        do {
          // The list, its cells, the inner list and its cells each open once the one before has rows.
          for (let round = 0; round < 3; round++) {
            windows.show();
            whole.show();
            await settled();
          }
          assert.deepEqual(windows.show(), whole.show(), JSON.stringify({ lists, policy, model: modelText(types) }));
        } while (waiting.length > 0 && !(await replicator.seed(waiting.splice(0, 10))));
        for (const observer of windows.page.observers) {
          tally.observers += observer.window ? 1 : 0;
          tally.windows += observer.window?.isInUse ? 1 : 0;
          tally.cut += observer.read()?.hasMore ? 1 : 0;
        }
      } finally {
        for (const observer of [...windows.page.observers, ...whole.page.observers]) observer.stop();
        await cleanUp();
      }
    });
    assert.ok(tally.windows > tally.observers / 2 && tally.cut > SEEDS / 4, JSON.stringify(tally));
  });
});
