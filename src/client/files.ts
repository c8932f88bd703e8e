import type { FactNode } from '../engine/fact-node.ts';
import type { Stoppable } from '../engine/watcher.ts';
import { predecessorsFirst } from '../fact/ancestry.ts';
import { fileKeysIn } from '../fact/file-value.ts';
import { type FactRecord, type FactReference, isRecord, predecessorsOf } from '../fact/record.ts';
import type { Store } from '../storage/store.ts';
import type { DeviceFiles } from '../sync/files/device-files.ts';
import { FactlineError } from '../text/error.ts';
import type { ModelModules } from './model-modules.ts';
import type { Replication } from './replication.ts';
import type { ReplicationStatus } from './sync-context.ts';
import { watchSignal } from './watch-signal.ts';

const namesFile = (records: readonly FactRecord[]): boolean => records.some(({ fields }) => fileKeysIn(fields).length > 0);

/** Loads the code for files as soon as the model or the database has any, since the network may be gone when it is needed. */
export class FileLoader {
  /** It is undefined until the code has loaded. No write can have chosen a file before that. */
  loaded: DeviceFiles | undefined;
  readonly #store: Store;
  readonly #replication: Replication;
  readonly #modules: ModelModules;
  readonly #status: ReplicationStatus;
  #loading: Promise<DeviceFiles> | undefined;
  #watch: Stoppable | undefined;
  #isClosed = false;

  constructor(store: Store, replication: Replication, modules: ModelModules, status: ReplicationStatus) {
    [this.#store, this.#replication, this.#modules, this.#status] = [store, replication, modules, status];
    const loadIf = (isNeeded: unknown): void => void (isNeeded && this.load().catch(() => {}));
    const followModel = (): void => loadIf(this.#typesWithFiles());
    modules.listeners.add(followModel);
    followModel();
    store.listen(() => loadIf(store.head.files && !this.#loading));
  }

  load(): Promise<DeviceFiles> {
    const { connection, connectionError, fileError } = this.#status;
    return (this.#loading ??= import('../sync/files/device-files.ts').then(
      ({ DeviceFiles }) => {
        const files = (this.loaded = new DeviceFiles({
          store: this.#store,
          peer: this.#replication.filePeer(),
          // A device that is over its quota counts as offline, but may still download.
          isConnected: () =>
            connection.get() === 'connecting'
              ? undefined
              : connection.get() === 'online' || connectionError.get()?.code === 'limit-exceeded',
          typesWithFiles: () => this.#typesWithFiles(),
          onProblem: (problem) =>
            problem?.message === fileError.get()?.message ||
            fileError.set(problem && new FactlineError(problem.code, problem.message)),
        }));
        this.#watch = watchSignal(connection, { signalChanged: () => files.wake() });
        if (this.#isClosed) this.close();
        return files;
      },
      (cause) => {
        this.#loading = undefined;
        throw new FactlineError('unreachable', 'The code for files could not be loaded. Reload the page when online.', { cause });
      },
    ));
  }

  /** Calls `write`, and sees to it that the files which the records name follow them to the replicator. */
  async write(
    records: readonly FactRecord[],
    write: () => Promise<FactNode[]>,
    check: (fact: FactRecord) => void,
  ): Promise<FactNode[]> {
    if (this.loaded) return this.loaded.write(records, write, check);
    // The write does not wait for the code, since the page may be closing.
    const written = await write();
    const store = this.#store;
    if (!store.head.files) return written;
    // A write also stores the new predecessors of its records, and any of those may name a file.
    const isUnsent = (fact: FactReference): fact is FactRecord => isRecord(fact) && !!store.stored(fact)?.pending;
    const unsent = predecessorsFirst(records, (record) => predecessorsOf(record).filter(isUnsent));
    if (!namesFile(unsent)) return written;
    return this.load()
      .then((files) => files.write(unsent, async () => written))
      .catch(() => written);
  }

  /** The records, followed by the pieces of their files. With `downloads`, those that are not here are fetched. */
  async exported(records: FactRecord[], downloads = false): Promise<FactRecord[]> {
    const mayHaveFiles = this.#store.head.files || (downloads && namesFile(records));
    return mayHaveFiles ? records.concat(await (await this.load()).export(records, downloads)) : records;
  }

  close(): void {
    this.#isClosed = true;
    this.#watch?.stop();
    this.loaded?.close();
  }

  #typesWithFiles(): string[] | undefined {
    const types = this.#modules.model.types.filter(({ members }) => members.some(({ type }) => type === 'file'));
    return types.length > 0 ? types.map(({ name }) => name) : undefined;
  }
}
