import { FORMAT_VERSION } from '../../storage/database.ts';
import { type Claim, Election, TICK } from './election.ts';
import type { LeaderOptions } from './leader.ts';
import type { SyncTask } from '../task.ts';
import type { Channel } from '../platform.ts';
import { Followers, type LeaderReport, type TabFeeds } from './followers.ts';
import type { FeedList } from '../feeds/feed-list.ts';

const MESSAGE_VERSION = 2;

/** Each message carries its whole state, so a lost message is made up for by the next. */
type Message =
  | ({ readonly kind: 'feeds' } & TabFeeds)
  | { readonly kind: 'claim'; readonly claim: Claim }
  | {
      readonly kind: 'report';
      readonly claim: Claim;
      readonly to: string;
      readonly version: number;
      readonly report: LeaderReport;
    }
  | { readonly kind: 'bye'; readonly tab: string };

interface TabOptions extends LeaderOptions {
  /** The database, when other tabs can share it. */
  readonly database: string | undefined;
  readonly feeds: FeedList;
  readonly onReport: (report: LeaderReport) => void;
}

/** One client among those of a database. It hands its feeds to the leader, and leads when its turn comes. */
export class Tab {
  readonly #task: SyncTask;
  readonly #options: TabOptions;
  readonly #id: string;
  readonly #channel: Channel | undefined;
  readonly #election: Election | undefined;
  #followers: Followers | undefined;
  #leader: string | undefined;
  #lastReport = '';

  constructor(task: SyncTask, options: TabOptions) {
    const { platform } = task;
    this.#task = task;
    this.#options = options;
    this.#id = platform.random().toString(36).slice(2);
    task.onEnd(options.feeds.attach(this.#id, () => this.#postFeeds()));
    // Tabs of releases that differ in their format or their messages each choose a leader of their own.
    const name = `factline sync ${FORMAT_VERSION}.${MESSAGE_VERSION} ${options.database}`;
    this.#channel = options.database === undefined ? undefined : platform.openChannel?.(name);
    if (!this.#channel) {
      this.#lead(task);
      return;
    }
    this.#channel.onmessage = ({ data }) => task.reason || this.#receive(data as Message);
    task.onEnd(() => {
      this.#channel!.postMessage({ kind: 'bye', tab: this.#id } satisfies Message);
      this.#channel!.close();
    });
    this.#election = new Election(task, name, {
      tab: this.#id,
      lead: (term) => this.#lead(term),
      announce: (claim) => this.#post({ kind: 'claim', claim }),
    });
    this.#postFeeds();
    this.#tickLater();
  }

  /** Makes this tab the leader, so that it connects at once with its own token. */
  takeOver(): void {
    this.#election?.takeOver();
    this.#followers?.leader.hurry();
  }

  #tickLater(): void {
    this.#task.after(TICK, () => {
      this.#tickLater();
      this.#election!.tick();
      this.#toLeader({ tab: this.#id, version: this.#options.feeds.version });
      this.#followers?.dropSilentTabs();
    });
  }

  #lead(task: SyncTask): void {
    this.#leader = this.#id;
    this.#followers = new Followers(task, this.#options, (to, version, report) => {
      if (to === this.#id) this.#apply(report);
      else this.#post({ kind: 'report', claim: this.#election!.claim, to, version, report });
    });
    task.onEnd(() => (this.#followers = undefined));
    this.#postFeeds();
  }

  #receive(message: Message): void {
    if (message.kind === 'feeds') return this.#followers?.receive(message);
    if (message.kind === 'bye') {
      if (message.tab === this.#leader) this.#election!.vacated();
      return this.#followers?.leave(message.tab);
    }
    this.#election!.heard(message.claim);
    if (this.#followers) return;
    const isForUs = message.kind === 'report' && message.to === this.#id;
    if (message.claim.tab !== this.#leader || (isForUs && message.version !== this.#options.feeds.version)) this.#postFeeds();
    this.#leader = message.claim.tab;
    const text = isForUs && JSON.stringify(message.report);
    if (!text || text === this.#lastReport) return;
    this.#lastReport = text;
    // What the leader has stored must be in this tab's graph before anybody hears that it is there.
    const apply = (): unknown => this.#task.reason || this.#followers || this.#apply(message.report);
    this.#options.store.run({}).then(apply, apply);
  }

  #apply(report: LeaderReport): void {
    this.#options.onReport(report);
    this.#options.feeds.update(report.statuses);
  }

  #postFeeds(): void {
    const { feeds } = this.#options;
    this.#lastReport = '';
    this.#toLeader({ tab: this.#id, version: feeds.version, feeds: feeds.open });
  }

  #toLeader(list: TabFeeds): void {
    if (this.#followers) this.#followers.receive(list);
    else this.#post({ kind: 'feeds', ...list });
  }

  #post(message: Message): void {
    if (!this.#task.reason) this.#channel?.postMessage(message);
  }
}
