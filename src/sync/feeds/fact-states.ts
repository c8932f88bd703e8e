// What a device does with the states that the replicator gives for its facts. docs/protocol.md has the table.

import { priorsOf } from '../../engine/current-versions.ts';
import type { FactNode, Overrides } from '../../engine/fact-node.ts';
import { listOf } from '../../fact/record.ts';
import { PRIOR } from '../../fact/versions.ts';
import { type FactState, PREFIX_LENGTH, type Verdict } from '../../protocol/fact-state.ts';
import type { Transaction } from '../../storage/database.ts';
import { type ChangeSet, markedAs, type Store } from '../../storage/store.ts';
import { updateSyncState } from '../sync-state.ts';

type States = ReadonlyMap<FactNode, FactState>;

const prefixOf = ({ hash }: FactNode): string => hash.slice(0, PREFIX_LENGTH);

/**
 * Erases, hides, shows and overrides facts as their states say. The types of their descendants must be loaded.
 * `isRestored` is set for the first check after a restore from a backup, when this device may have the only copy.
 */
export async function applyStates(
  store: Store,
  transaction: Transaction,
  changes: ChangeSet,
  states: States,
  isRestored: boolean,
): Promise<void> {
  const rewritten = await markedAs(transaction, 'rewritten');
  const isOwn = (fact: FactNode): boolean => fact.arrival.local || rewritten.has(fact.id);
  const hide = (fact: FactNode): void =>
    changes.override(fact, {
      ...changes.overridesOf(fact),
      hidden: changes.overridesOf(fact)?.hidden ?? (isRestored ? 'restored' : 'unshared'),
    });
  const withStatus = (status: FactState['status']): FactNode[] =>
    [...states.keys()].filter((fact) => states.get(fact)!.status === status);

  // A share need not hold an unlisted ancestor, so a fact outlasts one.
  const footingOf = (fact: FactNode): FactNode[] =>
    fact.requiredParents.filter(({ type }) => !store.graph.unlisted.includes(type));

  const markers = new Set([...states.values()].flatMap((state) => state.markers ?? []));
  // A later version may outlive a purged one. If it does not, the replicator says so in its own state.
  const purged = changes.withDescendants(withStatus('purged'), (fact) => fact.requiredParents);
  // A hash does not cover the type, so a post's `Published` has the hash of its `Purged`. Only the marker is not purged itself.
  const isMarker = (fact: FactNode): boolean => markers.has(prefixOf(fact)) && states.get(fact)?.status !== 'purged';
  const keptMarkers = new Set(purged.filter((fact) => isOwn(fact) && isMarker(fact)));
  changes.erase(purged.filter((fact) => !keptMarkers.has(fact)));

  let showsAgain = false;
  const plain = visiblyReplaced(store, states);
  for (const [fact, state] of states) {
    if (!changes.idOf(fact)) continue;
    const before = changes.overridesOf(fact);
    const staysHidden = state.status !== undefined || !footingOf(fact).every(changes.idOf);
    showsAgain ||= !staysHidden && before?.hidden !== undefined;
    const withheld = state.withheld?.filter((verdict) => !isKnown(store, verdict)).map(({ type }) => type);
    const replaced = [...new Set([...(before?.replaced ?? []), ...(state.replaced ?? [])])];
    const overrides: Overrides = {
      hidden: staysHidden ? before?.hidden : undefined,
      replaced: replaced.length > 0 && (before?.replaced || !plain.has(fact)) ? replaced : undefined,
      withheld: withheld?.length ? withheld : undefined,
      neverShared: (state.status === 'unknown' && isOwn(fact) && !fact.pending && !isRestored) || undefined,
    };
    changes.override(fact, Object.values(overrides).some(Boolean) ? overrides : undefined);
  }
  if (showsAgain) await updateSyncState(transaction, { shownAgainAt: changes.head.lastId });
  for (const fact of [...keptMarkers, ...withStatus('unknown').filter((fact) => changes.idOf(fact) && !isOwn(fact))]) hide(fact);

  // A share holds the ancestors of all that it holds, so received descendants leave too, even if they were not checked.
  const leaving = new Set(withStatus('withdrawn').filter(changes.idOf));
  const affected = changes.withDescendants(leaving);
  for (const fact of affected) if (!isOwn(fact) && footingOf(fact).some((parent) => leaving.has(parent))) leaving.add(fact);
  const needed = new Set<FactNode>();
  for (const fact of affected.toReversed()) {
    const stays = isRestored || isOwn(fact) || needed.has(fact) || changes.overridesOf(fact)?.hidden === 'restored';
    if (stays) for (const parent of fact.parents) needed.add(parent);
    if (stays && leaving.delete(fact)) hide(fact);
  }
  changes.erase(leaving);
}

/** A device that holds the evidence judges for itself, so that undoing its own deletion shows at once. */
function isKnown(store: Store, { type, unless }: Verdict): boolean {
  const held =
    unless &&
    new Set(
      store
        .storedOf(type)
        .filter(({ present }) => present)
        .map(prefixOf),
    );
  return unless?.every((prefix) => held!.has(prefix)) ?? false;
}

/**
 * Picks the replaced versions whose successors stay in view on this device, as in a downloaded history. An override
 * for each of those would only slow down the next start.
 */
function visiblyReplaced(store: Store, states: States): Set<FactNode> {
  const found = new Set<FactNode>();
  for (const [version, { replaced }] of states) {
    const held = replaced ? store.graph.table(version.type).index(PRIOR).successorsOf(version).facts : [];
    // Facts that arrive together with their states are in no index yet, so each also counts for its own priors.
    for (const later of [version, ...held].filter((fact) => !fact.pending && !states.get(fact)?.status)) {
      for (const prior of priorsOf(later)) {
        const agrees = (role: string): boolean =>
          listOf(prior.role(role)).some((owner) => listOf(later.role(role)).includes(owner));
        if (states.get(prior)?.replaced?.every(agrees)) found.add(prior);
      }
    }
  }
  return found;
}
