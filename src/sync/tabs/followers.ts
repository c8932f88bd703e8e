import { type ConnectionState, Leader, type LeaderOptions } from './leader.ts';
import type { SyncTask } from '../task.ts';
import { asksForMore, type Feed, type FeedStatus, type PlainError } from '../feeds/feed.ts';

/** A tab that is silent for this long is taken to have crashed. A hidden one may send a message only once a minute. */
const LONGEST_SILENCE = 180_000;

/** All the feeds that one tab asks for, by id. The version tells the leader whether it has the latest list. */
export interface TabFeeds {
  readonly tab: string;
  readonly version: number;
  /** Left out when the tab only asks whether the leader is there. */
  readonly feeds?: ReadonlyMap<string, Feed>;
}

/** All that a tab hears from the leader. */
export interface LeaderReport {
  readonly connection: ConnectionState;
  readonly error?: PlainError;
  /** By the ids of the tab's feeds. Those with no status yet are left out. */
  readonly statuses: readonly (readonly [string, FeedStatus])[];
}

interface Follower {
  version: number;
  feeds: ReadonlyMap<string, Feed>;
  heardAt: number;
}

/** The leader's list of tabs, itself included. It merges their feeds, and reports to each the status of its own. */
export class Followers {
  readonly leader: Leader;
  readonly #task: SyncTask;
  readonly #send: (tab: string, version: number, report: LeaderReport) => void;
  readonly #followers = new Map<string, Follower>();
  #isReportQueued = false;

  constructor(task: SyncTask, options: LeaderOptions, send: (tab: string, version: number, report: LeaderReport) => void) {
    this.#task = task;
    this.#send = send;
    this.leader = new Leader(task, options, () => this.#reportSoon());
  }

  receive({ tab, version, feeds }: TabFeeds): void {
    const follower = this.#followers.get(tab) ?? { version: -1, feeds: new Map(), heardAt: 0 };
    this.#followers.set(tab, follower);
    follower.heardAt = this.#task.platform.now();
    if (feeds && version > follower.version) {
      Object.assign(follower, { version, feeds });
      this.#merge();
    }
    this.#report(tab, follower);
  }

  leave(tab: string): void {
    if (this.#followers.delete(tab)) this.#merge();
  }

  dropSilentTabs(): void {
    for (const [tab, { heardAt }] of this.#followers) if (this.#task.platform.now() - heardAt > LONGEST_SILENCE) this.leave(tab);
  }

  #merge(): void {
    const merged = new Map<string, Feed>();
    for (const { feeds } of this.#followers.values()) {
      for (const [id, feed] of feeds) if (!merged.has(id) || asksForMore(feed, merged.get(id)!)) merged.set(id, feed);
    }
    if (this.leader.downloads.setFeeds(merged)) this.leader.hurry();
  }

  #reportSoon(): void {
    if (this.#isReportQueued) return;
    this.#isReportQueued = true;
    queueMicrotask(() => {
      this.#isReportQueued = false;
      if (!this.#task.reason) for (const [tab, follower] of this.#followers) this.#report(tab, follower);
    });
  }

  #report(tab: string, { version, feeds }: Follower): void {
    const { connection, error, downloads } = this.leader;
    const statuses = [...feeds.keys()].flatMap((id) => {
      const status = downloads.statusOf(id);
      return status ? [[id, status] as const] : [];
    });
    this.#send(tab, version, { connection, error, statuses });
  }
}
