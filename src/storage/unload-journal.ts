// A browser drops the transactions of a page that it unloads. So while the page is hidden, each write under way is also
// put in a journal in `localStorage`, which stores it at once. Whatever is left there is written at the next start.

import type { FactNode } from '../engine/fact-node.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { createRecord } from '../fact/hash.ts';
import { flatten, isRecord, keyOf, mapPredecessors, predecessorsOf, type FactRecord } from '../fact/record.ts';
import { FORMAT_VERSION } from './database.ts';
import type { Store } from './store.ts';

/** One write. `records` has its facts and their unstored ancestors, predecessors first, and `written` the keys of its facts. */
type Entry = [version: number, records: FactRecord[], written: string[]];

/** More writes than this at one time are a script's, and copying them all would hold up the page. */
const MOST_WRITES = 100;

/** For each write under way, the function that puts it in the journal. */
const underWay = new Set<() => void>();
let isHidden = false;
let hasLeft = false;
let lastTime = 0;

function onLifecycle({ type, target }: Event): void {
  if (type !== 'visibilitychange') hasLeft = type === 'pagehide';
  isHidden = hasLeft || (target as { hidden?: boolean }).hidden === true;
  if (isHidden) for (const put of underWay) put();
}

/** Each user has a database of their own, so an entry never reaches another. */
function prefixOf(database: string): string {
  return `factline.stash ${JSON.stringify(database)} `;
}

/** Gives nothing where `localStorage` is missing, forbidden or full. */
function withLocalStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/** Lists the keys of the store's entries in the order of their writes. */
function keysOf({ persistentName: name }: Store): string[] {
  const keys = name && withLocalStorage(Object.keys)?.filter((key) => key.startsWith(prefixOf(name)));
  return keys ? keys.sort() : [];
}

function drop(key: string): void {
  withLocalStorage((storage) => storage.removeItem(key));
}

/** Does `Store.write` so that it survives the end of the page. Once the page has left, it resolves as soon as it is in the journal. */
export function writeWithJournal(
  store: Store,
  records: readonly FactRecord[],
  check: (fact: FactRecord) => void,
): Promise<FactNode[]> {
  const { graph, persistentName } = store;
  const writing = store.write(records, { check });
  if (underWay.size >= MOST_WRITES) return writing;
  return new Promise((resolve, reject) => {
    let key: string | undefined;
    let isPromised = false;
    const unstoredPredecessors = (record: FactRecord): FactRecord[] =>
      predecessorsOf(record)
        .filter((predecessor) => !graph.nodeOf(predecessor)?.id)
        .map((predecessor) => (isRecord(predecessor) ? predecessor : (graph.nodeOf(predecessor) ?? predecessor)))
        .filter(isRecord);
    const put = (): void => {
      const name = persistentName ?? store.persistentName ?? store.provisionalName?.();
      if (!name) return;
      key ??= withLocalStorage((storage) => {
        const unstored = predecessorsFirst(records, unstoredPredecessors);
        // The next start may have no model yet, so what the model refuses must stay out.
        unstored.forEach(check);
        const fresh = `${prefixOf(name)}${(lastTime = Math.max(Date.now(), lastTime + 1))} ${Math.random()}`;
        storage.setItem(fresh, JSON.stringify([FORMAT_VERSION, unstored.map(flatten), records.map(keyOf)] satisfies Entry));
        return fresh;
      });
      if (!key || !hasLeft) return;
      // No commit will be heard of, and the writes that wait for this one must reach the journal too.
      isPromised = true;
      Promise.all(records.map((record) => store.describe(record))).then(resolve, reject);
    };
    const end = (isStored: boolean): void => {
      underWay.delete(put);
      if (key && (isStored ? store.isAvailable : !isPromised)) drop(key);
    };
    writing.then(
      (nodes) => (end(true), resolve(nodes)),
      (error) => (end(false), reject(error)),
    );
    underWay.add(put);
    if (isHidden) put();
  });
}

/** Writes what pages have left in the journal. Equal content is the same fact, so repeating a finished write adds nothing. */
export function recoverJournal(store: Store): void {
  const recover = async (key: string): Promise<void> => {
    const [version, records, written] = JSON.parse(localStorage.getItem(key)!) as Entry;
    if (version > FORMAT_VERSION) return;
    const linked = new Map<string, FactRecord>();
    for (const record of records) {
      const predecessors = mapPredecessors(record.predecessors, (each) => linked.get(keyOf(each)) ?? each);
      linked.set(keyOf(record), createRecord(record.type, record.fields, predecessors));
    }
    await store.write(written.map((each) => linked.get(each)!));
    if (store.isAvailable) drop(key);
  };
  // What cannot be read or stored now stays for a later start.
  for (const key of keysOf(store)) recover(key).catch(() => {});
}

/** Gives the entries that have a provisional name to their databases. `databaseOf` gives nothing for any other name. */
export function refileJournal(databaseOf: (name: string) => string | undefined): void {
  withLocalStorage((storage) => {
    for (const key of Object.keys(storage)) {
      const [, name, order] = /^factline\.stash (".*") (\S+ \S+)$/.exec(key) ?? [];
      const [database, entry] = [name && databaseOf(JSON.parse(name)), storage.getItem(key)];
      if (!database || !entry) continue;
      storage.setItem(prefixOf(database) + order, entry);
      storage.removeItem(key);
    }
  });
}

export function clearJournal(store: Store): void {
  keysOf(store).forEach(drop);
}

/** Starts to follow the page, and recovers the journal of each database that the store opens. */
export function openJournal(store: Store): void {
  for (const type of ['visibilitychange', 'pagehide', 'pageshow']) globalThis.addEventListener?.(type, onLifecycle, true);
  store.listen((event) => event === 'opened' && recoverJournal(store));
  recoverJournal(store);
}
