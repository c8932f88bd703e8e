// Holds what the replicator stored and erased against the statement of the policy, and says who could read what when.

import { toRecord } from '../../src/fact/to-record.ts';
import { tagOf } from '../../src/replicator/core/store/digest.ts';
import { HOSTILE, USERS } from './application.js';
import { nameOf } from './names.js';
import { Shares } from './share.js';
import { isSame, keyOf, Knowledge, replaces, Statement } from './statement.js';

export const PEOPLE = new Map(Object.entries(USERS).map(([name, fact]) => [name, toRecord(fact)]));

const NAMES_BY_TAG = new Map([...PEOPLE].map(([name, user]) => [tagOf(user), name]));

/** The name of the user who first sent the fact in a row. */
export const senderOf = (row) => NAMES_BY_TAG.get(row?.sender);

/** Follows the history of a replicator, and keeps a line in `breaches` for each thing that the statement forbids. */
export class Audit {
  breaches = [];
  /** For each entry of the history so far: the `entry`, its `facts`, purged ones too, and the `statement` and `shares` over those that stand. */
  states = [];
  #world;
  #hostile;
  #overheard;
  #knowledge;
  #stubs = new Set();

  constructor({ world, hostile, replicator }) {
    this.#world = world;
    this.#hostile = hostile;
    this.#overheard = replicator.overheard;
    const invitationsOf = (name) => (name === HOSTILE ? hostile.invitations : []);
    this.#knowledge = new Map([...PEOPLE].map(([name, user]) => [name, new Knowledge(user, invitationsOf(name))]));
  }

  /** The keys of the stored facts that the hostile device may neither read nor write, at the last entry followed. */
  get secrets() {
    const { statement, facts } = this.states.at(-1);
    return this.#knowledge.get(HOSTILE).secretsAmong(statement, facts);
  }

  /** Judges the entries that it has not seen yet. */
  follow(history) {
    for (const entry of history.slice(this.states.length)) {
      const { rows, before, cause } = entry;
      // A purged row no longer says what it named, so its stubs are remembered.
      const stubs = entry.stubs.map((pair) => pair.map(keyOf).join(''));
      this.#stubs = new Set([...(this.states.find((state) => state.entry === before)?.stubs ?? []), ...stubs]);
      const facts = rows.map((row) => this.#hostile.recordOf(row));
      // The first commit is an import, which no rule judges.
      if (cause === 'commit' && before) this.#judgeCommit(entry, facts);
      const standing = facts.filter((_, index) => !rows[index].purged);
      this.states.push({ entry, facts, stubs: this.#stubs, ...this.#enter(standing, entry) });
    }
  }

  describe(reference) {
    return nameOf(this.#hostile.recordOf(reference) ?? reference);
  }

  /** Everybody learns what is shared with them while the replicator holds these facts. */
  #enter(facts, { edition, claimed }) {
    const statement = new Statement(facts, edition.hasModel, this.#stubs);
    const shares = new Shares(statement, edition, new Set(claimed.map(keyOf)));
    for (const [name, user] of PEOPLE) this.#knowledge.get(name).learn(shares.of(user).keys());
    return { statement, shares };
  }

  /** Each new fact is judged on those before it. */
  #judgeCommit(entry, all) {
    const { rows, before, edition } = entry;
    const facts = all.filter((_, index) => index < before.rows.length && !before.rows[index].purged);
    const statements = [new Statement(facts, edition.hasModel, this.#stubs)];
    for (const row of rows.slice(before.rows.length)) {
      const [fact, name] = [this.#hostile.recordOf(row), senderOf(row)];
      const knowledge = this.#knowledge.get(name);
      const objection = knowledge ? knowledge.objectionTo(statements.at(-1), fact) : 'forbidden';
      // A fact that was purged on arrival no longer says which of its priors it only named.
      if (objection && !row.purged)
        this.breaches.push(`${objection}: the replicator took ${nameOf(fact)} from ${name ?? 'a stranger'}`);
      if (name === HOSTILE) this.#world.note('hostile write');
      knowledge?.learn([keyOf(fact)]);
      facts.push(fact);
      const isLast = row === rows.at(-1);
      statements.push(isLast ? new Statement(facts, edition.hasModel, this.#stubs) : this.#enter(facts, before).statement);
    }
    this.#judgePurges(entry, all);
    for (const row of entry.claimed)
      if (!before.claimed.some((other) => isSame(other, row))) this.#judgeClaim(row, all, statements);
  }

  #judgePurges({ rows, before, edition }, all) {
    const purged = all.filter((_, index) => rows[index].purged && !before.rows[index]?.purged);
    const statement = purged.length > 0 && new Statement(all, edition.hasModel, this.#stubs);
    for (const fact of purged) {
      if (!statement.erases(fact, edition.inPaths))
        this.breaches.push(`erased: the replicator purged ${nameOf(fact)}, which no rule calls for`);
    }
  }

  /** A version counts as replaced if a stored one says so, or on the word of a user who could have replaced it. */
  #judgeClaim(row, all, statements) {
    const version = this.#hostile.recordOf(row);
    this.#world.note('claim of replacement');
    if (all.some((later) => replaces(later, version))) return;
    for (const { text, address } of this.#overheard.filter(({ text }) => text.includes('"replaced"'))) {
      const knowledge = this.#knowledge.get(address.split('-')[0]);
      for (const { facts, replaced = [] } of framesIn(text)) {
        for (const pair of replaced) {
          const [said, by] = pair.map((at) => this.#hostile.recordOf({ type: facts[at][0], hash: facts[at][1] }));
          if (by && isSame(version, said) && statements.some((statement) => knowledge.mayClaim(statement, version, by))) return;
        }
      }
    }
    this.breaches.push(`forbidden: the replicator takes ${nameOf(version)} for replaced, on nobody's word who could replace it`);
  }
}

/** The frames among the lines of a text. */
export function framesIn(text) {
  return text
    .split('\n')
    .filter((line) => line.startsWith('{"kind"') || line.startsWith('{"id"'))
    .map((line) => JSON.parse(line));
}
