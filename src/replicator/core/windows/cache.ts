// Keeps indexes, first rows and totals from one commit to the next. Each is brought up to date only when it is asked for,
// and never changes afterwards, so a reader at an earlier commit needs no lock.

import { FactlineError } from '../../../text/error.ts';
import { getOrAdd } from '../collections.ts';
import { isOverBudget } from '../limits/budget.ts';
import type { FactsByType } from '../query/tracer.ts';
import type { Snapshot } from '../store/snapshot.ts';
import { changesBetween } from './changes.ts';
import { type Audiences, Sight } from './sight.ts';
import { WindowWork } from './work.ts';

const ENTRY_BYTES = 1000;
const AUDIENCE_BYTES = 40;

/** How one kind of value is made and kept up. */
export interface Upkeep<Value> {
  /** It names all that the value depends on, but for the commit and the caller. */
  readonly key: string;
  readonly types: ReadonlySet<string>;
  /** Whether it is made from the whole store, and so is the same for every caller. */
  readonly isForAll?: boolean;
  build(work: WindowWork): Promise<Value>;
  /** `former` is the same work at the value's commit, and `later` whichever of the two is later. */
  update(work: WindowWork, value: Value, changes: FactsByType, at: { former: WindowWork; later: WindowWork }): Promise<Value>;
  bytesOf(value: Value): number;
}

interface Entry<Value = unknown> extends Pick<Snapshot, 'state' | 'epoch'> {
  readonly value: Value;
  readonly sight: Sight;
  readonly shelf: string;
  readonly bytes: number;
  owner: Owner;
}

/** The entries that count against one address, with the least recently used first. */
interface Owner {
  readonly address: string;
  readonly entries: Set<Entry>;
  bytes: number;
}

/** An entry is found through the narrowest audience that it rests on, since there may be one entry for each user. */
const shelfOf = (key: string, audience = ''): string => `${key} ${audience}`;

export class WindowCache {
  readonly #capacity: number;
  readonly #shelves = new Map<string, Set<Entry>>();
  readonly #owners = new Map<string, Owner>();
  readonly #running = new Map<string, Promise<unknown>>();
  #bytes = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** The value at the commit of `work`, for its caller. */
  async get<Value>(work: WindowWork, upkeep: Upkeep<Value>): Promise<Value> {
    const { key, isForAll } = upkeep;
    const audiences = isForAll ? undefined : work.sight.audiences;
    for (;;) {
      const base = this.#find(key, audiences, work.snapshot) as Entry<Value> | undefined;
      const { head, generation, erasures } = work.snapshot.state;
      let entry =
        base?.state.head === head && base.state.generation === generation && base.state.erasures === erasures ? base : undefined;
      if (!entry && this.#running.has(key)) {
        await this.#running.get(key)!.catch(() => {});
        continue;
      }
      if (!entry) {
        const run = this.#make(work, upkeep, audiences, base).finally(() => this.#running.delete(key));
        this.#running.set(key, run);
        entry = await run;
      }
      this.#noteUse(entry, work.context.address);
      work.sight.relyOn(entry.sight);
      return entry.value;
    }
  }

  /** The entry for this caller that is nearest to the commit. */
  #find(key: string, audiences: Audiences, { state, epoch }: Snapshot): Entry | undefined {
    const distanceOf = (entry: Entry): number =>
      Math.abs(entry.state.head - state.head) + (entry.state.generation === state.generation ? 0 : 0.5);
    let nearest: Entry | undefined;
    for (const audience of ['', ...(audiences ?? [])]) {
      for (const entry of this.#shelves.get(shelfOf(key, audience)) ?? []) {
        if (entry.epoch === epoch && (!nearest || distanceOf(entry) < distanceOf(nearest)) && entry.sight.fits(audiences))
          nearest = entry;
      }
    }
    return nearest;
  }

  async #make<Value>(outer: WindowWork, upkeep: Upkeep<Value>, audiences: Audiences, base: Entry<Value> | undefined) {
    const { context, snapshot } = outer;
    let work = new WindowWork(context, snapshot, new Sight(audiences));
    let value = base && (await this.#updated(work, upkeep, base));
    if (value === undefined) value = await upkeep.build((work = new WindowWork(context, snapshot, new Sight(audiences))));

    const { sight } = work;
    // A caller chooses parts of the key, such as the language, and may be in very many audiences. The entry keeps both.
    const audienceCount = sight.used.size + sight.missed.size + (audiences?.size ?? 0);
    const bytes = ENTRY_BYTES + 2 * upkeep.key.length + AUDIENCE_BYTES * audienceCount + upkeep.bytesOf(value);
    if (bytes > this.#capacity) {
      const message = `This query needs an index of more than ${this.#capacity} bytes. Raise the limit "memory-bytes".`;
      throw new FactlineError('limit-exceeded', message);
    }
    const { state, epoch } = snapshot;
    const shelf = shelfOf(upkeep.key, [...sight.used].sort().at(-1));
    const entry: Entry<Value> = { state, epoch, value, sight, shelf, bytes, owner: this.#ownerAt(context.address) };
    if (base && base.state.head > state.head) return entry;
    // If the new entry is for fewer callers, the others still need the old one to start from.
    if (base && base.sight.used.size >= sight.used.size) this.#remove(base);
    this.#add(entry);
    return entry;
  }

  /** Gives nothing if the value has to be built afresh. */
  async #updated<Value>(work: WindowWork, upkeep: Upkeep<Value>, base: Entry<Value>): Promise<Value | undefined> {
    const { context, snapshot, sight } = work;
    const former = new WindowWork(context, snapshot.at(base.state), sight);
    const [earlier, later] = base.state.head > snapshot.state.head ? [work, former] : [former, work];
    const changes = await changesBetween(earlier.snapshot, later.snapshot, context.policy);
    if (!changes) return undefined;
    sight.relyOn(base.sight);
    if (![...changes.keys()].some((type) => upkeep.types.has(type))) return base.value;
    return upkeep
      .update(work, base.value, changes, { former, later })
      .catch((error) => (isOverBudget(error) ? undefined : Promise.reject(error)));
  }

  #ownerAt(address: string): Owner {
    return this.#owners.get(address) ?? { address, entries: new Set(), bytes: 0 };
  }

  /** An entry that many use counts against whoever holds least, so that nobody can crowd it out. */
  #noteUse(entry: Entry, address: string): void {
    const { owner } = entry;
    if (!owner.entries.has(entry)) return;
    const user = this.#ownerAt(address);
    const takesOver = user.bytes + entry.bytes < owner.bytes;
    this.#remove(entry);
    entry.owner = takesOver ? user : owner;
    this.#add(entry);
  }

  /** When there is no room, the address that holds most gives way. */
  #add(entry: Entry): void {
    const owner = (entry.owner = getOrAdd(this.#owners, entry.owner.address, () => entry.owner));
    getOrAdd(this.#shelves, entry.shelf, () => new Set()).add(entry);
    owner.entries.add(entry);
    owner.bytes += entry.bytes;
    this.#bytes += entry.bytes;
    while (this.#bytes > this.#capacity) {
      const [oldest] = [...this.#owners.values()].reduce((most, each) => (each.bytes > most.bytes ? each : most)).entries;
      this.#remove(oldest);
    }
  }

  #remove(entry: Entry): void {
    const { owner, shelf, bytes } = entry;
    if (!owner.entries.delete(entry)) return;
    owner.bytes -= bytes;
    this.#bytes -= bytes;
    if (owner.entries.size === 0) this.#owners.delete(owner.address);
    this.#shelves.get(shelf)!.delete(entry);
    if (this.#shelves.get(shelf)!.size === 0) this.#shelves.delete(shelf);
  }
}
