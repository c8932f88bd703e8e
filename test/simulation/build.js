import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { scratchFolder } from '../support/scratch.js';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Changes one file on its way into the bundle. */
function planting({ file, sound, faulty }) {
  if (!existsSync(pathOf(`../../${file}`))) throw new Error(`There is no ${file}. Bring planted-faults.js up to date.`);
  const setup = (bundler) =>
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      if (path !== pathOf(`../../${file}`)) return undefined;
      const parts = (await readFile(path, 'utf8')).split(sound);
      if (parts.length !== 2) throw new Error(`${file} no longer has ${sound} once. Bring planted-faults.js up to date.`);
      return { contents: parts.join(faulty), loader: 'ts' };
    });
  return { name: 'planting', setup };
}

/**
 * Bundles the simulation with the product, and gives its `simulate`. In a bundle the product's clocks and chance can be
 * exchanged without touching the globals, and an `import()` takes no real time.
 */
export async function loadSimulation(fault) {
  const outfile = join(scratchFolder('simulation'), 'simulation.mjs');
  await build({
    entryPoints: [pathOf('simulation.js')],
    inject: [pathOf('ambient.js')],
    plugins: fault ? [planting(fault)] : [],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    sourcemap: 'inline',
    logLevel: 'silent',
  });
  return (await import(pathToFileURL(outfile))).simulate;
}
