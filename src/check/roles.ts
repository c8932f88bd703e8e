// Jinaga's language needs no model, so its parser cannot see a misspelled type or role. Here the model is at hand.

import { memberOf } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import type { Policy, RuleSource } from '../policy/rules.ts';
import { stepsOf } from '../specification/rewrite.ts';
import type { Specification } from '../specification/tree.ts';
import { typesOf } from '../specification/names.ts';
import { didYouMean } from '../text/nearest-name.ts';
import type { Findings } from './findings.ts';

/** Other applications may share the replicator, so a type that the model lacks is only worth a note. */
function noteUnknownType(type: string, model: Model, place: RuleSource, findings: Findings): void {
  if (model.isEmpty || model.get(type)) return;
  findings.note(
    place,
    `No model declares ${type}.${didYouMean(
      type,
      model.types.map(({ name }) => name),
    )}`,
  );
}

export function checkRoles(specification: Specification, model: Model, place: RuleSource, findings: Findings): void {
  for (const type of typesOf(specification)) noteUnknownType(type, model, place, findings);
  for (const { holder, role } of stepsOf(specification)) {
    const type = model.get(holder);
    const member = type && memberOf(type, role.name);
    if (type && member?.kind !== 'predecessor') {
      const roles = type.members.filter(({ kind }) => kind === 'predecessor').map(({ name }) => name);
      findings.problem(place, `${holder} has no predecessor "${role.name}".${didYouMean(role.name, roles)}`);
    } else if (member && member.type !== role.type) {
      findings.problem(place, `"${role.name}" of ${holder} is no ${role.type}. Did you mean "${member.type}"?`);
    }
  }
}

export function checkPolicyRoles({ authorization, distribution, purge }: Policy, model: Model, findings: Findings): void {
  const check = (place: RuleSource, ...parts: (Specification | string)[]): void => {
    for (const part of parts) if (typeof part !== 'string') checkRoles(part, model, place, findings);
  };
  for (const rule of authorization) {
    noteUnknownType(rule.type, model, rule, findings);
    check(rule, rule.by);
  }
  for (const rule of distribution) check(rule, rule.share, rule.with);
  for (const rule of purge) check(rule, rule.when);
}
