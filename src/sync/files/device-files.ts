// A device's files. This folder is loaded on demand, and this is its entry.

import { predecessorsFirst } from '../../fact/ancestry.ts';
import { decodePiece, FileHasher, pieceCountOf, pieceRecord, pieceSizeOf } from '../../fact/file-pieces.ts';
import { fileInfo, fileKeyOf, fileKeysIn } from '../../fact/file-value.ts';
import { type FactRecord, isRecord, predecessorsOf } from '../../fact/record.ts';
import { nextTask } from '../../storage/slices.ts';
import { closedError, erasuresIn, type Store } from '../../storage/store.ts';
import { FactlineError, quote } from '../../text/error.ts';
import { FILE } from '../../text/messages/file.ts';
import { visitorError } from '../../text/messages/message.ts';
import type { PlainError } from '../feeds/feed.ts';
import { readSyncState } from '../sync-state.ts';
import { fileOf, fileOfDataUrl, pieceOf, unreadable, valueOf } from './file-content.ts';
import {
  entriesFor,
  eraseFile,
  type HeldFile,
  heldFile,
  heldPiece,
  isSameEntry,
  isWhole,
  keepEntries,
  putPiece,
  readFileOutbox,
  storeOwnFile,
  type UnsentFile,
  withEntries,
  writeFileOutbox,
} from './file-table.ts';
import { LONGEST_WRITING, reviewOutbox, sweepFiles } from './review.ts';
import { type FilePeer, FileTransfer } from './transfer.ts';
import { Uploads } from './uploads.ts';

export { copyHeldFiles, copyUnsentFiles, dropMovedFiles, moveDueFiles } from './move-files.ts';
export { pieceOf, valueOf, type FilePeer };

export interface DeviceFilesOptions {
  readonly store: Store;
  /** Resolves once the sync engine has loaded. It gives nothing if there is no replicator. */
  readonly peer: Promise<FilePeer | undefined>;
  /** Whether the replicator can be reached as this database's user. It is undefined until the first attempt has ended. */
  isConnected(): boolean | undefined;
  /** The types that have a `file` member, or nothing if the model does not say. */
  typesWithFiles(): readonly string[] | undefined;
  /** Is told why a file is not being sent, and when that is over. */
  onProblem(problem: PlainError | undefined): void;
}

/** The pauses between attempts to fetch a file that is shown grow from the one to the other, in milliseconds. */
const [SHORTEST_RETRY, LONGEST_RETRY] = [200, 15_000];

export class DeviceFiles {
  readonly #options: DeviceFilesOptions;
  readonly #store: Store;
  /** The files that have been read for a write that is yet to come, by their keys. */
  readonly #chosen = new Map<string, Blob>();
  readonly #values = new WeakMap<Blob, Promise<string>>();
  readonly #reads = new Map<string, Promise<Blob[]>>();
  /** Each ends the pause of someone who waits for a file, or for the connection. */
  readonly #waiting = new Set<() => void>();
  #transfer: FileTransfer | undefined;
  #uploads: Uploads | undefined;
  #dueCount = 0;
  #reviewing: Promise<void> | undefined;
  #isStale = false;
  #mustSweep = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #notices: number | undefined;
  #isAsleep = false;
  #isClosed = false;

  constructor(options: DeviceFilesOptions) {
    const store = (this.#store = options.store);
    this.#options = options;
    store.listen((event) => {
      if (event === 'reset' || store.head.notices !== this.#notices) this.#transfer?.forgetToken();
      this.#notices = store.head.notices;
      if (event === 'reset') this.#uploads?.stop();
      if (event === 'stored' || event === 'reset' || event === 'opened') this.#review();
    });
    void options.peer.then((peer) => peer && this.#connect(peer));
    this.#review();
  }

  /** The value that stands for a file in a fact. The file is stored with the next write that names it. */
  async choose(blob: Blob): Promise<string> {
    if (!this.#values.has(blob)) this.#values.set(blob, valueOf(blob));
    const value = await this.#values.get(blob)!.catch((error) => (this.#values.delete(blob), Promise.reject(error)));
    this.#chosen.set(fileKeyOf(value)!, blob);
    return value;
  }

  /** Stores the chosen files that some facts name, and then calls `write` to store the facts. `check` may refuse them first. */
  write<Result>(
    records: readonly FactRecord[],
    write: () => Promise<Result>,
    check?: (fact: FactRecord) => void,
  ): Promise<Result> {
    const store = this.#store;
    const unstored = (record: FactRecord) => predecessorsOf(record).filter((each) => isRecord(each) && !store.stored(each));
    const fresh = predecessorsFirst(records, (record) => unstored(record) as FactRecord[]);
    const entries = entriesFor(fresh);
    if (entries.length === 0) return write();
    const chosen = entries.filter(({ key }) => this.#chosen.has(key));
    const copied = entries.filter(({ key }) => !this.#chosen.has(key));
    if (check) for (const fact of fresh) if (fileKeysIn(fact.fields).length > 0 && !store.stored(fact)) check(fact);
    const blobs = new Map(chosen.map(({ key }) => [key, this.#chosen.get(key)!]));
    const noteCopies = store.run({
      writes: true,
      async work(transaction, changes) {
        // Only a copy of an unsent or refused fact gets the file from here. For any other, the replicator decides.
        const outbox = await readFileOutbox(transaction);
        const isUnsent = (key: string): boolean => outbox.entries.some((entry) => entry.key === key);
        // The file may still be being stored, or its page may have closed before that was done.
        const held = await Promise.all(copied.map(({ key }) => transaction.get<HeldFile>('files', key)));
        const whole = copied.filter(({ key }, index) => isUnsent(key) && isWhole(held[index]));
        if (whole.length === 0) return;
        for (const { key, fact } of whole)
          await putPiece(transaction, changes, { key, types: [fact.type], isOwn: true }, 0, undefined);
        writeFileOutbox(transaction, changes, { ...outbox, entries: withEntries(outbox.entries, whole) });
      },
    });
    // With nothing to store first, the write starts at once, so that it reaches the journal if the page is closing.
    const writing = blobs.size > 0 ? this.#storeChosen(blobs, chosen).then(write) : write();
    return Promise.all([writing, noteCopies]).then(
      async ([result]) => {
        for (const key of blobs.keys()) this.#chosen.delete(key);
        this.#review();
        await this.#reviewing;
        return result;
      },
      async (error) => {
        await this.#withdraw([...chosen, ...copied]).catch(() => {});
        throw error;
      },
    );
  }

  /** The file that a value stands for. What is not on the device is downloaded, and kept. */
  async read(value: unknown): Promise<File> {
    const [info, key] = [fileInfo(value), fileKeyOf(value)];
    if (!info) throw new FactlineError('invalid-fact', `${quote(String(value))} is not the value of a file field.`);
    if (!key) return fileOfDataUrl(value as string, info);
    if (!this.#reads.has(key))
      this.#reads.set(
        key,
        this.#read(key).finally(() => this.#reads.delete(key)),
      );
    return fileOf(await this.#reads.get(key)!, info);
  }

  /** As `read`, but it keeps trying until `signal` aborts, since a file may arrive long after its fact. */
  async readWhenThere(value: unknown, signal: AbortSignal, onFailure: (error: Error) => void): Promise<File | undefined> {
    for (let pause = SHORTEST_RETRY; !signal.aborted && !this.#isClosed; pause = Math.min(pause * 1.5, LONGEST_RETRY)) {
      try {
        return await this.read(value);
      } catch (error) {
        if (!signal.aborted) onFailure(error as Error);
        await this.#pause(pause);
      }
    }
  }

  /** Call it when the connection may have changed. Whoever waits tries again. */
  wake(): void {
    for (const end of [...this.#waiting]) end();
    this.#send(true);
  }

  /** Has those who wait for a file try again now, and resolves to whether one has got it. */
  async retryReads(): Promise<boolean> {
    for (const end of [...this.#waiting]) end();
    await nextTask();
    return (await Promise.allSettled(this.#reads.values())).some(({ status }) => status === 'fulfilled');
  }

  /** The pieces of the files that some records name, as records for an export. Only with `downloads` are any fetched. */
  async export(records: readonly FactRecord[], downloads: boolean): Promise<FactRecord[]> {
    const pieces: FactRecord[] = [];
    for (const key of new Set(records.flatMap(({ fields }) => fileKeysIn(fields)))) {
      if (!isWhole(await heldFile(this.#store, key)) && !downloads) continue;
      // The user may have named a file that they may not read, or that another device of theirs has yet to send.
      const parts = await this.#read(key).catch((error) => (error.code === 'not-found' ? [] : Promise.reject(error)));
      for (const [index, part] of parts.entries()) pieces.push(pieceRecord(key, index, await pieceOf(part, 0)));
    }
    return pieces;
  }

  /** As `write`, for the facts of an export and the records of its pieces. */
  async import(facts: readonly FactRecord[], pieces: readonly FactRecord[], write: () => Promise<unknown>): Promise<void> {
    const parts = new Map<unknown, Blob[]>();
    const damaged = (key: unknown) =>
      new FactlineError('invalid-import', `The file ${quote(String(key), 90)} is damaged or cut short. Export it again.`);
    for (const { fields } of pieces) {
      const [list, piece] = [parts.get(fields.file) ?? [], decodePiece(fields.bytes)];
      if (!piece || typeof fields.index !== 'number' || fields.index > list.length) throw damaged(fields.file);
      list[fields.index] = new Blob([piece]);
      parts.set(fields.file, list);
    }
    for (const [key, list] of parts) if (fileKeyOf(await this.choose(new Blob(list))) !== key) throw damaged(key);
    await this.write(facts, write);
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.wake();
  }

  #connect(peer: FilePeer): void {
    this.#transfer = new FileTransfer(peer);
    this.#uploads = new Uploads(this.#store, this.#transfer);
    // A lock would keep the page out of the back/forward cache, and keep other tabs from sending.
    peer.task.onEnd(
      peer.task.platform.onPageEvent((event) => {
        if (event === 'sleep' || event === 'wake') this.#isAsleep = event === 'sleep';
        this.wake();
      }),
    );
    this.wake();
  }

  #send(isNews: boolean): void {
    if (this.#isAsleep || this.#isClosed || !this.#options.isConnected()) this.#uploads?.stop();
    else if (this.#dueCount > 0) this.#uploads?.start(isNews);
  }

  #pause(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => resolve(void (this.#waiting.delete(end), clearTimeout(timer)));
      const timer = setTimeout(end, milliseconds);
      this.#waiting.add(end);
    });
  }

  /** Changes that come during a review share the next one. A failure of storage shows in the client's status. */
  #review(mustSweep = false): void {
    this.#mustSweep ||= mustSweep;
    this.#isStale = true;
    const run = async (): Promise<void> => {
      await this.#store.read([], () => {});
      while (this.#isStale && !this.#isClosed) {
        this.#isStale = false;
        await this.#reviewOnce();
      }
      this.#reviewing = undefined;
    };
    this.#reviewing ??= run().catch(() => (this.#reviewing = undefined));
  }

  async #reviewOnce(): Promise<void> {
    const store = this.#store;
    const { entries, due } = store.head.files ? await reviewOutbox(store) : { entries: [], due: [] };
    const isNews = due.length > this.#dueCount;
    this.#dueCount = due.length;
    this.#options.onProblem(due.find(({ problem }) => problem)?.problem);
    this.#send(isNews);
    clearTimeout(this.#timer);
    if (entries.some(({ state }) => state === 'writing') && !this.#isClosed)
      this.#timer = setTimeout(() => this.#review(), LONGEST_WRITING);
    const isForced = this.#mustSweep;
    this.#mustSweep = false;
    if (store.head.files) await sweepFiles(store, isForced);
  }

  /** The file is read a second time for this, so it is hashed again. */
  async #storeChosen(blobs: ReadonlyMap<string, Blob>, entries: readonly UnsentFile[]): Promise<void> {
    // At a start, it may not be known yet whose database to open.
    const generation = await this.#store.read([], () => this.#store.generation);
    for (const [key, blob] of blobs) {
      const hasher = new FileHasher();
      const own = entries.filter((entry) => entry.key === key);
      await storeOwnFile(this.#store, own, async (index) => {
        const piece = await pieceOf(blob, index);
        hasher.add(piece);
        if (index + 1 === pieceCountOf(key) && hasher.finish() !== key) throw unreadable();
        return piece;
      });
    }
    if (generation !== this.#store.generation) throw new FactlineError('closed', 'The user changed while this was being saved.');
  }

  /** Takes back the entries of a write that failed. The next sweep then erases their files. */
  #withdraw(failed: readonly UnsentFile[]): Promise<void> {
    const stays = (entry: UnsentFile) =>
      entry.state === 'written' || entry.state === 'refused' || !failed.some((other) => isSameEntry(entry, other));
    this.#mustSweep = true;
    return keepEntries(this.#store, stays);
  }

  /** Each piece goes into a blob of its own, so that the page's memory holds only one. */
  async #read(key: string): Promise<Blob[]> {
    const store = this.#store;
    const held = await heldFile(store, key);
    const { generation } = store;
    const file = { key, types: this.#options.typesWithFiles(), isOwn: false };
    const erasures = erasuresIn(store.head, file.types);
    const hasher = isWhole(held) ? undefined : new FileHasher();
    const parts: Blob[] = [];
    for (let index = 0, count = pieceCountOf(key); index < count; index++) {
      const stored = index < (held?.pieces ?? 0) ? await heldPiece(store, key, index) : undefined;
      const piece = stored?.length === pieceSizeOf(key, index) ? stored : await this.#download(key, index);
      if (generation !== store.generation) throw closedError();
      parts.push(new Blob([piece]));
      hasher?.add(piece);
      if (hasher && index + 1 === count && hasher.finish() !== key) return this.#dropDamaged(key);
      if (piece === stored) continue;
      const keeping = store.run({
        writes: true,
        async work(transaction, changes) {
          if (generation === store.generation) await putPiece(transaction, changes, file, index, piece);
        },
      });
      // A device that has no room left can still show the file.
      await keeping.catch(() => {});
      // Its fact may have been withdrawn meanwhile, and that sweep came too early for this piece.
      if (erasures !== erasuresIn(store.head, file.types)) this.#review(true);
    }
    return parts;
  }

  async #download(key: string, index: number) {
    const { peer, isConnected } = this.#options;
    while (isConnected() === undefined && !this.#isClosed) await this.#pause(LONGEST_RETRY);
    if (!isConnected() || !(await peer)) throw visitorError('unreachable', FILE.offline);
    return this.#transfer!.fetchPiece(key, index, (await this.#store.run({ work: readSyncState })).secrets);
  }

  async #dropDamaged(key: string): Promise<never> {
    await this.#store.run({
      writes: true,
      async work(transaction) {
        const held = await transaction.get<HeldFile>('files', key);
        if (held && !isWhole(held)) eraseFile(transaction, held);
      },
    });
    throw visitorError('storage-corrupt', FILE.damaged);
  }
}
