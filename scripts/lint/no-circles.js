import { checkImports, inProject, resolveImport, summaryOf } from './source-files.js';

/** The shortest chain of imports from one file to another. `seen` has the files that are known not to lead there. */
function chainOfImports(from, to, seen) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    if (seen.has(file)) continue;
    for (const next of summaryOf(file).imports) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  for (const file of chains.keys()) seen.add(file);
}

/** The usual plugins for this skip imports of types, which tie files together for a reader just as much. */
export const noCircles = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = inProject(context.filename);
    const seen = new Set();
    return checkImports(context, (name) => {
      const chain = name?.startsWith('.') && chainOfImports(resolveImport(file, name), file, seen);
      return chain && `This import closes a circle: ${[file, ...chain].join(' → ')}. Move what they share to a file of its own.`;
    });
  },
};
