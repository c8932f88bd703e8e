import { basename, dirname, isAbsolute } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import { transform } from 'esbuild';
import { bundledLicenses } from './scripts/bundled-licenses.js';
import { oneInstance } from './scripts/one-instance.js';
import { isCarried, ownLit } from './scripts/own-lit.js';

const ELEMENTS = 'components/index.ts';
const COMMAND = 'src/cli/main.ts';
const FRAMEWORKS = ['components/frameworks/react.ts', 'components/frameworks/vue.ts'];

const PREAMBLE = [
  // This has Chromium compile the script on another thread as it arrives, and not piecemeal on the page's.
  '//# allFunctionsCalledOnLoad',
  '/*! Factline. Licences: factline.licenses.txt */',
  // Nothing of a module runs in a classic script, so only the browser can tell of that mistake. This is the first thing that
  // it refuses, with a message that names modules and points to this line.
  'import.meta; // Load Factline with <script type="module" src="…">.',
].join('\n');

/** Only strips the types: tsc checks them, and writes the declarations. */
const typescript = {
  name: 'typescript',
  transform: (code, id) =>
    id.endsWith('.ts')
      ? transform(code, {
          loader: 'ts',
          target: 'es2022',
          sourcefile: id,
          sourcemap: true,
          tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true, useDefineForClassFields: true } },
        })
      : null,
};

const resolveForBrowsers = () =>
  nodeResolve({ browser: true, exportConditions: ['browser', 'production'], ignoreSideEffectsForRoot: true });

function onwarn(warning, warn) {
  if (warning.code === 'UNRESOLVED_IMPORT') throw new Error(warning.message);
  if (warning.code !== 'CIRCULAR_DEPENDENCY') warn(warning);
}

/** The package's modules, one for each source file, so that all entries share them and bundlers can drop the unused. */
export const library = (folder) => ({
  input: [ELEMENTS, 'src/client/index.ts', 'src/replicator/index.ts', 'src/testing/index.ts', COMMAND, ...FRAMEWORKS],
  external: (id, importer) => Boolean(importer) && !id.startsWith('.') && !isAbsolute(id) && !isCarried(id),
  plugins: [resolveForBrowsers(), typescript, ownLit()],
  onwarn,
  output: {
    dir: `${folder}/lib`,
    preserveModules: true,
    preserveModulesRoot: '.',
    sourcemap: true,
    // npm would leave a folder named node_modules out of the package.
    entryFileNames: ({ name }) => `${name.replace(/^.*node_modules/, 'vendor')}.js`,
  },
});

function chunkFileNames({ name, facadeModuleId }) {
  const topic = name === 'index' && facadeModuleId ? basename(dirname(facadeModuleId)) : '[name]';
  // The hash keeps a cached chunk from meeting another release's factline.js, whose minified names differ.
  return `factline-${topic}-[hash].js`;
}

/** factline.js for a script tag, and beside it what it loads on demand. */
export const bundle = (folder) => ({
  input: ELEMENTS,
  // Lets chunks import from factline.js itself. Otherwise what they share with it would move to a second request.
  preserveEntrySignatures: 'allow-extension',
  plugins: [resolveForBrowsers(), typescript, ownLit(), bundledLicenses('factline.licenses.txt'), oneInstance()],
  onwarn,
  output: {
    dir: folder,
    entryFileNames: 'factline.js',
    chunkFileNames,
    generatedCode: 'es2015',
    sourcemap: true,
    plugins: [terser({ ecma: 2020, module: true, compress: { passes: 2 }, format: { comments: false, preamble: PREAMBLE } })],
  },
});

/** The service worker of `<fact-client offline>`. It is a classic script, since not every browser runs a module there. */
export const worker = (folder) => ({
  input: 'components/offline/worker.ts',
  plugins: [typescript],
  onwarn,
  output: { dir: folder, entryFileNames: 'factline-worker.js', format: 'iife', plugins: [terser({ ecma: 2020 })] },
});

export default [library('dist'), bundle('dist'), worker('dist')];
