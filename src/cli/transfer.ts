// The commands `export` and `import`.

import { createWriteStream, existsSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createExportWriter, EXPORT_FORMATS, type ExportFormat } from '../fact/export-writer.ts';
import { invalidOption, messageOf, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { readImport } from './read-import.ts';
import { writeArchive } from './archive.ts';
import type { ArchiveItem, ReplicatorCore } from '../replicator/core/contract.ts';
import { openCore } from '../replicator/core/core.ts';
import { openPieces } from '../replicator/files/open-pieces.ts';
import { Keystore } from '../replicator/identity/keystore.ts';
import { expectFormerFeeds } from '../replicator/service/former-feeds.ts';
import { jsonLines } from '../replicator/service/log.ts';
import type { OpenOptions } from '../replicator/sql/format.ts';
import { isPostgres, openStore } from '../replicator/sql/open-store.ts';
import { isSameFile, replaceFile } from './files.ts';
import { type Arguments, type Command, DATABASE_FLAG, databaseOf, FILES_FLAG } from './flags.ts';
import { JinagaImport } from './from-jinaga.ts';
import { ImportedLogins, type KeyConflict } from './imported-logins.ts';

type Batches = AsyncIterable<readonly ArchiveItem[]>;

const FORMATS: readonly string[] = ['archive', ...EXPORT_FORMATS];
const PROGRESS_MILLISECONDS = 1000;
const PROGRESS_FACTS = 20_000;
const MOST_PROBLEMS = 100;

/** Counts the facts that pass, and says now and then how far it has got. */
class Progress {
  facts = 0;

  async *count(batches: Batches, verb: string): Batches {
    let told = { at: performance.now(), facts: 0 };
    for await (const batch of batches) {
      yield batch;
      this.facts += batch.filter(({ kind }) => kind === 'fact').length;
      if (performance.now() - told.at < PROGRESS_MILLISECONDS && this.facts - told.facts < PROGRESS_FACTS) continue;
      told = { at: performance.now(), facts: this.facts };
      console.error(`${verb}: ${this.facts} facts so far`);
    }
  }
}

async function withCore<T>(args: Arguments, options: OpenOptions, work: (core: ReplicatorCore) => Promise<T>): Promise<T> {
  const db = databaseOf(args);
  const core = await openCore({ pieces: openPieces(db, args.get('files')), store: await openStore(db, options) });
  try {
    return await work(core);
  } finally {
    await core.close();
  }
}

function fileOf({ files: [file] }: Arguments): string | undefined {
  return file === '-' ? undefined : file;
}

async function* writeFacts(core: ReplicatorCore, batches: Batches, format: ExportFormat): AsyncGenerator<string> {
  const writer = createExportWriter(format);
  const keystore = new Keystore(core, jsonLines(process.stderr));
  for await (const batch of batches) {
    const records = batch.flatMap((item) => (item.kind === 'fact' ? item.record : []));
    yield (format === 'graph' ? await keystore.sign(records) : records).map((record) => writer.write(record)).join('');
  }
  yield writer.end();
}

/** A pipe or a device cannot be replaced, so it is written to. */
async function writeWhole(file: string, text: AsyncIterable<string>): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  if (existing && !existing.isFile()) return pipeline(text, createWriteStream(file));
  return replaceFile(file, (draft) => pipeline(text, createWriteStream(draft)));
}

export const exportCommand: Command = {
  summary: 'Writes the whole store to FILE, or to standard output.',
  files: 'one',
  flags: {
    ...DATABASE_FLAG,
    ...FILES_FLAG,
    format: { value: 'NAME', help: "archive (everything; the default), or only the facts as Jinaga's json, let or graph" },
  },
  async run(args) {
    const [db, file, format = 'archive'] = [databaseOf(args), fileOf(args), args.get('format')];
    if (!FORMATS.includes(format)) invalidOption(`There is no format ${quote(format)}.${didYouMean(format, FORMATS)}`);
    if (!isPostgres(db) && !existsSync(db)) invalidOption(`There is no database ${db}. Name the one to export with --db.`);
    if (file && (await isSameFile(file, db))) invalidOption(`${file} is the database itself. Export to another file.`);
    const progress = new Progress();
    await withCore(args, { onlyToRead: true }, (core) => {
      const batches = progress.count(core.export({ withFiles: format === 'archive' }), 'Exporting');
      const text = format === 'archive' ? writeArchive(batches) : writeFacts(core, batches, format as ExportFormat);
      return file ? writeWhole(file, text) : pipeline(text, process.stdout, { end: false });
    });
    console.error(`Exported ${progress.facts} facts.`);
  },
};

/** Prints what an import could not take over. A long list is cut short. */
function printProblems(problems: readonly string[]): void {
  for (const problem of problems.slice(0, MOST_PROBLEMS)) console.error(problem);
  if (problems.length > MOST_PROBLEMS) console.error(`There are ${problems.length - MOST_PROBLEMS} more like these.`);
}

function describeConflict({ isUsed, isReplaced }: KeyConflict, login: string): string {
  const outcome = !isReplaced
    ? 'It keeps that key, because facts here belong to it, and so it is not the user of its imported facts. ' +
      'To give it the imported key instead, import again with --replace-keys.'
    : `It now has the imported key. ${isUsed ? 'The facts of the other key are no longer its own.' : 'The other had no facts.'}`;
  return `The login ${login} already had another key here. ${outcome}`;
}

/** Resolves to whether every login has its imported key. */
async function importInto(
  core: ReplicatorCore,
  batches: Batches,
  args: Arguments,
  nameOf: (id: string) => string,
): Promise<boolean> {
  const [progress, logins] = [new Progress(), new ImportedLogins()];
  const { stored } = await core.import(progress.count(logins.note(batches), 'Importing'));
  console.error(`Imported ${progress.facts} facts, ${stored} of them new.`);
  const conflicts = await logins.settle(core, args.get('replace-keys') !== undefined);
  for (const conflict of conflicts) console.error(describeConflict(conflict, nameOf(conflict.id)));
  return conflicts.every(({ isReplaced }) => isReplaced);
}

async function importFile(args: Arguments): Promise<boolean> {
  const file = fileOf(args);
  if (file && isPostgres(file)) invalidOption("To import the database of Jinaga's server, put --from-jinaga before its address.");
  if (!file && process.stdin.isTTY) invalidOption('Name the file to import, or pipe an export into this command.');
  const handle = file && (await open(file).catch((error) => invalidOption(`${file} cannot be read (${messageOf(error)}).`)));
  const input = handle ? handle.createReadStream() : process.stdin;
  // An archive has only a digest of each login.
  return withCore(args, { toImport: true }, (core) =>
    importInto(core, readImport(input), args, (id) => `with the id ${quote(id)}`),
  );
}

async function importFromJinaga(url: string, args: Arguments): Promise<boolean> {
  if (args.files.length > 0) invalidOption('Give a file or --from-jinaga, not both.');
  if (!isPostgres(url)) invalidOption("--from-jinaga takes the postgres:// address of the database of Jinaga's server.");
  const database = await (await import('../replicator/sql/jinaga-tables.ts')).JinagaDatabase.open(url);
  try {
    return await withCore(args, { toImport: true }, async (core) => {
      const source = new JinagaImport();
      const batches = source.read(database, new Keystore(core, jsonLines(process.stderr)));
      const hasAllLogins = await importInto(core, batches, args, (id) => {
        const [provider, subject] = source.logins.get(id)!;
        return `${quote(subject)} of ${quote(provider, 100)}`;
      });
      await expectFormerFeeds(core, source.roles);
      const providers = [...new Set([...source.logins.values()].map(([provider]) => quote(provider, 100)))];
      const advice = ` To be the same users, they need a .provider file whose "provider" is ${providers.join(' or ')}.`;
      console.error(`Imported ${source.logins.size} logins.${providers.length > 0 ? advice : ''}`);
      printProblems(source.problems);
      return hasAllLogins && source.problems.length === 0;
    });
  } finally {
    await database.close();
  }
}

export const importCommand: Command = {
  summary: "Adds an export, ours or Jinaga's, from FILE or standard input. It stores all of it or nothing.",
  files: 'one',
  flags: {
    ...DATABASE_FLAG,
    ...FILES_FLAG,
    'from-jinaga': { value: 'URL', help: "read facts and users from the PostgreSQL of Jinaga's server; run again to catch up" },
    'replace-keys': { help: 'give a login its imported key even if it has facts under another key here' },
  },
  async run(args) {
    const url = args.get('from-jinaga');
    return (await (url === undefined ? importFile(args) : importFromJinaga(url, args))) ? 0 : 1;
  },
};
