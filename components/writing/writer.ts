import type { Client } from '../../src/client/client.ts';
import type { RefusedWrite } from '../../src/client/index.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import type { Stoppable } from '../../src/engine/watcher.ts';
import { toObject, type Fact } from '../../src/fact/to-object.ts';
import { unmasked } from '../../src/markup/element.ts';
import { explain } from '../../src/text/messages/error.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { filled, type Wording } from '../../src/text/messages/message.ts';
import { isControlled, type ControlledElement } from '../element/controller.ts';
import { emit, isElement, nearest } from '../element/dom.ts';
import { busyWith } from '../element/queue.ts';
import { logCause } from '../messages/say.ts';
import { awaitedWrite, errorOfRefusal, type AwaitedWrite } from './answer.ts';
import { showNotice } from './notice.ts';

/** The `detail` of a `fact-saved` event. */
export interface FactSavedDetail {
  /** The fact that was created, or else the first that was written. */
  readonly fact: Fact;
  readonly facts: readonly Fact[];
}

/** After how many milliseconds the user is told why a write has not finished. */
const SLOW = 2500;

/** The outbox of a user who is signed out or revoked does not empty by itself, so their write must not look done. */
function whyUnsent({ status }: Client): Wording | undefined {
  if (status.connection.get() !== 'unauthenticated') return undefined;
  return filled(FORM.savedHereOnly, { reason: explain(status.connectionError.get() ?? { code: 'unauthenticated' }) });
}

/** Runs an element's writes one after the other, and tells the page and the user how each ended. */
export class Writer {
  /** Why the last write failed. */
  failure: Error | undefined;
  /** How many writes are waiting or under way. */
  pending = 0;
  /** How many are stored, and wait for the replicator's answer. */
  awaited = 0;
  readonly #element: ControlledElement;
  readonly #say: (text?: Wording) => void;
  #last: Promise<unknown> = Promise.resolve();
  /** The last write, if the replicator refused it. */
  #refusal: RefusedWrite | undefined;
  /** Is set while the user is told that their write cannot be sent. */
  #signInWatch: Stoppable | undefined;

  /** `say` shows the user a text, or takes it away. */
  constructor(element: ControlledElement, say = (text?: Wording) => showNotice(element, text)) {
    this.#element = element;
    this.#say = say;
  }

  /**
   * `write` returns the facts that it stored. It resolves to whether the write succeeded so far, after firing its event.
   *
   * With `finish`, a write whose rule has an `if` ends only once the replicator has answered. That holds up neither this
   * promise nor the next write. `finish` is called at the end, before anyone is told, and returns the failure to tell of.
   */
  run(write: () => Promise<readonly FactNode[]>, finish?: (failure?: Error) => Error | undefined): Promise<boolean> {
    const { controller } = this.#element;
    const first = controller.context?.client;
    const around: Element[] = [];
    nearest(this.#element, (node) => void (isElement(node) && around.push(node)));
    const end = (facts: readonly FactNode[], failure?: Error): boolean => {
      this.failure = finish ? finish(failure) : failure;
      controller.run();
      return this.#tell(around, failure ? [] : facts.map(toObject), controller.context?.client ?? first);
    };
    this.pending++;
    this.#last = this.#last.then(async () => {
      const sayWhy = (): void => {
        const trouble = controller.context?.client?.status.storage.get();
        this.#say(trouble ? explain(trouble) : FORM.slow);
      };
      const slow = setInterval(sayWhy, SLOW);
      let facts: readonly FactNode[] = [];
      let failure: Error | undefined;
      try {
        facts = await write();
      } catch (error) {
        failure = error as Error;
      }
      clearInterval(slow);
      const client = first ?? controller.context?.client;
      const isSent = facts.length > 0 && client && client.status.connection.get() !== 'local';
      const awaited = finish && isSent && (await awaitedWrite(client, facts));
      this.pending--;
      if (!awaited) return end(facts, failure);
      void this.#awaitAnswer(awaited, client, (refusal) => end(facts, refusal));
      return true;
    });
    return busyWith(this.#element, this.#last as Promise<boolean>);
  }

  async #awaitAnswer({ refusal }: AwaitedWrite, client: Client, end: (refusal?: Error) => void): Promise<void> {
    const sayWhy = (): void => {
      const isOffline = client.status.connection.get() === 'offline';
      this.#say(isOffline ? FORM.awaitsAnswer : whyUnsent(client));
    };
    const watch = client.watchStatus(sayWhy);
    const retried = this.#refusal;
    this.awaited++;
    this.failure = undefined;
    this.#element.controller.run();
    sayWhy();
    const outcome = await refusal.catch((error: Error) => error);
    watch.stop();
    this.awaited--;
    if (outcome instanceof Error) return this.#say();
    // The user has read the last refusal here and has tried again, so it need not stay listed.
    retried?.discard().catch(() => {});
    this.#refusal = outcome;
    end(outcome && errorOfRefusal(outcome));
    if (outcome) this.#clearWhenDismissed(outcome, client);
  }

  /** The user may retry or discard a refused write elsewhere, as in `<fact-status>`, and then it has no longer failed. */
  #clearWhenDismissed(refusal: RefusedWrite, client: Client): void {
    const { failure } = this;
    const watch = client.watchStatus(() => {
      if (client.status.refused.get().some(({ id }) => id === refusal.id)) return;
      watch.stop();
      if (this.failure !== failure) return;
      this.failure = undefined;
      this.#say();
      this.#element.controller.run();
    });
  }

  fail(error: unknown): void {
    void this.run(() => Promise.reject(error));
  }

  /** A write may take its own row out of the page. The message and the events then go to what was around the row. */
  #tell(around: readonly Element[], facts: readonly Fact[], client: Client | undefined): boolean {
    const element = this.#element;
    const { failure: error } = this;
    const left = around.filter((each) => unmasked(each).isConnected);
    const messenger = left.find(isControlled) ?? left[0];
    const say = (text?: Wording): void => {
      for (const each of left) if (each !== element) showNotice(each, each === messenger ? text : undefined);
      this.#say(text);
    };
    // A save that had nothing to write leaves the last one's warning in place.
    const warning = !error && (facts.length > 0 || this.#signInWatch) && client ? whyUnsent(client) : undefined;
    if (error) logCause(error);
    say(error ? explain(error) : warning);
    this.#signInWatch?.stop();
    this.#signInWatch = undefined;
    if (warning) {
      this.#signInWatch = client!.watchStatus(() => {
        if (client!.status.connection.get() !== 'online') return;
        this.#signInWatch!.stop();
        say();
      });
    }
    for (const target of new Set([element, left[0] ?? element])) {
      if (error) emit(target, 'fact-error', { error, message: error.message });
      else if (facts.length > 0) emit(target, 'fact-saved', { fact: facts[0], facts } satisfies FactSavedDetail);
    }
    return !error;
  }
}

declare global {
  interface GlobalEventHandlersEventMap {
    'fact-saved': CustomEvent<FactSavedDetail>;
  }
}
