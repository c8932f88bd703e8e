// What the replicator's routes may ask of its data. Callers have checked tokens, hashes, signatures and sizes.

import type { Piece } from '../../fact/file-pieces.ts';
import type { FactReference, Predecessors, Signature, SignedRecord } from '../../fact/record.ts';
import type { FactState, FactsToCheck } from '../../protocol/fact-state.ts';
import type { Checked, Decision, Receipt } from '../../protocol/frames.ts';
import type { Secret } from '../../protocol/secret.ts';
import type { WindowAnswer, WindowRequest } from '../../protocol/window.ts';
import type { Specification } from '../../specification/tree.ts';
import { FactlineError } from '../../text/error.ts';
import type { MemoryAccount } from './limits/memory-pool.ts';
import type { StopSignal } from './feeds/stop-signal.ts';

// The replicator's other parts share these with the core.
export { getOrAdd, numbersBetween, oncePer, Recent } from './collections.ts';
export { Stopper, type StopSignal } from './feeds/stop-signal.ts';
export { claiming, type MemoryAccount, type MemoryClaim, MemoryPool } from './limits/memory-pool.ts';
export { Budget, isOverBudget } from './limits/budget.ts';

export type { PieceStore } from './files/piece-store.ts';
export type { Receipt };

/** The authenticated user's `Jinaga.User` fact, or nothing for an anonymous caller. */
export type Caller = FactReference | undefined;

/** A caller, or one who also presents secrets. What those open is part of their share. */
export type Reader = Caller | { readonly user: Caller; readonly secrets: readonly Secret[] };

export function userOf(reader: Reader): Caller {
  return reader && 'secrets' in reader ? reader.user : reader;
}

export function secretsOf(reader: Reader): readonly Secret[] {
  return reader && 'secrets' in reader ? reader.secrets : [];
}

export interface CoreLimits {
  /** Rows that one evaluation may pass through, those between its steps included. */
  readonly rows: number;
  /** How long one evaluation may take. */
  readonly milliseconds: number;
  /** Rows that one step of a rule may give for the facts of one save. */
  readonly ruleRows: number;
  /** New facts in one page of a feed. */
  readonly pageFacts: number;
  /** How long the id of an unused feed stays known. */
  readonly feedMilliseconds: number;
  /** The memory for the indexes of windows, and for their rows and totals. */
  readonly indexBytes: number;
}

export interface SaveOptions {
  /** Skips what is refused, with its successors, and stores the rest. */
  readonly salvage?: boolean;
  /** Versions that the caller knows to be replaced. A pair counts if they may write a version with the predecessors of `by`. */
  readonly replaced?: readonly (readonly [version: FactReference, by: FactReference])[];
  /** Kept with each new fact that a rule other than `everyone` admitted for the caller. */
  readonly signature?: Signature;
  /**
   * Gets the records that count against the caller's quota, once the save is accepted and before it is stored.
   * If it throws, nothing is stored. It is called again when the save has to be run again.
   */
  readonly charge?: (records: readonly SignedRecord[]) => void;
}

export interface SaveResult {
  readonly receipt: Receipt;
  /** How many facts were new. */
  readonly stored: number;
  /** After `salvage`: the facts that the rules refused, and their successors. */
  readonly skipped?: readonly FactReference[];
  /** The facts that are not stored because of a purge, as far as the caller may know that. */
  readonly purged?: readonly FactReference[];
  /** The facts that may be withdrawn or replaced already. */
  readonly check?: readonly FactReference[];
}

/** A save that stored nothing: `missing-predecessor` names what to send whole, and `refused` the fact at fault. */
export class SaveError extends FactlineError {
  readonly facts: readonly FactReference[];
  /** What the policy says to the visitor, after `else`. */
  readonly sentence: string | undefined;

  constructor(code: 'missing-predecessor' | 'refused', message: string, facts: readonly FactReference[], sentence?: string) {
    super(code, message);
    this.sentence = sentence;
    this.facts = facts;
  }
}

/** A specification with its givens. All the feeds that it splits into are served as one, under one bookmark. */
export interface RequestedFeed {
  /** URL-safe, and a function of the request alone. */
  readonly id: string;
  readonly specification: Specification;
  readonly given: readonly FactReference[];
  /**
   * It is for a stock Jinaga client, which needs whole ancestries and the evidence for every condition. Any other feed
   * names earlier versions by their hashes, and brings states instead of evidence.
   */
  readonly isStock: boolean;
}

export interface FeedDecision extends Decision {
  readonly code?: 'no-matching-rule' | 'principal-excluded' | 'not-authenticated';
  /** It is a stock client's feed, and the rules could serve it only without earlier versions or evidence. */
  readonly isIncomplete?: boolean;
}

/** The states of some facts at one commit, by `keyOf`. A fact in the default state has no entry. */
export interface StatesAt {
  readonly at: Receipt;
  readonly states: ReadonlyMap<string, FactState>;
}

export interface NoticePage {
  readonly cursor: string;
  readonly at: Receipt;
  readonly check: FactsToCheck | undefined;
  /** The cursor that was given names a commit that the store lacks. */
  readonly restored: boolean;
}

/** Records, predecessors first, in batches of a megabyte or so. They are read as they are asked for. */
export type RecordBatches = AsyncIterable<readonly SignedRecord[]>;

export interface FeedPage extends StatesAt {
  /** The facts of the new tuples, and new givens. Never empty while `more`. */
  readonly references: readonly FactReference[];
  /**
   * The same facts whole, with every ancestor that a holder of the previous bookmark may lack, and few that it has.
   * Subscribers with the same share of a push get the very same arrays, so their text can be kept in a WeakMap.
   */
  records(): RecordBatches;
  /** About how many bytes those records have. A window's page does not say. */
  readonly size?: number;

  readonly bookmark: string;
  readonly more: boolean;
  /** The bookmark that was given names a commit that the store lacks, so the feed has started again. */
  readonly restored: boolean;
  readonly decision: FeedDecision;
  /** `hasNews` is false if the bookmark that was given stands for the same answer. */
  readonly window?: { readonly answer: WindowAnswer; readonly hasNews: boolean };
}

/** A window with its givens. `check` reads the request, and is called only for a text that the core does not know. */
export interface RequestedWindow {
  readonly text: string;
  readonly given: readonly FactReference[];
  check(): WindowRequest;
}

export interface FollowOptions {
  readonly signal: StopSignal;
  readonly address?: string;
  /** Runs the work for each page after the first, so that a connection with many windows can be held to a few at a time. */
  readonly inTurn?: <T>(work: () => Promise<T>) => Promise<T>;
}

/**
 * A small durable map that all processes share. Values are JSON. An entry is gone after `expires`, in milliseconds
 * since 1970. `list` finds the entries that were written with one `group`.
 */
export interface EntryTable<Value> {
  get(key: string): Promise<Value | undefined>;
  put(key: string, value: Value, options?: EntryOptions): Promise<void>;
  /** Resolves to the value that stands afterwards. */
  putIfAbsent(key: string, value: Value, options?: EntryOptions): Promise<Value>;
  /** Removes the entry. Of several callers, one gets it. */
  take(key: string): Promise<Value | undefined>;
  list(group: string): Promise<{ key: string; value: Value }[]>;
}

export interface EntryOptions {
  readonly group?: string;
  readonly expires?: number;
}

export interface PieceUpload {
  /** The fact that names the file. */
  readonly fact: FactReference;
  readonly file: string;
  readonly index: number;
  readonly piece: Piece;
}

/** The bytes of files, by their keys. Each method rejects with `not-found` for whatever the caller may not know of. */
export interface FileTransfers {
  /** One piece of a file that a fact in the caller's share names, or nothing if the file has not arrived for that fact. */
  read(caller: Reader, file: string, index: number): Promise<Piece | undefined>;
  /** How many pieces have arrived of the file of a fact that the caller sent. */
  progress(caller: Caller, fact: FactReference, file: string): Promise<number>;
  /** Stores the piece if it is the next one, and resolves as `progress` does. `charge` is called first, and may throw. */
  write(caller: Caller, upload: PieceUpload, charge: () => void): Promise<number>;
  /** Deletes the bytes that purges have left. A purge does so itself, unless its process ends first. It never rejects. */
  sweep(): Promise<void>;
}

/** One part of a whole store. `seen` is in milliseconds since 1970; an import defaults it to now. */
export type ArchiveItem =
  | {
      /** A `marker` calls for a purge in paths, and a `claim` says that a version is replaced. */
      readonly kind: 'fact' | 'marker' | 'claim';
      readonly record: SignedRecord;
      readonly seen?: number;
      /** The hashes of the earlier versions that it names without being linked to them. */
      readonly stubs?: readonly string[];
    }
  /** Only the root of a purge in paths keeps its `predecessors`. `sender` stands for the user who must be told of the purge. */
  | { readonly kind: 'purged'; readonly reference: FactReference; readonly predecessors?: Predecessors; readonly sender?: string }
  /** A file comes after the facts that have it. Its pieces follow it in order, unless it has not arrived. */
  | { readonly kind: 'file'; readonly file: string; readonly facts: readonly FactReference[] }
  | { readonly kind: 'piece'; readonly file: string; readonly index: number; readonly piece: Piece }
  | ({ readonly kind: 'entry'; readonly table: string; readonly key: string; readonly value: unknown } & EntryOptions);

/**
 * Any method may reject with `storage-full`, `storage-failed` (worth trying again) or `closed`; those that evaluate a
 * specification, with `limit-exceeded`. Under a policy, every read answers as if the store held only the caller's share.
 */
export interface ReplicatorCore {
  /**
   * Resolves once the facts are durable. All or nothing, in any order, and safe to repeat; calls apply in the order in
   * which they were made. Purged facts and late descendants of a purged root are acknowledged and dropped.
   * Rejects with a `SaveError`, or with `limit-exceeded` when the rules have too much to do for it.
   */
  save(caller: Reader, records: readonly SignedRecord[], options?: SaveOptions): Promise<SaveResult>;
  /** False when the store was restored from a backup that is older than the receipt. */
  knows(receipt: Receipt): Promise<boolean>;
  /** The facts with their ancestors, except through `prior`. Unknown ones are left out. */
  load(caller: Reader, references: readonly FactReference[], memory?: MemoryAccount): RecordBatches;
  /** The fact that a secret opens now. Rejects with `denied` if no rule shares its type by that member. */
  find(secret: Secret): Promise<FactReference | undefined>;
  /** The same as `load` for a stock client, with every earlier version. A fact is left out if the caller may not have them all. */
  loadWhole(caller: Reader, references: readonly FactReference[], memory?: MemoryAccount): RecordBatches;
  statesOf(caller: Reader, references: readonly FactReference[]): Promise<StatesAt>;
  /** The states of facts that are named by type and hash prefix. */
  check(caller: Reader, prefixes: ReadonlyMap<string, readonly string[]>): Promise<Pick<Checked, 'at' | 'states'>>;
  /**
   * Says at once which facts the caller should check since the cursor, and again whenever there are more. An empty cursor
   * is the start. It ends when `signal` aborts or the core closes.
   */
  notices(caller: Reader, cursor: string, signal: StopSignal): AsyncIterable<NoticePage>;
  /**
   * The projected rows. A fact is its fields, `type` and predecessors, nested as deep as its history; a time is an ISO
   * string. Rejects with `denied` when no rule could deliver them, or when they would be wrong for lack of evidence.
   */
  read(caller: Reader, specification: Specification, given: readonly FactReference[], memory?: MemoryAccount): Promise<unknown[]>;

  /** Stores nothing. */
  feed(specification: Specification, given: readonly FactReference[], options?: { readonly isStock: boolean }): RequestedFeed;
  /** Makes `findFeed` know the feed, in every process and after a restart. */
  registerFeed(feed: RequestedFeed): Promise<void>;
  findFeed(id: string): Promise<RequestedFeed | undefined>;
  decide(caller: Reader, feed: RequestedFeed): Promise<FeedDecision>;
  /** An empty bookmark is the start. A malformed one rejects with `invalid-request`, and an incomplete page with `denied`. */
  page(caller: Reader, feed: RequestedFeed, bookmark: string): Promise<FeedPage>;
  /**
   * The backlog, up to a page without `more` (empty if need be), and then a page whenever there is news. Nothing is
   * read or kept for a subscriber until it asks for the next page. It outlasts a store that fails for a while after
   * the first page, and ends when `signal` aborts or the core closes. Its memory counts against `address`.
   */
  subscribe(caller: Reader, feed: RequestedFeed, bookmark: string, signal: StopSignal, address?: string): AsyncIterable<FeedPage>;
  /** The same for a window, each of whose pages is a whole answer. It throws at once if the request is malformed. */
  followWindow(caller: Reader, window: RequestedWindow, bookmark: string, options: FollowOptions): AsyncIterable<FeedPage>;

  readonly files: FileTransfers;

  table<Value>(name: string): EntryTable<Value>;
  /** Tells every process, this one too. Keep the text short. */
  notify(text: string): Promise<void>;
  /** The listener gets `undefined` when notices may have been missed. Returns the way to stop listening. */
  onNotice(listener: (text: string | undefined) => void): () => void;

  /** What a user has written, with the ancestors that they may read. It looks at every stored fact. */
  writtenBy(user: FactReference, memory?: MemoryAccount): RecordBatches;
  /** The whole store, predecessors first, in batches. With `withFiles`, the files come last. */
  export(options?: { readonly withFiles: boolean }): AsyncIterable<readonly ArchiveItem[]>;
  /** All or nothing, with no policy applied. Predecessors come in the same batch or earlier. Entries that exist stay. */
  import(batches: AsyncIterable<readonly ArchiveItem[]> | Iterable<readonly ArchiveItem[]>): Promise<SaveResult>;
  /** The store's latest commit, whose number counts the rows of facts ever stored. Rejects while writes fail. */
  health(): Promise<Receipt>;
  /** Finishes the saves that are under way, and closes the store. */
  close(): Promise<void>;
}
