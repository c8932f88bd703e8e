import { keyOf } from '../../../fact/record.ts';
import { addToList } from '../collections.ts';
import { type Caller, type Reader, secretsOf, userOf } from '../contract.ts';
import type { GraphView } from '../query/view.ts';
import { digest, tagOf } from '../store/digest.ts';
import type { StoredGraph } from '../store/graph.ts';
import { holdsAt, type SharePeriod, type ShareTable } from '../store/share-table.ts';
import type { StoredFact } from '../store/stored-fact.ts';
import { EVERYONE, isGroup, isPublic, isSecretAudience, personalAudience, secretAudience, withHistories } from './audiences.ts';

/** What a share is read from. */
export interface ShareTables {
  readonly graph: StoredGraph;
  readonly shares: ShareTable;
  readonly admissions: ShareTable;
}

/** Fetches what `shareOf` needs, for many callers at once. */
export async function fetchAdmissions({ graph, admissions }: ShareTables, callers: readonly Caller[]): Promise<void> {
  const users = callers.filter((caller) => caller !== undefined);
  await graph.fetchReferences(users);
  await admissions.fetch(users.flatMap((user) => graph.find(user)?.id ?? []));
}

export async function shareOf(tables: ShareTables, caller: Reader): Promise<ShareView> {
  const user = userOf(caller);
  await fetchAdmissions(tables, [user]);
  return new ShareView(tables, user && tables.graph.find(user)?.id, tables.graph.head, secretsOf(caller).map(secretAudience));
}

/** Stands in bookmarks and cursors, which are good only for the same user with the same secrets. */
export function scopeOf(caller: Reader): string {
  const user = userOf(caller);
  const presented = secretsOf(caller).map(secretAudience).sort();
  const tag = user ? tagOf(user) : '';
  return presented.length > 0 ? digest([tag, ...presented].join()).slice(0, 16) : tag;
}

/**
 * Those of some facts that the caller knows to be stored: their own user, what they were the first to send, and what is
 * or once was in their share. No answer may depend on whether any other fact is stored.
 */
export async function knownTo(
  caller: Caller,
  facts: readonly StoredFact[],
  share: () => ShareView | Promise<ShareView>,
): Promise<StoredFact[]> {
  const [sender, userKey] = caller ? [tagOf(caller), keyOf(caller)] : [];
  const isOwn = (fact: StoredFact) => fact.sender === sender || keyOf(fact) === userKey;
  const others = facts.filter((fact) => !isOwn(fact));
  if (others.length === 0) return [...facts];
  const view = await share();
  await view.fetchPositions(others.map(({ id }) => id));
  return facts.filter((fact) => isOwn(fact) || view.everHeld(fact.id));
}

/** A caller's share at one position. A fact is in it from when an audience held both the fact and the caller. */
export class ShareView implements GraphView {
  readonly graph: StoredGraph;
  readonly user: number | undefined;
  /** Each with the position at which the caller joined it. */
  readonly audiences = new Map([
    [EVERYONE, 0],
    [withHistories(EVERYONE), 0],
  ]);
  /** The last position at which the caller left an audience. */
  readonly lastLeft: number = 0;
  /** The audiences that were looked at. A caller who belongs to the same ones of these gets the same answers. */
  readonly consulted: Set<string>;
  readonly #tables: ShareTables;
  readonly #at: number;
  /** The audiences of the secrets that the caller presents. */
  readonly #presented: readonly string[];
  #byAudience: Map<string, SharePeriod[]> | undefined;

  constructor(
    tables: ShareTables,
    user: number | undefined,
    at: number,
    presented: readonly string[],
    consulted = new Set<string>(),
  ) {
    this.graph = tables.graph;
    this.user = user;
    this.consulted = consulted;
    this.#tables = tables;
    this.#at = at;
    this.#presented = presented;
    for (const audience of presented) this.audiences.set(audience, 0);
    if (user === undefined) return;
    this.audiences.set(personalAudience(user), 0).set(withHistories(personalAudience(user)), 0);
    for (const admission of tables.admissions.of(user)) {
      if (holdsAt(admission, at)) this.audiences.set(admission.audience, admission.since);
      else if (admission.since <= at) this.lastLeft = Math.max(this.lastLeft, admission.until!);
    }
  }

  asOf(position: number): ShareView {
    return new ShareView(this.#tables, this.user, position, this.#presented, this.consulted);
  }

  fetchPositions(ids: Iterable<number>): Promise<void> {
    return this.#tables.shares.fetch(ids);
  }

  position(id: number): number {
    let earliest = Infinity;
    for (const period of this.#tables.shares.of(id)) {
      if (holdsAt(period, this.#at)) earliest = Math.min(earliest, Math.max(period.since, this.#joined(period)));
    }
    return earliest;
  }

  /** Whether the fact is in the share or ever was, under any policy. */
  everHeld(id: number): boolean {
    return this.#tables.shares
      .of(id)
      .some(({ audience, since, opened, until }) => this.wasIn(audience, opened ?? since, until ?? Infinity));
  }

  /** Whether the caller was in an audience at some position from `from` until just before `until`. */
  wasIn(audience: string, from: number, until: number): boolean {
    if (!isGroup(audience)) return from < until && this.audiences.has(audience);
    if (!this.#byAudience) {
      this.#byAudience = new Map();
      for (const member of this.memberships) addToList(this.#byAudience, member.audience, member);
    }
    const overlaps = (member: SharePeriod) =>
      Math.max(member.opened ?? member.since, from) < Math.min(member.until ?? Infinity, until);
    return this.#byAudience.get(audience)?.some(overlaps) ?? false;
  }

  /** Every period in which the caller was in a group. */
  get memberships(): readonly SharePeriod[] {
    return this.user === undefined ? [] : this.#tables.admissions.of(this.user);
  }

  /** Whether the caller had the fact through a group that they are no longer in. */
  hasLost(id: number): boolean {
    return this.#tables.shares
      .of(id)
      .some(
        ({ audience, since, opened, until }) =>
          !this.audiences.has(audience) && this.wasIn(audience, opened ?? since, until ?? Infinity),
      );
  }

  /** Whether the caller has the fact because of who they are. */
  isPrivilegedTo(id: number): boolean {
    const grants = (period: SharePeriod) =>
      !isPublic(period.audience) && !isSecretAudience(period.audience) && this.#joined(period) < Infinity;
    return this.#tables.shares.of(id).some((period) => holdsAt(period, this.#at) && grants(period));
  }

  /** The audiences that the caller joined above the position `after`, up to `through`. */
  joinedBetween(after: number, through: number): string[] {
    return [...this.audiences].filter(([, since]) => since > after && since <= through).map(([audience]) => audience);
  }

  /** At least the facts that came into the share in that span and are still there. */
  async entered(after: number, through: number): Promise<Set<number>> {
    const { shares } = this.#tables;
    const joined = this.joinedBetween(after, through);
    const added = await shares.changed('since', after, through);
    const periods = joined.length > 0 ? added.concat(await shares.ofGroups(joined)) : added;
    const isNew = (period: SharePeriod) => holdsAt(period, this.#at) && Math.max(period.since, this.#joined(period)) <= through;
    return new Set(periods.filter(isNew).map(({ fact }) => fact));
  }

  /** The facts that one of the caller's audiences lost in that span. */
  async left(after: number, through: number): Promise<Set<number>> {
    const ended = await this.#tables.shares.changed('until', after, through);
    return new Set(ended.filter((period) => this.#joined(period) < Infinity).map(({ fact }) => fact));
  }

  /** A text that is equal for callers with the same audiences. With `among`, only those audiences count. */
  signature(among?: ReadonlySet<string>): string {
    return [...this.audiences]
      .filter(([audience]) => among?.has(audience) ?? true)
      .sort()
      .join(' ');
  }

  #joined({ audience }: SharePeriod): number {
    this.consulted.add(audience);
    return this.audiences.get(audience) ?? Infinity;
  }
}
