import type { ServerFrame } from '../../protocol/frames.ts';
import { LARGE } from '../../protocol/window.ts';
import {
  type Reader,
  type FeedPage,
  isOverBudget,
  type RequestedFeed,
  type RequestedWindow,
  Stopper,
  type StopSignal,
} from '../core/contract.ts';
import type { ServiceContext } from './context.ts';
import type { FactSender } from './fact-sender.ts';
import { failureOf, RETRY_MILLISECONDS } from './failure.ts';
import { LimitError } from './limits.ts';
import { invalid } from './requests.ts';

export interface FeedToOpen {
  readonly id: number;
  readonly caller: Reader;
  readonly feed: RequestedFeed | RequestedWindow;
  readonly bookmark: string;
  readonly live: boolean;
  readonly whileSmall: boolean;
}

/** What is kept for as long as a feed is open. Its parsed request is left out, since that weighs many kilobytes. */
interface FollowedFeed extends Pick<FeedToOpen, 'id' | 'live' | 'whileSmall'> {
  readonly pages: AsyncIterator<FeedPage>;
  readonly signal: StopSignal;
  wasCurrent: boolean;
}

export interface NoticesToOpen extends Pick<FeedToOpen, 'id' | 'caller' | 'live'> {
  readonly since: string;
}

export interface FeedListener {
  send(frame: ServerFrame): Promise<void>;
  restored(): void;
  /** Called when a feed has caught up. Returns whether a live one should go on. */
  caughtUp(hadNews: boolean): boolean;
}

/** The feeds and notices that one connection has opened with `watch` and `notices` frames, by the ids of those frames. */
export class OpenFeeds {
  readonly #context: ServiceContext;
  readonly #address: string;
  readonly #sender: FactSender;
  readonly #listener: FeedListener;
  readonly #open = new Map<number, Stopper>();
  /** One promise for each feed that has something to send, resolved when it has caught up or ended. */
  readonly #behind = new Set<Promise<void>>();

  constructor(context: ServiceContext, address: string, sender: FactSender, listener: FeedListener) {
    this.#context = context;
    this.#address = address;
    this.#sender = sender;
    this.#listener = listener;
  }

  start({ id, caller, feed, bookmark, live, whileSmall }: FeedToOpen): void {
    const [{ core }, address, signal] = [this.#context, this.#address, this.#register(id)];
    try {
      const pages =
        'check' in feed
          ? core.followWindow(caller, feed, bookmark, { signal, address, inTurn: this.#sender.inTurn })
          : core.subscribe(caller, feed, bookmark, signal, address);
      this.#follow({ id, live, whileSmall, pages: pages[Symbol.asyncIterator](), signal, wasCurrent: false });
    } catch (error) {
      this.stop(id);
      throw error;
    }
  }

  startNotices(request: NoticesToOpen): void {
    void this.#followNotices(request, this.#register(request.id));
  }

  #register(id: number): StopSignal {
    const { limits } = this.#context;
    if (this.#open.has(id)) {
      this.stop(id);
      invalid(`The id ${id} was in use, and that feed has ended too. Give each request an id of its own.`);
    }
    if (this.#open.size >= limits.feeds) {
      throw new LimitError('The number of feeds on this connection', 'feeds', limits.feeds);
    }
    const stopping = new Stopper();
    this.#open.set(id, stopping);
    return stopping;
  }

  stop(id: number): void {
    this.#open.get(id)?.abort();
    this.#open.delete(id);
  }

  stopAll(): void {
    for (const id of this.#open.keys()) this.stop(id);
  }

  async whenCurrent(): Promise<void> {
    while (this.#behind.size > 0) await Promise.all(this.#behind);
  }

  /** Makes `whenCurrent` wait for the work. */
  #whileBehind<T>(work: Promise<T>): Promise<T> {
    const forget = (): void => void this.#behind.delete(done);
    const done = work.then(forget, forget);
    this.#behind.add(done);
    return work;
  }

  /** It waits for the next page in no async function, since a suspended one would keep the last page and its snapshot alive. */
  #follow(feed: FollowedFeed, pushed?: FeedPage): void {
    const end = (error?: unknown): void => this.#end(feed, error);
    const goOn = (hadNews: boolean): void => {
      if (!this.#listener.caughtUp(hadNews) || !feed.live) return end();
      feed.wasCurrent = true;
      feed.pages.next().then(({ done, value }) => (done ? end() : this.#follow(feed, value)), end);
    };
    void this.#whileBehind(this.#catchUp(feed, pushed).then(goOn, end));
  }

  #end({ id, pages, signal, wasCurrent }: FollowedFeed, error: unknown): void {
    void pages.return?.();
    if (signal.aborted) return;
    this.stop(id);
    if (error) this.#fail(id, error, wasCurrent);
  }

  async #followNotices({ id, caller, since, live }: NoticesToOpen, signal: StopSignal): Promise<void> {
    const pages = this.#context.core.notices(caller, since, signal)[Symbol.asyncIterator]();
    const sendNext = async (): Promise<boolean> => {
      const { done, value } = await pages.next();
      if (done || signal.aborted) return false;
      const { restored, ...notice } = value;
      if (restored) this.#listener.restored();
      await this.#listener.send({ kind: 'notices', id, ...notice });
      return live;
    };
    const fail = (error: unknown): false => {
      if (!signal.aborted) this.#fail(id, error, true);
      return false;
    };
    let goesOn = await this.#whileBehind(sendNext().catch(fail));
    while (goesOn) goesOn = await sendNext().catch(fail);
    if (!signal.aborted) this.stop(id);
    await pages.return?.();
  }

  /** A feed that had caught up may have gone over a limit only because the replicator was busy, so it is told to try again. */
  #fail(id: number, error: unknown, wasCurrent: boolean): void {
    const failure = failureOf(error, this.#context.log);
    const retryAfter = failure.retryAfter ?? (wasCurrent && isOverBudget(error) ? RETRY_MILLISECONDS : undefined);
    void this.#listener.send({ ...failure, id, retryAfter });
  }

  async #holdBack(id: number, signal: StopSignal): Promise<false> {
    if (signal.aborted) return false;
    this.stop(id);
    await this.#listener.send({ kind: 'error', id, code: 'limit-exceeded', message: 'This feed is not small.', isLarge: true });
    return false;
  }

  /** Sends pages up to one that has no more after it, and tells whether any held news. */
  async #catchUp({ id, whileSmall, pages, signal }: FollowedFeed, pushed: FeedPage | undefined): Promise<boolean> {
    let hadNews = pushed !== undefined;
    const sendNext = async (): Promise<boolean> => {
      const page: FeedPage | undefined = pushed ?? (signal.aborted ? undefined : (await pages.next()).value);
      if (!page) return false;
      if (page.restored) this.#listener.restored();
      if (whileSmall && (page.more || page.size! > LARGE)) return this.#holdBack(id, signal);
      hadNews ||= page.restored || page.references.length > 0 || !!page.window?.hasNews;
      await (pushed ? this.#sender.push(id, page, signal) : this.#sender.backlog(id, page, signal));
      pushed = undefined;
      return page.more;
    };
    while (await this.#sender.inTurn(sendNext));
    return hadNews;
  }
}
