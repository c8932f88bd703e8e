import { ownerOf } from '../../src/model/fact-type.ts';

/**
 * A legal specification tree over the types of `randomModel`. It is portable unless `current` is set, which adds
 * conditions on the current versions of mutable properties.
 */
export function randomSpecification(random, types, { current = false } = {}) {
  let labelCount = 0;
  const typeNamed = (name) => types.find((type) => type.name === name);
  const rolesOf = (name) => typeNamed(name).members.filter(({ kind }) => kind === 'predecessor');

  function climb(type, steps) {
    const roles = [];
    while (roles.length < steps && rolesOf(type).length > 0) {
      const role = random.pick(rolesOf(type));
      roles.push({ name: role.name, type: (type = role.type) });
    }
    return { roles, type };
  }

  function descend(type, steps) {
    const roles = [];
    while (roles.length < steps) {
      const ways = types.flatMap(({ name }) => rolesOf(name).map((role) => ({ name, role })));
      const way = random.pick(ways.filter(({ role }) => role.type === type));
      if (!way) break;
      roles.unshift({ name: way.role.name, type });
      type = way.name;
    }
    return { roles, type };
  }

  function join(type, scope) {
    for (let attempt = 0; attempt < 10; attempt++) {
      const label = random.pick(scope);
      const [left, right] = [climb(type, random.below(3)), climb(label.type, random.below(3))];
      if (left.type === right.type) return [{ kind: 'path', left: left.roles, label: label.name, right: right.roles }];
    }
    return [];
  }

  function existentials(label, scope, depth) {
    return Array.from({ length: depth > 0 ? random.pick([0, 0, 1, 1, 2]) : 0 }, () => ({
      kind: 'existential',
      exists: random.chance(0.35),
      matches: matches([...scope, label], random.pick([1, 1, 1, 2]), depth - 1, label),
    }));
  }

  function match(scope, depth, anchor = random.pick(scope)) {
    const right = climb(anchor.type, random.pick([0, 0, 0, 1, 1, 2]));
    const left = descend(right.type, random.pick([0, 1, 1, 1, 1, 2]));
    const label = { name: `x${++labelCount}`, type: left.type };
    const conditions = [{ kind: 'path', left: left.roles, label: anchor.name, right: right.roles }];
    const owner = ownerOf(typeNamed(label.type));
    if (current && owner && random.chance(0.6)) {
      conditions.push({ kind: 'current', owner: { name: owner.name, type: owner.type }, winner: random.chance(0.6) });
    }
    if (random.chance(0.2)) conditions.push(...join(label.type, scope));
    return { ...label, conditions: [...conditions, ...existentials(label, scope, depth)] };
  }

  function matches(scope, count, depth, firstAnchor) {
    const made = [];
    while (made.length < count) made.push(match([...scope, ...made], depth, made.length === 0 ? firstAnchor : undefined));
    return made;
  }

  function value(scope) {
    const label = random.pick(scope.slice(-2)).name;
    return random.pick([
      { kind: 'fact', label },
      { kind: 'hash', label },
      { kind: 'field', label, field: 'value' },
    ]);
  }

  function projection(scope, depth) {
    if (depth === 0 || random.chance(0.4)) return value(scope);
    const members = Array.from({ length: random.below(3) + 1 }, (_, index) => {
      if (random.chance(0.5)) return { name: `m${index}`, projection: value(scope) };
      const inner = matches(scope, random.between(1, 2), 1);
      const child = { kind: 'collection', matches: inner, projection: projection([...scope, ...inner], depth - 1) };
      return { name: `m${index}`, projection: child };
    });
    return { kind: 'object', members };
  }

  const given = [];
  for (let count = random.pick([1, 1, 1, 2]); given.length < count;) {
    const label = { name: `g${given.length}`, type: random.pick(types).name };
    given.push({ ...label, conditions: random.chance(0.2) ? existentials(label, given, 2) : [] });
  }
  const top = matches(given, random.pick([0, 1, 1, 1, 2, 2]), random.between(1, 3));
  return { given, matches: top, projection: projection([...given, ...top], 2) };
}

/** A record for each given, or nothing when the records lack one of their types. */
export function randomGivens(random, specification, records) {
  const givens = specification.given.map(({ type }) => random.pick(records.filter((record) => record.type === type)));
  return givens.every(Boolean) ? givens : undefined;
}
