// Which candidates of a property differ in what they say, and the version that ends their conflict.

import type { FactNode } from '../../src/engine/fact-node.ts';
import { createRecord } from '../../src/fact/hash.ts';
import { listOf, type FactRecord, type Fields } from '../../src/fact/record.ts';
import { memberOf, PRIOR, USER_TYPE, type Member } from '../../src/model/fact-type.ts';
import type { Property } from '../../src/specification/path/property.ts';
import { isSame } from '../element/dom.ts';

/** Beside a member named `value`, a required user, time or guid says who wrote a version and when. */
function metadataOf({ type, ownerRole }: Property): Member[] {
  const beside = type.members.filter((member) => member !== ownerRole && member.name !== 'value' && !member.optional);
  const isOnlyOne = (member: Member): boolean => beside.filter((other) => other.type === member.type).length === 1;
  const isMetadata = (member: Member): boolean =>
    [USER_TYPE, 'datetime', 'guid'].includes(member.type) && !('many' in member && member.many) && isOnlyOne(member);
  return memberOf(type, 'value') ? beside.filter(isMetadata) : [];
}

/** The members that make up a property's value. */
export function valueMembersOf(property: Property): Member[] {
  const others = [property.ownerRole, ...metadataOf(property).filter((stamp) => stamp !== property.member)];
  return property.type.members.filter((member) => member.name !== PRIOR && !others.includes(member));
}

/** The role that names who wrote a version, if there is one. */
export function writerRoleOf(property: Property): Member | undefined {
  return metadataOf(property).find((stamp) => stamp.type === USER_TYPE && stamp !== property.member);
}

function isSameValue(left: FactNode, right: FactNode, property: Property): boolean {
  const valueOf = (version: FactNode, name: string): unknown[] => [
    version.field(name),
    ...listOf(version.role(name)).map(({ hash }) => hash),
  ];
  return valueMembersOf(property).every(({ name }) => isSame(valueOf(left, name), valueOf(right, name)));
}

/** The first of the candidates for each different value. */
export function distinctCandidates(candidates: readonly FactNode[], property: Property): FactNode[] {
  return candidates.filter((one) => candidates.find((other) => isSameValue(one, other, property)) === one);
}

/** What typed text replaces: the first candidate, which its control showed, and any that say the same. */
export function shownCandidates(candidates: readonly FactNode[], property: Property): FactNode[] {
  return candidates.filter((each) => isSameValue(each, candidates[0], property));
}

/**
 * A copy of one candidate that replaces them all. It takes no new time, so the same choice on two devices is the same
 * fact. `roles` and `fields` replace some of its members.
 */
export function versionKeeping(
  kept: FactNode,
  candidates: readonly FactNode[],
  roles: Record<string, FactNode> = {},
  fields: Fields = {},
): FactRecord {
  return createRecord(kept.type, { ...kept.fields, ...fields }, { ...kept.predecessors, ...roles, [PRIOR]: candidates });
}
