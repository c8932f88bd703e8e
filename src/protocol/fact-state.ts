// What the replicator says about a fact that a device holds. docs/protocol.md says what the device does with it.

/** A check names a fact by this many characters at the start of its hash. */
export const PREFIX_LENGTH = 8;
/** The most facts that one check may name. */
export const MOST_CHECKED = 5000;
/** A bucket is this many characters at the start of a hash. */
export const BUCKET_LENGTH = 2;

/**
 * Says that a fact has a successor of this type, which the caller may not read and which fails a rule's condition.
 * It stands on the fact from which the condition steps to successors, so for `[!post/.Deleted]` it is on the post.
 * The successor may be several steps down, as the flag is in `[!Comment/.Flag]`.
 */
export interface Verdict {
  readonly type: string;
  /** Hash prefixes of those successors, if the caller sent all of them. A device that holds them ignores the verdict. */
  readonly unless?: readonly string[];
}

/** The state of one fact for one caller. With no members, the fact is in the share, is current, and has no verdict. */
export interface FactState {
  /**
   * - `withdrawn`: it was in the caller's share once, and is not now.
   * - `purged`: it is gone for good. This is told only to those who sent it or once had it in their share.
   * - `unknown`: it is not stored, or was never in the caller's share. The caller cannot tell which.
   */
  readonly status?: 'withdrawn' | 'purged' | 'unknown';
  /**
   * Only on the root of a purge in paths. These are the hash prefixes of the descendants that call for the purge, as far
   * as the caller knows them. A device keeps those that it wrote, out of view, for a replicator that is restored.
   */
  readonly markers?: readonly string[];
  /** The fact is a version that another has replaced. These are the roles in which the two have the same predecessor. */
  readonly replaced?: readonly string[];
  readonly withheld?: readonly Verdict[];
}

/** The states that are not the default, by their facts' positions in some list. */
export type FactStates = Readonly<Record<number, FactState>>;

/**
 * Which facts a device should check: all of them, or for some types all or those in some buckets. A fact is in a
 * bucket when its own hash, or that of one of its predecessors, starts with it.
 */
export type FactsToCheck = 'all' | Readonly<Record<string, 'all' | readonly string[]>>;

const areTexts = (list: unknown = []): boolean => Array.isArray(list) && list.every((item) => typeof item === 'string');

function isFactState({ status = 'unknown', markers, replaced, withheld = [] }: FactState): boolean {
  return (
    ['withdrawn', 'purged', 'unknown'].includes(status) &&
    areTexts(markers) &&
    areTexts(replaced) &&
    withheld.every(({ type, unless }) => areTexts([type]) && areTexts(unless))
  );
}

/** It may also throw for a value that is malformed. */
export function areFactStates(states: FactStates = {}): boolean {
  return Object.entries(states).every(([position, state]) => /^\d+$/.test(position) && isFactState(state));
}

export function areFactsToCheck(check: FactsToCheck = 'all'): boolean {
  return check === 'all' || Object.values(check).every((buckets) => buckets === 'all' || areTexts(buckets));
}
