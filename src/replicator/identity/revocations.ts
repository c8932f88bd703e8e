// Which ways into an account a revocation ends. Every way in was added by an earlier one, so each has a chain that leads
// back to the user's first device.

import type { WayIn } from '../../protocol/device.ts';
import type { StoredPasskey } from './passkeys.ts';

/** A linked device, a passkey or a recovery code, as it is stored. */
export interface Link {
  /** The user's public key. */
  readonly user: string;
  readonly name: string;
  readonly linkedAt: string;
  /** The ways in that it came through, ending with the one that added it. Links of release 0.1.0 lack it. */
  readonly via?: readonly string[];
  /** A device has none. */
  readonly kind?: Exclude<WayIn['kind'], 'device'>;
  /**
   * The passkeys and recovery codes that the devices in `via` had made before they let this one in. The same person held
   * those devices then, so these are no thief's, and this one spares them when it revokes their maker.
   */
  readonly spares?: readonly string[];
  readonly passkey?: StoredPasskey;
}

export interface StoredWay extends Link {
  readonly id: string;
}

export interface Revocation {
  readonly id: string;
  /** Milliseconds since 1970. */
  readonly at: number;
  /** The chain of the device that asked for it. */
  readonly by: readonly string[];
  readonly ended: readonly string[];
  readonly kept: readonly string[];
}

export function chainOf({ via = [], id }: StoredWay): string[] {
  return [...via, id];
}

/** Tests whether a chain has ended. The last of its members that the revocation names decides. */
export function endsChain({ ended, kept }: Pick<Revocation, 'ended' | 'kept'>): (chain: readonly string[]) => boolean {
  const isEnded = new Map([...kept.map((id) => [id, false] as const), ...ended.map((id) => [id, true] as const)]);
  return (chain) => isEnded.get(chain.findLast((id) => isEnded.has(id))!) ?? false;
}

/**
 * The ids that end when `asker` revokes `target`, with the target last. Whoever held the target could have added ways in
 * of their own, so those end too. A device that revokes itself is in its owner's hands, and ends alone.
 */
export function endedWith(ways: readonly StoredWay[], target: string, asker: StoredWay): string[] {
  if (target === asker.id) return [target];
  const hasEnded = endsChain({ ended: [target], kept: [asker.id, ...(asker.spares ?? [])] });
  return [...ways.filter((way) => way.id !== target && hasEnded(chainOf(way))).map(({ id }) => id), target];
}

/** What a way in that `maker` adds now will spare. */
export function sparedThrough(ways: readonly StoredWay[], maker: StoredWay): string[] {
  const isSpared = ({ id, via }: StoredWay): boolean =>
    id === maker.id || via?.at(-1) === maker.id || !!maker.spares?.includes(id);
  return ways.filter((way) => way.kind && isSpared(way)).map(({ id }) => id);
}

/**
 * Leaves out the revocations whose asker had been revoked before, and sorts the rest by time. A revoked device can only
 * have asked for one while a restored backup let it in.
 */
export function inForce(revocations: readonly Revocation[]): Revocation[] {
  const tests: ReturnType<typeof endsChain>[] = [];
  return revocations
    .toSorted((left, right) => left.at - right.at)
    .filter((revocation) => !tests.some((hasEnded) => hasEnded(revocation.by)) && tests.push(endsChain(revocation)));
}
