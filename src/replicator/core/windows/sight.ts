import type { GraphView } from '../query/view.ts';
import { EVERYONE, isPublic } from '../shares/audiences.ts';
import { holdsAt, type SharePeriod } from '../store/share-table.ts';
import type { Snapshot } from '../store/snapshot.ts';

/** The audiences of a caller. There are none when there is no policy, and everybody then sees every fact. */
export type Audiences = ReadonlySet<string> | undefined;

export const PUBLIC: readonly string[] = [EVERYONE];

/** A share that can also say whether its caller is in an audience, and since when it has held a fact. */
export interface SightView extends GraphView {
  readonly audiences: Pick<ReadonlySet<string>, 'has'>;
  since(id: number): number;
}

/** The periods in which a fact is held now, with the wider audiences first. The fact's periods must be fetched. */
function periodsOf({ shares, state }: Snapshot, id: number): SharePeriod[] {
  const periods = shares.of(id).filter((period) => holdsAt(period, state.head));
  return periods.sort((left, right) => (left.audience < right.audience ? -1 : 1));
}

/** The audiences that hold a fact. If it is public, the others make no difference and are left out. */
export function holdersOf(snapshot: Snapshot, id: number): readonly string[] {
  const holders = periodsOf(snapshot, id).map(({ audience }) => audience);
  return holders.some(isPublic) ? PUBLIC : holders;
}

/**
 * Decides which facts a caller sees, and notes which audiences that turned on. An answer is then right for every caller
 * who is in all of `used` and in none of `missed`, so the visitors of a page, or the members of a room, share one.
 */
export class Sight {
  readonly audiences: Audiences;
  readonly used = new Set<string>();
  readonly missed = new Set<string>();

  constructor(audiences: Audiences) {
    this.audiences = audiences;
  }

  sees(holders: readonly string[]): boolean {
    const { audiences } = this;
    if (!audiences || holders === PUBLIC) return true;
    const own = holders.find((audience) => audiences.has(audience));
    if (own === undefined) for (const audience of holders) this.missed.add(audience);
    else if (!isPublic(own)) this.used.add(own);
    return own !== undefined;
  }

  /** Notes that its answer builds on another. */
  relyOn({ used, missed }: Sight): void {
    for (const audience of used) this.used.add(audience);
    for (const audience of missed) this.missed.add(audience);
  }

  fits(audiences: Audiences = new Set()): boolean {
    return [...this.used].every((each) => audiences.has(each)) && ![...audiences].some((each) => this.missed.has(each));
  }

  /** A text that is equal for callers whom it cannot tell apart. */
  signatureOf(audiences: Audiences = new Set()): string {
    return [...audiences]
      .filter((each) => this.used.has(each) || this.missed.has(each))
      .sort()
      .join();
  }

  viewOf(snapshot: Snapshot): SightView {
    const { graph, shares } = snapshot;
    const { audiences } = this;
    return {
      graph,
      audiences: { has: (audience) => this.sees([audience]) },
      fetchPositions: async (ids) => (audiences ? shares.fetch(ids) : undefined),
      position: (id) => (id <= graph.head && (!audiences || this.sees(holdersOf(snapshot, id))) ? id : Infinity),
      since: (id) => periodsOf(snapshot, id).find(({ audience }) => audiences?.has(audience))?.since ?? 0,
    };
  }
}
