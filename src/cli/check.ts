import { existsSync } from 'node:fs';
import { checkProject, type Report } from '../check/project.ts';
import { invalidOption } from '../text/error.ts';
import { checkStore } from '../check/stored-misfits.ts';
import { openCore } from '../replicator/core/core.ts';
import { isPostgres, openStore } from '../replicator/sql/open-store.ts';
import type { Arguments, Command } from './flags.ts';

type Print = (text: string) => void;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

function summaryOf({ counts, findings }: Report): string {
  const checked = Object.entries(counts)
    .map(([noun, count]) => counted(count, noun))
    .join(', ');
  const { length } = findings.problems;
  return `Checked ${checked}: ${length > 0 ? counted(length, 'problem') : 'all is well'}.`;
}

function reportOn(args: Arguments): Report {
  const [policyFolders, siteFolders] = [args.all('policies'), args.all('static')];
  const paths = args.files.length + siteFolders.length > 0 ? args.files : ['.'];
  return checkProject({ paths, policyFolders, siteFolders, isForStockServer: args.get('jinaga') !== undefined });
}

/** Gives the exit code: 1 for problems in the files. With `--jinaga`, all but the rules goes to `printAside`. */
export function check(args: Arguments, print: Print, printAside: Print, report = reportOn(args)): number {
  const isForStockServer = args.get('jinaga') !== undefined;
  const { findings, counts, stockPolicy } = report;
  if (findings.problems.length === 0 && Object.values(counts).every((count) => count === 0)) {
    invalidOption('There is no page, policy or model to check. Name their files or folders.');
  }

  const isQuiet = args.get('quiet') !== undefined;
  const say = isForStockServer ? printAside : print;
  for (const line of [...findings.problems, ...(isQuiet ? [] : findings.notes), summaryOf(report)]) say(line);
  if (stockPolicy) print(stockPolicy);
  return findings.problems.length > 0 ? 1 : 0;
}

/** Lists the stored facts that do not fit the model, and gives the exit code. It only reads the database. */
async function checkDatabase(db: string, { policy }: Report, isQuiet: boolean, print: Print): Promise<number> {
  const core = await openCore({ store: await openStore(db, { onlyToRead: true }) });
  const { facts, problems, notes } = await checkStore(core, policy).finally(() => core.close());
  for (const text of [...problems, ...(isQuiet ? [] : notes)]) print(text);
  print(
    `Checked ${counted(facts, 'stored fact')}: ${problems.length > 0 ? counted(problems.length, 'problem') : 'all is well'}.`,
  );
  return problems.length > 0 ? 1 : 0;
}

export const checkCommand: Command = {
  summary: 'Finds mistakes in pages, policies and models, by default in this folder, and gaps between pages and rules.',
  files: 'many',
  flags: {
    policies: { value: 'DIR', help: 'take the policy from this folder alone, as factline serve does' },
    static: { value: 'DIR', help: 'the folder of the site, where addresses that start with "/" lead' },
    jinaga: { help: 'print the rules that the pages need on a stock Jinaga server, and fail if it cannot run them' },
    db: { value: 'FILE|URL', help: 'also list the facts in this database that do not fit the model' },
    quiet: { help: 'leave out the notes' },
  },
  failureCode: 2,
  async run(args) {
    const db = args.get('db');
    if (db !== undefined && !isPostgres(db) && !existsSync(db)) invalidOption(`There is no database ${db}.`);
    const report = reportOn(args);
    const code = check(args, console.log, console.error, report);
    if (db === undefined) return code;
    const print = args.get('jinaga') === undefined ? console.log : console.error;
    return Math.max(code, await checkDatabase(db, report, args.get('quiet') !== undefined, print));
  },
};
