// Random paths as text, each with its meaning as a function of the records. It shares no code with the compiler.

import { keyOf } from '../../../src/fact/record.ts';

const distinct = (facts) => [...new Set(facts)];
const isMutable = (type) => type.members.some(({ name }) => name === 'prior');
const keysIn = (fact, role) => [fact.predecessors[role] ?? []].flat().map(keyOf);

function versionsOf(records, version) {
  const siblings = records.filter((other) => other.type === version.type && keysIn(other, 'a')[0] === keysIn(version, 'a')[0]);
  const candidates = siblings.filter((one) => !siblings.some((other) => keysIn(other, 'prior').includes(keyOf(one))));
  return { history: siblings, candidates, winner: candidates.filter((one) => candidates.every(({ hash }) => one.hash <= hash)) };
}

/** A part is `{ text, type?, run(world, fact) }`, where `world` has `records` and the facts of the `named` scopes. */
export class RandomPaths {
  #random;
  #types;
  #named;

  /** `named` maps the names of scopes to their types. */
  constructor(random, types, named) {
    [this.#random, this.#types, this.#named] = [random, types, named];
  }

  #typeNamed(name) {
    return this.#types.find((type) => type.name === name);
  }

  #step(from) {
    const roles = (type) => type.members.filter(({ kind }) => kind === 'predecessor');
    const downward = this.#types.flatMap((type) =>
      roles(type)
        .filter((role) => role.type === from)
        .map((role) => this.#successors(type, role.name)),
    );
    const upward = roles(this.#typeNamed(from)).map(({ name, type }) => ({
      text: name,
      type,
      run: ({ records }, fact) => records.filter((record) => keysIn(fact, name).includes(keyOf(record))),
    }));
    const steps = [...downward, ...downward, ...upward];
    return this.#random.pick(steps.length > 0 ? steps : [{ text: '.', type: from, run: (_, fact) => [fact] }]);
  }

  #successors(type, role) {
    const which = isMutable(type) && this.#random.pick(['winner', 'winner', 'candidates', 'history']);
    const step = `${type.name}(${role})`;
    return {
      text: which && which !== 'winner' ? `${which}(${step})` : step,
      type: type.name,
      run: ({ records }, fact) =>
        records
          .filter((record) => record.type === type.name && keysIn(record, role).includes(keyOf(fact)))
          .filter((record) => !which || versionsOf(records, record)[which].includes(record)),
    };
  }

  /** A path to facts. */
  path(from, depth = 3) {
    const random = this.#random;
    let path = this.#step(from);
    const start = random.next();
    if (start < 0.15) {
      const [name, type] = random.pick(Object.entries(this.#named));
      path = { text: `$${name}`, type, run: ({ named }) => [named[name]] };
    } else if (start < 0.3) {
      const [one, other] = [path, this.path(from, 0)];
      const run = (world, fact) => distinct([...one.run(world, fact), ...other.run(world, fact)]);
      if (other.type === one.type) path = { text: `(${one.text} | ${other.text})`, type: one.type, run };
    }
    for (let parts = random.below(depth + 1); parts > 0; parts--) {
      const before = path;
      if (random.chance(0.6)) {
        const test = this.#test(before.type, depth - 1);
        const run = (world, fact) => before.run(world, fact).filter((item) => test.run(world, item));
        path = { text: `${before.text}[${test.text}]`, type: before.type, run };
      } else {
        const step = this.#step(before.type);
        const run = (world, fact) => distinct(before.run(world, fact).flatMap((item) => step.run(world, item)));
        path = { text: `${before.text}/${step.text}`, type: step.type, run };
      }
    }
    return path;
  }

  #test(from, depth) {
    const random = this.#random;
    const path = this.path(from, depth);
    const type = this.#typeNamed(path.type);
    const count = (world, fact) => path.run(world, fact).length;
    const values = (world, fact) => path.run(world, fact).map(({ fields }) => fields.value);
    const limit = random.below(3);
    const tests = [{ text: `count(${path.text}) > ${limit}`, run: (world, fact) => count(world, fact) > limit }];
    if (type.members.some(({ name }) => name === 'value')) {
      const text = isMutable(type) ? path.text : `${path.text}/value`;
      const sum = (world, fact) => values(world, fact).reduce((total, value) => total + (value ?? 0), 0);
      tests.push(
        { text, run: (world, fact) => values(world, fact).some(Boolean) },
        { text: `${text} != ${limit}`, run: (world, fact) => !values(world, fact).includes(limit) },
        { text: `sum(${text}) <= ${limit}`, run: (world, fact) => sum(world, fact) <= limit },
      );
    }
    if (!isMutable(type)) {
      const absent = { text: `!${path.text}`, run: (world, fact) => count(world, fact) === 0 };
      tests.push(absent, absent, absent, { text: path.text, run: (world, fact) => count(world, fact) > 0 });
      for (const [name, held] of Object.entries(this.#named)) {
        const run = (world, fact) => path.run(world, fact).includes(world.named[name]);
        if (held === path.type) tests.push({ text: `${path.text} = $${name}`, run });
      }
    }
    const one = random.pick(tests);
    if (random.chance(0.8)) return one;
    const other = this.#test(from, 0);
    return random.chance(0.5)
      ? { text: `(${one.text} or ${other.text})`, run: (...at) => one.run(...at) || other.run(...at) }
      : { text: `${one.text} and ${other.text}`, run: (...at) => one.run(...at) && other.run(...at) };
  }
}
