// Finds and reads the files to check.

import { existsSync, readFileSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { PolicyFile } from '../policy/rules.ts';
import { decodeText } from '../text/decode.ts';
import { invalidOption, messageOf } from '../text/error.ts';
import { filesUnder } from '../replicator/node/directories.ts';
import type { Findings } from './findings.ts';

export const PAGE = /\.html?$/i;
export const POLICY = /\.policy$/i;
const SCRIPT = /\.m?[jt]sx?$/i;
const CHECKED = /\.(html?|policy|model)$/i;

export function isInside(folder: string, file: string): boolean {
  const path = relative(folder, file);
  return !isAbsolute(path) && path.split(sep)[0] !== '..';
}

/** The one name of a file, however it was reached: from the current folder, where that is possible. */
export function nameOf(path: string): string {
  return isInside('.', path) ? relative('.', path) : resolve(path);
}

function filesAt(path: string): string[] {
  if (!existsSync(path)) invalidOption(`There is no file or folder "${path}".`);
  if (statSync(path).isDirectory()) return filesUnder(path).filter((file) => CHECKED.test(file));
  return CHECKED.test(path) ? [path] : invalidOption(`"${path}" is not checked. Name an .html, .policy or .model file.`);
}

/** The pages, policies and models that some files and folders hold. */
export function findFiles(paths: readonly string[]): string[] {
  return [...new Set(paths.flatMap(filesAt).map(nameOf))].sort();
}

/** The text of the script files in some folders. */
export function readScripts(paths: readonly string[]): string[] {
  const files = paths.filter((path) => statSync(path).isDirectory()).flatMap((folder) => filesUnder(folder));
  return files.filter((file) => SCRIPT.test(file) && existsSync(file)).map((file) => readFileSync(file, 'utf8'));
}

/** A page may be in a legacy encoding. Its markup is ASCII either way, and nothing that is checked lies outside it. */
function decode(name: string, bytes: Buffer): string {
  try {
    return decodeText(bytes, 'invalid-policy');
  } catch (error) {
    if (PAGE.test(name) && !bytes.includes(0)) return bytes.toString('latin1');
    throw error;
  }
}

/** The files that can be read. Each of the others is a problem. */
export function readFiles(names: readonly string[], findings: Findings): PolicyFile[] {
  const files: PolicyFile[] = [];
  for (const name of names) {
    try {
      files.push({ name, text: decode(name, readFileSync(name)) });
    } catch (error) {
      findings.problem({ file: name, line: 1 }, messageOf(error));
    }
  }
  return files;
}
