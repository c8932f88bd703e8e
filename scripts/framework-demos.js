// Run with a folder, this builds every framework's demo into it.
import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { constants, setPriority } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { root } from './project.js';

export const FRAMEWORKS = ['vue', 'react', 'angular'];

const thisScript = fileURLToPath(import.meta.url);
const PLACEHOLDER = `<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="1">
<title>Compiling</title><main><h1>Compiling this demo…</h1><p>It opens in a moment, or the terminal says why not.</p></main>`;

/** Compiles each demo against dist/, into the folder of its name in `site`. */
export async function buildFrameworkDemos(site, names = FRAMEWORKS) {
  const { build } = await import('vite');
  for (const name of names) {
    await build({
      root: join(root, 'demo', name),
      base: './',
      configLoader: 'native',
      logLevel: 'error',
      build: { outDir: join(site, name), emptyOutDir: false, reportCompressedSize: false },
    });
  }
}

/** Does the same in a process of its own, so that the other demos need not wait for the compilers. */
export function buildFrameworkDemosMeanwhile(site) {
  for (const name of FRAMEWORKS) {
    mkdirSync(join(site, name), { recursive: true });
    writeFileSync(join(site, name, 'index.html'), PLACEHOLDER);
  }
  const child = spawn(process.execPath, [thisScript, site], { stdio: ['ignore', 'ignore', 'inherit'] });
  child.unref();
  process.prependOnceListener('exit', () => child.kill('SIGKILL'));
}

if (process.argv[1] === thisScript) {
  setPriority(constants.priority.PRIORITY_LOW);
  await buildFrameworkDemos(process.argv[2]);
}
