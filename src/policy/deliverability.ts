// Whether any rule could deliver what a feed asks for. This only explains an empty answer, and protects no data.

import { flattenMatches, NO_PROJECTION } from '../specification/rewrite.ts';
import type { Match, Specification } from '../specification/tree.ts';
import { sharedTypes } from './rule-parts.ts';
import type { Policy } from './rules.ts';
import { adviseShare } from './suggestions.ts';
import { TypeAncestry } from './type-ancestry.ts';

/** It depends on the rules and the feed, and not on what is stored. */
export type Deliverability =
  { readonly deliverable: true } | { readonly deliverable: false; readonly type: string; readonly reason: string };

/** A feed with its matches as one list. Our client puts whatever follows a restorable match into a list named `rows`. */
export function unnested({ given, matches, projection }: Specification): Specification {
  const [only, ...others] = projection.kind === 'object' ? projection.members : [];
  const goesOn = only?.name === 'rows' && others.length === 0 && only.projection.kind === 'collection';
  const rest: readonly Match[] = goesOn ? unnested({ ...only.projection, given }).matches : [];
  return { given, matches: [...matches, ...rest], projection: NO_PROJECTION };
}

/**
 * A feed is deliverable unless each of its rows needs a type that no rule shares, not even as an ancestor.
 * Child lists and negative conditions can do without theirs.
 *
 * `storedPredecessors` gives the types that stored facts of a type have as predecessors, for policies with no model.
 */
export function deliverabilityOf(
  policy: Policy,
  feed: Specification,
  storedPredecessors?: (type: string) => Iterable<string>,
): Deliverability {
  const deliverable = deliverableTypes(policy, feed, storedPredecessors);
  const rows = unnested(feed);
  const missing = flattenMatches([...rows.given, ...rows.matches]).matches.findLast(({ type }) => !deliverable.has(type));
  if (!missing) return { deliverable: true };
  const { type } = missing;
  return { deliverable: false, type, reason: `No rule shares ${type}. ${adviseShare(policy, rows, type)}` };
}

/** The types that the rules share, by name or as ancestors. */
export function deliverableTypes(
  policy: Policy,
  feed: Specification,
  storedPredecessors?: (type: string) => Iterable<string>,
): Set<string> {
  return new TypeAncestry(policy, feed).above(sharedTypes(policy.distribution, policy.model), storedPredecessors);
}
