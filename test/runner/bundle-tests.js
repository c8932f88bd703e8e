import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';
import { root } from '../../scripts/project.js';

/** The manual's examples import modules by their addresses, and must share them with their test file. */
const BUNDLED = /^\/test\/(?!testing\/manual).*(\.browser|framed-entry)\.js$/;

/** Gives the script, or with `asMap` its source map. */
async function bundle(path, asMap) {
  const file = join(root, path);
  const first = path.endsWith('.browser.js') ? `import ${JSON.stringify(join(root, 'test/support/logged-errors.js'))};` : '';
  const { outputFiles } = await build({
    stdin: { contents: `${first} import './${basename(file)}';`, resolveDir: dirname(file) },
    outfile: file,
    write: false,
    bundle: true,
    format: 'esm',
    target: 'es2022',
    conditions: ['development'],
    // Test files are imported for their effects, whatever package.json says.
    ignoreAnnotations: true,
    sourcemap: asMap && 'external',
    sourcesContent: false,
    // It loads axe, which is large, only for the tests that use it.
    external: ['chai-a11y-axe'],
  });
  const { text } = outputFiles.find((output) => output.path.endsWith('.map') === asMap);
  return asMap ? text : `${text}//# sourceMappingURL=${basename(file)}.map\n`;
}

/** A plugin that serves each test file as one script. Loading its hundreds of modules takes longer than its tests. */
export function bundleTests() {
  const bundles = new Map();
  return {
    name: 'bundle-tests',
    async serve({ path, state }) {
      // A map is asked for only when there is a stack trace to show.
      const script = path.replace(/\.map$/, '');
      if (!BUNDLED.test(script)) return undefined;
      state.isBundle = true;
      if (!bundles.has(path)) bundles.set(path, bundle(script, script !== path));
      return bundles.get(path);
    },
  };
}
