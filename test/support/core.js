// The replicator's core on each of its stores.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { createRecord } from '../../src/fact/hash.ts';
import { keyOf, mapPredecessors, predecessorsOf, referenceTo } from '../../src/fact/record.ts';
import { requiredPredecessors } from '../../src/fact/versions.ts';
import { openCore } from '../../src/replicator/core/core.ts';
import { MemoryStore } from '../../src/replicator/memory/memory-store.ts';
import { openStore } from '../../src/replicator/sql/open-store.ts';
import { freshDatabase } from './postgres.js';
import { scratchFolder } from './scratch.js';

/** Each makes a new, empty database, and resolves to a function that opens it. */
const DATABASES = {
  memory:
    async (store = new MemoryStore()) =>
    async () =>
      store,
  SQLite:
    async (file = join(scratchFolder('core'), 'facts.db')) =>
    () =>
      openStore(file),
  PostgreSQL: async (url) => openStore.bind(null, url ?? (await freshDatabase())),
};

export const STORES = Object.keys(DATABASES);

/**
 * A database on which a test can open cores, at once or in turn. They are closed when the test ends.
 * `place` is an existing store, file or address. `rowsRead` counts the rows that its cores have selected.
 */
export async function testDatabase(context, kind, place) {
  const connect = await DATABASES[kind](place);
  const database = {
    rowsRead: 0,
    lookups: 0,
    errors: [],
    async open(options) {
      const store = counting(await connect(), database);
      const core = await openCore({ store, onError: (error) => database.errors.push(error), ...options });
      context.after(() => core.close());
      return core;
    },
  };
  return database;
}

function counting(store, counts) {
  const counted =
    (reader) =>
    async (...request) => {
      const rows = await reader.select(...request);
      counts.lookups++;
      counts.rowsRead += rows.length;
      return rows;
    };
  return {
    select: counted(store),
    transact: (work) => store.transact((inner) => work({ select: counted(inner), apply: (changes) => inner.apply(changes) })),
    scrub: () => store.scrub(),
    notify: (text) => store.notify(text),
    listen: (listener) => store.listen(listener),
    close: () => store.close(),
  };
}

export async function testCore(context, kind, options) {
  return (await testDatabase(context, kind)).open(options);
}

/** A flat record, from predecessors that may be whole. */
export function record(type, fields = {}, predecessors = {}) {
  return createRecord(type, fields, mapPredecessors(predecessors, referenceTo));
}

export async function collect(batches) {
  const items = [];
  for await (const batch of batches) for (const item of batch) items.push(item);
  return items;
}

export const sortedKeys = (facts) => [...facts].map(keyOf).sort();

/** Holds what one feed has delivered, and checks that no fact comes before its predecessors. */
export class Subscriber {
  facts = new Map();
  bookmark = '';
  /** Every record that came, repeats included. */
  received = [];
  /** The states that came with the facts, by key. */
  states = new Map();

  constructor(caller, feed) {
    this.caller = caller;
    this.feed = feed;
  }

  get records() {
    return [...this.facts.values()];
  }

  async take(page) {
    assert.ok(!page.more || page.references.length > 0, 'A page is empty although more remains.');
    assert.match(page.bookmark, /^[\w.-]+$/);
    for (const fact of await collect(page.records())) {
      const needed = this.feed.isStock ? predecessorsOf(fact) : requiredPredecessors(fact);
      for (const predecessor of needed) assert.ok(this.facts.has(keyOf(predecessor)), 'An ancestor is missing.');
      this.facts.set(keyOf(fact), fact);
      this.received.push(fact);
    }
    // Between a push and the reading of its records, a purge may take some away.
    for (const reference of this.ended ? [] : page.references)
      assert.ok(this.facts.has(keyOf(reference)), 'A listed fact is missing.');
    for (const [key, state] of page.states) this.states.set(key, state);
    this.bookmark = page.bookmark;
    this.page = page;
    return page;
  }

  /** Reads pages until none remains, or `most` of them. Resolves to the records that they brought. */
  async catchUp(core, most = Infinity) {
    const start = this.received.length;
    for (let count = 1; (await this.take(await core.page(this.caller, this.feed, this.bookmark))).more && count < most;) count++;
    return this.received.slice(start);
  }

  /** Subscribes until the core closes. `until` then waits for a condition, checking it after each page. */
  follow(core, signal = new AbortController().signal) {
    const run = async () => {
      for await (const page of core.subscribe(this.caller, this.feed, this.bookmark, signal)) {
        await this.take(page);
        this.#onPage?.();
      }
    };
    this.ended = run().catch((error) => assert.equal(error.code, 'closed', error));
    return this.until(() => this.page && !this.page.more);
  }

  #onPage;

  until(condition) {
    return new Promise((resolve, reject) => {
      this.#onPage = () => condition() && resolve(this);
      this.#onPage();
      this.ended.then(() => reject(new Error('The subscription ended first.')), reject);
    });
  }

  untilItHas(...facts) {
    return this.until(() => facts.every((fact) => this.facts.has(keyOf(fact))));
  }
}

async function firstOf(pages) {
  for await (const page of pages) return page;
}

/** The notices since a cursor, as a device that comes back gets them. */
export const noticesSince = (core, caller, cursor = '') => firstOf(core.notices(caller, cursor, new AbortController().signal));

/** Follows a caller's notices until the test ends. `next` waits for one, and `sinceLast` asks what there is to check now. */
export async function followNotices(context, core, caller) {
  const stopping = new AbortController();
  context.after(() => stopping.abort());
  const pages = core.notices(caller, '', stopping.signal)[Symbol.asyncIterator]();
  let { cursor } = (await pages.next()).value;
  let coming = pages.next();
  return {
    async next() {
      const { value } = await coming;
      coming = pages.next();
      cursor = value.cursor;
      return value;
    },
    async sinceLast() {
      const page = await noticesSince(core, caller, cursor);
      cursor = page.cursor;
      return page.check;
    },
  };
}
