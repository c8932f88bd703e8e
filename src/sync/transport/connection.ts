import { type FactRecord, type FactReference, type Fields, keyOf, referenceTo } from '../../fact/record.ts';
import { CONVERSATION_VERSION, isDescription, type ReplicatorDescription } from '../../protocol/description.ts';
import { type FactState, MOST_CHECKED, PREFIX_LENGTH } from '../../protocol/fact-state.ts';
import type { Checked, ClientFrame, Facts, Failure, Notices, Receipt, Rules, Saved, ServerFrame } from '../../protocol/frames.ts';
import { type PackedFact, packFacts, unpackFacts } from '../../protocol/packed-facts.ts';
import { keyOfSecret, type Secret } from '../../protocol/secret.ts';
import { rowId } from '../../protocol/window.ts';
import { FactlineError } from '../../text/error.ts';
import type { Feed } from '../feeds/feed.ts';
import { notAnswering, unreachable } from './http.ts';
import type { SyncTask } from '../task.ts';
import type { Cancel } from '../platform.ts';
import { SAFE_MESSAGE_BYTES, type Transport, type TransportOptions } from './transport.ts';

/** A token is renewed at most this many milliseconds before it expires. */
const RENEWAL_MARGIN = 30_000;
const WELCOME_TIMEOUT = 15_000;
const REFERENCE_BYTES = 150;

/** The replicator's error for one request. The connection goes on. */
export class RequestRejection extends FactlineError {
  readonly missing: readonly FactReference[] | undefined;
  readonly sentence: string | undefined;
  readonly retryAfter: number | undefined;
  /** Is set when the save is over a storage quota. */
  readonly removalTypes: readonly string[] | undefined;
  readonly isLarge: boolean | undefined;

  constructor({ code, message, sentence, missing, retryAfter, removalTypes, isLarge }: Omit<Failure, 'kind'>) {
    super(code, message);
    this.missing = missing;
    this.sentence = sentence;
    this.retryAfter = retryAfter;
    this.removalTypes = removalTypes;
    this.isLarge = isLarge;
  }
}

/** The answer to a save. A stock server gives no receipt. */
export type SaveAnswer = Partial<Pick<Saved, 'receipt' | 'skipped'>>;

type Answer = Facts | Saved | Notices | Checked | Rules;

interface ConnectionOptions {
  readonly url: string;
  readonly receipt: Receipt | undefined;
  readonly secrets?: readonly Secret[];
  /** The fields that came with the page, by `rowId`. A fact counts only once the replicator sends it, and its hash is right. */
  readonly carried?: Readonly<Record<string, Fields>> | undefined;
  readonly requestBytes: number;
  readonly isFactline: boolean;
  readonly openTransport: (options: TransportOptions) => Transport;
  /** Gives a fresh token, or none for an anonymous caller. */
  readonly token: () => Promise<string | undefined>;
  /** Is called for each welcome, before any later frame. It may end the connection or throw to stop those. */
  readonly onWelcome: (description: ReplicatorDescription, user: string | undefined, token?: string, account?: string) => void;
  /** Is called with the pages of all feeds in order, including feeds that have been closed. */
  readonly onPage: (page: Facts) => void;
  /** Is called with the facts of a save that are purged, and those to check. The save is over once it resolves. */
  readonly onSaved: (purged: FactReference[], doubted: FactReference[]) => Promise<void>;
  readonly onRestored: () => void;
  /** Is called with a secret that opens a fact. It must end the connection, so that the next one presents it. */
  readonly onSecret: (secret: Secret) => void;
}

function withCarried(page: Facts, carried: Readonly<Record<string, Fields>>): Facts {
  const facts = page.facts.map((entry): PackedFact => {
    const [type, hash, fields, roles] = entry;
    return (fields as unknown) === true ? [type, hash, carried[rowId({ type, hash })], roles] : entry;
  });
  return { ...page, facts };
}

/** One conversation with the replicator, over any transport. When `task` ends, all requests under way reject. */
export class ReplicatorConnection {
  readonly task: SyncTask;
  /** A stock server has no notices, checks or states. */
  readonly isFactline: boolean;
  /** The latest commit that this device has heard of. */
  receipt: Receipt | undefined;
  /** These are called with every page as it arrives, before it is stored. */
  readonly pageListeners = new Set<(page: Facts) => void>();
  readonly #options: ConnectionOptions;
  readonly #transport: Transport;
  readonly #listeners = new Map<number, (frame: Answer | Failure) => void>();
  /** Requests other than saves are cut into messages of about this size. */
  readonly #messageBytes: number;
  readonly #outgoing: ClientFrame[] = [];
  #outgoingBytes = 0;
  #lastId = 0;
  #token: string | undefined;
  /** Settles when the replicator has said whose the latest token is. Nothing is saved before that. */
  #welcome!: Promise<ReplicatorDescription>;
  /** Is set while a hello is unanswered. */
  #onWelcome: ((description: ReplicatorDescription) => void) | undefined;
  #expires: number | undefined;
  #heartbeat = 0;
  #cancelSilence: Cancel | undefined;
  #cancelRenewal: Cancel | undefined;

  /** The transport opens while the token is being made. */
  constructor(task: SyncTask, options: ConnectionOptions) {
    this.task = task;
    this.#options = options;
    this.isFactline = options.isFactline;
    this.receipt = options.receipt;
    this.#messageBytes = Math.min(SAFE_MESSAGE_BYTES, options.requestBytes / 2);
    this.#transport = options.openTransport({ task, url: options.url, onFrames: (frames) => this.#receive(frames) });
  }

  /** Sends the hello, which must come first. Requests may follow as soon as this resolves. */
  async greet(): Promise<void> {
    const token = await this.task.race(this.#options.token());
    // A second hello before the answer would restart the timeout, and a dead connection would then never end.
    if (this.#onWelcome || (this.#lastId > 0 && token === this.#token)) return;
    this.#lastId++;
    this.#token = token;
    this.#welcome = new Promise((resolve) => (this.#onWelcome = resolve));
    this.#expect(WELCOME_TIMEOUT);
    const { secrets = [], carried } = this.#options;
    this.#send({
      kind: 'hello',
      version: CONVERSATION_VERSION,
      token,
      receipt: this.receipt,
      ...(secrets.length > 0 && { secrets }),
      ...(carried && { carried: Object.keys(carried) }),
    });
  }

  get isWelcomed(): boolean {
    return this.#heartbeat > 0;
  }

  welcomed(): Promise<ReplicatorDescription> {
    return this.task.race(this.#welcome);
  }

  /** Asks for a feed, and gives the id that its pages will carry. */
  openFeed(
    { specification, stockSpecification, window, given, live, whileSmall }: Feed,
    bookmark: string | undefined,
    onRejected: (rejection: RequestRejection) => void,
  ): number {
    const id = ++this.#lastId;
    this.#listeners.set(id, (frame) => {
      if (frame.kind === 'facts') this.#options.onPage(frame);
      if (frame.kind === 'error') onRejected(new RequestRejection(frame));
      if (frame.kind !== 'facts' || (frame.current && !live)) this.#listeners.delete(id);
    });
    this.#send({
      kind: 'watch',
      id,
      specification: this.isFactline ? specification : stockSpecification,
      window: window?.request,
      given,
      live,
      whileSmall,
      bookmark,
    });
    return id;
  }

  closeFeed(id: number): void {
    if (this.#listeners.delete(id)) this.#send({ kind: 'stop', id });
  }

  /** Records come predecessors first. Resolves once they are durable. `replaced` are those known to be replaced. */
  async save(records: readonly FactRecord[], salvage?: boolean, replaced: readonly FactReference[] = []): Promise<SaveAnswer> {
    const facts = packFacts(records);
    const keys = new Set(replaced.map(keyOf));
    const pairs = facts.flatMap(([type, hash, fields], at) =>
      fields && keys.has(keyOf({ type, hash })) ? [[at, at] as const] : [],
    );
    let saved!: Saved;
    // Another hello may go out just as the last is answered.
    while (this.#onWelcome) await this.welcomed();
    await this.#ask(
      (id) => ({ kind: 'save', id, facts, salvage, replaced: pairs.length > 0 ? pairs : undefined }),
      (frame) => frame.kind === 'saved' && Boolean((saved = frame)),
    );
    const [purged, doubted] = [saved.purged, saved.check].map((positions = []) =>
      positions.filter((at) => facts[at]).map((at) => ({ type: facts[at][0], hash: facts[at][1] })),
    );
    if (purged.length + doubted.length > 0) await this.task.race(this.#options.onSaved(purged, doubted));
    return saved;
  }

  /** Checks facts of a save that was refused, and resolves once the device has acted on their states. */
  async recheck(facts: readonly FactReference[]): Promise<void> {
    if (this.isFactline && facts.length > 0) await this.task.race(this.#options.onSaved([], [...facts]));
  }

  /** Loads the facts that the caller may read, with their ancestors, predecessors first. */
  async load(references: readonly FactReference[]): Promise<Facts[]> {
    const pages: Facts[] = [];
    const most = Math.ceil(this.#messageBytes / REFERENCE_BYTES);
    let start = 0;
    do {
      const some = references.slice(start, (start += most)).map(referenceTo);
      await this.#ask(
        (id) => ({ kind: 'load', id, references: some }),
        (frame) => frame.kind === 'facts' && pages.push(frame) > 0 && frame.current,
      );
    } while (start < references.length);
    return pages;
  }

  /**
   * The fact that a secret opens. A new secret changes the share for every feed, so it ends this connection instead, after
   * calling `onNew`.
   */
  async find(secret: Secret, onNew: () => void): Promise<FactReference | undefined> {
    let found: FactReference | undefined;
    await this.#ask(
      (id) => ({ kind: 'find', id, secret }),
      (frame) => frame.kind === 'facts' && Boolean(([found] = unpackFacts(frame.facts).named)),
    );
    const isPresented = this.#options.secrets?.some((each) => keyOfSecret(each) === keyOfSecret(secret));
    if (found && !isPresented) {
      onNew();
      this.#options.onSecret(secret);
    }
    if (this.task.reason) throw this.task.reason;
    return found;
  }

  /** A stock server publishes no rules, so there every write is worth a try. */
  async rules(): Promise<Rules['rules']> {
    let rules: Rules['rules'] = null;
    if (!this.isFactline) return rules;
    await this.#ask(
      (id) => ({ kind: 'rules', id }),
      (frame) => frame.kind === 'rules' && Boolean(({ rules } = frame)),
    );
    return rules;
  }

  /** A device that cannot hear notices would keep what was withdrawn, so a rejection ends the connection. */
  askNotices(since: string | undefined, live: boolean, onNotices: (notices: Notices) => void): void {
    this.#ask(
      (id) => ({ kind: 'notices', id, since, live }),
      (frame) => {
        if (frame.kind === 'notices') onNotices(frame);
        return !live;
      },
    ).catch((error) => this.task.end(error));
  }

  /** Gives each fact with its state. */
  async check(facts: readonly FactReference[]): Promise<[FactReference, FactState][]> {
    const most = Math.min(MOST_CHECKED, Math.ceil(this.#messageBytes / PREFIX_LENGTH / 2));
    const answers: [FactReference, FactState][] = [];
    for (let start = 0; start < facts.length; start += most) {
      const byType = new Map<string, FactReference[]>();
      for (const fact of facts.slice(start, start + most))
        (byType.get(fact.type) ?? byType.set(fact.type, []).get(fact.type)!).push(fact);
      const prefixes = [...byType].map(([type, some]) => [type, some.map(({ hash }) => hash.slice(0, PREFIX_LENGTH)).join('')]);
      await this.#ask(
        (id) => ({ kind: 'check', id, receipt: this.receipt, facts: Object.fromEntries(prefixes) }),
        (frame) => {
          if (frame.kind !== 'checked') return false;
          const states = new Map(Object.entries(frame.states));
          for (const [type, some] of byType) some.forEach((fact, index) => answers.push([fact, states.get(type)?.[index] ?? {}]));
          return true;
        },
      );
    }
    return answers;
  }

  #ask(request: (id: number) => ClientFrame, isLast: (frame: Answer) => boolean | undefined): Promise<void> {
    const id = ++this.#lastId;
    this.#send(request(id));
    const answered = new Promise<void>((resolve, reject) =>
      this.#listeners.set(id, (frame) => {
        if (frame.kind === 'error') reject(new RequestRejection(frame));
        else if (isLast(frame)) resolve();
      }),
    );
    return this.task.race(answered).finally(() => this.#listeners.delete(id));
  }

  /** Frames of one turn share a message. A save goes alone, so that it is clear which frame made a message too large. */
  #send(frame: ClientFrame): void {
    const flush = (): void => {
      const frames = this.#outgoing.splice(0);
      this.#outgoingBytes = 0;
      if (frames.length > 0 && !this.task.reason) this.#transport(frames);
    };
    const bytes = frame.kind === 'save' ? Infinity : JSON.stringify(frame).length;
    if (this.#outgoingBytes + bytes > this.#messageBytes) flush();
    this.#outgoingBytes += bytes;
    if (this.#outgoing.push(frame) === 1) queueMicrotask(flush);
  }

  #receive(frames: readonly ServerFrame[]): void {
    try {
      for (const frame of frames) if (!this.task.reason) this.#take(frame);
      if (this.isWelcomed) this.#expect(2 * this.#heartbeat);
    } catch (cause) {
      this.task.end(cause instanceof FactlineError && cause.code === 'unauthenticated' ? cause : unreachable(cause));
    }
  }

  #take(frame: ServerFrame): void {
    if (frame.kind === 'welcome') {
      const { description, user, expires } = frame;
      if (!isDescription(description)) throw unreachable('it speaks another version of the protocol.');
      if (this.isFactline && description.conversation !== CONVERSATION_VERSION) {
        const isOlder = (description.conversation ?? 1) < CONVERSATION_VERSION;
        throw unreachable(
          isOlder ? 'it runs an older release of Factline. Upgrade it.' : 'it runs a newer release of Factline. Reload the page.',
        );
      }
      this.#options.onWelcome(description, user, this.#token, frame.account);
      this.#heartbeat = description.heartbeat;
      this.#onWelcome?.(description);
      this.#onWelcome = undefined;
      if (expires && expires !== this.#expires) this.#renewWithin(expires - description.time);
      this.#expires = expires;
    } else if (frame.kind === 'restored') {
      this.#options.onRestored();
    } else if (frame.kind === 'error' && frame.id === undefined) {
      throw frame.code === 'unauthenticated' ? new RequestRejection(frame) : unreachable(frame.message);
    } else if ('id' in frame) {
      if (!this.isWelcomed) throw unreachable('it answered without a welcome.');
      const at = frame.kind === 'saved' ? frame.receipt : 'at' in frame ? frame.at : undefined;
      if (at && at.commit > (this.receipt?.commit ?? 0)) this.receipt = at;
      if (frame.kind === 'facts' && this.#options.carried) frame = withCarried(frame, this.#options.carried);
      if (frame.kind === 'facts') for (const onPage of this.pageListeners) onPage(frame);
      const listener = this.#listeners.get(frame.id!);
      if (listener) listener(frame);
      else if (frame.kind === 'facts') this.#options.onPage(frame);
    }
  }

  #expect(within: number): void {
    this.#cancelSilence?.();
    if (within < Infinity) this.#cancelSilence = this.task.after(within, () => this.task.end(notAnswering()));
  }

  /** A provider may hand out the old token until shortly before its end, so it is asked ever more often. */
  #renewWithin(remaining: number): void {
    // A timer cannot count past 24 days.
    const wait = Math.min(2 ** 30, Math.max(remaining - RENEWAL_MARGIN, remaining / 2, 500));
    this.#cancelRenewal?.();
    this.#cancelRenewal = this.task.after(wait, () => {
      this.#renewWithin(remaining - wait);
      // Without a new token the replicator ends the connection in time, and the next one reports why.
      this.greet().catch(() => {});
    });
  }
}
