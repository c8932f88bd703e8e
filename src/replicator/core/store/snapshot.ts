import { once } from '../collections.ts';
import type { Receipt } from '../contract.ts';
import { FactCache, StoredGraph } from './graph.ts';
import { ADMISSIONS, COMMITS, SHARES, STATE, type StateRow } from './schema.ts';
import { ShareTable } from './share-table.ts';
import type { RowReader } from './store.ts';

/** About how many facts a snapshot may remember. */
const MOST_REMEMBERED = 100_000;

export function receiptOf({ head, commitId }: StateRow): Receipt {
  return { commit: head, id: commitId };
}

export async function hasCommit(reader: RowReader, { commit, id }: Receipt): Promise<boolean> {
  if (commit === 0) return true;
  if (!Number.isSafeInteger(commit)) return false;
  const [found] = await reader.select(COMMITS, ['commitId'], { by: 'head', among: [commit] });
  return found?.commitId === id;
}

/** The store at one commit. All readers of that commit share it, so that each lookup reaches the store only once. */
export class Snapshot {
  readonly state: StateRow;
  /** The same object for all snapshots, until the store is restored from a backup. */
  readonly epoch: object;
  readonly graph: StoredGraph;
  readonly shares: ShareTable;
  readonly admissions: ShareTable;
  #weight = 0;
  readonly #answers = new Map<string, Promise<unknown>>();

  constructor(reader: RowReader, state: StateRow, epoch: object, cache: FactCache, unlisted: ReadonlySet<string>) {
    this.state = state;
    this.epoch = epoch;
    this.graph = new StoredGraph(reader, cache, state.head);
    this.graph.hasClaims = !!state.claims;
    this.graph.unlisted = unlisted;
    this.shares = new ShareTable(reader, SHARES);
    this.admissions = new ShareTable(reader, ADMISSIONS);
  }

  /** Returns this snapshot, or a fresh one of the same commit if this one has cached too much. */
  trimmed(): Snapshot {
    const weight = this.#weight + this.graph.weight + this.shares.weight + this.admissions.weight;
    return weight > MOST_REMEMBERED ? this.at(this.state) : this;
  }

  /** A fresh snapshot of any commit that has the same purges. */
  at(state: StateRow): Snapshot {
    return new Snapshot(this.graph.reader, state, this.epoch, this.graph.cache, this.graph.unlisted);
  }

  addWeight(weight: number): void {
    this.#weight += weight;
  }

  /** Works an answer out once for all readers. The key must name everything that the answer depends on. */
  once<Answer>(key: string, answer: () => Promise<Answer>): Promise<Answer> {
    if (!this.#answers.has(key)) this.#weight++;
    return once(this.#answers, key, answer) as Promise<Answer>;
  }

  /** Notes that a commit came before this one, so that `knows` need not look it up. */
  follow({ head, commitId }: StateRow): void {
    this.#answers.set(`commit ${head} ${commitId}`, Promise.resolve(true));
  }

  async knows(receipt: Receipt): Promise<boolean> {
    if (receipt.commit > this.state.head) return false;
    if (receipt.commit === this.state.head && receipt.id === this.state.commitId) return true;
    return this.once(`commit ${receipt.commit} ${receipt.id}`, () => hasCommit(this.graph.reader, receipt));
  }
}

const EMPTY: StateRow = {
  id: 1,
  revision: 0,
  head: 0,
  commitId: '',
  policy: '',
  generation: '',
  indexed: 0,
  erasures: 0,
  stamp: null,
  rebuild: null,
  claims: null,
};

/** What a snapshot is made from: a state, and the cache that is still valid for it. */
export interface SnapshotBasis {
  readonly state: StateRow;
  readonly epoch: object;
  readonly cache: FactCache;
}

/** Keeps up with the store's latest commit, and notices when the store has gone back in time. */
export class SnapshotTracker {
  readonly #store: RowReader;
  readonly #onAdvance: () => void;
  #current: Snapshot;

  constructor(store: RowReader, unlisted: ReadonlySet<string>, onAdvance: () => void) {
    this.#store = store;
    this.#onAdvance = onAdvance;
    this.#current = new Snapshot(store, EMPTY, {}, new FactCache(), unlisted);
  }

  /** The latest that this process has heard of. */
  get current(): Snapshot {
    return (this.#current = this.#current.trimmed());
  }

  /** It has every commit that was made, by any process, before this call. */
  async latest(): Promise<Snapshot> {
    this.advance(await this.read(this.#store));
    return this.current;
  }

  async read(reader: RowReader): Promise<SnapshotBasis> {
    const { state: known, epoch, graph } = this.#current;
    const [state = EMPTY] = await reader.select(STATE, STATE.all, { by: 'id', among: [1] });
    const continues =
      state.revision >= known.revision && (state.commitId === known.commitId || (await hasCommit(reader, receiptOf(known))));
    if (!continues) return { state, epoch: {}, cache: new FactCache() };
    return { state, epoch, cache: state.erasures === known.erasures ? graph.cache : new FactCache() };
  }

  advance({ state, epoch, cache }: SnapshotBasis): void {
    const before = this.#current;
    if (epoch === before.epoch && state.revision <= before.state.revision) return;
    this.#current = new Snapshot(this.#store, state, epoch, cache, before.graph.unlisted);
    if (epoch === before.epoch) this.#current.follow(before.state);
    this.#onAdvance();
  }
}
