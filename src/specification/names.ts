/** A copy of any part of a tree, with every label and variable renamed, both where it is bound and where it is read. */
export function renamed<Node>(node: Node, rename: (name: string) => string): Node {
  if (Array.isArray(node)) return node.map((part) => renamed(part, rename)) as Node;
  if (!node || typeof node !== 'object') return node;
  const isNamed = 'conditions' in node || ('kind' in node && node.kind === 'variable');
  const entries = Object.entries(node).map(([key, value]) => {
    const isName = key === 'label' || (key === 'name' && isNamed) || (key === 'droppedWithout' && value);
    return [key, isName ? rename(value) : renamed(value, rename)];
  });
  return Object.fromEntries(entries);
}

/** The labels and variables that any part of a tree binds or reads. It adds to `names` if that is given. */
export function namesIn(node: unknown, names = new Set<string>()): Set<string> {
  renamed(node, (name) => (names.add(name), name));
  return names;
}

/**
 * Every fact type that a part of the syntax tree names: of givens, matches and roles, in device-only nodes too.
 * It takes a specification, a list of matches, a projection or an expression, and adds to `types` if that is given.
 */
export function typesOf(node: object, types = new Set<string>()): Set<string> {
  // Only labels and roles have a member `type`, and only `fallback` holds users' data, so no node needs its own case.
  for (const [key, member] of Object.entries(node)) {
    if (key === 'type') types.add(member);
    else if (key !== 'fallback' && typeof member === 'object' && member) typesOf(member, types);
  }
  return types;
}
