import { type FactRecord, type FactReference, keyOf, referenceTo } from '../../fact/record.ts';
import type { FactStates } from '../../protocol/fact-state.ts';
import type { Facts } from '../../protocol/frames.ts';
import { type PackedFact, packFacts } from '../../protocol/packed-facts.ts';
import { rowId } from '../../protocol/window.ts';
import type { FeedPage, MemoryAccount, RecordBatches, StatesAt, StopSignal } from '../core/contract.ts';
import type { ServiceContext } from './context.ts';
import type { Output } from './http.ts';
import { sendClaimed } from './memory.ts';

/** One connection may have so many reads under way. Each holds a batch until the client has taken it. */
const AT_ONCE = 4;

/** All connections together remember so many sent facts, in about 40 MB. Beyond that, facts are simply sent again. */
const MOST_REMEMBERED = 200_000;

/** New facts go to many subscribers as the same array, so their text is made only once. */
const pushTexts = new WeakMap<readonly FactReference[], Packed>();

interface Packed {
  readonly entries: readonly PackedFact[];
  readonly text: string;
}

/** Devices have no use for signatures. */
function pack(facts: readonly FactReference[], unlisted: readonly string[] | undefined, carried?: ReadonlySet<string>): Packed {
  const entries = packFacts(facts, unlisted);
  const sent = entries.map((entry) => {
    const [type, hash, fields, roles] = entry;
    return fields ? [type, hash, carried?.has(rowId({ type, hash })) || fields, roles] : entry;
  });
  return { entries, text: JSON.stringify(sent) };
}

function byPosition({ entries }: Packed, states: StatesAt['states']): FactStates | undefined {
  if (states.size === 0) return undefined;
  const told = entries.map(([type, hash, fields], position) => [position, fields !== null && states.get(keyOf({ type, hash }))]);
  return Object.fromEntries(told.filter(([, state]) => state));
}

type RecordBatch = readonly FactRecord[];
type StatesOf = (batch: RecordBatch) => StatesAt | Promise<StatesAt>;
type Ending = Omit<Facts, 'kind' | 'id' | 'facts'>;

function endingOf({ bookmark, more, window, decision: { decision, reason, ended, unshared, untold } }: FeedPage): Ending {
  const isTold = !more && (decision !== 'authorized' || unshared || untold);
  return {
    bookmark,
    current: more ? undefined : true,
    window: window?.answer,
    decision: isTold ? { decision, reason, ended, unshared, untold } : undefined,
  };
}

/** Sends the facts of one connection, no faster than its client reads. */
export class FactSender {
  /** The facts whose fields the device has from its page. */
  carried: ReadonlySet<string> | undefined;
  readonly #output: Output;
  readonly #memory: MemoryAccount;
  readonly #rememberedFacts: ServiceContext['rememberedFacts'];
  /** The facts that were sent lately. The feeds of a page overlap widely, and each fact needs to be sent whole only once. */
  readonly #sent = new Set<string>();
  readonly #waiting: (() => void)[] = [];
  readonly #pack: (facts: readonly FactReference[], carried?: ReadonlySet<string>) => Packed;
  #running = 0;

  constructor(output: Output, { memory, rememberedFacts, describe }: ServiceContext) {
    const { unlisted } = describe();
    this.#pack = (facts, carried) => pack(facts, unlisted, carried);
    this.#output = output;
    this.#memory = memory;
    this.#rememberedFacts = rememberedFacts;
  }

  /** Runs a read as soon as the connection has room for one more. */
  readonly inTurn = async <T>(read: () => Promise<T>): Promise<T> => {
    if (this.#running < AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await read();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  };

  /** Sends a page of facts that were stored before the feed was opened. */
  backlog(id: number, page: FeedPage, signal: StopSignal): Promise<void> {
    return this.#send(
      id,
      page.records(),
      () => page,
      endingOf(page),
      signal,
      (batch) => this.#pack(this.#abridge(batch), this.carried),
    );
  }

  /** Sends a page of facts that were stored while the feed was open. */
  push(id: number, page: FeedPage, signal: StopSignal): Promise<void> {
    return this.#send(
      id,
      page.records(),
      () => page,
      endingOf(page),
      signal,
      (batch) => {
        if (!pushTexts.has(batch)) pushTexts.set(batch, this.#pack(batch));
        return pushTexts.get(batch)!;
      },
    );
  }

  /** Sends every fact whole, even one that was sent before, since a device loads only what it lacks. */
  load(id: number, batches: RecordBatches, statesOf: StatesOf, signal: StopSignal): Promise<void> {
    return this.#send(id, batches, statesOf, { current: true }, signal, this.#pack);
  }

  forget(): void {
    this.#rememberedFacts.count -= this.#sent.size;
    this.#sent.clear();
  }

  /** A fact that was sent before is still named, so that a device which has lost it can tell. */
  #abridge(records: RecordBatch): FactReference[] {
    return records.map((record) => {
      const key = keyOf(record);
      if (this.#sent.has(key)) return referenceTo(record);
      if (this.#rememberedFacts.count < MOST_REMEMBERED) {
        this.#rememberedFacts.count++;
        this.#sent.add(key);
      }
      return record;
    });
  }

  /** Looks one batch ahead, so that the last facts and their bookmark arrive in one frame. */
  async #send(
    id: number,
    batches: RecordBatches,
    statesOf: StatesOf,
    ending: Ending,
    signal: StopSignal,
    write: (batch: RecordBatch) => Packed,
  ): Promise<void> {
    const send = async (batch: RecordBatch, rest: Ending): Promise<void> => {
      const { at, states } = await statesOf(batch);
      const packed = write(batch);
      const head = JSON.stringify({ kind: 'facts', id, ...rest, at, states: byPosition(packed, states) });
      const text = `${head.slice(0, -1)},"facts":${packed.text}}\n`;
      return sendClaimed(this.#output, this.#memory, text).catch((error) => {
        // The facts of this frame were remembered as sent, but they never left.
        this.forget();
        throw error;
      });
    };
    let held: RecordBatch = [];
    for await (const batch of batches) {
      if (signal.aborted) return;
      if (held.length > 0) await send(held, {});
      held = batch;
    }
    if (!signal.aborted) await send(held, ending);
  }
}
