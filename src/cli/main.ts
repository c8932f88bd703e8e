#!/usr/bin/env node
import { createRequire } from 'node:module';
import { FactlineError, invalidOption, messageOf, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { withoutPasswords } from '../replicator/service/log.ts';
import { type Command, helpFor, readArguments } from './flags.ts';

const COMMANDS = new Map<string, () => Promise<Command>>([
  ['init', async () => (await import('./init.ts')).initCommand],
  ['serve', async () => (await import('./serve.ts')).serve],
  ['backup', async () => (await import('./backup.ts')).backupCommand],
  ['export', async () => (await import('./transfer.ts')).exportCommand],
  ['import', async () => (await import('./transfer.ts')).importCommand],
  ['check', async () => (await import('./check.ts')).checkCommand],
]);

const HELP_FLAGS = ['--help', '-h'];

async function fullHelp(): Promise<string> {
  const commands = await Promise.all([...COMMANDS].map(async ([name, load]) => helpFor(name, await load())));
  return ['Usage: factline init | serve | backup | export | import | check | --help | --version', ...commands].join('\n\n');
}

/** Resolves to the exit code. */
async function main(name: string | undefined, rest: string[]): Promise<number> {
  if (name === undefined || name === 'help' || HELP_FLAGS.includes(name)) {
    console.log(await fullHelp());
    return name === undefined ? 1 : 0;
  }
  if (name === '--version' || name === '-v') {
    console.log(createRequire(import.meta.url)('factline/package.json').version);
    return 0;
  }
  const known = [...COMMANDS.keys(), '--help', '--version'];
  const command =
    (await COMMANDS.get(name)?.()) ?? invalidOption(`There is no command ${quote(name)}.${didYouMean(name, known)}`);
  if (rest.some((arg) => HELP_FLAGS.includes(arg))) {
    console.log(helpFor(name, command));
    return 0;
  }
  try {
    return (await command.run(readArguments(name, command, rest))) ?? 0;
  } catch (error) {
    return report(error, command.failureCode);
  }
}

/** Only a fault of our own needs its stack. */
function report(error: unknown, exitCode = 1): number {
  const isExpected = error instanceof FactlineError || !(error instanceof Error) || 'syscall' in error;
  console.error(`factline: ${withoutPasswords(isExpected ? messageOf(error) : (error.stack ?? error.message))}`);
  // A pipe that is still open would keep a failed import waiting.
  if (process.argv[2] === 'import') process.stdin.destroy();
  return exitCode;
}

process.exitCode = await main(process.argv[2], process.argv.slice(3)).catch(report);
