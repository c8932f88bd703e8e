import { addToList, once } from '../collections.ts';
import type { ShareRow, SHARES } from './schema.ts';
import type { RowReader } from './store.ts';

export type SharePeriod = Pick<ShareRow, 'fact' | 'audience' | 'since' | 'until' | 'support' | 'stamp' | 'opened'>;

const COLUMNS = ['fact', 'audience', 'since', 'until', 'support', 'stamp', 'opened'] as const;
const NONE: readonly SharePeriod[] = [];

export function holdsAt({ since, until }: SharePeriod, position: number): boolean {
  return since <= position && (until === null || until > position);
}

/** Reads the table of shares or of admissions, and remembers what it has read. */
export class ShareTable {
  /** How much it has cached. Its owner replaces it when this grows too large. */
  weight = 0;
  readonly #reader: RowReader;
  readonly #table: typeof SHARES;
  readonly #byFact = new Map<number, readonly SharePeriod[]>();
  readonly #changes = new Map<string, Promise<SharePeriod[]>>();

  constructor(reader: RowReader, table: typeof SHARES) {
    this.#reader = reader;
    this.#table = table;
  }

  async fetch(facts: Iterable<number>): Promise<void> {
    const unknown = new Set<number>();
    for (const fact of facts) if (!this.#byFact.has(fact)) unknown.add(fact);
    if (unknown.size === 0) return;
    const found = new Map<number, SharePeriod[]>();
    const rows = await this.#reader.select(this.#table, COLUMNS, { by: 'fact', among: [...unknown] });
    for (const row of rows) addToList(found, row.fact, row);
    for (const fact of unknown) this.#byFact.set(fact, found.get(fact) ?? NONE);
    this.weight += unknown.size + rows.length / 2;
  }

  of(fact: number): readonly SharePeriod[] {
    return this.#byFact.get(fact) ?? NONE;
  }

  /** The periods that began, or ended, at a position above `after` and up to `through`. */
  changed(by: 'since' | 'until', after: number, through: number): Promise<SharePeriod[]> {
    return once(this.#changes, `${by} ${after} ${through}`, async () => {
      const rows = await this.#reader.select(this.#table, COLUMNS, { by, after, through });
      this.weight += 1 + rows.length / 2;
      return rows;
    });
  }

  ofGroups(audiences: readonly string[]): Promise<SharePeriod[]> {
    return this.#reader.select(this.#table, COLUMNS, { by: 'joinable', among: audiences });
  }
}
