// Reads the directories that --policies and --authentication name.

import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parsePolicy } from '../../policy/parse.ts';
import type { Policy } from '../../policy/rules.ts';
import { decodeText } from '../../text/decode.ts';
import { invalidOption, messageOf } from '../../text/error.ts';
import { parseProvider, type Provider } from '../identity/provider-file.ts';

/** Editors keep locks in hidden files, and mounted volumes a second copy of everything. */
export const SKIPPED = /^(\.|node_modules$)/;

/** The files that decide what the replicator makes of its directories. */
export const READ_BY_REPLICATOR = /(\.policy|\.model|\.provider|allow-anonymous|no-security-policies)(\.txt)?$/i;

/**
 * The files at any depth in a folder, sorted. It follows links, and enters each folder once.
 * A broken link is listed, so that whoever needs the file says that it cannot be read.
 */
export function filesUnder(folder: string, entered = new Set<string>()): string[] {
  const real = realpathSync(folder);
  if (entered.has(real)) return [];
  entered.add(real);
  return readdirSync(folder)
    .filter((name) => !SKIPPED.test(name))
    .flatMap((name) => {
      const path = join(folder, name);
      const found = statSync(path, { throwIfNoEntry: false });
      if (found?.isDirectory()) return filesUnder(path, entered);
      return !found || found.isFile() ? path : [];
    })
    .sort();
}

/** Some editors add this ending and hide it. Skipping such a file would silently drop its rules. */
const SAVED_AS_TEXT = /(\.policy|\.model|\.provider|allow-anonymous|no-security-policies)\.txt$/i;

function filesIn(folder: string, flag: string): string[] {
  let files: string[];
  try {
    files = filesUnder(folder);
  } catch (error) {
    return invalidOption(`The directory ${folder} cannot be read (${messageOf(error)}). Give ${flag} a directory that exists.`);
  }
  const misnamed = files.find((file) => SAVED_AS_TEXT.test(file));
  return misnamed ? invalidOption(`${misnamed} would not be read. Take the ".txt" off its name, or remove it.`) : files;
}

function readText(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    return invalidOption(`${file}:1: ${messageOf(error)}`);
  }
}

function hasMarker(files: readonly string[], name: string): boolean {
  return files.some((file) => basename(file) === name && existsSync(file));
}

/** Returns no policy for a directory that turns policies off. */
export function readPolicyDirectory(folder: string): Policy | undefined {
  const files = filesIn(folder, '--policies');
  const isOpen = hasMarker(files, 'no-security-policies');
  if (isOpen === files.some((file) => /\.policy$/i.test(file))) {
    invalidOption(
      isOpen
        ? `${folder} holds both *.policy files and no-security-policies. Remove one or the other.`
        : `${folder} holds no *.policy file. Add one, or use --open to let anyone read and write everything.`,
    );
  }
  if (isOpen) return undefined;
  return parsePolicy(files.filter((file) => /\.(policy|model)$/i.test(file)).map((name) => ({ name, text: readText(name) })));
}

export function readAuthenticationDirectory(folder: string, deviceKeys: boolean): { providers: Provider[]; anonymous: boolean } {
  const files = filesIn(folder, '--authentication');
  const providers = files.filter((file) => /\.provider$/i.test(file)).map((file) => parseProvider(file, readText(file)));
  const anonymous = hasMarker(files, 'allow-anonymous');
  if (providers.length === 0 && !anonymous && !deviceKeys) {
    invalidOption(`${folder} lets nobody in. Add a *.provider file, or an empty file named allow-anonymous.`);
  }
  return { providers, anonymous };
}
