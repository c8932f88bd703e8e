import type { FactNode } from '../engine/fact-node.ts';
import type { Graph } from '../engine/graph.ts';
import { FactlineError, messageOf } from '../text/error.ts';
import { TABLES, type Database, type OpenDatabase, type Transaction } from './database.ts';
import { Draft } from './draft.ts';
import { EMPTY_HEAD, HEAD_KEY, type Head } from './head.ts';
import { JobQueue, type Job } from './job-queue.ts';
import { Log } from './log.ts';

/**
 * - `facts`: facts came into the graph, or left it.
 * - `stored`: the database has changed, or another tab says so.
 * - `reset`: the database was cleared, deleted or exchanged, and its facts have left the graph.
 * - `trouble`: `trouble` has changed.
 */
export type StoreEvent = 'facts' | 'stored' | 'reset' | 'trouble';

/** Some work in a transaction. Before it runs, the graph has caught up with the database. It may run again. */
export interface Step<Result = unknown> extends Job {
  readonly writes?: boolean;
  /** The types that it needs loaded. */
  readonly types?: (head: Head) => Iterable<string>;
  readonly work?: (transaction: Transaction, draft: Draft) => Result | Promise<Result>;
  /** Runs first, while no transaction is open. */
  readonly before?: () => unknown;
}

/** How long a transaction may wait for its turn before we say so, in milliseconds. */
const PATIENCE = 3000;

/** Runs steps against a database that other tabs share, and keeps a graph in step with it. */
export class Ledger {
  readonly log: Log;
  /** Counts the resets. */
  generation = 0;
  /** The name of the database, unless it ends with the page or is about to be exchanged. */
  keptAs: string | undefined;
  readonly #graph: Graph;
  readonly #open: OpenDatabase;
  readonly #emit: (event: StoreEvent, added?: readonly FactNode[]) => void;
  readonly #queue = new JobQueue<Step>((steps) => this.#run(steps));
  #database!: Database;
  #notKept: FactlineError | undefined;
  #failure: FactlineError | undefined;
  #closed = false;

  constructor(
    graph: Graph,
    open: OpenDatabase,
    name: string,
    emit: (event: StoreEvent, added?: readonly FactNode[]) => void,
  ) {
    this.log = new Log(graph);
    this.#graph = graph;
    this.#open = open;
    this.#emit = emit;
    this.#connect(name);
  }

  get trouble(): FactlineError | undefined {
    return this.#failure ?? this.#notKept;
  }

  /** False when memory stands in for a database that would not open. Other tabs then see none of it. */
  get isKept(): boolean {
    return !this.#notKept;
  }

  /** A promise for the end of the steps under way; nothing when there are none. */
  get busy(): Promise<void> | undefined {
    return this.#queue.isBusy ? this.#queue.idle : undefined;
  }

  run<Result>(step: Step<Result>): Promise<Result> {
    return this.#closed ? Promise.reject(closedError()) : this.#queue.add(step);
  }

  /** Lets the database open while the page sets up its views, unless it is about to be exchanged. */
  prepare(): void {
    if (this.keptAs) this.#database.prepare?.();
  }

  protect(): void {
    this.#database.protect();
  }

  /** Goes on with another database, once the steps before are done. */
  switchTo(name: string | Promise<string>): Promise<void> {
    this.keptAs = undefined;
    const before = async (): Promise<void> => {
      const next = await name;
      this.#database.close();
      this.#connect(next);
      this.#reset();
    };
    return this.run({ alone: true, before });
  }

  /** Empties the database, for every tab. In the same transaction `guard` runs first, and may throw, and `also` last. */
  clear(guard?: (transaction: Transaction) => unknown, also?: (transaction: Transaction) => unknown): Promise<void> {
    const before = async (): Promise<void> => {
      await this.#database.transact(true, async (transaction) => {
        await guard?.(transaction);
        await Promise.all(TABLES.map((table) => transaction.clear(table)));
        await also?.(transaction);
      });
      this.#reset();
    };
    return this.run({ alone: true, before });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#queue.idle;
    this.#database.close();
  }

  #connect(name: string): void {
    this.#database = this.#open(name, {
      hint: () => this.run({}).then(() => this.#emit('stored'), () => {}),
      unavailable: (cause) => {
        const message = `This browser's storage will not open (${messageOf(cause)}), so nothing is kept on this device. Allow this site to store data, and reload.`;
        this.#notKept = new FactlineError('storage-failed', message, { cause });
        this.#emit('trouble');
      },
    });
    this.keptAs = this.#database.isLasting ? name : undefined;
  }

  #reset(): void {
    this.log.forget();
    this.generation++;
    this.#emit('reset');
  }

  #report(failure: FactlineError | undefined): void {
    if (failure === this.#failure) return;
    this.#failure = failure;
    this.#emit('trouble');
  }

  async #run(steps: Step[]): Promise<unknown[]> {
    const writes = steps.some((step) => step.writes);
    for (const step of steps) if (step.before) await step.before();
    const waiting = setTimeout(() => this.#report(blockedError()), PATIENCE);
    try {
      const [results, draft] = await this.#database.transact(writes, async (transaction) => {
        const head = (await transaction.get<Head>('settings', HEAD_KEY)) ?? EMPTY_HEAD;
        clearTimeout(waiting);
        if (this.#failure?.code === 'storage-blocked') this.#report(undefined);
        return this.#work(steps, writes, transaction, head);
      });
      if (writes) {
        const added = draft.apply();
        this.#report(undefined);
        this.#emit('facts', added);
        this.#emit('stored');
      }
      return results;
    } catch (error) {
      if (error instanceof FactlineError && /^storage-|^newer-format/.test(error.code)) this.#report(error);
      throw error;
    } finally {
      clearTimeout(waiting);
    }
  }

  async #work(steps: Step[], writes: boolean, transaction: Transaction, head: Head): Promise<[unknown[], Draft]> {
    if (this.log.head.epoch !== undefined && this.log.head.epoch !== head.epoch) this.#reset();
    const isBehind = head.lastId !== this.log.head.lastId;
    const wanted = steps.flatMap((step) => [...(step.types?.(head) ?? [])]);
    const added = await this.log.catchUp(transaction, head, wanted);
    if (isBehind || added.length > 0) this.#emit('facts', added);
    const draft = new Draft(this.log, transaction);
    const results: unknown[] = [];
    for (const step of steps) results.push(await step.work?.(transaction, draft));
    if (writes) await draft.write((type) => this.#graph.table(type).parentTypes);
    return [results, draft];
  }
}

export function closedError(): FactlineError {
  return new FactlineError('closed', 'This client is closed. Create another with createClient().');
}

function blockedError(): FactlineError {
  return new FactlineError('storage-blocked', 'Storage is blocked by another tab. Close the other tabs of this site.');
}
