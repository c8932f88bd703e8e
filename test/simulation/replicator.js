import { hashOf } from '../../src/fact/hash.ts';
import { keyOf } from '../../src/fact/record.ts';
import { FACTS, TABLES } from '../../src/replicator/core/store/schema.ts';
import { CLAIM_TYPE, fromRow, locatorOf, priorIds } from '../../src/replicator/core/store/stored-fact.ts';
import { MemoryStore } from '../../src/replicator/memory/memory-store.ts';
import { unauthenticated, userRecord } from '../../src/replicator/service/identity.ts';
import { readLimits } from '../../src/replicator/service/limits.ts';
import { Service } from '../../src/replicator/service/service.ts';
import { FactlineError } from '../../src/text/error.ts';
import { Party } from './world.js';

const LIMITS = readLimits({ heartbeatSeconds: 4 });
const TOKEN_LIFE = 15_000;
const OUTAGE = 'The database is away.';

/** The shape of a JWT, without the signature: real cryptography would not run in virtual time. */
export const tokenFor = (user) => `x.${btoa(JSON.stringify({ sub: user, expires: Date.now() + TOKEN_LIFE }))}.x`;

const identity = {
  anonymous: false,
  async authenticate(token) {
    const { sub, expires } = JSON.parse(atob(token.split('.')[1]));
    if (expires <= Date.now()) throw unauthenticated('The token has run out.');
    return { user: userRecord(sub), displayName: sub, expires };
  },
};

/** Sorts the rows of the table of facts into what the statement speaks of. `head` is the number of the commit. */
function holdingsOf(rows) {
  const all = new Map(rows.map((row) => [row.id, fromRow(row)]).sort(([left], [right]) => left - right));
  const facts = [...all.values()].filter(({ remnant }) => remnant !== 'stub');
  const priorsOf = (fact) => priorIds(fact).map((id) => all.get(id));
  return {
    head: rows.length,
    rows: facts.filter(({ type }) => type !== CLAIM_TYPE),
    claimed: facts.filter(({ type }) => type === CLAIM_TYPE).flatMap(priorsOf),
    stubs: facts.flatMap((fact) => priorsOf(fact).flatMap((prior) => (prior.remnant === 'stub' ? [[fact, prior]] : []))),
  };
}

const contentsOf = (reader) =>
  Promise.all(TABLES.map(async (table) => ({ kind: 'insert', table, rows: await reader.select(table, table.all) })));

/** The row of a fact that nobody could name. */
function disguised(row) {
  const hash = hashOf({ disguised: row.hash }, {});
  return { ...row, hash, locator: locatorOf({ ...fromRow(row), hash }) };
}

/** One process after another, over a store that outlives them. */
export class Replicator {
  /** The latest: its `party`, the place in the history `from` which it runs, and its `service` once that is up. */
  process;
  /**
   * What it holds after each commit, restore and change of policy: the `rows` of facts, the versions that are `claimed` to be
   * replaced, and the `stubs`. Each entry has its `edition` of the policy, and the entry that it follows as `before`.
   * `isServed` is set once shares have been worked out for it.
   */
  history = [];
  lastCommitAt = 0;
  /** The messages of the conversation that were sent to it, each with its `text` and the `address` that it came from. */
  overheard = [];
  #world;
  #weather;
  #edition;
  #store = new MemoryStore();
  /** The `contents` of every table at some earlier commit, the `entry` of the history there, and whether that `isServed`. */
  #backup;
  #wantsBackup = true;
  #starts = 0;

  constructor(world, weather, edition) {
    this.#world = world;
    this.#weather = weather;
    this.#edition = edition;
  }

  /** Its facts as they are now, with the marks of purged ones. */
  get facts() {
    return this.history.at(-1)?.rows ?? [];
  }

  /** Starts a process unless one runs. `records` are stored whatever the policy says. */
  start(records = []) {
    if (this.process && !this.process.party.isDead) return;
    const party = new Party(`replicator.${++this.#starts}`);
    const process = (this.process = { party, from: Math.max(0, this.history.length - 1) });
    const options = {
      store: this.#storeFor(process),
      policy: this.#edition.policy,
      limits: LIMITS,
      log: ({ level, message }) => level === 'error' && !message.includes(OUTAGE) && console.error(message),
      async identity(core) {
        if (records.length > 0) await core.import([records.map((record) => ({ kind: 'fact', record }))]);
        return identity;
      },
    };
    this.#world.after(party, 0, 'start', async () => {
      process.service = await Service.open(options);
      this.history.at(-1).isServed = true;
    });
  }

  /** The next commit is the one that a restore goes back to. */
  backUp() {
    this.#wantsBackup = true;
  }

  /** For when no process runs. */
  async restore() {
    this.#store = new MemoryStore();
    const { entry, isServed } = this.#backup;
    // A backup from the middle of a start may lack the shares of its entry.
    this.#goOnFrom(entry, 'restore', isServed ? entry : entry.before);
    await this.#store.transact((transaction) => transaction.apply(this.#backup.contents));
  }

  /** For when no process runs. */
  changePolicy(editions) {
    this.#edition = editions.find((edition) => edition !== this.#edition);
    this.#goOnFrom(this.history.at(-1), 'policy', this.history.at(-1));
  }

  #goOnFrom(entry, cause, before) {
    this.history.push({ ...entry, before, cause, edition: this.#edition, isServed: false });
  }

  /**
   * Another replicator with the same store, except that other facts stand in the places of those with the keys in `lacking`.
   * So its commits have the same numbers, and its rules give the same verdicts.
   */
  async copy(world, weather, lacking) {
    const copy = new Replicator(world, weather, this.#edition);
    const contents = await contentsOf(this.#store);
    const facts = contents.find(({ table }) => table === FACTS);
    facts.rows = facts.rows.map((row) => (row.remnant !== 'stub' && lacking.has(keyOf(fromRow(row))) ? disguised(row) : row));
    await copy.#store.transact((transaction) => transaction.apply(contents));
    copy.history = [...this.history];
    copy.#wantsBackup = false;
    return copy;
  }

  #storeFor(process) {
    const [world, weather, store, { party }] = [this.#world, this.#weather, this.#store, process];
    const step = (label) => world.step(party, world.isStormy ? world.random.next() * weather.storeDelay : 0, label);
    const failAtTimes = () => {
      if (process.service && world.strikes(weather.storeOutage, 'store outage'))
        throw new FactlineError('storage-failed', OUTAGE);
    };
    // Reads take no time on SQLite, and a step each on PostgreSQL.
    const selectFrom = (reader) =>
      weather.slowReads && process.service
        ? async (...query) => {
            const rows = await reader.select(...query);
            if (world.isStormy) await step('select');
            return rows;
          }
        : (...query) => reader.select(...query);

    const attempt = async (work, transaction) => {
      const apply = (changes) => step('apply').then(() => transaction.apply(changes));
      const result = await work({ select: selectFrom(transaction), apply });
      await step('commit');
      failAtTimes();
      await this.#record(transaction);
      return result;
    };
    const rollingBackOnCrash = (work) => (transaction) =>
      new Promise((resolve, reject) => {
        const forget = party.onCrash(() => reject(world.note('replicator crash in a transaction')));
        attempt(work, transaction).finally(forget).then(resolve, reject);
      });

    return {
      select: (...query) => selectFrom(store)(...query),
      async transact(work) {
        const result = await store.transact(rollingBackOnCrash(work)).finally(() => step('ended'));
        // The commit is durable, and its answer is lost.
        failAtTimes();
        return result;
      },
      scrub: () => store.scrub(),
      notify: (text) => store.notify(text),
      listen(listener) {
        const stop = store.listen(listener);
        party.onCrash(stop);
        return stop;
      },
      close: () => store.close(),
    };
  }

  async #record(transaction) {
    const [rows, before] = [await transaction.select(FACTS, FACTS.all), this.history.at(-1)];
    if (rows.length > (before?.head ?? 0)) {
      this.history.push({ ...holdingsOf(rows), before, cause: 'commit', edition: this.#edition, isServed: before !== undefined });
      this.lastCommitAt = this.#world.now;
    }
    if (!this.#wantsBackup || rows.length === 0) return;
    this.#wantsBackup = false;
    const entry = this.history.at(-1);
    this.#backup = { entry, isServed: entry.isServed, contents: await contentsOf(transaction) };
  }
}
