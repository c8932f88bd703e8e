import { parseArgs } from 'node:util';
import { invalidOption, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { DEFAULT_DATABASE } from '../replicator/sql/open-store.ts';

export interface Flag {
  /** What stands for its value in the help. A switch has none. */
  readonly value?: string;
  /** The value that it has when it is given alone. Without this, a flag that takes a value needs one. */
  readonly alone?: string;
  readonly help: string;
}

export type Flags = Readonly<Record<string, Flag>>;

export interface Arguments {
  /** The last value of a flag; for a switch, an empty text. */
  get(flag: string): string | undefined;
  all(flag: string): readonly string[];
  readonly files: readonly string[];
}

export interface Command {
  readonly summary: string;
  /** How many arguments without a flag it takes. */
  readonly files?: 'one' | 'many';
  /** What stands for a single one in the help, if that is not `FILE`. */
  readonly operand?: string;
  readonly flags: Flags;
  /** The exit code when it cannot do its work, if that is not 1. */
  readonly failureCode?: number;
  /** Resolves to the exit code, if that is not 0. */
  run(args: Arguments): Promise<number | void>;
}

export const DATABASE_FLAG: Flags = {
  db: { value: 'FILE|URL', help: `a SQLite file or a postgres:// URL (JINAGA_POSTGRESQL, or ${DEFAULT_DATABASE})` },
};

export const FILES_FLAG: Flags = {
  files: {
    value: 'DIR|URL',
    help: 'where files are kept: a folder or s3://BUCKET/PREFIX (beside a SQLite file, or in PostgreSQL)',
  },
};

export function databaseOf(args: Arguments): string {
  return args.get('db') ?? (process.env.JINAGA_POSTGRESQL || DEFAULT_DATABASE);
}

export function readArguments(name: string, { flags, files: takes }: Command, args: readonly string[]): Arguments {
  const options = Object.fromEntries(
    Object.entries(flags).map(([flag, { value }]) => [flag, { type: value ? ('string' as const) : ('boolean' as const) }]),
  );
  const values = new Map<string, string[]>();
  const seeHelp = `See "factline ${name} --help".`;
  const files: string[] = [];
  const completed = args.map((arg, index) => {
    const alone = arg.startsWith('--') && (args[index + 1] ?? '-').startsWith('-') ? flags[arg.slice(2)]?.alone : undefined;
    return alone === undefined ? arg : `${arg}=${alone}`;
  });
  for (const token of parseArgs({ args: completed, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional') {
      if (!takes || (takes === 'one' && files.length > 0)) invalidOption(`${quote(token.value)} belongs to no flag. ${seeHelp}`);
      files.push(token.value);
    } else if (token.kind === 'option') {
      const { rawName, value, inlineValue } = token;
      if (!Object.hasOwn(flags, token.name)) {
        const suggestion = didYouMean(
          rawName,
          Object.keys(flags).map((flag) => `--${flag}`),
        );
        invalidOption(`There is no flag ${quote(rawName)}.${suggestion} ${seeHelp}`);
      }
      const wanted = flags[token.name].value;
      if (!wanted && value !== undefined) invalidOption(`${rawName} takes no value. Give it alone, or leave it out.`);
      const isMissing = !value || (!inlineValue && value.startsWith('--'));
      if (wanted && isMissing) invalidOption(`${rawName} needs a value: ${rawName} ${wanted}.`);
      values.set(token.name, [...(values.get(token.name) ?? []), value ?? '']);
    }
  }
  return { get: (flag) => values.get(flag)?.at(-1), all: (flag) => values.get(flag) ?? [], files };
}

export function helpFor(name: string, { summary, files, operand = 'FILE', flags }: Command): string {
  const lines = Object.entries(flags).map(([flag, { value = '', help }]) => `  ${`--${flag} ${value}`.padEnd(24)}${help}`);
  const operands = files ? { one: ` [${operand}]`, many: ' [FILE | FOLDER]…' }[files] : '';
  return [`factline ${name}${operands} [flags]`, `  ${summary}`, '', ...lines].join('\n');
}
