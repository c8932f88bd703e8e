// Builds the package into dist/. With `--bundle FOLDER`, builds only factline.js and its chunks, into that folder.
// With `--if-stale`, does nothing when dist/ is newer than all that it is made from.
import { execFile } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { rollup } from 'rollup';
import { bundle, library, worker } from '../rollup.config.mjs';
import { filesUnder, giveUp, readJson, root } from './project.js';

async function write(config) {
  const build = await rollup(config);
  const { output } = await build.write(config.output);
  await build.close();
  return output;
}

async function buildBundle(folder) {
  const chunks = [...(await write(bundle(folder))), ...(await write(worker(folder)))].filter(({ type }) => type === 'chunk');
  const kilobytes = (bytes) => `${(bytes / 1000).toFixed(1)} kB`.padStart(9);
  for (const { fileName, code } of chunks) {
    const sizes = `${kilobytes(Buffer.byteLength(code))} ${kilobytes(gzipSync(code, { level: 9 }).length)} gzipped`;
    console.log(`${fileName.padEnd(44)} ${sizes}`);
  }
}

async function buildLibrary(folder) {
  await write(library(folder));
  const command = join(folder, relative('dist', readJson('package.json').bin.factline));
  if (!readFileSync(command, 'utf8').startsWith('#!')) throw new Error('The command must begin with a #! line.');
  chmodSync(command, 0o755);
}

async function buildTypes(folder) {
  const emit = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--noCheck'];
  const places = ['--rootDir', '.', '--outDir', join(folder, 'lib')];
  await promisify(execFile)(process.execPath, ['node_modules/typescript/bin/tsc', ...emit, ...places]);
}

async function buildElementData(folder) {
  const { editorData, elementManifest } = await import('./element-data.js');
  const manifest = elementManifest();
  writeFileSync(join(folder, 'custom-elements.json'), JSON.stringify(manifest, null, 2));
  writeFileSync(join(folder, 'html-data.json'), JSON.stringify(editorData(manifest), null, 2));
}

/** Builds beside dist/ and then swaps, so that dist/ never holds half a build or a file of an earlier one. */
async function buildPackage() {
  const staging = `.dist-${process.pid}`;
  mkdirSync(staging, { recursive: true });
  try {
    const steps = [buildTypes, buildBundle, buildLibrary, buildElementData];
    const failure = (await Promise.allSettled(steps.map((step) => step(staging)))).find(({ reason }) => reason);
    if (failure) throw failure.reason;
    rmSync('dist', { recursive: true, force: true });
    renameSync(staging, 'dist');
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** npm prepares a package from git twice: after its install, and before its pack. */
function isFresh() {
  const sources = ['src', 'components', 'scripts'].flatMap(filesUnder);
  const inputs = [
    ...sources,
    ...new Set(sources.map(dirname)),
    'package.json',
    'package-lock.json',
    'rollup.config.mjs',
    'tsconfig.json',
  ];
  const timeOf = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const builtAt = timeOf('dist/factline.js');
  return inputs.every((path) => timeOf(path) < builtAt);
}

const { values } = parseArgs({ options: { bundle: { type: 'string' }, 'if-stale': { type: 'boolean' } } });
const bundleFolder = values.bundle && resolve(values.bundle);
process.chdir(root);
try {
  if (!(values['if-stale'] && isFresh())) await (bundleFolder ? buildBundle(bundleFolder) : buildPackage());
} catch (error) {
  giveUp(['The build failed.', error.message, error.frame, error.stdout].filter(Boolean).join('\n'));
}
