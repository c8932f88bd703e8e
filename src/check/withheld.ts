// The facts that rules in paths keep back: those that fail a condition, and earlier versions.

import { ownerOf } from '../model/fact-type.ts';
import { exclusionsOf, partsOf, sharedTypes } from '../policy/rule-parts.ts';
import type { DistributionRule, Policy } from '../policy/rules.ts';
import { TypeAncestry } from '../policy/type-ancestry.ts';
import { stepsDown } from '../specification/conditions.ts';
import { existentialsOf, listedMatches } from '../specification/rewrite.ts';
import type { Match, PathCondition, Specification } from '../specification/tree.ts';
import type { Findings } from './findings.ts';

/** The first rule whose readers are told of a type's facts by verdicts. */
export function ruleTestingFor(type: string, { distribution }: Policy): DistributionRule | undefined {
  return distribution.find((rule) =>
    exclusionsOf(rule).some(({ evidence }) => evidence.flat().some((match) => match.type === type && stepsDown(match))),
  );
}

/** Whether the rules tell of a type's facts without sharing them. A purge tells of its marker by taking the root away. */
export function isToldOf(type: string, policy: Policy): boolean {
  const isMarker = policy.purge.some(({ when, erasesRoot }) => erasesRoot && when.matches.some((match) => match.type === type));
  return isMarker || ruleTestingFor(type, policy) !== undefined;
}

/** The first rule that shares the candidates of a mutable property, if no rule shares its earlier versions. */
export function ruleWithoutHistory(type: string, { distribution, model }: Policy): DistributionRule | undefined {
  const declared = model.get(type);
  if (!declared || !ownerOf(declared)) return undefined;
  const sharing = distribution.filter((rule) => sharedTypes([rule], model).has(type));
  const isAnyVersion = (match: Match): boolean =>
    match.type === type && stepsDown(match) && match.conditions.every(({ kind }) => kind !== 'current');
  const hasHistory = (rule: DistributionRule): boolean =>
    !rule.paths || partsOf(rule, model).some(({ matches }) => matches.some(isAnyVersion));
  return sharing.some(hasHistory) ? undefined : sharing[0];
}

/** The types in a rule's braces that its own conditions exclude, as in `Post[!.Deleted] { .Deleted }`. */
function excludedFromBraces({ matches, projection }: Specification): string[] {
  const steps = [...matches, ...listedMatches(projection)];
  const isSameStep = (left: Match, right: Match): boolean => {
    const [one, other] = [left, right].map(({ conditions }) => conditions[0] as PathCondition);
    return left.type === right.type && JSON.stringify(one) === JSON.stringify(other);
  };
  return steps
    .flatMap(existentialsOf)
    .filter(({ exists, matches: [first, ...more] }) => !exists && more.length === 0 && first.conditions.length === 1)
    .flatMap(({ matches: [excluded] }) => (steps.some((step) => isSameStep(step, excluded)) ? excluded.type : []));
}

/** Notes the rules that seem to count on sharing what their own conditions keep back. */
export function noteWithheld(policy: Policy, findings: Findings): void {
  const { distribution, authorization, model } = policy;
  const ancestry = new TypeAncestry(policy);
  const shared = ancestry.above(sharedTypes(distribution, model));
  for (const rule of distribution) {
    for (const type of rule.paths ? excludedFromBraces(rule.paths.share) : []) {
      findings.note(rule, `This rule shares no ${type}, because its condition leaves out every row that has one.`);
    }
  }
  for (const { type: later } of authorization.filter(({ by }) => by !== 'nobody')) {
    for (const type of [...ancestry.above([later])].filter((above) => above !== later && !shared.has(above))) {
      const rule = ruleTestingFor(type, policy);
      if (!rule) continue;
      const message =
        `This rule tests for ${type} and does not share it, and neither does another. So only the device that wrote one can ` +
        `add a ${later} to it, and its pages no longer list the row. Share ${type} with those who may.`;
      findings.note(rule, message);
    }
  }
}
