import { pieceCountOf, sizeOf } from '../../fact/file-pieces.ts';
import { keyOf } from '../../fact/record.ts';
import type { Store } from '../../storage/store.ts';
import { FactlineError } from '../../text/error.ts';
import { plainError } from '../feeds/feed.ts';
import { runWithin } from '../sync-state.ts';
import { backoff, type SyncTask } from '../task.ts';
import type { Deferrable } from '../transport/http.ts';
import { changeEntries, type HeldFile, heldPiece, isRejected, isSameEntry, type UnsentFile } from './file-table.ts';
import { reviewOutbox } from './review.ts';
import type { FileTransfer } from './transfer.ts';

/** A file that the replicator has turned away is offered again after so many milliseconds, as its policy may be mended. */
const REJECTED_FOR = 60_000;

/** Over a quota, each attempt sends a piece in vain, so a file waits longer than a fact does. */
const LONGEST_DEFERRAL = 600_000;

/** Sends the files whose facts the replicator has, one at a time, and from one tab at a time. */
export class Uploads {
  readonly #store: Store;
  readonly #transfer: FileTransfer;
  #run: SyncTask | undefined;
  #pause: SyncTask | undefined;
  #isWanted = false;

  constructor(store: Store, transfer: FileTransfer) {
    this.#store = store;
    this.#transfer = transfer;
  }

  /** Goes on until no file is due, or until `stop`. With `isNews`, a pause under way is cut short. */
  start(isNews: boolean): void {
    this.#isWanted = true;
    if (isNews) this.#pause?.end();
    if (this.#run) return;
    const run = (this.#run = this.#transfer.peer.task.subtask());
    const { locks } = run.platform;
    const name = this.#store.persistentName;
    const send = (): Promise<void> => this.#sendAll(run);
    // Without locks, two tabs may send the same piece, which the replicator takes only once.
    const sending = locks && name ? locks.request(`factline files ${name}`, { signal: run.signal }, send) : send();
    sending.catch(() => {}).finally(() => this.#end(run));
  }

  stop(): void {
    if (this.#run) this.#end(this.#run);
  }

  #end(run: SyncTask): void {
    run.end();
    if (this.#run === run) this.#run = undefined;
  }

  async #sendAll(task: SyncTask): Promise<void> {
    const { platform } = task;
    const rejectedAt = new Map<string, number>();
    const idOf = ({ key, fact }: UnsentFile): string => key + keyOf(fact);
    for (let failures = 0; !task.reason;) {
      this.#isWanted = false;
      const { due } = await task.race(reviewOutbox(this.#store));
      if (due.length === 0 && !this.#isWanted) return this.#end(task);
      // The smallest goes first, so that a video does not hold up a receipt.
      const [next] = due
        .filter((entry) => platform.now() >= (rejectedAt.get(idOf(entry)) ?? -Infinity) + REJECTED_FOR)
        .sort((one, other) => +isRejected(one) - +isRejected(other) || sizeOf(one.key) - sizeOf(other.key));
      try {
        if (next) await this.#send(task, next, () => (failures = 0));
        else if (!this.#isWanted) await this.#wait(task, REJECTED_FOR);
      } catch (cause) {
        const error = cause as Deferrable;
        if (error.code === 'refused' || error.code === 'limit-exceeded') await this.#note(task, next, error);
        if (error.code === 'refused') rejectedAt.set(idOf(next), platform.now());
        else await this.#wait(task, Math.max(backoff(platform, failures++), Math.min(error.retryAfter ?? 0, LONGEST_DEFERRAL)));
      }
    }
  }

  async #wait(task: SyncTask, milliseconds: number): Promise<void> {
    const pause = (this.#pause = task.subtask());
    await pause.sleep(milliseconds).catch(() => {});
    pause.end();
  }

  async #send(task: SyncTask, entry: UnsentFile, onProgress: () => void): Promise<void> {
    const { key, fact } = entry;
    let { problem } = entry;
    for (let index = await this.#transfer.send(task, entry); index < pieceCountOf(key); onProgress()) {
      const piece = await heldPiece(this.#store, key, index);
      if (!piece) throw new FactlineError('refused', 'The file is no longer on this device.');
      index = await this.#transfer.send(task, entry, index, piece);
      if (problem) problem = void (await this.#note(task, entry, undefined));
    }
    await runWithin(task, this.#store, {
      writes: true,
      async work(transaction, changes) {
        const held = await transaction.get<HeldFile>('files', key);
        const others = held?.sentFor?.filter((other) => keyOf(other) !== keyOf(fact)) ?? [];
        if (held) transaction.put('files', key, { ...held, sentFor: [...others, fact] });
        await changeEntries(transaction, changes, (entries) => entries.filter((other) => !isSameEntry(entry, other)));
      },
    });
  }

  /** The problem is stored, so that every tab can show it. */
  async #note(task: SyncTask, entry: UnsentFile, error: FactlineError | undefined): Promise<void> {
    const problem = error && plainError(error);
    await runWithin(task, this.#store, {
      writes: true,
      work: (transaction, changes) =>
        changeEntries(transaction, changes, (entries) =>
          entries.map((other) => (isSameEntry(entry, other) ? { ...other, problem } : other)),
        ),
    });
  }
}
