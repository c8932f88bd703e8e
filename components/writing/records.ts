// Reads what a write needs, makes the described fact from it, and stores it.

import type { ValueObserver } from '../../src/client/queries.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import type { Item } from '../../src/engine/item.ts';
import { canonicalText } from '../../src/fact/canonical.ts';
import { predecessorsOf, type FactRecord, type FactReference } from '../../src/fact/record.ts';
import { typesOf } from '../../src/specification/names.ts';
import { describedRecord } from '../../src/specification/path/described-record.ts';
import type { Description } from '../../src/specification/path/description.ts';
import { ME, type Query } from '../../src/specification/scope.ts';
import type { FactlineError } from '../../src/text/error.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { visitorError } from '../../src/text/messages/message.ts';
import type { TagContext } from '../context/tag-context.ts';

/** A copy of a context. A write keeps its own, since its element may have moved or gone by the time that it is made. */
export type WriteContext = Readonly<Pick<TagContext, 'client' | 'model' | 'scope' | 'bindings' | 'live'>>;

/** The error for a write that needs a value which the device does not know. `reason` is why the replicator gave none. */
export function notKnown(reason: Error | undefined): Error {
  if (reason && !/^(unreachable|unauthenticated)$/.test((reason as FactlineError).code)) return reason;
  return visitorError('unreachable', FORM.notKnown, reason);
}

/** Storage that would not open for an observer may do so now. If it does not, the observer has its error again. */
export function retry(observer: ValueObserver): void {
  if (!observer.read() && !observer.isUnknown && observer.status.get().error) observer.refresh().catch(() => {});
}

/** The results of a query, once they are known. It rejects if they cannot be. `isCopied` is as for `observeValue`. */
export function itemsAt(context: WriteContext, query: Query, isCopied = false): Promise<Item[]> {
  const { queries } = context.client;
  if (typesOf(query.expression).size === 0) return queries.evaluateInScope(query, context.bindings);
  return new Promise((resolve, reject) => {
    let hasRecalled = false;
    const signalChanged = (): void => {
      const { error } = observer.status.get();
      const results = observer.read();
      // While storage is still being read, an outage says nothing about what the device knows.
      if (!results && !(observer.isUnknown ? error : observer.status.get().state === 'error')) return;
      // Nor does it before the bookmarks have been read.
      if (!results && observer.isUnknown && !hasRecalled) {
        return void observer.recall().then(() => ((hasRecalled = true), signalChanged()));
      }
      if (results) resolve(results.sorted);
      else reject(notKnown(error));
      // It does not stop at once, so that the rows of one action share a feed.
      queueMicrotask(() => observer.stop());
    };
    const observer = queries.observeValue(query, context, isCopied).watch({ signalChanged });
    signalChanged();
  });
}

/** Looks the user up now if a write names them, because a save while the page closes has no time. A failure shows at the save. */
export function prepareToWrite({ client }: WriteContext, { queries }: Description): void {
  if (queries.some(({ given }) => given.some(({ name }) => name === ME))) client.currentUser().catch(() => {});
}

/** `seen` are the candidates that a new version replaces. If it is left out, the current candidates are replaced. */
export async function recordAt(
  context: WriteContext,
  description: Description,
  supplied?: Record<string, unknown>,
  seen?: readonly FactRecord[],
): Promise<FactRecord> {
  const answer = async (query: Query): Promise<[Query, readonly unknown[]]> => [
    query,
    (query === description.candidates && seen) || (await itemsAt(context, query, true)).map(({ value }) => value),
  ];
  const answers = new Map(await Promise.all(description.queries.map(answer)));
  return describedRecord(description, {
    read: (query) => answers.get(query)!,
    supplied,
    now: () => uniqueNow(context.client),
    rankAtEnd: (type, member) => context.client.rankAtEnd(type, member),
  });
}

const LAST_TIME = 'factline.time';

/** A clock that goes back by more than this has been corrected. Times follow it, or they would stay in the future. */
const MOST_CLOCK_JITTER = 60_000;

/** The last time that was given, and what the clock read then. Many writes at once put the first ahead of the second. */
let last = [0, 0];
const lastByClient = new WeakMap<object, number>();

/** The time as ISO text, later than any that this device has given before, so that two facts made at once differ. */
export function uniqueNow(client: WriteContext['client']): string {
  const clock = client.standInClock;
  if (clock) {
    // The times of a stand-in are kept apart from the device's real ones, which may be years later or earlier.
    const time = Math.max(clock(), (lastByClient.get(client) ?? -Infinity) + 1);
    lastByClient.set(client, time);
    return new Date(time).toISOString();
  }
  const now = Date.now();
  const after = ([time, readAt = time]: number[]): number => (readAt - now <= MOST_CLOCK_JITTER ? time + 1 : 0);
  last = [Math.max(now, after(last)), now];
  try {
    last[0] = Math.max(last[0], after((localStorage.getItem(LAST_TIME) ?? '').split(',').map(Number)));
    localStorage.setItem(LAST_TIME, last.join());
  } catch {
    // Where storage is forbidden or full, times are still unique within this tab.
  }
  return new Date(last[0]).toISOString();
}

/** The default limit of a replicator. A larger fact would be stored here and then refused there. */
const MOST_FACT_BYTES = 2_000_000;

function checkSize(record: FactReference): void {
  // A node has been checked already, and a bare reference has no content.
  if (!Object.hasOwn(record, 'fields')) return;
  const { fields, predecessors } = record as FactRecord;
  if (new TextEncoder().encode(canonicalText(fields, predecessors)).length > MOST_FACT_BYTES) {
    throw visitorError('limit-exceeded', FORM.tooLarge);
  }
  predecessorsOf({ predecessors }).forEach(checkSize);
}

/** Writes records as one group. */
export async function store({ client }: WriteContext, records: readonly FactRecord[]): Promise<FactNode[]> {
  records.forEach(checkSize);
  return records.length > 0 ? client.write(records) : [];
}
