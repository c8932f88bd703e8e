// Reads which facts a caller should check, from the notices and admissions since their cursor.

import type { Policy } from '../../../policy/rules.ts';
import { BUCKET_LENGTH, type FactsToCheck } from '../../../protocol/fact-state.ts';
import { getOrAdd } from '../collections.ts';
import { type NoticePage, type Reader, type Receipt, userOf } from '../contract.ts';
import { senderAudience } from '../shares/audiences.ts';
import { MOST_BUCKETS } from '../shares/notices.ts';
import { scopeOf, shareOf, type ShareView } from '../shares/share-view.ts';
import { verdictRulesOf } from '../shares/verdicts.ts';
import { tagOf } from '../store/digest.ts';
import { type NoticeRow, NOTICES } from '../store/schema.ts';
import { receiptOf, type Snapshot } from '../store/snapshot.ts';

/** Where more notices than this were written since a cursor, for anybody, the device checks all that it holds. */
const MOST_READ = 10_000;

const CURSOR = /^(\d{1,15})\.([\w-]{0,32})\.([\w-]{1,64})$/;

/** The notices above a position, or undefined if there are too many. */
export function noticesAfter(snapshot: Snapshot, after: number): Promise<readonly NoticeRow[] | undefined> {
  const { graph, state } = snapshot;
  return snapshot.once(`notices ${after}`, async () => {
    const lookup = { by: 'position', after, through: state.head, limit: MOST_READ + 1 } as const;
    const rows = after < state.head ? await graph.reader.select(NOTICES, NOTICES.all, lookup) : [];
    snapshot.addWeight(rows.length);
    return rows.length > MOST_READ ? undefined : rows;
  });
}

/** The same cursor at a later commit. */
export function cursorAt({ commit, id }: Receipt, cursor: string): string {
  const [, earlier, , scope] = CURSOR.exec(cursor)!;
  return commit > Number(earlier) ? `${commit}.${id}.${scope}` : cursor;
}

function listed(notices: readonly NoticeRow[]): FactsToCheck | undefined {
  const byType = new Map<string, Set<string>>();
  for (const { type, buckets } of notices) {
    const all = getOrAdd(byType, JSON.parse(type), () => new Set());
    if (buckets === null) all.add('all');
    else for (let at = 0; at < buckets.length; at += BUCKET_LENGTH) all.add(buckets.slice(at, at + BUCKET_LENGTH));
  }
  const entries = [...byType].map(([type, all]) => [type, all.has('all') || all.size > MOST_BUCKETS ? 'all' : [...all]]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export class NoticeReader {
  readonly #policy: Policy | undefined;
  /** The beginnings of the names of the groups whose rules can give verdicts. */
  readonly #groupsWithVerdicts: readonly string[];

  constructor(policy: Policy | undefined) {
    this.#policy = policy;
    this.#groupsWithVerdicts = policy ? verdictRulesOf(policy).flatMap(({ along }) => along.readers.groupName ?? []) : [];
  }

  /** It also gives the audiences whose later notices may concern the caller, or undefined if any may. */
  async read(snapshot: Snapshot, caller: Reader, cursor: string): Promise<{ page: NoticePage; audiences?: ReadonlySet<string> }> {
    const share = this.#policy && (await shareOf(snapshot, caller));
    const scope = share ? snapshot.state.generation + scopeOf(caller) : 'open';
    const [, commit, id, earlierScope] = CURSOR.exec(cursor) ?? [];
    const after = Number(commit);
    const restored = earlierScope !== undefined && !(await snapshot.knows({ commit: after, id }));
    const isListable = earlierScope === scope && !restored && !(share && this.#hasChanged(share, after));
    const notices = isListable ? await noticesAfter(snapshot, after) : undefined;

    const user = userOf(caller);
    const sender = user && senderAudience(tagOf(user));
    const concerns = ({ audience, also, since, position }: NoticeRow) =>
      !share || ((audience === sender || share.wasIn(audience, since, position)) && (also === null || share.audiences.has(also)));
    const at = receiptOf(snapshot.state);
    const page = {
      cursor: `${at.commit}.${at.id}.${scope}`,
      at,
      check: notices ? listed(notices.filter(concerns)) : 'all',
      restored,
    } as const;
    // Until a caller's own user is stored, their personal audience has no name.
    if (!share || (user && share.user === undefined)) return { page };
    return {
      page,
      audiences: new Set([...share.audiences.keys(), ...share.memberships.map(({ audience }) => audience), sender ?? '']),
    };
  }

  /** Whether the caller has left a group, or joined one that may have verdicts on facts that they hold already. */
  #hasChanged(share: ShareView, after: number): boolean {
    const bringsVerdicts = (audience: string) => this.#groupsWithVerdicts.some((name) => audience.startsWith(name));
    return share.lastLeft > after || share.joinedBetween(after, Infinity).some(bringsVerdicts);
  }
}
