import { basename, dirname, isAbsolute, join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { transform } from 'esbuild';
import { minifySync } from 'oxc-minify';
import { bundledLicenses } from './scripts/bundled-licenses.js';
import { oneInstance } from './scripts/one-instance.js';
import { isCarried, ownLit } from './scripts/own-lit.js';
import { readJson, root } from './scripts/project.js';

const SCRIPT = 'components/script.ts';
const SYNC = 'src/client/sync-engine.ts';

const { exports, bin } = readJson(join(root, 'package.json'));

/** The source of each module that package.json names. */
const ENTRIES = [...Object.values(exports).map((target) => target.default), bin.factline]
  .filter((file) => file?.includes('dist/lib/'))
  .map((file) => file.replace(/^.*dist\/lib\/(.*)js$/, '$1ts'));

/** For a smaller file, a server's quick compression is only a few hundred bytes worse than the best. */
const LEAST_PRECOMPRESSED_BYTES = 10_000;

const PREAMBLE = [
  // This has Chromium compile the script on another thread as it arrives, and not piecemeal on the page's.
  '//# allFunctionsCalledOnLoad',
  '/*! Factline. Licences: factline.licenses.txt */',
  // Nothing of a module runs in a classic script, so only the browser can tell of that mistake. This is the first thing that
  // it refuses, with a message that names modules and points to this line.
  'import.meta; // Load Factline with <script type="module" src="…">.',
  '',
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

const minify = (preamble = '') => ({
  name: 'minify',
  renderChunk(source, { fileName }, { format }) {
    const options = {
      module: format === 'es',
      sourcemap: true,
      compress: { target: 'es2022' },
      codegen: { legalComments: 'none' },
    };
    const { code, map, errors } = minifySync(fileName, source, options);
    if (errors.length > 0) this.error(errors[0].message);
    // In a source map, a semicolon ends a line.
    return { code: preamble + code, map: { ...map, mappings: preamble.replace(/.*\n/g, ';') + map.mappings } };
  },
});

/** Brotli at its best is too slow for a server to do while a visitor waits, and saves a tenth. */
const precompress = {
  name: 'precompress',
  generateBundle: {
    order: 'post',
    handler(_options, files) {
      for (const { fileName, code = '' } of Object.values(files)) {
        if (code.length < LEAST_PRECOMPRESSED_BYTES) continue;
        this.emitFile({ type: 'asset', fileName: `${fileName}.br`, source: brotliCompressSync(code) });
      }
    },
  },
};

const resolveForBrowsers = () =>
  nodeResolve({ browser: true, exportConditions: ['browser', 'production'], ignoreSideEffectsForRoot: true });

function onwarn(warning, warn) {
  if (warning.code === 'UNRESOLVED_IMPORT') throw new Error(warning.message);
  if (warning.code !== 'CIRCULAR_DEPENDENCY') warn(warning);
}

/** The package's modules, one for each source file, so that all entries share them and bundlers can drop the unused. */
export const library = (folder) => ({
  input: ENTRIES,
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

/** The modules that one loads without `import()`, itself among them. */
function loadedWith(file, getModuleInfo) {
  const ids = new Set([join(root, file)]);
  for (const id of ids) for (const imported of getModuleInfo(id).importedIds) ids.add(imported);
  return ids;
}

/** Most pages sync, so that takes one request, although rarer parts share some of its modules. */
function syncInOneChunk() {
  let script, sync;
  return (id, { getModuleInfo }) => {
    script ??= loadedWith(SCRIPT, getModuleInfo);
    sync ??= loadedWith(SYNC, getModuleInfo);
    return sync.has(id) && !script.has(id) ? 'sync-engine' : undefined;
  };
}

/** factline.js for a script tag, and beside it what it loads on demand. */
export const bundle = (folder) => ({
  input: SCRIPT,
  // Lets chunks import from factline.js itself. Otherwise what they share with it would move to a second request.
  preserveEntrySignatures: 'allow-extension',
  plugins: [resolveForBrowsers(), typescript, ownLit(), bundledLicenses('factline.licenses.txt'), oneInstance()],
  onwarn,
  output: {
    dir: folder,
    entryFileNames: 'factline.js',
    chunkFileNames,
    manualChunks: syncInOneChunk(),
    onlyExplicitManualChunks: true,
    generatedCode: 'es2015',
    sourcemap: true,
    plugins: [minify(PREAMBLE), precompress],
  },
});

/** The service worker of `<fact-client offline>`. It is a classic script, since not every browser runs a module there. */
export const worker = (folder) => ({
  input: 'components/offline/worker.ts',
  plugins: [typescript],
  onwarn,
  output: { dir: folder, entryFileNames: 'factline-worker.js', format: 'iife', plugins: [minify()] },
});

export default [library('dist'), bundle('dist'), worker('dist')];
