// Ways to change a text. Those that keep its structure get past the first checks of a parser, and so reach the others.

const AWKWARD = [
  ...'(){}[]<>"\'\\/*,.:;=!?#@$|~-+_ \t\r\n\0\ufeff\ud800\u00a0é“😀',
  '/*',
  '*/',
  '->',
  '=>',
  '\r\n',
  '__proto__',
  'constructor',
  'length',
  'null',
  'true',
  '-1',
  '1e999',
  '0',
  '[]',
  '{}',
];
const AWKWARD_VALUES = [
  null,
  true,
  0,
  -1,
  1,
  2,
  0.5,
  2 ** 31,
  2 ** 53,
  1e308,
  '',
  '0',
  'length',
  '__proto__',
  [],
  {},
  [[]],
  [null],
];
const CLOSERS = { '(': ')', '[': ']', '{': '}' };

/** Each pair of brackets with what it holds, as offsets. */
function groupsIn(text) {
  const [open, groups] = [[], []];
  for (const { 0: bracket, index } of text.matchAll(/[()[\]{}]/g)) {
    if (bracket in CLOSERS) open.push(index);
    else if (open.length > 0) groups.push([open.pop(), index + 1]);
  }
  return groups;
}

const spansOf = (pattern) => (text) => Array.from(text.matchAll(pattern), ({ 0: found, index }) => [index, index + found.length]);

/** The units that a grammar is made of, from the smallest: words, dotted names, steps, members, lines, blocks, brackets. */
const UNITS = [
  ...[/\w+/g, /[\w.$#]+/g, /\/[\w.]+/g, /[^\s,()[\]{}][^\n,()[\]{}]*/g, /.+\n?/g, /(?:.+\n)+\n/g].map(spansOf),
  groupsIn,
];

/** Drops or repeats a unit, or puts one from another text in its place or after it. */
function changeUnit(text, other, { pick }) {
  const unitsIn = pick(UNITS);
  const [start, end] = pick(unitsIn(text)) ?? [0, 0];
  const own = text.slice(start, end);
  const strangers = unitsIn(other).map((span) => other.slice(...span));
  const alike = strangers.filter((unit) => (/^[a-z]/.test(unit) ? /^[a-z]/.test(own) : unit[0] === own[0]));
  const stranger = pick(alike) ?? pick(strangers) ?? '';
  return text.slice(0, start) + pick(['', own + own, stranger, stranger, stranger, own + stranger]) + text.slice(end);
}

function changeCharacters(text, other, { below, pick }) {
  const pieceOf = (source, start = below(source.length)) => source.slice(start, start + 1 + below(40));
  const at = below(text.length + 1);
  const [before, after] = [text.slice(0, at), text.slice(at)];
  return pick([
    () => before,
    () => before + after.slice(1 + below(12)),
    () => before + pick(AWKWARD) + after,
    () => before + pick(AWKWARD) + after.slice(1),
    () => before + after.replace(/\w+/, () => pick(AWKWARD)),
    () => before + pieceOf(other) + after,
    () => before + pieceOf(after, 0).repeat(below(20) > 0 ? 2 : pick([40, 300, 5000])) + after,
  ])();
}

/** Every place in a JSON value, as a container and a key. */
function placesIn(container) {
  if (typeof container !== 'object' || !container) return [];
  return Object.keys(container).flatMap((key) => [[container, key], ...placesIn(container[key])]);
}

/** Changes one value in one line of JSON, and leaves the line valid. */
function changeJson(text, other, random) {
  const { pick, below } = random;
  const lines = text.split('\n');
  const index = below(lines.length);
  try {
    const root = [JSON.parse(lines[index])];
    const places = placesIn(root);
    const [[container, key], [source, sourceKey]] = [pick(places), pick(places)];
    const choices = [undefined, pick(AWKWARD_VALUES), pick(AWKWARD_VALUES), source[sourceKey], [container[key]]];
    container[key] = structuredClone(pick(choices));
    return lines.with(index, JSON.stringify(root[0]) ?? '').join('\n');
  } catch {
    return changeUnit(text, other, random);
  }
}

/** The text after one change, or now and then a few. `other` lends pieces. */
export function mutate(text, other, random) {
  const changes = [changeUnit, changeUnit, changeCharacters, ...(/^[[{"]/m.test(text) ? [changeJson, changeJson] : [])];
  do text = random.pick(changes)(text, other, random);
  while (random.chance(0.25) && text.length < 10_000);
  return text;
}
