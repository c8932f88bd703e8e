// The gaps between what a page does and what the rules allow, each with the line that would mend it.

import { predecessorsFirst } from '../fact/ancestry.ts';
import { mergeModels, type Model } from '../model/model.ts';
import { isForEveryone, opensBy, type Policy, unlistedTypes } from '../policy/rules.ts';
import { sharedTypes } from '../policy/rule-parts.ts';
import { adviseAllow, adviseShare, adviseWholeShare } from '../policy/suggestions.ts';
import { unnested } from '../policy/deliverability.ts';
import { findsSuccessors, flattenMatches } from '../specification/rewrite.ts';
import type { Match, Specification } from '../specification/tree.ts';
import { audiencesOf } from './audiences.ts';
import { exampleOf } from './example-graph.ts';
import type { Findings } from './findings.ts';
import type { PageAccess, PageRead } from './page-access.ts';
import { isToldOf, ruleTestingFor, ruleWithoutHistory } from './withheld.ts';

const BEFORE_LINE = '\n    ';

interface UnsharedType {
  readonly type: string;
  /** Whether the feed needs it only to judge a condition. */
  readonly isEvidence: boolean;
}

/** The types that a feed finds as successors, and that no rule shares by name or as an ancestor of each row. */
function unsharedTypes(feed: Specification, policy: Policy, model: Model): UnsharedType[] {
  const named = sharedTypes(policy.distribution, policy.model);
  // A rule for anyone knowing a guid lists its type to nobody.
  const listed = sharedTypes(
    policy.distribution.filter(({ knowing }) => !knowing),
    policy.model,
  );
  for (const type of unlistedTypes(policy)) if (!listed.has(type)) named.delete(type);
  const comesAlong = ({ type }: { type: string }): boolean => named.has(type) || !unlistedTypes(policy).includes(type);
  const visit = (before: readonly Match[], nested: readonly Match[], isEvidence: boolean): UnsharedType[] => {
    const { matches, negatives } = flattenMatches(nested);
    const { facts } = exampleOf([...before, ...matches], model);
    const sharedFacts = [...facts.values()].filter(({ type }) => named.has(type));
    const delivered = new Set(predecessorsFirst(sharedFacts, ({ parents }) => parents.filter(comesAlong)));
    return [
      ...matches
        .filter((match) => findsSuccessors([match]) && !delivered.has(facts.get(match.name)!))
        .map(({ name, type }) => ({ type, isEvidence: isEvidence || !nested.some((step) => step.name === name) })),
      ...negatives.flatMap(({ condition }) => visit([...before, ...matches], condition.matches, true)),
    ];
  };
  return visit(feed.given, feed.matches, false);
}

/** Whether everyone gets the rows of a feed, leaving aside its negative conditions. */
function hasPublicRows({ feed }: PageRead, { distribution }: Policy, model: Model): boolean {
  const rows = unnested(feed);
  const positive = { ...rows, matches: flattenMatches(rows.matches).matches };
  return (
    audiencesOf(
      positive,
      distribution.filter(({ knowing }) => !knowing),
      model,
      'roughly',
    )[0] === 'everyone'
  );
}

/** A rule in paths can name only the types that the policy's own model declares, which may be fewer than the page's. */
function declareFirst(type: string, { model, language }: Policy): string {
  return language === 'paths' && !model.get(type) ? `Declare ${type} in a .model file beside the policy. ` : '';
}

export function findGaps({ reads, writes, links, model }: PageAccess, policy: Policy, findings: Findings): void {
  const informed = { ...policy, model: mergeModels([policy.model, model]).model };
  // Each type is reported at the first element that lacks it.
  const [unshared, unallowed] = [new Set<string>(), new Set<string>()];

  const findReadGaps = (read: PageRead, rules: Policy, which: string): void => {
    const feed = unnested(read.feed);
    for (const { type, isEvidence } of unsharedTypes(feed, rules, model)) {
      const isNeeded = read.uses.needed.has(type);
      if (unshared.has(type) || (!isNeeded && isToldOf(type, rules))) continue;
      unshared.add(type);
      const testing = ruleTestingFor(type, rules);
      const onlyTests = testing ? ` The rule at ${testing.file}:${testing.line} tests for it, which does not share it.` : '';
      const use = isEvidence || !isNeeded ? `needs ${type} as the evidence for a condition` : `reads ${type}`;
      const advice = declareFirst(type, policy) + adviseShare(rules, feed, type, BEFORE_LINE);
      findings.problem(read, `${read.startTag} ${use}, which ${which}.${onlyTests} ${advice}`);
    }
    for (const type of read.uses.withHistory) {
      const rule = !unshared.has(type) && ruleWithoutHistory(type, rules);
      if (!rule || !feed.matches.some((match) => match.type === type)) continue;
      unshared.add(type);
      const cause = `The rule at ${rule.file}:${rule.line} shares only its current versions.`;
      const advice = adviseWholeShare(rules, feed, type, BEFORE_LINE);
      findings.problem(read, `${read.startTag} reads the history of ${type}, which ${which}. ${cause} ${advice}`);
    }
  };
  for (const read of reads) findReadGaps(read, informed, 'no rule shares');

  // Readers who get all the rows of a page, but not the evidence against some, would see what was meant to be gone.
  const impersonal = reads.filter(({ isPersonal }) => !isPersonal);
  const isForRows = ({ feed, uses }: PageRead): boolean =>
    !unnested(feed).matches.some(({ type }) => uses.tested.has(type) && !uses.needed.has(type));
  if (impersonal.filter(isForRows).every((read) => hasPublicRows(read, policy, model))) {
    const publicRules = { ...informed, distribution: policy.distribution.filter(isForEveryone) };
    for (const read of impersonal) findReadGaps(read, publicRules, 'is not shared with everyone, as its rows are');
  }

  for (const link of links) {
    const { type, member, startTag } = link;
    if (opensBy(policy, link)) continue;
    const line = `Add this line to the policy:${BEFORE_LINE}share ${type} with anyone knowing ${member}`;
    findings.problem(
      link,
      `${startTag} opens a ${type} by its "${member}", which no rule allows. ${declareFirst(type, policy)}${line}`,
    );
  }

  for (const write of writes.toSorted((left, right) => +left.mayBeStored - +right.mayBeStored)) {
    const { type, startTag, userRole, mayBeStored } = write;
    if (unallowed.has(type) || policy.authorization.some((rule) => rule.type === type && rule.by !== 'nobody')) continue;
    unallowed.add(type);
    const advice = declareFirst(type, policy) + adviseAllow(informed, type, userRole, BEFORE_LINE);
    if (mayBeStored)
      findings.note(
        write,
        `${startTag} also writes its ${type} unless the replicator has it, and no rule allows that. ${advice}`,
      );
    else findings.problem(write, `${startTag} writes ${type}, which no rule allows. ${advice}`);
  }
}
