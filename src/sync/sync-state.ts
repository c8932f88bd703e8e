import type { Decision, Receipt } from '../protocol/frames.ts';
import type { Secret } from '../protocol/secret.ts';
import { HAS_WINDOWS, LARGE } from '../protocol/window.ts';
import type { Transaction } from '../storage/database.ts';
import type { ChangeSet, Head, Store, StoreOperation } from '../storage/store.ts';
import type { StoredAnswer } from './feeds/feed.ts';
import type { SyncTask } from './task.ts';

/** What a database knows of its replicator. */
export interface SyncState {
  readonly url?: string;
  readonly isFactline?: boolean;
  /** As the replicator's description last gave them. */
  readonly unlisted?: readonly string[];
  readonly conditional?: readonly string[];
  /** The secrets that have opened a fact on this device, the latest last. Each connection presents them. */
  readonly secrets?: readonly Secret[];
  /** The latest commit that this device has heard of. A replicator that lacks it has been restored from a backup. */
  readonly receipt?: Receipt;
  /** How far the replicator's notices have been handled. */
  readonly cursor?: string;
  /** The commit of the last notice that had facts checked, by whichever tab was leading. */
  readonly checkedAt?: number;
  /** The last id at the time when a hidden fact was last shown again. What was erased below it may be shared again too. */
  readonly shownAgainAt?: number;
  /** Is set from a restore until the device has checked all its facts. */
  readonly isRestored?: boolean;
  /** Counts the times that the device has started over, after each of which its files are offered again. */
  readonly round?: number;
  /** Is set while facts past the id `after` must be sent again. With `own`, only those that were written here are. */
  readonly resend?: { readonly after: number; readonly own: boolean };
}

/** The facts that a device had when it asked for a feed. Once that is read to its end, it has all that follows from them. */
export interface Coverage {
  /** The id of the last fact that was stored. */
  readonly stored: number;
  /** The replicator had those written here whose id is at most this. */
  readonly sent: number;
}

export function coverageAt({ lastId, unsent, acknowledged }: Head): Coverage {
  return { stored: lastId, sent: unsent > 0 ? acknowledged : lastId };
}

export function isBehind(coverage: Coverage | undefined, other: Coverage): boolean {
  return !coverage || coverage.stored < other.stored || coverage.sent < other.sent;
}

/** A value of the table `bookmarks`, under the key of its feed. */
export interface StoredBookmark {
  readonly position: string;
  /** Whether the feed has ever been read to its end. */
  readonly loaded: boolean;
  /** What the feed covered when it was last read to its end. */
  readonly coverage?: Coverage;
  /** What the replicator last said of the feed, so that a view which it denied stays denied offline. */
  readonly decision?: Decision;
  /** A window's last answer. */
  readonly answer?: StoredAnswer;
}

/** Notes that a feed, which has been read to its end, covers more. */
export async function extendCoverage(transaction: Transaction, key: string, coverage: Coverage): Promise<void> {
  const bookmark = await transaction.get<StoredBookmark>('bookmarks', key);
  if (bookmark?.loaded && isBehind(bookmark.coverage, coverage)) transaction.put('bookmarks', key, { ...bookmark, coverage });
}

/** Two requests for one feed may be under way, and the earlier must not take back what the later has covered. */
export async function storeBookmark(transaction: Transaction, key: string, bookmark: StoredBookmark): Promise<void> {
  if (bookmark.answer?.results && bookmark.answer.size >= LARGE) transaction.put('settings', HAS_WINDOWS, true);
  const { loaded, coverage } = (await transaction.get<StoredBookmark>('bookmarks', key)) ?? {};
  transaction.put(
    'bookmarks',
    key,
    coverage && isBehind(bookmark.coverage, coverage) ? { ...bookmark, loaded, coverage } : bookmark,
  );
}

const SETTING = 'replicator';

export async function readSyncState(transaction: Transaction): Promise<SyncState> {
  return (await transaction.get<SyncState>('settings', SETTING)) ?? {};
}

export async function updateSyncState(transaction: Transaction, changes: SyncState): Promise<void> {
  transaction.put('settings', SETTING, { ...(await readSyncState(transaction)), ...changes });
}

export async function noteReceipt(transaction: Transaction, receipt: Receipt | undefined): Promise<void> {
  const known = receipt && (await readSyncState(transaction)).receipt;
  if (receipt && receipt.commit > (known?.commit ?? 0)) await updateSyncState(transaction, { receipt });
}

/** Forgets what the replicator has sent and what it has acknowledged, as after its restore from a backup. */
export async function startOver(transaction: Transaction, resend: SyncState['resend']): Promise<void> {
  transaction.clear('bookmarks');
  const { round = 0 } = await readSyncState(transaction);
  return updateSyncState(transaction, { receipt: undefined, cursor: undefined, checkedAt: undefined, resend, round: round + 1 });
}

/** Runs an operation unless `task` has ended by its turn, as it has if the database was cleared or replaced. */
export function runWithin<Result>(task: SyncTask, store: Store, step: StoreOperation<Result>): Promise<Result> {
  const work = (transaction: Transaction, changes: ChangeSet): Result | Promise<Result> => {
    if (task.reason) throw task.reason;
    return step.work!(transaction, changes);
  };
  return store.run({ ...step, work });
}

/** Reads the sync state. If `url` is a new address, it first arranges for all that was written here to be sent again. */
export async function syncStateFor(task: SyncTask, store: Store, url: string): Promise<SyncState> {
  const state = await runWithin(task, store, { work: readSyncState });
  if (state.url === url) return state;
  return runWithin(task, store, {
    writes: true,
    async work(transaction) {
      await startOver(transaction, store.head.acknowledged > 0 ? { after: 0, own: true } : undefined);
      await updateSyncState(transaction, { url, isFactline: false });
      return readSyncState(transaction);
    },
  });
}
