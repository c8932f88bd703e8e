// Erases the received facts that no feed has needed for long, together with the bookmarks that vouch for them.

import { type DownStep, downStepsIn } from '../../engine/down-steps.ts';
import { priorsOf } from '../../engine/current-versions.ts';
import type { FactNode } from '../../engine/fact-node.ts';
import { reachOf } from '../../engine/reach.ts';
import { USER_TYPE } from '../../model/fact-type.ts';
import { rowId, totalsIn, type WindowRequest } from '../../protocol/window.ts';
import { parseSpecification } from '../../specification/parse.ts';
import type { Transaction } from '../../storage/database.ts';
import { type ChangeSet, markedAs, type Store } from '../../storage/store.ts';
import { readSyncState, type StoredBookmark } from '../sync-state.ts';
import { EXCLUDING_TYPES, type FeedUse, NOTED_SINCE, UNUSED_FOR, useKey } from './stored-uses.ts';

/** A window needs no facts for its totals. Nor does it need all the rows of a plain list, since its answer names its own. */
function stepsOfWindow({ lists, value }: WindowRequest): DownStep[] {
  const ofLists = lists.flatMap(({ expression, keys }) => {
    const [first, ...others] = expression.kind === 'selection' ? expression.matches : [];
    const isPlain = others.length === 0 && first?.conditions.every((each) => each.kind !== 'path' || each.left.length === 1);
    return [...downStepsIn(expression).slice(isPlain ? 1 : 0), ...downStepsIn(keys)];
  });
  return [...ofLists, ...downStepsIn(value && totalsIn(value).rest)];
}

/** The ids of all the rows that a window's answer names, those of its outer lists too. */
function rowsNamedIn({ answer }: StoredBookmark, length: number): string[] {
  const outer = new RegExp(`.{${length}}`, 'g');
  return Object.entries(answer?.results ?? {}).flatMap(([path, { rows = [] }]) => [...(path.match(outer) ?? []), ...rows]);
}

/** At least all that the feeds have brought. It leaves their conditions aside, so it also has the evidence for those. */
function broughtBy(
  { graph }: Store,
  all: readonly FactNode[],
  uses: ReadonlyMap<FeedUse, StoredBookmark | undefined>,
): FactNode[] {
  const named = new Map([...uses].map(([use, bookmark]) => [use, bookmark ? rowsNamedIn(bookmark, rowId(all[0]).length) : []]));
  const rows = new Map([...named.values()].flat().map((id): [string, FactNode[]] => [id, []]));
  if (rows.size > 0) for (const fact of all) rows.get(rowId(fact))?.push(fact);
  const brought = new Set<FactNode>();
  for (const [{ given, specification, window }, ids] of named) {
    const steps = window ? stepsOfWindow(window.request) : downStepsIn(specification && parseSpecification(specification));
    const starts = [...given.flatMap((fact) => graph.nodeOf(fact) ?? []), ...ids.flatMap((id) => rows.get(id)!)];
    for (const fact of reachOf(graph, starts, steps)) brought.add(fact);
  }
  return [...brought];
}

/**
 * Adds the ancestors, and whatever would make a kept fact mislead by its absence: a later version of it, or a fact such as
 * its deletion. Most facts name a user, so a kept user counts only for a fact that names nothing else.
 */
function withContext(all: readonly FactNode[], facts: readonly FactNode[], excluding: readonly string[]): Set<FactNode> {
  const kept = new Set<FactNode>();
  const bearsOnKept = (fact: FactNode): boolean => {
    if (priorsOf(fact).some((prior) => kept.has(prior))) return true;
    if (!excluding.includes(fact.type)) return false;
    const subjects = fact.parents.filter(({ type }) => type !== USER_TYPE);
    return subjects.length === 0 || subjects.some((subject) => kept.has(subject));
  };
  let fresh = [...facts];
  const keep = (fact: FactNode): void => {
    kept.add(fact);
    for (const parent of fact.parents) fresh.push(parent);
  };
  for (;;) {
    while (fresh.length > 0) {
      const fact = fresh.pop()!;
      if (!kept.has(fact)) keep(fact);
    }
    // Predecessors come first, so one pass follows a whole history. Only the ancestors that it adds call for another.
    for (const fact of all) if (!kept.has(fact) && bearsOnKept(fact)) keep(fact);
    fresh = fresh.filter((fact) => !kept.has(fact));
    if (fresh.length === 0) return kept;
  }
}

async function sweep(store: Store, transaction: Transaction, changes: ChangeSet, now: number): Promise<void> {
  const [state, listed, excluding = [], rewritten, unsure] = await Promise.all([
    readSyncState(transaction),
    transaction.list<FeedUse>('bookmarks'),
    transaction.get<string[]>('settings', EXCLUDING_TYPES),
    markedAs(transaction, 'rewritten'),
    markedAs(transaction, 'unsure'),
  ]);
  // After a restore from a backup, this device may have the only copy.
  if (state.isRestored || state.resend) return;
  const recent = listed.filter(({ usedAt }) => usedAt > now - UNUSED_FOR);
  const bookmarks = await Promise.all(recent.map(({ bookmarkKey }) => transaction.get<StoredBookmark>('bookmarks', bookmarkKey)));

  const nodes = [...store.graph.tables.values()].flatMap((table) => table.nodes);
  const all = nodes.filter(({ id }) => id > 0).sort((left, right) => left.id - right.id);
  // A hidden fact could not be fetched again, and an unlisted one only with its secret.
  const stays = ({ id, type, arrival, present }: FactNode): boolean =>
    id === 0
      ? present
      : arrival.local ||
        rewritten.has(id) ||
        unsure.has(id) ||
        !present ||
        !!state.unlisted?.includes(type) ||
        arrival.seenAt > now - UNUSED_FOR;
  const brought = broughtBy(store, all, new Map(recent.map((use, index) => [use, bookmarks[index]])));
  const kept = withContext(all, [...nodes.filter(stays), ...brought], excluding);

  if (all.some((fact) => !kept.has(fact))) {
    changes.erase(all.filter((fact) => !kept.has(fact)));
    changes.head.letGoAt = changes.head.lastId + 1;
    transaction.clear('bookmarks');
    for (const [index, use] of recent.entries()) {
      const bookmark = bookmarks[index];
      transaction.put('bookmarks', useKey(use), use);
      // A window's position lists the facts that it has sent, and some of those may have gone.
      if (bookmark) transaction.put('bookmarks', use.bookmarkKey, use.window ? { ...bookmark, position: '' } : bookmark);
    }
  }
  transaction.put('bookmarks', NOTED_SINCE, now);
}

/** It does nothing if another tab has come first, or the bookmarks have been cleared, since `since` was read. */
export function letGo(store: Store, now: number, since: number): Promise<void> {
  return store.run({
    alone: true,
    writes: true,
    types: (head) => head.types.keys(),
    async work(transaction, changes) {
      if ((await transaction.get('bookmarks', NOTED_SINCE)) === since) await sweep(store, transaction, changes, now);
    },
  });
}
