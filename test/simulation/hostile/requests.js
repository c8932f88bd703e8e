// The hostile device's requests, on every route. Each is plain data, so that it can be sent again or to another replicator.
// It has either `frames` for the conversation, or a `path` and a `body` for one of Jinaga's routes.

import { keyOf, parentsOf, SHAPES } from '../statement.js';

const referenceTo = ({ type, hash }) => ({ type, hash });
const rolesOf = ({ predecessors }, name) =>
  Object.fromEntries(
    Object.entries(predecessors).map(([role, held]) => [role, Array.isArray(held) ? held.map(name) : name(held)]),
  );

/** Each role of each type, as a step from a successor to a predecessor. */
const STEPS = Object.entries(SHAPES).flatMap(([from, { roles }]) =>
  Object.entries(roles).map(([role, declared]) => ({ from, role, to: [declared].flat()[0] })),
);

function conversation(random, frame) {
  return { frames: [{ id: 1, ...frame }], hasSocket: random.chance(0.5) };
}

/** `facts` come predecessors first, and those that are only named are bare references. `claim` is a version and its replacer. */
export function save(random, facts, claim) {
  const keys = facts.map(keyOf);
  const place = (fact) => keys.indexOf(keyOf(fact));
  const whole = facts.filter(({ fields }) => fields);
  const required = new Set(whole.flatMap(parentsOf).map(keyOf));
  const bare = (fact) => (required.has(keyOf(fact)) || random.chance(0.3) ? [] : [null]);
  const packed = () =>
    facts.map((fact) => [fact.type, fact.hash, ...(fact.fields ? [fact.fields, rolesOf(fact, place)] : bare(fact))]);
  if (claim) return conversation(random, { kind: 'save', facts: packed(), salvage: true, replaced: [claim.map(place)] });
  const listed = (fact) => ({ ...fact, predecessors: rolesOf(fact, referenceTo) });
  const block = (fact) => `${[fact.type, rolesOf(fact, place), fact.fields].map((part) => JSON.stringify(part)).join('\n')}\n\n`;
  const declaration = (fact, index) => {
    const fields = Object.entries(fact.fields).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
    const roles = Object.entries(rolesOf(fact, (other) => `f${place(other)}`)).map(
      ([name, held]) => `${name}: ${Array.isArray(held) ? `[${held}]` : held}`,
    );
    return `let f${index}: ${fact.type} = { ${[...fields, ...roles].join(', ')} }\n`;
  };
  const ways = [
    () => conversation(random, { kind: 'save', facts: packed() }),
    () => conversation(random, { kind: 'save', facts: packed(), salvage: true }),
    () => ({ path: '/save', body: JSON.stringify({ facts: random.shuffled(whole).map(listed) }) }),
  ];
  // These two forms cannot name a fact by its hash alone.
  const waysForWhole = [
    () => ({ path: '/save', body: facts.map(block).join(''), headers: { 'Content-Type': 'application/x-jinaga-graph-v1' } }),
    () => ({ path: '/write', body: facts.map(declaration).join('') }),
  ];
  const request = random.pick(whole.length === facts.length ? [...ways, ...waysForWhole] : ways)();
  // Neither of those spells the hashes, which the answer may still repeat.
  return request.path ? { ...request, hashes: facts.map(({ hash }) => hash) } : request;
}

export function load(random, facts) {
  const references = facts.map(referenceTo);
  if (random.chance(0.5)) return conversation(random, { kind: 'load', references });
  return { path: '/load', body: JSON.stringify({ references }), headers: { Accept: 'application/json' } };
}

export function check(random, facts) {
  const prefixes = {};
  for (const { type, hash } of facts) prefixes[type] = (prefixes[type] ?? '') + hash.slice(0, 8);
  return conversation(random, { kind: 'check', facts: prefixes });
}

export function notices(random, since) {
  return conversation(random, { kind: 'notices', since, live: random.chance(0.5) });
}

/** Asks for what lies a step or two from the fact, perhaps under a condition that would betray a successor. */
export function question(random, given) {
  const below = (type) => STEPS.filter(({ to }) => to === type).map((step) => ({ ...step, type: step.from }));
  const above = (type) => STEPS.filter(({ from }) => from === type).map((step) => ({ ...step, type: step.to, climbs: true }));
  const match = (name, start, { type, role, to, climbs }, condition = '') =>
    `${name}: ${type} [ ${climbs ? `${name} = ${start}->${role}: ${to}` : `${name}->${role}: ${to} = ${start}`} ${condition} ]`;
  let [label, type, matches] = ['g', given.type, ''];
  for (const name of random.pick([['a'], ['a'], ['a', 'b']])) {
    const step = random.pick([...below(type), ...above(type)]) ?? { type: 'Vote', role: 'about', to: type };
    const witness = random.chance(0.3) && random.pick(below(step.type));
    matches += match(name, label, step, witness ? `${random.pick(['E', '!E'])} { ${match(`${name}x`, name, witness)} }` : '');
    [label, type] = [name, step.type];
  }
  const specification = `(g: ${given.type}) { ${matches} } => #${label}`;
  const body = `let g: ${given.type} = #${given.hash}\n${specification}`;
  const watch = () =>
    conversation(random, { kind: 'watch', specification, given: [referenceTo(given)], live: random.chance(0.5) });
  return random.pick([
    watch,
    watch,
    () => ({ path: '/feeds', body, streams: random.chance(0.3) }),
    () => ({ path: '/read', body, headers: { Accept: 'application/json' }, rowType: type }),
  ])();
}

/** Follows the same feeds as the others' pages, so that the replicator works out their answers together. */
export function follow(views) {
  const frames = views.map(({ text, site }, id) => ({
    kind: 'watch',
    id,
    specification: text,
    given: [referenceTo(site)],
    live: true,
  }));
  return { frames: [...frames, { kind: 'notices', id: frames.length, live: true }], hasSocket: true };
}

/** What another device sent, with its bookmarks and its receipt. Only its token is withheld. */
export function replay(random, message) {
  const frames = message
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const { receipt } = frames.find(({ kind }) => kind === 'hello') ?? {};
  return { frames: frames.filter(({ kind }) => kind !== 'hello'), receipt, hasSocket: random.chance(0.5) };
}
