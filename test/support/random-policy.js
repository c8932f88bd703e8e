import { parsePolicy } from '../../src/policy/parse.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { modelText } from './random-graph.js';
import { randomSpecification } from './random-specification.js';

const USER = 'Jinaga.User';

/** The roles that lead from a type of `randomModel` up to a user. The role `a` always gets there. */
function climbToUser(random, types, from) {
  const roles = [];
  for (let type = from; type !== USER; type = roles.at(-1).type) {
    const { members } = types.find(({ name }) => name === type);
    const role = random.pick(members.filter(({ name }) => name === 'a' || name === 'b'));
    roles.push({ name: role.name, type: role.type });
  }
  return roles;
}

/** The ways in which another type names `type` as a predecessor. */
function successorsOf(types, type) {
  return types.flatMap(({ name, members }) =>
    members.filter((member) => member.kind === 'predecessor' && member.type === type).map((role) => [name, role.name]),
  );
}

function stepDown(random, types, name, from, more = []) {
  const way = random.pick(successorsOf(types, from.type));
  const path = way && { kind: 'path', left: [{ name: way[1], type: from.type }], label: from.name, right: [] };
  return way && { name, type: way[0], conditions: [path, ...more] };
}

/** Users above one of the givens, or above a grant: a successor that may be revoked, and the revocation undone. */
function randomUsers(random, types, givenTypes) {
  const given = givenTypes.map((type, index) => ({ name: `r${index}`, type, conditions: [] }));
  const matches = [];
  let from = random.pick(given);
  const step = (name, right) => {
    const type = right.at(-1).type;
    matches.push((from = { name, type, conditions: [{ kind: 'path', left: [], label: from.name, right }] }));
  };
  if (from.type !== USER && random.chance(0.5)) step('above', climbToUser(random, types, from.type).slice(0, 1));
  const grant = random.chance(0.5) && stepDown(random, types, 'grant', from);
  if (grant) {
    matches.push((from = grant));
    for (let owner = grant, depth = 0; depth < 2 && random.chance(0.5); depth++) {
      const undoing = stepDown(random, types, `undo${depth}`, owner);
      if (!undoing) break;
      owner.conditions.push({ kind: 'existential', exists: random.chance(0.2), matches: [undoing] });
      owner = undoing;
    }
  }
  if (from.type !== USER) step('user', climbToUser(random, types, from.type));
  return printSpecification({ given, matches, projection: { kind: 'fact', label: from.name } });
}

/**
 * A policy over the types of `randomModel`, as `{ text, policy }`. With `purge`, it may have a purge rule.
 * Without `severalGivens`, each distribution rule has one given.
 */
export function randomPolicy(random, types, { purge = false, severalGivens = true } = {}) {
  const authorization = types
    .slice(1)
    .flatMap(({ name }) =>
      Array.from({ length: random.pick([0, 1, 1, 1, 1, 2]) }, () =>
        random.chance(0.35) ? `${random.chance(0.9) ? 'any' : 'no'} ${name}` : randomUsers(random, types, [name]),
      ),
    );
  const distribution = Array.from({ length: random.between(1, 3) }, () => {
    let share;
    do share = randomSpecification(random, types);
    while (share.given.length > 1 && !severalGivens);
    const readers = random.chance(0.3)
      ? 'everyone'
      : randomUsers(
          random,
          types,
          share.given.map(({ type }) => type),
        );
    return `share ${printSpecification(share)} with ${readers}`;
  });
  const root = { name: 'root', type: random.pick(types.slice(1)).name, conditions: [] };
  const marker = purge && stepDown(random, types, 'marker', root);
  const purges = marker
    ? [printSpecification({ given: [root], matches: [marker], projection: { kind: 'object', members: [] } })]
    : [];
  const text = Object.entries({ authorization, distribution, purge: purges })
    .map(([kind, rules]) => `${kind} {\n${rules.join('\n')}\n}\n`)
    .join('');
  return { text, policy: parsePolicy([{ name: 'random.policy', text }]) };
}

/** A policy in paths that lets everyone write, as `{ text, policy }`. Its rules test successors, values, counts and winners. */
export function randomPathPolicy(random, types, { purge = false } = {}) {
  const membersOf = (type) => types.find(({ name }) => name === type).members;
  const has = (type, name) => membersOf(type).some((member) => member.name === name);
  const down = (type, mayBeMutable = true) => {
    const ways = successorsOf(types, type).filter(([name, role]) => role !== 'prior' && (mayBeMutable || !has(name, 'prior')));
    const [name, role] = random.pick(ways) ?? [];
    return (
      name && { text: has(name, 'prior') && random.chance(0.15) ? `history(${name}(${role}))` : `${name}(${role})`, type: name }
    );
  };
  const up = (type) => {
    const role = random.pick(membersOf(type).filter(({ kind, name }) => kind === 'predecessor' && name !== 'prior'));
    return role && { text: role.name, type: role.type };
  };
  const conditions = (type, depth) => (depth < 2 && random.chance(depth === 0 ? 0.6 : 0.3) ? `[${test(type, depth + 1)}]` : '');
  const steps = (type, depth) => {
    const above = random.chance(0.2) && up(type);
    const below = down(above ? above.type : type);
    return below && { text: `${above ? `${above.text}/` : ''}${below.text}${conditions(below.type, depth)}`, type: below.type };
  };
  function test(type, depth) {
    const operator = random.pick(['=', '!=', '<', '>=']);
    const read = steps(type, depth);
    if (!read || random.chance(0.1)) return has(type, 'value') ? `value ${operator} ${random.below(4)}` : '1 = 1';
    if (random.chance(0.15)) return `(${test(type, depth + 1)}) ${random.pick(['and', 'or'])} (${test(type, depth + 1)})`;
    if (random.chance(0.15))
      return `count(${read.text}) ${operator} ${has(type, 'value') && random.chance(0.3) ? 'value' : random.below(3)}`;
    if (has(read.type, 'value') && random.chance(0.3)) return `${read.text}/value ${operator} ${random.below(4)}`;
    return `${random.chance(0.6) ? '!' : ''}${read.text}`;
  }
  const braces = (type, depth) => {
    const parts = Array.from({ length: depth < 2 ? random.below(3) : 0 }, () => steps(type, depth)).filter(Boolean);
    return parts.length > 0 ? ` { ${parts.map((part) => part.text + braces(part.type, depth + 1)).join(', ')} }` : '';
  };
  const readers = (type) => {
    if (random.chance(0.4)) return 'everyone';
    const grant = random.chance(0.6) && steps(type, 0);
    const path = [
      ...(grant ? [grant.text] : []),
      ...climbToUser(random, types, grant ? grant.type : type).map(({ name }) => name),
    ];
    return path.join('/') || '.';
  };
  const shares = Array.from({ length: random.between(1, 3) }, () => {
    const root = random.pick(types).name;
    const next = random.chance(0.4) && steps(root, 0);
    return `share ${root}${conditions(root, 0)}${next ? `/${next.text}` : ''}${braces(next ? next.type : root, 0)} with ${readers(root)}`;
  });
  const root = random.pick(types.slice(1)).name;
  const marker = purge && down(root, false);
  const text = [
    ...types.map(({ name }) => `allow ${name} by everyone`),
    ...shares,
    marker ? `purge ${root} when ${marker.text}` : '',
  ].join('\n');
  const files = [
    { name: 'random.model', text: modelText(types) },
    { name: 'random.policy', text },
  ];
  return { text, policy: parsePolicy(files) };
}
