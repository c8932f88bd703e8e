import type { FactReference } from '../../fact/record.ts';
import type { Decision, Rules } from '../../protocol/frames.ts';
import type { Secret } from '../../protocol/secret.ts';
import type { WindowAnswer, WindowRequest } from '../../protocol/window.ts';
import type { ErrorCode, FactlineError } from '../../text/error.ts';

/**
 * What the replicator is asked for: the facts that a specification needs or, without one, the givens themselves.
 * A feed keeps this form from the client, through the leading tab, to the connection.
 */
export interface Feed {
  /** Equal feeds have the same key, and their bookmark is stored under it. */
  readonly key: string;
  readonly specification?: string;
  /** The same for a stock server, which cannot be asked for current versions only. */
  readonly stockSpecification?: string;
  readonly given: readonly FactReference[];
  /** If there is one, the fact that it opens is the only given, and has to be found first. */
  readonly secret?: Secret;
  /** If there is one, it stands in the place of a specification. */
  readonly window?: FeedWindow;
  /** Whether the replicator goes on pushing new facts after its first answer. */
  readonly live: boolean;
  /** Whether a window would do instead. The replicator then holds the feed back rather than send much at once. */
  readonly whileSmall?: true | undefined;
}

/** Stands for the replicator's `allow` rules. Each connection asks for them once, and stores them in `settings` under this key. */
export const RULES_FEED: Feed = { key: 'rules', given: [], live: true };

export type StoredRules = Pick<Rules, 'rules'>;

export interface FeedWindow {
  readonly request: WindowRequest;
  /** It is equal for requests that differ only in their limits. */
  readonly question: string;
  /** Where its answer is stored. A list's searches share 64 places, or each keystroke would leave an answer behind. */
  readonly bookmarkKey: string;
  /** The types whose facts make its rows or its totals. */
  readonly types: readonly string[];
  readonly hasTotals: boolean;
}

export interface StoredAnswer extends WindowAnswer {
  readonly question: string;
  /** It reflects the facts that were written here up to this id. Its totals reflect no later one. */
  readonly sent: number;
}

/** An error as plain data, which can be stored or sent to another tab. */
export interface PlainError {
  readonly code: ErrorCode;
  readonly message: string;
}

/** The latest result of asking for a feed. It is `confirmed` only once the facts are stored, and `large` if it is held back. */
export type FeedStatus =
  | { readonly state: 'confirmed'; readonly error?: undefined; readonly decision?: Decision; readonly answer?: StoredAnswer }
  | { readonly state: 'large'; readonly error?: undefined }
  | { readonly state: 'unreachable' | 'denied' | 'failed'; readonly error: PlainError };

/** Those who ask for one feed share one download. A request at any size takes the place of one that is only `whileSmall`. */
export function asksForMore(feed: Feed, former: Feed): boolean {
  return !!former.whileSmall && !feed.whileSmall;
}

export function plainError({ code, message }: FactlineError): PlainError {
  return { code, message };
}

/** A feed that is not live is finished once the replicator has answered it. */
export function isFinished(feed: Feed, status: FeedStatus | undefined): boolean {
  return !feed.live && status !== undefined && status.state !== 'unreachable';
}
