import { getOrAdd } from '../collections.ts';
import type { ShareRow, SHARES } from '../store/schema.ts';
import { type SharePeriod, ShareTable } from '../store/share-table.ts';
import type { Change, RowReader } from '../store/store.ts';
import { isGroup, isSecretAudience } from './audiences.ts';

/** Changes of support, by audience and fact. */
export class SupportChanges {
  readonly counts = new Map<string, Map<number, number>>();

  add(audience: string, fact: number, count: number): void {
    const counts = getOrAdd(this.counts, audience, () => new Map());
    counts.set(fact, (counts.get(fact) ?? 0) + count);
  }

  *facts(): Iterable<number> {
    for (const counts of this.counts.values()) yield* counts.keys();
  }
}

/** How the rows of one transaction are counted and written. */
export interface Counting {
  /** Facts above this number have no rows yet. */
  readonly lastWithRows: number;
  /** An open row with another stamp is left from before a rebuild. It has no support, but its period goes on if it gets some. */
  readonly stamp: number | null;
  /** During a rebuild, the position at which its new periods really begin. */
  readonly opened: number | null;
}

function toShareRow(period: SharePeriod): ShareRow {
  return { ...period, joinable: isGroup(period.audience) || isSecretAudience(period.audience) ? period.audience : null };
}

/** Counts, during one transaction, how many reasons an audience has to hold a fact. It holds the fact while it has any. */
export class SupportCounter {
  readonly #table: typeof SHARES;
  readonly #stored: ShareTable;
  readonly #counting: Counting;
  readonly #added = new SupportChanges();

  constructor(reader: RowReader, table: typeof SHARES, counting: Counting) {
    this.#table = table;
    this.#stored = new ShareTable(reader, table);
    this.#counting = counting;
  }

  fetch(facts: Iterable<number>): Promise<void> {
    return this.#stored.fetch([...facts].filter((fact) => fact <= this.#counting.lastWithRows));
  }

  /** Returns the audiences and facts whose periods began or ended. */
  async add(changes: SupportChanges): Promise<[audience: string, fact: number][]> {
    await this.fetch(changes.facts());
    const turned: [string, number][] = [];
    for (const [audience, counts] of changes.counts) {
      for (const [fact, count] of counts) {
        const support = this.#support(audience, fact);
        this.#added.add(audience, fact, count);
        if (support > 0 !== support + count > 0) turned.push([audience, fact]);
      }
    }
    return turned;
  }

  /** The periods of a fact as they were before the transaction. The fact must be fetched. */
  periodsOf(fact: number): readonly SharePeriod[] {
    return this.#stored.of(fact);
  }

  /** Whether the audience holds the fact after the transaction. The fact must be fetched. */
  holds(audience: string, fact: number): boolean {
    return this.#support(audience, fact) > 0;
  }

  /** The audiences and facts whose periods the transaction ends. */
  ended(): [audience: string, fact: number][] {
    const ended: [string, number][] = [];
    for (const [audience, counts] of this.#added.counts) {
      for (const [fact, count] of counts) if (count < 0 && !this.holds(audience, fact)) ended.push([audience, fact]);
    }
    return ended;
  }

  changes(position: number): Change[] {
    const { stamp, opened } = this.#counting;
    const [begun, altered]: ShareRow[][] = [[], []];
    for (const [audience, counts] of this.#added.counts) {
      for (const [fact, count] of counts) {
        if (count === 0) continue;
        const open = this.#open(audience, fact);
        const support = this.#support(audience, fact);
        const row = toShareRow({
          fact,
          audience,
          since: position,
          opened,
          ...open,
          until: support > 0 ? null : position,
          support,
          stamp,
        });
        // A rebuild may come upon the key of a period that ended long ago.
        (open || (opened !== null && fact <= this.#counting.lastWithRows) ? altered : begun).push(row);
      }
    }
    return [
      { kind: 'insert', table: this.#table, rows: begun },
      { kind: 'put', table: this.#table, rows: altered },
    ];
  }

  #support(audience: string, fact: number): number {
    const open = this.#open(audience, fact);
    return (open?.stamp === this.#counting.stamp ? open.support : 0) + (this.#added.counts.get(audience)?.get(fact) ?? 0);
  }

  #open(audience: string, fact: number): SharePeriod | undefined {
    return this.#stored.of(fact).find((period) => period.until === null && period.audience === audience);
  }
}
