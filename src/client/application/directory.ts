// The directory says which database each page of an origin opens when it names none. Each replicator has a database,
// and the pages with no replicator share one. The directory is a value in a small database of its own.

import type { OpenDatabase } from '../../storage/database.ts';
import { Store } from '../../storage/store.ts';
import { databaseOf, REMEMBERED_USERS, type RememberedUser } from '../identity/account.ts';
import { DEFAULT_DATABASE } from '../options.ts';

/** Stands in for a replicator's address on the pages that have none. */
export const NO_REPLICATOR = '';

const VISIT = `${DEFAULT_DATABASE} visit `;

/** What is remembered of a page, so that a change to its `replicator` can be told from another application. */
export interface KnownPage {
  database: string;
  /** The last replicator that the page, or another page of its application, named. */
  replicator: string;
  /** A hash of the last visit's query string, which may hold secrets. */
  search: string;
  /** The types that the page has declared, read or written. */
  types: string[];
  hasModel: boolean;
  /** Is set while the application's facts have yet to be moved here from that database. */
  movingFrom?: string;
}

export interface Directory {
  /** The names of the databases, by replicator. */
  readonly databases: Map<string, string>;
  /** By path, with the latest visit last. */
  readonly pages: Map<string, KnownPage>;
  /** The types that were stored before there was a directory and that no page has used since, with their database. */
  readonly unclaimed: Map<string, string>;
  /** Is true while the outbox of a synced database from that time may hold the writes of other applications. */
  isMixed: boolean;
}

/** Opens a database for as long as `work` takes. */
export async function withStore<Result>(
  storage: OpenDatabase,
  name: string,
  work: (store: Store) => Promise<Result>,
): Promise<Result> {
  const store = new Store(storage, name);
  return work(store).finally(() => store.close());
}

/** Makes the first directory of an origin. The default database may be in use already, and then stays as it is. */
export function firstDirectory(storage: OpenDatabase): Promise<Directory> {
  const replicatorOf = async (store: Store): Promise<string | undefined> =>
    (await store.setting<{ url?: string }>('replicator'))?.url;
  return withStore(storage, DEFAULT_DATABASE, async (store) => {
    let [replicator, users = [], refused] = await Promise.all([
      replicatorOf(store),
      store.setting<RememberedUser[]>(REMEMBERED_USERS),
      store.run({ work: (transaction) => transaction.list('refused', undefined, 1) }),
    ]);
    for (const user of users) replicator ??= await withStore(storage, databaseOf(DEFAULT_DATABASE, user), replicatorOf);
    const { types, unsent } = store.head;
    const isInUse = replicator !== undefined || types.size > 0;
    return {
      databases: new Map(isInUse ? [[replicator ?? NO_REPLICATOR, DEFAULT_DATABASE]] : []),
      pages: new Map(),
      unclaimed: new Map([...types.keys()].filter(isApplicationType).map((type) => [type, DEFAULT_DATABASE])),
      isMixed: replicator !== undefined && unsent + refused.length > 0,
    };
  });
}

/** Gives the database for a replicator, and names one if there is none. The first gets the default name. */
export function databaseFor({ databases }: Directory, replicator: string): string {
  if (!databases.has(replicator)) {
    let name = databases.size === 0 ? DEFAULT_DATABASE : `${DEFAULT_DATABASE} for ${replicator || 'this device'}`;
    // A database keeps its name when its replicator moves, so the name may be taken.
    while ([...databases.values()].includes(name)) name += '+';
    databases.set(replicator, name);
  }
  return databases.get(replicator)!;
}

/** Picks the database for a visit to a page, and changes the directory to match. `last` is the page's last visit. */
export function placeVisit(
  directory: Directory,
  last: KnownPage | undefined,
  { replicator, search }: Pick<KnownPage, 'replicator' | 'search'>,
): Pick<KnownPage, 'database' | 'replicator' | 'movingFrom'> {
  const { databases } = directory;
  // A page that no longer names a replicator, or whose application names it on another page, keeps its facts.
  if (last && !replicator) return { database: last.database, replicator: last.replicator };
  // A page that picks its replicator by the query string serves several applications.
  const hasChanged = last && last.replicator !== replicator && (!last.replicator || last.search === search);
  if (hasChanged && last.replicator && !databases.has(replicator) && databases.get(last.replicator) === last.database) {
    databases.delete(last.replicator);
    databases.set(replicator, last.database);
  }
  const database = databaseFor(directory, replicator);
  const from = last?.database === database ? last.movingFrom : hasChanged ? last.database : undefined;
  return { database, replicator, movingFrom: from };
}

/** Names a visit in the journal of writes, for as long as its database is not known. */
export function nameOfVisit(replicator: string, path: string): string {
  return `${VISIT}${JSON.stringify([replicator, path])}`;
}

/** Gives the database that a visit would have opened, if the name is a visit's and the directory has that database. */
export function databaseOfVisit({ databases, pages }: Directory, name: string): string | undefined {
  if (!name.startsWith(VISIT)) return undefined;
  const [replicator, path] = JSON.parse(name.slice(VISIT.length)) as string[];
  return (replicator ? undefined : pages.get(path)?.database) ?? databases.get(replicator);
}

/** The built-in types belong to no application, so they never tie two pages together. */
export function isApplicationType(type: string): boolean {
  return !/^Jinaga\.User(\.Name)?$/.test(type);
}
