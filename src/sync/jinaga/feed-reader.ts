import { type FactReference, keyOf } from '../../fact/record.ts';
import type { Facts, Watch } from '../../protocol/frames.ts';
import { packFacts } from '../../protocol/packed-facts.ts';
import { parseSpecification } from '../../specification/parse.ts';
import { spellType } from '../../text/scanner.ts';
import { backoff, type SyncTask } from '../task.ts';
import type { JinagaPage, JinagaServer } from './server.ts';

const POLL = 1000;

/** Gives those of the facts that are not on the device. */
export type FindLacking = (references: readonly FactReference[]) => Promise<FactReference[]>;

/** Reads one of our feeds from a stock server, which splits it into several. The bookmark is the JSON of all theirs. */
export class JinagaFeedReader {
  readonly #server: JinagaServer;
  readonly #feed: Watch;
  readonly #lacking: FindLacking;
  readonly #emit: (page: Facts) => void;
  readonly #bookmarks: Map<string, string>;
  #mayLackGivens = true;

  constructor(server: JinagaServer, feed: Watch, lacking: FindLacking, emit: (page: Facts) => void) {
    this.#server = server;
    this.#feed = feed;
    this.#lacking = lacking;
    this.#emit = emit;
    this.#bookmarks = new Map(feed.bookmark?.startsWith('[[') ? (JSON.parse(feed.bookmark) as [string, string][]) : []);
  }

  async run(task: SyncTask): Promise<void> {
    const { id, specification, given, live } = this.#feed;
    const { given: labels, matches } = parseSpecification(specification!);
    if (matches.length === 0) return this.#loadGivens(task);
    const declarations = labels.map(({ name, type }, index) => `let ${name}: ${spellType(type)} = #${given[index].hash}\n`);
    const body = declarations.join('') + specification;
    for (let losses = 0; ;) {
      const { feeds, decision } = await this.#server.register(task, body);
      const readable = decision?.decision === 'denied' ? [] : feeds;
      const found = await Promise.all(readable.map((feed) => this.#catchUp(task, feed, false)));
      if (found.includes(false)) {
        await task.sleep(backoff(task.platform, losses++));
        continue;
      }
      this.#emit({ kind: 'facts', id, facts: [], bookmark: this.#bookmark, current: true, decision });
      if (!live || (feeds.length === 0 && !decision)) return;
      // A denied stream is never woken by a grant, and a grant changes the ids of reactive feeds.
      if (decision) {
        await task.sleep(2 * POLL);
      } else {
        const following = task.subtask();
        await Promise.race(feeds.map((feed) => this.#follow(following, feed))).finally(() => following.end());
      }
    }
  }

  /** A stock server's feeds never deliver their givens, so those are loaded by hash. */
  async #loadGivens(task: SyncTask): Promise<void> {
    const { id, given, live } = this.#feed;
    for (;;) {
      const lacking = await this.#lacking(given);
      const facts = packFacts(await this.#server.loadIfAllowed(task, lacking));
      this.#emit({ kind: 'facts', id, facts, bookmark: this.#bookmark, current: true });
      if (!live || lacking.length === 0) return;
      await task.sleep(2 * POLL);
    }
  }

  get #bookmark(): string {
    return JSON.stringify([...this.#bookmarks]);
  }

  /** Reads a feed to its end. Resolves to false if the server has forgotten it, as it does when it restarts. */
  async #catchUp(task: SyncTask, feed: string, isPoll: boolean): Promise<boolean> {
    for (;;) {
      const bookmark = this.#bookmarks.get(feed) ?? '';
      const page = await this.#server.page(task, feed, bookmark, isPoll);
      if (!page) return false;
      await this.#deliver(task, feed, page);
      // Without PostgreSQL the server's bookmarks never advance.
      if (page.references.length === 0 || page.bookmark === bookmark) return true;
    }
  }

  /** Resolves when the feed must be registered again. */
  async #follow(task: SyncTask, feed: string): Promise<void> {
    do {
      const earliest = task.platform.now() + POLL;
      // A stream that uses only some of the givens is not woken.
      if (this.#server.canStream && this.#feed.given.length === 1) await this.#stream(task, feed);
      await task.sleep(Math.min(POLL, earliest - task.platform.now()));
    } while (await this.#catchUp(task, feed, true));
  }

  async #stream(task: SyncTask, feed: string): Promise<void> {
    const stream = task.subtask();
    let delivered = Promise.resolve();
    // The first page comes at once, unless a proxy holds the answer back. Then this becomes a slow poll.
    const cancel = stream.after(2 * POLL, () => stream.end());
    await this.#server.stream(stream, feed, this.#bookmarks.get(feed) ?? '', (page) => {
      cancel();
      delivered = delivered.then(() => this.#deliver(task, feed, page));
      delivered.catch(() => stream.end());
    });
    stream.end();
    await delivered;
  }

  /** Loads a page's facts at once, since the server allows that only for a few minutes after it has sent the page. */
  async #deliver(task: SyncTask, feed: string, { references, bookmark }: JinagaPage): Promise<void> {
    if (references.length === 0) return;
    const distinct: FactReference[] = [...new Map(references.map((one) => [keyOf(one), one])).values()];
    let records = await this.#server.load(task, await this.#lacking(distinct));
    if (this.#mayLackGivens) {
      // A given that is no ancestor of the rows has to be asked for.
      const loaded = new Set(records.map(keyOf));
      const givens = await this.#lacking(this.#feed.given.filter((fact) => !loaded.has(keyOf(fact))));
      records = (await this.#server.loadIfAllowed(task, givens)).concat(records);
      this.#mayLackGivens = false;
    }
    if (task.reason) throw task.reason;
    this.#bookmarks.set(feed, bookmark);
    this.#emit({ kind: 'facts', id: this.#feed.id, facts: packFacts(records), bookmark: this.#bookmark });
  }
}
