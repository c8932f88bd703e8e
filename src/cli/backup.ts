import { execFile } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { readdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import type { PieceStore } from '../replicator/core/contract.ts';
import { copyPieces } from '../replicator/core/core.ts';
import { piecesInFolder } from '../replicator/files/folder.ts';
import { folderBeside, openPieces } from '../replicator/files/open-pieces.ts';
import { isPostgres, openStore } from '../replicator/sql/open-store.ts';
import { FactlineError, invalidOption, messageOf } from '../text/error.ts';
import { isSameFile, replaceFile } from './files.ts';
import { type Command, DATABASE_FLAG, databaseOf, FILES_FLAG } from './flags.ts';

const PASSWORD = /(?<=^[^/]*\/\/[^:@/]*):([^/]*)(?=@)/;

async function dumpPostgres(url: string, file: string): Promise<void> {
  // Other users of the machine can read a program's arguments, but not its environment.
  const password = PASSWORD.exec(url)?.[1];
  const env = { ...process.env, ...(password && { PGPASSWORD: decodeURIComponent(password) }) };
  try {
    const args = ['--format=custom', '--no-password', `--file=${file}`, `--dbname=${url.replace(PASSWORD, '')}`];
    await promisify(execFile)('pg_dump', args, { env });
  } catch (cause) {
    const { code, stderr } = cause as { code?: unknown; stderr?: string };
    if (code === 'ENOENT') invalidOption('A backup of PostgreSQL needs pg_dump. Install it, or use "factline export".');
    throw new FactlineError('storage-failed', stderr?.trim() || messageOf(cause), { cause });
  }
}

async function copySqlite(db: string, file: string): Promise<void> {
  return (await import('../replicator/sql/sqlite-backup.ts')).copySqlite(db, file);
}

async function checkTarget(db: string, file: string): Promise<void> {
  if (!existsSync(dirname(file))) invalidOption(`There is no folder ${dirname(file)}. Create it first.`);
  if (existsSync(file) && !statSync(file).isFile()) invalidOption(`${file} is not a file. Name a file for the backup.`);
  const isPart = await Promise.all(['', '-wal', '-shm', '-lock'].map((ending) => isSameFile(file, db + ending)));
  if (isPart.includes(true)) invalidOption(`${file} is the database itself. Back up to another file.`);
  // SQLite would apply that log to the backup.
  if (existsSync(`${file}-wal`))
    invalidOption(`${file}-wal exists, so a database of that name may be in use. Choose another name.`);
}

/** The folder of an earlier backup is replaced, so it must be nothing else. */
async function checkFolder(folder: string, files: string | undefined): Promise<void> {
  if (!existsSync(folder)) return;
  const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch(() => undefined);
  const holdsOnlyPieces = entries?.every((entry) => entry.isDirectory() || entry.name.endsWith('.piece'));
  if (holdsOnlyPieces && !(files && (await isSameFile(folder, files)))) return;
  invalidOption(`${folder} is in the way of the backup's files. Choose another name.`);
}

/** Call it once the database is copied, so that the folder has every file that the copy names. Resolves to their number. */
async function copyFiles(db: string, pieces: PieceStore, folder: string): Promise<number> {
  const [store, draft] = [await openStore(db, { onlyToRead: true }), `${folder}.${process.pid}.part`];
  try {
    const count = await copyPieces(store, pieces, piecesInFolder(draft));
    await rm(folder, { recursive: true, force: true });
    if (existsSync(draft)) await rename(draft, folder);
    return count;
  } finally {
    await Promise.all([store.close(), rm(draft, { recursive: true, force: true })]);
  }
}

export const backupCommand: Command = {
  summary: 'Copies the store, as it is at one moment, to FILE, and its files to FILE.files. The replicator may go on running.',
  files: 'one',
  flags: { ...DATABASE_FLAG, ...FILES_FLAG },
  async run(args) {
    const [db, [file]] = [databaseOf(args), args.files];
    if (!file || file === '-') invalidOption('Name the file to write, as in "factline backup backup.db".');
    if (!isPostgres(db) && !existsSync(db)) invalidOption(`There is no database ${db}. Name the one to back up with --db.`);
    await checkTarget(db, file);
    const [pieces, folder] = [openPieces(db, args.get('files')), folderBeside(file)];
    if (pieces) await checkFolder(folder, args.get('files'));
    let files = 0;
    await replaceFile(file, async (draft) => {
      await (isPostgres(db) ? dumpPostgres(db, draft) : copySqlite(db, draft));
      if (pieces) files = await copyFiles(db, pieces, folder);
    });
    console.error(`Backed up ${statSync(file).size} bytes to ${file}.`);
    if (files > 0) console.error(`Backed up ${files} file(s) to ${folder}.`);
  },
};
