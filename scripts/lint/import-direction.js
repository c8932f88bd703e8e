import { isBuiltin } from 'node:module';
import { checkImports, inProject, resolveImport } from './source-files.js';

/** A part may import from itself and from the rows above its own. */
const LAYERS = [
  ['text'],
  ['fact'],
  ['model'],
  ['specification'],
  ['engine', 'policy', 'protocol', 'markup'],
  ['storage', 'sync', 'replicator'],
  ['client', 'check'],
  ['components', 'cli'],
  ['testing'],
];
/** The only imports within a row. */
const SIDEWAYS = { policy: ['engine'], markup: ['engine'], sync: ['storage'] };
const NODE_PACKAGES = /^(libsql|pg|pg-[^/]+|ws|express|sirv|send)(\/|$)/;
const BROWSER_PACKAGES = /^(idb|lit|lit-html|lit-element)(\/|$)/;

const partOf = (file) => /^(?:src\/|(?=components\/))([^/]+)\//.exec(file)?.[1];
const layerOf = (part) => LAYERS.findIndex((parts) => parts.includes(part));
const needsNode = (file) => /^src\/(check\/|cli\/|replicator\/(?!(core|memory|service)\/))/.test(file);

function packageProblem(file, name) {
  if (/^jinaga(-server)?(\/|$)/.test(name)) return `${name} is for tests only.`;
  if (/^factline(\/|$)/.test(name)) return 'Import the source file by its relative path.';
  if (!needsNode(file) && (isBuiltin(name) || NODE_PACKAGES.test(name))) {
    return `Browsers load this file, so it cannot import ${name}, which needs Node.`;
  }
  if (partOf(file) === 'replicator' && BROWSER_PACKAGES.test(name)) return `The replicator cannot use ${name}.`;
}

function fileProblem(file, target) {
  const from = partOf(file);
  const to = partOf(target);
  if (layerOf(to) < 0) return `${target} is in none of the layers listed in scripts/lint/import-direction.js.`;
  if (needsNode(target) && !needsNode(file)) return `Browsers load this file, but ${target} needs Node.`;
  // The renderer reads a page's facts through a client of its own.
  if (file.startsWith('src/replicator/render/') && to === 'client') return undefined;
  if (from === to || SIDEWAYS[from]?.includes(to)) return undefined;
  if (layerOf(to) >= layerOf(from) || (to === 'replicator' && !['check', 'cli', 'testing'].includes(from))) {
    return `Imports point one way: ${from} cannot import from ${to}.`;
  }
}

/** The ESLint rule that holds imports to the layers. */
export const importDirection = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = inProject(context.filename);
    return checkImports(context, (name) => {
      if (name === undefined) return 'Name the module with a literal, so that it can be checked and bundled.';
      return name.startsWith('.') ? fileProblem(file, resolveImport(file, name)) : packageProblem(file, name);
    });
  },
};
