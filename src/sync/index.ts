// What the client uses of sync. Its other entries are `platform.ts` and, on demand, `purger.ts` and `files/device-files.ts`.

export { FeedUses } from './feeds/feed-uses.ts';
export { DAY } from './feeds/stored-uses.ts';
export { FeedList, type FeedEntry, type RootedQuery } from './feeds/feed-list.ts';
export { type Feed, plainError, RULES_FEED, type StoredAnswer, type StoredRules } from './feeds/feed.ts';
export { filesOf, moveWrites, retryRefused } from './outbox/move-writes.ts';
export { readRefusedWrites, type RefusedEntry, type RefusedWrite } from './outbox/refused-writes.ts';
export { type Coverage, readSyncState, type StoredBookmark } from './sync-state.ts';
export type { LeaderReport } from './tabs/followers.ts';
export type { Credentials } from './tabs/leader.ts';
export { Tab } from './tabs/tab.ts';
export { LONGEST_BACKOFF, SyncTask } from './task.ts';
export { discover } from './transport/discover.ts';
export { errorOf, jsonOf, request, unreachable, type HttpAnswer, type HttpRequest } from './transport/http.ts';
export { isOutage, logIn, readLogin, soon } from './transport/login.ts';
