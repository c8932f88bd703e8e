import assert from 'node:assert/strict';
import { Graph } from '../../../src/engine/graph.ts';
import { createRecord } from '../../../src/fact/hash.ts';
import { keyOf, mapPredecessors, referenceTo } from '../../../src/fact/record.ts';
import { createModel } from '../../../src/model/model.ts';
import { compileQuery } from '../../../src/specification/path/compile.ts';
import { factScope, PAGE_SCOPE, rowScope } from '../../../src/specification/path/scopes.ts';
import { withAncestors } from '../../support/feed-tuples.js';
import { modelText, randomModel, randomRecords } from '../../support/random-graph.js';
import { Place } from './place.js';
import { RandomPaths } from './random-path.js';
import { requestsOfQuery } from '../../support/stock-requests.js';

/** Lists inside lists, under one root and one user. The rows of `paths[n]` are named `$row<n>`. */
export class Page {
  /** What it shows over all the records. */
  #whole;

  constructor({ model, records, me, root, paths }) {
    Object.assign(this, { model, records, me, root, paths });
  }

  /** The root's place on a device that holds these records, and its own user. */
  open(records = this.records) {
    const graph = new Graph();
    graph.add(withAncestors(this.records, [this.me, ...records]));
    return new Place(graph, this.model).asUser(graph.find(this.me)).at(graph.find(this.root), 'root');
  }

  /** What the page shows, as nested lists of keys. */
  shown(place, level = 0) {
    if (level === this.paths.length) return [];
    return place
      .rows(this.paths[level].text, `row${level}`)
      .map((row) => [keyOf(row.bindings.value), this.shown(row, level + 1)]);
  }

  /** The requests of all its lists, each with its givens. */
  get requests() {
    let scope = factScope(PAGE_SCOPE, this.root.type, 'root');
    return this.paths.flatMap(({ text, type }, level) => {
      const query = compileQuery(text, scope, this.model, 'facts');
      scope = rowScope(query, type, `row${level}`);
      return requestsOfQuery(query).map((specification) => ({
        specification,
        givens: specification.given.map(({ name }) => (name === 'me' ? this.me : this.root)),
      }));
    });
  }

  assertSameOver(delivered) {
    const texts = this.paths.map(({ text }) => text).join('  >  ');
    this.#whole ??= this.shown(this.open());
    assert.deepEqual(this.shown(this.open([this.root, ...delivered])), this.#whole, texts);
  }
}

/** The same graph under other users, so that several fit into one store without meeting. */
function underUsers(records, prefix) {
  const copies = new Map();
  for (const record of records) {
    const { type, fields, predecessors } = record;
    const roles = mapPredecessors(predecessors, (reference) => referenceTo(copies.get(keyOf(reference))));
    const own = fields.publicKey ? { publicKey: prefix + fields.publicKey } : fields;
    copies.set(keyOf(record), createRecord(type, own, roles));
  }
  return [...new Map([...copies.values()].map((copy) => [keyOf(copy), copy])).values()];
}

export function randomPage(random, levels, users = '') {
  const types = randomModel(random);
  const records = underUsers(randomRecords(random, types, 50), users);
  const [me, root] = [records[0], records[random.below(5)] ?? records[1]];
  const named = { me: me.type, root: root.type };
  const paths = [];
  for (let level = 0; level < levels; level++) {
    paths.push(new RandomPaths(random, types, { ...named }).path(paths.at(-1)?.type ?? root.type));
    named[`row${level}`] = paths[level].type;
  }
  return new Page({ model: createModel(modelText(types)), records, me, root, paths });
}
