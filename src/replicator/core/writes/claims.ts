// Keeps an old version from counting as current when the version that replaced it is not linked to it.

import { PRIOR } from '../../../fact/versions.ts';
import { ownerOf } from '../../../model/fact-type.ts';
import type { Model } from '../../../model/model.ts';
import { Budget } from '../limits/budget.ts';
import type { DraftGraph } from '../store/draft.ts';
import { commonRoles, haveSameRoles, linkOf, priorIds, type StoredFact } from '../store/stored-fact.ts';

/**
 * Claims that `later` replaces `earlier`, if they have the same owner, and tells whether they do. Under a policy whose
 * model does not say which role holds the owner, all their predecessors must be the same.
 */
export async function claimReplaced(
  draft: DraftGraph,
  earlier: StoredFact,
  later: StoredFact,
  model: Model | undefined,
): Promise<boolean> {
  const declared = model?.get(earlier.type);
  const owner = declared && ownerOf(declared)?.name;
  const roles = commonRoles(earlier, later).filter((role) => !owner || role === owner);
  const isSameOwner = owner || !model ? roles.length > 0 : !declared && haveSameRoles(earlier, later);
  if (!isSameOwner || earlier.purged || earlier.type !== later.type) return false;
  await draft.addClaim(earlier, roles);
  return true;
}

/**
 * Makes a claim wherever a stub and the fact that it stands for are now both stored. Returns the versions so replaced.
 * `mayReplace` is asked about each version that was stored before its stub.
 */
export async function claimStubbed(
  draft: DraftGraph,
  added: readonly StoredFact[],
  model: Model | undefined,
  mayReplace?: (version: StoredFact) => Promise<boolean>,
): Promise<StoredFact[]> {
  const pairs: [earlier: StoredFact, later: number][] = [];
  for (const fact of added) {
    for (const prior of priorIds(fact).map((id) => draft.fact(id))) {
      const stored = prior.remnant === 'stub' && draft.find(prior);
      if (stored && !stored.purged && (!mayReplace || (await mayReplace(stored)))) pairs.push([stored, fact.id]);
    }
    const stubs = draft.stubsOf(fact).map(({ id }) => id);
    if (stubs.length === 0) continue;
    const link = linkOf(fact.type, PRIOR);
    await draft.fetchSuccessors(stubs, link, new Budget());
    for (const stub of stubs) for (const later of draft.successors(stub, link)) pairs.push([fact, later]);
  }
  await draft.fetch(pairs.map(([, later]) => later));
  const replaced: StoredFact[] = [];
  for (const [earlier, later] of pairs) if (await claimReplaced(draft, earlier, draft.fact(later), model)) replaced.push(earlier);
  return replaced;
}

/** A purge can take a version and leave the one before it, which must not become current again. A type with no model keeps Jinaga's meaning. */
export async function claimPurged(draft: DraftGraph, model: Model): Promise<void> {
  const versions = [...draft.purged].map((id) => draft.fact(id)).filter(({ type, purged }) => !purged && model.get(type));
  await draft.fetch(versions.flatMap(priorIds));
  for (const later of versions) {
    for (const id of priorIds(later)) if (!draft.purged.has(id)) await claimReplaced(draft, draft.fact(id), later, model);
  }
}
