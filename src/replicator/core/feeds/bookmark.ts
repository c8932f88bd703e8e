import { FactlineError, quote } from '../../../text/error.ts';
import type { Receipt } from '../contract.ts';

/** How far a subscriber has come. */
export interface Cursor {
  /** It has every tuple up to this position. */
  readonly after: number;
  /** Of the next position, it has the facts up to this number. One grant can bring more than a page holds. */
  readonly fact: number;
  /** The commit at which its last page was evaluated. */
  readonly horizon: Receipt;
}

export interface ParsedBookmark extends Cursor {
  /** Identifies the feed, and under a policy also the policy and the user. If it differs, the feed starts again. */
  readonly scope: string;
}

export const START: Cursor = { after: 0, fact: 0, horizon: { commit: 0, id: '' } };

const BOOKMARK = /^(\d{1,15})\.(\d{1,15})\.(\d{1,15})\.([\w-]{0,32})\.([\w-]{1,64})$/;

export function writeBookmark({ after, fact, horizon, scope }: ParsedBookmark): string {
  return `${after}.${fact}.${horizon.commit}.${horizon.id}.${scope}`;
}

export function readBookmark(text: string): ParsedBookmark {
  if (text === '') return { ...START, scope: '' };
  const [, after, fact, commit, id, scope] = BOOKMARK.exec(text) ?? [];
  if (!scope || Number(after) > Number(commit)) {
    throw new FactlineError(
      'invalid-request',
      `${quote(text)} is not a bookmark of this replicator. Send an empty one to start again.`,
    );
  }
  return { after: Number(after), fact: Number(fact), horizon: { commit: Number(commit), id }, scope };
}
