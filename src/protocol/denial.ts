import type { Decision } from './frames.ts';

export interface Denial {
  /**
   * - `ended`: the user's access has ended.
   * - `undeliverable`: no rule could deliver the view's rows, so it has only what was written here.
   * - `incomplete`: there may be rows, but without a type that the view reads they could be wrong.
   */
  readonly kind: 'ended' | 'undeliverable' | 'incomplete';
  readonly message: string;
}

/** Pages show this to their visitors, so it speaks to them and not to the author of the policy. */
const ENDED = 'Your access to this has ended.';

/** Weighs what the replicator said of a view's feeds against what the view does with their types. */
export function denialOf(
  { needed, tested }: Readonly<Record<'needed' | 'tested', ReadonlySet<string>>>,
  byFeed: readonly (Decision | undefined)[],
): Denial | undefined {
  const decisions = byFeed.filter((each) => each !== undefined);
  if (decisions.some(({ ended }) => ended)) return { kind: 'ended', message: ENDED };
  for (const { decision, reason, unshared = [], untold = [] } of decisions) {
    const unknowable = untold.find(({ type }) => tested.has(type));
    if (unknowable) return { kind: 'incomplete', message: unknowable.reason };
    const lacking = unshared.find(({ type }) => needed.has(type));
    // A feed for the evidence of a condition need not deliver anything, as long as verdicts tell of its type.
    if (decision === 'denied' && (lacking || unshared.length === 0)) {
      return { kind: byFeed.length > 1 ? 'incomplete' : 'undeliverable', message: reason };
    }
    // For a caller who is not admitted, an empty answer is the right one.
    if (lacking && decision !== 'reactive') return { kind: 'incomplete', message: lacking.reason };
  }
  return undefined;
}
