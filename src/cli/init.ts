import { constants, copyFileSync, existsSync, lstatSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { filesUnder } from '../replicator/node/directories.ts';
import { invalidOption } from '../text/error.ts';
import type { Command } from './flags.ts';

const PACKAGE = dirname(createRequire(import.meta.url).resolve('factline/package.json'));
const CLASHES_NAMED = 3;

/** The files of a new site, each with the file that it is a copy of. */
function filesOf(folder: string, bundleFolder: string): Map<string, string> {
  if (!existsSync(join(bundleFolder, 'factline.js'))) invalidOption('Factline is not built. Run "npm run build" in its folder.');
  const starter = join(PACKAGE, 'starter');
  const bundle = readdirSync(bundleFolder).filter((name) => name.startsWith('factline'));
  return new Map([
    ...filesUnder(starter).map((file) => [join(folder, relative(starter, file)), file] as const),
    ...bundle.map((name) => [join(folder, 'public', name), join(bundleFolder, name)] as const),
  ]);
}

/** Writes all of a new site or, if any of its files is there already, none of it. Returns what to tell the user. */
export function writeSite(folder: string, bundleFolder = join(PACKAGE, 'dist')): string {
  const files = filesOf(folder, bundleFolder);
  const plainFile = [folder, join(folder, 'public')].find((path) => existsSync(path) && !statSync(path).isDirectory());
  // A link that leads nowhere is in the way too.
  const clashes = plainFile ? [plainFile] : [...files.keys()].filter((file) => lstatSync(file, { throwIfNoEntry: false }));
  if (clashes.length > 0) {
    const named = clashes.slice(0, CLASHES_NAMED).join(', ') + (clashes.length > CLASHES_NAMED ? ' and others' : '');
    invalidOption(`Nothing was written, because that would replace ${named}. Name a new folder, as in "factline init my-site".`);
  }
  mkdirSync(join(folder, 'public'), { recursive: true });
  for (const [file, original] of files) copyFileSync(original, file, constants.COPYFILE_EXCL);

  // A folder that begins with a hyphen would be taken for a flag.
  const path = folder.replace(/^-/, './-');
  const quoted = /^[\w./:\\-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
  return [
    'Wrote a board of notes:',
    `  ${join(folder, 'public/index.html')}   the page`,
    `  ${join(folder, 'public/notes.model')}  its types of fact`,
    `  ${join(folder, 'notes.policy')}        who may write and read them`,
    '',
    'Start it, and open the address that it prints:',
    ...(resolve(folder) === process.cwd() ? [] : [`  cd ${quoted}`]),
    '  npx factline serve --policies . --static public --watch',
  ].join('\n');
}

export const initCommand: Command = {
  summary: 'Writes a small working site, by default into this folder. It never replaces a file.',
  files: 'one',
  operand: 'FOLDER',
  flags: {},
  run: async ({ files: [folder = '.'] }) => console.log(writeSite(folder)),
};
