import type { FactReference } from '../../../fact/record.ts';
import type { Specification } from '../../../specification/tree.ts';
import type { EntryTable, RequestedFeed } from '../contract.ts';
import { requestedFeed } from './feed-plan.ts';

export interface RegisteredFeed {
  readonly specification: Specification;
  readonly given: readonly FactReference[];
  /** A use after this time renews the definition. Earlier uses write nothing. */
  readonly renewAt: number;
}

/** Keeps the definitions of feeds in the store while they are in use, because Jinaga's routes name a feed by its id. */
export class FeedRegistry {
  readonly #table: EntryTable<RegisteredFeed>;
  readonly #lifetime: number;
  readonly #onError: (error: unknown) => void;

  constructor(table: EntryTable<RegisteredFeed>, lifetime: number, onError: (error: unknown) => void) {
    this.#table = table;
    this.#lifetime = lifetime;
    this.#onError = onError;
  }

  async register(feed: RequestedFeed): Promise<void> {
    const stored = await this.#table.get(feed.id);
    await (stored ? this.#renew(feed.id, stored) : this.#put(feed.id, feed));
  }

  async find(id: string): Promise<RequestedFeed | undefined> {
    const stored = await this.#table.get(id);
    if (!stored) return undefined;
    await this.#renew(id, stored);
    return requestedFeed(stored.specification, stored.given, true);
  }

  /** A failure is only reported, so that feeds can still be read while the store takes no writes. */
  async #renew(id: string, stored: RegisteredFeed): Promise<void> {
    if (stored.renewAt <= Date.now()) await this.#put(id, stored).catch(this.#onError);
  }

  #put(id: string, { specification, given }: Omit<RegisteredFeed, 'renewAt'>): Promise<void> {
    const renewAt = Date.now() + this.#lifetime / 8;
    return this.#table.put(id, { specification, given, renewAt }, { expires: renewAt + this.#lifetime });
  }
}
