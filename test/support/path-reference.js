// What a `share` rule in paths means, by generate and test over a list of records. It shares no code with the product.

import { keyOf } from '../../src/fact/record.ts';

/** Thrown when a test reads a winner that has not been chosen yet. */
class Unchosen {
  constructor(property, candidates) {
    this.property = property;
    this.candidates = candidates;
  }
}

const COMPARE = {
  '=': (a, b) => a === b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};
const stepsDown = ({ conditions }) => conditions[0].left.length > 0;
const asTest = ({ kind, test, exists, matches }) => {
  if (kind === 'filter') return test;
  const rows = { kind: 'selection', matches, projection: { kind: 'fact', label: matches.at(-1).name } };
  return exists ? rows : { kind: 'not', of: rows };
};
const testsOn = ({ conditions }) => conditions.filter(({ kind }) => kind === 'filter' || kind === 'existential').map(asTest);
const selectionsIn = (test) =>
  test.kind === 'selection'
    ? [test]
    : [test.of, test.left, test.right, ...(test.parts ?? [])].filter(Boolean).flatMap(selectionsIn);

class World {
  #records;
  #byKey;
  #replaced;
  #hasSuccessors;

  constructor(records, replaced, hasSuccessors = true) {
    this.#records = records;
    this.#byKey = new Map(records.map((record) => [keyOf(record), record]));
    this.#replaced = replaced;
    this.#hasSuccessors = hasSuccessors;
    this.bare = hasSuccessors ? new World(records, replaced, false) : this;
  }

  reach(fact, roles) {
    const step = (facts, { name, type }) =>
      facts
        .flatMap(({ predecessors }) => predecessors[name] ?? [])
        .flatMap((to) => (to.type === type && this.#byKey.get(keyOf(to))) || []);
    return roles.reduce(step, [fact]);
  }

  candidates(type, role, owner) {
    const versions = this.#records.filter((other) => other.type === type && this.reach(other, [role]).includes(owner));
    const replaced = versions.flatMap((version) => this.reach(version, [{ name: 'prior', type }]));
    return versions.filter((version) => !replaced.includes(version) && !this.#replaced.has(keyOf(version)));
  }

  /** With no `winners`, every candidate counts, and each condition must hold whichever candidates win. */
  rows(matches, start, winners) {
    const fits = (match, fact, row) =>
      match.conditions.every((condition) => {
        if (condition.kind === 'path') {
          const others = this.reach(row[condition.label], condition.right);
          return this.reach(fact, condition.left).some((reached) => others.includes(reached));
        }
        if (condition.kind === 'current') return this.#isCurrent(fact, condition, winners);
        const longer = { ...row, [match.name]: fact };
        return winners ? this.#isTrue(asTest(condition), longer, winners) : this.always(asTest(condition), longer);
      });
    const extend = (rows, match) =>
      rows.flatMap((row) =>
        this.#records
          .filter((fact) => fact.type === match.type && (this.#hasSuccessors || !stepsDown(match)) && fits(match, fact, row))
          .map((fact) => ({ ...row, [match.name]: fact })),
      );
    return matches.reduce(extend, [start]);
  }

  always(test, row, winners = new Map()) {
    try {
      return this.#isTrue(test, row, winners);
    } catch (error) {
      if (!(error instanceof Unchosen)) throw error;
      return error.candidates.every((winner) => this.always(test, row, new Map(winners).set(error.property, winner)));
    }
  }

  #isCurrent(fact, { owner: role, winner }, winners) {
    return this.reach(fact, [role]).some((owner) => {
      const candidates = this.candidates(fact.type, role, owner);
      const property = `${fact.type} ${keyOf(owner)}`;
      if (!winner || !winners || candidates.length < 2) return candidates.includes(fact);
      if (!winners.has(property)) throw new Unchosen(property, candidates);
      return winners.get(property) === fact;
    });
  }

  #isTrue(test, row, winners) {
    return this.#values(test, row, winners).some(Boolean);
  }

  #values(test, row, winners) {
    const [values, isTrue] = [(part) => this.#values(part, row, winners), (part) => this.#isTrue(part, row, winners)];
    switch (test.kind) {
      case 'literal':
        return [test.value];
      case 'selection': {
        const { kind, label, field } = test.projection;
        const facts = [...new Set(this.rows(test.matches, row, winners).map((found) => found[label]))];
        return kind === 'field' ? facts.map(({ fields }) => fields[field]) : facts;
      }
      case 'union':
        return test.parts.flatMap(values);
      case 'aggregate':
        if (test.operation !== 'count') break;
        return [values(test.of).filter((value) => value !== undefined).length];
      case 'not':
        return [!isTrue(test.of)];
      case 'and':
        return [isTrue(test.left) && isTrue(test.right)];
      case 'or':
        return [isTrue(test.left) || isTrue(test.right)];
      case 'comparison': {
        const [lefts, rights] = [test.left, test.right]
          .map(values)
          .map((all) => (all.length > 0 ? all : [false]).map((value) => value ?? false));
        const compare = COMPARE[test.operator === '!=' ? '=' : test.operator];
        return [lefts.some((a) => rights.some((b) => typeof a === typeof b && compare(a, b))) === (test.operator !== '!=')];
      }
    }
    throw new Error(`The reference cannot evaluate ${JSON.stringify(test)}.`);
  }

  /** The facts of some rows, with the successors that their conditions need in order to pass. */
  factsOf(matches, start) {
    return this.rows(matches, start).flatMap((row) =>
      matches.flatMap((match) => [row[match.name], ...testsOn(match).flatMap((test) => this.#evidence(test, row, true))]),
    );
  }

  #evidence(test, row, wanted) {
    if (test.kind === 'not') return this.#evidence(test.of, row, !wanted);
    if (['and', 'or', 'union'].includes(test.kind))
      return (test.parts ?? [test.left, test.right]).flatMap((part) => this.#evidence(part, row, wanted));
    if (test.kind === 'selection' && !test.matches.some(stepsDown)) {
      const steps = test.matches.map((match) => ({
        ...match,
        conditions: match.conditions.filter(({ kind }) => kind === 'path'),
      }));
      return test.matches.flatMap((match, index) =>
        this.rows(steps.slice(0, index + 1), row).flatMap((above) =>
          testsOn(match).flatMap((inner) => this.#evidence(inner, above, wanted)),
        ),
      );
    }
    const helping = wanted ? test : { kind: 'not', of: test };
    if (this.bare.always(helping, row) || !this.always(helping, row)) return [];
    return selectionsIn(test).flatMap(({ matches }) => this.factsOf(matches, row));
  }

  /** The facts with their ancestors, except through `prior`. */
  closure(facts) {
    const found = new Set(facts);
    for (const { type, predecessors } of found) {
      for (const [role, held] of Object.entries(predecessors)) {
        for (const to of [held].flat()) if (role !== 'prior' || to.type !== type) found.add(this.#byKey.get(keyOf(to)));
      }
    }
    return [...found];
  }
}

/** The records that one rule shares with the user. */
export function sharedByPaths({ share, with: users }, model, records, user, replaced) {
  const world = new World(records, replaced);
  const [{ name, type }] = share.given;
  const { members } = model.get(type);
  const owner = members.some((member) => member.name === 'prior') && members.find(({ kind }) => kind === 'predecessor');
  const inBraces = ({ members = [] }, row) =>
    members.flatMap(({ projection: { matches, projection } }) => [
      ...world.factsOf(matches, row),
      ...world.rows(matches, row).flatMap((longer) => inBraces(projection, longer)),
    ]);
  const facts = records.flatMap((root) => {
    if (root.type !== type) return [];
    if (owner && !world.reach(root, [owner]).some((held) => world.candidates(type, owner, held).includes(root))) return [];
    const start = { [name]: root };
    const isAdmitted =
      users === 'everyone' ||
      (user && world.rows(users.matches, start).some((row) => keyOf(row[users.projection.label]) === keyOf(user)));
    const rows = isAdmitted ? world.rows(share.matches, start) : [];
    return rows.length === 0
      ? []
      : [root, ...world.factsOf(share.matches, start), ...rows.flatMap((row) => inBraces(share.projection, row))];
  });
  return world.closure(facts);
}
