import { type FactReference, keyOf } from '../../fact/record.ts';
import { CONVERSATION_VERSION } from '../../protocol/description.ts';
import { isReceipt, MOST_CARRIED, type Receipt, type ServerFrame, writeFrames } from '../../protocol/frames.ts';
import { packFacts } from '../../protocol/packed-facts.ts';
import type { Secret } from '../../protocol/secret.ts';
import { FactlineError } from '../../text/error.ts';
import { Budget, claiming, type MemoryClaim, type Reader, type SaveResult } from '../core/contract.ts';
import type { ServiceContext } from './context.ts';
import { FactSender } from './fact-sender.ts';
import { failureOf, StatusError } from './failure.ts';
import { type Output, whenAborted } from './http.ts';
import { unauthenticated, type Visitor } from './identity.ts';
import { claimText } from './memory.ts';
import { OpenFeeds } from './open-feeds.ts';
import {
  feedOfFrame,
  invalid,
  ownBookmark,
  readJsonObject,
  readPrefixes,
  readReferences,
  readReplaced,
  readSecret,
  readSecrets,
} from './requests.ts';
import { factsOfFrame, prepareSave } from './saves.ts';
import { windowOfFrame } from './window-request.ts';

type Frame = Readonly<Record<string, unknown>>;

/** The state of a long poll, which ends as soon as it has news to tell. */
export interface LongPoll {
  /** Whether live feeds go on after they have caught up. */
  readonly waits: boolean;
  onNews(): void;
}

/** Without WebSocket, every poll resumes every feed. That is little work, so it counts as a part of a request. */
const COST_OF_RESUMING = 0.1;
/** Further frames wait while so many are unanswered, because one message can hold a million frames. */
const MOST_ANSWERS = 1000;

function optionalText(frame: Frame, member: string): string | undefined {
  const value = frame[member] ?? undefined;
  return value === undefined || typeof value === 'string' ? value : invalid(`"${member}" must be a text.`);
}

function receiptOf({ receipt }: Frame): Receipt | undefined {
  if (receipt === undefined || receipt === null) return undefined;
  if (isReceipt(receipt)) return { commit: receipt.commit, id: receipt.id };
  return invalid('"receipt" must be one that a save was answered with.');
}

function carriedOf({ carried }: Frame): ReadonlySet<string> | undefined {
  if (carried === undefined || carried === null) return undefined;
  const isId = (id: unknown): boolean => typeof id === 'string' && id.length <= 12;
  if (Array.isArray(carried) && carried.length <= MOST_CARRIED && carried.every(isId)) return new Set(carried);
  return invalid(`"carried" must list at most ${MOST_CARRIED} facts, each by the first 12 characters of its hash.`);
}

/** The replicator's end of one connection, over a socket or one HTTP request. docs/protocol.md describes it. */
export class Conversation {
  readonly feeds: OpenFeeds;
  /** Holds the memory of a message that is still arriving. */
  readonly arriving: MemoryClaim;
  readonly #context: ServiceContext;
  readonly #address: string;
  readonly #output: Output;
  readonly #poll: LongPoll | undefined;
  readonly #sender: FactSender;
  readonly #ending = new AbortController();
  readonly #heartbeat: ReturnType<typeof setInterval>;
  /** The saves and loads that are under way. */
  readonly #answers = new Set<Promise<void>>();
  #reading = Promise.resolve();
  #visitor: Visitor | undefined;
  #secrets: readonly Secret[] = [];
  #release: () => void;
  #receipt: Receipt | undefined;

  constructor(context: ServiceContext, address: string, output: Output, poll?: LongPoll) {
    this.#context = context;
    this.#address = address;
    this.#output = output;
    this.#poll = poll;
    this.arriving = context.memory.claim();
    this.#sender = new FactSender(output, context);
    this.feeds = new OpenFeeds(context, address, this.#sender, {
      send: (frame) => this.#send(frame),
      restored: () => this.#announceRestore(),
      caughtUp(hadNews) {
        if (hadNews) poll?.onNews();
        return poll?.waits ?? true;
      },
    });
    this.#heartbeat = setInterval(() => this.#beat(), context.limits.heartbeatSeconds * 1000);
    const helloTimeout = setTimeout(
      () => this.end(new FactlineError('invalid-request', 'No "hello" came. Send it as the first frame.')),
      Math.max(context.limits.stallSeconds, context.limits.heartbeatSeconds) * 1000,
    );
    const release = context.sessions.onEnd(undefined, (reason) => this.end(reason));
    this.#release = () => {
      clearTimeout(helloTimeout);
      release();
    };
    whenAborted(output.closed, () => this.end());
  }

  /** Takes one message. Resolves when its saves and loads are answered, so that the caller can hold back the next. */
  receive(text: string): Promise<void> {
    return claiming(this.#context.memory, async (claim) => {
      claimText(claim, text, this.#context.limits);
      await (this.#reading = this.#reading.then(() => this.#read(text, claim)).catch((error) => this.end(error)));
      await Promise.all(this.#answers);
    }).catch((error) => this.end(error));
  }

  /** Stops reading and delivering at once. Saves that are under way are still answered. */
  end(error?: unknown): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort();
    this.feeds.stopAll();
    this.#sender.forget();
    this.#release();
    clearInterval(this.#heartbeat);
    const failure = error === undefined ? undefined : failureOf(error, this.#context.log);
    void Promise.all(this.#answers).then(() => {
      if (failure) void this.#send(failure);
      this.#output.end();
    });
  }

  async #read(text: string, claim: MemoryClaim): Promise<void> {
    const turns = new Budget();
    for (const [line] of text.matchAll(/\S[^\n]*/g)) {
      await (this.#answers.size < MOST_ANSWERS ? turns.takeTurn() : Promise.all(this.#answers));
      if (this.#ending.signal.aborted) return;
      const frame = readJsonObject(line, '{"kind":"…"}, one frame to a line');
      if (frame.kind === 'hello') await this.#greet(frame);
      else await this.#answer(frame, this.#visitor ?? invalid('The first frame must be "hello".'), claim);
    }
  }

  async #greet(frame: Frame): Promise<void> {
    const { sessions, describe } = this.#context;
    if (frame.version !== CONVERSATION_VERSION) {
      // With this code and `retryAfter`, a device of any release stays offline and keeps what it has not sent.
      const remedy =
        Number(frame.version) > CONVERSATION_VERSION
          ? 'Upgrade the replicator.'
          : 'Reload the page. If this stays, upgrade its script.';
      throw new StatusError(
        503,
        'unreachable',
        `This replicator speaks version ${CONVERSATION_VERSION} of the conversation. ${remedy}`,
      );
    }
    const [receipt, secrets] = [receiptOf(frame), readSecrets(frame.secrets)];
    this.#sender.carried = carriedOf(frame);
    const visitor = await sessions.admit(this.#address, optionalText(frame, 'token'));
    const { session } = visitor;
    let account = await sessions.revisionOf(session);
    if (this.#ending.signal.aborted) return;
    if (this.#visitor && this.#visitor.session?.user.hash !== session?.user.hash) {
      throw unauthenticated('This token is for another user. Open a new connection with it.');
    }
    this.#visitor = visitor;
    this.#secrets = secrets;
    this.#release();
    const user = session?.user.fields.publicKey as string | undefined;
    const welcome = (): void =>
      this.#track(this.#send({ kind: 'welcome', description: describe(), user, expires: session?.expires, account }));
    const welcomeAgain = (revision: string | undefined): void => {
      if (revision === account) return;
      account = revision;
      welcome();
    };
    this.#release = sessions.onEnd(session, (reason) => this.end(reason), welcomeAgain);
    welcome();
    if (receipt) await this.#checkReceipt((this.#receipt = receipt));
  }

  async #answer(frame: Frame, visitor: Visitor, claim: MemoryClaim): Promise<void> {
    const { core, sessions, limits, log, memory } = this.#context;
    const { kind } = frame;
    if (kind === 'beat') {
      sessions.count(visitor);
      return this.#track(this.#send({ kind }));
    }
    const id = Number.isSafeInteger(frame.id) ? (frame.id as number) : invalid('"id" must be a whole number.');
    if (kind === 'stop') return this.feeds.stop(id);
    const fail = (error: unknown): Promise<void> => this.#send({ ...failureOf(error, log), id });
    const secrets = this.#secrets;
    const caller: Reader = { user: visitor.session?.user, secrets };
    try {
      sessions.count(visitor, (kind === 'watch' && frame.bookmark) || (kind === 'notices' && frame.since) ? COST_OF_RESUMING : 1);
      if (kind === 'watch') {
        const asked = frame.window ? undefined : feedOfFrame(frame.specification, frame.given, limits);
        const feed = asked ? core.feed(asked.specification, asked.given) : windowOfFrame(frame.window, frame.given, limits);
        const bookmark = ownBookmark(optionalText(frame, 'bookmark') ?? '');
        this.feeds.start({ id, caller, feed, bookmark, live: frame.live === true, whileSmall: frame.whileSmall === true });
      } else if (kind === 'notices') {
        this.feeds.startNotices({ id, caller, since: optionalText(frame, 'since') ?? '', live: frame.live === true });
      } else if (kind === 'check') {
        const [prefixes, receipt] = [readPrefixes(frame.facts), receiptOf(frame)];
        this.#track(this.#sender.inTurn(() => this.#check(id, caller, prefixes, receipt)).catch(fail));
      } else if (kind === 'save') {
        const { records, references } = await factsOfFrame(frame.facts, { limits, claim });
        const replaced = readReplaced(frame.replaced, references);
        const save = await prepareSave(this.#context, visitor, records, { salvage: frame.salvage === true, replaced, secrets });
        if (this.#ending.signal.aborted) return;
        this.#track(
          save()
            .then((saved) => this.#acknowledge(id, saved, references))
            .catch(fail),
        );
      } else if (kind === 'load') {
        const batches = core.load(caller, readReferences(frame.references, 'references'), memory);
        this.#track(
          this.#sender
            .inTurn(() => this.#sender.load(id, batches, (batch) => core.statesOf(caller, batch), this.#ending.signal))
            .catch(fail),
        );
      } else if (kind === 'rules') {
        this.#track(this.#sender.inTurn(() => this.#send({ kind, id, rules: this.#context.rules })));
      } else if (kind === 'find') {
        const secret = readSecret(frame.secret);
        const answer = (fact: FactReference | undefined) =>
          this.#send({ kind: 'facts', id, facts: packFacts(fact ? [fact] : []), current: true });
        this.#track(this.#sender.inTurn(() => core.find(secret).then(answer)).catch(fail));
      } else {
        invalid('"kind" must be hello, watch, stop, save, load, find, rules, notices, check or beat.');
      }
    } catch (error) {
      await fail(error);
    }
  }

  #track(answer: Promise<void>): void {
    this.#answers.add(answer);
    void answer.then(() => this.#answers.delete(answer));
  }

  /** The device keeps only its latest receipt, so this is the last chance to find out that a restore lost the one before. */
  async #acknowledge(id: number, { receipt, skipped, purged, check }: SaveResult, sent: readonly FactReference[]): Promise<void> {
    const positionsOf = (facts: readonly FactReference[] | undefined) => {
      const keys = new Set(facts?.map(keyOf));
      const positions = keys.size > 0 ? sent.flatMap((fact, position) => (keys.has(keyOf(fact)) ? position : [])) : [];
      return positions.length > 0 ? positions : undefined;
    };
    if (this.#receipt) await this.#checkReceipt(this.#receipt);
    this.#receipt = receipt;
    await this.#send({ kind: 'saved', id, receipt, skipped, purged: positionsOf(purged), check: positionsOf(check) });
  }

  async #check(
    id: number,
    caller: Reader,
    prefixes: ReadonlyMap<string, readonly string[]>,
    receipt: Receipt | undefined,
  ): Promise<void> {
    const { core } = this.#context;
    const checked = await core.check(caller, prefixes);
    // The receipt is looked at last, so that a restore during the check is still announced before its answer.
    if (receipt && !(await core.knows(receipt))) this.#announceRestore();
    // The device may erase facts now, and must get them whole if they come back.
    if (Object.keys(checked.states).length > 0) this.#sender.forget();
    await this.#send({ kind: 'checked', id, ...checked });
  }

  async #checkReceipt(receipt: Receipt): Promise<void> {
    if (!(await this.#context.core.knows(receipt)) && this.#receipt === receipt) this.#announceRestore();
  }

  #announceRestore(): void {
    this.#receipt = undefined;
    void this.#send({ kind: 'restored' });
  }

  #beat(): void {
    void this.#send({ kind: 'beat' });
    this.#sender.forget();
    // If the store cannot be reached, it is asked again at the next beat.
    if (this.#receipt) this.#checkReceipt(this.#receipt).catch(() => undefined);
  }

  #send(frame: ServerFrame): Promise<void> {
    const isNews = frame.kind === 'notices' ? frame.check : frame.kind !== 'welcome' && frame.kind !== 'beat';
    if (isNews) this.#poll?.onNews();
    return this.#output.send(writeFrames([frame]));
  }
}
