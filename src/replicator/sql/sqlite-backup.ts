import { resolve } from 'node:path';
import { FactlineError } from '../../text/error.ts';
import { FORMAT_TABLE, notSetUp } from './format.ts';
import { SqliteConnection } from './sqlite-connection.ts';

async function withConnection<T>(file: string, work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
  const connection = new SqliteConnection(resolve(file));
  try {
    return await work(connection);
  } finally {
    connection.close();
  }
}

/**
 * Copies a database into an empty file, and checks the copy. SQLite's backup API starts again whenever another process
 * commits, but `VACUUM INTO` reads one snapshot. It also leaves out free pages, and so whatever was purged.
 */
export async function copySqlite(database: string, copy: string): Promise<void> {
  await withConnection(database, async (source) => {
    if (!(await source.get({ text: 'SELECT 1 FROM sqlite_schema WHERE name = ?1', values: [FORMAT_TABLE] })))
      throw notSetUp(database);
    await source.execute(`VACUUM INTO '${resolve(copy).replaceAll("'", "''")}'`);
  });
  const found = await withConnection(copy, (target) => target.get({ text: 'PRAGMA quick_check(1)', values: [] }));
  if (found?.quick_check === 'ok') return;
  throw new FactlineError(
    'storage-corrupt',
    `The copy of ${database} is damaged (${found?.quick_check}). Keep your earlier backups.`,
  );
}
