// What a rule in Jinaga's language gives away beyond the rows that it reads as, and the same rule in paths.

import { PRIOR } from '../fact/versions.ts';
import { ownerOf } from '../model/fact-type.ts';
import { readModel, type Model } from '../model/model.ts';
import { notReplaced, testsReplacement } from '../specification/conditions.ts';
import { typesOf } from '../specification/names.ts';
import { existentialsOf, listedMatches, stepsOf } from '../specification/rewrite.ts';
import type { Match, Specification } from '../specification/tree.ts';
import { purgeLine, shareLine } from './print-paths.ts';
import type { DistributionRule, FileMistake, Policy, PurgeRule } from './rules.ts';
import { TypeAncestry } from './type-ancestry.ts';

const listed = (parts: readonly string[]): string => new Intl.ListFormat('en').format(new Set(parts));

function withInner(matches: readonly Match[]): Match[] {
  return matches.flatMap((match) => [match, ...existentialsOf(match).flatMap((condition) => withInner(condition.matches))]);
}

/** The policy's model or, if that lacks one of a rule's types, as much of one as the rule's own roles show. */
function modelFor({ model }: Policy, parts: readonly Specification[]): Model {
  const types = [...typesOf(parts)];
  if (types.every((type) => model.get(type))) return model;
  const steps = parts.flatMap(stepsOf);
  const declarations = types
    .filter((type) => !type.startsWith('Jinaga.User'))
    .map((type) => {
      const roles = steps
        .filter(({ holder }) => holder === type)
        .map(({ role }) => `${role.name}: ${role.type}${role.name === PRIOR ? '[]' : ''}`);
      return `${type}(${[...new Set(roles)].join(', ')})`;
    });
  return readModel(declarations.join(' ')).model;
}

/** Paths have one test for a current version, which names its owner. */
function withOwners(specification: Specification, model: Model): Specification {
  return JSON.parse(JSON.stringify(specification), (_, node) => {
    const type = node?.conditions && model.get(node.type);
    const owner = type && ownerOf(type);
    if (!owner) return node;
    const current = notReplaced(node, { name: owner.name, type: owner.type }, `${node.name}_next`);
    return {
      ...node,
      conditions: (node as Match).conditions.map((each) => (testsReplacement(each, node.name) ? current : each)),
    };
  });
}

function inPaths(line: string | undefined, effect: string, policy: Policy, model: Model): string {
  if (!line || /^\w+ \{/.test(line)) return '';
  return ` In paths${model === policy.model ? '' : ', with its types in a .model file'}, ${effect}: ${line}`;
}

function exposureOfShare(rule: DistributionRule, policy: Policy): string | undefined {
  const { share, with: users } = rule;
  const model = modelFor(policy, users === 'everyone' ? [share] : [share, users]);
  const steps = [...share.given, ...share.matches, ...listedMatches(share.projection)];
  const excluded = steps.flatMap((match) =>
    existentialsOf(match)
      .filter((condition): boolean => !condition.exists && !testsReplacement(condition, match.name))
      .map(({ matches: [{ type }] }) => `each ${match.type} that has a ${type} (with that fact)`),
  );
  const isCurrent = (match: Match): boolean => match.conditions.some((condition) => testsReplacement(condition, match.name));
  const isProperty = (type: string): boolean => !!model.get(type) && !!ownerOf(model.get(type)!);
  // A rule that steps onto every version says so, but one that only has a version as an ancestor does not.
  const named = typesOf(share);
  const ancestors = [...new TypeAncestry(policy, share).above(named)].filter((type) => !named.has(type) && isProperty(type));
  const versioned = [
    ...withInner(steps)
      .filter(isCurrent)
      .map(({ type }) => type),
    ...ancestors,
  ];
  const exposed = [...excluded, ...versioned.map((type) => `every earlier version of ${type}`)];
  if (exposed.length === 0) return undefined;
  const line = shareLine({ share: withOwners(share, model), with: users }, model);
  return `In Jinaga's language, this rule also shares ${listed(exposed)}.${inPaths(line, 'it would not', policy, model)}`;
}

function exposureOfPurge({ when }: PurgeRule, policy: Policy): string {
  const model = modelFor(policy, [when]);
  const kept = `In Jinaga's language, this purge leaves the ${when.given[0].type} itself stored and shared, with its fields.`;
  return kept + inPaths(purgeLine(when, model), 'it would erase those too', policy, model);
}

/** One remark for each rule that exposes more than the same rule would in paths. */
export function exposuresOf(policy: Policy): FileMistake[] {
  const remarks = [
    ...policy.distribution.filter(({ paths }) => !paths).map((rule) => [rule, exposureOfShare(rule, policy)] as const),
    ...policy.purge.filter(({ erasesRoot }) => !erasesRoot).map((rule) => [rule, exposureOfPurge(rule, policy)] as const),
  ];
  return remarks.flatMap(([{ file, line }, message]) => (message ? { file, line, message } : []));
}
