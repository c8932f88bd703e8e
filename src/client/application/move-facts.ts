// Divides the facts of a database among applications by their types, and moves one application's to another database.

import type { FactNode } from '../../engine/fact-node.ts';
import type { OpenDatabase } from '../../storage/database.ts';
import { closureOf, type OutboxEntry, type Store } from '../../storage/store.ts';
import { recoverJournal } from '../../storage/unload-journal.ts';
import { filesOf, moveWrites, retryRefused, type RefusedEntry } from '../../sync/index.ts';
import { USER_TYPE } from '../../model/fact-type.ts';
import { databaseOf, REMEMBERED_USERS, type RememberedUser } from '../identity/account.ts';
import { unsentFactsError } from '../identity/sign-out.ts';
import { isApplicationType, withStore } from './directory.ts';

const USER_NAME_TYPE = `${USER_TYPE}.Name`;

/** Lists the types of each unsent or refused write. */
async function typesOfWrites(store: Store, withRefused = true): Promise<(readonly string[])[]> {
  recoverJournal(store);
  await store.read([], () => {});
  return store.run({
    async work(transaction) {
      const unsent = await transaction.list<OutboxEntry>('outbox');
      const refused = withRefused ? await transaction.list<RefusedEntry>('refused') : [];
      const refusedTypes = refused.map(({ facts, ancestors }) => [...facts, ...ancestors].map(({ type }) => type));
      return [...unsent.map(({ types }) => types), ...refusedTypes];
    },
  });
}

/**
 * Gives the types of the application that the first page belongs to. Two types belong together if one is a predecessor
 * of the other, if one write has both, or if one page uses both.
 */
async function typesOfApplication(store: Store, pages: readonly (readonly string[])[]): Promise<Set<string>> {
  const writes = new Map((await typesOfWrites(store)).map((types) => [String(types), types]));
  const predecessors = [...store.head.types].map(([type, { parents }]) => [type, ...parents]);
  const groups = [...pages, ...writes.values(), ...predecessors];
  // The user's name goes along, unless it is known that only other applications use it.
  const name = pages.some((types) => types.includes(USER_NAME_TYPE)) ? [] : [USER_NAME_TYPE];
  return closureOf([...pages[0], ...name], (type) =>
    isApplicationType(type) ? groups.filter((group) => group.includes(type)).flat() : [],
  );
}

/** Moves the application's unsent and refused writes. Without `to`, it erases them. */
function moveWritesOf(from: Store, to: Store | undefined, pages: readonly (readonly string[])[]): Promise<void> {
  return moveWrites(from, to, async () => {
    const types = await typesOfApplication(from, pages);
    return { moves: (type) => type !== USER_TYPE && types.has(type), stays: (type) => !isApplicationType(type) };
  });
}

/** Copies what was written on this device as writes, and with `withReceived` the other facts of these types too. */
async function copyFacts(from: Store, to: Store, types: ReadonlySet<string>, withReceived: boolean): Promise<void> {
  const release = from.hold(types);
  const facts = await from.read(types, () => [...types].flatMap((type) => (type === USER_TYPE ? [] : from.storedOf(type))));
  await (await filesOf(from))?.copyHeldFiles(from, to, types, withReceived);
  await to.write(
    facts.filter(({ arrival }) => arrival.local),
    { splits: true },
  );
  if (withReceived) await to.receive(facts);
  release();
}

function withStores(storage: OpenDatabase, from: string, to: string, work: (from: Store, to: Store) => Promise<unknown>) {
  return withStore(storage, from, (source) => withStore(storage, to, (target) => work(source, target)));
}

/**
 * Brings an application's facts to another database, and resolves to its types. It is safe to repeat after a crash.
 * - `local`: the facts come from the database that has no replicator, and leave it.
 * - `synced`: they come from another replicator's database. What was written on this device is sent again.
 * - `copy`: they go from a replicator's database to a page that has none. The replicator's pages may need them too.
 */
export async function moveApplication(
  storage: OpenDatabase,
  from: string,
  to: string,
  pages: readonly (readonly string[])[],
  kind: 'local' | 'synced' | 'copy',
): Promise<Set<string>> {
  let types!: Set<string>;
  await withStores(storage, from, to, async (source, target) => {
    types = await typesOfApplication(source, pages);
    if (kind === 'copy') await retryRefused(source, target, (type) => type !== USER_TYPE && types.has(type));
    else await moveWritesOf(source, target, pages);
    if (kind === 'local') return clearIfUnused(source, types);
    await copyFacts(source, target, types, kind === 'copy');
    // Each user of a provider has a database beside the application's.
    const users = kind === 'synced' ? await source.setting<RememberedUser[]>(REMEMBERED_USERS) : undefined;
    for (const user of users ?? []) await moveApplication(storage, databaseOf(from, user), databaseOf(to, user), pages, kind);
  });
  return types;
}

/** Clears a database that nothing else is left in, so that its copy of the key does not outlast a later sign-out. */
async function clearIfUnused(store: Store, moved: ReadonlySet<string>): Promise<void> {
  const isLeftOver = (type: string): boolean => type === USER_TYPE || (!isApplicationType(type) && moved.has(type));
  const inUse = unsentFactsError();
  await store
    .clear(async (transaction) => {
      if (!(await transaction.list<OutboxEntry>('outbox')).every(({ types }) => types.every(isLeftOver))) throw inUse;
    })
    .catch((error) => error === inUse || Promise.reject(error));
}

/** Gives the types of which the replicator has taken or delivered a fact. */
function syncedTypes(store: Store): Promise<string[]> {
  const isSynced = ({ id, arrival }: FactNode): boolean => !arrival.local || id <= store.head.acknowledged;
  return store.read(undefined, () => [...store.head.types.keys()].filter((type) => store.storedOf(type).some(isSynced)));
}

/**
 * Gives the types of the unsent and refused writes that have nothing to do with a page's types. A page with no model has not
 * shown all its types, so those that have been synced count as its own too, and only what would be sent is judged.
 */
export function typesOfOthers(
  storage: OpenDatabase,
  name: string,
  page: readonly string[],
  hasModel: boolean,
): Promise<string[]> {
  return withStore(storage, name, async (store) => {
    const own = await typesOfApplication(store, [hasModel ? page : [...page, ...(await syncedTypes(store))]]);
    // With no sign of a second application, the writes are those of the one that has synced this database.
    if (![...own].some(isApplicationType)) return [];
    const written = (await typesOfWrites(store, hasModel)).flat();
    const others = written.filter((type) => isApplicationType(type) && !own.has(type));
    return [...(await typesOfApplication(store, [others]))].filter(isApplicationType);
  });
}

export async function moveOthers(storage: OpenDatabase, from: string, to: string, types: readonly string[]): Promise<void> {
  await withStores(storage, from, to, async (source, target) => {
    await moveWritesOf(source, target, [types]);
    await copyFacts(source, target, new Set(types), true);
  });
}

/**
 * Erases an application's facts from a database with no replicator, if it holds those of another too. Resolves to
 * false, and erases nothing, if the whole database is the application's or the page has used no type that tells.
 */
export async function eraseApplication(
  store: Store,
  pages: readonly (readonly string[])[],
  force: boolean | undefined,
): Promise<boolean> {
  const types = new Set([...(await typesOfApplication(store, pages))].filter(isApplicationType));
  const stored = [...store.head.types].flatMap(([type, { chunks }]) =>
    isApplicationType(type) && chunks.length > 0 ? type : [],
  );
  if (types.size === 0 || stored.every((type) => types.has(type))) return false;
  if (!force && stored.some((type) => types.has(type))) throw unsentFactsError();
  await moveWritesOf(store, undefined, pages);
  await store.remove(types, () => [...types].flatMap((type) => store.storedOf(type)));
  return true;
}
