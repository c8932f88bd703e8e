import { invalidOption, quote } from '../../text/error.ts';
import type { RowStore } from '../core/store/store.ts';
import { MemoryStore } from '../memory/memory-store.ts';
import type { OpenOptions } from './format.ts';

export const DEFAULT_DATABASE = 'factline.db';

export function isPostgres(database: string): boolean {
  return /^postgres(ql)?:\/\//i.test(database);
}

/** Opens a `postgres://` address, the path of an SQLite file, or `:memory:`. Only the driver that is needed is loaded. */
export async function openStore(database: string, options?: OpenOptions): Promise<RowStore> {
  if (isPostgres(database)) return (await import('./postgres.ts')).openPostgres(database, options);
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(database)?.[1].toLowerCase();
  if (scheme) {
    return invalidOption(`A database is a file or a postgres:// address, not ${quote(`${scheme}://`)}.`);
  }
  return database === ':memory:' ? new MemoryStore() : (await import('./sqlite.ts')).openSqlite(database, options);
}
