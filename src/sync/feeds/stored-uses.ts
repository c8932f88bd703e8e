// How the uses of feeds are stored.

import type { Feed } from './feed.ts';

export const DAY = 86_400_000;
/** What has not been used for this long may go. The device also looks for such facts no more often than this. */
export const UNUSED_FOR = 30 * DAY;

/** A value of the table `bookmarks`, so that whatever clears the bookmarks clears these too. */
export interface FeedUse extends Pick<Feed, 'specification' | 'window' | 'given'> {
  /** The key of the feed's bookmark. */
  readonly bookmarkKey: string;
  readonly usedAt: number;
}

export const useKey = ({ bookmarkKey }: FeedUse): string => `use ${bookmarkKey}`;
/** The key in `bookmarks` of the time when the device began to note uses, or last looked for facts to let go of. */
export const NOTED_SINCE = 'uses since';
/** The key in `settings` of the types by whose facts some list has left rows out, as `[!.Deleted]` does. */
export const EXCLUDING_TYPES = 'excluding types';
